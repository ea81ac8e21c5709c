//! Stopping and resuming.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::games::{Known, coordination, problem, varied_settings};
use super::{Chaos, asking, control, solve};
use crate::equilibrium::Problem;
use crate::formats::Format;
use crate::game::{Game, Method, Question, Settings};
use crate::parallel::checkpoint::{CheckpointWriter, restore, to_bytes};
use crate::parallel::master::Master;
use crate::parallel::runtime::simulated;
use crate::parallel::{RunError, Stop, run};
use crate::testing::mutate;

/// Where the version's number ends.
const HEADER: usize = 23;

fn keeping(path: &Path, settings: Settings) -> Settings {
    Settings { checkpoint: Some(path.to_owned()), resume: Some(path.to_owned()), ..settings }
}

fn refusal(problem: Arc<Problem>) -> String {
    match run(problem, control()) {
        Err(RunError::Refused(reason)) => reason,
        other => panic!("not refused: {other:?}"),
    }
}

/// A listing that is stopped midway, and its checkpoint.
fn half_done() -> (Arc<Problem>, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    solve(&problem(&coordination(4), keeping(&path, Settings { node_limit: Some(12), ..asking(Question::All) })));
    (problem(&coordination(4), asking(Question::All)), fs::read(path).unwrap())
}

fn sealed(body: &[u8]) -> Vec<u8> {
    [body, &crc32fast::hash(body).to_le_bytes()].concat()
}

#[test]
fn the_state_after_every_event_resumes_to_the_right_answer() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    for (seed, game, settings) in Known::with_trees_of(8).take(8) {
        let (problem, mut states) = (game.problem(settings.clone()), Vec::new());
        let keep = |master: &Master| states.push(to_bytes(&problem, &master.state()));
        simulated::run(problem.clone(), &control(), (3, 1), &mut Chaos::new(seed, 0.1, keep)).unwrap();
        states.dedup();
        let resumed = game.problem(Settings { resume: Some(path.clone()), ..asking_alike(&settings) });
        for state in states {
            fs::write(&path, state).unwrap();
            game.check(&settings, &solve(&resumed));
        }
    }
}

/// The same question, with other techniques.
fn asking_alike(settings: &Settings) -> Settings {
    Settings { optimum: settings.optimum, ..asking(settings.question) }
}

#[test]
fn a_stop_at_any_event_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (seed, game, settings) in Known::with_trees_of(6).take(4) {
        for stop_at in 1.. {
            let settings = keeping(&folder.path().join(format!("{seed}-{stop_at}")), settings.clone());
            let (problem, control, mut events) = (game.problem(settings.clone()), control(), 0);
            let count = |_: &Master| {
                events += 1;
                control.cancel.store(events >= stop_at, Ordering::Relaxed);
            };
            let (stopped, _) =
                simulated::run(problem.clone(), &control, (3, 1), &mut Chaos::new(seed, 0.0, count)).unwrap();
            game.check(&settings, &solve(&problem));
            if stopped.stop.is_none() {
                game.check(&settings, &stopped);
                break;
            }
        }
    }
}

#[test]
fn a_listing_in_many_stints_equals_the_unbroken_one() {
    let folder = tempfile::tempdir().unwrap();
    let unbroken = solve(&problem(&coordination(7), asking(Question::All)));
    assert_eq!(unbroken.equilibria.len(), 1 << 7);
    let stint = |threads| {
        let settings = Settings { threads: Some(threads), node_limit: Some(25), ..varied_settings(0) };
        solve(&problem(&coordination(7), keeping(&folder.path().join("run"), settings)))
    };
    let (stints, last) = (0..).map(|index| stint(1 + index % 4)).enumerate().find(|(_, it)| it.stop.is_none()).unwrap();
    assert!(stints > 2);
    assert_eq!(last.equilibria, unbroken.equilibria);
    let again = stint(1);
    assert_eq!((again.equilibria, again.counters.nodes), (unbroken.equilibria, 0));
}

#[test]
fn a_memory_limit_ends_with_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let settings = keeping(&folder.path().join("run"), asking(Question::All));
    let limited = solve(&problem(&coordination(3), Settings { memory_limit: Some(1), ..settings.clone() }));
    assert_eq!(limited.stop, Some(Stop::MemoryLimit));
    assert_eq!(solve(&problem(&coordination(3), Settings { checkpoint: None, ..settings })).equilibria.len(), 8);
}

#[test]
fn a_checkpoint_cut_at_any_length_or_altered_at_any_byte_is_refused() {
    let (problem, bytes) = half_done();
    assert!(restore(&bytes, &problem).is_ok());
    for place in 0..bytes.len() {
        assert!(restore(&bytes[..place], &problem).is_err_and(|reason| reason.contains("cut short")), "{place}");
        let mut altered = bytes.clone();
        altered[place] ^= 1 << (place % 8);
        assert!(restore(&altered, &problem).is_err(), "{place}");
    }
}

#[test]
fn fuzz_checkpoints() {
    let (problem, bytes) = half_done();
    let (header, body) = bytes[..bytes.len() - 4].split_at(HEADER);
    let header = header.to_vec();
    mutate::fuzz(&[body.to_vec()], &["\0\0\0\0", "\u{1}", "\u{7f}"], 2_000, move |body| {
        if let Ok(restored) = restore(&sealed(&[&header, body].concat()), &problem) {
            assert!(restored.equilibria.iter().all(|found| found.profile()[..4] == found.profile()[4..]));
        }
    });
}

#[test]
fn another_game_question_or_version_is_refused_with_the_reason() {
    let ((same, bytes), all) = (half_done(), asking(Question::All));
    let others = [
        (5, all.clone(), "another game"),
        (4, asking(Question::Best), "`question` was \"all\" there, and is \"best\" here"),
        (4, Settings { epsilon: 0.5, ..all.clone() }, "`epsilon`"),
        (4, Settings { alpha: 2.0, ..all.clone() }, "`alpha`"),
        (4, Settings { method: Method::Paper, ..all.clone() }, "`method`"),
        (4, Settings { certificate: Some("proof".into()), ..all }, "without a certificate"),
    ];
    for (items, settings, expected) in others {
        let reason = restore(&bytes, &problem(&coordination(items), settings)).err().unwrap();
        assert!(reason.contains(expected), "{reason}");
    }
    let mut later = bytes[..bytes.len() - 4].to_vec();
    later[HEADER - 4] = 200;
    assert!(restore(&sealed(&later), &same).is_err_and(|reason| reason.contains("version 200")));
}

#[test]
fn bad_paths_are_refused_before_the_search_and_left_as_they_were() {
    let folder = tempfile::tempdir().unwrap();
    let (notes, torn, missing) =
        (folder.path().join("notes"), folder.path().join("torn"), folder.path().join("no/run"));
    let half = &half_done().1[..50];
    fs::write(&notes, "my notes").unwrap();
    fs::write(&torn, half).unwrap();
    let any = asking(Question::Any);
    let cases = [
        (keeping(&missing, any.clone()), "cannot write"),
        (Settings { resume: Some(missing), ..any.clone() }, "cannot resume"),
        (Settings { checkpoint: Some(folder.path().to_owned()), ..any.clone() }, "not a regular file"),
        (Settings { checkpoint: Some(notes.clone()), ..any.clone() }, "no checkpoint"),
        (keeping(&torn, any), "cut short"),
    ];
    for (settings, expected) in cases {
        let reason = refusal(problem(&coordination(2), settings));
        assert!(reason.contains(expected), "{reason}");
    }
    assert_eq!((fs::read(notes).unwrap(), fs::read(torn).unwrap()), (b"my notes".to_vec(), half.to_vec()));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

fn saving(path: &Path, question: Question) -> Settings {
    Settings { checkpoint: Some(path.to_owned()), ..asking(question) }
}

#[test]
fn an_unfinished_checkpoint_is_replaced_only_by_the_run_that_resumes_it() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), half_done().1);
    let [path, copy, proof] = ["run", "copy", "proof"].map(|name| folder.path().join(name));
    [&path, &copy, &proof].into_iter().for_each(|file| fs::write(file, &bytes).unwrap());
    let all = saving(&path, Question::All);
    for (items, settings, expected) in [
        (4, all.clone(), "To carry that search on, use `--resume"),
        (5, all.clone(), "another game"),
        (4, saving(&path, Question::Best), "another question"),
        (4, Settings { resume: Some(copy), ..all.clone() }, "unfinished search"),
        (4, Settings { certificate: Some(proof.clone()), ..all.clone() }, "unfinished search"),
    ] {
        let reason = refusal(problem(&coordination(items), settings));
        assert!(reason.contains(expected) && reason.contains("To start afresh, delete"), "{reason}");
        assert!(fs::read(&path).unwrap() == bytes && fs::read(&proof).unwrap() == bytes);
    }
    fs::create_dir(folder.path().join("inner")).unwrap();
    let by_another_name = Settings { resume: Some(folder.path().join("inner/../run")), ..all };
    assert_eq!(solve(&problem(&coordination(4), by_another_name)).equilibria.len(), 1 << 4);
}

#[test]
fn an_unfinished_checkpoint_of_any_version_is_kept() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), half_done().1);
    let (path, mut later) = (folder.path().join("run"), bytes[..bytes.len() - 4].to_vec());
    later[HEADER - 4] = 200;
    let [first, second] = ["items.v1", "items.v2"].map(|name| fs::read(stored(name).unwrap()).unwrap());
    for (bytes, expected) in [(first, "holds an unfinished"), (second, "holds an unfinished"), (sealed(&later), "200")]
    {
        fs::write(&path, bytes).unwrap();
        let reason = refusal(problem(&coordination(4), saving(&path, Question::All)));
        assert!(reason.contains(expected), "{reason}");
    }
}

#[test]
fn a_checkpoint_that_holds_no_open_work_is_replaced() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), half_done().1);
    let path = folder.path().join("run");
    for damaged in [&bytes[..0], &bytes[..50]] {
        fs::write(&path, damaged).unwrap();
        for (items, question) in [(3, Question::Any), (4, Question::Best), (2, Question::All), (2, Question::All)] {
            assert_eq!(solve(&problem(&coordination(items), saving(&path, question))).stop, None);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_keeps_the_last_checkpoint() {
    let (folder, (problem, bytes)) = (tempfile::tempdir().unwrap(), half_done());
    let path = folder.path().join("run");
    fs::write(&path, &bytes).unwrap();
    let resuming = self::problem(&coordination(4), keeping(&path, asking(Question::All)));
    let writer = CheckpointWriter::new(&path, &resuming).unwrap();
    let partial = folder.path().join(format!("run.{}.partial", std::process::id()));
    std::os::unix::fs::symlink("/dev/full", partial).unwrap();
    let master = Master::new(problem.clone(), &[1], restore(&bytes, &problem).unwrap());
    assert!(writer.save(&master.state()).is_err_and(|reason| reason.contains("No space left")));
    assert_eq!((fs::read(&path).unwrap(), fs::read_dir(folder.path()).unwrap().count()), (bytes, 1));
}

#[test]
fn a_checkpoint_that_cannot_be_written_does_not_lose_the_answer() {
    let folder = tempfile::tempdir().unwrap();
    let settings = Settings { checkpoint_interval: 0.0, ..keeping(&folder.path().join("run"), asking(Question::All)) };
    let mut chaos = Chaos::new(0, 0.0, |_| drop(fs::remove_dir_all(folder.path())));
    let (conclusion, _) = simulated::run(problem(&coordination(4), settings), &control(), (2, 1), &mut chaos).unwrap();
    assert_eq!((conclusion.stop, conclusion.equilibria.len()), (None, 16));
    assert!(matches!(&conclusion.mishaps[..], [only] if only.contains("cannot write the checkpoint")));
}

fn stored(name: &str) -> Option<std::path::PathBuf> {
    Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoints").join(name))
}

/// `NASHCUT_WRITE_FIXTURES=1 cargo test --lib stored_checkpoints` writes the files of the latest version anew.
#[test]
fn stored_checkpoints_of_every_version_resume() {
    let dominance = Settings { item_search: false, ..asking(Question::All) };
    let engines = [
        ("items", asking(Question::All)),
        ("polytopes", Settings { dominance_search: false, ..dominance.clone() }),
        ("dominance", dominance),
        ("sealed", Settings { item_search: false, dominance_search: false, ..asking(Question::All) }),
        ("paper", Settings { method: Method::Paper, ..asking(Question::All) }),
    ];
    for (name, settings) in engines {
        let solve = |settings| solve(&problem(&coordination(4), settings));
        if std::env::var_os("NASHCUT_WRITE_FIXTURES").is_some() {
            let _ = fs::remove_file(stored(&format!("{name}.v3")).unwrap());
            let node_limit = Some(solve(settings.clone()).counters.nodes / 2);
            let stopping = Settings { checkpoint: stored(&format!("{name}.v3")), node_limit, ..settings.clone() };
            match name {
                "sealed" => drop(simulated::simulate(problem(&coordination(4), stopping), &control(), 2, 0.0)),
                _ => drop(solve(stopping)),
            }
        }
        for version in 1..=3 {
            let resumed = solve(Settings { resume: stored(&format!("{name}.v{version}")), ..settings.clone() });
            assert!(resumed.counters.nodes > 0);
            assert_eq!((resumed.stop, resumed.equilibria.len()), (None, 16));
        }
    }
}

/// Version 1 searched `far.toml` as stated. Each of its 31 equilibria has equal values, and the best has both at 12.
#[test]
fn stored_checkpoints_of_version_1_are_carried_into_shifted_variables() {
    let game = Game::read(stored("far.toml").unwrap(), Format::Native).unwrap();
    let listing = asking(Question::All);
    for (name, settings) in
        [("far-cells.v1", listing.clone()), ("far-polytopes.v1", Settings { dominance_search: false, ..listing })]
    {
        let resumed = game.solve(&Settings { resume: stored(name), ..settings }).unwrap();
        assert_eq!((resumed.stop_reason(), resumed.equilibria().len()), (None, 31), "{name}");
    }
    let best = game.solve(&Settings { resume: stored("far-best.v1"), ..asking(Question::Best) }).unwrap();
    assert_eq!(best.equilibria()[0].values(), [1e9 + 12.0; 2]);
}

#[test]
fn stored_checkpoints_of_version_1_carry_their_certificate_on() {
    let (stored_proof, path) = (stored("certified-v1.proof").unwrap(), stored("certified.v1"));
    let solve = |settings| solve(&problem(&coordination(4), settings));
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof");
    fs::copy(&stored_proof, &proof).unwrap();
    let resumed = solve(Settings { resume: path, certificate: Some(proof.clone()), ..asking(Question::All) });
    assert!(resumed.counters.nodes > 0);
    assert_eq!((resumed.stop, resumed.equilibria.len()), (None, 16));
    assert!(fs::read(proof).unwrap().starts_with(&fs::read(stored_proof).unwrap()));
}
