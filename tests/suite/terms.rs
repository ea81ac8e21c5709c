//! Definitions, terms beyond degree two, scores and filters. Expected values come from brute force or arithmetic.

use std::rc::Rc;

use nashcut::{Error, Expression, Format, Game, GameBuilder, Question, Settings, Solution, Status};

use crate::common::Folder;

pub(crate) fn read(text: &str) -> Game {
    Game::read_from(text.as_bytes(), "game.toml", Format::Native).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn asking(question: Question) -> Settings {
    let mut settings = Settings::default();
    (settings.question, settings.threads) = (question, Some(1));
    settings
}

/// A game in which one player picks `x` and the other picks `y`, both of this kind, to maximize these payoffs.
pub(crate) fn duel(kind: &str, payoffs: [&str; 2], definitions: &str) -> String {
    let player = |name, variable, payoff| {
        format!("[[players]]\nname = '{name}'\nvariables = [{{ name = '{variable}', {kind} }}]\nmaximize = '{payoff}'")
    };
    let (north, south) = (player("north", "x", payoffs[0]), player("south", "y", payoffs[1]));
    format!("version = 1\n{north}\n{south}\n[definitions]\n{definitions}\n")
}

const SMALL: &str = "type = 'integer', upper = 4";

#[track_caller]
pub(crate) fn assert_near(found: Option<f64>, expected: f64, within: f64, context: &str) {
    assert!(found.is_some_and(|it| (it - expected).abs() <= within), "{found:?} is not {expected} in\n{context}");
}

type Function = Rc<dyn Fn(&[f64]) -> f64>;

/// An expression as the solver reads it, and as the brute force evaluates it.
#[derive(Clone)]
struct Formula(String, Function);

fn formula(text: String, value: impl Fn(&[f64]) -> f64 + 'static) -> Formula {
    Formula(text, Rc::new(value))
}

/// A linear congruential generator.
struct Dice(u64);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }

    /// An integer-valued term over the atoms.
    fn whole(&mut self, atoms: &[Formula], depth: usize) -> Formula {
        if depth == 0 {
            return atoms[self.below(atoms.len())].clone();
        }
        let (Formula(a, f), Formula(b, g)) = (self.whole(atoms, depth - 1), self.whole(atoms, 0));
        let k = self.below(3) as f64;
        match self.below(8) {
            0 => formula(format!("({a} - {b} + {k})"), move |x| f(x) - g(x) + k),
            1 | 2 => formula(format!("({a}*{b})"), move |x| f(x) * g(x)),
            3 => formula(format!("abs({a} - {b})"), move |x| (f(x) - g(x)).abs()),
            4 => formula(format!("min({a}, {b})"), move |x| f(x).min(g(x))),
            5 => formula(format!("max({a}, {b}, {k})"), move |x| f(x).max(g(x)).max(k)),
            6 => formula(format!("({b}^3 - {a})"), move |x| g(x).powi(3) - f(x)),
            _ => formula(format!("ifelse({b} >= {k}, {a}, -1)"), move |x| if g(x) >= k { f(x) } else { -1.0 }),
        }
    }

    /// A sum of three terms of any kind.
    fn real(&mut self, atoms: &[Formula]) -> Formula {
        (0..3).fold(formula("0".into(), |_| 0.0), |Formula(sum, s), _| {
            let (Formula(a, f), Formula(b, g)) = (self.whole(atoms, 1), self.whole(atoms, 0));
            let Formula(term, t) = match self.below(8) {
                0 => formula(format!("{a}/(1 + abs({b}))"), move |x| f(x) / (1.0 + g(x).abs())),
                1 => formula(format!("sqrt(abs({a}))"), move |x| f(x).abs().sqrt()),
                2 => formula(format!("log(max(1, {a}))"), move |x| f(x).max(1.0).ln()),
                3 => formula(format!("exp({b}/4)"), move |x| (g(x) / 4.0).exp()),
                4 => formula(format!("piecewise({a}, -1, 2, 1, -2, 3, 4)"), move |x| {
                    if f(x) <= 1.0 { -2.0 * f(x) } else { 3.0 * f(x) - 5.0 }
                }),
                _ => self.whole(atoms, 2),
            };
            let factor = [-3.0, -1.0, 1.0, 2.0][self.below(4)];
            formula(format!("{sum} + ({factor})*{term}"), move |x| s(x) + factor * t(x))
        })
    }
}

/// Four variables from -1 to 2, dealt in turn to two or three players, of whom the second minimizes.
struct Sample {
    text: String,
    total: Formula,
    score: Formula,
    filter: Formula,
    /// Each equilibrium, with its welfare.
    equilibria: Vec<(Vec<f64>, f64)>,
}

/// `None` if a regret is so near the tolerance that either answer would be right.
fn sample(seed: u64) -> Option<Sample> {
    let (mut dice, players) = (Dice(seed), 2 + seed as usize % 2);
    let mut atoms: Vec<_> = (0..4).map(|i| formula(format!("x{i}"), move |x| x[i])).collect();
    let total = formula("total".into(), |x| x.iter().sum());
    atoms.push(total.clone());
    let cap = [3.0, 8.0][dice.below(2)];
    let mut text = format!("version = 1\nshared_constraints = ['total <= {cap}']\n");
    text += "[definitions]\ntotal = 'half + x2 + x3'\nhalf = 'x0 + x1'\n";
    let mut problems = Vec::new();
    for player in 0..players {
        let (objective, row, level) = (dice.real(&atoms), dice.whole(&atoms, 1), dice.below(4) as f64);
        let owned = (player..4).step_by(players);
        let owned: Vec<_> =
            owned.map(|i| format!("{{ name = 'x{i}', type = 'integer', lower = -1, upper = 2 }}")).collect();
        let (sense, sign) = if player == 1 { ("minimize", -1.0) } else { ("maximize", 1.0) };
        text += &format!("[[players]]\nname = 'p{player}'\nvariables = [{}]\n", owned.join(", "));
        text += &format!("{sense} = '{}'\nconstraints = ['x{player} >= 1 -> {} <= {level}']\n", objective.0, row.0);
        let allows = move |x: &[f64]| x.iter().sum::<f64>() <= cap && (x[player] < 1.0 || row.1(x) <= level);
        problems.push((move |x: &[f64]| sign * objective.1(x), allows));
    }
    let profiles: Vec<Vec<f64>> =
        (0..256).map(|n| (0..4).map(|i| f64::from((n >> (2 * i)) & 3) - 1.0).collect()).collect();
    let mut equilibria = Vec::new();
    for x in profiles.iter().filter(|x| problems.iter().all(|(_, allows)| allows(x))) {
        let mut regret = 0.0_f64;
        for (player, (payoff, allows)) in problems.iter().enumerate() {
            let moves = profiles.iter().filter(|y| (0..4).all(|i| i % players == player || x[i] == y[i]) && allows(y));
            regret = moves.map(|y| payoff(y) - payoff(x)).fold(regret, f64::max);
        }
        if regret < 1e-10 {
            equilibria.push((x.clone(), problems.iter().map(|(payoff, _)| payoff(x)).sum()));
        } else if regret < 1e-4 {
            return None;
        }
    }
    Some(Sample { text, total, score: dice.real(&atoms), filter: dice.whole(&atoms, 1), equilibria })
}

impl Sample {
    /// Solves the game, and checks that the answer is complete and holds true equilibria only.
    fn solve(&self, settings: &Settings) -> (Solution, Vec<Vec<f64>>) {
        let context = format!("{}{:?} {:?} {:?}", self.text, settings.question, settings.maximize, settings.filters);
        let solution = read(&self.text).solve(settings).unwrap_or_else(|error| panic!("{error}\n{context}"));
        assert!(solution.is_complete(), "{:?}\n{context}", solution.stop_reason());
        let mut profiles = Vec::new();
        for found in solution.equilibria() {
            let x: Vec<_> = (0..4).map(|i| found.value(&format!("x{i}")).unwrap()).collect();
            let known = self.equilibria.iter().find(|known| known.0 == x);
            assert_near(known.map(|known| known.1), found.welfare(), 1e-6, &format!("{context} at {x:?}"));
            assert_eq!(found.definition("total"), Some(self.total.1(&x)), "{context}");
            assert!(!profiles.contains(&x), "{x:?} is listed twice in\n{context}");
            profiles.push(x);
        }
        (solution, profiles)
    }
}

#[test]
fn lists_and_ranks_match_brute_force() {
    let mut counts = Vec::new();
    for sample in (0..36).filter_map(sample) {
        for heuristics in [true, false] {
            let mut settings = asking(Question::All);
            settings.heuristics = heuristics;
            assert_eq!(sample.solve(&settings).1.len(), sample.equilibria.len(), "{}", sample.text);
        }
        for (question, sign) in [(Question::Best, 1.0), (Question::Worst, -1.0)] {
            let solution = sample.solve(&asking(question)).0;
            let found = solution.equilibria().first().map(|it| sign * it.welfare());
            match sample.equilibria.iter().map(|it| sign * it.1).reduce(f64::max) {
                Some(extreme) => assert_near(found, extreme, 1e-6, &sample.text),
                None => assert_eq!(solution.status(), Status::NoEquilibrium, "{}", sample.text),
            }
        }
        counts.push(sample.equilibria.len());
    }
    assert!(counts.iter().filter(|&&count| count > 1).count() >= 12, "too few games have a choice: {counts:?}");
}

#[test]
fn scores_and_filters_match_brute_force() {
    let (mut scored, mut emptied) = (0, 0);
    for (index, sample) in (100..140).filter_map(sample).enumerate() {
        let (mut settings, score) = (asking(Question::All), format!("{} + welfare/2", sample.score.0));
        settings.filters = vec![format!("{} >= 1", sample.filter.0)];
        let context = format!("{}score {index}: {score} where {:?}", sample.text, settings.filters);
        let kept: Vec<_> = sample.equilibria.iter().filter(|it| sample.filter.1(&it.0) >= 1.0).collect();
        let listed = sample.solve(&settings).1;
        assert!(listed.len() == kept.len() && kept.iter().all(|it| listed.contains(&it.0)), "{listed:?}\n{context}");

        settings.question = Question::Any;
        let (goal, sign) = if index % 3 == 0 { (&mut settings.minimize, -1.0) } else { (&mut settings.maximize, 1.0) };
        *goal = Some(score);
        let (solution, found) = sample.solve(&settings);
        let value = |it: &&(Vec<f64>, f64)| sign * (sample.score.1(&it.0) + it.1 / 2.0);
        if let Some(best) = kept.iter().map(value).reduce(f64::max) {
            assert_near(solution.score(), sign * best, 1e-6, &context);
            assert_near(kept.iter().find(|it| it.0 == found[0]).map(value), best, 1e-6, &context);
            scored += 1;
        } else {
            assert_eq!((solution.status(), solution.score()), (Status::NoEquilibrium, None), "{context}");
            emptied += usize::from(!sample.equilibria.is_empty());
        }
    }
    assert!(scored >= 10 && emptied >= 2, "{scored} games were scored, and a filter emptied {emptied}");
}

#[test]
fn continuous_games_have_their_closed_form_equilibria() {
    for (bounds, payoffs, expected) in [
        // A Tullock contest for prizes v and w has the efforts v²w/(v + w)² and vw²/(v + w)².
        ("lower = 0.1, upper = 9", ["9*x/(x + y) - x", "4.5*y/(x + y) - y"], [2.0, 1.0]),
        // 2/√x = 1, and then (x + 2)/(1 + y) = 2.
        ("upper = 9", ["4*sqrt(x) - x", "(x + 2)*log(1 + y) - 2*y"], [4.0, 2.0]),
        // Each shop stocks its demand, and south gains half of what north leaves of 8.
        ("upper = 9", ["3*min(x, 6) - x", "3*min(y, 2 + max(0, 8 - x)/2) - y"], [6.0, 3.0]),
        ("upper = 3", ["2*x - exp(x)", "3*y*exp(2*x) - y^3"], [2.0_f64.ln(), 2.0]),
    ] {
        let text = duel(&format!("type = 'continuous', {bounds}"), payoffs, "");
        let solution = read(&text).solve(&asking(Question::Any)).unwrap();
        assert_eq!(solution.status(), Status::Equilibrium, "{:?}\n{text}", solution.stop_reason());
        // A regret of 1e-6 allows a distance of the order of its square root.
        assert_near(solution.equilibria()[0].value("x"), expected[0], 0.02, &text);
        assert_near(solution.equilibria()[0].value("y"), expected[1], 0.02, &text);
    }
}

/// Both efforts are a quarter of the prize.
fn contest() -> Folder {
    let (folder, payoffs) = (Folder::new(), ["prize*share - x", "prize*(1 - share) - y"]);
    folder.write(
        "game.toml",
        duel("type = 'integer', lower = 1, upper = 9", payoffs, "prize = '8'\nshare = 'x/(x + y)'"),
    );
    folder
}

#[test]
fn a_definition_is_a_parameter_and_the_result_verifies() {
    let folder = contest();
    for (flags, effort) in [("", 2), ("--define prize=20", 5)] {
        let result = folder.run(&format!("solve game.toml --all --json -o r.json {flags}")).exits(0).json();
        assert_eq!(result["equilibria"].as_array().unwrap().len(), 1);
        let found = &result["equilibria"][0];
        assert_eq!(found["values"], serde_json::json!({ "x": effort, "y": effort }));
        assert_eq!(found["definitions"]["prize"].as_f64(), Some(4.0 * f64::from(effort)));
        assert_eq!(found["definitions"]["share"], 0.5);
        folder.run("verify game.toml r.json").exits(0);
    }
    folder.write("game.toml", folder.read("game.toml").replace("- x", "- 3*x"));
    folder.run("verify game.toml r.json").exits(1);
    folder.run("solve game.toml --define price=3").exits(2).complains("no definition `price`");
    folder.run("solve game.toml --define prize").exits(2).complains("NAME=EXPRESSION");
}

#[test]
fn a_result_gives_its_score_and_a_bound() {
    let folder = Folder::new();
    folder.write("game.toml", duel(SMALL, ["x - 2*abs(x - y)", "y - 2*abs(x - y)"], "cube = 'x^3'"));
    // The equilibria are x = y, where each player gets x.
    for (flags, score) in [("--maximize cube --where y<=3", 27.0), ("--minimize cube-12*objective(south)", -16.0)] {
        let result = folder.run(&format!("solve game.toml --json -o r.json {flags}")).exits(0).json();
        assert_near(result["score"].as_f64(), score, 1e-9, flags);
        assert_near(result["score_bound"].as_f64(), score, 1e-3, flags);
        folder.run("verify game.toml r.json").exits(0);
    }
    assert_eq!(folder.run("solve game.toml --json --where x>=y+1").exits(0).json()["status"], "no_equilibrium");
}

#[test]
fn conversion_keeps_terms_and_parameters() {
    let folder = contest();
    folder.run("convert game.toml game.json").exits(0);
    folder.run("convert game.json back.toml").exits(0);
    let result = folder.run("solve back.toml --json --define prize=12").exits(0).json();
    assert_eq!(result["equilibria"][0]["values"], serde_json::json!({ "x": 3, "y": 3 }));
    for mut sample in (200..210).filter_map(sample) {
        let json = read(&sample.text).to_json();
        sample.text = Game::read_from(json.as_bytes(), "game.json", Format::Native).unwrap().to_toml();
        assert_eq!(sample.solve(&asking(Question::All)).1.len(), sample.equilibria.len(), "{}", sample.text);
    }
}

#[test]
fn bad_terms_are_refused_with_cause_and_place() {
    let (folder, nested) = (Folder::new(), format!("{}x{}", "abs(1 - ".repeat(5000), ")".repeat(5000)));
    let squares: Vec<_> = (1..=60).map(|i| format!("d{i} = '(d{0} + x)*(d{0} + y)'", i - 1)).collect();
    let squares = format!("d0 = 'x + y'\n{}", squares.join("\n"));
    for (payoff, definitions, complaints) in [
        ("a", "a = 'b + x'\nb = '2*a'", &["cycle of definitions", "`a`", "`b`"][..]),
        ("x", "x = '1'", &["`x`", "already"]),
        ("x/(y - 2)", "", &["denominator can be zero", "north", "max(1, "]),
        ("log(x)", "", &["log(x)", "zero or less", "north"]),
        ("sqrt(x - y)", "", &["can be negative", "north"]),
        ("2^x", "", &["exponent"]),
        ("piecewise(x, 0, 0, 3, 1, 2, 5)", "", &["must ascend", "2 follows 3"]),
        ("ifelse(sqrt(x) >= 1, 1, 0)", "", &["integer variables"]),
        ("d60", &squares, &["beyond"]),
        (&nested, "", &["levels of nesting"]),
    ] {
        folder.write("game.toml", duel(SMALL, [payoff, "y"], definitions));
        let refusal = folder.run("solve game.toml").exits(2).complains("game.toml:");
        complaints.iter().fold(refusal, |refusal, complaint| refusal.complains(complaint));
    }
}

#[test]
fn a_long_chain_of_definitions_that_doubles_is_not_written_out() {
    let chain: Vec<_> = (1..=2000).rev().map(|i| format!("d{i} = '(d{0} + d{0})/2'", i - 1)).collect();
    let text = duel(SMALL, ["d2000", "y"], &format!("{}\nd0 = '-abs(x - 3)'", chain.join("\n")));
    assert_eq!(read(&text).solve(&asking(Question::Any)).unwrap().equilibria()[0].values(), [3.0, 4.0]);
}

#[test]
fn certificates_and_the_paper_s_method_refuse_a_term_by_name() {
    let folder = Folder::new();
    folder.write("game.toml", duel(SMALL, ["sqrt(x)*y - x", "y"], ""));
    for flags in ["--certificate proof", "--method paper"] {
        folder.run(&format!("solve game.toml {flags}")).exits(2).complains("sqrt(x)");
    }
    assert!(!folder.path("proof").exists());
}

#[test]
fn a_built_game_equals_its_file() {
    let payoffs = [
        "prize*x/max(1, total) - piecewise(x, 0, 0, 2, 1, 4, 5) - ifelse(x >= 1, 0.5, 0)",
        "3*min(x, y) + sqrt(y) + log(1 + total) - exp(y/4) - abs(x - y) - y^3/20",
    ];
    let text = duel(SMALL, payoffs, "prize = '9'\ntotal = 'x + y'");
    let filed = read(&format!("shared_constraints = ['x >= 2 -> total <= 5']\n{text}"));

    let mut builder = GameBuilder::new();
    let (north, south) = (builder.player("north"), builder.player("south"));
    let (x, y) = (builder.integer(north, "x", 0..=4), builder.integer(south, "y", 0..=4));
    let (prize, total) = (builder.define("prize", 9), builder.define("total", x + y));
    let cost = Expression::from(x).piecewise(&[(0.0, 0.0), (2.0, 1.0), (4.0, 5.0)]) + x.at_least(1).if_else(0.5, 0);
    builder.maximize(north, prize * x / total.clone().max(1) - cost);
    let gain = Expression::from(x).min(y) * 3 + Expression::from(y).sqrt() + (&total + 1).ln();
    builder.maximize(south, gain - (y / 4).exp() - (x - y).abs() - Expression::from(y).pow(3.0) / 20);
    builder.share(x.at_least(2).implies(total.at_most(5)));
    let built = builder.build().unwrap();

    for define in [vec![], vec!["prize=30".to_owned()]] {
        let mut settings = asking(Question::All);
        settings.define = define;
        let [built, filed] = [&built, &filed].map(|game| game.solve(&settings).unwrap());
        assert!(!filed.equilibria().is_empty());
        assert_eq!(built.equilibria().len(), filed.equilibria().len());
        for expected in filed.equilibria() {
            let found = built.equilibria().iter().find(|it| it.values() == expected.values()).unwrap();
            assert_near(Some(found.welfare()), expected.welfare(), 1e-9, &text);
            assert_eq!(found.definition("total"), Some(found[x] + found[y]));
        }
    }
}

#[test]
fn the_builder_refuses_an_undefined_term() {
    let mut builder = GameBuilder::new();
    let player = builder.player("alone");
    let x = builder.integer(player, "x", 0..=4);
    builder.maximize(player, 1 / x);
    let Err(error @ Error::Model(..)) = builder.build() else { panic!("1/x was not refused as a bad model") };
    assert!(error.to_string().contains("denominator can be zero"), "{error}");
}

#[test]
fn a_local_optimum_does_not_hold_up_the_worst_equilibrium() {
    // North's payoff is convex and highest at 3, and then south's falls throughout.
    let payoffs = ["x^2 - min(x, 1 - y)", "3*abs(y - x - 4/3) - 2*log(1 + 2*y + x) - 15*y/(1 + y + x)"];
    let text = duel("type = 'continuous', upper = 3", payoffs, "");
    let solution = nashcut::Run::new(read(&text), asking(Question::Worst)).solve().unwrap();
    assert!(solution.is_complete(), "{:?}", solution.stop_reason());
    assert_near(solution.equilibria().first().map(|it| it.welfare()), 21.0 - 2.0 * 4_f64.ln(), 1e-5, &text);
}

/// One player picks `x` and `z`, and the other `y`, all from 0 to 6. Each has the given rows.
fn guarded(payoff: &str, rows: [&str; 2]) -> String {
    let variable = |name| format!("{{ name = '{name}', type = 'integer', upper = 6 }}");
    let ([x, y, z], [north, south]) = (["x", "y", "z"].map(variable), rows);
    format!(
        "version = 1\ndefinitions.need = '12'\n\
         [[players]]\nname = 'north'\nvariables = [{x}, {z}]\nmaximize = '{payoff}'\nconstraints = [{north}]\n\
         [[players]]\nname = 'south'\nvariables = [{y}]\nmaximize = '-(y - 2)^2'\nconstraints = [{south}]\n"
    )
}

#[test]
fn a_term_that_the_owner_s_rows_keep_defined_is_accepted() {
    // The least x that the rows allow against y = 2 is best in each.
    for (payoff, rows, least) in [
        ("1/x", "'x >= 3'", 3.0),
        ("-log(x)", "'x*z >= need'", 2.0),
        ("1/x", "'x*(1 + z) = 20'", 4.0),
        ("-sqrt(x - 1)", "'x*y >= 7'", 4.0),
        ("1/x", "'x^2 >= 5'", 3.0),
        ("1/x", "'x >= z', 'z >= 1 + y'", 3.0),
    ] {
        let game = read(&guarded(payoff, [rows, ""]));
        assert_eq!(read(&game.to_toml()), game);
        let solution = game.solve(&asking(Question::Any)).unwrap();
        assert_eq!(solution.equilibria()[0].values()[0], least, "{payoff}, {rows}");
    }
}

#[test]
fn a_row_that_leaves_a_deviation_undefined_guards_no_term() {
    for rows in [["", "'x >= 1'"], ["'x + y >= 6'", ""], ["'x*z >= y'", ""], ["'(x - 3)*(z - 3) >= 1'", ""]] {
        let error = Game::read_from(guarded("1/x", rows).as_bytes(), "game.toml", Format::Native).unwrap_err();
        assert!(error.to_string().contains("denominator can be zero"), "{rows:?}: {error}");
    }
}

#[test]
fn a_bound_that_guards_a_term_follows_the_parameters_of_its_row() {
    let folder = Folder::new();
    folder.write("game.toml", guarded("1/x", ["'x*z >= need'", ""]));
    folder.run("solve game.toml --define need=5 -o r.json").exits(0);
    let result: serde_json::Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    assert_eq!(result["equilibria"][0]["values"]["x"], 1);
}

/// The players have a slack, a fixed variable, a follower of two binaries and a loose big-M, which presolve reduces unless
/// a term, the score or the filter is in the way.
#[test]
fn reductions_beside_terms_scores_and_filters_match_brute_force() {
    const NAMES: [&str; 8] = ["a", "b", "cover", "slack", "fixed", "y", "on", "far"];
    const RANGES: [(i32, i32); 8] = [(0, 1), (0, 1), (0, 1), (0, 2), (2, 2), (0, 3), (0, 1), (1000, 1001)];
    const NORTH: usize = 5;
    let atoms: Vec<Formula> = (0..8).map(|at| formula(NAMES[at].to_owned(), move |x| x[at])).collect();
    let mut profiles = vec![Vec::new()];
    for (lower, upper) in RANGES {
        let extend = |start: &Vec<f64>| (lower..=upper).map(|it| [&start[..], &[f64::from(it)]].concat()).collect();
        profiles = profiles.iter().flat_map::<Vec<Vec<f64>>, _>(extend).collect();
    }
    for seed in 0..150 {
        let mut dice = Dice(seed);
        let [north, south, score, filter, row] = [(); 5].map(|()| {
            let depth = dice.below(2);
            dice.whole(&atoms[..7], depth)
        });
        let holds = |player: usize, x: &[f64]| match player {
            0 => x[2] <= x[0] + x[1] && x[0] + x[6] + x[3] == 2.0,
            _ => x[5] <= 50.0 * x[6] && row.1(x) + x[5] <= 4.0,
        };
        let payoff = |player: usize, x: &[f64]| match player {
            0 => 3.0 * x[2] - x[0] - x[1] * x[5] + north.1(x),
            _ => x[5] * x[0] - x[6] + (x[7] - 1000.0) * (x[1] - x[5]) + south.1(x),
        };
        let rivals = |player: usize, x: &[f64]| if player == 0 { x[NORTH..].to_vec() } else { x[..NORTH].to_vec() };
        let is_content = |player: usize, x: &[f64]| {
            let mut others = profiles.iter().filter(|it| rivals(player, it) == rivals(player, x) && holds(player, it));
            holds(player, x) && others.all(|other| payoff(player, other) <= payoff(player, x))
        };
        let is_wanted = |x: &&Vec<f64>| holds(0, x) && filter.1(x) <= 1.0 && is_content(1, x) && is_content(0, x);
        let expected: Vec<Vec<f64>> = profiles.iter().filter(is_wanted).cloned().collect();
        let declare = |at: usize| {
            format!(
                "{{ name = '{}', type = 'integer', lower = {}, upper = {} }},",
                NAMES[at], RANGES[at].0, RANGES[at].1
            )
        };
        let text = format!(
            "version = 1\n[[players]]\nname = 'north'\nvariables = [{}]\nmaximize = '3*cover - a - b*y + {}'\n\
             constraints = ['cover <= a + b', 'a + on + slack = 2']\n\
             [[players]]\nname = 'south'\nvariables = [{}]\nmaximize = 'y*a - on + (far - 1000)*(b - y) + {}'\n\
             constraints = ['y <= 50*on', '{} + y <= 4']\n",
            (0..NORTH).map(declare).collect::<String>(),
            north.0,
            (NORTH..8).map(declare).collect::<String>(),
            south.0,
            row.0
        );
        let (game, mut settings) = (read(&text), asking(Question::All));
        settings.filters = vec![format!("{} <= 1", filter.0)];
        let context = format!("{text}{:?}, score {}", settings.filters, score.0);
        let mut found: Vec<Vec<f64>> =
            game.solve(&settings).unwrap().equilibria().iter().map(|it| it.values().to_vec()).collect();
        found.sort_by(|a, b| a.partial_cmp(b).unwrap());
        assert_eq!(found, expected, "{context}");
        (settings.question, settings.maximize) = (Question::Any, Some(score.0.clone()));
        let best = game.solve(&settings).unwrap().equilibria().first().map(|it| score.1(it.values()));
        assert_eq!(best, expected.iter().map(|it| score.1(it)).reduce(f64::max), "{context}");
    }
}
