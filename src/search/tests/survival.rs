//! Follows each equilibrium down the tree, one node at a time.

use std::sync::Arc;

use super::{Alone, random_settings, seeds};
use crate::game::{Allowance, Halt, Question};
use crate::search::branch_and_cut::Lifted;
use crate::search::node::Region;
use crate::search::{Goal, Node, Problem, Searcher};
use crate::testing::sample::{self, Judged, Shape};

fn follow(problem: &Arc<Problem>, searcher: &mut Searcher, known: &Judged, case: &str) {
    let lifted = Lifted::new(problem, &known.profile, &known.regrets());
    let holds = |node: &Node| match &node.region {
        Region::Polytope(polytope) => lifted.is_in(polytope),
        Region::Items(assignment) => assignment.holds(problem.items().unwrap(), &known.profile),
        Region::Cell(cell) => cell.holds(&problem.strategies(&Halt::default()).unwrap(), &known.profile),
        _ => true,
    };
    let mut node = Node::root(Goal::Equilibrium);
    loop {
        let explored = searcher.explore(node, 1, &mut Alone).unwrap();
        assert!(explored.cuts.iter().all(|cut| lifted.meets(cut)), "a global cut removes {:?}: {case}", known.profile);
        if explored.found.iter().any(|found| found.profile() == known.profile) {
            return;
        }
        node = explored
            .open
            .into_iter()
            .find(holds)
            .unwrap_or_else(|| panic!("no child holds {:?}: {case}", known.profile));
    }
}

#[test]
fn a_known_equilibrium_survives_every_cut_propagation_and_pruning() {
    let mut followed = 0;
    for (shape, seed) in Shape::ALL.into_iter().flat_map(|shape| seeds(50).map(move |seed| (shape, seed + 1_000))) {
        let game = sample::game(shape, seed);
        let mut settings = random_settings(&game, Question::All, seed);
        settings.epsilon = if seed % 4 == 0 && shape != Shape::HardNumbers { 1.0 } else { 0.0 };
        let (allowance, case) = (Allowance::of(&settings), format!("{shape:?}, seed {seed}"));
        let feasible = sample::brute_force(&game);
        let problem = Arc::new(Problem::new(Arc::new(game), settings).unwrap());
        let mut searcher = Searcher::new(problem.clone(), Halt::default());
        for known in feasible.iter().filter(|judged| judged.is_equilibrium(allowance)).take(8) {
            follow(&problem, &mut searcher, known, &case);
            followed += 1;
        }
    }
    assert!(followed > 300, "only {followed} equilibria");
}
