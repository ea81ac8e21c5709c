//! Presolve at a node: bounds from rows, and the rows that can still bind.
//!
//! A term can be no larger than the row's side less the least of all other terms. Integer bounds give rounding away.
//! A continuous bound moves only when its variable is the row's last open one, since only then is it exact.

use crate::game::tolerance;
use crate::game::tolerance::FLOAT_NOISE;
use crate::game::tolerance::oracle::{BLOCKING_SHARE, SOLVE_NOISE};
use crate::response::program::{Constraint, Program, Range, clamp, is_open, product_range, scaled_range};

/// Later passes seldom pay, and two rows can push wide bounds along by one unit a pass.
const PASSES: usize = 4;

/// A box of strategies.
#[derive(Default)]
pub(super) struct Region {
    pub(super) bounds: Vec<Range>,
    /// The rows that may be broken somewhere in the box.
    pub(super) active: Vec<usize>,
}

enum Finding {
    Infeasible,
    Redundant,
    Active,
}

impl Region {
    /// Tightens the bounds and lists the active rows. Returns false if the box holds no feasible strategy.
    pub(super) fn propagate(&mut self, program: &Program) -> bool {
        self.active.clear();
        self.active.extend(0..program.rows.len());
        for _ in 0..PASSES {
            if !self.follow_functions(program) {
                return false;
            }
            let (mut changed, mut kept) = (false, 0);
            for place in 0..self.active.len() {
                let row = self.active[place];
                match tighten(program, &program.rows[row], &mut self.bounds, &mut changed) {
                    Finding::Infeasible => return false,
                    Finding::Redundant => {}
                    Finding::Active => (self.active[kept], kept) = (row, kept + 1),
                }
            }
            self.active.truncate(kept);
            if !changed {
                break;
            }
        }
        self.follow_functions(program)
    }

    fn follow_functions(&mut self, program: &Program) -> bool {
        program.functions.iter().all(|row| row.propagate(program, &mut self.bounds))
    }

    pub(super) fn open(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.bounds.len()).filter(|&j| is_open(self.bounds[j]))
    }
}

fn tighten(program: &Program, row: &Constraint, bounds: &mut [Range], changed: &mut bool) -> Finding {
    let (mut least, mut most, mut size, mut widest, mut open) = (0.0, 0.0, 0.0, 0.0, 0);
    for &(j, value) in &row.terms {
        let (low, high) = scaled_range(value, bounds[j as usize]);
        (least, most, size) = (least + low, most + high, size + if high > -low { high } else { -low });
        widest = if high - low > widest { high - low } else { widest };
        open += usize::from(low < high);
    }
    for &product in &row.products {
        let (low, high) = product_range(product, bounds);
        (least, most, size) = (least + low, most + high, size + high.max(-low));
        open += 2 * usize::from(low < high);
    }
    let blur = if row.continuous { BLOCKING_SHARE * row.tolerance } else { 0.0 };
    let margin = if row.whole { 0.0 } else { row.noise + blur + tolerance::rounding(size) };
    let doubt = if row.coarse { 2.0 * margin } else { 0.0 };
    if row.lower + doubt <= least && most + doubt <= row.upper {
        return Finding::Redundant;
    }
    let rooms = (most - row.lower + margin, row.upper - least + margin);
    if rooms.0 < 0.0 || rooms.1 < 0.0 || row.lower > row.upper {
        return Finding::Infeasible;
    }
    if row.continuous && !row.products.is_empty() {
        bound_by_squares(program, row, [least, size], bounds, changed);
    }
    if open == 1 && row.continuous && bound_last_variable(program, row, bounds, changed) {
        return Finding::Redundant;
    }
    if widest > rooms.0.min(rooms.1) && !bound_integers(program, row, rooms, bounds, changed) {
        return Finding::Infeasible;
    }
    Finding::Active
}

/// `rooms` says how far the activity may fall below its most and rise above its least.
fn bound_integers(program: &Program, row: &Constraint, rooms: Range, bounds: &mut [Range], changed: &mut bool) -> bool {
    for &(j, value) in &row.terms {
        let (lower, upper) = bounds[j as usize];
        let (down, up) = if value < 0.0 { (rooms.1, rooms.0) } else { rooms };
        let span = value.abs() * (upper - lower);
        if span <= down.min(up) || !program.integer[j as usize] {
            continue;
        }
        let steps = |room: f64| (room / value.abs()) as i64 as f64;
        let tightened =
            (if span > down { upper - steps(down) } else { lower }, if span > up { lower + steps(up) } else { upper });
        if tightened.0 > tightened.1 {
            return false;
        }
        *changed |= tightened != (lower, upper);
        bounds[j as usize] = tightened;
    }
    true
}

/// Turns the row into bounds on its one open variable, if that is continuous. Returns whether they replace the row.
fn bound_last_variable(program: &Program, row: &Constraint, bounds: &mut [Range], changed: &mut bool) -> bool {
    let (mut rest, mut size, mut last) = (0.0, row.noise / SOLVE_NOISE, None);
    for &(j, value) in &row.terms {
        let (low, high) = scaled_range(value, bounds[j as usize]);
        if low < high {
            last = Some((j as usize, value));
        } else {
            (rest, size) = (rest + low, size + low.abs());
        }
    }
    for term in row.products.iter().map(|&product| product_range(product, bounds).0) {
        (rest, size) = (rest + term, size + term.abs());
    }
    let Some((j, value)) = last.filter(|&(j, _)| !program.integer[j]) else {
        return false;
    };
    let (first, second) = ((row.lower - rest) / value, (row.upper - rest) / value);
    // A bound that is a small difference of large numbers could cut off what another row demands.
    if FLOAT_NOISE * size > SOLVE_NOISE * value.abs() * first.abs().min(second.abs()).max(1.0) {
        return false;
    }
    let (implied, (lower, upper)) = (if value < 0.0 { (second, first) } else { (first, second) }, bounds[j]);
    bounds[j] = (implied.0.max(lower).min(upper), implied.1.min(upper).max(lower));
    *changed |= bounds[j] != (lower, upper);
    // Bounds that cross fix the variable, and the row stays to tell noise from infeasibility.
    implied.0 <= upper && lower <= implied.1
}

/// Bounds each continuous variable whose square keeps it within the row's upper side. A row that has no room but for
/// noise fixes it: no multiplier would prove such a point optimal.
fn bound_by_squares(
    program: &Program,
    row: &Constraint,
    [least, size]: [f64; 2],
    bounds: &mut [Range],
    changed: &mut bool,
) {
    let squares =
        || row.products.iter().filter(|&&(i, j, value)| i == j && value > 0.0 && !program.integer[j as usize]);
    let slope_of = |j: u32| row.terms.iter().find(|term| term.0 == j).map_or(0.0, |term| term.1);
    let mut lowest = Vec::new();
    let (mut room, mut lowest_size) = (row.upper - least, row.upper.abs());
    for &(_, j, square) in squares() {
        let (slope, range) = (slope_of(j), bounds[j as usize]);
        let best = clamp(-slope / (2.0 * square), range);
        let apart = scaled_range(slope, range).0 + product_range((j, j, square), bounds).0;
        room -= (square * best + slope) * best - apart;
        lowest_size += apart.abs() + square * best * best + (slope * best).abs();
        lowest.push((j as usize, best, square, slope));
    }
    for (j, best, square, slope) in lowest.into_iter().filter(|_| room.is_finite()) {
        let (vertex, old) = (-slope / (2.0 * square), bounds[j]);
        let radius =
            ((best - vertex).powi(2) + (room.max(0.0) + row.noise + tolerance::rounding(size)) / square).sqrt();
        let is_pinned = room <= FLOAT_NOISE * lowest_size;
        let new = if is_pinned { (best, best) } else { (clamp(vertex - radius, old), clamp(vertex + radius, old)) };
        // A bound that hugs the row would take the row's multiplier away from it.
        let margin = if is_pinned { 0.0 } else { radius };
        if is_pinned || new.1 - new.0 + 2.0 * margin < (old.1 - old.0) / 2.0 {
            bounds[j] = (clamp(new.0 - margin, old), clamp(new.1 + margin, old));
            *changed |= bounds[j] != old;
        }
    }
}
