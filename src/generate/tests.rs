use clap::ValueEnum;

use super::{Correlation, Family, Recipe};
use crate::formats::{self, Format, Syntax};
use crate::game::{Game, Relation};

fn recipe(family: Family, players: usize, items: usize) -> Recipe {
    Recipe::plain(family, players, items)
}

fn text(recipe: &Recipe) -> String {
    formats::write_native(&recipe.generate().unwrap(), Syntax::Toml)
}

fn profile(game: &Game, values: &[(&str, f64)]) -> Vec<f64> {
    let value = |name: &str| values.iter().find(|pair| pair.0 == name).map_or(0.0, |pair| pair.1);
    game.variables().iter().map(|variable| value(&variable.name)).collect()
}

#[test]
fn every_family_reads_back_and_allows_doing_nothing() {
    for (&family, items) in Family::value_variants().iter().flat_map(|family| [(family, 2), (family, 7)]) {
        let recipe = recipe(family, 2, items);
        let game = recipe.generate().unwrap();
        let read = formats::read_from(&mut text(&recipe).as_bytes(), "game.toml".as_ref(), Format::Native).unwrap();
        assert_eq!((read.variables(), read.rows().len()), (game.variables(), game.rows().len()));
        assert!(read.players().iter().zip(game.players()).all(|(a, b)| a.objective == b.objective));
        assert!(game.rows().iter().all(|row| (row.lower..=row.upper).contains(&0.0)), "{family:?}");
    }
}

#[test]
fn the_seed_alone_decides_the_game() {
    for &family in Family::value_variants() {
        let recipe = recipe(family, 2, 5);
        assert_eq!(text(&recipe), text(&recipe));
        assert_ne!(text(&recipe), text(&Recipe { seed: 8, ..recipe }));
    }
}

#[test]
fn draws_follow_the_published_generator() {
    // The first output of xoshiro256++ after SplitMix64 has expanded the seed 0.
    let first: u64 = 0x5317_5d61_490b_23df;
    assert_eq!(super::Workshop::new(0).draw(0, (1 << 32) - 1), (first >> 32) as i64);
}

#[test]
fn knapsacks_have_the_correlation_and_capacity_asked_for() {
    for correlation in [Correlation::Uncorrelated, Correlation::Weak, Correlation::Strong] {
        let asked = Recipe { correlation: Some(correlation), capacity: Some(0.2), ..recipe(Family::Knapsack, 3, 40) };
        let game = asked.generate().unwrap();
        for (player, row) in game.players().iter().zip(game.rows()) {
            let items = player.objective.linear.iter().zip(&row.body.linear);
            let gaps: Vec<f64> = items.map(|(profit, weight)| profit.1.float() - weight.1.float()).collect();
            assert_eq!(gaps.iter().all(|gap| *gap == 10.0), correlation == Correlation::Strong);
            assert_eq!(gaps.iter().all(|gap| gap.abs() <= 10.0), correlation != Correlation::Uncorrelated);
            let total: f64 = row.body.linear.iter().map(|term| term.1.float()).sum();
            assert_eq!((row.rhs.float(), player.objective.products.len()), ((total / 5.0).floor(), 2 * 40));
        }
    }
}

#[test]
fn mixed_knapsacks_divide_odd_items_and_shared_ones_limit_copies() {
    let mixed = recipe(Family::KnapsackMixed, 2, 3).generate().unwrap();
    assert_eq!(
        mixed.variables().iter().map(|variable| variable.integer).collect::<Vec<_>>(),
        [true, false, true].repeat(2)
    );
    let shared = recipe(Family::KnapsackShared, 3, 30).generate().unwrap();
    let copies = shared.rows().iter().filter(|row| row.stated_by.is_none()).map(|row| row.rhs.float() as i64);
    assert_eq!(copies.collect::<std::collections::BTreeSet<_>>(), [1, 2, 3].into());
    assert!(shared.players().iter().all(|player| player.objective.products.is_empty()));
}

#[test]
fn tolls_cancel_in_the_social_cost_and_flow_is_conserved() {
    let game = recipe(Family::Implementation, 3, 6).generate().unwrap();
    assert_eq!(game.variables().len(), 3 * (12 + 1) + 12);
    assert!(game.social_cost().products.is_empty());
    let balances: Vec<_> = game.rows().iter().filter(|row| row.relation == Relation::Equal).collect();
    let mut sums = vec![0.0; game.variables().len()];
    balances
        .iter()
        .flat_map(|row| &row.body.linear)
        .for_each(|(variable, value)| sums[variable.index()] += value.float());
    assert!(balances.len() == 3 * 6 && sums.iter().all(|sum| *sum == 0.0));
}

#[test]
fn quadratic_costs_are_convex_unless_asked_not_to_be() {
    for (nonconvex, seed) in [false, true].into_iter().flat_map(|flag| (0..10).map(move |seed| (flag, seed))) {
        let game = Recipe { nonconvex, seed, ..recipe(Family::Quadratic, 1, 3) }.generate().unwrap();
        let cost = |point: [f64; 3]| game.objectives(&point)[0].float();
        let mut steps = (1..125).map(|code| [1, 5, 25].map(|place| f64::from((code / place + 2) % 5 - 2)));
        assert_eq!(steps.all(|step| cost(step) + cost(step.map(|value| -value)) > 0.0), !nonconvex);
    }
}

#[test]
fn a_rivals_unit_lowers_the_price_in_its_own_market_by_one() {
    let game = recipe(Family::Cournot, 3, 2).generate().unwrap();
    let profit = |values: &[(&str, f64)]| game.objectives(&profile(&game, values))[0].float();
    assert_eq!(profit(&[("q0_1", 7.0)]) - profit(&[("q0_1", 7.0), ("q2_1", 3.0), ("q1_0", 5.0)]), 7.0 * 3.0);
    assert!(profit(&[("open0_0", 1.0)]) < 0.0 && !game.is_pure_integer());
    assert!(Recipe { integer: true, ..recipe(Family::Cournot, 3, 1) }.generate().unwrap().is_pure_integer());
}

#[test]
fn a_critical_node_pays_the_stated_shares() {
    let game = recipe(Family::CriticalNode, 2, 1).generate().unwrap();
    let outcomes = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
    let shares = |player: usize, whole: usize| {
        let payoffs = outcomes.map(|outcome| game.objectives(&outcome)[player].float());
        payoffs.map(|payoff| (100.0 * payoff / payoffs[whole]).round())
    };
    assert_eq!((shares(0, 0), shares(1, 2)), ([100.0, 75.0, 48.0, 60.0], [-10.0, 0.0, 100.0, 40.0]));
}

fn is_feasible(game: &Game, values: &[(&str, f64)]) -> bool {
    let profile = profile(game, values);
    let mut ranges = game.variables().iter().zip(&profile);
    ranges.all(|(variable, value)| *value <= variable.upper.float())
        && game.rows().iter().all(|row| game.holds(row, &profile))
}

#[test]
fn a_lot_needs_a_set_up_and_is_sold_by_the_end() {
    let game = Recipe { capacity: Some(5.0), ..recipe(Family::LotSizing, 2, 3) }.generate().unwrap();
    let plan = |set_up: f64, made: f64, last_sale: f64| {
        let stock = [("stock0_0", made - 1.0), ("stock0_1", made - 1.0)];
        let flows = [("setup0_0", set_up), ("make0_0", made), ("sell0_0", 1.0), ("sell0_2", last_sale)];
        is_feasible(&game, &[&stock[..], &flows].concat())
    };
    assert!(plan(1.0, 5.0, 4.0));
    assert!(!plan(0.0, 5.0, 4.0) && !plan(1.0, 5.0, 3.0) && !plan(1.0, 6.0, 5.0));
    assert!(!game.is_pure_integer());
    assert!(Recipe { integer: true, ..recipe(Family::LotSizing, 2, 3) }.generate().unwrap().is_pure_integer());
}

#[test]
fn a_lot_sizing_firm_pays_for_stock_and_shares_each_periods_price() {
    let game = Recipe { holding: Some(2), ..recipe(Family::LotSizing, 2, 3) }.generate().unwrap();
    let profit = |values: &[(&str, f64)]| game.objectives(&profile(&game, values))[0].float();
    assert_eq!(profit(&[("stock0_0", 4.0), ("stock0_1", 1.0), ("stock1_0", 9.0)]), -2.0 * 5.0);
    let alone = profit(&[("sell0_1", 1.0)]);
    let slope = alone - profit(&[("sell0_1", 1.0), ("sell1_1", 1.0), ("sell1_2", 5.0)]);
    assert!((1.0..=3.0).contains(&slope) && (20.0..=29.0).contains(&(alone + slope)));
    assert_eq!(profit(&[("sell0_1", 4.0)]), 4.0 * (alone + slope - 4.0 * slope));
}

#[test]
fn a_plant_keeps_each_state_for_its_least_stay() {
    const HOURS: usize = 6;
    for seed in 0..6 {
        let game = Recipe { seed, ..recipe(Family::UnitCommitment, 1, HOURS) }.generate().unwrap();
        let least_output = (game.variables()[2 * HOURS].upper.float() / 4.0).floor();
        let bits = |set: u32, value: f64| (0..HOURS).map(move |hour| f64::from((set >> hour) & 1) * value);
        let schedules = || (0..1 << HOURS).flat_map(|on| (0..1 << HOURS).map(move |starts| (on, starts)));
        let is_allowed = |&(on, starts): &(u32, u32)| {
            let profile: Vec<f64> = bits(on, 1.0).chain(bits(starts, 1.0)).chain(bits(on, least_output)).collect();
            game.rows().iter().all(|row| game.holds(row, &profile))
        };
        let allowed: Vec<_> = schedules().filter(is_allowed).collect();
        let keeps = |stay: usize, &(on, starts): &(u32, u32)| {
            let switches: Vec<usize> = (0..HOURS).filter(|hour| ((on ^ (on << 1)) >> hour) & 1 == 1).collect();
            starts == on & !(on << 1) && switches.windows(2).all(|pair| pair[1] - pair[0] >= stay)
        };
        assert!((2..=4).any(|stay| schedules().filter(|it| keeps(stay, it)).eq(allowed.iter().copied())), "{seed}");
    }
}

#[test]
fn a_plant_ramps_slowly_and_five_units_lower_the_price_by_one() {
    let game = recipe(Family::UnitCommitment, 2, 4).generate().unwrap();
    let ramp = (game.variables()[2 * 4].upper.float() / 3.0).floor();
    let run = |outputs: [f64; 3]| {
        let on = [("start0_1", 1.0), ("on0_1", 1.0), ("on0_2", 1.0), ("on0_3", 1.0)];
        let outputs = [("output0_1", outputs[0]), ("output0_2", outputs[1]), ("output0_3", outputs[2])];
        is_feasible(&game, &[&on[..], &outputs].concat())
    };
    assert!(run([ramp, 2.0 * ramp, ramp]) && !run([ramp, ramp, 1.0]));
    assert!(!run([ramp + 1.0, ramp, ramp]) && !run([ramp, 2.0 * ramp, ramp - 1.0]));
    let profit = |values: &[(&str, f64)]| game.objectives(&profile(&game, values))[0].float();
    let noon = profit(&[("output0_2", 5.0)]);
    assert_eq!(noon - profit(&[("output0_2", 5.0), ("output1_2", 15.0), ("output1_1", 9.0)]), 5.0 * 3.0);
    assert!(((noon - profit(&[("output0_0", 5.0)])) / 5.0 - (80.0 - 30.0)).abs() <= 2.0 * 4.0);
}

#[test]
fn a_county_counts_each_arriving_boat_once_if_either_end_has_a_station() {
    // Of two lakes the first is infested, so each county has the routes from both first lakes to its second.
    let game = Recipe { density: Some(1.0), ..recipe(Family::Coverage, 2, 2) }.generate().unwrap();
    let boats = |stations: [f64; 4]| game.objectives(&stations)[0].float();
    let (own, foreign) = (boats([1.0, 0.0, 0.0, 0.0]), boats([0.0, 0.0, 1.0, 0.0]));
    assert!([own, foreign].iter().all(|boats| (10.0..=20.0).contains(boats)));
    assert_eq!([boats([0.0, 1.0, 0.0, 0.0]), boats([1.0; 4])], [own + foreign; 2]);
    assert_eq!(boats([0.0, 0.0, 0.0, 1.0]), 0.0);
}

#[test]
fn coverage_has_the_density_and_budget_asked_for() {
    let game = |density: f64, capacity: f64| {
        Recipe { density: Some(density), capacity: Some(capacity), ..recipe(Family::Coverage, 1, 60) }
            .generate()
            .unwrap()
    };
    let routes = |density: f64| game(density, 1.0).players()[0].objective.products.len() as f64;
    let stations = |capacity: f64| game(0.5, capacity).rows()[0].rhs.float();
    let infested = stations(1.0);
    assert_eq!((routes(0.0), routes(1.0)), (0.0, infested * (60.0 - infested)));
    assert!((routes(0.25) / routes(1.0) - 0.25).abs() < 0.06);
    assert_eq!((stations(0.25), stations(0.0)), ((infested / 4.0).floor(), 1.0));
}

#[test]
fn a_refusal_names_the_flag() {
    let refusals = [
        (recipe(Family::Knapsack, 0, 5), "--players"),
        (recipe(Family::Knapsack, 2, 0), "--items"),
        (recipe(Family::CriticalNode, 3, 5), "--players must be 2"),
        (recipe(Family::Implementation, 2, 1), "two nodes"),
        (recipe(Family::Quadratic, 10_000, usize::MAX), "limit"),
        (recipe(Family::Cournot, 9_000, 1), "terms"),
        (Recipe { capacity: Some(f64::NAN), ..recipe(Family::Knapsack, 2, 5) }, "--capacity"),
        (Recipe { demand: Some(0), ..recipe(Family::Implementation, 2, 5) }, "--demand"),
        (Recipe { nonconvex: true, ..recipe(Family::Cournot, 2, 1) }, "--nonconvex"),
        (Recipe { capacity: Some(0.5), ..recipe(Family::LotSizing, 2, 5) }, "--capacity counts units"),
        (Recipe { capacity: Some(0.5), ..recipe(Family::UnitCommitment, 2, 5) }, "--capacity is for"),
        (Recipe { holding: Some(1), ..recipe(Family::Coverage, 2, 5) }, "--holding"),
        (Recipe { density: Some(2.0), ..recipe(Family::Coverage, 2, 5) }, "--density"),
        (recipe(Family::Coverage, 2, 1), "two lakes"),
        (recipe(Family::Coverage, 100, 100), "terms"),
    ];
    for (recipe, cause) in refusals {
        assert!(recipe.generate().unwrap_err().contains(cause), "{recipe:?}");
    }
}
