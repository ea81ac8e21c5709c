//! A sweep answers each row as a solve does.

use nashcut::{Format, Game, Question, Settings, Status, Sweep};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::json;

use crate::common::Folder;
use crate::tolerances::player;

/// Three players with terms and rows. With `is_coupled`, the game cannot be compiled.
fn game(random: &mut impl Rng, is_coupled: bool) -> Game {
    let stated = |i: usize| {
        let [a, b, c] = [(); 3].map(|()| random.random_range(-2..=2));
        let (next, last) = ((i + 1) % 3, (i + 2) % 3);
        let payoff = format!(
            "(s + ({a})*x{next} - t*y{last})*x{i} + ({b})*y{i}*x{last} - x{i}^2/2 + ({c})*t*y{i}/(1 + x{i} + x{next})"
        );
        player(
            &format!("p{i}"),
            &[&format!("x{i} integer 0 2"), &format!("y{i} binary 0 1")],
            &payoff,
            &[&format!("x{i} + y{i} <= 2")],
        )
    };
    let (players, shared): (Vec<_>, &[&str]) =
        ((0..3).map(stated).collect(), if is_coupled { &["x0 + x1 <= 3"] } else { &[] });
    let text = json!({"version": 1, "players": players, "definitions": {"s": 1, "t": 1, "u": "s*x0"}, "shared_constraints": shared});
    Game::read_from(text.to_string().as_bytes(), "game.json", Format::Native).unwrap()
}

#[test]
fn each_row_has_the_answer_of_its_own_solve() {
    for seed in 0..24 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (game, mut settings) = (game(&mut random, seed % 8 == 7), Settings::default());
        settings.question = [Question::All, Question::Best, Question::Worst][seed as usize % 3];
        // Whole values make ties, and some others make gains at the edge of the tolerance.
        let mut value = || {
            f64::from(random.random_range(-2..=3)) + [0.0, 0.0, 0.1, 0.37, 3e-7, 3e-6][random.random_range(..6_usize)]
        };
        let values: Vec<f64> = (0..24).map(|_| value()).collect();
        let answers = Sweep::new(game.clone(), settings.clone(), ["s", "t"]).solve(values.clone()).unwrap();
        for (row, pair) in values.chunks(2).enumerate() {
            settings.define = vec![format!("s={}", pair[0]), format!("t={}", pair[1])];
            let (solved, swept) = (game.solve(&settings).unwrap(), answers.solution(row).unwrap());
            assert_eq!(
                (answers.status(row), answers.count(row)),
                (solved.status(), solved.equilibria().len()),
                "seed {seed}, row {row}"
            );
            assert!(swept.is_complete() && swept.status() == solved.status());
            for (figures, (solved, swept)) in answers
                .figures(row)
                .chunks(answers.columns().len())
                .zip(solved.equilibria().iter().zip(swept.equilibria()))
            {
                let expected =
                    [swept.values(), swept.definitions(), &[solved.welfare()], swept.objectives(), swept.regrets()]
                        .concat();
                assert!(
                    figures.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9),
                    "seed {seed}, row {row}: {figures:?} {expected:?}"
                );
            }
        }
    }
}

#[test]
fn a_bad_row_costs_no_other() {
    let text = std::fs::read_to_string("examples/entry.toml").unwrap().replace("edge - 1", "1/edge - 1");
    let game = Game::read_from(text.replace("\"0\"", "\"1\"").as_bytes(), "game.toml", Format::Native).unwrap();
    let answers =
        Sweep::new(game.clone(), Settings::default(), ["edge"]).solve(vec![2.0, 0.0, f64::NAN, -2.0]).unwrap();
    assert_eq!([0, 1, 2, 3].map(|row| answers.status(row) == Status::Equilibrium), [true, false, false, true]);
    assert!(answers.error(1).unwrap().contains("division by zero") && answers.error(2).unwrap().contains("`edge`"));
    let refusal = Sweep::new(game, Settings::default(), ["egde"]).solve(vec![1.0]).err().unwrap();
    assert!(refusal.to_string().contains("did you mean `edge`?"));
}

#[test]
fn the_command_reads_tables_as_they_are_saved() {
    let folder = Folder::new();
    let sweep = |table: &str| {
        folder.write("draws.csv", table);
        folder.run("sweep examples/entry.toml draws.csv --all")
    };
    let clean = sweep("demand,edge\n0.5,0\n2.5,0.25\n").exits(0).stdout;
    assert_eq!(clean.lines().count(), 4);
    for table in
        ["\u{feff}demand, edge\r\n5e-1, 0\r\n2.5, .25\r\n\r\n", "\"\",\"edge\",\"demand\"\n\"1\",0,0.5\n\"2\",0.25,2.5"]
    {
        assert_eq!(sweep(table).exits(0).stdout, clean);
    }
    sweep("demand,edge\n0.5,NA\n4,0\n")
        .exits(3)
        .prints("0,unknown,false,the value of `edge`")
        .prints("1,equilibrium,true,");
    sweep("demand;edge\n0,5;0\n").exits(2).complains("parted by commas");
    sweep("demand,edge\n1,2\n3\n").exits(2).complains("draws.csv:3");
    sweep("id,demand\n1,2\n").exits(2).complains("no definition `id`");
}

#[test]
fn a_row_of_parameters_and_a_huge_transfer_are_not_lost() {
    let read = |players: [serde_json::Value; 2], shared: &[&str]| {
        let text = json!({"version": 1, "players": players, "definitions": {"t": 1}, "shared_constraints": shared});
        Game::read_from(text.to_string().as_bytes(), "game.json", Format::Native).unwrap()
    };
    let pair = |transfer: &str| {
        [
            player("a", &["x binary 0 1"], &format!("x*y + {transfer}"), &[]),
            player("b", &["y binary 0 1"], &format!("2*x*y - {transfer}"), &[]),
        ]
    };
    let answers = Sweep::new(read(pair("0"), &["t <= 3"]), Settings::default(), ["t"]).solve(vec![1.0, 5.0]).unwrap();
    assert_eq!([answers.status(0), answers.status(1)], [Status::Equilibrium, Status::Infeasible]);
    let mut settings = Settings::default();
    settings.question = Question::Best;
    let answers = Sweep::new(read(pair("1e17*t"), &[]), settings, ["t"]).solve(vec![1.0, 5.0]).unwrap();
    assert_eq!(answers.figures(1)[..4], [1.0, 1.0, 5.0, 3.0]);
}
