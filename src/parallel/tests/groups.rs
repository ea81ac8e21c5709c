//! Masters of masters, with real workers under shuffled times and faults.

use std::fs;
use std::sync::atomic::Ordering;

use super::games::{Known, coordination, problem, varied_settings};
use super::{Chaos, asking, control, solve};
use crate::game::{Question, Settings};
use crate::parallel::checkpoint::to_bytes;
use crate::parallel::master::Master;
use crate::parallel::runtime::simulated;
use crate::parallel::{Recording, Stop};

/// Ranks, threads and the group size, with the levels that they give.
const SHAPES: [((usize, usize), usize, usize); 7] =
    [((1, 3), 2, 2), ((3, 1), 2, 2), ((4, 1), 2, 2), ((9, 1), 3, 2), ((3, 2), 2, 3), ((8, 1), 2, 3), ((40, 1), 7, 2)];

fn grouped(index: u64, settings: Settings) -> ((usize, usize), Settings) {
    let (size, group_size, _) = SHAPES[index as usize % SHAPES.len()];
    (size, Settings { group_size: Some(group_size), ..settings })
}

#[test]
fn delays_reorderings_and_failed_workers_never_change_an_answer_at_any_depth() {
    let (mut faults, mut without_equilibrium) = (0, 0);
    for seed in 0..280 {
        let (game, (size, settings)) = (Known::seeded(seed), grouped(seed / 3, varied_settings(seed)));
        let mut chaos = Chaos::new(seed, if seed % 11 < 4 { 0.0 } else { 0.2 }, |_| {});
        let (conclusion, _) = simulated::run(game.problem(settings.clone()), &control(), size, &mut chaos).unwrap();
        game.check(&settings, &conclusion);
        assert_eq!(conclusion.traffic.master_levels, SHAPES[(seed / 3) as usize % SHAPES.len()].2);
        faults += chaos.faults;
        without_equilibrium += usize::from(conclusion.equilibria.is_empty());
    }
    assert!(faults > 50 && without_equilibrium > 5, "{faults} faults, {without_equilibrium} proofs of none");
}

#[test]
fn a_long_listing_is_whole_and_reaches_every_group() {
    for seed in 0..14 {
        let lease_nodes = [Some(1), None][seed as usize / 7];
        let (size, settings) = grouped(seed, Settings { lease_nodes, ..asking(Question::All) });
        let mut chaos = Chaos::new(seed, 0.0, |_| {});
        let (conclusion, seconds) =
            simulated::run(problem(&coordination(9), settings), &control(), size, &mut chaos).unwrap();
        assert_eq!((conclusion.stop, conclusion.equilibria.len()), (None, 1 << 9));
        assert!(size.0 > 9 || conclusion.traffic.ramp_up_seconds < seconds, "{size:?}");
    }
}

/// Between checkpoints the top master's nodes stand in for those of its groups, and during one they are exact.
#[test]
fn the_state_after_every_event_resumes_on_threads_to_the_right_answer() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut inexact) = (folder.path().join("run"), 0);
    for (index, (seed, game, settings)) in Known::with_trees_of(8).take(12).enumerate() {
        let checkpoint = (index % 2 == 0).then(|| folder.path().join(format!("{seed}")));
        let (size, saving) = grouped(seed, Settings { checkpoint, checkpoint_interval: 0.0, ..settings.clone() });
        let (problem, mut states) = (game.problem(saving), Vec::new());
        let keep = |master: &Master| {
            states.push(to_bytes(&problem, &master.state()));
            inexact += usize::from(!master.is_exact());
        };
        simulated::run(problem.clone(), &control(), size, &mut Chaos::new(seed, 0.1, keep)).unwrap();
        states.dedup();
        let resumed = game.problem(Settings { resume: Some(path.clone()), ..settings.clone() });
        for state in states {
            fs::write(&path, state).unwrap();
            game.check(&settings, &solve(&resumed));
        }
    }
    assert!(inexact > 10, "{inexact}");
}

#[test]
fn a_stop_at_any_event_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (seed, game, settings) in Known::with_trees_of(6).take(4) {
        for stop_at in 1.. {
            let path = Some(folder.path().join(format!("{seed}-{stop_at}")));
            let settings = Settings { checkpoint: path.clone(), resume: path, ..settings.clone() };
            let ((size, settings), control, mut events) = (grouped(stop_at, settings), control(), 0);
            let count = |_: &Master| {
                events += 1;
                control.cancel.store(events >= stop_at, Ordering::Relaxed);
            };
            let problem = game.problem(settings.clone());
            let (stopped, _) =
                simulated::run(problem.clone(), &control, size, &mut Chaos::new(seed, 0.0, count)).unwrap();
            game.check(&settings, &solve(&problem));
            if stopped.stop.is_none() {
                game.check(&settings, &stopped);
                break;
            }
        }
    }
}

#[test]
fn a_checkpoint_moves_between_threads_and_any_levels_and_each_stint_keeps_its_node_limit() {
    let folder = tempfile::tempdir().unwrap();
    let path = Some(folder.path().join("run"));
    let base = Settings { checkpoint: path.clone(), resume: path, node_limit: Some(37), ..asking(Question::All) };
    let unbroken = solve(&problem(&coordination(8), asking(Question::All)));
    for stint in 0.. {
        let (size, settings) = grouped(stint, base.clone());
        let (problem, mut chaos) = (problem(&coordination(8), settings), Chaos::new(stint, 0.0, |_| {}));
        let conclusion = match stint % 4 {
            0 => solve(&problem),
            1 => simulated::run(problem, &control(), (2, 1), &mut chaos).unwrap().0,
            _ => simulated::run(problem, &control(), size, &mut chaos).unwrap().0,
        };
        if conclusion.stop.is_none() {
            assert!(stint > 8 && stint * 37 < 2 * unbroken.counters.nodes, "{stint} stints");
            return assert_eq!(conclusion.equilibria, unbroken.equilibria);
        }
        assert_eq!((conclusion.stop, conclusion.counters.nodes), (Some(Stop::NodeLimit), 37));
    }
}

#[test]
fn a_replay_passes_over_each_node_of_its_tree_once_on_any_number_of_workers() {
    let settings = Settings { learning: false, ..asking(Question::All) };
    let (recording, real) = Recording::new(problem(&coordination(7), settings), &control()).unwrap();
    assert_eq!(real.equilibria.len(), 1 << 7);
    let replay = |workers| recording.replay(&control(), (workers, 20e-6), 2.0).unwrap();
    let (alone, seconds) = replay(1);
    assert!(seconds >= 1.9 && alone.counters.nodes > 1, "{seconds}");
    for (workers, levels) in [(5, 1), (100, 2), (4_100, 3)] {
        let (many, _) = replay(workers);
        assert_eq!((many.stop, many.counters.nodes, many.traffic.master_levels), (None, alone.counters.nodes, levels));
    }
}
