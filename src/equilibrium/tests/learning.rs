//! Games that are large enough to learn in, against the search that does not learn.

use rand::seq::index;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{parse, seeds};
use crate::game::{Game, Question, SearchStrategy, Settings};

/// Each choice is swayed by four of the rivals'. The planted profile is an equilibrium, and some players have a budget.
fn influence(players: usize, choices: usize, seed: u64) -> (Game, Vec<f64>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let planted: Vec<i32> = (0..players * choices).map(|_| random.random_range(0..=1)).collect();
    let mut text = "version = 1\n".to_owned();
    for own in (0..players).map(|player| player * choices..(player + 1) * choices) {
        let mut term = |j: usize| {
            let others = index::sample(&mut random, planted.len(), 4).into_iter().filter(|other| !own.contains(other));
            let sways: Vec<(usize, i32)> =
                others.collect::<Vec<_>>().into_iter().map(|it| (it, random.random_range(-20..=20))).collect();
            let swayed: i32 = sways.iter().map(|&(other, weight)| weight * planted[other]).sum();
            let bias = (2 * planted[j] - 1) * random.random_range(0..12) - swayed;
            let sways: Vec<String> = sways.iter().map(|(other, weight)| format!(" + ({weight})*x{other}")).collect();
            format!("x{j}*({bias}{})", sways.concat())
        };
        let terms: Vec<String> = own.clone().map(&mut term).collect();
        let variables: Vec<String> = own.clone().map(|j| format!("{{ name = 'x{j}', type = 'binary' }}")).collect();
        text += &format!("[[players]]\nname = 'p{}'\nvariables = [{}]\n", own.start, variables.join(", "));
        text += &format!("maximize = '{}'\n", terms.join(" + "));
        if choices > 1 && own.start == 0 {
            let sum: Vec<String> = own.clone().map(|j| format!("x{j}")).collect();
            text += &format!("constraints = ['{} <= {}']\n", sum.join(" + "), planted[own].iter().sum::<i32>());
        }
    }
    (parse(&text), planted.into_iter().map(f64::from).collect())
}

fn equilibria(game: &Game, settings: Settings) -> (Vec<Vec<f64>>, u64) {
    let solution =
        game.solve(&Settings { heuristics: false, strategy: Some(SearchStrategy::Learning), ..settings }).unwrap();
    assert_eq!(solution.stop_reason(), None);
    (solution.equilibria().iter().map(|found| found.values().to_vec()).collect(), solution.stats().nodes())
}

#[test]
fn learning_lists_the_same_equilibria_in_fewer_nodes_with_any_number_of_workers() {
    let mut nodes = (0, 0);
    for seed in seeds(12) {
        let (game, planted) = if seed % 2 == 0 { influence(60, 1, seed) } else { influence(12, 5, seed) };
        let listing = Settings { question: Question::All, threads: Some(1), ..Settings::default() };
        let (plain, learned) =
            (equilibria(&game, Settings { learning: false, ..listing.clone() }), equilibria(&game, listing.clone()));
        assert!(plain.0.contains(&planted), "seed {seed}");
        assert_eq!(learned.0, plain.0, "seed {seed}");
        let lease_nodes = (seed % 4 < 2).then_some(2);
        let shared = equilibria(&game, Settings { threads: Some(3), eager_workers: true, lease_nodes, ..listing });
        assert_eq!(shared.0, plain.0, "seed {seed}");
        nodes = (nodes.0 + plain.1, nodes.1 + learned.1);
    }
    assert!(2 * nodes.1 < nodes.0, "{nodes:?}");
}

#[test]
fn learning_finds_the_best_of_the_listed_equilibria() {
    for seed in seeds(8) {
        let (game, _) = influence(50, 1, seed);
        let asking = |question| Settings {
            question,
            threads: Some(1 + seed as usize % 2),
            heuristics: false,
            strategy: Some(SearchStrategy::Learning),
            ..Settings::default()
        };
        let welfare = |settings: Settings| game.solve(&settings).unwrap().equilibria()[0].welfare();
        assert_eq!(
            welfare(asking(Question::Best)),
            welfare(Settings { learning: false, ..asking(Question::All) }),
            "seed {seed}"
        );
    }
}
