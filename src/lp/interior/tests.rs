use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Conditions, Limit};
use crate::game::Halt;

/// Strongly monotone conditions, not symmetric, whose slopes are set so that a chosen point solves them.
fn planted(seed: u64) -> (Conditions, Vec<f64>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (size, unit) = (random.random_range(1..40), 10_f64.powi(random.random_range(-2..4)));
    let point: Vec<f64> = (0..size).map(|_| unit * f64::from(random.random_range(0..=4))).collect();
    let mut conditions =
        Conditions { bounds: vec![(0.0, 4.0 * unit); size], slopes: vec![0.0; size], ..Conditions::default() };
    for j in 0..size as u32 {
        let (other, twist) = (random.random_range(0..size as u32), f64::from(random.random_range(-3..=3)));
        conditions.curvature.extend([(j, j, 2.0), (j, other, twist), (other, j, -twist)]);
        if point[j as usize] == 0.0 {
            conditions.slopes[j as usize] += unit * f64::from(random.random_range(0..3));
        }
    }
    for _ in 0..random.random_range(0..size) {
        let mut row = Limit::default();
        row.terms
            .extend((0..size as u32).filter(|_| random.random_bool(0.2)).zip([1.0, -2.0, 3.0].into_iter().cycle()));
        let (activity, multiplier) = (row.activity(&point), unit * f64::from(random.random_range(0..3)));
        row.sides = (activity, if random.random_bool(0.2) { activity } else { f64::INFINITY });
        row.gradient(&point, |j, slope| conditions.slopes[j as usize] += multiplier * slope);
        conditions.rows.push(row);
    }
    conditions.curvature.iter().for_each(|&(i, j, value)| conditions.slopes[i as usize] -= value * point[j as usize]);
    (conditions, point)
}

#[test]
fn a_planted_solution_is_found_to_the_last_digits_also_where_it_is_degenerate() {
    for seed in 0..200 {
        let (conditions, point) = planted(seed);
        let width = conditions.bounds[0].1;
        let found = conditions.solve(None, &Halt::default()).unwrap().unwrap_or_else(|| panic!("seed {seed}")).values;
        assert!(found.iter().zip(&point).all(|(a, b)| (a - b).abs() <= 1e-10 * width), "seed {seed}: {found:?}");
    }
}

#[test]
fn a_curved_row_holds_the_point_with_the_multiplier_that_arithmetic_gives() {
    // The most of 3x + 4y on the unit disc is at (3, 4)/5, where the slopes are 5/2 times the row's gradient.
    let disc = Limit { products: vec![(0, 0, 1.0), (1, 1, 1.0)], sides: (f64::NEG_INFINITY, 1.0), ..Limit::default() };
    let conditions = Conditions {
        bounds: vec![(-2.0, 5.0); 2],
        slopes: vec![-3.0, -4.0],
        rows: vec![disc],
        ..Conditions::default()
    };
    let found = conditions.solve(None, &Halt::default()).unwrap().unwrap();
    let figures = [found.values[0] - 0.6, found.values[1] - 0.8, found.multipliers[0] + 2.5];
    assert!(figures.iter().all(|error| error.abs() < 1e-12), "{found:?}");
}

#[test]
fn rows_that_contradict_each_other_give_no_point() {
    let row = |sides| Limit { terms: vec![(0, 1.0), (1, 1.0)], sides, ..Limit::default() };
    let rows = vec![row((3.0, f64::INFINITY)), row((f64::NEG_INFINITY, 2.0))];
    let conditions = Conditions { bounds: vec![(0.0, 5.0); 2], slopes: vec![1.0; 2], rows, ..Conditions::default() };
    assert!(conditions.solve(None, &Halt::default()).unwrap().is_none());
}

#[test]
fn firms_that_meet_in_a_total_sell_what_arithmetic_gives() {
    // Firm i has the slope b·(x + total − 62), in a unit b of its own. So each of 30 sells 62/31.
    let mut conditions = Conditions { bounds: vec![(0.0, 50.0); 30], ..Conditions::default() };
    for (firm, unit) in (0..30).map(|firm| (firm, f64::from(1 + firm % 3))) {
        conditions.slopes.push(-62.0 * unit);
        conditions.curvature.extend((0..30).chain([firm]).map(|other| (firm, other, unit)));
    }
    let mut named = conditions.clone();
    named.name_totals(None);
    assert!(named.bounds.len() == 31 && named.curvature.len() < 100);
    let found = conditions.solve(None, &Halt::default()).unwrap().unwrap().values;
    assert!(found.len() == 30 && found.iter().all(|value| (value - 2.0).abs() < 1e-12), "{found:?}");
}
