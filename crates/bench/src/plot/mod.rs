//! The totals of races as a picture of size against speed.

mod axis;
mod labels;
mod svg;

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use crate::contender::split_name;
use crate::error::Error;
use crate::results::{MEGABYTE, Results, Row};

/// Draw the totals of races as an SVG plot of size against speed
///
/// The trees are those of the first race. A contender is drawn if it has run on all of them, in
/// one race or in several, and its first result on each counts.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where the plot goes
    #[arg(short, long, value_name = "FILE.svg")]
    output: PathBuf,
    /// What race --json wrote
    #[arg(value_name = "JSON", required = true)]
    races: Vec<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result<(), Error> {
    let races: Vec<Results> = args.races.iter().map(Results::load).collect::<Result<_, _>>()?;
    let series = series(&races)?;
    let megabytes = series[0].rows[0].tree_bytes as f64 / MEGABYTE;
    let caption =
        format!("{megabytes:.0} MB in all. Labels are levels. Lower and further right is better.");
    fs::write(&args.output, svg::draw(&series, &caption)).map_err(Error::at(&args.output))
}

/// One line of the plot: a family's totals, in order of level.
#[derive(Debug, PartialEq)]
struct Series {
    family: String,
    rows: Vec<Row>,
}

/// Where a setting comes on its family's line. A named method is not on the line.
fn rank(row: &Row) -> Option<u32> {
    match split_name(&row.contender).1 {
        "max" => Some(u32::MAX),
        setting => setting.parse().ok(),
    }
}

/// The families, with pleat first.
fn series(races: &[Results]) -> Result<Vec<Series>, Error> {
    let input = |race: &Results| {
        let rows = race.0.iter().map(|row| (row.tree.clone(), row.tree_bytes));
        rows.collect::<BTreeSet<_>>()
    };
    let trees = input(&races[0]);
    if races.iter().any(|race| !input(race).is_subset(&trees)) {
        return Err(Error::DifferentTrees);
    }
    let mut rows: Vec<Row> = races.iter().flat_map(|race| race.0.clone()).collect();
    let mut seen = BTreeSet::new();
    rows.retain(|row| seen.insert((row.contender.clone(), row.tree.clone())));
    let all = Results(rows);

    let mut series: Vec<Series> = Vec::new();
    let is_complete = |total: &Row| all.rows_of(&total.contender).count() == trees.len();
    for row in all.totals().into_iter().filter(is_complete) {
        let family = split_name(&row.contender).0.to_owned();
        match series.iter_mut().find(|known| known.family == family) {
            Some(known) => known.rows.push(row),
            None => series.push(Series { family, rows: vec![row] }),
        }
    }
    series.iter_mut().for_each(|it| it.rows.sort_by_key(rank));
    series.sort_by_key(|it| it.family != "pleat");
    Ok(series)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::example;

    fn race(tree: &str, contenders: &[&str], size: u64) -> Results {
        Results(contenders.iter().map(|name| example(tree, name, size, 1.0)).collect())
    }

    #[test]
    fn families_are_gathered_and_their_levels_sorted() {
        let first = race("a", &["zstd-19", "pleat-max", "zstd-3"], 1);
        let found = series(&[first, race("a", &["pleat-9", "zstd-3", "pleat-ppm"], 2)]).unwrap();
        let rows = found.iter().flat_map(|series| &series.rows);
        let rows: Vec<_> = rows.map(|row| format!("{} {}", row.contender, row.percent())).collect();
        assert_eq!(rows, ["pleat-ppm 2", "pleat-9 2", "pleat-max 1", "zstd-3 1", "zstd-19 1"]);
    }

    #[test]
    fn a_contender_is_drawn_once_it_has_run_on_every_tree() {
        let first = Results([race("a", &["pleat-1"], 1).0, race("b", &["pleat-1"], 1).0].concat());
        let races = [first, race("a", &["pleat-max", "zpaq-5"], 2), race("b", &["pleat-max"], 4)];
        let found = series(&races).unwrap();
        let rows = found.iter().flat_map(|series| &series.rows);
        let rows: Vec<_> = rows.map(|row| format!("{} {}", row.contender, row.percent())).collect();
        assert_eq!(rows, ["pleat-1 1", "pleat-max 3"]);
    }

    #[test]
    fn races_of_different_trees_share_no_plot() {
        let races = [race("a", &["pleat-1"], 1), race("b", &["zstd-1"], 1)];
        assert_eq!(series(&races), Err(Error::DifferentTrees));
    }
}
