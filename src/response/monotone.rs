//! The parts of a game in which, with the integers fixed, one equilibrium confines all others.
//!
//! Take continuous variables whose slopes `F` are affine in them alone, and whose rows are linear and their owners'
//! own. Two equilibria `x` and `e` then have `F(e)·(x − e) ≥ 0` and `F(x)·(e − x) ≥ 0`. The part is *monotone* if
//! `Q(x − e) = (F(x) − F(e))·(x − e)` is convex. The two inequalities then force `Q`'s gradient at `x − e` to be zero,
//! and `F(e)·(x − e)` too. If `Q` is strictly convex, `x` is `e`. Each player's cost may be weighted first (Rosen,
//! "Existence and uniqueness of equilibrium points for concave n-person games").

use std::collections::BTreeMap;

use super::blocks::Groups;
use super::refine;
use crate::game::tolerance::newton::{CONVERGED, STRICT_CONVEXITY};
use crate::game::{Game, Halt, PlayerId, Quadratic, Trouble, VarId};
use crate::model::Curvature;

/// A linear function of `x − e`.
pub(crate) type Change = Vec<(VarId, f64)>;

/// What holds for the difference `x − e` of any two equilibria that have the same integer values.
#[derive(Default)]
pub(crate) struct Monotone {
    /// The variables in which it is zero.
    pub(crate) unique: Vec<VarId>,
    /// Further linear functions of it that are zero.
    pub(crate) invariants: Vec<Change>,
    /// The parts in which not all variables are unique, each variable with its owner's weight.
    flat_parts: Vec<Change>,
}

impl Monotone {
    pub(crate) fn of(game: &Game, halt: &Halt) -> Result<Monotone, Trouble> {
        let mut monotone = Monotone::default();
        for part in parts(game) {
            for weights in [BTreeMap::new(), part.balancing_weights(game)] {
                let weight = |player: PlayerId| weights.get(&player).copied().unwrap_or(1.0);
                if monotone.add(game, &part, weight, halt)? {
                    break;
                }
            }
        }
        Ok(monotone)
    }

    /// Returns whether the part is monotone under these weights.
    fn add(
        &mut self,
        game: &Game,
        part: &Part,
        weight: impl Fn(PlayerId) -> f64,
        halt: &Halt,
    ) -> Result<bool, Trouble> {
        let weighted = |&(own, other, value): &(VarId, VarId, f64)| {
            (own.min(other), own.max(other), weight(game.owner(own)) * value)
        };
        let mut form = Quadratic { products: part.slopes.iter().map(weighted).collect(), ..Quadratic::default() };
        form.normalize();
        let curvature = |kept_share: f64| {
            let place = |id: VarId| part.variables.partition_point(|&other| other < id);
            let mut curvature = Curvature { diagonal: vec![0.0; part.variables.len()], products: Vec::new() };
            for &(a, b, value) in &form.products {
                if a == b {
                    curvature.diagonal[place(a)] = kept_share * value;
                } else {
                    curvature.products.push((place(a) as u32, place(b) as u32, value));
                }
            }
            curvature
        };
        let curved = self.unique.len();
        if curvature(1.0 - STRICT_CONVEXITY).is_convex(halt)? {
            self.unique.extend(form.products.iter().filter(|product| product.0 == product.1).map(|square| square.0));
        } else if curvature(1.0).is_convex(halt)? {
            let mut gradient: BTreeMap<VarId, Change> = BTreeMap::new();
            for &(a, b, value) in &form.products {
                gradient.entry(a).or_default().push((b, value));
                gradient.entry(b).or_default().push((a, value));
            }
            self.invariants.extend(gradient.into_values());
        } else {
            return Ok(false);
        }
        if self.unique.len() - curved < part.variables.len() {
            self.flat_parts.push(part.variables.iter().map(|&id| (id, weight(game.owner(id)))).collect());
        }
        Ok(true)
    }

    /// For each part that is not unique, the weighted `F(e)`. Its product with `x − e` is zero too. A slope whose terms cancel
    /// is taken as zero, since what is left of it is noise, and would confine the equilibria in a random direction.
    pub(crate) fn slopes(&self, game: &Game, equilibrium: &[f64]) -> Vec<Change> {
        let (values, mut sums) = (game.extended(equilibrium), vec![(0.0, 0.0); game.variables().len()]);
        for (id, player) in game.player_ids().zip(game.players()) {
            let linear = player.own_cost.linear.iter().map(|&(variable, value)| (variable, value, value.abs()));
            let products = player.own_cost.products.iter().flat_map(|&(a, b, value)| [(a, b, value), (b, a, value)]);
            let products = products.map(|(variable, other, value)| {
                let at = values[other.index()];
                (variable, value * at, value.abs() * refine::scale(game, other, at))
            });
            for (variable, slope, size) in linear.chain(products).filter(|it| game.owner(it.0) == id) {
                let sum = &mut sums[variable.index()];
                *sum = (sum.0 + slope, sum.1 + size);
            }
        }
        let slopes: Vec<f64> =
            sums.into_iter().map(|(slope, size)| if slope.abs() > CONVERGED * size { slope } else { 0.0 }).collect();
        let weighted = |part: &Change| part.iter().map(|&(id, weight)| (id, weight * slopes[id.index()])).collect();
        self.flat_parts.iter().map(weighted).collect()
    }
}

/// Continuous variables that products and rows connect.
#[derive(Default)]
struct Part {
    /// In ascending order.
    variables: Vec<VarId>,
    /// The entries of `F`: a variable, another, and what that adds to the first one's slope.
    slopes: Vec<(VarId, VarId, f64)>,
}

impl Part {
    /// The weights that make the players' units alike.
    fn balancing_weights(&self, game: &Game) -> BTreeMap<PlayerId, f64> {
        let mut largest: BTreeMap<PlayerId, f64> = BTreeMap::new();
        for &(own, _, value) in self.slopes.iter().filter(|slope| game.owner(slope.0) != game.owner(slope.1)) {
            let held = largest.entry(game.owner(own)).or_default();
            *held = held.max(value.abs());
        }
        largest.into_iter().map(|(player, largest)| (player, 1.0 / largest)).collect()
    }
}

/// The parts whose slopes are affine and whose rows are linear and uncoupled.
fn parts(game: &Game) -> Vec<Part> {
    let is_continuous = |id: &VarId| !game.scales().is_discrete(*id);
    let mut groups = Groups::new(game.quantities() + 1);
    // What is joined to this belongs to no such part.
    let irregular = game.quantities();
    let mut slopes = Vec::new();
    for (id, player) in game.player_ids().zip(game.players()) {
        let under_terms = game.closure(player.terms.iter().copied()).into_iter();
        under_terms
            .filter(|&it| game.owner(it) == id && is_continuous(&it))
            .for_each(|it| groups.join(it.index(), irregular));
        let products = player.own_cost.products.iter().flat_map(|&(a, b, value)| [(a, b, value), (b, a, value)]);
        slopes.extend(
            products.filter(|(own, other, _)| game.owner(*own) == id && [own, other].into_iter().all(is_continuous)),
        );
    }
    slopes.iter().for_each(|&(own, other, _)| groups.join(own.index(), other.index()));
    game.term_ids().for_each(|id| groups.join(id.index(), irregular));
    for row in game.rows().iter().filter(|row| !row.is_discrete) {
        let continuous: Vec<VarId> = row.form.variables().filter(is_continuous).collect();
        let is_regular = continuous.iter().all(|&it| game.owner(it) == game.owner(continuous[0]))
            && !row.form.products.iter().any(|(a, b, _)| is_continuous(a) && is_continuous(b));
        for &id in continuous.iter().filter(|&&it| row.stated_by.is_none_or(|player| player == game.owner(it))) {
            groups.join(id.index(), if is_regular { continuous[0].index() } else { irregular });
        }
    }
    let mut parts: BTreeMap<usize, Part> = BTreeMap::new();
    game.variable_ids()
        .filter(is_continuous)
        .for_each(|id| parts.entry(groups.root(id.index())).or_default().variables.push(id));
    slopes.into_iter().for_each(|slope| parts.entry(groups.root(slope.0.index())).or_default().slopes.push(slope));
    parts.remove(&groups.root(irregular));
    parts.into_values().collect()
}
