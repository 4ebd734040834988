//! Trees come back as they were.

use std::path::Path;

use crate::common::{Sandbox, assert_same_tree, awkward_tree, differences};

#[test]
fn the_awkward_tree_survives_a_file_and_a_pipe() {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("tree"));
    for (number, script) in [
        "pleat tree && unpleat -p -C $out tree.pleat",
        "pleat -c tree | unpleat -p -C $out",
        "pleat -f --block-size 1K tree && unpleat -p -T8 -C $out tree.pleat",
        "pleat -c --block-size 64K tree | unpleat -p -T1 -C $out",
    ]
    .iter()
    .enumerate()
    {
        sandbox.sh(&format!("out={number}; {script}")).ok();
        assert_same_tree(sandbox.path("tree"), sandbox.path(format!("{number}/tree")));
    }
}

#[test]
fn the_comparison_of_trees_notices_each_kind_of_difference() {
    let sandbox = Sandbox::new();
    sandbox.write("a/f", "same");
    sandbox.sh("ln a/f a/g && touch -d @5 a/f a").ok();
    for change in [
        "printf sane >g; touch -d @5 g",
        "chmod 600 g",
        "touch -d @5.000000001 g",
        "rm g; cp -p f g",
        "rm g",
    ] {
        sandbox.sh(&format!("rm -rf b; cp -a a b; cd b; {change}; touch -d @5 .")).ok();
        let found = differences(sandbox.path("a"), sandbox.path("b"));
        assert_eq!(found.last().unwrap(), Path::new("g"), "{change}");
    }
}
