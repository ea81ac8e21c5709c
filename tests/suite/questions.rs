//! Gaps, limits on a listing, starts, tables, and equilibria as they are found.

use nashcut::{Equilibrium, Format, Game, Question, Run, Settings};

use crate::cluster::{assert_whole_list, coordination};
use crate::common::Folder;

/// Each of the `2^items` equal choices is an equilibrium, and each shared item adds 2 to the welfare.
fn coordination_game(items: usize) -> Game {
    Game::read(coordination(items).path("game.toml"), Format::Native).unwrap()
}

fn asking(question: Question) -> Settings {
    let mut settings = Settings::default();
    settings.question = question;
    settings
}

#[test]
fn a_listing_stops_at_its_limit_and_can_be_resumed_without_it() {
    let folder = coordination(6);
    for flags in ["--threads 1", "--threads 3 --set eager_workers=true --set lease_nodes=2"] {
        let command = format!("solve game.toml --all --max-equilibria 5 --checkpoint run -o r.json --json {flags}");
        let result = folder.run(&command).exits(3).json();
        assert_eq!(result["equilibria"].as_array().unwrap().len(), 5);
        assert_eq!((&result["complete"], &result["stop_reason"]), (&false.into(), &"equilibrium limit".into()));
        folder.run("verify game.toml r.json").exits(0);
        assert_whole_list(&folder.run("solve game.toml --all --json --resume run").exits(0).json(), 6);
        std::fs::remove_file(folder.path("run")).unwrap();
    }
    assert_whole_list(&folder.run("solve game.toml --all --json --max-equilibria 65").exits(0).json(), 6);
    folder.run("solve game.toml --all --max-equilibria 63").exits(3).prints("raise --max-equilibria");
}

#[test]
fn a_checkpoint_knows_its_gap() {
    let folder = coordination(4);
    folder.run("solve game.toml --best --gap 0.5 --checkpoint run").exits(0).prints("at most 50% from the best");
    folder.run("solve game.toml --best --resume run").exits(2).complains("`gap` was 0.5 there, and is not set here");
    folder.write("gap.toml", "question = 'best'\ngap = 0.5\n");
    folder.run("solve game.toml --config gap.toml --resume run").exits(0);
}

#[test]
fn settings_that_cannot_apply_are_refused() {
    let folder = coordination(2);
    folder.write("bad.json", "{\"equilibria\": [{\"values\": {\"a0\": true}}]}");
    for (flags, complaint) in [
        ("--gap 0.1", "`gap` needs a question that ranks"),
        ("--best --gap 1", "below 1"),
        ("--best --gap nan", "below 1"),
        ("--best --gap 0.1 --certificate proof", "takes no `gap`"),
        ("--best --gap 0.1 --optimum", "takes no `gap`"),
        ("--max-equilibria 3", "needs the question `all`"),
        ("--all --max-equilibria 0", "at least 1"),
        ("--start missing.json", "missing.json"),
        ("--start bad.json", "bad.json:1:"),
        ("--start bad.json --csv bad.json", "--csv would overwrite --start"),
        ("--csv game.toml", "--csv would overwrite the game"),
        ("--csv - --json", "not both"),
    ] {
        folder.run(&format!("solve game.toml {flags}")).exits(2).complains(complaint);
    }
}

#[test]
fn a_start_from_a_neighbouring_game_is_tried_first() {
    let (small, folder) = (coordination(3), coordination(5));
    folder.write("r.json", small.run("solve game.toml --best --json").exits(0).stdout);
    for flags in ["", "--no-heuristics", "--method paper", "--certificate proof"] {
        let result = folder.run(&format!("solve game.toml --start r.json -o r.json --json {flags}")).exits(0).json();
        assert_eq!(result["equilibria"][0]["welfare"], 6, "{flags}");
    }
    let flags = "--all --start r.json --certificate proof -o all.json --json";
    assert_whole_list(&folder.run(&format!("solve game.toml {flags}")).exits(0).json(), 5);
    folder.run("verify game.toml all.json --certificate proof").exits(0);
    folder.run("solve examples/market.toml --start r.json --certificate proof").exits(0).complains("was not used");
}

#[test]
fn the_table_has_a_row_for_each_equilibrium_and_no_formula() {
    let folder = Folder::new();
    folder.write("p.lp", "max\n obj: 3 x\nst\n c: x + @y <= 2\nbounds\n x <= 1\n @y <= 0\nend\n");
    folder.write("game.toml", "version = 1\n[[players]]\nname = '=a,\"b\"'\nmodel = 'p.lp'\nowns = ['*']\n");
    folder.run("solve game.toml --csv t.csv").exits(0).prints("Found an equilibrium");
    assert_eq!(
        folder.read("t.csv"),
        "x,'@y,welfare,\"objective(=a,\"\"b\"\")\",\"regret(=a,\"\"b\"\")\",complete\n1,0,3,3,0,true\n"
    );
    assert_eq!(coordination(3).run("solve game.toml --all --csv -").exits(0).stdout.lines().count(), 1 + 8);
    assert_eq!(folder.run("solve examples/inspection.toml --csv -").exits(0).stdout.lines().count(), 1);
}

#[test]
fn a_listing_hands_over_each_equilibrium_once_on_the_calling_thread() {
    for (limit, count) in [(None, 64), (Some(7), 7)] {
        let mut settings = asking(Question::All);
        (settings.max_equilibria, settings.threads, settings.eager_workers) = (limit, Some(3), true);
        let (caller, mut heard) = (std::thread::current().id(), Vec::new());
        let listener = |found: &Equilibrium| {
            assert_eq!(std::thread::current().id(), caller);
            heard.push(found.values().to_vec());
        };
        let solution = Run::new(coordination_game(6), settings).on_equilibrium(listener).solve().unwrap();
        assert_eq!((heard.len(), solution.equilibria().len()), (count, count));
        assert!(solution.equilibria().iter().all(|listed| heard.iter().any(|values| values == listed.values())));
    }
}

#[test]
fn a_ranking_hands_over_improvements_from_its_start_to_its_answer() {
    let (game, mut welfares) = (coordination_game(5), Vec::new());
    let start: Vec<_> = game.variable_names().map(|name| (name.to_owned(), f64::NEG_INFINITY)).collect();
    let mut settings = asking(Question::Best);
    settings.threads = Some(1);
    Run::new(game, settings).start_from(start).on_equilibrium(|found| welfares.push(found.welfare())).solve().unwrap();
    assert!(welfares.is_sorted_by(|before, after| before < after));
    assert_eq!((welfares[0], welfares[welfares.len() - 1]), (0.0, 10.0));
}

#[test]
fn a_mixed_equilibrium_is_handed_over_too() {
    let (game, mut count) = (Game::read("examples/inspection.toml", Format::Native).unwrap(), 0);
    Run::new(game, asking(Question::Mixed)).on_equilibrium(|_| count += 1).solve().unwrap();
    assert_eq!(count, 1);
}

#[test]
fn a_table_says_whether_its_list_is_complete() {
    for (limit, code, rows, ending) in [("", 0, 8, ",true"), ("--max-equilibria 5", 3, 5, ",false")] {
        let table = coordination(3).run(&format!("solve game.toml --all --csv - {limit}")).exits(code).stdout;
        assert_eq!(table.lines().filter(|line| line.ends_with(ending)).count(), rows);
    }
}

#[test]
fn no_two_columns_of_a_table_have_one_name() {
    let (folder, names) = (Folder::new(), ["welfare", "welfare_", "objective(p)", "regret(p)", "a;b"]);
    let variables = names.map(|name| format!("{{ name = '{name}', type = 'integer', lower = 2, upper = 2 }}"));
    let player = format!("name = 'p'\nvariables = [{}]\nmaximize = '5*welfare'", variables.join(", "));
    folder.write("game.toml", format!("version = 1\ndefinitions = {{ complete = '7' }}\n[[players]]\n{player}"));
    let header = [&names[..], &["complete", "welfare__", "objective(p)_", "regret(p)_", "complete_"]].concat();
    let expected = format!("\"{}\"\n2,2,2,2,2,7,10,10,0,true\n", header.join("\",\""));
    assert_eq!(folder.run("solve game.toml --csv -").exits(0).stdout, expected);
}

#[test]
fn a_reader_may_leave_a_long_table_early() {
    coordination(12).shell("set -o pipefail; nashcut solve game.toml --all --csv - | head -1").exits(0);
}
