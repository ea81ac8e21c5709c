//! Chooses how one player's best response is found.

use std::cell::LazyCell;
use std::sync::Arc;

use super::local::Descent;
use super::outer::Outer;
use super::reduced::Reduced;
use super::separable::Separable;
use super::strategies;
use super::submodular::Submodular;
use crate::game::{Game, PlayerId, RowId, Trouble, interval, tolerance};
use crate::lp::Solver;
use crate::response::oracle::Effort;

/// So many terms that are evaluated count as one unit of work.
const TERMS_PER_WORK: usize = 60;

/// The same for the gains of choices with diminishing returns.
const GAINS_PER_WORK: usize = 6;

/// Stating a game of degree two takes this much work for each of its terms.
const STATING_WORK: usize = 12;

/// A list this short is read faster than the problem is taken apart.
const FEW_STRATEGIES: usize = 128;

/// Answers a game of one player and degree two, from a hint.
pub(in crate::response) type Inner<'a> = dyn FnMut(Arc<Game>, &[f64], Effort) -> Result<Option<Vec<f64>>, Trouble> + 'a;

pub(in crate::response) struct TermOracle {
    player: PlayerId,
    /// The player's strategies, one after another, if they are few; and the rows that they have yet to meet.
    listed: Option<(Vec<f64>, Vec<RowId>)>,
    may_be_separable: bool,
    /// Since it was last taken.
    pub(in crate::response) work: usize,
    /// Whether the last response is known to be best.
    pub(in crate::response) is_proved: bool,
}

impl TermOracle {
    pub(in crate::response) fn new(game: &Game, player: PlayerId) -> TermOracle {
        TermOracle {
            player,
            listed: strategies::list(game, player).map(|list| (list, strategies::other_rows(game, player))),
            may_be_separable: true,
            work: 0,
            is_proved: false,
        }
    }

    pub(in crate::response) fn is_listed(&self) -> bool {
        self.listed.is_some()
    }

    /// For a listed player, the strategies that cost at most `slack` more than the best, which is first. `values` are
    /// those of all quantities.
    pub(in crate::response) fn near_best(&mut self, game: &Game, values: &[f64], slack: f64) -> Vec<&[f64]> {
        let Some((list, rows)) = &self.listed else { return Vec::new() };
        let reduced = Reduced::new(game, self.player, values, rows);
        let (mut point, mut near, mut least) = (reduced.point(&[]), Vec::new(), f64::INFINITY);
        let size =
            reduced.cost.constant.abs() + reduced.cost.magnitude(|id| interval::reach(reduced.bounds[id.index()]));
        let slack = slack + tolerance::rounding(size);
        for strategy in list.chunks(reduced.variables) {
            point[..strategy.len()].copy_from_slice(strategy);
            reduced.complete(&mut point);
            let cost = reduced.cost.value(&point);
            if cost <= least + slack && reduced.is_feasible(&point) {
                near.push((cost, strategy));
                least = least.min(cost);
            }
        }
        self.work += 20 + list.len() / reduced.variables * terms(&reduced) / TERMS_PER_WORK;
        near.retain(|it| it.0 <= least + slack);
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.into_iter().map(|it| it.1).collect()
    }

    /// No strategy has a lower `own_cost` against these values of all quantities, by the bounds alone.
    pub(in crate::response) fn least_cost(&self, game: &Game, values: &[f64]) -> f64 {
        let reduced = Reduced::new(game, self.player, values, &[]);
        interval::range(&reduced.cost, &reduced.bounds).0
    }

    /// A best response, or with little effort a better one. The player's own values win ties.
    pub(in crate::response) fn respond(
        &mut self,
        game: &Game,
        values: &[f64],
        effort: Effort,
        inner: &mut Inner<'_>,
        solver: &Solver,
    ) -> Result<Option<Vec<f64>>, Trouble> {
        let (id, player) = (self.player, game.player(self.player));
        let held: Vec<f64> = player.variables.iter().map(|variable| values[variable.index()]).collect();
        self.is_proved = self.is_listed() || effort != Effort::Quick;
        let strategies = self.listed.as_ref().map_or(usize::MAX, |(list, _)| list.len() / held.len());
        let reduced = LazyCell::new(|| Reduced::new(game, id, values, &player.rows));
        if self.may_be_separable
            && strategies > FEW_STRATEGIES
            && !(self.is_listed() && is_coarse(game, id))
            && let Some(strategy) = self.separately(&reduced, &held, player.regret_tolerance)
        {
            self.is_proved = true;
            return Ok(Some(strategy));
        } else if self.is_listed() {
            return Ok(exactly_best(game, id, values, &held, &self.near_best(game, values, 0.0)));
        }
        let mut point = nearest_point(&reduced, &held);
        let (mut descent, is_continuous) =
            (Descent::new(&reduced), reduced.integer[..reduced.variables].contains(&false));
        let (before, start) = (reduced.cost_at(&mut point), point.clone());
        let is_curved = !reduced.curves.is_empty();
        let cost = if is_curved { descent.improve(&mut point, true) } else { before };
        self.work += descent.evaluations * terms(&reduced) / TERMS_PER_WORK;
        let (mut best, is_quick) = ((point, cost), effort == Effort::Quick);
        let mut is_done = is_quick && is_curved && cost.is_finite();
        if let Some(mut search) =
            Submodular::new(&reduced, &best, tolerance::oracle::GAP_SHARE * player.regret_tolerance)
        {
            is_done = search.search(is_quick) || (is_quick && search.best.1.is_finite());
            self.work += search.gains / GAINS_PER_WORK;
            best = search.best;
        }
        let mut outer = Outer::new(&reduced, best, player.regret_tolerance);
        if !is_done {
            let is_quick = is_quick && !is_curved;
            let mut solve = |game: Game, hint: &[f64]| {
                self.work += STATING_WORK * game.terms();
                let hint = [hint, &vec![0.0; game.variables().len() - hint.len()]].concat();
                inner(Arc::new(game), &hint, if is_quick { effort } else { Effort::Exact })
            };
            outer.search(&mut solve, is_quick, solver)?;
        }
        let (best, cost) = outer.best;
        let is_tie = !is_continuous && before <= cost + tolerance::rounding(cost.abs());
        Ok(cost.is_finite().then(|| if is_tie { start } else { best }[..reduced.variables].to_vec()))
    }

    /// A best response, if the problem is curved and separable. Once it has not been separable, it is not tried again.
    fn separately(&mut self, reduced: &Reduced<'_>, held: &[f64], regret_tolerance: f64) -> Option<Vec<f64>> {
        let separable = Separable::new(reduced).filter(|it| it.beats_enumeration() || !self.is_listed());
        self.may_be_separable = separable.is_some();
        let (mut separable, mut start) =
            (separable.filter(|_| !reduced.curves.is_empty())?, nearest_point(reduced, held));
        let best = separable.solve(&start, tolerance::oracle::GAP_SHARE * regret_tolerance);
        self.work += 20 + separable.evaluations / TERMS_PER_WORK;
        let (best, cost) = best?;
        let is_tie = !reduced.integer[..reduced.variables].contains(&false)
            && reduced.cost_at(&mut start) <= cost + tolerance::FLOAT_NOISE * cost.abs();
        Some(if is_tie { start } else { best }[..reduced.variables].to_vec())
    }
}

/// The strategy as a point, with its integers rounded and within its bounds.
fn nearest_point(reduced: &Reduced<'_>, strategy: &[f64]) -> Vec<f64> {
    let round = |((&value, &(lower, upper)), &integer): ((&f64, &(f64, f64)), &bool)| {
        if integer { value.round() } else { value }.clamp(lower, upper)
    };
    reduced.point(&strategy.iter().zip(&reduced.bounds).zip(&reduced.integer).map(round).collect::<Vec<_>>())
}

/// Whether the rounding of the player's cost is a good part of its regret tolerance.
fn is_coarse(game: &Game, id: PlayerId) -> bool {
    let player = game.player(id);
    tolerance::rounding(player.own_cost.magnitude(|it| game.variable(it).reach())) > player.regret_tolerance / 4.0
}

fn terms(reduced: &Reduced<'_>) -> usize {
    let forms = reduced
        .curves
        .iter()
        .map(|it| &it.argument)
        .chain(reduced.rows.iter().map(|it| &it.form))
        .chain([&reduced.cost]);
    forms.map(|form| 2 + form.linear.len() + form.products.len()).sum()
}

/// Of strategies whose costs floats cannot tell apart, the best in exact arithmetic, where that can matter.
fn exactly_best(game: &Game, id: PlayerId, values: &[f64], held: &[f64], near: &[&[f64]]) -> Option<Vec<f64>> {
    let player = game.player(id);
    let mut ordered = near.iter().filter(|&&it| it == held).chain(near);
    let cost = |strategy: &&&[f64]| {
        let mut profile = values.to_vec();
        game.play(id, strategy, &mut profile);
        &game.exact_value(&player.objective, &profile) * &player.sense.cost_factor()
    };
    if near.len() > 1 && is_coarse(game, id) { ordered.min_by_key(cost) } else { ordered.next() }
        .map(|strategy| strategy.to_vec())
}
