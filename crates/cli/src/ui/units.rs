//! Sizes as people write and read them.

use pleat_archive::{Method, Models};

const PREFIXES: [char; 6] = ['K', 'M', 'G', 'T', 'P', 'E'];

/// Reads `4096`, `512K`, `8MiB` or `2gb`. The prefixes are powers of 1024.
pub(crate) fn parse_size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) =
        text.split_at(text.find(|it: char| !it.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim_start();
    let power = match PREFIXES
        .iter()
        .position(|&prefix| matches!(unit.strip_prefix(prefix), Some("" | "B" | "IB")))
    {
        Some(index) => index + 1,
        None if matches!(unit, "" | "B") => 0,
        None => return Err("expected a whole number with K, M, G or T, such as 512K"),
    };
    let number: u64 = number.parse().map_err(|_| "expected a size, such as 512K")?;
    number.checked_mul(1 << (10 * power)).ok_or("the size is too large")
}

pub(crate) fn show_size(bytes: u64) -> String {
    match bytes.max(1).ilog2() as usize / 10 {
        0 => format!("{bytes} B"),
        power => format!(
            "{:.1} {}iB",
            bytes as f64 / (1_u64 << (10 * power)) as f64,
            PREFIXES[power - 1]
        ),
    }
}

/// `lz`, or with models `table+lz`.
pub(crate) fn show_coding(method: Method, models: Models) -> String {
    models.iter().map(|model| model.name()).chain([method.name()]).collect::<Vec<_>>().join("+")
}

/// `1 entry`, `2 entries`.
pub(crate) fn show_count(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// How much smaller or larger an archive is than its content.
pub(crate) fn show_saving(content: u64, archive: u64) -> String {
    match content.checked_sub(archive) {
        Some(saved) if content > 0 => {
            format!("{:.1}% saved", (saved as f64 * 1000.0 / content as f64).floor() / 10.0)
        }
        _ => format!("{} added", show_size(archive - content)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_their_usual_spellings() {
        for (text, size) in
            [("0", 0), ("12b", 12), ("512K", 512 << 10), ("8MiB", 8 << 20), ("2 gb", 2 << 30)]
        {
            assert_eq!(parse_size(text), Ok(size));
        }
        assert_eq!(
            parse_size("1.5G"),
            Err("expected a whole number with K, M, G or T, such as 512K")
        );
        assert_eq!(parse_size("M"), Err("expected a size, such as 512K"));
        assert_eq!(parse_size("16E"), Err("the size is too large"));
    }

    #[test]
    fn figures_are_shown_briefly() {
        assert_eq!(
            [0, 1023, 1536, 5 << 30].map(show_size),
            ["0 B", "1023 B", "1.5 KiB", "5.0 GiB"]
        );
        assert_eq!(show_saving(1_000_000, 1), "99.9% saved");
        assert_eq!(show_saving(0, 28), "28 B added");
    }
}
