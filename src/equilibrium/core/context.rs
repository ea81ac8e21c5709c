//! What a search works with, and where it leaves what it finds.

use super::{Explored, GlobalCut, Goal, Lesson, Link, Problem, rounding};
use crate::engine::{Clause, Host, Supervision};
use crate::game::tolerance::search::{FILTER_NEARNESS, NEARNESS};
use crate::game::{Halt, Number, PlayerId, Question, Trouble, VarId};
use crate::response::refine::{self, Polished};
use crate::response::{Breach, Deviation, Equilibrium, Extent, Nearest, Proof, Responder, Verdict, joint};

pub(crate) struct Context<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) goal: Goal,
    pub(crate) halt: &'a Halt,
    pub(crate) responder: &'a mut Responder,
    pub(crate) link: &'a mut dyn Link,
    pub(crate) explored: Explored,
    /// The best score known to anyone.
    pub(crate) incumbent: f64,
    /// A point from the tree at which the heuristics may start.
    pub(crate) suggestion: Option<Vec<f64>>,
    /// Moves that have shown a profile to be no equilibrium, for a propagator to learn.
    pub(crate) deviations: Vec<(PlayerId, Vec<(VarId, f64)>)>,
    /// In the search for a better response, the cost that it must beat.
    pub(crate) challenge: Option<f64>,
    /// For a pessimistic leader: equilibria whose choices have yet to be valued. The tree counts those choices as done.
    pub(crate) unvalued: Vec<Vec<f64>>,
    /// The last such equilibrium, valued or not, whose choice the tree is to split off.
    pub(crate) done_choice: Option<Vec<f64>>,
}

/// The engine's host for the search among profiles.
pub(crate) struct GameSearch;

impl Host for GameSearch {
    type Context<'a> = Context<'a>;
}

impl Supervision for Context<'_> {
    fn halt(&self) -> &Halt {
        self.halt
    }

    fn incumbent(&self) -> f64 {
        self.incumbent
    }

    fn cutoff(&self) -> f64 {
        Context::cutoff(self)
    }

    fn share_clause(&mut self, clause: &Clause) {
        if self.link.has_peers() {
            self.explored.lessons.push(Lesson::Clause(clause.clone()));
        }
    }
}

/// What became of a profile that was offered.
pub(crate) enum Offer {
    /// Also for an equilibrium that a filter refuses.
    Infeasible,
    Unstable(Vec<Deviation>),
    /// It is of the kind wanted, and has been recorded unless a better one is known.
    Taken,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        goal: Goal,
        halt: &'a Halt,
        (responder, link): (&'a mut Responder, &'a mut dyn Link),
    ) -> Context<'a> {
        let incumbent = link.incumbent();
        let (explored, deviations) = (Explored::default(), Vec::new());
        Context {
            problem,
            goal,
            halt,
            responder,
            link,
            explored,
            incumbent,
            suggestion: None,
            deviations,
            challenge: None,
            unvalued: Vec::new(),
            done_choice: None,
        }
    }

    pub(crate) fn finish(mut self) -> Explored {
        self.explored.counters += self.responder.take_counters();
        self.explored
    }

    /// Takes in what heuristics on another thread have found.
    pub(crate) fn absorb(&mut self, other: Explored) {
        self.incumbent = other.found.iter().map(|found| self.problem.score(found)).fold(self.incumbent, f64::min);
        self.explored.found.extend(other.found);
        self.explored.witness = self.explored.witness.take().or(other.witness);
        Nearest::keep_nearer(&mut self.explored.nearest, other.nearest);
        self.explored.counters += other.counters;
    }

    /// Passes on the profile of least regret, if the verifier has met a new one.
    pub(crate) fn note_nearest(&mut self) {
        if let Some(nearest) = self.responder.take_nearest() {
            self.link.shared_incumbent().iter().for_each(|shared_incumbent| shared_incumbent.post_nearest(&nearest));
            Nearest::keep_nearer(&mut self.explored.nearest, Some(nearest));
        }
    }

    /// Nothing with a score above this is wanted.
    pub(crate) fn cutoff(&self) -> f64 {
        self.challenge.unwrap_or_else(|| self.problem.cutoff(self.goal, self.incumbent))
    }

    /// Whether an equilibrium is ranked, and the profile would be no better than the best one. Floats decide, so this may only save work.
    pub(crate) fn is_beaten(&self, profile: &[f64]) -> bool {
        let score = self.problem.ranking().filter(|_| self.goal == Goal::Equilibrium && self.incumbent.is_finite());
        score.is_some_and(|score| score.value(&self.problem.game.extended(profile)) > self.cutoff())
    }

    /// A guess at the work of a response from each player. A worker that has just joined has it from the first one.
    pub(crate) fn sweep_work(&self) -> u64 {
        self.responder.sweep_work().max(self.link.turn().sweep_work)
    }

    /// Whether a response from each player takes longer than a strategy's first turn.
    pub(crate) fn has_slow_oracles(&self) -> bool {
        self.sweep_work() > self.problem.settings.first_turn
    }

    pub(crate) fn is_answered(&self) -> bool {
        self.cutoff() == f64::NEG_INFINITY
    }

    /// Polishes and verifies a rounded profile, and records it if it is wanted.
    pub(crate) fn offer(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        self.offer_as(profile, Extent::Unexamined)
    }

    /// As `offer`, for a profile of which a listing knows more.
    pub(crate) fn offer_as(&mut self, profile: &[f64], extent: Extent) -> Result<Offer, Trouble> {
        let game = &self.problem.centred;
        if !rounding::is_nearly_feasible(game, profile) {
            return Ok(Offer::Infeasible);
        }
        match refine::polish(game, profile, self.responder.solver())? {
            Polished::Unchanged => self.record(profile, extent),
            Polished::Moved(polished) => self.record(&polished, extent),
            Polished::Impossible(_) => Ok(Offer::Infeasible),
        }
    }

    fn record(&mut self, profile: &[f64], extent: Extent) -> Result<Offer, Trouble> {
        let (problem, goal) = (self.problem, self.goal);
        if goal != Goal::Equilibrium {
            if self.challenge.is_some()
                || Breach::find(&problem.centred, &problem.centred.as_printed(profile)).is_some()
            {
                return Ok(Offer::Infeasible);
            }
            problem.confirm(profile)?;
            let exact =
                |profile: &[f64]| if goal == Goal::Optimum { problem.exact_score(goal, profile) } else { Number::ZERO };
            let score = exact(profile);
            let beats_witness = || self.explored.witness.as_ref().is_none_or(|held| score < exact(held));
            if score.float() < self.incumbent
                || (problem.may_beat(goal, score.float(), self.incumbent) && beats_witness())
            {
                (self.incumbent, self.explored.witness) = (score.float(), Some(profile.to_vec()));
            }
            return Ok(Offer::Taken);
        }
        // Once there is an equilibrium, no profile is wanted as the nearest, so the regrets of one that fails do not matter.
        let is_brief = self.incumbent.is_finite() && !problem.follows_paper();
        let proof = if is_brief { Proof::Stability } else { Proof::Contentment };
        let offer = match self.responder.judge_by(profile, self.problem.allowance(), proof)? {
            Verdict::Infeasible(_) => return Ok(Offer::Infeasible),
            Verdict::Unstable(deviations) => Offer::Unstable(deviations),
            Verdict::Stable(_) if !problem.keeps(profile) => Offer::Infeasible,
            Verdict::Stable(_) if problem.settings.pessimistic => {
                self.unvalued.push(profile.to_vec());
                self.done_choice = Some(profile.to_vec());
                Offer::Taken
            }
            Verdict::Stable(equilibrium) => {
                self.keep(equilibrium.with_extent(extent));
                Offer::Taken
            }
        };
        self.note_nearest();
        self.explored.witness.get_or_insert_with(|| profile.to_vec());
        Ok(offer)
    }

    /// Records an equilibrium that passes the filters, unless a better one is known.
    pub(crate) fn keep(&mut self, equilibrium: Equilibrium) {
        let (problem, score) = (self.problem, self.problem.score(&equilibrium));
        if problem.may_beat(self.goal, score, self.incumbent) || problem.settings.question == Question::All {
            // With a certificate it counts only beside its record.
            if score < self.incumbent && problem.settings.certificate.is_none() {
                self.link
                    .shared_incumbent()
                    .iter()
                    .for_each(|shared_incumbent| shared_incumbent.post_equilibrium(score, &equilibrium));
            }
            self.incumbent = score;
            self.explored.found.push(equilibrium);
        }
    }

    /// Offers the profile without the noise in its last digits, and as it stands if that is not taken.
    pub(crate) fn offer_tidied(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        if self.is_covered_inside_edge(profile)? {
            return Ok(Offer::Taken);
        }
        if let Some(tidied) = rounding::tidy(&self.problem.centred, profile, NEARNESS)
            && matches!(self.offer(&tidied)?, Offer::Taken)
        {
            return Ok(Offer::Taken);
        }
        self.offer(profile)
    }

    /// The tree widens a filter, and the regret that a leader may leave a player, so a ranking ends on the widened edge.
    /// This offers the short decimals next to such a profile, and returns whether they are taken and within the gap of it.
    fn is_covered_inside_edge(&mut self, profile: &[f64]) -> Result<bool, Trouble> {
        let (problem, goal) = (self.problem, self.goal);
        let has_edge = !problem.centred.selection().filters.is_empty() || problem.centred.leader().is_some();
        let tidied =
            (goal == Goal::Equilibrium && has_edge).then(|| rounding::tidy(&problem.centred, profile, FILTER_NEARNESS));
        let Some(tidied) = tidied.flatten() else { return Ok(false) };
        Ok(matches!(self.offer(&tidied)?, Offer::Taken)
            && (!problem.is_ranked(goal) || problem.exact_score(goal, profile).float() > self.cutoff()))
    }

    /// Offers the profile with all its continuous values solved for together, starting from its own.
    pub(crate) fn offer_settled(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        let settled = joint::settle(&self.problem.game, profile, self.responder.solver(), self.halt)?;
        settled.map_or(Ok(Offer::Infeasible), |settled| self.offer_tidied(&settled))
    }

    /// As `offer_tidied`. If only the last digits keep players from being content, their own responses are offered too.
    pub(crate) fn offer_with_responses(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        let offer = self.offer_tidied(profile)?;
        if let Offer::Unstable(deviations) = &offer {
            let mut polished = profile.to_vec();
            deviations
                .iter()
                .for_each(|deviation| self.problem.game.play(deviation.player, &deviation.strategy, &mut polished));
            if rounding::are_alike(&self.problem.game, profile, &polished)
                && matches!(self.offer(&polished)?, Offer::Taken)
            {
                return Ok(Offer::Taken);
            }
        }
        Ok(offer)
    }

    pub(crate) fn wants_suggestion(&self) -> bool {
        self.suggestion.is_none()
    }

    pub(crate) fn suggest(&mut self, point: &[f64]) {
        self.suggestion.get_or_insert_with(|| point.to_vec());
    }

    pub(crate) fn share(&mut self, cut: GlobalCut) {
        self.explored.cuts.push(cut);
    }
}
