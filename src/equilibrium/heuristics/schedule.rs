//! Decides which heuristic runs when, and for how long.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::annealing::{Annealing, CALL_EFFORT};
use super::dynamics::Dynamics;
use super::saddle::Saddle;
use super::threads::HeuristicThreads;
use crate::engine::mix;
use crate::equilibrium::core::{Context, Goal, Problem};
use crate::game::{Method, Question, Trouble};

/// The runs of the dynamics before the root, unless they take more than this effort.
const OPENING_RUNS: usize = 12;
const OPENING_EFFORT: f64 = 200_000.0;

/// Before a slow root, a ranked equilibrium is improved for this share of its effort, up to the second figure.
const IMPROVING: (f64, f64) = (0.25, 3e5);

/// Threads race once the opening has taken this effort.
const SOLO_EFFORT: f64 = 20_000.0;

/// The saddle candidates before the root.
const OPENING_CANDIDATES: usize = 40;

/// Dynamics seldom settle on prices, so they follow only one saddle candidate in this many.
const DYNAMICS_EVERY: u64 = 8;

/// Once an equilibrium is known, the heuristics' share of the work is the part of their effort that came before their
/// last success, with this effort added to both, but no less than the second figure.
const EARNING: (f64, f64) = (1e5, 0.03);
/// A question that needs the whole tree anyway halves their share after this effort with no equilibrium, and so on down to the least.
const PATIENT_EFFORT: f64 = 2e5;
const LEAST_SHARE: f64 = 0.08;

/// A tree that makes this much progress halves their share.
const EVEN_PROGRESS: f64 = 0.3;
/// Where any equilibrium answers the question, they get this many times the work of the tree.
const FINDING_SHARE: f64 = 1.5;
/// A run of the dynamics asks each player about this often.
const SWEEPS_PER_RUN: f64 = 4.0;

const WORK_PER_ANNEALING_STEP: f64 = 4.0;
/// The annealing waits until dynamics that never came to rest have had as much effort as it takes to set up. From
/// then on it gets this many times their effort.
const ANNEALING_WEIGHT: f64 = 8.0;

/// After this many runs it starts afresh, with other strategies to propose.
const ANNEALING_LIFE: u64 = 64;

pub(crate) struct Heuristics {
    problem: Arc<Problem>,
    is_opening: bool,
    threads: Option<HeuristicThreads>,
    may_anneal: bool,
    annealing: Option<Annealing>,
    annealing_runs: u64,
    /// The effort that has gone into the annealing, and into the others.
    spent: (f64, f64),
    dynamics: Option<Dynamics>,
    saddle: Option<Saddle>,
    random: Xoshiro256PlusPlus,
    /// The effort of the tree that the heuristics have not yet matched.
    credit: f64,
    fruitless_runs: u64,
    /// The effort until the last run that improved the incumbent.
    fruitful_effort: f64,
}

impl Heuristics {
    /// `None` where they are off or cannot help. `salt` tells workers apart, and one of them is the first.
    pub(crate) fn new(problem: &Arc<Problem>, goal: Goal, salt: u64, is_first: bool) -> Option<Heuristics> {
        let settings = &problem.settings;
        let are_on = settings.heuristics && settings.method == Method::Auto;
        (are_on && goal == Goal::Equilibrium).then(|| Heuristics {
            problem: problem.clone(),
            is_opening: false,
            threads: None,
            may_anneal: settings.annealing,
            annealing: None,
            annealing_runs: 0,
            spent: (0.0, 0.0),
            dynamics: settings.dynamics.then(|| Dynamics::new(&problem.game, is_first)),
            saddle: settings.saddle_candidates.then(|| Saddle::detect(&problem.game)).flatten(),
            random: Xoshiro256PlusPlus::seed_from_u64(mix(settings.seed, salt)),
            credit: 0.0,
            fruitless_runs: 0,
            fruitful_effort: 0.0,
        })
    }

    /// Takes note of a new best equilibrium.
    pub(crate) fn follow(&mut self, best: &[f64]) {
        self.dynamics.iter_mut().for_each(|dynamics| dynamics.follow(best));
    }

    /// Whether a profile from here could add to the answer. The tree of an integer listing meets each equilibrium
    /// anyway, so only the first is worth having early.
    fn is_wanted(&self, context: &Context<'_>) -> bool {
        let lists_integers = || self.problem.settings.question == Question::All && self.problem.game.is_pure_integer();
        !(context.is_answered() || (context.incumbent.is_finite() && lists_integers()))
    }

    /// Runs for as long as the root is likely to take. The process's other threads help until `after_root`.
    pub(crate) fn before_root(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        let (spare, shared_incumbent) = (context.link.spare_threads(), context.link.shared_incumbent().cloned());
        let announce =
            |is_opening| shared_incumbent.iter().for_each(|it| it.is_opening.store(is_opening, Ordering::Relaxed));
        let (least_runs, mut spent) = (if self.saddle.is_some() { OPENING_CANDIDATES } else { OPENING_RUNS }, 0.0);
        let root_effort = root_effort(&self.problem);
        let is_ranked = matches!(self.problem.settings.question, Question::Best | Question::Worst);
        let improving = if is_ranked { (IMPROVING.0 * root_effort).min(IMPROVING.1) } else { 0.0 };
        announce(true);
        self.is_opening = true;
        context.responder.use_threads(1 + spare);
        for runs in 0.. {
            context.incumbent = context.incumbent.min(context.link.incumbent());
            let is_early = runs < least_runs && (spent < OPENING_EFFORT || self.saddle.is_some());
            let is_won = self.threads.as_ref().is_some_and(HeuristicThreads::has_winner);
            // Workers who wait for the tree improve an equilibrium as they search.
            let is_awaited = context.incumbent.is_finite() && context.link.wants_split();
            if is_won
                || is_awaited
                || !self.is_wanted(context)
                || !(is_early || spent < if context.incumbent.is_finite() { improving } else { root_effort })
            {
                break;
            }
            context.halt.check()?;
            spent += self.run_once(context)?;
            if spare > 0
                && spent > SOLO_EFFORT
                && self.threads.is_none()
                && !context.responder.has_team()
                && self.is_wanted(context)
            {
                context.responder.use_threads(1);
                self.threads = Some(HeuristicThreads::start(spare, &self.problem, Heuristics::run_on_thread, context));
            }
        }
        announce(false);
        if let Some(threads) = self.threads.take_if(|threads| threads.has_winner()) {
            threads.finish(context);
        }
        Ok(())
    }

    pub(crate) fn after_root(&mut self, context: &mut Context<'_>) {
        if std::mem::take(&mut self.is_opening) {
            context.responder.use_threads(1);
        }
        if let Some(threads) = self.threads.take() {
            threads.finish(context);
        }
    }

    /// Runs for as long as something is wanted.
    pub(super) fn run_on_thread(problem: &Arc<Problem>, salt: u64, context: &mut Context<'_>) {
        if let Some(mut heuristics) = Heuristics::new(problem, Goal::Equilibrium, !salt, false) {
            while heuristics.is_wanted(context)
                && context.halt.check().and_then(|()| heuristics.run_once(context)).is_ok()
            {}
        }
    }

    pub(crate) fn after_node(
        &mut self,
        effort: u64,
        tree_progress: f64,
        context: &mut Context<'_>,
    ) -> Result<(), Trouble> {
        self.after_root(context);
        let share = match self.problem.settings.question {
            _ if context.incumbent.is_finite() => {
                let granted = self.work() + self.credit.max(0.0);
                ((EARNING.0 + self.fruitful_effort) / (EARNING.0 + granted)).powi(2).max(EARNING.1)
            }
            Question::Any => FINDING_SHARE,
            _ => (PATIENT_EFFORT / (PATIENT_EFFORT + self.work())).max(LEAST_SHARE),
        };
        self.credit += effort as f64 * share * EVEN_PROGRESS / (EVEN_PROGRESS + tree_progress);
        // Once there is an equilibrium, a run is earned beforehand, and does not hold up nodes that others wait for.
        let is_improving = context.incumbent.is_finite();
        let price = if is_improving { SWEEPS_PER_RUN * context.sweep_work() as f64 } else { 0.0 };
        while self.credit > price && self.is_wanted(context) && !(is_improving && context.link.is_awaited()) {
            let before = self.work();
            self.run_once(context)?;
            self.credit -= self.work() - before;
        }
        Ok(())
    }

    /// The effort so far, in the units of the tree's work.
    fn work(&self) -> f64 {
        WORK_PER_ANNEALING_STEP * self.spent.0 + self.spent.1
    }

    /// Returns the effort spent.
    fn run_once(&mut self, context: &mut Context<'_>) -> Result<f64, Trouble> {
        let (started, before) = (Instant::now(), context.incumbent);
        let anneals = self.may_anneal
            && self.dynamics.as_ref().is_none_or(Dynamics::only_cycles)
            && self.spent.0 < ANNEALING_WEIGHT * (self.spent.1 - Annealing::set_up_effort(&context.problem.game));
        let mut effort = 0.0;
        let result = if anneals { self.anneal(context, &mut effort) } else { self.respond(context, &mut effort) };
        context.explored.counters.heuristic_seconds += started.elapsed().as_secs_f64();
        self.fruitless_runs =
            if context.incumbent < before { self.fruitless_runs / 2 } else { self.fruitless_runs + 1 };
        *if anneals { &mut self.spent.0 } else { &mut self.spent.1 } += effort;
        if context.incumbent < before {
            self.fruitful_effort = self.work();
            context.explored.found.last().into_iter().for_each(|best| self.follow(best.profile()));
        }
        match result {
            Ok(()) | Err(Trouble::Numerical(_)) => Ok(effort),
            Err(trouble) => Err(trouble),
        }
    }

    /// One run of the annealing. Runs grow with the effort so far, so that a short search is not held up.
    fn anneal(&mut self, context: &mut Context<'_>, effort: &mut f64) -> Result<(), Trouble> {
        self.may_anneal = false;
        if self.annealing_runs.is_multiple_of(ANNEALING_LIFE) {
            self.annealing = Annealing::new(context, &mut self.random)?;
        }
        if let Some(annealing) = &mut self.annealing {
            *effort =
                annealing.run(((self.spent.0 + self.spent.1) / ANNEALING_WEIGHT) as u64, context, &mut self.random)?;
            (self.may_anneal, self.annealing_runs) = (!annealing.is_exhausted, self.annealing_runs + 1);
        }
        Ok(())
    }

    /// A saddle candidate, a run of the dynamics, or both.
    fn respond(&mut self, context: &mut Context<'_>, effort: &mut f64) -> Result<(), Trouble> {
        let (mut calls, before) = (1, context.responder.work());
        let mut start = context.suggestion.take();
        let mut result = Ok(());
        if let Some(saddle) = &mut self.saddle {
            result = saddle
                .try_candidate(context, &mut self.random, &mut calls)
                .map(|candidate| start = candidate.or(start.take()));
        }
        if let Some(dynamics) = self.dynamics.as_mut().filter(|_| {
            result.is_ok()
                && (self.saddle.is_none() || self.fruitless_runs % DYNAMICS_EVERY == DYNAMICS_EVERY - 1)
                && !context.is_answered()
        }) {
            result = dynamics.run(start, context, &mut self.random);
            *effort += std::mem::take(&mut dynamics.work) as f64;
        }
        let game = &context.problem.game;
        *effort += calls as f64 * (CALL_EFFORT + game.variables().len() / game.players().len()) as f64;
        *effort += (context.responder.work() - before) as f64;
        result
    }
}

/// A guess at the effort of the root, which grows with the square of its LP.
fn root_effort(problem: &Problem) -> f64 {
    const LARGEST: f64 = 3e8;
    let columns = problem.game.players().iter().map(|player| player.variables.len() + player.own_cost.products.len());
    ((columns.sum::<usize>() as f64).powi(2) / 40.0).min(LARGEST)
}
