//! A game with some of its rows.

use super::{Game, RowId, Selection};

impl Game {
    pub(crate) fn with_rows(&self, kept: &[RowId]) -> Game {
        let mut game = self.clone();
        game.rows = kept.iter().map(|&row| self.row(row).clone()).collect();
        (game.selection, game.leader, game.markets) = (Selection::default(), None, None);
        game.bind();
        game
    }
}
