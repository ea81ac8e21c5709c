//! Random integer games, restated so as to tempt a tolerance, against brute force on the plain ones.

use super::{random_settings, seeds};
use crate::game::{Allowance, Question, Settings};
use crate::testing::disguise::Disguise;
use crate::testing::sample::{self, Judged, Shape};

fn compare(disguise: Disguise) {
    let questions = [Question::Any, Question::All, Question::Best, Question::Worst];
    for (seed, question) in seeds(40).flat_map(|seed| questions.map(|question| (seed, question))) {
        let plain = sample::game(Shape::Coupled, seed);
        let (feasible, disguised) = (sample::brute_force(&plain), disguise.of(&plain));
        let mut wanted: Vec<&Judged> = feasible.iter().filter(|it| it.is_equilibrium(Allowance::NONE)).collect();
        let welfares = || wanted.iter().map(|judged| judged.welfare());
        let extreme =
            if question == Question::Best { welfares().reduce(f64::max) } else { welfares().reduce(f64::min) };
        if matches!(question, Question::Best | Question::Worst) {
            wanted.retain(|judged| Some(judged.welfare()) == extreme);
        }
        let Settings { heuristics, presolve, dense_lp, probing, .. } = random_settings(&plain, question, seed);
        let settings =
            Settings { question, heuristics, presolve, dense_lp, probing, threads: Some(1), ..Settings::default() };
        let (solution, case) = (disguised.game.solve(&settings).unwrap(), format!("seed {seed}, {question:?}"));
        assert_eq!(solution.stop_reason(), None, "{case}");
        assert_eq!(solution.status() == crate::Status::Infeasible, feasible.is_empty(), "{case}");
        let count = if question == Question::All { wanted.len() } else { wanted.len().min(1) };
        assert_eq!(solution.equilibria().len(), count, "{case}");
        for found in solution.equilibria() {
            let is_found = |judged: &&Judged| {
                disguised.profile(&judged.profile).iter().zip(found.values()).all(|(a, b)| (a - b).abs() < 2e-3)
            };
            assert!(wanted.iter().any(is_found) && !found.is_continuum(), "{found:?} is not wanted: {case}");
        }
    }
}

#[test]
fn a_continuous_copy_of_an_integer_changes_no_answer() {
    compare(Disguise::ContinuousCopy);
}

#[test]
fn a_regret_within_the_tolerance_blocks_no_rival() {
    compare(Disguise::CostlyShadow);
}

#[test]
fn a_side_just_short_of_the_next_integer_changes_no_answer() {
    compare(Disguise::SideJustShort);
}

#[test]
fn a_function_around_a_row_changes_no_answer() {
    compare(Disguise::RowUnderTerm);
}

#[test]
fn noise_in_the_last_digits_of_a_row_changes_no_answer() {
    compare(Disguise::NoisyRows);
}

#[test]
fn small_units_inside_a_term_change_no_answer() {
    compare(Disguise::SmallUnitsInside);
}

#[test]
fn a_large_constant_ratio_changes_no_answer() {
    compare(Disguise::LargeConstantRatio);
}
