//! The options that keep what is already in the destination.

use pleat_testing::{Sandbox, craft};

/// An archive of files from the year 2000, and a destination with an older and a newer one.
fn with_old_files() -> Sandbox {
    let sandbox = Sandbox::unprivileged();
    for name in ["older", "same", "newer"] {
        sandbox.write(format!("t/{name}"), "stored");
        sandbox.write(format!("out/t/{name}"), "there");
    }
    sandbox.write("t/absent", "stored");
    let script = "set -e; touch -d 2000-01-01 t/* out/t/same; touch -d 1999-01-01 out/t/older
                  chmod 700 out/t; pleat t";
    sandbox.sh(script).ok();
    sandbox
}

const PRINT: &str = "cd out/t && echo $(<absent) $(<older) $(<same) $(<newer)";

#[test]
fn old_files_are_skipped_without_a_word() {
    let sandbox = with_old_files();
    sandbox.sh("unpleat -f --skip-old-files -C out t.pleat").ok();
    sandbox.sh(PRINT).prints("stored there there there\n");
    assert_eq!(sandbox.mode("out/t"), 0o700);
}

#[test]
fn only_older_files_are_replaced() {
    let sandbox = with_old_files();
    sandbox.sh("unpleat --keep-newer-files -C out t.pleat").exits(0).says("t/newer: is not newer");
    sandbox.sh(PRINT).prints("stored stored there there\n");
    sandbox.sh("unpleat --keep-newer-files --skip-old-files t.pleat").fails("cannot be used with");
}

#[test]
fn a_lone_file_that_is_kept_keeps_its_archive_too() {
    for command in ["f.pleat", "-o f <f.pleat"] {
        let sandbox = Sandbox::new();
        sandbox.sh("echo stored >f && touch -d 2000-01-01 f && pleat f && echo there >f").ok();
        sandbox.sh(&format!("unpleat --skip-old-files {command}")).ok();
        sandbox.sh(&format!("unpleat --keep-newer-files {command}")).exits(0).says("is not newer");
        sandbox.holds("f", "there\n");
        assert_eq!(sandbox.names(""), ["f", "f.pleat"]);
        sandbox.sh(&format!("touch -d 1999-01-01 f && unpleat --keep-newer-files {command}")).ok();
        sandbox.holds("f", "stored\n");
    }
}

/// An archive of `lib/sub/new`, and a destination `root` whose `lib` is a link to `target`.
fn with_link_to(target: &str) -> Sandbox {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("lib/sub/new", "module");
    let script = format!("mkdir -p root/usr/lib outside && ln -s {target} root/lib && pleat lib");
    sandbox.sh(&script).ok();
    sandbox
}

#[test]
fn an_old_link_to_a_directory_inside_is_followed() {
    for target in ["usr/lib", "./usr/../usr/lib/", "../root/usr/lib", "$(pwd -P)/root/usr/lib"] {
        let sandbox = with_link_to(target);
        sandbox.sh("unpleat --keep-directory-symlink -C root lib.pleat").ok();
        assert!(sandbox.stat("root/lib").is_symlink());
        sandbox.holds("root/usr/lib/sub/new", "module");
        assert_eq!(sandbox.mode("root/usr/lib/sub"), 0o755);
        sandbox.sh("unpleat --keep-directory-symlink --compare root lib.pleat").ok();
    }
}

#[test]
fn any_other_old_link_is_in_the_way() {
    for target in ["../outside", "$PWD/outside", "..", "lib", "missing"] {
        let sandbox = with_link_to(target);
        sandbox.sh("unpleat --keep-directory-symlink -C root lib.pleat").fails("already exists");
        sandbox.sh("unpleat -f --keep-directory-symlink -C root lib.pleat").ok();
        assert!(sandbox.stat("root/lib").is_dir());
        assert!(sandbox.names("outside").is_empty() && !sandbox.exists("sub"));
    }
}

#[test]
fn a_link_from_the_archive_is_never_followed() {
    let sandbox = with_link_to("via");
    let link = craft::archive([craft::symlink("via", "usr/lib")]);
    let files = craft::archive([craft::file("lib/a"), craft::file("via/b")]);
    let outcome = sandbox.feed("unpleat --keep-directory-symlink -C root", [link, files].concat());
    outcome.fails("lib/a: cannot create").says("via/b: cannot create");
    assert!(sandbox.names("root/usr/lib").is_empty());
}
