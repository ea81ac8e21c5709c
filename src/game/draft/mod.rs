//! A game under construction, and the checks that turn it into a `Game`.

mod markets;

use rustc_hash::{FxHashMap, FxHashSet};

use super::bounds::Expressions;
use super::graph::{self, Extreme, Graph, Undefined};
use super::row::integer_side;
use super::scale::Quantities;
use super::{
    Definition, Function, Game, Leader, Markets, Number, Player, PlayerId, Polynomial, Relation, Role, Row, RowId,
    Selection, Sense, StatedBounds, Term, Texts, VarId, Variable, bounds, is_integer, tolerance,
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

    pub(crate) fn finish(mut self) -> Result<Game, DraftError> {
        self.check_numbers()?;
        let chosen_bounds = self.complete_markets()?;
        self.markets.into_iter().for_each(|markets| self.move_last(markets.auctioneer));
        self.leader.into_iter().for_each(|leader| self.move_last(leader));
        let count = self.variables.len();
        let objectives = self.players.iter_mut().map(|player| &mut player.2);
        for polynomial in objectives.chain(self.rows.iter_mut().chain(&mut self.filters).map(|row| &mut row.difference))
        {
            *polynomial = graph::numbered(std::mem::take(polynomial), count);
        }
        let nodes = self.graph.into_nodes(count);
        // A leader minds how the players react, so its objective bounds none of its variables.
        let leader_objective = self.leader.map(|id| (id, std::mem::take(&mut self.players[id.index()].2)));
        let expressions = Expressions { rows: &self.rows, players: &self.players, terms: &nodes };
        let Ranges { mut variables, graph } = Ranges::of(self.variables, expressions)?;
        chosen_bounds.into_iter().for_each(|(price, chosen)| variables[price.index()].derived = chosen);
        leader_objective.into_iter().for_each(|(id, objective)| self.players[id.index()].2 = objective);
        let leader = self.leader.map(|id| Leader { sense: self.players[id.index()].1, outcome_rows: 0 });
        let quantities = Quantities { ranges: &variables, terms: &graph };
        let players = self.players.into_iter().enumerate().map(|(index, (name, sense, objective))| {
            finish_player(PlayerId::new(index), (name, sense, objective), quantities)
        });
        let mut players: Vec<Player> = players.collect();
        for (index, variable) in variables[..count].iter().enumerate() {
            players[variable.owner.index()].variables.push(VarId::new(index));
        }
        if let Some(index) = players.iter().position(|player| player.variables.is_empty()) {
            return Err(DraftError::NoVariables { player: PlayerId::new(index), name: players[index].name.clone() });
        }
        let finish_row = |row: DraftRow| Row::new(row.difference, row.relation, row.stated_by, quantities);
        let rows: Vec<Row> = self.rows.into_iter().map(finish_row).collect();
        let score = self.score.map(|score| graph::numbered(score, count));
        let selection =
            Selection { score, filters: self.filters.into_iter().map(finish_row).collect(), gap_share: None };
        let definition = |it: Definition| Definition { value: graph::numbered(it.value, count), ..it };
        let definitions: Vec<Definition> = self.definitions.into_iter().take(self.reported).map(definition).collect();
        let texts = if graph.is_empty() && definitions.is_empty() { Texts::default() } else { self.texts };
        let (origin, spans) = Default::default();
        let mut game = Game {
            variables,
            players,
            rows,
            graph,
            definitions,
            texts,
            selection,
            leader,
            markets: self.markets,
            origin,
            spans,
        };
        game.bind();
        Ok(game)
    }

    fn check_numbers(&self) -> Result<(), DraftError> {
        let is_huge = |polynomial: &Polynomial| {
            polynomial.coefficients().chain([&polynomial.constant]).any(|value| value.float().abs() > LARGEST_VALUE)
        };
        if self.players.len() == usize::from(self.leader.is_some()) + usize::from(self.markets.is_some()) {
            return Err(DraftError::NoPlayers);
        }
        if let Some(index) = self.players.iter().position(|(.., objective)| is_huge(objective)) {
            return Err(DraftError::HugeObjective {
                player: PlayerId::new(index),
                name: self.players[index].0.clone(),
            });
        }
        for (index, row) in self.rows.iter().enumerate() {
            if is_huge(&row.difference) {
                return Err(DraftError::HugeRow { row: RowId::new(index) });
            }
            if row.stated_by.is_none() && row.difference.variables().next().is_none() && self.definitions.is_empty() {
                return Err(DraftError::EmptySharedRow { row: RowId::new(index) });
            }
        }
        Ok(())
    }
}

impl Game {
    /// Gives each player the rows that bind it, and the terms that follow it.
    pub(super) fn bind(&mut self) {
        let mut bound = vec![Vec::new(); self.players.len()];
        for (id, row) in (0..).map(RowId::new).zip(&self.rows) {
            let sharers =
                row.body.variables().filter(|_| row.stated_by.is_none()).flat_map(|id| self.owners(id)).copied();
            for player in row.stated_by.into_iter().chain(sharers) {
                if bound[player.index()].last() != Some(&id) {
                    bound[player.index()].push(id);
                }
            }
        }
        // A total of all players' variables is gone through once here, and not once for each player.
        let inner_terms: Vec<Vec<VarId>> = self
            .graph
            .iter()
            .map(|term| term.form.variables().filter(|&it| self.term(it).is_some()).collect())
            .collect();
        let first_term = self.variables().len();
        for (id, rows) in self.player_ids().zip(bound) {
            let is_own_term = |it: &VarId| self.term(*it).is_some() && self.follows(*it, id);
            let forms = rows
                .iter()
                .map(|&row| &self.row(row).form)
                .chain([&self.player(id).own_cost])
                .filter(|_| self.has_terms());
            let terms = graph::closure(forms.flat_map(|form| form.variables()).filter(is_own_term), |it| {
                inner_terms[it.index() - first_term].iter().copied().filter(is_own_term)
            });
            (self.players[id.index()].rows, self.players[id.index()].terms) = (rows, terms);
        }
    }
}

/// The variables with finite bounds, followed by the ranges of the terms, and the terms themselves.
struct Ranges {
    variables: Vec<Variable>,
    graph: Vec<Term>,
}

impl Ranges {
    /// Stated bounds are tightened only in a game that would otherwise be refused.
    fn of(mut drafts: Vec<DraftVariable>, expressions: Expressions<'_>) -> Result<Ranges, DraftError> {
        let stated: Vec<StatedBounds> =
            drafts.iter().map(|it| StatedBounds { lower: it.lower.clone(), upper: it.upper.clone() }).collect();
        bounds::derive(&mut drafts, expressions.rows);
        if !expressions.terms.is_empty() {
            if let Ok(ranges) = Ranges::completed(drafts.clone(), &stated, expressions) {
                return Ok(ranges);
            }
            bounds::tighten_arguments(&mut drafts, expressions.rows, expressions.terms);
            bounds::derive(&mut drafts, expressions.rows);
        }
        Ranges::completed(drafts, &stated, expressions)
    }

    /// Takes the bounds that are still missing from the objectives.
    fn completed(
        mut drafts: Vec<DraftVariable>,
        stated: &[StatedBounds],
        expressions: Expressions<'_>,
    ) -> Result<Ranges, DraftError> {
        let open = bounds::from_objectives(&mut drafts, expressions, bounds::Room::default())?;
        let pairs = drafts.into_iter().zip(stated).enumerate();
        let mut variables: Vec<Variable> = pairs
            .map(|(index, (draft, stated))| finish_variable(VarId::new(index), draft, stated))
            .collect::<Result<_, _>>()?;
        variables.iter_mut().zip(open).for_each(|(variable, open)| variable.open = open);
        let graph = graph::with_ranges(expressions.terms, &mut variables)?;
        Ok(Ranges { variables, graph })
    }
}

impl From<Undefined> for DraftError {
    fn from(Undefined { term, label, cause }: Undefined) -> DraftError {
        DraftError::Undefined { term, label, cause }
    }
}

fn finish_variable(variable: VarId, draft: DraftVariable, stated: &StatedBounds) -> Result<Variable, DraftError> {
    let (is_huge, limit) = (draft.has_huge_bound(), draft.bound_limit());
    let DraftVariable { name, owner, integer, lower, upper } = draft;
    let side = if upper.is_none() { "upper" } else { "lower" };
    let (Some(lower), Some(upper)) = (lower, upper) else {
        return Err(DraftError::Unbounded { variable, name, side });
    };
    if is_huge {
        return Err(DraftError::HugeBound { variable, name, limit });
    }
    let derived = (stated.lower.as_ref() != Some(&lower), stated.upper.as_ref() != Some(&upper));
    let is_tightened = derived != (stated.lower.is_none(), stated.upper.is_none());
    let stated = is_tightened.then(|| Box::new(stated.clone()));
    Ok(Variable { name, owner, integer, lower, upper, derived, open: (false, false), stated })
}

pub(super) fn finish_player(
    id: PlayerId,
    (name, sense, objective): (String, Sense, Polynomial),
    quantities: Quantities<'_>,
) -> Player {
    let cost = objective.scaled(&sense.cost_factor());
    let own = cost.terms_with(|it| quantities.follows(it, id));
    let own_cost = own.floats();
    let cost_step = super::step_of(&own, &own_cost, quantities.ranges);
    let half_step = cost_step.as_ref().map_or(f64::INFINITY, |step| step.float() / 2.0);
    let regret_tolerance = tolerance::for_coefficients(quantities.unit_for(&own_cost, id)).min(half_step);
    let (variables, rows, terms) = Default::default();
    Player {
        name,
        variables,
        sense,
        objective,
        cost: cost.floats(),
        own_cost,
        cost_step,
        regret_tolerance,
        rows,
        terms,
    }
}
