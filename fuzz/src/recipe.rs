//! An archive as a series of steps, in which any byte can change and the checksums stay right.

use memchr::memmem;
use pleat_format::fields::Fields;
use pleat_format::frame::FrameKind;

use crate::builder::Builder;
use crate::section::Section;

/// Separates the steps of a recipe.
pub const SEPARATOR: &[u8] = b"\xFA|";

/// What a step does, by its first byte.
pub mod step {
    /// The rest is a catalog, for a block with made-up data.
    pub const CATALOG: u8 = 0;
    /// The rest is a block's body, in which the sections get the checksums of what they decode to.
    pub const BLOCK: u8 = 1;
    /// The rest is a kind and a body.
    pub const FRAME: u8 = 2;
    /// The right index and end-of-message frames.
    pub const END: u8 = 3;
    /// The rest goes into the archive as it is.
    pub const RAW: u8 = 4;
    /// Inverts the byte that lies as far back as the next byte says.
    pub const INVERT: u8 = 5;
    /// Takes back as many bytes as the next byte says.
    pub const CUT: u8 = 6;
}

/// The archive that `recipe` describes, unless it would take too long to decode.
pub fn archive_from(recipe: &[u8]) -> Option<Vec<u8>> {
    let (mut builder, mut start) = (Builder::default(), 0);
    for end in memmem::find_iter(recipe, SEPARATOR).chain([recipe.len()]) {
        let back = |count: &u8| builder.bytes.len().saturating_sub(usize::from(*count));
        match &recipe[start..end] {
            [step::CATALOG, catalog @ ..] => builder.filled_block(catalog),
            [step::BLOCK, body @ ..] => add_block(&mut builder, body)?,
            [step::FRAME, kind, body @ ..] if FrameKind(*kind) != FrameKind::BLOCK => {
                builder.frame(FrameKind(*kind), body.to_vec());
            }
            [step::END, ..] => builder.end(),
            [step::RAW, raw @ ..] => builder.bytes.extend(raw),
            [step::INVERT, count, ..] => {
                let at = back(count);
                builder.bytes.get_mut(at).into_iter().for_each(|byte| *byte = !*byte);
            }
            [step::CUT, count, ..] => builder.bytes.truncate(back(count)),
            _ => {}
        }
        start = end + SEPARATOR.len();
    }
    Some(builder.bytes)
}

fn add_block(builder: &mut Builder, mut rest: &[u8]) -> Option<()> {
    let (mut body, mut catalog) = (Vec::new(), None);
    loop {
        let mut fields = Fields::new(rest);
        let Some(mut section) = Section::read(&mut fields) else { break };
        if !section.is_affordable() {
            return None;
        }
        catalog.get_or_insert(section.seal().unwrap_or_default());
        body.extend(section.to_bytes());
        rest = fields.rest();
    }
    body.extend(rest);
    builder.block(&catalog.unwrap_or_default(), body);
    Some(())
}
