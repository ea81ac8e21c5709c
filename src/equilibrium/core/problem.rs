//! A game with a question: what the master and all workers of a process share.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::gap::Gap;
use super::{Goal, Node};
use crate::game::interval::{self, Interval};
use crate::game::{
    Allowance, Game, Halt, Method, Number, PaperCuts, Polynomial, Quadratic, Question, SearchStrategy, Settings,
    Trouble,
};
use crate::model::{Partition, Presolved, Symmetry, WayBack};
use crate::response::monotone::Monotone;
use crate::response::{AsRead, Breach, Equilibrium, Responder};

/// The values of a profile's integer variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Identity(pub(crate) Vec<i64>);

impl Identity {
    /// The identity of all profiles in the box, if its integer variables are fixed.
    pub(crate) fn of_box(game: &Game, bounds: &[Interval]) -> Option<Identity> {
        let integers = game.variables().iter().zip(bounds).filter(|(variable, _)| variable.integer);
        integers
            .map(|(_, &(lower, upper))| (lower == upper).then_some(lower as i64))
            .collect::<Option<_>>()
            .map(Identity)
    }
}

/// Which open node the master should lease next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// The one reported last.
    DepthFirst,
    /// The one with the lowest bound, while memory allows.
    BestBound,
}

/// A clone stands for the same problem in another process, and shares nothing that the search works out.
#[derive(Clone)]
pub(crate) struct Problem {
    /// The game as read. Every profile below the `api` is in the variables of the other two.
    pub(crate) stated: Arc<Game>,
    /// Presolved, with exactly the same deviations. The search computes best responses in this one.
    pub(crate) centred: Arc<Game>,
    /// The centred game within bounds that hold every wanted equilibrium, and with rows that keep one of each orbit.
    pub(crate) game: Arc<Game>,
    /// They make the orbits. A tree's listing is whole only once `parallel::answer` has applied them to it.
    pub(crate) symmetries: Vec<Symmetry>,
    pub(crate) way_back: Arc<WayBack>,
    /// The groups of players that `parallel::answer` searches apart, if there are several.
    pub(crate) parts: Option<Partition>,
    /// What presolve has done, in words.
    pub(crate) reductions: Vec<String>,
    pub(crate) settings: Settings,
    /// A hint: values of the stated variables that are tried first.
    pub(crate) start: Option<Vec<f64>>,
    /// The gaps to which the question's score and the optimum of welfare are proved, once they are needed.
    gaps: [OnceLock<Gap>; 2],
    /// The score of the equilibria if they are ranked, once it is needed.
    ranking: OnceLock<Option<Quadratic>>,
    /// What confirms an equilibrium, if presolve has reduced the game.
    as_read: Option<AsRead>,
    common: Common,
}

/// What techniques keep once for all threads, with one value of each type.
#[derive(Default)]
struct Common(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl Clone for Common {
    fn clone(&self) -> Common {
        Common::default()
    }
}

impl Problem {
    /// Refuses, with the reason, settings that are not valid for this game. Takes no time worth counting.
    pub(crate) fn new(game: Arc<Game>, settings: Settings) -> Result<Problem, String> {
        settings.validate()?;
        let question = game.leader().map_or(settings.asked(), |leader| leader.sense.question());
        if question == Question::Any && settings.gap > 0.0 {
            return Err(Settings::GAP_NEEDS_RANKING.to_owned());
        }
        // Other ranks and derived problems get these settings, but not always the files or the leader that rule symmetry out.
        let symmetry = settings.symmetry && Symmetry::suits(&game, &settings);
        let settings = Settings { symmetry, ..settings.asking(question) };
        let game = game.widened_for(&settings)?.map_or(game, Arc::new);
        if let Some(reason) = settings.certificate.as_ref().and_then(|_| crate::certificate::refusal(&game, &settings))
        {
            return Err(reason);
        }
        check_variant(&game, settings.paper_cuts)?;
        if settings.optimum && game.auctioneer().is_some() {
            return Err(
                "`optimum` takes no markets: outside an equilibrium, welfare depends on prices that nothing fixes"
                    .to_owned(),
            );
        }
        if let Some(term) = game.some_term().filter(|_| settings.method == Method::Paper) {
            return Err(format!("the method `paper` needs a game of degree two, and this one has the term `{term}`"));
        }
        crate::response::mixed::refusal(&game, &settings).map_or(Ok(()), Err)?;
        let parts = Partition::of(&game, &settings);
        // Each part looks for its own symmetries.
        let of_whole = Settings { symmetry: symmetry && parts.is_none(), ..settings.clone() };
        let Presolved { unreduced, centred, narrowed, symmetries, way_back, mut reductions } =
            Presolved::new(&game, &of_whole);
        reductions
            .extend(parts.iter().map(|parts| format!("independent parts that are searched apart: {}", parts.count())));
        let way_back = Arc::new(way_back);
        let as_read = unreduced.map(|game| {
            let (centred, way_back, unreduced) = (centred.clone(), way_back.clone(), game.clone());
            let restore = move |profile: &[f64]| {
                let stated = way_back.restore(centred.stated_profile(profile));
                unreduced.own_profile(&way_back.totals().extended(&stated))
            };
            AsRead { game, restore: Arc::new(restore) }
        });
        Ok(Problem {
            gaps: Default::default(),
            ranking: OnceLock::new(),
            as_read,
            stated: game,
            centred,
            game: narrowed,
            symmetries,
            settings,
            start: None,
            common: Common::default(),
            way_back,
            parts,
            reductions,
        })
    }

    /// The process's one value of this type. The first thread that asks makes it, while the others wait.
    pub(crate) fn common<Kept: Any + Send + Sync>(
        &self,
        make: impl FnOnce() -> Result<Kept, Trouble>,
    ) -> Result<Arc<Kept>, Trouble> {
        let mut all = self.common.0.lock();
        if let Some(kept) = all.iter().find_map(|kept| kept.clone().downcast().ok()) {
            return Ok(kept);
        }
        let kept = Arc::new(make()?);
        all.push(kept.clone());
        Ok(kept)
    }

    /// The monotone parts of the presolved game.
    pub(crate) fn monotone(&self, halt: &Halt) -> Result<Arc<Monotone>, Trouble> {
        self.common(|| Monotone::of(&self.centred, halt))
    }

    pub(crate) fn starting_at(mut self, start: Option<Vec<f64>>) -> Problem {
        self.start = start;
        self
    }

    /// Oracles for the presolved game, with a verifier that holds each equilibrium against the game as read.
    pub(crate) fn responder(&self, halt: Halt) -> Responder {
        Responder::new(self.centred.clone(), &self.settings, halt).confirmed_in(self.as_read.clone())
    }

    /// Whether nothing more is wanted with the integer values of a profile that was taken.
    pub(crate) fn is_done_with_taken(&self) -> bool {
        let is_closest = self.settings.question.is_closest();
        self.game.is_pure_integer() && !is_closest
    }

    /// Whether all equilibria are listed, and several can have the same integer values.
    pub(crate) fn lists_points(&self) -> bool {
        self.settings.question == Question::All && !self.game.is_pure_integer()
    }

    /// Whether the tree is the paper's. Its bounds cannot tell an isolated equilibrium from its neighbours, so a listing
    /// with continuous variables always takes the default search.
    pub(crate) fn follows_paper(&self) -> bool {
        self.settings.method == Method::Paper && !self.lists_points()
    }

    /// The profile of the game as read that one of the presolved game stands for.
    pub(crate) fn stated_profile(&self, profile: &[f64]) -> Vec<f64> {
        self.way_back.restore(self.centred.stated_profile(profile))
    }

    pub(crate) fn own_profile(&self, stated: &[f64]) -> Vec<f64> {
        self.centred.own_profile(&self.way_back.project(&self.way_back.totals().extended(stated)))
    }

    /// Fails if a feasible profile of the presolved game breaks the game as read, once its other values are printed.
    pub(crate) fn confirm(&self, profile: &[f64]) -> Result<(), Trouble> {
        let is_broken =
            !self.way_back.is_plain() && Breach::find(&self.stated, &self.stated_profile(profile)).is_some();
        let trouble = || Trouble::Numerical("no float meets a row that defines a variable".to_owned());
        if is_broken { Err(trouble()) } else { Ok(()) }
    }

    /// Whether the goal's score is welfare or the question's expression, with either sign.
    pub(crate) fn is_ranked(&self, goal: Goal) -> bool {
        goal == Goal::Optimum
            || (goal == Goal::Equilibrium && matches!(self.settings.question, Question::Best | Question::Worst))
    }

    /// The goal's score as a polynomial, if it is ranked.
    pub(crate) fn score_of(&self, goal: Goal) -> Option<Quadratic> {
        let sign = if goal == Goal::Equilibrium && self.settings.question == Question::Worst { -1 } else { 1 };
        self.is_ranked(goal).then(|| self.cost_of(goal).scaled(&Number::from(sign)).floats())
    }

    /// The same for the equilibria.
    pub(crate) fn ranking(&self) -> Option<&Quadratic> {
        self.ranking.get_or_init(|| self.score_of(Goal::Equilibrium)).as_ref()
    }

    /// What the variables' bounds alone say of the equilibria's score. A certificate has no record for that.
    pub(crate) fn box_bound(&self, goal: Goal) -> f64 {
        let score = (goal == Goal::Equilibrium && self.settings.certificate.is_none()).then(|| self.ranking());
        score.flatten().map_or(f64::NEG_INFINITY, |score| interval::range(score, &interval::game_box(&self.game)).0)
    }

    fn cost_of(&self, goal: Goal) -> Polynomial {
        if goal == Goal::Equilibrium { self.game.ranking_cost() } else { self.game.social_cost() }
    }

    /// Whether the profile passes the question's filters.
    pub(crate) fn keeps(&self, profile: &[f64]) -> bool {
        let filters = &self.centred.selection().filters;
        filters.is_empty() || {
            let printed = self.centred.as_printed(profile);
            let values = self.centred.extended(&printed);
            filters.iter().all(|filter| self.centred.holds(filter, &values))
        }
    }

    /// What the verifier must allow for a profile to be worth scoring.
    pub(crate) fn allowance(&self) -> Allowance {
        match self.settings.question {
            Question::ClosestAbsolute | Question::ClosestRelative | Question::ClosestTotal => Allowance::ANY,
            _ => Allowance::of(&self.settings),
        }
    }

    /// Lower is better. The score of a witness of `Goal::Optimum` is its welfare negated, and of
    /// `Goal::Feasibility` zero.
    pub(crate) fn score(&self, equilibrium: &Equilibrium) -> f64 {
        match self.settings.question {
            Question::Best | Question::Worst => self.exact_score(Goal::Equilibrium, equilibrium.profile()).float(),
            Question::ClosestAbsolute => equilibrium.least_epsilon(&self.game),
            Question::ClosestTotal => equilibrium.total_regret(&self.game),
            Question::ClosestRelative => equilibrium.least_alpha(&self.game),
            _ => 0.0,
        }
    }

    /// The score of a profile for a goal that is ranked.
    pub(crate) fn exact_score(&self, goal: Goal, profile: &[f64]) -> Number {
        let welfare = if goal == Goal::Equilibrium { self.game.rank(profile) } else { self.game.welfare(profile) };
        if goal == Goal::Equilibrium && self.settings.question == Question::Worst { welfare } else { -&welfare }
    }

    /// Whether a profile with this score may beat the incumbent. Integer profiles are ranked exactly, and two of their
    /// scores can round to one float.
    pub(crate) fn may_beat(&self, goal: Goal, score: f64, incumbent: f64) -> bool {
        score < incumbent || (score == incumbent && self.is_ranked(goal) && self.cutoff(goal, incumbent) == incumbent)
    }

    fn gap(&self, goal: Goal) -> Gap {
        *self.gaps[usize::from(goal != Goal::Equilibrium)].get_or_init(|| match goal {
            Goal::Equilibrium if !self.is_ranked(goal) => Gap::of_closest(&self.game, self.settings.question),
            Goal::Equilibrium => Gap::of_ranking(&self.game, self.game.selection().score.as_ref()),
            Goal::Feasibility | Goal::Optimum => Gap::of_ranking(&self.centred, None),
        })
    }

    /// The step between the scores of equilibria, if floats of this size can tell it.
    pub(crate) fn welfare_step(&self, size: f64) -> Option<f64> {
        self.gap(Goal::Equilibrium).step(size)
    }

    /// The share of the usual gap to which rankings are proved. It is below 1 for a part of a larger game.
    pub(crate) fn gap_share(&self) -> f64 {
        self.stated.selection().gap_share.unwrap_or(1.0)
    }

    /// How far below the score of a finished ranking the best one may lie.
    pub(crate) fn conceded(&self, goal: Goal, score: f64) -> f64 {
        let gap = score - self.cutoff(goal, score);
        self.gap(goal).step(score).map_or(gap, |step| (gap / step).floor() * step)
    }

    /// A node whose bound is above this holds nothing wanted, given the best score so far, which is infinite while
    /// there is none. Negative infinity means that the goal is reached.
    pub(crate) fn cutoff(&self, goal: Goal, incumbent: f64) -> f64 {
        let conceded = self.gap_share() * self.settings.gap * incumbent.abs();
        let gap = || conceded.max(self.gap_share() * self.gap(goal).at(incumbent));
        let unless_reached =
            |least: f64| if incumbent <= least { f64::NEG_INFINITY } else { (incumbent - gap()).max(least) };
        match (goal, self.settings.question) {
            _ if incumbent == f64::INFINITY => f64::INFINITY,
            (Goal::Equilibrium, Question::All) => f64::INFINITY,
            (Goal::Optimum, _) | (Goal::Equilibrium, Question::Best | Question::Worst) => {
                let stepped = |step: f64| ((conceded / step).floor() + 0.75) * step;
                incumbent - self.gap(goal).step(incumbent).map_or_else(gap, stepped)
            }
            (Goal::Equilibrium, Question::ClosestAbsolute | Question::ClosestTotal) => unless_reached(0.0),
            (Goal::Equilibrium, Question::ClosestRelative) => unless_reached(1.0),
            _ => f64::NEG_INFINITY,
        }
    }

    /// Tables and clauses bound the score too loosely for the bound to be worth following, and gain by staying near.
    pub(crate) fn order(&self, goal: Goal, strategy: Option<SearchStrategy>) -> Order {
        let has_bound = !matches!(strategy, Some(SearchStrategy::Tables | SearchStrategy::Learning));
        let is_ranked = self.is_ranked(goal) && self.settings.method == Method::Auto;
        if is_ranked && has_bound { Order::BestBound } else { Order::DepthFirst }
    }

    pub(crate) fn identity(&self, profile: &[f64]) -> Identity {
        let integers = self.game.variables().iter().zip(profile).filter(|(variable, _)| variable.integer);
        Identity(integers.map(|(_, &value)| value as i64).collect())
    }

    /// The identity of all the node's profiles, if they share one.
    pub(crate) fn identity_of(&self, node: &Node) -> Option<Identity> {
        let mut bounds = interval::game_box(&self.game);
        node.narrow(&mut bounds);
        Identity::of_box(&self.game, &bounds)
    }
}

fn check_variant(game: &Game, cuts: PaperCuts) -> Result<(), String> {
    match cuts {
        PaperCuts::BestResponse | PaperCuts::Aggregated if game.is_coupled() => Err(
            "best-response and aggregated cuts are not valid for a game with coupling rows, where a rival can block a \
                 best response; set `paper_cuts` to \"intersection\" or \"auto\""
                .to_owned(),
        ),
        PaperCuts::NoGood => {
            match game.variables().iter().find(|v| !v.integer || v.upper.float() - v.lower.float() > 1.0) {
                Some(variable) => {
                    Err(format!("no-good cuts need binary variables, and `{}` is not binary", variable.name))
                }
                None => Ok(()),
            }
        }
        _ => Ok(()),
    }
}
