//! Mixed-integer programs, on every back end.

use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};

use super::mirror::Random;
use super::solvers;
use crate::game::{Halt, Trouble};
use crate::lp::{Milp, MilpOutcome, Solver};

fn back_ends(halt: &Halt) -> Vec<Solver> {
    solvers(halt).into_iter().filter(|solver| !solver.is_built_in).collect()
}

#[test]
fn a_milp_has_the_optimum_that_enumeration_finds() {
    back_ends(&Halt::default()).iter().for_each(|solver| {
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
    back_ends(&Halt::default()).iter().for_each(|solver| assert!(solver.milp(&program).unwrap().bound <= 0.0));
}

#[test]
fn a_flag_or_a_deadline_ends_a_running_milp() {
    let pause = Duration::from_millis(30);
    for index in 0..back_ends(&Halt::default()).len() {
        let halt = Halt::default();
        let solver = back_ends(&halt).swap_remove(index);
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
