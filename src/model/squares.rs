//! Finds the squares of totals in a polynomial, such as that of a market's supply in welfare.
//!
//! The products that hang together are a symmetric matrix. A square is taken out of it by a step of Cholesky's method,
//! with a pivot that cancels the other products and not the diagonal. Whatever is left stays in the polynomial, so the
//! two forms are equal whichever squares are chosen, but for rounding, which is taken off the constant.

use rustc_hash::FxHashMap;

use super::Curvature;
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::ALIKE;
use crate::game::{Halt, Quadratic, VarId, tolerance};

/// The most variables that hang together, and the most squares among them.
const MOST_VARIABLES: usize = 1_500;
const MOST_SQUARES: usize = 12;
/// A convex group gets about as many squares as it has variables, which may be so many.
const MOST_CONVEX_VARIABLES: usize = 200;

/// The squares must leave no more than this share of the doubt that the envelopes of single products have.
const DOUBT_LEFT: f64 = 0.4;

/// A pivot is the median of what this many pairs of other variables ask for.
const VOTES: usize = 9;

/// The least weight of a total is at most this, if its weights are integers.
const LEAST_WEIGHT: u32 = 12;

/// Variables in ascending order, with weights.
pub(crate) type Total = Vec<(VarId, f64)>;

/// `Σ weight·total² + rest`, with positive weights, is nowhere in the box above the polynomial.
pub(crate) struct Squares {
    pub(crate) squares: Vec<(f64, Total)>,
    pub(crate) rest: Quadratic,
}

/// The sets of products that share variables.
pub(crate) fn groups(products: &[(VarId, VarId, f64)]) -> Vec<Group> {
    let mut links: FxHashMap<VarId, Vec<usize>> = FxHashMap::default();
    for (place, &(a, b, _)) in products.iter().enumerate() {
        [a, b].into_iter().for_each(|factor| links.entry(factor).or_default().push(place));
    }
    let mut groups = Vec::new();
    for &(first, ..) in products {
        let (mut variables, mut places, mut open) = (Vec::new(), Vec::new(), vec![first]);
        while let Some(variable) = open.pop() {
            let Some(linked) = links.remove(&variable) else { continue };
            variables.push(variable);
            open.extend(linked.iter().flat_map(|&place| [products[place].0, products[place].1]));
            places.extend(linked);
        }
        variables.sort_unstable();
        places.sort_unstable();
        places.dedup();
        let products = places.into_iter().map(|place| products[place]).collect();
        groups.extend((!variables.is_empty()).then_some(Group { variables, products }));
    }
    groups
}

/// Products that hang together, with their factors in ascending order.
#[derive(Clone, PartialEq)]
pub(crate) struct Group {
    pub(crate) variables: Vec<VarId>,
    pub(crate) products: Vec<(VarId, VarId, f64)>,
}

impl Group {
    /// A few squares if they leave nothing that tangents cannot hold, since their totals mean something to the game. Otherwise
    /// all of it as squares if it is convex.
    pub(crate) fn best_squares(&self, bounds: &[Interval], halt: &Halt) -> Option<Squares> {
        match self.squares(bounds) {
            Some(few) if few.rest.products.iter().all(|&(a, b, value)| a == b && value > 0.0) => Some(few),
            few => self.convex_squares(bounds, halt).or(few),
        }
    }

    /// A few squares. `None` if they would not relax it better than its products' envelopes do.
    pub(crate) fn squares(&self, bounds: &[Interval]) -> Option<Squares> {
        let size = self.variables.len();
        if !(2..=MOST_VARIABLES).contains(&size) || 8 * self.products.len() < size * size {
            return None;
        }
        let mut matrix = self.matrix(bounds);
        let (first, mut doubt, mut magnitude) = (matrix.doubt(), matrix.doubt(), matrix.magnitude());
        let mut squares = Vec::new();
        while squares.len() < MOST_SQUARES
            && let Some((weight, line)) = matrix.next_square()
        {
            let less = matrix.less(weight, &line);
            if less.doubt() > (1.0 - DOUBT_LEFT / 2.0) * doubt {
                break;
            }
            let reach: f64 = line.iter().zip(&less.ranges).map(|(it, &range)| it.abs() * interval::reach(range)).sum();
            (doubt, magnitude, matrix) = (less.doubt(), magnitude + weight * reach * reach, less);
            squares.push((weight, self.variables.iter().copied().zip(line).filter(|term| term.1 != 0.0).collect()));
        }
        let pairs = (0..size).flat_map(|i| (i..size).map(move |j| (i, j)));
        let product = |(i, j)| (self.variables[i], self.variables[j], matrix.at(i, j) * if i == j { 1.0 } else { 2.0 });
        let products = pairs.map(product).filter(|term| term.2 != 0.0).collect();
        let rest = Quadratic { constant: -tolerance::rounding(magnitude), linear: Vec::new(), products };
        (!squares.is_empty() && doubt <= DOUBT_LEFT * first).then_some(Squares { squares, rest })
    }

    /// All of it as squares, if it is convex and has a product of two variables. Those of single variables are the rest.
    fn convex_squares(&self, bounds: &[Interval], halt: &Halt) -> Option<Squares> {
        halt.check().ok()?;
        let size = Some(self.variables.len()).filter(|size| (2..=MOST_CONVEX_VARIABLES).contains(size))?;
        let mut matrix = self.matrix(bounds);
        let pairs = (0..size).flat_map(|i| (i + 1..size).map(move |j| (i, j)));
        let products = pairs.map(|(i, j)| (i as u32, j as u32, 2.0 * matrix.at(i, j))).filter(|term| term.2 != 0.0);
        let curvature =
            Curvature { diagonal: (0..size).map(|i| matrix.at(i, i)).collect(), products: products.collect() };
        let (mut found, magnitude) = (Squares { squares: Vec::new(), rest: Quadratic::default() }, matrix.magnitude());
        let mut squares_magnitude = 0.0;
        for (weight, line) in curvature.squares(halt).ok()?? {
            for (&(i, first), &(j, second)) in
                line.iter().flat_map(|first| line.iter().map(move |second| (first, second)))
            {
                matrix.entries[i as usize * size + j as usize] -= weight * first * second;
            }
            let reach: f64 = line.iter().map(|&(j, it)| it.abs() * interval::reach(matrix.ranges[j as usize])).sum();
            squares_magnitude += weight * reach * reach;
            let mut total: Total = line.into_iter().map(|(j, value)| (self.variables[j as usize], value)).collect();
            total.sort_by_key(|term| term.0);
            match total[..] {
                [(id, value)] => found.rest.products.push((id, id, weight * value * value)),
                _ => found.squares.push((weight, total)),
            }
        }
        // What the squares have left of the matrix is noise.
        found.rest.constant = -matrix.magnitude() - tolerance::rounding(magnitude + squares_magnitude);
        found.rest.normalize();
        Some(found)
    }

    fn matrix(&self, bounds: &[Interval]) -> Matrix {
        let (size, ranges) = (self.variables.len(), self.variables.iter().map(|it| bounds[it.index()]).collect());
        let mut matrix = Matrix { entries: vec![0.0; size * size], size, ranges };
        for &(a, b, value) in &self.products {
            let [i, j] = [a, b].map(|factor| self.variables.partition_point(|&other| other < factor));
            matrix.entries[i * size + j] += value / 2.0;
            matrix.entries[j * size + i] += value / 2.0;
        }
        matrix
    }
}

struct Matrix {
    entries: Vec<f64>,
    size: usize,
    ranges: Vec<Interval>,
}

impl Matrix {
    fn at(&self, i: usize, j: usize) -> f64 {
        self.entries[i * self.size + j]
    }

    fn width(&self, i: usize) -> f64 {
        self.ranges[i].1 - self.ranges[i].0
    }

    /// How far the envelopes of one variable's products can be off, up to a common factor. Tangents hold a convex square.
    fn doubt_of(&self, i: usize) -> f64 {
        let part =
            |j: usize| if i == j { (-self.at(i, i)).max(0.0) / 2.0 } else { self.at(i, j).abs() } * self.width(j);
        self.width(i) * (0..self.size).map(part).sum::<f64>()
    }

    fn doubt(&self) -> f64 {
        (0..self.size).map(|i| self.doubt_of(i)).sum()
    }

    fn magnitude(&self) -> f64 {
        let reach = |i: usize| interval::reach(self.ranges[i]);
        (0..self.size * self.size)
            .map(|at| self.entries[at].abs() * reach(at / self.size) * reach(at % self.size))
            .sum()
    }

    /// The square that cancels the products of the variable with most doubt, if it is convex.
    fn next_square(&self) -> Option<(f64, Vec<f64>)> {
        let pivot = (0..self.size).max_by(|&a, &b| self.doubt_of(a).total_cmp(&self.doubt_of(b)))?;
        let others: Vec<usize> = (0..self.size).filter(|&j| j != pivot && self.at(pivot, j) != 0.0).collect();
        let ring = others.iter().zip(others.iter().cycle().skip(1)).filter(|(i, j)| i != j && self.at(**i, **j) != 0.0);
        let mut votes: Vec<f64> =
            ring.take(VOTES).map(|(&i, &j)| self.at(pivot, i) * self.at(pivot, j) / self.at(i, j)).collect();
        votes.sort_by(f64::total_cmp);
        let diagonal = match others[..] {
            [other] if self.at(pivot, other).abs() <= self.at(pivot, pivot).min(self.at(other, other)) => {
                self.at(pivot, other).abs()
            }
            [_, ..] => votes.get(votes.len() / 2).copied().unwrap_or(self.at(pivot, pivot)),
            [] => return None,
        };
        let line = (0..self.size).map(|j| if j == pivot { 1.0 } else { self.at(pivot, j) / diagonal });
        (diagonal > 0.0).then(|| in_integers(diagonal, line.collect()))
    }

    /// An entry that cancels to within rounding is zero.
    fn less(&self, weight: f64, line: &[f64]) -> Matrix {
        let entry = |(at, &entry): (usize, &f64)| {
            let left = entry - weight * line[at / self.size] * line[at % self.size];
            if left.abs() <= ALIKE * entry.abs() { 0.0 } else { left }
        };
        Matrix {
            entries: self.entries.iter().enumerate().map(entry).collect(),
            size: self.size,
            ranges: self.ranges.clone(),
        }
    }
}

/// The same square with a positive first weight, and with small integer weights if it has such a form.
fn in_integers(weight: f64, line: Vec<f64>) -> (f64, Vec<f64>) {
    let used = || line.iter().copied().filter(|&it| it != 0.0);
    let least = used().map(f64::abs).fold(f64::INFINITY, f64::min).copysign(used().next().unwrap_or(1.0));
    let is_integral = |it: f64| (it - it.round()).abs() <= ALIKE * it.abs();
    let mut units = (1..=LEAST_WEIGHT).map(|count| least / f64::from(count));
    match units.find(|unit| used().all(|it| is_integral(it / unit))) {
        Some(unit) => (weight * unit * unit, line.iter().map(|it| (it / unit).round()).collect()),
        None => (weight, line),
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn a_dense_convex_form_is_all_squares_and_they_add_up_to_it() {
        let (mut random, size) = (Xoshiro256PlusPlus::seed_from_u64(1), 20);
        let mut draw = || -> Vec<f64> { (0..size).map(|_| random.random_range(-1.0..1.0)).collect() };
        let (factors, bounds) = ((0..15).map(|_| draw()).collect::<Vec<_>>(), vec![(-1.0, 1.0); size]);
        let covariance = |i: usize, j: usize| factors.iter().map(|factor| factor[i] * factor[j]).sum::<f64>();
        let weight = |i, j| if i == j { 1.0 + covariance(i, i) } else { 2.0 * covariance(i, j) };
        let products = (0..size).flat_map(|i| (i..size).map(move |j| (VarId::new(i), VarId::new(j), weight(i, j))));
        let form = Quadratic { products: products.collect(), ..Quadratic::default() };
        let Squares { squares, rest } = groups(&form.products)[0].best_squares(&bounds, &Halt::default()).unwrap();
        assert!(rest.products.iter().all(|&(a, b, value)| a == b && value > 0.0));
        for point in (0..50).map(|_| draw()) {
            let root = |total: &Total| total.iter().map(|&(id, value)| value * point[id.index()]).sum::<f64>();
            let sum =
                rest.value(&point) + squares.iter().map(|(weight, total)| weight * root(total).powi(2)).sum::<f64>();
            assert!((0.0..1e-6).contains(&(form.value(&point) - sum)));
        }
    }
}
