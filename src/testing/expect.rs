//! What a finished run on a small integer game must say, by brute force.

use super::sample::Judged;
use crate::equilibrium::Problem;
use crate::game::{Allowance, Question, Settings};
use crate::parallel::Conclusion;

/// Every question about pure equilibria, under a few switches that follow from the seed.
pub(crate) fn questions(seed: u64) -> Vec<Settings> {
    let (heuristics, presolve) = (seed.is_multiple_of(2), !seed.is_multiple_of(5));
    let asking = |question| Settings { question, seed, heuristics, presolve, threads: Some(1), ..Settings::default() };
    let closest = [Question::ClosestAbsolute, Question::ClosestRelative, Question::ClosestTotal];
    let plain = [Question::Any, Question::All, Question::Best, Question::Worst].into_iter().chain(closest).map(asking);
    let varied = [
        Settings { optimum: true, ..asking(Question::Worst) },
        Settings { epsilon: 1.0, ..asking(Question::All) },
        Settings { alpha: 1.25, ..asking(Question::Best) },
    ];
    plain.chain(varied).collect()
}

fn assert_close(found: f64, expected: f64, case: &str) {
    assert!((found - expected).abs() <= 1e-12 * expected.abs().max(1e-3), "{found} is not {expected}: {case}");
}

/// Holds a conclusion, and the profiles that a listener has heard, against all feasible profiles.
pub(crate) fn answer(problem: &Problem, feasible: &[Judged], conclusion: &Conclusion, heard: &[Vec<f64>], case: &str) {
    let (settings, question) = (&problem.settings, problem.settings.question);
    let judged = |profile: &[f64]| {
        let profile = problem.stated_profile(profile);
        feasible.iter().find(|judged| judged.profile == profile).unwrap_or_else(|| panic!("not feasible: {case}"))
    };
    let score = |judged: &Judged| match question {
        Question::Best => -judged.welfare(),
        Question::Worst => judged.welfare(),
        Question::ClosestAbsolute => judged.regrets().into_iter().fold(0.0, f64::max),
        Question::ClosestTotal => judged.regrets().into_iter().sum(),
        Question::ClosestRelative => judged.least_alpha(),
        _ => 0.0,
    };
    let is_wanted = |judged: &&Judged| {
        if question.is_closest() { score(judged).is_finite() } else { judged.is_equilibrium(Allowance::of(settings)) }
    };
    let wanted: Vec<&Judged> = feasible.iter().filter(is_wanted).collect();
    let found: Vec<&Judged> = conclusion.equilibria.iter().map(|it| judged(it.profile())).collect();
    assert_eq!((&conclusion.stop, conclusion.feasible), (&None, Some(!feasible.is_empty())), "{case}");
    assert!(found.iter().all(is_wanted), "reports what is no equilibrium: {case}");
    if question == Question::All {
        assert_eq!((found.len(), heard.len()), (wanted.len(), wanted.len()), "{case}");
        assert!(wanted.iter().all(|one| found.iter().any(|other| one.profile == other.profile)), "{case}");
    } else {
        assert_eq!(found.len(), wanted.len().min(1), "{case}");
        assert_eq!(heard.last().map(Vec::as_slice), conclusion.equilibria.first().map(|it| it.profile()), "{case}");
    }
    if let Some(first) = found.first() {
        let least = wanted.iter().map(|judged| score(judged)).fold(f64::INFINITY, f64::min);
        assert_close(score(first), least, case);
        assert!(conclusion.score_bound <= least + 1e-12 * least.abs(), "{case}");
        assert!(conclusion.score_bound >= least - 1e-6 * least.abs(), "{case}");
    } else if !feasible.is_empty() && !question.is_closest() {
        let nearest = conclusion.nearest.as_ref().unwrap_or_else(|| panic!("no nearest profile: {case}"));
        let regrets = judged(&nearest.profile).regrets();
        regrets.iter().zip(&nearest.regrets.known).for_each(|(&regret, &stated)| assert_close(stated, regret, case));
    }
    assert_eq!(conclusion.optimum.is_some(), settings.optimum && !feasible.is_empty(), "{case}");
    if let Some(optimum) = &conclusion.optimum {
        let highest = feasible.iter().map(Judged::welfare).fold(f64::NEG_INFINITY, f64::max);
        assert_close(judged(optimum).welfare(), highest, case);
    }
}
