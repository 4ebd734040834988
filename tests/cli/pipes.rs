//! Pipes, joined archives, and other programs.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;

use pleat_testing::craft;
use pleat_testing::{Sandbox, assert_same_tree, noise, text};
use rustix::process::Signal;

#[test]
fn a_reader_that_leaves_causes_a_quiet_death() {
    let sandbox = Sandbox::new();
    sandbox.write("f", noise(3 << 20, 1));
    let records: Vec<_> = (0..40_000).map(|n| craft::file(&format!("{n:040}"))).collect();
    sandbox.write("many", craft::archive(records));
    sandbox.sh("pleat -1k f").ok();
    for command in [
        "pleat -1c f",
        "pleat -1 <f",
        "unpleat -c f.pleat",
        "unpleat -cf f",
        "unpleat -l many",
        "unpleat -l0 many",
        "unpleat -l --json many",
    ] {
        let mut running = sandbox.start(&format!("exec {command}"));
        running.child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        running.finish(b"").dies_of(Signal::PIPE);
    }
}

#[test]
fn a_closed_standard_error_stops_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "data");
    sandbox.sh("pleat -v f 2>&- && unpleat -v f.pleat 2>/dev/full").ok();
    sandbox.holds("f", "data");
}

/// What `tool` prints when each of its reads gives one byte, as datagrams make sure.
fn byte_by_byte(tool: &str, input: &[u8]) -> Vec<u8> {
    let sandbox = Sandbox::new();
    let (ours, theirs) = UnixDatagram::pair().unwrap();
    let mut command = sandbox.command("bash");
    command.args(["-c", &format!("{tool} >out")]).stdin(OwnedFd::from(theirs));
    let mut child = command.spawn().unwrap();
    drop(command);
    for datagram in input.chunks(1).chain([&[][..]]) {
        ours.send(datagram).unwrap();
    }
    assert!(child.wait().unwrap().success());
    sandbox.read("out")
}

#[test]
fn input_that_arrives_one_byte_at_a_time_gives_the_same_bytes() {
    let data = text(2500, 1);
    let archive = Sandbox::new().feed("pleat --block-size 1K", &data).stdout;
    assert!(byte_by_byte("pleat --block-size 1K", &data) == archive);
    assert!(byte_by_byte("unpleat", &archive) == data);
}

#[test]
fn output_flows_before_the_input_ends() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.start("pleat -T1 --block-size 1K | unpleat -T1");
    running.child.stdin.as_mut().unwrap().write_all(&text(200_000, 1)).unwrap();
    let mut start = [0; 1000];
    running.child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(start, text(200_000, 1)[..1000]);
    running.finish(b"").ok();
}

#[test]
fn joined_archives_read_as_one_whatever_follows() {
    let sandbox = Sandbox::new();
    sandbox.write("two", "2");
    let joined = sandbox.sh("printf 1 | pleat; pleat -c two; pleat </dev/null; printf 3 | pleat");
    let joined = &joined.ok().stdout;
    let mut damaged = joined.clone();
    damaged[1] ^= 1;
    for (tail, status, message) in [
        (&b""[..], 0, ""),
        (&[0; 10_000], 0, ""),
        (b"some text", 2, "trailing data ignored"),
        (b"\0\0\0text", 2, "trailing data ignored"),
        (&joined[..3], 1, "truncated"),
        (&joined[..10], 1, "truncated"),
        (&damaged[..6], 1, "corrupt: the archive header is damaged"),
    ] {
        sandbox.write("all.pleat", [joined, tail].concat());
        sandbox.sh("cat all.pleat | unpleat").exits(status).says(message).prints("123");
        sandbox.sh("unpleat -t all.pleat").exits(status).says(message);
        sandbox.sh("unpleat -l all.pleat").exits(status).says(message);
        sandbox.sh("rm -f all; unpleat all.pleat").exits(status).says(message);
        assert_eq!(
            [sandbox.exists("all.pleat"), sandbox.exists("all")],
            [status != 0, status != 1]
        );
    }
}

#[test]
fn shards_joined_with_cat_extract_as_one_tree() {
    let sandbox = Sandbox::new();
    (0..6).for_each(|n| sandbox.write(format!("d/{}/{n}", n % 2), text(3000, n)));
    let script = "pleat --block-size 1K -o 0.pleat d/0 && pleat -o 1.pleat --exclude d/0 d \
        && cat 0.pleat <(head -c 100 /dev/zero) 1.pleat >all.pleat && unpleat -C out all.pleat";
    sandbox.sh(script).ok();
    assert_same_tree(sandbox.path("d"), sandbox.path("out/d"));
    sandbox.sh("unpleat -c --member d/0/4 all.pleat").ok().prints(text(3000, 4));
}

#[test]
fn of_two_joined_versions_the_later_wins_with_force() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir d; for v in old new; do printf $v >d/f; pleat -c d; done >both").ok();
    sandbox.sh("unpleat -C kept both").warns("d/f: already exists");
    sandbox.sh("unpleat -f -C forced both").ok();
    sandbox.sh("cat kept/d/f forced/d/f").ok().prints("oldnew");
}

#[test]
fn tar_can_use_pleat_as_its_compressor() {
    let sandbox = Sandbox::new();
    sandbox.write("d/f", text(100_000, 1));
    let script = "tar -I 'pleat -9 -T2' -H pax -cf d.tar.pleat d && unpleat -t d.tar.pleat \
        && mkdir out && tar -I 'pleat -9 -T2' -C out -xf d.tar.pleat";
    sandbox.sh(script).ok();
    assert_same_tree(sandbox.path("d"), sandbox.path("out/d"));
}
