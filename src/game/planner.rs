//! A game as one optimization problem.

use super::draft::finish_player;
use super::scale::Quantities;
use super::{Game, Player, PlayerId, Polynomial, Row, Sense, Term, Variable};

impl Game {
    /// The game of one player who decides all variables, is bound by all rows, and minimizes this cost.
    pub(crate) fn planned(&self, cost: Polynomial) -> Game {
        let owner = PlayerId::new(0);
        let own = |it: &Variable| Variable {
            owner: if it.owner == PlayerId::NOBODY { it.owner } else { owner },
            ..it.clone()
        };
        let variables: Vec<Variable> = self.variables.iter().map(own).collect();
        let graph: Vec<Term> = self.graph.iter().map(|term| Term { owners: vec![owner], ..term.clone() }).collect();
        let planner = finish_player(
            owner,
            ("planner".to_owned(), Sense::Minimize, cost),
            Quantities { ranges: &variables, terms: &graph },
        );
        let players = vec![Player { variables: self.variable_ids().collect(), ..planner }];
        let rows = self.rows.iter().map(|row| Row { stated_by: Some(owner), ..row.clone() }).collect();
        let mut game = Game { variables, players, rows, graph, origin: self.origin.clone(), ..Game::empty() };
        game.bind();
        game
    }
}
