//! `Archive::extract_file`, as a program uses it.

use std::os::unix::fs::MetadataExt;

use pleat_archive::{
    Archive, Cause, Error, ExtractOptions, Observer, Overwrite, ReadOptions, Summary, Warning,
};
use pleat_testing::{Sandbox, noise};

/// Lets errors pass.
#[derive(Default)]
struct Heard {
    warnings: Vec<Warning>,
    errors: usize,
}

impl Observer for Heard {
    fn warning(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    fn error(&mut self, _: Error) -> Result<(), Error> {
        self.errors += 1;
        Ok(())
    }
}

/// Restores the archive `a` as `new`.
fn restore(
    sandbox: &Sandbox,
    choose: impl FnOnce(&mut ReadOptions, &mut ExtractOptions),
) -> (Result<Option<Summary>, Error>, Heard) {
    let (mut reading, mut options, mut heard) = Default::default();
    choose(&mut reading, &mut options);
    let archive = Archive::open(sandbox.path("a")).unwrap().with_options(reading);
    (archive.extract_file(sandbox.path("new"), &options, &mut heard), heard)
}

fn bytes_of(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    sandbox.path(name).into_os_string().into_encoded_bytes()
}

#[test]
fn the_file_gets_its_stored_metadata_and_replaces_only_if_asked() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo text >f && chmod 700 f && touch -d @5000 f && pleat -o a f").ok();
    sandbox.write("new", "there");
    let (result, heard) = restore(&sandbox, |_, _| ());
    assert_eq!(result, Ok(None));
    assert_eq!(heard.warnings, [Warning::Exists(bytes_of(&sandbox, "new"))]);
    sandbox.holds("new", "there");

    let (result, _) = restore(&sandbox, |_, options| options.overwrite = Overwrite::Always);
    assert_eq!(result.unwrap().unwrap().content_bytes, 5);
    sandbox.holds("new", "text\n");
    assert_eq!((sandbox.mode("new"), sandbox.stat("new").mtime()), (0o700, 5000));
}

#[test]
fn of_a_tree_only_named_members_are_taken() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir t && echo one >t/1 && echo two >t/2 && chmod 600 t/2 && pleat -o a t").ok();
    assert_eq!(*restore(&sandbox, |_, _| ()).0.unwrap_err().cause(), Cause::NotLone);
    assert_eq!(sandbox.names(""), ["a", "t", "t/1", "t/2"]);
    restore(&sandbox, |reading, _| reading.members = vec!["t".into()]).0.unwrap().unwrap();
    sandbox.holds("new", "one\ntwo\n");
    assert_eq!(sandbox.mode("new"), 0o600);
}

#[test]
fn a_damaged_file_never_gets_its_name() {
    let sandbox = Sandbox::new();
    let data = noise(40_000, 1);
    sandbox.write("f", &data);
    let mut archive = sandbox.sh("chmod 755 f && pleat -c --block-size 8K f").ok().stdout.clone();
    archive[20_000] ^= 1;
    sandbox.write("a", archive);
    let (result, heard) = restore(&sandbox, |_, _| ());
    assert!(result == Ok(None) && heard.errors > 0);
    assert_eq!(sandbox.names(""), ["a", "f"]);

    let (result, heard) = restore(&sandbox, |reading, _| reading.keep_broken = true);
    assert_eq!(result, Ok(None));
    assert_eq!(heard.warnings, [Warning::KeptBroken(bytes_of(&sandbox, "new.broken"))]);
    assert_eq!(sandbox.names(""), ["a", "f", "new.broken"]);
    let kept = sandbox.read("new.broken");
    assert_eq!((kept.len(), &kept[32_000..]), (data.len(), &data[32_000..]));
    assert_eq!(sandbox.mode("new.broken"), 0o600);
}
