//! Floats and tables through the real tools.

use pleat_testing::{Sandbox, text};

/// A directory `d` with an array of floats, a table, and prose between them.
fn with_data() -> Sandbox {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let floats: Vec<u8> = (0..200_000).flat_map(|_| (random.f32() - 0.5).to_le_bytes()).collect();
    let row =
        |id| format!("{id},{}.{:02},2024-05-{:02}\n", random.u8(..), random.u8(..100), id % 28 + 1);
    sandbox.write("d/array", floats);
    sandbox.write("d/notes", text(50_001, 1));
    sandbox.write("d/rows", (0..20_000).map(row).collect::<String>());
    sandbox
}

#[test]
fn models_are_found_in_files_and_streams_and_listed() {
    let sandbox = with_data();
    sandbox.sh("tar --sort=name -cf d.tar d").ok();
    for (input, check) in
        [("d", "unpleat -C out a && diff -r d out/d"), ("<d.tar", "unpleat <a | cmp - d.tar")]
    {
        let pack = format!("pleat -6 -c {input}");
        sandbox.sh(&format!("{pack} -T1 >a && {pack} -T2 | cmp - a && {check}")).ok();
        assert!(sandbox.sh("unpleat -lv a").ok().text().contains("  planes+table+lz: 1 block"));
        let lines = sandbox.sh("unpleat -lv --json a").ok().json();
        let block = lines.iter().find(|line| line["type"] == "block").unwrap();
        assert_eq!(
            (&block["method"], &block["models"]),
            (&"lz".into(), &["planes", "table"].into())
        );

        sandbox.sh(&format!("{pack} --compatible >b")).ok();
        assert!(sandbox.sh("unpleat -lv b").ok().text().contains("  lz: 1 block"));
        assert!(10 * sandbox.stat("a").len() < 9 * sandbox.stat("b").len());
    }
}

#[test]
fn an_analysis_names_the_models() {
    let sandbox = with_data();
    sandbox.sh("head -c 100000 d/rows >rows").ok();
    let outcome = sandbox.sh("pleat --analyze -6 rows");
    let tables = outcome.ok().text();
    assert!(tables.contains("\n  table+lz ") && tables.contains("\n  huffman "), "{tables}");
    let lines = sandbox.sh("pleat --analyze -6 --json rows").ok().json();
    let models =
        |method: &str| &lines.iter().find(|line| line["method"] == method).unwrap()["models"];
    assert_eq!(
        [models("lz"), models("huffman")],
        [&serde_json::json!(["table"]), &serde_json::json!([])]
    );
}
