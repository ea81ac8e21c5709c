//! Large numbers: what is printed and ranked is exact, and what cannot be is said.

use serde_json::json;

use crate::common::{Folder, in_repository};

/// In `far.toml` both values are equal at each equilibrium, and welfare is −(t − 10)² − (t − 14)² at 10⁹ + t.
fn far() -> Folder {
    let folder = Folder::new();
    std::fs::copy(in_repository("tests/fixtures/checkpoints/far.toml"), folder.path("far.toml")).unwrap();
    folder
}

#[test]
fn squares_of_large_values_are_ranked_printed_and_certified_exactly() {
    let folder = far();
    for flags in ["", "--certificate proof"] {
        let result = folder.run(&format!("solve far.toml --best --json --output result.json {flags}")).exits(0).json();
        let best = &result["equilibria"][0];
        assert_eq!(best["values"], json!({"a": 1_000_000_012, "b": 1_000_000_012}));
        assert_eq!([&best["welfare"], &best["players"][0]["objective"], &result["gap"]], [-8, 4, 0]);
        folder.run(&format!("verify far.toml result.json {flags}")).exits(0);
    }
    let mixed = folder.run("solve far.toml --mixed --json --output result.json").exits(0).json();
    let time = mixed["equilibria"][0]["values"]["a"].as_f64().unwrap() - 1e9;
    assert_eq!(mixed["equilibria"][0]["welfare"].as_f64(), Some(-(time - 10.0).powi(2) - (time - 14.0).powi(2)));
    folder.run("verify far.toml result.json").exits(0);
}

#[test]
fn verify_refuses_a_ranking_and_a_welfare_that_rounding_made() {
    let folder = far();
    let values = json!({"a": 1_000_000_015, "b": 1_000_000_015});
    let claim = |equilibrium| json!({"status": "equilibrium", "complete": true, "question": "best", "equilibria": [equilibrium]});
    folder.write("result.json", claim(json!({"values": values, "welfare": -128})).to_string());
    folder.run("verify far.toml result.json").exits(1).prints("is -26, not -128");
    folder.write("result.json", claim(json!({"values": values})).to_string());
    std::fs::copy(in_repository("tests/fixtures/certificate/far-misranked-v1.proof"), folder.path("proof")).unwrap();
    folder.run("verify far.toml result.json --certificate proof").exits(1).prints("higher welfare");
}

fn lone_player(variables: &str, problem: &str) -> Folder {
    let folder = Folder::new();
    folder.write("game.toml", format!("version = 1\n[[players]]\nname = 'p'\nvariables = [{variables}]\n{problem}\n"));
    folder
}

#[test]
fn a_cent_counts_beside_trillions() {
    for (budget, affordable) in [("210000000000000", 7), ("209999999999999.99", 6)] {
        let problem = format!("maximize = 'x'\nconstraints = ['30000000000000*x <= {budget}']");
        let folder = lone_player("{ name = 'x', type = 'integer', upper = 20 }", &problem);
        assert_eq!(folder.run("solve game.toml --json").exits(0).json()["equilibria"][0]["welfare"], affordable);
    }
}

#[test]
fn noise_in_the_last_digit_of_a_bound_cuts_off_no_integer() {
    for (upper, most) in [("2.9999999999999996", 3), ("2.999", 2)] {
        let folder = lone_player(&format!("{{ name = 'x', type = 'integer', upper = {upper} }}"), "maximize = 'x'");
        assert_eq!(folder.run("solve game.toml --json").exits(0).json()["equilibria"][0]["welfare"], most);
    }
}

#[test]
fn welfare_is_ranked_below_the_last_digit_of_a_float() {
    let folder = Folder::new();
    let player = |own: &str, other: &str| {
        format!(
            "[[players]]\nname = '{own}'\nvariables = [{{ name = '{own}', type = 'integer', upper = 5 }}]\nminimize = '1e20 + ({own} - {other})^2 + ({other} - 3)^2'\n"
        )
    };
    folder.write("game.toml", format!("version = 1\n{}{}", player("a", "b"), player("b", "a")));
    for (question, value) in [("--best", 3), ("--all", 3), ("--worst", 0)] {
        let result = folder.run(&format!("solve game.toml --json {question}")).exits(0).json();
        assert_eq!(result["equilibria"][0]["values"]["a"], value, "{question}");
    }
}

#[test]
fn solve_says_when_floats_cannot_hold_a_regret_to_its_tolerance() {
    let variables = "{ name = 'x', type = 'continuous', upper = 9 }, { name = 'y', type = 'continuous', upper = 9 }";
    let folder = lone_player(variables, "minimize = '1e12*((x - y)^2 + (x + y - 5)^2 + x*y)'");
    folder.run("solve game.toml").exits(0).complains("the regret of player \"p\" is known only to");
}
