//! A round at a point where some integer variable is fractional: cuts for as long as they pay, and then a split.

use super::around::Stage;
use super::{BranchAndCut, Round};
use crate::engine::Outcome;
use crate::engine::relaxation::rounds::Family;
use crate::equilibrium::branching::splits;
use crate::equilibrium::core::Context;
use crate::equilibrium::propagators::lp::responses::{self, Response};
use crate::game::Trouble;
use crate::response::Effort;

/// Best responses to fractional points take at most this many times the tree's other work, unless they steer it.
const RESPONSE_SHARE: f64 = 0.3;

impl BranchAndCut {
    /// `Pass` leaves the choice of a variable to the pseudo-costs.
    pub(super) fn at_fractional_point(
        &mut self,
        mut round: Round<'_>,
        fractional: &[usize],
        context: &mut Context<'_>,
    ) -> Result<Outcome, Trouble> {
        let values = &round.point.values;
        values[..self.space.variables].clone_into(context.suggestion.get_or_insert_default());
        // Workers who wait for a part of the node find further best-response cuts side by side.
        let would_delay = (round.place.round > 0 || context.has_slow_oracles()) && context.link.wants_split();
        // Once the totals have fixed the score, only moves can still prune.
        let wants_responses = self.rounds.is_due(Family::Host)
            && !(would_delay || self.space.states_moves_in_totals())
            && (self.response_work + context.sweep_work()) as f64
                <= RESPONSE_SHARE * round.trail.work as f64 + context.problem.settings.first_turn as f64;
        let responses = if wants_responses || self.is_steered { self.responses(&round, context)? } else { Vec::new() };
        // Responses come first, as an intersection cut needs the LP with no row that is new.
        let mut is_cut = false;
        if wants_responses {
            is_cut = self.separate(&mut round, &responses, context)?;
            self.rounds.note_round(Family::Host, is_cut);
        }
        if self.cut_by_rows(&mut round)? || is_cut {
            return Ok(Outcome::Again);
        }
        if self.is_steered
            && let Some((column, wish)) = self.farthest_from_response(&round, &responses, fractional)
        {
            return Ok(Outcome::by_rounding(column, values[column], wish));
        }
        let split = match round.point.is_exact {
            true => self.broken_move(&round, Stage::Fractional)?,
            false => self.on_wrong_factor(&round),
        };
        Ok(split.unwrap_or(Outcome::Pass))
    }

    /// A response of each player who has a best-response bound.
    fn responses(&mut self, round: &Round<'_>, context: &mut Context<'_>) -> Result<Vec<Response>, Trouble> {
        let (best_costs, before) = (&round.relaxation.formulation.best_costs, context.responder.work());
        // Any strategy gives a valid cut, so a player whose oracle is slow need not prove that it is the best.
        let effort = if context.has_slow_oracles() { Effort::Quick } else { Effort::Refuting };
        let responses = responses::to_point(
            &self.space,
            &round.point.values,
            effort,
            |player| best_costs[player.index()].is_some(),
            context,
        );
        self.response_work += context.responder.work() - before;
        responses
    }

    /// Asks the families of cuts that need no oracle, as far as they are due. Returns whether the point is cut off.
    fn cut_by_rows(&mut self, Round { relaxation, trail, point, .. }: &mut Round<'_>) -> Result<bool, Trouble> {
        let mut is_cut = false;
        if self.rounds.is_due(Family::Hulls) {
            is_cut |= self.rounds.note_round(Family::Hulls, relaxation.cut_to_hulls(&point.values, trail)?);
        }
        if self.rounds.is_due(Family::Rlt) {
            is_cut |= self.rounds.note_round(Family::Rlt, relaxation.cut_by_rlt(&point.values, trail));
        }
        if self.rounds.is_due(Family::Rounding) {
            is_cut |= self.rounds.note_round(Family::Rounding, relaxation.cut_by_rounding(&point.values, trail));
        }
        Ok(is_cut)
    }

    /// The bounds of inexact solves say too little of what a branching has gained, so this splits the integer variable whose
    /// products make the score most wrong.
    fn on_wrong_factor(&self, round: &Round<'_>) -> Option<Outcome> {
        let (bounds, values) = (round.trail.bounds(), &round.point.values);
        let column = splits::wrong_factor(&round.relaxation.formulation, bounds, values, self.space.score.iter())?;
        self.space.integer[column].then(|| splits::at_value(&self.space, bounds, column, values[column]))
    }

    /// The fractional variable that is farthest from its owner's best response, with its value there.
    fn farthest_from_response(
        &self,
        round: &Round<'_>,
        responses: &[Response],
        fractional: &[usize],
    ) -> Option<(usize, f64)> {
        let wishes = responses.iter().flat_map(|(player, strategy)| {
            self.space
                .game
                .player(*player)
                .variables
                .iter()
                .map(|variable| variable.index())
                .zip(strategy.iter().copied())
        });
        let bounds = round.trail.bounds();
        let open =
            wishes.filter(|(it, wish)| fractional.contains(it) && (bounds[*it].0..=bounds[*it].1).contains(wish));
        splits::first_largest(open, |(column, wish)| (wish - round.point.values[*column]).abs())
    }
}
