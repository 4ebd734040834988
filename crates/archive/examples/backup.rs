//! Packs a directory and a note of its own into an archive with parity: `backup DIRECTORY OUT`.

use std::fs::File;
use std::io::Write;
use std::time::SystemTime;

use pleat_archive::{Metadata, Parity, WriteOptions, Writer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<_> = std::env::args_os().skip(1).collect();
    let [directory, out] = &args[..] else { return Err("usage: backup DIRECTORY OUT".into()) };

    let options = WriteOptions::default().parity(Parity::from_percent(5));
    let mut writer = Writer::new(File::create_new(out)?, &options)?;
    writer.start_file("ORIGIN", Metadata::new(0o644, SystemTime::now().into()))?;
    writeln!(writer, "{}", std::path::absolute(directory)?.display())?;
    writer.append_dir_all("files", directory)?;

    let (file, summary) = writer.finish()?;
    file.sync_all()?;
    println!("{} entries in {} bytes", summary.entries, summary.archive_bytes);
    Ok(())
}
