//! What can be said about a game before a long run.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::{Error, price_bounds, traps};
use crate::equilibrium::{self, Problem};
use crate::game::{Game, PlayerId, Polynomial, Quadratic, Row, Settings, tolerance};
use crate::model;
use crate::response::market::Exchange;
use crate::response::oracle_names;

/// A term this many times smaller than another of its sum is lost in an LP solver's tolerances.
const WIDEST_SPREAD: f64 = 1e9;

/// The product of two bounds above this is beyond the integers that floats hold exactly.
const LARGEST_SAFE_BOUND: f64 = 9e7;

/// The sizes and the structure of a game, from [`Game::describe`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// One entry for each player.
    pub players: Vec<PlayerDescription>,
    /// The same for a leader, which needs no oracle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub leader: Option<PlayerDescription>,
    /// The prices of the markets.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub prices: Vec<String>,
    /// The constraints, a shared one counted once.
    pub constraints: usize,
    /// The terms of all objectives and constraints.
    pub terms: usize,
    /// Each variable with a bound that was derived from constraints or an objective: its name, lower bound and upper bound.
    pub derived_bounds: Vec<(String, f64, f64)>,
    /// How the settings' question would be searched, in words.
    pub search: &'static str,
    /// What presolve does to the game, in words.
    pub reductions: Vec<String>,
    /// The structure that the search finds in it, in words.
    pub structure: Vec<String>,
    /// Whether the search is proved to end, as it is when all variables are integer.
    pub is_sure_to_end: bool,
    /// Numbers that may cause trouble, and parts of the model that look unintended.
    pub warnings: Vec<String>,
}

/// One player's part of a [`Description`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlayerDescription {
    /// The player's name.
    pub name: String,
    /// Its integer variables within 0 and 1.
    pub binary: usize,
    /// Its other integer variables.
    pub integer: usize,
    /// Its continuous variables.
    pub continuous: usize,
    /// The constraints that bind it.
    pub constraints: usize,
    /// Those of them that have a rival's variable.
    pub coupling_constraints: usize,
    /// How its best responses are computed, in words.
    pub oracle: &'static str,
}

impl Game {
    /// Describes the game without solving it. Settings that do not suit it are refused, as a solve would.
    pub fn describe(&self, settings: &Settings) -> Result<Description, Error> {
        let description = self.posed(settings)?.as_ref().unwrap_or(self).describe_posed(settings)?;
        let leader = self.leader_id().map(|id| describe_player(self, id, "none: it leads"));
        Ok(Description {
            constraints: leader.as_ref().map_or(description.constraints, |_| self.stated_rows().len()),
            leader,
            ..description
        })
    }

    fn describe_posed(&self, settings: &Settings) -> Result<Description, Error> {
        let problem = Problem::new(Arc::new(self.clone()), settings.clone()).map_err(Error::Settings)?;
        let sums = self.players().iter().map(|player| &player.cost).chain(self.rows().iter().map(|row| &row.form));
        let derived = self.variables().iter().filter(|variable| variable.derived != (false, false));
        let outline = settings.drawing().is_none().then(|| equilibrium::describe(&problem));
        Ok(Description {
            players: self
                .player_ids()
                .zip(oracle_names(self))
                .take(self.followers().len())
                .map(|(id, oracle)| describe_player(self, id, oracle))
                .collect(),
            leader: None,
            prices: self.price_names().map(str::to_owned).collect(),
            constraints: self.stated_rows().len(),
            terms: sums.map(|sum| sum.linear.len() + sum.products.len()).sum(),
            derived_bounds: derived.map(|it| (it.name.clone(), it.lower.float(), it.upper.float())).collect(),
            search: match &outline {
                None => "growing samples of strategies",
                Some(_) if settings.price_search && Exchange::detect(&problem.centred).is_some() => {
                    "the optimum of welfare and a search for prices"
                }
                Some(outline) => outline.strategies[0].in_words(),
            },
            reductions: problem.reductions.clone(),
            structure: outline.map(|outline| outline.findings).unwrap_or_default(),
            is_sure_to_end: self.is_pure_integer(),
            warnings: traps::warnings(self)
                .chain(price_bounds::warning(&problem))
                .chain(warnings(&unreduced(&problem)))
                .collect(),
        })
    }
}

fn describe_player(game: &Game, id: PlayerId, oracle: &'static str) -> PlayerDescription {
    let player = game.player(id);
    let integers = || player.variables.iter().map(|&variable| game.variable(variable)).filter(|it| it.integer);
    let binary = integers().filter(|variable| variable.lower.float() >= 0.0 && variable.upper.float() <= 1.0).count();
    PlayerDescription {
        name: player.name.clone(),
        binary,
        integer: integers().count() - binary,
        continuous: player.variables.len() - integers().count(),
        constraints: player.rows.len(),
        coupling_constraints: player.rows.iter().filter(|&&row| game.couples(row, id)).count(),
        oracle,
    }
}

/// The centred game with all its stated rows, so that a warning can name one by its number.
pub(super) fn unreduced(problem: &Problem) -> Arc<Game> {
    match problem.way_back.is_plain() {
        true => problem.centred.clone(),
        false => model::centre(&problem.stated).map_or_else(|| problem.stated.clone(), Arc::new),
    }
}

/// What may keep a search from deciding the game, or is likely to be a slip in it.
pub(super) fn warnings(game: &Game) -> impl Iterator<Item = String> {
    let of_objectives =
        game.player_ids().take(game.followers().len()).filter_map(|player| objective_warning(game, player));
    let of_rows = game.rows().iter().zip(row_names(game)).filter_map(|(row, name)| row_warning(game, row, &name));
    of_objectives.chain(of_rows).chain(variable_warnings(game))
}

fn objective_warning(game: &Game, id: PlayerId) -> Option<String> {
    let player = game.player(id);
    let magnitude = player.own_cost.magnitude(|variable| game.variable(variable).reach());
    let concern = if player.own_cost.variables().next().is_none() {
        "has none of its own variables, so the player is content with any strategy".to_owned()
    } else if player.cost_step.is_none() && magnitude * f64::EPSILON > player.regret_tolerance {
        format!("can reach {magnitude:.1e}, where rounding exceeds the regret tolerance; use larger units")
    } else {
        wide_spread(&player.own_cost)?
    };
    Some(format!("the objective of player \"{}\" {concern}", player.name))
}

fn row_warning(game: &Game, row: &Row, name: &RowName<'_>) -> Option<String> {
    let switches = row.form.linear.iter().filter(|(variable, _)| game.variable(*variable).integer);
    let big_m = switches.map(|(_, value)| value.abs()).fold(0.0, f64::max);
    let concern = if row.lower > row.upper {
        "holds for no integer values, so the game is infeasible".to_owned()
    } else if !row.whole && big_m * tolerance::INTEGRALITY >= smallest_coefficient(&row.form) {
        format!("has the big-M {big_m:e}, which weakens relaxations; use the smallest that is valid")
    } else {
        wide_spread(&row.form)?
    };
    Some(format!("{name} {concern}"))
}

fn variable_warnings(game: &Game) -> impl Iterator<Item = String> {
    let mut is_used = vec![false; game.quantities()];
    let sums = game.players().iter().map(|player| &player.cost).chain(game.rows().iter().map(|row| &row.form));
    let arguments = game.term_ids().filter_map(|id| game.term(id)).flat_map(|term| term.form.variables());
    let of_leader =
        game.outcome_rows().iter().map(|row| &row.body).chain(game.leader().and(game.selection().score.as_ref()));
    sums.flat_map(Quadratic::variables)
        .chain(arguments)
        .chain(of_leader.flat_map(Polynomial::variables))
        .for_each(|variable| is_used[variable.index()] = true);
    game.variables().iter().zip(is_used).filter_map(|(variable, is_used)| {
        let (name, reach) = (&variable.name, variable.reach());
        if !is_used && variable.lower != variable.upper {
            return Some(format!("variable `{name}` is in no objective and no constraint"));
        }
        (reach > LARGEST_SAFE_BOUND).then(|| format!("variable `{name}` can reach {reach:e}; a tighter bound is safer"))
    })
}

fn wide_spread(sum: &Quadratic) -> Option<String> {
    let (smallest, largest) = (smallest_coefficient(sum), sum.largest_coefficient());
    (largest > WIDEST_SPREAD * smallest).then(|| format!("has coefficients {:.0e} times apart", largest / smallest))
}

fn smallest_coefficient(sum: &Quadratic) -> f64 {
    let values = sum.linear.iter().map(|term| term.1).chain(sum.products.iter().map(|term| term.2));
    values.map(f64::abs).fold(f64::INFINITY, f64::min)
}

/// Prints as "constraint 2 of player "north"" or "shared constraint 1".
pub(super) struct RowName<'a> {
    player: Option<&'a str>,
    /// For a row of the auctioneer, the price whose market it clears.
    price: Option<&'a str>,
    number: usize,
}

impl fmt::Display for RowName<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.player {
            _ if let Some(price) = self.price => write!(out, "the market of `{price}`"),
            Some(player) => write!(out, "constraint {} of player \"{player}\"", self.number),
            None => write!(out, "shared constraint {}", self.number),
        }
    }
}

/// One name for each row, in order.
pub(super) fn row_names(game: &Game) -> Vec<RowName<'_>> {
    let mut counts = vec![0; game.players().len() + 1];
    let name = |row: &Row| {
        let count = &mut counts[row.stated_by.map_or(0, |player| player.index() + 1)];
        *count += 1;
        let price = game.prices().get(*count - 1).filter(|_| row.stated_by == game.auctioneer());
        RowName {
            price: price.map(|&id| game.variable(id).name.as_str()),
            player: row.stated_by.map(|player| game.player(player).name.as_str()),
            number: *count,
        }
    };
    game.rows().iter().map(name).collect()
}
