//! The primal-dual hybrid gradient method (PDHG), with reflected Halpern steps and restarts (Lu and Yang, "Restarted Halpern
//! PDHG for linear programming").
//!
//! A plain step moves the values against the reduced costs, and then the multipliers by the rows' violations. The next iterate
//! goes twice as far, and is drawn back towards an *anchor* by a share that falls with the steps since that was set.

use super::matrix::LANES;
use super::scaled::{Lines, Scaled};

/// The steps from one measurement to the next.
const STEPS_PER_RUN: u32 = 20;

/// The geometric mean of the primal and the dual step's length. It must be below 1 over the norm of the matrix.
const STEP_LENGTH: f32 = 0.99;

/// The anchor is set anew once it is older than this share of all steps.
const RESTART_SHARE: f32 = 0.36;

/// Until the multipliers have grown, their norm counts as this share of that of the costs.
const LEAST_PRICES: f32 = 0.3;

/// The values of the columns, or the multipliers of the rows.
struct Iterate {
    now: Vec<f32>,
    anchor: Vec<f32>,
    /// The end of the last plain step, which is within the bounds, and the point twice as far.
    stepped: Vec<f32>,
    reflected: Vec<f32>,
    /// Room for the matrix times the other iterate.
    product: Vec<f32>,
}

pub(super) struct Pdhg<'a> {
    program: &'a Scaled,
    values: Iterate,
    multipliers: Iterate,
    /// The steps in all, and those since the anchor was set.
    steps: u32,
    age: u32,
    /// The dual step's length is multiplied by this, and the primal one's divided. It is the norm of the multipliers over that
    /// of the ranges of the columns that have a cost.
    weight: f32,
    /// The highest bound that was measured, with its multipliers.
    best: (f64, Vec<f32>),
}

pub(super) struct Measures {
    /// The highest so far. It is not safe.
    pub(super) bound: f64,
    /// A guess at how far the optimum is above that.
    pub(super) error: f64,
}

impl Iterate {
    fn new(lines: &Lines, start: &[f32]) -> Iterate {
        let now: Vec<f32> = lines.in_order(start).iter().zip(&lines.scales).map(|(it, scale)| it / scale).collect();
        let product = vec![0.0; now.len().next_multiple_of(LANES)];
        Iterate { anchor: now.clone(), stepped: now.clone(), reflected: now.clone(), now, product }
    }

    /// `plain` gives the end of the plain step from a place, its present value and its product.
    #[inline(always)]
    fn step(&mut self, anchor_share: f32, plain: impl Fn(usize, f32, f32) -> f32) {
        let count = self.now.len();
        let (stepped, reflected) = (&mut self.stepped[..count], &mut self.reflected[..count]);
        let (anchor, product) = (&self.anchor[..count], &self.product[..count]);
        for (place, now) in self.now.iter_mut().enumerate() {
            stepped[place] = plain(place, *now, product[place]);
            reflected[place] = 2.0 * stepped[place] - *now;
            *now = reflected[place] + anchor_share * (anchor[place] - reflected[place]);
        }
    }

    fn restart(&mut self) {
        self.now.copy_from_slice(&self.stepped);
        self.anchor.copy_from_slice(&self.stepped);
    }
}

impl<'a> Pdhg<'a> {
    /// It starts from these values and multipliers, which are in the program's order and units.
    pub(super) fn new(program: &'a Scaled, values: &[f32], multipliers: &[f32]) -> Pdhg<'a> {
        let (mut values, multipliers) =
            (Iterate::new(&program.columns, values), Iterate::new(&program.rows, multipliers));
        let Lines { lower, upper, .. } = &program.columns;
        values.stepped.iter_mut().enumerate().for_each(|(place, it)| *it = it.max(lower[place]).min(upper[place]));
        let best = (f64::NEG_INFINITY, multipliers.now.clone());
        let mut pdhg = Pdhg { program, values, multipliers, steps: 0, age: 0, weight: 1.0, best };
        pdhg.restart();
        pdhg
    }

    pub(super) fn ticks_per_run(&self) -> u64 {
        let entries = self.program.by_rows.entries() + self.program.by_columns.entries();
        u64::from(STEPS_PER_RUN + 3) * (entries / 3 + self.values.now.len() + self.multipliers.now.len()) as u64
    }

    pub(super) fn run(&mut self) -> Measures {
        (0..STEPS_PER_RUN).for_each(|_| self.step());
        if self.age as f32 >= RESTART_SHARE * self.steps as f32 {
            self.restart();
        }
        self.measure()
    }

    fn step(&mut self) {
        let Scaled { columns, rows, by_rows, by_columns, costs, .. } = self.program;
        (self.steps, self.age) = (self.steps + 1, self.age + 1);
        let (anchor_share, primal, dual) =
            (1.0 / (self.age + 1) as f32, STEP_LENGTH / self.weight, STEP_LENGTH * self.weight);
        // Comparisons, unlike `max` and `min`, become single vector instructions.
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let smaller = |a: f32, b: f32| if a < b { a } else { b };
        by_columns.multiply(&self.multipliers.now, &mut self.values.product);
        let count = self.values.now.len();
        let (lower, upper, costs) = (&columns.lower[..count], &columns.upper[..count], &costs[..count]);
        self.values.step(anchor_share, |place, value, price| {
            smaller(larger(value - primal * (costs[place] - price), lower[place]), upper[place])
        });
        by_rows.multiply(&self.values.reflected, &mut self.multipliers.product);
        let count = self.multipliers.now.len();
        let (lower, upper) = (&rows.lower[..count], &rows.upper[..count]);
        self.multipliers.step(anchor_share, |place, multiplier, activity| {
            larger(multiplier + dual * (lower[place] - activity), 0.0)
                + smaller(multiplier + dual * (upper[place] - activity), 0.0)
        });
    }

    fn restart(&mut self) {
        self.values.restart();
        self.multipliers.restart();
        let Scaled { columns, costs, .. } = self.program;
        let prices = norm(self.multipliers.now.iter().copied()).max(LEAST_PRICES * norm(costs.iter().copied()));
        let priced = (0..costs.len()).filter(|&place| costs[place] != 0.0);
        let weight = prices / norm(priced.map(|place| columns.upper[place] - columns.lower[place]));
        (self.age, self.weight) = (0, if weight.is_normal() { weight } else { 1.0 });
    }

    fn measure(&mut self) -> Measures {
        let Scaled { columns, rows, by_rows, by_columns, costs, offset, .. } = self.program;
        let (values, multipliers) = (&mut self.values, &mut self.multipliers);
        by_columns.multiply(&multipliers.stepped, &mut values.product);
        by_rows.multiply(&values.stepped, &mut multipliers.product);
        let (mut bound, mut cost_of_point, mut priced_violation) = (*offset, *offset, 0.0);
        for (place, &cost) in costs.iter().enumerate() {
            let reduced = cost - values.product[place];
            bound += f64::from((reduced * columns.lower[place]).min(reduced * columns.upper[place]));
            cost_of_point += f64::from(cost * values.stepped[place]);
        }
        for (place, &multiplier) in multipliers.stepped.iter().enumerate().filter(|it| *it.1 != 0.0) {
            let side = if multiplier > 0.0 { rows.lower[place] } else { rows.upper[place] };
            bound += f64::from(multiplier * side);
            priced_violation += f64::from(multiplier * (side - multipliers.product[place])).max(0.0);
        }
        if bound > self.best.0 {
            self.best.0 = bound;
            self.best.1.copy_from_slice(&multipliers.stepped);
        }
        Measures { bound: self.best.0, error: (cost_of_point - self.best.0).abs() + priced_violation }
    }

    /// Writes the last values and the best multipliers, in the program's order and units.
    pub(super) fn write(&self, values: &mut [f32], multipliers: &mut [f32]) {
        let Scaled { columns, rows, fixed, .. } = self.program;
        fixed.iter().for_each(|&(column, value)| values[column as usize] = value);
        for (lines, scaled, written) in [(columns, &self.values.stepped, values), (rows, &self.best.1, multipliers)] {
            for ((&index, scale), value) in lines.indices.iter().zip(&lines.scales).zip(scaled) {
                written[index as usize] = scale * value;
            }
        }
    }
}

fn norm(values: impl Iterator<Item = f32>) -> f32 {
    values.map(|value| value * value).sum::<f32>().sqrt()
}
