use std::sync::Arc;

use super::Listing;
use crate::equilibrium::core::{Goal, Problem, Space, Subject};
use crate::equilibrium::tests::{parse, seeds};
use crate::game::{Game, Halt, Settings};
use crate::testing::sample::{self, Shape};

fn totals(game: Game) -> Vec<Vec<f64>> {
    let problem = Problem::new(Arc::new(game), Settings { presolve: false, ..Settings::default() }).unwrap();
    let space = Space::new(&problem, Subject::Goal(Goal::Equilibrium));
    let listing = Listing::new(&space, &problem.settings, &Halt::default()).unwrap();
    listing.totals().iter().map(|total| total.iter().map(|term| term.1).collect()).collect()
}

fn market(prices: &[&str]) -> Game {
    let player = |(name, price): (char, &&str)| {
        let variable = format!("{{ name = '{name}', type = 'integer', upper = 3 }}");
        format!("[[players]]\nname = '{name}'\nvariables = [{variable}]\nmaximize = '{name}*({price})'\n")
    };
    parse(&format!("version = 1\n{}", ('a'..).zip(prices).map(player).collect::<String>()))
}

#[test]
fn a_total_is_found_in_any_unit_and_only_if_three_slopes_follow_it() {
    let [a, b] = ["9 - 0.3*b - 0.2*c", "9 - 4*a - 4*c"];
    assert_eq!(totals(market(&[a, b, "9 + 2*a + 3*b"])), [[2.0, 3.0, 2.0]]);
    assert!(totals(market(&[a, b, "9 + 2*a + 3.000001*b"])).is_empty());
}

#[test]
fn a_player_who_follows_no_total_leaves_it_to_the_others() {
    assert_eq!(totals(market(&["9 - b - c", "9 - a - c", "9 - a - b", "a - 7*c"])), [[1.0; 3]]);
}

#[test]
fn the_sample_games_for_brute_force_have_their_totals_found() {
    let found = seeds(50).filter(|&seed| !totals(sample::game(Shape::Totals, seed)).is_empty());
    assert_eq!(found.count(), seeds(50).count());
}
