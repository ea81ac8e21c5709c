//! One suite for every back end. Results are checked by duality and arithmetic, never against another solver.

mod first_order;
mod milp;
mod mirror;
mod restarts;

use mirror::{Mirror, Shape};

use super::dense::Dense;
use super::engine::{Engine, Solution, Stop};
use super::managed::Method;
use super::program::Program;
use super::sparse::Sparse;
use super::{Lp, Milp, RowView, Solver, Status};
use crate::game::fault::{self, Fault};
use crate::game::{Backend, Halt, Settings, Trouble};

const NO_CUTOFF: f64 = f64::INFINITY;

/// The solvers under test: the dense and the sparse method, each in front of HiGHS; HiGHS alone; and Gurobi where it
/// can run. With `NASHCUT_REQUIRE_GUROBI` set, it must.
fn solvers(halt: &Halt) -> Vec<Solver> {
    let solver = |backend, dense_lp| Solver::new(&Settings { backend, dense_lp, ..Settings::default() }, halt.clone());
    let built_in = |largest_tableau| Solver { largest_tableau, ..solver(Backend::Highs, true) };
    let mut solvers = vec![built_in(usize::MAX), built_in(0), solver(Backend::Highs, false)];
    let gurobi = solver(Backend::Gurobi, true);
    match gurobi.engine(&[(0.0, 1.0)]) {
        Err(Trouble::Unavailable(reason)) => assert!(std::env::var_os("NASHCUT_REQUIRE_GUROBI").is_none(), "{reason}"),
        _ => solvers.push(gurobi),
    }
    solvers
}

/// The method that one of these solvers uses unless it fails.
fn method_of(solver: &Solver) -> Method {
    match (solver.is_built_in, solver.largest_tableau) {
        (false, _) => Method::Backend,
        (true, 0) => Method::Sparse,
        (true, _) => Method::Dense,
    }
}

fn for_each_built_in(test: impl Fn(&Solver)) {
    for_each_solver(|solver| {
        if solver.is_built_in {
            test(solver);
        }
    });
}

fn for_each_solver(test: impl Fn(&Solver)) {
    for solver in solvers(&Halt::default()) {
        println!("testing {solver:?}");
        test(&solver);
    }
}

/// Solves random LPs after each of many random edits, and checks that both outcomes were met often.
fn walk(shape: Shape, seeds: u64, after_optimal: impl Fn(&mut Mirror)) {
    for_each_solver(|solver| {
        let (mut optimal, mut infeasible) = (0, 0);
        for seed in 0..seeds {
            let mut mirror = Mirror::random(solver, shape, seed);
            for _ in 0..25 {
                match mirror.solve_and_check(NO_CUTOFF) {
                    Status::Optimal => {
                        optimal += 1;
                        after_optimal(&mut mirror);
                    }
                    _ => infeasible += 1,
                }
                assert_eq!(mirror.lp.method(), method_of(solver), "seed {seed}: a built-in method gave up");
                mirror.edit();
            }
        }
        assert!(optimal > 5 * seeds && infeasible > seeds / 2, "{optimal} optimal, {infeasible} infeasible");
    });
}

#[test]
fn edited_programs_end_with_matching_duals_or_a_farkas_ray() {
    walk(Shape { size: 10, decades: 0, is_sparse: false }, 60, |_| {});
}

#[test]
fn larger_degenerate_programs_end_too() {
    walk(Shape { size: 60, decades: 0, is_sparse: false }, 6, |_| {});
}

#[test]
fn long_chains_of_envelopes_end_too() {
    walk(Shape { size: 150, decades: 0, is_sparse: true }, 4, |_| {});
}

#[test]
fn a_basis_stays_right_over_many_factorizations() {
    for_each_built_in(|solver| {
        for is_sparse in [false, true] {
            let mut mirror = Mirror::random(solver, Shape { size: 30, decades: 0, is_sparse }, 1);
            for _ in 0..1_000 {
                mirror.solve_and_check(NO_CUTOFF);
                assert_eq!(mirror.lp.method(), method_of(solver));
                mirror.edit();
            }
        }
    });
}

#[test]
fn highs_steps_in_for_a_while_when_a_built_in_method_fails() {
    for_each_built_in(|solver| {
        // Neither can put a column at a bound that is infinite.
        let mut mirror = Mirror::new(solver, vec![(0.0, 9.0)]);
        mirror.set_costs(vec![-1.0]);
        mirror.add_row(vec![(0, 2.0)], 0.0, 6.0);
        mirror.set_bounds(0, 0.0, f64::INFINITY);
        assert_eq!(mirror.lp.solve(NO_CUTOFF), Ok(Status::Optimal));
        assert_eq!((mirror.lp.values(), mirror.lp.method()), (&[3.0][..], Method::Backend));
        mirror.set_bounds(0, 0.0, 9.0);
        assert!((0..100).all(|_| mirror.solve_and_check(NO_CUTOFF) == Status::Optimal));
        assert_eq!(mirror.lp.method(), method_of(solver));
    });
}

#[test]
fn the_units_of_rows_and_costs_do_not_matter() {
    walk(Shape { size: 10, decades: 12, is_sparse: false }, 40, |_| {});
}

#[test]
fn each_ray_of_the_corner_cone_moves_one_nonbasic_variable_by_one() {
    walk(Shape { size: 10, decades: 0, is_sparse: false }, 20, Mirror::check_cone);
    walk(Shape { size: 8, decades: 6, is_sparse: false }, 10, Mirror::check_cone);
    walk(Shape { size: 20, decades: 0, is_sparse: true }, 5, Mirror::check_cone);
}

#[test]
fn a_cutoff_stops_only_programs_whose_optimum_is_above_it() {
    for_each_solver(|solver| {
        let mut stopped = 0;
        for seed in 0..60 {
            let mut mirror = Mirror::random(solver, Shape { size: 10, decades: 0, is_sparse: false }, seed);
            stopped += usize::from(mirror.solve_and_check(-5.0) == Status::CutOff);
            mirror.solve_and_check(NO_CUTOFF);
        }
        assert!(stopped > 0 || !solver.is_built_in);
    });
}

#[test]
fn contradictions_are_infeasible_until_they_are_taken_back() {
    for_each_solver(|solver| {
        let mut mirror = Mirror::new(solver, vec![(0.0, 4.0)]);
        for (terms, lower, upper) in [(vec![], 1.0, 2.0), (vec![(0, 0.0)], -2.0, -1.0), (vec![(0, 1.0)], 3.0, 2.0)] {
            assert_eq!(mirror.solve_and_check(NO_CUTOFF), Status::Optimal);
            mirror.add_row(terms, lower, upper);
            assert_eq!(mirror.solve_and_check(NO_CUTOFF), Status::Infeasible);
            mirror.retain_rows(&[false]);
        }
        mirror.set_bounds(0, 3.0, 2.0);
        assert_eq!(mirror.solve_and_check(NO_CUTOFF), Status::Infeasible);
        mirror.set_bounds(0, 3.0, 3.0);
        assert_eq!(mirror.solve_and_check(NO_CUTOFF), Status::Optimal);
        assert_eq!(Mirror::new(solver, Vec::new()).solve_and_check(NO_CUTOFF), Status::Optimal);
    });
}

#[test]
fn a_unit_is_not_lost_beside_a_large_coefficient() {
    for_each_solver(|solver| {
        // max x + y with x ≤ 1e7·z, z ≤ 1/2 and y ≤ x − 4 999 999 is at x = 5e6 and y = 1.
        let mut lp = solver.lp(&[(0.0, 1e9), (0.0, 10.0), (0.0, 0.5)]).unwrap();
        lp.set_costs(&[-1.0, -1.0, 0.0]);
        lp.add_row(RowView { terms: &[(0, 1.0), (2, -1e7)], lower: f64::NEG_INFINITY, upper: 0.0 });
        lp.add_row(RowView { terms: &[(0, 1.0), (1, -1.0)], lower: 4_999_999.0, upper: f64::INFINITY });
        assert_eq!(lp.solve(NO_CUTOFF), Ok(Status::Optimal));
        assert!((lp.values()[0] - 5e6).abs() < 1e-6 && (lp.values()[1] - 1.0).abs() < 1e-6, "{:?}", lp.values());
    });
}

#[test]
fn a_program_that_outgrows_the_dense_method_and_shrinks_again_stays_right() {
    let (width, pairs) = (200, 100);
    let solver = Solver { largest_tableau: 50 * width, ..solvers(&Halt::default()).swap_remove(0) };
    let mut mirror = Mirror::new(&solver, vec![(0.0, 1.0); width]);
    mirror.set_costs(vec![-1.0; width]);
    for pair in 0..pairs {
        mirror.add_row(vec![(2 * pair, 1.0), (2 * pair + 1, 1.0)], 0.0, 1.0);
        if pair == 3 {
            mirror.solve_and_check(NO_CUTOFF);
        }
    }
    for (kept, method) in [(pairs, Method::Sparse), (5, Method::Dense)] {
        mirror.retain_rows(&(0..pairs).map(|pair| pair < kept).collect::<Vec<_>>());
        assert_eq!((mirror.solve_and_check(NO_CUTOFF), mirror.lp.method()), (Status::Optimal, method));
        assert_eq!(mirror.lp.values().iter().sum::<f64>(), width as f64 - f64::from(kept));
    }
}

#[test]
fn a_raised_flag_ends_an_lp_inside_its_engine() {
    let halt = Halt::default();
    halt.raise();
    // Each of these rows takes an iteration of its own.
    let mut program = Program::new(&[(0.0, 1.0); 101]);
    program.set_costs(&[1.0; 101]);
    (0..50).for_each(|row| {
        program.add_row(RowView { terms: &[(2 * row, 1.0), (2 * row + 1, 1.0)], lower: 0.5, upper: 2.0 })
    });
    let dense: Box<dyn Engine> = Box::new(Dense::new(&program, halt.clone()));
    let sparse = Box::new(Sparse::new(&program, halt.clone()));
    for mut engine in [dense, sparse, solvers(&halt)[2].engine(program.bounds()).unwrap()] {
        engine.set_costs(&program).and_then(|()| engine.add_rows(&program, 0)).unwrap();
        let mut solution = Solution::default();
        (solution.values, solution.multipliers) = (vec![0.0; 101], vec![0.0; 50]);
        let stop = Stop { cutoff: NO_CUTOFF, iterations: u64::MAX };
        assert_eq!(engine.solve(&program, stop, &mut solution), Err(Trouble::Halted));
    }
}

#[test]
fn an_injected_fault_hits_one_solve_and_leaves_the_program_usable() {
    for_each_solver(|solver| {
        let mut mirror = Mirror::random(solver, Shape { size: 6, decades: 0, is_sparse: false }, 0);
        fault::arm(1, Fault::Numerical);
        let status = mirror.solve_and_check(NO_CUTOFF);
        assert!(matches!(mirror.lp.solve(NO_CUTOFF), Err(Trouble::Numerical(_))));
        assert_eq!((mirror.solve_and_check(NO_CUTOFF), fault::calls()), (status, 3));
        fault::arm(0, Fault::Halted);
        assert_eq!(solver.milp(&Milp::default()), Err(Trouble::Halted));
        fault::arm(0, Fault::Panic);
        assert!(std::panic::catch_unwind(|| solver.milp(&Milp::default())).is_err());
        fault::disarm();
    });
}

#[test]
fn gurobi_solves_or_says_what_to_do() {
    let solver = Solver::new(&Settings { backend: Backend::Gurobi, ..Settings::default() }, Halt::default());
    match solver.lp(&[(0.0, 1.0)]).unwrap().solve(NO_CUTOFF) {
        Err(Trouble::Unavailable(advice)) => {
            assert!(advice.contains(if cfg!(feature = "gurobi") { "GRB_LICENSE_FILE" } else { "--features gurobi" }));
        }
        other => assert_eq!((other, cfg!(feature = "gurobi")), (Ok(Status::Optimal), true)),
    }
}
