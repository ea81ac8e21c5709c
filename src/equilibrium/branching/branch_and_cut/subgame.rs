//! The game in the continuous variables that is left once the integers have a point's values.
//!
//! Its equilibrium plays the part of the subproblem's optimum in outer approximation (Duran and Grossmann). Each player's
//! strategy there gives a best-response cut with no oracle call, and in a monotone game these cuts together leave nothing
//! else with the same integers. Cuts from responses to the LP's points would only creep towards it, and branching on the
//! optimality conditions would go through their faces one by one.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::engine::{Child, Outcome, Trail};
use crate::equilibrium::branching::enumeration::confinement;
use crate::equilibrium::branching::splits;
use crate::equilibrium::core::{Context, Identity, Offer, Space};
use crate::equilibrium::propagators::lp::responses::{self, Response};
use crate::game::Trouble;
use crate::response::{Breach, joint, refine};

/// So many subgames are remembered.
const MOST_SUBGAMES: usize = 256;

/// The subgames that have led to nothing take at most this share of the tree's work.
const WASTED_SHARE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Subgames {
    /// By their integer values; `None` if no equilibrium was found.
    solved: FxHashMap<Identity, Option<Subgame>>,
    /// How many of them have led to nothing so far.
    fruitless: u64,
}

pub(super) struct Subgame {
    /// No player gains there by a small move in its continuous variables.
    equilibrium: Vec<f64>,
    /// The best responses that gain at that profile, once the verifier has seen it.
    deviations: Option<Vec<Response>>,
    has_paid: bool,
}

impl Subgames {
    /// The subgame with the profile's integer values, unless it has no equilibrium that is found or is not worth solving.
    pub(super) fn solve(
        &mut self,
        profile: &[f64],
        trail: &mut Trail,
        context: &mut Context<'_>,
    ) -> Result<Option<&mut Subgame>, Trouble> {
        let (game, identity) = (&*context.problem.centred, context.problem.identity(profile));
        let wasted_work = self.fruitless * joint::work(game);
        if !self.solved.contains_key(&identity) && wasted_work as f64 <= WASTED_SHARE * trail.work as f64 {
            if self.solved.len() == MOST_SUBGAMES {
                self.solved.clear();
            }
            (self.fruitless, trail.work) = (self.fruitless + 1, trail.work + joint::work(game));
            let found = joint::settle(game, profile, context.responder.solver(), context.halt)?;
            // The point's integers may break a row that the LP only relaxes, and a cut needs a strategy that can be played.
            let found = found.filter(|equilibrium| Breach::find(game, equilibrium).is_none());
            let subgame = found.map(|equilibrium| Subgame { equilibrium, deviations: None, has_paid: false });
            self.solved.insert(identity.clone(), subgame);
        }
        Ok(self.solved.get_mut(&identity).and_then(Option::as_mut))
    }

    /// Takes note that the subgame with these integer values has led to a cut, a split or a better equilibrium.
    pub(super) fn note_use(&mut self, identity: &Identity) {
        if let Some(Some(subgame)) = self.solved.get_mut(identity) {
            self.fruitless -= u64::from(!std::mem::replace(&mut subgame.has_paid, true));
        }
    }
}

impl Subgame {
    /// Each player's part of its equilibrium.
    pub(super) fn strategies(&self, space: &Space) -> Vec<Response> {
        let strategy = |id| space.game.player(id).variables.iter().map(|it| self.equilibrium[it.index()]).collect();
        space.players.iter().map(|&id| (id, strategy(id))).collect()
    }

    /// The best responses that gain at its equilibrium. The first call offers that profile, unless its score is too high.
    pub(super) fn deviations(&mut self, space: &Space, context: &mut Context<'_>) -> Result<&[Response], Trouble> {
        if self.deviations.is_none() && !context.is_beaten(&self.equilibrium) {
            let deviations = match context.offer_tidied(&self.equilibrium)? {
                Offer::Unstable(deviations) => deviations,
                Offer::Taken | Offer::Infeasible => Vec::new(),
            };
            self.deviations = Some(responses::of_deviations(space, deviations, &self.equilibrium, context)?);
        }
        Ok(self.deviations.as_deref().unwrap_or_default())
    }

    /// Splits its integer values off, and confines them to what the game's monotone parts allow, if that cuts the point off.
    pub(super) fn confined(
        &self,
        space: &Space,
        trail: &Trail,
        point: &[f64],
        context: &mut Context<'_>,
    ) -> Result<Option<Outcome>, Trouble> {
        let (game, monotone) = (&context.problem.centred, context.problem.monotone(context.halt)?);
        let cutting_rows = |centre: &[f64]| {
            Some(confinement(space, &monotone, centre)).filter(|rows| rows.iter().any(|row| row.cuts_off(point)))
        };
        if cutting_rows(&self.equilibrium).is_none() {
            return Ok(None);
        }
        // The rows hold only around a point that is exact, and feasible.
        let exact = refine::exact_stationary_point(game, &self.equilibrium, context.responder.solver())?;
        let exact = exact.filter(|exact| Breach::find(game, exact).is_none());
        let Some(rows) = exact.as_deref().and_then(cutting_rows) else { return Ok(None) };
        let steps = rows.into_iter().map(|row| space.step_of(Arc::new(row)));
        let within = Child { is_spatial: true, ..Child::of(steps.collect()) };
        Ok(Some(splits::at_and_apart_from(space, trail.bounds(), &self.equilibrium, within)))
    }
}
