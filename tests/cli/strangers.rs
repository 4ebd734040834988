//! Archives that are made to do harm.

use pleat_codec::{Encoder, Level};
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::fields::put_number;
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::index::Index;
use pleat_format::ledger::Totals;
use pleat_format::record::{Hole, Piece, Record, RecordKind};
use pleat_format::{Attribute, Method, header, limits};
use pleat_testing::craft::{
    Crafted, archive, directory, file, hard_link, record, section, symlink, take_apart, tree,
};
use pleat_testing::{Outcome, Sandbox, snapshot, text};

/// Far less than the lengths below would take.
const FRUGAL: &str = "ulimit -d 60000 -t 20";

/// Runs `script` beside `outside/victim`, which it must leave alone.
fn beside_a_victim(archive: impl FnOnce(&Sandbox) -> Vec<u8>, script: &str) -> (Sandbox, Outcome) {
    let sandbox = Sandbox::new();
    sandbox.write("outside/victim", "safe");
    sandbox.write("a", archive(&sandbox));
    sandbox.mkdir("out");
    let state =
        || (snapshot(sandbox.path("outside")), sandbox.sh("stat -c %h outside/*; ls").stdout);
    let before = state();
    let outcome = sandbox.sh(script);
    assert_eq!(state(), before, "{script}");
    (sandbox, outcome)
}

fn replacing(record: Record) -> Record {
    Record { replaces: true, ..record }
}

fn piece(path: &str, piece: Piece) -> Record {
    record(path, RecordKind::File(piece))
}

#[test]
fn a_bad_path_is_refused_by_name_and_the_rest_is_extracted() {
    let deep = "d/".repeat(limits::DEPTH) + "f";
    for (path, cause) in [
        ("../outside/victim", "has a `.` or `..` component"),
        ("good/../../outside/new", "has a `.` or `..` component"),
        ("..", "has a `.` or `..` component"),
        ("./f", "has a `.` or `..` component"),
        ("a//b", "has an empty component"),
        ("a/", "has an empty component"),
        ("good", "occurs twice"),
        ("good/under", "lies under an entry that is not a directory"),
        (&deep, "is over the limit of 4096 components"),
    ] {
        for bad in [file(path), directory(path), symlink(path, "x"), hard_link(path, "last")] {
            let records = [file("good"), file("last"), bad];
            let (sandbox, outcome) = beside_a_victim(|_| archive(records), "unpleat -fp -C out a");
            let message = format!("{path}: refused: the path {cause}");
            outcome.fails(&message);
            assert_eq!(sandbox.names("out"), ["good", "last"]);
            sandbox.sh("unpleat -l a").fails(&message);
        }
    }
    let absolute =
        |sandbox: &Sandbox| archive([file(sandbox.path("outside/new").to_str().unwrap())]);
    let (_, outcome) = beside_a_victim(absolute, "unpleat -C out a");
    outcome.fails("/outside/new: refused: the path is absolute");
    let (_, outcome) = beside_a_victim(|_| archive([file("")]), "unpleat -C out a");
    outcome.fails("refused: the path has an empty component");
}

#[test]
fn a_nul_cannot_hide_in_a_name() {
    let mut catalog = tree([file("a?b")]).to_bytes();
    *catalog.iter_mut().find(|byte| **byte == b'?').unwrap() = 0;
    let body = [section(&catalog, |_| ()), section(b"x", |_| ())].concat();
    let crafted = Crafted::new().frame(FrameKind::BLOCK, body).finish();
    let (sandbox, outcome) = beside_a_victim(|_| crafted, "unpleat -C out a");
    // A NUL ends a name, so what follows it is misread and the whole catalog is refused.
    outcome.fails("a: over a limit: the length of an owner's name");
    assert_eq!(sandbox.names("out"), [""; 0]);
}

#[test]
fn the_stored_name_of_a_lone_file_cannot_lead_elsewhere() {
    let lone =
        |path| Crafted::new().block(&Catalog { layout: Layout::File, records: vec![file(path)] });
    let script = "cp a out/a.pleat; cd out; unpleat -fN a.pleat";
    let (_, outcome) = beside_a_victim(|_| lone("../outside/victim").finish(), script);
    outcome.fails("../outside/victim: refused");
    let (_, outcome) = beside_a_victim(|_| lone("a.pleat").finish(), script);
    outcome.fails("a.pleat: is both input and output");
}

/// Entries that would reach outside if the links `dir` and `leaf` were followed.
fn through_links() -> [Record; 7] {
    [
        file("dir/victim"),
        file("dir/new/deeper"),
        directory("dir/new"),
        symlink("dir/new", "x"),
        directory("dir"),
        file("leaf"),
        record("leaf", RecordKind::Fifo),
    ]
}

#[test]
fn no_link_from_the_archive_is_followed() {
    let links = || [symlink("dir", "../outside"), symlink("leaf", "../outside/victim")];
    for attack in through_links() {
        let together = archive([&links()[..], std::slice::from_ref(&attack)].concat());
        let (_, outcome) = beside_a_victim(|_| together, "unpleat -fp -C out a");
        outcome.fails("refused");

        // Joined archives and replacing entries may reuse a path, and so get further.
        let is_under_link = attack.path.contains(&b'/');
        let joined = [archive(links()), archive([attack.clone()])].concat();
        let replaced = Crafted::new().block(&tree(links())).block(&tree([replacing(attack)]));
        for crafted in [joined, replaced.finish()] {
            let (_, outcome) = beside_a_victim(|_| crafted, "unpleat -fp -T4 -C out a");
            outcome.exits(is_under_link.into());
        }
    }
}

#[test]
fn no_link_that_is_already_there_is_followed() {
    for attack in through_links() {
        for (flags, status) in [("", 2), ("-fp", 0)] {
            let script = format!(
                "ln -s ../outside out/dir; ln -s ../outside/victim out/leaf; unpleat {flags} -C out a"
            );
            let (_, outcome) = beside_a_victim(|_| archive([attack.clone()]), &script);
            match attack.path.contains(&b'/') {
                true => outcome.fails("a symbolic link or a file stands in place of its directory"),
                false => outcome.exits(status),
            };
        }
    }
}

#[test]
fn an_entry_with_nothing_to_replace_displaces_no_other() {
    let sandbox = Sandbox::new();
    let link = || replacing(symlink("a/same", "x"));
    for records in [[link(), file("b/same")], [file("b/same"), link()]] {
        sandbox.write("both", archive(records));
        for threads in [1, 4] {
            let script =
                format!("rm -rf out; unpleat -fT{threads} --strip-components 1 -C out both");
            sandbox.sh(&script).fails("same: not extracted: another entry has landed on the same");
        }
    }
    sandbox.write("joined", [archive([file("a/same")]), archive([link()])].concat());
    sandbox.sh("unpleat -C shards joined").exits(2);
    assert!(sandbox.stat("shards/a/same").is_file());
}

#[test]
fn a_directory_that_became_a_link_gets_no_metadata_through_it() {
    let swapped = archive([directory("d"), replacing(symlink("d", "../outside"))]);
    let (sandbox, outcome) = beside_a_victim(|_| swapped, "unpleat -p -C out a");
    outcome.ok();
    assert!(sandbox.stat("out/d").is_symlink());
}

#[test]
fn a_hard_link_reaches_only_what_the_archive_has_made() {
    for target in ["../outside/victim", "dir/victim", "mine", "later", "link"] {
        let records = [symlink("dir", "../outside"), hard_link("link", target), file("later")];
        let script = "touch out/mine; unpleat -fp -C out a";
        let (sandbox, outcome) = beside_a_victim(|_| archive(records), script);
        outcome.fails("link: refused: the hard link's target is not an earlier entry");
        assert!(!sandbox.exists("out/link"));
    }
    let records = [symlink("leaf", "../outside/victim"), hard_link("link", "leaf")];
    let (sandbox, outcome) = beside_a_victim(|_| archive(records), "unpleat -p -C out a");
    outcome.ok();
    assert!(sandbox.stat("out/link").is_symlink());

    let records = [file("mine"), file("between"), hard_link("link", "mine")];
    let (_, outcome) = beside_a_victim(|_| archive(records), "touch out/mine; unpleat -C out a");
    outcome.fails("link: a hard link to mine, which was not extracted");
}

#[test]
fn an_index_or_totals_that_contradict_the_frames_are_an_error() {
    let blocks = || Crafted::new().block(&tree([file("a")])).block(&tree([file("b")]));
    let lies: [fn(&mut Index); 4] = [
        |index| index.rows[1].highest = b"z".into(),
        |index| index.rows[1].position = index.rows[0].position,
        |index| drop(index.rows.pop()),
        |index| index.earlier = 6,
    ];
    let sandbox = Sandbox::new();
    for lie in lies {
        sandbox.write("a", blocks().index(lie).finish());
        for command in ["-l a", "-t a", "-t <a", "-f -C out a", "-c --member b a"] {
            let outcome = sandbox.sh(&format!("unpleat {command}"));
            outcome.fails("corrupt: the index contradicts the frames");
        }
    }
    let indexed = blocks().index(|_| ());
    let totals = Totals { entries: 1, ..indexed.ledger.totals() }.to_bytes();
    sandbox.feed("unpleat -l", indexed.end_with(totals)).fails("totals contradict the frames");
}

#[test]
fn pieces_that_do_not_join_up_make_no_file() {
    let start = piece("f", Piece { data_len: 1, unfinished: true, ..Piece::default() });
    let rest =
        |path, at| piece(path, Piece { data_len: 1, resumes_at: Some(at), ..Piece::default() });
    for second in [vec![rest("f", 0)], vec![rest("f", 2)], vec![rest("g", 1)], vec![]] {
        let crafted = Crafted::new().block(&tree([start.clone()])).block(&tree(second)).finish();
        let sandbox = Sandbox::new();
        sandbox.feed("unpleat -C .", crafted).fails("pieces do not join up").says("f: lost");
        assert_eq!(sandbox.names(""), [""; 0]);
    }
}

#[test]
fn huge_lengths_with_right_checksums_are_refused_before_allocation() {
    let block = |body| Crafted::new().frame(FrameKind::BLOCK, body).finish();
    let catalog = |bytes: &[u8]| block(section(bytes, |_| ()));
    let number = |value| {
        let mut bytes = Vec::new();
        put_number(&mut bytes, value);
        bytes
    };
    let frame = |body_len| {
        let frame =
            FrameHeader { kind: FrameKind::BLOCK, link: Link::FIRST, body_len, body_checksum: 0 };
        [&header::BYTES[..], &frame.to_bytes()].concat()
    };
    let of_size = |data_len| tree([piece("f", Piece { data_len, ..Piece::default() })]);
    let largest =
        section(b"x", |it| (it.method, it.decoded_len) = (Method::Rle, limits::BLOCK_DATA));
    let endless = Piece { holes: vec![Hole { after: 0, len: u64::MAX }], ..Piece::default() };
    let sandbox = Sandbox::new();
    for (crafted, message) in [
        (frame(1 << 60), "a frame's length is 1152921504606846976"),
        (frame(400 << 20), "needs 419430400 bytes of memory"),
        (block(section(b"x", |it| it.decoded_len = 1 << 30)), "a catalog's size is 1073741824"),
        (catalog(&[vec![0], number(1 << 50)].concat()), "the number of records in a block"),
        (catalog(&of_size(1 << 40).to_bytes()), "a block's size is 1099511627776"),
        (Crafted::new().block_with(&of_size(limits::BLOCK_DATA), &largest).finish(), "needs 2684"),
        (archive([file(&"n".repeat(70_000))]), "the length of a path is 70000"),
        (archive([piece("f", endless)]), "the size of a file"),
        (
            Crafted::new().frame(FrameKind::INDEX, [vec![0], number(1 << 50)].concat()).finish(),
            "the number of rows in an index frame",
        ),
    ] {
        let outcome = sandbox.feed(&format!("{FRUGAL}; unpleat -C out"), crafted);
        outcome.fails(&format!("over a limit: {message}"));
    }
}

/// Blocks whose catalogs are compressed, so that they are far smaller than what they describe.
fn dense(blocks: impl IntoIterator<Item = Vec<Record>>) -> Vec<u8> {
    let mut encoder = Encoder::new(Method::Lz, Level::FASTEST);
    let add = |crafted: Crafted, records| {
        let (catalog, mut body, mut stored) = (tree(records), Vec::new(), Vec::new());
        encoder.encode(&catalog.to_bytes(), &mut stored).write(&mut body);
        crafted.block_as(&catalog, [body, stored].concat())
    };
    blocks.into_iter().fold(Crafted::new(), add).finish()
}

fn with_attributes(mut record: Record, count: u32, len: usize) -> Record {
    let attribute = |number| Attribute { name: format!("{number:06}").into(), value: vec![0; len] };
    record.metadata.attributes = (0..count).map(attribute).collect();
    record
}

#[test]
fn a_catalog_counts_against_the_memory_limit_as_it_is_when_parsed() {
    let long = "n/".repeat(4000);
    let holes = (0..500_000).map(|after| Hole { after, len: 1 }).collect();
    let sparse = Piece { data_len: 500_000, holes, ..Piece::default() };
    let sandbox = Sandbox::new();
    for crafted in [
        dense([(0..50_000).map(|number| directory(&number.to_string())).collect()]),
        dense([(0..3000).map(|number| directory(&format!("{long}{number}"))).collect()]),
        dense([vec![with_attributes(directory("d"), 200_000, 0)]]),
        archive([piece("f", sparse)]),
    ] {
        sandbox.write("a", crafted);
        sandbox.sh("unpleat -t a").ok();
        sandbox.sh("unpleat --memory-limit 16M -t a").fails("a: over a limit: needs ");
    }
}

#[test]
fn what_is_kept_until_the_end_counts_against_the_memory_limit() {
    let blocks = |record: &dyn Fn(u32) -> Record| dense((0..100).map(|it| vec![record(it)]));
    let heavy = blocks(&|number| with_attributes(directory(&number.to_string()), 1, 60_000));
    let unfit = blocks(&|number| symlink(&format!("{number:060000}"), "x"));
    let absent = blocks(&|number| symlink(&number.to_string(), &"x".repeat(60_000)));
    let deep = archive([file(&["directory"; 1000].join("/"))]);
    let sandbox = Sandbox::new();
    for (crafted, work) in [
        (&heavy, "-C heavy"),
        (&heavy, "--to-tar -o tar"),
        (&unfit, "-C unfit"),
        (&absent, "--compare ."),
        (&deep, "-C deep"),
    ] {
        sandbox.write("a", crafted);
        sandbox.sh("unpleat --memory-limit 2M -t a").ok();
        let script = format!("unpleat --memory-limit 2M {work} a 2>&1 | tail -c 80");
        assert!(
            sandbox.sh(&script).exits(1).text().ends_with("and the limit is 2097152\n"),
            "{work}"
        );
    }
}

#[test]
fn the_limit_on_output_counts_holes_copies_and_lost_ranges() {
    let hole = Piece { holes: vec![Hole { after: 0, len: 600 }], ..Piece::default() };
    let far = Piece { data_len: 1, resumes_at: Some(1 << 20), ..Piece::default() };
    let sandbox = Sandbox::new();
    let copies = archive([file("first"), piece("a", hole), record("b", RecordKind::Twin)]);
    for crafted in [archive([piece("f", far)]), copies] {
        sandbox.write("a", crafted);
        for command in ["-C out a", "-c --keep-broken a", "-c --keep-broken <(cat a)"] {
            let outcome = sandbox.sh(&format!("unpleat --max-output 1200 {command}"));
            outcome.fails("holds more than the 1200 bytes of output allowed").prints("");
        }
    }
    assert!(!sandbox.exists("out"));
    sandbox.sh("unpleat --max-output 1201 -C out a").ok();
}

#[test]
fn thousands_of_tiny_blocks_take_little_time() {
    let sandbox = Sandbox::new();
    let data = text(64, 1).repeat(4);
    for method in Method::ALL {
        let one = sandbox.feed(&format!("pleat --method {method}"), &data);
        assert_eq!(take_apart(&one.ok().stdout).len(), 3);
        let outcome = sandbox.feed("ulimit -t 20; unpleat -T1", one.stdout.repeat(2000));
        outcome.ok().prints(data.repeat(2000));
    }
}

#[test]
fn a_flood_of_false_frames_takes_little_time() {
    let link = Link { position: 99, previous: 0 };
    let frame = FrameHeader { kind: FrameKind::BLOCK, link, body_len: 1 << 20, body_checksum: 0 };
    let sandbox = Sandbox::new();
    for unit in [frame.to_bytes(), pleat_format::sync::MARKER.into()] {
        sandbox.write("a", [&header::BYTES[..], &unit.repeat(10_000)].concat());
        for command in ["-l a", "-t a", "-t <(cat a)"] {
            sandbox.sh(&format!("{FRUGAL}; unpleat {command}")).fails("corrupt");
        }
    }
}

/// Records of any kind on a few paths, so that they meet in every way.
fn random_record(rng: &mut fastrand::Rng) -> Record {
    const PATHS: [&str; 6] = ["a", "b", "a/victim", "b/victim", "a/b", "a/b/victim"];
    let [path, target] = [(); 2].map(|()| PATHS[rng.usize(..PATHS.len())]);
    let record = match rng.u8(..8) {
        0 | 1 => file(path),
        2 | 3 => directory(path),
        4 => symlink(path, ["../outside", "../outside/victim", "../../outside"][rng.usize(..3)]),
        5 => hard_link(path, target),
        6 => record(path, RecordKind::Twin),
        _ => {
            let (resumes_at, unfinished) = (rng.bool().then_some(1), rng.bool());
            piece(path, Piece { data_len: 1, resumes_at, unfinished, ..Piece::default() })
        }
    };
    Record { replaces: rng.bool(), ..record }
}

#[test]
fn no_mixture_of_entries_gets_out_or_crashes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let mut joined = Vec::new();
        for _ in 0..4 {
            let mut crafted = Crafted::new();
            for _ in 0..rng.u8(1..8) {
                let records: Vec<_> = (0..rng.u8(1..4)).map(|_| random_record(&mut rng)).collect();
                crafted = crafted.block(&tree(records));
            }
            joined.extend(crafted.finish());
        }
        let script = "for flags in '-fp -C out' '--strip-components 1 -f -C out' '-C out' -c; do
            unpleat --keep-broken -T4 $flags a; [ $? -le 2 ] || exit 9; done";
        let (sandbox, outcome) = beside_a_victim(|_| joined, script);
        outcome.exits(0);
        assert!(!sandbox.names("out").concat().contains(".pleat-"));
    }
}
