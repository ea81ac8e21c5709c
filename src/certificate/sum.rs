//! A lower bound of a polynomial on the integer points of a box.
//!
//! The polynomial is expanded around the box's centre. Variables that are joined by products form groups. Different
//! groups share no variable, so their minima add up. A small group is enumerated; in a large one each variable's own
//! terms and each product are minimized on their own, which can only give less.

use std::mem::take;

use super::{Bounds, Form, Whole};

/// The most points of a group that is enumerated. This is part of the format.
const MOST_POINTS: u64 = 64;

/// A polynomial in the offsets from the centre, being added up. All terms of one sum take the same box.
#[derive(Debug)]
pub(super) struct Sum {
    constant: Whole,
    /// The coefficients of each offset and of its square.
    own: Vec<(Whole, Whole)>,
    /// Every variable whose own terms are not zero, perhaps more than once.
    used: Vec<usize>,
    products: Vec<(usize, usize, Whole)>,
    /// A union-find forest, which is all roots between calls.
    leaders: Vec<usize>,
    members: Vec<usize>,
    offsets: Vec<i64>,
}

/// The value around which a variable with this range is expanded.
#[inline]
fn centre((lower, upper): (i64, i64)) -> i64 {
    (lower + upper) >> 1
}

#[inline]
fn offsets(range: (i64, i64)) -> (i64, i64) {
    (range.0 - centre(range), range.1 - centre(range))
}

impl Sum {
    pub(super) fn new(variables: usize) -> Sum {
        Sum {
            constant: Whole::ZERO,
            own: vec![Default::default(); variables],
            used: Vec::new(),
            products: Vec::new(),
            leaders: (0..variables).collect(),
            members: Vec::new(),
            offsets: vec![0; variables],
        }
    }

    #[inline]
    pub(super) fn add_constant(&mut self, value: &Whole) {
        self.constant += value;
    }

    #[inline(always)]
    pub(super) fn add_linear(&mut self, bounds: &Bounds, variable: usize, value: &Whole) {
        let range = bounds[variable];
        self.constant += &value.times(centre(range));
        if range.0 < range.1 {
            self.own_terms(variable).0 += value;
        }
    }

    #[inline]
    pub(super) fn add_product(&mut self, bounds: &Bounds, a: usize, b: usize, value: &Whole) {
        let (first, second) = (bounds[a], bounds[b]);
        if centre(second) != 0 {
            self.add_linear(bounds, a, &value.times(centre(second)));
        }
        if second.0 == second.1 {
            return;
        }
        if centre(first) != 0 {
            self.own_terms(b).0 += &value.times(centre(first));
        }
        if a == b {
            self.own_terms(a).1 += value;
        } else if first.0 < first.1 {
            self.products.push((a.min(b), a.max(b), value.clone()));
        }
    }

    pub(super) fn add_form(&mut self, bounds: &Bounds, form: &Form, weight: &Whole) {
        self.constant += &(&form.constant * weight);
        for (variable, value) in form.linear.iter().filter(|term| bounds[term.0] != (0, 0)) {
            self.add_linear(bounds, *variable, &(value * weight));
        }
        for (a, b, value) in form.products.iter().filter(|term| bounds[term.0] != (0, 0) && bounds[term.1] != (0, 0)) {
            self.add_product(bounds, *a, *b, &(value * weight));
        }
    }

    #[inline]
    fn own_terms(&mut self, variable: usize) -> &mut (Whole, Whole) {
        let terms = &mut self.own[variable];
        if terms.0.is_zero() && terms.1.is_zero() {
            self.used.push(variable);
        }
        terms
    }

    /// The polynomial, which must have been added up on a box with the centre zero and no fixed variable. The sum is
    /// zero afterwards.
    pub(super) fn take_form(&mut self) -> Form {
        let mut form =
            Form { constant: take(&mut self.constant), linear: Vec::new(), products: take(&mut self.products) };
        for variable in self.used.drain(..) {
            let (slope, curvature) = take(&mut self.own[variable]);
            form.linear.extend((!slope.is_zero()).then_some((variable, slope)));
            form.products.extend((!curvature.is_zero()).then_some((variable, variable, curvature)));
        }
        merge(&mut form.products);
        form
    }

    /// The lower bound. The sum is zero afterwards.
    pub(super) fn take_least(&mut self, bounds: &Bounds) -> Whole {
        let mut least = take(&mut self.constant);
        if !self.products.is_empty() {
            least += &self.take_groups(bounds);
        }
        for variable in self.used.drain(..) {
            let (slope, curvature) = take(&mut self.own[variable]);
            least += &least_parabola(&slope, &curvature, offsets(bounds[variable]));
        }
        least
    }

    /// Bounds all products, together with the own terms of the variables in small groups.
    fn take_groups(&mut self, bounds: &Bounds) -> Whole {
        let mut products = take(&mut self.products);
        merge(&mut products);
        for &(a, b, _) in &products {
            let (a, b) = (leader(&mut self.leaders, a), leader(&mut self.leaders, b));
            self.leaders[a.max(b)] = a.min(b);
        }
        for &(a, ..) in &products {
            self.leaders[a] = leader(&mut self.leaders, a);
        }
        let leaders = take(&mut self.leaders);
        products.sort_unstable_by_key(|product| leaders[product.0]);
        let mut least = Whole::ZERO;
        for group in products.chunk_by(|first, second| leaders[first.0] == leaders[second.0]) {
            least += &self.take_group(bounds, group);
        }
        self.leaders = leaders;
        for (a, b, _) in products.drain(..) {
            (self.leaders[a], self.leaders[b]) = (a, b);
        }
        self.products = products;
        least
    }

    fn take_group(&mut self, bounds: &Bounds, group: &[(usize, usize, Whole)]) -> Whole {
        self.members.clear();
        let mut points = 1_u64;
        for variable in group.iter().flat_map(|&(a, b, _)| [a, b]) {
            if !self.members.contains(&variable) {
                self.members.push(variable);
                points = points.saturating_mul(bounds[variable].1.abs_diff(bounds[variable].0) + 1);
            }
            if points > MOST_POINTS {
                return least_apart(bounds, group);
            }
        }
        let least = self.enumerate(bounds, group);
        for &variable in &self.members {
            self.own[variable] = Default::default();
        }
        least
    }

    fn enumerate(&mut self, bounds: &Bounds, group: &[(usize, usize, Whole)]) -> Whole {
        for &variable in &self.members {
            self.offsets[variable] = offsets(bounds[variable]).0;
        }
        // The centre is one of the points, and has the value zero.
        let mut least = Whole::ZERO;
        loop {
            let mut value = Whole::ZERO;
            for &variable in self.members.iter().filter(|&&variable| self.offsets[variable] != 0) {
                let (slope, curvature) = &self.own[variable];
                value += &parabola(slope, curvature, self.offsets[variable]);
            }
            for (a, b, coefficient) in group {
                value += &coefficient.times(self.offsets[*a] * self.offsets[*b]);
            }
            least = least.min(value);
            let can_rise = |&variable: &usize| self.offsets[variable] < offsets(bounds[variable]).1;
            let Some(place) = self.members.iter().position(can_rise) else {
                return least;
            };
            self.offsets[self.members[place]] += 1;
            for &variable in &self.members[..place] {
                self.offsets[variable] = offsets(bounds[variable]).0;
            }
        }
    }
}

fn merge(products: &mut Vec<(usize, usize, Whole)>) {
    products.sort_unstable_by_key(|&(a, b, _)| (a, b));
    products.dedup_by(|next, kept| {
        let repeated = (next.0, next.1) == (kept.0, kept.1);
        if repeated {
            kept.2 += &next.2;
        }
        repeated
    });
    products.retain(|product| !product.2.is_zero());
}

fn leader(leaders: &mut [usize], mut variable: usize) -> usize {
    while leaders[variable] != variable {
        leaders[variable] = leaders[leaders[variable]];
        variable = leaders[variable];
    }
    variable
}

/// The sum of each product's least value, which is at a corner.
fn least_apart(bounds: &Bounds, products: &[(usize, usize, Whole)]) -> Whole {
    let mut least = Whole::ZERO;
    for (a, b, value) in products {
        let ((low_a, high_a), (low_b, high_b)) = (offsets(bounds[*a]), offsets(bounds[*b]));
        // Each range of offsets holds zero, so the signs say which two corners count.
        let (with_low, with_high) = if value.is_positive() { (high_b, low_b) } else { (low_b, high_b) };
        least += &value.times(low_a).times(with_low).min(value.times(high_a).times(with_high));
    }
    least
}

#[inline]
fn parabola(slope: &Whole, curvature: &Whole, at: i64) -> Whole {
    let mut factor = curvature.times(at);
    factor += slope;
    factor.times(at)
}

#[inline]
fn least_parabola(slope: &Whole, curvature: &Whole, (lower, upper): (i64, i64)) -> Whole {
    if curvature.is_zero() {
        return slope.times(if slope.is_negative() { upper } else { lower });
    }
    let (first, second) = if curvature.is_positive() {
        let below_vertex = (-slope).quotient_within(&curvature.times(2), (lower, upper - 1));
        (below_vertex, below_vertex + 1)
    } else {
        (lower, upper)
    };
    parabola(slope, curvature, first).min(parabola(slope, curvature, second))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn points(bounds: &Bounds) -> Vec<Vec<i64>> {
        bounds.iter().fold(vec![Vec::new()], |points, &(lower, upper)| {
            points.iter().flat_map(|point| (lower..=upper).map(move |value| [&point[..], &[value]].concat())).collect()
        })
    }

    #[test]
    fn the_bound_is_never_above_the_minimum_and_meets_it_on_small_boxes() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut sum = Sum::new(5);
        for _ in 0..1_000 {
            let lowers: Vec<i64> = (0..5).map(|_| random.random_range(-4..=3)).collect();
            let bounds: Vec<_> = lowers.iter().map(|&lower| (lower, lower + random.random_range(0..=3))).collect();
            let mut form = Form::default();
            for _ in 0..random.random_range(0..9) {
                let [a, b, c] = [(); 3].map(|()| random.random_range(0..5_usize));
                form.linear.push((c, random.random_range(-9..=9_i64).into()));
                form.products.push((a, b, random.random_range(-3..=3_i64).into()));
            }
            let points = points(&bounds);
            let minimum = points.iter().map(|point| form.value(point)).min().unwrap();
            sum.add_form(&bounds, &form, &Whole::ONE);
            let least = sum.take_least(&bounds);
            let is_exact = points.len() as u64 <= MOST_POINTS || form.products.iter().all(|(a, b, _)| a == b);
            assert!(if is_exact { least == minimum } else { least <= minimum }, "{form:?} on {bounds:?}");
        }
    }
}
