//! `Serialize` and `Deserialize` for `Game`.
//!
//! The form holds what was stated, as native text, and nothing that follows from it. So whatever is deserialized passes
//! the checks that a file does. Unlike a file, it keeps the order of variables and rows, and names no other file.
//!
//! It is stored data. Text formats state its version. Binary formats may know fields by their order alone, so there a
//! number in front would make the stored games unreadable. A later version must announce itself there by an empty list
//! of players, which no game has.

use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::expression;
use super::serial_v1::Stored;
use super::statement::Statement;
use super::write::Printer;
use crate::formats::{Fault, ReadError};
use crate::game::{Draft, Game, Number, PlayerId, Role, Sense};

/// The version of `Stated`.
const VERSION: u64 = 2;

/// The form in text formats. A game of this shape that states no version is of version 2.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Game", deny_unknown_fields)]
struct Numbered {
    #[serde(default = "unstated_version")]
    version: u64,
    players: Vec<Player>,
    variables: Vec<Variable>,
    definitions: Vec<(String, String)>,
    constraints: Vec<Constraint>,
}

fn unstated_version() -> u64 {
    2
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Game", deny_unknown_fields)]
pub(super) struct Stated {
    pub(super) players: Vec<Player>,
    pub(super) variables: Vec<Variable>,
    pub(super) definitions: Vec<(String, String)>,
    pub(super) constraints: Vec<Constraint>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Player {
    pub(super) name: String,
    pub(super) sense: Aim,
    pub(super) objective: String,
}

/// The sense of a player's objective or of a leader's. The first two are stored as a `Sense` is.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Aim {
    Minimize,
    Maximize,
    LeaderMinimize,
    LeaderMaximize,
    /// The owner of the prices. Its objective follows from its rows, and is stored as 0.
    Auctioneer,
}

impl Aim {
    pub(super) fn new(sense: Sense, role: Role) -> Aim {
        match (sense, role) {
            (Sense::Minimize, Role::Player) => Aim::Minimize,
            (Sense::Maximize, Role::Player) => Aim::Maximize,
            (Sense::Minimize, Role::Leader) => Aim::LeaderMinimize,
            (Sense::Maximize, Role::Leader) => Aim::LeaderMaximize,
            (_, Role::Auctioneer) => Aim::Auctioneer,
        }
    }

    fn sense(self) -> Sense {
        if matches!(self, Aim::Maximize | Aim::LeaderMaximize) { Sense::Maximize } else { Sense::Minimize }
    }

    fn role(self) -> Role {
        match self {
            Aim::Minimize | Aim::Maximize => Role::Player,
            Aim::LeaderMinimize | Aim::LeaderMaximize => Role::Leader,
            Aim::Auctioneer => Role::Auctioneer,
        }
    }
}

/// A bound that is `None` is derived.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) owner: PlayerId,
    pub(super) integer: bool,
    pub(super) lower: Option<String>,
    pub(super) upper: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Constraint {
    pub(super) stated_by: Option<PlayerId>,
    pub(super) text: String,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a serialized game, with `players`, `variables`, `definitions` and `constraints`")]
enum AnyVersion {
    Current(Numbered),
    First(Stored),
    /// Of another shape, which its version may explain.
    Other {
        version: u64,
    },
}

impl AnyVersion {
    fn stated(self) -> Result<Stated, String> {
        match self {
            AnyVersion::Current(Numbered { version: VERSION, players, variables, definitions, constraints }) => {
                Ok(Stated { players, variables, definitions, constraints })
            }
            AnyVersion::First(stored) => Ok(stored.stated()),
            AnyVersion::Other { version: ..=VERSION } => Err("the serialized game is malformed: it needs `players`, \
                `variables`, `definitions` and `constraints`. A game's file is read by `Game::read`"
                .to_owned()),
            AnyVersion::Current(Numbered { version, .. }) | AnyVersion::Other { version } => {
                Err(format!("the serialized game is of version {version}, and this nashcut writes version {VERSION}"))
            }
        }
    }
}

impl Serialize for Game {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let printer = Printer::new(self);
        let players = self.player_ids().zip(self.players()).map(|(id, it)| Player {
            name: it.name.clone(),
            sense: Aim::new(it.sense, self.role(id)),
            objective: match self.role(id) {
                Role::Auctioneer => "0".to_owned(),
                _ => printer.written_objective(id).unwrap_or_else(|| printer.polynomial(&it.objective)),
            },
        });
        let variables = self.variables().iter().map(|it| Variable {
            name: it.name.clone(),
            owner: it.owner,
            integer: it.integer,
            lower: it.stated_bounds().lower.map(|bound| bound.to_string()),
            upper: it.stated_bounds().upper.map(|bound| bound.to_string()),
        });
        let constraints = self.stated_rows().iter().enumerate().map(|(index, row)| Constraint {
            stated_by: row.stated_by,
            text: printer.written_row(index).unwrap_or_else(|| printer.row(row)),
        });
        let stated = Stated {
            players: players.collect(),
            variables: variables.collect(),
            definitions: self.definitions().iter().map(|it| (it.name.clone(), it.text.clone())).collect(),
            constraints: constraints.filter(|it| !it.text.is_empty()).collect(),
        };
        if !serializer.is_human_readable() {
            return stated.serialize(serializer);
        }
        let Stated { players, variables, definitions, constraints } = stated;
        Numbered { version: VERSION, players, variables, definitions, constraints }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Game {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Game, D::Error> {
        // Only a format that names its fields can tell the versions apart.
        let stated = match deserializer.is_human_readable() {
            true => AnyVersion::deserialize(deserializer)?.stated().map_err(de::Error::custom)?,
            false => Stated::deserialize(deserializer)?,
        };
        stated.checked().map_err(de::Error::custom)
    }
}

impl Stated {
    fn checked(&self) -> Result<Game, ReadError> {
        let mut statement = Statement::new();
        self.declare(&mut statement).map_err(|fault| located(fault, ""))?;
        let in_definition = |place: usize, fault| located(fault, &self.definitions[place].1);
        for place in statement.order().map_err(|(place, fault)| in_definition(place, fault))? {
            statement.define(place).map_err(|fault| in_definition(place, fault))?;
        }
        for (index, Player { sense, objective, .. }) in self.players.iter().enumerate() {
            statement
                .objective(PlayerId::new(index), sense.sense(), objective)
                .map_err(|fault| located(fault, objective))?;
        }
        for Constraint { stated_by, text } in &self.constraints {
            statement.constraint(*stated_by, text).map_err(|fault| located(fault, text))?;
        }
        statement.draft.finish().map_err(|error| located(error.into(), ""))
    }

    fn declare(&self, Statement { draft, budget }: &mut Statement) -> Result<(), Fault> {
        let owners = self.variables.iter().map(|it| it.owner);
        let mut mentioned = owners.chain(self.constraints.iter().filter_map(|it| it.stated_by));
        if let Some(id) = mentioned.find(|id| id.index() >= self.players.len()) {
            return Err(Fault::new(format!("there is no player number {}", id.index())));
        }
        if self.players.iter().filter(|player| player.sense == Aim::Auctioneer).count() > 1 {
            return Err(Fault::new("the prices have two owners"));
        }
        self.players.iter().try_for_each(|player| draft.add(&player.name, player.sense.role()).map(drop))?;
        for Variable { name, owner, integer, lower, upper } in &self.variables {
            let mut bound = |text: &Option<String>| -> Result<Option<Number>, Fault> {
                let read = |text| expression::polynomial(text, &mut Draft::default(), budget);
                let bad = |_| Fault::new(format!("a bound of variable `{name}` is no number"));
                Ok(text.as_deref().map(read).transpose().map_err(bad)?.map(|it| it.constant))
            };
            draft.add_variable(*owner, name.clone(), *integer, (bound(lower)?, bound(upper)?))?;
        }
        Ok(self.definitions.iter().try_for_each(|(name, text)| draft.add_definition(name, text, true).map(drop))?)
    }
}

fn located(fault: Fault, text: &str) -> ReadError {
    fault.locate(Path::new("the serialized game"), text)
}
