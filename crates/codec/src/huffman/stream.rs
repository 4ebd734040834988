//! A byte stream of known length, stored raw, as a run, or with a prefix code.

use pleat_format::Corruption;
use pleat_format::bits::BitReader;
use pleat_format::fields::{Fields, put_number};
use pleat_format::preamble::{CodeLengths, MAX_CODE_LENGTH, SYMBOLS};

use super::canonical::{Codes, Table};
use super::lanes::{self, LANES};
use crate::entropy_estimate::{BIT, cost};
use crate::prefix::{histogram, package_merge};
use crate::{DecodeError, Kernels};

/// Makes a code for the counts of two or more symbols.
pub(crate) type Construction = fn(&[u32; SYMBOLS]) -> CodeLengths;

const RAW: u8 = 0;
const RUN: u8 = 1;
const ONE_LANE: u8 = 2;
const EIGHT_LANES: u8 = 3;

/// Below this many symbols, the lanes' lengths and padding cost more than their speed is worth.
const FEWEST_FOR_LANES: usize = 512;

/// The best code that the preamble can describe.
pub(crate) fn optimal_lengths(counts: &[u32; SYMBOLS]) -> CodeLengths {
    package_merge(counts, MAX_CODE_LENGTH)
        .and_then(|lengths| CodeLengths::new(lengths.try_into().ok()?).ok())
        .expect("two to 256 symbols have a complete code within the limit")
}

pub(crate) struct Writer {
    kernels: Kernels,
    construction: Construction,
    scratch: Vec<u8>,
}

impl Writer {
    pub(crate) fn new(kernels: Kernels, construction: Construction) -> Self {
        Self { kernels, construction, scratch: Vec::new() }
    }

    /// Appends `symbols` in their shortest form. An empty stream takes no bytes.
    pub(crate) fn write(&mut self, symbols: &[u8], out: &mut Vec<u8>) {
        self.write_counted(symbols, &histogram(symbols), out);
    }

    /// As [`Self::write`], given how often each symbol occurs.
    pub(crate) fn write_counted(
        &mut self,
        symbols: &[u8],
        counts: &[u32; SYMBOLS],
        out: &mut Vec<u8>,
    ) {
        let Some(&first) = symbols.first() else { return };
        if counts[usize::from(first)] as usize == symbols.len() {
            return out.extend([RUN, first]);
        }
        // A code that saves under 1/64 is not worth the time to decode it.
        let worthwhile = symbols.len() - symbols.len() / 64;
        let start = out.len();
        if cost(counts) / u64::from(8 * BIT) < worthwhile as u64 {
            let lengths = (self.construction)(counts);
            if symbols.len() < FEWEST_FOR_LANES {
                out.push(ONE_LANE);
                self.write_coded::<1>(&lengths, symbols, out);
            } else {
                out.push(EIGHT_LANES);
                self.write_coded::<LANES>(&lengths, symbols, out);
            }
            if out.len() - start <= worthwhile {
                return;
            }
        }
        out.truncate(start);
        out.push(RAW);
        out.extend_from_slice(symbols);
    }

    fn write_coded<const N: usize>(
        &mut self,
        lengths: &CodeLengths,
        symbols: &[u8],
        out: &mut Vec<u8>,
    ) {
        lengths.write(out);
        let codes = Codes::new(lengths);
        let coded = lanes::encode::<N>(self.kernels, &codes, symbols, &mut self.scratch);
        coded.iter().for_each(|lane| put_number(out, lane.len() as u64));
        coded.iter().for_each(|lane| out.extend_from_slice(lane));
    }
}

/// Takes a stream of `out.len()` symbols off the front of `fields`.
pub(crate) fn read(
    kernels: Kernels,
    fields: &mut Fields<'_>,
    out: &mut [u8],
) -> Result<(), DecodeError> {
    if out.is_empty() {
        return Ok(());
    }
    match fields.byte()? {
        RAW => out.copy_from_slice(fields.take(out.len())?),
        RUN => out.fill(fields.byte()?),
        ONE_LANE => read_coded::<1>(kernels, fields, out)?,
        EIGHT_LANES => read_coded::<LANES>(kernels, fields, out)?,
        form => return Err(DecodeError::Parameter { name: "a stream's form", value: form.into() }),
    }
    Ok(())
}

fn read_coded<const N: usize>(
    kernels: Kernels,
    fields: &mut Fields<'_>,
    out: &mut [u8],
) -> Result<(), Corruption> {
    let lengths = CodeLengths::read(fields)?;
    let (mut starts, mut ends) = ([0; N], [0; N]);
    let mut total = 0_usize;
    for (start, end) in starts.iter_mut().zip(&mut ends) {
        *start = total;
        total = total.saturating_add(usize::try_from(fields.number()?).unwrap_or(usize::MAX));
        *end = total;
    }
    // Whole words may be loaded from what follows the lanes, though no bit of it is used.
    let readable = fields.rest();
    fields.take(total)?;

    let mut positions = starts.map(|start| start * 8);
    kernels.run(
        #[inline(always)]
        || lanes::decode(&Table::new(&lengths), readable, &mut positions, out),
    );
    positions.into_iter().zip(ends).try_for_each(|(position, end)| {
        let mut lane = BitReader::new(&readable[..end]);
        lane.skip(position);
        lane.finish_exactly()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    fn coded(kernels: Kernels, symbols: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        Writer::new(kernels, optimal_lengths).write(symbols, &mut out);
        out
    }

    fn decoded(kernels: Kernels, bytes: &[u8], len: usize) -> Result<Vec<u8>, DecodeError> {
        let (mut fields, mut out) = (Fields::new(bytes), vec![0; len]);
        read(kernels, &mut fields, &mut out)?;
        fields.finish()?;
        Ok(out)
    }

    #[test]
    fn every_kernel_writes_and_reads_the_same_bytes() {
        for symbols in (0..50).chain(500..560).chain([70_001]).flat_map(samples::assortment) {
            let bytes = coded(Kernels::PORTABLE, &symbols);
            assert!(bytes.len() <= symbols.len() + 1);
            for kernels in Kernels::available() {
                assert_eq!(coded(kernels, &symbols), bytes);
                assert_eq!(decoded(kernels, &bytes, symbols.len()).unwrap(), symbols);
            }
        }
    }

    #[test]
    fn a_lane_must_end_where_its_length_says() {
        let bytes = coded(Kernels::PORTABLE, &b"ab".repeat(50));
        let read_as = |len| decoded(Kernels::detect(), &bytes, len).unwrap_err();
        assert_eq!(read_as(105), Corruption::Overrun.into());
        assert_eq!(read_as(99), Corruption::Padding.into());
        assert_eq!(read_as(96), Corruption::LeftoverBytes.into());
    }

    #[test]
    fn an_unknown_form_is_refused() {
        let error = DecodeError::Parameter { name: "a stream's form", value: 4 };
        assert_eq!(decoded(Kernels::detect(), &[4, 0], 1), Err(error));
    }
}
