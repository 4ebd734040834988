//! What works on a plain archive works on an encrypted one, and leaves nothing plain behind.

use pleat_testing::{noise, text};

use crate::{notes, sandbox};

const PLEAT: &str = "pleat --recipients-file key.pub";
const UNPLEAT: &str = "unpleat --identity key";

#[test]
fn every_command_gives_what_it_does_for_a_plain_archive() {
    let sandbox = sandbox();
    let old = text(300_000, 2);
    for (name, content) in
        [("old", old.clone()), ("new", [b"new", &old[..]].concat()), ("twin", old)]
    {
        sandbox.write(format!("tree/{name}"), content);
    }
    sandbox.sh("ln tree/old tree/link; truncate -s 1M tree/old tree/twin; cp notes tree").ok();
    for (packer, name) in [("pleat", "plain"), (PLEAT, "sealed")] {
        sandbox.sh(&format!("{packer} --block-size 64K -o {name} tree")).ok();
    }
    let sizes = ["plain", "sealed"].map(|name| sandbox.stat(name).len());
    assert!(sizes[1] < sizes[0] + 4000, "references are found all the same: {sizes:?}");
    for flags in [
        "-l",
        "-t",
        "-c",
        "-c --member tree/new",
        "-c --member tree/link",
        "--to-tar",
        "--compare .",
    ] {
        for feed in ["", "cat |"] {
            let [plain, sealed] = [("unpleat", "plain"), (UNPLEAT, "sealed")]
                .map(|(tool, name)| sandbox.sh(&format!("<{name} {feed} {tool} {flags}")));
            sealed.ok().prints(&plain.ok().stdout);
        }
    }
    sandbox.sh(&format!("{UNPLEAT} -C out sealed && diff -r tree out/tree")).ok();
    let through_tar = format!("tar -I '{PLEAT} --identity key'");
    sandbox.sh(&format!("{through_tar} -cf t notes && {through_tar} -xOf t")).ok().prints(notes());
    sandbox.sh(&format!("tar -c notes | {PLEAT} --from-tar | {UNPLEAT} -c")).ok().prints(notes());
}

#[test]
fn with_a_key_nothing_plain_is_taken() {
    let sandbox = sandbox();
    sandbox.sh(&format!("{PLEAT} -o sealed notes; pleat -o plain notes; gzip -k notes")).ok();
    for operands in ["plain", "notes.gz", "<(cat plain sealed)"] {
        sandbox.sh(&format!("{UNPLEAT} -cf {operands}")).fails("is not encrypted").prints("");
    }
    sandbox.sh(&format!("{UNPLEAT} -cf notes")).exits(1).prints("");
    sandbox.sh(&format!("cat sealed plain | {UNPLEAT}")).fails("is not encrypted").prints(notes());
}

#[test]
fn without_a_key_frames_are_checked_and_repaired() {
    let sandbox = sandbox();
    sandbox.write("tree/data", noise(200_000, 1));
    sandbox.sh(&format!("{PLEAT} --parity 5 tree")).ok();
    let (intact, only_frames) = (sandbox.read("tree.pleat"), "only the frames were checked");
    sandbox.sh("unpleat tree.pleat").fails("locked");
    let tested = sandbox.sh("unpleat -t --json tree.pleat");
    let objects = tested.fails(only_frames).json();
    assert_eq!((&objects[0]["category"], &objects[1]["ok"]), (&"locked".into(), &false.into()));
    sandbox.sh("unpleat --repair tree.pleat").exits(0).says(only_frames).says("not damaged");

    let damaged = [&[0; 4096], &intact[4096..]].concat();
    sandbox.write("tree.pleat", &damaged);
    sandbox.sh("unpleat -t tree.pleat").fails("can be repaired").says(only_frames);
    sandbox
        .sh(&format!("{UNPLEAT} -c tree.pleat"))
        .warns("through its parity")
        .prints(noise(200_000, 1));
    sandbox.sh("unpleat --repair tree.pleat").exits(0).says(only_frames).says("repaired");
    sandbox.holds("tree.pleat", &intact);
    let with_key = sandbox.feed(&format!("{UNPLEAT} --repair"), damaged);
    assert!(!with_key.exits(0).prints(intact).stderr.contains(only_frames));
}

#[test]
fn a_conversion_keeps_changes_or_drops_the_protection_only_as_it_is_told() {
    let sandbox = sandbox();
    sandbox.sh(&format!("tar -cz notes | {PLEAT} --convert >public")).ok();
    sandbox.sh("pleat --convert -o out public").fails("say how the output is protected");
    assert!(!sandbox.exists("out"));
    sandbox
        .sh("pleat --convert --identity key --new-passphrase-file phrase -o phrased public")
        .ok();
    sandbox.sh("setsid -w unpleat -l phrased").fails("passphrase");
    sandbox.sh(&format!("{PLEAT} --convert --passphrase-file phrase -o again phrased")).ok();
    let opened = "pleat --convert --identity key --no-encrypt -c again";
    sandbox.sh(&format!("{opened} | unpleat -c")).ok().prints(notes());
    sandbox.sh(&format!("{opened} --format tar | tar -xO")).ok().prints(notes());
}

#[test]
fn temporary_files_hold_nothing_plain() {
    let sandbox = sandbox();
    let lines = (0..400_000).map(|number| format!("SECRET {number:07}\n"));
    sandbox.write("tree/a", lines.collect::<String>());
    sandbox.sh("cp tree/a tree/twin; mkdir spool").ok();
    let watch = "TMPDIR=$PWD/spool strace -fqy -s 200 -e trace=write,pwrite64 -o log";
    let packing =
        "--long --memory-limit 32M --method store --block-size 256K -c tree | cat >packed";
    for (packer, unpacker, is_plain) in [("pleat", "unpleat", true), (PLEAT, UNPLEAT, false)] {
        for command in [
            format!("{watch} {packer} {packing}"),
            format!("cat packed | {watch} {unpacker} --memory-limit 32M -t"),
            format!("{watch} {unpacker} -c packed | cmp - <(cat tree/a tree/a)"),
            format!("cat packed | {watch} {unpacker} --to-tar | tar -d"),
        ] {
            sandbox.sh(&command).ok();
            let spooled = sandbox.sh("grep /spool/ log");
            assert_eq!(spooled.ok().text().contains("SECRET"), is_plain, "{command}");
        }
    }
}
