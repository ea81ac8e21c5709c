use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::formats::native::{GAME_KEYS, MARKET_KEYS, PLAYER_KEYS, TYPES, VARIABLE_KEYS};

fn objective(text: &str) -> String {
    let game = read(game_with(text, "x <= 9")).unwrap();
    terms(&game, &game.players()[0].objective)
}

#[test]
fn files_of_version_1_keep_their_meaning() {
    let expected = [
        "mill: int load[1] 0..?",
        "mill: int open 0..1",
        "forge: real off-peak 1/3..4.25",
        "forge: int y ?..2",
        "mill: Maximize 9 load[1], -1 load[1]*load[1], -1 load[1]*off-peak, -2.5 open, 1",
        "forge: Minimize -1 off-peak, 1/3 y*y",
        "mill: 1 load[1], -5 open <= 0",
        "forge: 1 off-peak*y >= -1",
        "forge: -2 open, 2 y = 0",
        "shared: 1 load[1], 1 off-peak <= 7",
        "shared: 1 open, 1 y >= 1",
        "shared: 1 open, 1 y <= 3",
    ];
    for name in ["version-1.toml", "version-1.json"] {
        let game = read_file(&fixture(name), Format::Native).unwrap();
        assert_eq!(outline(&game), expected);
        assert_survives_writing(&game);
    }
}

#[test]
fn expressions_follow_the_rules_of_algebra() {
    for (text, expected) in [
        ("-x^2 + x", "1 x, -1 x*x"),
        ("(x - 2*y + 1)^2", "2 x, 1 x*x, -4 x*y, -4 y, 4 y*y, 1"),
        ("x - (y - z) - -3", "1 x, -1 y, 1 z, 3"),
        ("x/3*2 + y/2/4", "2/3 x, 0.125 y"),
        ("2^3^2*x + 10^-2 + y^1 + z^0", "512 x, 1 y, 1.01"),
        ("0.1*x + 0.2*x - 0.3*x", ""),
        ("(x*y - y*x + z)*z", "1 z*z"),
        ("2x + 3 y - 2(z + 1) + (x)(y) + 2z^2", "2 x, 1 x*y, 3 y, -2 z, 2 z*z, -2"),
        ("x**2 − 1e3·y × 2 + z² + .5", "1 x*x, -2000 y, 1 z*z, 0.5"),
    ] {
        assert_eq!(objective(text), expected, "{text}");
    }
}

/// An expression of the given degree at most, and its value at x = 2, y = −3, z = 5.
fn random_expression(random: &mut Xoshiro256PlusPlus, degree: u32, depth: u32) -> (String, i64) {
    let choice = random.random_range(0..if depth == 0 { 2 } else { 7 });
    let split = random.random_range(0..=degree);
    let (whole, variable) = (random.random_range(0..4), [("x", 2), ("y", -3), ("z", 5)][random.random_range(0..3)]);
    let mut part = |degree| random_expression(random, degree, depth - 1);
    match choice {
        1 if degree > 0 => (variable.0.to_owned(), variable.1),
        0 | 1 => (whole.to_string(), whole),
        2..=5 => {
            let ((a, left), (b, right)) =
                if choice < 4 { (part(degree), part(degree)) } else { (part(split), part(degree - split)) };
            match choice {
                2 => (format!("{a} + {b}"), left + right),
                3 => (format!("{a} - ({b})"), left - right),
                _ => (format!("({a})*({b})"), left * right),
            }
        }
        _ => {
            let (base, value) = part(degree / 2);
            (format!("-({base})^2"), -value * value)
        }
    }
}

#[test]
fn an_expression_keeps_its_value_when_multiplied_out() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..500 {
        let (text, value) = random_expression(&mut random, 2, 4);
        let game = read(game_with(&text, "x <= 9")).unwrap();
        assert_eq!(game.players()[0].objective.value(&[2, -3, 5].map(Number::from)), value.into(), "{text}");
    }
}

#[test]
fn a_bad_expression_is_refused_at_its_place() {
    for (text, cause, offset) in [
        ("x/(2 - 2)", "division by zero", 2),
        ("x + 1,5*y", "comma in a number", 4),
        ("x + nan", "not a finite number", 4),
        ("Infinity*x", "not a finite number", 0),
        ("1e999*x", "limit of 300 digits", 0),
        ("1/2x", "is a `*`", 3),
        ("x y", "is a `*`", 2),
        ("2*xy", "did you mean `x*y`?", 2),
        ("2*(x + 1", "not closed", 2),
        ("x +", "missing number", 3),
        ("x <= 1", "expected an operator", 2),
        ("x $ 1", "unexpected `$`", 2),
    ] {
        let error = assert_refused(read(game_with(text, "x <= 9")), cause);
        assert_eq!(error.position(), Some((5, 13 + offset)), "{error}");
    }
}

#[test]
fn a_constraint_needs_a_closed_relation() {
    for (text, cause) in
        [("x < 3", "write `<=`"), ("x + y", "missing `<=`"), ("1 <= x >= y", "too many"), ("x != 1", "not equal")]
    {
        assert_refused(read(game_with("x", text)), cause);
    }
}

#[test]
fn a_constraint_without_variables_survives_writing() {
    for text in ["0 = 8", "x - x >= -1", "1 <= 2"] {
        assert_survives_writing(&read(game_with("x", text)).unwrap());
    }
}

#[test]
fn a_number_that_may_be_a_product_is_refused() {
    assert_refused(read(game_with("2e1 + x", "x <= 9").replace("'z'", "'e1'")), "write `2*e1`");
    let game = read(game_with("0.0000001*x + 2e", "x <= 10^25").replace("'z'", "'e'")).unwrap();
    assert_eq!(terms(&game, &game.players()[0].objective), "2 e, 1e-7 x");
    assert_survives_writing(&game);
}

#[test]
fn an_error_shows_the_line_and_a_suggestion() {
    let text = game_with("3*ZZ1 + x", "x <= 9").replace("'z'", "'zz2'");
    let expected = r#"unknown variable `ZZ1` in the objective of player "p"
 --> <stdin>:5:15
  |
5 | minimize = "3*ZZ1 + x"
  |               ^^^ did you mean `zz2`?"#;
    assert_eq!(read(text).unwrap_err().to_string(), expected);
}

#[test]
fn a_place_is_found_behind_escapes_and_line_breaks() {
    let toml = game_with("\"\"\nx \\u2212 \\\n   y\\t+ oops\"\"", "x <= 9");
    assert_eq!(assert_refused(read(toml), "`oops`").position(), Some((7, 9)));
    let json = r#"{"version": 1, "players": [{"name": "p", "variables": [{"name": "𝑥", "type": "binary"}],
"maximize": "\ud835\udc65\n\u2212 oops"}]}"#;
    assert_eq!(assert_refused(read(json), "`oops`").position(), Some((2, 35)));
}

#[test]
fn a_mistake_in_the_structure_is_named() {
    let clean = game_with("x", "x <= 9");
    for (from, to, cause) in [
        ("minimize", "minimise", "did you mean `minimize`?"),
        ("constraints", "constraint", "did you mean `constraints`?"),
        ("constraints", "shared_constraints", "at the top of the file"),
        ("upper", "ub", "did you mean `upper`?"),
        ("players", "player", "did you mean `players`?"),
        ("integer", "integre", "did you mean `integer`?"),
        ("'integer'", "'binary'", "outside 0 to 1"),
        ("type = 'integer', ", "", "has no `type`"),
        ("upper = 9", "upper = 9, UPPER = 8", "given twice"),
        ("upper = 9", "upper = -1", "`lower` is 0"),
        ("upper = 9", "upper = nan", "not a finite number"),
        ("upper = 9", "upper = -inf", "not a finite number"),
        ("upper = 9", "upper = 9,5", "comma in a number"),
        ("upper = 9", "upper = true", "must be a number"),
        (", upper = 9", "", "`y` has no upper bound"),
        ("'y'", "'x'", "declared twice"),
        ("minimize", "maximize = 'y'\nminimize", "both `minimize` and `maximize`"),
        ("minimize", "#", "no objective"),
        ("minimize", "model = 'p.lp'\nminimize", "both a `model`"),
        ("version = 1", "version = 2\nnew_key = 0", "has version 2"),
        ("version = 1", "", "no `version`"),
        ("version = 1", "version = 1\nshared_constraints = ['1 <= 2']", "binds no player"),
        ("[\"x <= 9\"]", "'x <= 9'", "must be a list"),
    ] {
        assert_refused(read(clean.replace(from, to)), cause);
    }
}

#[test]
fn bad_json_is_refused_at_its_place() {
    for (text, cause, column) in [
        (r#"{"version": 1,}"#, "no comma after", 15),
        (r#"{"version": 1,5}"#, "comma in a number", 15),
        (r#"{"version": 1, "players": ["#, "truncated", 28),
        (r#"{"version": 1} {}"#, "the end of the file", 16),
        (r#"{"version": 1, "version": 1}"#, "given twice", 16),
        (r#"{"a\q": 1}"#, "bad escape", 5),
    ] {
        assert_eq!(assert_refused(read(text), cause).position(), Some((1, column)), "{text}");
    }
}

#[test]
fn any_name_survives_writing() {
    for name in
        ["x[0,1]", "x(0_1)", "a b", "2x", "7", "a`b", "`", "x[", "x[a-b][`]", "é\"\\\n\u{1b}\u{7f}", "x²", "inf", "e"]
    {
        let name = serde_json::to_string(name).unwrap();
        let spelled = format!("`{}`", name[1..name.len() - 1].replace('`', "``"));
        let game = read(format!(
            r#"{{"version": 1, "players": [{{"name": {name}, "variables": [{{"name": {name}, "type": "binary"}}],
            "maximize": "{spelled}^2/3 - 0.12345678901234567890123*{spelled}"}}]}}"#
        ));
        assert_survives_writing(&game.unwrap());
    }
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let escaped = game_with("oops", "x <= 9").replace("'p'", r#""\u001b[2J\n\u202e""#);
    let raw = game_with("x \u{1b}[2J", "x <= 9");
    for text in [escaped, raw] {
        let message = assert_refused(read(text), r"\u{1b}[2J").to_string();
        assert!(!message.contains(['\u{1b}', '\u{202e}']) && message.lines().count() == 5, "{message}");
    }
}

#[test]
fn the_schema_has_the_keys_and_types_that_are_read() {
    let schema: serde_json::Value = serde_json::from_str(include_str!("../../../schema/game.schema.json")).unwrap();
    let keys = |table: &serde_json::Value| table["properties"].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    let definitions = &schema["definitions"];
    assert_eq!(keys(&schema), GAME_KEYS);
    assert_eq!(keys(&definitions["market"]), MARKET_KEYS);
    assert_eq!(keys(&definitions["player"]), PLAYER_KEYS);
    assert_eq!(keys(&definitions["variable"]), VARIABLE_KEYS);
    assert_eq!(definitions["variable"]["properties"]["type"]["enum"], serde_json::json!(TYPES));
}

#[test]
fn bounds_from_rows_of_floats_are_valid_and_nearly_tight() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..200 {
        let mut draw = || Number::from_float(random.random::<f64>() * 10_f64.powi(random.random_range(-3..4))).unwrap();
        let [a, b, c] = [draw(), draw(), draw()];
        let text = game_with("x", &format!("-{c} - {b}*y <= {a}*x <= {c} + {b}*y"));
        let game = read(text.replacen("'integer', upper = 9", "'continuous', lower = -inf", 1)).unwrap();
        let exact = &(&c + &(&b * &Number::from(9))) * &a.reciprocal().unwrap();
        let x = &game.variables()[0];
        for reach in [-&x.lower, x.upper.clone()] {
            assert!(reach >= exact && reach.float() <= exact.float() * (1.0 + 1e-7), "{reach} for {exact}");
        }
    }
}
