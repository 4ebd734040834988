//! What only a program sees: exact errors, and random histories against a model.

use std::io::Read;

use pleat_archive::{
    Archive, CancelToken, Cause, IndexedArchive, PruneOptions, ReadOptions, SnapshotFault,
    StreamReader, UpdateOptions, prune, update, update_stream,
};
use pleat_testing::{Sandbox, history, noise};

use crate::{numbers, with_history};

#[test]
fn random_histories_agree_with_a_model() {
    let rounds = std::env::var("PLEAT_TEST_ROUNDS").map_or(1, |it| it.parse().unwrap());
    let play = |seed| {
        println!("seed {seed}");
        history::play(&noise(250, seed))
    };
    assert!((0..10 * rounds).map(play).sum::<u64>() > 60);
}

#[test]
fn each_refusal_has_its_own_cause() {
    let sandbox = with_history(2, "");
    let (path, mut options) = (sandbox.path("t.pleat"), UpdateOptions::default());
    options.pack.directory = sandbox.path("");
    let refusal = |inputs: &[&str]| {
        let error = update(&path, inputs, &options, &mut ()).unwrap_err();
        (error.cause().clone(), error.path().map(Vec::from))
    };
    let expected = |fault: SnapshotFault, path: &str| (Cause::Snapshot(fault), Some(path.into()));
    assert_eq!(refusal(&["v1"]), expected(SnapshotFault::InputDropped, "t"));
    assert_eq!(refusal(&["t", "v1"]), expected(SnapshotFault::InputAdded, "v1"));
    sandbox.sh("rm -r t").ok();
    assert_eq!(refusal(&["t"]), expected(SnapshotFault::InputMissing, "t"));
    sandbox.mkdir("t");
    assert_eq!(refusal(&["t"]), expected(SnapshotFault::InputEmptied, "t"));

    let third = Archive::open(&path).unwrap().with_options(ReadOptions::default().snapshot(3));
    assert_eq!(third.entries(), Err(SnapshotFault::NoSuchSnapshot(3).into()));
    let holder = std::fs::File::open(&path).unwrap();
    holder.lock().unwrap();
    assert_eq!(refusal(&["t"]), (SnapshotFault::Busy.into(), None));
}

#[test]
fn a_prune_that_asks_for_nothing_keeps_the_latest() {
    let sandbox = with_history(3, "");
    let pruned = prune(sandbox.path("t.pleat"), |_| vec![9], &PruneOptions::default(), &mut ());
    assert!(pruned.unwrap().dropped.iter().map(|it| it.number).eq([1, 2]));
    assert_eq!(numbers(&sandbox), [3]);
}

#[test]
fn a_cancelled_update_leaves_the_file_as_it_was() {
    struct Cancelling(CancelToken);
    impl Read for Cancelling {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.cancel();
            Ok(buffer.len())
        }
    }
    let sandbox = with_history(1, "");
    let (before, token) = (sandbox.read("t.pleat"), CancelToken::default());
    let mut options = UpdateOptions::default().force(true);
    options.pack.write = options.pack.write.cancel(token.clone()).block_size(1024);
    let start = noise(100_000, 1);
    let stream = start.chain(Cancelling(token));
    let outcome = update_stream(sandbox.path("t.pleat"), stream, &options, &mut ());
    assert_eq!(outcome, Err(Cause::Cancelled.into()));
    sandbox.holds("t.pleat", before);
}

#[test]
fn all_snapshots_can_be_read_by_name_but_none_as_a_plain_stream() {
    let sandbox = with_history(3, "");
    let bytes = sandbox.read("t.pleat");
    let all = IndexedArchive::snapshots(bytes.clone(), &ReadOptions::default(), &mut ()).unwrap();
    assert_eq!(all.len(), 3);
    for (number, archive) in all {
        let mut content = Vec::new();
        archive.by_name("t/edited").unwrap().read_to_end(&mut content).unwrap();
        sandbox.holds(format!("v{number}/edited"), content);
    }
    let mut reader = StreamReader::new(&bytes[..]);
    let refusal = reader.read(&mut [0]).unwrap_err();
    assert!(refusal.to_string().contains(&SnapshotFault::NotSequential.to_string()), "{refusal}");
}

#[test]
fn an_empty_path_is_a_missing_input() {
    let sandbox = Sandbox::new();
    let error =
        update(sandbox.path("t.pleat"), [""], &UpdateOptions::default(), &mut ()).unwrap_err();
    assert_eq!(*error.cause(), Cause::Snapshot(SnapshotFault::InputMissing));
    assert!(!sandbox.exists("t.pleat"));
}
