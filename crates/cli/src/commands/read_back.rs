//! Decodes what was written, because it is about to become the only copy.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::Path;

use pleat_archive::foreign::Decompressor;
use pleat_archive::{Archive, ReadOptions, Summary};

use crate::args::Args;
use crate::files::output::Output;
use crate::ui::failure::Failure;

/// `lone` is the input, if the output holds nothing but that file's bytes.
pub(crate) fn read_back(
    output: &Output,
    written: &Summary,
    lone: Option<&Path>,
    args: &Args,
) -> Result<(), Failure> {
    let (name, mut file) = (&output.name, output.as_file());
    file.rewind().map_err(Failure::io(name, "read"))?;
    let mut options = args.whole_read_options();
    options.lone_only = lone.is_some();
    options.other_formats = args.packing.target().is_some();
    if let Some(input) = lone.filter(|_| options.other_formats) {
        return compare(file, input, &options).map_err(Failure::io(name, "read it back"));
    }
    match Archive::from_seekable(file).and_then(|it| it.with_options(options).verify(&mut ())) {
        Ok(read) if read.content_bytes == written.content_bytes => Ok(()),
        Ok(_) => Err(Failure::error(name, "does not read back at its full length")),
        Err(error) => Err(Failure::error(name, format_args!("does not read back: {error}"))),
    }
}

/// Decompresses `written` and compares it with the file at `original`, byte for byte, because
/// compress has no checksum.
fn compare(written: &File, original: &Path, options: &ReadOptions) -> io::Result<()> {
    let mut expected = Expected(BufReader::with_capacity(128 << 10, File::open(original)?));
    Decompressor::new(written, options)?.write_contents(&mut expected, &mut ())?;
    if expected.0.fill_buf()?.is_empty() {
        Ok(())
    } else {
        Err(io::Error::other("it is too short"))
    }
}

/// Accepts only the bytes of a file.
struct Expected(BufReader<File>);

impl Write for Expected {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let expected = self.0.fill_buf()?;
        let len = expected.len().min(bytes.len());
        if len == 0 || expected[..len] != bytes[..len] {
            return Err(io::Error::other("it differs from the input"));
        }
        self.0.consume(len);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
