//! A file of snapshots as a series of steps, in which any byte can change and the checksums stay right.

use memchr::memmem;
use pleat_format::frame::FrameKind;
use pleat_format::snapshot::Commit;
use pleat_testing::craft::{Crafted, section};

use crate::recipe::SEPARATOR;

/// What a step does, by its first byte.
pub mod step {
    /// The rest is a block's catalog, and the next step is its data.
    pub const CATALOG: u8 = 0;
    /// The rest is a block's data, which may be none.
    pub const DATA: u8 = 1;
    /// The rest is a kind, and the decoded bytes of a page or a root.
    pub const CONTENT: u8 = 2;
    /// The rest is a kind and a body.
    pub const FRAME: u8 = 3;
    /// The right commit of the latest root.
    pub const END: u8 = 4;
    /// As `END`, without as many last bytes as the next byte says.
    pub const TORN: u8 = 5;
    /// Inverts the byte of the finished segments that lies as far back as the next two bytes say.
    pub const INVERT: u8 = 6;
}

fn stored(bytes: &[u8]) -> Vec<u8> {
    if bytes.is_empty() { Vec::new() } else { section(bytes, |_| ()) }
}

/// The file that `recipe` describes.
pub fn file_from(recipe: &[u8]) -> Vec<u8> {
    let (mut file, mut crafted, mut catalog) = (Vec::new(), Crafted::new(), &[][..]);
    let (mut previous, mut root, mut start) = (0, 0, 0);
    for end in memmem::find_iter(recipe, SEPARATOR).chain([recipe.len()]) {
        match &recipe[std::mem::replace(&mut start, end + SEPARATOR.len())..end] {
            [step::CATALOG, bytes @ ..] => catalog = bytes,
            [step::DATA, data @ ..] => {
                crafted = crafted.frame(FrameKind::BLOCK, [stored(catalog), stored(data)].concat())
            }
            [step::CONTENT, kind, bytes @ ..] => {
                root = crafted.link.position;
                crafted = crafted.frame(FrameKind(*kind), stored(bytes));
            }
            // A block, a page or a root of any method could take long to decode.
            [step::FRAME, kind @ (2..=8 | 11..), body @ ..] => {
                crafted = crafted.frame(FrameKind(*kind), body)
            }
            [ending @ (step::END | step::TORN), rest @ ..] => {
                let commit = Commit { origin: file.len() as u64, previous, root };
                file.extend(
                    std::mem::replace(&mut crafted, Crafted::new())
                        .end_with(commit.to_totals().to_bytes()),
                );
                match (*ending, rest) {
                    (step::TORN, [count, ..]) => {
                        file.truncate(file.len().saturating_sub(usize::from(*count)))
                    }
                    _ => previous = file.len() as u64,
                }
            }
            [step::INVERT, low, high, ..] => {
                let at = file.len().saturating_sub(u16::from_le_bytes([*low, *high]).into());
                file.get_mut(at).into_iter().for_each(|byte| *byte = !*byte);
            }
            _ => {}
        }
    }
    file
}
