//! Builds games with independent parts or with symmetry out of small integer games of degree two.

use crate::game::{Draft, Game, PlayerId, Polynomial, Row, VarId};

/// The number of profiles within the bounds.
pub(crate) fn profiles(game: &Game) -> f64 {
    game.variables().iter().map(|variable| variable.upper.float() - variable.lower.float() + 1.0).product()
}

/// The polynomial with each variable replaced by its image.
fn mapped(polynomial: &Polynomial, image: impl Fn(VarId) -> VarId) -> Polynomial {
    Polynomial {
        constant: polynomial.constant.clone(),
        linear: polynomial.linear.iter().map(|(id, value)| (image(*id), value.clone())).collect(),
        products: polynomial.products.iter().map(|((a, b), value)| ((image(*a), image(*b)), value.clone())).collect(),
    }
}

fn difference(row: &Row) -> Polynomial {
    Polynomial { constant: -&row.rhs, ..row.body.clone() }
}

/// Adds a copy of the game's variables and rows for these players, and returns its objectives.
fn add_copy(draft: &mut Draft, game: &Game, players: &[PlayerId]) -> Vec<Polynomial> {
    let first = draft.variable_names().count();
    for (index, it) in game.variables().iter().enumerate() {
        let bounds = (Some(it.lower.clone()), Some(it.upper.clone()));
        draft.add_variable(players[it.owner.index()], format!("x{}", first + index), true, bounds).unwrap();
    }
    let image = |id: VarId| VarId::new(first + id.index());
    for row in game.rows() {
        draft.add_row(row.stated_by.map(|id| players[id.index()]), mapped(&difference(row), image), row.relation);
    }
    game.players().iter().map(|player| mapped(&player.objective, image)).collect()
}

fn add_players(draft: &mut Draft, game: &Game, copy: usize) -> Vec<PlayerId> {
    game.player_ids().map(|id| draft.add_player(&format!("p{copy}_{}", id.index())).unwrap()).collect()
}

/// The games as the independent parts of one.
pub(crate) fn side_by_side(games: &[Game]) -> Game {
    let mut draft = Draft::default();
    for (copy, game) in games.iter().enumerate() {
        let players = add_players(&mut draft, game, copy);
        for ((objective, id), player) in
            add_copy(&mut draft, game, &players).into_iter().zip(players).zip(game.players())
        {
            draft.set_objective(id, player.sense, objective);
        }
    }
    draft.finish().unwrap()
}
