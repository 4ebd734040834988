//! pleat's codec against libzstd, in memory on one core.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use pleat_codec::{Decoder, Encoder, Level, Method};
use pleat_format::Limit;
use pleat_format::fields::Fields;
use pleat_format::section::SectionHeader;

use crate::error::{Error, print_line};
use crate::results::MEGABYTE;
use crate::tree::Tree;

const BLOCK: usize = 4 << 20;

/// Compare pleat's codec with libzstd, in memory on one core
///
/// Each tree's files are joined in path order and cut into the same 4 MiB blocks for both. Contexts
/// and buffers are reused, the two take turns, the best run counts, and every block is compared
/// after decoding.
///
/// pleat's times include a CRC-32 in both directions, while zstd computes a checksum only if asked. pleat's
/// encoder overwrites its input, so both get a fresh copy of each block, which is not timed. Both
/// sizes include each block's header.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// pleat's method
    #[arg(long, value_name = "NAME", default_value = "lz", value_parser = parse_method)]
    method: Method,
    /// pleat's level
    #[arg(long, value_name = "N", default_value = "3", value_parser = parse_level)]
    level: Level,
    /// zstd's level
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(i32).range(1..=22))]
    zstd_level: i32,
    /// Have zstd compute its checksum too
    #[arg(long)]
    zstd_checksum: bool,
    /// How often each codec runs
    #[arg(long, value_name = "N", default_value = "5")]
    runs: NonZeroUsize,
    /// Directories or files, each of which must fit in memory
    #[arg(value_name = "TREE", required = true)]
    trees: Vec<PathBuf>,
}

fn parse_method(name: &str) -> Result<Method, &'static str> {
    Method::from_name(name).ok_or("no such method")
}

fn parse_level(number: &str) -> Result<Level, &'static str> {
    number.parse().ok().and_then(Level::new).ok_or("levels run from 1 to 9")
}

pub(crate) fn run(args: &Args) -> Result<(), Error> {
    let trees: Vec<Tree> = args.trees.iter().map(Tree::scan).collect::<Result<_, _>>()?;
    let mut runners = [
        Runner::new(
            format!("pleat {} -{}", args.method, args.level.get()),
            Pleat::new(args.method, args.level),
        ),
        Runner::new(
            format!("zstd -{}", args.zstd_level),
            Zstd::new(args.zstd_level, args.zstd_checksum).map_err(Error::at("libzstd"))?,
        ),
    ];
    let [ours, theirs] = runners.each_ref().map(|runner| &runner.name);
    let version = zstd::zstd_safe::version_string();
    let checksum = if args.zstd_checksum { "with" } else { "no" };
    print_line(format_args!(
        "{ours} (with CRC-32) against {theirs} (libzstd {version}, {checksum} checksum)"
    ))?;
    print_line(format_args!("{:9}{:>29}{:>23}{:>23}", "", "bytes", "encode MB/s", "decode MB/s"))?;
    let titles = |width: usize| format!("{:>width$}{:>width$}{:>7}", "pleat", "zstd", "ratio");
    print_line(format_args!("{:9}{}{}{}", "tree", titles(11), titles(8), titles(8)))?;

    let mut totals = [Score::default(); 2];
    for tree in &trees {
        let scores = take_turns(&mut runners, &tree.contents()?, args.runs)?;
        print_line(comparison(&tree.name, scores))?;
        totals = [0, 1].map(|side| totals[side].plus(scores[side]));
    }
    if trees.len() > 1 { print_line(comparison("total", totals)) } else { Ok(()) }
}

fn take_turns(
    runners: &mut [Runner; 2],
    data: &[u8],
    runs: NonZeroUsize,
) -> Result<[Score; 2], Error> {
    let [ours, theirs] = runners;
    let mut best = [ours.run(data)?, theirs.run(data)?];
    for _ in 1..runs.get() {
        best = [best[0].best(ours.run(data)?), best[1].best(theirs.run(data)?)];
    }
    Ok(best)
}

/// Sizes and speeds, each with the first codec's divided by the second's.
fn comparison(tree: &str, scores: [Score; 2]) -> String {
    let cells = |width: usize, [places, ratio_places]: [usize; 2], figure: fn(Score) -> f64| {
        let [ours, theirs] = scores.map(figure);
        format!("{ours:>width$.places$}{theirs:>width$.places$}{:>7.ratio_places$}", ours / theirs)
    };
    let size = cells(11, [0, 3], |it| it.coded_bytes as f64);
    let encode = cells(8, [1, 2], |it| it.bytes as f64 / MEGABYTE / it.encode_seconds);
    let decode = cells(8, [1, 2], |it| it.bytes as f64 / MEGABYTE / it.decode_seconds);
    format!("{tree:9}{size}{encode}{decode}")
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Score {
    bytes: usize,
    coded_bytes: usize,
    encode_seconds: f64,
    decode_seconds: f64,
}

impl Score {
    fn best(self, other: Self) -> Self {
        Self {
            encode_seconds: self.encode_seconds.min(other.encode_seconds),
            decode_seconds: self.decode_seconds.min(other.decode_seconds),
            ..self
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            bytes: self.bytes + other.bytes,
            coded_bytes: self.coded_bytes + other.coded_bytes,
            encode_seconds: self.encode_seconds + other.encode_seconds,
            decode_seconds: self.decode_seconds + other.decode_seconds,
        }
    }
}

type Outcome = Result<(), Box<dyn std::error::Error>>;

trait Codec {
    /// Fills `coded`, which is empty and has room for any outcome. `block` may be overwritten.
    fn encode(&mut self, block: &mut [u8], coded: &mut Vec<u8>) -> Outcome;
    fn decode(&mut self, coded: &[u8], block: &mut [u8]) -> Outcome;
}

struct Pleat(Encoder, Decoder);

impl Pleat {
    fn new(method: Method, level: Level) -> Self {
        Self(Encoder::new(method, level), Decoder::default())
    }
}

impl Codec for Pleat {
    fn encode(&mut self, block: &mut [u8], coded: &mut Vec<u8>) -> Outcome {
        let header = self.0.encode(block, coded);
        // The header goes last, with its length, so that the coded bytes need not be moved.
        header.write(coded);
        coded.extend(u16::try_from(coded.len() - header.stored_len)?.to_le_bytes());
        Ok(())
    }

    fn decode(&mut self, coded: &[u8], block: &mut [u8]) -> Outcome {
        let (rest, &header_len) = coded.split_last_chunk().ok_or("an empty block")?;
        let (stored, header) =
            rest.split_at(rest.len() - usize::from(u16::from_le_bytes(header_len)));
        let header = SectionHeader::read(&mut Fields::new(header), Limit::BlockData)?;
        Ok(self.1.decode(&header, stored, block)?)
    }
}

struct Zstd(zstd::bulk::Compressor<'static>, zstd::bulk::Decompressor<'static>);

impl Zstd {
    fn new(level: i32, has_checksum: bool) -> std::io::Result<Self> {
        let mut compressor = zstd::bulk::Compressor::new(level)?;
        compressor.include_checksum(has_checksum)?;
        Ok(Self(compressor, zstd::bulk::Decompressor::new()?))
    }
}

impl Codec for Zstd {
    fn encode(&mut self, block: &mut [u8], coded: &mut Vec<u8>) -> Outcome {
        Ok(self.0.compress_to_buffer(block, coded).map(drop)?)
    }

    fn decode(&mut self, coded: &[u8], block: &mut [u8]) -> Outcome {
        Ok(self.1.decompress_to_buffer(coded, block).map(drop)?)
    }
}

/// A codec with its buffers.
struct Runner {
    name: String,
    codec: Box<dyn Codec>,
    block: Vec<u8>,
    coded: Vec<Vec<u8>>,
}

impl Runner {
    fn new(name: String, codec: impl Codec + 'static) -> Self {
        Self { name, codec: Box::new(codec), block: vec![0; BLOCK], coded: Vec::new() }
    }

    /// Encodes every block, and then decodes every block.
    fn run(&mut self, data: &[u8]) -> Result<Score, Error> {
        let failed = |cause| Error::Codec { codec: self.name.clone(), cause };
        let timed = |work: &mut dyn FnMut() -> Outcome| {
            let start = Instant::now();
            work().map(|()| start.elapsed().as_secs_f64()).map_err(|it| failed(it.to_string()))
        };
        let room = || Vec::with_capacity(zstd::zstd_safe::compress_bound(BLOCK));
        self.coded.resize_with(data.len().div_ceil(BLOCK), room);
        let mut score = Score { bytes: data.len(), ..Score::default() };
        for (original, coded) in data.chunks(BLOCK).zip(&mut self.coded) {
            let block = &mut self.block[..original.len()];
            block.copy_from_slice(original);
            coded.clear();
            score.encode_seconds += timed(&mut || self.codec.encode(block, coded))?;
            score.coded_bytes += coded.len();
        }
        for (original, coded) in data.chunks(BLOCK).zip(&self.coded) {
            let block = &mut self.block[..original.len()];
            // No byte may be right only because it was left from before.
            block.iter_mut().zip(original).for_each(|(byte, right)| *byte = !right);
            score.decode_seconds += timed(&mut || self.codec.decode(coded, block))?;
            if block != original {
                return Err(failed("a block did not come back as it was".into()));
            }
        }
        Ok(score)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_codecs_shrink_and_restore_every_block() {
        let data = b"abab".repeat(BLOCK / 4 + 100);
        for method in [Method::Lz, Method::Huffman] {
            let mut runners = [
                Runner::new("pleat".into(), Pleat::new(method, Level::DEFAULT)),
                Runner::new("zstd".into(), Zstd::new(1, true).unwrap()),
            ];
            for score in take_turns(&mut runners, &data, NonZeroUsize::new(2).unwrap()).unwrap() {
                assert_eq!(score.bytes, data.len());
                assert!((1..data.len() / 4).contains(&score.coded_bytes));
            }
        }
    }

    #[test]
    fn a_codec_that_does_nothing_is_found_out() {
        struct Idle;
        impl Codec for Idle {
            fn encode(&mut self, _: &mut [u8], _: &mut Vec<u8>) -> Outcome {
                Ok(())
            }
            fn decode(&mut self, _: &[u8], _: &mut [u8]) -> Outcome {
                Ok(())
            }
        }
        let cause = "a block did not come back as it was".into();
        let error = Error::Codec { codec: "idle".into(), cause };
        assert_eq!(Runner::new("idle".into(), Idle).run(b"data"), Err(error));
    }

    #[test]
    fn speeds_come_from_the_sums_of_the_best_times() {
        let score = |coded_bytes, encode_seconds, decode_seconds| Score {
            bytes: 100_000_000,
            coded_bytes,
            encode_seconds,
            decode_seconds,
        };
        let ours = score(400, 9.0, 0.05).best(score(400, 0.75, 9.0)).plus(score(500, 0.25, 0.05));
        let line = comparison("total", [ours, score(500, 2.0, 0.1).plus(score(500, 2.0, 0.1))]);
        let cells: Vec<_> = line.split_whitespace().collect();
        assert_eq!(cells.join(" "), "total 900 1000 0.900 200.0 50.0 4.00 2000.0 1000.0 2.00");
    }
}
