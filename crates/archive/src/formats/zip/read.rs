//! A zip's members, in the order of its directory.

use std::io::Read;
use std::ops::Range;

use crc32fast::Hasher;
use pleat_format::limits;
use rawzip::CompressionMethod;

use super::directory::{Directory, Listed, Stored, number};
use super::headers::{LOCAL, LOCAL_LEN};
use super::methods::{CORRUPT, decoder_for};
use crate::formats::source::{Member, MemberReader, Part};
use crate::formats::stream::{Decoder, Step};
use crate::model::{EntryKind, Error, ForeignFault, Observer, Purpose, Warning};
use crate::runtime::{Budget, CAPACITY, Input, Reservation};

pub(crate) struct Reader<R> {
    pub(crate) input: Input<R>,
    members: std::vec::IntoIter<Listed>,
    /// Without it, a file's content is given as a hole, and nothing is decoded.
    wants_data: bool,
    /// What to tell before the first member.
    warnings: Vec<Warning>,
    /// The current member, until its content is asked for, and its path.
    content: Option<Stored>,
    path: Vec<u8>,
    obstacle: Option<Error>,
    open: Option<OpenFile>,
    /// The one that was used last.
    decoder: Option<(CompressionMethod, Box<dyn Decoder>)>,
    buffer: Vec<u8>,
    consumed: u64,
    budget: Budget,
    _memory: Reservation,
}

/// What is left of a member's content.
struct OpenFile {
    stored_len: u64,
    len: u64,
    crc: Hasher,
    expected_crc: u32,
}

impl<R: Read> Reader<R> {
    /// `input` must be able to seek.
    pub(crate) fn new(
        mut input: Input<R>,
        wants_data: bool,
        purpose: Purpose,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let Directory { members, extent: Range { start, end }, has_comments, memory } =
            Directory::read(&mut input, budget)?;
        let remarks = [(start > 0, "what stands in front of the zip"), (has_comments, "comments")];
        let remarks = remarks.into_iter().filter(|it| it.0 && purpose != Purpose::Read);
        let mut warnings: Vec<_> = remarks.map(|(_, what)| Warning::NotKept(what)).collect();
        input.move_to(end)?;
        warnings.extend((!input.skip_zeros()?).then_some(Warning::TrailingData(end)));
        Ok(Self {
            input,
            members: members.into_iter(),
            wants_data,
            warnings,
            content: None,
            path: Vec::new(),
            obstacle: None,
            open: None,
            decoder: None,
            buffer: vec![0; CAPACITY],
            consumed: 0,
            budget: budget.clone(),
            _memory: memory,
        })
    }

    /// Moves to the data, behind the local header. Of that, only the length counts.
    fn open(&mut self, content: &Stored) -> Result<OpenFile, Error> {
        let Stored { ref room, method, crc, stored_len, len, .. } = *content;
        self.input.move_to(room.start)?;
        let header = self.input.array::<LOCAL_LEN>()?.filter(|it| it.starts_with(LOCAL));
        let header = header.ok_or(Error::at(room.start, ForeignFault::ZipHeader))?;
        let start = self.input.offset() + number(&header[26..28]) + number(&header[28..30]);
        if start + stored_len > room.end {
            return Err(Error::at(room.start, ForeignFault::ZipHeader));
        }
        self.input.move_to(start)?;
        if !self.decoder.as_mut().is_some_and(|(last, it)| *last == method && it.restart()) {
            let new_decoder =
                decoder_for(method).ok_or(ForeignFault::ZipMethod(method.as_u16()))?;
            self.decoder = Some((method, new_decoder(&self.budget)?));
        }
        Ok(OpenFile { stored_len, len, crc: Hasher::new(), expected_crc: crc })
    }

    /// Decodes some of the current member. Returns false once all of it has been checked.
    fn decode(&mut self, take: impl FnOnce(&[u8])) -> Result<bool, Error> {
        if let Some(content) = self.content.take() {
            self.open = Some(self.open(&content)?);
        }
        let (Some(file), Some((method, decoder))) = (&mut self.open, &mut self.decoder) else {
            return Ok(false);
        };
        let bytes = self.input.peek(1)?;
        let bytes = &bytes[..file.stored_len.min(bytes.len() as u64) as usize];
        let Step { read, written, has_ended } = decoder.step(bytes, &mut self.buffer);
        let is_exhausted = bytes.is_empty() && written == 0;
        self.input.consume(read);
        self.consumed += read as u64;
        file.stored_len -= read as u64;

        // No more is given than the directory has announced, and the limits have allowed.
        let data = &self.buffer[..file.len.min(written as u64) as usize];
        file.len -= data.len() as u64;
        file.crc.update(data);
        take(data);
        // LZMA without an end mark cannot tell where it stops.
        let is_open_ended = *method == CompressionMethod::LZMA && file.len == 0;
        if !(is_open_ended || has_ended? || is_exhausted || written > data.len()) {
            return Ok(true);
        }
        let is_exact = file.len == 0 && (is_open_ended || written == data.len());
        match is_exact && file.crc.clone().finalize() == file.expected_crc {
            true => Ok(false),
            false => Err(CORRUPT.into()),
        }
    }

    fn read_target(&mut self) -> Result<Vec<u8>, Error> {
        let mut target = Vec::new();
        while self.decode(|bytes| target.extend(bytes))? {}
        Ok(target)
    }
}

impl<R: Read> MemberReader for Reader<R> {
    const HAS_DIRECTORY: bool = true;

    fn next_member(&mut self, observer: &mut dyn Observer) -> Result<Option<Member>, Error> {
        self.warnings.drain(..).for_each(|warning| observer.warning(warning));
        // Some services list the top directory as `/`. It is no attempt to leave the destination.
        let is_top = |it: &Listed| it.entry.path == b"/" && it.entry.kind == EntryKind::Directory;
        let Some(Listed { mut entry, content }) = self.members.find(|it| !is_top(it)) else {
            return Ok(None);
        };
        let (data_len, method) = (content.len, content.method);
        let fault = match entry.kind {
            EntryKind::Directory => None,
            _ if content.is_encrypted => Some(ForeignFault::ZipEncrypted),
            _ if decoder_for(method).is_none() => Some(ForeignFault::ZipMethod(method.as_u16())),
            EntryKind::Symlink(_) if data_len > limits::PATH as u64 => {
                Some(ForeignFault::ZipHeader)
            }
            _ => None,
        };
        self.path.clone_from(&entry.path);
        (self.content, self.open, self.obstacle) =
            (Some(content.clone()), None, fault.map(Error::from));
        if let EntryKind::Symlink(_) = entry.kind {
            match self.obstacle.take().map_or_else(|| self.read_target(), Err) {
                Ok(target) => entry.kind = EntryKind::Symlink(target),
                // It is listed as the file that holds the target.
                Err(error) => {
                    (entry.kind, self.obstacle, self.content) =
                        (EntryKind::File, Some(error), Some(content));
                }
            }
        }
        Ok(Some(Member { entry, data_len }))
    }

    fn obstacle(&mut self) -> Option<Error> {
        self.obstacle.take().filter(|_| self.wants_data).map(|error| error.naming(&self.path))
    }

    fn next_part(&mut self, take: impl FnOnce(Part<'_>)) -> Result<bool, Error> {
        if !self.wants_data {
            take(Part::Hole(self.content.take().map_or(0, |it| it.len)));
            return Ok(false);
        }
        self.decode(|bytes| take(Part::Data(bytes))).map_err(|error| error.naming(&self.path))
    }

    fn consumed(&self) -> u64 {
        self.consumed
    }

    fn spares_earlier_members(&self, _: &Error) -> bool {
        true
    }
}
