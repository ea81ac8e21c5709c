//! Convex games with continuous variables around a planted equilibrium, in every unit and at every offset.
//!
//! Each square outweighs all products of its variable, and all rows are private and convex, so the planted point is
//! the only equilibrium. A run that does not end with it fails, also if it ends undecided.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{parse, seeds};
use crate::game::{Game, Question, Settings};

/// How a game is written down. A value `v` is stated as `offset + unit·v`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Statement {
    offset: i64,
    unit: i64,
    cost_factor: &'static str,
    row_factor: &'static str,
    /// The upper bound of every value; the lower one is zero.
    upper: i64,
}

pub(super) const PLAIN: Statement = Statement { offset: 0, unit: 1, cost_factor: "1", row_factor: "1", upper: 5 };

/// The game, and its equilibrium in the plain unit.
pub(super) fn planted(seed: u64, statement: Statement) -> (Game, Vec<f64>) {
    let Statement { offset, unit, cost_factor, row_factor, upper } = statement;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (players, each) = *[(1, 1), (1, 3), (2, 1), (2, 2), (3, 1)].choose(&mut random).unwrap();
    let thirds: Vec<i32> = (0..players * each).map(|_| random.random_range(-2..=12).max(0)).collect();
    let value = |j: usize| format!("((x{j} - {offset})/{unit})");
    let step = |j: usize| format!("({} - {}/3)", value(j), thirds[j]);
    let mut text = "version = 1\n".to_owned();
    for own in (0..players).map(|player| player * each..(player + 1) * each) {
        let (mut variables, mut terms, mut row) = (Vec::new(), Vec::new(), Vec::new());
        let (multiplier, bend) = (random.random_range(0..3), random.random_range(0..2));
        for j in own.clone() {
            let weight = *[-1, 1, 2].choose(&mut random).unwrap();
            let pressure = if thirds[j] == 0 { random.random_range(0..9) } else { 0 };
            variables.push(format!(
                "{{ name = 'x{j}', type = 'continuous', lower = {offset}, upper = {} }}",
                offset + unit * upper
            ));
            row.push(format!("({weight} + {bend}*{0})*{0}", step(j)));
            terms.push(format!("(7*{0} + {pressure} - ({multiplier})*({weight}))*{0}", step(j)));
            for other in (0..thirds.len()).filter(|&other| other != j) {
                terms.push(format!("({})*{}*{}", random.random_range(-2..=2), step(j), step(other)));
                terms.extend(
                    (!own.contains(&other)).then(|| format!("({})*{}", random.random_range(-9..=9), value(other))),
                );
            }
        }
        let (variables, cost, row) = (variables.join(", "), terms.join(" + "), row.join(" + "));
        text += &format!("[[players]]\nname = 'p{}'\nvariables = [{variables}]\n", own.start);
        text += &format!("minimize = '{cost_factor}*({cost})'\nconstraints = ['{row_factor}*({row}) <= 0']\n");
    }
    (parse(&text), thirds.iter().map(|&thirds| f64::from(thirds) / 3.0).collect())
}

fn assert_found(statements: &[Statement]) {
    for (&statement, seed) in statements.iter().flat_map(|statement| seeds(15).map(move |seed| (statement, seed))) {
        let (game, expected) = planted(seed, statement);
        for question in [Question::Any, Question::Best, Question::Worst] {
            let settings = Settings {
                question,
                heuristics: seed % 2 == 0,
                threads: Some(1),
                node_limit: Some(5_000),
                ..Settings::default()
            };
            let (solution, case) =
                (game.solve(&settings).unwrap(), format!("seed {seed}, {question:?}, {statement:?}"));
            assert_eq!(solution.stop_reason(), None, "{case}");
            let found = solution.equilibria().first().expect(&case).values();
            let error =
                |(value, expected): (&f64, &f64)| (value - statement.offset as f64) / statement.unit as f64 - expected;
            assert!(
                found.iter().zip(&expected).all(|pair| error(pair).abs() < 2e-3),
                "{found:?} is not {expected:?}: {case}"
            );
            assert!(game.verify(found, &settings).unwrap().is_equilibrium(), "{case}");
        }
    }
}

#[test]
fn the_planted_equilibrium_is_the_best_and_the_worst() {
    assert_found(&[PLAIN]);
}

#[test]
fn an_offset_changes_no_answer() {
    assert_found(&[Statement { offset: 10_000, ..PLAIN }, Statement { offset: 10_000_000, ..PLAIN }]);
}

#[test]
fn values_and_coefficients_in_the_thousands_change_no_answer() {
    assert_found(&[Statement { unit: 1_000, cost_factor: "1e6", ..PLAIN }, Statement { cost_factor: "5000", ..PLAIN }]);
}

#[test]
fn a_tight_row_in_billions_changes_no_answer() {
    assert_found(&[Statement { row_factor: "7315042872.15", ..PLAIN }]);
}

#[test]
fn a_bound_that_stands_for_none_changes_no_answer() {
    assert_found(&[Statement { upper: 1_000_000_000, ..PLAIN }]);
}
