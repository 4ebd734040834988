//! `--rm` removes only what is safe elsewhere.

use pleat_testing::Sandbox;

#[test]
fn packing_removes_the_operands_that_are_stored_regular_files() {
    for format in ["pleat", "gzip", "compress"] {
        let sandbox = Sandbox::new();
        sandbox.sh("mkdir d; echo x | tee a b.o >d/f; ln a hard; ln -s a soft").ok();
        sandbox
            .sh(&format!("pleat --rm --format {format} --exclude '*.o' -o z a ./a b.o d hard soft"))
            .ok();
        assert_eq!(sandbox.names(""), ["b.o", "d", "d/f", "soft", "z"]);
        sandbox.sh("unpleat -C out z && cat out/hard").ok().prints("x\n");
        sandbox
            .sh(&format!("pleat --rm --format {format} -o y b.o && unpleat -c y"))
            .ok()
            .prints("x\n");
        assert!(!sandbox.exists("b.o"));
    }
}

#[test]
fn packing_removes_nothing_unless_a_whole_archive_is_in_a_file() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir d; echo x >f; pleat -o old f; ln old twin").ok();
    sandbox.sh("pleat --rm -c f >/dev/null && pleat --rm d && pleat --rm -k -o kept f").ok();
    sandbox.sh("pleat --rm -o /dev/null f").exits(0).says("--rm removes nothing");
    sandbox.sh("pleat --rm -o a f gone").fails("gone: cannot open");
    sandbox.sh("pleat --rm --ignore-failed-read -o b f gone").warns("--rm removes nothing");
    sandbox.sh("pleat --rm -fo old --files-from <(echo twin)").exits(0).says("the archive itself");
    assert!(["d", "f", "twin"].iter().all(|name| sandbox.exists(name)));
}

#[test]
fn a_tar_is_removed_only_if_all_its_members_are_taken() {
    let sandbox = Sandbox::new();
    sandbox.sh("touch a b; tar -cf x.tar a b; pleat --from-tar --rm --exclude a x.tar").ok();
    assert!(sandbox.exists("x.tar"));
    sandbox.sh("pleat -f --from-tar --rm x.tar && unpleat -l0 x.pleat").ok().prints("a\0b\0");
    assert!(!sandbox.exists("x.tar"));
}

#[test]
fn the_output_is_synced_before_the_input_goes() {
    for script in [
        "pleat --rm -o out input",
        "unpleat --rm -o out input",
        "unpleat --rm --to-tar -o out input",
        "unpleat --rm -C out input",
    ] {
        let sandbox = Sandbox::new();
        sandbox.sh("echo x >f; pleat -o input f").ok();
        sandbox
            .sh(&format!("strace -fo log -e fsync,fdatasync,syncfs,sync,unlink,unlinkat {script}"))
            .ok();
        assert!(sandbox.exists("out") && !sandbox.exists("input"), "{script}");
        let log = String::from_utf8(sandbox.read("log")).unwrap();
        let (before, after) = log.split_once("\"input\"").unwrap();
        assert!(before.contains("sync") && !after.contains("sync"), "{log}");
    }
}

#[test]
fn an_archive_stays_unless_all_of_it_is_on_the_disk() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir t; echo x | tee t/a >t/b; pleat t; chmod u+s t/a; pleat -o suid t").ok();
    sandbox.sh("unpleat --rm -c t.pleat && unpleat --rm -t t.pleat").ok().prints("x\nx\n");
    for (arguments, status) in [
        ("-C 1 --member t/a t.pleat", 0),
        ("-C 2 --exclude a t.pleat", 0),
        ("-C 3 --strip-components 1 t.pleat", 0),
        ("-C 4 suid", 0),
        ("--to-tar -o /dev/null t.pleat", 0),
        ("--skip-old-files t.pleat", 0),
        ("--keep-newer-files t.pleat", 0),
        ("t.pleat", 2),
    ] {
        sandbox.sh(&format!("unpleat --rm {arguments}")).exits(status).says("kept, because");
        assert!(sandbox.exists("t.pleat") && sandbox.exists("suid"), "{arguments}");
    }
    sandbox.sh("head -c -1 t.pleat >cut; unpleat --rm -C 5 cut").fails("truncated");
    sandbox.sh("unpleat --rm -f t.pleat").ok();
    assert!(sandbox.exists("cut") && !sandbox.exists("t.pleat"));
}
