//! A small change costs little.

use pleat_testing::{Sandbox, noise, text};

use crate::assert_restores;

/// How much an update adds after `change`.
#[track_caller]
fn cost(sandbox: &Sandbox, change: &str) -> u64 {
    let before = sandbox.stat("t.pleat").len();
    sandbox.sh(&format!("{change}; pleat -u t")).ok();
    sandbox.stat("t.pleat").len() - before
}

#[test]
fn files_that_stay_move_or_are_copied_cost_only_their_records() {
    let sandbox = Sandbox::new();
    (0..100)
        .for_each(|seed| sandbox.write(format!("t/d/{seed}"), noise(40_000 + seed as usize, seed)));
    sandbox.sh("pleat -u --block-size 256K t").ok();
    for (change, most) in [
        ("true", 200),
        ("mv t/d t/e", 4000),
        ("touch t/e/*", 4000),
        ("cp t/e/7 t/copy", 2000),
        ("sed -i 20d t/e/50", 2000),
    ] {
        let cost = cost(&sandbox, change);
        assert!(cost < most, "{change}: {cost}");
    }
    assert_restores(&sandbox, None, "t");
}

#[test]
fn pages_of_an_image_and_lines_of_a_log_cost_about_their_length() {
    let sandbox = Sandbox::new();
    let mut image = noise(6 << 20, 1);
    sandbox.write("t/log", text(6 << 20, 2));
    sandbox.write("t/image", &image);
    sandbox.sh("pleat -u -1 --block-size 1M t").ok();
    for round in 0..3 {
        for page in image.chunks_mut(4096).skip(round).step_by(154) {
            page.reverse();
        }
        sandbox.write("t/image", &image);
        let costs = [cost(&sandbox, "true"), cost(&sandbox, "echo a line >>t/log")];
        assert!(costs[0] < (round as u64 + 1) * 10 * 4200 + 2000 && costs[1] < 2000, "{costs:?}");
    }
    assert_restores(&sandbox, None, "t");
}

#[test]
fn a_prune_to_one_snapshot_leaves_about_a_fresh_archive() {
    let sandbox = Sandbox::new();
    (0..200).for_each(|seed| sandbox.write(format!("t/{seed}"), noise(12_000, seed)));
    sandbox.sh("pleat -u --block-size 1200K t").ok();
    // The first block falls out of use, and the second is copied.
    for round in 0..5 {
        (0..8).for_each(|it| {
            sandbox.write(format!("t/1{round}{it}"), noise(12_000, 999 + 8 * round + it))
        });
        sandbox.sh("echo >>t/99; pleat -u t").ok();
    }
    sandbox.sh("pleat --prune --keep-last 1 t.pleat; pleat -o fresh t").ok();
    let [pruned, fresh] = ["t.pleat", "fresh"].map(|name| sandbox.stat(name).len());
    assert!(pruned < fresh + fresh / 20, "{pruned} and {fresh}");
    assert_restores(&sandbox, None, "t");
}
