//! Operands that are data, that are members, and that lead very deep.

use pleat_testing::Sandbox;

#[test]
fn a_sole_pipe_or_open_file_is_read_as_data() {
    let sandbox = Sandbox::new();
    sandbox.sh("seq 5000 >want; mkfifo fifo; ln -s fifo link").ok();
    for script in [
        "pleat -fo a <(cat want)",
        "cat want | pleat -fo a /dev/stdin",
        "pleat -fo a /dev/stdin <want",
        "pleat -fo a /dev/fd/7 7<want",
        "cat want >fifo & pleat -fo a fifo",
        "cat want >fifo & pleat -fo a --format gzip link",
    ] {
        sandbox.sh(&format!("rm -f a; {script} && unpleat -c a | cmp - want")).ok();
    }
    sandbox.sh("pleat -o fifo fifo").fails("fifo: is both input and output");
}

#[test]
fn among_other_paths_or_in_a_list_a_pipe_is_stored_as_a_pipe() {
    let sandbox = Sandbox::new();
    sandbox.sh("touch z; mkfifo fifo").ok();
    for operands in ["fifo z", "--files-from <(echo fifo)"] {
        let entries = sandbox.sh(&format!("pleat -o - {operands} | unpleat -l --json")).ok().json();
        assert_eq!(entries[0]["kind"], "fifo");
    }
}

#[test]
fn a_member_named_as_in_tar_extracts_nothing() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir -p s/src/sub; cd s; touch src/f; pleat -o ../src.pleat src").ok();
    sandbox.sh("tar -czf x.tgz -C s ./src").ok();
    for (arguments, member) in [
        ("src.pleat src/f", "src/f"),
        ("src.pleat src", "src"),
        ("-c src.pleat other ./src/sub/", "./src/sub/"),
        ("-C out src.pleat x.tgz src/f", "src/f"),
        ("-l x.tgz src/f", "src/f"),
    ] {
        let outcome = sandbox.sh(&format!("unpleat {arguments}"));
        outcome.fails(&format!("choose it with --member {member}\n")).prints("");
        assert!(!sandbox.exists("src") && !sandbox.exists("out"));
    }
    sandbox.sh("unpleat src.pleat other").fails("other: cannot open");
    sandbox.sh("unpleat -f src.pleat src/f").fails("--member src/f");
    sandbox.sh("unpleat -t src.pleat src").warns("src: is a directory; ignored");
}

#[test]
fn a_member_that_is_itself_an_archive_is_unpacked() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo x >f; pleat f; touch g; pleat -o both f.pleat g").ok();
    sandbox.sh("unpleat -C out both f.pleat").ok();
    assert_eq!(sandbox.names("out"), ["f", "f.pleat", "g"]);
}

#[test]
fn a_tree_deeper_than_any_path_may_be_makes_the_round_trip() {
    let sandbox = Sandbox::new();
    let descend = "n=$(printf 'd%.0s' {1..200}); for _ in {1..45}; do mkdir -p $n; cd $n; done";
    // Only Linux can reach the attributes of a symbolic link down there.
    let soft = if cfg!(plain_unix) { "cp f soft" } else { "ln -s f soft" };
    let fill = format!("echo deep >f; ln f hard; {soft}; mkfifo fifo; echo '*.o' >.gitignore");
    sandbox.sh(&format!("mkdir t; cd t; {descend}; {fill}; touch a.o")).ok();
    let describe = "find t ! -name a.o -printf '%p %y %m %n %l %Ts\\n' | sort";
    let expected = sandbox.sh(describe);
    for options in ["--gitignore", "--exclude a.o --format gzip"] {
        sandbox.sh(&format!("rm -rf out; pleat -fo a {options} t && unpleat -C out a")).ok();
        sandbox.sh(&format!("cd out; {describe}")).ok().prints(&expected.ok().stdout);
        sandbox
            .sh(&format!("cd out/t; {descend}; ls -A | wc -l; cat soft"))
            .ok()
            .prints("5\ndeep\n");
        sandbox.sh("unpleat --compare out a").ok();
    }
}
