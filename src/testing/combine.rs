//! Builds games with independent parts or with symmetry out of small integer games of degree two.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::game::{Draft, Game, Number, PlayerId, Polynomial, Row, VarId};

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

/// What `ring` makes copies of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Copies {
    OfPlayers,
    /// The players stay, and each has one set of variables for each copy, as it would for interchangeable bins.
    OfVariables,
}

/// Copies of a game, each tied to the next in a ring in the same way, so that turning the ring is a symmetry. For an odd
/// seed each is also tied to the one before it, so that up to three copies can be exchanged freely.
pub(crate) fn ring(game: &Game, count: usize, kind: Copies, seed: u64) -> Game {
    let (mut draft, width) = (Draft::default(), game.variables().len());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let ties: Vec<(usize, i64)> =
        (0..width).map(|_| (random.random_range(0..width), *[-3, -1, 1, 2].choose(&mut random).unwrap())).collect();
    let (mut players, mut objectives) = (Vec::new(), BTreeMap::new());
    for copy in 0..count {
        if kind == Copies::OfPlayers || copy == 0 {
            players = add_players(&mut draft, game, copy);
        }
        let mut added = add_copy(&mut draft, game, &players);
        for other in [copy + 1, copy + count - 1].into_iter().take(1 + seed as usize % 2) {
            for (id, &(partner, weight)) in game.variable_ids().zip(&ties) {
                let pair = (VarId::new(copy * width + id.index()), VarId::new(other % count * width + partner));
                added[game.owner(id).index()].products.push((pair, weight.into()));
            }
        }
        for ((&id, player), added) in players.iter().zip(game.players()).zip(added) {
            objectives.entry(id).or_insert((player.sense, Polynomial::default())).1.add_scaled(&added, &Number::ONE);
        }
    }
    objectives.into_iter().for_each(|(id, (sense, objective))| draft.set_objective(id, sense, objective));
    draft.finish().unwrap()
}
