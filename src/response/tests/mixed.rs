use std::sync::atomic::AtomicU64;

use super::*;
use crate::game::{Allowance, Trouble};
use crate::generate::{Family, Recipe};
use crate::response::mixed::{self, MixedBreach, Stop, Support};
use crate::response::play;

fn solve(game: &Game, settings: &Settings, worker: usize, halt: Halt) -> Result<Vec<Support>, Stop> {
    let found = mixed::solve(&Arc::new(game.clone()), settings, worker, &AtomicU64::new(0), halt).0?;
    Ok(found.supports().to_vec())
}

/// The seed also picks the worker.
fn supports(game: &Game, settings: &Settings, seed: u64) -> Vec<Support> {
    solve(game, settings, seed as usize % 5, Halt::default()).unwrap_or_else(|stop| panic!("seed {seed}: {stop:?}"))
}

/// The player's expected cost, summed over every pair of strategies.
fn expected_cost(game: &Game, player: usize, supports: &[Support]) -> f64 {
    let mut profile = vec![0.0; game.variables().len()];
    let draws = supports[0].iter().flat_map(|first| supports[1].iter().map(move |second| [first, second]));
    let costs = draws.map(|draw| {
        game.players()
            .iter()
            .zip(draw)
            .for_each(|(player, (_, strategy))| play(&player.variables, strategy, &mut profile));
        draw[0].0 * draw[1].0 * game.players()[player].cost.value(&profile)
    });
    costs.sum()
}

fn assert_is_equilibrium(game: &Game, supports: &[Support], epsilon: f64, seed: u64) {
    for (index, player) in game.players().iter().enumerate() {
        let cost = expected_cost(game, index, supports);
        assert!(
            (mixed::expected(game, supports, game.figures()).unwrap()[index].float() - cost).abs() < 1e-9,
            "seed {seed}"
        );
        for point in grid(game, index, &vec![0.0; game.variables().len()], 4) {
            let mut deviated = supports.to_vec();
            deviated[index] = vec![(1.0, player.variables.iter().map(|variable| point[variable.index()]).collect())];
            let is_feasible = player.rows.iter().all(|&row| game.holds(game.row(row), &point));
            assert!(!is_feasible || expected_cost(game, index, &deviated) >= cost - epsilon - 1e-6, "seed {seed}");
        }
    }
}

/// The players' interests are opposed, so that few of these games have a pure equilibrium.
fn opposed_game(sketch: &mut Sketch, continuous: bool, size: i32) -> Game {
    let own =
        [0, 1].map(|owner| [0, 1, 2].map(|j| sketch.variable(owner, !continuous || j > 0, 0.0, [2.0, 1.0, 1.0][j])));
    let clash = sketch.terms(pairs(&own[0], &own[1]), 0.9, 3 * size);
    for (owner, sign) in [(0, 1.0), (1, -1.0)] {
        let mut terms = sketch.terms([singles(&own.concat()), pairs(&own.concat(), &own.concat())].concat(), 0.4, size);
        terms.extend(clash.iter().map(|(value, factors)| (sign * value, factors.clone())));
        sketch.cost(owner, &terms, 1.0);
        let row = sketch.terms(singles(&own[owner]), 0.9, 3);
        sketch.row(owner, &row, Relation::AtMost, 3.0, 1.0);
    }
    sketch.game()
}

#[test]
fn no_pure_strategy_beats_a_mixed_equilibrium() {
    let mut proper = 0;
    for mut sketch in seeds(120) {
        let (seed, size, epsilon) = (sketch.seed, sketch.pick(&[1, 1, 9]), sketch.pick(&[0.0, 0.0, 0.5]));
        let game = opposed_game(&mut sketch, seed % 3 == 0, size);
        let found =
            supports(&game, &Settings { epsilon, seed, heuristics: seed % 2 == 0, ..Settings::default() }, seed);
        assert_is_equilibrium(&game, &found, epsilon, seed);
        proper += usize::from(found.iter().any(|support| support.len() > 1));
    }
    assert!(proper >= 20, "{proper}");
}

/// The player guards one of the sites and the rival attacks one. Only uniform play leaves nothing to exploit.
fn hide_and_seek(sites: usize) -> Sketch {
    let mut sketch = Sketch::new(0);
    let own = [0, 1].map(|owner| (0..sites).map(|_| sketch.variable(owner, true, 0.0, 1.0)).collect::<Vec<_>>());
    let meetings: Vec<Term> = (0..sites).map(|site| (1.0, vec![own[0][site], own[1][site]])).collect();
    for (owner, sign) in [(0, -1.0), (1, 1.0)] {
        sketch.cost(owner, &meetings, sign);
        sketch.row(
            owner,
            &own[owner].iter().map(|&j| (1.0, vec![j])).collect::<Vec<Term>>(),
            Relation::Equal,
            1.0,
            1.0,
        );
    }
    sketch
}

#[test]
fn hide_and_seek_is_played_uniformly_however_many_ties_it_has() {
    for sites in [2, 5, 30] {
        for support in supports(&hide_and_seek(sites).game(), &Settings::default(), 0) {
            assert_eq!(support.len(), sites);
            assert!(support.iter().all(|(chance, _)| (chance * sites as f64 - 1.0).abs() < 1e-9));
        }
    }
}

/// One-bit players, each swayed by a few others. Each cost is returned too, as terms.
fn swayed_game(sketch: &mut Sketch, players: usize, degree: usize) -> (Game, Vec<Vec<Term>>) {
    for index in 2..players {
        sketch.draft.add_player(&format!("rival{index}")).unwrap();
    }
    let bits: Vec<usize> = (0..players).map(|owner| sketch.variable(owner, true, 0.0, 1.0)).collect();
    let costs = (0..players).map(|owner| {
        let mut terms = vec![(sketch.whole(-1, 1), vec![bits[owner]])];
        for _ in 0..degree {
            let rival = (owner + sketch.whole(1, players as i32 - 1) as usize) % players;
            let weight = sketch.whole(-4, 4);
            terms.extend([(2.0 * weight, vec![bits[owner], bits[rival]]), (-weight, vec![bits[owner]])]);
        }
        sketch.cost(owner, &terms, 1.0);
        terms
    });
    let costs = costs.collect();
    (sketch.game(), costs)
}

#[test]
fn no_player_on_a_graph_gains_by_another_bit() {
    let mut proper = 0;
    for mut sketch in seeds(60) {
        let (seed, (players, degree)) = (sketch.seed, sketch.pick(&[(5, 3), (30, 3), (150, 1)]));
        let (game, costs) = swayed_game(&mut sketch, players, degree);
        let found = supports(&game, &Settings { seed, ..Settings::default() }, seed);
        let means: Vec<f64> = found.iter().map(|it| it.iter().map(|(chance, bit)| chance * bit[0]).sum()).collect();
        for (owner, terms) in costs.iter().enumerate() {
            let cost = |bit: f64| value(terms, &[&means[..owner], &[bit], &means[owner + 1..]].concat());
            assert!(found[owner].iter().all(|(_, bit)| cost(bit[0]) <= cost(1.0 - bit[0]) + 1e-6), "seed {seed}");
        }
        proper += usize::from(found.iter().any(|support| support.len() > 1));
    }
    assert!(proper >= 15, "{proper}");
}

#[test]
fn weighted_hide_and_seek_has_the_probabilities_that_make_all_sites_equal() {
    // A meeting at a site is worth its number to the guard, and costs the attacker one of three other amounts. Each
    // is indifferent only if the other's probabilities are inversely proportional to those.
    const SITES: usize = 45;
    let stakes = |owner: usize, site: usize| if owner == 0 { 1 + site } else { 2 + site % 3 } as f64;
    let mut sketch = Sketch::new(0);
    let own = [0, 1].map(|owner| (0..SITES).map(|_| sketch.variable(owner, true, 0.0, 1.0)).collect::<Vec<_>>());
    for (owner, sign) in [(0, -1.0), (1, 1.0)] {
        let meetings: Vec<Term> = (0..SITES).map(|j| (stakes(owner, j), vec![own[0][j], own[1][j]])).collect();
        sketch.cost(owner, &meetings, sign);
        let all: Vec<Term> = own[owner].iter().map(|&j| (1.0, vec![j])).collect();
        sketch.row(owner, &all, Relation::Equal, 1.0, 1.0);
    }
    let game = sketch.game();
    for seed in 0..3 {
        let means = mixed::means(&game, &supports(&game, &Settings::default(), seed));
        for (owner, site) in [0, 1].into_iter().flat_map(|owner| (0..SITES).map(move |site| (owner, site))) {
            let total: f64 = (0..SITES).map(|j| stakes(1 - owner, j).recip()).sum();
            assert!((means[own[owner][site]] * stakes(1 - owner, site) * total - 1.0).abs() < 1e-9, "seed {seed}");
        }
    }
}

#[test]
fn a_worker_with_large_supports_repeats_exactly() {
    let game = Recipe::plain(Family::CriticalNode, 2, 60).generate().unwrap();
    let found = supports(&game, &Settings::default(), 0);
    assert!(found.iter().all(|support| support.len() > 5));
    assert_eq!(found, supports(&game, &Settings::default(), 0));
}

#[test]
fn limits_and_infeasibility_give_no_equilibrium() {
    let (mut sketch, halt) = (hide_and_seek(5), Halt::default());
    let limited = Settings { node_limit: Some(1), ..Settings::default() };
    assert_eq!(solve(&sketch.game(), &limited, 0, halt.clone()), Err(Stop::NodeLimit));
    halt.raise();
    assert_eq!(solve(&sketch.game(), &Settings::default(), 0, halt), Err(Stop::Failed(Trouble::Halted)));
    sketch.row(1, &[(1.0, vec![5]), (1.0, vec![6])], Relation::AtLeast, 2.0, 1.0);
    for worker in [0, 1] {
        assert_eq!(solve(&sketch.game(), &Settings::default(), worker, Halt::default()), Err(Stop::Infeasible));
    }
}

#[test]
fn a_coupling_row_is_named_in_the_refusal() {
    let mut sketch = hide_and_seek(2);
    assert_eq!(mixed::coupling(&sketch.game()), None);
    sketch.row(0, &[(1.0, vec![0]), (1.0, vec![3])], Relation::AtMost, 1.0, 1.0);
    assert!(mixed::coupling(&sketch.game()).unwrap().contains("player \"player\" has `x4`"));
}

#[test]
fn wrong_supports_are_refuted() {
    let mut responder = responder(&hide_and_seek(2).game());
    let mut audit = |first: f64, second: f64, strategy: [f64; 2]| {
        let even = vec![(0.5, vec![1.0, 0.0]), (0.5, vec![0.0, 1.0])];
        responder
            .audit_mixed(&[vec![(first, vec![1.0, 0.0]), (second, strategy.to_vec())], even], Allowance::NONE)
            .unwrap()
    };
    let uneven = audit(0.75, 0.25, [0.0, 1.0]).unwrap();
    assert_eq!((uneven[0].is_content, uneven[1].is_content, uneven[1].best.regret), (true, false, 0.5));
    assert_eq!(audit(0.5, 0.6, [0.0, 1.0]), Err(MixedBreach::Probabilities(PlayerId::new(0))));
    assert_eq!(audit(1.5, -0.5, [0.0, 1.0]), Err(MixedBreach::Probabilities(PlayerId::new(0))));
    assert!(matches!(audit(0.5, 0.5, [1.0, 1.0]), Err(MixedBreach::Strategy(..))));
}
