//! An LP's data, scaled so that the largest cost and the largest coefficient of each row are near 1.

use super::{Ray, RowView, scaling};

#[derive(Clone, Copy, Debug)]
struct StoredRow {
    start: usize,
    end: usize,
    lower: f64,
    upper: f64,
    /// The stored row is the given one times this.
    factor: f64,
}

/// Setters take the caller's units; everything else is in scaled units.
#[derive(Clone, Debug)]
pub(super) struct Program {
    costs: Vec<f64>,
    cost_factor: f64,
    bounds: Vec<(f64, f64)>,
    /// A stored column's value is the caller's times this.
    column_factors: Vec<f64>,
    units: Vec<f64>,
    terms: Vec<(u32, f64)>,
    rows: Vec<StoredRow>,
    /// How many columns have crossed bounds, plus how many rows are contradictory.
    contradictions: usize,
}

impl Program {
    pub(super) fn new(bounds: &[(f64, f64)]) -> Program {
        let units: Vec<f64> = bounds.iter().copied().map(scaling::column_unit).collect();
        Program {
            costs: vec![0.0; bounds.len()],
            cost_factor: 1.0,
            bounds: bounds.iter().zip(&units).map(|((lower, upper), unit)| (lower / unit, upper / unit)).collect(),
            column_factors: units.iter().map(|unit| 1.0 / unit).collect(),
            units,
            terms: Vec::new(),
            rows: Vec::new(),
            contradictions: bounds.iter().filter(|(lower, upper)| lower > upper).count(),
        }
    }

    pub(super) fn set_costs(&mut self, costs: &[f64]) {
        assert_eq!(costs.len(), self.costs.len(), "one cost for each column");
        let in_units = costs.iter().zip(&self.units).map(|(cost, unit)| cost * unit);
        self.cost_factor = scaling::normalizer(in_units.clone());
        self.costs.iter_mut().zip(in_units).for_each(|(stored, cost)| *stored = cost * self.cost_factor);
    }

    /// Returns whether anything changed.
    pub(super) fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) -> bool {
        let factor = self.column_factors[column];
        let new = (lower * factor, upper * factor);
        let old = std::mem::replace(&mut self.bounds[column], new);
        self.contradictions = self.contradictions + usize::from(new.0 > new.1) - usize::from(old.0 > old.1);
        new != old
    }

    pub(super) fn add_row(&mut self, row: RowView<'_>) {
        let start = self.terms.len();
        let terms = row.terms.iter().filter(|term| term.1 != 0.0);
        self.terms.extend(terms.map(|&(column, value)| (column, value * self.units[column as usize])));
        let factor = scaling::normalizer(self.terms[start..].iter().map(|term| term.1));
        self.terms[start..].iter_mut().for_each(|term| term.1 *= factor);
        let (lower, upper) = (row.lower * factor, row.upper * factor);
        self.rows.push(StoredRow { start, end: self.terms.len(), lower, upper, factor });
        self.contradictions += usize::from(self.row(self.rows.len() - 1).is_contradictory());
    }

    pub(super) fn retain_rows(&mut self, keep: &[bool]) {
        assert_eq!(keep.len(), self.rows.len(), "one flag for each row");
        let (mut kept, mut end) = (0, 0);
        for (index, &keep) in keep.iter().enumerate() {
            if !keep {
                self.contradictions -= usize::from(self.row(index).is_contradictory());
                continue;
            }
            let (row, start) = (self.rows[index], end);
            end += row.end - row.start;
            if start != row.start {
                self.terms.copy_within(row.start..row.end, start);
            }
            self.rows[kept] = StoredRow { start, end, ..row };
            kept += 1;
        }
        self.rows.truncate(kept);
        self.terms.truncate(end);
    }

    pub(super) fn width(&self) -> usize {
        self.bounds.len()
    }

    pub(super) fn height(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn terms(&self) -> usize {
        self.terms.len()
    }

    pub(super) fn costs(&self) -> &[f64] {
        &self.costs
    }

    pub(super) fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    pub(super) fn row(&self, index: usize) -> RowView<'_> {
        self.view(&self.rows[index])
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = RowView<'_>> {
        self.rows.iter().map(|row| self.view(row))
    }

    fn view(&self, row: &StoredRow) -> RowView<'_> {
        RowView { terms: &self.terms[row.start..row.end], lower: row.lower, upper: row.upper }
    }

    /// The bounds of a *variable*: a column or, from `width` on, a row's activity.
    pub(super) fn range(&self, variable: usize) -> (f64, f64) {
        match variable.checked_sub(self.width()) {
            None => self.bounds[variable],
            Some(row) => (self.rows[row].lower, self.rows[row].upper),
        }
    }

    /// What one of the caller's units of a variable measures here.
    pub(super) fn factor(&self, variable: usize) -> f64 {
        match variable.checked_sub(self.width()) {
            None => self.column_factors[variable],
            Some(row) => self.rows[row].factor,
        }
    }

    pub(super) fn cost_factor(&self) -> f64 {
        self.cost_factor
    }

    pub(super) fn is_contradictory(&self) -> bool {
        self.contradictions > 0
    }

    /// Writes the columns' reduced costs under these multipliers, and returns 1 plus the multipliers' absolute sum.
    pub(super) fn reduce_costs(&self, multipliers: &[f64], reduced: &mut [f64]) -> f64 {
        reduced.copy_from_slice(&self.costs);
        let mut size = 1.0;
        for (row, &multiplier) in self.rows.iter().zip(multipliers).filter(|(_, multiplier)| **multiplier != 0.0) {
            size += multiplier.abs();
            self.view(row).terms.iter().for_each(|&(column, value)| reduced[column as usize] -= multiplier * value);
        }
        size
    }

    /// Moves the values into their bounds and into the caller's units.
    pub(super) fn unscale_values(&self, values: &mut [f64]) {
        for ((value, &(lower, upper)), unit) in values.iter_mut().zip(&self.bounds).zip(&self.units) {
            let raised = if *value < lower { lower } else { *value };
            *value = unit * if raised > upper { upper } else { raised };
        }
    }

    /// Drops the multipliers on infinite sides, and brings the others, times `weight`, into the caller's units.
    pub(super) fn unscale_multipliers(&self, multipliers: &mut [f64], weight: f64) {
        for (multiplier, row) in multipliers.iter_mut().zip(&self.rows) {
            let side = if *multiplier > 0.0 { row.lower } else { row.upper };
            *multiplier = if side.is_finite() { *multiplier * row.factor * weight } else { 0.0 };
        }
    }

    pub(super) fn unscale_ray(&self, ray: &mut Ray) {
        let step = self.factor(ray.leaving);
        ray.direction.iter_mut().for_each(|(column, value)| *value *= step * self.units[*column as usize]);
    }
}
