//! Looks for an equilibrium that is bad for the leader at one of its choices, by best responses from the bad equilibria
//! of earlier choices and from small changes to the worst so far.

use std::collections::VecDeque;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::dynamics::drawn;
use crate::equilibrium::core::{Context, Goal};
use crate::game::{PlayerId, Trouble};
use crate::response::Verdict;

/// So many equilibria of earlier choices are kept as starts.
const MOST_STARTS: usize = 12;
/// Best responses get this many rounds to come to rest.
const MOST_ROUNDS: usize = 6;
/// The search ends after this many changes in a row that lead to nothing worse, or after this much of the oracles' work.
const MOST_FAILURES: usize = 100;
const MOST_WORK: u64 = 300_000;

pub(crate) struct Spoiler {
    /// The latest is first.
    starts: VecDeque<Vec<f64>>,
    random: Xoshiro256PlusPlus,
}

impl Spoiler {
    pub(crate) fn new(seed: u64) -> Spoiler {
        Spoiler { starts: VecDeque::new(), random: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }

    pub(crate) fn remember(&mut self, equilibrium: Vec<f64>) {
        self.starts.truncate(MOST_STARTS - 1);
        self.starts.push_front(equilibrium);
    }

    /// The worst equilibrium that it finds at this one's choice. It stops at one that loses to the incumbent.
    pub(crate) fn worsen(&mut self, mut worst: Vec<f64>, context: &mut Context<'_>) -> Result<Vec<f64>, Trouble> {
        let (problem, game, started) = (context.problem, &context.problem.game, context.responder.work());
        let score = |profile: &[f64]| problem.exact_score(Goal::Equilibrium, profile).float();
        let (first_score, mut starts, mut failures) = (score(&worst), self.starts.clone(), 0);
        let mut worst_score = first_score;
        while worst_score <= context.cutoff()
            && failures < MOST_FAILURES
            && context.responder.work() - started < MOST_WORK
        {
            let mut start = starts.pop_front().unwrap_or_else(|| self.disturbed(&worst, context));
            game.leader_variables().iter().for_each(|id| start[id.index()] = worst[id.index()]);
            failures += 1;
            if let Some(rest) =
                self.come_to_rest(start, context)?.filter(|rest| *rest != worst && score(rest) > worst_score)
                && problem.keeps(&rest)
                && matches!(context.responder.judge(&rest, problem.allowance())?, Verdict::Stable(_))
            {
                (worst_score, worst, failures) = (score(&rest), rest, 0);
            }
        }
        if worst_score > first_score {
            self.remember(worst.clone());
        }
        Ok(worst)
    }

    fn disturbed(&mut self, profile: &[f64], context: &Context<'_>) -> Vec<f64> {
        let share = self.random.random_range(0.02..0.3);
        let pairs = profile.iter().zip(context.problem.game.variables());
        pairs
            .map(|(&held, it)| if self.random.random_bool(share) { drawn(it, &mut self.random) } else { held })
            .collect()
    }

    /// Lets the players respond in turn. `None` if they do not come to rest soon.
    fn come_to_rest(&mut self, mut profile: Vec<f64>, context: &mut Context<'_>) -> Result<Option<Vec<f64>>, Trouble> {
        let game = &context.problem.game;
        let mut players: Vec<PlayerId> = game.player_ids().take(game.followers().len()).collect();
        players.shuffle(&mut self.random);
        let mut content = 0;
        for &player in players.iter().cycle().take(MOST_ROUNDS * players.len()) {
            let strategy = match context.responder.improve(player, &profile) {
                Ok(Some(response)) => response.strategy,
                Ok(None) | Err(Trouble::Numerical(_)) => return Ok(None),
                Err(trouble) => return Err(trouble),
            };
            let stays = game.player(player).variables.iter().zip(&strategy).all(|(id, &it)| profile[id.index()] == it);
            game.play(player, &strategy, &mut profile);
            content = if stays { content + 1 } else { 1 };
            if content == players.len() {
                return Ok(Some(profile));
            }
        }
        Ok(None)
    }
}
