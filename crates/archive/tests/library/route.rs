//! Following the index to members whose neighbours are in every block.

use pleat_archive::ReadOptions;

use crate::support::*;

/// `-` and `.` sort before `/`, so a path's ancestor need not be the member just before it.
fn random_path(random: &mut fastrand::Rng) -> String {
    let count = random.usize(1..4);
    let names = (0..count).map(|_| random.choice(["a", "a-", "a.b", "ab", "b"]).unwrap());
    names.collect::<Vec<_>>().join("/")
}

#[test]
fn a_route_finds_all_that_lies_under_its_members() {
    let mut random = fastrand::Rng::with_seed(1);
    let paths: Vec<_> =
        (0..200).map(|number| format!("{}/{number}", random_path(&mut random))).collect();
    let bytes = written(|writer| {
        paths.iter().try_for_each(|path| writer.add_file(&path[..], &noise(BLOCK / 3, 1)[..]))
    });
    let mut searches = 0;
    for _ in 0..300 {
        let members: Vec<_> = (0..3).map(|_| random_path(&mut random)).collect();
        let is_under = |path: &str, member: &String| path.starts_with(&format!("{member}/"));
        if !members.iter().all(|member| paths.iter().any(|path| is_under(path, member))) {
            continue;
        }
        let wanted = paths.iter().filter(|path| members.iter().any(|it| is_under(path, it)));
        let options = ReadOptions::default().members(members.iter().map(String::as_str));
        let found = seekable(&bytes).with_options(options).entries().unwrap();
        let found = found.iter().map(|entry| &entry.path[..]);
        assert!(found.eq(wanted.map(String::as_bytes)), "{members:?}");
        searches += 1;
    }
    assert!(searches > 100);
}

#[test]
fn a_block_without_the_member_is_passed_by() {
    let content = |number| noise(BLOCK / 3, number);
    let path = |number| format!("{}/{number}", ["a", "m", "z"][number as usize % 3]);
    let bytes = written(|writer| {
        (0..60).try_for_each(|number| writer.add_file(path(number), &content(number)[..]))
    });
    let (options, mut log) = (ReadOptions::default().members([path(31)]), Log::default());
    let archive = seekable(&bytes);
    assert_eq!(archive.with_options(options).verify(&mut log).unwrap().entries, 1);
    assert_eq!((log.blocks.len(), log.errors), (1, vec![]));
}
