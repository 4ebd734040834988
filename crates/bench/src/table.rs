//! The results of races as Markdown tables.

use std::path::PathBuf;

use crate::error::{Error, print_line};
use crate::results::{MEGABYTE, Results, Row};

/// Print the results of races as Markdown tables: ratios, totals and each tree
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Divide one contender's figures by another's, from the first race that has both, as in
    /// pleat-3:zstd-3; repeatable
    #[arg(long, value_name = "OURS:PEER", value_delimiter = ',', value_parser = parse_pair)]
    ratio: Vec<Pair>,
    /// What race --json wrote
    #[arg(value_name = "JSON", required = true)]
    races: Vec<PathBuf>,
}

#[derive(Clone)]
struct Pair {
    ours: String,
    peer: String,
}

fn parse_pair(text: &str) -> Result<Pair, &'static str> {
    let (ours, peer) =
        text.split_once(':').ok_or("expected two contenders, as in pleat-3:zstd-3")?;
    Ok(Pair { ours: ours.into(), peer: peer.into() })
}

pub(crate) fn run(args: &Args) -> Result<(), Error> {
    let races: Vec<Results> = args.races.iter().map(Results::load).collect::<Result<_, _>>()?;
    let mut tables = ratio_tables(&races, &args.ratio)?;
    tables.extend(races.iter().flat_map(figure_tables));
    print_line(tables.join("\n\n"))
}

/// The first `names` columns hold text, and the rest numbers.
fn markdown(heading: &str, titles: &[&str], names: usize, rows: &[Vec<String>]) -> String {
    let rules = (0..titles.len()).map(|column| if column < names { "---|" } else { "--:|" });
    let rows: String = rows.iter().map(|cells| format!("\n| {} |", cells.join(" | "))).collect();
    format!("### {heading}\n\n| {} |\n|{}{rows}", titles.join(" | "), rules.collect::<String>())
}

fn ratio_tables(races: &[Results], pairs: &[Pair]) -> Result<Vec<String>, Error> {
    const TITLES: [&str; 7] = ["Tree", "Archiver", "Peer", "Size", "Create", "Extract", "Verify"];
    let (mut totals, mut by_tree) = (Vec::new(), Vec::new());
    for Pair { ours, peer } in pairs {
        let meeting =
            races.iter().find_map(|it| Some((it, it.total_of(ours)?, it.total_of(peer)?)));
        let (race, our_total, peer_total) =
            meeting.ok_or_else(|| Error::NeverMet(ours.clone(), peer.clone()))?;
        let rows: Vec<_> = race.rows_of(ours).zip(race.rows_of(peer)).collect();
        totals.push([&ratios(&our_total, &peer_total)[1..], &mean_and_worst_size(&rows)].concat());
        by_tree.extend(rows.iter().map(|(a, b)| ratios(a, b)));
    }
    let heading = "Size and time as a share of the peer's";
    let mut tables = Vec::new();
    if !totals.is_empty() {
        let titles = [&TITLES[1..], &["Size, geometric mean", "Size, worst"]].concat();
        tables.push(markdown(heading, &titles, 2, &totals));
    }
    if by_tree.len() > totals.len() {
        tables.push(markdown(&format!("{heading}, by tree"), &TITLES, 3, &by_tree));
    }
    Ok(tables)
}

/// Unlike the total, these do not let one large tree speak for all.
fn mean_and_worst_size(rows: &[(&Row, &Row)]) -> [String; 2] {
    let shares =
        || rows.iter().map(|(ours, peer)| (ours.size as f64 / peer.size as f64, &ours.tree));
    let mean = (shares().map(|(share, _)| share.ln()).sum::<f64>() / rows.len() as f64).exp();
    let worst = shares().max_by(|a, b| a.0.total_cmp(&b.0));
    [
        format!("{mean:.3}"),
        worst.map(|(share, tree)| format!("{share:.3} (`{tree}`)")).unwrap_or_default(),
    ]
}

fn ratios(ours: &Row, peer: &Row) -> Vec<String> {
    vec![
        ours.tree.clone(),
        ours.contender.clone(),
        peer.contender.clone(),
        format!("{:.3}", ours.size as f64 / peer.size as f64),
        format!("{:.2}", ours.create / peer.create),
        format!("{:.2}", ours.extract / peer.extract),
        format!("{:.2}", ours.verify / peer.verify),
    ]
}

fn figure_tables(race: &Results) -> Vec<String> {
    const TITLES: [&str; 9] = [
        "Tree",
        "Archiver",
        "Size, MB",
        "Of the input",
        "Create, s",
        "Extract, s",
        "Verify, s",
        "Create, MiB",
        "Extract, MiB",
    ];
    let (trees, totals) = (race.trees(), race.totals());
    let megabytes = totals[0].tree_bytes as f64 / MEGABYTE;
    let heading = format!("Totals for {} ({megabytes:.1} MB)", trees.join(", "));
    let totals: Vec<_> = totals.iter().map(|row| figures(row).split_off(1)).collect();
    let mut tables = vec![markdown(&heading, &TITLES[1..], 1, &totals)];
    if trees.len() > 1 {
        tables.push(markdown(
            "By tree",
            &TITLES,
            2,
            &race.0.iter().map(figures).collect::<Vec<_>>(),
        ));
    }
    tables
}

fn figures(row: &Row) -> Vec<String> {
    vec![
        row.tree.clone(),
        row.contender.clone(),
        format!("{:.2}", row.size as f64 / MEGABYTE),
        format!("{:.1} %", row.percent()),
        format!("{:.3}", row.create),
        format!("{:.3}", row.extract),
        format!("{:.3}", row.verify),
        row.create_mib.to_string(),
        row.extract_mib.to_string(),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::example;

    fn races() -> [Results; 2] {
        [
            Results(vec![example("a", "y-1", 1, 1.0), example("a", "z-1", 1, 1.0)]),
            Results(vec![
                example("a", "x-1", 10, 1.0),
                example("a", "y-1", 20, 4.0),
                example("b", "x-1", 80, 3.0),
                example("b", "y-1", 80, 4.0),
            ]),
        ]
    }

    #[test]
    fn a_ratio_is_of_the_totals_of_one_race() {
        let tables = ratio_tables(&races(), &[parse_pair("x-1:y-1").unwrap()]).unwrap();
        let totals = "\
| Archiver | Peer | Size | Create | Extract | Verify | Size, geometric mean | Size, worst |
|---|---|--:|--:|--:|--:|--:|--:|
| x-1 | y-1 | 0.900 | 0.50 | 0.50 | 0.50 | 0.707 | 1.000 (`b`) |";
        assert!(tables[0].ends_with(totals), "{}", tables[0]);
        assert!(tables[1].ends_with("\n| b | x-1 | y-1 | 1.000 | 0.75 | 0.75 | 0.75 |"));
    }

    #[test]
    fn rows_of_different_races_are_never_divided() {
        let tables = ratio_tables(&races(), &[parse_pair("x-1:z-1").unwrap()]);
        assert_eq!(tables, Err(Error::NeverMet("x-1".into(), "z-1".into())));
    }

    #[test]
    fn several_trees_get_totals_and_rows_of_their_own() {
        let [one, two] = races().each_ref().map(figure_tables);
        assert_eq!([one.len(), two.len()], [1, 2]);
        assert!(two[0].starts_with("### Totals for a, b (200.0 MB)\n"));
        assert!(two[0].contains("\n| x-1 | 90.00 | 45.0 % | 4.000 | 2.000 | 1.000 | 160 | 80 |\n"));
        assert!(
            two[1].contains("\n| a | x-1 | 10.00 | 10.0 % | 1.000 | 0.500 | 0.250 | 20 | 10 |\n")
        );
    }
}
