//! Affine deviations of random games, held against the profiles that they cut off.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::equilibrium::core::{Goal, Problem, Subject};
use crate::equilibrium::tests::{parse, seeds};
use crate::game::{Halt, Settings};

const TERMS: [&str; 5] = ["0", "-3*abs(a0 - b1)", "2*max(a1, b0 + b1)", "4*min(a0 + a1, 5 - b0)", "6*log(1 + a1 + b1)"];

/// Two players with two set-ups each, and shared rows of mixed signs.
fn random_game(random: &mut impl Rng) -> String {
    let mut draw = |least: i32, most: i32| random.random_range(least..=most);
    let mut text = format!(
        "version = 1\nshared_constraints = ['a0 + b0 <= {}', 'a1 + 2*b1 + ({})*a0 + ({})*b0 <= {}']\n",
        draw(3, 6),
        draw(-1, 2),
        draw(-1, 2),
        draw(4, 8)
    );
    for own in ["a", "b"] {
        let amounts = [0, 1].map(|it| format!("{{ name = '{own}{it}', type = 'continuous', upper = 4 }}"));
        let switches = [0, 1].map(|it| format!("{{ name = 'on_{own}{it}', type = 'binary' }}"));
        let profits = [0, 1].map(|it| format!("{}*{own}{it} - {}*on_{own}{it}", draw(1, 6), draw(0, 6)));
        text += &format!(
            "[[players]]\nname = '{own}'\nvariables = [{}]\nmaximize = '{} - {}*{own}0*(a0 + b0)/4 + {}'\n\
             constraints = ['{own}0 <= 4*on_{own}0', '{own}1 <= 4*on_{own}1', '{own}0 + {own}1 <= {}']\n",
            [amounts, switches].concat().join(", "),
            profits.join(" + "),
            draw(0, 1),
            TERMS[draw(0, 4) as usize],
            draw(3, 6)
        );
    }
    text
}

#[test]
fn a_profile_on_no_side_has_a_better_response() {
    let mut profiles_cut_off = 0;
    for seed in seeds(80) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let problem = Problem::new(Arc::new(parse(&random_game(&mut random))), Settings::default()).unwrap();
        let (space, game) = (Space::new(&problem, Subject::Goal(Goal::Equilibrium)), &problem.game);
        let mut draw =
            |&(lower, upper): &Interval| lower + (upper - lower) * f64::from(random.random_range(0..=4)) / 4.0;
        let mut profile = || -> Vec<f64> {
            let columns = space.bounds.iter().zip(&space.integer);
            columns.map(|(range, &integer)| if integer { draw(range).ceil() } else { draw(range) }).collect()
        };
        let is_feasible = |profile: &Vec<f64>| game.rows().iter().all(|row| game.holds(row, profile));
        let profiles: Vec<Vec<f64>> = (0..400).map(|_| profile()).filter(is_feasible).collect();
        let (player, mut responder) = (PlayerId::new(0), problem.responder(Halt::default()));
        let cost = |profile: &[f64]| game.player(player).own_cost.value(&game.extended(&profile[..space.variables]));
        let Some(affine) = AffinePlayer::of(&space, player) else { continue };
        for (point, margin) in profiles.iter().zip([0.0, 1e-3].repeat(3)) {
            let response = responder.best(player, &point[..space.variables]).unwrap().unwrap();
            let deviation = AffineDeviation::towards(
                (&space, &space.bounds),
                (&affine, &response.strategy),
                (point, Approach { margin, follows: seed % 2 == 0 }),
            );
            let deviation = deviation.unwrap();
            let Some(disjunction) = deviation.disjunction(point) else { continue };
            for before in profiles.iter().filter(|it| disjunction.sides.iter().all(|side| side.row.cuts_off(it))) {
                let (mut after, strategy) = (before.clone(), deviation.values.iter().map(|it| it.value(before)));
                game.play(player, &strategy.collect::<Vec<_>>(), &mut after);
                let is_in_box = after[..space.variables]
                    .iter()
                    .zip(&space.bounds)
                    .all(|(value, range)| (range.0..=range.1).contains(value));
                assert!(
                    is_in_box && is_feasible(&after) && cost(&after) < cost(before),
                    "seed {seed}: {before:?} to {after:?}"
                );
                profiles_cut_off += 1;
            }
        }
    }
    assert!(profiles_cut_off > 1_000, "{profiles_cut_off}");
}
