//! The settings that refine a checkpoint's question. They are stored by name, so a new one needs no new version.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde::Serialize;

use crate::game::Settings;
use crate::parallel::codec;

/// The settings beyond the `Subject` that change which nodes are pruned.
const KEYS: &[&str] = &["gap", "maximize", "minimize", "where", "define", "pessimistic"];

/// Each such setting that is not at its default, as JSON.
#[derive(Default, Serialize)]
pub(super) struct Refinements(BTreeMap<String, String>);

impl Refinements {
    pub(super) fn of(settings: &Settings) -> Refinements {
        // A path that is not Unicode has no JSON.
        let pathless = Settings { start: None, checkpoint: None, resume: None, certificate: None, ..settings.clone() };
        let (given, defaults) = (serde_json::json!(pathless), serde_json::json!(Settings::default()));
        let changed = KEYS.iter().filter(|&&key| given[key] != defaults[key]);
        Refinements(changed.map(|&key| (key.to_owned(), given[key].to_string())).collect())
    }

    /// Also returns the bytes that follow. The texts are borrowed, so that a garbled length allocates nothing.
    pub(super) fn read(bytes: &[u8]) -> Result<(Refinements, &[u8]), String> {
        let (stored, rest): (BTreeMap<&str, &str>, _) = codec::decode_first(bytes)?;
        Ok((Refinements(stored.into_iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect()), rest))
    }

    pub(super) fn check_against(&self, settings: &Settings) -> Result<(), String> {
        let wanted = Refinements::of(settings);
        match self.0.keys().chain(wanted.0.keys()).find(|key| self.shown(key) != wanted.shown(key)) {
            Some(key) => Err(mismatch(key, self.shown(key), wanted.shown(key))),
            None => Ok(()),
        }
    }

    fn shown(&self, key: &str) -> &str {
        self.0.get(key).map_or("not set", String::as_str)
    }
}

pub(super) fn mismatch(key: &str, saved: impl Display, wanted: impl Display) -> String {
    format!("it belongs to another question or method: `{key}` was {saved} there, and is {wanted} here")
}
