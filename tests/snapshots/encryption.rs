//! Updates and prunes of encrypted archives.

use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_testing::craft::take_apart;
use pleat_testing::{Sandbox, noise, sealing};

use crate::{assert_restores, edit, find, numbers, with_history, with_tree};

const KEY: &str = "--identity key";

/// The key of each run that has written a part of `archive`.
fn run_keys(sandbox: &Sandbox, archive: &str) -> Vec<Vec<u8>> {
    let key_of = |part: Vec<u8>| {
        let (frame, len) =
            FrameHeader::parse(&part).ok().filter(|it| it.0.kind == FrameKind::KEY)?;
        let mut body = part[len..].to_vec();
        frame.open(&mut body).unwrap();
        Some(sealing::unwrap(&body).key.expose().to_vec())
    };
    take_apart(&sandbox.read(archive)).into_iter().filter_map(key_of).collect()
}

#[test]
fn nothing_plain_is_ever_added() {
    for first in ["pleat -u --identity key", "pleat --recipient $(age-keygen -y key)"] {
        let sandbox = with_tree();
        sandbox.sh(&format!("{first} t")).ok();
        edit(&sandbox, 2);
        sandbox.write("t/secret-name", noise(5000, 9));
        let before = sandbox.read("t.pleat");
        for command in ["pleat -uf t", "pleat -uf --recipient $(age-keygen -y key) t"] {
            sandbox.sh(&format!("setsid -w {command}")).fails("give it with --identity");
            sandbox.holds("t.pleat", &before);
        }
        for command in ["-u t", "-u t", "--prune --keep-last 2 t.pleat"] {
            sandbox.sh(&format!("pleat --method store {KEY} {command}")).ok();
            let bytes = sandbox.read("t.pleat");
            for secret in [&b"secret-name"[..], &noise(5000, 9)[..16], &noise(3000, 1)[..16]] {
                assert_eq!(find(&bytes, secret), None);
            }
            assert_restores(&sandbox, None, "t");
        }
        for way in ["-l", "-t", "--snapshots", "--changes"] {
            sandbox.sh(&format!("setsid -w unpleat {way} t.pleat")).fails("locked").prints("");
        }
    }
}

#[test]
fn a_key_for_a_plain_archive_is_an_error() {
    for first in ["pleat -u t", "pleat t"] {
        let sandbox = with_tree();
        sandbox.sh(first).ok();
        let before = sandbox.read("t.pleat");
        for key in [KEY, "--recipient $(age-keygen -y key)"] {
            sandbox.sh(&format!("pleat -uf {key} t")).fails("not encrypted");
        }
        sandbox.holds("t.pleat", before);
    }
}

#[test]
fn each_run_has_a_fresh_key_even_in_copies_of_one_archive() {
    let sandbox = with_history(1, KEY);
    sandbox.sh(&format!("cp t.pleat copy; pleat -u {KEY} t; pleat -u {KEY} -o copy t")).ok();
    let mut keys = [run_keys(&sandbox, "t.pleat"), run_keys(&sandbox, "copy")].concat();
    sandbox.sh(&format!("pleat --prune --keep-last 1 {KEY} t.pleat")).ok();
    keys.extend(run_keys(&sandbox, "t.pleat"));
    assert_eq!(keys.remove(2), keys[0]);
    assert_eq!(std::collections::HashSet::<_>::from_iter(&keys).len(), 4);
}

#[test]
fn the_keys_of_the_last_command_open_all_and_no_others_do() {
    let sandbox = with_history(1, KEY);
    edit(&sandbox, 2);
    sandbox.sh("age-keygen -o other 2>/dev/null").ok();
    sandbox.sh(&format!("pleat -u {KEY} --recipient $(age-keygen -y other) t")).ok();
    sandbox.sh("unpleat -t --identity other t.pleat && unpleat -t --identity key t.pleat").ok();
    sandbox.sh("pleat -u --identity other t").ok();
    sandbox
        .sh("unpleat --identity other -c --snapshot 1 --member t/edited t.pleat | cmp - v1/edited")
        .ok();
    sandbox.sh(&format!("unpleat -l {KEY} t.pleat")).exits(1).prints("");
}

#[test]
fn a_passphrase_is_read_once_and_serves_for_both_ways() {
    let sandbox = with_tree();
    let with = |command: &str| {
        format!("pleat --passphrase-file <(echo '{}') {command}", sealing::PASSPHRASE)
    };
    let mut options = pleat_archive::UpdateOptions::default();
    options.pack.directory = sandbox.path("");
    options.pack.write.encryption = Some(sealing::to_passphrase());
    pleat_archive::update(sandbox.path("t.pleat"), ["t"], &options, &mut ()).unwrap();
    edit(&sandbox, 2);
    sandbox.sh("pleat --passphrase-file <(echo wrong) -u t").fails("passphrase");
    sandbox.sh(&with("-u t")).ok();
    assert_restores(&sandbox, 1, "v1");
}

#[test]
fn converting_encrypts_and_decrypts_every_snapshot() {
    let sandbox = with_history(2, "");
    for (options, is_encrypted) in
        [("--recipient $(age-keygen -y key)", true), ("--identity key --no-encrypt", false)]
    {
        sandbox.sh(&format!("mv t.pleat old; pleat --convert {options} -o t.pleat old")).ok();
        assert_eq!(run_keys(&sandbox, "t.pleat").len(), if is_encrypted { 2 } else { 0 });
        assert_eq!(numbers(&sandbox), [1, 2]);
        assert_restores(&sandbox, 1, "v1");
    }
}

#[test]
fn either_key_frame_of_the_latest_update_may_be_lost() {
    let sandbox = with_history(2, KEY);
    let whole = sandbox.read("t.pleat");
    let places = Vec::from_iter((0..whole.len()).filter(|&at| whole[at..].starts_with(b"X25519 ")));
    assert_eq!(places.len(), 4, "each update has a key frame and a spare");
    for at in places {
        let mut bytes = whole.clone();
        bytes[at] ^= 1;
        sandbox.write("t.pleat", bytes);
        assert_restores(&sandbox, 1, "v1");
        sandbox.sh(&format!("unpleat -t {KEY} t.pleat")).fails("corrupt");
    }
}

/// Behind a break in the chain of keys, a segment of another archive would open just as well.
#[test]
fn one_damaged_root_costs_no_other_snapshot_and_a_broken_chain_of_keys_is_reported() {
    let sandbox = with_history(4, KEY);
    let mut parts = take_apart(&sandbox.read("t.pleat"));
    let is_end =
        |part: &Vec<u8>| FrameHeader::parse(part).is_ok_and(|it| it.0.kind == FrameKind::END);
    let roots = Vec::from_iter((1..parts.len()).filter(|&at| is_end(&parts[at])).map(|at| at - 1));
    let mut damage = |snapshot: usize| {
        *parts[roots[snapshot - 1]].last_mut().unwrap() ^= 1;
        sandbox.write("t.pleat", parts.concat());
    };
    damage(3);
    assert_restores(&sandbox, None, "t");
    assert_restores(&sandbox, 1, "v1");
    damage(2);
    for choice in ["", "--snapshot 1"] {
        sandbox
            .sh(&format!("unpleat -l {KEY} {choice} t.pleat"))
            .fails("no intact later snapshot vouches");
    }
    // Neither may vouch for those segments afresh.
    sandbox.sh(&format!("pleat --prune -f --keep-last 1 {KEY} t.pleat")).fails("vouches");
    sandbox.sh(&format!("pleat -u {KEY} t")).warns("vouches");
    assert_restores(&sandbox, None, "t");
}
