//! A file on a server that has ranges: the parts that were fetched last, and those that come next.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use pleat_archive::ReadAt;

use super::client::CONNECTIONS;
use super::download::{Download, Resource};
use super::fault::Fault;
use super::lock;
use super::plan::{FIRST_GUESS, Plan, SharedPlan};
use crate::sys::footprint;

/// The memory holds this many of the longest parts. Half of it is for those that come next.
const PARTS_IN_MEMORY: u64 = 8;

/// The bytes of one request. The first thread to need them fetches them while any others wait.
struct Part {
    range: Range<u64>,
    bytes: OnceLock<Result<Vec<u8>, Fault>>,
}

impl Part {
    fn bytes(&self, resource: &Arc<Resource>) -> &Result<Vec<u8>, Fault> {
        self.bytes.get_or_init(|| Download::new(resource, Some(self.range.clone())).collect())
    }
}

fn memory_of(range: &Range<u64>) -> u64 {
    footprint((range.end - range.start) as usize) as u64
}

/// Parts that do not overlap, by their starts, each with the time of its last use.
#[derive(Default)]
struct Cache {
    parts: BTreeMap<u64, (Arc<Part>, u64)>,
    clock: u64,
    memory: u64,
}

impl Cache {
    /// The part that holds `offset`. That counts as a use.
    fn get(&mut self, offset: u64) -> Option<Arc<Part>> {
        let (_, (part, used)) = self.parts.range_mut(..=offset).next_back()?;
        part.range.contains(&offset).then(|| {
            self.clock += 1;
            *used = self.clock;
            Arc::clone(part)
        })
    }

    fn insert(&mut self, part: Part) -> Arc<Part> {
        let part = Arc::new(part);
        (self.clock, self.memory) = (self.clock + 1, self.memory + memory_of(&part.range));
        self.parts.insert(part.range.start, (Arc::clone(&part), self.clock));
        part
    }

    /// Makes parts for what is missing of `range`, and adds them to `new`.
    fn cover(&mut self, Range { mut start, end }: Range<u64>, new: &mut Vec<Arc<Part>>) {
        while start < end {
            let part = self.get(start).unwrap_or_else(|| {
                let end = self.parts.range(start..end).next().map_or(end, |(&next, _)| next);
                let part = self.insert(Part { range: start..end, bytes: OnceLock::new() });
                new.push(Arc::clone(&part));
                part
            });
            start = part.range.end;
        }
    }

    fn remove(&mut self, start: u64) {
        self.memory -= self.parts.remove(&start).map_or(0, |(part, _)| memory_of(&part.range));
    }

    fn shrink_to(&mut self, memory: u64) {
        while self.memory > memory
            && let Some((&oldest, _)) = self.parts.iter().min_by_key(|(_, (_, used))| used)
        {
            self.remove(oldest);
        }
    }
}

pub(super) struct Ranges {
    resource: Arc<Resource>,
    pub(super) size: u64,
    pub(super) memory: u64,
    pub(super) plan: Arc<SharedPlan>,
    cache: Mutex<Cache>,
}

impl Ranges {
    /// `head` is the start of the file.
    pub(super) fn new(resource: Arc<Resource>, size: u64, head: Vec<u8>, memory: u64) -> Self {
        let longest = (memory / PARTS_IN_MEMORY).max(FIRST_GUESS);
        let mut cache = Cache::default();
        cache.insert(Part { range: 0..head.len() as u64, bytes: Ok(head).into() });
        let plan = Arc::new(SharedPlan(Mutex::new(Plan::new(size, longest))));
        Self { resource, size, memory: longest * PARTS_IN_MEMORY, plan, cache: Mutex::new(cache) }
    }

    /// The part that holds `offset`, and the new ones that will be needed after it.
    fn parts_for(&self, offset: u64) -> (Arc<Part>, Vec<Arc<Part>>) {
        let (mut plan, mut cache) = (lock(&self.plan.0), lock(&self.cache));
        let (mut new, mut ahead) = (Vec::new(), 0);
        for range in plan.upcoming(offset, cache.get(offset).is_some()).take(CONNECTIONS) {
            ahead += memory_of(&range);
            if ahead > self.memory / 2 && range.start > offset {
                break;
            }
            // What lies before the byte is fetched only if it comes in the same request.
            let before = cache.parts.range(..=offset).next_back().map(|(_, it)| &it.0.range);
            let start = before.map_or(0, |before| before.end.min(offset)).max(range.start);
            cache.cover(start..range.end, &mut new);
        }
        let part = cache.get(offset).expect("the first range holds the offset");
        new.retain(|other| !Arc::ptr_eq(other, &part));
        cache.shrink_to(self.memory);
        (part, new)
    }

    pub(super) fn read(&self, buffer: &mut [u8], offset: u64) -> Result<usize, Fault> {
        if offset >= self.size {
            return Ok(0);
        }
        let ((part, next), resource) = (self.parts_for(offset), &self.resource);
        for part in next {
            let resource = Arc::clone(resource);
            // Without a thread, the part is fetched when it is needed.
            drop(std::thread::Builder::new().spawn(move || _ = part.bytes(&resource)));
        }
        match part.bytes(resource) {
            Ok(bytes) => {
                let rest = &bytes[(offset - part.range.start) as usize..];
                let count = rest.len().min(buffer.len());
                buffer[..count].copy_from_slice(&rest[..count]);
                Ok(count)
            }
            Err(fault) => {
                // A mount outlasts the failure, and a later read may succeed.
                lock(&self.cache).remove(part.range.start);
                Err(fault.clone())
            }
        }
    }
}

impl ReadAt for Ranges {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        Ok(self.read(buffer, offset)?)
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }
}
