//! `--mount`.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};

use pleat_testing::{
    Sandbox, assert_same_tree, awkward_tree, craft, needs_root, noise, not_checked, text,
};
use rustix::fs::SeekFrom::{Data, Hole};
use rustix::io::Errno;
use rustix::process::Signal;

use crate::mounted::{Mounted, has_fuse, mount_line};
use crate::{damage, sample, with_archive};

#[test]
fn an_awkward_tree_is_the_same_and_keeps_its_inode_numbers() {
    let sandbox = Sandbox::new();
    if !has_fuse() {
        return;
    }
    awkward_tree(sandbox.path("t"));
    sandbox.sh("setfacl -m u:4321:r t/sizes/run && ln -P t/links/{near,near-too}").ok();
    if needs_root("a device") {
        sandbox.sh("mknod t/device c 300 70000").ok();
    }
    sandbox.sh("pleat --block-size 64K -o t.pleat -C t .").ok();
    let links =
        |top| sandbox.sh(&format!("cd {top}; find . ! -type d -printf '%p %n\\0' | sort -z"));
    let numbers = ["", "-T1"].map(|threads| {
        let mounted = Mounted::new(&sandbox, &format!("{threads} t.pleat"));
        assert_same_tree(sandbox.path("t"), sandbox.path("mnt"));
        links("mnt").ok().prints(links("t").stdout);
        assert_eq!(sandbox.stat("mnt/hollow").nlink(), 3);
        let numbers = sandbox.sh("find mnt -printf '%p %i\\n'").ok().stdout.clone();
        mounted.unmount().ok();
        numbers
    });
    assert_eq!(numbers[0], numbers[1]);
}

#[test]
fn nothing_can_be_written_and_nothing_gives_rights() {
    let sandbox = with_archive(2);
    if !has_fuse() {
        return;
    }
    sandbox.write("t/run", "#!/bin/sh\necho ran");
    sandbox.sh("chmod 4755 t/run && pleat t").ok();
    let mounted = Mounted::new(&sandbox, "-v t.pleat");
    let line = mount_line(&sandbox).unwrap();
    assert!(line.starts_with("t.pleat ") && line.contains(" ro,nosuid,nodev"), "{line}");
    for command in ["echo >>mnt/t/00", "touch mnt/new", "rm mnt/t/00", "chmod 0 mnt/t"] {
        sandbox.sh(command).fails("Read-only file system");
    }
    sandbox.sh("mnt/t/run && test -x mnt/t/run && test ! -x mnt/t/00").ok().prints("ran\n");
    sandbox.sh("cat mnt/t/none").fails("No such file");
    sandbox.sh("stat -f -c '%c %a' mnt").ok().prints("5 0\n");
    mounted.unmount().exits(0).says("t.pleat: mounted on mnt");
}

#[test]
fn holes_are_found_by_seeking_even_across_blocks() {
    const M: u64 = 1 << 20;
    let sandbox = Sandbox::new();
    if !has_fuse() {
        return;
    }
    let sparse = File::create(sandbox.path("sparse")).unwrap();
    sparse.write_all_at(&noise(M as usize, 1), 2 * M).unwrap();
    sparse.write_all_at(&noise(M as usize, 2), 6 * M).unwrap();
    sparse.set_len(9 * M).unwrap();
    sandbox.sh("pleat -k --block-size 100K sparse").ok();
    let mounted = Mounted::new(&sandbox, "sparse.pleat");
    let seek = |target| rustix::fs::seek(File::open(sandbox.path("mnt/sparse")).unwrap(), target);
    for (from, data, hole) in [
        (0, Ok(2 * M), Ok(0)),
        (2 * M + 5, Ok(2 * M + 5), Ok(3 * M)),
        (3 * M, Ok(6 * M), Ok(3 * M)),
        (7 * M - 1, Ok(7 * M - 1), Ok(7 * M)),
        (7 * M, Err(Errno::NXIO), Ok(7 * M)),
        (9 * M, Err(Errno::NXIO), Err(Errno::NXIO)),
    ] {
        assert_eq!((seek(Data(from)), seek(Hole(from))), (data, hole), "from {from}");
    }
    assert_eq!(sandbox.stat("mnt/sparse").blocks() * 512, 2 * M);
    sandbox.holds("mnt/sparse", sandbox.read("sparse"));
    mounted.unmount().ok();
}

#[test]
fn joined_archives_make_one_tree_and_a_stream_is_named_after_its_archive() {
    let sandbox = Sandbox::new();
    if !has_fuse() {
        return;
    }
    let script = "mkdir -p 1/a/b 2/a/b 2/clash
        echo old >1/a/b/f; ln 1/a/b/f 1/link; echo file >1/clash
        echo new >2/a/b/f; echo under >2/clash/g
        pleat -C 1 -o - a/b/f link clash >j.pleat; pleat -C 2 -o - a/b/f clash/g >>j.pleat
        (echo one | pleat; echo two | pleat) >notes.pleat";
    sandbox.sh(script).ok();
    let mounted = Mounted::new(&sandbox, "j.pleat");
    assert_eq!(sandbox.names("mnt"), ["a", "a/b", "a/b/f", "clash", "link"]);
    sandbox.sh("cd mnt; cat a/b/f link clash").ok().prints("new\nold\nfile\n");
    assert_eq!((sandbox.mode("mnt/a"), sandbox.stat("mnt/link").nlink()), (0o755, 1));
    mounted.unmount().fails("j.pleat: clash/g: refused: the path lies under an entry that is not");

    let mounted = Mounted::new(&sandbox, "--member a/b --strip-components 1 j.pleat");
    assert_eq!(sandbox.names("mnt"), ["b", "b/f"]);
    mounted.unmount().ok();

    for (operand, file) in [("notes.pleat", "mnt/notes"), ("< <(cat notes.pleat)", "mnt/stdin.out")]
    {
        let mounted = Mounted::new(&sandbox, operand);
        sandbox.holds(file, "one\ntwo\n");
        assert_eq!(sandbox.mode(file), 0o644);
        mounted.unmount().ok();
    }
}

#[test]
fn a_name_that_the_kernel_cannot_take_costs_only_itself() {
    let sandbox = Sandbox::new();
    if !has_fuse() {
        return;
    }
    let [fits, long] = [1024, 1025].map(|len| "n".repeat(len));
    let far = craft::symlink("far", &"t".repeat(5000));
    sandbox.write("a.pleat", craft::archive([far, craft::file(&fits), craft::file(&long)]));
    let mounted = Mounted::new(&sandbox, "a.pleat");
    assert_eq!(sandbox.names("mnt"), ["far", &fits]);
    sandbox.holds(format!("mnt/{fits}"), "x");
    sandbox.sh("readlink -v mnt/far").fails("File name too long");
    mounted.unmount().fails("cannot create: a name is too long");
}

#[test]
fn damage_fails_only_the_files_that_it_touches_and_is_reported_once() {
    let sandbox = with_archive(12);
    if !has_fuse() {
        return;
    }
    damage(&sandbox, "www/t.pleat", &sample(5));
    let mounted = Mounted::new(&sandbox, "www/t.pleat");
    sandbox.sh("cat mnt/t/05 mnt/t/05").fails("Input/output error");
    sandbox.holds("mnt/t/00", sample(0));
    sandbox.holds("mnt/t/11", sample(11));
    let outcome = mounted.unmount();
    outcome.fails("unpleat: www/t.pleat: t/05: corrupt");
    assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
}

#[test]
fn a_file_that_is_cut_off_does_not_pass_for_a_shorter_one() {
    let sandbox = with_archive(1);
    if !has_fuse() {
        return;
    }
    sandbox.write("t/long", noise(1 << 20, 99));
    sandbox.sh("pleat --block-size 128K t && truncate -s 600K t.pleat").ok();
    let mounted = Mounted::new(&sandbox, "t.pleat");
    sandbox.holds("mnt/t/00", sample(0));
    sandbox.sh("cp mnt/t/long copy").fails("Input/output error");
    mounted.unmount().fails("truncated").says("t/long: lost");
}

#[test]
fn a_signal_unmounts_even_while_a_file_is_open() {
    let sandbox = with_archive(1);
    if !has_fuse() {
        return;
    }
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let mounted = Mounted::new(&sandbox, "www/t.pleat");
        let _open = File::open(sandbox.path("mnt/t/00")).unwrap();
        mounted.signal(signal).ok();
        assert_eq!(sandbox.names("mnt"), [""; 0]);
    }
}

#[test]
fn many_readers_get_their_bytes_within_the_memory_limit() {
    let sandbox = Sandbox::new();
    if !has_fuse() {
        return;
    }
    // Each file repeats a part of the first, and so has references.
    let base = text(400_000, 0);
    let files = Vec::from_iter((1..=8).map(|seed| [&noise(6 << 20, seed), &base[..]].concat()));
    files.iter().zip(0..).for_each(|(bytes, number)| sandbox.write(format!("t/{number}"), bytes));
    sandbox.sh("pleat -1 --block-size 256K t").ok();
    assert!(sandbox.stat("t.pleat").len() < 8 * (6 << 20) + 2 * 400_000);

    let peak_with = |limit: &str| {
        let mounted = Mounted::new(&sandbox, &format!("-T4 {limit} t.pleat"));
        let check = |number: usize| {
            let file = File::open(sandbox.path(format!("mnt/t/{number}"))).unwrap();
            let (mut rng, mut page) = (fastrand::Rng::with_seed(number as u64), [0; 5000]);
            for at in std::iter::repeat_with(|| rng.usize(..6 << 20)).take(20) {
                file.read_exact_at(&mut page, at as u64).unwrap();
                assert!(page == files[number][at..][..page.len()]);
            }
            sandbox.holds(format!("mnt/t/{number}"), &files[number]);
        };
        std::thread::scope(|scope| {
            (0..8).for_each(|number| drop(scope.spawn(move || check(number))))
        });
        let status = fs::read_to_string(format!("/proc/{}/status", mounted.process())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        mounted.unmount().ok();
        peak.trim_end_matches("kB").trim().parse::<u64>().unwrap() >> 10
    };
    let (free, limited) = (peak_with(""), peak_with("--memory-limit 4M"));
    assert!(limited + 35 < free, "{limited} MiB with a limit, and {free} without");

    let mounted = Mounted::new(&sandbox, "--memory-limit 200K t.pleat");
    sandbox.sh("cat mnt/t/0").fails("Input/output error");
    mounted.unmount().fails("t/0: over a limit");
}

#[test]
fn an_ordinary_user_mounts_or_is_told_why_not() {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("t/f", "mine");
    sandbox.sh("pleat t && mkdir mnt").ok();
    if !sandbox.sh(": <>/dev/fuse").status.success() {
        not_checked("a mount by an ordinary user", "/dev/fuse is closed to them");
        sandbox.sh("unpleat --mount mnt t.pleat").fails("/dev/fuse: ").says("install fuse3");
        return;
    }
    let mounted = Mounted::new(&sandbox, "t.pleat");
    sandbox.sh("cat mnt/t/f").ok().prints("mine");
    mounted.signal(Signal::TERM).ok();
}

#[test]
fn fusermount_does_what_the_kernel_refuses_and_what_is_missing_is_named() {
    let sandbox = with_archive(1);
    if !has_fuse() {
        return;
    }
    // The refusal is the one that an ordinary user gets. Children are not traced.
    let refused = "strace -o trace -e trace=mount,umount2 -e inject=mount,umount2:error=EPERM";
    let command = "unpleat --mount mnt www/t.pleat";
    let mounted = Mounted::by(&sandbox, &format!("{refused} -D {command}"));
    let line = mount_line(&sandbox).unwrap();
    assert!(line.contains(" fuse.pleat ro,nosuid,nodev"), "{line}");
    sandbox.holds("mnt/t/00", sample(0));
    mounted.signal(Signal::TERM).ok();

    let outcome = sandbox.sh(&format!("FUSERMOUNT_PATH=./none {refused} {command}"));
    outcome.fails("mnt: cannot mount: fusermount3 is missing; install fuse3");
    let absent = "strace -o trace -P /dev/fuse -e inject=openat:error=ENOENT";
    sandbox
        .sh(&format!("{absent} {command}"))
        .fails("/dev/fuse: No such file")
        .says("modprobe fuse");
}

#[test]
fn what_cannot_be_mounted_is_refused() {
    let sandbox = with_archive(1);
    sandbox.sh("mkdir mnt && tar -czf t.tgz t").ok();
    for (arguments, message) in [
        ("none www/t.pleat", "none: cannot mount: No such file"),
        ("t/00 www/t.pleat", "t/00: cannot mount: not a directory"),
        ("mnt t.tgz", "t.tgz: not a pleat archive"),
        ("mnt www/t.pleat www/t.pleat", "--mount takes one archive"),
        ("mnt -l www/t.pleat", "cannot be used with"),
        ("mnt --rm www/t.pleat", "cannot be used with"),
    ] {
        sandbox.sh(&format!("unpleat --mount {arguments}")).fails(message);
    }
}
