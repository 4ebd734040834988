//! Reading an archive to its end, on one thread and under a memory cap.

use std::io::Cursor;
use std::num::NonZeroUsize;

use pleat_archive::{
    Archive, Entry, Error, Observer, ReadOptions, Resources, Summary, WriteOptions,
};
use pleat_format::Method;

const MEMORY_LIMIT: u64 = 32 << 20;

/// All that an operation reported. It goes on after every error that allows it to.
#[derive(Debug, Default, PartialEq)]
pub struct Account {
    pub entries: Vec<Entry>,
    pub errors: Vec<Error>,
}

impl Account {
    pub fn of(operation: impl FnOnce(&mut Self) -> Result<Summary, Error>) -> Self {
        let mut account = Self::default();
        let ending = operation(&mut account).err();
        account.errors.extend(ending);
        account
    }
}

impl Observer for Account {
    fn entry(&mut self, entry: &Entry) {
        self.entries.push(entry.clone());
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.errors.push(error);
        Ok(())
    }

    /// Gives both answers by turns.
    fn may_replace(&mut self, _path: &[u8]) -> bool {
        self.entries.len().is_multiple_of(2)
    }
}

pub fn resources() -> Resources {
    let mut resources = Resources::default();
    resources.threads = Some(NonZeroUsize::MIN);
    resources.memory_limit = Some(MEMORY_LIMIT);
    resources
}

pub fn read_options() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.resources = resources();
    options
}

/// The smallest blocks, so that a short input fills several.
pub fn write_options(method: Method) -> WriteOptions {
    let mut options = WriteOptions::default();
    options.method = method;
    options.block_size = Some(1 << 10);
    options.resources = resources();
    options
}

pub fn streaming<'a>(bytes: &'a [u8], options: &ReadOptions) -> Archive<Cursor<&'a [u8]>> {
    Archive::from_reader(Cursor::new(bytes)).with_options(options.clone())
}

pub fn seeking<'a>(bytes: &'a [u8], options: &ReadOptions) -> Archive<Cursor<&'a [u8]>> {
    let archive = Archive::from_seekable(Cursor::new(bytes)).expect("a cursor seeks");
    archive.with_options(options.clone())
}
