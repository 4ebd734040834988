//! Snapshots in a mount and at a URL.

use pleat_testing::{Sandbox, assert_same_tree};

use crate::mounted::{Mounted, has_fuse};
use crate::nginx::Nginx;
use crate::{sample, with_archive};

/// `www/t.pleat` has a snapshot of `first`, and one of `t`.
fn with_snapshots(count: u64) -> Sandbox {
    let sandbox = with_archive(count);
    let update = "pleat -u --block-size 256K -o www/t.pleat t";
    sandbox.sh(&format!("cp -a t first; rm t/01; echo more >>t/02; {update}")).ok();
    sandbox
}

#[test]
fn a_mount_shows_one_snapshot_or_all() {
    if !has_fuse() {
        return;
    }
    let sandbox = with_snapshots(6);
    for (options, trees) in [
        ("", &[("t", "mnt/t")][..]),
        ("--snapshot 1", &[("first", "mnt/t")]),
        ("--snapshots", &[("first", "mnt/1/t"), ("t", "mnt/2/t")]),
    ] {
        let mounted = Mounted::new(&sandbox, &format!("{options} www/t.pleat"));
        trees
            .iter()
            .for_each(|(tree, shown)| assert_same_tree(sandbox.path(tree), sandbox.path(shown)));
        mounted.unmount().ok();
    }
}

#[test]
fn a_url_gives_any_snapshot_and_only_what_is_needed_is_fetched() {
    let sandbox = with_snapshots(80);
    let (size, nginx) = (sandbox.stat("www/t.pleat").len(), Nginx::start(&sandbox));
    nginx.sh("unpleat -c --snapshot 1 --member t/01 $HTTP/t.pleat").ok().prints(sample(1));
    nginx.sh("unpleat --snapshots $HTTP/t.pleat | wc -l").ok().prints("2\n");
    let cost = nginx.cost();
    assert!(cost.bytes < size / 4, "{cost:?}");

    for place in ["$HTTP", "$HTTP/whole"] {
        nginx
            .sh(&format!(
                "rm -rf out; unpleat -C out {place}/t.pleat && unpleat -t {place}/t.pleat"
            ))
            .ok();
        assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
    }
    nginx.sh("pleat -u -o new $HTTP/t.pleat").fails("URL");
}
