//! Updating an archive, reading its snapshots and pruning them.

mod accidents;
mod damage;
mod encryption;
mod guide;
mod interruptions;
mod library;
mod pruning;
mod reading;
mod sizes;
mod updating;

use pleat_archive::{Archive, ExtractOptions, Keys, ReadOptions};
use pleat_testing::{Outcome, Sandbox, assert_same_tree, noise, sealing, text};

/// Options that encrypt and add parity, and open the result.
const PROTECTED: &str = "--identity key --parity 5";

/// Has the tree `t` in its first version, and an identity in `key`.
fn with_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("key", sealing::IDENTITY);
    sandbox.write("t/same", noise(3000, 1));
    sandbox.write("t/edited", text(5000, 2));
    sandbox.write("t/sub/gone-1", "soon gone");
    sandbox.sh("cp -a t v1").ok();
    sandbox
}

/// Changes, adds and removes a file in `t`, and keeps a copy of the tree in `vVERSION`.
fn edit(sandbox: &Sandbox, version: u64) {
    let before = version - 1;
    let change = format!("echo {version} | tee t/sub/gone-{version} >>t/edited");
    sandbox.sh(&format!("{change} && rm t/sub/gone-{before} && cp -a t v{version}")).ok();
}

/// Has `t.pleat`, with a snapshot of each of the first `count` versions.
fn with_history(count: u64, options: &str) -> Sandbox {
    let sandbox = with_tree();
    for version in 1..=count {
        if version > 1 {
            edit(&sandbox, version);
        }
        sandbox.sh(&format!("pleat -u {options} t")).ok();
    }
    sandbox
}

/// `t.pleat`, with the key if it needs one.
fn open(sandbox: &Sandbox, snapshot: Option<u64>) -> Archive<std::fs::File> {
    let is_encrypted = find(&sandbox.read("t.pleat"), b"age-encryption.org").is_some();
    let keys = if is_encrypted { sealing::keys() } else { Keys::default() };
    let options = ReadOptions::default().keys(keys).snapshot(snapshot);
    Archive::open(sandbox.path("t.pleat")).unwrap().with_options(options)
}

/// Those of the snapshots of `t.pleat`.
#[track_caller]
fn numbers(sandbox: &Sandbox) -> Vec<u64> {
    open(sandbox, None).snapshots(&mut ()).unwrap().iter().map(|it| it.number).collect()
}

/// Asserts that a snapshot of `t.pleat`, or the latest, gives exactly the tree at `expected`.
#[track_caller]
fn assert_restores(sandbox: &Sandbox, snapshot: impl Into<Option<u64>>, expected: &str) {
    let out = tempfile::tempdir_in(sandbox.path("..")).unwrap();
    let options = ExtractOptions::default().preserve(true);
    open(sandbox, snapshot.into()).extract(out.path(), &options, &mut ()).unwrap();
    assert_same_tree(sandbox.path(expected), out.path().join("t"));
}

fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|it| it == part)
}

/// Flips a bit in the middle of `part`, which `t.pleat` holds as it is.
fn spoil(sandbox: &Sandbox, part: &[u8]) {
    let mut bytes = sandbox.read("t.pleat");
    let at = find(&bytes, &part[part.len() / 2..][..16]).unwrap();
    bytes[at] ^= 1;
    sandbox.write("t.pleat", bytes);
}

/// Holds `command` still at its `nth` `call`, runs `meanwhile`, and then lets it finish.
fn during(sandbox: &Sandbox, command: &str, (call, nth): (&str, u32), meanwhile: &str) -> Outcome {
    sandbox.sh(&format!(
        "rm -f ../held; mkfifo ../held
        strace -f -o ../held -e trace={call} -e inject={call}:signal=STOP:when={nth} {command} &
        while read -r pid line; do
            [[ $line = *'stopped by'* && ! $was_held ]] || continue
            was_held=yes; ({meanwhile}) </dev/null; kill -CONT $pid
        done <../held
        [[ $was_held ]] || exit 99
        wait $!"
    ))
}
