//! One run of a scaling study: on threads, in the simulator, as a replay, or as a job of its own.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::api::{Error, Run, Solution};
use crate::game::{Game, Question, Settings};
use crate::parallel::{self, Control, Recording, Traffic};

/// Where the workers run.
pub(crate) enum Platform {
    Threads,
    Simulated {
        /// The seconds that a message takes.
        latency: f64,
    },
    Replayed {
        latency: f64,
        /// The seconds that one worker takes for the tree.
        work: f64,
    },
    Launched {
        /// The launcher and its options, to which `-n RANKS` is added.
        launcher: Vec<String>,
        /// The arguments that make `solve` read the game.
        game: Vec<OsString>,
    },
}

impl Platform {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Platform::Threads => "threads",
            Platform::Simulated { .. } => "simulated",
            Platform::Replayed { .. } => "replayed",
            Platform::Launched { .. } => "mpi",
        }
    }

    /// Says whether the figures are real.
    pub(crate) fn label(&self) -> String {
        match self {
            Platform::Threads => "Measured on threads".to_owned(),
            Platform::Simulated { latency } => format!("Simulated, at a latency of {} µs", (latency * 1e6) as f32),
            Platform::Replayed { work, .. } => format!("Replayed with no search, {work} s of work"),
            Platform::Launched { .. } => "Measured on MPI ranks".to_owned(),
        }
    }
}

/// What a study needs of a result.
#[derive(Deserialize)]
pub(super) struct Sample {
    pub(super) status: String,
    pub(super) complete: bool,
    pub(super) equilibria: Vec<IgnoredAny>,
    pub(super) stats: Effort,
}

impl Sample {
    fn of(solution: &Solution) -> Result<Sample, Error> {
        let mut result = Vec::new();
        solution.write_json(&mut result).map_err(|error| Error::Failed(error.to_string()))?;
        serde_json::from_slice(&result).map_err(|error| Error::Failed(error.to_string()))
    }
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Effort {
    pub(super) seconds: f64,
    pub(super) nodes: u64,
    #[serde(flatten)]
    pub(super) traffic: Traffic,
}

pub(crate) struct Runner {
    game: Arc<Game>,
    settings: Settings,
    platform: Platform,
    cancel: Arc<AtomicBool>,
    /// For a replay, with the result of the search that was recorded.
    recording: OnceCell<(Recording, Solution)>,
}

impl Runner {
    /// Refuses settings that these worker counts cannot be compared under.
    pub(crate) fn new(
        game: Game,
        settings: Settings,
        platform: Platform,
        counts: &[usize],
        cancel: Arc<AtomicBool>,
    ) -> Result<Runner, Error> {
        let has_files = settings.checkpoint.is_some() || settings.resume.is_some() || settings.certificate.is_some();
        let is_launched = matches!(platform, Platform::Launched { .. });
        let is_replayed = matches!(platform, Platform::Replayed { .. });
        let is_limited =
            settings.time_limit.is_some() || settings.node_limit.is_some() || settings.max_equilibria.is_some();
        let refusals = [
            (
                is_launched && settings.start.as_ref().is_some_and(|path| path.to_str().is_none()),
                "a launcher needs the path of `start` in Unicode",
            ),
            (settings.drawing().is_some(), "`mixed` and `correlated` start with no tree, so there is nothing to scale"),
            (
                is_replayed && settings.asked() != Question::All,
                "a replay prunes by no bound, so it stands only for a listing: add `--all`",
            ),
            (is_replayed && is_limited, "a replay records a whole tree, so it takes no limit"),
            (has_files, "a study solves the game many times, so it takes no checkpoint and no certificate"),
            (
                is_launched && counts.iter().any(|workers| workers % settings.threads.unwrap_or(1) != 0),
                "each rank has `threads` workers, so each worker count must be a multiple of that",
            ),
        ];
        // A search that learns clauses splits only for an idle worker, so its recording would be one long chain.
        let settings = Settings { learning: settings.learning && !is_replayed, ..settings };
        // A recording is of one tree.
        let settings = Settings { independent_parts: settings.independent_parts && !is_replayed, ..settings };
        match refusals.iter().find(|(applies, _)| *applies) {
            Some((_, reason)) => Err(Error::Settings((*reason).to_owned())),
            None => Ok(Runner { game: Arc::new(game), settings, platform, cancel, recording: OnceCell::new() }),
        }
    }

    pub(crate) fn platform(&self) -> &Platform {
        &self.platform
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }

    pub(super) fn run(&self, workers: usize) -> Result<Sample, Error> {
        let settings = Settings { threads: Some(workers), ..self.settings.clone() };
        let run = Run::new(self.game.clone(), settings).cancel_on(self.cancel.clone());
        let mut simulated = None;
        let solution = match &self.platform {
            Platform::Threads => run.solve()?,
            Platform::Simulated { latency } => run.solve_on(|problem, control| {
                let (conclusion, seconds) = parallel::simulate(problem, &control, workers, *latency)?;
                simulated = Some(seconds);
                Ok(conclusion)
            })?,
            Platform::Replayed { latency, work } => return self.replay(run, (workers, *latency), *work),
            Platform::Launched { launcher, game } => return self.launch(launcher, game, workers),
        };
        let mut sample = Sample::of(&solution)?;
        sample.stats.seconds = simulated.unwrap_or(sample.stats.seconds);
        Ok(sample)
    }

    /// The answer is that of the search that was recorded, which `run` makes the first time.
    fn replay(&self, run: Run<'_>, cluster: (usize, f64), work: f64) -> Result<Sample, Error> {
        let (recording, solution) = match self.recording.get() {
            Some(recorded) => recorded,
            None => {
                let mut recorded = None;
                let solution = run.solve_on(|problem, control| {
                    Recording::new(problem, &control).map(|(recording, conclusion)| {
                        recorded = Some(recording);
                        conclusion
                    })
                })?;
                let recording = recorded.ok_or_else(|| Error::Failed("no tree was searched".to_owned()))?;
                self.recording.get_or_init(|| (recording, solution))
            }
        };
        let control = Control::new(Instant::now(), self.cancel.clone());
        let (replayed, seconds) = recording.replay(&control, cluster, work)?;
        let (real, stats) =
            (Sample::of(solution)?, Effort { seconds, nodes: replayed.counters.nodes, traffic: replayed.traffic });
        Ok(Sample { complete: real.complete && replayed.stop.is_none(), stats, ..real })
    }

    fn launch(&self, launcher: &[String], game: &[OsString], workers: usize) -> Result<Sample, Error> {
        let (name, options) = launcher.split_first().ok_or(Error::Settings("the launcher is empty".to_owned()))?;
        let program =
            std::env::current_exe().map_err(|error| Error::Failed(format!("cannot find nashcut: {error}")))?;
        let ranks = 1 + workers / self.settings.threads.unwrap_or(1);
        let mut job = Command::new(name);
        job.args(options).args(["-n", &ranks.to_string()]).arg(program).args(["solve", "--json", "--quiet"]);
        for (key, value) in serde_json::json!(self.settings).as_object().into_iter().flatten() {
            job.arg(format!("--set={key}={value}"));
        }
        let output = job.args(game).stdin(Stdio::null()).stderr(Stdio::inherit()).output();
        let output = output.map_err(|error| Error::Input(format!("cannot run the launcher `{name}`: {error}")))?;
        match serde_json::from_slice::<Sample>(&output.stdout) {
            Ok(sample) if sample.stats.traffic.workers == workers => Ok(sample),
            Ok(sample) => Err(Error::Failed(format!(
                "`{name} -n {ranks}` gave {} workers, not {workers}",
                sample.stats.traffic.workers
            ))),
            Err(_) => Err(Error::Failed(format!("`{name} -n {ranks}` gave no result ({})", output.status))),
        }
    }
}
