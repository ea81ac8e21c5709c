//! Bounds that are derived from objectives.

use nashcut::{Format, Game, Question, Settings, Status};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::Folder;

/// Two maximizers of `x` and `y`, which are declared with these keys.
fn text(keys: &str, objectives: [&str; 2], rows: [&str; 2]) -> String {
    let player = |name: &str, index: usize| {
        let (objective, rows) = (objectives[index], rows[index]);
        format!(
            "[[players]]\nname = 'p{name}'\nvariables = [{{name = '{name}', {keys}}}]\nmaximize = '{objective}'\nconstraints = [{rows}]\n"
        )
    };
    format!("version = 1\n{}{}", player("x", 0), player("y", 1))
}

fn read(text: &str) -> Result<Game, nashcut::Error> {
    Game::read_from(text.as_bytes(), "game.toml", Format::Native)
}

const COURNOT: [&str; 2] = ["(12 - x - y)*x", "(12 - x - y)*y"];
const BERTRAND: [&str; 2] = ["(12 - 2*x + y)*x", "(12 - 2*y + x)*y"];

#[test]
fn textbook_duopolies_need_no_bounds() {
    // 12 - 2x - y = 0 and 12 - 4x + y = 0 both give x = y = 4.
    for objectives in [COURNOT, BERTRAND] {
        for keys in ["type = 'continuous'", "type = 'continuous', lower = '-inf'"] {
            let game = read(&text(keys, objectives, ["", ""])).unwrap();
            assert_eq!(read(&game.to_toml()).unwrap(), game);
            let solution = game.solve(&Settings::default()).unwrap();
            assert!(solution.equilibria()[0].values().iter().all(|value| (value - 4.0).abs() < 0.01));
        }
    }
}

#[test]
fn the_list_is_that_of_brute_force_over_a_far_wider_range() {
    const WIDE: i64 = 70;
    let mut accepted = 0;
    for seed in 0..150 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        // A player maximizes (gain + cross·rival - curve·own)·own, subject to own ≥ floor + follow·rival.
        let mut draw = || [-4..=9, -2..=1, 0..=2, -3..=4, -1..=0].map(|range| random.random_range::<i64, _>(range));
        let (players, epsilon) = ([draw(), draw()], [0, 0, 3, 20][seed as usize % 4]);
        let sides = [(players[0], "x", "y"), (players[1], "y", "x")];
        let objectives = sides.map(|([a, b, c, ..], own, rival)| format!("({a} + ({b})*{rival} - {c}*{own})*{own}"));
        let rows = sides.map(|([.., d, e], own, rival)| format!("'{own} >= {d} + ({e})*{rival}'"));
        let stated = text("type = 'integer'", [&objectives[0], &objectives[1]], [&rows[0], &rows[1]]);
        let Ok(game) = read(&stated) else { continue };
        let is_content = |[a, b, c, d, e]: [i64; 5], own: i64, rival: i64| {
            let (payoff, least) = (|own: i64| (a + b * rival - c * own) * own, (d + e * rival).max(0));
            own >= least && (least..=2 * WIDE).all(|other| payoff(other) <= payoff(own) + epsilon)
        };
        let all = (0..=WIDE).flat_map(|x| (0..=WIDE).map(move |y| (x, y)));
        let expected: Vec<_> =
            all.filter(|&(x, y)| is_content(players[0], x, y) && is_content(players[1], y, x)).collect();
        let mut settings = Settings::default();
        (settings.question, settings.epsilon) = (Question::All, epsilon as f64);
        let solution = game.solve(&settings).unwrap();
        let mut found: Vec<_> =
            solution.equilibria().iter().map(|it| (it.values()[0] as i64, it.values()[1] as i64)).collect();
        found.sort_unstable();
        assert_eq!(found, expected, "{stated}");
        accepted += 1;
    }
    assert!(accepted >= 60, "{accepted}");
}

#[test]
fn responses_that_drive_each_other_out_get_no_bound() {
    // x = 2y - 10 and y = 2x - 10 rest at 0, and also at 10.
    let error = read(&text("type = 'integer'", ["(4*y - 20 - x)*x", "(4*x - 20 - y)*y"], ["", ""])).unwrap_err();
    assert!(error.to_string().contains("`x` has no upper bound, and none follows"), "{error}");
}

#[test]
fn an_unbounded_best_response_is_refused_with_its_player_and_variable() {
    for objective in ["y - x", "y^2 - 99*y", "(1 + x)*y"] {
        let error = read(&text("type = 'integer'", [COURNOT[0], objective], ["", "'y >= 2'"])).unwrap_err().to_string();
        assert!(
            error.contains("player \"py\" is unbounded: `y` has no upper bound") && error.contains("game.toml:"),
            "{error}"
        );
    }
}

#[test]
fn a_profile_beyond_such_a_bound_is_feasible_and_has_its_true_regret() {
    let game = read(&text("type = 'integer'", BERTRAND, ["", ""])).unwrap();
    let verification = game.verify(&[0.0, 388.0], &Settings::default()).unwrap();
    // Against 388, the best x is 400/4, which earns 2·100².
    assert_eq!((&verification.violation, verification.players[0].regret), (&None, 20_000.0));
    assert!(game.verify(&[-1.0, 388.0], &Settings::default()).unwrap().violation.is_some());
    assert!(game.verify(&[0.0, 1e300], &Settings::default()).is_err());
}

#[test]
fn such_a_bound_never_proves_a_game_infeasible() {
    let game = read(&text("type = 'integer'", COURNOT, ["", "'x >= 100'"])).unwrap();
    let solution = game.solve(&Settings::default()).unwrap();
    assert_eq!((solution.status(), solution.is_complete()), (Status::Unknown, false));
}

#[test]
fn questions_about_other_profiles_are_refused() {
    let folder = Folder::new();
    folder.write("game.toml", text("type = 'integer'", COURNOT, ["", ""]));
    for flags in ["--best --optimum", "--certificate proof", "--alpha 2", "--closest absolute"] {
        folder.run(&format!("solve game.toml {flags}")).exits(2).complains("`x` holds for best responses only");
    }
    folder.run("solve game.toml --mixed -o r.json").exits(0);
    folder.run("verify game.toml r.json").exits(0);
}

/// The pairs `(x, y)` that the solver lists, in ascending order.
fn listed(game: &Game, epsilon: f64) -> Vec<(i64, i64)> {
    let mut settings = Settings::default();
    (settings.question, settings.epsilon, settings.threads) = (Question::All, epsilon, Some(1));
    let solution = game.solve(&settings).unwrap();
    assert!(solution.is_complete());
    let mut found: Vec<_> =
        solution.equilibria().iter().map(|it| (it.values()[0] as i64, it.values()[1] as i64)).collect();
    found.sort_unstable();
    found
}

/// An expression or a condition in a player's own variable `X` and its rival's `Y`, with its value.
type Formula<Value> = (&'static str, fn(f64, f64) -> Value);

#[test]
fn with_terms_and_curved_rows_the_list_is_that_of_brute_force_over_a_far_wider_range() {
    const WIDE: i64 = 90;
    let payoffs: [Formula<f64>; 6] = [
        ("-3*X", |x, _| -3.0 * x),
        ("7*log(1 + X) - X", |x, _| 7.0 * (1.0 + x).ln() - x),
        ("(2 + min(Y, 9) - X)*X", |x, y| (2.0 + y.min(9.0) - x) * x),
        ("-abs(X - 6)*2 - X*Y", |x, y| -(x - 6.0).abs() * 2.0 - x * y),
        ("31*X - X^3 + abs(Y - 2)", |x, y| 31.0 * x - x.powi(3) + (y - 2.0).abs()),
        ("min(4*X, 41) - X", |x, _| (4.0 * x).min(41.0) - x),
    ];
    let rows: [Formula<bool>; 5] = [
        ("X >= 0", |_, _| true),
        ("X^2 >= 4*min(Y, 8) + 7", |x, y| x * x >= 4.0 * y.min(8.0) + 7.0),
        ("(X - 5)^2 >= 30", |x, _| (x - 5.0).powi(2) >= 30.0),
        ("X^3 + Y >= 200", |x, y| x.powi(3) + y >= 200.0),
        ("X*(1 + Y) >= 12", |x, y| x * (1.0 + y) >= 12.0),
    ];
    for seed in 0..60 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut draw = || (payoffs[random.random_range(0..payoffs.len())], rows[random.random_range(0..rows.len())]);
        let (players, epsilon) = ([draw(), draw()], [0.0, 0.0, 2.5, 7.5][seed as usize % 4]);
        let named = |player: usize, text: &str| text.replace('X', ["x", "y"][player]).replace('Y', ["y", "x"][player]);
        let objectives = [0, 1].map(|player| named(player, players[player].0.0));
        let rows = [0, 1].map(|player| format!("'{}'", named(player, players[player].1.0)));
        let stated = text("type = 'integer'", [&objectives[0], &objectives[1]], [&rows[0], &rows[1]]);
        let is_content = |player: usize, own: i64, rival: i64| {
            let ((_, payoff), (_, holds)) = players[player];
            let (own, rival) = (own as f64, rival as f64);
            let mut others = (0..=2 * WIDE).map(|it| it as f64).filter(|&other| holds(other, rival));
            holds(own, rival) && others.all(|other| payoff(other, rival) <= payoff(own, rival) + epsilon)
        };
        let all = (0..=WIDE).flat_map(|x| (0..=WIDE).map(move |y| (x, y)));
        let expected: Vec<_> = all.filter(|&(x, y)| is_content(0, x, y) && is_content(1, y, x)).collect();
        let game = read(&stated).unwrap_or_else(|error| panic!("{error}\n{stated}"));
        assert_eq!(listed(&game, epsilon), expected, "{stated}");
    }
}

#[test]
fn a_term_that_keeps_rewarding_a_variable_leaves_it_no_bound() {
    for objective in ["log(1 + y)", "max(0, 2*y - 5000) - y", "y^3 - 99*y", "-1/(1 + y)"] {
        assert!(read(&text("type = 'integer'", [COURNOT[0], objective], ["", ""])).is_err(), "{objective}");
    }
    // Against a large x, which its owner wants as large as y, the row asks for a still larger y.
    assert!(read(&text("type = 'integer'", ["-abs(x - y)", "-y"], ["", "'y^3 >= x^4'"])).is_err());
}

#[test]
fn a_term_in_a_score_or_a_definition_takes_no_bound_away() {
    // The equilibria are (3, 5), (4, 4) and (5, 3), with the scores 5, 3 and 7.
    let folder = Folder::new();
    folder.write("game.toml", text("type = 'integer'", COURNOT, ["", ""]) + "[definitions]\ngap = 'abs(x - y)'\n");
    folder.run("solve game.toml --maximize max(x,y)+gap+x-5 -o r.json").exits(0);
    let result: serde_json::Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    assert_eq!(result["equilibria"][0]["values"], serde_json::json!({"x": 5, "y": 3}));
}

#[test]
fn the_range_of_a_term_follows_a_bound_that_moves_out() {
    let game = read(&text("type = 'integer'", ["(2*abs(y - 1) - x)*x", "-y"], ["", ""])).unwrap();
    // Against 301, the best x is 300, which earns 300².
    assert_eq!(game.verify(&[0.0, 301.0], &Settings::default()).unwrap().players[0].regret, 90_000.0);
}
