//! The public library, used as another crate would.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nashcut::{
    Error, Expression, Format, Game, GameBuilder, Player, Question, Run, Settings, Status, StopReason, Variable,
};

use crate::common::{Folder, in_repository};

fn asking(question: Question) -> Settings {
    let mut settings = Settings::default();
    settings.question = question;
    settings
}

fn example(name: &str) -> Game {
    Game::read(in_repository("examples").join(name), Format::Native).unwrap()
}

/// `examples/market.toml`.
fn ferries() -> (Game, [Variable; 2]) {
    let mut builder = GameBuilder::new();
    let lines = ["north", "south"].map(|name| {
        let line = builder.player(name);
        (line, builder.integer(line, format!("{name}_trips"), 0..), builder.binary(line, format!("{name}_sails")))
    });
    let fare = 20 - lines.iter().map(|line| line.1).sum::<Expression>();
    for ((line, trips, sails), (running, keeping)) in lines.into_iter().zip([(6, 10), (4, 32)]) {
        builder.maximize(line, (&fare - running) * trips - keeping * sails);
        builder.constrain(line, trips.at_most(12 * sails));
    }
    (builder.build().unwrap(), lines.map(|line| line.1))
}

/// The trips at each of the ferries' equilibria, with its welfare, by brute force and by falling welfare.
pub(crate) fn ferry_equilibria() -> Vec<(f64, f64, f64)> {
    let north = |own: i32, rival: i32| (14 - own - rival) * own - 10 * own.min(1);
    let south = |own: i32, rival: i32| (16 - own - rival) * own - 32 * own.min(1);
    let profiles = (0..=12).flat_map(|n| (0..=12).map(move |s| (n, s)));
    let stable =
        profiles.filter(|&(n, s)| (0..=12).all(|to| north(to, s) <= north(n, s) && south(to, n) <= south(s, n)));
    let mut found: Vec<_> = stable.map(|(n, s)| (n.into(), s.into(), f64::from(north(n, s) + south(s, n)))).collect();
    found.sort_by(|a, b| b.2.total_cmp(&a.2));
    found
}

/// One player with 60 switches that matter to nobody, and so 2⁶⁰ equilibria.
pub(crate) fn endless() -> Game {
    let mut builder = GameBuilder::new();
    let idler = builder.player("idler");
    let work = builder.binary(idler, "work");
    builder.minimize(idler, work);
    let switches: Expression = (0..60).map(|index| builder.binary(idler, format!("switch{index}"))).sum();
    builder.constrain(idler, (switches + work).at_most(60));
    builder.build().unwrap()
}

#[test]
fn a_game_built_in_code_is_the_game_of_its_file() {
    assert_eq!(ferries().0, example("market.toml"));
}

#[test]
fn all_equilibria_are_listed_by_falling_welfare() {
    let (game, [north, south]) = ferries();
    let solution = game.solve(&asking(Question::All)).unwrap();
    let found: Vec<_> = solution.equilibria().iter().map(|it| (it[north], it[south], it.welfare())).collect();
    assert_eq!(found, ferry_equilibria());
    assert_eq!((solution.status(), solution.is_complete()), (Status::Equilibrium, true));
    assert_eq!(solution.equilibria()[0].value("north_trips"), Some(7.0));
    assert_eq!(solution.equilibria()[0].value("east_trips"), None);
}

#[test]
fn operators_are_exact() {
    let game_with = |objective: fn(Variable, Variable) -> Expression| {
        let mut builder = GameBuilder::new();
        let player = builder.player("p");
        let (x, y) = (builder.continuous(player, "x", -1.0..=1.0), builder.integer(player, "y", 0..4));
        builder.minimize(player, objective(x, y));
        builder.build().unwrap()
    };
    let factored = game_with(|x, y| (x + 0.1) * (y - x + 0.2) / 3 - -y + (x - x) * x * x);
    let expanded = game_with(|x, y| {
        let mut sum = x * y + 0.02;
        sum += 0.1 * x + 3.1 * y;
        sum -= x * x;
        sum / 3_i64
    });
    assert_eq!(factored, expanded);
    assert!(expanded.verify(&[0.0, 4.0], &Settings::default()).unwrap().violation.unwrap().contains("0 to 3"));
}

#[test]
fn a_mistake_in_code_is_an_error_that_names_it() {
    type Mistake = fn(&mut GameBuilder, Player, Variable);
    let mistakes: [(Mistake, &str); 10] = [
        (|game, p, x| game.constrain(p, (x / 0).at_least(1)), "divides by zero"),
        (|game, _, x| game.share((x / (x - 1)).equals(1)), "zero"),
        (|game, p, x| game.constrain(p, x.at_most(f64::NAN)), "NaN"),
        (|game, p, x| game.constrain(p, x.at_most(ferries().1[1])), "another builder"),
        (|game, _, x| game.constrain(GameBuilder::new().player("q"), x.at_most(1)), "another builder"),
        (|game, p, x| game.maximize(p, x), "two objectives"),
        (|game, p, _| _ = game.binary(p, "x"), "declared twice"),
        (|game, p, _| _ = game.integer(p, "free", 0..), "no upper bound"),
        (|game, p, _| _ = game.continuous(p, "y", 0.0..=f64::NAN), "NaN"),
        (|game, _, _| _ = game.player("q"), "\"q\" has no objective"),
    ];
    for (mistake, cause) in mistakes {
        let mut builder = GameBuilder::new();
        let player = builder.player("p");
        let x = builder.binary(player, "x");
        builder.minimize(player, x);
        mistake(&mut builder, player, x);
        let built = builder.build();
        assert!(matches!(&built, Err(Error::Model(message)) if message.contains(cause)), "{cause}: {built:?}");
    }
}

#[test]
fn errors_are_typed() {
    let Err(Error::Read(error)) = Game::read_from("version = 1\nplayers = 3".as_bytes(), "g.toml", Format::Native)
    else {
        panic!("a malformed game must be a read error");
    };
    assert_eq!(error.position(), Some((2, 11)));
    let mut settings = Settings::default();
    settings.alpha = 0.5;
    assert!(matches!(ferries().0.solve(&settings), Err(Error::Settings(_))));
    assert!(matches!(ferries().0.verify(&[1.0], &Settings::default()), Err(Error::Input(_))));
}

#[test]
fn a_watcher_can_cancel_and_keeps_what_was_found() {
    let enough = Arc::new(AtomicBool::new(false));
    let mut seen = 0;
    let run = Run::new(endless(), asking(Question::All)).cancel_on(enough.clone()).watch(|progress| {
        seen = progress.equilibria;
        enough.store(seen > 0, Ordering::Relaxed);
    });
    let solution = run.solve().unwrap();
    assert_eq!(solution.stop_reason(), Some(&StopReason::Cancelled));
    assert!(seen > 0 && solution.equilibria().len() >= seen);
}

#[test]
fn verifying_shows_each_regret_with_its_deviation() {
    // Against 4 crossings, south's 2 earn 10·2 − 32 and 6 would earn 6·6 − 32. Against 2, north gets 22 and could 26.
    let (game, [north, south]) = ferries();
    let mut settings = Settings::default();
    settings.epsilon = 5.0;
    let verification = game.verify(&[4.0, 1.0, 2.0, 1.0], &settings).unwrap();
    let seen: Vec<_> = verification.players.iter().map(|it| (it.objective, it.regret, it.is_content)).collect();
    assert_eq!(seen, [(22.0, 4.0, true), (-12.0, 16.0, false)]);
    assert_eq!(verification.players[0].deviation, [(north.index(), 6.0)]);
    assert_eq!(verification.players[1].deviation, [(south.index(), 6.0)]);
    assert!(!verification.is_equilibrium());
    for infeasible in [[4.0, 0.0, 0.0, 0.0], [0.5, 1.0, 0.0, 0.0], [f64::NAN, 1.0, 0.0, 0.0]] {
        assert!(game.verify(&infeasible, &settings).unwrap().violation.is_some(), "{infeasible:?}");
    }
}

#[test]
fn a_price_needs_welfare_of_one_sign() {
    // A prisoner's dilemma: welfare is 2·base at the equilibrium, and 2·base + 4 if both help.
    for (base, price) in [(1, Some(3.0)), (-3, Some(3.0)), (-1, None), (0, None), (-2, None)] {
        let mut builder = GameBuilder::new();
        let players = ["a", "b"].map(|name| builder.player(name));
        let helps = [0, 1].map(|index| builder.binary(players[index], format!("helps{index}")));
        (0..2).for_each(|own| builder.maximize(players[own], base + 3 * helps[1 - own] - helps[own]));
        let mut settings = asking(Question::Best);
        settings.optimum = true;
        let solution = builder.build().unwrap().solve(&settings).unwrap();
        assert_eq!((solution.optimum_welfare(), solution.price()), (Some(f64::from(2 * base + 4)), price), "{base}");
    }
}

#[test]
fn every_example_is_solved_and_draws_no_warning() {
    let files = std::fs::read_dir(in_repository("examples")).unwrap().map(|entry| entry.unwrap().path());
    let games: Vec<_> = files.filter(|path| path.extension().is_some_and(|it| it == "toml")).collect();
    assert!(games.len() >= 6);
    for path in games {
        let game = Game::read(&path, Format::Native).unwrap();
        assert_eq!(game.describe(&Settings::default()).unwrap().warnings, [""; 0], "{path:?}");
        let has_none = path.ends_with("inspection.toml") || path.ends_with("power.toml");
        let expected = if has_none { Status::NoEquilibrium } else { Status::Equilibrium };
        assert_eq!(game.solve(&Settings::default()).unwrap().status(), expected, "{path:?}");
    }
}

#[test]
fn every_config_is_valid_and_the_default_one_changes_nothing() {
    assert_eq!(Settings::read(in_repository("configs/default.toml")).unwrap(), Settings::default());
    let game = example("inspection.toml");
    for entry in std::fs::read_dir(in_repository("configs")).unwrap() {
        let path = entry.unwrap().path();
        game.describe(&Settings::read(&path).unwrap()).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    }
}

#[test]
fn a_config_of_version_1_keeps_its_meaning() {
    let mut expected = asking(Question::Best);
    (expected.epsilon, expected.alpha, expected.optimum, expected.seed) = (0.5, 1.25, true, 7);
    (expected.threads, expected.time_limit) = (Some(3), Some(60.0));
    (expected.node_limit, expected.memory_limit) = (Some(1000), Some(512));
    (expected.checkpoint, expected.resume) = (Some("run.checkpoint".into()), Some("run.checkpoint".into()));
    (expected.checkpoint_interval, expected.heuristics) = (30.0, false);
    (expected.method, expected.paper_cuts) = (nashcut::Method::Paper, nashcut::PaperCuts::NoGood);
    (expected.paper_cut_first, expected.paper_branching) = (true, nashcut::Branching::FirstFractional);
    assert_eq!(Settings::read(in_repository("tests/fixtures/config-v1.toml")).unwrap(), expected);
}

#[test]
fn a_config_saved_on_windows_reads_the_same() {
    let folder = Folder::new();
    let units = "\u{feff}question = 'best'\r\ntime_limit = 5\r\n".encode_utf16();
    folder.write("settings.toml", units.flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    let mut expected = asking(Question::Best);
    expected.time_limit = Some(5.0);
    assert_eq!(Settings::read(folder.path("settings.toml")).unwrap(), expected);
}

#[test]
fn settings_are_set_by_name() {
    let mut settings = Settings::default();
    let pairs =
        [("threads", "3"), ("threads", "none"), ("checkpoint", "2024"), ("dynamics", "false"), ("epsilon", ".5")];
    pairs.into_iter().for_each(|(key, value)| settings.set(key, value).unwrap());
    assert_eq!((settings.threads, settings.dynamics, settings.epsilon), (None, false, 0.5));
    assert_eq!(settings.checkpoint, Some("2024".into()));
    assert!(settings.set("seed", "-1").unwrap_err().to_string().contains("a whole number of at least 0"));
}

#[test]
fn a_deserialized_game_is_checked() {
    let game = example("market.toml");
    let value = serde_json::to_value(&game).unwrap();
    assert_eq!(serde_json::from_value::<Game>(value.clone()).unwrap(), game);
    for (place, wrong, words) in [
        ("/variables/0/owner", serde_json::json!(7), "no player number 7"),
        ("/variables/0/upper", serde_json::json!("-1"), "`north_trips` has no value"),
        ("/variables/0/lower", serde_json::json!("1/0"), "`north_trips` is no number"),
        ("/players/0/objective", serde_json::json!("nobody"), "`nobody`"),
    ] {
        let mut broken = value.clone();
        *broken.pointer_mut(place).unwrap() = wrong;
        let error = serde_json::from_value::<Game>(broken).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_game_serialized_in_version_1_is_read() {
    let text = "version = 1\n[[players]]\nname = 'p'\nvariables = [{ name = 'x', type = 'integer' }]\n\
                maximize = '4.5*x - x^2'\nconstraints = ['x <= 3']";
    let stated = Game::read_from(text.as_bytes(), "game.toml", Format::Native).unwrap();
    assert_eq!(serde_json::from_str::<Game>(include_str!("../fixtures/serialized-game-v1.json")).unwrap(), stated);
}

#[test]
fn a_game_serialized_in_version_2_is_read_and_written() {
    let text = "version = 1\ndefinitions = { twice = '2*x' }\n[[players]]\nname = 'p'\n\
                variables = [{ name = 'x', type = 'integer' }]\nmaximize = '4.5*x - x^2'\nconstraints = ['twice <= 6']";
    let stated = Game::read_from(text.as_bytes(), "game.toml", Format::Native).unwrap();
    let numbered = include_str!("../fixtures/serialized-game-v2.json");
    for stored in [numbered, include_str!("../fixtures/serialized-game-v2-unnumbered.json")] {
        assert_eq!(serde_json::from_str::<Game>(stored).unwrap(), stated);
    }
    assert_eq!(serde_json::to_value(&stated).unwrap(), serde_json::from_str::<serde_json::Value>(numbered).unwrap());
    let (bytes, config) = (include_bytes!("../fixtures/serialized-game-v2.bincode"), bincode::config::legacy());
    assert_eq!(bincode::serde::decode_from_slice::<Game, _>(bytes, config).unwrap().0, stated);
    assert_eq!(bincode::serde::encode_to_vec(&stated, config).unwrap(), bytes);
}

#[test]
fn a_game_serialized_in_a_later_version_is_refused_as_such() {
    let same_shape = include_str!("../fixtures/serialized-game-v2.json").replace("\"version\": 2", "\"version\": 3");
    for later in [&same_shape, r#"{"version": 3, "agents": []}"#] {
        assert!(serde_json::from_str::<Game>(later).unwrap_err().to_string().contains("of version 3"));
    }
}
