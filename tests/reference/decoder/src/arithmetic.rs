//! Section 9.4: `arithmetic`.

use crate::conventions::{Bits, Output, Result, require};
use crate::range::find_symbol;

const H: u64 = 1 << 31;
const Q: u64 = 1 << 30;
const END_OF_CLASSES: usize = 81;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut bits = Bits::new(stored);
    let mut output = Output::new(n);
    while !output.is_full() {
        let weights = read_classes(&mut bits)?;
        let length = bits.gamma()?;
        let mut message = Message::begin(&mut bits);
        for _ in 0..length {
            output.append(&[message.symbol(&weights)? as u8])?;
        }
        message.end()?;
    }
    bits.finish()?;
    Ok(output.data)
}

/// Reads the first message of a piece, and gives the weights for the second (9.4.2).
fn read_classes(bits: &mut Bits) -> Result<Vec<u64>> {
    let mut model = [1; END_OF_CLASSES + 1];
    model[0] = 81;
    let mut message = Message::begin(bits);
    let mut weights = Vec::new();
    loop {
        match message.symbol(&model)? {
            END_OF_CLASSES => break,
            0 => weights.push(0),
            class => {
                let k = class as u64 - 1;
                weights.push((4 + k % 4) << (k / 4));
            }
        }
        require(weights.len() <= 256, "9.4.2: more than 256 classes")?;
    }
    require(weights.last().is_some_and(|&last| last > 0), "9.4.2: no class, or the last is 0")?;
    message.end()?;
    Ok(weights)
}

/// 9.4.1. `bits` stands at *b* + `shifts`, and `code` is filled by looking ahead of that.
struct Message<'a, 'b> {
    bits: &'a mut Bits<'b>,
    low: u64,
    high: u64,
    code: u64,
}

impl<'a, 'b> Message<'a, 'b> {
    fn begin(bits: &'a mut Bits<'b>) -> Self {
        let code = (0..32).fold(0, |code, ahead| 2 * code + bits.look(ahead));
        Self { bits, low: 0, high: u32::MAX.into(), code }
    }

    fn symbol(&mut self, weights: &[u64]) -> Result<usize> {
        let total: u64 = weights.iter().sum();
        let width = self.high - self.low + 1;
        let target = ((self.code - self.low + 1) * total - 1) / width;
        let (symbol, start) = find_symbol(weights, target)?;
        self.high = self.low + width * (start + weights[symbol]) / total - 1;
        self.low += width * start / total;
        loop {
            let d = if self.high < H {
                0
            } else if self.low >= H {
                H
            } else if self.low >= Q && self.high < 3 * Q {
                Q
            } else {
                return Ok(symbol);
            };
            self.low = 2 * (self.low - d);
            self.high = 2 * (self.high - d) + 1;
            self.code = 2 * (self.code - d) + self.bits.look(32);
            self.bits.bits(1)?;
        }
    }

    fn end(self) -> Result<()> {
        let quarter = if self.low < Q { 1 } else { 2 };
        require(self.code / Q == quarter, "9.4.1: a message ends with the wrong bits")?;
        self.bits.bits(2).map(drop)
    }
}
