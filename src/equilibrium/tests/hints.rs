//! A gap and a start, held against brute force.

use std::sync::Arc;
use std::time::Instant;

use super::{random_settings, seeds, solve};
use crate::equilibrium::Problem;
use crate::game::{Allowance, Question, Settings, tolerance};
use crate::parallel::{self, Control};
use crate::testing::sample::{self, Judged, Shape};

const SHAPES: [Shape; 3] = [Shape::Items, Shape::Coupled, Shape::Uncoupled];

#[test]
fn within_a_gap_the_bound_stays_true_and_near() {
    for seed in seeds(240) {
        let game = sample::game(SHAPES[seed as usize % 3], seed);
        let question = [Question::Best, Question::Worst, Question::ClosestAbsolute, Question::Best][seed as usize % 4];
        let (gap, feasible) = ([0.05, 0.3, 0.5, 0.9, 0.99][seed as usize % 5], sample::brute_force(&game));
        let score = |judged: &Judged| match question {
            Question::ClosestAbsolute => Some(judged.regrets().into_iter().fold(0.0, f64::max)),
            _ if !judged.is_equilibrium(Allowance::NONE) => None,
            Question::Best => Some(-judged.welfare()),
            _ => Some(judged.welfare()),
        };
        let settings = Settings { gap, ..random_settings(&game, question, seed) };
        let (conclusion, least) = (solve(&game, &settings), feasible.iter().filter_map(score).reduce(f64::min));
        assert_eq!((&conclusion.stop, conclusion.equilibria.is_empty()), (&None, least.is_none()), "seed {seed}");
        let Some(least) = least else { continue };
        let reached = Problem::new(Arc::new(game), settings).unwrap().score(&conclusion.equilibria[0]);
        assert!(conclusion.score_bound <= least + tolerance::rounding(least.abs()), "seed {seed}");
        assert!(reached - conclusion.score_bound <= gap * reached.abs() + tolerance::ABSOLUTE, "seed {seed}");
    }
}

#[test]
fn no_start_changes_the_list() {
    for seed in seeds(120) {
        let game = Arc::new(sample::game(SHAPES[seed as usize % 3], seed));
        let feasible = sample::brute_force(&game);
        let stable: Vec<&Judged> = feasible.iter().filter(|judged| judged.is_equilibrium(Allowance::NONE)).collect();
        let corner = || game.variables().iter().map(|variable| variable.upper.float()).collect();
        let start = stable.last().filter(|_| seed % 2 == 0).map_or_else(corner, |judged| judged.profile.clone());
        let problem = Problem::new(game.clone(), random_settings(&game, Question::All, seed)).unwrap();
        let problem = Arc::new(problem.starting_at(Some(start)));
        let control = Control::new(Instant::now(), Arc::default());
        let conclusion = parallel::run(problem.clone(), control).unwrap();
        let found: Vec<_> = conclusion.equilibria.iter().map(|it| problem.stated_profile(it.profile())).collect();
        assert_eq!((conclusion.stop, found.len()), (None, stable.len()), "seed {seed}");
        assert!(stable.iter().all(|judged| found.contains(&judged.profile)), "seed {seed}");
    }
}
