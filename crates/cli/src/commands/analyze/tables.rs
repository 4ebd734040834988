//! An analysis as tables for people, whose bars share one scale.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::time::Duration;

use pleat_archive::analyze::{Analysis, Code, Symbol};

use super::Report;
use crate::ui::failure::shown;
use crate::ui::units::{show_coding, show_count, show_size};

/// A bar for 8 bits per byte ends in column 79.
const MARKS_PER_BIT: f64 = 3.0;
/// There may be 65,536 pairs, and only JSON has them all.
const PAIRS_SHOWN: usize = 32;

impl Report<'_> {
    pub(super) fn write_tables(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{}: {}", shown(self.name), show_size(self.sample.input_bytes()))?;
        if self.sample.is_partial() {
            let size = show_size(self.sample.bytes().len() as u64);
            write!(out, ", sampled: the figures are for {size} in evenly spaced pieces")?;
        }
        writeln!(out, "\n\n{:<26}{:>11}", "Entropy", "bits/byte")?;
        for (order, &bits) in self.analysis.entropy.iter().enumerate() {
            write_row(out, &format!("order {order}"), "", bits, "")?;
        }
        writeln!(out, "\n{:<26}{:>11}", "Code, without its table", "bits/byte")?;
        for (name, code) in self.codes() {
            write_row(out, name, "", code.bits_per_byte, "")?;
        }
        self.write_methods(out)?;
        if self.with_codewords {
            write_byte_codes(out, &self.analysis)?;
            self.analysis.pair_huffman.iter().try_for_each(|code| write_pair_code(out, code))?;
        }
        Ok(())
    }

    fn write_methods(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "\n{:>45}{:>8}", "pack", "unpack")?;
        let title = format!("Method, level {}", self.level.get());
        writeln!(out, "{title:<18}{:>8}{:>11}{:>8}{:>8}", "bytes", "bits/byte", "MB/s", "MB/s")?;
        let speed = |time: Duration| show_speed(self.bytes_per_second(time));
        let trials = &self.analysis.trials;
        for trial in trials {
            let name =
                show_coding(trial.method, trial.models) + if trial.fell_back { "*" } else { "" };
            let speeds = format!("{:>8}{:>8}", speed(trial.encode_time), speed(trial.decode_time));
            let bytes = trial.coded_bytes.to_string();
            write_row(out, &name, &bytes, self.bits_per_byte(trial), &speeds)?;
        }
        if trials.iter().any(|trial| trial.fell_back) {
            writeln!(out, "  * gains nothing here, so the data is stored as it is")?;
        }
        Ok(())
    }
}

fn write_row(
    out: &mut dyn Write,
    name: &str,
    bytes: &str,
    bits: f64,
    speeds: &str,
) -> io::Result<()> {
    let bar = "#".repeat((bits * MARKS_PER_BIT).round() as usize);
    let row = format!("  {name:<17}{bytes:>7}{bits:>11.4}{speeds:16}  {bar}");
    writeln!(out, "{}", row.trim_end())
}

fn show_speed(bytes_per_second: f64) -> String {
    let megabytes = bytes_per_second / 1e6;
    let decimals = [100.0, 10.0, 0.1].iter().filter(|&&step| megabytes < step).count();
    format!("{megabytes:.decimals$}")
}

fn show_symbol(symbol: &Symbol) -> String {
    format!("\"{}\"", symbol.bytes.escape_ascii())
}

fn commonest_first(code: &Code) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..code.symbols.len()).collect();
    rows.sort_by_key(|&row| Reverse(code.symbols[row].count));
    rows
}

fn write_byte_codes(out: &mut dyn Write, analysis: &Analysis) -> io::Result<()> {
    let codes = [&analysis.huffman, &analysis.shannon_fano, &analysis.hu_tucker];
    let lengths = codes.iter().flat_map(|code| &code.symbols).map(|it| it.codeword.len());
    let width = lengths.fold("shannon-fano".len(), usize::max);
    let mut write = |byte: &str, count: &str, [first, second, third]: [&str; 3]| {
        writeln!(out, "{byte:<8}{count:>9}  {first:width$}  {second:width$}  {third}")
    };
    write("\nByte    ", "count", ["huffman", "shannon-fano", "hu-tucker"])?;
    for row in commonest_first(codes[0]) {
        let symbol = &codes[0].symbols[row];
        let codewords = codes.map(|code| &code.symbols[row].codeword[..]);
        write(&format!("  {}", show_symbol(symbol)), &symbol.count.to_string(), codewords)?;
    }
    Ok(())
}

fn write_pair_code(out: &mut dyn Write, code: &Code) -> io::Result<()> {
    writeln!(out, "\n{:<12}{:>9}  pair-huffman", "Pair", "count")?;
    for row in commonest_first(code).into_iter().take(PAIRS_SHOWN) {
        let symbol = &code.symbols[row];
        writeln!(out, "  {:<10}{:>9}  {}", show_symbol(symbol), symbol.count, symbol.codeword)?;
    }
    match code.symbols.len().saturating_sub(PAIRS_SHOWN) as u64 {
        0 => Ok(()),
        rest => {
            let rest = show_count(rest, "more pair", "more pairs");
            writeln!(out, "  and {rest}; --json lists them all")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_speeds_get_more_decimals() {
        let shown = [4321e6, 43.21e6, 4.321e6, 4321.0].map(show_speed);
        assert_eq!(shown, ["4321", "43.2", "4.32", "0.004"]);
    }
}
