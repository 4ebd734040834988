//! Writes the frozen archives that have a recipe and no file yet. It never replaces one.

mod content;
mod recipes;

use std::error::Error;
use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;

use pleat_archive::{
    Archive, EntryKind, Keys, Observer, PackOptions, ReadOptions, StreamWriter, UpdateOptions,
    WriteOptions, Writer, pack, update, update_stream,
};
use pleat_testing::craft::take_apart;
use pleat_testing::item::Item;
use pleat_testing::sealing;

use recipes::{PACKED_AT, PAGE, Part};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    for recipe in recipes::all() {
        let path = recipes::directory().join(recipe.to_string());
        if !path.exists() {
            let mut bytes = Vec::new();
            recipe.parts.iter().try_for_each(|part| write(part, &recipe.options, &mut bytes))?;
            File::create_new(&path)?.write_all(&bytes)?;
            println!("{recipe}: {} bytes", bytes.len());
        }
    }
    Ok(())
}

fn write(part: &Part, options: &WriteOptions, out: &mut Vec<u8>) -> Result<()> {
    match part {
        Part::Stream(item) => {
            let mut writer = StreamWriter::new(out, options)?;
            writer.write_all(&item.content)?;
            writer.finish(&mut ())?;
        }
        Part::Entries(items) => {
            let mut writer = Writer::new(out, options)?;
            items.iter().try_for_each(|item| writer.add(item.entry.clone(), &item.content[..]))?;
            writer.finish()?;
        }
        Part::Files(items) => {
            let scratch = tempfile::tempdir()?;
            let names = items.iter().map(|item| create(scratch.path(), item));
            let mut packing = PackOptions::default();
            (packing.directory, packing.write) = (scratch.path().into(), options.clone());
            (packing.lone_file, packing.reproducible) = (true, Some(PACKED_AT));
            pack(names.collect::<Result<Vec<_>>>()?, out, &packing, &mut ())?;
        }
        Part::Snapshots(parts) => out.extend(snapshots(parts, options)?),
        Part::Salvaged(items) => {
            let mut intact = Vec::new();
            write(&Part::Entries(items.clone()), options, &mut intact)?;
            let mut frames = take_apart(&intact);
            *frames[2].last_mut().ok_or("an empty frame")? ^= 1;
            let (damaged, mut reading) = (frames.concat(), ReadOptions::default());
            reading.keep_broken = true;
            let mut writer = Writer::new(out, options)?;
            let archive = Archive::from_reader(&damaged[..]).with_options(reading);
            writer.append_archive(archive, &mut GoesOn)?;
            writer.finish()?;
        }
    }
    Ok(())
}

fn snapshots(parts: &[Part], write: &WriteOptions) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir()?;
    let (archive, mut before) = (scratch.path().join("archive"), &[][..]);
    let pack = PackOptions::default().directory(scratch.path()).write(write.clone());
    let keys = if write.encryption.is_some() { sealing::keys() } else { Keys::default() };
    let mut options = UpdateOptions::default().pack(pack).keys(keys).force(true).time(PACKED_AT);
    for part in parts {
        match part {
            Part::Stream(item) => update_stream(&archive, &item.content[..], &options, &mut ())?,
            Part::Files(items) => {
                // Files that stay are left as they are, so that snapshots share their records.
                let name = |item: &Item| String::from_utf8_lossy(&item.entry.path).into_owned();
                for gone in before.iter().filter(|item| !items.contains(item)) {
                    fs::remove_file(scratch.path().join(name(gone)))?;
                }
                for new in items.iter().filter(|item| !before.contains(item)) {
                    create(scratch.path(), new)?;
                }
                (before, options.pack.reproducible) = (items, Some(PACKED_AT));
                update(&archive, items.iter().map(name), &options, &mut ())?
            }
            _ => return Err("that is no snapshot".into()),
        };
    }
    Ok(fs::read(archive)?)
}

struct GoesOn;

impl Observer for GoesOn {
    fn error(&mut self, _: pleat_archive::Error) -> std::result::Result<(), pleat_archive::Error> {
        Ok(())
    }
}

/// Makes a file or a hard link, and returns its name.
fn create<'a>(directory: &Path, Item { entry, content }: &'a Item) -> Result<&'a str> {
    let name = str::from_utf8(&entry.path)?;
    if let EntryKind::HardLink(target) = &entry.kind {
        fs::hard_link(directory.join(str::from_utf8(target)?), directory.join(name))?;
        return Ok(name);
    }
    let file = File::create_new(directory.join(name))?;
    file.set_len(entry.size)?;
    file.set_permissions(Permissions::from_mode(entry.metadata.mode))?;
    for (offset, page) in (0..).step_by(PAGE).zip(content.chunks(PAGE)) {
        if page != [0; PAGE] {
            file.write_all_at(page, offset)?;
        }
    }
    Ok(name)
}
