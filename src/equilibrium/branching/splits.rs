//! Ways to split a node at a point of the relaxation. The children always cover it, but for a point that is known not
//! to be wanted.

use crate::engine::{Child, Column, Constraint, Disjunction, Literal, Outcome, Step};
use crate::equilibrium::core::{Space, rounding};
use crate::equilibrium::propagators::lp::Formulation;
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::{NARROWEST, TIGHT};
use crate::game::{Function, Line, Quadratic, Term, Trouble, VarId};
use crate::response::refine;

/// A continuous variable is split at the point, but no nearer to a bound than this share of its width.
const EDGE_SHARE: f64 = 0.02;

/// An LP that fails on a wider variable than this is tried again on its halves.
const HUGE_WIDTH: f64 = 1e4;

/// A node that has been split this often with its integers fixed is given up.
pub(crate) const DEEPEST_SPATIAL: u32 = 120;

/// After this many rounds a node is split even if cuts go on, as they do for ever on convex continuous costs.
pub(crate) const MOST_ROUNDS: usize = 100;

pub(crate) const STUCK: Outcome = Outcome::Stuck("no valid cut or branch separates a point that is no equilibrium");

/// The integer variables whose values are not integers.
pub(crate) fn fractional(space: &Space, point: &[f64]) -> Vec<usize> {
    (0..space.variables).filter(|&column| space.integer[column] && rounding::is_fractional(point[column])).collect()
}

pub(crate) fn first_largest<Item>(items: impl Iterator<Item = Item>, key: impl Fn(&Item) -> f64) -> Option<Item> {
    let keyed = items.map(|item| (key(&item), item));
    keyed.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|best| best.1)
}

/// Splits a variable that is not fixed so that the value comes to lie on a bound, where the envelopes are exact.
pub(crate) fn at_value(space: &Space, bounds: &[Interval], column: usize, value: f64) -> Outcome {
    let (lower, upper) = bounds[column];
    if space.integer[column] {
        let value = value.round().clamp(lower, upper);
        let stays_below = value == lower || (value < upper && value - lower < upper - value);
        return Outcome::Halves(if stays_below {
            Literal::at_most(column, value)
        } else {
            Literal::at_least(column, value)
        });
    }
    let edge = EDGE_SHARE * (upper - lower);
    // On a bound the envelopes are exact already, so a sliver there would gain nothing.
    let is_on_bound = value <= lower || upper <= value;
    let cut = if is_on_bound { lower.midpoint(upper) } else { value.clamp(lower + edge, upper - edge) };
    let mut halves = [Literal::at_most(column, cut), Literal::at_least(column, cut)];
    halves.rotate_left(usize::from(value > cut));
    Outcome::Split(halves.map(|half| Child { is_spatial: true, ..Child::of(vec![Step::Bound(half)]) }).into())
}

/// Halves a variable, with no point to go by.
pub(crate) fn in_the_middle(space: &Space, bounds: &[Interval], column: usize) -> Outcome {
    at_value(space, bounds, column, bounds[column].0.midpoint(bounds[column].1))
}

/// For a node whose LP has failed. Once all its variables are fixed it needs none, and a smaller box has smaller
/// products.
pub(crate) fn without_point(space: &Space, bounds: &[Interval], trouble: Trouble) -> Result<Outcome, Trouble> {
    let widest = |integer| widest(space, bounds, space.game.variable_ids(), integer);
    let column = widest(true).or_else(|| widest(false).filter(|&it| bounds[it].1 - bounds[it].0 > HUGE_WIDTH));
    match (column, trouble) {
        (Some(column), Trouble::Numerical(_)) => Ok(in_the_middle(space, bounds, column)),
        (_, trouble) => Err(trouble),
    }
}

/// One child for each side that is possible, less the sides before it; the one nearest to the point first.
pub(crate) fn by_disjunction(
    space: &Space,
    bounds: &[Interval],
    disjunction: &Disjunction,
    point: &[f64],
    is_spatial: bool,
) -> Outcome {
    let (mut rest, mut children) = (Vec::new(), Vec::new());
    for side in disjunction.possible_sides(bounds) {
        let steps = rest.iter().cloned().chain([space.step_of(side.row.clone())]).collect();
        children.push((side.row.violation(point), Child { is_spatial, ..Child::of(steps) }));
        rest.extend(side.complement().map(|row| space.step_of(row)));
    }
    children.sort_by(|a, b| a.0.total_cmp(&b.0));
    Outcome::Split(children.into_iter().map(|(_, child)| child).collect())
}

/// Splits the piecewise linear term whose column is most wrong, with one child for each piece, in which it is exact. No box would
/// do, since a corner of an argument in several variables runs across it.
pub(crate) fn into_pieces(
    formulation: &Formulation,
    bounds: &[Interval],
    point: &[f64],
    is_spatial: bool,
) -> Option<Outcome> {
    let space = &*formulation.space;
    let terms = formulation.terms.iter().filter_map(|&(id, _)| Some((id.index(), space.game.term(id)?)));
    let terms = terms.filter(|(_, term)| {
        matches!(term.function, Function::Piecewise(_)) && !term.is_integral && term.form.products.is_empty()
    });
    let error = |&(column, term): &(usize, &Term)| (term.value_at(term.form.value(point)) - point[column]).abs();
    let (column, term) = first_largest(terms, error)?;
    let argument = space.lift(&term.form);
    let row = |slope: f64, weight: f64, limit: f64| {
        let mut form = argument.scaled(slope);
        form.add(column as Column, weight);
        form.at_most(limit, bounds)
    };
    let (ends, mut children) = (term.function.outline(term.arguments(bounds)).collect::<Vec<_>>(), Vec::new());
    for piece in ends.windows(2).map(|pair| (pair[0], pair[1])) {
        let lines = [1.0, -1.0].map(|sign| (sign, term.function.underestimator(sign, piece, piece.0, false)));
        let lines = lines.map(|(sign, Line { slope, offset })| row(slope, -sign, -offset));
        let rows: Vec<Constraint> =
            [row(-1.0, 0.0, -piece.0), row(1.0, 0.0, piece.1)].into_iter().chain(lines).collect();
        let distance = rows.iter().map(|row| row.violation(point)).fold(0.0, f64::max);
        let steps = rows.into_iter().filter(|row| !row.is_certain(bounds)).map(|row| space.step_of(row.into()));
        children.push((distance, Child { is_spatial, ..Child::of(steps.collect()) }));
    }
    children.sort_by(|a, b| a.0.total_cmp(&b.0));
    (children.len() > 1 && children[0].0 > TIGHT).then(|| Outcome::Split(children.into_iter().map(|it| it.1).collect()))
}

/// The children that differ from the profile in an integer variable.
pub(crate) fn apart_from(space: &Space, bounds: &[Interval], profile: &[f64]) -> Outcome {
    Outcome::Split(differing(integers(space), bounds, profile))
}

/// The children in which the leader, whose variables must be integer, chooses otherwise than in the profile.
pub(crate) fn apart_from_choice(space: &Space, bounds: &[Interval], profile: &[f64]) -> Outcome {
    Outcome::Split(differing(space.game.leader_variables().iter().map(|id| id.index()), bounds, profile))
}

fn integers(space: &Space) -> impl Iterator<Item = usize> {
    (0..space.variables).filter(|&column| space.integer[column])
}

fn differing(columns: impl Iterator<Item = usize>, bounds: &[Interval], profile: &[f64]) -> Vec<Child> {
    let (mut rest, mut children) = (Vec::new(), Vec::new());
    for column in columns {
        let ((lower, upper), value) = (bounds[column], profile[column]);
        let sides =
            [(lower < value, Literal::at_least(column, value)), (value < upper, Literal::at_most(column, value))];
        for (_, literal) in sides.into_iter().filter(|side| side.0) {
            children.push(Child::of(rest.iter().cloned().chain([Step::Bound(literal.negated())]).collect()));
            rest.push(Step::Bound(literal));
        }
    }
    children.reverse();
    children
}

/// As `apart_from`, after one more child: the given one, with the profile's integer values.
pub(crate) fn at_and_apart_from(space: &Space, bounds: &[Interval], profile: &[f64], first: Child) -> Outcome {
    let open = (0..space.variables).filter(|&column| space.integer[column] && bounds[column].0 < bounds[column].1);
    let fixings = open.flat_map(|it| [Literal::at_least(it, profile[it]), Literal::at_most(it, profile[it])]);
    let fixed = Child { steps: fixings.map(Step::Bound).chain(first.steps).collect(), ..first };
    Outcome::Split([fixed].into_iter().chain(differing(integers(space), bounds, profile)).collect())
}

/// Splits between two points of a node, on the variable in which they differ most.
pub(crate) fn between(space: &Space, bounds: &[Interval], first: &[f64], second: &[f64]) -> Outcome {
    let difference =
        |&it: &usize| (first[it] - second[it]).abs() / refine::scale(&space.game, VarId::new(it), first[it]);
    let column = first_largest((0..space.variables).filter(|&it| first[it] != second[it]), difference);
    column.map_or(STUCK, |column| at_value(space, bounds, column, first[column].midpoint(second[column])))
}

/// The share of its first width that a variable has left, or zero if it cannot be split.
fn relative_width(space: &Space, bounds: &[Interval], column: usize) -> f64 {
    let ((lower, upper), root) = (bounds[column], space.bounds[column]);
    let is_wide = upper - lower > NARROWEST * interval::reach((lower, upper)).max((root.1 - root.0).min(1.0));
    if is_wide || (space.integer[column] && upper > lower) { (upper - lower) / (root.1 - root.0) } else { 0.0 }
}

/// A factor of the product whose column makes these polynomials most wrong; an integer one if there is any.
pub(crate) fn wrong_factor<'a>(
    formulation: &Formulation,
    bounds: &[Interval],
    point: &[f64],
    polynomials: impl Iterator<Item = &'a Quadratic>,
) -> Option<usize> {
    let space = &formulation.space;
    let mut blame = vec![0.0; space.quantities];
    let polynomials: Vec<&Quadratic> = polynomials.collect();
    let terms = polynomials.iter().flat_map(|it| it.variables()).filter(|id| id.index() >= space.variables);
    let terms: Vec<_> =
        space.game.closure(terms).into_iter().filter_map(|id| Some((id, space.game.term(id)?))).collect();
    for &(a, b, value) in polynomials.into_iter().chain(terms.iter().map(|it| &it.1.form)).flat_map(|it| &it.products) {
        let Some(column) = formulation.product_column(a, b) else { continue };
        let exact = point[a.index()] * point[b.index()];
        let error = (point[column] - exact).abs();
        if error > NARROWEST * exact.abs().max(1.0) {
            [a, b].iter().for_each(|factor| blame[factor.index()] += value.abs() * error);
        }
    }
    for (id, term) in terms.into_iter().rev() {
        let exact = term.value_at(term.form.value(point));
        let error = Some((point[id.index()] - exact).abs()).filter(|&error| error > NARROWEST * exact.abs().max(1.0));
        let passed = blame[id.index()] + error.unwrap_or(0.0);
        term.form.variables().for_each(|under| blame[under.index()] += passed);
    }
    let blame = |column: &usize| blame[*column] * relative_width(space, bounds, *column).sqrt();
    let blamed = || (0..space.variables).filter(|column| blame(column) > 0.0);
    first_largest(blamed().filter(|&column| space.integer[column]), blame).or_else(|| first_largest(blamed(), blame))
}

/// Of these variables, the integer or else continuous one with the most of its width left.
pub(crate) fn widest(
    space: &Space,
    bounds: &[Interval],
    variables: impl Iterator<Item = VarId>,
    integer: bool,
) -> Option<usize> {
    let columns = variables.map(VarId::index).filter(|&column| space.integer[column] == integer);
    let width = |column: &usize| relative_width(space, bounds, *column);
    first_largest(columns.filter(|column| width(column) > 0.0), width)
}
