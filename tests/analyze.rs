//! `pleat --analyze`, end to end.

use pleat_archive::Method;
use pleat_testing::{Outcome, Sandbox, noise, text};
use serde_json::{Value, json};

/// These fields of each object of one type.
fn fields(outcome: &Outcome, kind: &str, keys: &[&str]) -> Vec<Value> {
    let objects = outcome.json().into_iter().filter(|object| object["type"] == kind);
    objects.map(|object| keys.iter().map(|&key| object[key].clone()).collect()).collect()
}

/// The number under `key` in the object whose field `by` is `name`, codewords aside.
fn figure(outcome: &Outcome, (by, name): (&str, impl Into<Value>), key: &str) -> f64 {
    let name = name.into();
    outcome.json().iter().find(|object| object[by] == name).unwrap()[key].as_f64().unwrap()
}

fn analyze(flags: &str, data: impl AsRef<[u8]>) -> Outcome {
    let outcome = Sandbox::new().feed(&format!("pleat --analyze {flags}"), data);
    outcome.ok();
    outcome
}

fn total_bits(code: &str, data: &[u8]) -> f64 {
    (figure(&analyze("--json", data), ("code", code), "bits_per_byte") * data.len() as f64).round()
}

fn weighted(weights: &[usize]) -> Vec<u8> {
    weights.iter().zip(b'a'..).flat_map(|(&weight, byte)| vec![byte; weight]).collect()
}

#[test]
fn entropies_and_codes_have_their_known_values() {
    for (data, entropy, bits) in
        [("DBACDBD", "1.8424", 13.0), ("then the hen began to eat", "2.9347", 75.0)]
    {
        let found = figure(&analyze("--json", data), ("order", 0), "bits_per_byte");
        assert_eq!(format!("{found:.4}"), entropy);
        assert_eq!(total_bits("huffman", data.as_bytes()), bits);
    }
    assert_eq!(total_bits("shannon-fano", &weighted(&[35, 17, 17, 16, 15])), 231.0);
    assert_eq!(total_bits("hu-tucker", &weighted(&[8, 1, 8, 1, 8])), 61.0);
    assert_eq!(total_bits("pair-huffman", b"aaaaabba"), 6.0);

    let periodic = analyze("--json", "aabb".repeat(1000));
    let entropies = [0, 1, 2].map(|order| figure(&periodic, ("order", order), "bits_per_byte"));
    assert_eq!(entropies.map(|bits| format!("{bits:.2}")), ["1.00", "1.00", "0.00"]);
}

#[test]
fn codes_adds_the_tables() {
    let data = weighted(&[35, 17, 17, 16, 15]);
    let tables = "
Byte        count  huffman       shannon-fano  hu-tucker
  \"a\"          35  0             00            0
  \"b\"          17  100           01            100
  \"c\"          17  101           10            101
  \"d\"          16  110           110           110
  \"e\"          15  111           111           111

Pair            count  pair-huffman
  \"aa\"             17  ";
    assert!(analyze("--codes", &data).text().contains(tables));
    assert!(!analyze("", &data).text().contains("Byte"));

    let keys = ["code", "symbol", "count", "bits"];
    let codewords = fields(&analyze("--codes --json", &data), "codeword", &keys);
    assert!(codewords.contains(&json!(["shannon-fano", [b'b'], 17, "01"])));
    assert_eq!(codewords.len(), 3 * 5 + 8);
    assert!(fields(&analyze("--json", &data), "codeword", &keys).is_empty());

    let every_byte = analyze("--codes", (0..=u8::MAX).collect::<Vec<_>>());
    assert!(every_byte.text().bytes().all(|byte| matches!(byte, b'\n' | b' '..=b'~')));
    assert!(every_byte.text().ends_with("  and 96 more pairs; --json lists them all\n"));
}

#[test]
fn each_method_has_the_size_that_it_has_in_an_archive() {
    const CONTAINER: f64 = 96.0;
    let sandbox = Sandbox::new();
    sandbox.write("words", text(50_000, 1));
    let outcome = sandbox.sh("pleat --analyze -6 --json words");
    let names: Vec<_> = Method::ALL.iter().map(|method| json!([method.name()])).collect();
    assert_eq!(fields(outcome.ok(), "method", &["method"]), names);
    for method in Method::ALL {
        let of_method = |key| figure(&outcome, ("method", method.name()), key);
        let archive = sandbox.sh(&format!("pleat -6 --method {method} <words")).stdout;
        let bytes = of_method("coded_bytes");
        assert!((0.0..CONTAINER).contains(&(archive.len() as f64 - bytes)), "{method}");
        assert!((of_method("bits_per_byte") - bytes * 8.0 / 50_000.0).abs() < 1e-9);
        assert!(
            of_method("encode_bytes_per_second").min(of_method("decode_bytes_per_second")) > 0.0
        );
    }
}

#[test]
fn the_tables_have_bars_and_mark_what_is_stored() {
    let tables = analyze("", "ABACABCA");
    let lines: Vec<Vec<_>> =
        tables.text().lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(lines[0], ["stdin:", "8", "B"]);
    assert_eq!(lines[3], ["order", "0", "1.5000", "#####"]);
    assert!(tables.text().lines().all(|line| line.len() < 80));

    let data = noise(4000, 2);
    assert!(analyze("", &data).text().contains("\n  lzw*                4000     8.0000"));
    let methods = fields(&analyze("--json", &data), "method", &["coded_bytes", "fell_back"]);
    assert_eq!(methods[0], json!([4000, false]));
    assert!(methods[1..].iter().all(|method| *method == json!([4000, true])));
}

#[test]
fn a_large_input_is_sampled_from_end_to_end_and_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("large", [b'a', b'b', b'c', b'd'].map(|byte| vec![byte; 8 << 20]).concat());
    let outcome = sandbox.sh("cat large | pleat --analyze --json");
    let keys = ["input", "input_bytes", "sample_bytes", "sampled"];
    assert_eq!(
        fields(outcome.ok(), "analysis", &keys),
        [json!(["stdin", 32 << 20, 2 << 20, true])]
    );
    assert_eq!(figure(&outcome, ("order", 0), "bits_per_byte"), 2.0);
    let heading = "large: 32.0 MiB, sampled: the figures are for 2.0 MiB in evenly spaced pieces\n";
    assert!(sandbox.sh("pleat --analyze large").ok().text().starts_with(heading));
}

#[test]
fn a_directory_is_its_regular_files_and_a_pipe_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("tree/a", "ABAC");
    sandbox.write("tree/b/c", "ABCA");
    sandbox.sh("mkfifo tree/fifo; ln -s a tree/link; ln -s tree alias").ok();
    let outcome = sandbox.sh("pleat --analyze --json tree alias <(printf ABACABCA)");
    let sizes = fields(outcome.ok(), "analysis", &["input_bytes", "sampled"]);
    assert_eq!(sizes, vec![json!([8, false]); 3]);
    assert_eq!(figure(&outcome, ("order", 0), "bits_per_byte"), 1.5);
}

#[test]
fn a_bad_input_is_named_and_stops_no_other() {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("empty", "");
    sandbox.write("tree/good", "good");
    sandbox.write("tree/locked", "locked");
    sandbox.sh("pleat --analyze empty").warns("empty: holds no data to analyze").prints("");
    sandbox.sh("pleat --analyze <tree").fails("stdin: cannot read: Is a directory");
    sandbox.sh("pleat --analyze tree/good >/dev/full").fails("stdout: cannot write: No space");
    let outcome = sandbox.sh("chmod 0 tree/locked; pleat --analyze --json missing tree");
    outcome.fails("missing: cannot open: No such").says("tree/locked: cannot open: Permission");
    let keys = ["input", "input_bytes", "sampled"];
    assert_eq!(fields(&outcome, "analysis", &keys), [json!(["tree", 4, false])]);
}

#[test]
fn nothing_is_ever_packed_unpacked_or_removed() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "content");
    sandbox.sh("pleat -c file >old.pleat").ok();
    sandbox.sh("pleat --analyze -f file old.pleat").ok();
    sandbox.sh("pleat --codes file").fails("--analyze");
    for flag in ["--analyze", "--codes"] {
        for other in ["-d old.pleat", "-t old.pleat", "-o new file", "-r .", "--max file"] {
            sandbox.sh(&format!("pleat {flag} {other}")).fails("cannot be used with");
        }
        sandbox.sh(&format!("unpleat {flag} old.pleat")).fails("--analyze");
    }
    assert_eq!(sandbox.names(""), ["file", "old.pleat"]);
    sandbox.holds("file", "content");
}
