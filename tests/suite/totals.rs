//! Games whose players meet in long totals, which presolve gives a variable.

use serde_json::{Value, json};

use crate::common::Folder;
use crate::tolerances::{folder_with, player};

/// Two firms with eight plants each. Plant `k` makes up to one unit at a cost of `k`, and the price is 20.5 less the
/// supply. At five units each, marginal revenue is 5.5: above the cost of the fifth plant and below that of the sixth.
fn duopoly() -> Folder {
    let output = |firm: &str| (1..=8).map(|k| format!("{firm}{k}")).collect::<Vec<_>>().join(" + ");
    let firm = |name: &str| {
        let plants: Vec<String> = (1..=8).map(|k| format!("{name}{k} continuous 0 1")).collect();
        let costs: String = (1..=8).map(|k| format!(" - {k}*{name}{k}")).collect();
        let profit = format!("(20.5 - ({}) - ({}))*({}){costs}", output("a"), output("b"), output(name));
        player(name, &plants.iter().map(String::as_str).collect::<Vec<_>>(), &profit, &[])
    };
    folder_with(&[firm("a"), firm("b")], &[])
}

#[track_caller]
fn assert_five_plants_each(result: &Value) {
    let [only] = &result["equilibria"].as_array().unwrap()[..] else { panic!("{result}") };
    assert_eq!(only["values"].as_object().unwrap().len(), 16);
    for (name, value) in only["values"].as_object().unwrap() {
        let expected = f64::from(name[1..].parse::<u8>().unwrap() <= 5);
        assert!((value.as_f64().unwrap() - expected).abs() < 1e-6, "{name} = {value}");
    }
}

#[test]
fn a_named_total_changes_no_answer_and_shows_in_none() {
    let folder = duopoly();
    folder.run("check game.json").exits(0).prints("totals given a variable: 2");
    for flags in ["", "--all", "--best", "--worst --no-heuristics", "--set presolve=false"] {
        assert_five_plants_each(
            &folder.run(&format!("solve game.json --json --output result.json {flags}")).exits(0).json(),
        );
        folder.run("verify game.json result.json").exits(0);
    }
}

#[test]
fn a_deviation_moves_the_total_with_its_parts() {
    // Alone in the market, a firm runs seven plants: 13.5·7 − 28 = 66.5.
    let idle: serde_json::Map<String, Value> =
        ["a", "b"].iter().flat_map(|firm| (1..=8).map(move |k| (format!("{firm}{k}"), json!(0)))).collect();
    let folder = duopoly();
    folder.write("claim.json", json!({"equilibria": [{"values": idle}]}).to_string());
    // The seventh plant runs at three quarters, where marginal revenue is 7, which adds 1/16.
    folder.run("verify game.json claim.json").exits(1).prints("66.5625");
}

#[test]
fn a_checkpoint_carries_over_between_runs_with_and_without_named_totals() {
    for (first, second) in [(true, false), (false, true)] {
        let folder = duopoly();
        let solve = |presolve: bool| {
            format!("solve game.json --best --no-heuristics --threads 1 --json --set presolve={presolve}")
        };
        folder.run(&format!("{} --node-limit 1 --checkpoint state", solve(first)));
        assert_five_plants_each(&folder.run(&format!("{} --resume state", solve(second))).exits(0).json());
    }
}
