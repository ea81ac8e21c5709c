//! What the master holds in whole runs with a real worker.

use std::collections::VecDeque;
use std::sync::Arc;

use super::asking;
use super::games::{coordination, problem};
use crate::equilibrium::Problem;
use crate::game::{Halt, Question, SearchStrategy, Settings};
use crate::parallel::Conclusion;
use crate::parallel::checkpoint::Restored;
use crate::parallel::master::Master;
use crate::parallel::protocol::{Action, Event, WorkerId};
use crate::parallel::worker::{Board, Worker};

/// Runs the master with one worker, and shows it after each event. There is no supervisor, which would stop at a memory
/// limit that is below what the test program holds.
fn run_watched(problem: Arc<Problem>, mut watch: impl FnMut(&Master)) -> Conclusion {
    let id = WorkerId::new(0);
    let board = Arc::new(Board::new(id, 1, Halt::new(Arc::default(), None)));
    let mut worker = Worker::new(id, problem.clone(), board.clone());
    let mut master = Master::new(problem, &[1], Restored::fresh());
    let mut events = VecDeque::from([Event::Ready(id)]);
    while let Some(event) = events.pop_front() {
        for action in master.step(0.0, event) {
            match action {
                Action::Task(_, task) => events.push_back(Event::Reply(id, task.lease, worker.work(task))),
                Action::Bound(bound) => board.post(bound),
                _ => {}
            }
        }
        watch(&master);
    }
    master.conclude().unwrap()
}

/// A knapsack whose profits follow its weights, so that many nodes have nearly the best bound. The packer is indifferent,
/// so every packing is an equilibrium, and the owner gets the profit. Returns the game, and its highest welfare by
/// dynamic programming.
fn wide_game(items: usize) -> (String, usize) {
    let weights: Vec<usize> = (0..items).map(|item| 200 + 2 * (item * item * 37 % 101)).collect();
    let (capacity, bonus) = ((weights.iter().sum::<usize>() / 2) | 1, 20);
    let mut best = vec![0; capacity + 1];
    for &weight in &weights {
        (weight..=capacity).rev().for_each(|room| best[room] = best[room].max(best[room - weight] + weight + bonus));
    }
    let sum = |extra: usize| {
        let terms = weights.iter().enumerate().map(|(item, weight)| format!("{}*a{item}", weight + extra));
        terms.collect::<Vec<_>>().join(" + ")
    };
    let variables: Vec<_> = (0..items).map(|item| format!("{{name = 'a{item}', type = 'binary'}}")).collect();
    let (variables, load, profit) = (variables.join(", "), sum(0), sum(bonus));
    let game = format!(
        "version = 1\n[[players]]\nname = 'packer'\nvariables = [{variables}]\nmaximize = '0'\n\
         constraints = ['{load} <= {capacity}']\n\
         [[players]]\nname = 'owner'\nvariables = [{{name = 'b', type = 'binary'}}]\nmaximize = '{profit} - b'\n"
    );
    (game, best[capacity])
}

#[test]
fn a_full_pool_stops_growing_and_the_answer_stays_right() {
    let (game, best_welfare) = wide_game(42);
    let peak_bytes = |memory_limit| {
        let (strategy, mut peak) = (Some(SearchStrategy::BranchAndCut), 0);
        let settings = Settings { memory_limit, strategy, rounding_cuts: false, ..asking(Question::Best) };
        let conclusion = run_watched(problem(&game, settings), |master| {
            peak = peak.max(master.state().nodes.iter().map(|node| node.footprint()).sum::<usize>());
        });
        assert_eq!((conclusion.stop, conclusion.score_bound), (None, -(best_welfare as f64)));
        peak
    };
    // The pool may hold a quarter of the limit of 1 MiB. The worker's stack comes on top of that.
    let (cap, unlimited, limited) = (1 << 18, peak_bytes(None), peak_bytes(Some(1)));
    assert!(unlimited > 2 * cap, "the game's tree is too narrow for this test, with {unlimited} bytes");
    assert!(limited < cap + cap / 2, "{limited} bytes");
}

#[test]
fn the_state_for_a_checkpoint_shares_its_equilibria_with_the_master() {
    let mut shared = 0;
    run_watched(problem(&coordination(6), asking(Question::All)), |master| {
        let saved = master.state().equilibria;
        assert!(saved.iter().zip(master.findings().equilibria()).all(|(saved, held)| Arc::ptr_eq(saved, held)));
        shared = saved.len();
    });
    assert_eq!(shared, 1 << 6);
}
