//! xz, zstd and bzip2, as their own programs write them.

use pleat_archive::{Cause, ForeignFault, ForeignFormat};
use pleat_testing::{Sandbox, assert_same_tree, noise, text};

use crate::decompressed;

/// Each program, its ending, and its format.
const PROGRAMS: [(&str, &str, ForeignFormat); 3] = [
    ("xz", "xz", ForeignFormat::Xz),
    ("zstd -q", "zst", ForeignFormat::Zstd),
    ("bzip2 -1", "bz2", ForeignFormat::Bzip2),
];

fn compressed(sandbox: &Sandbox, program: &str, data: &[u8]) -> Vec<u8> {
    sandbox.feed(program, data).ok().stdout.clone()
}

#[test]
fn whatever_the_programs_write_is_read_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    let data = [text(350_000, 1), noise(120_000, 2), vec![0; 2_500_000]].concat();
    sandbox.write("data", &data);
    for program in [
        "xz -0",
        "xz -1 -T2 --block-size=200000 --check=sha256",
        "xz --x86 --delta=dist=3 --lzma2=preset=0 --check=crc32",
        "xz --arm64 --lzma2=preset=0 --check=none",
        "zstd",
        "zstd --long=31 --no-check",
        "pzstd -q -p2",
        "bzip2 -1",
        "bzip2 -9",
        "pbzip2 -1 -b1",
    ] {
        sandbox
            .sh(&format!("cat data | {program} -c >packed; {program} -c </dev/null >empty"))
            .ok();
        sandbox.sh("unpleat -T1 -c packed").ok().prints(&data);
        sandbox.sh("cat packed | unpleat -T3").ok().prints(&data);
        sandbox.sh("unpleat -c empty").ok().prints("");
    }
}

#[test]
fn streams_may_be_joined_and_padded_and_other_data_is_named() {
    let sandbox = Sandbox::new();
    for (program, ending, _) in PROGRAMS {
        let script = format!(
            "{{ echo one | {program}; {program} </dev/null; head -c 8 /dev/zero; echo two | {program}
               head -c 5000 /dev/zero; }} >a.{ending}; unpleat -c a.{ending}"
        );
        sandbox.sh(&script).ok().prints("one\ntwo\n");
        sandbox
            .sh(&format!("echo rest >>a.{ending}; unpleat -f a.{ending}"))
            .warns("trailing data");
        sandbox.holds("a", "one\ntwo\n");
        sandbox.sh(&format!("unpleat -C {ending} a.{ending}")).warns("trailing data");
    }
    let skippable = b"\x5A\x2A\x4D\x18\x03\0\0\0abc";
    let frame = compressed(&sandbox, "zstd", b"fold");
    assert_eq!(decompressed(&[skippable, &frame[..], skippable].concat()).unwrap(), b"fold");
}

#[test]
fn a_file_is_treated_as_a_gzip_file_is_except_by_scripts_for_gunzip() {
    let sandbox = Sandbox::new();
    for (program, ending, _) in PROGRAMS {
        let packed = compressed(&sandbox, program, b"fold");
        sandbox.write(format!("d/notes.{ending}"), &packed);
        sandbox.sh("unpleat -r d").ok();
        sandbox.sh(&format!("unpleat -c -f d/notes.{ending}")).ok().prints(&packed);
        sandbox.sh(&format!("chmod 640 d/*; touch -d @1234 d/*; unpleat d/notes.{ending}")).ok();
        assert_eq!(sandbox.names("d"), ["notes"]);
        sandbox
            .sh("cat d/notes; stat -c ' %a %Y' d/notes; rm d/notes")
            .ok()
            .prints("fold 640 1234\n");
    }
    sandbox
        .sh("echo | xz >a.txz; echo | zstd >b.tzst; echo | bzip2 >c.tbz2; unpleat ?.t*; ls *.t*")
        .ok()
        .prints("a.tar\nb.tar\nc.tar\n");
}

#[test]
fn a_tar_inside_is_extracted_only_once_all_of_it_is_checked() {
    let sandbox = Sandbox::new();
    sandbox.write("t/a", text(1_200_000, 1));
    sandbox.write("t/b", noise(150_000, 2));
    sandbox.sh("ln t/a t/c; tar --format=posix --sort=name -cf t.tar t").ok();
    for (program, ending, _) in PROGRAMS {
        let name = format!("t.tar.{ending}");
        sandbox.sh(&format!("{program} -1 <t.tar >{name}")).ok();
        // Without a temporary file, it is decoded twice.
        for script in [
            "unpleat -C out $f",
            "TMPDIR=/none unpleat -C out $f",
            "pleat --convert -qc $f | unpleat -C out",
        ] {
            sandbox.sh(&format!("f={name}; rm -rf out; {script}")).ok();
            assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
        }
        sandbox.sh(&format!("unpleat -c --member t/c {name}")).ok().prints(sandbox.read("t/a"));
        sandbox.sh(&format!("unpleat --compare . {name}")).ok();
        sandbox.sh(&format!("unpleat --max-output 1M -C no {name}")).fails("over a limit");

        let mut bytes = sandbox.read(&name);
        let in_last_file = bytes.len() - 5000;
        sandbox.write("cut", &bytes[..in_last_file]);
        sandbox.sh("rm -r out; unpleat -C out cut").fails("truncated");
        assert_eq!(sandbox.names("out"), ["t", "t/a"]);
        bytes[in_last_file] ^= 1;
        sandbox.write("bad", bytes);
        sandbox.sh("unpleat -C no bad").fails("corrupt");
        sandbox.sh("pleat --convert -q bad").fails("corrupt");
        assert!(!sandbox.exists("no") && !sandbox.exists("bad.pleat"));
    }
}

#[test]
fn every_cut_is_named_and_no_flipped_bit_changes_the_bytes() {
    let (sandbox, data) = (Sandbox::new(), text(200, 1));
    for (program, _, format) in PROGRAMS {
        let packed = compressed(&sandbox, &format!("{program} -1"), &data);
        let joined = packed.repeat(2);
        for len in (6..joined.len()).filter(|&len| len != packed.len()) {
            let expected = Cause::Foreign(ForeignFault::Truncated(format));
            assert_eq!(decompressed(&joined[..len]), Err(expected), "{program} at {len}");
        }
        for at in 0..packed.len() {
            let mut flipped = packed.clone();
            flipped[at] ^= 1 << (at % 8);
            assert!(decompressed(&flipped).ok().is_none_or(|it| it == data), "{program} at {at}");
        }
        let mut flipped = packed.clone();
        flipped[packed.len() - 2] ^= 1;
        assert_eq!(decompressed(&flipped), Err(ForeignFault::Corrupt(format).into()));
    }
}

#[test]
fn a_window_over_the_limit_or_a_missing_dictionary_is_named() {
    let sandbox = Sandbox::new();
    for program in ["xz --lzma2=preset=0,dict=64M", "zstd --long=27"] {
        sandbox
            .sh(&format!("echo fold | {program} >x; unpleat -c --memory-limit 256M x"))
            .ok()
            .prints("fold\n");
        sandbox
            .sh("unpleat -c --memory-limit 32M x")
            .fails("needs more than 33554432 bytes of memory");
    }
    sandbox.sh("echo | bzip2 | unpleat --memory-limit 1M").fails("over a limit");
    sandbox.write("words", text(60_000, 1));
    sandbox.sh("zstd -q --train -B1000 --maxdict 4096 words -o dictionary").exits(0);
    let needy = compressed(&sandbox, "zstd -D dictionary", b"fold");
    assert_eq!(decompressed(&needy), Err(ForeignFault::Unsupported(ForeignFormat::Zstd).into()));
}

/// A block lists the bytes that it uses in sixteen bits for each row of sixteen values, behind
/// sixteen that say which rows there are. These bytes make that list spell the blocks' magic number.
#[test]
fn a_magic_number_inside_a_bzip2_block_does_not_split_it() {
    let has_bit = |word: u16, bit: &u8| word << bit & 0x8000 != 0;
    let rows = (0..16).filter(|row| has_bit(0x3141, row));
    let used = rows.zip([0x5926, 0x5359, 1, 1, 1]).flat_map(|(row, word)| {
        (0..16).filter(move |bit| has_bit(word, bit)).map(move |bit| row * 16 + bit)
    });
    let data = used.collect::<Vec<u8>>().repeat(15_000);
    let sandbox = Sandbox::new();
    let packed = compressed(&sandbox, "bzip2 -1", &data);
    let list = u64::from_be_bytes(packed[17..25].try_into().unwrap()) << 1 >> 16;
    assert_eq!(list, 0x3141_5926_5359);
    for threads in [1, 3] {
        sandbox.feed(&format!("unpleat -T{threads}"), packed.repeat(2)).ok().prints(data.repeat(2));
    }
}

#[test]
fn a_tar_whose_first_name_looks_like_a_signature_is_a_tar() {
    let script = "echo fold >BZh9; tar -cf x.tar BZh9; unpleat -c x.tar; pleat --from-tar -c x.tar | unpleat -c";
    Sandbox::new().sh(script).ok().prints("fold\nfold\n");
}
