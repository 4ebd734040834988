//! Passphrases that are typed on a terminal, which `script` provides.

use std::io::{Read, Write};

use pleat_format::seal::KeyFrame;
use pleat_testing::craft::frames_of;
use pleat_testing::{Outcome, Sandbox};

use crate::{notes, sandbox};

/// Types each answer once its question is on the screen. Returns all of the screen as standard output.
fn converse(sandbox: &Sandbox, command: &str, dialogue: &[(&str, &str)]) -> Outcome {
    let mut running = sandbox
        .start(&format!("SHELL=sh exec env --default-signal script -qec '{command}' /dev/null"));
    let (mut keyboard, mut screen) = (running.child.stdin.take().unwrap(), Vec::new());
    for (question, answer) in dialogue {
        while !screen.ends_with(question.as_bytes()) {
            let mut byte = [0];
            let read = running.child.stdout.as_mut().unwrap().read_exact(&mut byte);
            assert!(read.is_ok(), "{question:?} is not asked: {}", screen.escape_ascii());
            screen.extend(byte);
        }
        keyboard.write_all(answer.as_bytes()).unwrap();
    }
    let mut outcome = running.finish(b"");
    outcome.stdout.splice(..0, screen);
    outcome
}

#[test]
fn a_passphrase_is_asked_for_unseen_although_the_data_is_piped() {
    let sandbox = sandbox();
    let twice = [("New passphrase: ", "sesame\n"), ("again: ", "sesame\n")];
    let packed = converse(&sandbox, "cat notes | pleat -q --encrypt >a.pleat", &twice);
    packed.ok().prints("New passphrase: \r\nThe same again: \r\n");
    let once = [("Passphrase for stdin: ", "sesame\n")];
    converse(&sandbox, "cat a.pleat a.pleat | unpleat -q >twice", &once)
        .ok()
        .prints("Passphrase for stdin: \r\n");
    sandbox.holds("twice", notes().repeat(2));

    // A lone file is read twice, and asked about once.
    converse(&sandbox, "unpleat -k a.pleat", &[("for a.pleat: ", "sesame\n")]).ok();
    sandbox.holds("a", notes());
    let frames = frames_of(&sandbox.read("a.pleat"));
    sandbox.write("key.age", KeyFrame::parse(&frames[0].1).unwrap().wrapped);
    converse(&sandbox, "age -d -o unwrapped key.age", &[("passphrase: ", "sesame\n")]).ok();
    assert_eq!(sandbox.read("unwrapped").len(), 32);
}

#[test]
fn a_mistyped_passphrase_or_an_interruption_leaves_everything_as_it_was() {
    let sandbox = sandbox();
    let differing = [("New passphrase: ", "one\n"), ("again: ", "two\n")];
    assert!(
        converse(&sandbox, "pleat --encrypt notes", &differing).exits(1).text().contains("differ")
    );
    let command = "trap : INT; pleat --encrypt notes; stty -a";
    let interrupted = converse(&sandbox, command, &[("New passphrase: ", "\x03")]);
    assert!(interrupted.ok().text().contains(" echo "), "{}", interrupted.text());
    assert_eq!(sandbox.names(""), ["key", "key.pub", "notes", "phrase"]);
}

#[test]
fn an_ssh_key_with_a_passphrase_is_asked_about() {
    let sandbox = sandbox();
    sandbox
        .sh("ssh-keygen -q -a 1 -N sesame -t ed25519 -f ed; pleat --recipients-file ed.pub notes")
        .ok();
    converse(&sandbox, "unpleat --identity ed notes.pleat", &[("for ed: ", "wrong\n")]).exits(1);
    converse(&sandbox, "unpleat --identity ed notes.pleat", &[("for ed: ", "sesame\n")]).ok();
    sandbox.holds("notes", notes());
}
