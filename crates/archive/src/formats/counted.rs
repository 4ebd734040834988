use std::io::{self, Write};

/// An output that knows its length.
pub(super) struct Counted<W> {
    pub(super) out: W,
    pub(super) len: u64,
}

impl<W: Write> Write for Counted<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&count| self.len += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
