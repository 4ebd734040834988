//! The features together: seeded choices of how an archive is written, damaged and read.
//!
//! `PLEAT_TEST_ROUNDS=10` tries ten times as many.

use fastrand::Rng;
use pleat_testing::{Sandbox, assert_same_tree, noise, text};

const TRIALS: u64 = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Shape {
    Single,
    Joined,
    Snapshots,
}

#[derive(Debug)]
struct Trial {
    shape: Shape,
    /// The options of the writer, and those of the readers.
    writing: String,
    reading: String,
    identity: &'static str,
    has_parity: bool,
    writes_to_pipe: bool,
    reads_from_pipe: bool,
    is_damaged: bool,
}

impl Trial {
    fn choose(rng: &mut Rng) -> Self {
        let (is_encrypted, has_parity) = (rng.bool(), rng.bool());
        let mut one_of = |options: &[&'static str]| options[rng.usize(..options.len())];
        let resources = [&["-T1", "-T2", "-T8"][..], &["", "--memory-limit 64M"]];
        let writing = [
            one_of(&["-1", "-3", "-6", "-9", "-1 --method ppm"]),
            one_of(&["--block-size 32K", "--block-size 256K", "--block-size 2M"]),
            one_of(&["", "", "--long", "--independent"]),
            if is_encrypted { "--recipients-file key.pub" } else { "" },
            if has_parity { "--parity 5" } else { "" },
        ];
        let writing = [&writing[..], &resources.map(&mut one_of)].concat().join(" ");
        let identity = if is_encrypted { "--identity key" } else { "" };
        let reading = format!("{identity} {}", resources.map(one_of).join(" "));
        let shape = rng.choice([Shape::Single, Shape::Joined, Shape::Snapshots]).unwrap();
        let [writes_to_pipe, reads_from_pipe, is_damaged] = [(); 3].map(|()| rng.bool());
        Self {
            shape,
            writing,
            reading,
            identity,
            has_parity,
            writes_to_pipe,
            reads_from_pipe,
            is_damaged,
        }
    }

    /// Leaves the directories `one` and `two` of `tree` in `a.pleat`.
    fn write(&self, sandbox: &Sandbox) {
        let pleat = format!("pleat -C tree {}", self.writing);
        let output = if self.writes_to_pipe { "-o - | cat >>a.pleat" } else { "-o - >>a.pleat" };
        let script = match self.shape {
            Shape::Single => format!("{pleat} one two {output}"),
            Shape::Joined => format!("{pleat} one {output} && {pleat} two {output}"),
            Shape::Snapshots => {
                let update = format!("{pleat} {} -u -o a.pleat one two", self.identity);
                let edit =
                    "(cd tree && echo more >>one/prose && mv one/floats two && rm two/noise)";
                format!("{update} && {edit} && {update}")
            }
        };
        sandbox.sh(&script).ok();
    }

    /// Extracts into `out`.
    fn extract(&self, sandbox: &Sandbox) -> pleat_testing::Outcome {
        let unpleat = format!("rm -rf out && mkdir out && unpleat -C out {}", self.reading);
        let input = if self.reads_from_pipe { "< <(cat a.pleat)" } else { "a.pleat" };
        let outcome = sandbox.sh(&format!("{unpleat} {input}"));
        assert!(self.is_damaged || outcome.status.success(), "{}", outcome.stderr);
        outcome
    }
}

/// Data for references and for both models.
fn write_tree(sandbox: &Sandbox, rng: &mut Rng) {
    let prose = text(90_000, rng.u64(..));
    let floats = (0..40_000).flat_map(|_| ((rng.f32() - 0.5) / 64.0).to_le_bytes());
    sandbox.write("tree/one/floats", floats.collect::<Vec<_>>());
    let row = |id| format!("{id},{}.{:02},shop {}\n", rng.u8(..), rng.u8(..100), rng.u8(..9));
    sandbox.write("tree/two/table", (1000..7000).map(row).collect::<String>());
    sandbox.write("tree/one/prose", &prose);
    sandbox.write("tree/two/noise", noise(50_000, rng.u64(..)));
    sandbox.write("tree/two/quoted", [b"As was said: ", &prose[1000..]].concat());
    sandbox.sh("cp tree/two/table tree/two/twin && ln tree/one/prose tree/one/hard").ok();
}

fn assert_all_came_back(sandbox: &Sandbox) {
    for directory in ["one", "two"] {
        assert_same_tree(sandbox.path("tree").join(directory), sandbox.path("out").join(directory));
    }
}

fn run(seed: u64) {
    let (sandbox, rng) = (Sandbox::new(), &mut Rng::with_seed(seed));
    let trial = Trial::choose(rng);
    println!("seed {seed}: {trial:?}");
    sandbox.sh("age-keygen -o key 2>/dev/null && age-keygen -y key >key.pub").ok();
    write_tree(&sandbox, rng);
    trial.write(&sandbox);
    let (intact, test) = (sandbox.read("a.pleat"), format!("unpleat -t {} a.pleat", trial.reading));
    sandbox.sh(&test).ok();
    if trial.is_damaged {
        let mut damaged = intact.clone();
        let start = rng.usize(..intact.len());
        damaged[start..].iter_mut().take(rng.usize(1..300)).for_each(|byte| *byte = !*byte);
        sandbox.write("a.pleat", damaged);
        assert!(!sandbox.sh(&test).status.success());
    }

    let outcome = trial.extract(&sandbox);
    let status = outcome.status.code().expect("no signal");
    // Without its end, the last snapshot is an unfinished update, which is a warning.
    let may_be_older = trial.shape == Shape::Snapshots
        && status == 2
        && outcome.stderr.contains("unfinished update");
    if status != 1 && !may_be_older {
        assert_all_came_back(&sandbox);
    } else if !may_be_older {
        for name in sandbox.names("out") {
            let path = format!("out/{name}");
            if sandbox.stat(&path).is_file() {
                sandbox.holds(path, sandbox.read(format!("tree/{name}")));
            }
        }
    }
    if trial.is_damaged && trial.has_parity {
        sandbox.sh(&format!("unpleat --repair {} a.pleat", trial.reading)).exits(0);
        sandbox.holds("a.pleat", intact);
    }
}

#[test]
fn no_combination_loses_a_byte_in_silence() {
    let rounds = std::env::var("PLEAT_TEST_ROUNDS").map_or(1, |it| it.parse().unwrap());
    (0..TRIALS * rounds).for_each(run);
}
