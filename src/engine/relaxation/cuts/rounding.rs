//! Mixed-integer rounding cuts (Marchand and Wolsey), which do the work of cover and flow cover cuts too.
//!
//! Take a row `Σ a·z − s ≤ b` with integers `z ≥ 0` and any `s ≥ 0`, and let `f` be the fraction of `b`. Then
//! `Σ (⌊a⌋ + max(0, frac(a) − f) / (1 − f))·z − s / (1 − f) ≤ ⌊b⌋`. Any row takes that form once each column is counted from one of
//! its bounds, and it may be divided by any unit first. Rows are added up to get rid of continuous columns that are far from their
//! bounds.

use std::sync::Arc;

use crate::engine::{Column, Constraint, Form, activity};
use crate::game::interval::Interval;
use crate::game::tolerance::search::{CANCELLATION, LEAST_EFFICACY};
use crate::game::tolerance::{INTEGRALITY, rounding};

/// A row takes part if its slack is below this, with coefficients of about 1. A sum has at most so many rows.
const MOST_SLACK: f64 = 0.1;
const MOST_ROWS: usize = 5;
/// The coefficients of so many columns are tried as units, and their halves.
const MOST_UNITS: usize = 6;
/// A smaller fraction gives a shallow cut, and a larger one gives large coefficients.
const FRACTIONS: std::ops::Range<f64> = 0.05..0.95;
const MOST_CUTS: usize = 50;
/// So many terms count as one unit of work: of a row that is looked at, and of one that is rounded.
const TERMS_PER_WORK: [usize; 2] = [30, 2];

pub(crate) struct Rounding {
    rows: Vec<Arc<Constraint>>,
    /// By continuous column, its rows with its coefficients.
    rows_of: Vec<Vec<(usize, f64)>>,
    /// By continuous column, a multiple of an integer one that it stays below.
    ceilings: Vec<Option<(Column, f64)>>,
    integer: Vec<bool>,
    /// The box in which the cuts hold.
    bounds: Vec<Interval>,
}

/// An integer column in a row, counted from one of its bounds.
struct Counted {
    column: Column,
    bound: f64,
    /// 1 from its lower bound and −1 from its upper.
    way: f64,
    coefficient: f64,
}

/// `Σ coefficient·way·(column − bound) + rest ≤ side`, where `rest` is nowhere positive.
struct MixedRow {
    integers: Vec<Counted>,
    rest: Form,
    side: f64,
}

impl Rounding {
    /// The rows hold throughout the box. `integer` has a flag for each of the first columns, and the others are continuous.
    pub(crate) fn new(rows: &[Arc<Constraint>], bounds: &[Interval], integer: &[bool]) -> Rounding {
        let is_whole = |(column, (lower, upper)): (usize, &Interval)| {
            integer.get(column) == Some(&true) && lower.fract() == 0.0 && upper.fract() == 0.0
        };
        let mut found = Rounding {
            rows: Vec::new(),
            rows_of: vec![Vec::new(); bounds.len()],
            ceilings: vec![None; bounds.len()],
            integer: bounds.iter().enumerate().map(is_whole).collect(),
            bounds: bounds.to_vec(),
        };
        for row in rows {
            if let Some((column, ceiling)) = found.as_ceiling(row) {
                found.ceilings[column as usize] = Some(ceiling);
                continue;
            }
            for &(column, value) in row.terms.iter().filter(|term| !found.integer[term.0 as usize]) {
                found.rows_of[column as usize].push((found.rows.len(), value));
            }
            found.rows.push(row.clone());
        }
        found
    }

    fn as_ceiling(&self, row: &Constraint) -> Option<(Column, (Column, f64))> {
        let [first, second] = row.terms[..] else { return None };
        let (amount, switch) = if self.integer[first.0 as usize] { (second, first) } else { (first, second) };
        let is_mixed = self.integer[switch.0 as usize] && !self.integer[amount.0 as usize];
        let side = if amount.1 > 0.0 { row.upper } else { row.lower };
        (is_mixed && amount.1 * switch.1 < 0.0 && side == 0.0).then_some((amount.0, (switch.0, -switch.1 / amount.1)))
    }

    /// The deepest cuts at the point. Adds its work to `work`.
    pub(crate) fn separate(&self, point: &[f64], work: &mut u64) -> Vec<Constraint> {
        *work += (self.rows.iter().map(|row| row.terms.len()).sum::<usize>() / TERMS_PER_WORK[0]) as u64;
        let sides = (0..self.rows.len()).flat_map(|row| [(row, 1.0), (row, -1.0)]);
        let mut cuts: Vec<(f64, Constraint)> = sides.filter_map(|side| self.cut_from(side, point, work)).collect();
        cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
        cuts.into_iter().take(MOST_CUTS).map(|cut| cut.1).collect()
    }

    /// A cut with its depth, from this side of a row and as few others as it takes.
    fn cut_from(&self, (row, sign): (usize, f64), point: &[f64], work: &mut u64) -> Option<(f64, Constraint)> {
        let (mut sum, mut used) = (self.tight_side(row, sign, point)?, vec![row]);
        while used.len() <= MOST_ROWS {
            let error = sum.merge(&self.bounds);
            sum.add_constant(-error);
            *work += (1 + sum.terms.len() / TERMS_PER_WORK[1]) as u64;
            if let Some(cut) = self.deepest_cut(&self.mixed(&sum, point), point) {
                return Some(cut);
            }
            let (row, added) = self.eliminating(&sum, &used, point)?;
            sum.add_scaled(&added, 1.0);
            used.push(row);
        }
        None
    }

    /// The form that the row's upper side, or with a negative sign its lower, keeps from being positive. `None` if that is slack.
    fn tight_side(&self, row: usize, sign: f64, point: &[f64]) -> Option<Form> {
        let Constraint { terms, lower, upper, .. } = &*self.rows[row];
        let side = if sign > 0.0 { upper } else { lower };
        (sign * (side - activity(terms, point)) < MOST_SLACK).then(|| {
            let mut form = Form::constant(-sign * side);
            terms.iter().for_each(|&(column, value)| form.add(column, sign * value));
            form
        })
    }

    /// A new row, and the multiple of it that takes the continuous column which is farthest from its bounds out of the sum.
    fn eliminating(&self, sum: &Form, used: &[usize], point: &[f64]) -> Option<(usize, Form)> {
        let room = |&(column, _): &(Column, f64)| {
            let value = point[column as usize];
            (value - self.bounds[column as usize].0).min(self.ceiling(column).value(point) - value)
        };
        let is_inside = |term: &(Column, f64)| {
            !self.integer[term.0 as usize] && term.1.abs() > CANCELLATION && room(term) > INTEGRALITY
        };
        let mut inside: Vec<(Column, f64)> = sum.terms.iter().copied().filter(is_inside).collect();
        inside.sort_by(|a, b| room(b).total_cmp(&room(a)));
        inside.into_iter().find_map(|(column, value)| {
            self.rows_of[column as usize].iter().filter(|entry| !used.contains(&entry.0)).find_map(|&(row, weight)| {
                Some((row, self.tight_side(row, -(value * weight).signum(), point)?.scaled((value / weight).abs())))
            })
        })
    }

    fn ceiling(&self, column: Column) -> Form {
        let plain = || Form::constant(self.bounds[column as usize].1);
        self.ceilings[column as usize].map_or_else(plain, |(switch, factor)| Form::term(switch, factor))
    }

    /// The row `sum ≤ 0`, with each column counted from the bound that is nearer to the point.
    fn mixed(&self, sum: &Form, point: &[f64]) -> MixedRow {
        let (mut whole, mut rest) = (Form::constant(sum.constant), Form::default());
        for &(column, value) in &sum.terms {
            if self.integer[column as usize] {
                whole.add(column, value);
                continue;
            }
            let (at, lower, ceiling) = (point[column as usize], self.bounds[column as usize].0, self.ceiling(column));
            // At a tie the column stays in the cut, as one that is switched off may yet rise.
            let is_from_above = ceiling.value(point) - at < at - lower + INTEGRALITY.copysign(value);
            let bound = if is_from_above { ceiling } else { Form::constant(lower) };
            whole.add_scaled(&bound, value);
            if is_from_above == (value > 0.0) {
                rest.add(column, value);
                rest.add_scaled(&bound, -value);
            }
        }
        let mut side = whole.merge(&self.bounds) - whole.constant;
        let counted = |&(column, value): &(Column, f64)| {
            let (at, (lower, upper)) = (point[column as usize], self.bounds[column as usize]);
            let (bound, way) = if upper - at < at - lower { (upper, -1.0) } else { (lower, 1.0) };
            side -= value * bound;
            Counted { column, bound, way, coefficient: way * value }
        };
        MixedRow { integers: whole.terms.iter().map(counted).collect(), rest, side }
    }

    fn deepest_cut(&self, row: &MixedRow, point: &[f64]) -> Option<(f64, Constraint)> {
        let is_inside = |it: &&Counted| (point[it.column as usize] - it.bound).abs() > INTEGRALITY;
        let units = row.integers.iter().filter(is_inside).map(|it| it.coefficient.abs()).take(MOST_UNITS);
        let cuts = units.flat_map(|unit| [unit, unit / 2.0]).filter_map(|unit| self.rounded(row, unit));
        let depth = |cut: &Form| cut.value(point) / cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let deep = cuts.map(|cut| (depth(&cut), cut)).filter(|cut| cut.0 > LEAST_EFFICACY);
        let (depth, cut) = deep.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((depth, cut.at_most(0.0, &self.bounds))).filter(|(_, cut)| cut.cuts_off(point))
    }

    /// The form that the rounding of the row in this unit keeps from being positive.
    fn rounded(&self, MixedRow { integers, rest, side }: &MixedRow, unit: f64) -> Option<Form> {
        let fraction_of = |value: f64| value - value.floor();
        let fraction = Some(fraction_of(side / unit)).filter(|it| unit > INTEGRALITY && FRACTIONS.contains(it))?;
        let (mut cut, mut size) = (rest.scaled(1.0 / (unit * (1.0 - fraction))), side.abs());
        for &Counted { column, bound, way, coefficient } in integers {
            let (ratio, (lower, upper)) = (coefficient / unit, self.bounds[column as usize]);
            let weight = way * (ratio.floor() + (fraction_of(ratio) - fraction).max(0.0) / (1.0 - fraction));
            cut.add(column, weight);
            cut.add_constant(-weight * bound);
            size += coefficient.abs() * (upper - lower);
        }
        cut.add_constant(-(side / unit).floor() - rounding(size / unit));
        Some(cut)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn row(terms: &[(Column, f64)], sides: Interval) -> Arc<Constraint> {
        Arc::new(Constraint::new(terms.to_vec(), sides))
    }

    #[test]
    fn a_demand_that_stock_or_a_set_up_must_meet_is_not_met_by_a_sliver_of_the_set_up() {
        // The columns are the set-up, the amount made and the stock.
        let rows = [row(&[(0, -100.0), (1, 1.0)], (f64::NEG_INFINITY, 0.0)), row(&[(1, 1.0), (2, 1.0)], (10.0, 10.0))];
        let rounding = Rounding::new(&rows, &[(0.0, 1.0), (0.0, 100.0), (0.0, 100.0)], &[true]);
        let cuts = rounding.separate(&[0.1, 10.0, 0.0], &mut 0);
        let is_cut_off = |point: &[f64]| cuts.iter().any(|cut| cut.cuts_off(point));
        assert!(is_cut_off(&[0.9, 10.0, 0.0]));
        assert!(!is_cut_off(&[1.0, 10.0, 0.0]) && !is_cut_off(&[0.0, 0.0, 10.0]));
    }

    #[test]
    fn no_cut_removes_a_point_that_meets_the_rows() {
        let (bounds, mut checks) = ([(0.0, 1.0), (0.0, 1.0), (-2.0, 3.0), (0.0, 4.0), (-1.0, 2.0)], 0);
        let steps = [1.0, 1.0, 1.0, 0.25, 0.25];
        let grid = bounds.iter().zip(steps).fold(vec![Vec::new()], |points: Vec<Vec<f64>>, (&(lower, upper), step)| {
            let values = || (0..=((upper - lower) / step) as u32).map(|count| lower + f64::from(count) * step);
            points.iter().flat_map(|point| values().map(|value| [&point[..], &[value]].concat())).collect()
        });
        for seed in 0..200 {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
            let mut point: Vec<f64> = bounds.iter().map(|&(lower, upper)| random.random_range(lower..upper)).collect();
            (point[3], point[4]) = (3.0 * point[0] * f64::from(random.random_range(0..=2)) / 2.0, point[4].round());
            let mut rows = vec![row(&[(0, -3.0), (3, 1.0)], (f64::NEG_INFINITY, 0.0))];
            for _ in 0..2 {
                let mut terms: Vec<_> = (0..5).map(|it| (it, f64::from(random.random_range(-6..=6)))).collect();
                terms.retain(|term| term.1 != 0.0);
                let side = (4.0 * activity(&terms, &point)).ceil() / 4.0;
                rows.push(row(&terms, (if seed % 3 == 0 { side } else { f64::NEG_INFINITY }, side)));
            }
            let cuts = Rounding::new(&rows, &bounds, &[true; 3]).separate(&point, &mut 0);
            for feasible in grid.iter().filter(|it| rows.iter().all(|row| row.violation(it) <= 0.0)) {
                assert!(cuts.iter().all(|cut| cut.violation(feasible) <= 0.0), "seed {seed}: {feasible:?}");
                checks += cuts.len();
            }
        }
        assert!(checks > 10_000, "{checks}");
    }
}
