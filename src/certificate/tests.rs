//! The checker on certificates that were written by the format's definition, not by the engine.

use std::path::Path;

use super::checker::check_stream;
use super::*;
use crate::formats::{Format, read_from};

const GAME: &str = include_str!("../../tests/fixtures/certificate/shares.toml");
const ALL: &str = include_str!("../../tests/fixtures/certificate/shares-all-v1.proof");
const BEST: &str = include_str!("../../tests/fixtures/certificate/shares-best-v1.proof");

/// The profiles with `a + b = 2`, by falling welfare `2a + b`.
const EQUILIBRIA: [[f64; 2]; 3] = [[2.0, 0.0], [1.0, 1.0], [0.0, 2.0]];

fn game(text: &str) -> Game {
    read_from(&mut text.as_bytes(), Path::new("game.toml"), Format::Native).unwrap()
}

fn listing(profiles: &[[f64; 2]]) -> Answer {
    Answer::Equilibria(profiles.iter().map(|profile| profile.to_vec()).collect())
}

fn verdict(game: &Game, answer: Answer, mut certificate: &[u8]) -> Result<Proved, CheckError> {
    check_stream(game, &Claim { question: None, epsilon: 0.0, answer }, &mut certificate)
}

#[track_caller]
fn assert_rejected(certificate: &str, answer: Answer, reason: &str) {
    match verdict(&game(GAME), answer, certificate.as_bytes()) {
        Err(CheckError::Rejected(message)) => assert!(message.contains(reason), "{message}"),
        other => panic!("{other:?}"),
    }
}

fn header(game: &Game, question: Question) -> String {
    syntax::header(&Model::new(game, question, 0.0)).join("\n") + "\n"
}

#[test]
fn the_fixtures_of_version_1_are_accepted() {
    let all = verdict(&game(GAME), listing(&EQUILIBRIA), ALL.as_bytes()).unwrap();
    assert_eq!(all.statement, "the result's 3 profiles are all the equilibria");
    let best = verdict(&game(GAME), listing(&EQUILIBRIA[..1]), BEST.as_bytes()).unwrap();
    assert!(best.statement.ends_with("none has higher welfare"), "{best}");
}

#[test]
fn the_documented_example_is_the_fixture() {
    let page = include_str!("../../docs/certificates.md");
    assert!([GAME, ALL, BEST].iter().all(|text| page.contains(text)));
}

#[test]
fn a_byte_order_mark_crlf_and_blank_lines_change_nothing() {
    let saved = format!("\u{feff}{}", ALL.replace('\n', " \r\n\r\n"));
    assert_eq!(verdict(&game(GAME), listing(&EQUILIBRIA), saved.as_bytes()).err(), None);
}

#[test]
fn another_version_or_another_kind_of_file_is_unreadable() {
    for (text, reason) in [
        (&ALL.replace("certificate 1", "certificate 3")[..], "version `3`"),
        (GAME, "no certificate"),
        ("", "no certificate"),
    ] {
        let error = verdict(&game(GAME), listing(&EQUILIBRIA), text.as_bytes()).unwrap_err();
        assert!(matches!(&error, CheckError::Unreadable(message) if message.contains(reason)), "{error}");
    }
}

#[test]
fn every_cut_short_certificate_is_refused() {
    let game = game(GAME);
    for length in 0..ALL.trim_end().len() {
        assert!(verdict(&game, listing(&EQUILIBRIA), &ALL.as_bytes()[..length]).is_err(), "{length}");
    }
}

#[test]
fn each_forged_step_is_rejected_with_its_cause() {
    let forgeries = [
        ("move x0=2\n", "", "line 12: the split leaves one part empty"),
        ("open\n", "", "a leaf is missing"),
        ("open\n", "open\nopen\n", "goes on with `open`"),
        ("move x0=2", "move x0=3", "out of its bounds"),
        ("move x0=2", "move x0=1", "does not refute"),
        ("move x0=2", "move x1+2", "can break row 0"),
        ("move x0=2", "move x0=2 x1=0", "one player"),
        ("move x0=2", "move x0=0 x0=2", "each once"),
        ("move x0=2", "move x9=2", "one player"),
        ("move x0=2", "-1 row 0", "weight is not positive"),
        ("move x0=2", "row 1", "not among the rows"),
        ("move x0=2", "score", "without a cutoff"),
        ("move x1+1", "listed", "not allowed here"),
        ("x1<=1", "x1<=2", "one part empty"),
        ("x0=1..2", "x0=1..3", "not within the game's"),
        ("no-equilibrium\nx0<=0\nx1<=1\nmove x1+1\nlisted\n", "no-equilibrium\n", "not allowed here"),
        ("no-equilibrium\n", "no-equilibrium below 0\n", "a cutoff needs"),
        ("no-equilibrium\n", "no-profile\n", "may not move"),
        ("move x1+1", "open", "none is titled `no-equilibrium x0=0 x1=0..1`"),
        ("feasible 0 0", "feasible 2 1", "not feasible"),
        ("feasible 0 0", "feasible 0", "not feasible"),
        ("equilibrium 1 1", "equilibrium 1 0", "does not refute"),
        ("equilibrium 1 1\nrow 0, score", "equilibrium 1 1\nx0<=0\nopen", "not allowed here"),
        ("equilibrium 1 1\nrow 0, score", "equilibrium 1 1\nmove x1=0", "may not move"),
        ("row 0 is -2", "row 0 is -3", "another game"),
    ];
    for (honest, forged, reason) in forgeries {
        assert_rejected(&ALL.replacen(honest, forged, 1), listing(&EQUILIBRIA), reason);
    }
}

#[test]
fn a_multiplier_that_no_longer_refutes_is_rejected() {
    assert_rejected(&BEST.replace("2 row 0", "3 row 0"), listing(&EQUILIBRIA[..1]), "lower bound is -1");
}

#[test]
fn a_valid_certificate_proves_no_other_answer() {
    assert_rejected(ALL, listing(&EQUILIBRIA[..2]), "the result misses `equilibrium 0 2`");
    assert_rejected(ALL, listing(&[&EQUILIBRIA[..], &[[1.0, 1.0]]].concat()), "twice");
    assert_rejected(
        ALL,
        listing(&[&EQUILIBRIA[..], &[[1.5, 1.0]]].concat()),
        "equilibrium 4 of the result has no proof",
    );
    assert_rejected(ALL, Answer::NoEquilibrium, "leaves room");
    assert_rejected(ALL, Answer::Infeasible, "none is titled `no-profile`");
    assert_rejected(BEST, Answer::NoEquilibrium, "leaves room");
    let second = format!("{BEST}equilibrium 1 1\nrow 0, score\nsame\nend\n");
    assert_rejected(&second, listing(&EQUILIBRIA[1..2]), "higher welfare");
    let claim = Claim { question: Some(Question::Worst), epsilon: 0.0, answer: listing(&EQUILIBRIA[..1]) };
    assert!(check_stream(&game(GAME), &claim, &mut BEST.as_bytes()).is_err());
    assert!(check_stream(&game(GAME), &Claim { question: None, epsilon: 1.0, ..claim }, &mut BEST.as_bytes()).is_err());
}

#[test]
fn a_long_leaf_is_checked_anew_on_each_box_and_under_each_cutoff() {
    // The move is feasible where `a + b` is at most 1, so the leaf must not pass on the rest of the box.
    let forged = ALL.replacen("move x1+1\nlisted", "move x1+1, move x1+1\nsame", 1);
    assert_rejected(&forged, listing(&EQUILIBRIA), "out of its bounds");
    let forged = format!("{BEST}no-equilibrium below -3\n2 row 0, score\nend\n");
    assert_rejected(&forged, listing(&EQUILIBRIA[..1]), "lower bound is 0");
}

#[test]
fn no_equilibrium_needs_a_feasible_profile() {
    let game = game(&GAME.replace("a + b <= 2", "a + b >= 5"));
    let certificate = header(&game, Question::Any) + "no-equilibrium\nrow 0\nend\nno-profile\nrow 0\nend\n";
    assert!(verdict(&game, Answer::Infeasible, certificate.as_bytes()).is_ok());
    let error = verdict(&game, Answer::NoEquilibrium, certificate.as_bytes()).unwrap_err();
    assert_eq!(error.to_string(), "no feasible profile is shown");
}

#[test]
fn a_rivals_row_does_not_hold_a_deviation_back() {
    // Only south keeps the row, so north gains by going from 1 to 2.
    let game = game(&(GAME.replace("shared_constraints = [\"a + b <= 2\"]", "") + "constraints = [\"a + b <= 2\"]"));
    let certificate = header(&game, Question::Any) + "equilibrium 1 1\nrow 0, score\nsame\nend\n";
    let error = verdict(&game, listing(&[[1.0, 1.0]]), certificate.as_bytes()).unwrap_err();
    assert!(error.to_string().contains("row 0 is not among the rows"), "{error}");
}

#[test]
fn tolerances_round_away_unless_the_game_has_noise_in_its_last_digits() {
    let model = |row: &str| Model::new(&game(&GAME.replace("a + b <= 2", row)), Question::Any, 0.0);
    for (row, scaled, is_tolerant) in [
        ("0.5*a + 1.5*b >= 0.7", "2 -1*x0 -3*x1", false),
        ("1e-9*a + 1e-9*b <= 1.9999e-9", "-1 +1*x0 +1*x1", false),
        ("a + b <= 1.9999999999999998", "-2 +1*x0 +1*x1", true),
        ("a + 1.0000000000000002*b <= 2", "-10000000000002000 +5000000000000000*x0 +5000000000000001*x1", true),
    ] {
        assert_eq!((model(row).rows[0].to_string().as_str(), model(row).is_tolerant), (scaled, is_tolerant));
    }
}

#[test]
fn a_resumed_file_loses_what_came_after_the_checkpoint() {
    let (folder, game) = (tempfile::tempdir().unwrap(), game(GAME));
    let (path, settings) = (folder.path().join("proof"), Settings::default());
    let mut writer = Writer::create(&path, &game, &settings).unwrap();
    writer.append(b"kept\n").unwrap();
    let (_, length) = writer.flush().unwrap();
    writer.append(b"lost\n").unwrap();
    writer.finish().unwrap();
    assert!(Writer::resume(&path, &game, &settings, length + 6).is_err());
    assert!(Writer::resume(&path, &game, &Settings { question: Question::All, ..settings.clone() }, length).is_err());
    let mut writer = Writer::resume(&path, &game, &settings, length).unwrap();
    writer.append(b"new\n").unwrap();
    writer.finish().unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), header(&game, Question::Any) + "kept\nnew\n");
}

#[test]
fn fuzz_certificates_never_prove_a_false_answer() {
    let game = game(GAME);
    let words = "end open listed same score row move below feasible equilibrium no-equilibrium no-profile x0 x1 x2 <= >= .. \
        x0=1 x1+1 x1-9223372036854775808 x0<=0 x1>=1 170141183460469231731687303715884105727";
    let seeds = [ALL, BEST].map(|text| text.as_bytes().to_vec());
    crate::testing::mutate::fuzz(&seeds, &words.split(' ').collect::<Vec<_>>(), 3_000, move |bytes| {
        for answer in [Answer::Infeasible, Answer::NoEquilibrium, listing(&[[0.0, 0.0]]), listing(&EQUILIBRIA[1..])] {
            // The last answer is true only for the question `any`.
            let proved = verdict(&game, answer, bytes);
            assert!(proved.is_err() || proved.is_ok_and(|proved| proved.statement.starts_with("each profile")));
        }
    });
}

/// Version 1 forgives the row a violation of 1e-6, and version 2 only noise.
#[test]
fn a_row_with_noisy_coefficients_has_the_tolerance_of_the_certificates_version() {
    let noisy = game(include_str!("../../tests/fixtures/certificate/noisy.toml"));
    let [first, second] = [
        include_str!("../../tests/fixtures/certificate/noisy-all-v1.proof"),
        include_str!("../../tests/fixtures/certificate/noisy-all-v2.proof"),
    ];
    assert!(first.starts_with("nashcut-certificate 1") && second.starts_with("nashcut-certificate 2"));
    for certificate in [first, second] {
        assert_eq!(verdict(&noisy, listing(&EQUILIBRIA), certificate.as_bytes()).err(), None);
    }
    assert!(
        verdict(&noisy, listing(&EQUILIBRIA), second.replace("certificate 2", "certificate 1").as_bytes()).is_err()
    );
}
