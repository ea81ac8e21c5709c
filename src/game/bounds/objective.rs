//! Bounds that hold for best responses, where the rows give none.
//!
//! Suppose that beyond some value a player can move a variable back with none of its rows in the way, and gains more
//! than its slack by that. Then no equilibrium lies out there, and any deviation is beaten by one that does not. So the
//! game within the bound has the same equilibria and, within it, the same regrets. It has fewer feasible profiles.
//!
//! One such bound may rest on those found before it. Where they rest on one another, as the prices of substitutes do,
//! they are solved for together: see `Search::settle_together`.
//!
//! A term that a variable does not move counts with its range. Where the owner's cost or rows are not linear or convex
//! quadratic in the variable, the bound comes from `tail`.

use rustc_hash::FxHashSet;

use super::tail::{Tail, Tails};
use super::{End, derive, outwards};
use crate::game::draft::{DraftError, DraftRow, DraftVariable};
use crate::game::graph::{self, Node};
use crate::game::interval::Interval;
use crate::game::{Number, PlayerId, Polynomial, Relation, Sense, VarId, tolerance};

/// Bounds from objectives and from rows take turns this often.
const MOST_ROUNDS: usize = 32;

/// Bounds that rest on one another are given up after this many sweeps, or once they have looked at this many terms.
const JOINT_EFFORT: (usize, usize) = (5_000, 100_000_000);

/// Beyond this, floats do not hold the margin of 1.
const FARTHEST: f64 = 1e15;

const ENDS: [End; 2] = [End::Lower, End::Upper];

/// For each end of each variable and term, how far out it lies: the lower bound negated, and the upper. Infinite if missing.
type Reach = Vec<[f64; 2]>;

/// What the bounds must leave room for, beyond exact best responses.
#[derive(Clone, Copy, Default)]
pub(in crate::game) struct Room<'a> {
    /// The regret that each player tolerates.
    pub(in crate::game) epsilon: f64,
    pub(in crate::game) values: &'a [(VarId, f64)],
}

/// All of a game but its variables. The terms are numbered after those.
#[derive(Clone, Copy)]
pub(in crate::game) struct Expressions<'a> {
    pub(in crate::game) rows: &'a [DraftRow],
    pub(in crate::game) players: &'a [(String, Sense, Polynomial)],
    pub(in crate::game) terms: &'a [Node],
}

/// Fills in the bounds that follow from objectives, and those that the rows then give. Returns whether each variable's
/// lower and upper bound was missing before, or nothing if none was.
pub(in crate::game) fn from_objectives(
    variables: &mut [DraftVariable],
    expressions: Expressions<'_>,
    room: Room<'_>,
) -> Result<Vec<(bool, bool)>, DraftError> {
    let is_missing = |variable: &DraftVariable| (variable.lower.is_none(), variable.upper.is_none());
    let is_done = |variables: &[DraftVariable]| variables.iter().all(|it| is_missing(it) == (false, false));
    if is_done(variables) {
        return Ok(Vec::new());
    }
    let missing = variables.iter().map(is_missing).collect();
    let mut search = Search::new(variables, expressions, room);
    for _ in 0..MOST_ROUNDS {
        search.look_at(variables);
        if !search.settle_in_turn() && !search.settle_together() && !search.settle_tails(variables) {
            return search.runaway(variables, expressions.players).map_or(Ok(missing), Err);
        }
        search.write_to(variables);
        derive(variables, expressions.rows);
        if is_done(variables) {
            break;
        }
    }
    Ok(missing)
}

/// The terms of a sum that have a variable `x`: `(linear + Σ coefficient·other)·x + square·x²`.
#[derive(Clone, Default)]
struct Part {
    linear: f64,
    square: f64,
    others: Vec<(VarId, f64)>,
}

/// A variable with a missing bound, as its owner sees it.
#[derive(Clone, Default)]
struct Lever {
    cost: Part,
    /// Its part in each side that binds the owner.
    sides: Vec<(usize, Part)>,
    /// Whether it is under a term of its owner's cost or rows, so that `cost` and `sides` do not show all that it moves.
    moves_term: bool,
    slack: f64,
    /// How far out each end must lie at least.
    least: [Option<f64>; 2],
}

struct Search<'a> {
    /// The inequalities `sign · difference ≤ 0`.
    sides: Vec<(f64, &'a Polynomial)>,
    /// For each side, the most that its bounded terms add up to, and how many terms are not bounded.
    highest: Vec<(f64, usize)>,
    levers: Vec<Lever>,
    reach: Reach,
    tails: Tails<'a>,
}

impl<'a> Search<'a> {
    fn new(variables: &[DraftVariable], expressions: Expressions<'a>, room: Room<'_>) -> Self {
        let Expressions { rows, players, .. } = expressions;
        let mut levers = vec![Lever::default(); variables.len()];
        let is_open = |id: VarId| variables.get(id.index()).is_some_and(|it| it.lower.is_none() || it.upper.is_none());
        let owner = |id: VarId| variables.get(id.index()).map_or(PlayerId::NOBODY, |it| it.owner);
        under_own_terms(variables, expressions).into_iter().for_each(|id| levers[id.index()].moves_term = true);
        let mut slacks = Vec::with_capacity(players.len());
        for (player, (_, sense, objective)) in players.iter().enumerate() {
            let is_own = |id: VarId| owner(id).index() == player;
            // The unit of a term is not known before its range is, so the largest tolerance stands in.
            let tolerance = match objective.variables().any(|id| id.index() >= variables.len()) {
                true => tolerance::ABSOLUTE,
                false => tolerance::for_coefficients(objective.terms_with(is_own).floats().largest_coefficient()),
            };
            slacks.push(room.epsilon + tolerance);
            for (id, other, value) in terms(objective).filter(|term| is_own(term.0) && is_open(term.0)) {
                levers[id.index()].cost.add(id, other, sense.cost_factor().float() * value);
            }
        }
        levers.iter_mut().zip(variables).for_each(|(lever, variable)| lever.slack = slacks[variable.owner.index()]);
        let mut sides = Vec::new();
        for row in rows.iter().filter(|row| row.difference.variables().any(is_open)) {
            let signs = [(1.0, Relation::AtLeast), (-1.0, Relation::AtMost)];
            for (sign, _) in signs.into_iter().filter(|&(_, excluded)| row.relation != excluded) {
                let binds = |id: VarId| row.stated_by.is_none_or(|player| player == owner(id));
                for (id, other, value) in terms(&row.difference).filter(|term| binds(term.0) && is_open(term.0)) {
                    let parts = &mut levers[id.index()].sides;
                    let mut part = parts.pop_if(|last| last.0 == sides.len()).unwrap_or((sides.len(), Part::default()));
                    part.1.add(id, other, sign * value);
                    parts.push(part);
                }
                sides.push((sign, &row.difference));
            }
        }
        for (&(id, value), end) in room.values.iter().flat_map(|entry| ENDS.map(|end| (entry, end))) {
            let (least, needed) = (&mut levers[id.index()].least[end as usize], (outwards(end) * value).ceil());
            *least = Some(least.map_or(needed, |least| least.max(needed)));
        }
        let tails = Tails::new(rows, players, expressions.terms);
        Search { sides, highest: Vec::new(), levers, reach: Vec::new(), tails }
    }

    fn look_at(&mut self, variables: &[DraftVariable]) {
        let ranges = self.tails.with_terms(&ranges_of(variables));
        self.reach = ranges.into_iter().map(|(lower, upper)| [-lower, upper]).collect();
        self.highest = self.sides.iter().map(|&(sign, sum)| highest(sign, sum, &self.reach)).collect();
    }

    fn write_to(&self, variables: &mut [DraftVariable]) {
        for (variable, [lower, upper]) in variables.iter_mut().zip(&self.reach) {
            variable.lower = variable.lower.take().or_else(|| Number::from_float(0.0 - lower));
            variable.upper = variable.upper.take().or_else(|| Number::from_float(*upper));
        }
    }

    fn missing(&self) -> Vec<(usize, End)> {
        let all = (0..self.levers.len()).flat_map(|index| ENDS.map(|end| (index, end)));
        all.filter(|&(index, end)| self.reach[index][end as usize].is_infinite()).collect()
    }

    /// Returns whether a bound was found.
    fn settle_in_turn(&mut self) -> bool {
        // The sides' highest values were summed with the bounds as they are now.
        let stops: Vec<_> =
            self.missing().into_iter().map(|(index, end)| (index, end, self.stop(index, end))).collect();
        let mut has_found = false;
        for (index, end, stop) in stops {
            let (lever, other_end) = (&self.levers[index], -self.reach[index][1 - end as usize]);
            let bound = lever.bound(end, stop.max(other_end), lever.cost.pull(end, &self.reach));
            self.reach[index][end as usize] = bound;
            has_found |= bound.is_finite();
        }
        has_found
    }

    /// Finds bounds `U > 0` that reproduce themselves, with each pull's constant part taken as at least 0. Were a profile
    /// outside, take the variable that is furthest out, at `λU` with `λ > 1`. The others are within `λU`, which raises
    /// its pull at most `λ` times, so its owner gains by moving it back.
    fn settle_together(&mut self) -> bool {
        let (missing, mut guess) = (self.missing(), self.reach.clone());
        missing.iter().for_each(|&(index, end)| guess[index][end as usize] = 0.0);
        let start = |&(index, end): &(usize, End)| {
            let known = self.levers[index].cost.pull(end, &guess);
            (index, end, self.stop(index, end).max(0.0), (-known).max(0.0))
        };
        let ends: Vec<_> = missing.iter().map(start).collect();
        let terms: usize = missing.iter().map(|&(index, _)| 1 + self.levers[index].cost.others.len()).sum();
        for _ in 0..JOINT_EFFORT.0.min(JOINT_EFFORT.1 / terms.max(1)) {
            let mut has_grown = false;
            for &(index, end, stop, lift) in &ends {
                let lever = &self.levers[index];
                let pull = lever.cost.pull(end, &guess) + lift + tolerance::rounding(lift);
                let bound = if lever.cost.square > 0.0 { lever.bound(end, stop, pull) } else { f64::INFINITY };
                let held = &mut guess[index][end as usize];
                has_grown |= bound > *held;
                *held = held.max(bound);
            }
            if !has_grown {
                self.reach = guess;
                return self.missing().len() < missing.len();
            }
        }
        false
    }

    /// Returns whether a bound was found.
    fn settle_tails(&mut self, variables: &[DraftVariable]) -> bool {
        let (ranges, mut has_found) = (ranges_of(variables), false);
        for (index, end) in self.missing() {
            let tail = self.tails.find(VarId::new(index), variables[index].owner, end, &ranges);
            let Some(Tail { threshold, slope }) = tail else { continue };
            let bound = self.levers[index].beyond(end, threshold, self.levers[index].slack / slope);
            self.reach[index][end as usize] = bound;
            has_found |= bound.is_finite();
        }
        has_found
    }

    /// How far back from this end the variable can always be moved, as a distance outwards.
    fn stop(&self, index: usize, end: End) -> f64 {
        let other_end = self.reach[index][1 - end as usize];
        let of_side = |(side, part): &(usize, Part)| {
            let pull = part.pull(end, &self.reach);
            if part.square > 0.0 {
                return pull / (2.0 * part.square);
            } else if part.square == 0.0 && pull <= 0.0 {
                return f64::NEG_INFINITY;
            }
            let (total, unbounded) = self.highest[*side];
            let is_plain = part.square == 0.0 && part.others.is_empty();
            let own = if other_end.is_finite() { other_end } else { 0.0 };
            let is_bounded = unbounded == usize::from(other_end.is_infinite());
            if is_plain && is_bounded {
                total / part.linear.abs() - own + tolerance::rounding(own.abs())
            } else {
                f64::INFINITY
            }
        };
        self.levers[index].sides.iter().map(of_side).fold(-other_end, f64::max)
    }

    /// A variable that no row holds back, and whose cost falls without end against rivals within their bounds.
    fn runaway(&self, variables: &[DraftVariable], players: &[(String, Sense, Polynomial)]) -> Option<DraftError> {
        let runs_away = |&(index, end): &(usize, End)| {
            let Lever { cost, sides, moves_term, .. } = &self.levers[index];
            let back = ENDS[1 - end as usize];
            let is_free = sides.iter().all(|(_, part)| part.square <= 0.0 && part.pull(back, &self.reach) <= 0.0);
            !moves_term && is_free && (cost.square < 0.0 || (cost.square == 0.0 && cost.pull(back, &self.reach) < 0.0))
        };
        let (index, end) = self.missing().into_iter().find(runs_away)?;
        let DraftVariable { name, owner, .. } = &variables[index];
        let (side, player) = (if end == End::Upper { "upper" } else { "lower" }, players[owner.index()].0.clone());
        Some(DraftError::Runaway { variable: VarId::new(index), name: name.clone(), side, player })
    }
}

impl Lever {
    /// An integer that lies a step further out than any value at which the owner is content; infinite if none is known.
    fn bound(&self, end: End, stop: f64, pull: f64) -> f64 {
        let square = self.cost.square;
        let (target, distance) = if self.moves_term {
            return f64::INFINITY;
        } else if square > 0.0 {
            (stop.max(pull / (2.0 * square)), (self.slack / square).sqrt())
        } else if square == 0.0 && pull < 0.0 {
            (stop, self.slack / -pull)
        } else {
            return f64::INFINITY;
        };
        self.beyond(end, target, distance)
    }

    /// The bound for an owner who can move back to `target`, and gains more than its slack from `distance` further out.
    fn beyond(&self, end: End, target: f64, distance: f64) -> f64 {
        let bound = (target + distance + tolerance::rounding(target.abs() + distance)).ceil() + 1.0;
        if bound.abs() <= FARTHEST {
            self.least[end as usize].map_or(bound, |least| least.max(bound))
        } else {
            f64::INFINITY
        }
    }
}

impl Part {
    fn add(&mut self, variable: VarId, other: Option<VarId>, value: f64) {
        match other {
            None => self.linear = value,
            Some(other) if other == variable => self.square = value,
            Some(other) => self.others.push((other, value)),
        }
    }

    /// The most that the part, its square aside, falls for each unit that the variable moves towards this end.
    fn pull(&self, end: End, reach: &Reach) -> f64 {
        let others = self.others.iter().map(|&(other, value)| most(-outwards(end) * value, reach[other.index()]));
        let (sum, size) =
            others.fold((-outwards(end) * self.linear, self.linear.abs()), |it, term| (it.0 + term, it.1 + term.abs()));
        sum + tolerance::rounding(size)
    }
}

/// The variables' bounds in floats, infinite where they are missing.
fn ranges_of(variables: &[DraftVariable]) -> Vec<Interval> {
    let end = |variable, end: End| end.of(variable).as_ref().map_or(outwards(end) * f64::INFINITY, Number::float);
    variables.iter().map(|variable| (end(variable, End::Lower), end(variable, End::Upper))).collect()
}

/// The variables that are under a term of their owner's objective, of its own rows or of a shared row.
fn under_own_terms(variables: &[DraftVariable], expressions: Expressions<'_>) -> Vec<VarId> {
    let Expressions { rows, players, terms } = expressions;
    let is_term = |id: &VarId| id.index() >= variables.len();
    let inner: Vec<Vec<VarId>> = terms.iter().map(|it| it.argument.variables().filter(is_term).collect()).collect();
    // The terms that each player states, and last those of the shared rows.
    let mut stated: Vec<Vec<VarId>> = players.iter().map(|it| it.2.variables().filter(is_term).collect()).collect();
    stated.push(Vec::new());
    for row in rows {
        stated[row.stated_by.map_or(players.len(), PlayerId::index)].extend(row.difference.variables().filter(is_term));
    }
    let closed = |ids| graph::closure(ids, |id| inner[id.index() - variables.len()].iter().copied());
    let used: Vec<FxHashSet<VarId>> = stated.into_iter().map(|ids| closed(ids).into_iter().collect()).collect();
    let mut found = Vec::new();
    for (id, term) in (variables.len()..).map(VarId::new).zip(terms) {
        let is_own = |it: &VarId| {
            [variables[it.index()].owner.index(), players.len()].iter().any(|&user| used[user].contains(&id))
        };
        found.extend(term.argument.variables().filter(|it| !is_term(it) && is_own(it)));
    }
    found
}

/// The most that a multiple of a variable can be.
fn most(factor: f64, reach: [f64; 2]) -> f64 {
    let term = factor.abs() * reach[usize::from(factor > 0.0)];
    if term.is_nan() { f64::INFINITY } else { term }
}

/// Each term once for each of its variables, with the other one and the coefficient.
fn terms(sum: &Polynomial) -> impl Iterator<Item = (VarId, Option<VarId>, f64)> {
    let products =
        sum.products.iter().flat_map(|&((a, b), ref value)| [(a, Some(b), value.float()), (b, Some(a), value.float())]);
    sum.linear.iter().map(|(variable, value)| (*variable, None, value.float())).chain(products)
}

fn highest(sign: f64, sum: &Polynomial, reach: &Reach) -> (f64, usize) {
    let size = |id: &VarId| reach[id.index()][0].max(reach[id.index()][1]);
    let linear = sum.linear.iter().map(|(id, value)| most(sign * value.float(), reach[id.index()]));
    let products = sum.products.iter().map(|((a, b), value)| value.float().abs() * size(a) * size(b));
    let (bounded, unbounded): (Vec<f64>, Vec<f64>) =
        linear.chain(products).chain([sign * sum.constant.float()]).partition(|term| term.is_finite());
    (bounded.iter().sum::<f64>() + tolerance::rounding(bounded.iter().map(|term| term.abs()).sum()), unbounded.len())
}
