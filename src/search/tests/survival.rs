//! Follows each equilibrium down the tree, one node at a time, and each node on a worker that has seen no other.

use std::sync::Arc;

use super::{Alone, random_settings, seeds};
use crate::game::{Allowance, Halt, Question, Settings};
use crate::search::core::{GlobalCut, Space, Subject};
use crate::search::{Goal, Node, Problem, Searcher};
use crate::testing::sample::{self, Judged, Shape};

/// The true value of each column at the equilibrium.
fn lifted(space: &Space, profile: &[f64], regrets: &[f64]) -> Vec<f64> {
    let mut point = profile.to_vec();
    point.extend(space.products.iter().map(|(a, b)| profile[a.index()] * profile[b.index()]));
    point.extend(space.game.players().iter().zip(regrets).map(|(it, regret)| it.own_cost.value(profile) - regret));
    point
}

fn follow(problem: &Arc<Problem>, known: &Judged, case: &str) {
    let (space, profile) = (Space::new(problem, Subject::Goal(Goal::Equilibrium)), problem.own_profile(&known.profile));
    let point = lifted(&space, &profile, &known.regrets());
    let keeps = |cut: &GlobalCut| match cut {
        GlobalCut::Response { player, strategy } => space
            .excess(*player, strategy)
            .is_none_or(|it| it.value(&point) <= 1e-9 * space.game.player(*player).own_cost.magnitude(|_| 4.0)),
        GlobalCut::NoGood { profile: refused } => *refused != profile,
        _ => true,
    };
    let mut node = Node::root(Goal::Equilibrium);
    loop {
        let explored = Searcher::new(problem.clone(), Halt::default()).explore(node, 1, &mut Alone).unwrap();
        assert!(explored.cuts.iter().all(keeps), "a global cut removes {profile:?}: {case}");
        if explored.found.iter().any(|found| found.profile() == profile) {
            return;
        }
        let child = explored.open.into_iter().find(|child| space.holds(child, &point));
        node = child.unwrap_or_else(|| panic!("no child holds {profile:?}: {case}"));
    }
}

#[test]
fn a_known_equilibrium_survives_every_reduction_cut_propagation_and_pruning() {
    let mut followed = 0;
    for (shape, seed) in Shape::ALL.into_iter().flat_map(|shape| seeds(50).map(move |seed| (shape, seed + 1_000))) {
        let game = sample::game(shape, seed);
        let epsilon = if seed % 4 == 0 && shape != Shape::HardNumbers { 1.0 } else { 0.0 };
        let settings = Settings { epsilon, node_limit: Some(1), ..random_settings(&game, Question::All, seed) };
        let (allowance, case) = (Allowance::of(&settings), format!("{shape:?}, seed {seed}"));
        let feasible = sample::brute_force(&game);
        let problem = Arc::new(Problem::new(Arc::new(game), settings).unwrap());
        for known in feasible.iter().filter(|judged| judged.is_equilibrium(allowance)).take(8) {
            follow(&problem, known, &case);
            followed += 1;
        }
    }
    assert!(followed > 300, "only {followed} equilibria");
}
