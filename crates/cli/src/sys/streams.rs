//! Standard streams. They are shared with other processes, and any of those can make them
//! non-blocking at any time. Changing that back would disturb them in turn.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::thread;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;

/// A standard stream as a file: no line buffering, and few wake-ups if it is a pipe.
pub(crate) fn unbuffered(stream: impl AsFd) -> io::Result<File> {
    super::native::enlarge_pipe(&stream);
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Reads or writes without a buffer, and waits while the stream is not ready.
#[derive(Clone, Copy)]
pub(crate) struct Blocking<T>(pub(crate) T);

impl<T: AsFd> Blocking<T> {
    fn when_ready(
        &self,
        event: PollFlags,
        mut call: impl FnMut(&T) -> Result<usize, Errno>,
    ) -> io::Result<usize> {
        loop {
            match call(&self.0) {
                Err(Errno::AGAIN) => {}
                result => return Ok(result?),
            }
            if poll(&mut [PollFd::new(&self.0, event)], None).is_err() {
                thread::sleep(Duration::from_millis(1));
            }
        }
    }
}

impl<T: AsFd> Read for Blocking<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.when_ready(PollFlags::IN, |it| rustix::io::read(it, &mut *buffer))?;
        if count == 0 {
            super::die_if_signalled();
        }
        Ok(count)
    }
}

impl<T: AsFd> Write for Blocking<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::OUT, |it| rustix::io::write(it, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Standard output, for listings and reports.
pub(crate) struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Blocking(io::stdout()).write(bytes)
    }

    /// NFS and quotas may report a failed write only when a handle is closed, and any will do.
    fn flush(&mut self) -> io::Result<()> {
        super::close(io::stdout().as_fd().try_clone_to_owned()?.into())
    }
}
