//! Files that repeat each other, through the real writer with small blocks.

use arbitrary::{Result, Unstructured};
use fastrand::Rng;
use pleat_archive::{Level, Method, Reach, Writer};
use pleat_fuzz::account::write_options;

use crate::readers::File;

const LONGEST_STRETCH: usize = 3000;

pub fn archive(choices: &mut Unstructured<'_>) -> Result<(Vec<u8>, Vec<File>)> {
    let mut options = write_options(*choices.choose(&[Method::Store, Method::Lz, Method::Rle])?);
    options.level = Level::new(choices.int_in_range(1..=9)?).expect("the level exists");
    options.block_size = Some(choices.int_in_range(1 << 10..=4 << 10)?);
    options.reach = *choices.choose(&[Reach::Near, Reach::Anywhere])?;
    let mut writer = Writer::new(Vec::new(), &options).expect("the options are valid");
    let (mut all, mut files) = (Vec::new(), Vec::new());
    for number in 0..choices.int_in_range(1..=4)? {
        let start = all.len();
        for _ in 0..choices.int_in_range(0..=6)? {
            add_stretch(choices, &mut all)?;
        }
        let path = format!("{number}").into_bytes();
        writer.add_file(path.clone(), &all[start..]).expect("the name is valid");
        files.push(File { path, content: Some(all[start..].into()) });
    }
    Ok((writer.finish().expect("a vector takes all").0, files))
}

/// Adds noise, a run, or a copy of earlier bytes that may have one changed.
fn add_stretch(choices: &mut Unstructured<'_>, all: &mut Vec<u8>) -> Result<()> {
    let (start, len) = (all.len(), choices.int_in_range(1..=LONGEST_STRETCH)?);
    match choices.int_in_range(0..=7)? {
        0 => all.resize(start + len, choices.arbitrary()?),
        kind @ 1..6 if start > 0 => {
            let from = choices.choose_index(start)?;
            (from..from + len).for_each(|at| all.push(all[at]));
            all[start + choices.choose_index(len)?] ^= u8::from(kind > 3);
        }
        _ => {
            all.resize(start + len, 0);
            Rng::with_seed(start as u64).fill(&mut all[start..]);
        }
    }
    Ok(())
}
