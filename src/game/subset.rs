//! A game with some of its rows.

use super::{Game, RowId, draft};

impl Game {
    pub(crate) fn with_rows(&self, kept: &[RowId]) -> Game {
        let mut game = self.clone();
        game.rows = kept.iter().map(|&row| self.row(row).clone()).collect();
        game.players.iter_mut().for_each(|player| player.rows.clear());
        draft::bind(&mut game.players, &game.rows, &game.variables);
        game
    }
}
