//! Finds the squares of totals in a cost that has been multiplied out, such as that of a firm's output in each hour.
//!
//! Where a total has binary variables, its square leaves a product for each pair of its parts. Tangents of the one
//! square hold the cost far better than the envelopes of all those products, and take few rows.

use rustc_hash::FxHashMap;

use super::squares::Square;
use crate::game::tolerance;
use crate::response::program::Program;

/// The elimination is given up after this many steps for each product, since it then fills in what it should cancel.
const STEPS_PER_PRODUCT: usize = 8;

/// A cost's terms of degree two, as squares and a rest.
pub(super) struct Totals {
    pub(super) squares: Vec<Square>,
    /// Each has a binary factor.
    pub(super) products: Vec<(u32, u32, f64)>,
}

/// A coefficient, and the size of the parts that it was summed from.
#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    size: f64,
}

impl Entry {
    fn add(&mut self, value: f64) {
        (self.value, self.size) = (self.value + value, self.size + value.abs());
    }

    fn has_cancelled(self) -> bool {
        self.value.abs() <= tolerance::rounding(self.size)
    }
}

impl Totals {
    /// Completes the square of each variable that is not binary, in turn. `None` unless that halves the number of terms.
    pub(super) fn of(program: &Program, is_binary: impl Fn(u32) -> bool) -> Option<Totals> {
        (0..).zip(&program.squares).any(|(j, &square)| square > 0.0 && !is_binary(j)).then_some(())?;
        // The symmetric matrix of the form, by rows.
        let mut matrix: Vec<FxHashMap<u32, Entry>> = vec![FxHashMap::default(); program.size()];
        let diagonal = (0..).zip(&program.squares).filter(|entry| *entry.1 != 0.0).map(|(j, &value)| (j, j, value));
        let halves = program.products.iter().flat_map(|&(i, j, value)| [(i, j, value / 2.0), (j, i, value / 2.0)]);
        diagonal.chain(halves).for_each(|(i, j, value)| matrix[i as usize].entry(j).or_default().add(value));
        let (mut squares, mut steps) = (Vec::new(), 0);
        for pivot in (0..program.size() as u32).filter(|&j| !is_binary(j)) {
            let row = matrix[pivot as usize].iter().filter(|(_, entry)| !entry.has_cancelled());
            let mut form: Vec<(u32, f64)> = row.map(|(&j, entry)| (j, entry.value)).collect();
            if form.is_empty() {
                continue;
            }
            form.sort_by_key(|term| term.0);
            let weight = form.iter().find(|term| term.0 == pivot && term.1 > 0.0)?.1;
            steps += form.len().pow(2);
            (steps <= STEPS_PER_PRODUCT * program.products.len()).then_some(())?;
            form.iter_mut().for_each(|term| term.1 /= weight);
            for &(i, first) in &form {
                form.iter()
                    .for_each(|&(j, second)| matrix[i as usize].entry(j).or_default().add(-weight * first * second));
            }
            squares.push((weight, form));
        }
        let mut products = Vec::new();
        for (i, row) in (0..).zip(&matrix) {
            let left = row.iter().filter(|&(&j, entry)| i <= j && !entry.has_cancelled());
            products.extend(left.map(|(&j, entry)| (i, j, if i == j { entry.value } else { 2.0 * entry.value })));
        }
        products.sort_by_key(|&(i, j, _)| (i, j));
        let is_exact = products.iter().all(|&(i, j, _)| is_binary(i) || is_binary(j));
        (is_exact && 2 * (squares.len() + products.len()) <= program.products.len())
            .then_some(Totals { squares, products })
    }
}
