//! Convex hulls of the terms that rest on a few small integer variables, such as the users of one arc.
//!
//! The LP gets a weight for each joint state of such a group, and every term and product over the group is linear in
//! those weights. So is a player's cost with a fixed strategy, which gives it best-response cuts.

use rustc_hash::FxHashMap;

use crate::engine::{Column, Form};
use crate::equilibrium::core::Space;
use crate::game::interval::Interval;
use crate::game::{Quadratic, VarId};

/// The most states of one group, and of all together.
const MOST_STATES: [usize; 2] = [512, 20_000];

struct Hull {
    /// Its variables and then its terms, in ascending order.
    quantities: Vec<VarId>,
    variables: usize,
    /// The variables' values in each state.
    states: Vec<Vec<f64>>,
    /// That of its first weight, counted from the first of all.
    start: usize,
}

#[derive(Default)]
pub(crate) struct Hulls {
    hulls: Vec<Hull>,
    /// By quantity.
    places: FxHashMap<VarId, usize>,
    pub(super) first_column: usize,
}

/// The pairs of factors of the polynomial's monomials that have a term. A linear one has the same factor twice.
fn with_terms<'a>(space: &'a Space, form: &'a Quadratic) -> impl Iterator<Item = [VarId; 2]> + 'a {
    let pairs = form.linear.iter().map(|term| [term.0; 2]).chain(form.products.iter().map(|term| [term.0, term.1]));
    pairs.filter(|pair| pair[1].index() >= space.variables)
}

impl Hulls {
    pub(crate) fn detect(space: &Space) -> Hulls {
        let (game, mut found) = (&space.game, Hulls::default());
        let costs =
            space.players.iter().map(|&id| &game.player(id).own_cost).chain(&space.score).filter(|_| game.has_terms());
        let mut links: FxHashMap<VarId, Vec<VarId>> = FxHashMap::default();
        let pairs: Vec<[VarId; 2]> = costs.flat_map(|cost| with_terms(space, cost)).collect();
        let terms =
            game.closure(pairs.iter().flatten().copied()).into_iter().filter_map(|id| Some((id, game.term(id)?)));
        for [a, b] in terms
            .flat_map(|(id, term)| term.form.variables().map(move |under| [id, under]))
            .chain(pairs.iter().copied())
        {
            links.entry(a).or_default().push(b);
            links.entry(b).or_default().push(a);
        }
        for &[_, first] in &pairs {
            let (mut quantities, mut next) = (vec![first], 0);
            while let Some(&id) = quantities.get(next) {
                quantities.extend(links.remove(&id).unwrap_or_default());
                next += 1;
            }
            quantities.sort_unstable();
            quantities.dedup();
            found.add(space, quantities);
        }
        found
    }

    fn add(&mut self, space: &Space, quantities: Vec<VarId>) {
        let (variables, start) = (quantities.partition_point(|id| id.index() < space.variables), self.columns());
        let ranges = || quantities[..variables].iter().map(|id| space.bounds[id.index()]);
        let count: f64 = ranges().map(|(lower, upper)| upper - lower + 1.0).product();
        let most = MOST_STATES[0].min(MOST_STATES[1] - start);
        if variables > 0 && count <= most as f64 && space.are_integer(quantities[..variables].iter().copied()) {
            let extend = |states: Vec<Vec<f64>>, (lower, upper): Interval| {
                let values = || (lower as i64..=upper as i64).map(|value| value as f64);
                states.iter().flat_map(|state| values().map(move |value| [&state[..], &[value]].concat())).collect()
            };
            let states = ranges().fold(vec![Vec::new()], extend);
            self.places.extend(quantities.iter().map(|&id| (id, self.hulls.len())));
            self.hulls.push(Hull { quantities, variables, states, start });
        }
    }

    pub(super) fn columns(&self) -> usize {
        self.hulls.last().map_or(0, |last| last.start + last.states.len())
    }

    /// Whether the monomial has a term, and is linear in one hull's weights.
    pub(super) fn holds(&self, space: &Space, a: VarId, b: VarId) -> bool {
        b.index() >= space.variables && self.places.get(&b).is_some_and(|hull| self.places.get(&a) == Some(hull))
    }

    pub(super) fn hold(&self, space: &Space, form: &Quadratic) -> bool {
        with_terms(space, form).all(|[a, b]| self.holds(space, a, b))
    }

    /// Equations that are zero: each hull's weights add up to one, and average to its variables.
    pub(super) fn equations(&self) -> impl Iterator<Item = Form> {
        self.hulls.iter().flat_map(move |hull| {
            (0..=hull.variables).map(move |place| {
                let variable = hull.quantities[..hull.variables].get(place);
                let mut form = variable.map_or_else(Form::default, |it| Form::term(it.index() as Column, -1.0));
                form.add_constant(-f64::from(variable.is_none()));
                let columns = (self.first_column + hull.start) as Column..;
                columns
                    .zip(&hull.states)
                    .for_each(|(column, state)| form.add(column, state.get(place).copied().unwrap_or(1.0)));
                form
            })
        })
    }

    /// Takes the weight from the states outside the box.
    pub(super) fn fit(&self, bounds: &mut [Interval]) {
        for hull in &self.hulls {
            for (column, state) in (self.first_column + hull.start..).zip(&hull.states) {
                let is_inside = hull
                    .quantities
                    .iter()
                    .zip(state)
                    .all(|(id, &it)| bounds[id.index()].0 <= it && it <= bounds[id.index()].1);
                bounds[column].1 = f64::from(is_inside);
            }
        }
    }

    /// Splits a polynomial into what the hulls hold, with some variables replaced by values, and the rest.
    pub(super) fn lift(
        &self,
        space: &Space,
        polynomial: &Quadratic,
        value_of: impl Fn(VarId) -> Option<f64>,
    ) -> (Form, Quadratic) {
        let (mut rest, mut parts) = (polynomial.clone(), vec![Quadratic::default(); self.hulls.len()]);
        let part = |a: VarId, b: VarId| self.holds(space, a, b).then(|| self.places[&b]);
        rest.linear.retain(|&term| part(term.0, term.0).map(|hull| parts[hull].linear.push(term)).is_none());
        rest.products.retain(|&term| part(term.0, term.1).map(|hull| parts[hull].products.push(term)).is_none());
        let (mut form, mut values) = (Form::default(), vec![0.0; if parts.is_empty() { 0 } else { space.quantities }]);
        for (hull, part) in self.hulls.iter().zip(&parts).filter(|(_, part)| part.variables().next().is_some()) {
            let cost = |state: &Vec<f64>| {
                hull.quantities
                    .iter()
                    .zip(state)
                    .for_each(|(&id, &value)| values[id.index()] = value_of(id).unwrap_or(value));
                space.game.refresh(&hull.quantities[hull.variables..], &mut values);
                part.value(&values)
            };
            let costs: Vec<f64> = hull.states.iter().map(cost).collect();
            form.add_constant(costs[0]);
            ((self.first_column + hull.start) as Column..)
                .zip(&costs)
                .for_each(|(column, cost)| form.add(column, cost - costs[0]));
        }
        (form, rest)
    }
}
