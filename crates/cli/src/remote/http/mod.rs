//! Reads a file from a web server: in ranges where it has them, and otherwise as a pipe.
//!
//! ranges (a cache, filled by the plan) → download (resumes) → answer (checks) → client (redirects)

mod answer;
mod client;
mod download;
mod fault;
mod plan;
mod proxy;
mod ranges;

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pleat_archive::{ReadAt, ReadOptions, SIGNATURE};

use super::url::Url;
use answer::Answer;
use client::Client;
use download::{Download, Resource, Retries};
use fault::Fault;
use plan::FIRST_GUESS;
use ranges::Ranges;

/// The memory for fetched bytes, and the most that they get of a limit.
const MEMORY: u64 = 32 << 20;
const SHARE_OF_LIMIT: u64 = 4;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

enum Access {
    /// With the position.
    Ranges(Arc<Ranges>, u64),
    Whole(Box<Download>),
}

pub(crate) struct Remote {
    access: Access,
    /// A reader goes on past a failed read as it would past a bad sector. Each of its later reads
    /// must not cost all the retries again.
    failure: Option<Fault>,
}

impl Remote {
    pub(crate) fn open(url: &Path, memory_limit: Option<u64>) -> io::Result<Self> {
        let url = Url::parse(url.as_os_str().as_encoded_bytes()).ok_or(Fault::Url)?;
        let memory = memory_limit.map_or(MEMORY, |limit| MEMORY.min(limit / SHARE_OF_LIMIT));
        Ok(Self { access: Access::open(Client::new(url)?, memory)?, failure: None })
    }

    pub(crate) fn random_access(&self) -> Option<Arc<dyn ReadAt>> {
        match &self.access {
            Access::Ranges(ranges, _) => Some(ranges.clone()),
            Access::Whole(_) => None,
        }
    }

    /// Has the library tell what it will read, and leave memory for that.
    pub(crate) fn adapt(&self, options: &mut ReadOptions) {
        if let Access::Ranges(ranges, _) = &self.access {
            options.prefetcher = Some(ranges.plan.clone());
            if let Some(limit) = &mut options.resources.memory_limit {
                *limit -= ranges.memory.min(*limit / SHARE_OF_LIMIT);
            }
        }
    }
}

impl Access {
    /// The first request shows whether the server has ranges, and how long the file is.
    fn open(client: Client, memory: u64) -> Result<Self, Fault> {
        let mut retries = Retries::default();
        let answer = loop {
            match Answer::get(&client, Some(&(0..FIRST_GUESS)), None) {
                Ok(answer) => break answer,
                Err(fault) if fault.is_absence() => return Err(fault),
                Err(fault) => retries.after(fault, &client)?,
            }
        };
        let resource = Arc::new(Resource { client, version: answer.version.clone() });
        let mut whole = Box::new(Download::new(&resource, None));
        match (&answer.range, answer.version.size) {
            (None, _) => whole.take(answer)?,
            (Some(_), None) => {}
            (Some(_), Some(size)) => {
                let mut head = Download::new(&resource, Some(0..size.min(FIRST_GUESS)));
                head.take(answer)?;
                let head = head.collect()?;
                // A pleat archive's own checksums show if it is made of two versions.
                if resource.version.has_validator() || head.starts_with(&SIGNATURE) {
                    return Ok(Self::Ranges(
                        Arc::new(Ranges::new(resource, size, head, memory)),
                        0,
                    ));
                }
            }
        }
        Ok(Self::Whole(whole))
    }
}

impl Read for Remote {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = match (&self.failure, &mut self.access) {
            (Some(fault), _) => Err(fault.clone()),
            (None, Access::Whole(download)) => download.read(buffer),
            (None, Access::Ranges(ranges, position)) => {
                ranges.read(buffer, *position).inspect(|&count| *position += count as u64)
            }
        };
        Ok(read.inspect_err(|fault| self.failure = Some(fault.clone()))?)
    }
}

impl Seek for Remote {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let Access::Ranges(ranges, position) = &mut self.access else {
            return Err(io::ErrorKind::NotSeekable.into());
        };
        let found = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(distance) => ranges.size.checked_add_signed(distance),
            SeekFrom::Current(distance) => position.checked_add_signed(distance),
        };
        found.inspect(|&found| *position = found).ok_or(io::ErrorKind::InvalidInput.into())
    }
}
