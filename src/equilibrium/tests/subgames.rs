//! Games whose integer values leave a continuous game, held against arithmetic.

use super::{parse, solve};
use crate::game::{Question, SearchStrategy, Settings};
use crate::parallel::Conclusion;

/// By branch-and-cut alone, so that no heuristic hides what the tree loses.
fn by_tree(game: &str, settings: Settings) -> Conclusion {
    let strategy = Some(SearchStrategy::BranchAndCut);
    let conclusion = solve(&parse(game), &Settings { strategy, heuristics: false, threads: Some(1), ..settings });
    assert_eq!(conclusion.stop, None);
    conclusion
}

fn asking(question: Question) -> Settings {
    Settings { question, ..Settings::default() }
}

#[test]
fn integers_that_only_the_relaxation_admits_give_no_cut() {
    // The envelope of x·y admits (2, 3). Of the feasible pairs, (2, 2) costs 2 and all others at least 3.
    // Then q = 1 + r/2 and r = 1 + q/2.
    let game = "version = 1
        [[players]]
        name = 'first'
        minimize = '3*(x - 2)^2 + 2*(y - 3)^2 + (q - 1 - r/2)^2 + 0.01*(x - 2)*(q - 2)'
        constraints = ['x*y <= 5']
        variables = [
          { name = 'x', type = 'integer', upper = 4 },
          { name = 'y', type = 'integer', upper = 4 },
          { name = 'q', type = 'continuous', upper = 9 },
        ]
        [[players]]
        name = 'second'
        minimize = '(r - 1 - q/2)^2'
        variables = [{ name = 'r', type = 'continuous', upper = 9 }]";
    for question in [Question::Any, Question::Best, Question::Worst, Question::All] {
        for propagation in [true, false] {
            let conclusion = by_tree(game, Settings { propagation, ..asking(question) });
            let [found] = &conclusion.equilibria[..] else { panic!("{question:?}: {:?}", conclusion.equilibria) };
            assert!(found.profile().iter().all(|value| (value - 2.0).abs() < 1e-2), "{found:?}");
        }
    }
}

#[test]
fn slopes_that_cancel_do_not_confine_a_segment_of_equilibria() {
    // Both are content on 0.1·x + 0.7·y = 0.3, which runs from x = 0 to x = 3. Welfare is x there.
    let game = "version = 1
        [[players]]
        name = 'first'
        minimize = '(0.1*x + 0.7*y - 0.3)^2'
        variables = [{ name = 'x', type = 'continuous', upper = 4 }]
        [[players]]
        name = 'second'
        minimize = '(0.1*x + 0.7*y - 0.3)^2 - x'
        variables = [{ name = 'y', type = 'continuous', upper = 4 }]";
    for (question, end) in [(Question::Best, 3.0), (Question::Worst, 0.0)] {
        let found = by_tree(game, asking(question)).equilibria[0].profile()[0];
        assert!((found - end).abs() < 2e-2, "{question:?}: {found}");
    }
}
