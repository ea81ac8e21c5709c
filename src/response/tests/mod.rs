//! Every oracle against brute force, on seeded random players.

mod continuous;
mod integer;
mod large;
mod mixed;
mod verifier;

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Responder;
use crate::game::{Draft, Game, Halt, Number, PlayerId, Polynomial, Relation, Sense, Settings, VarId};

/// The seeds of a test. `NASHCUT_SEEDS` multiplies their number, for a long run.
pub(super) fn seeds(count: u64) -> impl Iterator<Item = Sketch> {
    let factor = std::env::var("NASHCUT_SEEDS").ok().and_then(|text| text.parse().ok()).unwrap_or(1);
    (0..count * factor).map(Sketch::new)
}

pub(super) fn responder(game: &Game) -> Responder {
    Responder::new(Arc::new(game.clone()), &Settings::default(), Halt::default())
}

/// A game of two minimizers under construction. Variables are numbered as they are added.
pub(super) struct Sketch {
    pub(super) seed: u64,
    pub(super) random: Xoshiro256PlusPlus,
    draft: Draft,
    count: usize,
}

/// A coefficient and the variables that it multiplies: none, one or two.
pub(super) type Term = (f64, Vec<usize>);

impl Sketch {
    pub(super) fn new(seed: u64) -> Sketch {
        let mut draft = Draft::default();
        for name in ["player", "rival"] {
            draft.add_player(name).unwrap();
        }
        Sketch { seed, random: Xoshiro256PlusPlus::seed_from_u64(seed), draft, count: 0 }
    }

    pub(super) fn whole(&mut self, lowest: i32, highest: i32) -> f64 {
        self.random.random_range(lowest..=highest).into()
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    pub(super) fn variable(&mut self, owner: usize, integer: bool, lower: f64, upper: f64) -> usize {
        let bounds = (Some(Number::printed(lower)), Some(Number::printed(upper)));
        self.count += 1;
        self.draft.add_variable(PlayerId::new(owner), format!("x{}", self.count), integer, bounds).unwrap().index()
    }

    /// Each of the monomials with this chance, with a coefficient of at most this size.
    pub(super) fn terms(
        &mut self,
        monomials: impl IntoIterator<Item = Vec<usize>>,
        chance: f64,
        size: i32,
    ) -> Vec<Term> {
        let terms =
            monomials.into_iter().map(|factors| (self.random.random_bool(chance), self.whole(-size, size), factors));
        terms.filter(|term| term.0).map(|(_, value, factors)| (value, factors)).collect()
    }

    pub(super) fn cost(&mut self, owner: usize, terms: &[Term], scale: f64) {
        self.draft.set_objective(
            PlayerId::new(owner),
            Sense::Minimize,
            polynomial(terms).scaled(&Number::printed(scale)),
        );
    }

    pub(super) fn row(&mut self, owner: usize, terms: &[Term], relation: Relation, side: f64, scale: f64) {
        let difference = polynomial(&[terms, &[(-side, vec![])]].concat()).scaled(&Number::printed(scale));
        self.draft.add_row(Some(PlayerId::new(owner)), difference, relation);
    }

    pub(super) fn game(&self) -> Game {
        self.draft.clone().finish().unwrap()
    }

    /// Integers within the bounds of all variables.
    pub(super) fn profile(&mut self, game: &Game) -> Vec<f64> {
        let ranges = game.variables().iter().map(|variable| (variable.lower.float(), variable.upper.float()));
        ranges.map(|(lower, upper)| self.whole(lower as i32, upper as i32)).collect()
    }
}

fn polynomial(terms: &[Term]) -> Polynomial {
    let mut sum = Polynomial::default();
    for (value, factors) in terms {
        match factors[..] {
            [only] => sum.linear.push((VarId::new(only), Number::printed(*value))),
            [first, second] => sum.products.push(((VarId::new(first), VarId::new(second)), Number::printed(*value))),
            _ => sum.constant = &sum.constant + &Number::printed(*value),
        }
    }
    sum
}

pub(super) fn singles(variables: &[usize]) -> Vec<Vec<usize>> {
    variables.iter().map(|&j| vec![j]).collect()
}

pub(super) fn pairs(first: &[usize], second: &[usize]) -> Vec<Vec<usize>> {
    first.iter().flat_map(|&i| second.iter().filter(move |&&j| i <= j).map(move |&j| vec![i, j])).collect()
}

pub(super) fn value(terms: &[Term], profile: &[f64]) -> f64 {
    terms.iter().map(|(value, factors)| value * factors.iter().map(|&j| profile[j]).product::<f64>()).sum()
}

/// The profile with each point of a grid over the player's variables: all integers, and `steps` steps otherwise.
pub(super) fn grid(game: &Game, player: usize, profile: &[f64], steps: u32) -> Vec<Vec<f64>> {
    let mut points = vec![profile.to_vec()];
    for &id in &game.player(PlayerId::new(player)).variables {
        let (lower, upper) = (game.variable(id).lower.float(), game.variable(id).upper.float());
        let steps = if game.variable(id).integer { (upper - lower) as u32 } else { steps };
        let values = (0..=steps).map(|step| lower + (upper - lower) * f64::from(step) / f64::from(steps.max(1)));
        let with = |point: &Vec<f64>, value| [&point[..id.index()], &[value], &point[id.index() + 1..]].concat();
        points = values.flat_map(|value| points.iter().map(move |point| with(point, value))).collect();
    }
    points
}

/// The first player's best response as a profile, once it is seen to be feasible and to cost what it says.
pub(super) fn best_profile(responder: &mut Responder, game: &Game, profile: &[f64], seed: u64) -> Option<Vec<f64>> {
    let response =
        responder.best(PlayerId::new(0), profile).unwrap_or_else(|trouble| panic!("seed {seed}: {trouble}"))?;
    let (player, mut after) = (&game.players()[0], profile.to_vec());
    for (&id, &value) in player.variables.iter().zip(&response.strategy) {
        let variable = game.variable(id);
        assert!((variable.lower.float()..=variable.upper.float()).contains(&value), "seed {seed}");
        assert!(!variable.integer || value.fract() == 0.0, "seed {seed}");
        after[id.index()] = value;
    }
    for row in player.rows.iter().map(|&row| game.row(row)) {
        let size = row.form.magnitude(|variable| after[variable.index()].abs().max(1.0));
        assert!(row.violation(&after) <= 1e-11 * size, "seed {seed}: off by {}", row.violation(&after));
    }
    let size = player.own_cost.magnitude(|variable| after[variable.index()].abs());
    assert!((response.own_cost - player.own_cost.value(&after)).abs() <= 1e-13 * size, "seed {seed}");
    Some(after)
}

/// The first player's exact cost, if all rows hold exactly.
pub(super) fn exact_cost(game: &Game, profile: &[f64]) -> Option<Number> {
    let holds = game.rows().iter().all(|row| {
        let order = row.body.value_at(profile).cmp(&row.rhs);
        let is_met = order.is_eq() || row.relation == if order.is_lt() { Relation::AtMost } else { Relation::AtLeast };
        // A whole row's sides are rounded, which shows against fractional rivals.
        is_met && (!row.whole || game.holds(row, profile))
    });
    holds.then(|| game.players()[0].objective.value_at(profile))
}
