//! Takes a bounded, even sample of an input of any size.
//!
//! The input is seen as a row of equal pieces, of which a fixed number are kept. Files are read
//! only there. A stream's length is not known until it ends, so every n-th piece is held, and n
//! doubles whenever too many are.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use crate::fs::sys::{self, FileKind};
use crate::fs::{DirCache, scan};
use crate::model::{Action, Error, Observer, PackOptions, Progress};

/// Long enough for the coders of repeats to find some.
const PIECE: u64 = 64 << 10;
/// Few enough for the slowest method to take a second or two.
const PIECES: u64 = 32;
/// How many of a stream's pieces are held to choose from.
const HELD_PIECES: usize = 256;

/// All of an input of up to 2 MiB, or 2 MiB of a larger one in evenly spaced pieces.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sample {
    bytes: Vec<u8>,
    input_bytes: u64,
}

/// A regular file, and the offsets that it has when the files are laid end to end.
struct Part {
    path: Vec<u8>,
    range: Range<u64>,
}

/// Which of `count` pieces are kept.
fn chosen(count: u64) -> impl Iterator<Item = u64> {
    let kept = count.min(PIECES);
    (0..kept).map(move |index| index * count / kept)
}

impl Sample {
    /// Samples a file, or the regular files under a directory, joined in order of name. Links
    /// inside a directory are not followed, and `observer` hears of what cannot be read there.
    pub fn of_path(path: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = sys::as_bytes(path);
        let not_opened = |error| Action::Open.failed()(error).naming(name);
        let file = File::open(path).map_err(not_opened)?;
        let metadata = file.metadata().map_err(not_opened)?;
        if metadata.is_dir() {
            Self::of_parts(&parts_under(path, observer)?, observer)
        } else if metadata.is_file() && metadata.len() > PIECES * PIECE {
            Self::of_parts(&[Part { path: name.into(), range: 0..metadata.len() }], &mut ())
        } else {
            // Pipes and the files under /proc hold more than their sizes say.
            Self::of_reader(file, observer).map_err(|error| error.naming(name))
        }
    }

    /// Samples a stream, which is read to its end in bounded memory.
    pub fn of_reader(mut reader: impl Read, observer: &mut dyn Observer) -> Result<Self, Error> {
        let (mut held, mut piece) = (Vec::new(), Vec::with_capacity(PIECE as usize));
        let (mut stride, mut input_bytes) = (PIECE, 0);
        loop {
            piece.clear();
            let read = reader.by_ref().take(PIECE).read_to_end(&mut piece);
            let len = read.map_err(Action::Read.failed())? as u64;
            if len > 0 && input_bytes % stride == 0 {
                held.push(piece.clone());
            }
            if held.len() > HELD_PIECES {
                held = held.into_iter().step_by(2).collect();
                stride *= 2;
            }
            input_bytes += len;
            observer.progress(Progress { done: input_bytes, total: None });
            if len < PIECE {
                let kept = chosen(held.len() as u64).flat_map(|index| &held[index as usize]);
                return Ok(Self { bytes: kept.copied().collect(), input_bytes });
            }
        }
    }

    fn of_parts(parts: &[Part], observer: &mut dyn Observer) -> Result<Self, Error> {
        let mut input_bytes = parts.last().map_or(0, |last| last.range.end);
        let starts: Vec<u64> = chosen(input_bytes.div_ceil(PIECE)).map(|it| it * PIECE).collect();
        let (mut bytes, mut dirs) = (Vec::new(), DirCache::default());
        for part in parts {
            let before = bytes.len();
            if let Err(error) = part.read_pieces(&starts, &mut dirs, &mut bytes) {
                observer.error(error.naming(&part.path))?;
                bytes.truncate(before);
                input_bytes -= part.range.end - part.range.start;
            }
        }
        Ok(Self { bytes, input_bytes })
    }

    /// The pieces, joined.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The length of the whole input.
    pub fn input_bytes(&self) -> u64 {
        self.input_bytes
    }

    /// Whether some of the input was left out.
    pub fn is_partial(&self) -> bool {
        (self.bytes.len() as u64) < self.input_bytes
    }
}

impl Part {
    /// Appends what this file has of the pieces that begin at `starts`.
    fn read_pieces(
        &self,
        starts: &[u64],
        dirs: &mut DirCache,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let Range { start: first, end } = self.range;
        let overlaps = starts.iter().map(|&at| at.max(first)..at.saturating_add(PIECE).min(end));
        for overlap in overlaps.filter(|overlap| !overlap.is_empty()) {
            let opened =
                dirs.parent_of(&self.path).and_then(|(dir, name)| dir.open_file(name, true));
            let file = opened.map_err(Action::Open.failed())?;
            let (filled, len) = (out.len(), (overlap.end - overlap.start) as usize);
            out.resize(filled + len, 0);
            let read = sys::read_at(&file, overlap.start - first, &mut out[filled..], len);
            out.truncate(filled + read.map_err(Action::Read.failed())?);
        }
        Ok(())
    }
}

fn parts_under(root: &Path, observer: &mut dyn Observer) -> Result<Vec<Part>, Error> {
    let (mut parts, mut end, mut dirs) = (Vec::new(), 0_u64, DirCache::default());
    // The closing slash lets the root be a link.
    let options = PackOptions::default();
    for path in scan::files_under([root.join("")], &options, &options.write.budget(), observer)? {
        let path = sys::into_bytes(path);
        match dirs.parent_of(&path).and_then(|(dir, name)| dir.stat(name, false)) {
            Ok(stat) if stat.kind == FileKind::File => {
                let range = end..end.saturating_add(stat.size);
                end = range.end;
                parts.push(Part { path, range });
            }
            Ok(_) => {}
            Err(error) => observer.error(Action::Open.failed()(error).naming(&path))?,
        }
    }
    Ok(parts)
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;
    use crate::Cause;

    const LIMIT: usize = (PIECES * PIECE) as usize;

    /// Data whose every piece is filled with its own number.
    fn numbered(pieces: u16) -> Vec<u8> {
        let piece = |number: u16| number.to_be_bytes().repeat(PIECE as usize / 2);
        (0..pieces).map(piece).collect::<Vec<_>>().concat()
    }

    fn numbers(sample: &Sample) -> Vec<u16> {
        let pieces = sample.bytes().chunks(PIECE as usize);
        pieces.map(|piece| u16::from_be_bytes([piece[0], piece[1]])).collect()
    }

    #[test]
    fn a_stream_a_file_and_a_directory_give_one_sample() {
        let scratch = tempfile::tempdir().unwrap();
        let mut rng = fastrand::Rng::with_seed(5);
        for len in [0, 1, PIECE as usize, LIMIT - 1, LIMIT, LIMIT + 1, 3 * LIMIT + 17] {
            let mut data = vec![0; len];
            rng.fill(&mut data);
            let (file, tree) = (scratch.path().join("file"), scratch.path().join(len.to_string()));
            std::fs::write(&file, &data).unwrap();
            std::fs::create_dir(&tree).unwrap();
            for (number, part) in data.chunks(50_001).enumerate() {
                std::fs::write(tree.join(format!("{number:03}")), part).unwrap();
            }
            let sample = Sample::of_reader(&data[..], &mut ()).unwrap();
            assert_eq!((sample.input_bytes(), sample.bytes().len()), (len as u64, len.min(LIMIT)));
            assert_eq!([sample.is_partial(), sample.bytes() != data], [len > LIMIT; 2]);
            assert!([file, tree].iter().all(|it| Sample::of_path(it, &mut ()).unwrap() == sample));
        }
    }

    #[test]
    fn a_long_stream_is_sampled_evenly() {
        for pieces in [64, 256, 257, 700] {
            let sample = Sample::of_reader(&numbered(pieces)[..], &mut ()).unwrap();
            assert_eq!(sample.bytes().len(), LIMIT);
            let step = f64::from(pieces) / PIECES as f64;
            for (index, number) in numbers(&sample).into_iter().enumerate() {
                assert!((f64::from(number) - index as f64 * step).abs() < step / 4.0, "{pieces}");
            }
        }
    }

    #[test]
    fn a_missing_file_is_named() {
        let error = Sample::of_path("no/such/file", &mut ()).unwrap_err();
        let cause = Cause::Io(Action::Open, io::Error::from(io::ErrorKind::NotFound).into());
        assert_eq!(error, Error::about(b"no/such/file", cause));
    }
}
