//! Finding a member in joined archives.

use pleat_archive::Archive;

use crate::support::*;

fn shard(number: u64) -> Vec<u8> {
    written(|writer| {
        let file = |index| (format!("{number}/{index:02}"), noise(4 * BLOCK, 100 * number + index));
        (0..20).map(file).try_for_each(|(path, content)| writer.add_file(path, &content[..]))
    })
}

fn bytes_read_for_one_member(bytes: &[u8]) -> usize {
    let mut read = 0;
    let archive = Archive::from_seekable(Watched::new(bytes, |count| read = count)).unwrap();
    assert!(archive.read_member("5/10").unwrap() == noise(4 * BLOCK, 510));
    read
}

#[test]
fn a_member_of_eight_shards_costs_about_what_it_costs_in_one() {
    let shards: Vec<_> = (0..8).map(shard).collect();
    let [one, eight] = [&shards[5], &shards.concat()].map(|it| bytes_read_for_one_member(it));
    println!("{one} bytes are read of one shard, and {eight} of eight");
    assert!(one < 6 * BLOCK && eight < one + one / 3);
}
