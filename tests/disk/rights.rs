//! Modes, access control lists and owners: nobody gains access, and inheritance works as with tar.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use pleat_testing::{Sandbox, needs_root, noise};

/// The flags and lists of everything under `path`, in order of name.
fn rights(sandbox: &Sandbox, path: &str) -> String {
    let script = format!("cd {path} && find . ! -type l | sort | xargs getfacl -n");
    sandbox.sh(&script).ok().text().into()
}

fn list(sandbox: &Sandbox, path: &str) -> String {
    sandbox.sh(&format!("getfacl -cn {path}")).ok().text().into()
}

#[track_caller]
fn assert_same_rights(sandbox: &Sandbox, left: &str, right: &str) {
    let [left, right] = [left, right].map(|path| rights(sandbox, path));
    for (left, right) in left.split("\n\n").zip(right.split("\n\n")) {
        assert_eq!(left, right);
    }
    assert_eq!(left, right);
}

/// A tree `t` with a file of each sort that takes its own way to the disk, and its archive.
fn varied_tree(sandbox: &Sandbox, prepare: &str) {
    for name in ["t/small", "t/sub/script", "t/locked/secret"] {
        sandbox.write(name, name);
    }
    for name in ["t/large", "t/sub/twin"] {
        sandbox.write(name, noise(20_000, 1));
    }
    let modes = "mkfifo t/fifo; chmod 775 t t/sub/script; chmod 664 t/small t/large
                 chmod 750 t/sub; chmod 600 t/locked/secret; chmod 555 t/locked";
    sandbox.sh(&format!("set -e; {modes}; {prepare}; pleat --block-size 8K t")).ok();
}

#[test]
fn without_its_list_a_file_gives_nobody_more_than_with_it() {
    for (mode, rules, left) in [
        (600, "u:7:rw", 0o600),
        (640, "g:7:rw", 0o640),
        (664, "m::r", 0o644),
        (644, "u:7:-", 0o600),
        (644, "g:7:-", 0o640),
    ] {
        for sandbox in [Sandbox::new(), Sandbox::unprivileged()] {
            sandbox.write("t/f", "pay");
            let script = format!(
                "set -e; umask 0; chmod {mode} t/f; setfacl -m {rules} t/f; pleat t
                 unpleat -C out t.pleat; unpleat --compare out t.pleat
                 pleat -k t/f; cp t/f.pleat copied.pleat; unpleat copied.pleat
                 pleat -k --format gzip t/f; unpleat -C gz t/f.gz"
            );
            sandbox.sh(&script).ok();
            for path in ["out/t/f", "copied", "gz/f"] {
                assert_eq!(sandbox.mode(path), left, "{path} of {mode} with {rules}");
                assert!(!list(&sandbox, path).contains("mask"), "{path} has a list");
            }
        }
    }
}

#[test]
fn a_directory_without_its_list_does_not_give_its_group_the_mask() {
    let sandbox = Sandbox::unprivileged();
    sandbox.sh("mkdir -m 700 t && setfacl -m u:7:rwx t && pleat t && unpleat -C out t.pleat").ok();
    assert_eq!(sandbox.mode("out/t"), 0o700);
}

#[test]
fn a_replaced_file_hands_on_exactly_its_list() {
    for rules in ["-m u:7:rw", "-b"] {
        let sandbox = Sandbox::unprivileged();
        sandbox.write("f", noise(50_000, 1));
        sandbox.sh(&format!("chmod 640 f && setfacl {rules} f && setfacl -dm u:8:rwx .")).ok();
        let original = list(&sandbox, "f");
        sandbox.sh("pleat --parity 20 f").ok();
        assert_eq!(list(&sandbox, "f.pleat"), original);
        let damage = "printf damage | dd of=f.pleat bs=1 seek=900 conv=notrunc status=none";
        sandbox.sh(&format!("{damage} && unpleat --repair f.pleat")).exits(0).says("repaired");
        assert_eq!(list(&sandbox, "f.pleat"), original);
        sandbox.sh("unpleat f.pleat").ok();
        assert_eq!(list(&sandbox, "f"), original);
    }
}

#[test]
fn preserving_gives_exactly_the_stored_lists() {
    for sandbox in [Sandbox::new(), Sandbox::unprivileged()] {
        varied_tree(&sandbox, "setfacl -m u:7:rw t/small t/large t/fifo; setfacl -dm g:7:rx t/sub");
        // The second time, the directories are there, and have lists of their own.
        for prepare in ["mkdir out; setfacl -dm u:8:rwx out", "setfacl -Rm u:9:rwx,d:u:9:r out"] {
            sandbox.sh(&format!("{prepare}; unpleat -fp -C out t.pleat")).ok();
            assert_same_rights(&sandbox, "out/t", "t");
            sandbox.sh("unpleat -p --compare out t.pleat").ok();
        }
        sandbox.sh("pleat -o out/lone.pleat t/small && unpleat -p out/lone.pleat").ok();
        assert_eq!(list(&sandbox, "out/lone"), list(&sandbox, "t/small"));
    }
}

#[test]
fn a_list_that_cannot_be_set_leaves_the_safe_mode() {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("f", "pay");
    sandbox.sh("chmod 600 f && setfacl -m u:7:rw f").ok();
    let without = "strace -f -o ../trace -e inject=fsetxattr:error=EOPNOTSUPP";
    for (command, output) in [("pleat -k f", "f.pleat"), ("unpleat -pC out f.pleat", "out/f")] {
        sandbox.sh(&format!("{without} {command}")).warns("cannot set an extended attribute");
        assert_eq!(sandbox.mode(output), 0o600);
    }
}

/// Has both tools write into directories that `prepare` has treated alike, and compares.
fn assert_same_as_tar(sandbox: &Sandbox, prepare: impl Fn(&str)) {
    for name in ["ours", "tars"] {
        sandbox.mkdir(name);
        prepare(name);
    }
    let script = "set -e; unpleat -C ours t.pleat; tar -xC tars -f t.tar
        unpleat --compare ours t.pleat
        pleat -o ours/archive t; tar -cf tars/archive t
        pleat <t/small >s.pleat; unpleat -C ours s.pleat; cat t/small >tars/s
        unpleat -o ours/named s.pleat; cat t/small >tars/named";
    sandbox.sh(script).ok();
    assert_same_rights(sandbox, "ours", "tars");
}

#[test]
fn default_lists_and_set_gid_bits_are_inherited_as_with_tar() {
    for prepare in [
        "setfacl -dm g:7:rwx $d",
        "setfacl -dm g:7:rx,o::- $d",
        "setfacl -dm g::rwx,o::- $d",
        "chmod 2775 $d",
        "chmod 2775 $d; setfacl -dm g:7:rwx $d",
        "mkdir -m 2775 $d/t",
    ] {
        for sandbox in [Sandbox::new(), Sandbox::unprivileged()] {
            varied_tree(&sandbox, "tar -cf t.tar t");
            assert_same_as_tar(&sandbox, |name| {
                _ = sandbox.sh(&format!("d={name}; {prepare}")).ok()
            });
        }
    }
}

#[test]
fn a_user_outside_the_inherited_group_hands_it_down_as_with_tar() {
    if needs_root("a directory of a group that the user is not in") {
        let sandbox = Sandbox::unprivileged();
        // The twin would be stored before its directory, which would then need a change of mode.
        varied_tree(&sandbox, "rm t/sub/twin; tar -cf t.tar t");
        assert_same_as_tar(&sandbox, |name| {
            chown(sandbox.path(name), None, Some(7)).unwrap();
            fs::set_permissions(sandbox.path(name), Permissions::from_mode(0o2775)).unwrap();
        });
    }
}

#[test]
fn dropped_set_id_bits_get_one_notice() {
    for sandbox in [Sandbox::new(), Sandbox::unprivileged()] {
        sandbox.write("t/a", "one");
        sandbox.write("t/b", "two");
        sandbox.sh("chmod 4755 t/a t/b && pleat t && pleat -o lone.pleat t/a").ok();
        for (command, path) in [("-C out t.pleat", "out/t/a"), ("lone.pleat", "lone")] {
            let outcome = sandbox.sh(&format!("unpleat {command}"));
            assert_eq!(outcome.exits(0).says("use -p").stderr.lines().count(), 1);
            assert_eq!(sandbox.mode(path) & 0o6000, 0);
            // So the archive of the lone file must still be there.
            sandbox.sh(&format!("unpleat -fp {command}")).ok();
            assert_eq!(sandbox.mode(path), 0o4755);
        }
    }
}

#[test]
fn dropped_capabilities_get_a_notice() {
    if needs_root("capabilities") {
        let sandbox = Sandbox::new();
        sandbox.write("f", "program");
        sandbox.sh("setcap cap_net_raw+p f && pleat f").ok();
        for (command, path) in [("-C out f.pleat", "out/f"), ("f.pleat", "f")] {
            sandbox.sh(&format!("unpleat {command} && getcap {path}")).says("use -p").prints("");
            let restored = sandbox.sh(&format!("unpleat -fp {command} && getcap {path}"));
            assert!(restored.ok().text().contains("cap_net_raw"));
        }
    }
}

#[test]
fn numeric_owner_ignores_the_stored_names() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "data");
    sandbox
        .sh("tar --owner=root:4242 --group=root:4243 -cf f.tar f && pleat --from-tar f.tar")
        .ok();
    assert!(sandbox.sh("unpleat -l f.pleat").ok().text().contains("root/root"));
    assert!(sandbox.sh("unpleat -l --numeric-owner f.pleat").ok().text().contains("4242/4243"));
    if needs_root("restoring owners") {
        sandbox.sh("unpleat -C named f.pleat && unpleat --numeric-owner -C numbered f.pleat").ok();
        let ids =
            ["named/f", "numbered/f"].map(|it| sandbox.stat(it)).map(|it| (it.uid(), it.gid()));
        assert_eq!(ids, [(0, 0), (4242, 4243)]);
    }
}
