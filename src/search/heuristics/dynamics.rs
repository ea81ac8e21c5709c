//! Best-response dynamics: the players take turns to improve, until nobody wants to or a profile comes back.

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::FxHashSet;

use crate::game::tolerance::search::SETTLED;
use crate::game::{Allowance, Game, PlayerId, Question, Trouble};
use crate::search::context::{Context, Offer};
use crate::search::node::mix;

/// A run ends after this many sweeps in which an integer changed.
const MOST_SWEEPS: usize = 40;

/// Continuous values may take this many sweeps to settle.
const MOST_SETTLING_SWEEPS: usize = 5_000;

/// Settling is given up if this many sweeps bring no smaller step.
const STALLED_SWEEPS: usize = 30;

#[derive(Default)]
pub(super) struct Dynamics {
    runs: u64,
    has_rested: bool,
    /// The best equilibrium found here, which later runs disturb in search of a better one.
    best: Option<Vec<f64>>,
}

/// What a sweep changed.
#[derive(Default)]
struct Change {
    is_integer: bool,
    /// The largest step of a continuous variable, as a share of its size.
    step: f64,
}

impl Dynamics {
    /// Whether a run has ever ended other than in a cycle.
    pub(super) fn has_rested(&self) -> bool {
        self.has_rested
    }

    /// One run, from the point if there is one. Adds its oracle calls to `calls`.
    pub(super) fn run(
        &mut self,
        start: Option<Vec<f64>>,
        context: &mut Context<'_>,
        random: &mut impl Rng,
        calls: &mut u64,
    ) -> Result<(), Trouble> {
        let game = &context.problem.game;
        let mut profile =
            start.filter(|_| self.runs.is_multiple_of(2)).unwrap_or_else(|| self.fresh_start(game, random));
        self.runs += 1;
        let mut order: Vec<PlayerId> = game.player_ids().collect();

        let is_closest =
            matches!(context.problem.settings.question, Question::ClosestAbsolute | Question::ClosestRelative);
        let (mut seen, mut smallest) = (FxHashSet::default(), (f64::INFINITY, 0));
        for sweep in 0..MOST_SETTLING_SWEEPS {
            if smallest.0.is_infinite() {
                order.shuffle(random);
            }
            let change = sweep_players(&mut profile, &order, sweep == 0, context)?;
            *calls += order.len() as u64;
            if change.is_integer || change.step < smallest.0 {
                smallest = (if change.is_integer { f64::INFINITY } else { change.step }, sweep);
            }
            let cycles = change.is_integer && (!seen.insert(fingerprint(&profile)) || seen.len() > MOST_SWEEPS);
            let rests = !change.is_integer
                && (change.step <= SETTLED || sweep > smallest.1 + STALLED_SWEEPS || sweep + 1 == MOST_SETTLING_SWEEPS);
            if rests || (is_closest && change.is_integer) {
                let before = context.incumbent;
                match context.offer_tidied(&profile)? {
                    Offer::Taken if context.incumbent < before => self.best = Some(profile.clone()),
                    // The quick responses have missed something.
                    Offer::Unstable(deviations)
                        if seen.len() < MOST_SWEEPS && seen.insert(mix(fingerprint(&profile), 0)) =>
                    {
                        game.play(deviations[0].player, &deviations[0].strategy, &mut profile);
                        continue;
                    }
                    _ => {}
                }
            }
            if rests || cycles {
                self.has_rested |= rests;
                break;
            }
        }
        Ok(())
    }

    /// First the values nearest to zero; then a random profile, or the best one with some values drawn anew.
    fn fresh_start(&self, game: &Game, random: &mut impl Rng) -> Vec<f64> {
        let origin = || {
            game.variables()
                .iter()
                .map(|variable| 0.0_f64.clamp(variable.lower.float(), variable.upper.float()))
                .collect()
        };
        let (mut profile, share): (Vec<f64>, f64) = match &self.best {
            _ if self.runs == 0 => return origin(),
            Some(best) if !self.runs.is_multiple_of(4) => (best.clone(), random.random_range(0.02..0.3)),
            _ => (origin(), random.random_range(0.2..1.0)),
        };
        for (value, variable) in profile.iter_mut().zip(game.variables()) {
            if random.random_bool(share) {
                let (lower, upper) = (variable.lower.float(), variable.upper.float());
                let drawn = lower + random.random::<f64>() * (upper - lower + f64::from(variable.integer));
                *value = if variable.integer { drawn.floor() } else { drawn }.min(upper);
            }
        }
        profile
    }
}

/// Lets each player respond once. In the first sweep all must, because the start need not be feasible.
fn sweep_players(
    profile: &mut [f64],
    order: &[PlayerId],
    is_first: bool,
    context: &mut Context<'_>,
) -> Result<Change, Trouble> {
    let (game, allowance) = (&context.problem.game, Allowance::of(&context.problem.settings));
    let mut change = Change { is_integer: is_first, step: 0.0 };
    for &id in order {
        context.halt.check()?;
        let Some(response) = context.responder.improve(id, profile)? else { continue };
        let player = game.player(id);
        if !is_first && allowance != Allowance::NONE && player.rows.iter().all(|&row| game.row(row).holds(profile)) {
            let gain = player.own_cost.value(profile) - response.own_cost;
            if gain <= allowance.regret(player.cost.value(profile) - gain) {
                continue;
            }
        }
        for (&variable, value) in player.variables.iter().zip(&response.strategy) {
            let (held, variable) = (profile[variable.index()], game.variable(variable));
            if variable.integer {
                change.is_integer |= held != *value;
            } else if held != *value {
                change.step = change.step.max((held - value).abs() / held.abs().max(variable.reach().min(1.0)));
            }
        }
        game.play(id, &response.strategy, profile);
    }
    Ok(change)
}

pub(super) fn fingerprint(profile: &[f64]) -> u64 {
    mix(
        profile
            .iter()
            .fold(0, |hash: u64, value| (hash.rotate_left(23) ^ value.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15)),
        0,
    )
}
