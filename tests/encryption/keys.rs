//! The files that hold keys and passphrases, and flags that do not go together.

use pleat_format::seal::KeyFrame;
use pleat_testing::craft::frames_of;

use crate::{notes, sandbox};

#[test]
fn each_recipient_reads_the_archive_and_age_unwraps_the_same_key_for_each() {
    let sandbox = sandbox();
    let keygen = "ssh-keygen -q -N '' -C 'a comment'";
    sandbox.sh(&format!("{keygen} -t ed25519 -f ed && {keygen} -t rsa -b 2048 -f rsa")).ok();
    sandbox.sh("cp rsa pem; ssh-keygen -q -p -N '' -m PEM -f pem; age-keygen -o other 2>&1").ok();
    sandbox
        .sh(r#"printf '\xEF\xBB\xBF# team\r\n\r\n%s \r\n' "$(<ed.pub)" | cat - rsa.pub >team"#)
        .ok();
    sandbox.sh("pleat --recipient $(<key.pub) --recipients-file team notes").ok();
    assert!(!sandbox.exists("notes"));

    let frames = frames_of(&sandbox.read("notes.pleat"));
    sandbox.write("key.age", KeyFrame::parse(&frames[0].1).unwrap().wrapped);
    let key = sandbox.sh("age -d -i key key.age").ok().stdout.clone();
    assert_eq!(key.len(), 32);
    for identity in ["key", "ed", "rsa", "pem"] {
        sandbox.sh(&format!("age -d -i {identity} key.age")).ok().prints(&key);
        let windows = format!(r"<(printf '\xEF\xBB\xBF'; sed 's/$/\r/' {identity} | head -c -2)");
        for file in [identity, &windows] {
            let command = format!("unpleat -c --identity other --identity {file} notes.pleat");
            sandbox.sh(&command).ok().prints(notes());
        }
    }
    sandbox.sh("unpleat --identity other notes.pleat").fails("locked: it is not encrypted to any");
    sandbox
        .sh("unpleat notes.pleat")
        .fails("locked: it needs a private key; give it with --identity");
    assert!(!sandbox.exists("notes"));
}

#[test]
fn a_passphrase_is_the_first_line_however_it_was_saved() {
    let sandbox = sandbox();
    sandbox.sh("pleat --passphrase-file <(cat phrase) notes").ok();
    sandbox.write("windows", b"\xEF\xBB\xBFvalley fold\r\nmore");
    sandbox.sh("unpleat -c --passphrase-file windows notes.pleat").ok().prints(notes());
    sandbox.feed("unpleat -t --passphrase-file - notes.pleat", "valley fold").ok();

    let wrong = sandbox.feed("unpleat -t --json --passphrase-file - notes.pleat", "valley fold ");
    assert_eq!(wrong.fails("the passphrase is wrong").json()[0]["category"], "locked");
    let none = sandbox.sh("setsid -w unpleat -l --json notes.pleat");
    assert_eq!(none.fails("it needs a passphrase").json()[0]["category"], "locked");
    assert!(!format!("{}{}", wrong.text(), wrong.stderr).contains("valley"));
}

#[test]
fn a_file_that_holds_no_usable_key_is_named_and_never_quoted() {
    let sandbox = sandbox();
    sandbox
        .sh("ssh-keygen -q -N '' -t ecdsa -f ecdsa; ssh-keygen -q -N pw -t ed25519 -f shut")
        .ok();
    sandbox.sh("echo >empty; sed '/^AGE/s/.$/!/' key >mistyped; pleat -k notes").ok();
    let secret = sandbox.sh("tail -n 1 key | cut -c 20-50").ok().text().trim().to_owned();
    for (flags, message) in [
        ("--passphrase-file empty", "empty: the passphrase is empty"),
        ("--passphrase-file /dev/zero", "/dev/zero: is longer than 4096 bytes"),
        ("--passphrase-file missing", "missing: cannot open"),
        ("--recipients-file empty", "empty: holds no key"),
        ("--recipients-file key", "key: line 3 is a private key"),
        ("--recipients-file ecdsa.pub", "line 1 is an SSH key that age cannot use"),
        ("--recipient $(<key.pub) --recipient $(tail -n 1 key)", "number 2 is a private key"),
        ("--recipient key.pub", "number 1 is not an age or SSH public key"),
        ("--encrypt", "there is no terminal"),
        ("-d --identity $(tail -n 1 key)", "--identity takes a file"),
        (r#"-d --identity="$(<shut)""#, "--identity takes a file"),
        ("-d --identity key.pub", "key.pub: line 1 is a public key"),
        ("-d --identity mistyped", "mistyped: line 3 is not an age or SSH private key"),
        ("-d --identity ecdsa", "ecdsa: is an SSH key that age cannot use"),
        ("-d --identity shut", "shut: the SSH key's passphrase is wrong or was not given"),
    ] {
        let outcome = sandbox.sh(&format!("setsid -w pleat -c {flags} notes.pleat"));
        assert!(!outcome.fails(message).prints("").stderr.contains(&secret));
    }
}

#[test]
fn flags_that_cannot_protect_the_output_are_refused() {
    let sandbox = sandbox();
    for (flags, message) in [
        ("--encrypt --reproducible", "--reproducible cannot go with encryption"),
        ("--passphrase-file phrase --compatible", "--compatible cannot go with encryption"),
        ("--recipients-file key.pub --format gzip", "only pleat's own format"),
        ("--encrypt --format tar", "only pleat's own format"),
        ("--passphrase-file phrase --recipients-file key.pub", "cannot be mixed"),
        ("--identity key", "--identity is for reading"),
        ("--new-passphrase-file phrase", "are for --convert"),
        ("--rm --new-passphrase-file phrase", "are for --convert"),
        ("--from-tar --no-encrypt", "are for --convert"),
        ("--convert --identity key", "say how the output is protected"),
        ("--convert --passphrase-file phrase", "say how the output is protected"),
        ("--convert --no-encrypt --encrypt", "--no-encrypt cannot go with encryption"),
        ("--passphrase-file /dev/stdin", "standard input cannot hold both"),
    ] {
        sandbox.sh(&format!("pleat {flags} <notes")).fails(message).prints("");
    }
}

#[test]
fn the_file_with_the_passphrase_is_never_removed() {
    let sandbox = sandbox();
    sandbox.sh("mkdir d; mv notes phrase d; echo more >more").ok();
    for flags in ["--passphrase-file d/phrase", "-f --passphrase-file - <d/phrase"] {
        sandbox.sh(&format!("pleat -r {flags} -S .p d/phrase")).warns("holds the passphrase");
    }
    sandbox.sh("pleat -r --passphrase-file d/phrase d").warns("d/phrase: holds the passphrase");
    sandbox
        .sh("pleat -f --passphrase-file d/phrase -o d/phrase more")
        .fails("holds the passphrase");
    sandbox.sh("pleat --passphrase-file d/phrase --rm -o both d/phrase more").ok();
    assert!(!sandbox.exists("more") && !sandbox.exists("d/notes"));
    sandbox.sh("unpleat -c --passphrase-file d/phrase d/notes.pleat").ok().prints(notes());
}
