//! The worked examples of the paper.

use std::rc::Rc;
use std::sync::Arc;

use super::Formulation;
use super::cuts::response;
use super::envelope::Envelopes;
use crate::engine::relaxation::NodeLp;
use crate::engine::relaxation::cuts::intersection;
use crate::engine::{Constraint, Trail};
use crate::equilibrium::core::{GlobalCut, Goal, Problem, Space, Subject};
use crate::equilibrium::tests::{parse, solve};
use crate::game::{Counters, Halt, Method, PaperCuts, PlayerId, Question, Settings};
use crate::lp::Solver;
use crate::response::Responder;

fn formulation(problem: &Problem) -> Formulation {
    Formulation::of_regret(Rc::new(Space::new(problem, Subject::Goal(Goal::Equilibrium))), false)
}

fn paper_problem(toml: &str) -> Problem {
    Problem::new(Arc::new(parse(toml)), Settings { method: Method::Paper, threads: Some(1), ..Settings::default() })
        .unwrap()
}

/// The most that the cut allows the best-response bound at these values of the variables.
fn allowed(cut: &Constraint, bound: u32, profile: &[f64]) -> f64 {
    let others: f64 =
        cut.terms.iter().filter(|term| term.0 != bound).map(|&(column, value)| value * profile[column as usize]).sum();
    (cut.upper - others) / cut.terms.iter().find(|term| term.0 == bound).unwrap().1
}

const KNAPSACK_GAME: &str = "version = 1
    [[players]]
    name = 'first'
    variables = [{ name = 'x11', type = 'binary' }, { name = 'x12', type = 'continuous', upper = 1 }]
    minimize = '-(2 + x21)*x11 - (2 + x22)*x12'
    constraints = ['x11 + x12 <= 1']
    [[players]]
    name = 'second'
    variables = [{ name = 'x21', type = 'binary' }, { name = 'x22', type = 'continuous', upper = 1 }]
    minimize = '-(10 + x11)*x21 - (9 + 4*x12)*x22'
    constraints = ['9*x21 + 8*x22 <= 13']";

#[test]
fn the_point_of_the_papers_knapsack_game_gives_the_papers_two_cuts() {
    let problem = paper_problem(KNAPSACK_GAME);
    let lp = formulation(&problem);
    let mut responder = Responder::new(problem.game.clone(), &problem.settings, Halt::default());
    let papers: [fn(&[f64]) -> f64; 2] = [|x| -x[2] - 2.0, |x| -x[0] - 2.0 * x[1] - 14.5];
    for (player, papers) in problem.game.player_ids().zip(papers) {
        let strategy = responder.best(player, &[0.0, 1.0, 1.0, 0.5]).unwrap().unwrap().strategy;
        let cut = response::row_of(&lp, &GlobalCut::Response { player, strategy }).unwrap();
        for corner in 0..16 {
            let profile: Vec<f64> = (0..4).map(|bit| f64::from(corner >> bit & 1)).collect();
            assert!((allowed(&cut, lp.best_costs[player.index()].unwrap(), &profile) - papers(&profile)).abs() < 1e-9);
        }
    }
}

#[test]
fn the_papers_knapsack_game_ends_at_the_papers_equilibrium_with_each_cut_that_suits_it() {
    let problem = paper_problem(KNAPSACK_GAME);
    let listing = solve(&problem.game, &Settings { question: Question::All, ..problem.settings.clone() });
    assert!(listing.equilibria.iter().any(|found| found.profile() == [1.0, 0.0, 1.0, 0.5]));
    // A listing with continuous variables takes the default search, so the cuts are counted under another question.
    for paper_cuts in [PaperCuts::BestResponse, PaperCuts::Aggregated, PaperCuts::Intersection] {
        let conclusion =
            solve(&problem.game, &Settings { paper_cuts, question: Question::Any, ..problem.settings.clone() });
        assert_eq!(conclusion.equilibria.len(), 1);
        let Counters { best_response_cuts, aggregated_cuts, intersection_cuts, .. } = conclusion.counters;
        let made = [
            (PaperCuts::BestResponse, best_response_cuts),
            (PaperCuts::Aggregated, aggregated_cuts),
            (PaperCuts::Intersection, intersection_cuts),
        ];
        assert!(made.iter().all(|&(kind, count)| (count > 0) == (kind == paper_cuts)), "{made:?}");
    }
}

fn scarce_item_game() -> Problem {
    let player = |index: usize, cost: &str| {
        format!(
            "[[players]]\nname = 'p{index}'\nminimize = '{cost}'\nconstraints = ['x{index}1 + x{index}2 = 1']\n\
             variables = [{{ name = 'x{index}1', type = 'integer' }}, {{ name = 'x{index}2', type = 'integer' }}]\n"
        )
    };
    let players = [player(1, "1 - x11"), player(2, "1 - x22 + x11"), player(3, "1 - x32 + x11")].concat();
    paper_problem(&format!("version = 1\nshared_constraints = ['x11 + x21 + x31 <= 2']\n{players}"))
}

/// The paper states `η₁ ≤ x₁₁ + x₂₁ + x₃₁`. The ray on which `x₁₁` rises never leaves the free set, so the deepest cut
/// from the same cone and set lacks that term, and implies the paper's.
#[test]
fn the_root_of_the_papers_scarce_item_game_gives_the_papers_intersection_cut() {
    let (problem, first) = (scarce_item_game(), PlayerId::new(0));
    let mut lp = formulation(&problem);
    lp.best_costs.iter().flatten().for_each(|&bound| lp.bounds[bound as usize].1 = 2.0);
    let (node, mut trail) =
        (Envelopes { formulation: &lp, enveloped: &[] }, Trail::new(&lp.space.bounds, &lp.space.integer, None));
    let mut node_lp = NodeLp::new(lp.layout(), &Solver::new(&problem.settings, Halt::default())).unwrap();
    let point = node_lp.solve(&node, &mut trail, f64::INFINITY, &mut Counters::default()).unwrap().unwrap().values;
    assert_eq!(point, [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 2.0, 2.0, 2.0]);
    let rooms = response::rooms(&lp.space, first, &[1.0, 0.0]).into_iter().map(|room| room.form);
    let faces: Vec<_> = rooms.chain(response::excess(&lp, first, &[1.0, 0.0])).collect();
    let rays = node_lp.corner_cone().unwrap();
    let cut = intersection::cut(&faces, &rays, &node_lp.rows(), &node_lp.bounds, &point).unwrap();
    for corner in 0..8 {
        let profile: Vec<f64> = (0..3).flat_map(|bit| [corner >> bit & 1, !corner >> bit & 1]).map(f64::from).collect();
        assert!((allowed(&cut, lp.best_costs[0].unwrap(), &profile) - profile[2] - profile[4]).abs() < 1e-9);
    }
}

#[test]
fn the_papers_scarce_item_game_ends_with_the_first_player_alone_on_the_item() {
    let problem = scarce_item_game();
    let conclusion = solve(&problem.game, &problem.settings);
    assert_eq!(conclusion.equilibria[0].profile(), [1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
    assert!(conclusion.counters.intersection_cuts > 0);
}

#[test]
fn a_variant_that_is_not_valid_for_the_game_is_refused_with_the_reason() {
    for (problem, paper_cuts, reason) in [
        (scarce_item_game(), PaperCuts::Aggregated, "coupling rows"),
        (paper_problem(KNAPSACK_GAME), PaperCuts::NoGood, "`x12` is not binary"),
    ] {
        let refusal = Problem::new(problem.game, Settings { paper_cuts, ..problem.settings }).err().unwrap();
        assert!(refusal.contains(reason), "{refusal}");
    }
}
