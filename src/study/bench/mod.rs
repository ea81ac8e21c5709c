//! Solves many games under several configurations, and keeps one table of the runs.

mod curve;
mod record;
mod summary;
mod table;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use clap::ValueEnum;
pub(crate) use curve::solved_over_time;
pub(crate) use record::Record;
pub(crate) use summary::summarize;
pub(crate) use table::Table;

use crate::api::{Error, Run, StopReason};
use crate::formats::Format;
use crate::formats::cell;
use crate::game::{Game, Settings};

/// Settings, with the name under which their runs are listed.
pub(crate) struct Config {
    label: String,
    settings: Settings,
    /// The settings that differ from the defaults, as text.
    changes: String,
}

impl Config {
    pub(crate) fn new(label: impl AsRef<std::ffi::OsStr>, settings: Settings) -> Result<Config, Error> {
        if settings.checkpoint.is_some() || settings.resume.is_some() || settings.certificate.is_some() {
            let reason = "a checkpoint or a certificate belongs to one game, so `bench` takes none; it carries on from its table";
            return Err(Error::Settings(reason.to_owned()));
        }
        let as_value = |settings: &Settings| serde_json::to_value(settings).unwrap_or_default();
        let (given, defaults) = (as_value(&settings), as_value(&Settings::default()));
        let changed = given.as_object().into_iter().flatten().filter(|(key, value)| defaults[key.as_str()] != **value);
        let mut changes: Vec<String> = changed.map(|(key, value)| format!("{key}={value}").replace('"', "")).collect();
        changes.sort();
        Ok(Config { label: cell::text(label), settings, changes: changes.join(" ") })
    }
}

/// The `K`-th of `N` parts of a list, counted from 1. Parts take turns, so that each gets its share of the hard files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shard {
    part: usize,
    parts: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let numbers = text.split_once('/').and_then(|(part, parts)| Some((part.parse().ok()?, parts.parse().ok()?)));
        let valid = numbers.filter(|&(part, parts)| (1..=parts).contains(&part));
        valid.map(|(part, parts)| Shard { part, parts }).ok_or("expected K/N with K from 1 to N, such as 3/16")
    }
}

impl Shard {
    /// Sorts first, since a shell's order depends on its locale, and every part must see the same list.
    pub(crate) fn select(self, files: &[PathBuf]) -> Vec<PathBuf> {
        let sorted: std::collections::BTreeSet<&PathBuf> = files.iter().collect();
        sorted.into_iter().skip(self.part - 1).step_by(self.parts).cloned().collect()
    }
}

pub(crate) struct Bench {
    pub(crate) files: Vec<PathBuf>,
    pub(crate) format: Format,
    pub(crate) configs: Vec<Config>,
}

/// One file under one configuration.
pub(crate) struct Trial<'a> {
    pub(crate) file: &'a Path,
    format: Format,
    config: &'a Config,
}

impl Bench {
    /// The runs that the table lacks, or holds only as errors.
    pub(crate) fn pending(&self, table: &Table) -> Result<Vec<Trial<'_>>, Error> {
        for (index, config) in self.configs.iter().enumerate() {
            if self.configs[..index].iter().any(|other| other.label == config.label) {
                let label = cell::shown(&config.label);
                return Err(Error::Input(format!("two config files are named `{label}`; rename one of them")));
            }
            table.check_settings(&config.label, &config.changes)?;
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let files = self.files.iter().filter(|file| seen.insert(*file));
        let trials =
            files.flat_map(|file| self.configs.iter().map(|config| Trial { file, format: self.format, config }));
        Ok(trials.filter(|trial| table.find(&trial.blank()).is_none_or(Record::is_error)).collect())
    }
}

impl Trial<'_> {
    /// `None` if the run was cancelled. Whatever else goes wrong is recorded, so that the study goes on.
    pub(crate) fn run(&self, cancel: &Arc<AtomicBool>) -> Option<Record> {
        if cancel.load(Ordering::Relaxed) {
            return None;
        }
        let started = Instant::now();
        let solve = || {
            let game = Game::read(self.file, self.format)?;
            Run::new(game, self.config.settings.clone()).started_at(started).cancel_on(cancel.clone()).solve()
        };
        match catch_unwind(AssertUnwindSafe(solve)) {
            Ok(Ok(solution)) if solution.stop_reason() == Some(&StopReason::Cancelled) => None,
            Ok(Ok(solution)) => Some(self.blank().with_solution(&solution)),
            Ok(Err(error)) => Some(self.blank().with_error(&error.to_string())),
            Err(_) => Some(self.blank().with_error("the solver panicked")),
        }
    }

    fn blank(&self) -> Record {
        let format = self.format.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
        Record::new(cell::text(self.file), format, self.config.label.clone(), self.config.changes.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_cover_each_file_once_in_whatever_order_it_is_given() {
        let files = ["d", "a", "e", "c", "b", "a"].map(PathBuf::from);
        let parts = ["1/2", "2/2", "7/7"].map(|shard| shard.parse::<Shard>().unwrap().select(&files));
        assert_eq!(parts[0], ["a", "c", "e"].map(PathBuf::from));
        assert_eq!(parts[1], ["b", "d"].map(PathBuf::from));
        assert!(parts[2].is_empty());
        assert!(["0/2", "3/2", "1/0", "1", "-1/2"].iter().all(|shard| shard.parse::<Shard>().is_err()));
    }
}
