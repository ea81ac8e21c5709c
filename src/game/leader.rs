//! A leader, who chooses before the players do.
//!
//! A game as read holds its leader as the last player. The search gets the game *led*: that player is indifferent, its
//! objective ranks the equilibria, and its rows with the players' variables are filters. The equilibria of the led game
//! are then the leader's choices, each with every equilibrium that the players can settle in.

use serde::{Deserialize, Serialize};

use super::draft::finish_player;
use super::scale::Quantities;
use super::{Game, Number, Player, PlayerId, Polynomial, Question, Row, Selection, Sense, Settings, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Leader {
    pub(crate) sense: Sense,
    /// In a led game, how many of the first filters are the leader's rows.
    pub(crate) outcome_rows: usize,
}

impl Sense {
    /// The question for the equilibrium that an objective of this sense likes best.
    pub(crate) fn question(self) -> Question {
        if self == Sense::Maximize { Question::Best } else { Question::Worst }
    }

    pub(crate) fn reversed(self) -> Sense {
        if self == Sense::Maximize { Sense::Minimize } else { Sense::Maximize }
    }
}

impl Game {
    pub(crate) fn leader(&self) -> Option<Leader> {
        self.leader
    }

    pub(crate) fn leader_id(&self) -> Option<PlayerId> {
        self.leader.map(|_| PlayerId::new(self.players.len() - 1))
    }

    /// The players without the auctioneer and the leader.
    pub(crate) fn followers(&self) -> &[Player] {
        &self.players[..self.auctioneer().or(self.leader_id()).map_or(self.players.len(), PlayerId::index)]
    }

    /// The leader's variables; none in a game without one.
    pub(crate) fn leader_variables(&self) -> &[VarId] {
        self.leader_id().map_or(&[], |id| &self.player(id).variables)
    }

    /// In a led game, the leader's rows that have a player's variable.
    pub(crate) fn outcome_rows(&self) -> &[Row] {
        &self.selection.filters[..self.leader.map_or(0, |leader| leader.outcome_rows)]
    }

    /// For a game as read, the one that the search gets; `None` if it has no leader.
    pub(crate) fn led(&self) -> Option<Game> {
        let (id, mut game) = (self.leader_id()?, self.clone());
        let (leader, quantities) = (self.player(id), Quantities { ranges: &self.variables, terms: &self.graph });
        let indifferent = finish_player(id, (leader.name.clone(), leader.sense, Polynomial::default()), quantities);
        game.players[id.index()] = Player { variables: leader.variables.clone(), ..indifferent };
        game.texts.objectives.truncate(id.index());

        let is_own = |it: VarId| self.owners(it) == [id];
        let selects = |row: &Row| row.stated_by == Some(id) && !row.body.variables().all(is_own);
        let as_filter = |row: &Row| {
            let difference = Polynomial { constant: -&row.rhs, ..row.body.clone() };
            Row::new(difference, row.relation, Some(PlayerId::NOBODY), quantities)
        };
        let mut filters: Vec<Row> = self.rows.iter().filter(|row| selects(row)).map(as_filter).collect();
        game.leader = Some(Leader { sense: leader.sense, outcome_rows: filters.len() });
        filters.append(&mut game.selection.filters);
        game.selection = Selection { score: Some(leader.objective.clone()), filters, gap_share: None };
        game.rows.retain(|row| !selects(row));
        let mut stated = self.rows.iter();
        game.texts.rows.retain(|_| stated.next().is_some_and(|row| !selects(row)));
        game.bind();
        Some(game)
    }

    /// For a led game: the players' game once the leader has chosen as in the profile, with its equilibria ranked by
    /// the score. The leader's rows select none of them.
    pub(crate) fn after_choice(&self, profile: &[f64], score: Polynomial) -> Game {
        let fixed = |&id: &VarId| {
            let (value, variable) = (Number::printed(profile[id.index()]), self.variable(id));
            let value = value.clamp(variable.lower.clone(), variable.upper.clone());
            (id, value.clone(), value)
        };
        let mut game = self.narrowed(self.leader_variables().iter().map(fixed));
        game.selection.filters.drain(..self.outcome_rows().len());
        (game.selection.score, game.leader, game.spans) = (Some(score), None, Default::default());
        game
    }

    /// Why the settings ask nothing that makes sense for a game as read, as far as leaders go.
    pub(crate) fn leader_refusal(&self, settings: &Settings) -> Option<String> {
        let Some(leader) = self.leader_id().map(|id| self.player(id)) else {
            let needs = [
                ("`pessimistic`", settings.pessimistic),
                ("the question `leader`", settings.question == Question::Leader),
            ];
            return needs.iter().find(|it| it.1).map(|(what, _)| format!("{what} needs a game with a `leader`"));
        };
        let is_scored = settings.maximize.is_some() || settings.minimize.is_some();
        let continuous =
            leader.variables.iter().map(|&id| self.variable(id)).find(|it| !it.integer && it.lower != it.upper);
        if is_scored || settings.drawing().is_some() || !matches!(settings.question, Question::Any | Question::Leader) {
            Some(format!(
                "the leader \"{}\" ranks the outcomes by its own objective, so this game takes no other question; to ask \
                 one about the players, state the leader's variables as definitions",
                leader.name
            ))
        } else if settings.certificate.is_some() {
            Some("no certificate covers a game with a leader".to_owned())
        } else {
            continuous.filter(|_| settings.pessimistic).map(|variable| {
                format!(
                    "`pessimistic` needs a leader whose variables are integer, and `{}` is continuous: just short of a tie \
                     the players do as the leader likes, so no choice may be best; let an integer count small steps",
                    variable.name
                )
            })
        }
    }
}
