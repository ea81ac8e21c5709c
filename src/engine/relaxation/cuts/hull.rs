//! Cuts a point off the convex hull of the listed assignments of a few integer variables, with their products (local cuts, after Applegate,
//! Bixby, Chvátal and Cook).
//!
//! A small LP finds the direction. The cut's side is the most that any assignment reaches in it, so its validity does
//! not rest on that LP.

use crate::engine::{Column, Constraint, Form};
use crate::game::Trouble;
use crate::game::interval::Interval;
use crate::game::tolerance::search::{HULL_DEPTH, VIOLATION};
use crate::lp::{RowView, Solver, Status};

/// The small LP gets so many assignments at a time, up to so many times.
const ROWS_AT_ONCE: usize = 4;
const MOST_ROUNDS: usize = 60;
/// So many values of assignments count as one unit of work.
const VALUES_PER_WORK: u64 = 40;

pub(crate) struct Hull {
    /// The variables come first.
    columns: Vec<usize>,
    variables: usize,
    /// One assignment after another, with a value for each column.
    values: Vec<f64>,
    /// The last point that was found inside.
    inside: Vec<f64>,
}

impl Hull {
    /// `values` has one assignment of the variables after another. `None` if no product of two of them has a column.
    pub(crate) fn new(
        variables: &[usize],
        values: &[f64],
        product_column: impl Fn(usize, usize) -> Option<usize>,
    ) -> Option<Hull> {
        let pairs = (0..variables.len()).flat_map(|a| (a..variables.len()).map(move |b| (a, b)));
        let column = |(a, b): (usize, usize)| Some((a, b, product_column(variables[a], variables[b])?));
        let products: Vec<(usize, usize, usize)> = pairs.filter_map(column).collect();
        let columns = variables.iter().copied().chain(products.iter().map(|it| it.2)).collect();
        let mut lifted = Vec::new();
        for values in values.chunks(variables.len()) {
            lifted.extend(values.iter().copied().chain(products.iter().map(|&(a, b, _)| values[a] * values[b])));
        }
        (!products.is_empty()).then_some(Hull {
            columns,
            variables: variables.len(),
            values: lifted,
            inside: Vec::new(),
        })
    }

    /// The variables, with their bounds in this box.
    pub(crate) fn scope(&self, bounds: &[Interval]) -> Vec<(usize, Interval)> {
        self.columns[..self.variables].iter().map(|&column| (column, bounds[column])).collect()
    }

    /// A cut that holds within the variables' bounds. Adds its work to `work`.
    pub(crate) fn cut(
        &mut self,
        (bounds, point): (&[Interval], &[f64]),
        solver: &Solver,
        work: &mut u64,
    ) -> Result<Option<Constraint>, Trouble> {
        let here: Vec<f64> = self.columns.iter().map(|&column| point[column]).collect();
        let is_at = |other: &[f64]| here.iter().zip(other).all(|(a, b)| (a - b).abs() <= VIOLATION);
        let is_on_bound = |&column: &usize| {
            point[column] - bounds[column].0 <= VIOLATION || bounds[column].1 - point[column] <= VIOLATION
        };
        if (!self.inside.is_empty() && is_at(&self.inside)) || self.columns[..self.variables].iter().all(is_on_bound) {
            return Ok(None);
        }
        let scope = self.scope(bounds);
        let fits = |values: &&[f64]| values.iter().zip(&scope).all(|(value, (_, it))| (it.0..=it.1).contains(value));
        let assignments: Vec<&[f64]> = self.values.chunks(self.columns.len()).filter(fits).collect();
        *work += self.values.len() as u64 / VALUES_PER_WORK;
        let widths: Vec<f64> = self.columns.iter().map(|&column| bounds[column].1 - bounds[column].0).collect();
        let open: Vec<usize> = (0..widths.len()).filter(|&place| widths[place] > 0.0).collect();
        let offsets = assignments.iter().flat_map(|it| open.iter().map(|&at| (it[at] - here[at]) / widths[at]));
        let Some(direction) = direction(&offsets.collect::<Vec<_>>(), open.len(), solver, work)? else {
            self.inside = here;
            return Ok(None);
        };
        let weights = || open.iter().zip(&direction).map(|(&place, weight)| (place, weight / widths[place]));
        let reach = |values: &&[f64]| weights().map(|(place, weight)| weight * values[place]).sum::<f64>();
        let mut form = Form::default();
        weights().for_each(|(place, weight)| form.add(self.columns[place] as Column, weight));
        form.add_constant(-assignments.iter().map(reach).fold(f64::NEG_INFINITY, f64::max));
        Ok(Some(form.at_most(0.0, bounds)).filter(|cut| cut.cuts_off(point)))
    }
}

/// A direction, of weights up to 1, in which all these vectors fall clearly short of zero.
fn direction(vectors: &[f64], size: usize, solver: &Solver, work: &mut u64) -> Result<Option<Vec<f64>>, Trouble> {
    if vectors.is_empty() {
        return Ok(None);
    }
    let bounds: Vec<Interval> = std::iter::repeat_n((-1.0, 1.0), size).chain([(0.0, size as f64)]).collect();
    let (mut lp, mut costs) = (solver.lp(&bounds)?, vec![0.0; size + 1]);
    costs[size] = -1.0;
    lp.set_costs(&costs);
    let (mut weights, mut depth, mut terms) = (vec![0.0; size], f64::INFINITY, Vec::new());
    let length = |vector: &[f64]| -vector.iter().map(|value| value.abs()).sum::<f64>();
    let mut excesses: Vec<(f64, &[f64])> = vectors.chunks(size).map(|vector| (length(vector), vector)).collect();
    let mut solved = 0;
    for _ in 0..MOST_ROUNDS {
        let count = ROWS_AT_ONCE.min(excesses.len());
        excesses.select_nth_unstable_by(count - 1, |a, b| b.0.total_cmp(&a.0));
        for (_, vector) in excesses[..count].iter().filter(|it| it.0 + depth > VIOLATION) {
            terms.clear();
            terms.extend((0..).zip(vector.iter().copied().chain([1.0])).filter(|term| term.1.abs() > VIOLATION));
            lp.add_row(RowView { terms: &terms, lower: f64::NEG_INFINITY, upper: 0.0 });
        }
        let status = lp.solve(f64::INFINITY)?;
        *work += vectors.len() as u64 / VALUES_PER_WORK + lp.work() - std::mem::replace(&mut solved, lp.work());
        if status != Status::Optimal || lp.values()[size] < HULL_DEPTH {
            return Ok(None);
        }
        weights
            .iter_mut()
            .zip(lp.values())
            .for_each(|(weight, &it)| *weight = if it.abs() > VIOLATION { it } else { 0.0 });
        depth = lp.values()[size];
        excesses.iter_mut().for_each(|it| it.0 = it.1.iter().zip(&weights).map(|(a, b)| a * b).sum());
        if excesses.iter().all(|it| it.0 + depth <= 10.0 * VIOLATION) {
            break;
        }
    }
    Ok(excesses.iter().all(|it| it.0 < -HULL_DEPTH / 2.0).then_some(weights))
}
