//! Version 1 of a serialized `Game`, which held the game as it was in memory. Only what was stated is read.

use std::borrow::Cow;

use serde::Deserialize;

use super::serial::{Aim, Constraint, Player, Stated, Variable};
use super::{polynomial_text, quote, relation_text};
use crate::game::{Number, PlayerId, Polynomial, Relation, Role, Sense, VarId};

#[derive(Deserialize)]
pub(super) struct Stored {
    variables: Vec<StoredVariable>,
    players: Vec<StoredPlayer>,
    rows: Vec<StoredRow>,
}

#[derive(Deserialize)]
struct StoredVariable {
    name: String,
    owner: PlayerId,
    integer: bool,
    lower: Number,
    upper: Number,
    derived: (bool, bool),
}

#[derive(Deserialize)]
struct StoredPlayer {
    name: String,
    sense: Sense,
    objective: Polynomial,
}

#[derive(Deserialize)]
struct StoredRow {
    body: Polynomial,
    relation: Relation,
    rhs: Number,
    stated_by: Option<PlayerId>,
}

impl Stored {
    pub(super) fn stated(&self) -> Stated {
        // A number that no variable has becomes a text that no expression may hold.
        let name = |id: VarId| self.variables.get(id.index()).map_or(Cow::Borrowed("?"), |it| quote(&it.name));
        let text = |polynomial: &Polynomial| polynomial_text(polynomial, name);
        let number = |value: &Number| text(&Polynomial { constant: value.clone(), ..Polynomial::default() });
        let variables = self.variables.iter().map(|it| Variable {
            name: it.name.clone(),
            owner: it.owner,
            integer: it.integer,
            lower: (!it.derived.0).then(|| number(&it.lower)),
            upper: (!it.derived.1).then(|| number(&it.upper)),
        });
        let players = self.players.iter().map(|it| Player {
            name: it.name.clone(),
            sense: Aim::new(it.sense, Role::Player),
            objective: text(&it.objective),
        });
        let constraints = self.rows.iter().map(|it| Constraint {
            stated_by: it.stated_by,
            text: format!("{} {} {}", text(&it.body), relation_text(it.relation), number(&it.rhs)),
        });
        Stated {
            players: players.collect(),
            variables: variables.collect(),
            definitions: Vec::new(),
            constraints: constraints.collect(),
        }
    }
}
