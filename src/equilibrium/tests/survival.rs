//! Follows each equilibrium down the tree, one node at a time, and each node on a worker that has seen no other.

use std::sync::Arc;

use super::planted::{PLAIN, planted};
use super::{Alone, random_settings, seeds};
use crate::equilibrium::core::{GlobalCut, Space, Subject};
use crate::equilibrium::{Goal, Node, Problem, Searcher};
use crate::game::{Allowance, Halt, Method, Question, Settings};
use crate::response::Equilibrium;
use crate::testing::combine::{self, Copies};
use crate::testing::disguise::Disguise;
use crate::testing::sample::{self, Shape};

/// The true value of each column at the equilibrium.
fn lifted(space: &Space, profile: &[f64], regrets: &[f64]) -> Vec<f64> {
    let profile = &space.game.extended(profile);
    let mut point = profile.to_vec();
    point.extend(space.products.iter().map(|(a, b)| profile[a.index()] * profile[b.index()]));
    point.extend(space.game.players().iter().zip(regrets).map(|(it, regret)| it.own_cost.value(profile) - regret));
    point
}

/// An image of the equilibrium that no symmetry makes lexicographically later, with its players' regrets.
fn representative(problem: &Problem, mut profile: Vec<f64>, mut regrets: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
    let game = &problem.centred;
    while let Some(symmetry) =
        problem.symmetries.iter().find(|it| problem.identity(&it.apply(&profile)) > problem.identity(&profile))
    {
        let of_owners: Vec<f64> = game.variables().iter().map(|it| regrets[it.owner.index()]).collect();
        let moved = symmetry.apply(&of_owners);
        regrets = game.players().iter().map(|player| moved[player.variables[0].index()]).collect();
        profile = symmetry.apply(&profile);
    }
    (profile, regrets)
}

/// One node for each lease. Every lease has a new worker, whose turns have not grown, so the first must hold a node.
fn node_by_node(settings: Settings) -> Settings {
    Settings { node_limit: Some(1), first_turn: 1_000_000_000, ..settings }
}

/// In a ranking the equilibrium may be pruned, but only by one that is as good.
fn follow(problem: &Arc<Problem>, known: &[f64], regrets: &[f64], case: &str) {
    let space = Space::new(problem, Subject::Goal(Goal::Equilibrium));
    let (profile, regrets) = representative(problem, problem.own_profile(known), regrets.to_vec());
    let point = lifted(&space, &profile, &regrets);
    let ends_the_way = |found: &Equilibrium| match problem.settings.question {
        Question::All => found.profile().iter().zip(&profile).all(|(a, b)| (a - b).abs() < 1e-3),
        _ => {
            problem.cutoff(Goal::Equilibrium, problem.score(found))
                <= problem.exact_score(Goal::Equilibrium, &profile).float()
        }
    };
    let keeps = |cut: &GlobalCut| match cut {
        GlobalCut::Response { player, .. } if !space.game.player(*player).terms.is_empty() => true,
        GlobalCut::Response { player, strategy } => space
            .excess(*player, strategy)
            .is_none_or(|it| it.value(&point) <= 1e-9 * space.game.player(*player).own_cost.magnitude(|_| 4.0)),
        GlobalCut::NoGood { profile: refused } => *refused != profile,
        _ => true,
    };
    // Children share their boundary, so an equilibrium on it is in several, and must be found in one.
    let mut holding = vec![Node::root(Goal::Equilibrium)];
    while let Some(node) = holding.pop() {
        let explored = Searcher::new(problem.clone(), Halt::default()).explore(node, 1, &mut Alone).unwrap();
        assert!(explored.cuts.iter().all(keeps), "a global cut removes {profile:?}: {case}");
        if explored.found.iter().any(ends_the_way) {
            return;
        }
        holding.extend(explored.open.into_iter().filter(|child| space.holds(child, &point)));
    }
    panic!("no child holds {profile:?}: {case}");
}

#[test]
fn a_known_equilibrium_survives_every_reduction_cut_propagation_and_pruning() {
    let mut followed = 0;
    for (shape, seed) in Shape::ALL.into_iter().flat_map(|shape| seeds(50).map(move |seed| (shape, seed + 1_000))) {
        let game = sample::game(shape, seed);
        let epsilon = if seed % 4 == 0 && shape != Shape::HardNumbers { 1.0 } else { 0.0 };
        let settings = node_by_node(Settings { epsilon, ..random_settings(&game, Question::All, seed) });
        let (allowance, case) = (Allowance::of(&settings), format!("{shape:?}, seed {seed}"));
        let feasible = sample::brute_force(&game);
        let problem = Arc::new(Problem::new(Arc::new(game), settings).unwrap());
        for known in feasible.iter().filter(|judged| judged.is_equilibrium(allowance)).take(8) {
            follow(&problem, &known.profile, &known.regrets(), &case);
            followed += 1;
        }
    }
    assert!(followed > 300, "only {followed} equilibria");
}

#[test]
fn the_representative_of_each_orbit_survives() {
    let (games, mut followed) = ((0..).map(|seed| sample::game(Shape::Coupled, seed)), 0);
    for (seed, game) in seeds(40).zip(games.filter(|game| combine::profiles(game) <= 10.0)) {
        let game = combine::ring(&game, 3, if seed % 4 < 2 { Copies::OfPlayers } else { Copies::OfVariables }, seed);
        let settings = node_by_node(random_settings(&game, Question::All, seed));
        let feasible = sample::brute_force(&game);
        let problem = Arc::new(Problem::new(Arc::new(game), settings).unwrap());
        for known in feasible.iter().filter(|judged| judged.is_equilibrium(Allowance::NONE)).take(8) {
            follow(&problem, &known.profile, &known.regrets(), &format!("seed {seed}"));
            followed += problem.symmetries.len().min(1);
        }
    }
    assert!(followed > 30, "only {followed} equilibria");
}

const QUESTIONS: [Question; 3] = [Question::All, Question::Best, Question::Worst];

#[test]
fn a_known_equilibrium_survives_continuous_variables_terms_and_rankings() {
    let mut followed = 0;
    for (disguise, seed) in Disguise::ALL.into_iter().flat_map(|it| seeds(45).map(move |seed| (it, seed + 2_000))) {
        let (plain, question) = (sample::game(Shape::Coupled, seed), QUESTIONS[seed as usize % 3]);
        let (disguised, case) = (disguise.of(&plain), format!("{disguise:?}, seed {seed}"));
        let mut drawn = (0..).map(|draw| random_settings(&plain, question, 16 * seed + draw));
        let settings = node_by_node(drawn.find(|it| it.method == Method::Auto).unwrap());
        let problem = Arc::new(Problem::new(Arc::new(disguised.game.clone()), settings).unwrap());
        for known in sample::brute_force(&plain).iter().filter(|it| it.is_equilibrium(Allowance::NONE)).take(4) {
            follow(&problem, &disguised.profile(&known.profile), &known.regrets(), &case);
            followed += 1;
        }
    }
    assert!(followed > 300, "only {followed} equilibria");
}

#[test]
fn a_planted_continuous_equilibrium_survives() {
    for seed in seeds(30) {
        let ((game, known), question) = (planted(seed, PLAIN), QUESTIONS[seed as usize % 3]);
        let regrets = vec![0.0; game.players().len()];
        let settings = node_by_node(Settings { question, heuristics: false, ..Settings::default() });
        follow(&Arc::new(Problem::new(Arc::new(game), settings).unwrap()), &known, &regrets, &format!("seed {seed}"));
    }
}
