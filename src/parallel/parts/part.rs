//! One independent part of a game, and what its searches have found out. Its profiles are in its stated variables.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::equilibrium::{Goal, Problem};
use crate::game::{Allowance, Game, Halt, Piece, Polynomial, Question, Settings, interval};
use crate::parallel::protocol::Claim;
use crate::parallel::{Activity, Conclusion, Stop};
use crate::response::{Equilibrium, Extent, Nearest, Verdict};

/// What a search of a part is to find.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Errand {
    /// The answer to the question that the whole game was asked.
    Answer,
    AnyEquilibrium,
    FeasibleProfile,
}

pub(super) struct Part {
    pub(super) piece: Piece,
    /// The whole game's.
    question: Question,
    start: Option<Vec<f64>>,
    /// The best equilibrium, or else the feasible profile of least regret.
    pub(super) held: Option<Nearest>,
    /// The score of the best equilibrium, which is infinite while there is none, and a bound on all scores.
    pub(super) score: f64,
    pub(super) bound: f64,
    pub(super) feasible: Option<bool>,
    /// Whether it is proved to have no equilibrium.
    pub(super) has_none: bool,
    pub(super) is_answered: bool,
    /// Why its last search without a budget ended early.
    pub(super) stop: Option<Stop>,
    /// The tree that `Errand::Answer` has come to.
    pub(super) activity: Activity,
    /// The feasible profile of highest welfare, and how much higher another's may be.
    pub(super) optimum: Option<Vec<f64>>,
    pub(super) optimum_gap: f64,
    /// For a listing: the entries so far, and the bits of each with whether it stands for a continuum.
    pub(super) entries: Vec<Claim>,
    entered: FxHashSet<(Vec<u64>, bool)>,
}

impl Part {
    pub(super) fn new(piece: Piece, whole: &Problem) -> Part {
        let question = whole.settings.question;
        let costs = || interval::range(&piece.game.ranking_cost().floats(), &interval::game_box(&piece.game));
        Part {
            question,
            start: whole.start.as_ref().map(|start| piece.variables.iter().map(|id| start[id.index()]).collect()),
            held: None,
            score: f64::INFINITY,
            bound: match question {
                Question::Best => costs().0,
                Question::Worst => -costs().1,
                Question::ClosestRelative => 1.0,
                _ => 0.0,
            },
            feasible: None,
            has_none: false,
            is_answered: false,
            stop: None,
            activity: Activity::Tree,
            optimum: None,
            optimum_gap: 0.0,
            entries: Vec::new(),
            entered: FxHashSet::default(),
            piece,
        }
    }

    pub(super) fn has_equilibrium(&self) -> bool {
        self.score.is_finite()
    }

    /// How much lower than its own the score of another equilibrium may be.
    pub(super) fn gap(&self) -> f64 {
        if self.has_equilibrium() { (self.score - self.bound).max(0.0) } else { 0.0 }
    }

    /// The problem for the errand, which starts from the best equilibrium so far.
    pub(super) fn pose(&self, errand: Errand, settings: Settings, gap_share: f64) -> Result<Problem, String> {
        let game: Game = match errand {
            Errand::FeasibleProfile => self.piece.game.planned(Polynomial::default()),
            Errand::Answer | Errand::AnyEquilibrium => self.piece.game.with_gap_share(gap_share),
        };
        let settings = if errand == Errand::Answer { settings } else { asking_for_any(settings) };
        let best = self.held.as_ref().filter(|_| self.has_equilibrium()).map(|held| held.profile.clone());
        Ok(Problem::new(Arc::new(game), settings)?.starting_at(best.or_else(|| self.start.clone())))
    }

    /// Holds the equilibrium unless a better one is known, and returns whether it does.
    pub(super) fn hold(&mut self, problem: &Problem, found: &Equilibrium) -> bool {
        let score = match self.question {
            Question::Best => -problem.game.rank(found.profile()).float(),
            Question::Worst => problem.game.rank(found.profile()).float(),
            _ => problem.score(found),
        };
        // Two scores can round to one float. The later one is then the better, as a search ranks integers exactly.
        let is_held = score <= self.score;
        if is_held {
            let held = Nearest { profile: problem.stated_profile(found.profile()), regrets: found.regrets().clone() };
            (self.held, self.score, self.feasible) = (Some(held), score, Some(true));
        }
        is_held
    }

    /// Adds an entry to the part's list, and returns whether it is new.
    pub(super) fn enter(&mut self, profile: Vec<f64>, extent: Extent) -> bool {
        let bits = profile.iter().map(|value| value.to_bits()).collect();
        let is_new = self.entered.insert((bits, extent == Extent::Continuum));
        self.entries.extend(is_new.then_some(Claim { profile, extent }));
        is_new
    }

    /// Takes in all of a conclusion but its equilibria.
    pub(super) fn conclude(&mut self, errand: Errand, problem: &Problem, conclusion: &Conclusion) {
        self.feasible = self.feasible.or(conclusion.feasible);
        if errand == Errand::FeasibleProfile {
            return;
        }
        let is_searched =
            conclusion.stop.is_none() || matches!(conclusion.activity, Activity::Feasibility | Activity::Optimum);
        self.has_none |= is_searched && !self.has_equilibrium();
        if let Some(nearest) = conclusion.nearest.as_ref().filter(|_| !self.has_equilibrium()) {
            let stated = Nearest { profile: problem.stated_profile(&nearest.profile), ..nearest.clone() };
            Nearest::keep_nearer(&mut self.held, Some(stated));
        }
        if errand == Errand::Answer {
            (self.is_answered, self.activity) = (conclusion.stop.is_none(), conclusion.activity);
            self.bound = self.bound.max(conclusion.score_bound);
        }
        if let Some(optimum) = &conclusion.optimum {
            self.optimum_gap = problem.conceded(Goal::Optimum, problem.exact_score(Goal::Optimum, optimum).float());
            self.optimum = Some(problem.stated_profile(optimum));
        }
    }

    /// Holds a feasible profile with its regrets, so that the whole game has a nearest one. No answer depends on it.
    pub(super) fn measure(&mut self, profile: &[f64], settings: Settings, halt: Halt) {
        let Ok(problem) = self.pose(Errand::AnyEquilibrium, settings, 1.0) else { return };
        let mut responder = problem.responder(halt);
        let regrets = match responder.judge(&problem.own_profile(profile), Allowance::NONE) {
            Ok(Verdict::Stable(equilibrium)) => Some(equilibrium.regrets().clone()),
            _ => responder.take_nearest().map(|nearest| nearest.regrets),
        };
        self.held = regrets.map(|regrets| Nearest { profile: profile.to_vec(), regrets });
    }
}

fn asking_for_any(settings: Settings) -> Settings {
    let (maximize, minimize, max_equilibria) = (None, None, None);
    Settings { question: Question::Any, maximize, minimize, max_equilibria, gap: 0.0, optimum: false, ..settings }
}
