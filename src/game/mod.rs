//! The game as read: players, variables, rows and objectives, with the settings of a run.
//!
//! A *profile* is a `&[f64]` with one value for each variable, indexed by `VarId::index`.

mod allowance;
mod bounds;
mod decimal;
mod draft;
mod estimator;
mod excerpt;
pub(crate) mod fault;
mod function;
mod graph;
mod halt;
pub(crate) mod interval;
mod leader;
mod markets;
mod number;
mod open;
mod planner;
mod polynomial;
mod renumbering;
mod rescale;
mod revision;
mod row;
mod scale;
mod settings;
mod shift;
mod spans;
mod split;
mod stats;
mod subset;
mod term;
pub(crate) mod tolerance;

use serde::{Deserialize, Serialize};

pub(crate) use allowance::Allowance;
pub(crate) use draft::{Draft, DraftError};
pub(crate) use estimator::Line;
pub(crate) use excerpt::Excerpt;
pub(crate) use function::{Function, is_integer};
pub(crate) use halt::{Halt, Trouble};
pub(crate) use leader::Leader;
pub(crate) use markets::{Markets, Role, shadow_price_name};
pub(crate) use number::Number;
pub(crate) use polynomial::{Polynomial, Quadratic};
pub(crate) use revision::{RevisedRow, RevisedSelection, Revision};
pub(crate) use row::{Relation, Row};
pub(crate) use settings::Drawing;
pub use settings::{Backend, Branching, Method, PaperCuts, Question, SearchStrategy, Settings};
pub(crate) use split::Piece;
pub(crate) use stats::Counters;
pub(crate) use term::{Definition, Term, Texts};

/// A thread that reads or searches gets the stack that a main thread usually has.
pub(crate) const STACK_BYTES: usize = 8 << 20;

macro_rules! identifier {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub(crate) struct $name(u32);

        impl $name {
            pub(crate) fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
identifier!(
    /// A player's place in `Game::players`.
    PlayerId
);
identifier!(
    /// A variable's place in `Game::variables` and in a profile.
    VarId
);
identifier!(
    /// A row's place in `Game::rows`.
    RowId
);

impl PlayerId {
    /// The only player of a game that is one optimization.
    pub(crate) const FIRST: PlayerId = PlayerId(0);
    /// The owner of a term, and the player whom a filter binds.
    pub(crate) const NOBODY: PlayerId = PlayerId(u32::MAX);
}

/// A decision, or the range of a term. Its bounds are finite, and integers if it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) owner: PlayerId,
    pub(crate) integer: bool,
    pub(crate) lower: Number,
    pub(crate) upper: Number,
    /// Whether the lower and the upper bound were derived.
    pub(crate) derived: (bool, bool),
    /// Whether they rest on an objective, and so hold for best responses but not for all feasible profiles.
    pub(crate) open: (bool, bool),
    /// The bounds as stated, if rows have tightened one of them to keep a term defined. That one counts as derived.
    stated: Option<Box<StatedBounds>>,
}

/// A variable's bounds as its game states them. One that is `None` is left to be derived.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StatedBounds {
    pub(crate) lower: Option<Number>,
    pub(crate) upper: Option<Number>,
}

impl Variable {
    pub(crate) fn stated_bounds(&self) -> StatedBounds {
        self.stated.as_deref().cloned().unwrap_or_else(|| StatedBounds {
            lower: (!self.derived.0).then(|| self.lower.clone()),
            upper: (!self.derived.1).then(|| self.upper.clone()),
        })
    }

    /// The same variable within other bounds.
    pub(crate) fn within(&self, lower: Number, upper: Number) -> Variable {
        Variable { lower, upper, ..self.clone() }
    }

    /// The largest absolute value.
    pub(crate) fn reach(&self) -> f64 {
        self.lower.float().abs().max(self.upper.float().abs())
    }
}

/// Whether a player wants its objective high or low.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Sense {
    Minimize,
    Maximize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Player {
    pub(crate) name: String,
    /// In ascending order. A *strategy* is a `&[f64]` with one value for each.
    pub(crate) variables: Vec<VarId>,
    pub(crate) sense: Sense,
    /// The objective as stated.
    pub(crate) objective: Polynomial,
    /// What the player minimizes: the objective, negated for a maximizer.
    pub(crate) cost: Quadratic,
    /// The terms of `cost` that follow one of the player's variables. The others cancel in a regret.
    pub(crate) own_cost: Quadratic,
    /// If set, `own_cost` is a whole multiple of this at every profile.
    pub(crate) cost_step: Option<Number>,
    /// The largest regret that counts as none.
    pub(crate) regret_tolerance: f64,
    /// Every row that binds the player: its own, and the shared ones in which it has a variable.
    pub(crate) rows: Vec<RowId>,
    /// The terms under its cost and rows that follow its variables, in ascending order. With none, its problem has
    /// degree two.
    #[serde(default)]
    pub(crate) terms: Vec<VarId>,
}

/// What a question adds to a game.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Selection {
    /// What ranks the equilibria in place of welfare.
    pub(crate) score: Option<Polynomial>,
    /// Only the equilibria that meet these are wanted.
    pub(crate) filters: Vec<Row>,
    /// For a part of a larger game as it is posed, the share of the usual gap to which its rankings are proved.
    pub(crate) gap_share: Option<f64>,
}

/// A mixed-integer game: players who each optimize over their own variables, given the others'.
#[derive(Clone, Debug, PartialEq)]
pub struct Game {
    /// The terms' ranges follow the decisions.
    variables: Vec<Variable>,
    players: Vec<Player>,
    rows: Vec<Row>,
    graph: Vec<Term>,
    definitions: Vec<Definition>,
    texts: Texts,
    selection: Selection,
    /// If set, the last player is a leader.
    leader: Option<Leader>,
    markets: Option<Markets>,
    /// For a shifted game, the stated value at which each variable is zero; otherwise empty.
    origin: Vec<f64>,
    spans: spans::Spans,
}

/// A game as one rank sends it to the others: as it is in memory, and not checked again.
#[cfg(feature = "mpi")]
#[derive(Serialize, Deserialize)]
pub(crate) struct Unchecked(#[serde(with = "Fields")] pub(crate) Game);

#[cfg(feature = "mpi")]
#[derive(Serialize, Deserialize)]
#[serde(remote = "Game")]
struct Fields {
    variables: Vec<Variable>,
    players: Vec<Player>,
    rows: Vec<Row>,
    graph: Vec<Term>,
    definitions: Vec<Definition>,
    texts: Texts,
    selection: Selection,
    leader: Option<Leader>,
    markets: Option<Markets>,
    #[serde(skip)]
    origin: Vec<f64>,
    #[serde(skip)]
    spans: spans::Spans,
}

impl Game {
    /// Stands for a game that could not be read in time.
    pub(crate) fn empty() -> Game {
        let (variables, players, rows, graph, definitions, texts, selection, origin) = Default::default();
        Game {
            variables,
            players,
            rows,
            graph,
            definitions,
            texts,
            selection,
            leader: None,
            markets: None,
            origin,
            spans: Default::default(),
        }
    }

    /// An empty game with the same roles, from which one with the same players is made.
    fn with_roles_alone(&self) -> Game {
        Game { leader: self.leader, markets: self.markets, ..Game::empty() }
    }

    pub(crate) fn variables(&self) -> &[Variable] {
        &self.variables[..self.variables.len() - self.graph.len()]
    }

    pub(crate) fn players(&self) -> &[Player] {
        &self.players
    }

    pub(crate) fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub(crate) fn selection(&self) -> &Selection {
        &self.selection
    }

    /// The game with its filters as rows that bind nobody, each widened by its tolerance.
    pub(crate) fn filtered(&self) -> Game {
        let rows = self.rows.iter().cloned().chain(self.selection.filters.iter().map(Row::widened)).collect();
        Game { rows, ..self.clone() }
    }

    /// The game with a row that binds nobody for each of these normalized polynomials, which is to be at least zero.
    pub(crate) fn ordered(&self, orders: impl Iterator<Item = Polynomial>) -> Game {
        let added = orders.map(|order| Row::new(order, Relation::AtLeast, Some(PlayerId::NOBODY), self.scales()));
        Game { rows: self.rows.iter().cloned().chain(added.filter(|row| row.whole)).collect(), ..self.clone() }
    }

    /// What ranks the equilibria, negated: the question's score, or else welfare.
    pub(crate) fn ranking_cost(&self) -> Polynomial {
        self.selection.score.as_ref().map_or_else(|| self.social_cost(), |score| score.scaled(&Number::from(-1)))
    }

    /// Each player's objective, and then the score if there is one.
    pub(crate) fn figures(&self) -> impl Iterator<Item = &Polynomial> {
        self.players.iter().map(|player| &player.objective).chain(&self.selection.score)
    }

    /// That score or welfare at a profile, exactly.
    pub(crate) fn rank(&self, profile: &[f64]) -> Number {
        self.selection.score.as_ref().map_or_else(|| self.welfare(profile), |score| self.exact_value(score, profile))
    }

    pub(crate) fn variable(&self, id: VarId) -> &Variable {
        &self.variables[id.index()]
    }

    pub(crate) fn player(&self, id: PlayerId) -> &Player {
        &self.players[id.index()]
    }

    pub(crate) fn row(&self, id: RowId) -> &Row {
        &self.rows[id.index()]
    }

    pub(crate) fn player_ids(&self) -> impl Iterator<Item = PlayerId> + use<> {
        (0..self.players.len()).map(PlayerId::new)
    }

    pub(crate) fn variable_ids(&self) -> impl Iterator<Item = VarId> + use<> {
        (0..self.variables().len()).map(VarId::new)
    }

    pub(crate) fn owner(&self, id: VarId) -> PlayerId {
        self.variable(id).owner
    }

    /// The terms of all rows, and those of the costs that have a variable of their player.
    pub(crate) fn terms(&self) -> usize {
        let sums = self.players.iter().map(|player| &player.own_cost).chain(self.rows.iter().map(|row| &row.form));
        sums.map(|sum| sum.linear.len() + sum.products.len()).sum()
    }

    pub(crate) fn is_pure_integer(&self) -> bool {
        self.variables().iter().all(|variable| variable.integer)
    }

    /// Whether the row has a term, or a variable of one of the player's rivals.
    pub(crate) fn couples(&self, row: RowId, player: PlayerId) -> bool {
        self.row(row).form.variables().any(|variable| self.owner(variable) != player)
    }

    /// Whether some player's feasible set depends on its rivals.
    pub(crate) fn is_coupled(&self) -> bool {
        self.player_ids().any(|player| self.player(player).rows.iter().any(|&row| self.couples(row, player)))
    }

    pub(crate) fn strategy_in(&self, player: PlayerId, profile: &[f64]) -> Vec<f64> {
        self.player(player).variables.iter().map(|variable| profile[variable.index()]).collect()
    }

    /// Writes the player's strategy into the profile.
    pub(crate) fn play(&self, player: PlayerId, strategy: &[f64], profile: &mut [f64]) {
        self.player(player)
            .variables
            .iter()
            .zip(strategy)
            .for_each(|(variable, &value)| profile[variable.index()] = value);
    }

    /// Each player's objective as stated, exactly, at the decimals that are printed for the profile.
    pub(crate) fn objectives(&self, profile: &[f64]) -> Vec<Number> {
        if self.has_terms() {
            let values = self.exact_values(profile);
            return self.players.iter().map(|player| player.objective.value(&values)).collect();
        }
        let decimals: Vec<_> = profile.iter().copied().map(decimal::Decimal::printed).collect();
        self.players
            .iter()
            .map(|player| decimal::value(&player.objective, |variable| decimals[variable.index()]))
            .collect()
    }

    /// The maximizers' objectives less the minimizers'.
    pub(crate) fn welfare_of(&self, objectives: &[Number]) -> Number {
        let payoff = |(player, objective): (&Player, &Number)| {
            if player.sense == Sense::Maximize { objective.clone() } else { -objective }
        };
        self.followers().iter().zip(objectives).map(payoff).sum()
    }

    /// The welfare at a profile, exactly.
    pub(crate) fn welfare(&self, profile: &[f64]) -> Number {
        self.welfare_of(&self.objectives(profile))
    }

    /// The player's `own_cost`, exactly.
    pub(crate) fn exact_own_cost(&self, id: PlayerId) -> Polynomial {
        let player = self.player(id);
        player.objective.terms_with(|it| self.follows(it, id)).scaled(&player.sense.cost_factor())
    }

    /// The sum of all costs, which is welfare negated, with its terms merged exactly.
    pub(crate) fn social_cost(&self) -> Polynomial {
        let mut sum = Polynomial::default();
        for player in self.followers() {
            sum.add_scaled(&player.objective, &player.sense.cost_factor());
        }
        sum.normalize();
        sum
    }
}

impl Sense {
    /// What turns an objective into a cost.
    pub(crate) fn cost_factor(self) -> Number {
        Number::from(if self == Sense::Maximize { -1 } else { 1 })
    }
}

/// The number of which the polynomial, less its constant, is a whole multiple at every profile, if floats can tell such
/// multiples apart.
fn step_of(polynomial: &Polynomial, floats: &Quadratic, variables: &[Variable]) -> Option<Number> {
    if !polynomial.variables().all(|variable| variables[variable.index()].integer) {
        return None;
    }
    let step = polynomial.step();
    let magnitude = floats.magnitude(|variable| variables[variable.index()].reach().max(1.0));
    if step.is_zero() {
        return Some(Number::ONE);
    }
    (step.float() > 4.0 * tolerance::rounding(magnitude)).then_some(step)
}
