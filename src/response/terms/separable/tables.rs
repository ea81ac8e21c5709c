//! Picks one entry of each integer variable's table, so that the sum is least and one linear row holds.

use super::Part;
use crate::game::interval::Interval;
use crate::response::terms::reduced::{Reduced, ReducedRow};

/// The dynamic program takes at most this many steps.
const MOST_STEPS: f64 = 2e7;

/// The values of one variable that its own rows allow, each with its cost.
pub(super) struct Table {
    variable: usize,
    entries: Vec<(f64, f64)>,
}

/// The row that ties the variables together. Its weights are integers.
pub(super) struct Budget {
    weights: Vec<f64>,
    sides: Interval,
}

impl Table {
    pub(super) fn of(reduced: &Reduced<'_>, part: &Part, point: &mut [f64]) -> Table {
        let (lower, upper) = reduced.bounds[part.variable];
        let entry = |step: usize| {
            let value = lower + step as f64;
            let cost = part.cost_at(reduced, value, point);
            part.rows.iter().all(|&row| reduced.holds(&reduced.rows[row], point)).then_some((value, cost))
        };
        Table { variable: part.variable, entries: (0..=(upper - lower) as usize).filter_map(entry).collect() }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// For each entry, how much more of the budget it takes than the most frugal one; and what that one takes.
    fn loads(&self, weight: f64) -> (Vec<f64>, f64) {
        let least = self.entries.iter().map(|entry| weight * entry.0).fold(f64::INFINITY, f64::min);
        (self.entries.iter().map(|entry| weight * entry.0 - least).collect(), least)
    }
}

impl Budget {
    pub(super) fn none(variables: usize) -> Budget {
        Budget { weights: vec![0.0; variables], sides: (f64::NEG_INFINITY, f64::INFINITY) }
    }

    /// `None` unless the row is linear in integers, and is the first or has the first one's weights.
    pub(super) fn include(&mut self, reduced: &Reduced<'_>, row: &ReducedRow<'_>) -> Option<()> {
        let mut weights = vec![0.0; self.weights.len()];
        for &(id, weight) in &row.form.linear {
            (reduced.integer[id.index()] && weight.fract() == 0.0).then_some(())?;
            weights[id.index()] = weight;
        }
        let is_first = self.weights.iter().all(|&weight| weight == 0.0);
        (row.row.whole && row.form.products.is_empty() && (is_first || weights == self.weights)).then_some(())?;
        let (lower, upper) = (row.sides.0 - row.form.constant, row.sides.1 - row.form.constant);
        *self = Budget { weights, sides: (self.sides.0.max(lower.round()), self.sides.1.min(upper.round())) };
        Some(())
    }

    /// Puts the best values into the point, and returns the number of steps. `None` if no values fit, or if the steps
    /// would be too many.
    pub(super) fn allot(&self, tables: &[Table], point: &mut [f64]) -> Option<usize> {
        tables.iter().all(|table| table.len() > 0).then_some(())?;
        let (loads, least): (Vec<_>, Vec<f64>) = tables.iter().map(|it| it.loads(self.weights[it.variable])).unzip();
        let most: f64 = loads.iter().map(|loads| loads.iter().copied().fold(0.0, f64::max)).sum();
        let least: f64 = least.iter().sum();
        let (lowest, highest) = ((self.sides.0 - least).max(0.0), most.min(self.sides.1 - least));
        let steps = (highest + 1.0) * tables.iter().map(Table::len).sum::<usize>() as f64;
        (lowest <= highest && steps <= MOST_STEPS).then_some(())?;
        // For each load, the least cost of the tables so far that take exactly that much.
        let (mut costs, mut choices) = (vec![0.0], Vec::new());
        for (table, loads) in tables.iter().zip(&loads) {
            let reach = costs.len() as f64 - 1.0 + loads.iter().copied().fold(0.0, f64::max);
            let mut next = vec![f64::INFINITY; reach.min(highest) as usize + 1];
            let mut chosen = vec![0_u32; next.len()];
            for (entry, (&(_, cost), &load)) in table.entries.iter().zip(loads).enumerate() {
                for ((best, choice), before) in next.iter_mut().zip(&mut chosen).skip(load as usize).zip(&costs) {
                    if before + cost < *best {
                        (*best, *choice) = (before + cost, entry as u32);
                    }
                }
            }
            choices.push(chosen);
            costs = next;
        }
        let reached = (lowest as usize..costs.len()).filter(|&load| costs[load].is_finite());
        let mut load = reached.min_by(|&a, &b| costs[a].total_cmp(&costs[b]))?;
        for ((table, loads), chosen) in tables.iter().zip(&loads).zip(&choices).rev() {
            let entry = chosen[load] as usize;
            point[table.variable] = table.entries[entry].0;
            load -= loads[entry] as usize;
        }
        Some(steps as usize / 8)
    }
}
