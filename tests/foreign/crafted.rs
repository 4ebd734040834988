//! Tars that are put together by hand, as no well-behaved program writes them.

use pleat_archive::foreign::from_tar;
use pleat_archive::{Archive, Cause, Entry, ForeignFault, ForeignFormat, PackOptions, PathFault};
use pleat_testing::Sandbox;

pub(crate) const BLOCK: usize = 512;

pub(crate) fn seal(header: &mut [u8]) {
    header[148..156].fill(b' ');
    let sum: u32 = header[..BLOCK].iter().map(|&byte| u32::from(byte)).sum();
    header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
}

pub(crate) fn header(flag: char, path: &str, target: &str, size: usize) -> Vec<u8> {
    let mut block = vec![0; BLOCK];
    let (size, flag) = (format!("{size:011o}"), flag.to_string());
    for (at, text) in [
        (0, path),
        (100, "0000755"),
        (124, &size),
        (156, &flag),
        (157, target),
        (257, "ustar\x0000"),
    ] {
        block[at..][..text.len()].copy_from_slice(text.as_bytes());
    }
    seal(&mut block);
    block
}

pub(crate) fn member(flag: char, path: &str, data: &str) -> Vec<u8> {
    let mut bytes = [header(flag, path, "", data.len()), data.into()].concat();
    bytes.resize(bytes.len().next_multiple_of(BLOCK), 0);
    bytes
}

pub(crate) fn pax(flag: char, pairs: &[&str]) -> Vec<u8> {
    let record = |pair: &&str| format!("{:08} {pair}\n", pair.len() + 10);
    member(flag, "pax", &pairs.iter().map(record).collect::<String>())
}

pub(crate) fn tar(members: &[Vec<u8>]) -> Vec<u8> {
    [members.concat(), vec![0; 2 * BLOCK]].concat()
}

pub(crate) fn entries(tar: &[u8]) -> Result<Vec<Entry>, Cause> {
    let (mut archive, mut options) = (Vec::new(), PackOptions::default());
    options.write.block_size = Some(1 << 10);
    from_tar(tar, &mut archive, &options, &mut ()).map_err(|error| error.cause().clone())?;
    Archive::from_reader(&archive[..]).verify(&mut ()).unwrap();
    Ok(Archive::from_reader(&archive[..]).entries().unwrap())
}

fn sparse(map: &str) -> Vec<u8> {
    let records = pax('x', &["GNU.sparse.major=1", "GNU.sparse.realsize=9000"]);
    [records, member('0', "sparse", &format!("{map:\0<512}data"))].concat()
}

fn varied() -> Vec<u8> {
    tar(&[
        pax('g', &["uid=7", "mtime=5"]),
        member('5', "./d/", ""),
        pax('x', &["mtime=-1.5", "size=4", "SCHILY.xattr.user.a=two\nlines"]),
        [header('0', "d//f", "", 0), format!("{:\0<512}", "data").into()].concat(),
        member('L', "long", "d/link\0"),
        header('1', "short", "./d/f", 4),
        sparse("1\n4096\n4\n"),
    ])
}

#[test]
fn records_override_headers() {
    let entries = entries(&varied()).unwrap();
    let facts = entries.iter().map(|entry| {
        let uid = entry.metadata.owner.as_ref().unwrap().uid;
        (str::from_utf8(&entry.path).unwrap(), entry.size, entry.metadata.modified.seconds, uid)
    });
    let expected = [("d", 0, 5, 7), ("d/f", 4, -2, 7), ("d/link", 0, 5, 7), ("sparse", 9000, 5, 7)];
    assert_eq!(facts.collect::<Vec<_>>(), expected);
    assert_eq!(entries[1].metadata.attributes[0].value, b"two\nlines");
}

#[test]
fn every_truncation_is_noticed() {
    let whole = varied();
    for len in 262..whole.len() - BLOCK {
        let truncated = ForeignFault::Truncated(ForeignFormat::Tar);
        assert_eq!(entries(&whole[..len]), Err(truncated.into()), "{len}");
    }
}

#[test]
fn a_changed_tar_is_refused_or_gives_a_valid_archive() {
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(8), 0);
    for _ in 0..3000 {
        let mut bytes = varied();
        let block = rng.usize(..bytes.len() / BLOCK) * BLOCK;
        let is_header = &bytes[block + 257..][..5] == b"ustar";
        for _ in 0..rng.usize(1..4) {
            let at = block + rng.usize(..if is_header { 160 } else { 70 });
            bytes[at] = *rng.choice(b"\0\n ./-=0123456789xgLKSDV\x80\xFF").unwrap();
        }
        if is_header {
            seal(&mut bytes[block..]);
        }
        accepted += usize::from(entries(&bytes).is_ok());
    }
    assert!((300..2700).contains(&accepted), "{accepted}");
}

#[test]
fn each_fault_has_its_own_error() {
    let file = || member('0', "f", "data");
    let mut unsealed = file();
    unsealed[0] ^= 1;
    let limit = 8 << 20;
    let cases: [(_, Cause); _] = [
        (vec![vec![b'x'; BLOCK]], ForeignFault::NotTar.into()),
        (vec![file(), unsealed], ForeignFault::TarChecksum.into()),
        (vec![pax('x', &["size=9223372036854775808"]), file()], ForeignFault::TarHeader.into()),
        (vec![member('L', "long", "name")], ForeignFault::TarHeader.into()),
        (vec![pax('x', &["uid=4294967296"]), file()], ForeignFault::PaxRecord.into()),
        (vec![header('L', "long", "", 1 << 32)], ForeignFault::TarExtensions { limit }.into()),
        (
            vec![pax('x', &[&format!("comment={}", "c".repeat(1 << 20))]); 8],
            ForeignFault::TarExtensions { limit }.into(),
        ),
        (
            vec![member('L', "long", &"n".repeat(1 << 16))],
            ForeignFault::TarName { limit: 65_535 }.into(),
        ),
        (vec![sparse("99999999999\n")], ForeignFault::SparseExtents { limit: 1 << 22 }.into()),
        (vec![sparse("1\n8999\n4\n")], ForeignFault::SparseMap.into()),
        (vec![sparse("1\nx\n4\n")], ForeignFault::SparseMap.into()),
        (vec![member('M', "rest", "data")], ForeignFault::TarMemberType(b'M').into()),
        (vec![member('0', "a/../../f", "")], PathFault::DotComponent.into()),
        (vec![pax('x', &["path=a\0b"]), file()], PathFault::Nul.into()),
        (vec![header('1', "link", "link", 0)], PathFault::LinkTarget.into()),
    ];
    for (members, cause) in cases {
        assert_eq!(entries(&tar(&members)), Err(cause));
    }
}

#[test]
fn nothing_outside_the_destination_is_touched() {
    let sandbox = Sandbox::new();
    sandbox.write("outside/victim", "safe");
    let absolute = sandbox.path("outside/absolute").display().to_string();
    let bytes = tar(&[
        member('0', "../outside/victim", "harm"),
        pax('x', &[&format!("path={absolute}")]),
        member('0', "stand-in", "harm"),
        header('2', "door", "../outside", 0),
        member('0', "door/victim", "harm"),
        header('1', "hard", "../outside/victim", 0),
        header('1', "through", "door/victim", 0),
        header('2', "swap", "../outside/victim", 0),
        member('0', "swap", "inside"),
    ]);
    sandbox
        .feed("gzip | unpleat -f -C out", &bytes)
        .fails("../outside/victim: refused")
        .says("absolute: refused: the path is absolute")
        .says("door/victim: refused")
        .says("hard: refused")
        .says("through: refused");
    assert_eq!(sandbox.names(""), ["out", "out/door", "out/swap", "outside", "outside/victim"]);
    sandbox.holds("outside/victim", "safe");
    sandbox.holds("out/swap", "inside");
    sandbox.feed("pleat --from-tar -o x.pleat", &bytes).fails("stdin: ../outside/victim: refused");
    sandbox.sh("unpleat -t x.pleat").ok();
}

#[test]
fn to_tar_puts_nothing_under_a_link_that_replaced_a_directory() {
    let members = [member('5', "d", ""), member('5', "d/under", ""), header('2', "d", "other", 0)];
    let script = "pleat --from-tar | unpleat --to-tar | tar t";
    Sandbox::new().feed(script, tar(&members)).ok().prints("d/\nd/under/\nd\n");
}
