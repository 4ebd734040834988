//! Archives with references that no writer would choose. Most are valid, and the rest nearly so.

use arbitrary::{Result, Unstructured};
use pleat_format::Metadata;
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::frame::FrameKind;
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::reference::{DeclaredReach, Reference, References, SourceBlock};
use pleat_fuzz::builder::Builder;
use pleat_fuzz::section::Section;

const MOST_BLOCKS: u8 = 8;

struct Inventor<'a, 'b> {
    choices: &'a mut Unstructured<'b>,
    builder: Builder,
    /// The blocks so far that have data, with it. Those before a join stay, as wrong sources.
    earlier: Vec<(SourceBlock, Vec<u8>)>,
    /// The continuation that the next block starts with.
    open: Option<(Vec<u8>, Piece)>,
    names: u8,
    /// Changes with every byte of own data, so that a byte from the wrong place shows.
    noise: fastrand::Rng,
}

pub fn archive(choices: &mut Unstructured<'_>) -> Result<Vec<u8>> {
    let (builder, noise) = (Builder::default(), fastrand::Rng::with_seed(1));
    let mut it = Inventor { choices, builder, earlier: Vec::new(), open: None, names: 0, noise };
    it.add_reach()?;
    for left in (0..it.choices.int_in_range(2..=MOST_BLOCKS)?).rev() {
        it.add_block(left > 0)?;
        match it.choices.arbitrary()? {
            255_u8 => it.add_reach()?,
            254 => it.builder.frame(FrameKind(u8::MAX), vec![0; 9]),
            250..254 if it.open.is_none() => {
                it.builder.end();
                it.add_reach()?;
            }
            _ => {}
        }
    }
    it.builder.end();
    Ok(it.builder.bytes)
}

impl Inventor<'_, '_> {
    fn one_in(&mut self, cases: u8) -> Result<bool> {
        Ok(self.choices.int_in_range(1..=cases)? == cases)
    }

    fn add_reach(&mut self) -> Result<()> {
        let reach = match self.choices.arbitrary()? {
            255_u8 => return Ok(()),
            short @ 1..100 => DeclaredReach(short.into()),
            _ => DeclaredReach::ANYWHERE,
        };
        self.builder.frame(FrameKind::REACH, reach.to_bytes());
        Ok(())
    }

    fn name(&mut self) -> Vec<u8> {
        self.names += 1;
        format!("{:02}", self.names).into()
    }

    fn add_block(&mut self, may_go_on: bool) -> Result<()> {
        let (mut records, mut own) = (Vec::new(), Vec::new());
        for left in (0..self.choices.int_in_range(1..=3)?).rev() {
            let (path, mut piece) =
                self.open.take().unwrap_or_else(|| (self.name(), Piece::default()));
            self.fill(&mut piece, &mut own)?;
            if left == 0 && may_go_on && self.one_in(3)? {
                self.open = Some((path.clone(), piece.split()));
            }
            let has_twin = piece.resumes_at.is_none() && self.one_in(8)?;
            records.push(Record::new(path, RecordKind::File(piece), Metadata::default()));
            if has_twin {
                records.push(Record::new(self.name(), RecordKind::Twin, Metadata::default()));
            }
        }
        let mut catalog = Catalog { layout: Layout::Tree, records }.to_bytes();
        if self.one_in(24)? {
            // From the end, where the references are.
            let at = catalog.len() - 1 - self.choices.choose_index(catalog.len())?;
            catalog[at] ^= self.choices.arbitrary::<u8>()?;
        }
        let sections = [&catalog, &own].into_iter().filter(|bytes| !bytes.is_empty());
        let body = sections.flat_map(|bytes| Section::stored(bytes).to_bytes()).collect();
        let (position, checksum) = (self.builder.position(), crc32fast::hash(&own));
        self.builder.block(&catalog, body);
        if !own.is_empty() {
            self.earlier.push((SourceBlock { position, data_len: own.len(), checksum }, own));
        }
        Ok(())
    }

    /// Gives a piece own data, holes and references.
    fn fill(&mut self, piece: &mut Piece, own: &mut Vec<u8>) -> Result<()> {
        let (mut data, mut list) = (Vec::new(), Vec::new());
        for _ in 0..self.choices.int_in_range(0..=5)? {
            match self.choices.int_in_range(0..=7)? {
                0 => piece.add_hole(self.choices.int_in_range(1..=200)?),
                1..5 if !self.earlier.is_empty() => list.push(self.refer(&mut data)?),
                _ => {
                    let mut bytes = vec![0; self.choices.int_in_range(1..=32)?];
                    self.noise.fill(&mut bytes);
                    data.extend(&bytes);
                    own.extend(bytes);
                }
            }
            piece.data_len = data.len();
        }
        let references = References { list, checksum: Some(crc32fast::hash(&data)) };
        piece.references = (!references.list.is_empty()).then(|| references.into());
        piece.has_unread_bytes = self.one_in(64)?;
        Ok(())
    }

    /// Adds some earlier bytes to `data`, and returns a reference that usually names them.
    fn refer(&mut self, data: &mut Vec<u8>) -> Result<Reference> {
        let (source, bytes) = self.choices.choose(&self.earlier)?;
        let offset = self.choices.choose_index(bytes.len())?;
        let len = self.choices.int_in_range(1..=bytes.len() - offset)?;
        let mut reference = Reference { at: data.len(), len, source: *source, offset };
        data.extend(&bytes[reference.origin()]);
        match self.choices.arbitrary()? {
            255_u8 => reference.source.position = self.choices.int_in_range(0..=1000)?,
            254 => reference.source.position = self.builder.position(),
            253 => reference.source.data_len = self.choices.arbitrary::<u8>()?.into(),
            252 => reference.source.checksum ^= 1,
            251 => reference.offset += 1,
            _ => {}
        }
        Ok(reference)
    }
}
