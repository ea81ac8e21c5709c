use super::*;
use crate::game::Relation::{AtLeast, AtMost, Equal};
use crate::game::Trouble;
use crate::response::oracle_names;

const SCALES: [f64; 5] = [1.0, 1.0, 1e-6, 0.37, 1e9];

/// Asks one responder several times, so that what it keeps between calls is tested too.
fn assert_matches_brute_force(sketch: &mut Sketch) {
    let (game, seed) = (sketch.game(), sketch.seed);
    let mut responder = responder(&game);
    for round in 0..3 {
        let mut profile = sketch.profile(&game);
        if round == 2 {
            game.players()[1].variables.iter().for_each(|rival| profile[rival.index()] *= 0.75);
        }
        let points = grid(&game, 0, &profile, 0);
        let plausible = points
            .iter()
            .filter(|point| game.rows().iter().all(|row| row.violation(point) < if row.whole { 0.1 } else { 1e4 }));
        let least = plausible.filter_map(|point| Some((exact_cost(&game, point)?, point))).min_by(|a, b| a.0.cmp(&b.0));
        let found = best_profile(&mut responder, &game, &profile, seed).map(|best| exact_cost(&game, &best).unwrap());
        assert_eq!(found.is_some(), least.is_some(), "seed {seed}");
        if let Some((found, (least, optimum))) = found.zip(least) {
            assert!(
                (&found - &least).float() <= game.players()[0].regret_tolerance / 8.0,
                "seed {seed}: {found} > {least}"
            );
            assert_eq!(best_profile(&mut responder, &game, optimum, seed).as_ref(), Some(optimum), "seed {seed}");
            let quick = responder.improve(PlayerId::new(0), optimum).unwrap().unwrap();
            assert_eq!(quick.strategy, optimum[..quick.strategy.len()], "seed {seed}");
        }
    }
}

/// The player's variables and two of its rival's.
fn variables(sketch: &mut Sketch, count: i32, ranges: &[(f64, f64)]) -> (Vec<usize>, Vec<usize>) {
    let own = (0..sketch.whole(1, count) as usize).map(|_| sketch.pick(ranges)).collect::<Vec<_>>();
    let own = own.into_iter().map(|(lower, upper)| sketch.variable(0, true, lower, upper)).collect();
    (own, (0..2).map(|_| sketch.variable(1, true, 0.0, 2.0)).collect())
}

fn add_rows(sketch: &mut Sketch, most: i32, monomials: &[Vec<usize>], chance: f64) {
    for _ in 0..sketch.whole(0, most) as usize {
        let terms = sketch.terms(monomials.to_vec(), chance, 6);
        let (relation, scale) = (sketch.pick(&[AtMost, AtMost, AtMost, AtLeast, Equal]), sketch.pick(&SCALES));
        let side = sketch.whole(-2, 8) * if relation == AtLeast { -1.0 } else { 1.0 };
        sketch.row(0, &terms, relation, side, scale);
    }
}

fn set_cost(sketch: &mut Sketch, monomials: &[Vec<Vec<usize>>]) {
    let (size, scale) = (sketch.pick(&[2, 20, 1_000_000]), sketch.pick(&SCALES));
    let terms = sketch.terms(monomials.concat(), 0.8, size);
    sketch.cost(0, &terms, scale);
}

#[test]
fn knapsacks_with_any_signs_and_shared_items_match_brute_force() {
    for mut sketch in seeds(40) {
        let (own, rivals) = variables(&mut sketch, 7, &[(0.0, 1.0), (0.0, 1.0), (0.0, 1.0), (-2.0, 3.0)]);
        set_cost(&mut sketch, &[singles(&own), pairs(&own, &rivals)]);
        let (weights, side) = (sketch.terms(singles(&own), 0.95, 30), sketch.whole(-20, 40));
        let (relation, scale) = (sketch.pick(&[AtMost, AtLeast]), sketch.pick(&SCALES));
        sketch.row(0, &weights, relation, side, scale);
        add_rows(&mut sketch, 2, &singles(&[own[0], rivals[0]]), 1.0);
        assert_matches_brute_force(&mut sketch);
    }
}

#[test]
fn large_correlated_knapsacks_match_the_table_over_capacities() {
    for mut sketch in seeds(8) {
        let (spread, capacity) = (sketch.pick(&[0, 5, 100]), sketch.whole(100, 2000));
        let (mut profits, mut weights, mut table) = (Vec::new(), Vec::new(), vec![0.0_f64; capacity as usize + 1]);
        for _ in 0..60 {
            let (item, weight) = (sketch.variable(0, true, 0.0, 1.0), sketch.whole(1, 100));
            let profit = weight + 10.0 + sketch.whole(-spread, spread);
            profits.push((-profit, vec![item]));
            weights.push((weight, vec![item]));
            for room in (weight as usize..table.len()).rev() {
                table[room] = table[room].max(table[room - weight as usize] + profit);
            }
        }
        sketch.variable(1, true, 0.0, 1.0);
        sketch.cost(0, &profits, 1.0);
        sketch.row(0, &weights, AtMost, capacity, 1.0);
        let game = sketch.game();
        let best = best_profile(&mut responder(&game), &game, &[0.0; 61], sketch.seed).unwrap();
        assert_eq!(oracle_names(&game)[0], "knapsack");
        assert_eq!(-value(&profits, &best), table[capacity as usize], "seed {}", sketch.seed);
    }
}

#[test]
fn linear_players_match_brute_force() {
    for mut sketch in seeds(40) {
        let (own, rivals) = variables(&mut sketch, 5, &[(0.0, 1.0), (0.0, 3.0), (-2.0, 2.0)]);
        set_cost(&mut sketch, &[singles(&own), pairs(&own, &rivals)]);
        add_rows(&mut sketch, 4, &[singles(&own), singles(&rivals)].concat(), 0.7);
        assert_matches_brute_force(&mut sketch);
    }
}

#[test]
fn quadratic_players_match_brute_force() {
    for mut sketch in seeds(40) {
        let (own, rivals) = variables(&mut sketch, 4, &[(0.0, 1.0), (-3.0, 3.0), (-2.0, 2.0)]);
        let mut terms = sketch.terms([singles(&own), pairs(&own, &own), pairs(&own, &rivals)].concat(), 0.8, 9);
        let (curvature, scale) = (sketch.pick(&[0.0, 5.0, 12.0]), sketch.pick(&SCALES));
        terms.extend(own.iter().map(|&j| (curvature, vec![j, j])));
        sketch.cost(0, &terms, scale);
        add_rows(&mut sketch, 3, &[singles(&own), singles(&rivals)].concat(), 0.7);
        assert_matches_brute_force(&mut sketch);
    }
}

#[test]
fn players_with_products_in_their_rows_match_brute_force() {
    for mut sketch in seeds(40) {
        let (own, rivals) = variables(&mut sketch, 4, &[(0.0, 1.0), (-3.0, 3.0), (0.0, 4.0)]);
        let curved = if sketch.seed % 2 == 0 { pairs(&own, &own) } else { Vec::new() };
        set_cost(&mut sketch, &[singles(&own), curved, pairs(&own, &rivals)]);
        let all = if sketch.seed % 3 == 0 { rivals } else { [own.clone(), rivals].concat() };
        add_rows(&mut sketch, 3, &[singles(&own), pairs(&own, &all), pairs(&all, &all)].concat(), 0.3);
        assert_matches_brute_force(&mut sketch);
    }
}

#[test]
fn linear_and_convex_flows_behind_a_switch_match_brute_force() {
    let mut flows = 0;
    for mut sketch in seeds(12) {
        let ends = [(0, 1), (1, 2), (0, 2), (2, 0), (1, 3), (2, 3)];
        let arcs: Vec<usize> = ends.iter().map(|_| sketch.variable(0, true, 0.0, 2.0)).collect();
        let (on, rival) = (sketch.variable(0, true, 0.0, 1.0), sketch.variable(1, true, 0.0, 2.0));
        let demand = sketch.whole(1, 3);
        for (node, supply) in [demand, 0.0, 0.0, -demand].into_iter().enumerate() {
            let signs = ends.iter().map(|&(tail, head)| f64::from(tail == node) - f64::from(head == node));
            let terms: Vec<Term> = signs.zip(singles(&arcs)).chain([(-supply, vec![on])]).collect();
            let relation = sketch.pick(&[Equal, Equal, Equal, AtMost]);
            sketch.row(0, &terms, relation, 0.0, 1.0);
        }
        arcs.iter().for_each(|&arc| sketch.row(0, &[(1.0, vec![arc]), (-2.0, vec![on])], AtMost, 0.0, 1.0));
        sketch.row(0, &[(1.0, vec![arcs[2]]), (1.0, vec![rival])], AtMost, 2.0, 1.0);
        if sketch.seed % 2 == 0 {
            set_cost(&mut sketch, &[singles(&arcs), pairs(&arcs, &[rival])]);
        } else {
            let mut terms = sketch.terms([singles(&arcs), pairs(&arcs, &[rival])].concat(), 0.8, 9);
            terms.extend(arcs.iter().map(|&arc| (sketch.whole(0, 4), vec![arc, arc])));
            sketch.cost(0, &terms, 1.0);
        }
        flows += usize::from(oracle_names(&sketch.game())[0] == "minimum-cost flow");
        assert_matches_brute_force(&mut sketch);
    }
    assert!(flows >= 12);
}

#[test]
fn gains_and_rows_below_the_last_digit_of_a_float_are_decided_exactly() {
    for mut sketch in seeds(40) {
        let (own, rivals) = variables(&mut sketch, 4, &[(0.0, 1.0), (0.0, 1.0), (-1.0, 2.0)]);
        let curved = if sketch.seed % 2 == 0 { pairs(&own, &own) } else { Vec::new() };
        let monomials = [singles(&own), curved, pairs(&own, &rivals)].concat();
        let huge = sketch.pick(&[1e9, 1e13, 1e18]);
        let mut mixture = |monomials: Vec<Vec<usize>>, unit: f64| {
            let large =
                sketch.terms(monomials.clone(), 0.6, 1).into_iter().map(|(value, factors)| (huge * value, factors));
            let small = sketch.terms(monomials, 0.8, 4).into_iter().map(|(value, factors)| (unit * value, factors));
            large.chain(small).collect::<Vec<Term>>()
        };
        let (cost, row) = (mixture(monomials, 0.000125), mixture([singles(&own), singles(&rivals)].concat(), 1.0));
        sketch.cost(0, &cost, 1.0);
        let side = sketch.pick(&[0.0, 2.0, huge]);
        sketch.row(0, &row, AtMost, side, 1.0);
        add_rows(&mut sketch, 1, &singles(&own), 0.8);
        assert_matches_brute_force(&mut sketch);
    }
}

/// Random equations in binary variables, with the deviation from each to be minimized: weak bounds make the
/// tree huge. Sides of a planted solution make the optimum zero.
fn market_split(count: usize, rows: usize) -> (Game, Vec<f64>) {
    let mut sketch = Sketch::new(1);
    let items: Vec<usize> = (0..count).map(|_| sketch.variable(0, true, 0.0, 1.0)).collect();
    let planted: Vec<f64> = items.iter().map(|_| sketch.whole(0, 1)).collect();
    let mut cost = Vec::new();
    for _ in 0..rows {
        let slack = sketch.variable(0, false, 0.0, 5000.0);
        let mut terms: Vec<Term> = items.iter().map(|&j| (sketch.whole(1, 99), vec![j])).collect();
        let side = value(&terms, &planted);
        terms.push((1.0, vec![slack]));
        sketch.row(0, &terms, Equal, side, 1.0);
        cost.push((1.0, vec![slack]));
    }
    sketch.variable(1, true, 0.0, 1.0);
    sketch.cost(0, &cost, 1.0);
    (sketch.game(), vec![0.0; count + rows + 1])
}

#[test]
fn a_hard_linear_player_reaches_its_planted_optimum() {
    let (game, profile) = market_split(18, 3);
    assert!(responder(&game).best(PlayerId::new(0), &profile).unwrap().unwrap().own_cost < 1e-9);
}

#[test]
fn a_long_search_ends_when_it_is_halted() {
    let (game, profile) = market_split(60, 7);
    let deadline = std::time::Instant::now() + std::time::Duration::from_millis(20);
    let mut responder = Responder::new(Arc::new(game), &Settings::default(), Halt::new(Arc::default(), Some(deadline)));
    assert_eq!(responder.best(PlayerId::new(0), &profile), Err(Trouble::Halted));
}
