//! The tables that sum a study up.

use std::collections::{BTreeMap, BTreeSet};

use super::record::{Outcome, Record};
use crate::formats::cell;

/// Added to each time in a geometric mean, so that the quickest runs, which are mostly noise, do not decide it.
const SHIFT_SECONDS: f64 = 0.001;

pub(crate) struct Section {
    pub(crate) title: String,
    /// The first is the heading.
    pub(crate) rows: Vec<Vec<String>>,
}

/// The runs of one configuration on the files of one format.
pub(super) struct Group<'a> {
    pub(super) format: &'a str,
    pub(super) config: &'a str,
    pub(super) runs: Vec<&'a Record>,
}

/// In the order of their first runs.
pub(super) fn groups(records: &[Record]) -> Vec<Group<'_>> {
    let mut groups: Vec<Group<'_>> = Vec::new();
    for record in records {
        let (format, config) = (record.format.as_str(), cell::shown(&record.config));
        match groups.iter_mut().find(|group| (group.format, group.config) == (format, config)) {
            Some(group) => group.runs.push(record),
            None => groups.push(Group { format, config, runs: vec![record] }),
        }
    }
    groups
}

/// For each format: the outcomes, the work and the results by size, with the configurations side by side.
pub(crate) fn summarize(records: &[Record]) -> Vec<Section> {
    let groups = groups(records);
    let formats: BTreeSet<&str> = groups.iter().map(|group| group.format).collect();
    let of_format = |format: &str| {
        let groups: Vec<&Group<'_>> = groups.iter().filter(|group| group.format == format).collect();
        let sections = [outcomes(&groups), work(&groups), by_size(&groups)];
        sections.map(|section| Section { title: format!("{format}: {}", section.title), ..section })
    };
    formats.into_iter().flat_map(of_format).filter(|section| section.rows.len() > 1).collect()
}

fn section(title: &str, heading: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Section {
    let heading = heading.iter().map(|name| (*name).to_owned()).collect();
    Section { title: title.to_owned(), rows: std::iter::once(heading).chain(rows).collect() }
}

fn outcomes(groups: &[&Group<'_>]) -> Section {
    let row = |group: &&Group<'_>| {
        let count = |status: Outcome| group.runs.iter().filter(|run| run.complete && run.status == status).count();
        let (runs, solved) = (group.runs.len(), group.runs.iter().filter(|run| run.complete).count());
        let errors = group.runs.iter().filter(|run| run.is_error()).count();
        let share = percent(solved as f64, runs as f64);
        let kinds = [Outcome::Equilibrium, Outcome::NoEquilibrium, Outcome::Infeasible].map(count);
        let counts = kinds.into_iter().chain([runs - solved - errors, errors]).map(|count| count.to_string());
        [group.config.to_owned(), runs.to_string(), format!("{solved} ({share})")].into_iter().chain(counts).collect()
    };
    let heading = ["config", "runs", "solved", "equilibrium", "none", "infeasible", "stopped", "errors"];
    section("outcomes", &heading, groups.iter().map(row))
}

/// Means over different files do not compare, so only the files that every configuration solved count.
fn work(groups: &[&Group<'_>]) -> Section {
    let mut solvers: BTreeMap<&str, usize> = BTreeMap::new();
    for run in groups.iter().flat_map(|group| &group.runs).filter(|run| run.complete) {
        *solvers.entry(&run.file).or_default() += 1;
    }
    solvers.retain(|_, count| *count == groups.len());
    let row = |group: &&Group<'_>| {
        let runs: Vec<&Record> = group.runs.iter().copied().filter(|run| solvers.contains_key(&*run.file)).collect();
        let sum = |value: fn(&Record) -> f64| runs.iter().map(|run| value(run)).sum::<f64>();
        let mut times: Vec<f64> = runs.iter().map(|run| run.seconds).collect();
        times.sort_by(f64::total_cmp);
        let (count, longest) = (runs.len(), *times.last()?);
        let median = times[count / 2].midpoint(times[(count - 1) / 2]);
        let means =
            [sum(|run| run.nodes as f64), sum(|run| run.cuts as f64)].map(|sum| format!("{:.1}", sum / count as f64));
        let spent = [sum(|run| run.lp_seconds), sum(|run| run.oracle_seconds), sum(|run| run.cut_seconds)];
        let shares = spent.map(|part| percent(part, sum(|run| run.seconds * run.workers.max(1) as f64)));
        let times = [median, geometric_mean(&times), longest].map(seconds);
        Some([group.config.to_owned()].into_iter().chain(times).chain(means).chain(shares).collect())
    };
    let heading =
        ["config", "median s", "geom. mean s", "max s", "mean nodes", "mean cuts", "in LPs", "in oracles", "in cuts"];
    section(
        &format!("work on the files that every config solved ({})", solvers.len()),
        &heading,
        groups.iter().filter_map(row),
    )
}

fn by_size(groups: &[&Group<'_>]) -> Section {
    let mut sizes: BTreeMap<(usize, usize), Vec<Vec<&Record>>> = BTreeMap::new();
    for (column, group) in groups.iter().enumerate() {
        for run in group.runs.iter().filter(|run| !run.is_error()) {
            sizes.entry((run.players, run.variables)).or_insert_with(|| vec![Vec::new(); groups.len()])[column]
                .push(run);
        }
    }
    let entry = |runs: Vec<&Record>| {
        let times: Vec<f64> = runs.iter().filter(|run| run.complete).map(|run| run.seconds).collect();
        let mean = if times.is_empty() { String::new() } else { format!(" ({} s)", seconds(geometric_mean(&times))) };
        format!("{}/{}{mean}", times.len(), runs.len())
    };
    let rows = sizes.into_iter().map(|((players, variables), columns)| {
        [players.to_string(), variables.to_string()].into_iter().chain(columns.into_iter().map(entry)).collect()
    });
    let heading: Vec<&str> =
        ["players", "variables"].into_iter().chain(groups.iter().map(|group| group.config)).collect();
    section("solved by size (geometric mean time of those)", &heading, rows)
}

fn geometric_mean(times: &[f64]) -> f64 {
    let logarithms: f64 = times.iter().map(|time| (time + SHIFT_SECONDS).ln()).sum();
    (logarithms / times.len() as f64).exp() - SHIFT_SECONDS
}

fn seconds(time: f64) -> String {
    if time < 1.0 { format!("{time:.4}") } else { format!("{time:.2}") }
}

fn percent(part: f64, whole: f64) -> String {
    format!("{:.0}%", if whole > 0.0 { 100.0 * part / whole } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::super::table::tests::fixture;
    use super::*;

    #[test]
    fn the_summary_follows_from_the_runs() {
        let sections = summarize(&fixture());
        let rows = |index: usize| sections[index].rows[1..].iter().map(|row| row.join("|")).collect::<Vec<_>>();
        assert_eq!(rows(0), ["auto|4|3 (75%)|2|1|0|0|1", "paper|3|2 (67%)|1|1|0|1|0"]);
        // Both solve a and b. The shifted times of `auto` are 0.01 and 1, and those of `paper` are 1 and 9.
        assert_eq!(
            rows(1),
            ["auto|0.5040|0.0990|0.9990|5.0|1.0|50%|25%|0%", "paper|5.00|3.00|9.00|200.0|15.0|80%|10%|5%"]
        );
        assert_eq!(rows(2), ["2|10|2/2 (0.0990 s)|2/2 (3.00 s)", "3|60|1/1 (2.00 s)|0/1"]);
    }
}
