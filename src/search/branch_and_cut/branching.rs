//! Ways to split a node. The children always cover it, but for a point that is known not to be wanted.

use rand::Rng;

use super::disjunction::Disjunction;
use super::model::Model;
use super::polytope::{Rounding, Subproblem};
use super::relaxation::Point;
use super::replies::Reply;
use crate::game::interval;
use crate::game::tolerance::search::NARROWEST;
use crate::game::{Branching, Quadratic, VarId, tolerance};

/// A continuous variable is split at the point, but no nearer to a bound than this share of its width.
const EDGE_SHARE: f64 = 0.02;

/// The children, the most promising one first.
pub(super) type Split = Vec<Subproblem>;

/// The mean rise of the LP's value for each unit by which a variable was rounded down and up.
pub(super) struct PseudoCosts {
    /// A sum and a count for each variable and way, and last those of all variables.
    seen: Vec<[(f64, f64); 2]>,
}

impl PseudoCosts {
    pub(super) fn new(model: &Model) -> PseudoCosts {
        PseudoCosts { seen: vec![[(0.0, 0.0); 2]; model.variable_count() + 1] }
    }

    /// `value` is `None` for a child that was pruned, which counts as several times the usual rise.
    pub(super) fn record(&mut self, rounding: Rounding, value: Option<f64>) {
        let (way, all) = (usize::from(rounding.shift > 0.0), self.seen.len() - 1);
        let rise = value.map(|value| (value - rounding.parent_value).max(0.0) / rounding.shift.abs());
        let counted = rise.unwrap_or(4.0 * self.mean(all, way));
        for slot in [Some(rounding.column as usize), rise.map(|_| all)].into_iter().flatten() {
            self.seen[slot][way] = (self.seen[slot][way].0 + counted, self.seen[slot][way].1 + 1.0);
        }
    }

    fn mean(&self, slot: usize, way: usize) -> f64 {
        let (all, own) = (self.seen[self.seen.len() - 1][way], self.seen[slot][way]);
        let usual = if all.0 > 0.0 { all.0 / all.1 } else { 1.0 };
        if own.1 > 0.0 { own.0 / own.1 + 0.01 * usual } else { usual }
    }

    pub(super) fn choose(&self, fractional: &[usize], point: &[f64]) -> Option<usize> {
        first_largest(fractional.iter().copied(), |&column| {
            let share = point[column] - point[column].floor();
            self.mean(column, 0) * share * self.mean(column, 1) * (1.0 - share)
        })
    }
}

/// The integer variables whose values are not integers.
pub(super) fn fractional(model: &Model, point: &[f64]) -> Vec<usize> {
    let is_fractional =
        |&column: &usize| model.integer[column] && distance_to_integer(point[column]) > tolerance::INTEGRALITY;
    (0..model.variable_count()).filter(is_fractional).collect()
}

fn distance_to_integer(value: f64) -> f64 {
    (value - value.round()).abs()
}

fn first_largest<Item>(items: impl Iterator<Item = Item>, key: impl Fn(&Item) -> f64) -> Option<Item> {
    items
        .map(|item| (key(&item), item))
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|best| best.1)
}

pub(super) fn by_paper_rule(
    rule: Branching,
    fractional: &[usize],
    point: &[f64],
    random: &mut impl Rng,
) -> Option<usize> {
    match rule {
        _ if fractional.is_empty() => None,
        Branching::MostFractional => {
            first_largest(fractional.iter().copied(), |&column| distance_to_integer(point[column]))
        }
        Branching::FirstFractional => Some(fractional[0]),
        Branching::Random => Some(fractional[random.random_range(0..fractional.len())]),
    }
}

/// Rounds a fractional variable down and up, the nearer way first.
pub(super) fn by_rounding(node: &Subproblem, column: usize, point: &Point) -> Split {
    let value = point.values[column];
    let mut children = halves(node, column, (value.floor(), value.ceil()), value - value.floor() >= 0.5);
    for child in &mut children {
        let shift = value.clamp(child.bounds[column].0, child.bounds[column].1) - value;
        child.made_by = Some(Rounding { column: column as u32, shift, parent_value: point.bound });
    }
    children
}

/// Rounds the fractional variable that is farthest from its owner's best response, that way first.
pub(super) fn towards_replies(
    model: &Model,
    node: &Subproblem,
    point: &[f64],
    replies: &[Reply],
    fractional: &[usize],
) -> Option<Split> {
    let wishes = replies.iter().flat_map(|(player, strategy)| {
        model.game.player(*player).variables.iter().map(|variable| variable.index()).zip(strategy)
    });
    let open = wishes.filter(|(column, wish)| {
        fractional.contains(column) && (node.bounds[*column].0..=node.bounds[*column].1).contains(wish)
    });
    let (column, wish) = first_largest(open, |(column, wish)| (*wish - point[*column]).abs())?;
    Some(halves(node, column, (point[column].floor(), point[column].ceil()), *wish > point[column]))
}

fn halves(node: &Subproblem, column: usize, (below, above): (f64, f64), upper_first: bool) -> Split {
    let (mut low, mut high) = (node.clone(), node.clone());
    (low.bounds[column].1, high.bounds[column].0) = (below, above);
    if upper_first { vec![high, low] } else { vec![low, high] }
}

/// Splits a variable that is not fixed so that the value comes to lie on a bound, where the envelopes are exact.
pub(super) fn at_value(model: &Model, node: &Subproblem, column: usize, value: f64) -> Split {
    let (lower, upper) = node.bounds[column];
    if model.integer[column] {
        let value = value.round();
        let stays_below = value == lower || (value < upper && value - lower < upper - value);
        let below = if stays_below { value } else { value - 1.0 };
        return halves(node, column, (below, below + 1.0), !stays_below);
    }
    let edge = EDGE_SHARE * (upper - lower);
    let cut = value.clamp(lower + edge, upper - edge);
    let mut children = halves(node, column, (cut, cut), value > cut);
    children.iter_mut().for_each(|child| child.spatial_depth += 1);
    children
}

/// One child for each side that is possible, less the sides before it; the one nearest to the point first.
pub(super) fn by_disjunction(model: &Model, node: &Subproblem, disjunction: &Disjunction, point: &[f64]) -> Split {
    let (mut rest, mut children) = (node.clone(), Vec::new());
    for side in disjunction.possible_sides(&node.bounds) {
        let mut child = rest.clone();
        child.require(model, &side.row);
        children.push((side.row.violation(point), child));
        if let Some(complement) = &side.complement {
            rest.require(model, complement);
        }
    }
    children.sort_by(|a, b| a.0.total_cmp(&b.0));
    children.into_iter().map(|(_, child)| child).collect()
}

/// The children that differ from the profile in an integer variable, and then the rest, in which all are fixed.
pub(super) fn apart_from(model: &Model, node: &Subproblem, profile: &[f64]) -> (Split, Subproblem) {
    let (mut rest, mut children) = (node.clone(), Vec::new());
    for column in (0..model.variable_count()).filter(|&column| model.integer[column]) {
        let ((lower, upper), value) = (rest.bounds[column], profile[column]);
        for part in [(lower, value - 1.0), (value + 1.0, upper)].into_iter().filter(|part| part.0 <= part.1) {
            rest.bounds[column] = part;
            children.push(rest.clone());
        }
        rest.bounds[column] = (value, value);
    }
    children.reverse();
    (children, rest)
}

/// The share of its first width that a variable has left, or zero if it cannot be split.
fn relative_width(model: &Model, node: &Subproblem, column: usize) -> f64 {
    let ((lower, upper), root) = (node.bounds[column], model.bounds[column]);
    let is_wide = upper - lower > NARROWEST * interval::reach((lower, upper)).max((root.1 - root.0).min(1.0));
    if is_wide || (model.integer[column] && upper > lower) { (upper - lower) / (root.1 - root.0) } else { 0.0 }
}

/// A factor of the product whose column makes these polynomials most wrong; an integer one if there is any.
pub(super) fn wrong_factor<'a>(
    model: &Model,
    node: &Subproblem,
    point: &[f64],
    polynomials: impl Iterator<Item = &'a Quadratic>,
) -> Option<usize> {
    let mut blame = vec![0.0; model.variable_count()];
    for &(a, b, value) in polynomials.flat_map(|polynomial| &polynomial.products) {
        let Some(column) = model.product_column(a, b) else { continue };
        let exact = point[a.index()] * point[b.index()];
        let error = (point[column as usize] - exact).abs();
        if error > NARROWEST * exact.abs().max(1.0) {
            [a, b].iter().for_each(|factor| blame[factor.index()] += value.abs() * error);
        }
    }
    let blame = |column: &usize| blame[*column] * relative_width(model, node, *column).sqrt();
    let blamed = || (0..model.variable_count()).filter(|column| blame(column) > 0.0);
    first_largest(blamed().filter(|&column| model.integer[column]), blame).or_else(|| first_largest(blamed(), blame))
}

/// Of these variables, the integer or else continuous one with the most of its width left.
pub(super) fn widest(
    model: &Model,
    node: &Subproblem,
    variables: impl Iterator<Item = VarId>,
    integer: bool,
) -> Option<usize> {
    let columns = variables.map(VarId::index).filter(|&column| model.integer[column] == integer);
    let width = |column: &usize| relative_width(model, node, *column);
    first_largest(columns.filter(|column| width(column) > 0.0), width)
}

/// Halves a variable, with no point to go by.
pub(super) fn in_the_middle(model: &Model, node: &Subproblem, column: usize) -> Split {
    at_value(model, node, column, node.bounds[column].0.midpoint(node.bounds[column].1))
}
