//! Small groups of integer variables that only one row ties together, such as markets that share a plant: dynamic
//! programming over that row's activity.
//!
//! Each group lists its feasible assignments and keeps the cheapest for each weight in the row, whatever its costs and
//! own rows are like.

use super::Tools;
use crate::response::incumbent::Incumbent;
use crate::response::program::{Constraint, Program, Range, scaled_range};

/// The most assignments of a group.
const MOST_ASSIGNMENTS: f64 = 512.0;

/// The most pairs of a weight of the row and a group's weight. Beyond that a tree is faster.
const MOST_STEPS: f64 = 2e6;

/// So many steps count as one unit of work, and so many assignments.
const STEPS_PER_WORK: usize = 100;
const ASSIGNMENTS_PER_WORK: usize = 5;

#[derive(Default)]
struct Group {
    variables: Vec<usize>,
    rows: Vec<usize>,
    products: Vec<usize>,
    /// By weight above its least, the lowest cost and the number of the assignment that has it.
    choices: Vec<(f64, usize)>,
}

pub(super) struct Allocation {
    link: usize,
    groups: Vec<Group>,
    /// By variable, its coefficient in the row.
    weights: Vec<f64>,
    /// For none of the groups, the first, the first two and so on: the lowest cost by weight above the least.
    costs: Vec<f64>,
    point: Vec<f64>,
}

impl Allocation {
    /// The row that ties the groups is the longest.
    pub(super) fn find(program: &Program) -> Option<Allocation> {
        let link = (0..program.rows.len()).max_by_key(|&row| program.rows[row].terms.len())?;
        if program.has_continuous || !program.has_linear_rows {
            return None;
        }
        let mut groups: Vec<Group> =
            (0..program.size()).map(|j| Group { variables: vec![j], ..Group::default() }).collect();
        let mut leaders: Vec<usize> = (0..program.size()).collect();
        let others = || program.rows.iter().enumerate().filter(|it| it.0 != link);
        let in_rows = others().flat_map(|(_, row)| row.variables().zip(row.variables().skip(1)));
        for (i, j) in in_rows.chain(program.products.iter().map(|&(i, j, _)| (i as usize, j as usize))) {
            let (kept, merged) = (leaders[i], leaders[j]);
            if kept != merged {
                let moved = std::mem::take(&mut groups[merged].variables);
                moved.iter().for_each(|&j| leaders[j] = kept);
                groups[kept].variables.extend(moved);
                (groups[kept].assignments(&program.widest) <= MOST_ASSIGNMENTS).then_some(())?;
            }
        }
        for (index, row) in others() {
            groups[leaders[row.variables().next()?]].rows.push(index);
        }
        program.products.iter().enumerate().for_each(|(index, it)| groups[leaders[it.0 as usize]].products.push(index));
        groups.retain(|group| !group.variables.is_empty());
        let zeros = vec![0.0; program.size()];
        (groups.len() > 2 && groups.iter().all(|group| group.assignments(&program.widest) <= MOST_ASSIGNMENTS))
            .then(|| Allocation { link, groups, weights: zeros.clone(), costs: Vec::new(), point: zeros })
    }

    /// Returns whether it has settled the program, in which nothing may be coarse.
    pub(super) fn solve(&mut self, program: &Program, incumbent: &mut Incumbent<'_>, tools: &Tools) -> bool {
        let link = &program.rows[self.link];
        let Some((first, width)) = self.weigh(program, link) else { return false };
        if first >= width {
            return true;
        }
        self.costs.clear();
        self.costs.resize(width * (self.groups.len() + 1), f64::INFINITY);
        self.costs[0] = 0.0;
        for (place, group) in self.groups.iter_mut().enumerate() {
            group.list(program, (&self.weights, width), &mut self.point);
            let ((before, after), mut lowest) = (self.costs[place * width..].split_at_mut(width), f64::INFINITY);
            for (weight, &(cost, _)) in group.choices.iter().enumerate() {
                if cost < lowest {
                    let sums = after[weight..width].iter_mut().zip(&*before);
                    sums.for_each(|(best, rest)| *best = if rest + cost < *best { rest + cost } else { *best });
                    // With no lower side, more weight must buy a lower cost.
                    lowest = if first == 0 { cost } else { lowest };
                }
            }
            let assignments = group.assignments(&program.bounds) as usize;
            tools.spend(assignments / ASSIGNMENTS_PER_WORK + group.choices.len() * width / STEPS_PER_WORK);
        }
        let last = &self.costs[self.groups.len() * width..];
        let best = (first..width).filter(|&it| last[it].is_finite()).min_by(|&a, &b| last[a].total_cmp(&last[b]));
        let Some(mut left) = best else { return true };
        for (group, before) in self.groups.iter().zip(self.costs.chunks(width)).rev() {
            let total = |weight: usize| before[left - weight] + group.choices[weight].0;
            let weights = 0..group.choices.len().min(left + 1);
            let weight = weights.min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
            group.write(group.choices[weight].1, &program.bounds, &mut self.point);
            left -= weight;
        }
        incumbent.offer(&self.point)
    }

    /// The weights above the least that the row allows, as the first and the end; `None` if they are too many.
    fn weigh(&mut self, program: &Program, link: &Constraint) -> Option<(usize, usize)> {
        self.weights.fill(0.0);
        link.terms.iter().for_each(|&(j, value)| self.weights[j as usize] += value);
        let ranges = self.weights.iter().zip(&program.bounds).map(|(&weight, &range)| scaled_range(weight, range));
        let (least, most) = ranges.fold((0.0, 0.0), |sum, range| (sum.0 + range.0, sum.1 + range.1));
        let width = (link.upper.min(most) - least + 1.0).max(0.0);
        let choices: f64 = self.groups.iter().map(|group| group.assignments(&program.bounds).min(width)).sum();
        let is_whole = link.whole && self.weights.iter().all(|weight| weight.fract() == 0.0);
        (is_whole && choices * width <= MOST_STEPS).then(|| ((link.lower - least).max(0.0) as usize, width as usize))
    }
}

impl Group {
    fn assignments(&self, bounds: &[Range]) -> f64 {
        self.variables.iter().map(|&j| bounds[j].1 - bounds[j].0 + 1.0).product()
    }

    fn write(&self, mut number: usize, bounds: &[Range], point: &mut [f64]) {
        for &j in &self.variables {
            let values = (bounds[j].1 - bounds[j].0) as usize + 1;
            (point[j], number) = (bounds[j].0 + (number % values) as f64, number / values);
        }
    }

    /// Fills in its choices, of fewer weights than `width`.
    fn list(&mut self, program: &Program, (weights, width): (&[f64], usize), point: &mut [f64]) {
        let least: f64 = self.variables.iter().map(|&j| scaled_range(weights[j], program.bounds[j]).0).sum();
        self.choices.clear();
        self.write(0, &program.bounds, point);
        for number in 0..self.assignments(&program.bounds) as usize {
            let weight = (self.variables.iter().map(|&j| weights[j] * point[j]).sum::<f64>() - least) as usize;
            if weight < width && self.rows.iter().all(|&row| program.holds(&program.rows[row], point, 0.0)) {
                let singles =
                    self.variables.iter().map(|&j| (program.costs[j] + program.squares[j] * point[j]) * point[j]);
                let products = self.products.iter().map(|&index| program.products[index]);
                let cost =
                    singles.chain(products.map(|(i, j, value)| value * point[i as usize] * point[j as usize])).sum();
                self.choices.resize(self.choices.len().max(weight + 1), (f64::INFINITY, 0));
                if cost < self.choices[weight].0 {
                    self.choices[weight] = (cost, number);
                }
            }
            for &j in &self.variables {
                let is_last = point[j] == program.bounds[j].1;
                point[j] = if is_last { program.bounds[j].0 } else { point[j] + 1.0 };
                if !is_last {
                    break;
                }
            }
        }
    }
}
