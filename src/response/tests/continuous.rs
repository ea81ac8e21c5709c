use super::*;
use crate::game::Relation::{AtLeast, AtMost, Equal};

const SCALES: [f64; 5] = [1.0, 1.0, 1e-6, 0.37, 1e5];

fn cost(game: &Game, profile: &[f64]) -> f64 {
    game.players()[0].own_cost.value(profile)
}

/// No feasible point of a grid may beat the response, nor any of many random points around it, at all distances.
fn assert_unbeaten(sketch: &mut Sketch, steps: u32) {
    let (game, seed) = (sketch.game(), sketch.seed);
    let (player, mut responder) = (&game.players()[0], responder(&game));
    for _ in 0..2 {
        let profile = sketch.profile(&game);
        let best = best_profile(&mut responder, &game, &profile, seed);
        let mut points = grid(&game, 0, &profile, steps);
        for (trial, mut point) in best.iter().cycle().take(200).cloned().enumerate() {
            for &id in player.variables.iter().filter(|&&id| !game.variable(id).integer) {
                let moved = point[id.index()] + sketch.whole(-2, 2) * 0.1_f64.powi(trial as i32 % 6);
                point[id.index()] = moved.clamp(game.variable(id).lower.float(), game.variable(id).upper.float());
            }
            points.push(point);
        }
        let feasible = points.iter().filter(|point| game.rows().iter().all(|row| row.violation(point) <= 0.0));
        let least = feasible.map(|point| cost(&game, point)).fold(f64::INFINITY, f64::min);
        let found = best.map_or(f64::INFINITY, |best| cost(&game, &best));
        assert!(found <= least + player.regret_tolerance / 8.0, "seed {seed}: {found} > {least}");
    }
}

fn variables(sketch: &mut Sketch, integers: i32, continuous: (i32, i32)) -> (Vec<usize>, usize) {
    let (integers, continuous) =
        (sketch.whole(0, integers) as usize, sketch.whole(continuous.0, continuous.1) as usize);
    let own = (0..integers + continuous).map(|j| {
        let (lower, upper) = sketch.pick(&[(0.0, 1.0), (-1.0, 2.0), (0.0, if j < integers { 1.0 } else { 8.0 })]);
        sketch.variable(0, j < integers, lower, upper)
    });
    (own.collect(), sketch.variable(1, false, 0.0, 2.0))
}

fn add_rows(sketch: &mut Sketch, most: i32, monomials: &[Vec<usize>], chance: f64) {
    for _ in 0..sketch.whole(1, most) as usize {
        let (terms, side) = (sketch.terms(monomials.to_vec(), chance, 4), sketch.whole(-2, 12) / 2.0);
        let (relation, scale) = (sketch.pick(&[AtMost, AtMost, AtMost, AtMost, AtLeast, Equal]), sketch.pick(&SCALES));
        sketch.row(0, &terms, relation, if relation == AtLeast { -side } else { side }, scale);
    }
}

fn set_quadratic_cost(sketch: &mut Sketch, own: &[usize], rival: usize) {
    let (density, curvature, scale) =
        (sketch.pick(&[0.0, 0.3, 0.8]), sketch.pick(&[0.0, 0.0, 9.0, -2.0]), sketch.pick(&SCALES));
    let mut terms = sketch.terms([singles(own), pairs(own, &[rival])].concat(), 0.9, 20);
    terms.extend(sketch.terms(pairs(own, own), density, 5));
    terms.extend(own.iter().map(|&j| (curvature * sketch.pick(&[0.0, 1.0, 1.0]), vec![j, j])));
    sketch.cost(0, &terms, scale);
}

#[test]
fn small_mixed_players_of_any_curvature_are_unbeaten() {
    for mut sketch in seeds(40) {
        let (own, rival) = variables(&mut sketch, 2, (1, 3));
        set_quadratic_cost(&mut sketch, &own, rival);
        add_rows(&mut sketch, 3, &[singles(&own), singles(&[rival])].concat(), 0.7);
        assert_unbeaten(&mut sketch, 4);
    }
}

#[test]
fn players_with_too_many_faces_to_list_are_unbeaten() {
    for mut sketch in seeds(6) {
        let (own, rival) = variables(&mut sketch, 1, (7, 9));
        set_quadratic_cost(&mut sketch, &own, rival);
        add_rows(&mut sketch, 5, &[singles(&own), singles(&[rival])].concat(), 0.7);
        assert_unbeaten(&mut sketch, 1);
    }
}

#[test]
fn players_with_curved_rows_are_unbeaten() {
    for mut sketch in seeds(60) {
        let (own, rival) = variables(&mut sketch, 1, (1, 3));
        set_quadratic_cost(&mut sketch, &own, rival);
        add_rows(&mut sketch, 2, &[singles(&own), pairs(&own, &own), pairs(&own, &[rival])].concat(), 0.4);
        assert_unbeaten(&mut sketch, 4);
    }
}

#[test]
fn knapsacks_with_divisible_items_match_greedy_filling_of_every_choice() {
    for mut sketch in seeds(40) {
        let (spread, capacity) = (sketch.pick(&[0, 5, 30]), sketch.whole(10, 200));
        let (mut profits, mut weights) = (Vec::new(), Vec::new());
        for item in 0..14 {
            let (item, weight) = (sketch.variable(0, item < 8, 0.0, 1.0), sketch.whole(1, 40));
            let bonus = if item < 8 { 8.0 } else { 0.0 };
            profits.push((-(weight + bonus + sketch.whole(-spread, spread)) / 7.0, vec![item]));
            weights.push((weight, vec![item]));
        }
        let mut divisible: Vec<usize> = (8..14).filter(|&j| profits[j].0 < 0.0).collect();
        divisible.sort_by(|&i, &j| (profits[i].0 / weights[i].0).total_cmp(&(profits[j].0 / weights[j].0)));
        let filled = (0..256).filter_map(|choice| {
            let mut point: Vec<f64> = (0..14).map(|j| f64::from(choice >> j & 1)).collect();
            let fits = value(&weights, &point) <= capacity;
            for &j in &divisible {
                point[j] = ((capacity - value(&weights, &point)) / weights[j].0).clamp(0.0, 1.0);
            }
            fits.then(|| value(&profits, &point))
        });
        let least = filled.fold(0.0, f64::min);
        sketch.variable(1, true, 0.0, 1.0);
        sketch.cost(0, &profits, 1.0);
        sketch.row(0, &weights, AtMost, capacity, 1.0);
        let game = sketch.game();
        let best = best_profile(&mut responder(&game), &game, &[0.0; 15], sketch.seed).unwrap();
        assert!((cost(&game, &best) - least).abs() < 1e-9, "seed {}", sketch.seed);
    }
}

/// The cost is a sum of squares that vanish at the point, plus multiples of the slacks that are zero there.
#[test]
fn a_planted_convex_optimum_is_found_to_machine_precision() {
    for mut sketch in seeds(12) {
        let own: Vec<usize> = (0..14).map(|_| sketch.variable(0, false, 0.0, 10.0)).collect();
        let planted: Vec<f64> = own.iter().map(|_| sketch.whole(-20, 80).max(0.0) / 8.0).collect();
        let mut terms: Vec<Term> = own.iter().map(|&j| (f64::from(planted[j] == 0.0), vec![j])).collect();
        let squares = sketch.pick(&[0, 4, 30]);
        for _ in 0..squares {
            let mut form = sketch.terms(singles(&own), 0.5, 3);
            form.push((-value(&form, &planted), vec![]));
            terms.extend(form.iter().flat_map(|a| form.iter().map(|b| (a.0 * b.0, [&a.1[..], &b.1[..]].concat()))));
        }
        for _ in 0..8 {
            let (row, price) = (sketch.terms(singles(&own), 0.5, 4), sketch.whole(0, 3));
            sketch.row(0, &row, AtLeast, value(&row, &planted), 1.0);
            terms.extend(row.into_iter().map(|(value, factors)| (price * value, factors)));
        }
        sketch.variable(1, true, 0.0, 1.0);
        sketch.cost(0, &terms, 1.0);
        let game = sketch.game();
        let best = best_profile(&mut responder(&game), &game, &[0.0; 15], sketch.seed).unwrap();
        assert!((value(&terms, &best) - value(&terms, &planted)).abs() < 1e-7, "seed {}", sketch.seed);
        let is_exact = best.iter().zip(&planted).all(|(found, planted)| (found - planted).abs() < 1e-12);
        assert!(squares < 30 || is_exact, "seed {}", sketch.seed);
    }
}

#[test]
fn the_best_point_of_a_ball_is_along_the_gradient() {
    let mut sketch = Sketch::new(0);
    let own: Vec<usize> = (0..8).map(|_| sketch.variable(0, false, -5.0, 5.0)).collect();
    sketch.variable(1, true, 0.0, 1.0);
    sketch.cost(0, &own.iter().map(|&j| (-1.0 - j as f64, vec![j])).collect::<Vec<Term>>(), 1.0);
    sketch.row(0, &own.iter().map(|&j| (1.0, vec![j, j])).collect::<Vec<Term>>(), AtMost, 4.0, 1.0);
    let game = sketch.game();
    let best = best_profile(&mut responder(&game), &game, &[0.0; 9], 0).unwrap();
    assert!(own.iter().all(|&j| (best[j] - 2.0 * (1.0 + j as f64) / 204_f64.sqrt()).abs() < 1e-13), "{best:?}");
}

#[test]
fn a_big_m_row_lets_nothing_through_a_closed_switch() {
    for big in [1e6, 1e9, 1e15] {
        let mut sketch = Sketch::new(0);
        let mut cost = Vec::new();
        let levels: Vec<usize> = (0..6).map(|_| sketch.variable(0, false, 0.0, 1.0)).collect();
        for &level in &levels {
            let switch = sketch.variable(0, true, 0.0, 1.0);
            sketch.row(0, &[(1.0, vec![level]), (-big, vec![switch])], AtMost, 0.0, 1.0);
            cost.extend([(-5.0, vec![level]), (if level == 2 { 4.5 } else { 8.0 }, vec![switch])]);
        }
        sketch.row(0, &levels.iter().map(|&j| (1.0, vec![j])).collect::<Vec<Term>>(), AtMost, 3.5, 1.0);
        sketch.variable(1, true, 0.0, 1.0);
        sketch.cost(0, &cost, 1.0);
        let game = sketch.game();
        assert_eq!(responder(&game).best(PlayerId::new(0), &[0.0; 13]).unwrap().unwrap().own_cost, -0.5);
    }
}

#[test]
fn rounding_in_a_big_m_row_does_not_close_the_one_value_that_it_leaves() {
    for level in [0.1, 0.3, 0.7] {
        let mut sketch = Sketch::new(0);
        let (x, on) = (sketch.variable(0, false, 0.0, 1.0), sketch.variable(0, true, 0.0, 1.0));
        sketch.variable(1, true, 0.0, 1.0);
        sketch.row(0, &[(1.0, vec![x]), (1e7, vec![on]), (-1e7, vec![])], AtMost, level, 1.0);
        sketch.row(0, &[(1.0, vec![x]), (-level, vec![on])], AtLeast, 0.0, 1.0);
        sketch.cost(0, &[(1.0, vec![x]), (-2.0, vec![on])], 1.0);
        let best = strategy(&mut responder(&sketch.game()), &[0.0; 3], 0.0).unwrap();
        assert!(best[on] == 1.0 && (best[x] - level).abs() < 1e-8, "{best:?}");
    }
}

/// Two bounds and both rows meet at the optimum, so points just outside it are cheaper.
#[test]
fn a_solvers_tolerance_does_not_beat_a_degenerate_vertex() {
    let mut sketch = Sketch::new(0);
    let [x, y, z] =
        [(-3.0, 4.0), (0.0, 1.0), (0.0, 10.0)].map(|(lower, upper)| sketch.variable(0, false, lower, upper));
    sketch.variable(1, true, 0.0, 1.0);
    let linear = [(13.65, vec![x]), (-3.5, vec![y]), (-16.6, vec![z])];
    sketch.cost(0, &[linear, [(3.0, vec![x, x]), (-4.0, vec![y, z]), (-3.0, vec![z, z])]].concat(), 1e4);
    sketch.row(0, &[(-1.0, vec![x]), (3.0, vec![y]), (1.5, vec![z])], AtMost, 19.5, 1.0);
    sketch.row(0, &[(1.0, vec![x]), (1.5, vec![z]), (-1.0, vec![y, z])], AtMost, 1.5, 1.0);
    let best = strategy(&mut responder(&sketch.game()), &[0.0; 4], 0.0).unwrap();
    assert!(best.iter().zip([-3.0, 1.0, 9.0]).all(|(found, vertex)| (found - vertex).abs() < 1e-12), "{best:?}");
}

/// The player wants `x` and `z` high, with `x + y ≤ 1` against the rival's `y`, and `z ≤ x + 1`.
fn shared_capacity(integer: bool) -> Responder {
    let mut sketch = Sketch::new(0);
    let [x, z, y] =
        [(0, integer), (0, false), (1, false)].map(|(owner, integer)| sketch.variable(owner, integer, 0.0, 2.0));
    sketch.cost(0, &[(-1000.0, vec![x]), (-1.0, vec![z])], 1.0);
    sketch.row(0, &[(1.0, vec![x]), (1.0, vec![y])], AtMost, 1.0, 1.0);
    sketch.row(0, &[(1.0, vec![z]), (-1.0, vec![x])], AtMost, 1.0, 1.0);
    responder(&sketch.game())
}

fn strategy(responder: &mut Responder, profile: &[f64], margin: f64) -> Option<Vec<f64>> {
    let player = PlayerId::new(0);
    let response = if margin > 0.0 {
        responder.best_with_margin(player, profile, margin)
    } else {
        responder.best(player, profile)
    };
    response.unwrap().map(|response| response.strategy)
}

#[test]
fn a_deviation_gains_nothing_from_a_rows_tolerance() {
    assert_eq!(strategy(&mut shared_capacity(false), &[0.0, 0.0, 0.5], 0.0), Some(vec![0.5, 1.5]));
    assert_eq!(strategy(&mut shared_capacity(true), &[0.0, 0.0, 5e-7], 0.0), Some(vec![0.0, 1.0]));
}

#[test]
fn the_last_digits_of_a_rivals_value_block_nothing() {
    assert_eq!(strategy(&mut shared_capacity(true), &[0.0, 0.0, 1e-13], 0.0), Some(vec![1.0, 2.0]));
    assert_eq!(strategy(&mut shared_capacity(true), &[0.0, 0.0, 1e-9], 0.0), Some(vec![0.0, 1.0]));
}

#[test]
fn a_strategy_within_the_tolerance_stays_feasible_and_can_still_be_improved() {
    assert_eq!(strategy(&mut shared_capacity(false), &[0.0, 0.0, 1.0 + 5e-7], 0.0), Some(vec![0.0, 1.0]));
    assert_eq!(strategy(&mut shared_capacity(false), &[0.0, 0.0, 1.0 + 5e-6], 0.0), None);
}

#[test]
fn a_margin_tightens_coupling_rows_alone() {
    assert_eq!(strategy(&mut shared_capacity(false), &[0.5, 1.5, 0.5], 0.125), Some(vec![0.375, 1.375]));
}
