//! Games as modellers rewrite them, against brute force on the plain game.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{random_settings, seeds};
use crate::equilibrium::Problem;
use crate::game::{Allowance, Draft, Game, Method, Number, PlayerId, Polynomial, Question, Relation, Settings, VarId};
use crate::testing::sample::{self, Shape};

fn term(variable: VarId, value: Number) -> Polynomial {
    Polynomial { linear: vec![(variable, value)], ..Polynomial::default() }
}

/// The game with slack variables, objectives as variables, fixed variables and repeated rows.
/// The plain game's variables come first.
fn rewritten(game: &Game, seed: u64) -> Game {
    let (mut random, mut draft, mut count) = (Xoshiro256PlusPlus::seed_from_u64(seed), Draft::default(), 0);
    game.players().iter().for_each(|player| _ = draft.add_player(&player.name).unwrap());
    for variable in game.variables().iter().cloned() {
        draft.add_variable(variable.owner, variable.name, true, (Some(variable.lower), Some(variable.upper))).unwrap();
    }
    let mut helper = |draft: &mut Draft, owner: PlayerId, integer: bool, (lower, upper): (i64, i64)| {
        count += 1;
        draft.add_variable(owner, format!("helper{count}"), integer, (Some(lower.into()), Some(upper.into()))).unwrap()
    };
    for (id, player) in game.player_ids().zip(game.players()) {
        let mut objective = player.objective.clone();
        for _ in 0..random.random_range(0..3) {
            let worth = helper(&mut draft, id, false, (-10_000, 10_000));
            objective.add_scaled(&term(worth, Number::from(-2)), &Number::ONE);
            draft.add_row(Some(id), std::mem::replace(&mut objective, term(worth, Number::from(2))), Relation::Equal);
        }
        draft.set_objective(id, player.sense, objective);
    }
    for row in game.rows() {
        let mut difference = Polynomial { constant: -&row.rhs, ..row.body.clone() };
        match (row.stated_by.filter(|_| row.relation != Relation::Equal), random.random_range(0..3)) {
            (Some(owner), 0) => {
                let sign = Number::from(if row.relation == Relation::AtMost { 3 } else { -3 });
                difference.linear.push((helper(&mut draft, owner, false, (0, 100_000)), sign));
                draft.add_row(row.stated_by, difference, Relation::Equal);
            }
            (Some(owner), 1) => {
                difference.linear.push((helper(&mut draft, owner, random.random(), (4, 4)), Number::ONE));
                difference.constant = &difference.constant - &Number::from(4);
                draft.add_row(row.stated_by, difference, row.relation);
            }
            _ => [1, 7]
                .iter()
                .for_each(|&it| _ = draft.add_row(row.stated_by, difference.scaled(&it.into()), row.relation)),
        }
    }
    draft.finish().unwrap()
}

#[test]
fn presolve_takes_every_helper_variable_away_and_changes_no_answer() {
    let shapes = [Shape::Uncoupled, Shape::Coupled, Shape::QuadraticRows, Shape::Items];
    for (shape, seed) in shapes.into_iter().flat_map(|shape| seeds(40).map(move |seed| (shape, seed))) {
        let (plain, case) = (sample::game(shape, seed), format!("{shape:?}, seed {seed}"));
        let (game, count) = (rewritten(&plain, seed), plain.variables().len());
        let settings = Settings { presolve: true, ..random_settings(&plain, Question::All, seed) };
        let settings = if settings.method == Method::Auto {
            settings
        } else {
            Settings { question: Question::All, threads: Some(1), ..Settings::default() }
        };
        let problem = Problem::new(game.clone().into(), settings.clone()).unwrap();
        assert!(problem.game.variables().len() <= count, "{case}");
        let (solution, mut expected) = (game.solve(&settings).unwrap(), sample::brute_force(&plain));
        expected.retain(|judged| judged.is_equilibrium(Allowance::NONE));
        assert_eq!((solution.stop_reason(), solution.equilibria().len()), (None, expected.len()), "{case}");
        for found in solution.equilibria() {
            let known = expected.iter().find(|judged| judged.profile == found.values()[..count]).expect(&case);
            assert!((found.welfare() - known.welfare()).abs() < 1e-9, "{case}");
            assert!(game.rows().iter().all(|row| game.holds(row, found.values())), "{case}");
        }
    }
}
