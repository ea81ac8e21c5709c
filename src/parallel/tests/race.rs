//! A rank that has no node yet.

use super::asking;
use super::games::{coordination, problem};
use crate::game::{Halt, Question, Settings};
use crate::parallel::protocol::WorkerId;
use crate::parallel::race;
use crate::parallel::worker::{Board, ROOT_RANK};

/// The profile that a racer posts.
fn posted(settings: Settings, rank: usize, halt: Halt) -> Option<Vec<f64>> {
    let (problem, board) = (problem(&coordination(5), settings), Board::new(WorkerId::new(0), 1, Halt::default()));
    race::run(&problem, (rank, 0), &board, halt);
    board.shared_incumbent.take_equilibrium().map(|found| problem.stated_profile(found.profile()))
}

#[test]
fn a_racer_posts_the_best_equilibrium_that_it_finds() {
    let settings = Settings { heuristics: true, ..asking(Question::Best) };
    assert_eq!(posted(settings, 2, Halt::default()), Some(vec![1.0; 10]));
}

#[test]
fn no_race_is_run_for_a_listing_without_heuristics_beside_the_root_or_after_a_task() {
    let (helped, summoned) = (|question| Settings { heuristics: true, ..asking(question) }, Halt::default());
    summoned.raise();
    assert_eq!(posted(helped(Question::All), 2, Halt::default()), None);
    assert_eq!(posted(asking(Question::Any), 2, Halt::default()), None);
    assert_eq!(posted(helped(Question::Any), ROOT_RANK, Halt::default()), None);
    assert_eq!(posted(helped(Question::Any), 2, summoned), None);
}
