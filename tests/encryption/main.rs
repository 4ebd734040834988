//! Encryption in both tools, with keys from the real `age-keygen` and `ssh-keygen`.

mod forgeries;
mod keys;
mod terminal;
mod working;

use pleat_testing::{Sandbox, text};

/// Has a key pair, `key` and `key.pub`, a passphrase in `phrase`, and a file `notes`.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.sh("age-keygen -o key 2>/dev/null && age-keygen -y key >key.pub").ok();
    sandbox.write("phrase", "valley fold\n");
    sandbox.write("notes", notes());
    sandbox
}

fn notes() -> Vec<u8> {
    text(40_000, 1)
}
