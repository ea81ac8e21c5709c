//! What an engine works with, and where it leaves what it finds.

use super::{Explored, GlobalCut, Goal, Link, Node, Problem, rounding};
use crate::game::tolerance::search::NEARNESS;
use crate::game::{Halt, Number, Question, Trouble};
use crate::response::{Breach, Deviation, Nearest, Responder, Verdict, joint};

/// One way to search nodes. A worker keeps its engine between leases.
pub(super) trait Engine {
    /// Works on one node until it is closed or split. The children cover all that is wanted in it and not yet found.
    fn process(&mut self, node: &Node, context: &mut Context<'_>) -> Result<Outcome, Trouble>;
    /// A rough count of the work on the last node, of which the heuristics get a share.
    fn effort(&self) -> u64;
}

pub(super) enum Outcome {
    Closed,
    /// The children, the most promising one first.
    Split(Vec<Node>),
    /// No valid cut or branch is left, for this reason. Nothing wanted inside has a score below the bound.
    Stuck {
        reason: &'static str,
        bound: f64,
    },
}

pub(super) struct Context<'a> {
    pub(super) problem: &'a Problem,
    pub(super) goal: Goal,
    pub(super) halt: &'a Halt,
    pub(super) responder: &'a mut Responder,
    pub(super) link: &'a mut dyn Link,
    pub(super) explored: Explored,
    /// The best score known to anyone.
    pub(super) incumbent: f64,
    /// A point from the tree at which the heuristics may start.
    pub(super) suggestion: Option<Vec<f64>>,
}

/// What became of a profile that was offered.
pub(super) enum Offer {
    Infeasible,
    Unstable(Vec<Deviation>),
    /// It is of the kind wanted, and has been recorded unless a better one is known.
    Taken,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        goal: Goal,
        halt: &'a Halt,
        (responder, link): (&'a mut Responder, &'a mut dyn Link),
    ) -> Context<'a> {
        let incumbent = link.incumbent();
        Context { problem, goal, halt, responder, link, explored: Explored::default(), incumbent, suggestion: None }
    }

    pub(super) fn finish(mut self) -> Explored {
        self.explored.counters += self.responder.take_counters();
        self.explored
    }

    /// Takes in what heuristics on another thread have found.
    pub(super) fn absorb(&mut self, other: Explored) {
        self.incumbent = other.found.iter().map(|found| self.problem.score(found)).fold(self.incumbent, f64::min);
        self.explored.found.extend(other.found);
        self.explored.witness = self.explored.witness.take().or(other.witness);
        Nearest::keep_nearer(&mut self.explored.nearest, other.nearest);
        self.explored.counters += other.counters;
    }

    /// Passes on the profile of least regret, if the verifier has met a new one.
    pub(super) fn note_nearest(&mut self) {
        if let Some(nearest) = self.responder.take_nearest() {
            self.link.bulletin().iter().for_each(|bulletin| bulletin.post_nearest(&nearest));
            Nearest::keep_nearer(&mut self.explored.nearest, Some(nearest));
        }
    }

    /// Nothing with a score above this is wanted.
    pub(super) fn cutoff(&self) -> f64 {
        self.problem.cutoff(self.goal, self.incumbent)
    }

    pub(super) fn is_answered(&self) -> bool {
        self.cutoff() == f64::NEG_INFINITY
    }

    /// Verifies a rounded profile, and records it if it is wanted.
    pub(super) fn offer(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        let (problem, goal) = (self.problem, self.goal);
        if goal != Goal::Equilibrium {
            if Breach::find(&problem.centred, &problem.centred.as_printed(profile)).is_some() {
                return Ok(Offer::Infeasible);
            }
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
        let offer = match self.responder.judge(profile, self.problem.allowance())? {
            Verdict::Infeasible(_) => return Ok(Offer::Infeasible),
            Verdict::Unstable(deviations) => Offer::Unstable(deviations),
            Verdict::Stable(equilibrium) => {
                let score = self.problem.score(&equilibrium);
                if problem.may_beat(goal, score, self.incumbent) || problem.settings.question == Question::All {
                    // With a certificate it counts only beside its record.
                    if score < self.incumbent && problem.settings.certificate.is_none() {
                        self.link.bulletin().iter().for_each(|bulletin| bulletin.post_equilibrium(score, &equilibrium));
                    }
                    self.incumbent = score;
                    self.explored.found.push(equilibrium);
                }
                Offer::Taken
            }
        };
        self.note_nearest();
        self.explored.witness.get_or_insert_with(|| profile.to_vec());
        Ok(offer)
    }

    /// Offers the profile without the noise in its last digits, and as it stands if that is not taken.
    pub(super) fn offer_tidied(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        if let Some(tidied) = rounding::tidy(&self.problem.centred, profile, NEARNESS)
            && matches!(self.offer(&tidied)?, Offer::Taken)
        {
            return Ok(Offer::Taken);
        }
        self.offer_repaired(profile)
    }

    /// Offers the profile, and one next to it if only noise makes it infeasible.
    fn offer_repaired(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        match self.offer(profile)? {
            Offer::Infeasible => {
                rounding::repair(&self.problem.centred, profile).map_or(Ok(Offer::Infeasible), |it| self.offer(&it))
            }
            offer => Ok(offer),
        }
    }

    /// Offers the profile with all its continuous values solved for together, starting from its own.
    pub(super) fn offer_settled(&mut self, profile: &[f64]) -> Result<(), Trouble> {
        match joint::settle(&self.problem.game, profile, self.halt)? {
            Some(settled) => self.offer_tidied(&settled).map(drop),
            None => Ok(()),
        }
    }

    /// As `offer_tidied`. If only the last digits keep players from being content, their own responses are offered too.
    pub(super) fn offer_polished(&mut self, profile: &[f64]) -> Result<Offer, Trouble> {
        let offer = self.offer_tidied(profile)?;
        if let Offer::Unstable(deviations) = &offer {
            let mut polished = profile.to_vec();
            deviations
                .iter()
                .for_each(|deviation| self.problem.game.play(deviation.player, &deviation.strategy, &mut polished));
            if rounding::are_alike(&self.problem.game, profile, &polished)
                && matches!(self.offer_repaired(&polished)?, Offer::Taken)
            {
                return Ok(Offer::Taken);
            }
        }
        Ok(offer)
    }

    pub(super) fn wants_suggestion(&self) -> bool {
        self.suggestion.is_none()
    }

    pub(super) fn suggest(&mut self, point: &[f64]) {
        self.suggestion.get_or_insert_with(|| point.to_vec());
    }

    pub(super) fn share(&mut self, cut: GlobalCut) {
        self.explored.cuts.push(cut);
    }
}
