//! The records that a certificate needs beside the tree's: a feasible profile, and each equilibrium with one tree for
//! each player that shows it to be content.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::core::{Context, DISAGREEMENT, GameTree, Goal, Link, Node, Problem, Space, Subject};
use super::{plan, strategy};
use crate::certificate::{Model, Title};
use crate::game::interval::{self, Interval};
use crate::game::{PlayerId, Question, Trouble};

/// The trees of so many players are kept from one equilibrium to the next.
const KEPT_TREES: usize = 32;

pub(super) struct Prover {
    pub(super) model: Arc<Model>,
    trees: FxHashMap<PlayerId, GameTree>,
    has_shown_feasible: bool,
}

/// The link of a player's tree, which hears nothing.
struct Apart;

impl Link for Apart {}

impl Prover {
    pub(super) fn new(Problem { game, settings, .. }: &Problem) -> Prover {
        let model = Arc::new(Model::new(game, settings.question, settings.epsilon));
        Prover { model, trees: FxHashMap::default(), has_shown_feasible: false }
    }

    /// Proves what the lease has found. Equilibria that it has improved on are dropped.
    pub(super) fn prove(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        let (problem, mut found) = (context.problem, std::mem::take(&mut context.explored.found));
        let best = found.iter().map(|it| problem.score(it)).fold(f64::INFINITY, f64::min);
        found.retain(|it| problem.settings.question == Question::All || problem.score(it) == best);
        let integers = |profile: &[f64]| profile.iter().map(|&value| value as i64).collect::<Vec<i64>>();
        for profile in found.iter().map(|equilibrium| equilibrium.profile()) {
            let mut steps = String::new();
            for player in problem.game.player_ids() {
                self.prove_content(player, (profile, &integers(profile)), &mut steps, context)?;
            }
            Title::Equilibrium(integers(profile)).write_record(&steps, &mut context.explored.proof);
        }
        if let Some(witness) = context.explored.witness.as_ref().filter(|_| !self.has_shown_feasible) {
            Title::Feasible(integers(witness)).write_record("", &mut context.explored.proof);
            self.has_shown_feasible = true;
        }
        context.explored.found = found;
        Ok(())
    }

    fn prove_content(
        &mut self,
        id: PlayerId,
        (profile, integers): (&[f64], &[i64]),
        steps: &mut String,
        context: &mut Context<'_>,
    ) -> Result<(), Trouble> {
        let (problem, halt, mut link) = (context.problem, context.halt, Apart);
        let (game, player) = (&problem.game, problem.game.player(id));
        let mut tree = match self.trees.remove(&id) {
            Some(tree) => tree,
            None => {
                let space = Space::new(problem, Subject::Response(id));
                let strategy = strategy::first(problem, &space);
                plan::tree(problem, space, (strategy, u64::MAX), Some(self.model.clone()), halt)?
            }
        };
        let mut inner = Context::new(problem, Goal::Feasibility, halt, (&mut *context.responder, &mut link));
        let allowed = problem.settings.epsilon + player.regret_tolerance;
        let gain =
            player.cost_step.as_ref().map_or(allowed, |step| ((allowed / step.float()).floor() + 0.75) * step.float());
        inner.challenge = Some(player.own_cost.value(profile) - gain);
        let around = interval::game_box(game);
        let range = |(variable, &value): (_, &f64)| {
            if game.owner(variable) == id { around[variable.index()] } else { (value, value) }
        };
        let bounds: Vec<Interval> = game.variable_ids().zip(profile).map(range).collect();
        tree.log.iter().for_each(|log| log.borrow_mut().challenge(integers));
        tree.enter(&Node::of_box((0, 0), f64::NEG_INFINITY, Goal::Equilibrium, &bounds, &around), &mut inner)?;
        while !tree.search.is_done() {
            tree.visit(&mut inner)?;
            if !inner.explored.unresolved.is_empty() {
                return Err(Trouble::Numerical(DISAGREEMENT.to_owned()));
            }
        }
        let counters = inner.explored.counters;
        context.explored.counters += counters;
        tree.log.iter().for_each(|log| steps.push_str(log.borrow().steps()));
        if self.trees.len() < KEPT_TREES {
            self.trees.insert(id, tree);
        }
        Ok(())
    }
}
