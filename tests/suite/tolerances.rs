//! Games in which a tolerance, taken as room to move in or at the wrong scale, would change the answer.

use serde_json::{Value, json};

use crate::common::{Folder, Ran, in_repository};

/// A player who maximizes. Each variable is written as `name type lower upper`.
pub(crate) fn player(name: &str, variables: &[&str], objective: &str, constraints: &[&str]) -> Value {
    let declare = |variable: &&str| {
        let [name, kind, lower, upper] = variable.split(' ').collect::<Vec<_>>()[..] else { panic!("{variable}") };
        json!({"name": name, "type": kind, "lower": lower.parse::<f64>().unwrap(), "upper": upper.parse::<f64>().unwrap()})
    };
    let variables: Vec<Value> = variables.iter().map(declare).collect();
    json!({"name": name, "variables": variables, "maximize": objective, "constraints": constraints})
}

/// A folder that has the game as `game.json`.
pub(crate) fn folder_with(players: &[Value], shared: &[&str]) -> Folder {
    let folder = Folder::new();
    folder.write("game.json", json!({"version": 1, "players": players, "shared_constraints": shared}).to_string());
    folder
}

/// Every question has these values as its only answer, with the heuristics and without, and `verify` agrees.
#[track_caller]
fn assert_only(folder: &Folder, values: &Value) {
    for flags in ["", "--all", "--best --no-heuristics", "--worst", "--worst --no-heuristics --set presolve=false"] {
        let result = folder.run(&format!("solve game.json --json --output result.json {flags}")).exits(0).json();
        let found: Vec<&Value> = result["equilibria"].as_array().unwrap().iter().map(|it| &it["values"]).collect();
        let is_expected = |found: &Value| {
            values
                .as_object()
                .unwrap()
                .iter()
                .all(|(name, value)| (found[name].as_f64().unwrap() - value.as_f64().unwrap()).abs() < 1e-20)
        };
        assert!(found.len() == 1 && is_expected(found[0]), "{flags}: {found:?}");
        folder.run("verify game.json result.json").exits(0);
    }
}

fn verify(folder: &Folder, values: Value) -> Ran {
    folder.write("claim.json", json!({"equilibria": [{"values": values}]}).to_string());
    folder.run("verify game.json claim.json")
}

/// A mill that loses by opening, and a trader who fills the barge that they share.
fn barge(mill_objective: &str, mill_rows: &[&str]) -> Folder {
    let mill = player("mill", &["open integer 0 1", "flour continuous 0 6"], mill_objective, mill_rows);
    folder_with(&[mill, player("trader", &["crates integer 0 6"], "crates", &[])], &["flour + crates <= 6"])
}

#[test]
fn a_closed_plant_blocks_no_rival() {
    let folder = barge("2*flour - 30*open", &["flour <= 6*open"]);
    assert_only(&folder, &json!({"open": 0, "flour": 0, "crates": 6}));
    verify(&folder, json!({"open": 0, "flour": 2e-7, "crates": 5})).exits(1).prints("trader");
}

#[test]
fn a_load_that_only_a_tiny_regret_allows_blocks_no_rival() {
    for (objective, flour) in [("-flour - open", 2e-7), ("-flour^2 - open", 4e-4), ("-exp(flour) - open", 2e-7)] {
        let folder = barge(objective, &[]);
        assert_only(&folder, &json!({"open": 0, "flour": 0, "crates": 6}));
        verify(&folder, json!({"open": 0, "flour": flour, "crates": 5})).exits(1).prints("trader");
    }
}

#[test]
fn a_load_that_a_row_demands_blocks_however_small_it_is() {
    assert_only(&barge("-flour - open", &["flour >= 0.000000001"]), &json!({"flour": 1e-9, "crates": 5}));
}

#[test]
fn a_profile_that_is_rounded_to_seven_digits_is_still_verified() {
    let folder = barge("-open", &["3*flour = 2"]);
    verify(&folder, json!({"open": 0, "flour": 0.6666667, "crates": 5})).exits(0);
}

/// The rival answers a level of 3 with an alarm, under which the level should be 0. So 3 must not be feasible.
fn capped_at_two(variables: &[&str], row: &str) -> Folder {
    let setter = player("setter", &[&["level integer 0 5"], variables].concat(), "level*(1 - 3*alarm)", &[row]);
    folder_with(&[setter, player("guard", &["alarm integer 0 1"], "alarm*(2*level - 5)", &[])], &[])
}

#[test]
fn a_side_just_short_of_an_integer_stays_short() {
    let expected = json!({"level": 2, "alarm": 0});
    assert_only(&capped_at_two(&["rest continuous 0 0"], "level + rest <= 2.9999997"), &expected);
    assert_only(&capped_at_two(&["rest continuous 0 4"], "level + rest = 2.9999997"), &expected);
    assert_only(&capped_at_two(&[], "0.3333333333333333*level + 0.1*alarm <= 0.9999997"), &expected);
}

#[test]
fn a_deviation_gains_nothing_from_the_tolerance_of_a_row_with_a_term() {
    // The logarithm of 4 is 1.38629436…
    let expected = json!({"level": 2, "alarm": 0});
    assert_only(&capped_at_two(&[], "log(1 + level) <= 1.386294"), &expected);
    assert_only(&capped_at_two(&["rest continuous 0 1"], "log(1 + level) + rest = 1.386294"), &expected);
}

#[test]
fn a_profile_that_meets_a_row_only_within_its_tolerance_is_refuted() {
    let folder = capped_at_two(&["rest continuous 0 4"], "level + rest <= 2.9999997");
    verify(&folder, json!({"level": 3, "rest": 0, "alarm": 1})).exits(1).prints("is not feasible");
}

#[test]
fn units_count_wherever_they_stand_in_a_row() {
    for row in ["(n/500)^3 <= 0.000000216", "n^3/125000000 <= 0.000000216", "max(0, n/1e9 - 3e-9) <= 0"] {
        assert_only(&folder_with(&[player("p", &["n integer 0 500"], "n", &[row])], &[]), &json!({"n": 3}));
    }
}

#[test]
fn units_count_wherever_they_stand_in_an_objective() {
    for kind in ["integer", "continuous"] {
        let alone = player("p", &[&format!("n {kind} 0 9")], "-abs((n - 4)/1e10)", &[]);
        assert_only(&folder_with(&[alone], &[]), &json!({"n": 4}));
    }
}

#[test]
fn neighbouring_floats_hide_no_deviation() {
    let row = "142.85714285714286*a = 142.85714285714283*b";
    let folder = folder_with(&[player("p", &["a integer 200 203", "b integer 200 203"], "-a", &[row])], &[]);
    assert_only(&folder, &json!({"a": 200, "b": 200}));
}

/// Both want to agree, and agreeing on 1 is worth 3 against 2 in this unit, beside this constant.
fn agreement(unit: &str, constant: &str) -> Folder {
    let objective = |own: &str| format!("{unit}*(6*a*b/(1 + {own}) + 2*(1 - a)*(1 - b)) + {constant}");
    let players = [player("first", &["a integer 0 1"], &objective("a"), &[])];
    folder_with(&[&players[..], &[player("second", &["b integer 0 1"], &objective("b"), &[])]].concat(), &[])
}

#[test]
fn ratios_over_integers_are_ranked_exactly() {
    for (unit, constant) in [("1e-12", "0"), ("1", "1e11"), ("1e-10", "1")] {
        for (flag, agreed) in [("--best", 1), ("--worst", 0)] {
            let result = agreement(unit, constant).run(&format!("solve game.json --json {flag}")).exits(0).json();
            assert_eq!((&result["equilibria"][0]["values"]["a"], &result["gap"]), (&json!(agreed), &json!(0)));
        }
    }
}

/// A player whose costs are in tens of billions, and who concerns no one.
fn giant() -> Value {
    player("giant", &["z integer 0 300"], "-3e10*z", &[])
}

#[test]
fn the_gap_of_a_score_has_the_scale_of_that_score() {
    let copier = |own: &str, other: &str| {
        player(own, &[&format!("{own} continuous 0 0.3")], &format!("-({own} - {other})^2"), &[])
    };
    let folder = folder_with(&[copier("a", "b"), copier("b", "a"), giant()], &[]);
    let result = folder.run("solve game.json --json --maximize a").exits(0).json();
    assert!(
        (result["score"].as_f64().unwrap() - 0.3).abs() < 2e-6 && result["gap"].as_f64().unwrap() < 2e-6,
        "{result}"
    );
}

#[test]
fn the_gap_of_the_closest_profile_has_its_own_scale() {
    // Where the coins differ the matcher pays 2, and could pay 1. Where they match the other pays 3, and could pay 2.5.
    let matcher = player("matcher", &["x integer 0 1", "fee continuous 0 1"], "-1 - (x - y)^2 - fee", &[]);
    let other = player("other", &["y integer 0 1"], "(x - y)^2/2 - 3", &[]);
    let folder = folder_with(&[matcher, other, giant()], &[]);
    for (question, key, least) in [("absolute", "epsilon", 0.5), ("relative", "alpha", 1.2)] {
        let result = folder.run(&format!("solve game.json --json --closest {question}")).exits(0).json();
        let is_least = |key: &str| (result[key].as_f64().unwrap() - least).abs() < 1e-4;
        assert!(is_least(key) && is_least("lower_bound"), "{result}");
    }
}

#[test]
fn a_filter_holds_within_its_tolerance_in_the_tree_too() {
    let folder = folder_with(&[player("p", &["x continuous 0 1"], "-(7*x - 2)^2", &[])], &[]);
    for flags in ["", "--no-heuristics", "--best --no-heuristics", "--all"] {
        for (filter, status) in
            [("x=0.285714", "equilibrium"), ("x<=0.285714", "equilibrium"), ("x=0.28571", "no_equilibrium")]
        {
            let result = folder.run(&format!("solve game.json --json --where {filter} {flags}")).exits(0).json();
            assert_eq!(result["status"], status, "{filter} {flags}");
        }
    }
}

#[test]
fn a_ranking_ends_on_the_filter_as_stated() {
    let folder = folder_with(&[player("idle", &["x continuous 0 1"], "0*x", &[])], &[]);
    assert_eq!(folder.run("solve game.json --json --maximize x --where x<=0.4").exits(0).json()["score"], 0.4);
}

/// The search that wrote this checkpoint ended with a trickle of flour from the closed mill, and five crates.
#[test]
fn a_false_equilibrium_in_a_checkpoint_of_version_2_is_dropped_with_the_tree_that_it_pruned() {
    let (folder, stored) =
        (barge("2*flour - 30*open", &["flour <= 6*open"]), in_repository("tests/fixtures/checkpoints/barge.v2"));
    let result = folder.run(&format!("solve game.json --json --worst --resume {}", stored.display())).exits(0).json();
    assert_eq!(result["equilibria"][0]["values"]["crates"], 6);
}

#[test]
fn a_value_near_a_flat_optimum_blocks_no_rival() {
    // The only best response has u = w = 0, which leaves room for y = 3. At u = 0.03 the regret is below 1e-6.
    let flat = player("flat", &["u continuous 0 1", "w continuous -5 5"], "-u^4 - (3*w - u)^2", &[]);
    let folder = folder_with(&[flat, player("rival", &["y integer 0 3"], "y", &["y + u <= 3"])], &[]);
    for u in [0.0277, 0.01, 0.003, 1e-5, 1e-7] {
        let claim = serde_json::json!({"equilibria": [{"values": {"u": u, "w": u / 3.0, "y": 2}}]});
        folder.write("claim.json", claim.to_string());
        folder.run("verify game.json claim.json").exits(1);
    }
    let result = folder.run("solve game.json --worst --json --threads 1 --node-limit 200").json();
    assert_eq!(result["equilibria"][0]["values"]["y"], 3, "{result}");
}

#[test]
fn a_value_near_a_flat_optimum_between_its_bounds_blocks_no_rival() {
    // The only best response has u = 1/3, which leaves room for y = 3.
    let flat = player("flat", &["u continuous 0 1", "w continuous -5 5"], "-(u - 1/3)^4 - (3*w - u)^2", &[]);
    let folder = folder_with(&[flat, player("rival", &["y integer 0 3"], "y", &["y + 3*u <= 4"])], &[]);
    for u in [0.0277, 0.003, 1e-5, 2e-6].map(|excess| 1.0 / 3.0 + excess) {
        let claim = serde_json::json!({"equilibria": [{"values": {"u": u, "w": u / 3.0, "y": 2}}]});
        folder.write("claim.json", claim.to_string());
        folder.run("verify game.json claim.json").exits(1);
    }
    let result = folder.run("solve game.json --worst --json --threads 1 --node-limit 200").json();
    assert_eq!(result["equilibria"][0]["values"]["y"], 3, "{result}");
}
