//! Trees come back as they were.

use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::UnixListener;
use std::path::Path;

use pleat_format::record::RecordKind;
use pleat_format::{Attribute, Device, Owner};
use pleat_testing::craft;
use pleat_testing::{
    Sandbox, assert_same_tree, awkward_tree, differences, needs_root, noise, not_checked,
};

#[test]
fn the_awkward_tree_survives_a_file_and_a_pipe() {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("tree"));
    for (number, script) in [
        "pleat tree && unpleat -p -C $out tree.pleat",
        "pleat -c tree | unpleat -p -C $out",
        "pleat -f --block-size 1K tree && unpleat -p -T8 -C $out tree.pleat",
        "pleat -c --block-size 64K tree | unpleat -p -T1 -C $out",
    ]
    .iter()
    .enumerate()
    {
        sandbox.sh(&format!("out={number}; {script}")).ok();
        assert_same_tree(sandbox.path("tree"), sandbox.path(format!("{number}/tree")));
    }
}

#[test]
fn the_comparison_of_trees_notices_each_kind_of_difference() {
    let sandbox = Sandbox::new();
    sandbox.write("a/f", "same");
    sandbox.sh("ln a/f a/g && touch -d @5 a/f a").ok();
    for change in [
        "printf sane >g; touch -d @5 g",
        "chmod 600 g",
        "touch -d @5.000000001 g",
        "rm g; cp -p f g",
        "rm g",
    ] {
        sandbox.sh(&format!("rm -rf b; cp -a a b; cd b; {change}; touch -d @5 .")).ok();
        let found = differences(sandbox.path("a"), sandbox.path("b"));
        assert_eq!(found.last().unwrap(), Path::new("g"), "{change}");
    }
}

#[test]
fn two_entries_that_land_on_one_file_are_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("a/same", "first");
    sandbox.write("b/same", "second");
    for flags in ["", "-f"] {
        let script = format!("pleat -o - a b | unpleat {flags} --strip-components 1 -C out");
        sandbox.sh(&script).fails("same: not extracted: another entry has landed on the same file");
        sandbox.holds("out/same", "first");
        sandbox.sh("rm -r out").ok();
    }
    sandbox.sh("mkdir -p dir/same; cp -r a z").ok();
    for (inputs, before) in [("a dir", "true"), ("dir z", "true"), ("dir z", "mkdir out/same")] {
        let unpack = "unpleat -f --strip-components 1 -C out";
        let script = format!("rm -rf out; mkdir out; {before}; pleat -o - {inputs} | {unpack}");
        sandbox.sh(&script).fails("same: not extracted: another entry has landed on the same file");
    }
    let outcome = sandbox.sh("cd a; mkdir b; echo other >b/same; pleat -o ../x b/same ../b/same");
    outcome.fails("../b/same: refused: the path occurs twice in the archive");
}

#[test]
fn dangerous_characters_never_reach_a_terminal() {
    const NAME: &str = "e\x1b[2J\u{9b}\u{202e}\n\\";
    const SHOWN: &str = r"e\x1b[2J\u{9b}\u{202e}\n\\";
    let sandbox = Sandbox::new();
    sandbox.write(format!("d/{NAME}"), "data");
    sandbox.sh("cd d; ln -s e* link; cd ..; pleat d; pleat -k d/e*").ok();
    for command in [
        "unpleat -l d.pleat",
        "unpleat -l d.pleat d/*.pleat",
        "unpleat d.pleat",
        "unpleat -tvv d.pleat",
        "unpleat -t d/e*",
        "pleat -vv -o /dev/null d",
        "pleat -k d/e*",
        "unpleat -l --member d/e*t d.pleat",
    ] {
        let outcome = sandbox.sh(&format!("{command} 2>&1"));
        assert!(outcome.text().contains(SHOWN), "{command}: {}", outcome.text());
        assert!(!outcome.text().contains(['\x1b', '\u{9b}', '\u{202e}']), "{command}");
    }
    let outcome = sandbox.sh("unpleat -l --json d.pleat");
    assert!(outcome.ok().stdout.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\n')));
    assert_eq!(outcome.json()[1]["path"], format!("d/{NAME}"));
    assert_eq!(outcome.json()[2]["target"], NAME);
    let outcome = sandbox.sh(r"touch $'a\xff' && pleat -c a* | unpleat -l --json");
    assert_eq!(outcome.ok().json()[0]["path_hex"], "61ff");
}

#[test]
fn a_path_longer_than_the_system_takes_is_extracted() {
    let sandbox = Sandbox::new();
    let component = "n".repeat(255);
    let path = vec![&component[..]; 40].join("/");
    sandbox.write("a", craft::archive([craft::file(&path), craft::hard_link("link", &path)]));
    sandbox.sh("unpleat -C out a && find out -type f -links 2 -execdir cat {} +").ok().prints("xx");
    sandbox.sh(&format!("pleat out && unpleat -c --member out/{path} out.pleat")).ok().prints("x");
}

#[test]
fn names_that_look_like_flags_or_patterns_are_literal() {
    let sandbox = Sandbox::new();
    for name in ["-f", "a [b]", "a b", "*"] {
        sandbox.write(name, name);
    }
    sandbox.sh("pleat -o ../all -- * && pleat -- -f && unpleat -- -f.pleat").ok();
    for name in ["-f", "a [b]", "*"] {
        sandbox.holds(name, name);
        sandbox.sh(&format!("unpleat -c --member '{name}' ../all")).ok().prints(name);
    }
}

#[test]
fn an_ordinary_user_extracts_locked_directories_twice() {
    let sandbox = Sandbox::unprivileged();
    let with_mode = |mut record: pleat_format::record::Record, mode| {
        record.metadata.mode = mode;
        record
    };
    sandbox.write(
        "a",
        craft::archive([
            with_mode(craft::directory("d"), 0o555),
            with_mode(craft::directory("d/shut"), 0),
            with_mode(craft::directory("d/shut/deep"), 0o444),
            with_mode(craft::file("d/shut/deep/f"), 0),
        ]),
    );
    sandbox.sh("unpleat a && unpleat -f a").ok();
    let open_up = "for p in d d/shut d/shut/deep d/shut/deep/f; do
        stat -c '%a %Y' $p; chmod 700 $p; done; cat $p";
    sandbox.sh(open_up).ok().prints("555 1000\n0 1000\n444 1000\n0 1000\nx");
}

#[test]
fn any_name_of_a_linked_or_equal_file_extracts_alone() {
    for length in [0, 10, 20_000, 100_000] {
        let sandbox = Sandbox::new();
        sandbox.write("d/a", noise(length, 1));
        sandbox
            .sh("cd d; ln a b; ln a c; cp a e; chmod 600 e; ln e f; pleat --block-size 32K .")
            .ok();
        for (number, source) in ["d.pleat", "<(cat d.pleat)"].into_iter().enumerate() {
            for (name, mode) in [("d/a", 0o644), ("d/c", 0o644), ("d/e", 0o600), ("d/f", 0o600)] {
                sandbox.sh(&format!("rm -rf out; unpleat -C out --member {name} {source}")).ok();
                assert_eq!(sandbox.names("out"), ["d", name]);
                assert_eq!(sandbox.mode(format!("out/{name}")), mode);
                sandbox.holds(format!("out/{name}"), noise(length, 1));
            }
            let script =
                format!("unpleat -C {number} --exclude a {source}; stat -c %h {number}/d/*");
            sandbox.sh(&script).ok().prints("2\n2\n2\n2\n");
        }
    }
}

#[test]
fn a_terabyte_of_hole_costs_no_time() {
    let sandbox = Sandbox::new();
    let script = "ulimit -t 20; mkdir d; printf start >d/f; truncate -s 1T d/f d/empty
        pleat d d/f && unpleat -t d.pleat && unpleat -C out d.pleat && unpleat d/f.pleat";
    sandbox.sh(script).ok();
    assert!(sandbox.stat("d.pleat").len() < 5000);
    for name in ["d/f", "out/d/f", "out/d/empty"] {
        let stat = sandbox.stat(name);
        assert!(stat.len() == 1 << 40 && stat.blocks() < 1000, "{name}");
    }
    sandbox.sh("head -qc5 d/f out/d/f").ok().prints("startstart");
}

#[test]
fn a_fifo_is_stored_and_a_socket_is_skipped() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir d && mkfifo d/fifo").ok();
    UnixListener::bind(sandbox.path("d/socket")).unwrap();
    sandbox.sh("pleat d").warns("d/socket: is a socket; skipped");
    sandbox.sh("unpleat -C out d.pleat").ok();
    assert_eq!(sandbox.names("out/d"), ["fifo"]);
    assert!(sandbox.stat("out/d/fifo").file_type().is_fifo());
    for command in ["pleat d/fifo", "mv d/fifo d/fifo.pleat; unpleat d/fifo.pleat"] {
        sandbox.sh(command).warns("is not a directory or a regular file; ignored");
    }
}

#[test]
fn many_files_and_great_depth_need_few_descriptors_and_little_memory() {
    let sandbox = Sandbox::new();
    (0..4000).for_each(|n| sandbox.write(format!("d/{}/{n}", n % 100), n.to_string()));
    sandbox.write(format!("d/{}leaf", "x/".repeat(1000)), "deep");
    let script = "ulimit -n 64 -d 100000; pleat -T8 d && unpleat -T8 -C out d.pleat";
    sandbox.sh(script).ok();
    assert_same_tree(sandbox.path("d"), sandbox.path("out/d"));
    sandbox.sh("rm -r d out").ok();
}

#[test]
fn inputs_that_overlap_are_stored_once() {
    let sandbox = Sandbox::new();
    sandbox.write("d/sub/f", "data");
    for inputs in ["d d", "d/sub/f ./d/ d//sub", "--files-from <(find d)", "$(find d -depth)"] {
        let script = format!("pleat -o - {inputs} | unpleat -l0 | sort -z");
        sandbox.sh(&script).ok().prints("d\0d/sub\0d/sub/f\0");
    }
}

#[test]
fn every_way_of_saving_a_list_gives_the_same_archive() {
    let sandbox = Sandbox::new();
    ["a b", "é", "-"].into_iter().for_each(|name| sandbox.write(name, name));
    let clean = sandbox.sh("pleat -o - 'a b' é ./-");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for (flags, list) in [
        ("", "a b\né\n-\n".into()),
        ("", "\u{feff}a b\r\n\r\né\r\n-".into()),
        ("", utf16("\u{feff}a b\r\né\r\n-\r\n")),
        ("-0", "a b\0é\0-\0".into()),
    ] {
        let outcome = sandbox.feed(&format!("pleat -o - {flags} --files-from -"), list);
        outcome.ok().prints(&clean.ok().stdout);
    }
    sandbox.feed("pleat -o x --files-from -", "a b\0é\0").fails("use -0");
}

/// A set-id program of another owner with an attribute that grants rights, and a device.
fn privileged_archive() -> Vec<u8> {
    let mut program = craft::file("program");
    program.metadata.mode = 0o6777;
    let owner = Owner { uid: 4321, gid: 4322, user: "no-such-user".into(), group: "root".into() };
    program.metadata.owner = Some(owner.into());
    let attribute = |name: &str| Attribute { name: name.into(), value: b"1".into() };
    program.metadata.attributes = vec![attribute("unknown.right"), attribute("user.note")];
    let device = craft::record("null", RecordKind::CharDevice(Device { major: 1, minor: 3 }));
    craft::archive([program, device])
}

#[test]
fn privileges_are_restored_only_on_request() {
    let of_root = needs_root("that owners and devices are restored").then(Sandbox::new);
    for sandbox in of_root.into_iter().chain([Sandbox::unprivileged()]) {
        sandbox.write("a", privileged_archive());
        let me = (sandbox.stat("a").uid(), sandbox.stat("a").gid());
        let as_root = me.0 == 0;
        let state = |name| {
            let stat = sandbox.stat(name);
            (sandbox.mode(name), (stat.uid(), stat.gid()))
        };
        let owner = if as_root { (4321, 0) } else { me };

        let outcome = sandbox.sh("unpleat -C plain a");
        let message = "unpleat: a: null: is a device; skipped (use -p to restore it)\n";
        assert_eq!(outcome.warns(message).says("program: set-id bits").stderr.lines().count(), 2);
        assert_eq!(state("plain/program"), (if as_root { 0o777 } else { 0o755 }, owner));
        sandbox.sh("unpleat --no-same-owner --member program -C mine a").exits(0).says("use -p");
        assert_eq!(state("mine/program").1, me);

        let outcome = sandbox.sh("unpleat -p --member program -C trusted a");
        outcome.warns("program: cannot set an extended attribute");
        assert_eq!(state("trusted/program"), (0o6777, owner));
        // Even root may lack the right to make devices.
        let outcome = sandbox.sh("unpleat -p --member null -C trusted a");
        if sandbox.sh("mknod probe c 1 3").status.success() {
            outcome.ok();
            let listed = sandbox.sh("pleat -o - -C trusted null | unpleat -l");
            assert!(
                listed.ok().text().starts_with("crwxr-xr-x") && listed.text().contains(" 1,3 ")
            );
        } else {
            outcome.fails("null: cannot create: Operation not permitted");
            if as_root {
                not_checked("that a device is restored", "root may not make devices here");
            }
        }
    }
}
