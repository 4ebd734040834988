//! One file alone, from a file and from a pipe, for the cases that say what that gives.

use std::io::{Cursor, Read};
use std::process::Command;

use pleat_archive::{Archive, Cause, Error, IndexedArchive};
use pleat_testing::Running;
use pleat_testing::reading::assert_all;

use crate::case::{Case, Member};
use crate::{CASES, EXPORTED};

fn compare(found: Result<Vec<u8>, Error>, expected: &Result<Vec<u8>, Cause>) -> Result<(), String> {
    let found = found.map_err(|error| error.cause().clone());
    if found == *expected { Ok(()) } else { Err(format!("found {found:?}, not {expected:?}")) }
}

fn read_indexed(archive: &[u8], path: &str) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let mut content = Vec::new();
    IndexedArchive::new(archive.to_vec())?.by_name(path)?.read_to_end(&mut content)?;
    Ok(content)
}

fn with_members() -> impl Iterator<Item = &'static Case> {
    CASES.iter().filter(|case| !case.members.is_empty())
}

#[test]
fn the_library_gives_each_outcome() {
    assert_all(with_members(), |Case { archive, members, .. }| {
        members.iter().try_for_each(|Member { path, from_pipe, from_file }| {
            let piped = Archive::from_reader(&archive[..]).read_member(&path[..]);
            compare(piped, from_pipe).map_err(|why| format!("{path} from a pipe: {why}"))?;
            let sought =
                Archive::from_seekable(Cursor::new(archive)).unwrap().read_member(&path[..]);
            compare(sought, from_file).map_err(|why| format!("{path} from a file: {why}"))?;
            // This walks through all the catalogs, as a reader on a pipe does.
            match read_indexed(archive, path) {
                found if found.as_ref().ok() == from_pipe.as_ref().ok() => Ok(()),
                found => Err(format!("{path} by name: found {found:?}")),
            }
        })
    });
}

#[test]
fn the_tool_gives_each_outcome() {
    for case in with_members() {
        for Member { path, from_pipe, from_file } in &case.members {
            let inputs = [("-".into(), &case.archive[..]), (case.to_string(), &[])];
            for ((name, input), expected) in inputs.into_iter().zip([from_pipe, from_file]) {
                let mut command = Command::new(env!("CARGO_BIN_EXE_unpleat"));
                command.current_dir(&*EXPORTED).env_clear().args(["-c", "--member", path, &name]);
                let outcome = Running::start(command).finish(input);
                match expected {
                    Ok(content) => outcome.ok().prints(content),
                    Err(cause) => outcome.fails(&cause.to_string()),
                };
            }
        }
    }
}
