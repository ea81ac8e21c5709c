//! From a profile of the reduced game to one of the game as stated, and back.

use super::NamedTotals;
use super::variables::Definitions;
use crate::game::interval::{self, Interval};
use crate::game::{Game, VarId};

/// One removal of variables, in the numbering before it.
struct Stage {
    definitions: Definitions,
    bounds: Vec<Interval>,
}

#[derive(Default)]
pub(crate) struct WayBack {
    /// Their variables are added before any is removed.
    pub(super) totals: NamedTotals,
    stages: Vec<Stage>,
    /// Whether any row or variable has changed.
    pub(super) is_reduced: bool,
}

impl WayBack {
    pub(super) fn record(&mut self, before: &Game, definitions: Definitions) {
        let mut bounds = interval::game_box(before);
        bounds.truncate(before.variables().len());
        self.stages.push(Stage { definitions, bounds });
    }

    /// Whether the game has its stated rows and variables.
    pub(crate) fn is_plain(&self) -> bool {
        !self.is_reduced
    }

    pub(crate) fn restore(&self, mut profile: Vec<f64>) -> Vec<f64> {
        for Stage { definitions, bounds } in self.stages.iter().rev() {
            let (mut kept, ids) = (profile.into_iter(), (0..bounds.len()).map(VarId::new));
            profile =
                ids.map(|id| if definitions.contains_key(&id) { None } else { kept.next() }.unwrap_or(0.0)).collect();
            for (id, value) in definitions {
                let (lower, upper) = bounds[id.index()];
                profile[id.index()] = value.value_at(&profile).float().clamp(lower, upper) + 0.0;
            }
        }
        profile.truncate(profile.len() - self.totals.len());
        profile
    }

    pub(crate) fn totals(&self) -> &NamedTotals {
        &self.totals
    }

    /// Those of the entries, one for each stated variable and named total, whose variables stay.
    pub(crate) fn project<Entry: Clone>(&self, stated: &[Entry]) -> Vec<Entry> {
        self.stages.iter().fold(stated.to_vec(), |entries, stage| {
            let stays = |place: &usize| !stage.definitions.contains_key(&VarId::new(*place));
            entries.into_iter().enumerate().filter(|(place, _)| stays(place)).map(|(_, entry)| entry).collect()
        })
    }
}
