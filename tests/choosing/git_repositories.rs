//! `--gitignore` in repositories of each layout.

use pleat_testing::Sandbox;

use crate::git_rules::agree;
use crate::stored;

/// A repository `r` that ignores `*.o` and `build`, but tracks one of each.
fn repository(init_options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("../.gitconfig", "[user]\nname = a\nemail = a@example.org\n");
    sandbox.write("r/.gitignore", "*.o\nbuild\n");
    let script = format!(
        "cd r && git init -q -b main {init_options} && mkdir build src && \
         touch {{.,build,src}}/{{a.c,new.o,old.o}} && git add -f .gitignore old.o build/old.o && \
         git commit -qm one"
    );
    sandbox.sh(&script).ok();
    sandbox
}

#[test]
fn no_rule_applies_inside_dot_git() {
    let sandbox = repository("");
    sandbox.write("r/.gitignore", "*\n.*\n");
    sandbox.sh("pleat --gitignore r && unpleat -C out r.pleat && diff -r r/.git out/r/.git").ok();
    assert_eq!(stored(&sandbox, "-c --gitignore r/.git/refs"), stored(&sandbox, "-c r/.git/refs"));
    assert_eq!(stored(&sandbox, "-o - --gitignore r/.git/HEAD"), "r/.git/HEAD");
}

#[test]
fn tracked_files_are_kept_with_every_kind_of_index() {
    for (init_options, change) in [
        ("", "git add -fN new.o"),
        ("", "git update-index --index-version 4"),
        ("", "git update-index --split-index && git rm -q --cached old.o && git add -f new.o"),
        ("", "git sparse-checkout set --sparse-index src && git sparse-checkout add build"),
        ("--object-format=sha256", "true"),
        ("--separate-git-dir=../elsewhere", "true"),
    ] {
        let sandbox = repository(init_options);
        sandbox
            .sh(&format!("cd r && git config splitIndex.maxPercentChange 100 && {change}"))
            .exits(0);
        assert!(agree(&sandbox, "r", ".").contains("build/old.o"), "{init_options} {change}");
    }
}

#[test]
fn a_linked_work_tree_has_its_own_index_and_the_shared_rules() {
    let sandbox = repository("");
    sandbox.write("r/.git/info/exclude", "private\n");
    sandbox
        .sh("git -C r worktree add -q ../w && cd w && touch private x.o y.o && git add -f x.o")
        .ok();
    assert_eq!(
        Vec::from_iter(agree(&sandbox, "w", ".")),
        [".gitignore", "build/old.o", "old.o", "x.o"]
    );
}

#[test]
fn the_users_own_rules_are_found_through_the_configuration() {
    let sandbox = repository("");
    sandbox.write("../.gitconfig", "[includeIf \"gitdir:work/\"]\n\tpath = more ; why\n");
    sandbox.write("../more", "[include]\npath = last\n");
    sandbox.write("../last", "[Core]\r\n  excludesFile = \"~/my rules\" # mine\r\n");
    sandbox.write("../my rules", "/a.c\n");
    let files = agree(&sandbox, "r", ".");
    assert!(files.contains("src/a.c") && !files.contains("a.c"));
}

#[test]
fn a_repository_inside_another_follows_only_its_own_rules() {
    let sandbox = repository("");
    sandbox.sh("cd r/src && git init -q -b main && echo a.c >.git/info/exclude").ok();
    let inner = "r/src r/src/new.o r/src/old.o";
    for operand in ["r", "r/src"] {
        let names = stored(&sandbox, &format!("-o - --gitignore --exclude .git {operand}"));
        assert!(names.ends_with(inner), "{names}");
    }
}

#[test]
fn links_are_no_directories_and_no_files_of_rules() {
    let sandbox = repository("");
    sandbox.write("r/.gitignore", "link/\n");
    sandbox.write("r/rules", "*\n");
    sandbox.sh("cd r && ln -s src link && ln -s ../rules src/.gitignore").ok();
    let files = agree(&sandbox, "r", ".");
    assert!(files.contains("link") && files.contains("src/a.c"));
}

#[test]
fn with_a_damaged_index_everything_is_kept_and_the_status_is_1() {
    let sandbox = repository("");
    let index = sandbox.read("r/.git/index");
    let huge_count = [&index[..8], &[0xFF; 4], &index[12..]].concat();
    for damaged in [&b""[..], &index[..100], &huge_count] {
        sandbox.write("r/.git/index", damaged);
        sandbox
            .sh("pleat --gitignore -c r >a")
            .fails("r/.git/index: cannot read: git's index is damaged");
        sandbox.sh("unpleat -c --member r/new.o a").ok();
    }
}
