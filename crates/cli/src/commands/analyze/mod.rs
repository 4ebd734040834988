//! `--analyze`: what the library finds in each input, as tables or as JSON.

mod tables;

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use pleat_archive::Level;
use pleat_archive::analyze::{Analysis, AnalysisError, Code, Sample, Trial};

use crate::args::{Args, DASH, is_dash};
use crate::files::output::STDOUT;
use crate::files::source::{STDIN, Source, refusal_of};
use crate::remote::is_url;
use crate::sys::Stdout;
use crate::ui::console::Console;
use crate::ui::failure::Failure;
use crate::ui::job::Job;
use crate::ui::json::{Object, model_names};

pub(crate) fn run(args: &Args, console: &Console) {
    if args.is_unpacking() {
        return console.error("--analyze is for data that is not packed yet; use pleat --analyze");
    }
    let mut is_first = true;
    let stdin = args.paths.is_empty().then_some(Path::new(DASH));
    for path in args.paths.iter().map(AsRef::as_ref).chain(stdin) {
        console.conclude(Report::of(path, args, console).and_then(|report| {
            let printed = report.print(args.json, std::mem::take(&mut is_first));
            printed.map_err(Failure::io(STDOUT.as_ref(), "write"))
        }));
    }
}

struct Report<'a> {
    name: &'a Path,
    level: Level,
    with_codewords: bool,
    sample: Sample,
    analysis: Analysis,
}

impl<'a> Report<'a> {
    fn of(path: &'a Path, args: &Args, console: &Console) -> Result<Self, Failure> {
        if is_url(path) {
            return Err(refusal_of(path));
        }
        let name = if is_dash(path) { STDIN.as_ref() } else { path };
        let mut job = Job::packing(console, name, STDOUT.as_ref());
        let sample = match is_dash(path) {
            true => Sample::of_reader(Source::open(path)?, &mut job),
            false => Sample::of_path(path, &mut job),
        };
        let (sample, level) = (job.check(sample)?, args.packing.effort.0);
        let analysis = Analysis::of(&sample, level).map_err(|error| match error {
            AnalysisError::Empty => Failure::skipped(name, error),
            _ => Failure::error(name, error),
        })?;
        Ok(Self { name, level, with_codewords: args.analyzing.codes, sample, analysis })
    }

    fn print(&self, as_json: bool, is_first: bool) -> io::Result<()> {
        let mut out = BufWriter::new(Stdout);
        if as_json {
            self.write_json(&mut out)?;
        } else {
            out.write_all(if is_first { b"" } else { b"\n" })?;
            self.write_tables(&mut out)?;
        }
        out.flush()
    }

    fn codes(&self) -> impl Iterator<Item = (&'static str, &Code)> {
        let Analysis { huffman, pair_huffman, shannon_fano, hu_tucker, .. } = &self.analysis;
        let codes = [
            ("huffman", Some(huffman)),
            ("pair-huffman", pair_huffman.as_ref()),
            ("shannon-fano", Some(shannon_fano)),
            ("hu-tucker", Some(hu_tucker)),
        ];
        codes.into_iter().filter_map(|(name, code)| Some((name, code?)))
    }

    fn bits_per_byte(&self, trial: &Trial) -> f64 {
        trial.coded_bytes as f64 * f64::from(u8::BITS) / self.sample.bytes().len() as f64
    }

    fn bytes_per_second(&self, time: Duration) -> f64 {
        self.sample.bytes().len() as f64 / time.as_secs_f64()
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let object =
            |kind| Object::new(kind).path("input", self.name.as_os_str().as_encoded_bytes());
        object("analysis")
            .with("input_bytes", self.sample.input_bytes())
            .with("sample_bytes", self.sample.bytes().len())
            .with("sampled", self.sample.is_partial())
            .with("level", self.level.get())
            .write(out)?;
        for (order, &bits) in self.analysis.entropy.iter().enumerate() {
            object("entropy").with("order", order).with("bits_per_byte", bits).write(out)?;
        }
        for (name, code) in self.codes() {
            let bits = code.bits_per_byte;
            object("code").with("code", name).with("bits_per_byte", bits).write(out)?;
        }
        for trial in &self.analysis.trials {
            object("method")
                .with("method", trial.method.name())
                .with("models", model_names(trial.models))
                .with("coded_bytes", trial.coded_bytes)
                .with("bits_per_byte", self.bits_per_byte(trial))
                .with("fell_back", trial.fell_back)
                .with(
                    "encode_bytes_per_second",
                    self.bytes_per_second(trial.encode_time).ceil() as u64,
                )
                .with(
                    "decode_bytes_per_second",
                    self.bytes_per_second(trial.decode_time).ceil() as u64,
                )
                .write(out)?;
        }
        for (name, code) in self.codes().filter(|_| self.with_codewords) {
            for symbol in &code.symbols {
                object("codeword")
                    .with("code", name)
                    .with("symbol", &symbol.bytes[..])
                    .with("count", symbol.count)
                    .with("bits", &symbol.codeword[..])
                    .write(out)?;
            }
        }
        Ok(())
    }
}
