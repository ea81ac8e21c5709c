//! A start: values by name, from the caller or from a result of this game or of a neighbouring one.

use std::path::Path;

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::Error;
use super::claim::{Claim, ClaimedProfile, malformed};
use crate::formats;
use crate::game::Game;

pub(super) type NamedValues = FxHashMap<String, f64>;

#[derive(Deserialize)]
struct Fallback<'a> {
    #[serde(borrow)]
    nearest: Option<ClaimedProfile<'a>>,
}

/// The result's first equilibrium, or else its nearest profile; empty if it has neither.
pub(super) fn read(path: &Path) -> Result<NamedValues, Error> {
    let text = formats::read_text(path)?;
    let claim = Claim::parse(&text).map_err(|fault| fault.locate(path, &text))?;
    if let Some(first) = claim.equilibria.first() {
        return Ok(first.named_values().collect());
    }
    let fallback: Fallback<'_> =
        serde_json::from_str(&text).map_err(|error| malformed(&error, &text).locate(path, &text))?;
    Ok(fallback.nearest.iter().flat_map(ClaimedProfile::named_values).collect())
}

/// One value within its bounds for each variable, and that nearest to zero where none is given. `None` if none is.
pub(super) fn profile(game: &Game, values: &NamedValues) -> Option<Vec<f64>> {
    let given = |name: &str| values.get(name).copied().filter(|value| !value.is_nan());
    let all =
        game.variables().iter().map(|it| given(&it.name).unwrap_or(0.0).clamp(it.lower.float(), it.upper.float()));
    game.variable_names().any(|name| given(name).is_some()).then(|| all.collect())
}
