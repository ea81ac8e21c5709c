//! The threads runtime.

use std::sync::atomic::Ordering;

use super::games::{Known, coordination, problem, varied_settings};
use super::{asking, control, solve};
use crate::game::{Counters, Method, Question, Settings};
use crate::parallel::{Control, Snapshot, Stop, run};

/// Far more equilibria than any test could list.
const ENDLESS: usize = 40;

#[test]
fn any_number_of_threads_gives_the_answer_of_brute_force() {
    for seed in 0..60 {
        let (game, threads) = (Known::seeded(seed), Some(1 + seed as usize / 20));
        let settings = Settings { threads, ..varied_settings(seed) };
        game.check(&settings, &solve(&game.problem(settings.clone())));
    }
}

#[test]
fn under_stress_global_cuts_reach_other_workers_and_local_cuts_travel_with_nodes() {
    let stress: Settings = toml::from_str(include_str!("../../../configs/stress.toml")).unwrap();
    let settings = Settings { question: Question::All, heuristics: false, threads: Some(3), ..stress };
    let mut counters = Counters::default();
    for game in (0..40).map(Known::seeded) {
        let conclusion = solve(&game.problem(settings.clone()));
        game.check(&settings, &conclusion);
        counters += conclusion.counters;
    }
    let shown = [counters.intersection_cuts, counters.local_cuts_received, counters.global_cuts_received];
    assert!(!shown.contains(&0), "{counters:?}");
}

#[test]
fn a_lone_worker_receives_no_cut_from_another() {
    let settings = Settings { method: Method::Paper, lease_nodes: Some(1), ..asking(Question::All) };
    let counters = solve(&problem(&coordination(4), settings)).counters;
    assert!(counters.cuts() > 0 && counters.global_cuts_received == 0, "{counters:?}");
}

#[test]
fn one_thread_repeats_exactly() {
    for question in [Question::All, Question::Worst] {
        let problem = problem(&coordination(8), Settings { heuristics: true, ..asking(question) });
        let [first, second] = [(); 2].map(|()| solve(&problem));
        assert_eq!(first.equilibria, second.equilibria);
        assert_eq!((first.counters.nodes, first.traffic.leases), (second.counters.nodes, second.traffic.leases));
    }
}

#[test]
fn a_node_limit_holds_exactly() {
    for (threads, limit) in [(1, 0), (1, 77), (2, 1), (4, 301)] {
        let settings = Settings { threads: Some(threads), node_limit: Some(limit), ..varied_settings(0) };
        let conclusion = solve(&problem(&coordination(ENDLESS), settings));
        assert_eq!((conclusion.stop, conclusion.counters.nodes), (Some(Stop::NodeLimit), limit));
    }
}

#[test]
fn time_and_memory_limits_stop_the_search() {
    let base = Settings { threads: Some(2), ..asking(Question::All) };
    let timed = (Settings { time_limit: Some(0.02), ..base.clone() }, Stop::TimeLimit);
    for (settings, stop) in [timed, (Settings { memory_limit: Some(1), ..base }, Stop::MemoryLimit)] {
        assert_eq!(solve(&problem(&coordination(ENDLESS), settings)).stop, Some(stop));
    }
}

#[test]
fn the_caller_can_watch_and_cancel_from_inside_one_long_lease() {
    let settings = Settings { lease_nodes: Some(u64::MAX), ..asking(Question::All) };
    let (control, caller) = (control(), std::thread::current().id());
    let cancel = control.cancel.clone();
    let mut watch = |snapshot: &Snapshot| {
        assert_eq!((std::thread::current().id(), snapshot.busy_workers), (caller, 1));
        cancel.store(true, Ordering::Relaxed);
    };
    let conclusion =
        run(problem(&coordination(ENDLESS), settings), Control { watch: Some(&mut watch), found: None, ..control });
    let conclusion = conclusion.unwrap();
    assert_eq!((conclusion.stop, conclusion.traffic.leases), (Some(Stop::Cancelled), 1));
}
