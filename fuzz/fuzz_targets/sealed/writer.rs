//! Someone who has the key seals any frames, as anyone can who knows a public key.

use std::sync::{Arc, LazyLock};

use pleat_format::catalog::Catalog;
use pleat_format::fields::Fields;
use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_format::section::SectionHeader;
use pleat_format::{Limit, header};
use pleat_fuzz::account::read_options;
use pleat_fuzz::recipe::archive_from;
use pleat_fuzz::section::Section;
use pleat_testing::sealing::Sealed;

use crate::{read, with_key};

/// One key serves every run, since making one takes longer than the rest.
static OPENING: LazyLock<Sealed> = LazyLock::new(Sealed::new);

/// Seals the recipe's first archive. If that is valid, it must hold the same as before.
pub(crate) fn check(recipe: &[u8]) -> Option<()> {
    let plain = archive_from(recipe)?;
    let mut rest = plain.strip_prefix(&header::BYTES)?;
    let mut sealed = Sealed::under(Arc::clone(&OPENING.run), OPENING.key_frame.clone());
    let mut has_references = false;
    loop {
        let (frame, len) = FrameHeader::parse(rest).ok()?;
        let mut body = rest.split_off(..len + frame.body_len as usize)?[len..].to_vec();
        frame.open(&mut body).ok()?;
        has_references |= frame.kind == FrameKind::REACH;
        sealed = match frame.kind {
            FrameKind::END => break,
            FrameKind::BLOCK => add_block(sealed, &body)?,
            FrameKind::INDEX => sealed.index(),
            kind if kind.is_sealed() => sealed.bare(kind, [&OPENING.run.id.0[..], &body].concat()),
            kind => sealed.sealed(kind, body),
        };
    }
    let [expected, _] = read(&plain[..plain.len() - rest.len()], &read_options());
    let found = read(&sealed.finish(), &with_key());
    assert_eq!(found[0].1.errors.is_empty(), found[1].1.errors.is_empty());
    // Sealing moves the blocks that references name.
    if expected.1.errors.is_empty() && !has_references {
        assert!(found.iter().all(|found| *found == expected), "{:?}", found[0].1.errors);
    }
    Some(())
}

/// `None` if it would take too long to decode.
fn add_block(sealed: Sealed, body: &[u8]) -> Option<Sealed> {
    let mut fields = Fields::new(body);
    let Some(mut catalog) = Section::read(&mut fields) else {
        return Some(sealed.block_of(None, body.into(), None));
    };
    let data = Section::read(&mut fields.clone());
    if !catalog.is_affordable() || data.is_some_and(|data| !data.is_affordable()) {
        return None;
    }
    let catalog = catalog.seal().ok().and_then(|bytes| Catalog::parse(&bytes).ok());
    let stored = SectionHeader::read(&mut fields, Limit::BlockData).ok().map(|_| fields.rest());
    let front = &body[..body.len() - stored.map_or(0, <[u8]>::len)];
    Some(sealed.block_of(catalog.as_ref(), front.into(), stored))
}
