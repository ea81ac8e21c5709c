use std::sync::Arc;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Heuristics;
use super::annealing::Annealing;
use super::race::Race;
use crate::game::{Allowance, Game, Halt, Settings};
use crate::response::Responder;
use crate::search::core::{Context, Goal, Problem};
use crate::search::tests::{Alone, parse, seeds};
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

#[test]
fn a_game_with_coupling_rows_is_not_annealed() {
    let mut games = (0..).map(|seed| sample::game(Shape::Coupled, seed));
    assert_eq!(annealed(games.find(Game::is_coupled).unwrap(), 0), None);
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
        let race = Race::start(2, &problem, Heuristics::race, &context);
        while !race.has_winner() {
            std::thread::yield_now();
        }
        race.finish(&mut context);
        assert!(stable.iter().any(|judged| judged.profile == context.explored.found[0].profile()), "seed {seed}");
    }
}
