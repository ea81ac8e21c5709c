//! A rank that has no node yet.

use super::asking;
use super::games::{coordination, problem};
use crate::game::{Halt, Question, Settings};
use crate::parallel::aside::{self, ROOT_RANK};
use crate::parallel::protocol::WorkerId;
use crate::parallel::worker::Board;

/// The profile that such a rank posts.
fn posted(settings: Settings, rank: usize, halt: Halt) -> Option<Vec<f64>> {
    let (problem, board) = (problem(&coordination(5), settings), Board::new(WorkerId::new(0), 1, Halt::default()));
    aside::run(&problem, (rank, 0), &board, halt);
    board.shared_incumbent.take_equilibrium().map(|found| problem.stated_profile(found.profile()))
}

#[test]
fn a_waiting_rank_posts_the_best_equilibrium_that_it_finds() {
    let settings = Settings { heuristics: true, ..asking(Question::Best) };
    assert_eq!(posted(settings, 2, Halt::default()), Some(vec![1.0; 10]));
}

#[test]
fn nothing_is_searched_for_a_listing_without_heuristics_beside_the_root_or_after_a_task() {
    let (helped, summoned) = (|question| Settings { heuristics: true, ..asking(question) }, Halt::default());
    summoned.raise();
    assert_eq!(posted(helped(Question::All), 2, Halt::default()), None);
    assert_eq!(posted(asking(Question::Any), 2, Halt::default()), None);
    assert_eq!(posted(helped(Question::Any), ROOT_RANK, Halt::default()), None);
    assert_eq!(posted(helped(Question::Any), 2, summoned), None);
}
