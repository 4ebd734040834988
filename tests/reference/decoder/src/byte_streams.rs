//! Chapter 6: byte streams, and the methods `huffman` and `shannon-fano` (9.2).

use crate::conventions::{Bits, Fields, Refusal, Result, require, signed};

const LONGEST_CODE: usize = 11;
const COMPLETE: u32 = 1 << LONGEST_CODE;
const PIECE: usize = 131_072;

/// 6.4
pub(crate) fn decode_huffman(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut fields = Fields::new(stored);
    let mut data = Vec::new();
    while data.len() < n {
        data.extend(read(&mut fields, PIECE.min(n - data.len()))?);
    }
    fields.finish()?;
    Ok(data)
}

/// Reads a byte stream of `n` bytes (6.1).
pub(crate) fn read(fields: &mut Fields, n: usize) -> Result<Vec<u8>> {
    if n == 0 {
        return Ok(Vec::new());
    }
    match fields.byte()? {
        0 => Ok(fields.take(n as u64)?.to_vec()),
        1 => Ok(vec![fields.byte()?; n]),
        2 => read_lanes(fields, n, 1),
        3 => read_lanes(fields, n, 8),
        _ => Err(Refusal::Corrupt("6.1: unknown form")),
    }
}

/// A canonical code: for each length, its symbols in rising order.
struct Code([Vec<u8>; LONGEST_CODE + 1]);

impl Code {
    /// 6.2
    fn read_preamble(fields: &mut Fields) -> Result<Self> {
        let mut bits = Bits::new(fields.rest());
        let mut code = Self(Default::default());
        let (mut symbol, mut length, mut used) = (0, 8, 0);
        while used < COMPLETE {
            symbol += bits.gamma()? - u64::from(used == 0);
            let count = bits.gamma()?;
            require(symbol + count <= 256, "6.2: a symbol is over 255")?;
            for _ in 0..count {
                length += signed(bits.gamma()? - 1);
                require((1..=LONGEST_CODE as i64).contains(&length), "6.2: bad code length")?;
                code.0[length as usize].push(symbol as u8);
                used += COMPLETE >> length;
                symbol += 1;
            }
        }
        require(used == COMPLETE, "6.2: the code is overfull")?;
        fields.take(bits.pad()?)?;
        Ok(code)
    }

    fn decode(&self, lane: &mut Bits) -> Result<u8> {
        // How far the bits read so far are past the first code of their length.
        let mut rank = 0;
        for symbols in &self.0[1..] {
            rank = 2 * rank + lane.bits(1)? as usize;
            if let Some(&symbol) = symbols.get(rank) {
                return Ok(symbol);
            }
            rank -= symbols.len();
        }
        unreachable!("the code is complete")
    }
}

/// 6.3
fn read_lanes(fields: &mut Fields, n: usize, count: usize) -> Result<Vec<u8>> {
    let code = Code::read_preamble(fields)?;
    let lengths = (0..count).map(|_| fields.number()).collect::<Result<Vec<_>>>()?;
    let mut lanes = Vec::new();
    for length in lengths {
        lanes.push(Bits::new(fields.take(length)?));
    }
    let data = (0..n).map(|i| code.decode(&mut lanes[i % count])).collect::<Result<_>>()?;
    lanes.into_iter().try_for_each(Bits::finish)?;
    Ok(data)
}
