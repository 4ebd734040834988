//! Archives that are used where they are: mounted, or on a web server.

#![cfg(all(feature = "http", feature = "mount"))]

mod faults;
mod mounted;
mod mounting;
mod nginx;
mod server;
mod snapshots;
mod urls;

use std::thread;
use std::time::Duration;

use pleat_testing::{Sandbox, noise};

/// Waits for something that another process will soon do.
#[track_caller]
fn wait_until(mut is_done: impl FnMut() -> bool) {
    for _ in 0..20_000 {
        if is_done() {
            return;
        }
        thread::sleep(Duration::from_millis(5));
    }
    panic!("it never happened");
}

/// The contents of `t/NUMBER`.
fn sample(number: u64) -> Vec<u8> {
    noise(100_000, number)
}

/// A sandbox with the tree `t` of `count` samples, and `www/t.pleat`, with two or three in a block.
fn with_archive(count: u64) -> Sandbox {
    let sandbox = Sandbox::new();
    (0..count).for_each(|number| sandbox.write(format!("t/{number:02}"), sample(number)));
    sandbox.sh("mkdir www && pleat --block-size 256K -o www/t.pleat t").ok();
    sandbox
}

/// Flips a bit in the middle of `part`, which `archive` holds as it is.
fn damage(sandbox: &Sandbox, archive: &str, part: &[u8]) {
    let (mut bytes, middle) = (sandbox.read(archive), &part[part.len() / 2..][..16]);
    let at = bytes.windows(middle.len()).position(|it| it == middle).unwrap();
    bytes[at] ^= 1;
    sandbox.write(archive, bytes);
}
