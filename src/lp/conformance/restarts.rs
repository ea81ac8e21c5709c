//! What strong branching needs: solves that stop early, bases that are saved and restored, and counted work.

use super::mirror::{Mirror, Shape};
use super::{NO_CUTOFF, for_each_built_in, for_each_solver, method_of};
use crate::lp::{Lp, Solver, Status};

const SHAPES: [Shape; 2] =
    [Shape { size: 20, decades: 0, is_sparse: false }, Shape { size: 60, decades: 0, is_sparse: true }];

fn random_programs(solver: &Solver) -> impl Iterator<Item = Mirror> {
    SHAPES.into_iter().flat_map(move |shape| (0..10).map(move |seed| Mirror::random(solver, shape, seed)))
}

#[test]
fn each_pivot_of_an_unfinished_solve_raises_the_safe_bound() {
    for_each_built_in(|solver| {
        // Each row x + y ≥ 1/2 takes one pivot, and adds 1/2 to the cost.
        let mut mirror = Mirror::new(solver, vec![(0.0, 1.0); 20]);
        mirror.set_costs(vec![1.0; 20]);
        (0..10).for_each(|row| mirror.add_row(vec![(2 * row, 1.0), (2 * row + 1, 1.0)], 0.5, f64::INFINITY));
        for (pivots, bound) in [(0, 0.0), (3, 1.5), (6, 4.5)] {
            assert_eq!(mirror.lp.solve_within(NO_CUTOFF, pivots), Ok(Status::Unfinished));
            assert!((mirror.safe_bound(Status::Unfinished) - bound).abs() < 1e-9);
        }
        assert_eq!(mirror.lp.solve_within(NO_CUTOFF, 1), Ok(Status::Optimal));
    });
}

#[test]
fn the_bound_of_an_unfinished_solve_after_a_branch_lies_between_the_optima() {
    for_each_built_in(|solver| {
        let mut unfinished = 0;
        for mut mirror in random_programs(solver) {
            for _ in 0..5 {
                mirror.widen();
                assert_eq!(mirror.solve_and_check(NO_CUTOFF), Status::Optimal);
                let parent = mirror.safe_bound(Status::Optimal);
                (0..5).for_each(|_| mirror.branch());
                if mirror.lp.solve_within(NO_CUTOFF, 1) != Ok(Status::Unfinished) {
                    continue;
                }
                let (early, status) = (mirror.safe_bound(Status::Unfinished), mirror.solve_and_check(NO_CUTOFF));
                assert!(early >= parent - 1e-2, "{early} is below {parent}");
                assert!(status == Status::Infeasible || early <= mirror.safe_bound(status) + 1e-6);
                unfinished += 1;
            }
        }
        assert!(unfinished >= 5, "{unfinished}");
    });
}

#[test]
fn a_restored_optimal_basis_needs_no_pivot() {
    for_each_solver(|solver| {
        for mut mirror in random_programs(solver) {
            assert_eq!(mirror.solve_and_check(NO_CUTOFF), Status::Optimal);
            let (basis, optimum) = (mirror.lp.basis(), mirror.safe_bound(Status::Optimal));
            for _ in 0..4 {
                (0..3).for_each(|_| mirror.branch());
                mirror.lp.solve_within(NO_CUTOFF, 5).unwrap();
                mirror.widen();
                mirror.lp.set_basis(&basis);
                assert_eq!(mirror.lp.solve_within(NO_CUTOFF, 0), Ok(Status::Optimal));
                assert!((mirror.safe_bound(Status::Optimal) - optimum).abs() < 1e-6);
            }
        }
    });
}

#[test]
fn a_basis_of_other_rows_is_only_a_poor_start() {
    for_each_solver(|solver| {
        for mut mirror in random_programs(solver) {
            for _ in 0..4 {
                let basis = mirror.lp.basis();
                (0..4).for_each(|_| mirror.edit());
                mirror.lp.set_basis(&basis);
                mirror.edit();
                mirror.solve_and_check(NO_CUTOFF);
                assert_eq!(mirror.lp.method(), method_of(solver));
            }
        }
    });
}

#[test]
fn work_grows_with_every_solve_and_repeats_exactly() {
    for_each_solver(|solver| {
        let run = || {
            let mut mirror = Mirror::random(solver, SHAPES[1], 3);
            let step = |_| {
                mirror.edit();
                mirror.solve_and_check(NO_CUTOFF);
                mirror.lp.work()
            };
            (0..30).map(step).collect::<Vec<u64>>()
        };
        let work = run();
        assert!(work.is_sorted_by(|earlier, later| earlier < later), "{work:?}");
        assert_eq!(work, run());
    });
}
