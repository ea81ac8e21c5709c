//! Rows multiplied by bounds (the reformulation-linearization technique, RLT, of Sherali and Adams).
//!
//! A row's slack and a variable's distance from one of its bounds are both at least zero, and so is their product.
//! Multiplied out, that is linear in the columns of the products, which it ties together: a budget times `1 − y` says
//! that the budget also holds where `y` is zero. A product that has no column is replaced by its envelope.

use std::sync::Arc;

use crate::engine::relaxation::envelopes::ProductColumn;
use crate::engine::{Column, Constraint, Form, activity};
use crate::game::interval::Interval;
use crate::game::tolerance::search::LEAST_EFFICACY;

/// One round adds at most this many cuts, and one more for so many products.
const MOST_CUTS: (usize, usize) = (20, 20);
/// So many terms count as one unit of work.
const TERMS_PER_WORK: u64 = 12;

pub(crate) struct Rlt {
    /// The rows that are linear in the columns that can be factors.
    rows: Vec<Arc<Constraint>>,
    /// By column, its rows with its coefficients.
    rows_of: Vec<Vec<(u32, f64)>>,
    /// Each variable that is a factor, with the other factor and the column of each of its products.
    factors: Vec<(usize, Vec<(usize, Column)>)>,
    products: usize,
    /// By column, the column of its product with the factor in hand.
    product_with: Vec<Option<Column>>,
}

/// A row times a bound that may cut the point off.
#[derive(Clone, Copy)]
struct Candidate {
    factor: usize,
    row: usize,
    is_upper_side: bool,
    is_upper_bound: bool,
}

/// A cut, and the variable within whose present bounds it holds.
pub(crate) type RltCut = (Constraint, usize);

impl Rlt {
    /// The first columns can be factors, and `is_binary` has a flag for each. `None` if no product has a factor in a row.
    pub(crate) fn new(rows: &[Arc<Constraint>], products: &[ProductColumn], is_binary: &[bool]) -> Option<Rlt> {
        let columns = is_binary.len();
        let is_linear = |row: &&Arc<Constraint>| row.terms.iter().all(|term| (term.0 as usize) < columns);
        let rows: Vec<_> = rows.iter().filter(|row| row.terms.len() > 1).filter(is_linear).cloned().collect();
        let (mut rows_of, mut partners) = (vec![Vec::new(); columns], vec![Vec::new(); columns]);
        for (index, row) in (0..).zip(&rows) {
            row.terms.iter().for_each(|&(column, value)| rows_of[column as usize].push((index, value)));
        }
        for product in products {
            let (a, b) = (product.first, product.second);
            partners[a].push((b, product.column as Column));
            partners[b].extend((a != b).then_some((a, product.column as Column)));
        }
        let mut factors: Vec<_> = partners.into_iter().enumerate().collect();
        factors.retain(|(_, partners)| partners.iter().any(|partner| !rows_of[partner.0].is_empty()));
        for (factor, partners) in &mut factors {
            // A binary variable is its own square.
            if is_binary[*factor] {
                partners.retain(|partner| partner.0 != *factor);
                partners.push((*factor, *factor as Column));
            }
        }
        let (products, product_with) = (products.len(), vec![None; columns]);
        (!factors.is_empty()).then_some(Rlt { rows, rows_of, factors, products, product_with })
    }

    /// The deepest cuts at the point, which lies in the node's box. Adds its work to `work`.
    pub(crate) fn separate(
        &mut self,
        (root, node): (&[Interval], &[Interval]),
        point: &[f64],
        work: &mut u64,
    ) -> Vec<RltCut> {
        let (mut cuts, mut terms) = (Vec::new(), 0);
        for candidates in self.candidates(node, point, &mut terms).chunk_by(|a, b| a.factor == b.factor) {
            let (factor, partners) = &self.factors[candidates[0].factor];
            partners.iter().for_each(|&(other, column)| self.product_with[other] = Some(column));
            for &candidate in candidates {
                let cut = self.multiplied(candidate, (*factor, node[*factor]), root, point);
                let norm = cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
                terms += 8 * cut.terms.len() as u64;
                cuts.push((cut.violation(point) / norm, (cut, *factor)));
            }
            partners.iter().for_each(|&(other, _)| self.product_with[other] = None);
        }
        *work += terms / TERMS_PER_WORK;
        cuts.retain(|cut| cut.0 > LEAST_EFFICACY);
        cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
        cuts.into_iter().take(MOST_CUTS.0 + self.products / MOST_CUTS.1).map(|cut| cut.1).collect()
    }

    /// The true product of a slack and a distance is never negative, so the columns must be off by more than it is.
    fn candidates(&self, node: &[Interval], point: &[f64], terms: &mut u64) -> Vec<Candidate> {
        let activities: Vec<f64> = self.rows.iter().map(|row| activity(&row.terms, point)).collect();
        let (mut found, mut errors, mut touched) = (Vec::new(), vec![0.0; self.rows.len()], Vec::new());
        *terms += self.rows.iter().map(|row| row.terms.len() as u64).sum::<u64>();
        for (place, (factor, partners)) in self.factors.iter().enumerate() {
            let (value, (lower, upper)) = (point[*factor], node[*factor]);
            if value - lower <= LEAST_EFFICACY || upper - value <= LEAST_EFFICACY {
                continue;
            }
            for &(other, column) in partners {
                let error = point[column as usize] - value * point[other];
                *terms += 1 + self.rows_of[other].len() as u64;
                for &(row, coefficient) in self.rows_of[other].iter().filter(|_| error != 0.0) {
                    touched.push(row as usize);
                    errors[row as usize] += coefficient * error;
                }
            }
            for row in touched.drain(..) {
                let (error, Constraint { lower: least, upper: most, .. }) = (errors[row], &*self.rows[row]);
                errors[row] = 0.0;
                for (is_upper_side, slack) in [(true, most - activities[row]), (false, activities[row] - least)] {
                    let is_upper_bound = is_upper_side == (error < 0.0);
                    if error.abs() - slack * if is_upper_bound { upper - value } else { value - lower } > LEAST_EFFICACY
                    {
                        found.push(Candidate { factor: place, row, is_upper_side, is_upper_bound });
                    }
                }
            }
        }
        found
    }

    /// The row `±(factor − bound)·(activity − side) ≤ 0`.
    fn multiplied(
        &self,
        candidate: Candidate,
        (factor, range): (usize, Interval),
        root: &[Interval],
        point: &[f64],
    ) -> Constraint {
        let row = &self.rows[candidate.row];
        let side = if candidate.is_upper_side { row.upper } else { row.lower };
        let bound = if candidate.is_upper_bound { range.1 } else { range.0 };
        let sign = if candidate.is_upper_side == candidate.is_upper_bound { -1.0 } else { 1.0 };
        let mut form = Form::term(factor as Column, -sign * side);
        form.add_constant(sign * side * bound);
        for &(other, coefficient) in &row.terms {
            let (weight, ends) = (sign * coefficient, root[other as usize]);
            form.add(other, -weight * bound);
            if let Some(column) = self.product_with[other as usize] {
                form.add(column, weight);
                continue;
            }
            // The product is above the planes through two corners of the box, and below those through the other two.
            let corners = if weight > 0.0 {
                [(ends.0, range.0), (ends.1, range.1)]
            } else {
                [(ends.0, range.1), (ends.1, range.0)]
            };
            let height = |(a, b): (f64, f64)| weight * (b * point[other as usize] + a * point[factor] - a * b);
            let (a, b) = corners[usize::from(height(corners[1]) > height(corners[0]))];
            form.add(other, weight * b);
            form.add(factor as Column, weight * a);
            form.add_constant(-weight * a * b);
        }
        form.at_most(0.0, root)
    }
}
