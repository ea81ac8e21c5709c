//! Mixed and correlated equilibria, against tables of payoffs and closed forms.

use nashcut::{Equilibrium, Format, Game, Question, Settings};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::common::Folder;
use crate::tolerances::{folder_with, player};

/// Each player has one variable from 0 to 2, and a payoff for each profile, which no polynomial of degree two gives.
struct Table {
    players: usize,
    payoffs: Vec<Vec<f64>>,
}

impl Table {
    fn new(seed: u64, players: usize) -> Table {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let most = if seed.is_multiple_of(3) { 3 } else { 1_000 };
        let mut payoffs =
            || (0..3_usize.pow(players as u32)).map(|_| f64::from(random.random_range(0..=most))).collect();
        Table { players, payoffs: (0..players).map(|_| payoffs()).collect() }
    }

    fn game(&self) -> Game {
        let cell: Vec<String> = (0..self.players).map(|i| format!("{}*x{i}", 3_usize.pow(i as u32))).collect();
        let stated = |(i, payoffs): (usize, &Vec<f64>)| {
            let knots: Vec<String> =
                payoffs.iter().enumerate().map(|(cell, payoff)| format!("{cell}, {payoff}")).collect();
            let objective = format!("piecewise({}, {})", cell.join(" + "), knots.join(", "));
            player(&format!("p{i}"), &[&format!("x{i} integer 0 2")], &objective, &[])
        };
        let text = json!({"version": 1, "players": self.payoffs.iter().enumerate().map(stated).collect::<Vec<_>>()});
        Game::read_from(text.to_string().as_bytes(), "game.json", Format::Native).unwrap()
    }

    fn played(cell: usize, player: usize) -> usize {
        cell / 3_usize.pow(player as u32) % 3
    }

    /// Each cell's probability.
    fn weights(&self, equilibrium: &Equilibrium) -> Vec<f64> {
        let chance = |draws: &[nashcut::Strategy], cell: usize| -> f64 {
            let fits = |draw: &&nashcut::Strategy| {
                draw.values.iter().all(|&(i, value)| Table::played(cell, i) as f64 == value)
            };
            draws.iter().filter(fits).map(|draw| draw.probability).sum()
        };
        let weight = |cell| match equilibrium.distribution() {
            [] => equilibrium.supports().iter().map(|support| chance(support, cell)).product(),
            profiles => chance(profiles, cell),
        };
        (0..self.payoffs[0].len()).map(weight).collect()
    }

    /// Holds the equilibrium to the table, and returns its welfare.
    fn check(&self, equilibrium: &Equilibrium, seed: u64) -> f64 {
        let weights = self.weights(equilibrium);
        assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-9, "seed {seed}");
        for (i, told, other) in (0..self.players).flat_map(|i| (0..9).map(move |pair| (i, pair / 3, pair % 3))) {
            let (payoffs, step) = (&self.payoffs[i], 3_usize.pow(i as u32));
            let cells = (0..weights.len()).filter(|&cell| Table::played(cell, i) == told);
            let gain: f64 =
                cells.map(|cell| weights[cell] * (payoffs[cell - told * step + other * step] - payoffs[cell])).sum();
            assert!(gain < 2e-6, "seed {seed}: player {i} gains {gain}");
        }
        let welfare: f64 =
            self.payoffs.iter().flat_map(|payoffs| payoffs.iter().zip(&weights).map(|(a, b)| a * b)).sum();
        assert!((welfare - equilibrium.welfare()).abs() < 1e-7, "seed {seed}");
        welfare
    }
}

fn solve(game: &Game, question: Question, is_correlated: bool) -> Vec<Equilibrium> {
    let mut settings = Settings::default();
    (settings.question, settings.mixed, settings.correlated, settings.threads) =
        (question, !is_correlated, is_correlated, Some(1));
    let solution = game.solve(&settings).unwrap();
    assert!(solution.is_complete(), "{:?} in {}", solution.stop_reason(), game.to_toml());
    solution.equilibria().to_vec()
}

#[test]
fn any_number_of_players_who_meet_in_terms_get_a_mixed_equilibrium() {
    let mut mixing = 0;
    for seed in 0..120 {
        let table = Table::new(seed, 2 + seed as usize % 4 % 3);
        let found = &solve(&table.game(), Question::Any, false)[0];
        table.check(found, seed);
        mixing += usize::from(found.supports().iter().filter(|support| support.len() > 1).count() > 2);
    }
    assert!(mixing > 5, "{mixing}");
}

#[test]
fn rankings_agree_with_the_list_and_correlated_equilibria_lie_around_them() {
    for seed in (0..45).filter(|seed| seed % 3 > 0) {
        let (table, game) = (Table::new(seed, 2), Table::new(seed, 2).game());
        let all: Vec<f64> = solve(&game, Question::All, false).iter().map(|it| table.check(it, seed)).collect();
        // A game with no ties has an odd number of equilibria.
        assert!(all.len() % 2 == 1, "seed {seed}: {all:?}");
        for (question, extreme, sign) in [(Question::Best, all[0], 1.0), (Question::Worst, all[all.len() - 1], -1.0)] {
            let [mixed, correlated] = [false, true].map(|it| table.check(&solve(&game, question, it)[0], seed));
            assert!((mixed - extreme).abs() < 1e-2 && sign * (correlated - extreme) > -1e-2, "seed {seed}");
        }
    }
}

fn figure(value: &Value) -> f64 {
    (value.as_f64().unwrap() * 1e5).round() / 1e5
}

#[test]
fn the_crossing_has_its_known_equilibria_and_verify_holds_them_to_their_probabilities() {
    let folder = Folder::new();
    let run = |flags: &str| {
        let result =
            folder.run(&format!("solve examples/crossing.toml --json --output result.json {flags}")).exits(0).json();
        folder.run("verify examples/crossing.toml result.json").exits(0);
        result
    };
    let welfares = |result: Value| {
        result["equilibria"].as_array().unwrap().iter().map(|it| figure(&it["welfare"])).collect::<Vec<_>>()
    };
    assert_eq!(welfares(run("--mixed --all")), [9.33333, 9.0, 9.0]);
    assert_eq!(welfares(run("--mixed --best")), [9.33333]);
    assert_eq!(welfares(run("--correlated --worst")), [7.2]);
    assert_eq!(figure(&run("--mixed --maximize a*b")["score"]), 0.11111);
    assert_eq!(figure(&run("--mixed --minimize objective(north)")["score"]), 2.0);
    assert_eq!(figure(&run("--correlated --maximize a*b")["score"]), 0.2);
    let mut best = run("--correlated --best");
    assert_eq!((figure(&best["equilibria"][0]["welfare"]), figure(&best["welfare_bound"]).floor()), (10.5, 10.0));
    for (draw, chance) in best["equilibria"][0]["distribution"].as_array_mut().unwrap().iter_mut().zip([0.6, 0.2, 0.2])
    {
        draw["probability"] = chance.into();
    }
    folder.write("result.json", best.to_string());
    folder.run("verify examples/crossing.toml result.json").exits(1).prints("is no equilibrium");
}

#[test]
fn continuous_variables_and_unused_terms_are_no_obstacle() {
    // The hider's effort e costs e^4 and pays where it is not found, so 4·e³ = 1/2 at even odds.
    let hider = player("hider", &["h binary 0 1", "e continuous 0 1"], "(1 + e)*abs(h - s) - e^4", &[]);
    let folder = folder_with(&[hider, player("seeker", &["s binary 0 1"], "-abs(h - s)", &[])], &[]);
    let result = folder.run("solve game.json --mixed --json --output result.json").exits(0).json();
    let values = &result["equilibria"][0]["values"];
    assert!(["h", "s", "e"].iter().all(|name| (values[name].as_f64().unwrap() - 0.5).abs() < 2e-3), "{values}");
    folder.run("verify game.json result.json").exits(0);
    folder.run("solve game.json --correlated").exits(0);
    folder.run("solve game.json --mixed --best").exits(2).complains("`e` is continuous");

    let text = folder.read("examples/inspection.toml") + "\n[definitions]\ncaught = \"min(dump, inspect)\"\n";
    folder.write("game.toml", text);
    assert_eq!(
        figure(&folder.run("solve game.toml --mixed --json").json()["equilibria"][0]["definitions"]["caught"]),
        0.1
    );
}

#[test]
fn what_has_no_meaning_is_refused_before_the_search() {
    let folder = Folder::new();
    folder.run("solve examples/crossing.toml --correlated --all").exits(2).complains("convex set");
    folder.run("solve examples/crossing.toml --mixed --closest absolute").exits(2).complains("always exists");
    folder.run("solve examples/shared-network.toml --correlated").exits(2).complains("without coupling constraints");
    folder.run("solve examples/power.toml --mixed").exits(2).complains("without markets");
    let wide = [player("a", &["x integer 0 99999"], "x*y", &[]), player("b", &["y binary 0 1"], "-x*y", &[])];
    folder_with(&wide, &[]).run("solve game.json --mixed --all").exits(2).complains("at most 8000 strategies");
}

#[test]
fn a_stopped_ranking_keeps_an_equilibrium() {
    let result =
        Folder::new().run("solve examples/crossing.toml --correlated --best --node-limit 1 --json").exits(3).json();
    assert_eq!((&result["status"], &result["stop_reason"]), (&json!("equilibrium"), &json!("node limit")));
}

#[test]
fn units_and_constants_do_not_change_which_equilibrium_is_best() {
    for (factor, constant) in [(1e-7, 0.0), (1e7, 0.0), (1.0, 1e7)] {
        let driver = |own: &str, other: &str| {
            player(
                own,
                &[&format!("{own} binary 0 1")],
                &format!("{constant} + {factor}*(6 + {own} - 4*{other} - 3*a*b)"),
                &[],
            )
        };
        let folder = folder_with(&[driver("a", "b"), driver("b", "a")], &[]);
        for (flags, best) in [("--mixed", 28.0 / 3.0), ("--correlated", 10.5)] {
            let result = folder.run(&format!("solve game.json --json --best --time-limit 60 {flags}")).exits(0).json();
            for reached in [&result["equilibria"][0]["welfare"], &result["welfare_bound"]] {
                assert!(((reached.as_f64().unwrap() - 2.0 * constant) / factor - best).abs() < 1e-4, "{result}");
            }
        }
    }
}

#[test]
fn a_rare_order_must_be_worth_obeying_too() {
    let folder =
        folder_with(&[player("a", &["x binary 0 1"], "x", &[]), player("b", &["y binary 0 1"], "y", &[])], &[]);
    let draws = json!([{"probability": 1.0 - 1e-9, "values": {"x": 1, "y": 1}}, {"probability": 1e-9, "values": {"x": 0, "y": 1}}]);
    folder.write("r.json", json!({"equilibria": [{"values": {"x": 1, "y": 1}, "distribution": draws}]}).to_string());
    folder.run("verify game.json r.json").exits(1).prints("is no equilibrium");
}

#[test]
fn a_dominant_strategy_with_an_irrational_payoff_is_ranked() {
    let players = [
        player("a", &["x integer 0 3"], "7*sqrt(1 + x) + log(2 + y)*x", &[]),
        player("b", &["y integer 0 3"], "exp(y/3)*(1 + x)", &[]),
    ];
    let result = folder_with(&players, &[]).run("solve game.json --mixed --best --json").exits(0).json();
    assert_eq!(result["equilibria"][0]["values"], json!({"x": 3, "y": 3}));
}
