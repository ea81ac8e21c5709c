//! Best-response dynamics: the players take turns to improve, until nobody wants to or a profile comes back.
//!
//! Turns use quick responses, and only a profile at which those rest is verified. Continuous values that answer one
//! another are solved for together after each sweep.

use rand::Rng;
use rustc_hash::FxHashSet;

use super::influence::Influence;
use super::planner;
use super::walk::Walk;
use crate::equilibrium::core::{Context, Goal, Offer, rounding};
use crate::game::tolerance::search::SETTLED;
use crate::game::{Allowance, Game, PlayerId, Trouble, Variable};
use crate::response::joint;

/// Without a potential, a run ends when integers still change after this many responses for each player.
const MOST_TURNS: usize = 40;

/// Any run ends after this many sweeps.
const MOST_SWEEPS: usize = 5_000;

/// A run ends if a player still has no feasible strategy after this many sweeps.
const BLOCKED_SWEEPS: usize = 1;

/// Continuous values are given up if this many sweeps bring no smaller step.
const STALLED_SWEEPS: usize = 30;

/// A joint solution that is not an equilibrium for its integers is tried this often.
const MOST_JUMPS: usize = 2;

/// The verifier's deviations are followed this often in a run.
const MOST_REFUSALS: usize = 40;

/// A player who has moved this often of late, while no more than one in so many is due, has its rivals drawn anew.
const RESTLESS: (u32, usize) = (6, 8);
const RECENT_SWEEPS: usize = 32;

/// Without a potential, one sweep in this many follows each change as far as it goes.
const SWEEPS_PER_CHASE: usize = 4;

/// One in this many runs that cycle has its last profile judged, as a candidate for the nearest.
const JUDGED_EVERY: u64 = 4;

/// While no equilibrium is known, a profile is measured for the sake of a stopped run: first after this much of the
/// oracles' work, some hundredths of a second, and then whenever that work has grown by this factor.
const FIRST_SURVEY: u64 = 300_000;
const SURVEY_SPACING: u64 = 4;

pub(super) struct Dynamics {
    influence: Influence,
    runs: u64,
    has_rested: bool,
    /// Whether a run has tried the equilibrium of the game's relaxation.
    has_relaxed: bool,
    /// How many runs have ended with a player whom its rivals leave no strategy.
    blocked_runs: u64,
    /// A planner's feasible profile, once one has been sought.
    feasible: Option<Option<Vec<f64>>>,
    /// The best equilibrium that is known, which later runs disturb in search of a better one.
    best: Option<Vec<f64>>,
    /// The last fractional point that the tree has suggested.
    guide: Option<Vec<f64>>,
    /// The oracles' work after which the next profile is surveyed.
    next_survey: u64,
    /// The work that the oracles have not counted.
    pub(super) work: u64,
}

/// What a run has seen of its integers and of its continuous values.
#[derive(Default)]
struct Memory {
    assignments: FxHashSet<u64>,
    turns: usize,
    refusals: usize,
    /// Since the integers last changed: the joint solutions, the smallest step, and the sweeps since that.
    jumps: usize,
    smallest: Option<f64>,
    stalled: usize,
}

impl Dynamics {
    /// Only the first of many that run side by side should start at zero.
    pub(super) fn new(game: &Game, starts_at_zero: bool) -> Dynamics {
        let (influence, runs) = (Influence::of(game), if starts_at_zero { 0 } else { 2 });
        Dynamics {
            influence,
            runs,
            has_rested: false,
            has_relaxed: false,
            blocked_runs: 0,
            feasible: None,
            best: None,
            guide: None,
            next_survey: FIRST_SURVEY,
            work: 0,
        }
    }

    /// Takes note of a new best equilibrium.
    pub(super) fn follow(&mut self, best: &[f64]) {
        self.best = Some(best.to_vec());
    }

    /// Whether no run has ended but in a cycle, nor must.
    pub(super) fn only_cycles(&self) -> bool {
        !self.has_rested && !self.influence.has_potential
    }

    /// One run, from the point if there is one.
    pub(super) fn run(
        &mut self,
        start: Option<Vec<f64>>,
        context: &mut Context<'_>,
        random: &mut impl Rng,
    ) -> Result<(), Trouble> {
        let (game, settings) = (&*context.problem.game, &context.problem.settings);
        let profile = self.start(start, context, random)?;
        self.runs += 1;
        let is_closest = settings.question.is_closest();
        let mut walk = Walk::new(game, &self.influence, Allowance::of(settings), context.responder.position(profile));
        let mut memory = Memory::default();
        for sweep in 0..MOST_SWEEPS {
            if sweep.is_multiple_of(RECENT_SWEEPS) {
                walk.agenda.moves.fill(0);
            }
            let chases = sweep % SWEEPS_PER_CHASE == SWEEPS_PER_CHASE - 1 && !self.influence.has_potential;
            let asked = if chases { walk.chase(context.responder)? } else { walk.sweep(context.responder, random)? };
            let change = std::mem::take(&mut walk.agenda.change);
            tracing::trace!(run = self.runs, sweep, asked = asked.len(), ?change, "dynamics");
            if change.is_blocked && sweep >= BLOCKED_SWEEPS {
                self.blocked_runs += 1;
                break;
            }
            memory.note(change.is_integer, change.step, asked.len());
            // Where responses are dear, most of the way is gone in a single solve with the integers relaxed.
            if !self.has_relaxed && self.influence.is_smooth && context.responder.has_cut_short {
                (self.has_relaxed, self.work) = (true, self.work + joint::work(game));
                if let Some(relaxed) = joint::relaxed(game, context.halt)? {
                    walk.jump(&relaxed);
                    continue;
                }
            }
            if self.influence.is_smooth && !change.is_blocked && !walk.agenda.is_empty() && memory.jumps < MOST_JUMPS {
                (memory.jumps, self.work) = (memory.jumps + 1, self.work + joint::work(game));
                let (profile, solver) = (walk.position.profile(), context.responder.solver());
                if let Some(settled) = joint::settle(game, profile, solver, context.halt)? {
                    walk.jump(&rounding::tidy(game, &settled, SETTLED).unwrap_or(settled));
                }
            }
            let rests = walk.agenda.is_empty() || memory.stalled > STALLED_SWEEPS || sweep + 1 == MOST_SWEEPS;
            let cycles = !rests
                && change.is_integer
                && !self.influence.has_potential
                && memory.cycles(&mut walk, &asked, game, random);
            let awaits_slow_proof = rests && context.responder.has_cut_short && !context.responder.has_nearest();
            if (awaits_slow_proof || context.responder.work() > self.next_survey) && context.incumbent == f64::INFINITY
            {
                context.responder.survey(walk.position.profile())?;
                context.note_nearest();
                self.next_survey = self.next_survey.max(SURVEY_SPACING * context.responder.work());
            }
            let is_candidate = rests || (is_closest && change.is_integer) || (cycles && self.runs % JUDGED_EVERY == 1);
            if is_candidate && !context.is_beaten(walk.position.profile()) {
                match context.offer_tidied(walk.position.profile())? {
                    // The quick responses have missed something.
                    Offer::Unstable(deviations) if rests && memory.refusals < MOST_REFUSALS => {
                        walk.agenda.least_step = SETTLED;
                        for (place, deviation) in deviations.iter().enumerate() {
                            walk.agenda.adopt(&mut walk.position, deviation.player, &deviation.strategy, place > 0);
                        }
                        walk.agenda.wake_rows();
                        memory.refusals += 1;
                        if walk.agenda.change.is_integer
                            || (memory.refusals < MOST_JUMPS && memory.stalled <= STALLED_SWEEPS)
                        {
                            continue;
                        }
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

    /// Every other run starts from the tree's point, or from a random rounding of its last fractional one if it has no new one.
    fn start(
        &mut self,
        point: Option<Vec<f64>>,
        context: &mut Context<'_>,
        random: &mut impl Rng,
    ) -> Result<Vec<f64>, Trouble> {
        let variables = context.problem.game.variables();
        let is_fractional = |(&value, variable): (&f64, &Variable)| variable.integer && rounding::is_fractional(value);
        if point.as_ref().is_some_and(|point| point.iter().zip(variables).any(is_fractional)) {
            self.guide.clone_from(&point);
        }
        let round = |(&value, variable): (&f64, &Variable)| match variable.integer {
            true => (value + random.random::<f64>()).floor().min(variable.upper.float()),
            false => value,
        };
        let rounded = || self.guide.as_ref().map(|guide| guide.iter().zip(variables).map(round).collect());
        let start = self.runs.is_multiple_of(2).then(|| point.or_else(rounded)).flatten();
        start.map_or_else(|| self.fresh_start(context, random), Ok)
    }

    /// First the values nearest to zero; then a random profile, or the best one with some values drawn anew. Where
    /// those mostly leave a player no strategy, a feasible profile, from which the turns come in another order.
    fn fresh_start(&mut self, context: &mut Context<'_>, random: &mut impl Rng) -> Result<Vec<f64>, Trouble> {
        let game = &*context.problem.game;
        if self.blocked_runs > 0 && 2 * self.blocked_runs >= self.runs {
            if self.feasible.is_none() {
                self.work += joint::work(game);
                self.feasible = Some(planner::choice(Goal::Feasibility, context)?);
            }
            if let Some(Some(feasible)) = &self.feasible {
                return Ok(feasible.clone());
            }
        }
        let origin = || rounding::round(game, &vec![0.0; game.variables().len()]);
        let (mut profile, share): (Vec<f64>, f64) = match &self.best {
            _ if self.runs == 0 => return Ok(origin()),
            Some(best) if !self.runs.is_multiple_of(4) => (best.clone(), random.random_range(0.02..0.3)),
            _ => (origin(), random.random_range(0.2..1.0)),
        };
        for (value, variable) in profile.iter_mut().zip(game.variables()) {
            if random.random_bool(share) {
                *value = drawn(variable, random);
            }
        }
        Ok(profile)
    }
}

impl Memory {
    fn note(&mut self, is_integer: bool, step: f64, turns: usize) {
        self.turns += turns;
        if is_integer {
            (self.jumps, self.smallest, self.stalled) = (0, None, 0);
        } else if self.smallest.is_none_or(|smallest| step < smallest) {
            (self.smallest, self.stalled) = (Some(step), 0);
        } else {
            self.stalled += 1;
        }
    }

    /// Whether the run should end as a cycle. One among a few of many players is shaken instead, which keeps the rest.
    fn cycles(&mut self, walk: &mut Walk<'_>, asked: &[PlayerId], game: &Game, random: &mut impl Rng) -> bool {
        let is_local = RESTLESS.1 * walk.agenda.len() <= game.players().len();
        for &restless in asked.iter().filter(|_| is_local) {
            if walk.agenda.moves[restless.index()] >= RESTLESS.0 {
                walk.agenda.moves[restless.index()] = 0;
                for variable in game.player(restless).own_cost.variables().filter(|&it| game.term(it).is_none()) {
                    let value = drawn(game.variable(variable), random);
                    walk.agenda.set(&mut walk.position, variable, value, None);
                }
            }
        }
        walk.agenda.wake_rows();
        self.turns > MOST_TURNS * game.players().len()
            || (!is_local && !self.assignments.insert(walk.agenda.fingerprint))
    }
}

pub(super) fn drawn(variable: &Variable, random: &mut impl Rng) -> f64 {
    let (lower, upper) = (variable.lower.float(), variable.upper.float());
    let drawn = lower + random.random::<f64>() * (upper - lower + f64::from(variable.integer));
    if variable.integer { drawn.floor() } else { drawn }.min(upper)
}
