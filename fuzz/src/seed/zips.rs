//! Seeds for the readers of zip, xz, zstd and bzip2.

use std::io::Read;

use bzip2::read::BzEncoder;
use fastrand::Rng;
use liblzma::read::XzEncoder;
use pleat_archive::foreign::Target;
use pleat_archive::{
    Archive, Entry, EntryKind, Error, Metadata, Owner, PackOptions, Timestamp, WriteOptions, Writer,
};
use pleat_fuzz::input::packing;

use crate::{Inputs, behind, data};

/// A small tree, in another format.
fn tree(format: Target) -> Result<Vec<u8>, Error> {
    let mut metadata = Metadata::new(0o755, Timestamp { seconds: 1 << 30, nanoseconds: 500 });
    metadata.owner = Some(Owner::default().into());
    let entry = |path: &str, kind| Entry::new(path, kind, metadata.clone());
    let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
    writer.add(entry("d", EntryKind::Directory), &[][..])?;
    writer.add(entry("d/é", EntryKind::File), &data::text(300)[..])?;
    writer.add(entry("d/link", EntryKind::Symlink("é".into())), &[][..])?;
    writer.add(entry("noise", EntryKind::File), &data::noise(40, &mut Rng::with_seed(1))[..])?;
    let (archive, mut out) = (writer.into_inner()?, Vec::new());
    Archive::from_reader(&archive[..]).convert_to(
        &mut out,
        format,
        &PackOptions::default(),
        &mut (),
    )?;
    Ok(out)
}

fn streams(plain: &[u8]) -> [Vec<u8>; 3] {
    let [mut bzip2, mut xz, mut zstd] = [(); 3].map(|()| Vec::with_capacity(plain.len() + 100));
    BzEncoder::new(plain, bzip2::Compression::fast())
        .read_to_end(&mut bzip2)
        .expect("bytes compress");
    XzEncoder::new(plain, 0).read_to_end(&mut xz).expect("bytes compress");
    zstd_safe::compress(&mut zstd, plain, 1).expect("bytes compress");
    [bzip2, xz, zstd]
}

pub(crate) fn inputs() -> Inputs {
    let [zip, tar] = [Target::Zip, Target::Tar].map(|it| tree(it).expect("a tree converts"));
    let zips = [[b"#!/bin/sh\n", &zip[..]].concat(), zip];
    let plain = [Vec::new(), data::text(500), tar];
    let single: Inputs = plain.iter().flat_map(|it| streams(it)).collect();
    let joined: Inputs = single.iter().map(|it| [it, &[0; 4][..], it].concat()).collect();
    let packed = [&zips[..], &single, &joined].concat();
    [
        behind(packing::PACKED, &packed),
        behind(packing::ZIP, &zips),
        behind(packing::IN_BZIP2, &plain),
    ]
    .concat()
}
