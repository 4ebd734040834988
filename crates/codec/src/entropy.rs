//! Empirical entropy: the fewest bits per symbol that a fixed model of the data could reach,
//! if the model itself cost nothing.

/// How many of the bytes before it a byte is predicted from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// None.
    Zero = 0,
    /// The last byte.
    One = 1,
    /// The last two bytes.
    Two = 2,
}

/// The bits per symbol of a source whose symbols have these weights. Zero if none has weight.
///
/// ```
/// assert_eq!(pleat_codec::entropy::of_weights(&[2, 1, 1]), 1.5);
/// ```
pub fn of_weights(weights: &[u32]) -> f64 {
    let total: f64 = weights.iter().copied().map(f64::from).sum();
    let shares =
        weights.iter().filter(|&&weight| weight > 0).map(|&weight| f64::from(weight) / total);
    shares.fold(0.0, |bits, share| bits - share * share.log2())
}

/// The bits per byte of `data`, which must be shorter than 2³², when each byte is predicted from
/// the ones before it. The data is taken to follow zeros.
///
/// ```
/// use pleat_codec::entropy::{self, Order};
///
/// assert_eq!(entropy::of_bytes(b"abababab", Order::Zero), 1.0);
/// assert_eq!(entropy::of_bytes(b"abababab", Order::One), 0.0);
/// ```
pub fn of_bytes(data: &[u8], order: Order) -> f64 {
    let contexts = 1 << (u8::BITS * order as u32);
    let mut rows: Vec<Option<Box<[u32; 256]>>> = vec![None; contexts];
    let mut context = 0;
    for &byte in data {
        rows[context].get_or_insert_with(|| Box::new([0; 256]))[usize::from(byte)] += 1;
        context = (context << u8::BITS | usize::from(byte)) & (contexts - 1);
    }
    rows.iter().flatten().fold(0.0, |bits, row| {
        bits + f64::from(row.iter().sum::<u32>()) / data.len() as f64 * of_weights(&row[..])
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    const ORDERS: [Order; 3] = [Order::Zero, Order::One, Order::Two];

    #[test]
    fn each_order_sees_one_byte_further() {
        let entropies = |data: &[u8]| ORDERS.map(|order| format!("{:.2}", of_bytes(data, order)));
        assert_eq!(entropies(b""), ["0.00"; 3]);
        assert_eq!(entropies(b"aaaa"), ["0.00"; 3]);
        assert_eq!(entropies(&b"aabb".repeat(1000)), ["1.00", "1.00", "0.00"]);
        assert_eq!(entropies(&b"aaababbb".repeat(1000)), ["1.00"; 3]);
    }

    #[test]
    fn a_longer_context_never_costs_more() {
        for data in samples::assortment(5000) {
            let [zero, one, two] = ORDERS.map(|order| of_bytes(&data, order));
            assert!(two <= one + 1e-9 && one <= zero + 1e-9 && zero <= 8.0);
        }
    }
}
