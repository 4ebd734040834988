//! Races archivers' own programs on directory trees.

use std::ffi::OsString;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs, thread};

use wait4::Wait4;

use crate::contender::Contender;
use crate::error::{Error, print_line};
use crate::results::{Results, Row};
use crate::tree::Tree;

const COMPARE: &str = r#"diff -rq --no-dereference "$T" "$O/$T" >&2"#;
/// How many of a failed command's last lines are shown.
const MESSAGE_LINES: usize = 8;

/// Race archivers on trees: size, and time and memory to create, extract and verify
///
/// Stream compressors run behind tar, and each tool uses every core that it can. Contenders take
/// turns within a run and the best time counts, so compare rows of one call only. The first
/// extraction is compared with its source, except for 7z, ppmd and zpaq, which do not restore every
/// link. Memory is the peak of the largest process. pleat and unpleat are taken from beside this
/// program, or else from PATH.
///
/// The peers are Debian's: zstd xz-utils pigz 7zip zip unzip zpaq bzip3 squashfs-tools age.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// How often each contender runs
    #[arg(long, value_name = "N", default_value = "3")]
    runs: NonZeroUsize,
    /// Keep the results, for the table and plot commands
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Where archives and extracted trees go
    #[arg(long, value_name = "DIR", default_value = "/dev/shm")]
    scratch: PathBuf,
    /// With commas between: pleat-N, pleat-max, pleat-METHOD, zstd-N, zstdlong-N, xz-N, gzip-N,
    /// pigz-N, 7z-N, ppmd-N, zip-N, zpaq-N, bzip3-N (N MiB blocks), squashfs-N, pleatpipe-N (behind tar),
    /// before-N (the pleat in $BEFORE), pleatage-N and zstdage-N (encrypted to $KEY.pub)
    contenders: String,
    /// Directories, with different names
    #[arg(value_name = "TREE", required = true)]
    trees: Vec<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result<(), Error> {
    let contenders: Vec<Contender> =
        args.contenders.split(',').map(str::parse).collect::<Result<_, _>>()?;
    let trees: Vec<Tree> = args.trees.iter().map(Tree::scan).collect::<Result<_, _>>()?;
    check_distinct(contenders.iter().map(|contender| &contender.name))?;
    check_distinct(trees.iter().map(|tree| &tree.name))?;
    let track = Track::new(&args.scratch)?;
    if contenders.iter().any(|contender| contender.family() == "pleat") {
        let pleat =
            track.find("pleat").ok_or(Error::file("pleat", "not built, and not on PATH"))?;
        eprintln!("racing {}", pleat.display());
    }

    let titles = ["bytes", "create s", "extr. s", "verify s", "c MiB", "x MiB"];
    print_columns("tree", "contender", titles.map(Into::into))?;
    let mut results = Results::default();
    for tree in &trees {
        let rows = track.race(tree, &contenders, args.runs)?;
        rows.iter().try_for_each(print_row)?;
        results.0.extend(rows);
        // After each tree, so that a late failure does not lose a long race.
        args.json.iter().try_for_each(|path| results.save(path))?;
    }
    results.totals().iter().filter(|_| trees.len() > 1).try_for_each(print_row)
}

fn check_distinct<'a>(mut names: impl Iterator<Item = &'a String>) -> Result<(), Error> {
    let mut seen = std::collections::HashSet::new();
    names.find(|&name| !seen.insert(name)).map_or(Ok(()), |it| Err(Error::Repeated(it.clone())))
}

fn print_row(row: &Row) -> Result<(), Error> {
    let [create, extract, verify] =
        [row.create, row.extract, row.verify].map(|it| format!("{it:.3}"));
    let [size, create_mib, extract_mib] =
        [row.size, row.create_mib, row.extract_mib].map(|it| it.to_string());
    print_columns(
        &row.tree,
        &row.contender,
        [size, create, extract, verify, create_mib, extract_mib],
    )
}

fn print_columns(tree: &str, contender: &str, figures: [String; 6]) -> Result<(), Error> {
    let [size, create, extract, verify, create_mib, extract_mib] = figures;
    print_line(format_args!(
        "{tree:<9} {contender:<13}{size:>12}{create:>9}{extract:>9}{verify:>9}{create_mib:>7}{extract_mib:>7}"
    ))
}

/// What all runs share.
struct Track {
    scratch: PathBuf,
    /// `PATH`, with this program's directory first.
    search: OsString,
}

struct Usage {
    seconds: f64,
    mib: u64,
}

impl Track {
    fn new(scratch: &Path) -> Result<Self, Error> {
        let beside = env::current_exe().ok().and_then(|program| program.parent().map(Into::into));
        let inherited = env::var_os("PATH").unwrap_or_default();
        let search = env::join_paths(beside.into_iter().chain(env::split_paths(&inherited)));
        Ok(Self {
            scratch: scratch.canonicalize().map_err(Error::at(scratch))?,
            search: search.map_err(Error::at("PATH"))?,
        })
    }

    fn find(&self, program: &str) -> Option<PathBuf> {
        env::split_paths(&self.search).map(|dir| dir.join(program)).find(|path| path.is_file())
    }

    fn race(
        &self,
        tree: &Tree,
        contenders: &[Contender],
        runs: NonZeroUsize,
    ) -> Result<Vec<Row>, Error> {
        let first = contenders.iter().map(|it| self.run_once(tree, it, it.is_faithful()));
        let mut rows: Vec<Row> = first.collect::<Result<_, _>>()?;
        for _ in 1..runs.get() {
            for (row, contender) in rows.iter_mut().zip(contenders) {
                *row = self.run_once(tree, contender, false)?.best(row.clone());
            }
        }
        Ok(rows)
    }

    fn run_once(&self, tree: &Tree, contender: &Contender, compare: bool) -> Result<Row, Error> {
        let scratch = tempfile::tempdir_in(&self.scratch).map_err(Error::at(&self.scratch))?;
        let archive = scratch.path().join("archive").with_extension(contender.family());
        let out = scratch.path().join("out");
        fs::create_dir(&out).map_err(Error::at(&out))?;
        let run = |command: &str| {
            let mut bash = self.bash(command);
            bash.current_dir(&tree.parent).env("T", &tree.name).env("A", &archive).env("O", &out);
            measure(bash).map_err(|messages| Error::Command {
                contender: contender.name.clone(),
                tree: tree.name.clone(),
                command: command.into(),
                messages,
            })
        };
        let commands = &contender.commands;
        let (create, extract) = (run(&commands.create)?, run(&commands.extract)?);
        let verify = run(&commands.verify)?;
        if compare {
            run(COMPARE)?;
        }
        Ok(Row {
            tree: tree.name.clone(),
            tree_bytes: tree.bytes,
            contender: contender.name.clone(),
            size: archive.metadata().map_err(Error::at(&archive))?.len(),
            create: create.seconds,
            extract: extract.seconds,
            verify: verify.seconds,
            create_mib: create.mib,
            extract_mib: extract.mib,
        })
    }

    fn bash(&self, command: &str) -> Command {
        let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let mut bash = Command::new("bash");
        bash.args(["-o", "pipefail", "-c", command]).env("PATH", &self.search);
        bash.env("CORES", cores.to_string());
        bash.env("SEVEN_ZIP", if self.find("7zz").is_some() { "7zz" } else { "7z" });
        bash
    }
}

/// Runs `command`. A failure is described by the last lines of its messages.
fn measure(mut command: Command) -> Result<Usage, String> {
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut messages = Vec::new();
    let start = Instant::now();
    let ended = command.spawn().and_then(|mut child| {
        child.stderr.take().map(|mut pipe| pipe.read_to_end(&mut messages)).transpose()?;
        child.wait4()
    });
    let seconds = start.elapsed().as_secs_f64();
    let ended = ended.map_err(|error| error.to_string())?;
    if ended.status.success() {
        return Ok(Usage { seconds, mib: ended.rusage.maxrss >> 20 });
    }
    let messages = format!("{}{}", String::from_utf8_lossy(&messages), ended.status);
    let lines: Vec<&str> = messages.lines().collect();
    Err(lines[lines.len().saturating_sub(MESSAGE_LINES)..].join("\n"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::contender::Commands;

    /// Races a contender whose archive is a copy of the tree's one file.
    fn race_copier(extract: &str) -> Result<Vec<Row>, Error> {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().join("tree");
        fs::create_dir(&root).unwrap();
        fs::write(root.join("file"), "content").unwrap();
        let commands = Commands {
            create: r#"dd if=/dev/zero bs=100M count=1 | cat; cp "$T/file" "$A""#.into(),
            extract: format!(r#"mkdir "$O/$T"; {extract} <"$A" >"$O/$T/file""#),
            verify: "true".into(),
        };
        let copier = Contender { name: "copy-1".into(), commands };
        let runs = NonZeroUsize::new(2).unwrap();
        Track::new(scratch.path())?.race(&Tree::scan(root)?, &[copier], runs)
    }

    #[test]
    fn a_race_finds_the_size_and_the_peak_inside_a_pipeline() {
        let row = &race_copier("cat").unwrap()[0];
        assert_eq!((row.tree_bytes, row.size), (7, 7));
        assert!((100..120).contains(&row.create_mib) && row.extract_mib < 100, "{row:?}");
    }

    #[test]
    fn a_wrong_tree_ends_the_race() {
        let Err(Error::Command { command, .. }) = race_copier("tr c k") else { panic!() };
        assert_eq!(command, COMPARE);
    }

    #[test]
    fn a_failure_anywhere_in_a_pipeline_ends_the_race() {
        let Err(Error::Command { messages, .. }) = race_copier("(echo no >&2; exit 3) | cat")
        else {
            panic!()
        };
        assert_eq!(messages, "no\nexit status: 3");
    }

    #[test]
    fn a_name_may_not_come_twice() {
        let names = ["a", "b", "a"].map(String::from);
        assert_eq!(check_distinct(names[..2].iter()), Ok(()));
        assert_eq!(check_distinct(names.iter()), Err(Error::Repeated("a".into())));
    }
}
