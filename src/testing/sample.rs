//! Seeded small integer games, and their solution by exact brute force, for the tests of every layer.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use crate::game::{Allowance, Draft, Game, Number, PlayerId, Polynomial, Relation, Sense, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Private rows only.
    Uncoupled,
    /// Two-valued variables and private rows.
    Binary,
    /// One-sided and shared rows too.
    Coupled,
    /// Coupled, with products in the rows.
    QuadraticRows,
    /// Knapsack players whose items interact and may be scarce.
    Items,
    /// The same, with further rows, rivals in the knapsacks, and products between items.
    ImpureItems,
    /// Three or four players who meet only in one or two weighted totals.
    Totals,
    /// Coupled, with big-M and repeated rows, and each row and objective in a unit from 1e-6 to 1e9.
    HardNumbers,
    /// Coupled or not, with budgets in billions that some profile spends to the cent, or misses by one.
    Money,
}

impl Shape {
    pub(crate) const ALL: [Shape; 8] = [
        Shape::Uncoupled,
        Shape::Binary,
        Shape::Coupled,
        Shape::QuadraticRows,
        Shape::Items,
        Shape::Totals,
        Shape::HardNumbers,
        Shape::ImpureItems,
    ];
}

struct Sampler {
    random: Xoshiro256PlusPlus,
    shape: Shape,
    draft: Draft,
    owners: Vec<PlayerId>,
    /// A profile that most rows admit.
    inside: Vec<Number>,
}

/// The players' variables are declared in a random order.
pub(crate) fn game(shape: Shape, seed: u64) -> Game {
    let random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut sampler = Sampler { random, shape, draft: Draft::default(), owners: Vec::new(), inside: Vec::new() };
    let counts: &[usize] = if shape == Shape::Totals { &[3, 3, 4] } else { &[1, 2, 2, 2, 3] };
    let count = *counts.choose(&mut sampler.random).unwrap();
    let players: Vec<PlayerId> =
        (0..count).map(|index| sampler.draft.add_player(&format!("p{index}")).unwrap()).collect();
    match shape {
        Shape::Items | Shape::ImpureItems => sampler.items(&players),
        Shape::Totals => sampler.totals(&players),
        _ => sampler.general(&players),
    }
    sampler.draft.finish().unwrap()
}

/// The game as someone would state it whose variables are all larger by the offset.
pub(crate) fn moved(game: &Game, offset: f64) -> Game {
    game.shifted(vec![-offset; game.variables().len()]).into_stated()
}

impl Sampler {
    fn number(&mut self, range: std::ops::RangeInclusive<i64>) -> Number {
        self.random.random_range(range).into()
    }

    fn variable(&mut self, owner: PlayerId, (lower, upper): (i64, i64)) -> VarId {
        let inside = self.number(lower..=upper);
        self.inside.push(inside);
        self.owners.push(owner);
        self.draft
            .add_variable(owner, format!("x{}", self.owners.len()), true, (Some(lower.into()), Some(upper.into())))
            .unwrap()
    }

    fn unit(&mut self) -> Number {
        let units: &[&str] =
            if self.shape == Shape::HardNumbers { &["1e-6", "1.7e-4", "1", "3e5", "1e9"] } else { &["1", "1", "0.1"] };
        Number::parse(units.choose(&mut self.random).unwrap()).unwrap()
    }

    fn general(&mut self, players: &[PlayerId]) {
        let mut owners: Vec<PlayerId> =
            players.iter().flat_map(|&player| vec![player; self.random.random_range(1..=6 / players.len())]).collect();
        owners.shuffle(&mut self.random);
        for owner in owners {
            let domains: &[(i64, i64)] =
                if self.shape == Shape::Binary { &[(0, 1)] } else { &[(0, 1), (0, 1), (-1, 1), (0, 3), (2, 4)] };
            let domain = *domains.choose(&mut self.random).unwrap();
            self.variable(owner, domain);
        }
        let is_money = self.shape == Shape::Money;
        let is_coupled = !matches!(self.shape, Shape::Uncoupled | Shape::Binary) && (!is_money || self.random.random());
        for &player in players {
            let product_share = *[0.0, 0.5, 0.8].choose(&mut self.random).unwrap();
            let objective = self.polynomial(None, product_share).scaled(&self.unit());
            let sense = if self.random.random() { Sense::Maximize } else { Sense::Minimize };
            self.draft.set_objective(player, sense, objective);
            if is_money {
                self.budget(player, is_coupled);
            }
            for _ in 0..self.random.random_range(0..=2) {
                let is_private = !is_coupled || self.random.random_bool(0.6);
                self.row(Some(player), is_private.then_some(player));
            }
        }
        for _ in 0..self.random.random_range(0..=2) * usize::from(is_coupled) {
            self.row(None, None);
        }
    }

    /// A polynomial in one player's variables or in all, with at least one term.
    fn polynomial(&mut self, only: Option<PlayerId>, product_share: f64) -> Polynomial {
        let variables: Vec<VarId> = (0..self.owners.len())
            .filter(|&index| only.is_none_or(|only| self.owners[index] == only))
            .map(VarId::new)
            .collect();
        let mut polynomial = Polynomial { constant: self.number(-9..=9), ..Polynomial::default() };
        let sure = *variables.choose(&mut self.random).unwrap();
        for (place, &variable) in variables.iter().enumerate() {
            if variable == sure || self.random.random_bool(0.7) {
                polynomial
                    .linear
                    .push((variable, (*[-5, -3, -2, -1, 1, 1, 2, 4].choose(&mut self.random).unwrap()).into()));
            }
            for &other in &variables[place..] {
                if self.random.random_bool(product_share) {
                    polynomial.products.push(((variable, other), self.number(-6..=6)));
                }
            }
        }
        polynomial
    }

    fn row(&mut self, stated_by: Option<PlayerId>, only: Option<PlayerId>) {
        let mut body = self.polynomial(only, if self.shape == Shape::QuadraticRows { 0.15 } else { 0.0 });
        let is_hard = self.shape == Shape::HardNumbers;
        if is_hard && self.random.random_bool(0.3) {
            body.linear[0].1 = &body.linear[0].1 * &Number::from(10_000_000);
        }
        let (relation, sign) = *[
            (Relation::AtMost, 1),
            (Relation::AtMost, 1),
            (Relation::AtLeast, -1),
            (Relation::AtLeast, -1),
            (Relation::Equal, 0),
        ]
        .choose(&mut self.random)
        .unwrap();
        let room = if self.random.random_bool(0.04) { Number::from(-8) } else { self.number(0..=5) };
        body.constant = &(&body.constant - &body.value(&self.inside)) - &(&room * &Number::from(sign));
        for _ in 0..if is_hard && self.random.random_bool(0.3) { 2 } else { 1 } {
            let scaled = body.scaled(&self.unit());
            self.draft.add_row(stated_by, scaled, relation);
        }
    }

    fn budget(&mut self, player: PlayerId, has_rivals: bool) {
        let (cent, mut spent) = (Number::parse("0.01").unwrap(), Polynomial::default());
        let common = self.number(1_000_000_000_000..=100_000_000_000_000_000);
        for variable in (0..self.owners.len()).map(VarId::new) {
            if has_rivals || self.owners[variable.index()] == player {
                let cents = if self.random.random() {
                    &common + &self.number(0..=2)
                } else {
                    self.number(1_000_000_000_000..=100_000_000_000_000)
                };
                spent.linear.push((variable, &cents * &cent));
            }
        }
        spent.constant = &(&self.number(0..=1) * &cent) - &spent.value(&self.inside);
        self.draft.add_row(Some(player), spent, Relation::AtMost);
    }

    fn totals(&mut self, players: &[PlayerId]) {
        let count = self.random.random_range(1..=6 / players.len());
        let domains: &[(i64, i64)] = if count == 1 { &[(0, 4), (-2, 1), (0, 1)] } else { &[(0, 1), (-1, 1), (1, 3)] };
        let mut totals = vec![Vec::new(); count];
        for total in &mut totals {
            for &player in players {
                let domain = *domains.choose(&mut self.random).unwrap();
                let weight = Number::from(*[1, 1, 1, 2, 3, -2].choose(&mut self.random).unwrap());
                total.push((self.variable(player, domain), weight));
            }
        }
        for (index, &player) in players.iter().enumerate() {
            let mut cost = self.polynomial(Some(player), 0.8);
            for total in &totals {
                let factor = Number::from(*[-2, -1, 1, 1, 3].choose(&mut self.random).unwrap());
                cost.products.extend(total.iter().map(|(other, weight)| ((total[index].0, *other), weight * &factor)));
            }
            let cost = cost.scaled(&self.unit());
            self.draft.set_objective(player, Sense::Minimize, cost);
            if self.random.random_bool(0.3) {
                self.row(Some(player), Some(player));
            }
        }
    }

    fn impurities(&mut self, player: PlayerId, profit: &mut Polynomial, load: &mut Polynomial) {
        let own: Vec<VarId> = load.linear.iter().map(|term| term.0).collect();
        for _ in 0..self.random.random_range(1..=3) {
            let (mine, any) =
                (*own.choose(&mut self.random).unwrap(), VarId::new(self.random.random_range(0..self.owners.len())));
            match self.random.random_range(0..5) {
                0 | 1 => profit.products.push(((mine, any), self.number(-9..=9))),
                2 => load.linear.push((any, self.number(-3..=3))),
                3 => {
                    let linear = vec![(mine, Number::ONE), (any, self.number(-1..=1))];
                    let constant = self.number(-1..=0);
                    self.draft.add_row(
                        Some(player),
                        Polynomial { constant, linear, products: Vec::new() },
                        Relation::AtMost,
                    );
                }
                _ => {
                    let linear = own.iter().map(|&variable| (variable, self.number(0..=5))).collect();
                    let constant = self.number(-12..=-3);
                    self.draft.add_row(
                        Some(player),
                        Polynomial { constant, linear, products: Vec::new() },
                        Relation::AtMost,
                    );
                }
            }
        }
    }

    fn items(&mut self, players: &[PlayerId]) {
        let items: Vec<Vec<VarId>> = (0..9 / players.len())
            .map(|_| players.iter().map(|&player| self.variable(player, (0, 1))).collect())
            .collect();
        let heaviest = *[5, 100, 5_000].choose(&mut self.random).unwrap();
        for (index, &player) in players.iter().enumerate() {
            let (mut profit, mut load) = (Polynomial::default(), Polynomial::default());
            for item in &items {
                profit.linear.push((item[index], self.number(-2..=12)));
                load.linear.push((item[index], self.number(1..=heaviest)));
                for &other in item.iter().filter(|&&other| other != item[index]) {
                    profit.products.push(((item[index], other), self.number(-12..=12)));
                }
            }
            load.constant = self.number(-heaviest * items.len() as i64 / 2..=0);
            if self.shape == Shape::ImpureItems {
                self.impurities(player, &mut profit, &mut load);
            }
            let profit = profit.scaled(&self.unit());
            self.draft.set_objective(player, Sense::Maximize, profit);
            self.draft.add_row(Some(player), load, Relation::AtMost);
        }
        for item in &items {
            if self.random.random_bool(0.25) {
                let copies = Polynomial {
                    constant: (-1).into(),
                    linear: item.iter().map(|&variable| (variable, Number::ONE)).collect(),
                    products: Vec::new(),
                };
                self.draft.add_row(self.random.random_bool(0.3).then_some(players[0]), copies, Relation::AtMost);
            }
        }
    }
}

/// A feasible profile, with each player's exact cost and best-response cost.
pub(crate) struct Judged {
    pub(crate) profile: Vec<f64>,
    costs: Vec<(Number, Number)>,
}

impl Judged {
    pub(crate) fn welfare(&self) -> f64 {
        -self.costs.iter().fold(Number::ZERO, |sum, (cost, _)| &sum + cost).float()
    }

    pub(crate) fn regrets(&self) -> Vec<f64> {
        self.costs.iter().map(|(cost, best)| (cost - best).float()).collect()
    }

    pub(crate) fn is_equilibrium(&self, allowance: Allowance) -> bool {
        let (epsilon, alpha) =
            (Number::from_float(allowance.epsilon).unwrap(), Number::from_float(allowance.alpha).unwrap());
        let factor = |best: &Number| if best.is_negative() { alpha.reciprocal().unwrap() } else { alpha.clone() };
        self.costs.iter().all(|(cost, best)| *cost <= &(best * &factor(best)) + &epsilon)
    }

    /// Infinite if no factor makes every player content.
    pub(crate) fn least_alpha(&self) -> f64 {
        let factor = |(cost, best): &(Number, Number)| match (cost.float(), best.float()) {
            (cost, best) if best > 0.0 => cost / best,
            (cost, best) if cost < 0.0 => best / cost,
            _ => f64::INFINITY,
        };
        self.costs.iter().filter(|(cost, best)| cost != best).map(factor).fold(1.0, f64::max)
    }
}

/// Every feasible profile of a pure-integer game, from the rows and objectives as stated.
pub(crate) fn brute_force(game: &Game) -> Vec<Judged> {
    let mut profiles: Vec<Vec<i64>> = vec![Vec::new()];
    for variable in game.variables() {
        let values = variable.lower.float() as i64..=variable.upper.float() as i64;
        profiles = profiles
            .iter()
            .flat_map(|start| values.clone().map(move |value| [start.as_slice(), &[value]].concat()))
            .collect();
    }
    let mut judged: Vec<Judged> = profiles
        .iter()
        .map(|profile| Judged { profile: profile.iter().map(|&value| value as f64).collect(), costs: Vec::new() })
        .collect();
    let exact: Vec<Vec<Number>> =
        profiles.iter().map(|profile| profile.iter().map(|&value| value.into()).collect()).collect();
    for (id, player) in game.player_ids().zip(game.players()) {
        let holds = |profile: &[Number]| {
            player.rows.iter().map(|&row| game.row(row)).all(|row| {
                match (row.relation, row.body.value(profile).cmp(&row.rhs)) {
                    (_, std::cmp::Ordering::Equal) => true,
                    (relation, order) => relation == if order.is_lt() { Relation::AtMost } else { Relation::AtLeast },
                }
            })
        };
        let rivals = |index: usize| -> Vec<i64> {
            game.variable_ids().filter(|&v| game.owner(v) != id).map(|v| profiles[index][v.index()]).collect()
        };
        let feasible = (0..exact.len()).filter(|&index| holds(&exact[index]));
        let costs: Vec<(usize, Number)> = feasible
            .map(|index| (index, &player.objective.value(&exact[index]) * &player.sense.cost_factor()))
            .collect();
        let mut least: FxHashMap<Vec<i64>, &Number> = FxHashMap::default();
        for (index, cost) in &costs {
            least.entry(rivals(*index)).and_modify(|least| *least = cost.min(least)).or_insert(cost);
        }
        costs
            .iter()
            .for_each(|(index, cost)| judged[*index].costs.push((cost.clone(), least[&rivals(*index)].clone())));
    }
    judged.retain(|judged| judged.costs.len() == game.players().len());
    judged
}
