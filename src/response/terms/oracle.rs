//! Chooses how one player's best response is found.

use std::cell::LazyCell;

use super::local::Descent;

use super::reduced::Reduced;
use super::restated::Restated;
use super::separable::Separable;
use super::strategies;
use super::submodular::Submodular;
use crate::game::{Game, PlayerId, RowId, Trouble, interval, tolerance};
use crate::response::Response;
use crate::response::incumbent::{Incumbent, Origin};
use crate::response::oracle::{Effort, Oracle, Tools};

/// So many terms that are evaluated count as one unit of work.
const TERMS_PER_WORK: usize = 40;

/// The same for the gains of choices with diminishing returns.
const GAINS_PER_WORK: usize = 6;

/// Restating the problem as a program takes this much work for each of its terms.
const RESTATING_WORK: usize = 2;
/// A list this short is read faster than the problem is taken apart.
const FEW_STRATEGIES: usize = 128;

pub(in crate::response) struct TermOracle {
    player: PlayerId,
    /// The player's strategies, one after another, if they are few; and the rows that they have yet to meet.
    listed: Option<(Vec<f64>, Vec<RowId>)>,
    may_be_separable: bool,
    /// Since it was last taken.
    pub(in crate::response) work: usize,
}

impl TermOracle {
    pub(in crate::response) fn new(game: &Game, player: PlayerId) -> TermOracle {
        TermOracle {
            player,
            listed: strategies::listed_strategies(game, player)
                .map(|list| (list, strategies::other_rows(game, player))),
            may_be_separable: true,
            work: 0,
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

    /// How best responses are found, in words. It is judged against rivals in the middle of their ranges.
    pub(in crate::response) fn name(&self, game: &Game) -> &'static str {
        let middle: Vec<f64> =
            interval::game_box(game).iter().map(|range| range.0.midpoint(range.1).ceil().min(range.1)).collect();
        let values = game.extended(&middle);
        let reduced = Reduced::new(game, self.player, &values, &game.player(self.player).rows);
        if self.is_listed() {
            "enumeration"
        } else if !reduced.curves.is_empty() && Separable::new(&reduced).is_some() {
            "a table for each variable"
        } else if Submodular::new(&reduced, &(Vec::new(), f64::INFINITY), 0.0).is_some() {
            "search on diminishing returns"
        } else {
            let program = Restated::new(&reduced, 0.0).program;
            Oracle::new(&program).kind(&program).name()
        }
    }

    /// A best response, or with little effort a better one. The player's own values win ties.
    pub(in crate::response) fn respond(
        &mut self,
        game: &Game,
        values: &[f64],
        effort: Effort,
        tools: &Tools,
    ) -> Result<Option<Response>, Trouble> {
        let (id, player) = (self.player, game.player(self.player));
        let held: Vec<f64> = player.variables.iter().map(|variable| values[variable.index()]).collect();
        let strategies = self.listed.as_ref().map_or(usize::MAX, |(list, _)| list.len() / held.len());
        let reduced = LazyCell::new(|| Reduced::new(game, id, values, &player.rows));
        let response = |strategy: Vec<f64>, shortfall: f64| {
            let own_cost = player.own_cost.value(&game.after_playing(id, &strategy, values));
            Response { strategy, own_cost, shortfall }
        };
        if self.may_be_separable
            && strategies > FEW_STRATEGIES
            && !(self.is_listed() && is_coarse(game, id))
            && let Some(strategy) = self.separately(&reduced, &held)
        {
            return Ok(Some(response(strategy, 0.0)));
        } else if self.is_listed() {
            let best = exactly_best(game, id, values, &held, &self.near_best(game, values, 0.0));
            return Ok(best.map(|strategy| response(strategy, 0.0)));
        }
        let mut start = nearest_point(&reduced, &held);
        let (before, is_quick) = (reduced.cost_at(&mut start), effort == Effort::Quick);
        let (mut best, mut shortfall) = self.search_directly(&reduced, &start, is_quick);
        if shortfall.is_none() {
            let slack = effort.slack(player, values) - (before - best.1);
            shortfall = Some(self.search_program(&reduced, &mut best, slack, effort, tools)?);
        }
        let (point, cost) = best;
        let is_tie =
            !reduced.integer[..reduced.variables].contains(&false) && before <= cost + tolerance::rounding(cost.abs());
        let strategy = if is_tie { start } else { point }[..reduced.variables].to_vec();
        Ok(shortfall.filter(|_| cost.is_finite()).map(|shortfall| response(strategy, shortfall)))
    }

    /// The best point that descent and diminishing returns lead to, with its cost. If no further search is needed, also
    /// how much less a best response may cost.
    fn search_directly(
        &mut self,
        reduced: &Reduced<'_>,
        start: &[f64],
        is_quick: bool,
    ) -> ((Vec<f64>, f64), Option<f64>) {
        let (mut point, mut descent, is_curved) = (start.to_vec(), Descent::new(reduced), !reduced.curves.is_empty());
        let cost = if is_curved { descent.improve(&mut point, true) } else { reduced.cost_at(&mut point) };
        self.work += descent.evaluations * terms(reduced) / TERMS_PER_WORK;
        let (mut best, mut is_proved) = ((point, cost), false);
        if let Some(mut search) = Submodular::new(reduced, &best, reduced.gap()) {
            is_proved = search.search(is_quick);
            self.work += search.gains / GAINS_PER_WORK;
            best = search.best;
        }
        let by_bounds = || (best.1 - interval::range(&reduced.cost, &reduced.bounds).0).max(f64::MIN_POSITIVE);
        let shortfall =
            if is_proved { Some(0.0) } else { (is_quick && is_curved && best.1.is_finite()).then(by_bounds) };
        (best, shortfall)
    }

    /// Improves the best point with the general oracles, and returns how much less a best response may cost. They
    /// may stop once no strategy can gain more than `slack` over that point.
    fn search_program(
        &mut self,
        reduced: &Reduced<'_>,
        best: &mut (Vec<f64>, f64),
        slack: f64,
        effort: Effort,
        tools: &Tools,
    ) -> Result<f64, Trouble> {
        self.work += RESTATING_WORK * terms(reduced);
        let restated = Restated::new(reduced, reduced.gap());
        let locally_best = |point: &[f64]| {
            let (mut point, mut descent) = (point[..reduced.bounds.len()].to_vec(), Descent::new(reduced));
            reduced.polish(&mut point, &tools.solver)?;
            let cost = descent.improve(&mut point, false);
            tools.spend(descent.evaluations * terms(reduced) / TERMS_PER_WORK);
            Ok::<_, Trouble>((point, cost))
        };
        let complete = |point: &[f64]| Ok(restated.point(&locally_best(point)?.0));
        let Reduced { game, player, values, .. } = *reduced;
        let (program, variables) = (&restated.program, &game.player(player).variables);
        let completion = (!program.functions.is_empty()).then_some(&complete as _);
        let origin =
            Origin { game, player, profile: values, variables, coarse_rows: &restated.coarse_rows, completion };
        let (start, mut strategy) = (restated.point(&best.0), restated.point(&best.0));
        let mut incumbent = Incumbent::new(program, origin, &mut strategy, best.1.is_finite());
        incumbent.allow(slack);
        let ending = Oracle::new(program).solve(program, &mut incumbent, tools, effort)?;
        if incumbent.exists() && incumbent.strategy() != start {
            *best = locally_best(incumbent.strategy())?;
            if !best.1.is_finite() {
                return Err(Trouble::Numerical("a best response with terms misses its rows by rounding".to_owned()));
            }
        }
        Ok(incumbent.shortfall(ending))
    }

    /// A best response, if the problem is curved and separable. Once it has not been separable, it is not tried again.
    fn separately(&mut self, reduced: &Reduced<'_>, held: &[f64]) -> Option<Vec<f64>> {
        let separable = Separable::new(reduced).filter(|it| it.beats_enumeration() || !self.is_listed());
        self.may_be_separable = separable.is_some();
        let (mut separable, mut start) =
            (separable.filter(|_| !reduced.curves.is_empty())?, nearest_point(reduced, held));
        let best = separable.solve(&start, reduced.gap());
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
