use std::sync::Arc;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Heuristics;
use super::annealing::Annealing;
use super::saddle::Saddle;
use super::threads::HeuristicThreads;
use crate::equilibrium::core::{Context, Goal, Problem};
use crate::equilibrium::tests::{Alone, parse, seeds};
use crate::game::{Allowance, Game, Halt, Settings};
use crate::response::Responder;
use crate::testing::sample::{self, Shape};

/// What a few runs find with no tree and no dynamics; `None` if the game does not suit.
fn annealed(game: Game, seed: u64) -> Option<Vec<Vec<f64>>> {
    let (problem, halt) =
        (Problem::new(Arc::new(game), Settings { presolve: false, ..Settings::default() }).unwrap(), Halt::default());
    let (mut responder, mut link) = (Responder::new(problem.game.clone(), &problem.settings, halt.clone()), Alone);
    let mut context = Context::new(&problem, Goal::Equilibrium, &halt, (&mut responder, &mut link));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut annealing = Annealing::new(&mut context, &mut random).unwrap()?;
    for _ in 0..10 {
        annealing.run(u64::MAX, &mut context, &mut random).unwrap();
    }
    Some(context.explored.found.iter().map(|found| found.profile().to_vec()).collect())
}

#[test]
fn annealing_finds_an_equilibrium_of_each_small_game_that_has_one() {
    for (shape, seed) in seeds(30).flat_map(|seed| [(Shape::Uncoupled, seed), (Shape::Binary, seed)]) {
        let game = sample::game(shape, seed);
        let mut stable = sample::brute_force(&game);
        stable.retain(|judged| judged.is_equilibrium(Allowance::NONE));
        let found = annealed(game, seed).unwrap_or_default();
        assert_eq!(found.is_empty(), stable.is_empty(), "{shape:?}, seed {seed}");
        assert!(found.iter().all(|profile| stable.iter().any(|judged| judged.profile == *profile)));
    }
}

/// The best responses are `a = 3b − 10` and `b = 10 − 3a`, clamped, which spiral away from where they meet.
#[test]
fn annealing_finds_an_equilibrium_that_repels_the_dynamics() {
    let game = parse(
        r#"version = 1
        [[players]]
        name = "chaser"
        variables = [{ name = "a", type = "integer", lower = -20, upper = 20 }]
        minimize = "(a - (3*b - 10))^2"
        [[players]]
        name = "runner"
        variables = [{ name = "b", type = "integer", lower = -20, upper = 20 }]
        minimize = "(b - (10 - 3*a))^2""#,
    );
    assert_eq!(annealed(game, 0), Some(vec![vec![2.0, 4.0]]));
}

/// The game above with more for the runner, and with a third player who wants `c` to be `a + 1`.
fn chase_with_bystander(cost: &str, rows: &str) -> Game {
    parse(&format!(
        r#"version = 1
        [[players]]
        name = "watcher"
        variables = [{{ name = "c", type = "integer", lower = -30, upper = 30 }}]
        minimize = "abs(c - a - 1)"
        [[players]]
        name = "chaser"
        variables = [{{ name = "a", type = "integer", lower = -20, upper = 20 }}]
        minimize = "(a - (3*b - 10))^2"
        [[players]]
        name = "runner"
        variables = [{{ name = "b", type = "integer", lower = -20, upper = 20 }}]
        minimize = "(b - (10 - 3*a))^2 + {cost}"
        constraints = [{rows}]"#
    ))
}

#[test]
fn a_bystander_with_a_term_responds_to_what_the_annealing_finds() {
    assert_eq!(annealed(chase_with_bystander("0", ""), 0), Some(vec![vec![3.0, 2.0, 4.0]]));
}

#[test]
fn a_player_with_a_coupling_row_or_a_term_is_not_annealed_and_nor_are_those_who_depend_on_it() {
    for (cost, rows) in [("0", "'a + b <= 9'"), ("abs(b)", ""), ("b*c", "")] {
        assert_eq!(annealed(chase_with_bystander(cost, rows), 0), None, "{cost}, {rows}");
    }
}

#[test]
fn a_price_setter_is_recognized_beside_a_bystander_with_a_term() {
    let market = |user_cost: &str| {
        parse(&format!(
            r#"version = 1
            [[players]]
            name = "idler"
            variables = [{{ name = "idle", type = "continuous", upper = 2 }}]
            minimize = "exp(idle)"
            [[players]]
            name = "setter"
            variables = [{{ name = "price", type = "continuous", upper = 9 }}]
            maximize = "price*(x - 2)"
            [[players]]
            name = "user"
            variables = [{{ name = "x", type = "integer", upper = 5 }}]
            minimize = "price*x + {user_cost}""#
        ))
    };
    assert!(Saddle::detect(&market("exp(x)")).is_none());
    // The setter is content only at x = 2, and the user only if it is indifferent there.
    let settings = Settings { dynamics: false, ..Settings::default() };
    let (problem, halt) = (Problem::new(Arc::new(market("(-3)*x")), settings).unwrap(), Halt::default());
    let (mut responder, mut link) = (problem.responder(halt.clone()), Alone);
    let mut context = Context::new(&problem, Goal::Equilibrium, &halt, (&mut responder, &mut link));
    let (mut saddle, mut random) = (Saddle::detect(&problem.game).unwrap(), Xoshiro256PlusPlus::seed_from_u64(0));
    saddle.try_candidate(&mut context, &mut random, &mut 0).unwrap();
    assert_eq!(context.explored.found[0].profile(), [0.0, 3.0, 2.0]);
}

/// Each player wants to differ from the next, so the two alternating profiles are the equilibria.
#[test]
fn the_dynamics_settle_a_long_ring_before_the_root() {
    let player = |i: usize| {
        let (variable, next) = (format!("{{ name = 'x{i}', type = 'binary' }}"), (i + 1) % 400);
        format!("[[players]]\nname = 'p{i}'\nvariables = [{variable}]\nmaximize = 'x{i}*(1 - 2*x{next})'\n")
    };
    let game = parse(&format!("version = 1\n{}", (0..400).map(player).collect::<String>()));
    let solution = game.solve(&Settings { threads: Some(1), node_limit: Some(1), ..Settings::default() }).unwrap();
    assert!(solution.equilibria()[0].values().windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn racing_threads_hand_over_what_they_find() {
    for seed in seeds(10) {
        let game = sample::game(Shape::Uncoupled, seed);
        let mut stable = sample::brute_force(&game);
        stable.retain(|judged| judged.is_equilibrium(Allowance::NONE));
        if stable.is_empty() {
            continue;
        }
        let (problem, halt) = (
            Arc::new(Problem::new(Arc::new(game), Settings { presolve: false, ..Settings::default() }).unwrap()),
            Halt::default(),
        );
        let (mut responder, mut link) = (Responder::new(problem.game.clone(), &problem.settings, halt.clone()), Alone);
        let mut context = Context::new(&problem, Goal::Equilibrium, &halt, (&mut responder, &mut link));
        let race = HeuristicThreads::start(2, &problem, Heuristics::run_on_thread, &context);
        while !race.has_winner() {
            std::thread::yield_now();
        }
        race.finish(&mut context);
        assert!(stable.iter().any(|judged| judged.profile == context.explored.found[0].profile()), "seed {seed}");
    }
}
