//! A game under construction, and the checks that turn it into a `Game`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::row::integer_side;
use super::{
    Game, Number, Player, PlayerId, Polynomial, Relation, Row, RowId, Sense, VarId, Variable, bounds, tolerance,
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

/// Ids are handed out in order and stay the same in the finished game.
#[derive(Clone, Debug, Default)]
pub(crate) struct Draft {
    players: Vec<(String, Sense, Polynomial)>,
    variables: Vec<DraftVariable>,
    rows: Vec<DraftRow>,
    by_name: FxHashMap<String, VarId>,
    player_names: FxHashSet<String>,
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
        let derived: Vec<(bool, bool)> =
            self.variables.iter().map(|v| (v.lower.is_none(), v.upper.is_none())).collect();
        bounds::derive(&mut self.variables, &self.rows);
        let open = bounds::from_objectives(&mut self.variables, &self.rows, &self.players, bounds::Room::default())?;
        let variables = self.variables.into_iter().zip(derived).enumerate();
        let mut variables: Vec<Variable> = variables
            .map(|(index, (draft, derived))| finish_variable(VarId::new(index), draft, derived))
            .collect::<Result<_, _>>()?;
        variables.iter_mut().zip(open).for_each(|(variable, open)| variable.open = open);
        let players = self.players.into_iter().enumerate();
        let mut players: Vec<Player> =
            players.map(|(index, draft)| finish_player(PlayerId::new(index), draft, &variables)).collect();
        for (index, variable) in variables.iter().enumerate() {
            players[variable.owner.index()].variables.push(VarId::new(index));
        }
        if let Some(index) = players.iter().position(|player| player.variables.is_empty()) {
            return Err(DraftError::NoVariables { player: PlayerId::new(index), name: players[index].name.clone() });
        }
        let finish_row = |row: DraftRow| Row::new(row.difference, row.relation, row.stated_by, &variables);
        let rows: Vec<Row> = self.rows.into_iter().map(finish_row).collect();
        bind(&mut players, &rows, &variables);
        Ok(Game { variables, players, rows, origin: Vec::new() })
    }

    fn check_numbers(&self) -> Result<(), DraftError> {
        let is_huge = |polynomial: &Polynomial| {
            polynomial.coefficients().chain([&polynomial.constant]).any(|value| value.float().abs() > LARGEST_VALUE)
        };
        if self.players.is_empty() {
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
            if row.stated_by.is_none() && row.difference.variables().next().is_none() {
                return Err(DraftError::EmptySharedRow { row: RowId::new(index) });
            }
        }
        Ok(())
    }
}

/// Gives each player the rows that bind it.
pub(super) fn bind(players: &mut [Player], rows: &[Row], variables: &[Variable]) {
    for (index, row) in rows.iter().enumerate() {
        let owners = row.body.variables().map(|variable| variables[variable.index()].owner);
        for player in row.stated_by.into_iter().chain(owners.filter(|_| row.stated_by.is_none())) {
            let bound_by = &mut players[player.index()].rows;
            if bound_by.last() != Some(&RowId::new(index)) {
                bound_by.push(RowId::new(index));
            }
        }
    }
}

fn finish_variable(variable: VarId, draft: DraftVariable, derived: (bool, bool)) -> Result<Variable, DraftError> {
    let (is_huge, limit) = (draft.has_huge_bound(), draft.bound_limit());
    let DraftVariable { name, owner, integer, lower, upper } = draft;
    let side = if upper.is_none() { "upper" } else { "lower" };
    let (Some(lower), Some(upper)) = (lower, upper) else {
        return Err(DraftError::Unbounded { variable, name, side });
    };
    if is_huge {
        return Err(DraftError::HugeBound { variable, name, limit });
    }
    Ok(Variable { name, owner, integer, lower, upper, derived, open: (false, false) })
}

pub(super) fn finish_player(
    id: PlayerId,
    (name, sense, objective): (String, Sense, Polynomial),
    variables: &[Variable],
) -> Player {
    let cost = objective.scaled(&sense.cost_factor());
    let own = cost.terms_with(|variable| variables[variable.index()].owner == id);
    let own_cost = own.floats();
    let cost_step = super::step_of(&own, &own_cost, variables);
    let half_step = cost_step.as_ref().map_or(f64::INFINITY, |step| step.float() / 2.0);
    let regret_tolerance = tolerance::for_coefficients(own_cost.largest_coefficient()).min(half_step);
    let (variables, rows) = (Vec::new(), Vec::new());
    Player { name, variables, sense, objective, cost: cost.floats(), own_cost, cost_step, regret_tolerance, rows }
}
