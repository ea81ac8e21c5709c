//! A round at a point whose integer variables have integral values: it is verified, and then listed, cut off or split around.

use super::around::{Refusal, Stage};
use super::{BranchAndCut, Round, lone_point};
use crate::engine::Outcome;
use crate::equilibrium::branching::enumeration::Examined;
use crate::equilibrium::branching::splits::{self, DEEPEST_SPATIAL, MOST_ROUNDS, STUCK};
use crate::equilibrium::core::{Context, Identity, Offer, rounding};
use crate::equilibrium::propagators::lp;
use crate::equilibrium::propagators::lp::responses::{self, Response};
use crate::game::Trouble;
use crate::response::{Effort, joint};

/// A node's cuts from subgames, and those at inexact points, end after this many rounds.
const CUT_ROUNDS: usize = 20;

/// An LP never lands on a curved row, and misses a steep tie by its tolerance. So at one depth in this many, Newton's
/// method takes the point there.
const SETTLING_EVERY: u32 = 4;

/// With the integers fixed, the relaxation's shape is probed at one depth in this many, as that takes several LPs.
const PROBING_EVERY: u32 = 4;

/// What follows from offering an integral point.
enum Ruling {
    Ends(Outcome),
    /// The point must be cut off, perhaps by these best responses.
    Refused(Vec<Response>),
    /// The point is on the list, and the node may hold others with its integer values.
    Listed,
}

impl BranchAndCut {
    pub(super) fn at_integral_point(
        &mut self,
        mut round: Round<'_>,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Trouble> {
        let profile = rounding::round(&self.space.game, &round.point.values);
        if !round.relaxation.listed.is_empty() && round.relaxation.listed.contains(&context.problem.identity(&profile))
        {
            return Ok(splits::apart_from(&self.space, round.trail.bounds(), &profile));
        }
        if round.point.is_exact
            && let Some(split) = self.broken_move(&round, Stage::Integral)?
        {
            context.suggest(&profile);
            return Ok(self.by_subgame(&mut round, &profile, context)?.unwrap_or(split));
        }
        // Where only the LP's error keeps the score below the cutoff, tangents are far cheaper than the verifier.
        if round.place.round < MOST_ROUNDS
            && context.is_beaten(&profile)
            && round.relaxation.sharpen(&round.point.values, round.trail)
        {
            return Ok(Outcome::Again);
        }
        let responses = match self.judge(&mut round, &profile, context)? {
            Ruling::Ends(outcome) => return Ok(outcome),
            Ruling::Refused(responses) => responses,
            Ruling::Listed => return self.list(round, &profile, context),
        };
        match round.point.is_exact {
            true => self.refuse(round, &profile, &responses, context),
            false => self.refuse_inexact(round, &profile, &responses, context),
        }
    }

    /// Cuts the point off by the equilibrium of the continuous variables, or splits its integer values off.
    fn by_subgame(
        &mut self,
        round: &mut Round<'_>,
        profile: &[f64],
        context: &mut Context<'_>,
    ) -> Result<Option<Outcome>, Trouble> {
        let (space, point) = (&*self.space, &round.point.values);
        let applies = space.seeks_equilibria() && !space.slack.is_approximate && !space.game.is_pure_integer();
        if !applies || round.place.spatial_depth > 0 {
            return Ok(None);
        }
        let Some(subgame) = self.subgames.solve(profile, round.trail, context)? else { return Ok(None) };
        let mut cuts_off = |responses: &[Response], context: &mut Context<'_>| {
            Ok::<_, Trouble>(
                round.place.round < CUT_ROUNDS
                    && self.separator.separate((round.relaxation, round.trail), point, None, responses, context)?,
            )
        };
        let before = context.incumbent;
        let is_cut =
            cuts_off(&subgame.strategies(space), context)? || cuts_off(subgame.deviations(space, context)?, context)?;
        let outcome = if is_cut || context.incumbent < before {
            round.relaxation.refresh(round.trail);
            Some(Outcome::Again)
        } else {
            subgame.confined(space, round.trail, point, context)?
        };
        if outcome.is_some() {
            self.subgames.note_use(&context.problem.identity(profile));
        }
        Ok(outcome)
    }

    /// An inexact point need not obey a branching row, so only splits on integer variables are sure to lead on.
    fn refuse_inexact(
        &mut self,
        mut round: Round<'_>,
        profile: &[f64],
        responses: &[Response],
        context: &mut Context<'_>,
    ) -> Result<Outcome, Trouble> {
        context.suggest(profile);
        if round.place.round < CUT_ROUNDS && self.separate(&mut round, responses, context)? {
            return Ok(Outcome::Again);
        }
        let (space, bounds) = (&*self.space, round.trail.bounds());
        let steps = responses.iter().flat_map(|(player, strategy)| space.step_to(*player, strategy, profile));
        let column = splits::widest(space, bounds, steps.map(|step| step.0), true);
        if let Some(column) = column.or_else(|| splits::widest(space, bounds, space.game.variable_ids(), true)) {
            return Ok(splits::at_value(space, bounds, column, profile[column]));
        }
        // The last integer has been fixed since the solve, so the next one is exact.
        round.relaxation.refresh(round.trail);
        Ok(Outcome::Again)
    }

    /// Goes on from an equilibrium to the others with its integer values.
    fn list(&mut self, round: Round<'_>, profile: &[f64], context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        let (space, near) = (self.space.clone(), &round.point.values);
        let far = match self.enumeration.examine(round.relaxation, round.trail, round.place, profile, context)? {
            Examined::Ends(outcome) => return Ok(outcome),
            Examined::Elsewhere(far) => far,
        };
        // Between two isolated equilibria some player can improve, which is the best split that there is.
        let middle: Vec<f64> = near.iter().zip(&far.values).map(|(near, far)| near.midpoint(*far)).collect();
        for point in [&far.values, &middle] {
            if let Some(split) = self.moves.broken(round.trail, point, None)? {
                return Ok(split);
            }
        }
        // The LP's basis is that of a probe, so it gives no intersection cut.
        self.separator.intersections_left = 0;
        let (profile, mut round) = (rounding::round(&space.game, &far.values), Round { point: &far, ..round });
        match self.judge(&mut round, &profile, context)? {
            Ruling::Ends(outcome) => Ok(outcome),
            Ruling::Refused(responses) => self.refuse(round, &profile, &responses, context),
            Ruling::Listed if round.place.spatial_depth >= DEEPEST_SPATIAL => Ok(STUCK),
            Ruling::Listed => Ok(splits::between(&space, round.trail.bounds(), near, &far.values)),
        }
    }

    /// Cuts off an integral point that is not wanted, or splits the node.
    fn refuse(
        &mut self,
        mut round: Round<'_>,
        profile: &[f64],
        responses: &[Response],
        context: &mut Context<'_>,
    ) -> Result<Outcome, Trouble> {
        let (space, point, place) = (self.space.clone(), &round.point.values, round.place);
        let is_spatial = !space.game.is_pure_integer() && Identity::of_box(&space.game, round.trail.bounds()).is_some();
        context.suggest(profile);
        let steps = responses.iter().map(|(player, strategy)| (*player, space.step_to(*player, strategy, profile)));
        context.deviations.extend(steps.filter(|(_, direction)| !space.is_plain(direction)));
        if place.round < MOST_ROUNDS
            && (self.separate(&mut round, responses, context)? | round.relaxation.sharpen(point, round.trail))
        {
            return Ok(Outcome::Again);
        } else if let Some(outcome) = self.by_subgame(&mut round, profile, context)? {
            return Ok(outcome);
        } else if !responses.iter().any(|response| round.relaxation.has_envelopes_of(response.0))
            && let Some(first) = responses.first()
        {
            round.relaxation.add_envelopes_of(first.0, round.trail);
            return Ok(Outcome::Again);
        } else if is_spatial
            && context.cutoff().is_finite()
            && lp::is_exhausted(round.relaxation, round.trail, profile, context)?
        {
            return Ok(Outcome::Closed);
        }
        let (refusal, depth) = (Refusal { point, profile, responses }, place.spatial_depth);
        let probes = is_spatial && depth.is_multiple_of(PROBING_EVERY);
        if probes && let Some(outcome) = self.probe(&mut round, refusal, context)? {
            return Ok(outcome);
        } else if depth >= DEEPEST_SPATIAL {
            return Ok(STUCK);
        }
        match self.moves.around((round.relaxation, round.trail), refusal, depth, context)? {
            Outcome::Stuck(_) if is_spatial && !probes => {
                Ok(self.probe(&mut round, refusal, context)?.unwrap_or(STUCK))
            }
            outcome => Ok(outcome),
        }
    }

    /// Settles what no cut can, as the difference is below the LP's tolerance: a deviation that only touches a row, and
    /// a relaxation that has shrunk to one point.
    fn probe(
        &mut self,
        round: &mut Round<'_>,
        refusal: Refusal<'_>,
        context: &mut Context<'_>,
    ) -> Result<Option<Outcome>, Trouble> {
        if let Some(split) = self.moves.unblocked(round.relaxation, round.trail, refusal, context)? {
            return Ok(Some(split));
        }
        Ok(lone_point::settles(round.relaxation, round.trail, refusal, context)?.then_some(Outcome::Closed))
    }

    fn judge(&mut self, round: &mut Round<'_>, profile: &[f64], context: &mut Context<'_>) -> Result<Ruling, Trouble> {
        let (space, place, offer) = (&*self.space, round.place, context.offer_with_responses(profile)?);
        if !matches!(offer, Offer::Taken)
            && place.round == 0
            && place.spatial_depth > 0
            && place.spatial_depth.is_multiple_of(SETTLING_EVERY)
        {
            round.trail.work += joint::work(&space.game);
            context.offer_settled(profile)?;
        }
        let is_past_cutoff = round.relaxation.formulation.is_scored && round.point.bound > context.cutoff();
        Ok(Ruling::Refused(match offer {
            _ if context.is_answered() => return Ok(Ruling::Ends(Outcome::Closed)),
            Offer::Taken if context.problem.settings.pessimistic => {
                return Ok(Ruling::Ends(splits::apart_from_choice(space, round.trail.bounds(), profile)));
            }
            _ if is_past_cutoff && round.trail.cutoff() > context.cutoff() => {
                round.relaxation.refresh(round.trail);
                return Ok(Ruling::Ends(Outcome::Again));
            }
            Offer::Infeasible => Vec::new(),
            Offer::Unstable(deviations) => responses::of_deviations(space, deviations, profile, context)?,
            Offer::Taken if context.problem.lists_points() => return Ok(Ruling::Listed),
            Offer::Taken if !round.trail.is_proving() && context.problem.is_done_with_taken() => {
                return Ok(Ruling::Ends(splits::apart_from(space, round.trail.bounds(), profile)));
            }
            Offer::Taken if space.slack.is_approximate => {
                responses::to_point(space, profile, Effort::Exact, |_| true, context)?
            }
            Offer::Taken => Vec::new(),
        }))
    }
}
