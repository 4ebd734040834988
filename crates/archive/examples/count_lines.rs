//! Counts the lines of each file in an archive or tar on standard input: `count_lines <ARCHIVE`.

use std::io::{self, BufRead};

use pleat_archive::{Archive, EntryKind, Escaped, ReadOptions};

fn main() -> io::Result<()> {
    let options = ReadOptions::default().other_formats(true);
    for file in Archive::from_reader(io::stdin()).with_options(options).into_entries()? {
        let mut file = file?;
        if file.entry().kind == EntryKind::File {
            let mut lines = 0;
            while file.skip_until(b'\n')? > 0 {
                lines += 1;
            }
            println!("{lines:8} {}", Escaped(&file.entry().path));
        }
    }
    Ok(())
}
