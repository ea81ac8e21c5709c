//! The one set of settings behind flags, config files and the library.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// What to find out about a game.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Question {
    /// One equilibrium, or a proof that there is none.
    #[default]
    Any,
    /// Every equilibrium; with continuous variables, one for each integer assignment that has any.
    All,
    /// The equilibrium of highest welfare.
    Best,
    /// The equilibrium of lowest welfare.
    Worst,
    /// The least ε for which an ε-equilibrium exists.
    ClosestAbsolute,
    /// The least α for which an α-equilibrium exists.
    ClosestRelative,
    /// One mixed equilibrium of a game without coupling rows.
    Mixed,
    /// One correlated equilibrium of such a game.
    Correlated,
    /// The profile with the least sum of the regrets. Markets still clear, so this is the least uplift.
    ClosestTotal,
    /// The choice and the equilibrium that are best for the game's leader. A game with a leader takes no other question,
    /// and [`Question::Any`] means this there.
    Leader,
}

impl Question {
    /// Whether it asks for the profile that is nearest to an equilibrium.
    pub(crate) fn is_closest(self) -> bool {
        matches!(self, Question::ClosestAbsolute | Question::ClosestRelative | Question::ClosestTotal)
    }
}

/// How an equilibrium that is not pure draws its profiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Drawing {
    /// Each player draws its own strategy.
    Mixed,
    /// A whole profile is drawn, and each player is told its part.
    Correlated,
}

impl Drawing {
    /// Its setting, which is also its adjective.
    pub(crate) fn name(self) -> &'static str {
        if self == Drawing::Mixed { "mixed" } else { "correlated" }
    }
}

/// How the tree is searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Every valid technique that suits the game's structure.
    #[default]
    Auto,
    /// The branch-and-cut of Duguet, Harks, Schmidt and Schwarz, with no acceleration.
    Paper,
}

/// A way to search the tree: which propagators run, which rule branches, and whether clauses are learned. Those that
/// apply to a game race, unless [`Settings::strategy`] names one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SearchStrategy {
    /// Branches on the items of knapsack constraints, and bounds the score by prices on the capacities.
    Items,
    /// Prunes the dominated strategies of small blocks of variables, and halves the box.
    Tables,
    /// Branch-and-cut on a linear relaxation.
    BranchAndCut,
    /// Propagates small deviations, learns clauses from conflicts, and restarts.
    Learning,
    /// Fixes the totals in which the players meet, the best values first, and then goes on as branch-and-cut.
    TotalsWithLp,
    /// As `Bisection`, but halves the totals under terms first, such as the load that a cost is shared by.
    TotalsBisection,
    /// Halves the box, and propagates small deviations by interval arithmetic.
    Bisection,
    /// Branch-and-cut that heads for the players' best responses, where any equilibrium answers the question.
    Steered,
    /// Branch-and-cut whose LPs are solved only roughly, by a first-order method. In the race of a ranking, it
    /// waits until the simplex method has been slow.
    FirstOrder,
}

/// The solver for linear and mixed-integer linear programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// HiGHS, which is compiled in.
    #[default]
    Highs,
    /// Gurobi, which needs the `gurobi` feature and a licence.
    Gurobi,
}

impl Backend {
    pub(crate) const GUROBI_MISSING: &str = "this build has no Gurobi back end: install Gurobi, set GUROBI_HOME and \
        build with `cargo build --release --features gurobi`, or use the back end `highs`";
}

/// The cuts of [`Method::Paper`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PaperCuts {
    /// Best-response cuts for a game without coupling rows, and intersection cuts for one with them.
    #[default]
    Auto,
    /// One best-response cut for each player who gains; needs a game without coupling rows.
    BestResponse,
    /// One cut on the sum of all best-response costs; needs a game without coupling rows.
    Aggregated,
    /// A cut that excludes one profile; needs binary variables.
    NoGood,
    /// Intersection cuts from the corner cone.
    Intersection,
}

/// Which fractional variable [`Method::Paper`] branches on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Branching {
    /// The farthest from an integer, and of those the first.
    #[default]
    MostFractional,
    /// The first.
    FirstFractional,
    /// One at random, by the seed.
    Random,
}

macro_rules! settings {
    (@key $name:ident) => { stringify!($name) };
    (@key $name:ident $key:literal) => { $key };
    ($($(#[$doc:meta])* $name:ident $(as $key:literal)?: $kind:ty = $default:expr,)*) => {
        /// Everything that steers a run. Start from [`Settings::default`] and set fields; a config file has the
        /// same names as keys.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Settings {
            $($(#[$doc])* $(#[serde(rename = $key)])? pub $name: $kind,)*
        }

        impl Default for Settings {
            fn default() -> Settings {
                Settings { $($name: $default,)* }
            }
        }

        impl Settings {
            /// The name of every setting.
            pub const KEYS: &[&str] = &[$(settings!(@key $name $($key)?),)*];

            /// Reads the value of one setting.
            pub(crate) fn assign<'a, D: serde::Deserializer<'a>>(&mut self, key: &str, value: D) -> Result<(), D::Error> {
                match key {
                    $(settings!(@key $name $($key)?) => self.$name = Deserialize::deserialize(value)?,)*
                    _ => return Err(serde::de::Error::unknown_field(key, Settings::KEYS)),
                }
                Ok(())
            }
        }
    };
}

settings! {
    /// What to find out.
    question: Question = Question::Any,
    /// The regret that each player tolerates, in the units of its objective.
    epsilon: f64 = 0.0,
    /// The factor by which each player tolerates missing its best response; at least 1.
    alpha: f64 = 1.0,
    /// Find the equilibrium at which this expression is highest. It may also use `welfare` and `objective(PLAYER)`.
    maximize: Option<String> = None,
    /// Find the equilibrium at which this expression is lowest.
    minimize: Option<String> = None,
    /// Ask the question about mixed equilibria. With [`Question::Any`] that is [`Question::Mixed`].
    mixed: bool = false,
    /// Ask the question about correlated equilibria.
    correlated: bool = false,
    /// In a game with a leader, value each of its choices by the equilibrium that is worst for it.
pessimistic: bool = false,
/// Give each shared constraint one price, which the players pay on their use of it, in place of being bound by it.
    variational: bool = false,
    /// Want only the equilibria that meet these constraints, which bind no player. Its key is `where`.
    filters as "where": Vec<String> = Vec::new(),
    /// Replace definitions, each as `NAME=EXPRESSION`.
    define: Vec<String> = Vec::new(),
    /// With the best or worst equilibrium, also find the highest welfare of any feasible profile.
    optimum: bool = false,
    /// A ranking counts as complete once its proved bound is within this share of the value in hand; below 1.
    gap: f64 = 0.0,
    /// Stop a listing at this many equilibria.
    max_equilibria: Option<usize> = None,
    /// A result, also of another game, whose first profile is tried first. Variables are matched by name.
    start: Option<PathBuf> = None,
    /// The workers of this process. By default, the cores that it may use, or 1 in an MPI rank.
    threads: Option<usize> = None,
    /// Stop after this many seconds.
    time_limit: Option<f64> = None,
    /// Stop after this many nodes.
    node_limit: Option<u64> = None,
    /// Stop when the process holds this many MiB.
    memory_limit: Option<u64> = None,
    /// The seed of all random choices.
    seed: u64 = 0,
    /// How the tree is searched.
    method: Method = Method::Auto,
    /// The LP and MILP solver.
    backend: Backend = Backend::Highs,
    /// Where to save the state of the search.
    checkpoint: Option<PathBuf> = None,
    /// The seconds between checkpoints.
    checkpoint_interval: f64 = 60.0,
    /// The checkpoint to carry on from.
    resume: Option<PathBuf> = None,
    /// Where to write a proof that can be checked in exact arithmetic.
    certificate: Option<PathBuf> = None,
    /// Start all workers at once, not when the tree first needs them.
    eager_workers: bool = false,
    /// The most nodes in one lease. By default leases grow as the pool fills.
    lease_nodes: Option<u64> = None,
    /// The most ranks, or groups of ranks, under one master. By default it follows from the number of ranks.
    group_size: Option<usize> = None,
    /// Search by this strategy alone, if it applies to the game. By default all that apply race.
    strategy: Option<SearchStrategy> = None,
    /// The work, in units of about a tenth of a microsecond, after which a second strategy gets its first turn.
    first_turn: u64 = 50_000,
    /// Search for equilibria outside the tree too.
    heuristics: bool = true,
    /// Heuristic: best-response dynamics with restarts.
    dynamics: bool = true,
    /// Heuristic: where the dynamics cycle, simulated annealing on the players' regrets.
    annealing: bool = true,
    /// Heuristic: where one player only sets prices, start from the others' best joint plan.
    saddle_candidates: bool = true,
    /// Heuristic: improve the best equilibrium by searching the tree with most of its values fixed.
    neighbourhood_search: bool = true,
    /// Where players meet only in markets, bound the sum of their regrets by the optimum of welfare and a search for prices.
    price_search: bool = true,
    /// Drop the rows and variables that change no player's problem.
    presolve: bool = true,
    /// Search groups of players that have nothing to do with one another apart, and combine their equilibria.
    independent_parts: bool = true,
    /// Of the profiles that differ only by an exchange of interchangeable players, bins or colours, search few.
    symmetry: bool = true,
    /// Learn clauses from conflicts and restart, in the strategy of that name.
    learning: bool = true,
    /// Tighten bounds from rows and small deviations before each LP.
    propagation: bool = true,
    /// Branch on "this move is blocked or gains nothing".
    move_branching: bool = true,
    /// Settle integer players with curved costs by moves alone, with no envelopes of products.
    curved_moves: bool = true,
    /// Let an item have the variables of up to eight players, and not only of six.
    large_items: bool = true,
    /// List the undominated strategies of up to 28 binary variables that a player's products connect.
    wide_blocks: bool = true,
    /// Solve the LP on both sides of a variable before branching on it, until its pseudo-costs can be trusted.
    strong_branching: bool = true,
    /// Cut the relaxation down to the convex hull of what a few integer variables that interact can be together.
    hull_cuts: bool = true,
    /// Multiply rows by the bounds of variables, which ties the products of a row's variables together.
    rlt_cuts: bool = true,
    /// Round sums of constraints over their integer variables, which cuts off slivers of set-ups and of items.
    rounding_cuts: bool = true,
    /// Probe the integer variables before the relaxation is laid out, and tie others to the binaries that switch them.
    probing: bool = true,
    /// Give the load of a shared constraint and the supply of a market a column, to state moves in and to branch on.
    load_columns: bool = true,
    /// State the short moves that keep a player's equalities, such as the cycles of a flow, before the search.
    circuit_moves: bool = true,
    /// Search for the closest profile among small regrets first, so that the lower bound rises.
    regret_ladder: bool = true,
    /// Bound welfare and the sum of the regrets by the squares of totals, such as a market's supply.
    convex_bounds: bool = true,
    /// Cut off points whose deviation a rival could block, from the corner cone.
    intersection_cuts: bool = true,
    /// Solve LPs with the built-in simplex methods, dense and sparse, and with HiGHS only when these fail.
    dense_lp: bool = true,
    /// Propagate flips and prices over the items of the players' knapsack rows.
    item_search: bool = true,
    /// List the strategies of small blocks of a player's variables, and prune the dominated ones.
    dominance_search: bool = true,
    /// Branch on the totals in which the players meet, such as the quantity sold in a market, with tables or under terms.
    aggregates: bool = true,
    /// The cuts of the paper's method.
    paper_cuts: PaperCuts = PaperCuts::Auto,
    /// In the paper's method, cut fractional points off too before branching.
    paper_cut_first: bool = false,
    /// The branching rule of the paper's method.
    paper_branching: Branching = Branching::MostFractional,
}

impl Settings {
    pub(crate) const GAP_NEEDS_RANKING: &str =
        "`gap` needs a question that ranks equilibria, such as `best`, `worst` or `closest`";

    /// The question in effect: an expression ranks the equilibria as welfare does.
    pub(crate) fn asked(&self) -> Question {
        match (&self.maximize, &self.minimize) {
            (Some(_), _) => Question::Best,
            (_, Some(_)) => Question::Worst,
            _ if self.question == Question::Any && self.mixed => Question::Mixed,
            _ if self.question == Question::Any && self.correlated => Question::Correlated,
            _ => self.question,
        }
    }

    /// Whether a search may be made on the side and thrown away. A record of a certificate, a choice of a pessimistic leader
    /// and a counted node cannot.
    pub(crate) fn may_discard_work(&self) -> bool {
        self.certificate.is_none() && !self.pessimistic && self.node_limit.is_none()
    }

    /// The kind of equilibrium that is asked about, unless that is pure.
    pub(crate) fn drawing(&self) -> Option<Drawing> {
        let mixed = (self.mixed || self.question == Question::Mixed).then_some(Drawing::Mixed);
        (self.correlated || self.question == Question::Correlated).then_some(Drawing::Correlated).or(mixed)
    }

    /// The same settings, with this question in place of one that also names the kind of equilibrium.
    pub(crate) fn asking(self, question: Question) -> Settings {
        let [mixed, correlated] = [Drawing::Mixed, Drawing::Correlated].map(|kind| self.drawing() == Some(kind));
        Settings { question, mixed, correlated, ..self }
    }

    /// Why the other settings do not suit this kind of equilibrium, if that is so.
    fn drawing_refusal(&self, drawing: Drawing) -> Option<String> {
        let (asked, is_correlated) = (self.asked(), drawing == Drawing::Correlated);
        let is_single = matches!(asked, Question::Mixed | Question::Correlated);
        let has_checkpoint = self.checkpoint.is_some() || self.resume.is_some();
        let refusals = [
            (is_correlated && (self.mixed || self.question == Question::Mixed), "and `mixed` exclude each other"),
            (asked.is_closest(), "takes no `closest`, since such an equilibrium always exists"),
            (
                is_correlated && asked == Question::All,
                "takes no `all`, since these equilibria form a convex set; rank them",
            ),
            (!self.filters.is_empty(), "takes no `where`"),
            (self.variational, "takes no `variational`"),
            (self.optimum, "takes no `optimum`"),
            (self.certificate.is_some(), "has no certificate; `verify` checks it from its probabilities"),
            (self.alpha > 1.0, "takes `epsilon`, but not `alpha`"),
            (self.epsilon > 0.0 && !is_single, "ranks and lists exact equilibria only, so it takes no `epsilon` then"),
            (self.method == Method::Paper, "needs the method `auto`: the paper's method finds pure equilibria only"),
            (has_checkpoint && (is_single || is_correlated), "uses no tree, so it has no checkpoint"),
        ];
        refusals.iter().find(|it| it.0).map(|(_, reason)| format!("`{}` {reason}", drawing.name()))
    }

    /// When the time is up for a run that began at this instant.
    pub(crate) fn deadline(&self, started: Instant) -> Option<Instant> {
        started.checked_add(Duration::try_from_secs_f64(self.time_limit?).ok()?)
    }

    /// Checks each value and their combination. The error names the key.
    pub(crate) fn validate(&self) -> Result<(), String> {
        let at_least = |value: f64, least: f64| value.is_finite() && value >= least;
        let approximate = self.epsilon > 0.0 || self.alpha > 1.0;
        let closest = self.question.is_closest();
        let scored = self.maximize.is_some() || self.minimize.is_some();
        let ranked = matches!(self.asked(), Question::Best | Question::Worst);

        let paper = self.method == Method::Paper;
        let variant = self.paper_cuts != PaperCuts::Auto
            || self.paper_cut_first
            || self.paper_branching != Branching::MostFractional;
        let rules = [
            (at_least(self.epsilon, 0.0), "`epsilon` must be a finite number of at least 0"),
            (at_least(self.alpha, 1.0), "`alpha` must be a finite number of at least 1"),
            (self.threads != Some(0), "`threads` must be at least 1"),
            (
                self.time_limit.is_none_or(|limit| at_least(limit, 0.0)),
                "`time_limit` must be a finite number of seconds, at least 0",
            ),
            (self.memory_limit != Some(0), "`memory_limit` must be at least 1 MiB"),
            (
                at_least(self.checkpoint_interval, 0.0),
                "`checkpoint_interval` must be a finite number of seconds, at least 0",
            ),
            (self.backend != Backend::Gurobi || cfg!(feature = "gurobi"), Backend::GUROBI_MISSING),
            (self.lease_nodes != Some(0), "`lease_nodes` must be at least 1"),
            ((1..=1_000_000_000_000).contains(&self.first_turn), "`first_turn` must be between 1 and 1e12"),
            (self.group_size.is_none_or(|size| size >= 2), "`group_size` must be at least 2"),
            (!(closest && approximate), "`closest` finds the least `epsilon` or `alpha`, so it takes neither"),
            (self.maximize.is_none() || self.minimize.is_none(), "`maximize` and `minimize` exclude each other"),
            (
                [Question::Any, Question::Mixed, Question::Correlated, self.asked()].contains(&self.question),
                "`maximize` and `minimize` are questions of their own, so they take no other",
            ),
            (!(scored && self.optimum), "`optimum` is of welfare, so it takes no `maximize` or `minimize`"),
            (!self.optimum || ranked, "`optimum` needs the question `best` or `worst`"),
            ((0.0..1.0).contains(&self.gap), "`gap` must be at least 0 and below 1; 0.01 stands for 1%"),
            (
                self.gap == 0.0 || !matches!(self.asked(), Question::All | Question::Mixed | Question::Correlated),
                Settings::GAP_NEEDS_RANKING,
            ),
            (self.gap == 0.0 || !self.optimum, "`optimum` gives an exact price, so it takes no `gap`"),
            (
                self.gap == 0.0 || self.certificate.is_none(),
                "a certificate proves an exact ranking, so it takes no `gap`",
            ),
            (self.max_equilibria != Some(0), "`max_equilibria` must be at least 1"),
            (
                self.max_equilibria.is_none() || self.question == Question::All,
                "`max_equilibria` needs the question `all`",
            ),
            (paper || !variant, "`paper_cuts`, `paper_cut_first` and `paper_branching` need the method `paper`"),
        ];
        let broken = rules.iter().find(|(holds, _)| !holds).map(|(_, message)| (*message).to_owned());
        broken.or_else(|| self.drawing_refusal(self.drawing()?)).map_or(Ok(()), Err)
    }
}
