//! What a thread does with a block: takes out its repeats, codes the rest, and seals it.

use std::sync::Arc;

use pleat_codec::repeats::Anchor;
use pleat_codec::{Encoder, Level, Meter, Settings};
use pleat_format::Method;
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::Record;
use pleat_format::seal::{DataKey, RunKey};
use pleat_format::section::SectionHeader;

use super::references::{Matched, Matcher};
use crate::container::read::DataForm;
use crate::model::Error;
use crate::runtime::Buffers;

/// What references leave of a block has little to match. If it is at most this share of the block, the
/// time that they have saved pays for this level.
const REMNANT_SHARE: usize = 4;
const REMNANT_LEVEL: Level = Level::new(6).unwrap();

/// A block's records and data, ready to be coded.
#[derive(Default)]
pub(crate) struct Filled {
    pub(crate) records: Vec<Record>,
    /// Starts with the block's data, and may be longer.
    pub(crate) buffer: Vec<u8>,
    pub(crate) errors: Vec<Error>,
}

pub(super) struct Coded {
    pub(super) number: u64,
    pub(super) catalog: Catalog,
    pub(super) data: Option<DataForm>,
    /// Sealed, if the archive is encrypted.
    pub(super) stored: Vec<u8>,
    pub(super) errors: Vec<Error>,
    pub(super) matched: Option<Matched>,
}

/// What a thread keeps from one block to the next.
#[derive(Default)]
pub(super) struct Tools {
    encoder: Option<Box<Encoder>>,
    remnant_encoder: Option<Box<Encoder>>,
    anchors: Vec<Anchor>,
}

/// What all blocks of an archive share.
#[derive(Clone)]
pub(super) struct Coding {
    pub(super) layout: Layout,
    method: Method,
    level: Level,
    settings: Settings,
    pub(super) run: Option<Arc<RunKey>>,
    pub(super) matcher: Option<Arc<Matcher>>,
    pub(super) inputs: Buffers,
    pub(super) outputs: Buffers,
}

impl Coding {
    pub(super) fn new(layout: Layout, method: Method, level: Level, settings: Settings) -> Self {
        let (inputs, outputs) = Default::default();
        Self { layout, method, level, settings, run: None, matcher: None, inputs, outputs }
    }

    /// Codes the block with this `number`.
    pub(super) fn code(
        &self,
        number: u64,
        block: Filled,
        tools: &mut Tools,
        meter: &Meter,
    ) -> Coded {
        let Filled { records, buffer, mut errors } = block;
        let mut catalog = Catalog { layout: self.layout, records };
        let len = catalog.expanded_len() as usize;
        let (own, matched) = match &self.matcher {
            Some(matcher) => {
                let (records, anchors) = (&mut catalog.records, &mut tools.anchors);
                let matched =
                    matcher.take_out_repeats(number, records, buffer, anchors, &mut errors);
                (Arc::clone(&matched.own), Some(matched))
            }
            None => (self.inputs.share(buffer, len), None),
        };
        let (own, mut stored) = ((*own).as_ref(), self.outputs.take());
        stored.clear();
        stored.reserve(own.len() + own.len() / 8);
        let data = (!own.is_empty()).then(|| {
            let is_remnant = self.method == Method::Lz && own.len() <= len / REMNANT_SHARE;
            let (encoder, level) =
                match is_remnant && (Level::DEFAULT..REMNANT_LEVEL).contains(&self.level) {
                    true => (&mut tools.remnant_encoder, REMNANT_LEVEL),
                    false => (&mut tools.encoder, self.level),
                };
            let encoder = encoder.get_or_insert_with(|| {
                Box::new(Encoder::new(self.method, level).with_settings(self.settings))
            });
            encoder.encode_metered(own, &mut stored, meter)
        });
        if let (Some(Matched { block: Some(block), .. }), Some(header)) = (&matched, &data) {
            block.note_coded(header.checksum, header.stored_len);
        }
        Coded { errors, matched, ..self.seal(number, catalog, data, stored) }
    }

    /// The block with this `number` and these stored bytes, which are sealed if the archive is encrypted.
    pub(super) fn seal(
        &self,
        number: u64,
        catalog: Catalog,
        data: Option<SectionHeader>,
        mut stored: Vec<u8>,
    ) -> Coded {
        let data = data.map(|header| {
            let key = self.run.clone().map(|run| DataKey { run, number });
            DataForm { header, key: key.inspect(|key| key.seal(&mut stored)) }
        });
        Coded { number, catalog, data, stored, errors: Vec::new(), matched: None }
    }
}
