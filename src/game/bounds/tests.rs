use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::super::{Draft, Game, Number, PlayerId, Polynomial, Relation, VarId};

fn number(text: &str) -> Number {
    Number::parse(text).unwrap()
}

/// `Σ terms − limit`.
fn excess(terms: impl IntoIterator<Item = (usize, Number)>, limit: Number) -> Polynomial {
    let linear = terms.into_iter().map(|(index, value)| (VarId::new(index), value)).collect();
    Polynomial { constant: -&limit, linear, products: Vec::new() }
}

fn whole_excess(terms: impl IntoIterator<Item = (usize, i64)>, limit: i64) -> Polynomial {
    excess(terms.into_iter().map(|(index, value)| (index, value.into())), limit.into())
}

/// One player with variables from 0 up, and the rows `polynomial ≤ 0` in a random order.
fn shuffled_game(variables: usize, integer: bool, mut rows: Vec<Polynomial>) -> Game {
    let mut draft = Draft::default();
    let player = draft.add_player("p").unwrap();
    for index in 0..variables {
        draft.add_variable(player, format!("x{index}"), integer, (Some(Number::ZERO), None)).unwrap();
    }
    rows.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(1));
    for row in rows {
        draft.add_row(Some(player), row, Relation::AtMost);
    }
    draft.finish().unwrap()
}

/// `x0 ≤ 0` and `x[i+1] ≤ x[i] + 1`.
fn chain(length: usize) -> Vec<Polynomial> {
    (1..length).map(|i| whole_excess([(i, 1), (i - 1, -1)], 1)).chain([whole_excess([(0, 1)], 0)]).collect()
}

fn uppers(game: &Game) -> Vec<f64> {
    game.variables().iter().map(|variable| variable.upper.float()).collect()
}

#[test]
fn bounds_run_along_a_shuffled_chain_and_through_a_long_row() {
    const LENGTH: usize = 8_000;
    let mut rows = chain(LENGTH);
    rows.push(whole_excess((0..LENGTH).map(|i| (i, -1)).chain([(LENGTH, 1)]), 0));
    let expected: Vec<f64> = (0..LENGTH).chain([LENGTH * (LENGTH - 1) / 2]).map(|upper| upper as f64).collect();
    assert_eq!(uppers(&shuffled_game(LENGTH + 1, true, rows)), expected);
}

#[test]
fn a_chain_tightens_the_loose_bounds_of_a_long_row() {
    let mut rows = chain(1_000);
    rows.push(whole_excess((0..1_000).map(|i| (i, 1)), 10_i64.pow(17)));
    assert_eq!(uppers(&shuffled_game(1_000, true, rows)), (0..1_000).map(f64::from).collect::<Vec<_>>());
}

#[test]
fn a_cycle_that_tightens_without_end_stops_at_valid_bounds() {
    // Each variable is at most 1 more than half of the next, which all meet at 2.
    let mut rows: Vec<_> = (0..50).map(|i| whole_excess([(i, 2), ((i + 1) % 50, -1)], 2)).collect();
    rows.push(whole_excess([(0, 1)], 1_000));
    assert!(uppers(&shuffled_game(50, false, rows)).iter().all(|upper| (2.0..=1_000.0).contains(upper)));
    let falling = [[(0, 1), (1, -1)], [(1, 1), (0, -1)]].map(|terms| whole_excess(terms, -1));
    shuffled_game(2, true, falling.into_iter().chain([whole_excess([(0, 1)], 10_i64.pow(14))]).collect());
}

#[test]
fn noise_in_the_last_digit_of_a_row_cuts_off_no_integer() {
    for (value, limit, upper) in
        [("1", "2.9999999999999996", 3.0), ("0.1", "0.29999999999999993", 3.0), ("1", "2.999", 2.0)]
    {
        let game = shuffled_game(1, true, vec![excess([(0, number(value))], number(limit))]);
        assert_eq!(uppers(&game), [upper]);
        assert!(game.holds(&game.rows()[0], &[upper]) && !game.holds(&game.rows()[0], &[upper + 1.0]));
    }
}

#[test]
fn no_feasible_deviation_lies_outside_the_derived_bounds() {
    const REACH: i64 = 4;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let owner = |variable: usize| PlayerId::new(variable / 2);
    let mut deviations = 0;
    for _ in 0..150 {
        let mut draft = Draft::default();
        for name in ["p", "q"] {
            draft.add_player(name).unwrap();
        }
        let mut rows = Vec::new();
        for index in 0..3 {
            draft.add_variable(owner(index), format!("x{index}"), true, (None, None)).unwrap();
            rows.extend([1, -1].map(|sign| (Some(owner(index)), whole_excess([(index, sign)], REACH))));
        }
        for _ in 0..3 {
            let mut row = whole_excess([0, 1, 2].map(|i| (i, random.random_range(-3..=3))), random.random_range(-4..6));
            let [a, b] = [(); 2].map(|()| VarId::new(random.random_range(0..3)));
            row.products.push(((a, b), random.random_range(-1..=1).into()));
            row.normalize();
            let stated_by = Some(random.random_range(0..4)).filter(|&index| index < 3).map(owner);
            rows.extend(row.variables().next().map(|_| (stated_by, row.clone())));
        }
        for (stated_by, row) in &rows {
            draft.add_row(*stated_by, row.clone(), Relation::AtMost);
        }
        let game = draft.finish().unwrap();
        let width = 2 * REACH + 1;
        for code in 0..width.pow(3) {
            let profile = [0, 1, 2].map(|digit| Number::from(code / width.pow(digit) % width - REACH));
            let is_inside = |i: usize| (&game.variables()[i].lower..=&game.variables()[i].upper).contains(&&profile[i]);
            for player in game.player_ids().filter(|&player| (0..3).all(|i| owner(i) == player || is_inside(i))) {
                if game.player(player).rows.iter().all(|row| rows[row.index()].1.value(&profile) <= Number::ZERO) {
                    deviations += 1;
                    assert!((0..3).all(is_inside), "{profile:?} in {game:?}");
                }
            }
        }
    }
    assert!(deviations > 1_000);
}
