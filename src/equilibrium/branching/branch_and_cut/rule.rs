//! One round on a node: solve the relaxation, and cut its point off or split.

use std::cell::RefCell;
use std::rc::Rc;

use super::around::{Moves, Refusal, Stage};
use super::lone_point;
use crate::engine::branching::pseudo_costs::PseudoCosts;
use crate::engine::branching::strong;
use crate::engine::relaxation::Point;
use crate::engine::relaxation::rounds::{Family, Rounds};
use crate::engine::{Engine, Failure, Outcome, Place, Rule, Tier, Trail};
use crate::equilibrium::branching::enumeration::{Enumeration, Examined};
use crate::equilibrium::branching::splits::{self, DEEPEST_SPATIAL, MOST_ROUNDS, STUCK};
use crate::equilibrium::core::{Context, GameSearch, Identity, Lesson, Offer, Space, rounding};
use crate::equilibrium::propagators::deviations::Deviations;
use crate::equilibrium::propagators::lp::responses::{self, Response};
use crate::equilibrium::propagators::lp::{self, Descent, Relaxation, Separator};
use crate::game::{Halt, PaperCuts, SearchStrategy, Settings, Trouble};
use crate::lp::Solver;
use crate::model;
use crate::response::joint;

/// The rounds of best-response cuts at an integral point of a node that has no rows, before it is split on a move.
const INTEGRAL_ROUNDS: usize = 20;
/// Intersection cuts of higher rank lose depth and accuracy, so a node gets this many.
const MOST_INTERSECTION_CUTS: usize = 2;
/// Best responses to fractional points take at most this many times the tree's other work, unless they steer it.
const RESPONSE_SHARE: f64 = 0.3;

/// An LP never lands on a curved row, and misses a steep tie by its tolerance. So at one depth in this many, Newton's
/// method takes the point there.
const SETTLING_EVERY: u32 = 4;

/// With the integers fixed, the relaxation's shape is probed at one depth in this many, as that takes several LPs.
const PROBING_EVERY: u32 = 4;

pub(crate) struct BranchAndCut {
    space: Rc<Space>,
    relaxation: Rc<RefCell<Relaxation>>,
    separator: Separator,
    moves: Moves,
    enumeration: Enumeration,
    pseudo_costs: PseudoCosts,
    rounds: Rounds,
    /// Whether the LP's objective follows the players' slopes at the last point, and branching their best responses.
    /// That leads to one equilibrium sooner where equilibria lie at vertices, and slows every proof.
    is_steered: bool,
    /// The work of the best responses to fractional points.
    response_work: u64,
}

/// What a round works on.
struct Round<'a> {
    relaxation: &'a mut Relaxation,
    trail: &'a mut Trail,
    point: &'a Point,
    place: Place,
}

/// What follows from offering an integral point.
enum Ruling {
    Ends(Outcome),
    /// The point must be cut off, perhaps by these best responses.
    Refused(Vec<Response>),
    /// The point is on the list, and the node may hold others with its integer values.
    Listed,
}

impl BranchAndCut {
    pub(crate) fn new(
        (relaxation, known): (Rc<RefCell<Relaxation>>, Rc<RefCell<Deviations>>),
        strategy: SearchStrategy,
        settings: &Settings,
        halt: &Halt,
    ) -> Result<BranchAndCut, Trouble> {
        let (formulation, solver) = (relaxation.borrow().formulation.clone(), Solver::new(settings, halt.clone()));
        let (space, mut descents) = (formulation.space.clone(), Vec::new());
        for &player in space.players.iter().filter(|_| space.seeks_equilibria()) {
            halt.check()?;
            descents.extend(Descent::new(&space, player, &solver)?);
        }
        let stage = |player: usize| match formulation.is_in_squares[player] && !space.states_moves_in_totals() {
            _ if formulation.is_bounded[player] || !settings.move_branching => Stage::Refused,
            true => Stage::Integral,
            false => Stage::Fractional,
        };
        let stages = (0..space.game.players().len()).map(stage).collect();
        Ok(BranchAndCut {
            separator: Separator { kind: PaperCuts::Auto, is_choosy: true, intersections_left: 0 },
            moves: Moves::new(space.clone(), known, descents, stages),
            enumeration: Enumeration::default(),
            rounds: Rounds::default(),
            pseudo_costs: PseudoCosts::new(space.variables),
            is_steered: strategy == SearchStrategy::Steered && !formulation.is_scored,
            response_work: 0,
            relaxation,
            space,
        })
    }

    /// Returns whether a cut from these responses cuts the point off.
    fn separate(
        &mut self,
        round: &mut Round<'_>,
        responses: &[Response],
        context: &mut Context<'_>,
    ) -> Result<bool, Trouble> {
        self.separator.separate((round.relaxation, round.trail), &round.point.values, None, responses, context)
    }

    /// A best response of each player who has a best-response bound.
    fn responses(&self, round: &Round<'_>, context: &mut Context<'_>) -> Result<Vec<Response>, Trouble> {
        let best_costs = &round.relaxation.formulation.best_costs;
        responses::to_point(&self.space, &round.point.values, |player| best_costs[player.index()].is_some(), context)
    }

    /// A proof splits only boxes, so there the move is just learned.
    fn broken_move(&mut self, round: &Round<'_>, stage: Stage) -> Result<Option<Outcome>, Trouble> {
        Ok(self.moves.broken(round.trail, &round.point.values, Some(stage))?.filter(|_| !round.trail.is_proving()))
    }

    /// `Pass` leaves the choice of a variable to the pseudo-costs.
    fn at_fractional_point(
        &mut self,
        mut round: Round<'_>,
        fractional: &[usize],
        context: &mut Context<'_>,
    ) -> Result<Outcome, Trouble> {
        let values = &round.point.values;
        // Once the totals have fixed the score, only moves can still prune.
        let is_due = self.rounds.is_due(Family::Host) && !self.space.states_moves_in_totals();
        let is_due = is_due && !is_awaited(round.place, context);
        let is_due = is_due && self.response_work as f64 <= RESPONSE_SHARE * round.trail.work as f64;
        let before = context.responder.work();
        let responses = if is_due || self.is_steered { self.responses(&round, context)? } else { Vec::new() };
        self.response_work += context.responder.work() - before;
        // Responses come first, as an intersection cut needs the LP with no row that is new.
        let mut is_cut = false;
        if is_due {
            is_cut = self.separate(&mut round, &responses, context)?;
            self.rounds.note_round(Family::Host, is_cut);
        }
        if self.rounds.is_due(Family::Hulls) {
            is_cut |= self.rounds.note_round(Family::Hulls, round.relaxation.cut_to_hulls(values, round.trail)?);
        }
        if self.rounds.is_due(Family::Rlt) {
            is_cut |= self.rounds.note_round(Family::Rlt, round.relaxation.cut_by_rlt(values, round.trail));
        }
        if self.rounds.is_due(Family::Rounding) {
            is_cut |= self.rounds.note_round(Family::Rounding, round.relaxation.cut_by_rounding(values, round.trail));
        }
        if is_cut {
            return Ok(Outcome::Again);
        }
        context.suggest(&values[..self.space.variables]);
        if self.is_steered
            && let Some((column, wish)) = self.farthest_from_response(&round, &responses, fractional)
        {
            return Ok(Outcome::by_rounding(column, values[column], wish));
        } else if let Some(split) = self.broken_move(&round, Stage::Fractional)? {
            return Ok(split);
        }
        Ok(Outcome::Pass)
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

    fn at_integral_point(&mut self, mut round: Round<'_>, context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        let (space, formulation) = (self.space.clone(), round.relaxation.formulation.clone());
        let (point, place) = (&round.point.values, round.place);
        let profile = rounding::round(&space.game, point);
        if !round.relaxation.listed.is_empty() && round.relaxation.listed.contains(&context.problem.identity(&profile))
        {
            return Ok(splits::apart_from(&space, round.trail.bounds(), &profile));
        }
        if let Some(split) = self.broken_move(&round, Stage::Integral)? {
            context.suggest(&profile);
            // Where rivals hardly matter, one cut does what a whole tree of optimality conditions would.
            if formulation.is_scored
                && round.trail.rows().is_empty()
                && place.round < INTEGRAL_ROUNDS
                && !is_awaited(place, context)
            {
                let responses = self.responses(&round, context)?;
                return Ok(if self.separate(&mut round, &responses, context)? { Outcome::Again } else { split });
            }
            return Ok(split);
        }
        let responses = match self.judge(&mut round, &profile, context)? {
            Ruling::Ends(outcome) => return Ok(outcome),
            Ruling::Refused(responses) => responses,
            Ruling::Listed => return self.list(round, &profile, context),
        };
        self.refuse(round, &profile, &responses, context)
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
        let is_elusive = place.spatial_depth > 0 || self.moves.descents.iter().any(Descent::is_curved);
        if !matches!(offer, Offer::Taken)
            && place.round == 0
            && is_elusive
            && place.spatial_depth.is_multiple_of(SETTLING_EVERY)
        {
            round.trail.work += joint::work(&space.game);
            context.offer_settled(profile)?;
        }
        let is_beaten = round.relaxation.formulation.is_scored && round.point.bound > context.cutoff();
        Ok(Ruling::Refused(match offer {
            _ if context.is_answered() => return Ok(Ruling::Ends(Outcome::Closed)),
            Offer::Taken if context.problem.settings.pessimistic => {
                return Ok(Ruling::Ends(splits::apart_from_choice(space, round.trail.bounds(), profile)));
            }
            _ if is_beaten && round.trail.cutoff() > context.cutoff() => {
                round.relaxation.refresh(round.trail);
                return Ok(Ruling::Ends(Outcome::Again));
            }
            Offer::Infeasible => Vec::new(),
            Offer::Unstable(deviations) => {
                let responses = deviations.into_iter().map(|deviation| (deviation.player, deviation.strategy));
                responses.map(|it| responses::made_playable(space, it, profile, context)).collect::<Result<_, _>>()?
            }
            Offer::Taken if context.problem.lists_points() => return Ok(Ruling::Listed),
            Offer::Taken if !round.trail.is_proving() && context.problem.is_done_with_taken() => {
                return Ok(Ruling::Ends(splits::apart_from(space, round.trail.bounds(), profile)));
            }
            Offer::Taken if space.slack.is_approximate => responses::to_point(space, profile, |_| true, context)?,
            Offer::Taken => Vec::new(),
        }))
    }

    /// Pools the branching history with the other workers'.
    fn exchange_rises(&mut self, context: &mut Context<'_>) {
        let has_peers = context.link.has_peers();
        context.explored.lessons.extend(self.pseudo_costs.news.drain(..).filter(|_| has_peers).map(Lesson::Rise));
        context.link.new_lessons().into_iter().filter_map(Lesson::into_rise).for_each(|it| self.pseudo_costs.count(it));
    }

    fn work_on(&mut self, trail: &mut Trail, place: Place, context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        let shared = self.relaxation.clone();
        let relaxation = &mut *shared.borrow_mut();
        let unproved = || Trouble::Numerical("the LP's bound is no valid leaf".to_owned());
        let point = relaxation.point.clone()?.ok_or_else(unproved)?;
        if self.is_steered {
            relaxation.steer(&model::slopes(&self.space.game, &point.values));
        }
        let fractional = splits::fractional(&self.space, &point.values);
        let round = Round { relaxation, trail, point: &point, place };
        if fractional.is_empty() {
            self.at_integral_point(round, context)
        } else {
            self.at_fractional_point(round, &fractional, context)
        }
    }
}

/// Whether other workers wait for a node that has had a round. They find best-response cuts side by side once it is split,
/// and share them.
fn is_awaited(place: Place, context: &mut Context<'_>) -> bool {
    place.round > 0 && context.link.wants_split()
}

impl Rule<GameSearch> for BranchAndCut {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        place: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        if place.round == 0 {
            let is_on = context.problem.settings.intersection_cuts && !engine.trail.is_proving();
            self.separator.intersections_left = if is_on { MOST_INTERSECTION_CUTS } else { 0 };
            if context.challenge.is_none() {
                self.relaxation.borrow_mut().receive_cuts(context);
                self.exchange_rises(context);
            }
        }
        if self.relaxation.borrow().is_listed(&engine.trail) {
            return Ok(Outcome::Closed);
        }
        let (solved, trail) = (engine.propagate(Tier::Relaxation, context), &mut engine.trail);
        if place.round == 0 && !self.is_steered {
            let point = self.relaxation.borrow().point.clone().ok().flatten().filter(|_| solved.is_ok());
            self.pseudo_costs.record(trail, point.map(|point| point.bound));
        }
        let is_root = trail.level() <= usize::from(trail.is_proving());
        let bound = if solved.is_ok() { trail.lower_bound() } else { f64::INFINITY };
        let is_scored = self.relaxation.borrow().formulation.is_scored;
        let bound = match &self.relaxation.borrow().point {
            Ok(Some(point)) if solved.is_ok() => point.bound,
            _ => bound,
        };
        self.rounds.note_bound((place.round, is_root), is_scored.then_some(bound), trail.cutoff());
        solved?;
        if self.space.is_one_profile(trail.bounds()) {
            return Ok(Outcome::Pass);
        }
        let descents = |moves: &Moves| moves.descents.iter().map(Descent::work).sum::<u64>();
        let (before, outcome) = (descents(&self.moves), self.work_on(trail, place, context));
        // Each round also goes through the point, its rows and the known moves a few times.
        trail.work += descents(&self.moves) - before + (self.space.game.terms() + trail.rows().len()) as u64 / 2;
        let outcome = outcome.or_else(|trouble| splits::without_point(&self.space, trail.bounds(), trouble))?;
        let (point, formulation) =
            (self.relaxation.borrow().point.clone(), self.relaxation.borrow().formulation.clone());
        let (Outcome::Pass, Ok(Some(point))) = (&outcome, point) else { return Ok(outcome) };
        let may_try = context.problem.settings.strong_branching
            && (formulation.is_scored || formulation.regret.is_some())
            && !(self.is_steered || self.space.states_moves_in_totals() || trail.is_proving());
        let mut fractional = splits::fractional(&self.space, &point.values);
        // Rounding a quantity changes little while it is open whether there is any.
        let is_switch = |&it: &usize| self.space.bounds[it].1 - self.space.bounds[it].0 <= 1.0;
        if (may_try || self.space.states_moves_in_totals()) && fractional.iter().any(is_switch) {
            fractional.retain(is_switch);
        }
        strong::choose((&*self.relaxation, &mut self.pseudo_costs), (&point, &fractional), may_try, engine, context)
    }
}
