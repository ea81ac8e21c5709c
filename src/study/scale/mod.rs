//! One game across worker counts.

mod runner;
mod shares;

use std::io::{self, Write};

use serde::Serialize;

use super::bars::{self, Bar, Bars};
use super::plot::{Axis, Chart, Series, Stroke};
use crate::api::Error;
use runner::{Effort, Sample};
pub(crate) use runner::{Platform, Runner};
pub(crate) use shares::Shares;

/// One worker count. Its figures are those of the repeat with the median time.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Line {
    pub(crate) workers: usize,
    pub(crate) seconds: f64,
    /// Absent if a limit cut this run or the first line's short.
    pub(crate) speedup: Option<f64>,
    pub(crate) efficiency: Option<f64>,
    pub(crate) nodes: u64,
    pub(crate) node_ratio: f64,
    pub(crate) idle_share: f64,
    pub(crate) ramp_up_seconds: f64,
    pub(crate) master_load: f64,
    pub(crate) leases: u64,
    pub(crate) messages: u64,
    pub(crate) bytes: u64,
    pub(crate) repeats: usize,
    pub(crate) fastest_seconds: f64,
    pub(crate) slowest_seconds: f64,
    pub(crate) status: String,
    pub(crate) complete: bool,
    pub(crate) runtime: &'static str,
    /// Absent if the speed-up is. The table has them as `ShareColumns`.
    #[serde(skip)]
    pub(crate) shares: Option<Shares>,
}

/// The last columns of the table. Their cells are empty if a line has no shares.
#[derive(Serialize)]
struct ShareColumns {
    useful_share: Option<f64>,
    extra_nodes_share: Option<f64>,
    slower_nodes_share: Option<f64>,
    ramp_up_share: Option<f64>,
    waiting_share: Option<f64>,
}

impl ShareColumns {
    fn of(line: &Line) -> ShareColumns {
        ShareColumns {
            useful_share: line.shares.map(|shares| shares.useful),
            extra_nodes_share: line.shares.map(|shares| shares.extra_nodes),
            slower_nodes_share: line.shares.map(|shares| shares.slower_nodes),
            ramp_up_share: line.shares.map(|shares| shares.ramp_up),
            waiting_share: line.shares.map(|shares| shares.waiting),
        }
    }
}

/// The lines so far. The first is the yardstick, and counts as perfectly efficient.
#[derive(Default)]
pub(crate) struct Study {
    lines: Vec<Line>,
    /// The run that the first line describes.
    yardstick: Option<Effort>,
    /// The status and the number of equilibria that complete runs have given.
    answer: Option<(String, usize)>,
}

impl Study {
    pub(crate) fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// Runs one worker count at least once, and adds its line.
    pub(crate) fn measure(&mut self, runner: &Runner, workers: usize, repeats: usize) -> Result<&Line, Error> {
        let mut samples = vec![runner.run(workers)?];
        while samples.len() < repeats && !runner.is_cancelled() {
            samples.push(runner.run(workers)?);
        }
        self.add(workers, samples, runner.platform().name())
    }

    fn add(&mut self, workers: usize, mut samples: Vec<Sample>, runtime: &'static str) -> Result<&Line, Error> {
        samples.iter().filter(|sample| sample.complete).try_for_each(|sample| self.check_answer(workers, sample))?;
        samples.sort_by(|first, second| first.stats.seconds.total_cmp(&second.stats.seconds));
        let complete = samples.iter().all(|sample| sample.complete);
        let median = &samples[samples.len() / 2];
        let (seconds, nodes, traffic) = (median.stats.seconds, median.stats.nodes, median.stats.traffic);
        let first = self.lines.first();
        let work = first.map_or(workers as f64 * seconds, |first| first.workers as f64 * first.seconds);
        let speedup = (complete && first.is_none_or(|first| first.complete)).then_some(work / seconds);
        let yardstick = self.yardstick.get_or_insert(median.stats);
        self.lines.push(Line {
            shares: speedup.map(|_| Shares::of(workers, &median.stats, yardstick)),
            efficiency: speedup.map(|speedup| speedup / workers as f64),
            node_ratio: nodes.max(1) as f64 / first.map_or(nodes, |first| first.nodes).max(1) as f64,
            idle_share: traffic.idle_share,
            ramp_up_seconds: traffic.ramp_up_seconds,
            master_load: traffic.master_seconds / seconds,
            leases: traffic.leases,
            messages: traffic.messages,
            bytes: traffic.bytes,
            repeats: samples.len(),
            fastest_seconds: samples[0].stats.seconds,
            slowest_seconds: samples[samples.len() - 1].stats.seconds,
            status: median.status.clone(),
            workers,
            seconds,
            speedup,
            nodes,
            complete,
            runtime,
        });
        Ok(&self.lines[self.lines.len() - 1])
    }

    fn check_answer(&mut self, workers: usize, sample: &Sample) -> Result<(), Error> {
        let given = (sample.status.clone(), sample.equilibria.len());
        match self.answer.get_or_insert_with(|| given.clone()) {
            earlier if *earlier == given => Ok(()),
            (status, count) => Err(Error::Failed(format!(
                "the runs disagree: `{status}` with {count} listed before, and `{}` with {} on {workers} workers",
                given.0, given.1
            ))),
        }
    }

    /// The speed-up against the ideal, and below it the shares of the workers' time, as SVG.
    pub(crate) fn plot(&self, title: String) -> Result<String, Error> {
        let ideal: Vec<(f64, f64)> = self.lines.iter().map(|line| (line.workers as f64, line.workers as f64)).collect();
        let reached: Vec<(f64, f64)> =
            self.lines.iter().filter_map(|line| Some((line.workers as f64, line.speedup?))).collect();
        let span = |values: Vec<f64>| {
            values.iter().copied().reduce(f64::min).unwrap_or(1.0)..values.into_iter().fold(1.0, f64::max)
        };
        let x = Axis::logarithmic("workers", span(ideal.iter().map(|point| point.0).collect()), 2.0);
        let y = Axis::logarithmic("speed-up", span(ideal.iter().chain(&reached).map(|point| point.1).collect()), 2.0);
        let series = vec![
            Series { label: "ideal".to_owned(), points: ideal, stroke: Stroke::Guide },
            Series { label: "nashcut".to_owned(), points: reached, stroke: Stroke::Marked },
        ];
        Chart { title, x, y, series }.to_svg_above(bars::HEIGHT, |area| self.bars().draw(area))
    }

    fn bars(&self) -> Bars {
        let bar = |line: &Line| Some(Bar { label: line.workers.to_string(), shares: line.shares?.in_order().into() });
        let bars = self.lines.iter().filter_map(bar).collect();
        Bars { title: "Where the workers' time went", x_label: "workers", parts: &Shares::NAMES, bars }
    }

    pub(crate) fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(out);
        self.lines.iter().try_for_each(|line| table.serialize((line, ShareColumns::of(line))))?;
        table.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(seconds: f64, nodes: u64, status: &str) -> Sample {
        let stats = serde_json::json!({"seconds": seconds, "nodes": nodes, "master_seconds": 0.5});
        let complete = status != "unknown";
        let result = serde_json::json!({"status": status, "complete": complete, "equilibria": [], "stats": stats});
        serde_json::from_value(result).unwrap()
    }

    fn study_from(workers: usize, status: &str) -> Study {
        let mut study = Study::default();
        study.add(workers, vec![sample(12.0, 100, status)], "threads").unwrap();
        study
    }

    #[test]
    fn a_line_compares_its_median_run_with_the_first_line() {
        let mut study = study_from(2, "no_equilibrium");
        let repeats =
            [(9.0, 150), (3.5, 110), (4.0, 120)].map(|(seconds, nodes)| sample(seconds, nodes, "no_equilibrium"));
        let line = study.add(8, repeats.into(), "threads").unwrap();
        // 2 workers × 12 s of work, done in 4 s.
        assert_eq!((line.speedup, line.efficiency), (Some(6.0), Some(0.75)));
        assert_eq!((line.node_ratio, line.master_load), (1.2, 0.125));
        assert_eq!((line.fastest_seconds, line.slowest_seconds), (3.5, 9.0));
    }

    #[test]
    fn a_run_that_a_limit_cut_short_gives_no_speedup() {
        for (first, second) in [("unknown", "no_equilibrium"), ("no_equilibrium", "unknown")] {
            assert_eq!(study_from(1, first).add(2, vec![sample(1.0, 9, second)], "threads").unwrap().speedup, None);
        }
    }

    #[test]
    fn runs_that_disagree_end_the_study() {
        let mut study = study_from(1, "no_equilibrium");
        assert!(study.add(2, vec![sample(1.0, 9, "infeasible")], "threads").is_err());
    }
}
