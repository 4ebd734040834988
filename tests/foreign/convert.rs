//! `--convert`, from and to each format.

use pleat_archive::{Archive, Category, PackOptions};
use pleat_testing::{Sandbox, assert_same_tree, awkward_tree, noise, text};

#[test]
fn a_tree_is_the_same_after_a_chain_of_conversions() {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("tree"));
    sandbox.sh("pleat -1 --block-size 64K -o a.pleat tree && unpleat -p -C first a.pleat").ok();
    sandbox.sh("pleat --convert -5 --parity 5 -o b.pleat a.pleat").ok();
    sandbox.sh("pleat --convert --format tar b.pleat && mv b.tar c.tar").ok();
    sandbox.sh("pleat --convert --format gzip c.tar && pleat --convert <c.tar.gz >d.pleat").ok();
    for archive in ["b.pleat", "c.tar", "c.tar.gz", "d.pleat"] {
        sandbox.sh(&format!("unpleat -p -C {archive}.out {archive}")).ok();
        assert_same_tree(sandbox.path("first/tree"), sandbox.path(format!("{archive}.out/tree")));
    }
    sandbox.sh("printf xx | dd of=b.pleat bs=1 seek=500 conv=notrunc status=none").ok();
    sandbox.sh("pleat --convert -o e.pleat b.pleat").warns("read in full through its parity");
    sandbox.sh("unpleat -p --compare first e.pleat").ok();
}

#[test]
fn streams_lone_files_and_joined_archives_stay_what_they_are() {
    let sandbox = Sandbox::new();
    let notes = text(300_000, 1);
    sandbox.write("notes", &notes);
    sandbox.write("tree/a", "alpha");
    let script =
        "pleat <notes >stream.pleat; pleat -k notes; pleat tree; pleat </dev/null >no.pleat
        cat stream.pleat no.pleat tree.pleat notes.pleat >joined.pleat";
    sandbox.sh(script).ok();
    for name in ["stream", "notes", "no", "joined"] {
        sandbox.sh(&format!("pleat --convert -c {name}.pleat | cmp - {name}.pleat")).ok();
    }
    sandbox.sh("pleat --convert -9 -c stream.pleat | unpleat").ok().prints(&notes);
    sandbox.sh("gzip <notes | pleat --convert | cmp - stream.pleat").ok();
    sandbox
        .sh("cat stream.pleat notes.pleat | pleat --convert --format gzip | gunzip")
        .ok()
        .prints(notes.repeat(2));
    sandbox.sh("pleat --convert --format gzip -o x.gz joined.pleat").fails("holds a tree");
    sandbox.sh("pleat --convert --format tar -c stream.pleat | tar -t").ok().prints("stream\n");
    sandbox.sh("pleat --convert --format tar <stream.pleat").fails("has no name");

    sandbox.sh("rm notes; pleat --convert --format gzip notes.pleat tree.pleat").ok();
    sandbox.sh("tar -xOf tree.tar.gz; rm notes.pleat; chmod 600 notes.gz").ok().prints("alpha");
    sandbox.sh("pleat --convert notes.gz && unpleat notes.pleat").ok();
    sandbox.holds("notes", &notes);
    assert_eq!(sandbox.mode("notes"), 0o600);
}

#[test]
fn the_input_is_never_removed_or_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("old/tree/a", "alpha");
    sandbox.sh("cd old; pleat tree; tar -czf x.tgz tree; tar -cf y.tar tree; rm -r tree").ok();
    sandbox.sh("pleat --convert -f old/tree.pleat").fails("is both input and output");
    sandbox.sh("pleat --convert -fo old/x.tgz old/x.tgz").fails("is both input and output");
    sandbox.sh("pleat --convert --rm old/x.tgz").fails("cannot be used with");
    sandbox.sh("pleat --convert old").warns("is a directory");
    sandbox.sh("pleat --convert -r old").ok();
    assert_eq!(sandbox.names("old"), ["tree.pleat", "x.pleat", "x.tgz", "y.pleat", "y.tar"]);
    sandbox.sh("pleat --convert old/y.tar").warns("already exists");
    sandbox.sh("echo words >plain; pleat --convert plain").fails("not a pleat archive");
    assert!(!sandbox.exists("plain.pleat"));
}

#[test]
fn entries_can_be_chosen_and_their_metadata_changed() {
    let sandbox = Sandbox::new();
    ["t/a", "t/b.o", "t/sub/c"].iter().for_each(|name| sandbox.write(name, name));
    let script = "pleat t; pleat --convert --exclude '*.o' --strip-components 1 --owner me:7 \
        --group us:8 --reproducible --format tar -c t.pleat | tar -tv | cut -d' ' -f2- | tr -s ' '";
    sandbox.sh(script).ok().prints(
        "me/us 3 1970-01-01 00:00 a\nme/us 0 1970-01-01 00:00 sub/\n\
         me/us 7 1970-01-01 00:00 sub/c\n",
    );
}

#[test]
fn damage_gives_no_archive_unless_what_is_left_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write("t/a", noise(100_000, 1));
    sandbox.write("t/b", noise(100_000, 2));
    sandbox.sh("pleat --block-size 64K t").ok();
    let mut damaged = sandbox.read("t.pleat");
    damaged[20_000] ^= 1;
    sandbox.write("t.pleat", &damaged);
    sandbox.sh("pleat --convert -o new.pleat t.pleat").fails("corrupt");
    assert!(!sandbox.exists("new.pleat"));
    let converted =
        Archive::from_reader(&damaged[..]).convert(vec![], &PackOptions::default(), &mut ());
    assert_eq!(converted.unwrap_err().cause().category(), Category::Corrupt);

    sandbox.sh("pleat --convert --keep-broken -o new.pleat t.pleat").fails("t/a: lost");
    sandbox.sh("unpleat -C out new.pleat").fails("t/a: lost");
    assert_eq!(sandbox.names("out"), ["t", "t/b"]);
}

#[test]
fn a_plain_tar_is_written_of_files_and_directories() {
    let sandbox = Sandbox::new();
    sandbox.write("t/a", "alpha");
    sandbox.write("note", "fold");
    sandbox
        .sh("pleat --format tar t note && tar -tf t.tar && tar -tf note.tar")
        .ok()
        .prints("t/\nt/a\nnote\n");
    sandbox.holds("note", "fold");
    sandbox.sh("pleat --format tar -o - t note | tar -xO").ok().prints("alphafold");
    sandbox.sh("pleat --format tar -c t note").fails("cannot be joined");
    sandbox.sh("pleat --format tar <note").fails("holds only named files");
    sandbox.sh("pleat --format tar -f --rm note && tar -xOf note.tar").ok().prints("fold");
    assert!(!sandbox.exists("note"));
}
