//! Families of random games. A recipe gives the same game on every machine.

mod cournot;
mod coverage;
mod critical_node;
mod implementation;
mod knapsack;
mod lot_sizing;
mod quadratic;
#[cfg(test)]
mod tests;
mod unit_commitment;
mod workshop;

use clap::ValueEnum;
pub(crate) use knapsack::Correlation;
use workshop::Workshop;

use crate::game::Game;

/// Larger games could not be read back, and would take the machine's memory first.
const MOST_TERMS: u128 = 10_000_000;
const MOST_VARIABLES: u128 = 1_000_000;
const MOST_PLAYERS: usize = 10_000;
const LARGEST_DEMAND: u32 = 1_000_000;
const LARGEST_LOT: f64 = 1_000_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Family {
    /// Knapsack players whose profits depend on who else takes an item
    Knapsack,
    /// The same, with every second item divisible
    KnapsackMixed,
    /// Knapsack players who compete for the copies of each item
    KnapsackShared,
    /// Flow players on a random graph, and an authority that prices the arcs
    Implementation,
    /// Integer players with quadratic costs
    Quadratic,
    /// Firms that choose quantities and pay to enter a market
    Cournot,
    /// A defender and an attacker who choose nodes within their budgets
    CriticalNode,
    /// Firms that produce in lots, keep stock and sell over several periods
    LotSizing,
    /// Power plants that switch on and off and sell by the hour
    UnitCommitment,
    /// Counties that place stations to inspect the boats between lakes
    Coverage,
}

/// What to generate. An option that is not given takes the family's default.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub(crate) family: Family,
    pub(crate) players: usize,
    /// Items, nodes, variables for each player, markets, periods, hours or lakes, by the family.
    pub(crate) items: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) correlation: Option<Correlation>,
    /// Each budget as a share of what all items together would take; in lot sizing, the largest lot.
    pub(crate) capacity: Option<f64>,
    pub(crate) demand: Option<u32>,
    pub(crate) holding: Option<u32>,
    pub(crate) density: Option<f64>,
    pub(crate) nonconvex: bool,
    pub(crate) integer: bool,
}

impl Recipe {
    /// With the family's defaults.
    #[cfg(test)]
    pub(crate) fn plain(family: Family, players: usize, items: usize) -> Recipe {
        let (correlation, capacity, demand, holding, density) = Default::default();
        let (items, seed, nonconvex, integer) = (Some(items), 7, false, false);
        Recipe { family, players, items, seed, correlation, capacity, demand, holding, density, nonconvex, integer }
    }

    /// The error names the flag at fault.
    pub(crate) fn generate(&self) -> Result<Game, String> {
        self.check_options()?;
        self.check_size()?;
        let mut workshop = Workshop::new(self.seed);
        let built = match self.family {
            Family::Knapsack | Family::KnapsackMixed | Family::KnapsackShared => knapsack::build(self, &mut workshop),
            Family::Implementation => implementation::build(self, &mut workshop),
            Family::Quadratic => quadratic::build(self, &mut workshop),
            Family::Cournot => cournot::build(self, &mut workshop),
            Family::CriticalNode => critical_node::build(self, &mut workshop),
            Family::LotSizing => lot_sizing::build(self, &mut workshop),
            Family::UnitCommitment => unit_commitment::build(self, &mut workshop),
            Family::Coverage => coverage::build(self, &mut workshop),
        };
        built.and_then(|()| workshop.draft.finish()).map_err(|error| error.to_string())
    }

    fn items(&self) -> usize {
        self.items.unwrap_or(match self.family {
            Family::Cournot => 1,
            Family::Quadratic => 3,
            Family::UnitCommitment => 24,
            _ => 10,
        })
    }

    fn check_options(&self) -> Result<(), String> {
        let family = self.family;
        let knapsack = matches!(family, Family::Knapsack | Family::KnapsackMixed | Family::KnapsackShared);
        let (critical, flows) = (family == Family::CriticalNode, family == Family::Implementation);
        let (lots, coverage) = (family == Family::LotSizing, family == Family::Coverage);
        let is_no_share = |value: f64| !(0.0..=1.0).contains(&value);
        let faults = [
            (self.correlation.is_some() && !knapsack, "--correlation is for the knapsack families only"),
            (
                self.capacity.is_some() && !(knapsack || critical || lots || coverage),
                "--capacity is for the knapsack families, `critical-node`, `lot-sizing` and `coverage` only",
            ),
            (self.demand.is_some() && !flows, "--demand is for the family `implementation` only"),
            (self.holding.is_some() && !lots, "--holding is for the family `lot-sizing` only"),
            (self.density.is_some() && !coverage, "--density is for the family `coverage` only"),
            (self.nonconvex && family != Family::Quadratic, "--nonconvex is for the family `quadratic` only"),
            (
                self.integer && family != Family::Cournot && !lots,
                "--integer is for the families `cournot` and `lot-sizing` only",
            ),
            (!lots && self.capacity.is_some_and(is_no_share), "--capacity must be between 0 and 1"),
            (self.density.is_some_and(is_no_share), "--density must be between 0 and 1"),
            (self.players == 0, "--players must be at least 1"),
            (self.items() == 0, "--items must be at least 1"),
            (critical && self.players != 2, "`critical-node` has a defender and an attacker, so --players must be 2"),
            (flows && self.items() < 2, "`implementation` needs two nodes, so --items must be at least 2"),
            (coverage && self.items() < 2, "`coverage` needs two lakes in a county, so --items must be at least 2"),
        ];
        if self.demand.is_some_and(|demand| !(1..=LARGEST_DEMAND).contains(&demand)) {
            return Err(format!("--demand must be between 1 and {LARGEST_DEMAND}"));
        }
        if lots && self.capacity.is_some_and(|lot| !(1.0..=LARGEST_LOT).contains(&lot) || lot.fract() != 0.0) {
            return Err(format!(
                "--capacity counts units in `lot-sizing`, so it must be an integer from 1 to {LARGEST_LOT}"
            ));
        }
        faults.iter().find(|(found, _)| *found).map_or(Ok(()), |(_, message)| Err((*message).to_owned()))
    }

    fn check_size(&self) -> Result<(), String> {
        let too_many =
            |what: &str, limit: u128| Err(format!("--players and --items give more {what} than the limit of {limit}"));
        if self.players > MOST_PLAYERS {
            return Err(format!("--players is beyond the limit of {MOST_PLAYERS}"));
        }
        let (players, items) = (self.players as u128, self.items() as u128);
        let (variables, terms_each) = match self.family {
            Family::Knapsack | Family::KnapsackMixed => (players * items, players + 1),
            Family::KnapsackShared | Family::CriticalNode => (players * items, 4),
            Family::Implementation => ((players + 1) * (2 * items + 1), 8),
            Family::Quadratic => (players * items, (players + 2) * items + 1),
            Family::Cournot => (2 * players * items, players / 2 + 3),
            Family::LotSizing => (4 * players * items, players / 4 + 4),
            Family::UnitCommitment => (3 * players * items, players / 3 + 9),
            // At most a quarter of all pairs of lakes have an infested and a clean one. A route has up to two terms.
            Family::Coverage => (players * items, players * items / 2 + 2),
        };
        if variables > MOST_VARIABLES {
            return too_many("variables", MOST_VARIABLES);
        }
        if variables * terms_each > MOST_TERMS { too_many("terms", MOST_TERMS) } else { Ok(()) }
    }
}
