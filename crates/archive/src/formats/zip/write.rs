//! Writes a zip in one pass, deflated on all threads.
//!
//! A job is about one chunk of data: many small files, or a part of a large one. A file that lies in
//! one job has its sizes in its header, and is stored if it does not shrink. Any other has them in a
//! data descriptor.

use std::io::{self, BufWriter, Write};
use std::mem;
use std::ops::Range;

use crc32fast::Hasher;
use jiff::tz::TimeZone;
use pleat_format::path;
use rawzip::CompressionMethod;

use super::headers::{self, Header};
use crate::formats::counted::Counted;
use crate::formats::deflate::{self, CHUNK, Deflater, WINDOW};
use crate::model::{Action, Entry, EntryKind, Error, Level, Observer, PackOptions, Warning};
use crate::runtime::{Budget, CAPACITY, Pool, Reservation};

/// What one job has of one entry.
struct Segment {
    /// If the entry starts here.
    header: Option<Header>,
    /// Where its bytes are in the job's data.
    range: Range<usize>,
    is_last: bool,
}

/// Segments and their bytes. If the first goes on with a file, that file's window is in front of it.
#[derive(Default)]
struct Job {
    segments: Vec<Segment>,
    data: Vec<u8>,
}

/// A segment as it goes into the zip, with the checksum and the length of what it stands for.
struct Coded {
    segment: Segment,
    crc: Hasher,
    len: usize,
}

/// The segments of a job, and the bytes that their ranges now refer to.
type CodedJob = io::Result<(Vec<Coded>, Vec<u8>)>;

impl Job {
    fn code(self, level: Level) -> CodedJob {
        let (mut deflater, mut out) = (Deflater::new(level), Vec::new());
        let code = |mut segment: Segment| {
            let (data, start) = (&self.data[segment.range.clone()], out.len());
            let window =
                if segment.header.is_none() { &self.data[..segment.range.start] } else { &[] };
            let is_whole = segment.header.is_some() && segment.is_last;
            if !(is_whole && data.is_empty()) {
                deflater.chunk((window, data), segment.is_last, &mut out)?;
            }
            if is_whole && out.len() - start >= data.len() {
                out.truncate(start);
                out.extend_from_slice(data);
            } else if let Some(header) = &mut segment.header {
                (header.method, header.has_descriptor) = (CompressionMethod::DEFLATE, !is_whole);
            }
            let mut crc = Hasher::new();
            crc.update(data);
            Ok(Coded {
                segment: Segment { range: start..out.len(), ..segment },
                crc,
                len: data.len(),
            })
        };
        let coded = self.segments.into_iter().map(code).collect::<io::Result<_>>()?;
        Ok((coded, out))
    }
}

pub(crate) struct Writer<W: Write> {
    out: Counted<BufWriter<W>>,
    level: Level,
    zone: TimeZone,
    pool: Pool<(), CodedJob>,
    most_in_flight: usize,
    job: Job,
    /// What the job's headers take.
    job_weight: usize,
    /// How much of the open file has been given, and how much has been announced.
    given: u64,
    size: u64,
    /// The entry that is being written out, and its checksum so far.
    current: Option<(Header, Hasher)>,
    directory: Vec<u8>,
    entries: u64,
    memory: Reservation,
    /// Each kind of thing that is left out, and the first entry that has it.
    left_out: Vec<(&'static str, Vec<u8>)>,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(out: W, options: &PackOptions, budget: &Budget) -> Result<Self, Error> {
        Ok(Self {
            out: Counted { out: BufWriter::with_capacity(CAPACITY, out), len: 0 },
            level: options.write.level,
            zone: if options.reproducible.is_some() { TimeZone::UTC } else { TimeZone::system() },
            pool: Pool::new(budget.threads),
            most_in_flight: deflate::most_in_flight(budget)?,
            job: Job::default(),
            job_weight: 0,
            given: 0,
            size: 0,
            current: None,
            directory: Vec::new(),
            entries: 0,
            memory: budget.reserve(),
            left_out: Vec::new(),
        })
    }

    /// Adds anything but a regular file or a hard link, and says whether a zip has a place for it.
    pub(crate) fn add(&mut self, entry: &Entry) -> Result<bool, Error> {
        match &entry.kind {
            EntryKind::Directory if entry.path == path::ROOT => Ok(false),
            kind @ (EntryKind::Directory | EntryKind::Symlink(_)) => {
                self.begin(entry, kind.target().len() as u64)?;
                self.data(0, kind.target())?;
                self.end_file().map(|()| true)
            }
            _ => {
                self.leave_out("FIFOs and devices", entry);
                Ok(false)
            }
        }
    }

    /// Starts a file of `size` bytes or more. [`Self::data`] and [`Self::end_file`] follow.
    pub(crate) fn begin(&mut self, entry: &Entry, size: u64) -> Result<(), Error> {
        if !entry.metadata.attributes.is_empty() {
            self.leave_out("extended attributes and ACLs", entry);
        }
        let header = Header::new(entry, size, &self.zone)?;
        if (self.job.data.len() + self.job_weight) as u64 > (CHUNK as u64).saturating_sub(size) {
            self.submit(Job::default())?;
        }
        self.job_weight += header.weight();
        (self.given, self.size) = (0, size);
        let start = self.job.data.len();
        self.job.segments.push(Segment {
            header: Some(header),
            range: start..start,
            is_last: false,
        });
        Ok(())
    }

    /// Adds the file's bytes at `offset`, and zeros for any that have not come before them.
    pub(crate) fn data(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        static ZEROS: [u8; WINDOW] = [0; _];
        while self.given < offset {
            self.append(&ZEROS[..(offset - self.given).min(WINDOW as u64) as usize])?;
        }
        self.append(bytes)
    }

    /// Ends the file, with zeros for any bytes that were announced and have not come.
    pub(crate) fn end_file(&mut self) -> Result<(), Error> {
        self.data(self.size, &[])?;
        self.job.segments.last_mut().into_iter().for_each(|segment| segment.is_last = true);
        Ok(())
    }

    /// Tells of what was left out, and returns the length of the zip.
    pub(crate) fn finish(mut self, observer: &mut dyn Observer) -> Result<u64, Error> {
        self.submit(Job::default())?;
        self.drain_to(0)?;
        let end = headers::end(self.entries, self.out.len, self.directory.len() as u64);
        (self.out.write_all(&self.directory))
            .and_then(|()| self.out.write_all(&end))
            .and_then(|()| self.out.flush())
            .map_err(Action::Write.failed())?;
        for (what, path) in self.left_out {
            observer.warning(Warning::NotInZip { path, what });
        }
        Ok(self.out.len)
    }

    fn leave_out(&mut self, what: &'static str, entry: &Entry) {
        if self.left_out.iter().all(|(known, _)| *known != what) {
            self.left_out.push((what, entry.path.clone()));
        }
    }

    fn append(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        self.given += bytes.len() as u64;
        while let Job { segments, data } = &mut self.job
            && let Some(Segment { range, .. }) = segments.last_mut()
        {
            let (now, later) = bytes.split_at(bytes.len().min(CHUNK - range.len()));
            data.extend_from_slice(now);
            (range.end, bytes) = (data.len(), later);
            if later.is_empty() {
                break;
            }
            let rest = Segment { header: None, range: WINDOW..WINDOW, is_last: false };
            let mut window = Vec::with_capacity(WINDOW + CHUNK);
            window.extend_from_slice(&data[data.len() - WINDOW..]);
            self.submit(Job { segments: vec![rest], data: window })?;
        }
        Ok(())
    }

    fn submit(&mut self, next: Job) -> Result<(), Error> {
        let (job, level) = (mem::replace(&mut self.job, next), self.level);
        self.job_weight = 0;
        if !job.segments.is_empty() {
            self.pool.submit(move |()| job.code(level));
        }
        self.drain_to(self.most_in_flight - 1)
    }

    fn drain_to(&mut self, in_flight: usize) -> Result<(), Error> {
        while self.pool.len() > in_flight
            && let Some(result) = self.pool.next()
        {
            let write = |(segments, bytes): (Vec<_>, Vec<_>)| {
                segments.into_iter().try_for_each(|coded| self.write_out(coded, &bytes))
            };
            result.and_then(write).map_err(Action::Write.failed())?;
        }
        self.memory.resize(self.directory.len() as u64)
    }

    fn write_out(&mut self, Coded { segment, crc, len }: Coded, bytes: &[u8]) -> io::Result<()> {
        let is_first = segment.header.is_some();
        let begun = segment.header.map(|header| (header, Hasher::new()));
        let Some((mut header, mut whole_crc)) = begun.or(self.current.take()) else {
            return Ok(());
        };
        whole_crc.combine(&crc);
        header.crc = whole_crc.clone().finalize();
        header.len += len as u64;
        header.stored_len += segment.range.len() as u64;
        if is_first {
            header.offset = self.out.len;
            self.out.write_all(&header.local())?;
        }
        self.out.write_all(&bytes[segment.range])?;
        if !segment.is_last {
            self.current = Some((header, whole_crc));
            return Ok(());
        } else if header.has_descriptor {
            self.out.write_all(&header.descriptor())?;
        }
        header.put_central(&mut self.directory);
        self.entries += 1;
        Ok(())
    }
}
