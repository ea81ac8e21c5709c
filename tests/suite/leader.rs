//! Games with a leader, against brute force and closed forms.

use nashcut::{Expression, Game, GameBuilder, Question, Settings, Status};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::common::Folder;
use crate::tolerances::player;

/// A leader with `x` and `y`, and players with `a` and `b`, all in 0 to 3. Each has a payoff of degree two.
struct Sample {
    payoffs: [[[i64; 5]; 4]; 3],
    /// The leader wants `a + b` at most this, and the first player needs `a + x` at most that.
    caps: [i64; 2],
}

impl Sample {
    fn new(seed: u64) -> Sample {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let caps = [random.random_range(2..=7), random.random_range(2..=6)];
        let mut coefficient = || if random.random_bool(0.5) { random.random_range(-2..=2) } else { 0 };
        Sample { payoffs: [(); 3].map(|()| [(); 4].map(|()| [(); 5].map(|()| coefficient()))), caps }
    }

    fn payoff(&self, party: usize, values: [i64; 4]) -> i64 {
        let factor = |row: &[i64; 5]| row[4] + (0..4).map(|j| row[j] * values[j]).sum::<i64>();
        self.payoffs[party].iter().zip(values).map(|(row, value)| value * factor(row)).sum()
    }

    fn game(&self) -> Game {
        let mut builder = GameBuilder::new();
        let (leader, first, second) = (builder.leader("leader"), builder.player("first"), builder.player("second"));
        let all = [(leader, "x"), (leader, "y"), (first, "a"), (second, "b")]
            .map(|(owner, name)| builder.integer(owner, name, 0..=3));
        for (party, rows) in [leader, first, second].into_iter().zip(self.payoffs) {
            let factor = |row: [i64; 5]| (0..4).map(|j| row[j] as i32 * all[j]).sum::<Expression>() + row[4] as i32;
            builder.maximize(
                party,
                rows.into_iter().zip(all).map(|(row, variable)| variable * factor(row)).sum::<Expression>(),
            );
        }
        builder.constrain(leader, (all[2] + all[3]).at_most(self.caps[0] as i32));
        builder.constrain(first, (all[2] + all[0]).at_most(self.caps[1] as i32));
        assert_eq!((first.index(), second.index()), (0, 1));
        builder.build().unwrap()
    }

    fn equilibria(&self, x: i64, y: i64) -> Vec<[i64; 4]> {
        let firsts = || 0..=3.min(self.caps[1] - x);
        let is_stable = |&[_, _, a, b]: &[i64; 4]| {
            firsts().all(|other| self.payoff(1, [x, y, other, b]) <= self.payoff(1, [x, y, a, b]))
                && (0..=3).all(|other| self.payoff(2, [x, y, a, other]) <= self.payoff(2, [x, y, a, b]))
        };
        firsts().flat_map(|a| (0..=3).map(move |b| [x, y, a, b])).filter(is_stable).collect()
    }

    fn is_allowed(&self, values: &[i64; 4]) -> bool {
        values[2] + values[3] <= self.caps[0]
    }

    fn worth(&self, x: i64, y: i64, is_pessimistic: bool) -> Option<i64> {
        let all = self.equilibria(x, y);
        let scores = all.iter().filter(|it| self.is_allowed(it)).map(|&it| self.payoff(0, it));
        if is_pessimistic { scores.min().filter(|_| all.iter().all(|it| self.is_allowed(it))) } else { scores.max() }
    }
}

#[test]
fn the_leader_s_best_choice_and_its_worst_case_are_those_of_brute_force() {
    let mut differences = 0;
    for (seed, pessimistic) in (0..150).flat_map(|seed| [(seed, false), (seed, true)]) {
        let (sample, mut settings) = (Sample::new(seed), Settings::default());
        (settings.pessimistic, settings.heuristics, settings.threads) =
            (pessimistic, seed % 2 == 0, Some(1 + seed as usize % 3 / 2));
        let solution = sample.game().solve(&settings).unwrap();
        let best = (0..16).filter_map(|choice| sample.worth(choice / 4, choice % 4, pessimistic)).max();
        assert!(solution.is_complete() && solution.question() == Question::Leader, "seed {seed}");
        assert_eq!(solution.score(), best.map(|best| best as f64), "seed {seed}, pessimistic {pessimistic}");
        let Some(found) = solution.equilibria().first() else {
            assert_eq!(solution.status(), Status::NoEquilibrium);
            continue;
        };
        let values: [i64; 4] = std::array::from_fn(|place| found.values()[place] as i64);
        let at_choice = sample.equilibria(values[0], values[1]);
        assert!(at_choice.contains(&values) && sample.worth(values[0], values[1], pessimistic) == best, "seed {seed}");
        assert_eq!(
            (found.objectives().len(), found.welfare()),
            (2, (sample.payoff(1, values) + sample.payoff(2, values)) as f64)
        );
        assert_eq!(solution.worst_case().is_none(), pessimistic);
        if let Some(worst) = solution.worst_case() {
            assert_eq!(Some(worst.score as i64), at_choice.iter().map(|&it| sample.payoff(0, it)).min(), "seed {seed}");
            assert_eq!(
                (worst.is_proved, worst.meets_constraints),
                (true, Some(at_choice.iter().all(|it| sample.is_allowed(it))))
            );
            differences += usize::from(Some(worst.score) != solution.score());
        }
    }
    assert!(differences > 10);
}

#[test]
fn a_leader_survives_files_and_serialization() {
    let game = Sample::new(1).game();
    let from_toml = Game::read_from(game.to_toml().as_bytes(), "game.toml", nashcut::Format::Native).unwrap();
    let from_json = Game::read_from(game.to_json().as_bytes(), "game.json", nashcut::Format::Native).unwrap();
    let from_serde: Game = serde_json::from_str(&serde_json::to_string(&game).unwrap()).unwrap();
    for copy in [from_toml, from_json, from_serde] {
        assert_eq!(
            (copy.leader_name(), copy.player_names().collect::<Vec<_>>()),
            (Some("leader"), vec!["first", "second"])
        );
        let [original, copied] = [&game, &copy].map(|game| game.solve(&Settings::default()).unwrap().score());
        assert!(original.is_some() && original == copied);
    }
}

fn folder_led_by(leader: Value, players: &[Value]) -> Folder {
    let folder = Folder::new();
    folder.write("game.json", json!({"version": 1, "leader": leader, "players": players}).to_string());
    folder
}

fn near(value: &Value, expected: f64) -> bool {
    (value.as_f64().unwrap() - expected).abs() < 1e-2
}

#[test]
fn a_stackelberg_leader_sells_the_monopolist_s_quantity() {
    // With the price 12 − Q and two followers, each sells (12 − x)/3, and the leader earns x·(12 − x)/3.
    let firm =
        |name: &str| player(name, &[&format!("{name} continuous 0 12")], &format!("(12 - x - a - b)*{name}"), &[]);
    let folder = folder_led_by(firm("x"), &[firm("a"), firm("b")]);
    let result = folder.run("solve game.json --json --output result.json").exits(0).json();
    let values = &result["equilibria"][0]["values"];
    assert!(near(&values["x"], 6.0) && near(&values["a"], 2.0) && near(&result["score"], 12.0), "{result}");
    assert!(near(&result["worst_case"]["score"], 12.0), "{result}");
    // Welfare is what the followers earn, and it leaves the leader out.
    let earned = 2.0 * values["a"].as_f64().unwrap().powi(2);
    assert!(near(&result["equilibria"][0]["welfare"], earned), "{result}");
    folder.run("verify game.json result.json").exits(0);
    folder.run("solve game.json --pessimistic").exits(2).complains("`x` is continuous");
}

#[test]
fn a_toll_rises_to_the_driver_s_tie_and_the_worst_case_earns_nothing() {
    let operator = player("operator", &["toll continuous 0 20"], "toll*takes", &[]);
    let folder =
        folder_led_by(operator, &[player("driver", &["takes binary 0 1"], "-(3 + toll)*takes - 10*(1 - takes)", &[])]);
    let result = folder.run("solve game.json --json").exits(0).json();
    assert_eq!((&result["score"], &result["worst_case"]["score"]), (&json!(7), &json!(0)), "{result}");
}

#[test]
fn a_pessimistic_leader_may_face_continuous_players() {
    // Up to a fee of 2 the player takes all 4 units, at 3 it takes any amount, and above that none.
    let owner = player("owner", &["fee integer 0 9"], "fee*q", &[]);
    let folder = folder_led_by(owner, &[player("user", &["q continuous 0 4"], "(3 - fee)*q", &[])]);
    for flags in ["", "--no-heuristics"] {
        assert!(near(&folder.run(&format!("solve game.json --json {flags}")).exits(0).json()["score"], 12.0));
        assert!(near(
            &folder.run(&format!("solve game.json --json --pessimistic {flags}")).exits(0).json()["score"],
            8.0
        ));
    }
}

/// Eight sites, each with two firms who build if the subsidy is at least 2 and the other does, or if it is above 5.
/// The budget of 12 pays for six sites at best, worth 16 each, and for two at worst, worth 8.
pub(crate) fn subsidies() -> Folder {
    let sites = || 0..8;
    let firm = |own: &str, other: &str| {
        let variables: Vec<String> = sites().map(|k| format!("{own}{k} binary 0 1")).collect();
        let payoff: Vec<String> = sites().map(|k| format!("(2*s{k} - 5 + 3*{other}{k})*{own}{k}")).collect();
        player(own, &variables.iter().map(String::as_str).collect::<Vec<_>>(), &payoff.join(" + "), &[])
    };
    let steps: Vec<String> = sites().map(|k| format!("s{k} integer 0 3")).collect();
    let payoff: Vec<String> = sites().map(|k| format!("(10 - 2*s{k})*(a{k} + b{k})")).collect();
    let budget = format!("{} <= 6", sites().map(|k| format!("s{k}")).collect::<Vec<_>>().join(" + "));
    let city = player("city", &steps.iter().map(String::as_str).collect::<Vec<_>>(), &payoff.join(" + "), &[&budget]);
    folder_led_by(city, &[firm("a", "b"), firm("b", "a")])
}

#[test]
fn a_pessimistic_search_carries_on_from_its_checkpoints() {
    let folder = subsidies();
    let solve = "solve game.json --pessimistic --json --threads 1 --checkpoint state --resume state --node-limit 1500";
    let mut results = std::iter::repeat_with(|| folder.run(solve).json()).take(200);
    assert_eq!(results.find(|result| result["complete"] == true).unwrap()["score"], 16);
    folder.run("solve game.json --resume state").exits(2).complains("pessimistic");
    assert_eq!(folder.run("solve game.json --json").exits(0).json()["score"], 96);
}

#[test]
fn a_question_that_makes_no_sense_is_refused_with_the_reason() {
    let folder = Folder::new();
    for flags in ["--all", "--best", "--mixed", "--closest absolute", "--maximize a"] {
        folder
            .run(&format!("solve examples/subsidy.toml {flags}"))
            .exits(2)
            .complains("ranks the outcomes by its own objective");
    }
    folder.run("solve examples/subsidy.toml --certificate proof").exits(2).complains("no certificate covers");
    folder.run("solve examples/market.toml --pessimistic").exits(2).complains("needs a game with a `leader`");
    folder.run("solve examples/market.toml --gap 0.1").exits(2).complains("needs a question that ranks");
    folder.run("check examples/subsidy.toml").exits(0).prints("A leader, 2 players, 3 variables");
    // The firms stay out at a subsidy of 2 unless they are known to coordinate.
    let result = folder
        .shell("nashcut solve examples/subsidy.toml --pessimistic --where 'a + b >= 1' --gap 0.01 --json")
        .exits(0)
        .json();
    assert_eq!(result["score"], 16);
}

#[test]
fn verify_refutes_a_false_score_and_a_false_worst_case() {
    let folder = Folder::new();
    let result = folder.run("solve examples/subsidy.toml --json").exits(0).json();
    for (place, value, objection) in [
        ("/score", json!(17), "the score is 16"),
        ("/worst_case/score", json!(4), "the score of `worst_case` is 0"),
        ("/worst_case/values/a", json!(1), "`worst_case` is no equilibrium"),
        ("/worst_case/values/subsidy", json!(3), "another choice"),
    ] {
        let mut forged = result.clone();
        *forged.pointer_mut(place).unwrap() = value;
        folder.write("forged.json", forged.to_string());
        folder.run("verify examples/subsidy.toml forged.json").exits(1).prints(objection);
    }
}

#[test]
fn a_leader_s_objective_gives_its_variable_no_bound() {
    // Alone, the leader would keep x at 0. It raises x to make the player move.
    let mut leader = player("leader", &["x integer 0 1"], "100*a - x", &[]);
    leader["variables"][0].as_object_mut().unwrap().remove("upper");
    let folder = folder_led_by(leader, &[player("player", &["a binary 0 1"], "(x - 7)*a", &[])]);
    folder.run("solve game.json").exits(2).complains("`x` has no upper bound");
}

#[test]
fn small_units_under_a_term_do_not_lose_the_leader() {
    // A subsidy of 3 is the least with which each firm builds even alone. The first firm's term only shifts its payoff.
    let city = player("city", &["s integer 0 9"], "(10 - s)*(a + b)", &[]);
    let first = player("north", &["a binary 0 1"], "(s - 2.5 + 2*b)*a + abs(1e-9*a - 1e-9*b)", &[]);
    let folder = folder_led_by(city, &[first, player("south", &["b binary 0 1"], "(s - 2.5 + 2*a)*b", &[])]);
    assert_eq!(folder.run("solve game.json --pessimistic --json").exits(0).json()["score"], 14);
}
