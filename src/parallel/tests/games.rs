//! Small seeded games, with their answers by brute force.

use std::path::Path;
use std::sync::Arc;

use crate::equilibrium::Problem;
use crate::formats::{self, Format};
use crate::game::{Allowance, Game, Question, Settings};
use crate::parallel::Conclusion;
use crate::testing::sample::{self, Judged, Shape};

pub(super) fn problem(text: &str, settings: Settings) -> Arc<Problem> {
    let game = formats::read_from(&mut text.as_bytes(), Path::new("game.toml"), Format::Native).unwrap();
    Arc::new(Problem::new(Arc::new(game), Settings { symmetry: false, ..settings }).unwrap())
}

/// Each player wants an item if and only if the other takes it, so the equilibria are the `2^items` equal choices.
pub(super) fn coordination(items: usize) -> String {
    let player = |own: &str, other: &str| {
        let variables: Vec<_> = (0..items).map(|item| format!("{{name = '{own}{item}', type = 'binary'}}")).collect();
        let payoff: Vec<_> = (0..items).map(|item| format!("{own}{item}*(2*{other}{item} - 1)")).collect();
        let (variables, payoff) = (variables.join(", "), payoff.join(" + "));
        format!("[[players]]\nname = '{own}'\nvariables = [{variables}]\nmaximize = '{payoff}'\n")
    };
    format!("version = 1\n{}{}", player("a", "b"), player("b", "a"))
}

/// A random game with all its feasible profiles.
pub(super) struct Known {
    game: Arc<Game>,
    feasible: Vec<Judged>,
}

impl Known {
    pub(super) fn seeded(seed: u64) -> Known {
        let game = sample::game([Shape::Items, Shape::Coupled, Shape::Uncoupled][seed as usize % 3], seed);
        Known { feasible: sample::brute_force(&game), game: Arc::new(game) }
    }

    /// Games whose trees have at least this many nodes under the settings that come with them.
    pub(super) fn with_trees_of(nodes: u64) -> impl Iterator<Item = (u64, Known, Settings)> {
        let all = (0..).map(|seed| (seed, Known::seeded(seed), varied_settings(seed)));
        all.filter(move |(_, game, settings)| super::solve(&game.problem(settings.clone())).counters.nodes >= nodes)
    }

    pub(super) fn problem(&self, settings: Settings) -> Arc<Problem> {
        Arc::new(Problem::new(self.game.clone(), Settings { symmetry: false, ..settings }).unwrap())
    }

    /// Fails unless the conclusion is complete and right.
    #[track_caller]
    pub(super) fn check(&self, settings: &Settings, conclusion: &Conclusion) {
        assert_eq!((&conclusion.stop, conclusion.feasible), (&None, Some(!self.feasible.is_empty())));
        let stable = || self.feasible.iter().filter(|judged| judged.is_equilibrium(Allowance::NONE));
        let expected: Vec<&[f64]> = stable().map(|judged| judged.profile.as_slice()).collect();
        let problem = self.problem(settings.clone());
        let stated: Vec<Vec<f64>> =
            conclusion.equilibria.iter().map(|it| problem.stated_profile(it.profile())).collect();
        let found: Vec<&[f64]> = stated.iter().map(Vec::as_slice).collect();
        assert!(found.iter().all(|profile| expected.contains(profile)) && found.is_empty() == expected.is_empty());
        let welfare =
            |profile: &[f64]| self.feasible.iter().find(|judged| judged.profile == profile).unwrap().welfare();
        let reached = found.first().map(|profile| welfare(profile));
        match settings.question {
            Question::All => assert!(found.len() == expected.len() && expected.iter().all(|it| found.contains(it))),
            Question::Best => assert_eq!(reached, stable().map(Judged::welfare).reduce(f64::max)),
            Question::Worst => assert_eq!(reached, stable().map(Judged::welfare).reduce(f64::min)),
            _ => assert!(found.len() <= 1),
        }
        let optimum = self.feasible.iter().map(Judged::welfare).reduce(f64::max);
        assert_eq!(
            conclusion.optimum.as_deref().map(|it| welfare(&problem.stated_profile(it))),
            optimum.filter(|_| settings.optimum)
        );
    }
}

/// Every question, with and without the settings that make small games use the whole machinery.
pub(super) fn varied_settings(seed: u64) -> Settings {
    let question = [Question::All, Question::Best, Question::Any, Question::Worst][seed as usize % 4];
    Settings {
        optimum: question == Question::Best,
        lease_nodes: [None, Some(1), None, Some(3), None][seed as usize % 5],
        propagation: seed % 7 < 2,
        item_search: seed % 7 < 3,
        dominance_search: seed.is_multiple_of(7),
        eager_workers: true,
        first_turn: [1, 40, 50_000][seed as usize % 3],
        ..super::asking(question)
    }
}
