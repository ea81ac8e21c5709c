//! Cuts a game into games of their own, along groups of players that share nothing.

use super::renumbering::Numbers;
use super::{Game, PlayerId, Polynomial, Row, Term, VarId, Variable};

/// The game among some of the players.
pub(crate) struct Piece {
    pub(crate) game: Game,
    /// For each of its players and variables, the one of the whole game.
    pub(crate) players: Vec<PlayerId>,
    pub(crate) variables: Vec<VarId>,
}

impl Game {
    /// `piece_of` numbers the piece of each quantity, and has `None` for a term that nothing uses. No objective, row,
    /// filter, term or monomial of `score` may have quantities of two pieces. What has no quantity goes to the first.
    ///
    /// Bounds and tolerances stay as they are, and a bound from an objective becomes a stated one.
    pub(crate) fn split(&self, piece_of: &[Option<usize>], score: Option<&Polynomial>) -> Vec<Piece> {
        let count = piece_of.iter().flatten().max().map_or(0, |last| last + 1);
        let empty = |_| Piece { game: Game::empty(), players: Vec::new(), variables: Vec::new() };
        let mut pieces: Vec<Piece> = (0..count).map(empty).collect();
        let home = |id: VarId| piece_of[id.index()].unwrap_or(0);
        let home_of_player = |id: PlayerId| home(self.player(id).variables[0]);
        let mut seats = Vec::with_capacity(self.players.len());
        for id in self.player_ids() {
            let piece = &mut pieces[home_of_player(id)];
            seats.push(PlayerId::new(piece.players.len()));
            piece.players.push(id);
            piece.game.players.push(self.player(id).clone());
        }
        let seat = |id: PlayerId| if id == PlayerId::NOBODY { id } else { seats[id.index()] };
        let mut numbers = vec![VarId::new(0); self.quantities()];
        for id in (0..self.quantities()).map(VarId::new).filter(|id| piece_of[id.index()].is_some()) {
            let (Piece { game, variables, .. }, quantity) = (&mut pieces[home(id)], self.variable(id));
            numbers[id.index()] = VarId::new(game.variables.len());
            game.variables.push(Variable { owner: seat(quantity.owner), open: (false, false), ..quantity.clone() });
            match self.term(id) {
                Some(it) => {
                    game.graph.push(Term { owners: it.owners.iter().copied().map(seat).collect(), ..it.clone() })
                }
                None => variables.push(id),
            }
        }
        let home_of_row = |row: &Row| {
            let of_player = row.stated_by.filter(|&id| id != PlayerId::NOBODY).map(home_of_player);
            of_player.or_else(|| row.body.variables().next().map(home)).unwrap_or(0)
        };
        let moved = |row: &Row| Row { stated_by: row.stated_by.map(seat), ..row.clone() };
        self.rows.iter().for_each(|row| pieces[home_of_row(row)].game.rows.push(moved(row)));
        self.selection.filters.iter().for_each(|row| pieces[home_of_row(row)].game.selection.filters.push(moved(row)));
        if let Some(score) = score {
            let mut shares = vec![Polynomial::default(); count];
            shares[0].constant = score.constant.clone();
            score.linear.iter().for_each(|it| shares[home(it.0)].linear.push(it.clone()));
            score.products.iter().for_each(|it| shares[home(it.0.0)].products.push(it.clone()));
            pieces.iter_mut().zip(shares).for_each(|(piece, share)| piece.game.selection.score = Some(share));
        }
        let numbers = Numbers(numbers);
        pieces.into_iter().map(|piece| Piece { game: piece.game.renumbered(&numbers), ..piece }).collect()
    }

    /// The same game, whose rankings are to be proved to this share of the usual gap.
    pub(crate) fn with_gap_share(&self, share: f64) -> Game {
        let mut game = self.clone();
        game.selection.gap_share = Some(share);
        game
    }
}
