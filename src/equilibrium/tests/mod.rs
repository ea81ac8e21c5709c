//! Whole searches, held against brute force and arithmetic.

mod brute_force;
mod certified;
mod continuous;
mod disguised;
mod faults;
mod hints;
mod learning;
mod planted;
mod rewritten;
mod structures;
mod subgames;
mod survival;

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Link, Problem};
use crate::formats::{self, Format};
use crate::game::{Branching, Game, Method, PaperCuts, Question, SearchStrategy, Settings};
use crate::parallel::{self, Conclusion, Control};

/// The link of a worker that has no master.
pub(super) struct Alone;

impl Link for Alone {}

/// The seeds of a property test. `NASHCUT_TEST_SCALE` multiplies their number, for a long run.
pub(super) fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("NASHCUT_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

pub(super) fn parse(toml: &str) -> Game {
    formats::read_from(&mut toml.as_bytes(), Path::new("game.toml"), Format::Native).unwrap()
}

pub(super) fn solve(game: &Game, settings: &Settings) -> Conclusion {
    let problem = Arc::new(Problem::new(Arc::new(game.clone()), settings.clone()).unwrap());
    parallel::search_whole(problem, Control::new(Instant::now(), Arc::default()), Box::new(parallel::run)).unwrap()
}

const STRATEGIES: [SearchStrategy; 9] = [
    SearchStrategy::Items,
    SearchStrategy::Tables,
    SearchStrategy::BranchAndCut,
    SearchStrategy::Learning,
    SearchStrategy::TotalsWithLp,
    SearchStrategy::TotalsBisection,
    SearchStrategy::Steered,
    SearchStrategy::FirstOrder,
    SearchStrategy::Bisection,
];

/// Every switch at random, among the settings that are valid for the game.
fn random_settings(game: &Game, question: Question, seed: u64) -> Settings {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
    let mut settings = Settings {
        question,
        seed,
        threads: Some(1),
        lease_nodes: random.random_bool(0.3).then_some(1),
        heuristics: random.random_bool(0.3),
        dynamics: random.random_bool(0.9),
        annealing: random.random(),
        saddle_candidates: random.random(),
        presolve: random.random_bool(0.7),
        learning: random.random_bool(0.8),
        propagation: random.random_bool(0.7),
        move_branching: random.random(),
        curved_moves: random.random_bool(0.8),
        intersection_cuts: random.random_bool(0.8),
        dense_lp: random.random_bool(0.8),
        item_search: random.random_bool(0.7),
        dominance_search: random.random(),
        aggregates: random.random_bool(0.8),
        ..Settings::default()
    };
    let mut switches = Xoshiro256PlusPlus::seed_from_u64(seed);
    for switch in [
        &mut settings.large_items,
        &mut settings.wide_blocks,
        &mut settings.strong_branching,
        &mut settings.hull_cuts,
        &mut settings.rlt_cuts,
        &mut settings.rounding_cuts,
        &mut settings.probing,
        &mut settings.load_columns,
        &mut settings.circuit_moves,
        &mut settings.regret_ladder,
        &mut settings.convex_bounds,
    ] {
        *switch = switches.random_bool(0.8);
    }
    settings.strategy = STRATEGIES.choose(&mut switches).copied().filter(|_| switches.random_bool(0.4));
    settings.first_turn = *[1, 30, 1_000, settings.first_turn].choose(&mut switches).unwrap();
    if random.random_bool(0.3) {
        let cuts = [
            PaperCuts::Auto,
            PaperCuts::BestResponse,
            PaperCuts::Aggregated,
            PaperCuts::NoGood,
            PaperCuts::Intersection,
        ];
        settings.method = Method::Paper;
        settings.paper_cuts = *cuts.choose(&mut random).unwrap();
        settings.paper_cut_first = random.random();
        settings.paper_branching =
            *[Branching::MostFractional, Branching::FirstFractional, Branching::Random].choose(&mut random).unwrap();
        if Problem::new(Arc::new(game.clone()), settings.clone()).is_err() {
            settings.paper_cuts = PaperCuts::Auto;
        }
    }
    settings
}
