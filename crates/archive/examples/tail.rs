//! Prints the last KiB of some files, and decodes only the blocks for that: `tail ARCHIVE PATH...`.

use std::io::{self, Seek, SeekFrom};

use pleat_archive::IndexedArchive;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut args = std::env::args_os().skip(1);
    let archive = IndexedArchive::open(args.next().ok_or("usage: tail ARCHIVE PATH...")?)?;
    for path in args {
        let mut file = archive.by_name(path.as_encoded_bytes())?;
        file.seek(SeekFrom::Start(file.size().saturating_sub(1024)))?;
        io::copy(&mut file, &mut io::stdout())?;
    }
    Ok(())
}
