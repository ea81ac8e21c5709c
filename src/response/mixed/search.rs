//! The loop that grows the sample.
//!
//! An equilibrium of the sampled game is one of the full game unless some player has a better response, and that is not
//! in the sample yet. So the loop ends if finitely many strategies can be best responses. With curved continuous costs
//! the samples close in on an equilibrium until the regrets are within the tolerance.

use rustc_hash::FxHashMap;

use super::basis::add;
use super::expectation::facing;
use super::path::Ending;
use super::sample::Sample;
use super::subgame::Subgame;
use super::tracer::Tracer;
use super::verifier::{Belief, is_played};
use super::{MixedEquilibrium, Stop, Support};
use crate::game::{Allowance, Game, PlayerId, Trouble};
use crate::response::{Assessment, Deviation, Effort, Responder};

/// While warm paths succeed, a player whose regret is below this share of its rivals' mean waits a round. Where one
/// sample runs ahead of the others, the sampled game gets many equilibria, and warm paths lead back.
const LEAST_URGE: f64 = 0.9;

/// After this many equilibria that rounding alone keeps from being verified, more will not help.
const MOST_NEAR_MISSES: u32 = 32;

pub(super) struct Search<'a> {
    game: &'a Game,
    responder: &'a mut Responder,
    allowance: Allowance,
    sample: Sample<'a>,
    tracer: Tracer<'a>,
    /// Each variable's mean in the sampled game's equilibrium.
    means: Vec<f64>,
    /// Whether a mean that matters to the player has moved since it was last asked.
    is_due: Vec<bool>,
    /// Whether a warm path found the last equilibrium of the player's group.
    is_warm: Vec<bool>,
}

impl<'a> Search<'a> {
    /// The profile must be feasible.
    pub(super) fn new(
        game: &'a Game,
        profile: Vec<f64>,
        responder: &'a mut Responder,
        tracer: Tracer<'a>,
        allowance: Allowance,
    ) -> Search<'a> {
        let (sample, no) = (Sample::new(game, &profile), vec![false; game.players().len()]);
        Search { game, responder, allowance, sample, tracer, means: profile, is_due: no.clone(), is_warm: no }
    }

    pub(super) fn run(&mut self) -> Result<MixedEquilibrium, Stop> {
        let mut near_misses = 0;
        while near_misses < MOST_NEAR_MISSES {
            let supports = self.supports();
            let assessments = match MixedEquilibrium::verify(self.responder, supports, self.allowance)? {
                Ok(equilibrium) => return Ok(equilibrium),
                Err(assessments) => assessments,
            };
            let (mut discontent, mut has_grown) = (Vec::new(), false);
            for Assessment { best, .. } in assessments.into_iter().filter(|assessment| !assessment.is_content) {
                discontent.push(best.player);
                has_grown |= self.sample.add(best.player, best.strategy);
            }
            near_misses += u32::from(!has_grown);
            self.settle(&discontent, !has_grown)?;
            while let grown @ [_, ..] = &self.grow()?[..] {
                self.settle(grown, false)?;
            }
        }
        let cause = "the probabilities cannot be made precise enough for objectives of this size";
        Err(Trouble::Numerical(cause.to_owned()).into())
    }

    /// Returns the players whose sample has grown.
    fn grow(&mut self) -> Result<Vec<PlayerId>, Trouble> {
        let deviations = self.better_responses()?;
        let urges: FxHashMap<PlayerId, f64> = deviations.iter().map(|it| (it.player, self.urge(it))).collect();
        let mut grown = Vec::new();
        for Deviation { player, strategy, .. } in deviations {
            let rivals: Vec<f64> = self.sample.sources(player).filter_map(|it| urges.get(&it)).copied().collect();
            let can_wait = urges[&player] * (rivals.len() as f64) < LEAST_URGE * rivals.iter().sum::<f64>();
            if can_wait && self.is_warm[player.index()] {
                self.is_due[player.index()] = true;
            } else if self.sample.add(player, strategy) {
                grown.push(player);
            }
        }
        Ok(grown)
    }

    /// The quick responses of the players who are due and not content.
    fn better_responses(&mut self) -> Result<Vec<Deviation>, Trouble> {
        let (game, mut deviations) = (self.game, Vec::new());
        let supports = if game.has_terms() { self.supports() } else { Vec::new() };
        for id in game.player_ids() {
            if !std::mem::take(&mut self.is_due[id.index()]) {
                continue;
            }
            let played = self.tracer.probabilities(id).iter().position(|&chance| chance > 0.0).unwrap_or(0);
            let belief =
                Belief { means: &mut self.means, facing: facing(game, id, &supports, &self.responder.tools.halt)? };
            let played = [&self.sample.strategies(id)[played][..]];
            let assessment = self.responder.assess_worst(id, &played, belief, Effort::Quick, self.allowance)?;
            deviations.extend((!assessment.is_content).then_some(assessment.best));
        }
        Ok(deviations)
    }

    /// The regret, in a unit that makes players comparable.
    fn urge(&self, deviation: &Deviation) -> f64 {
        let cost = &self.game.player(deviation.player).own_cost;
        let of_terms = cost.linear.iter().filter(|term| self.game.term(term.0).is_some()).map(|term| term.1);
        let coefficients = cost.products.iter().map(|term| term.2).chain(of_terms);
        deviation.regret / coefficients.fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()))
    }

    /// Finds a new equilibrium for each group that has one of these players.
    fn settle(&mut self, players: &[PlayerId], is_shaken: bool) -> Result<(), Stop> {
        let mut is_settled = vec![false; self.game.players().len()];
        for &player in players {
            if is_settled[player.index()] {
                continue;
            }
            let subgame = Subgame::around(&self.sample, player);
            let is_polymatrix = self.sample.is_polymatrix(&subgame.players);
            let is_warm = is_polymatrix && !is_shaken && self.tracer.solve_warm(&subgame)? == Ending::Equilibrium;
            if !is_polymatrix {
                self.tracer.solve_logit(&self.sample, &subgame)?;
            } else if !is_warm {
                self.tracer.solve_cold(&subgame, is_shaken)?;
            }
            for id in subgame.players {
                is_settled[id.index()] = true;
                self.is_warm[id.index()] = is_warm;
                self.update_means(id);
            }
        }
        Ok(())
    }

    fn update_means(&mut self, id: PlayerId) {
        let strategies = self.sample.strategies(id);
        let mut means = vec![0.0; strategies[0].len()];
        for (strategy, &chance) in strategies.iter().zip(self.tracer.probabilities(id)) {
            add(&mut means, chance, strategy);
        }
        if self.game.has_terms() || !is_played(self.game, id, &means, &self.means) {
            self.game.play(id, &means, &mut self.means);
            self.sample.links(id).iter().for_each(|link| self.is_due[link.target.index()] = true);
        }
    }

    fn supports(&self) -> Vec<Support> {
        self.game.player_ids().map(|id| self.support(id)).collect()
    }

    /// The most probable strategy comes first.
    fn support(&self, id: PlayerId) -> Support {
        let all = self.tracer.probabilities(id).iter().zip(self.sample.strategies(id));
        let mut support: Support =
            all.filter(|(chance, _)| **chance > 0.0).map(|(chance, it)| (*chance, it.clone())).collect();
        support.sort_by(|a, b| b.0.total_cmp(&a.0));
        support
    }
}
