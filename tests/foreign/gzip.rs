use std::os::unix::fs::MetadataExt;

use pleat_archive::{ForeignFault, ForeignFormat};
use pleat_testing::{Sandbox, noise, set_time, text};

use crate::decompressed;

const CHUNK: usize = 256 << 10;

#[test]
fn data_goes_both_ways_at_every_level_and_around_a_chunk() {
    let sandbox = Sandbox::new();
    for (level, len) in
        (1..).zip([0, 1, 300, 40_000, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 700_000])
    {
        for data in [text(len, level), noise(len, level)] {
            sandbox
                .feed(&format!("pleat --format gzip -{level} | gzip -d"), &data)
                .ok()
                .prints(&data);
            sandbox.feed(&format!("gzip -{level} | unpleat"), &data).ok().prints(&data);
        }
    }
}

#[test]
fn the_output_is_one_member_whatever_the_threads() {
    let sandbox = Sandbox::new();
    sandbox.write("f", text(5 * CHUNK + 7, 1));
    sandbox.sh("pleat --format gzip -T1 -k f && pleat --format gzip -6 -T8 -c f | cmp - f.gz").ok();
    // The last length is that of the last member.
    assert!(sandbox.read("f.gz").ends_with(&(5 * CHUNK as u32 + 7).to_le_bytes()));
}

#[test]
fn a_chunk_refers_to_the_one_before() {
    let data = noise(16 << 10, 1).repeat(64);
    let packed = Sandbox::new().feed("pleat --format gzip", &data);
    assert!(packed.ok().stdout.len() < 32 << 10, "{}", packed.stdout.len());
}

#[test]
fn files_are_replaced_with_their_modes_names_and_times() {
    let sandbox = Sandbox::new();
    for (pack, unpack) in [("pleat --format gzip", "gzip -d"), ("gzip", "unpleat")] {
        sandbox.write("f", "words");
        set_time(sandbox.path("f"), 1_000_000_000, 0);
        sandbox.sh(&format!("chmod 640 f && {pack} f && cp f.gz g.gz && {unpack} f.gz")).ok();
        assert_eq!(sandbox.names(""), ["f", "g.gz"]);
        assert_eq!((sandbox.mode("f"), sandbox.stat("f").mtime()), (0o640, 1_000_000_000));
        sandbox.sh(&format!("rm f && {unpack} -N g.gz")).ok();
        assert_eq!(sandbox.names(""), ["f"]);
        assert_eq!(sandbox.stat("f").mtime(), 1_000_000_000);
        sandbox.holds("f", "words");
    }
    for flags in ["-c", "-o -"] {
        let nameless = sandbox.sh(&format!("pleat --format gzip -n {flags} f"));
        assert_eq!(nameless.ok().stdout[3..8], [0; 5]);
    }
}

#[test]
fn suffixes_are_those_of_gunzip() {
    let sandbox = Sandbox::new();
    sandbox.sh("for f in a.tar.gz b.tgz c.GZ d-z e.taz f; do echo hi | gzip >$f; done").ok();
    sandbox.sh("unpleat *").warns("f: unknown suffix");
    assert_eq!(sandbox.names(""), ["a.tar", "b.tar", "c", "d", "e.tar", "f"]);
    sandbox.holds("b.tar", "hi\n");
}

#[test]
fn members_join_and_only_zeros_may_follow() {
    let sandbox = Sandbox::new();
    sandbox.sh("(echo a | gzip; gzip </dev/null; echo b | gzip) >x.gz").ok();
    sandbox.sh("(cat x.gz; head -c 300000 /dev/zero) | unpleat").ok().prints("a\nb\n");
    sandbox.sh("(cat x.gz; printf '\\37') | unpleat").fails("truncated");
    sandbox.sh("printf '\\0\\0text' >>x.gz; unpleat x.gz").warns("trailing data");
    assert_eq!(sandbox.names(""), ["x", "x.gz"]);
}

/// A member with every optional field, and this name.
fn with_all_fields(plain: &[u8], name: &[u8]) -> Vec<u8> {
    let header = [&plain[..3], &[0x1E], &plain[4..10], b"\x02\0xy", name, b"\0remark\0"].concat();
    let zipped = Sandbox::new().feed("gzip", &header).stdout;
    let header_crc = &zipped[zipped.len() - 8..][..2];
    [&header, header_crc, &plain[10..]].concat()
}

#[test]
fn a_stored_name_cannot_leave_the_directory() {
    let sandbox = Sandbox::new();
    let plain = sandbox.feed("gzip", "hi").stdout;
    for (stored, name) in [("../../up", "up"), ("/abs", "abs"), ("..", "x"), ("", "x")] {
        sandbox.write("d/x.gz", with_all_fields(&plain, stored.as_bytes()));
        sandbox.sh("gzip -t d/x.gz && unpleat -N d/x.gz").ok();
        assert_eq!(sandbox.names(""), ["d".into(), format!("d/{name}")]);
        sandbox.sh("rm d/*").ok();
    }
}

#[test]
fn each_fault_has_its_own_error() {
    let good = with_all_fields(&Sandbox::new().feed("gzip", text(500, 1)).stdout, b"name");
    assert_eq!(decompressed(&good), Ok(text(500, 1)));
    for len in 2..good.len() {
        assert_eq!(
            decompressed(&good[..len]),
            Err(ForeignFault::Truncated(ForeignFormat::Gzip).into())
        );
    }
    for (at, bits, fault) in [
        (0, 1, ForeignFault::NotCompressed),
        (2, 1, ForeignFault::GzipHeader),
        (3, 0x80, ForeignFault::GzipHeader),
        (15, 1, ForeignFault::GzipHeader),
        (28, 2, ForeignFault::Deflate),
        (good.len() - 5, 1, ForeignFault::GzipChecksum),
        (good.len() - 1, 1, ForeignFault::GzipLength),
    ] {
        let mut bad = good.clone();
        bad[at] ^= bits;
        assert_eq!(decompressed(&bad), Err(fault.into()), "byte {at}");
    }
}

#[test]
fn a_damaged_file_is_kept_and_gives_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("t/big", noise(3 << 20, 1));
    sandbox.write("t/a", "small");
    let mut bytes = sandbox.sh("tar cz t/a t/big && rm -r t").stdout;
    sandbox.write("cut.gz", &bytes[..bytes.len() - 1]);
    bytes[2 << 20] ^= 1;
    sandbox.write("bad.gz", bytes);
    for flags in ["", "-t", "-l", "-o out"] {
        sandbox.sh(&format!("unpleat {flags} cut.gz")).fails("cut.gz: truncated");
        sandbox.sh(&format!("unpleat {flags} bad.gz")).fails("bad.gz: corrupt");
    }
    sandbox.sh("unpleat -C out bad.gz").fails("does not match its checksum");
    assert_eq!(sandbox.names(""), ["bad.gz", "cut.gz"]);
    sandbox.sh("unpleat --keep-broken cut.gz").fails("cut.broken");
    assert_eq!(sandbox.names(""), ["bad.gz", "cut.broken", "cut.gz"]);
}

#[test]
fn a_lone_file_is_listed_tested_and_extracted() {
    let sandbox = Sandbox::new();
    sandbox.write("f", text(3 << 20, 1));
    sandbox.sh("gzip -1 f && unpleat -t f.gz && unpleat -C out f.gz").ok();
    sandbox.holds("out/f", text(3 << 20, 1));
    let lines = sandbox.sh("unpleat -lv --json f.gz").ok().json();
    assert_eq!((&lines[0]["path"], &lines[0]["size"]), (&"f".into(), &(3 << 20).into()));
    assert_eq!(lines[1]["archive_bytes"], sandbox.stat("f.gz").len());
    sandbox.sh("gzip </dev/null >empty.gz && unpleat -C out empty.gz").ok();
    sandbox.holds("out/empty", "");
}

#[test]
fn limits_apply() {
    let sandbox = Sandbox::new();
    sandbox.write("z", vec![0; 1 << 20]);
    sandbox.sh("gzip -k z && compress -c z >z.Z && tar czf z.tgz z && rm z").ok();
    for name in ["z.gz", "z.Z", "z.tgz"] {
        for flags in ["", "-c", "-t", "-C out", "--to-tar"] {
            let run = |limit| sandbox.sh(&format!("unpleat {limit} {flags} {name}"));
            run("--max-output 1023K").fails("bytes of output allowed").prints("");
            run("--memory-limit 64K").fails("bytes of memory");
        }
        sandbox.sh(&format!("cat {name} | unpleat --max-output 1K")).fails("output allowed");
    }
    assert_eq!(sandbox.names(""), ["z.Z", "z.gz", "z.tgz"]);
    sandbox.sh("unpleat --max-output 1M z.gz && unpleat --max-output 1M -C out z.tgz").ok();
    sandbox.sh("pleat --format gzip --memory-limit 64K z").fails("bytes of memory");
}

#[test]
fn force_passes_through_only_what_is_not_compressed() {
    let script = "for tool in cat gzip 'compress -f' pleat; do echo hi | $tool | unpleat -fc; done";
    Sandbox::new().sh(script).ok().prints("hi\n".repeat(4));
}

#[test]
fn other_formats_are_named_with_their_tools() {
    let sandbox = Sandbox::new();
    for (start, message) in [
        (&b"Rar!\x1A\x07\0"[..], "RAR data: open it with unrar"),
        (b"7z\xBC\xAF\x27\x1C", "7z data: open it with 7z"),
    ] {
        for command in ["unpleat", "pleat --from-tar"] {
            sandbox.feed(command, [start, &[0; 600]].concat()).fails(message);
        }
    }
}

#[test]
fn options_of_the_own_format_are_refused() {
    let sandbox = Sandbox::new();
    for flags in ["--max", "--method rle", "--block-size 1M", "--from-tar"] {
        sandbox.sh(&format!("pleat --format gzip {flags}")).fails("pleat's own format");
    }
}
