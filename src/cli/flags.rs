//! The flags that several commands share.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use crate::api::Error;
use crate::formats::Format;
use crate::game::{Backend, Game, Method, Question, Settings};

/// A game's file and its format.
#[derive(Args, Clone, Debug)]
pub(super) struct GameFile {
    /// The game, or `-` for standard input
    pub(super) file: PathBuf,
    /// The format of the game's file
    #[arg(long, value_enum, default_value_t, value_name = "F")]
    pub(super) format: Format,
}

impl GameFile {
    pub(super) fn read(&self) -> Result<Game, Error> {
        if is_dash(&self.file) {
            Game::read_from(std::io::stdin().lock(), "<stdin>", self.format)
        } else {
            Game::read(&self.file, self.format)
        }
    }
}

/// Whether the path stands for standard input or output.
pub(super) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

const QUESTION: &str = "Question (by default: one equilibrium, or a proof of none)";
const LIMITS: &str = "Limits";
const SEARCH: &str = "Search";
const FILES: &str = "Checkpoints and proofs";

/// The flags that steer a solve.
#[derive(Args, Clone, Debug)]
pub(super) struct SolveFlags {
    /// List every equilibrium
    #[arg(long, group = "question", help_heading = QUESTION)]
    all: bool,
    /// Find the equilibrium of highest welfare
    #[arg(long, group = "question", help_heading = QUESTION)]
    best: bool,
    /// Find the equilibrium of lowest welfare
    #[arg(long, group = "question", help_heading = QUESTION)]
    worst: bool,
    /// Find the profile with the least epsilon (absolute), alpha (relative) or sum of regrets (total)
    #[arg(long, group = "question", value_name = "KIND", help_heading = QUESTION)]
    closest: Option<Closeness>,
    /// Find, rank or list mixed equilibria, in a game without coupling constraints
    #[arg(long, help_heading = QUESTION)]
    mixed: bool,
    /// Find or rank correlated equilibria, in a game without coupling constraints
    #[arg(long, conflicts_with = "mixed", help_heading = QUESTION)]
    correlated: bool,
    /// Find the equilibrium in which this is highest; it may use `welfare` and `objective(PLAYER)`
    #[arg(long, group = "question", value_name = "EXPR", allow_hyphen_values = true, help_heading = QUESTION)]
    maximize: Option<String>,
    /// Find the equilibrium in which this is lowest
    #[arg(long, group = "question", value_name = "EXPR", allow_hyphen_values = true, help_heading = QUESTION)]
    minimize: Option<String>,
    /// In a game with a leader, value each choice by the equilibrium that is worst for the leader
    #[arg(long, help_heading = QUESTION)]
    pessimistic: bool,
    /// Give each shared constraint one price, which the players pay in place of being bound by it
    #[arg(long, help_heading = QUESTION)]
    variational: bool,
    /// Keep only the equilibria that meet this constraint, which binds no player; may be repeated
    #[arg(long = "where", value_name = "ROW", allow_hyphen_values = true, help_heading = QUESTION)]
    filters: Vec<String>,
    /// Replace one of the game's definitions; may be repeated
    #[arg(long, value_name = "NAME=EXPR", help_heading = QUESTION)]
    define: Vec<String>,
    /// Let each player tolerate this regret
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = QUESTION)]
    epsilon: Option<f64>,
    /// Let each player miss its best response by this factor, at least 1
    #[arg(long, value_name = "A", allow_negative_numbers = true, help_heading = QUESTION)]
    alpha: Option<f64>,
    /// With --best or --worst, also give the welfare optimum and the price of stability or anarchy
    #[arg(long, help_heading = QUESTION)]
    optimum: bool,
    /// Count a ranking as complete within this relative gap, such as 0.01
    #[arg(long, value_name = "G", allow_negative_numbers = true, help_heading = QUESTION)]
    gap: Option<f64>,

    /// The workers of this process [default: the cores that it may use, or 1 in an MPI rank]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = LIMITS)]
    threads: Option<usize>,
    /// Stop after this much wall time
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, help_heading = LIMITS)]
    time_limit: Option<f64>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = LIMITS)]
    node_limit: Option<u64>,
    /// Stop when the process holds this much memory
    #[arg(long, value_name = "MIB", allow_negative_numbers = true, help_heading = LIMITS)]
    memory_limit: Option<u64>,
    /// Stop --all at this many equilibria
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = LIMITS)]
    max_equilibria: Option<usize>,

    /// Read settings from a TOML file; flags override it
    #[arg(long, value_name = "FILE", help_heading = SEARCH)]
    pub(super) config: Option<PathBuf>,
    /// Change any setting by its key in a config file; may be repeated
    #[arg(long, value_name = "KEY=VALUE", help_heading = SEARCH)]
    set: Vec<String>,
    /// Try the first profile of this result first; it may be of a neighbouring game
    #[arg(long, value_name = "FILE", help_heading = SEARCH)]
    start: Option<PathBuf>,
    /// The seed of all random choices [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = SEARCH)]
    seed: Option<u64>,
    /// Use every technique that suits the game, or the published branch-and-cut alone [default: auto]
    #[arg(long, help_heading = SEARCH)]
    method: Option<MethodName>,
    /// Look for equilibria in the tree alone
    #[arg(long, help_heading = SEARCH)]
    no_heuristics: bool,
    /// The LP and MILP solver [default: highs]
    #[arg(long, help_heading = SEARCH)]
    backend: Option<BackendName>,

    /// Save the state of the search here, now and then and when it stops early
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    checkpoint: Option<PathBuf>,
    /// The time between checkpoints [default: 60]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, help_heading = FILES)]
    checkpoint_interval: Option<f64>,
    /// Carry on from a checkpoint of the same game and question
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    resume: Option<PathBuf>,
    /// Write a proof that `verify` checks in exact arithmetic
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    certificate: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Closeness {
    Absolute,
    Relative,
    Total,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum MethodName {
    Auto,
    Paper,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum BackendName {
    Highs,
    Gurobi,
}

impl SolveFlags {
    /// The validated settings: the defaults, overridden by `--config`, then by `--set`, then by the other flags.
    pub(super) fn settings(&self) -> Result<Settings, Error> {
        self.settings_over(self.config.as_deref())
    }

    /// As `settings`, with this config file in place of `--config`.
    pub(super) fn settings_over(&self, config: Option<&Path>) -> Result<Settings, Error> {
        let mut settings = config.map_or_else(|| Ok(Settings::default()), Settings::read)?;
        for pair in &self.set {
            let malformed = || Error::Settings(format!("--set takes KEY=VALUE, but `{pair}` has no `=`"));
            let (key, value) = pair.split_once('=').ok_or_else(malformed)?;
            settings.set(key.trim(), value.trim())?;
        }
        let settings = self.overriding(settings);
        settings.validate().map_err(Error::Settings)?;
        Ok(settings)
    }

    fn overriding(&self, base: Settings) -> Settings {
        let is_scored = self.maximize.is_some() || self.minimize.is_some();
        let asked = self.question().or(is_scored.then_some(Question::Any));
        Settings {
            question: asked.unwrap_or(base.question),
            maximize: self.maximize.clone().or(base.maximize.filter(|_| asked.is_none())),
            minimize: self.minimize.clone().or(base.minimize.filter(|_| asked.is_none())),
            filters: [&base.filters[..], &self.filters].concat(),
            define: [&base.define[..], &self.define].concat(),
            epsilon: self.epsilon.unwrap_or(base.epsilon),
            alpha: self.alpha.unwrap_or(base.alpha),
            mixed: self.mixed || (base.mixed && !self.correlated),
            correlated: self.correlated || (base.correlated && !self.mixed),
            pessimistic: self.pessimistic || base.pessimistic,
            variational: self.variational || base.variational,
            optimum: self.optimum || base.optimum,
            gap: self.gap.unwrap_or(base.gap),
            max_equilibria: self.max_equilibria.or(base.max_equilibria),
            start: self.start.clone().or(base.start),
            threads: self.threads.or(base.threads),
            time_limit: self.time_limit.or(base.time_limit),
            node_limit: self.node_limit.or(base.node_limit),
            memory_limit: self.memory_limit.or(base.memory_limit),
            seed: self.seed.unwrap_or(base.seed),
            method: self.method.map_or(base.method, |name| match name {
                MethodName::Auto => Method::Auto,
                MethodName::Paper => Method::Paper,
            }),
            heuristics: !self.no_heuristics && base.heuristics,
            backend: self.backend.map_or(base.backend, |name| match name {
                BackendName::Highs => Backend::Highs,
                BackendName::Gurobi => Backend::Gurobi,
            }),
            checkpoint: self.checkpoint.clone().or(base.checkpoint),
            checkpoint_interval: self.checkpoint_interval.unwrap_or(base.checkpoint_interval),
            resume: self.resume.clone().or(base.resume),
            certificate: self.certificate.clone().or(base.certificate),
            ..base
        }
    }

    fn question(&self) -> Option<Question> {
        match self.closest {
            Some(Closeness::Absolute) => Some(Question::ClosestAbsolute),
            Some(Closeness::Relative) => Some(Question::ClosestRelative),
            Some(Closeness::Total) => Some(Question::ClosestTotal),
            None if self.all => Some(Question::All),
            None if self.best => Some(Question::Best),
            None if self.worst => Some(Question::Worst),
            None => (self.mixed || self.correlated).then_some(Question::Any),
        }
    }
}
