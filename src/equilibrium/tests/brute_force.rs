use std::sync::Arc;

use super::{random_settings, seeds, solve};
use crate::equilibrium::Problem;
use crate::game::{Allowance, Game, Question, Settings};
use crate::parallel::Conclusion;
use crate::testing::sample::{self, Judged, Shape};

fn assert_close(found: f64, expected: f64, case: &str) {
    assert!(
        found == expected || (found - expected).abs() <= 1e-12 * expected.abs().max(1e-3),
        "{found} is not {expected}: {case}"
    );
}

/// Holds a settled conclusion against all feasible profiles.
pub(super) fn check(game: &Game, settings: &Settings, feasible: &[Judged], conclusion: &Conclusion, case: &str) {
    let problem = Problem::new(Arc::new(game.clone()), settings.clone()).unwrap();
    let judged = |profile: &[f64]| {
        let profile = problem.stated_profile(profile);
        feasible.iter().find(|judged| judged.profile == profile).unwrap_or_else(|| panic!("not feasible: {case}"))
    };
    let found: Vec<&Judged> = conclusion.equilibria.iter().map(|equilibrium| judged(equilibrium.profile())).collect();
    let score = |judged: &Judged| match settings.question {
        Question::Best => -judged.welfare(),
        Question::Worst => judged.welfare(),
        Question::ClosestAbsolute => judged.regrets().into_iter().fold(0.0, f64::max),
        Question::ClosestRelative => judged.least_alpha(),
        _ => 0.0,
    };
    let is_closest = matches!(settings.question, Question::ClosestAbsolute | Question::ClosestRelative);
    let is_wanted = |judged: &&Judged| {
        if is_closest { score(judged).is_finite() } else { judged.is_equilibrium(Allowance::of(settings)) }
    };
    let wanted: Vec<&Judged> = feasible.iter().filter(is_wanted).collect();
    assert!(found.iter().all(is_wanted), "reports what is no equilibrium: {case}");
    assert_eq!(conclusion.feasible, Some(!feasible.is_empty()), "{case}");
    assert_eq!(
        found.len(),
        if settings.question == Question::All { wanted.len() } else { wanted.len().min(1) },
        "{case}"
    );
    if let Some(first) = found.first() {
        let least = wanted.iter().map(|judged| score(judged)).fold(f64::INFINITY, f64::min);
        assert_close(score(first), least, case);
        assert!(conclusion.score_bound <= least + 1e-9 * least.abs(), "{case}");
    }
    if let Some(nearest) = &conclusion.nearest {
        assert!(found.is_empty(), "{case}");
        let regrets = judged(&nearest.profile).regrets();
        regrets.iter().zip(&nearest.regrets.known).for_each(|(&regret, &stated)| assert_close(stated, regret, case));
    }
    if let Some(optimum) = &conclusion.optimum {
        assert_close(
            judged(optimum).welfare(),
            feasible.iter().map(Judged::welfare).fold(f64::NEG_INFINITY, f64::max),
            case,
        );
    }
}

/// Where the games are stated: at zero, or where the squares of the values cancel.
const OFFSETS: [f64; 7] = [0.0, 0.0, 1e5, 0.0, -3e7, 0.0, 1.7e9];

/// Solves each game of each shape for each question, under random settings that `adjust` may change.
fn compare(shapes: &[Shape], questions: &[Question], count: u64, adjust: impl Fn(&mut Settings, u64)) {
    for (&shape, seed) in shapes.iter().flat_map(|shape| seeds(count).map(move |seed| (shape, seed))) {
        let game = sample::moved(&sample::game(shape, seed), OFFSETS[seed as usize % OFFSETS.len()]);
        let feasible = sample::brute_force(&game);
        for (place, &question) in questions.iter().enumerate() {
            let mut settings = random_settings(&game, question, 8 * seed + place as u64);
            adjust(&mut settings, seed);
            let (conclusion, case) = (solve(&game, &settings), format!("{shape:?}, seed {seed}, {settings:?}"));
            assert_eq!(conclusion.stop, None, "{case}");
            check(&game, &settings, &feasible, &conclusion, &case);
        }
    }
}

const EXACT: [Question; 4] = [Question::Any, Question::All, Question::Best, Question::Worst];
const PLAIN: [Shape; 6] =
    [Shape::Uncoupled, Shape::Binary, Shape::Coupled, Shape::Items, Shape::ImpureItems, Shape::Totals];

#[test]
fn random_games_under_random_settings_agree_with_brute_force() {
    compare(&PLAIN, &EXACT, 60, |_, _| {});
}

#[test]
fn quadratic_rows_agree_with_brute_force() {
    compare(&[Shape::QuadraticRows], &EXACT, 80, |_, _| {});
}

#[test]
fn units_from_a_millionth_to_a_billion_and_big_m_rows_change_no_answer() {
    compare(&[Shape::HardNumbers], &EXACT, 150, |_, _| {});
}

#[test]
fn budgets_in_billions_hold_to_the_cent() {
    compare(&[Shape::Money], &EXACT, 150, |_, _| {});
}

#[test]
fn approximate_equilibria_agree_with_brute_force() {
    compare(&PLAIN, &[Question::All, Question::Best], 30, |settings, seed| {
        (settings.epsilon, settings.alpha) = [(2.0, 1.0), (0.0, 1.25), (0.5, 2.0)][seed as usize % 3];
    });
}

#[test]
fn the_closest_profile_agrees_with_brute_force() {
    compare(&PLAIN, &[Question::ClosestAbsolute, Question::ClosestRelative], 60, |_, _| {});
    compare(&[Shape::HardNumbers], &[Question::ClosestAbsolute], 100, |_, _| {});
}

#[test]
fn the_welfare_optimum_agrees_with_brute_force() {
    compare(&[Shape::Coupled, Shape::Items], &[Question::Best], 20, |settings, _| settings.optimum = true);
}

#[test]
fn a_run_that_is_resumed_under_other_switches_agrees_with_brute_force() {
    let (folder, mut resumed) = (tempfile::tempdir().unwrap(), 0);
    for (shape, seed) in PLAIN.into_iter().flat_map(|shape| seeds(40).map(move |seed| (shape, seed))) {
        let game = sample::game(shape, seed);
        let path = Some(folder.path().join(format!("{shape:?}-{seed}")));
        let first = random_settings(&game, Question::All, seed);
        let Settings { method, paper_cuts, paper_cut_first, paper_branching, .. } = first;
        let stopped = solve(&game, &Settings { checkpoint: path.clone(), node_limit: Some(2), ..first });
        resumed += u32::from(stopped.stop.is_some());
        let other = Settings { resume: path.clone(), ..random_settings(&game, Question::All, !seed) };
        let second = Settings { method, paper_cuts, paper_cut_first, paper_branching, ..other };
        check(&game, &second, &sample::brute_force(&game), &solve(&game, &second), &format!("{shape:?}, seed {seed}"));
    }
    assert!(resumed > 30, "only {resumed} runs were stopped");
}
