//! One suite for every back end. Results are checked by duality and arithmetic, never against another solver.

mod mirror;

use std::time::{Duration, Instant};

use mirror::{Mirror, Random, Shape};
use rand::{Rng, SeedableRng};

use super::dense::Dense;
use super::engine::{Engine, Solution};
use super::program::Program;
use super::{Lp, Milp, MilpOutcome, RowView, Solver, Status};
use crate::game::fault::{self, Fault};
use crate::game::{Backend, Halt, Settings, Trouble};

const NO_CUTOFF: f64 = f64::INFINITY;

/// The solvers under test: the dense method in front of HiGHS, HiGHS alone, and Gurobi where it can run.
/// With `NASHCUT_REQUIRE_GUROBI` set, it must.
fn solvers(halt: &Halt) -> Vec<Solver> {
    let solver = |backend, dense_lp| Solver::new(&Settings { backend, dense_lp, ..Settings::default() }, halt.clone());
    let mut solvers = vec![solver(Backend::Highs, true), solver(Backend::Highs, false), solver(Backend::Gurobi, true)];
    if let Err(Trouble::Unavailable(reason)) = solvers[2].engine(&[(0.0, 1.0)]) {
        assert!(std::env::var_os("NASHCUT_REQUIRE_GUROBI").is_none(), "{reason}");
        solvers.pop();
    }
    solvers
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
                assert_eq!(mirror.lp.is_dense(), solver.dense, "seed {seed}: the dense method gave up");
                mirror.edit();
            }
        }
        assert!(optimal > 5 * seeds && infeasible > seeds / 2, "{optimal} optimal, {infeasible} infeasible");
    });
}

#[test]
fn edited_programs_end_with_matching_duals_or_a_farkas_ray() {
    walk(Shape { size: 10, decades: 0 }, 60, |_| {});
}

#[test]
fn larger_degenerate_programs_end_too() {
    walk(Shape { size: 60, decades: 0 }, 6, |_| {});
}

#[test]
fn a_tableau_stays_right_over_many_rebuilds() {
    let mut mirror = Mirror::random(&solvers(&Halt::default())[0], Shape { size: 30, decades: 0 }, 1);
    for _ in 0..1_000 {
        mirror.solve_and_check(NO_CUTOFF);
        assert!(mirror.lp.is_dense());
        mirror.edit();
    }
}

#[test]
fn highs_steps_in_for_a_while_when_the_dense_method_fails() {
    // The dense method cannot put a column at a bound that is infinite.
    let mut mirror = Mirror::new(&solvers(&Halt::default())[0], vec![(0.0, 9.0)]);
    mirror.set_costs(vec![-1.0]);
    mirror.add_row(vec![(0, 2.0)], 0.0, 6.0);
    mirror.set_bounds(0, 0.0, f64::INFINITY);
    assert_eq!(mirror.lp.solve(NO_CUTOFF), Ok(Status::Optimal));
    assert_eq!((mirror.lp.values(), mirror.lp.is_dense()), (&[3.0][..], false));
    mirror.set_bounds(0, 0.0, 9.0);
    assert!((0..100).all(|_| mirror.solve_and_check(NO_CUTOFF) == Status::Optimal) && mirror.lp.is_dense());
}

#[test]
fn the_units_of_rows_and_costs_do_not_matter() {
    walk(Shape { size: 10, decades: 12 }, 40, |_| {});
}

#[test]
fn each_ray_of_the_corner_cone_moves_one_nonbasic_variable_by_one() {
    walk(Shape { size: 10, decades: 0 }, 20, Mirror::check_cone);
    walk(Shape { size: 8, decades: 6 }, 10, Mirror::check_cone);
}

#[test]
fn a_cutoff_stops_only_programs_whose_optimum_is_above_it() {
    for_each_solver(|solver| {
        let mut stopped = 0;
        for seed in 0..60 {
            let mut mirror = Mirror::random(solver, Shape { size: 10, decades: 0 }, seed);
            stopped += usize::from(mirror.solve_and_check(-5.0) == Status::CutOff);
            mirror.solve_and_check(NO_CUTOFF);
        }
        assert!(stopped > 0 || !solver.dense);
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
    let width = 20_000;
    let mut mirror = Mirror::new(&solvers(&Halt::default())[0], vec![(0.0, 1.0); width]);
    mirror.set_costs(vec![-1.0; width]);
    let mut pairs = 0;
    while super::dense::suits(width, pairs as usize) {
        mirror.add_row(vec![(2 * pairs, 1.0), (2 * pairs + 1, 1.0)], 0.0, 1.0);
        pairs += 1;
        if pairs == 3 {
            mirror.solve_and_check(NO_CUTOFF);
        }
    }
    for kept in [pairs, 5] {
        mirror.retain_rows(&(0..pairs).map(|pair| pair < kept).collect::<Vec<_>>());
        assert_eq!(mirror.solve_and_check(NO_CUTOFF), Status::Optimal);
        assert_eq!(mirror.lp.is_dense(), kept == 5);
        assert_eq!(mirror.lp.values().iter().sum::<f64>(), width as f64 - f64::from(kept));
    }
}

#[test]
fn a_milp_has_the_optimum_that_enumeration_finds() {
    for_each_solver(|solver| {
        let mut infeasible = 0;
        for seed in 0..30 {
            let mut random = Random::seed_from_u64(seed);
            let unit = [1.0, 2f64.powi(-40), 2f64.powi(60)][seed as usize % 3];
            let mut numbers = || [0; 4].map(|_| f64::from(random.random_range(-9..=9)) * unit);
            let (costs, rows, sides) = (numbers(), [numbers(), numbers()], numbers());
            let row = |index: usize| ((0..).zip(rows[index]).collect(), sides[index], sides[index] + unit);
            let (bounds, integer) = (vec![(0.0, 2.0); 4], vec![true; 4]);
            let program =
                Milp { costs: costs.to_vec(), bounds, integer, rows: vec![row(0), row(1)], ..Milp::default() };
            let value =
                |form: &[f64; 4], point: &[f64]| form.iter().zip(point).map(|(a, x)| a * x.round()).sum::<f64>();
            let fits =
                |point: &[f64]| (0..2).all(|row| (0.0..=unit).contains(&(value(&rows[row], point) - sides[row])));
            let points = (0..81).map(|code| [1, 3, 9, 27].map(|place| f64::from(code / place % 3)));
            let best = points.filter(|point| fits(point)).map(|point| value(&costs, &point)).reduce(f64::min);
            let MilpOutcome { values: found, bound } = solver.milp(&program).unwrap();
            assert!(best.map_or(bound == f64::INFINITY, |best| (bound - best).abs() <= 1e-6 * unit), "seed {seed}");
            let within_gap = solver.milp(&Milp { gap: 3.0 * unit, start: found.clone(), ..program.clone() }).unwrap();
            let is_within = |best: f64| (best - 3.1 * unit..=best + 1e-6 * unit).contains(&within_gap.bound);
            assert!(best.is_none_or(is_within), "seed {seed}");
            assert!(found.as_deref().is_none_or(fits));
            assert_eq!(found.map(|point| value(&costs, &point)), best, "seed {seed}");
            infeasible += usize::from(best.is_none());
        }
        assert!((1..30).contains(&infeasible));
    });
}

/// Equations with large coefficients over binary variables, which no branch-and-bound finishes.
fn market_split() -> Milp {
    let mut random = Random::seed_from_u64(0);
    let row = |_| {
        let terms: Vec<(u32, f64)> = (0..50).map(|column| (column, f64::from(random.random_range(1..100)))).collect();
        let half = (terms.iter().map(|term| term.1).sum::<f64>() / 2.0).floor();
        (terms, half, half)
    };
    let rows = (0..6).map(row).collect();
    Milp { costs: vec![0.0; 50], bounds: vec![(0.0, 1.0); 50], integer: vec![true; 50], rows, ..Milp::default() }
}

#[test]
fn a_node_limit_is_never_read_as_infeasible() {
    let program = Milp { node_limit: Some(0), ..market_split() };
    for_each_solver(|solver| assert!(solver.milp(&program).unwrap().bound <= 0.0));
}

#[test]
fn a_flag_or_a_deadline_ends_a_running_milp() {
    let pause = Duration::from_millis(30);
    for index in 0..solvers(&Halt::default()).len() {
        let halt = Halt::default();
        let solver = solvers(&halt).swap_remove(index);
        let raiser = std::thread::spawn(move || {
            std::thread::sleep(pause);
            halt.raise();
        });
        assert_eq!(solver.milp(&market_split()), Err(Trouble::Halted));
        raiser.join().unwrap();
        let solver = Solver { halt: Halt::new(Default::default(), Some(Instant::now() + pause)), ..solver };
        assert_eq!(solver.milp(&market_split()), Err(Trouble::Halted));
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
    for mut engine in [dense, solvers(&halt)[1].engine(program.bounds()).unwrap()] {
        engine.set_costs(&program).and_then(|()| engine.add_rows(&program, 0)).unwrap();
        let mut solution = Solution::default();
        (solution.values, solution.multipliers) = (vec![0.0; 101], vec![0.0; 50]);
        assert_eq!(engine.solve(&program, NO_CUTOFF, &mut solution), Err(Trouble::Halted));
    }
}

#[test]
fn an_injected_fault_hits_one_solve_and_leaves_the_program_usable() {
    for_each_solver(|solver| {
        let mut mirror = Mirror::random(solver, Shape { size: 6, decades: 0 }, 0);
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
