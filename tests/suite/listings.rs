//! `--all` with continuous variables: every isolated equilibrium, and one for each continuum.

use serde_json::{Value, json};

use crate::common::{Folder, in_repository};
use crate::tolerances::{folder_with, player};

/// Two players who maximize over `x` and `y` between 0 and `upper`.
fn pair(upper: u32, objectives: [&str; 2], shared: &[&str]) -> Folder {
    let one = |name: &str, objective| player(name, &[&format!("{name} continuous 0 {upper}")], objective, &[]);
    folder_with(&[one("x", objectives[0]), one("y", objectives[1])], shared)
}

/// Stag hunt in probabilities. The stag pays 4 if both go for it, and the hare pays 3.
fn stag_hunt() -> Folder {
    pair(1, ["4*x*y + 3*(1 - x)", "4*x*y + 3*(1 - y)"], &[])
}

const STAG_HUNT: [[f64; 2]; 3] = [[0.0, 0.0], [0.75, 0.75], [1.0, 1.0]];

const WAYS: [&str; 3] = ["--threads 1", "--threads 1 --no-heuristics", "--threads 3 --set lease_nodes=1"];

fn listed(folder: &Folder, flags: &str) -> Vec<Value> {
    let result = folder.run(&format!("solve game.json --all --json --output result.json {flags}")).exits(0).json();
    folder.run("verify game.json result.json").exits(0);
    result["equilibria"].as_array().unwrap().clone()
}

#[track_caller]
fn assert_points(found: &[Value], expected: &[[f64; 2]]) {
    assert_points_within(found, expected, 1e-7);
}

#[track_caller]
fn assert_points_within(found: &[Value], expected: &[[f64; 2]], distance: f64) {
    let is_at = |entry: &Value, point: &[f64; 2]| {
        ["x", "y"]
            .iter()
            .zip(point)
            .all(|(name, value)| (entry["values"][name].as_f64().unwrap() - value).abs() < distance)
    };
    let has = |point| found.iter().any(|entry| is_at(entry, point) && entry.get("continuum").is_none());
    assert!(found.len() == expected.len() && expected.iter().all(has), "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_continuum(folder: &Folder, flags: &str) {
    for way in WAYS {
        let found = listed(folder, &format!("{way} {flags}"));
        assert!(found.len() == 1 && found[0]["continuum"] == true, "{way}: {found:?}");
    }
}

#[test]
fn a_mixed_equilibrium_is_listed_beside_the_pure_ones() {
    for way in WAYS.into_iter().chain(["--method paper"]) {
        assert_points(&listed(&stag_hunt(), way), &STAG_HUNT);
    }
    stag_hunt().run("solve game.json --all").exits(0).prints("exactly 3 equilibria");
}

#[test]
fn isolated_equilibria_of_a_game_with_terms_are_listed() {
    // Each wants the S-curve of the other's value, which crosses the diagonal at 0, 1/2 and 1.
    let folder = pair(1, ["x*(3*y^2 - 2*y^3) - x^2/2", "y*(3*x^2 - 2*x^3) - y^2/2"], &[]);
    for way in WAYS {
        assert_points(&listed(&folder, way), &[[0.0, 0.0], [0.5, 0.5], [1.0, 1.0]]);
    }
}

#[test]
fn the_only_equilibrium_of_a_monotone_game_needs_no_tree() {
    // Each of 30 firms sells 62/31.
    let total = (0..30).map(|firm| format!("q{firm}")).collect::<Vec<_>>().join(" - ");
    let firm =
        |it| player(&format!("f{it}"), &[&format!("q{it} continuous 0 62")], &format!("(62 - {total})*q{it}"), &[]);
    let found = listed(&folder_with(&(0..30).map(firm).collect::<Vec<_>>(), &[]), "--threads 1 --node-limit 200");
    assert!(found.len() == 1 && found[0]["values"]["q7"] == 2.0 && found[0].get("continuum").is_none(), "{found:?}");
}

#[test]
fn a_zero_sum_game_has_its_one_saddle_point() {
    let folder = pair(1, ["(3*x - 1)*(2*y - 1)", "-(3*x - 1)*(2*y - 1)"], &[]);
    WAYS.iter().for_each(|way| assert_points(&listed(&folder, way), &[[1.0 / 3.0, 0.5]]));
}

#[test]
fn a_shared_row_a_tie_and_a_curve_each_give_a_continuum() {
    assert_continuum(&pair(4, ["x", "2*y"], &["x + y <= 3"]), "");
    assert_continuum(&pair(4, ["-(x - y)^2", "-(x - y)^2"], &[]), "");
    assert_continuum(&pair(4, ["3*x", "y"], &["x^2 + y^2 <= 4"]), "");
    assert_continuum(&pair(4, ["2*min(x, y) - x", "2*min(x, y) - y"], &[]), "");
    assert_continuum(&stag_hunt(), "--epsilon 0.01");
}

#[test]
fn a_continuum_stands_for_the_isolated_equilibria_beside_it() {
    // Both are content at (0, 0). From a total of 2 on both want more, so they are also content on the shared row.
    let folder = pair(2, ["x*(x + 2*y - 4)/2", "y*(2*x + y - 4)/2 + y*x"], &["x + y <= 3.5"]);
    assert_continuum(&folder, "");
    folder.run("solve game.json --all --csv table.csv").exits(0).prints("infinitely many").prints("one of a continuum");
    let table = folder.read("table.csv");
    assert!(table.lines().next().unwrap().ends_with("complete,continuum") && table.trim_end().ends_with("true,true"));
}

#[test]
fn a_filter_can_leave_one_point_of_a_continuum() {
    let folder = pair(4, ["x", "2*y"], &["x + y <= 3"]);
    let found = listed(&folder, "--where x=1");
    assert!(found.len() == 1 && found[0].get("continuum").is_none(), "{found:?}");
}

#[test]
fn each_choice_of_the_integers_has_its_own_answer() {
    // The switch is indifferent. While it is off the follower is too, and while it is on the follower wants 1.
    let players =
        [player("switch", &["x integer 0 1"], "0*x", &[]), player("follower", &["y continuous 0 1"], "x*y", &[])];
    let found = listed(&folder_with(&players, &[]), "");
    let marks: Vec<_> = found.iter().map(|it| (it["values"]["x"].clone(), it.get("continuum").is_some())).collect();
    assert_eq!(marks, [(json!(1), false), (json!(0), true)]);
}

#[test]
fn a_listing_in_stints_keeps_its_points_and_its_continua() {
    let stints = |folder: &Folder| {
        let flags = "--all --json --threads 1 --node-limit 1 --checkpoint run --resume run";
        let results = (0..200).map(|_| folder.run(&format!("solve game.json {flags}")).json());
        let finished = results.skip_while(|result| result["complete"] == false).nth(1).unwrap();
        finished["equilibria"].as_array().unwrap().clone()
    };
    assert_points(&stints(&stag_hunt()), &STAG_HUNT);
    assert_eq!(stints(&pair(4, ["x", "2*y"], &["x + y <= 3"]))[0]["continuum"], true);
}

/// The search that wrote this checkpoint ended with one of the three equilibria.
#[test]
fn a_listing_from_a_checkpoint_of_version_2_is_made_whole() {
    let stored = in_repository("tests/fixtures/checkpoints/stag-hunt.v2");
    assert_points(&listed(&stag_hunt(), &format!("--resume {}", stored.display())), &STAG_HUNT);
}

#[test]
fn verify_refutes_a_list_that_repeats_a_point_or_a_continuum() {
    let folder = pair(4, ["x", "2*y"], &["x + y <= 3"]);
    let entry = |x: u32, continuum: bool| json!({"values": {"x": x, "y": 3 - x}, "continuum": continuum});
    for (entries, code) in [
        ([entry(1, false), entry(2, false)], 0),
        ([entry(1, false), entry(1, false)], 1),
        ([entry(1, true), entry(2, false)], 1),
    ] {
        folder.write("claim.json", json!({"question": "all", "equilibria": entries}).to_string());
        folder.run("verify game.json claim.json").exits(code);
    }
}

/// `x` matches `y`, and `y` goes as high as a row lets it.
fn matching(row: &str) -> Folder {
    folder_with(
        &[player("x", &["x continuous 0 1"], "-(x - y)^2", &[]), player("y", &["y continuous 0 1"], "y", &[row])],
        &[],
    )
}

#[test]
fn reaction_curves_that_touch_are_no_continuum() {
    let cases: [(&str, &[[f64; 2]]); 3] = [
        ("y <= x + 0.1*x^2", &[[0.0, 0.0], [1.0, 1.0]]),
        ("y <= x + (x - 0.5)^2", &[[0.5, 0.5], [1.0, 1.0]]),
        ("y <= log(1 + x)", &[[0.0, 0.0]]),
    ];
    for (row, expected) in cases {
        assert_points_within(&listed(&matching(row), "--threads 1"), expected, 1e-5);
    }
}

#[test]
fn a_curved_filter_keeps_both_its_points_of_a_segment() {
    let folder = pair(1, ["x", "y"], &["x + y <= 1"]);
    for way in WAYS {
        assert_points(&listed(&folder, &format!("{way} --where x*y=0.16")), &[[0.2, 0.8], [0.8, 0.2]]);
    }
}

#[test]
fn a_segment_is_a_continuum_with_terms_and_in_units_that_a_row_sets() {
    assert_continuum(&pair(10, ["30*log(1 + (x + y)/10) - x", "30*log(1 + (x + y)/10) - y"], &["x + y <= 10"]), "");
    assert_continuum(&pair(1, ["1e6*x", "1e6*y"], &["1e6*x + 1e6*y <= 5"]), "");
}

#[test]
fn equilibria_far_from_zero_are_no_repeats() {
    let one = |name: &str, objective| player(name, &[&format!("{name} continuous 1000000 1000001")], objective, &[]);
    let players = [one("x", "(x - 1000000)*(y - 1000000.5)"), one("y", "(y - 1000000)*(x - 1000000.5)")];
    assert_points(&listed(&folder_with(&players, &[]), ""), &[[1e6; 2], [1e6 + 0.5; 2], [1e6 + 1.0; 2]]);
}

#[test]
fn terms_far_from_zero_forgive_no_more_than_near_it() {
    let one = |name: &str, objective, rows| player(name, &[&format!("{name} integer 1000 1003")], objective, rows);
    let root = [one("x", "1e-7*sqrt(x - 999) - 2e-7*(y - 1000)*(x - 1000)^2", &[]), one("y", "-y", &[])];
    assert_points(&listed(&folder_with(&root, &[]), ""), &[[1003.0, 1000.0]]);
    let row = [one("x", "x", &["(x - 1000)*(y - 1000) + sqrt(y - 1000) <= 2.9999999"]), one("y", "-(y - 1001)^2", &[])];
    assert_points(&listed(&folder_with(&row, &[]), ""), &[[1001.0, 1001.0]]);
}

#[test]
fn the_far_edge_of_a_shared_disc_is_an_equilibrium() {
    // The first player takes the whole radius, which leaves the second no room in the disc.
    let first = player("first", &["x integer 0 1", "u continuous 0 1"], "u + x", &["u <= 0.8*x", "0.5*x + 2*v <= 0.5"]);
    let second = player("second", &["y integer 0 3", "v continuous 0 1"], "v + 2*y*u", &["v <= 0.9*y"]);
    let folder = folder_with(&[first, second], &["u^2 + v^2 <= 0.25"]);
    for question in ["--best", "--worst"] {
        let result = folder.run(&format!("solve game.json {question} --json --threads 1")).exits(0).json();
        assert!((result["equilibria"][0]["values"]["u"].as_f64().unwrap() - 0.5).abs() < 1e-6, "{question}: {result}");
    }
}

#[test]
fn isolated_equilibria_stay_apart_in_units_that_a_row_sets() {
    for size in [1e1, 1e2, 1e6] {
        let one = |own: &str, other: &str| {
            let objective = format!("{size}*{own}*({size}*{other} - 0.5)");
            player(own, &[&format!("{own} continuous 0 1")], &objective, &[&format!("{size}*{own} <= 1")])
        };
        let folder = folder_with(&[one("x", "y"), one("y", "x")], &[]);
        for way in WAYS {
            assert_points_within(&listed(&folder, way), &[[0.0; 2], [0.5 / size; 2], [1.0 / size; 2]], 1e-6 / size);
        }
    }
}
