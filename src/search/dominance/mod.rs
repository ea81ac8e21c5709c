//! The engine for games without coupling rows whose players have few strategies: iterated strict dominance within a
//! box, which shrinks to the strategies that are left, and is halved when it shrinks no more. It needs no LP solver.

mod aggregates;
mod table;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::aggregates::Aggregates;
use self::table::{MOST_VARIABLES, Strategy, Table};
use super::context::{Context, Engine, Outcome};
use super::node::Region;
use super::{Goal, Node, Problem, leeway};
use crate::game::interval::{self, Interval};
use crate::game::{Game, Halt, PlayerId, Quadratic, Trouble, VarId};

/// The most strategies of one player, and of all together.
const MOST_STRATEGIES: [f64; 2] = [(1 << 20) as f64, (1 << 22) as f64];

/// A short list keeps the strategies outside the player's own bounds, which can still strike out those inside.
const LONG_LIST: usize = 100;

/// A node's region.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cell {
    bounds: Vec<Interval>,
    /// The range of each of the game's totals, where the search uses them.
    totals: Vec<Interval>,
    /// Each player's strategies that were undominated in the parent's box.
    /// They only save time, so they do not travel.
    #[serde(skip)]
    survivors: Vec<Arc<Vec<Strategy>>>,
    #[serde(skip)]
    split: Option<VarId>,
}

impl PartialEq for Cell {
    fn eq(&self, other: &Cell) -> bool {
        self.bounds == other.bounds && self.totals == other.totals
    }
}

impl Cell {
    pub(super) fn of_box(bounds: Vec<Interval>) -> Cell {
        Cell { bounds, totals: Vec::new(), survivors: Vec::new(), split: None }
    }

    pub(super) fn narrow(&self, bounds: &mut [Interval]) {
        bounds.iter_mut().zip(&self.bounds).for_each(|(slot, range)| *slot = *range);
    }

    #[cfg(test)]
    pub(super) fn holds(&self, strategies: &Strategies, profile: &[f64]) -> bool {
        let point: Vec<Interval> = profile.iter().map(|&value| (value, value)).collect();
        let totals = strategies.aggregates.iter().flat_map(|aggregates| aggregates.ranges(&point));
        let mut pairs = self.bounds.iter().zip(point.iter().copied()).chain(self.totals.iter().zip(totals));
        pairs.all(|(&(lower, upper), (value, _))| (lower..=upper).contains(&value))
    }

    pub(super) fn footprint(&self) -> usize {
        size_of_val(self.bounds.as_slice())
            + size_of_val(self.totals.as_slice())
            + self.survivors.iter().map(|list| size_of_val(list.as_slice()) / Arc::strong_count(list)).sum::<usize>()
    }
}

/// Every player's strategies.
pub(super) struct Strategies {
    tables: Vec<Table>,
    playable: Vec<Arc<Vec<Strategy>>>,
    aggregates: Option<Aggregates>,
}

fn value_count(game: &Game, variable: VarId) -> f64 {
    game.variable(variable).upper.float() - game.variable(variable).lower.float() + 1.0
}

/// The points in each player's box.
fn strategy_counts(game: &Game) -> impl Iterator<Item = f64> {
    game.players().iter().map(|player| player.variables.iter().map(|&variable| value_count(game, variable)).product())
}

impl Strategies {
    pub(super) fn can_list(game: &Game) -> bool {
        game.players().iter().all(|player| player.variables.len() <= MOST_VARIABLES)
            && game.is_pure_integer()
            && game.variable_ids().all(|variable| value_count(game, variable) <= 256.0)
            && strategy_counts(game).all(|count| count <= MOST_STRATEGIES[0])
            && strategy_counts(game).sum::<f64>() <= MOST_STRATEGIES[1]
            && !game.is_coupled()
    }

    /// If so, the strategies are few and quickly listed.
    pub(super) fn may_have_totals(game: &Game) -> bool {
        strategy_counts(game).all(|count| count <= aggregates::MOST_STRATEGIES)
    }

    pub(super) fn has_totals(&self) -> bool {
        self.aggregates.is_some()
    }

    /// `allowed` is the most that each player may gain anywhere in the tree.
    pub(super) fn list(game: &Game, allowed: &[f64], halt: &Halt) -> Result<Strategies, Trouble> {
        let tables: Vec<Table> =
            game.player_ids().map(|player| Table::new(game, player, halt)).collect::<Result<_, _>>()?;
        let playable = tables.iter().zip(allowed).map(|(table, &allowed)| Arc::new(table.playable(allowed))).collect();
        let aggregates = Strategies::may_have_totals(game).then(|| Aggregates::detect(game, &tables)).flatten();
        Ok(Strategies { tables, playable, aggregates })
    }

    fn undominated(&self, player: usize, cell: &Cell, allowed: f64) -> Vec<Strategy> {
        let (table, survivors) = (&self.tables[player], &cell.survivors[player]);
        match self.aggregates.as_ref().filter(|_| !cell.totals.is_empty()) {
            Some(aggregates) => {
                // Variables are split only once the totals are fixed, and from then on a strategy's slopes are too.
                let deviations = if cell.split.is_some() { survivors } else { &self.playable[player] };
                aggregates.undominated((player, table), (survivors, deviations), (&cell.bounds, &cell.totals), allowed)
            }
            None => table.undominated(survivors, &cell.bounds, allowed),
        }
    }
}

pub(super) struct DominanceSearch {
    strategies: Arc<Strategies>,
    tolerances: Vec<f64>,
    score: Option<Quadratic>,
    effort: u64,
}

impl DominanceSearch {
    pub(super) fn new(problem: &Problem, strategies: Arc<Strategies>) -> DominanceSearch {
        DominanceSearch {
            strategies,
            tolerances: leeway::tolerances(&problem.game),
            score: problem.score_polynomial(Goal::Equilibrium),
            effort: 0,
        }
    }

    /// Shrinks the box until no strategy is struck out. Returns whether every player has one left.
    fn narrow(&mut self, cell: &mut Cell, context: &Context<'_>) -> Result<bool, Trouble> {
        let (game, tables) = (&context.problem.game, &self.strategies.tables);
        let splitter = cell.split.map(|variable| game.owner(variable).index());
        // For each player, whether its rivals' box has shrunk; and in `unfitted`, whether its own is to be fitted.
        let mut is_stale: Vec<bool> = (0..tables.len()).map(|player| Some(player) != splitter).collect();
        let mut unfitted = splitter;
        let shortest = |is_stale: &[bool], cell: &Cell| {
            (0..tables.len()).filter(|&player| is_stale[player]).min_by_key(|&player| cell.survivors[player].len())
        };
        while let Some(player) = unfitted.take().or_else(|| shortest(&is_stale, cell)) {
            context.halt.check()?;
            if std::mem::take(&mut is_stale[player]) {
                let allowed = context.leeway(PlayerId::new(player), &cell.bounds) + self.tolerances[player];
                self.effort += cell.survivors[player].len() as u64;
                cell.survivors[player] = Arc::new(self.strategies.undominated(player, cell, allowed));
            }
            match fit(&tables[player], &mut cell.survivors[player], &mut cell.bounds) {
                None => return Ok(false),
                Some(true) => {
                    is_stale.iter_mut().enumerate().for_each(|(other, is_stale)| *is_stale |= other != player)
                }
                Some(false) => {}
            }
        }
        let ranges = self.strategies.aggregates.iter().flat_map(|aggregates| aggregates.ranges(&cell.bounds));
        for (total, range) in cell.totals.iter_mut().zip(ranges) {
            *total = (total.0.max(range.0), total.1.min(range.1));
        }
        Ok(cell.totals.iter().all(|total| total.0 <= total.1))
    }

    fn root(&self, problem: &Problem) -> Cell {
        let bounds = interval::game_box(&problem.game);
        let aggregates = self.strategies.aggregates.iter().filter(|_| problem.settings.aggregates);
        let totals = aggregates.flat_map(|aggregates| aggregates.ranges(&bounds)).collect();
        Cell { totals, ..Cell::of_box(bounds) }
    }

    /// Halves the widest total, and once all are fixed a variable. `None` if the cell is one profile.
    fn halves(&self, cell: &Cell) -> Option<[Cell; 2]> {
        let halves = |(lower, upper): Interval| {
            let middle = lower.midpoint(upper).floor();
            [(lower, middle), (middle + 1.0, upper)]
        };
        let widths = cell.totals.iter().map(|(lower, upper)| upper - lower).enumerate();
        if let Some((total, _)) = widths.filter(|width| width.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)) {
            return Some(halves(cell.totals[total]).map(|half| {
                let mut child = Cell { split: None, ..cell.clone() };
                child.totals[total] = half;
                child
            }));
        }
        let variable = self.branching_variable(cell)?;
        Some(halves(cell.bounds[variable.index()]).map(|half| {
            let mut child = Cell { split: Some(variable), ..cell.clone() };
            child.bounds[variable.index()] = half;
            child
        }))
    }

    /// The variable whose width leaves its rivals most in doubt.
    fn branching_variable(&self, cell: &Cell) -> Option<VarId> {
        let mut doubts = vec![f64::MIN_POSITIVE; cell.bounds.len()];
        for (table, survivors) in self.strategies.tables.iter().zip(&cell.survivors) {
            for (rival, coefficients) in &table.couplings {
                doubts[rival.index()] +=
                    coefficients.iter().map(|value| value.abs()).sum::<f64>() * f64::from(survivors.len() > 1);
            }
        }
        let widths = cell.bounds.iter().map(|(lower, upper)| upper - lower);
        let open = widths.zip(doubts).enumerate().filter(|(_, (width, _))| *width > 0.0);
        open.max_by(|(_, a), (_, b)| (a.0 * a.1).total_cmp(&(b.0 * b.1))).map(|(variable, _)| VarId::new(variable))
    }
}

/// Shrinks the player's bounds to its strategies within them. Returns whether they moved, or `None` if there is none.
fn fit(table: &Table, strategies: &mut Arc<Vec<Strategy>>, bounds: &mut [Interval]) -> Option<bool> {
    let (mut lower, mut upper) = ([0; MOST_VARIABLES], [0; MOST_VARIABLES]);
    for (place, (variable, origin)) in table.variables.iter().zip(&table.lowers).enumerate() {
        (lower[place], upper[place]) =
            ((bounds[variable.index()].0 - origin) as u8, (bounds[variable.index()].1 - origin) as u8);
    }
    let least = |a: &Strategy, b: &Strategy| -> Strategy { std::array::from_fn(|place| a[place].min(b[place])) };
    let most = |a: &Strategy, b: &Strategy| -> Strategy { std::array::from_fn(|place| a[place].max(b[place])) };
    let is_inside = |strategy: &&Strategy| least(&most(strategy, &lower), &upper) == **strategy;
    if strategies.len() > LONG_LIST {
        *strategies = Arc::new(strategies.iter().filter(is_inside).copied().collect());
    }
    let hull = strategies
        .iter()
        .filter(is_inside)
        .map(|strategy| (*strategy, *strategy))
        .reduce(|hull, next| (least(&hull.0, &next.0), most(&hull.1, &next.1)))?;
    for (place, (variable, origin)) in table.variables.iter().zip(&table.lowers).enumerate() {
        bounds[variable.index()] = (origin + f64::from(hull.0[place]), origin + f64::from(hull.1[place]));
    }
    Some(hull != (lower, upper))
}

impl Engine for DominanceSearch {
    fn process(&mut self, node: &Node, context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        let mut cell = match &node.region {
            Region::Cell(cell) => cell.clone(),
            _ => self.root(context.problem),
        };
        if cell.survivors.is_empty() {
            cell.survivors = self.strategies.playable.clone();
        }
        self.effort = 0;
        if !self.narrow(&mut cell, context)? {
            return Ok(Outcome::Closed);
        }
        let Some(halves) = self.halves(&cell) else {
            context.offer(&cell.bounds.iter().map(|bounds| bounds.0 + 0.0).collect::<Vec<f64>>())?;
            return Ok(Outcome::Closed);
        };
        let mut children = halves.map(|child| {
            (self.score.as_ref().map_or(node.bound, |score| interval::range(score, &child.bounds).0), child)
        });
        children.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Outcome::Split(
            children
                .into_iter()
                .enumerate()
                .map(|(place, (bound, child))| node.child(place, bound, Region::Cell(child)))
                .collect(),
        ))
    }

    fn effort(&self) -> u64 {
        1 + self.effort / 6
    }
}
