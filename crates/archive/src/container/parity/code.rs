//! The Reed-Solomon code. It works on each column of the shards alone, so the columns are taken in
//! strips that fit the cache, and the strips are shared among the threads.

use std::ops::Range;

use pleat_format::parity::{Geometry, SHARD_UNIT};
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder};

use crate::runtime::for_each_run;

const ENCODING_STRIP: usize = 8 * SHARD_UNIT;
/// Wider, because the decoder works out its erasure locator anew for each strip.
const DECODING_STRIP: usize = 16 * SHARD_UNIT;
/// The crate's multiplication tables and one thread's work space.
pub(super) const MEMORY: u64 = 16 << 20;
const VALID: &str = "every geometry is within the code's limits";

/// Has another thread build the crate's tables, which takes as long as coding many megabytes.
pub(super) fn prepare() {
    drop(std::thread::Builder::new().spawn(DefaultEngine::new));
}

/// The same columns of several shards.
type Strip<'a> = (Range<usize>, Vec<&'a mut [u8]>);

/// Cuts `outputs` into strips, and has each thread `fill` a run of them.
fn fill_strips(
    outputs: &mut [u8],
    shard_len: usize,
    width: usize,
    threads: usize,
    fill: impl Fn(&mut [Strip<'_>]) + Sync,
) {
    let mut strips: Vec<Strip<'_>> = (0..shard_len)
        .step_by(width)
        .map(|start| (start..shard_len.min(start + width), Vec::new()))
        .collect();
    for shard in outputs.chunks_mut(shard_len) {
        strips.iter_mut().zip(shard.chunks_mut(width)).for_each(|(strip, it)| strip.1.push(it));
    }
    let grain = strips.len().div_ceil(threads);
    for_each_run(threads, &mut strips, grain, fill);
}

/// The recovery shards, end to end, of the data shards in `data`.
pub(super) fn encode(geometry: Geometry, data: &[u8], threads: usize) -> Vec<u8> {
    let Geometry { shard_len, data_shards, recovery_shards, .. } = geometry;
    let mut recovery = vec![0; geometry.recovery_len()];
    fill_strips(&mut recovery, shard_len, ENCODING_STRIP, threads, |strips| {
        let mut work = None;
        for (columns, outputs) in strips {
            let (width, engine) = (columns.len(), DefaultEngine::new());
            let mut encoder =
                HighRateEncoder::new(data_shards, recovery_shards, width, engine, work.take())
                    .expect(VALID);
            for shard in data.chunks(shard_len) {
                encoder.add_original_shard(&shard[columns.clone()]).expect(VALID);
            }
            for (out, it) in outputs.iter_mut().zip(encoder.encode().expect(VALID).recovery_iter())
            {
                out.copy_from_slice(it);
            }
            work = Some(encoder.into_parts().1);
        }
    });
    recovery
}

/// Fills in the shards of `data` whose indices, in rising order, are `lost`. `recovery` has as many
/// different shards, each with its index.
pub(super) fn decode(
    geometry: Geometry,
    data: &mut [u8],
    lost: &[usize],
    recovery: &[(usize, Vec<u8>)],
    threads: usize,
) {
    let Geometry { shard_len, data_shards, recovery_shards, .. } = geometry;
    let mut restored = vec![0; lost.len() * shard_len];
    fill_strips(&mut restored, shard_len, DECODING_STRIP, threads, |strips| {
        let mut work = None;
        for (columns, outputs) in strips {
            let (width, engine) = (columns.len(), DefaultEngine::new());
            let mut decoder =
                HighRateDecoder::new(data_shards, recovery_shards, width, engine, work.take())
                    .expect(VALID);
            for (index, shard) in data.chunks(shard_len).enumerate() {
                if lost.binary_search(&index).is_err() {
                    decoder.add_original_shard(index, &shard[columns.clone()]).expect(VALID);
                }
            }
            for (index, shard) in recovery {
                decoder.add_recovery_shard(*index, &shard[columns.clone()]).expect(VALID);
            }
            for (out, (_, it)) in
                outputs.iter_mut().zip(decoder.decode().expect(VALID).restored_original_iter())
            {
                out.copy_from_slice(it);
            }
            work = Some(decoder.into_parts().1);
        }
    });
    for (index, shard) in lost.iter().zip(restored.chunks(shard_len)) {
        data[index * shard_len..][..shard_len].copy_from_slice(shard);
    }
}

#[cfg(test)]
mod tests {
    use pleat_format::parity::Parity;

    use super::*;

    /// Section 12.4 of the specification, word for word, on numbers in the Cantor basis.
    struct Field {
        to_polynomial: Vec<u16>,
        to_symbol: Vec<u16>,
    }

    impl Field {
        const BASIS: [u16; 16] = [
            0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72,
            0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
        ];

        fn new() -> Self {
            let element = |symbol: u16| {
                (0..16)
                    .filter(|bit| symbol >> bit & 1 == 1)
                    .fold(0, |sum, it| sum ^ Self::BASIS[it])
            };
            let to_polynomial: Vec<u16> = (0..=u16::MAX).map(element).collect();
            let mut to_symbol = vec![0; 1 << 16];
            (0..=u16::MAX).for_each(|it| to_symbol[usize::from(element(it))] = it);
            Self { to_polynomial, to_symbol }
        }

        fn multiply(&self, a: u16, b: u16) -> u16 {
            let [a, b] = [a, b].map(|it| u32::from(self.to_polynomial[usize::from(it)]));
            let product = (0..16).rev().fold(0, |sum: u32, bit| {
                (sum << 1) ^ ((sum >> 15) * 0x1002D) ^ ((b >> bit & 1) * a)
            });
            self.to_symbol[product as usize]
        }

        fn inverse(&self, a: u16) -> u16 {
            let squares = std::iter::successors(Some(a), |&it| Some(self.multiply(it, it)));
            squares.skip(1).take(15).fold(1, |product, it| self.multiply(product, it))
        }

        fn recovery(&self, data: &[u16], span: u16, index: u16) -> u16 {
            let product = |factors: &mut dyn Iterator<Item = u16>| {
                factors.fold(1, |product, it| self.multiply(product, it))
            };
            let scale = product(&mut (1..span));
            (span..).zip(data).fold(0, |sum, (point, &symbol)| {
                let others = (0..span).filter(|&it| it != index);
                let weight = product(&mut others.map(|it| point ^ it));
                sum ^ self.multiply(self.multiply(symbol, weight), self.inverse(scale))
            })
        }
    }

    fn sample(percent: u8, len: usize) -> (Geometry, Vec<u8>) {
        let geometry = Geometry::new(Parity::from_percent(percent).unwrap(), 0, len);
        let mut data = vec![0; geometry.padded_len()];
        fastrand::Rng::with_seed(1).fill(&mut data);
        (geometry, data)
    }

    #[test]
    fn the_crate_computes_the_code_of_the_specification() {
        let field = Field::new();
        for (percent, len) in [(5, 100), (100, 1000), (5, 100_000), (20, 30_000)] {
            let (geometry, data) = sample(percent, len);
            let recovery = encode(geometry, &data, 2);
            let span = geometry.recovery_shards.next_power_of_two() as u16;
            for low in [0, 31, geometry.shard_len - SHARD_UNIT + 7] {
                let column = |shards: &[u8]| -> Vec<u16> {
                    let symbol = |shard: &[u8]| u16::from_le_bytes([shard[low], shard[low + 32]]);
                    shards.chunks(geometry.shard_len).map(symbol).collect()
                };
                for (index, symbol) in (0..).zip(column(&recovery)) {
                    assert_eq!(symbol, field.recovery(&column(&data), span, index));
                }
            }
        }
    }

    #[test]
    fn as_many_shards_come_back_as_there_are_recovery_shards() {
        let (geometry, data) = sample(5, 400_000);
        let recovery = encode(geometry, &data, 1);
        let recovery: Vec<_> =
            recovery.chunks(geometry.shard_len).map(Vec::from).enumerate().collect();
        let lost: Vec<usize> = (0..recovery.len()).map(|it| it * 7).collect();
        let mut damaged = data.clone();
        lost.iter().for_each(|index| damaged[index * geometry.shard_len..][..600].fill(0));
        decode(geometry, &mut damaged, &lost, &recovery, 2);
        assert!(damaged == data);
    }
}
