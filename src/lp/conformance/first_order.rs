//! The first-order method, whose solves are inexact but whose bounds are not.

use super::mirror::{Mirror, Shape};
use super::{NO_CUTOFF, for_each_built_in};
use crate::lp::{Lp, Status};

#[test]
fn inexact_solves_go_on_from_one_another_towards_the_optimum() {
    for_each_built_in(|solver| {
        // In a ring of five, x + y ≥ 1 for all neighbours. The rows add up to twice the cost, so halves are optimal, at 5/2.
        let mut mirror = Mirror::new(solver, vec![(0.0, 1.0); 5]);
        mirror.set_costs(vec![1.0; 5]);
        (0..5).for_each(|row| mirror.add_row(vec![(row, 1.0), ((row + 1) % 5, 1.0)], 1.0, f64::INFINITY));
        mirror.lp.allow_inexact(true);
        (0..10).for_each(|_| assert_eq!(mirror.lp.solve(2.6), Ok(Status::Inexact)));
        assert!((2.499..=2.5).contains(&mirror.safe_bound(Status::Inexact)));
        assert!(mirror.lp.values().iter().all(|value| (value - 0.5).abs() < 1e-2));
        // With one variable at 1, the other four form a path that costs 2.
        mirror.set_bounds(0, 1.0, 1.0);
        assert_eq!(mirror.solve_and_check(2.6), Status::CutOff);
        [1, 2].into_iter().for_each(|column| mirror.set_bounds(column, 0.0, 0.0));
        assert!((0..10).any(|_| mirror.lp.solve(NO_CUTOFF) == Ok(Status::Infeasible)));
        assert!(mirror.safe_bound(Status::Infeasible) > 0.0);
    });
}

#[test]
fn no_inexact_bound_passes_the_optimum_and_exact_solves_can_follow() {
    for_each_built_in(|solver| {
        let mut compared = 0;
        for seed in 0..20 {
            let mut mirror = Mirror::random(solver, Shape { size: 30, decades: 3, is_sparse: seed % 2 == 0 }, seed);
            for _ in 0..5 {
                mirror.edit();
                mirror.lp.allow_inexact(true);
                let rough = mirror.lp.solve(NO_CUTOFF).unwrap();
                let bound = mirror.safe_bound(rough);
                mirror.lp.allow_inexact(false);
                if mirror.solve_and_check(NO_CUTOFF) == Status::Optimal {
                    let optimum = mirror.safe_bound(Status::Optimal);
                    assert!(rough == Status::Inexact && bound <= optimum + 1e-6 * mirror.cost_unit(), "seed {seed}");
                    compared += 1;
                }
            }
        }
        assert!(compared >= 30, "{compared}");
    });
}
