//! A game as one optimization problem.

use super::draft::finish_player;
use super::{Game, Player, PlayerId, Polynomial, Row, RowId, Sense, Variable};

impl Game {
    /// The game of one player who decides all variables, is bound by all rows, and minimizes this cost.
    pub(crate) fn planned(&self, cost: Polynomial) -> Game {
        let owner = PlayerId::new(0);
        let variables: Vec<Variable> =
            self.variables.iter().map(|variable| Variable { owner, ..variable.clone() }).collect();
        let planner = Player {
            variables: self.variable_ids().collect(),
            rows: (0..self.rows.len()).map(RowId::new).collect(),
            ..finish_player(owner, ("planner".to_owned(), Sense::Minimize, cost), &variables)
        };
        let rows = self.rows.iter().map(|row| Row { stated_by: Some(owner), ..row.clone() }).collect();
        Game { variables, players: vec![planner], rows, origin: self.origin.clone() }
    }
}
