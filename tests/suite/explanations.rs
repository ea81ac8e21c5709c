//! Answers that explain, and warnings of a model that is likely not the one meant.

use serde_json::{Value, json};

use crate::cluster::coordination;
use crate::common::Folder;

fn folder_with(game: &str) -> Folder {
    let folder = Folder::new();
    folder.write("game.toml", format!("version = 1\n{game}"));
    folder
}

#[test]
fn none_exists_shows_a_closed_cycle_of_gains() {
    let folder = Folder::new();
    folder.run("solve examples/inspection.toml").exits(0).prints("go round in a cycle").prints("--mixed");
    let result = folder.run("solve examples/inspection.toml --json").exits(0).json();
    let cycle = result["cycle"].as_array().unwrap();
    assert_eq!(cycle.len(), 4);
    for (step, next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
        let mut after = step["values"].as_object().unwrap().clone();
        after.extend(step["deviation"].as_object().unwrap().clone());
        assert_eq!(Value::Object(after), next["values"]);
        let (player, gain) = match (step["values"]["dump"] == 1, step["values"]["inspect"] == 1) {
            (false, false) => ("factory", 4),
            (true, false) => ("agency", 8 - 2),
            (true, true) => ("factory", 10 - 4),
            (false, true) => ("agency", 2),
        };
        assert_eq!((&step["player"], &step["gain"]), (&json!(player), &json!(gain)));
    }
}

#[test]
fn a_best_response_that_breaks_a_rivals_row_makes_no_cycle() {
    let folder = folder_with(
        "[[players]]\nname = 'a'\nvariables = [{name = 'x', type = 'binary'}]\nmaximize = 'x'\n\
         [[players]]\nname = 'b'\nvariables = [{name = 'y', type = 'binary'}]\nmaximize = 'y'\nconstraints = ['x + y <= 0']",
    );
    let result = folder.run("solve game.toml --json").exits(0).json();
    assert_eq!((&result["status"], &result["cycle"]), (&json!("no_equilibrium"), &Value::Null));
}

#[test]
fn infeasible_names_the_planted_conflict_alone() {
    let harmless: Vec<String> = (0..30).map(|index| format!("'x + {index}*z <= {}'", 20 + 9 * index)).collect();
    for kind in ["integer", "continuous"] {
        let folder = folder_with(&format!(
            "shared_constraints = ['x + y <= 17', 'x + y <= 5']\n\
             [[players]]\nname = 'a'\nmaximize = 'x + z'\nconstraints = [{}, 'x >= 3']\n\
             variables = [{{name = 'x', type = '{kind}', upper = 9}}, {{name = 'z', type = 'integer', upper = 9}}]\n\
             [[players]]\nname = 'b'\nvariables = [{{name = 'y', type = '{kind}', upper = 9}}]\nmaximize = 'y'\n\
             constraints = ['y >= 3', 'y >= 1']",
            harmless.join(", ")
        ));
        let result = folder.run("solve game.toml --json -o r.json").exits(0).json();
        let mut conflict: Vec<_> =
            result["conflict"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect();
        conflict.sort_unstable();
        let planted = [
            "constraint 1 of player \"b\": y >= 3",
            "constraint 31 of player \"a\": x >= 3",
            "shared constraint 2: x + y <= 5",
        ];
        assert_eq!(conflict, planted);
        folder.run("solve game.toml").exits(0).prints(planted[2]);
    }
}

#[test]
fn a_conflict_names_the_derived_bound_that_it_rests_on() {
    let folder = folder_with(
        "[[players]]\nname = 'a'\nvariables = [{name = 'x', type = 'integer'}]\nmaximize = 'x'\nconstraints = ['x <= 3', 'x >= 5']",
    );
    folder.run("solve game.toml").exits(0).prints("x >= 5").prints("derived bounds: 0 <= x <= 3");
}

#[test]
fn a_stopped_run_says_which_part_is_unfinished() {
    let (folder, mut parts) = (coordination(3), Vec::new());
    for limit in 0.. {
        let command = format!("solve game.toml --worst --optimum --threads 1 --node-limit {limit}");
        let result = folder.run(&format!("{command} --json")).json();
        let Some(part) = result["unfinished"].as_str() else { break };
        let human = folder.run(&command).exits(3).prints("Unfinished: ").stdout;
        assert_eq!(human.contains("of lowest welfare"), part == "optimum", "{human}");
        assert!(part != "optimum" || result["equilibria"][0]["welfare"] == 0);
        parts.push(part.to_owned());
    }
    parts.dedup();
    assert_eq!(parts, ["equilibria", "optimum"]);
}

fn market(shared: &str, own: &str) -> Folder {
    folder_with(&format!(
        "shared_constraints = [{shared}]\n[[players]]\nname = 'a'\nmaximize = 'price*q1'\nconstraints = [{own}]\n\
         variables = [{{name = 'q1', type = 'integer', upper = 5}}, {{name = 'price', type = 'integer', upper = 10}}]\n\
         [[players]]\nname = 'b'\nvariables = [{{name = 'q2', type = 'integer', upper = 5}}]\nmaximize = 'price*q2'"
    ))
}

#[test]
fn an_equality_across_players_draws_a_warning_that_fails_nothing() {
    let row = "'price = 10 - q1 - q2'";
    for (folder, warning) in [
        (market(row, ""), "freezes `q2`: player \"b\" cannot change it alone; if the constraint only defines `price`"),
        (market("", row), "defines `price`, but player \"b\" takes it as fixed"),
    ] {
        folder.run("check game.toml").exits(0).prints(warning);
        folder.run("solve game.toml --all --certificate proof -o r.json").exits(0).complains(warning);
        folder.run("verify game.toml r.json --certificate proof").exits(0);
    }
    for folder in [market("", "'price = 10 - q1'"), market("'price <= 10 - q1 - q2'", "")] {
        assert_eq!(folder.run("solve game.toml").exits(0).stderr, "");
    }
}
