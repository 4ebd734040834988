//! Section 9.5: the range decoder, and the method `range`.

use crate::conventions::{Fields, Refusal, Result, require};

const INCREMENT: u64 = 16;
const HALVE_AT: u64 = 65_520;

/// 9.5.2
pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut decoder = RangeDecoder::new(stored)?;
    let mut weights = [1; 256];
    let mut data = Vec::new();
    while data.len() < n {
        let byte = decoder.symbol(&weights)?;
        data.push(byte as u8);
        weights[byte] += INCREMENT;
        if weights.iter().sum::<u64>() >= HALVE_AT {
            weights = weights.map(|weight| weight.div_ceil(2));
        }
    }
    decoder.finish()?;
    Ok(data)
}

/// The symbol with `start` ≤ `target` < `start` + `weight`, and its `start`.
pub(crate) fn find_symbol(weights: &[u64], target: u64) -> Result<(usize, u64)> {
    let mut start = 0;
    for (symbol, weight) in weights.iter().enumerate() {
        if target < start + weight {
            return Ok((symbol, start));
        }
        start += weight;
    }
    Err(Refusal::Corrupt("9.5.1: the target is the total or more"))
}

/// 9.5.1
pub struct RangeDecoder<'a> {
    pub input: Fields<'a>,
    range: u64,
    pub offset: u64,
}

impl<'a> RangeDecoder<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Result<Self> {
        let mut input = Fields::new(bytes);
        let offset = input.u32()?.swap_bytes();
        require(offset != u32::MAX, "9.5.1: the first offset is 2^32 - 1")?;
        Ok(Self { input, range: u32::MAX.into(), offset: offset.into() })
    }

    pub(crate) fn symbol(&mut self, weights: &[u64]) -> Result<usize> {
        let step = self.range / weights.iter().sum::<u64>();
        let (symbol, start) = find_symbol(weights, self.offset / step)?;
        self.offset -= step * start;
        self.range = step * weights[symbol];
        self.refill()?;
        Ok(symbol)
    }

    pub(crate) fn flag(&mut self, chance: u64) -> Result<bool> {
        let split = self.range / 65_536 * chance;
        let flag = self.offset < split;
        if flag {
            self.range = split;
        } else {
            self.offset -= split;
            self.range -= split;
        }
        self.refill()?;
        Ok(flag)
    }

    fn refill(&mut self) -> Result<()> {
        while self.range < 1 << 24 {
            self.range *= 256;
            self.offset = self.offset * 256 + u64::from(self.input.byte()?);
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.input.finish()?;
        require(self.offset == 0, "9.5.1: the last offset is not 0")
    }
}
