//! A game under construction.

mod finish;
mod markets;

use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::finish::finish_player;
use super::graph::{self, Extreme, Graph};
use super::row::integer_side;
use super::{
    Definition, Function, Markets, Number, PlayerId, Polynomial, Relation, Role, RowId, Sense, Texts, VarId, is_integer,
};

/// Coefficients and bounds above this overflow or lose all precision in products.
const LARGEST_VALUE: f64 = 1e30;

/// Floats hold every integer up to about 9e15; the search needs room to add.
const LARGEST_INTEGER_BOUND: f64 = 1e15;

/// Why a draft is no game. The ids let a reader point at the place in its file.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum DraftError {
    #[error("the game has no players")]
    NoPlayers,
    #[error("two players are named \"{name}\"")]
    DuplicatePlayer { name: String },
    #[error("a game has one leader, and this one has \"{first}\" and \"{second}\"")]
    SecondLeader { first: String, second: String },
    #[error("player \"{name}\" has no variables")]
    NoVariables { player: PlayerId, name: String },
    #[error("variable `{name}` is declared twice, by player \"{first}\" and by player \"{second}\"")]
    DuplicateVariable { name: String, first: String, second: String },
    #[error("variable `{name}` has no value between its lower and its upper bound")]
    EmptyDomain { variable: VarId, name: String },
    #[error(
        "variable `{name}` has no {side} bound, and none follows from the rows that bind its owner or from its objective"
    )]
    Unbounded { variable: VarId, name: String, side: &'static str },
    #[error(
        "the best response of player \"{player}\" is unbounded: `{name}` has no {side} bound, and the objective improves without end"
    )]
    Runaway { variable: VarId, name: String, side: &'static str, player: String },
    #[error("a bound of variable `{name}` is beyond the limit of {limit:e}")]
    HugeBound { variable: VarId, name: String, limit: f64 },
    #[error("the objective of player \"{name}\" has a number beyond the limit of {LARGEST_VALUE:e}")]
    HugeObjective { player: PlayerId, name: String },
    #[error("a constraint has a number beyond the limit of {LARGEST_VALUE:e}")]
    HugeRow { row: RowId },
    #[error("a shared constraint has no variable, so it binds no player")]
    EmptySharedRow { row: RowId },
    #[error("the term `{label}` can be undefined within the bounds: {cause}")]
    Undefined { term: usize, label: String, cause: &'static str },
    #[error("the name `{name}` is defined, and is already that of a variable or definition")]
    DuplicateDefinition { name: String },
    #[error("each market needs one relation that clears it, and no range")]
    UnclearedPrice,
    #[error("the price `{name}` is under a term, so it needs both bounds")]
    CurvedPrice { variable: VarId, name: String },
}

#[derive(Clone, Debug)]
pub(super) struct DraftVariable {
    pub(super) name: String,
    pub(super) owner: PlayerId,
    pub(super) integer: bool,
    pub(super) lower: Option<Number>,
    pub(super) upper: Option<Number>,
}

impl DraftVariable {
    fn bound_limit(&self) -> f64 {
        if self.integer { LARGEST_INTEGER_BOUND } else { LARGEST_VALUE }
    }

    pub(super) fn has_huge_bound(&self) -> bool {
        self.lower.iter().chain(&self.upper).any(|bound| bound.float().abs() > self.bound_limit())
    }
}

#[derive(Clone, Debug)]
pub(super) struct DraftRow {
    pub(super) difference: Polynomial,
    pub(super) relation: Relation,
    pub(super) stated_by: Option<PlayerId>,
}

/// Ids are handed out in order and stay the same in the finished game, except that the auctioneer and then a leader
/// become the last players.
#[derive(Clone, Debug, Default)]
pub(crate) struct Draft {
    players: Vec<(String, Sense, Polynomial)>,
    variables: Vec<DraftVariable>,
    rows: Vec<DraftRow>,
    by_name: FxHashMap<String, VarId>,
    player_names: FxHashSet<String>,
    graph: Graph,
    /// The first `reported` are the game's, and the others only names for a question to use.
    definitions: Vec<Definition>,
    reported: usize,
    defined: FxHashMap<String, usize>,
    texts: Texts,
    score: Option<Polynomial>,
    filters: Vec<DraftRow>,
    leader: Option<PlayerId>,
    markets: Option<Markets>,
}

impl Draft {
    /// Adds a player whose objective is zero until it is set.
    pub(crate) fn add_player(&mut self, name: &str) -> Result<PlayerId, DraftError> {
        if !self.player_names.insert(name.to_owned()) {
            return Err(DraftError::DuplicatePlayer { name: name.to_owned() });
        }
        self.players.push((name.to_owned(), Sense::Minimize, Polynomial::default()));
        Ok(PlayerId::new(self.players.len() - 1))
    }

    /// As `add_player`, for the one who chooses first.
    pub(crate) fn add_leader(&mut self, name: &str) -> Result<PlayerId, DraftError> {
        if let Some(first) = self.leader {
            return Err(DraftError::SecondLeader {
                first: self.players[first.index()].0.clone(),
                second: name.to_owned(),
            });
        }
        self.leader = Some(self.add_player(name)?);
        Ok(PlayerId::new(self.players.len() - 1))
    }

    /// Adds a party of any role. The auctioneer has a name of its own.
    pub(crate) fn add(&mut self, name: &str, role: Role) -> Result<PlayerId, DraftError> {
        match role {
            Role::Player => self.add_player(name),
            Role::Auctioneer => Ok(self.auctioneer()),
            Role::Leader => self.add_leader(name),
        }
    }

    fn move_last(&mut self, moved: PlayerId) {
        let last = PlayerId::new(self.players.len() - 1);
        if moved == last {
            return;
        }
        self.texts.objectives.resize(self.players.len(), None);
        self.texts.objectives[moved.index()..].rotate_left(1);
        self.players[moved.index()..].rotate_left(1);
        let owners = self.variables.iter_mut().map(|variable| &mut variable.owner);
        let ids = owners.chain(self.rows.iter_mut().filter_map(|row| row.stated_by.as_mut()));
        let ids = ids.chain(&mut self.leader).chain(self.markets.iter_mut().map(|markets| &mut markets.auctioneer));
        for id in ids.filter(|id| **id >= moved) {
            *id = if *id == moved { last } else { PlayerId::new(id.index() - 1) };
        }
    }

    /// A bound of `None` is derived from the rows by `finish`.
    pub(crate) fn add_variable(
        &mut self,
        owner: PlayerId,
        name: String,
        integer: bool,
        (lower, upper): (Option<Number>, Option<Number>),
    ) -> Result<VarId, DraftError> {
        if let Some(taken) = self.find(&name) {
            let name_of = |player: PlayerId| self.players[player.index()].0.clone();
            let first = name_of(self.variables[taken.index()].owner);
            return Err(DraftError::DuplicateVariable { name, first, second: name_of(owner) });
        }
        if self.defined.contains_key(&name) {
            return Err(DraftError::DuplicateDefinition { name });
        }
        let variable = VarId::new(self.variables.len());
        let lower = lower.map(|bound| if integer { integer_side(&bound, &Number::ONE).0 } else { bound });
        let upper = upper.map(|bound| if integer { integer_side(&bound, &Number::ONE).1 } else { bound });
        if lower.as_ref().zip(upper.as_ref()).is_some_and(|(lower, upper)| lower > upper) {
            return Err(DraftError::EmptyDomain { variable, name });
        }
        self.by_name.insert(name.clone(), variable);
        self.variables.push(DraftVariable { name, owner, integer, lower, upper });
        Ok(variable)
    }

    pub(crate) fn find(&self, name: &str) -> Option<VarId> {
        self.by_name.get(name).copied()
    }

    pub(crate) fn variable_names(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().map(|variable| variable.name.as_str())
    }

    pub(crate) fn owner(&self, id: VarId) -> PlayerId {
        self.variables[id.index()].owner
    }

    pub(crate) fn variable_name(&self, id: VarId) -> &str {
        &self.variables[id.index()].name
    }

    /// Declares a name whose value is zero until it is set. Those that results report come first.
    pub(crate) fn add_definition(&mut self, name: &str, text: &str, is_reported: bool) -> Result<usize, DraftError> {
        if self.find(name).is_some() || self.defined.contains_key(name) {
            return Err(DraftError::DuplicateDefinition { name: name.to_owned() });
        }
        self.defined.insert(name.to_owned(), self.definitions.len());
        self.definitions.push(Definition {
            name: name.to_owned(),
            value: Polynomial::default(),
            text: text.to_owned(),
        });
        self.reported += usize::from(is_reported);
        Ok(self.definitions.len() - 1)
    }

    pub(crate) fn define(&mut self, definition: usize, value: Polynomial) {
        self.definitions[definition].value = value;
    }

    pub(crate) fn find_definition(&self, name: &str) -> Option<usize> {
        self.defined.get(name).copied()
    }

    pub(crate) fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// The function of a normalized polynomial, as a quantity that other polynomials can use.
    pub(crate) fn add_term(&mut self, function: Function, argument: Polynomial, label: &str) -> VarId {
        let is_integral = self.is_integral(&argument);
        self.graph.add((function, argument), None, is_integral, label)
    }

    /// The larger or the smaller of two normalized polynomials that are not constant.
    pub(crate) fn add_extreme(&mut self, is_max: bool, operands: [Polynomial; 2], label: &str) -> VarId {
        let mut difference = operands[1].clone();
        difference.add_scaled(&operands[0], &Number::from(-1));
        difference.normalize();
        let (excess, mut value) =
            (self.add_term(Function::clamped(&Number::ZERO, is_max), difference, label), operands[0].clone());
        value.linear.push((excess, Number::ONE));
        value.normalize();
        let is_integral = self.is_integral(&value);
        self.graph.add((Function::Identity, value), Some(Extreme { is_max, operands }), is_integral, label)
    }

    /// Says that the term's argument stays within this range, which interval arithmetic may not see.
    pub(super) fn confine(&mut self, term: VarId, domain: (f64, f64)) {
        self.graph.confine(term, domain);
    }

    /// The variables among these quantities, and those under the terms.
    pub(crate) fn variables_under(&self, quantities: impl Iterator<Item = VarId>) -> std::vec::IntoIter<VarId> {
        let mut under = self.graph.closure(quantities);
        under.retain(|&id| !graph::is_term(id));
        under.into_iter()
    }

    /// Given the values of the variables under these quantities, adds those of the terms; or says which has none.
    pub(crate) fn evaluate(&self, quantities: &[VarId], values: &mut FxHashMap<VarId, Number>) -> Result<(), String> {
        self.graph.evaluate(quantities, values)
    }

    pub(crate) fn term_count(&self) -> usize {
        self.graph.len()
    }

    pub(crate) fn is_integer(&self, id: VarId) -> bool {
        if graph::is_term(id) { self.graph.is_integer(id) } else { self.variables[id.index()].integer }
    }

    fn is_integral(&self, polynomial: &Polynomial) -> bool {
        polynomial.variables().all(|id| self.is_integer(id))
            && polynomial.coefficients().chain([&polynomial.constant]).all(is_integer)
    }

    /// Keeps how the player's objective was written.
    pub(crate) fn note_objective(&mut self, player: PlayerId, text: &str) {
        self.texts.objectives.resize(self.players.len(), None);
        self.texts.objectives[player.index()] = Some(text.to_owned());
    }

    /// Keeps how the last rows were written, which come from one text.
    pub(crate) fn note_rows(&mut self, count: usize, text: &str) {
        self.texts.rows.resize(self.rows.len() - count, None);
        self.texts.rows.extend((0..count).map(|place| Some(if place == 0 { text.to_owned() } else { String::new() })));
    }

    pub(crate) fn objective(&self, player: PlayerId) -> &Polynomial {
        &self.players[player.index()].2
    }

    pub(crate) fn set_score(&mut self, score: Polynomial) {
        self.score = Some(score);
    }

    pub(crate) fn add_filter(&mut self, difference: Polynomial, relation: Relation) {
        self.filters.push(DraftRow { difference, relation, stated_by: Some(PlayerId::NOBODY) });
    }

    pub(crate) fn set_objective(&mut self, player: PlayerId, sense: Sense, mut objective: Polynomial) {
        objective.normalize();
        let entry = &mut self.players[player.index()];
        (entry.1, entry.2) = (sense, objective);
    }

    /// Adds `difference relation 0`. It binds the player who states it or, with `None`, all who have a variable in it.
    pub(crate) fn add_row(
        &mut self,
        stated_by: Option<PlayerId>,
        mut difference: Polynomial,
        relation: Relation,
    ) -> RowId {
        difference.normalize();
        self.rows.push(DraftRow { difference, relation, stated_by });
        RowId::new(self.rows.len() - 1)
    }
}
