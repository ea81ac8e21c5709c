//! What a run has found out.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::drawn::Findings;
use super::run::measure;
use super::{Equilibrium, Move, WorstCase, description, doubts};
use crate::equilibrium::Problem;
use crate::game::{Counters, Game, Method, Question, Settings};
use crate::parallel::{Activity, Conclusion, Stop, Traffic};
use crate::response;

/// Of the likely causes of an undecided search, this many are named.
const MOST_WARNINGS: usize = 3;

/// What is known about the existence of an equilibrium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The solution holds at least one verified equilibrium.
    Equilibrium,
    /// Proved: feasible profiles exist, and none is an equilibrium.
    NoEquilibrium,
    /// Proved: no profile is feasible.
    Infeasible,
    /// None of these; [`Solution::stop_reason`] says why.
    Unknown,
}

/// Why a question is not settled.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The time limit was reached.
    TimeLimit,
    /// The node limit was reached.
    NodeLimit,
    /// The memory limit was reached.
    MemoryLimit,
    /// The listing has reached [`Settings::max_equilibria`].
    EquilibriumLimit,
    /// The flag given to [`Run::cancel_on`](super::Run::cancel_on) was set, as the program does on a signal.
    Cancelled,
    /// A part of the search could not be decided, for this reason.
    Unresolved(String),
}

impl From<Stop> for StopReason {
    fn from(stop: Stop) -> StopReason {
        match stop {
            Stop::TimeLimit => StopReason::TimeLimit,
            Stop::NodeLimit => StopReason::NodeLimit,
            Stop::MemoryLimit => StopReason::MemoryLimit,
            Stop::EquilibriumLimit => StopReason::EquilibriumLimit,
            Stop::Cancelled => StopReason::Cancelled,
            Stop::Unresolved(reason) => StopReason::Unresolved(reason),
        }
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            StopReason::TimeLimit => "time limit",
            StopReason::NodeLimit => "node limit",
            StopReason::MemoryLimit => "memory limit",
            StopReason::EquilibriumLimit => "equilibrium limit",
            StopReason::Cancelled => "signal or cancellation",
            StopReason::Unresolved(reason) => reason,
        })
    }
}

/// The work that a run took. Serialized, it has every count and time of the result's `stats`.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Stats {
    seconds: f64,
    cuts: u64,
    #[serde(flatten)]
    pub(crate) counters: Counters,
    #[serde(flatten)]
    pub(crate) traffic: Traffic,
}

impl Stats {
    pub(super) fn new(started: Instant, counters: Counters, traffic: Traffic) -> Stats {
        Stats { seconds: started.elapsed().as_secs_f64(), cuts: counters.cuts(), counters, traffic }
    }

    /// The wall time.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The nodes of the tree that were searched.
    pub fn nodes(&self) -> u64 {
        self.counters.nodes
    }

    /// The cuts of all kinds.
    pub fn cuts(&self) -> u64 {
        self.cuts
    }

    /// The workers of all processes.
    pub fn workers(&self) -> usize {
        self.traffic.workers
    }
}

/// The answer to a question about a game, or what was found before the run stopped.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) game: Arc<Game>,
    /// For a game with a leader, that game; `game` is then the led one.
    pub(super) with_leader: Option<Arc<Game>>,
    /// What the search was asked. For a leader it is the best or the worst score.
    pub(super) question: Question,
    pub(super) settings: Settings,
    status: Status,
    stop_reason: Option<StopReason>,
    equilibria: Vec<Equilibrium>,
    nearest: Option<Equilibrium>,
    epsilon: Option<f64>,
    alpha: Option<f64>,
    total_regret: Option<f64>,
    bound: Option<f64>,
    optimum: Option<Vec<f64>>,
    /// The part of the question that was worked on last.
    activity: Activity,
    pub(super) cycle: Vec<Move>,
    pub(super) conflict: Vec<String>,
    pub(super) worst_case: Option<WorstCase>,
    stats: Stats,
    pub(super) warnings: Vec<String>,
    /// Whether a warning is of a checkpoint or certificate that could not be written.
    pub(crate) has_mishap: bool,
}

impl Solution {
    pub(super) fn of_tree(problem: &Problem, conclusion: Conclusion, started: Instant) -> Solution {
        let (game, settings) = (&problem.stated, &problem.settings);
        let (status, stop_reason) = standing(game, &conclusion);
        let score = conclusion.equilibria.first().map(|first| problem.score(first));
        let epsilon = match settings.question {
            Question::ClosestAbsolute | Question::ClosestTotal => {
                conclusion.equilibria.first().map(|it| it.least_epsilon(&problem.game))
            }
            _ => Some(settings.epsilon),
        };
        let (has_mishap, mut warnings) = (!conclusion.mishaps.is_empty(), conclusion.mishaps);
        if settings.method == Method::Paper && !problem.follows_paper() {
            warnings.push("the method `paper` cannot list continuous equilibria, so the default search did".to_owned());
        }
        warnings.extend(doubts::of_equilibria(&problem.centred, &conclusion.equilibria));
        if matches!(stop_reason, Some(StopReason::Unresolved(_))) {
            warnings.extend(description::warnings(&description::unreduced(problem)).take(MOST_WARNINGS));
        }
        let mut equilibria: Vec<Equilibrium> =
            conclusion.equilibria.into_iter().map(|verified| Equilibrium::verified(problem, &verified)).collect();
        if settings.question == Question::All {
            equilibria.sort_by(|first, second| second.exact_welfare().cmp(first.exact_welfare()));
        }
        let bound =
            measure(settings.question, conclusion.score_bound).map(|it| beyond(it, &equilibria, settings.question));
        Solution {
            game: game.clone(),
            with_leader: None,
            worst_case: None,
            question: settings.question,
            settings: settings.clone(),
            status,
            stop_reason,
            equilibria,
            nearest: conclusion.nearest.map(|nearest| Equilibrium::pure(problem, &nearest.profile, &nearest.regrets)),
            epsilon,
            total_regret: score.filter(|_| settings.question == Question::ClosestTotal),
            alpha: if settings.question == Question::ClosestRelative { score } else { Some(settings.alpha) },
            bound,
            optimum: conclusion.optimum.map(|profile| problem.stated_profile(&profile)),
            activity: conclusion.activity,
            cycle: Vec::new(),
            conflict: Vec::new(),
            stats: Stats::new(started, conclusion.counters, conclusion.traffic),
            warnings,
            has_mishap,
        }
    }

    pub(super) fn of_drawn(problem: &Problem, findings: Findings, started: Instant) -> Solution {
        let Findings { equilibria, is_infeasible, stop, bound, stats, mishaps } = findings;
        let (status, stop_reason) = match equilibria.is_empty() {
            _ if is_infeasible => without_feasible_profile(&problem.stated),
            true => (Status::Unknown, stop),
            false => (Status::Equilibrium, stop),
        };
        let stats = Stats::new(started, stats.counters, stats.traffic);
        Solution {
            status,
            stop_reason,
            bound: bound.map(|bound| beyond(bound, &equilibria, problem.settings.question)),
            equilibria,
            has_mishap: !mishaps.is_empty(),
            warnings: mishaps,
            ..Solution::empty(problem.stated.clone(), &problem.settings, stats)
        }
    }

    /// A solution that lists these equilibria and claims nothing, at the same cost for each as `of_tree`.
    pub(super) fn of_sample(problem: &Problem, sample: &[response::Equilibrium]) -> Solution {
        let stats = Stats::new(Instant::now(), Counters::default(), Traffic::default());
        Solution {
            warnings: doubts::of_equilibria(&problem.centred, sample).into_iter().collect(),
            equilibria: sample.iter().map(|it| Equilibrium::verified(problem, it)).collect(),
            ..Solution::empty(problem.stated.clone(), &problem.settings, stats)
        }
    }

    /// A complete solution with these equilibria, which were found with no tree in a feasible game.
    pub(super) fn of_list(problem: &Problem, list: &[response::Equilibrium], started: Instant) -> Solution {
        let listed = Solution::of_sample(problem, list);
        let is_ranked = matches!(listed.question, Question::Best | Question::Worst);
        Solution {
            status: if list.is_empty() { Status::NoEquilibrium } else { Status::Equilibrium },
            bound: listed.equilibria.first().filter(|_| is_ranked).map(Equilibrium::rank),
            stats: Stats::new(started, Counters::default(), Traffic { workers: 1, ..Traffic::default() }),
            ..listed
        }
    }

    /// The result of a run that met a limit before its game was read.
    pub(crate) fn unread(settings: &Settings, reason: StopReason, started: Instant) -> Solution {
        let warnings = vec![format!("the {reason} was reached while the game was being read")];
        Solution { warnings, ..Solution::unsolved(Arc::new(Game::empty()), settings, reason, started) }
    }

    /// The result of a run that never began.
    pub(super) fn unsolved(game: Arc<Game>, settings: &Settings, reason: StopReason, started: Instant) -> Solution {
        let stats = Stats::new(started, Counters::default(), Traffic::default());
        Solution { stop_reason: Some(reason), ..Solution::empty(game, settings, stats) }
    }

    fn empty(game: Arc<Game>, settings: &Settings, stats: Stats) -> Solution {
        Solution {
            game,
            with_leader: None,
            worst_case: None,
            question: settings.asked(),
            settings: settings.clone(),
            status: Status::Unknown,
            stop_reason: None,
            equilibria: Vec::new(),
            nearest: None,
            epsilon: Some(settings.epsilon)
                .filter(|_| !matches!(settings.question, Question::ClosestAbsolute | Question::ClosestTotal)),
            total_regret: None,
            alpha: Some(settings.alpha).filter(|_| settings.question != Question::ClosestRelative),
            bound: None,
            optimum: None,
            activity: Activity::Tree,
            cycle: Vec::new(),
            conflict: Vec::new(),
            stats,
            warnings: Vec::new(),
            has_mishap: false,
        }
    }

    /// The game that was solved.
    pub fn game(&self) -> &Game {
        self.with_leader.as_ref().unwrap_or(&self.game)
    }

    /// The question that was asked.
    pub fn question(&self) -> Question {
        if self.game.leader().is_some() { Question::Leader } else { self.question }
    }

    /// Whether an equilibrium was found, or proved not to exist.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether the question is settled: one found, none proved to exist, the list whole, or the best proved.
    pub fn is_complete(&self) -> bool {
        self.stop_reason.is_none()
    }

    /// Why the question is not settled.
    pub fn stop_reason(&self) -> Option<&StopReason> {
        self.stop_reason.as_ref()
    }

    /// If the question is not settled, the part that is unfinished: the search among equilibria ([`Activity::Tree`]),
    /// or, with that done, [`Activity::Feasibility`] or [`Activity::Optimum`].
    pub fn unfinished(&self) -> Option<Activity> {
        (!self.is_complete()).then_some(self.activity)
    }

    /// If no equilibrium exists: best responses of which each leads to the next one's profile, and the last to the
    /// first's. It is empty if a short search from the [nearest](Solution::nearest) profile met no such cycle.
    pub fn cycle(&self) -> &[Move] {
        &self.cycle
    }

    /// If the game is infeasible: a few constraints, in words, that no profile within the bounds meets together, and then
    /// the derived bounds of their variables. It is empty if a short search found no small set.
    pub fn conflict(&self) -> &[String] {
        &self.conflict
    }

    /// The verified equilibria. Only [`Question::All`] gives more than one, by falling welfare.
    pub fn equilibria(&self) -> &[Equilibrium] {
        &self.equilibria
    }

    /// If there is no equilibrium in hand: the feasible profile of least regret that the search met. It is an
    /// ε-equilibrium for the largest of its [regrets](Equilibrium::regrets), and need not be the closest there is.
    pub fn nearest(&self) -> Option<&Equilibrium> {
        self.nearest.as_ref()
    }

    /// The ε within which the answer holds. For [`Question::ClosestAbsolute`] it is the least found, if any.
    pub fn epsilon(&self) -> Option<f64> {
        self.epsilon
    }

    /// For [`Question::ClosestTotal`], the least sum of the regrets that was found. Each player's share of it is its
    /// [regret](Equilibrium::regrets): what it must be paid to stay.
    pub fn total_regret(&self) -> Option<f64> {
        self.total_regret
    }

    /// The α within which the answer holds. For [`Question::ClosestRelative`] it is the least found, if any.
    pub fn alpha(&self) -> Option<f64> {
        self.alpha
    }

    /// The proved bound: no equilibrium has more welfare or score ([`Question::Best`]) or less ([`Question::Worst`]), or no
    /// profile needs a smaller ε, α or sum of regrets (the closest).
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// For the best or worst equilibrium, the distance from its welfare or score to the [bound](Solution::bound).
    pub fn gap(&self) -> Option<f64> {
        let is_ranked = matches!(self.question, Question::Best | Question::Worst);
        Some((self.bound.filter(|_| is_ranked)? - self.equilibria.first()?.rank()).abs())
    }

    /// In the equilibrium found, the value of [`Settings::maximize`] or [`Settings::minimize`], or the leader's objective.
    pub fn score(&self) -> Option<f64> {
        self.equilibria.first()?.score()
    }

    /// In the same cases, the proved [bound](Solution::bound) on that value.
    pub fn score_bound(&self) -> Option<f64> {
        self.bound.filter(|_| self.is_scored())
    }

    /// What the leader gets if the players answer its choice with the equilibrium that is worst for it. A
    /// [pessimistic](Settings::pessimistic) answer is that case itself, and has none.
    pub fn worst_case(&self) -> Option<&WorstCase> {
        self.worst_case.as_ref()
    }

    /// Takes back what it says of all profiles.
    pub(super) fn retract(&mut self, reason: String) {
        self.status = if self.equilibria.is_empty() { Status::Unknown } else { Status::Equilibrium };
        (self.bound, self.activity) = (None, Activity::Tree);
        self.stop_reason.get_or_insert(StopReason::Unresolved(reason));
    }

    /// Adds the time since the search ended to the run's.
    pub(super) fn end_clock(&mut self, started: Instant) {
        self.stats.seconds = started.elapsed().as_secs_f64();
    }

    pub(crate) fn is_scored(&self) -> bool {
        self.game.selection().score.is_some()
    }

    /// With [`Settings::optimum`](crate::Settings::optimum), a feasible profile of highest welfare, once proved.
    pub fn optimum(&self) -> Option<&[f64]> {
        self.optimum.as_deref()
    }

    /// The welfare of the [optimum](Solution::optimum).
    pub fn optimum_welfare(&self) -> Option<f64> {
        self.optimum().map(|profile| self.game.welfare(profile).float())
    }

    /// The price of stability ([`Question::Best`]) or anarchy ([`Question::Worst`]), a ratio of at least 1: the
    /// optimum's welfare over the equilibrium's if both are positive, or the equilibrium's cost over the optimum's if
    /// both are. With other signs there is none.
    pub fn price(&self) -> Option<f64> {
        price(self.optimum_welfare()?, self.equilibria.first()?.welfare()).filter(|_| self.is_complete())
    }

    /// The work that the run took.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// What went wrong beside the answer, such as a checkpoint that could not be written, and likely slips in the model.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The bound, moved out to the first equilibrium. Printing rounds a profile, which can take its welfare past the bound.
fn beyond(bound: f64, equilibria: &[Equilibrium], question: Question) -> f64 {
    match (question, equilibria.first().map(Equilibrium::rank)) {
        (Question::Best, Some(reached)) => bound.max(reached),
        (Question::Worst, Some(reached)) => bound.min(reached),
        _ => bound,
    }
}

pub(super) fn price(optimum: f64, reached: f64) -> Option<f64> {
    let ratio = if reached > 0.0 { Some(optimum / reached) } else { (optimum < 0.0).then(|| reached / optimum) };
    ratio.map(|ratio| ratio.max(1.0))
}

/// An empty tree proves something only if no limit cut it short and feasibility is decided.
fn standing(game: &Game, conclusion: &Conclusion) -> (Status, Option<StopReason>) {
    let stop = conclusion.stop.clone().map(StopReason::from);
    match conclusion.feasible {
        _ if !conclusion.equilibria.is_empty() => (Status::Equilibrium, stop),
        _ if stop.is_some() => (Status::Unknown, stop),
        Some(true) => (Status::NoEquilibrium, None),
        Some(false) => without_feasible_profile(game),
        None => (Status::Unknown, Some(StopReason::Unresolved("feasibility undecided".to_owned()))),
    }
}

/// A bound from an objective holds for no other profile than an equilibrium.
fn without_feasible_profile(game: &Game) -> (Status, Option<StopReason>) {
    let Some(variable) = game.open_variable() else { return (Status::Infeasible, None) };
    let reason = format!(
        "no equilibrium exists, but feasibility is undecided: no profile is feasible as far as best responses go, and \
         `{}` can go further; give it finite bounds",
        variable.name
    );
    (Status::Unknown, Some(StopReason::Unresolved(reason)))
}
