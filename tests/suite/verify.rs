//! `nashcut verify` accepts what `solve` wrote, and refutes each kind of false claim.

use serde_json::{Value, json};

use crate::common::{Folder, Ran};
use crate::terms::duel;

const FIXTURE: &str = include_str!("../fixtures/result-v1.json");

fn verify_changed(change: impl FnOnce(&mut Value)) -> Ran {
    let (folder, mut result) = (Folder::new(), serde_json::from_str(FIXTURE).unwrap());
    change(&mut result);
    folder.write("r.json", serde_json::to_string_pretty(&result).unwrap());
    folder.run("verify examples/market.toml r.json")
}

#[test]
fn the_fixture_holds_and_its_ranking_is_named_as_unchecked() {
    verify_changed(|_| {})
        .exits(0)
        .prints("Verified: 1 equilibrium")
        .prints("Not checked: that no equilibrium has less");
}

#[test]
fn every_answer_of_solve_is_accepted() {
    let folder = Folder::new();
    for game in ["market", "cournot", "shared-network"] {
        for question in ["", "--all", "--best --optimum", "--worst --epsilon 3", "--alpha 1.2", "--closest absolute"] {
            folder.run(&format!("solve examples/{game}.toml {question} -o r.json")).exits(0);
            folder.run(&format!("verify examples/{game}.toml r.json")).exits(0);
        }
    }
}

#[test]
fn a_profile_that_is_no_equilibrium_is_shown_with_the_deviation() {
    // Against 6 crossings, north's 2 earn 6·2 − 10, and 4 would earn 4·4 − 10.
    let ran = verify_changed(|result| result["equilibria"][0]["values"]["north_trips"] = json!(2));
    ran.exits(1).prints("north_trips = 4").prints("\"north\" can gain 4");
}

#[test]
fn each_false_claim_is_refuted() {
    let cases = [
        ("/equilibria/0/values/north_sails", json!(0), "constraint 1 of player \"north\" is violated by 4"),
        ("/equilibria/0/values/north_trips", json!(4.5), "no integer"),
        ("/equilibria/0/welfare", json!(11), "is 10, not 11"),
        ("/equilibria/0/players/1/objective", json!(5), "is 4, not 5"),
        ("/equilibria/0/players/1/regret", json!(1), "is 0, not 1"),
        ("/equilibria", json!([]), "none is listed"),
        ("/status", json!("no_equilibrium"), "equilibria are listed"),
        ("/welfare_bound", json!(12), "welfare_bound"),
        ("/optimum/welfare", json!(40), "is 39, not 40"),
        ("/optimum/values/north_sails", json!(0), "optimum is not feasible"),
        ("/price_of_anarchy", json!(2), "is 3.9, not 2"),
    ];
    for (pointer, value, objection) in cases {
        verify_changed(|result| *result.pointer_mut(pointer).unwrap() = value).exits(1).prints(objection);
    }
    let listed_twice =
        |result: &mut Value| result["equilibria"] = json!([result["equilibria"][0], result["equilibria"][0]]);
    verify_changed(listed_twice).exits(1).prints("profile 2 repeats");
    let best_first = |result: &mut Value| result["equilibria"] = json!([result["optimum"], result["equilibria"][0]]);
    verify_changed(best_first).exits(1).prints("does not rank first");
}

#[test]
fn a_profile_is_held_to_the_allowance_that_the_result_states() {
    // The agency's regret is 2.
    let folder = Folder::new();
    for (epsilon, code) in [(2.0, 0), (1.9, 1)] {
        let result = json!({"epsilon": epsilon, "equilibria": [{"values": {"dump": 0, "inspect": 1}}]});
        folder.write("r.json", result.to_string());
        folder.run("verify examples/inspection.toml r.json").exits(code).prints("inspect = 0");
    }
}

#[test]
fn a_mixed_equilibrium_is_verified_from_its_supports() {
    let folder = Folder::new();
    let result = folder.run("solve examples/inspection.toml --mixed --json -o r.json").exits(0).json();
    // Each is indifferent: 4 = 10·inspect and 2 = 8·dump. The agency then pays 2, and the factory gains nothing.
    let equilibrium = &result["equilibria"][0];
    for (pointer, expected) in [("/values/inspect", 0.4), ("/values/dump", 0.25), ("/welfare", -2.0)] {
        assert!((equilibrium.pointer(pointer).unwrap().as_f64().unwrap() - expected).abs() < 1e-9, "{pointer}");
    }
    folder.run("verify examples/inspection.toml r.json").exits(0).prints("Verified");
    let always = |dump: i32| json!([{"probability": 1, "values": {"dump": dump}}]);
    let cases = [
        ("/players/0/support", always(1), 1, "\"agency\" can gain 6"),
        ("/players/0/support", always(2), 1, "outside its bounds"),
        ("/players/0/support", json!([]), 1, "add up to 1"),
        ("/players/0/support/0/probability", json!(0.5), 1, "add up to 1"),
        ("/values/dump", json!(0.5), 1, "the expectation of `dump`"),
        ("/players/1/support", always(1), 2, "no variable of player \"agency\""),
        ("/players/1/support", json!(null), 2, "no `support`"),
    ];
    for (pointer, value, code, message) in cases {
        let mut changed = result.clone();
        *changed["equilibria"][0].pointer_mut(pointer).unwrap() = value;
        folder.write("r.json", changed.to_string());
        let ran = folder.run("verify examples/inspection.toml r.json").exits(code);
        assert!((ran.stdout + &ran.stderr).contains(message), "{message}");
    }
}

#[test]
fn none_exists_is_confirmed_by_its_certificate_alone() {
    let folder = Folder::new();
    folder.run("solve examples/inspection.toml -o r.json --certificate proof").exits(0);
    folder.run("verify examples/inspection.toml r.json").exits(3).prints("Not checked: that no equilibrium exists");
    folder.shell("nashcut verify examples/inspection.toml - --certificate proof < r.json").exits(0).prints("Proved");
    folder.run("verify examples/inspection.toml r.json --certificate missing").exits(2);
    folder.write("r.json", folder.read("r.json").replace("no_equilibrium", "infeasible"));
    folder.run("verify examples/inspection.toml r.json --certificate proof").exits(1);
}

#[test]
fn a_file_that_is_no_result_of_this_game_is_bad_input() {
    let rename = |result: &mut Value| result["equilibria"][0]["values"] = json!({"north_tirps": 4});
    verify_changed(rename).exits(2).complains("did you mean `north_trips`?").complains("r.json:");
    let shorten = |result: &mut Value| result["equilibria"][0]["values"] = json!({"north_trips": 4});
    verify_changed(shorten).exits(2).complains("no value for `north_sails`");
    verify_changed(|result| *result = json!({"version": 2})).exits(2).complains("version 2");
    verify_changed(|result| result["epsilon"] = json!(-1)).exits(2).complains("`epsilon`");
}

#[test]
fn a_result_cut_at_any_length_is_refused() {
    let game = nashcut::Game::read(crate::common::in_repository("examples/market.toml"), Default::default()).unwrap();
    for length in 0..FIXTURE.trim_end().len() {
        let audit = game.audit_from(&FIXTURE.as_bytes()[..length], "r.json", None);
        assert!(matches!(audit, Err(nashcut::Error::Read(_))), "{length}");
    }
}

/// Two players who want to agree, and who each get `unit` more if both choose 1. So the equilibria have the welfare
/// `2·(base + unit)` at zero and `2·(base + 2·unit)` at one, which is also the optimum.
fn agreement(base: f64, unit: f64) -> Folder {
    let player = |own: &str| {
        let payoff = format!("{base:e} + {unit:e}*(1 - x - y + 3*x*y)");
        format!(
            "[[players]]\nname = '{own}'\nvariables = [{{ name = '{own}', type = 'binary' }}]\nmaximize = '{payoff}'\n"
        )
    };
    let folder = Folder::new();
    folder.write("game.toml", format!("version = 1\n{}{}", player("x"), player("y")));
    folder
}

/// Solves the game, makes sure that its result is not refuted, and verifies it again after the change.
#[track_caller]
fn tampered(folder: &Folder, (game, flags): (&str, &str), change: impl FnOnce(&mut Value)) -> Ran {
    let mut result = folder.run(&format!("solve {game} {flags} --json -o r.json")).exits(0).json();
    let honest = folder.run(&format!("verify {game} r.json"));
    assert!(matches!(honest.code, Some(0 | 3)), "{honest:?}");
    change(&mut result);
    folder.write("r.json", result.to_string());
    folder.run(&format!("verify {game} r.json"))
}

#[test]
fn a_figure_that_is_off_by_one_unit_is_refuted_at_any_scale() {
    for (base, unit) in [(0.0, 1.0), (1e10, 1.0), (1e13, 1.0), (0.0, 1e-9)] {
        for (flags, pointer, sign, objection) in [
            ("--best", "/equilibria/0/welfare", 1.0, "the welfare of profile 1"),
            ("--best", "/equilibria/0/players/0/objective", -1.0, "the objective of \"x\""),
            ("--best", "/equilibria/0/players/1/regret", 2.0, "the regret of \"y\""),
            ("--best", "/welfare_bound", -1.0, "beyond `welfare_bound`"),
            ("--worst", "/welfare_bound", 1.0, "beyond `welfare_bound`"),
            ("--best", "/welfare_bound", 1.0, "the gap to `welfare_bound`"),
            ("--best", "/gap", 1.0, "the gap to `welfare_bound` is 0"),
            ("--best", "/gap", -1.0, "`gap` is negative"),
            ("--best --optimum", "/optimum/welfare", 1.0, "the welfare of the optimum"),
            ("--maximize welfare", "/score", 1.0, "the score"),
            ("--maximize welfare", "/score_bound", -1.0, "beyond `score_bound`"),
            ("--minimize welfare", "/gap", 1.0, "the gap to `score_bound`"),
        ] {
            let shift = |result: &mut Value| {
                let figure = result.pointer_mut(pointer).unwrap();
                *figure = json!(figure.as_f64().unwrap() + sign * unit);
            };
            tampered(&agreement(base, unit), ("game.toml", flags), shift).exits(1).prints(objection);
        }
    }
}

#[test]
fn a_worse_profile_in_front_is_refuted_at_any_scale() {
    let [low, high] = [0, 1].map(|both| json!({"values": {"x": both, "y": both}}));
    for (base, unit) in [(1e10, 1.0), (1e17, 1.0), (0.0, 1e-9)] {
        let folder = agreement(base, unit);
        for (result, code, words) in [
            (json!({"question": "best", "equilibria": [low, high]}), 1, "profile 2 beats it"),
            (json!({"question": "best", "equilibria": [high, low]}), 0, "Verified"),
            (json!({"question": "worst", "equilibria": [high, low]}), 1, "profile 2 beats it"),
            (json!({"maximize": "x", "equilibria": [low, high]}), 1, "profile 2 beats it"),
            (json!({"version": 1, "question": "all", "equilibria": [low, high]}), 1, "by falling welfare"),
            (json!({"question": "all", "equilibria": [low, high]}), 0, "Verified"),
            (json!({"optimum": low, "equilibria": [low, high]}), 1, "profile 2 has more welfare than the optimum"),
        ] {
            folder.write("r.json", result.to_string());
            folder.run("verify game.toml r.json").exits(code).prints(words);
        }
    }
}

#[test]
fn a_figure_may_be_rounded_to_ten_digits() {
    // The welfare is 2·(617283.94561728 + 2).
    let folder = agreement(617_283.945_617_28, 1.0);
    for (stated, code) in [(1_234_571.891, 0), (1_234_571.892, 1)] {
        tampered(&folder, ("game.toml", "--best"), |it| it["equilibria"][0]["welfare"] = json!(stated)).exits(code);
    }
}

#[test]
fn keys_that_contradict_each_other_are_refuted() {
    for (key, value, objection) in [
        ("optimum", json!(null), "a price needs `optimum`"),
        ("price_of_stability", json!(3.9), "needs the equilibrium of highest welfare"),
        ("complete", json!(false), "a price needs a complete result"),
        ("stop_reason", json!("time limit"), "called complete"),
        ("welfare_bound", json!(null), "`gap` needs"),
        ("question", json!("any"), "`welfare_bound` needs"),
        ("maximize", json!("north_trips"), "`maximize` goes with the question `best`"),
        ("score", json!(10), "need `maximize` or `minimize`"),
        ("lower_bound", json!(0), "`lower_bound` needs"),
        ("equilibria", json!([]), "needs an equilibrium"),
    ] {
        verify_changed(|result| result[key] = value).exits(1).prints(objection);
    }
    verify_changed(|it| it["equilibria"][0]["definitions"] = json!({"fare": 2})).exits(1).prints("no definition");
}

#[test]
fn what_stands_in_for_an_equilibrium_is_checked_too() {
    // Every profile of this game leaves someone a regret of at least 2.
    for (flags, pointer, value, objection) in [
        ("--closest absolute", "/epsilon", json!(3), "closer than the stated `epsilon`"),
        ("--closest absolute", "/lower_bound", json!(2.001), "closer than `lower_bound`"),
        ("", "/complete", json!(false), "claims a proof"),
        ("", "/status", json!("infeasible"), "gives a feasible profile"),
        ("", "/epsilon", json!(100), "the nearest profile is an equilibrium"),
        ("", "/nearest/values/dump", json!(2), "the nearest profile is not feasible"),
        ("", "/nearest/players/0/regret", json!(0.5), "in the nearest profile"),
        ("", "/cycle/0/gain", json!(0.5), "the gain of move 1"),
        ("", "/cycle/1/deviation", json!({}), "move 2 of the cycle does not lead"),
        ("", "/cycle/0/deviation", json!({"dump": 1, "inspect": 1}), "a rival's variable"),
    ] {
        let change = |result: &mut Value| *result.pointer_mut(pointer).unwrap() = value;
        tampered(&Folder::new(), ("examples/inspection.toml", flags), change).exits(1).prints(objection);
    }
    let folder = agreement(1.0, 1.0);
    tampered(&folder, ("game.toml", "--closest relative"), |it| it["alpha"] = json!(1.5)).exits(1).prints("`alpha`");
}

#[test]
fn a_stated_regret_bound_must_hold() {
    // At x = 0 the player can gain 9 by x = 3.
    let folder = Folder::new();
    folder.write("game.toml", duel("type = 'integer', upper = 5", ["9 - (x - 3)^2", "y"], ""));
    for (regret, bound, exit) in [(4, 12, 3), (4, 8, 1), (10, 12, 1)] {
        let players = format!(r#"[{{"name": "north", "regret": {regret}, "regret_bound": {bound}}}]"#);
        let nearest = format!(r#"{{"values": {{"x": 0, "y": 5}}, "players": {players}}}"#);
        folder.write("result.json", format!(r#"{{"equilibria": [], "nearest": {nearest}}}"#));
        folder.run("verify game.toml result.json --time-limit 600").exits(exit);
    }
}
