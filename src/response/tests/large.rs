//! Players too large for a grid, against an enumeration of their switches or a planted optimum.

use super::*;
use crate::game::Allowance;
use crate::game::Relation::AtMost;
use crate::response::{Effort, Proof, Response, Verdict};

/// Holds the player's least cost against the expected one, as it is found by the tree and by the back end.
fn assert_least(sketch: &mut Sketch, terms: &[Term], expected: f64) {
    sketch.variable(1, true, 0.0, 1.0);
    sketch.cost(0, terms, 1.0);
    let game = sketch.game();
    for is_impatient in [false, true] {
        let mut responder = responder(&game);
        if is_impatient {
            responder.tools.patience = 1;
        }
        let best = best_profile(&mut responder, &game, &vec![0.0; game.variables().len()], sketch.seed).unwrap();
        let found = value(terms, &best);
        assert!((found - expected).abs() < 1e-6, "seed {}, {is_impatient}: {found}, not {expected}", sketch.seed);
        for profile in [vec![0.0; best.len()], best] {
            let verdict = responder.judge_by(&profile, Allowance::NONE, Proof::Stability).unwrap();
            let is_best = value(terms, &profile) < expected + 1e-6;
            assert!(matches!(verdict, Verdict::Infeasible(_)) || matches!(verdict, Verdict::Stable(_)) == is_best);
        }
    }
}

/// A level between 0 and 10 that needs its switch, and that switch.
fn switched(sketch: &mut Sketch) -> (usize, usize) {
    let (level, switch) = (sketch.variable(0, false, 0.0, 10.0), sketch.variable(0, true, 0.0, 1.0));
    sketch.row(0, &[(1.0, vec![level]), (-10.0, vec![switch])], AtMost, 0.0, 1.0);
    (level, switch)
}

fn square(weight: f64, form: &[Term]) -> Vec<Term> {
    let product = |a: &Term, b: &Term| (weight * a.0 * b.0, [&a.1[..], &b.1[..]].concat());
    form.iter().flat_map(|a| form.iter().map(move |b| product(a, b))).collect()
}

/// For each choice of plants, bisection finds the price at which their outputs fit the capacity.
#[test]
fn plants_with_set_up_costs_and_one_capacity_match_every_choice_of_plants() {
    for mut sketch in seeds(6) {
        let plants: Vec<[f64; 3]> =
            (0..9).map(|_| [sketch.whole(1, 4), sketch.whole(10, 40), sketch.whole(5, 30)]).collect();
        let (capacity, mut terms, mut load) = (sketch.whole(5, 25), Vec::new(), Vec::new());
        for &[curvature, margin, set_up] in &plants {
            let (level, switch) = switched(&mut sketch);
            terms.extend([(curvature, vec![level, level]), (-margin, vec![level]), (set_up, vec![switch])]);
            load.push((1.0, vec![level]));
        }
        sketch.row(0, &load, AtMost, capacity, 1.0);
        let cost_of = |choice: usize| {
            let at = |price: f64| -> Vec<f64> {
                let plant = |(j, &[curvature, margin, _]): (usize, &[f64; 3])| {
                    let on = (choice >> j & 1) as f64;
                    [on * ((margin - price) / (2.0 * curvature)).clamp(0.0, 10.0), on]
                };
                plants.iter().enumerate().flat_map(plant).collect()
            };
            let prices = (0..48).fold((0.0, 64.0), |(low, high), _| match (low + high) / 2.0 {
                middle if value(&load, &at(middle)) > capacity => (middle, high),
                middle => (low, middle),
            });
            value(&terms, &at(prices.1))
        };
        let least = (0..1 << plants.len()).map(cost_of).fold(0.0, f64::min);
        assert_least(&mut sketch, &terms, least);
    }
}

/// The cost is a sum of squares that all vanish at a portfolio of four assets.
#[test]
fn a_planted_portfolio_is_found_among_correlated_assets() {
    for mut sketch in seeds(4) {
        let assets: Vec<(usize, usize)> = (0..12).map(|_| switched(&mut sketch)).collect();
        let mut planted = vec![0.0; 2 * assets.len()];
        assets.iter().step_by(3).for_each(|asset| planted[asset.0] = sketch.whole(1, 9));
        let levels: Vec<usize> = assets.iter().map(|asset| asset.0).collect();
        let mut forms: Vec<Vec<Term>> = (0..3).map(|_| sketch.terms(singles(&levels), 1.0, 2)).collect();
        forms.extend(levels.iter().map(|&level| vec![(1.0, vec![level])]));
        forms.iter_mut().for_each(|form| form.push((-value(form, &planted), vec![])));
        let terms: Vec<Term> = forms.iter().flat_map(|form| square(1.0, form)).collect();
        sketch.row(0, &assets.iter().map(|asset| (1.0, vec![asset.1])).collect::<Vec<Term>>(), AtMost, 4.0, 1.0);
        assert_least(&mut sketch, &terms, 0.0);
    }
}

#[test]
fn a_long_chain_of_continuous_variables_reaches_its_planted_optimum() {
    let mut sketch = Sketch::new(0);
    let planted: Vec<f64> = (0..700).map(|_| sketch.whole(-3, 9).max(0.0)).collect();
    let mut terms = Vec::new();
    for j in (0..planted.len()).map(|_| sketch.variable(0, false, 0.0, 10.0)).collect::<Vec<_>>() {
        terms.extend(square(0.5, &[(1.0, vec![j]), (-planted[j], vec![])]));
        terms.push((f64::from(planted[j] == 0.0), vec![j]));
        if j > 0 {
            terms.extend(square(2.0, &[(1.0, vec![j]), (-1.0, vec![j - 1]), (planted[j - 1] - planted[j], vec![])]));
        }
    }
    assert_least(&mut sketch, &terms, 0.0);
}

#[test]
fn sparse_and_dense_products_of_binaries_match_brute_force() {
    for mut sketch in seeds(4) {
        let own: Vec<usize> = (0..14).map(|_| sketch.variable(0, true, 0.0, 1.0)).collect();
        let density = if sketch.seed % 2 == 0 { 0.2 } else { 1.0 };
        let terms = [sketch.terms(singles(&own), 1.0, 20), sketch.terms(pairs(&own, &own), density, 20)].concat();
        let weights: Vec<Term> = own.iter().map(|&j| (sketch.whole(1, 9), vec![j])).collect();
        sketch.row(0, &weights, AtMost, 40.0, 1.0);
        let points = (0..1 << own.len()).map(|set| own.iter().map(|j| f64::from(set >> j & 1)).collect::<Vec<_>>());
        let costs = points.filter(|point| value(&weights, point) <= 40.0).map(|point| value(&terms, &point));
        let least = costs.fold(0.0, f64::min);
        assert_least(&mut sketch, &terms, least);
    }
}

/// Player `i` wants `i mod 4` units, and takes what the others leave of a common stock.
#[test]
fn a_position_keeps_the_activity_of_a_long_shared_row_on_one_thread_and_on_a_team() {
    let (mut draft, mut stock) = (Draft::default(), Polynomial { constant: (-100).into(), ..Polynomial::default() });
    for index in 0..120 {
        let player = draft.add_player(&format!("p{index}")).unwrap();
        let share = draft.add_variable(player, format!("x{index}"), true, (Some(0.into()), Some(5.into()))).unwrap();
        let miss = [(1.0, vec![share.index()]), (-f64::from(index % 4), vec![])];
        draft.set_objective(player, Sense::Minimize, polynomial(&square(1.0, &miss)));
        stock.linear.push((share, Number::ONE));
    }
    draft.add_row(None, stock, AtMost);
    let game = draft.finish().unwrap();
    let players: Vec<PlayerId> = game.player_ids().collect();
    for threads in [1, 3] {
        let mut responder = responder(&game);
        responder.team = crate::response::Team::new(threads, &responder.game, &responder.settings, &Halt::default())
            .filter(|_| threads > 1);
        let (mut position, mut heard) = (responder.position(vec![0.0; players.len()]), 0);
        let hear =
            |position: &mut crate::response::Position, player: PlayerId, response: Option<Response>, is_stale| {
                let wish = (player.index() % 4) as f64;
                let (taken, left) = (response.unwrap().strategy[0], 100.0 - position.profile().iter().sum::<f64>());
                assert!(taken == wish.min(left) || (is_stale && (wish.min(left)..=wish).contains(&taken)));
                position.set(&game, VarId::new(player.index()), wish.min(left));
                heard += 1;
            };
        responder.each((&players, Effort::Exact), &mut position, hear).unwrap();
        assert_eq!((heard, position.profile().iter().sum::<f64>()), (120, 100.0));
    }
}

#[test]
fn the_back_end_is_not_believed_when_it_finds_no_strategy() {
    // Only 3 + 8 + 12 makes 23, so the player has one strategy, which costs 3.
    let mut sketch = seeds(1).next().unwrap();
    let parts: Vec<Term> =
        [3.0, 8.0, 12.0, 18.0, 26.0, 34.0].map(|size| (size, vec![sketch.variable(0, true, 0.0, 1.0)])).into();
    let count: Vec<Term> = parts.iter().map(|part| (1.0, part.1.clone())).collect();
    sketch.row(0, &parts, crate::game::Relation::Equal, 23.0, 1.0);
    sketch.row(0, &count, AtMost, 4.0, 1.0);
    crate::game::fault::deny_feasibility();
    assert_least(&mut sketch, &count, 3.0);
}
