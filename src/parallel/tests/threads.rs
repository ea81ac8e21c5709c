//! The threads runtime.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::games::{Known, coordination, problem, varied_settings};
use super::{asking, control, solve};
use crate::game::{Counters, Method, Question, Settings};
use crate::parallel::reserve::Reserve;
use crate::parallel::{Control, Footprint, Snapshot, Stop, run};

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
fn the_limits_leave_room_for_what_a_list_needs_after_the_search() {
    const GIB: usize = 1 << 30;
    // The node limit ends a test whose stop has failed.
    let settings = Settings { node_limit: Some(200_000), memory_limit: Some(1_000 << 10), ..asking(Question::All) };
    let rehearsal = Arc::new(|sample: &[_]| Footprint { memory_bytes: sample.len() * GIB, written_bytes: 0 });
    let control = Control { rehearsal: Some(rehearsal), ..control() };
    let crowded = run(problem(&coordination(ENDLESS), settings), control).unwrap();
    assert_eq!(crowded.stop, Some(Stop::MemoryLimit));
    // The limit has room for 1,000, less what the tests hold.
    assert!(crowded.equilibria.len() > 900);
}

#[test]
fn the_time_limit_leaves_room_for_writing_a_list_but_some_for_the_search() {
    let list = solve(&problem(&coordination(5), asking(Question::All))).equilibria;
    // At 200 MB a second, each equilibrium takes 10,000 s to write, beside which the rehearsal's own time is nothing.
    let written = |sample: &[_]| Footprint { memory_bytes: 0, written_bytes: sample.len() * 2_000_000_000_000 };
    let settings = Settings { time_limit: Some(2e6), ..Settings::default() };
    let mut reserve = Reserve::new(Some(Arc::new(written)), &settings, 1e6);
    assert_eq!(reserve.time_limit(list.len()), Some(2e6));
    reserve.observe(&list.iter().cloned().map(Arc::new).collect::<Vec<_>>());
    for (length, expected) in [(32, 2e6 - 32e4), (1_000, 1e6 + 1e5)] {
        assert!((reserve.time_limit(length).unwrap() - expected).abs() < 1e4);
    }
}

#[test]
fn a_listing_does_not_run_ahead_of_its_listener() {
    let settings = Settings { max_equilibria: Some(3_000), lease_nodes: Some(4), ..asking(Question::All) };
    let (control, mut is_first) = (control(), true);
    let cancel = control.cancel.clone();
    let mut heard = 0;
    let mut found = |_: &_| {
        if std::mem::take(&mut is_first) {
            std::thread::sleep(std::time::Duration::from_millis(500));
            cancel.store(true, Ordering::Relaxed);
        }
        heard += 1;
    };
    let conclusion =
        run(problem(&coordination(ENDLESS), settings), Control { watch: None, found: Some(&mut found), ..control });
    let conclusion = conclusion.unwrap();
    assert_eq!((conclusion.stop, conclusion.equilibria.len()), (Some(Stop::Cancelled), heard));
}

#[test]
fn the_caller_can_watch_and_cancel_from_inside_one_long_lease() {
    let settings = Settings { lease_nodes: Some(u64::MAX), first_turn: 1_000_000_000, ..asking(Question::All) };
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
