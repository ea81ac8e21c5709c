//! Picks one entry of each part's table, so that the sum of the costs is least and one linear row holds.

use super::bisection::Bisection;
use super::part::Part;
use crate::game::VarId;
use crate::game::interval::{Interval, UNBOUNDED};
use crate::response::terms::reduced::{Reduced, ReducedRow};

/// The dynamic program takes at most this many steps.
const MOST_STEPS: f64 = 2e7;

/// So many of its steps take as long as evaluating one monomial.
const STEPS_PER_EVALUATION: usize = 8;

/// The values of a part's variables that its own rows allow, each with their cost.
pub(super) struct Table {
    variables: Vec<usize>,
    /// One entry after another.
    values: Vec<f64>,
    costs: Vec<f64>,
}

/// The row that ties the parts together. Its weights are integers, and so are the variables that have one.
pub(super) struct Budget {
    weights: Vec<f64>,
    sides: Interval,
}

impl Table {
    /// The continuous variable is set to within the gap, and its value in `start` wins ties. `None` if that fails.
    pub(super) fn of(
        reduced: &Reduced<'_>,
        part: &Part,
        (start, gap): (&[f64], f64),
        point: &mut [f64],
        evaluations: &mut usize,
    ) -> Option<Table> {
        let mut table = Table { variables: part.variables().collect(), values: Vec::new(), costs: Vec::new() };
        for assignment in 0..part.assignments(reduced) as usize {
            let mut digits = assignment;
            for &variable in &part.integers {
                let (lower, upper) = reduced.bounds[variable];
                let count = (upper - lower) as usize + 1;
                (point[variable], digits) = (lower + (digits % count) as f64, digits / count);
            }
            let mut has_room = false;
            if let Some(variable) = part.continuous {
                // Ends that cross may do so by rounding alone, so the rows have the last word on that value.
                let (lower, upper) = part.range(reduced, variable, point)?;
                has_room = lower <= upper;
                let lower = lower.min(reduced.bounds[variable].1);
                let mut bisection = Bisection::new(reduced, part, variable, point);
                let least = bisection.minimize((lower, upper.max(lower)), start[variable], gap);
                *evaluations += bisection.evaluations * part.size();
                point[variable] = least?;
            }
            let cost = part.cost_at(reduced, point);
            *evaluations += part.size();
            match part.rows.iter().map(|&row| &reduced.rows[row]).find(|row| !reduced.holds(row, point)) {
                None => {
                    table.values.extend(part.variables().map(|variable| point[variable]));
                    table.costs.push(cost);
                }
                // Only rounding breaks the row, so to leave the entry out could lose the best strategy.
                Some(broken) if has_room && !broken.row.is_discrete => return None,
                Some(_) => {}
            }
        }
        Some(table)
    }

    fn len(&self) -> usize {
        self.costs.len()
    }

    fn entries(&self) -> std::slice::Chunks<'_, f64> {
        self.values.chunks(self.variables.len())
    }

    /// For each entry, how much more of the budget it takes than the most frugal one; and what that one takes.
    fn loads(&self, weights: &[f64]) -> (Vec<f64>, f64) {
        let load =
            |entry: &[f64]| self.variables.iter().zip(entry).map(|(&it, value)| weights[it] * value).sum::<f64>();
        let least = self.entries().map(load).fold(f64::INFINITY, f64::min);
        (self.entries().map(|entry| load(entry) - least).collect(), least)
    }
}

impl Budget {
    /// The longest row that can be one, with the rows that have the same weights; and the places of all other rows.
    pub(super) fn of(reduced: &Reduced<'_>) -> (Budget, Vec<usize>) {
        let is_fit = |ReducedRow { row, form, .. }: &&ReducedRow<'_>| {
            let is_whole = |&(id, weight): &(VarId, f64)| reduced.integer[id.index()] && weight.fract() == 0.0;
            row.whole && form.products.is_empty() && form.linear.len() > 1 && form.linear.iter().all(is_whole)
        };
        let longest = reduced.rows.iter().filter(is_fit).max_by_key(|row| row.form.linear.len());
        let mut budget = Budget { weights: vec![0.0; reduced.variables], sides: UNBOUNDED };
        longest.iter().flat_map(|row| &row.form.linear).for_each(|&(id, weight)| budget.weights[id.index()] = weight);
        let mut others = Vec::new();
        for (place, row) in reduced.rows.iter().enumerate() {
            if longest.is_some_and(|longest| row.form.linear == longest.form.linear) && is_fit(&row) {
                let [lower, upper] = [row.sides.0, row.sides.1].map(|side| (side - row.form.constant).round());
                budget.sides = (budget.sides.0.max(lower), budget.sides.1.min(upper));
            } else {
                others.push(place);
            }
        }
        (budget, others)
    }

    /// Puts the best values into the point, and returns the number of steps. `None` if no values fit, or if the steps
    /// would be too many.
    pub(super) fn allot(&self, tables: &[Table], point: &mut [f64]) -> Option<usize> {
        tables.iter().all(|table| table.len() > 0).then_some(())?;
        let (loads, least): (Vec<_>, Vec<f64>) = tables.iter().map(|it| it.loads(&self.weights)).unzip();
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
            for (entry, (&cost, &load)) in table.costs.iter().zip(loads).enumerate() {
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
            table.variables.iter().zip(table.entries().nth(entry)?).for_each(|(&it, &value)| point[it] = value);
            load -= loads[entry] as usize;
        }
        Some(steps as usize / STEPS_PER_EVALUATION)
    }
}
