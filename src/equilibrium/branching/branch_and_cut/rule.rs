//! One round on a node: solve the relaxation, and cut its point off or split.

use super::{BranchAndCut, Round};
use crate::engine::branching::strong;
use crate::engine::relaxation::Point;
use crate::engine::relaxation::rounds::NodeKind;
use crate::engine::{Engine, Failure, Outcome, Place, Rule, Tier, Trail};
use crate::equilibrium::branching::splits;
use crate::equilibrium::core::{Context, GameSearch, Lesson};
use crate::equilibrium::propagators::lp::Descent;
use crate::game::Trouble;
use crate::model;

/// Intersection cuts of higher rank lose depth and accuracy, so a node gets this many.
const MOST_INTERSECTION_CUTS: usize = 2;

impl Rule<GameSearch> for BranchAndCut {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        place: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let shares = context.challenge.is_none() && context.link.has_peers();
        if shares {
            self.take_lessons(context);
        }
        let outcome = self.round(engine, place, context);
        let (rises, payoffs) = (self.pseudo_costs.news.drain(..), self.rounds.news.drain(..));
        context.explored.lessons.extend(rises.map(Lesson::Rise).chain(payoffs.map(Lesson::Round)).filter(|_| shares));
        outcome
    }
}

impl BranchAndCut {
    fn round(
        &mut self,
        engine: &mut Engine<GameSearch>,
        place: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        if place.round == 0 {
            self.begin_node(&engine.trail, context);
        }
        if self.relaxation.borrow().is_listed(&engine.trail) {
            return Ok(Outcome::Closed);
        }
        let (solved, trail) = (engine.propagate(Tier::Relaxation, context), &mut engine.trail);
        if let Err(Failure::Trouble(trouble)) = solved {
            return Err(trouble.into());
        }
        let kind = match trail.level() <= usize::from(trail.is_proving()) {
            true if context.link.wants_split() => NodeKind::AwaitedRoot,
            true => NodeKind::Root,
            false => NodeKind::BelowRoot,
        };
        self.note_bound(trail, (place.round, kind), solved.is_ok());
        solved?;
        if self.space.is_one_profile(trail.bounds()) {
            return Ok(Outcome::Pass);
        }
        let (before, outcome) = (self.descent_work(), self.work_on(trail, place, context));
        // Each round also goes through the point, its rows and the known moves a few times.
        trail.work += self.descent_work() - before + (self.space.game.terms() + trail.rows().len()) as u64 / 2;
        let outcome = outcome.or_else(|trouble| splits::without_point(&self.space, trail.bounds(), trouble))?;
        let point = self.relaxation.borrow().point.clone();
        match (outcome, point) {
            (Outcome::Pass, Ok(Some(point))) => self.split_on_variable(&point, engine, context),
            (outcome, _) => Ok(outcome),
        }
    }

    fn take_lessons(&mut self, context: &mut Context<'_>) {
        for lesson in context.link.new_lessons() {
            match lesson {
                Lesson::Rise(rise) => self.pseudo_costs.count(rise),
                Lesson::Round(payoff) => self.rounds.count(payoff),
                Lesson::Clause(_) => {}
            }
        }
    }

    /// Takes in the other workers' cuts.
    fn begin_node(&mut self, trail: &Trail, context: &mut Context<'_>) {
        // An intersection cut needs a basis.
        let has_basis = !self.relaxation.borrow().is_first_order;
        let is_on = context.problem.settings.intersection_cuts && has_basis && !trail.is_proving();
        self.separator.intersections_left = if is_on { MOST_INTERSECTION_CUTS } else { 0 };
        if context.challenge.is_none() {
            self.relaxation.borrow_mut().receive_cuts(context);
        }
    }

    /// Learns what the last branching or round of cuts has done to the bound.
    fn note_bound(&mut self, trail: &Trail, (round, kind): (usize, NodeKind), is_open: bool) {
        let relaxation = self.relaxation.borrow();
        let bound =
            relaxation.point.as_ref().ok().and_then(Option::as_ref).filter(|_| is_open).map(|point| point.bound);
        if round == 0 && !self.is_steered {
            self.pseudo_costs.record(trail, bound);
        }
        let bound = bound.unwrap_or(if is_open { trail.lower_bound() } else { f64::INFINITY });
        self.rounds.note_bound((round, kind), relaxation.formulation.is_scored.then_some(bound), trail.cutoff());
    }

    fn descent_work(&self) -> u64 {
        self.moves.descents.iter().map(Descent::work).sum()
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

    /// Splits on one of the point's fractional variables.
    fn split_on_variable(
        &mut self,
        point: &Point,
        engine: &mut Engine<GameSearch>,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let formulation = self.relaxation.borrow().formulation.clone();
        let may_try = context.problem.settings.strong_branching
            && point.is_exact
            && (formulation.is_scored || formulation.regret.is_some())
            && !(self.is_steered || self.space.states_moves_in_totals() || engine.trail.is_proving());
        let mut fractional = splits::fractional(&self.space, &point.values);
        // Rounding a quantity changes little while it is open whether there is any.
        let is_switch = |&it: &usize| self.space.bounds[it].1 - self.space.bounds[it].0 <= 1.0;
        if (may_try || self.space.states_moves_in_totals()) && fractional.iter().any(is_switch) {
            fractional.retain(is_switch);
        }
        strong::choose((&*self.relaxation, &mut self.pseudo_costs), (point, &fractional), may_try, engine, context)
    }
}
