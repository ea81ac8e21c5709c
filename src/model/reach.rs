//! How far wide variables can be from where their owners want them: iterated dominance, one variable at a time.
//!
//! Let the rivals be anywhere in the box. Above some value, a player can lower the variable with no bound or row in
//! the way, and gains by it; so no best response is further up. The rows that bind the owner bound it too. Both hold
//! for every equilibrium in the box, so the box shrinks, and the argument repeats. A term counts with its range, and
//! the variables under it keep their bounds.

use crate::game::interval::{self, Interval};
use crate::game::{Game, RowId, VarId, tolerance};

/// Narrower ranges trouble neither floats nor the search, which does its own propagation.
const WIDE: f64 = 256.0;

/// The sweeps go on while some range loses this share of its width.
const PROGRESS: f64 = 0.001;

/// They end when this many terms have been looked at, but not before this many sweeps.
const EFFORT: (usize, usize) = (2_000_000, 3);

/// A wide variable, as its owner sees it.
struct Lever {
    variable: VarId,
    cost: Part,
    /// The owner's rows that have it.
    rows: Vec<(RowId, Part)>,
}

/// The terms of a polynomial that have a variable `x`: `(linear + Σ coefficient·other)·x + square·x²`.
#[derive(Default)]
struct Part {
    linear: f64,
    square: f64,
    others: Vec<(VarId, f64)>,
}

/// A box that holds every profile at which no player's regret is above `epsilon`. The bounds that move are integers.
pub(super) fn of_equilibria(game: &Game, epsilon: f64) -> Vec<Interval> {
    let stated = interval::game_box(game);
    let (levers, mut bounds) = (levers(game, &stated), stated.clone());
    let mut rows: Vec<RowId> = levers.iter().flat_map(|lever| &lever.rows).map(|entry| entry.0).collect();
    rows.sort_unstable();
    rows.dedup();
    let row_terms = rows.iter().map(|&row| game.row(row).form.variables().count());
    let terms: usize = levers.iter().map(|lever| 1 + lever.cost.others.len()).chain(row_terms).sum();
    let mut activities = vec![(0.0, 0.0); if levers.is_empty() { 0 } else { game.rows().len() }];
    for _ in 0..(EFFORT.0 / terms.max(1)).max(EFFORT.1) {
        rows.iter().for_each(|&row| activities[row.index()] = interval::range(&game.row(row).form, &bounds));
        let mut has_shrunk = false;
        for lever in &levers {
            let old = bounds[lever.variable.index()];
            let [lower, upper] = [-1.0, 1.0].map(|way| way * lever.farthest(game, way, &bounds, &activities, epsilon));
            // Bounds that cross show that there is no equilibrium, which the search finds out for itself.
            let lower = lower.clamp(old.0, old.1);
            let new = (lower, upper.clamp(lower, old.1));
            has_shrunk |= new.1 - new.0 < (1.0 - PROGRESS) * (old.1 - old.0) && old.1 - old.0 > 1.0;
            bounds[lever.variable.index()] = new;
        }
        if !has_shrunk {
            break;
        }
    }
    // The margin keeps equilibria off the new bounds, which are no part of any player's optimality conditions.
    let widened = |((lower, upper), stated): (Interval, Interval)| {
        ((lower.floor() - 1.0).max(stated.0), (upper.ceil() + 1.0).min(stated.1))
    };
    bounds.into_iter().zip(stated).take(game.variables().len()).map(widened).collect()
}

fn levers(game: &Game, bounds: &[Interval]) -> Vec<Lever> {
    let mut levers: Vec<Lever> = Vec::new();
    let mut places = vec![None; bounds.len()];
    let (is_under_term, width) = (game.under_terms(), |id: VarId| bounds[id.index()].1 - bounds[id.index()].0);
    for variable in game.variable_ids().filter(|&id| width(id) > WIDE && !is_under_term[id.index()]) {
        places[variable.index()] = Some(levers.len());
        levers.push(Lever { variable, cost: Part::default(), rows: Vec::new() });
    }
    for (id, player) in game.player_ids().zip(game.players()) {
        if player.variables.iter().all(|variable| places[variable.index()].is_none()) {
            continue;
        }
        let rows = player.rows.iter().map(|&row| (Some(row), &game.row(row).form));
        for (row, polynomial) in rows.chain([(None, &player.own_cost)]) {
            let linear = polynomial.linear.iter().map(|&(variable, value)| (variable, None, value));
            let products =
                polynomial.products.iter().flat_map(|&(a, b, value)| [(a, Some(b), value), (b, Some(a), value)]);
            for (variable, other, value) in linear.chain(products).filter(|term| game.owner(term.0) == id) {
                let Some(part) = places[variable.index()].map(|place| levers[place].part(row)) else { continue };
                match other {
                    None => part.linear = value,
                    Some(other) if other == variable => part.square = value,
                    Some(other) => part.others.push((other, value)),
                }
            }
        }
    }
    levers
}

impl Lever {
    /// Its part in the cost, or in a row that is the last one seen or a new one.
    fn part(&mut self, row: Option<RowId>) -> &mut Part {
        let Some(row) = row else { return &mut self.cost };
        if self.rows.last().is_none_or(|last| last.0 != row) {
            self.rows.push((row, Part::default()));
        }
        let last = self.rows.len() - 1;
        &mut self.rows[last].1
    }

    /// The most that `way` times the variable can be. `activities` are the rows' ranges in a box around this one.
    fn farthest(&self, game: &Game, way: f64, bounds: &[Interval], activities: &[Interval], epsilon: f64) -> f64 {
        let range = interval::scaled(way, bounds[self.variable.index()]);
        // Up to `feasible` the rows can hold, and down to `free` they cannot stop a move back.
        let (mut feasible, mut free) = (range.1, range.0);
        for (id, part) in &self.rows {
            let row = game.row(*id);
            for (sign, side) in [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|side| side.1.is_finite()) {
                let (curve, activity) = (part.curve(sign, way, bounds), interval::scaled(sign, activities[id.index()]));
                let reach =
                    if part.others.is_empty() { curve.within(side, row.tolerance, activity, range) } else { ANYWHERE };
                (feasible, free) = (feasible.min(reach.1), free.max(curve.rises_from(range).min(reach.0)));
            }
        }
        let (variable, player) = (game.variable(self.variable), game.player(game.owner(self.variable)));
        let (cost, slack) = (self.cost.curve(1.0, way, bounds), epsilon + player.regret_tolerance);
        let distance =
            if cost.square > 0.0 { (slack / cost.square).sqrt() } else { slack / cost.slope_at(range.1).max(0.0) };
        let target = free.max(cost.rises_from(range));
        let target = if variable.integer { target.ceil() } else { target };
        feasible.min(target + distance + tolerance::rounding(target.abs() + distance))
    }
}

impl Part {
    /// `sign` times the part, as a function of `way` times the variable, with the least slope that the box allows.
    fn curve(&self, sign: f64, way: f64, bounds: &[Interval]) -> Curve {
        let terms =
            self.others.iter().map(|&(other, value)| interval::scaled(sign * way * value, bounds[other.index()]).0);
        let (slope, size) =
            terms.fold((sign * way * self.linear, self.linear.abs()), |sum, term| (sum.0 + term, sum.1 + term.abs()));
        Curve { slope, error: tolerance::rounding(size), square: sign * self.square }
    }
}

/// What `Curve::within` says when it knows nothing.
const ANYWHERE: Interval = (f64::INFINITY, f64::INFINITY);

/// `slope·x + square·x²`.
struct Curve {
    slope: f64,
    /// The slope's rounding error.
    error: f64,
    square: f64,
}

impl Curve {
    /// No more than the true slope.
    fn slope_at(&self, value: f64) -> f64 {
        let bend = 2.0 * self.square * value;
        self.slope + bend - self.error - tolerance::rounding(bend.abs())
    }

    /// The value above which it never falls within the range.
    fn rises_from(&self, range: Interval) -> f64 {
        match self.square > 0.0 {
            true => (self.error - self.slope) / (2.0 * self.square),
            false if self.slope_at(range.1) >= 0.0 => f64::NEG_INFINITY,
            false => f64::INFINITY,
        }
    }

    /// For a row with this curve, an upper side and this range of activities: the highest lower bound and the highest
    /// upper bound that it can put on the variable, wherever the others are.
    fn within(&self, side: f64, allowed: f64, activity: Interval, range: Interval) -> Interval {
        let nearest = 0.0_f64.clamp(range.0, range.1);
        let least = [interval::scaled(self.slope, range).0, self.square * nearest * nearest];
        let error = tolerance::rounding(side.abs() + activity.0.abs() + least[0].abs() + least[1].abs());
        let room = side + allowed - (activity.0 - least[0] - least[1]) + error;
        if self.square > 0.0 {
            let vertex = -self.slope / (2.0 * self.square);
            let reach = vertex * vertex + room / self.square;
            let radius = (reach.max(0.0) + tolerance::rounding(vertex * vertex + (room / self.square).abs())).sqrt();
            (f64::INFINITY, vertex + radius + tolerance::rounding(vertex.abs()))
        } else if self.square < 0.0 {
            ANYWHERE
        } else if self.slope > 0.0 {
            (f64::NEG_INFINITY, room / self.slope)
        } else {
            let most_of_others = activity.1 - self.slope * range.0;
            let error = tolerance::rounding(side.abs() + activity.1.abs() + (self.slope * range.0).abs());
            ((most_of_others - side + error + allowed) / -self.slope, f64::INFINITY)
        }
    }
}
