//! "Blocked or no gain" for moves that change terms, by interval arithmetic on differences.
//!
//! A term changes by its argument's change times a slope between the two arguments. That bounds what a move gains
//! throughout a box, and what it adds to each row. Where it surely gains and nothing can block it, the box holds no
//! equilibrium. A continuous variable moves by as little as needed, so there the changes are derivatives. Those
//! leave every local optimum standing, so a box whose integers are fixed also faces jumps to best responses.

use super::arguments::{AsTotal, within};
use super::mean_value::{MeanValue, Slope};
use super::terms::range_of;
use crate::engine::{Conflict, Literal, Reason, Trail};
use crate::equilibrium::core::Space;
use crate::game::interval::{self, Interval};
use crate::game::{PlayerId, Quadratic, RowId, VarId, tolerance};

/// A player has transfers between at most this many pairs of variables.
const MOST_TRANSFERS: usize = 100;

/// The halvings that look for how much of a range can go.
const HALVINGS: usize = 6;

/// A continuous range shrinks no further than this share of its size, nor more often than this on one level.
const NARROWEST: (f64, u16) = (tolerance::search::NARROWEST, 40);

pub(super) struct Move {
    pub(super) player: PlayerId,
    pub(super) direction: Vec<(VarId, f64)>,
    is_slope: bool,
    /// Whether the direction holds the values to jump to, not steps.
    is_jump: bool,
    /// The terms that it changes, in ascending order, and the rows.
    pub(super) terms: Vec<VarId>,
    pub(super) rows: Vec<RowId>,
    /// The part of the cost that it changes.
    pub(super) cost: Quadratic,
    /// For a move in continuous variables, if that part is small.
    slope: Option<Slope>,
    /// The work of one test of it.
    pub(super) work: u64,
}

/// For each quantity, its range before a move, after it, and of the change. Between uses the first two are the node's
/// and the third is zero.
#[derive(Default)]
pub(super) struct Ranges {
    pub(super) before: Vec<Interval>,
    pub(super) after: Vec<Interval>,
    pub(super) change: Vec<Interval>,
    /// Of the slope of the move in hand, in the node.
    pub(super) mean_value: Option<MeanValue>,
    /// By quantity, the total that is a term's argument.
    pub(super) totals: Vec<Option<AsTotal>>,
}

impl Move {
    /// `None` if an equality always blocks it.
    pub(super) fn new(space: &Space, player: PlayerId, direction: Vec<(VarId, f64)>) -> Option<Move> {
        let game = &space.game;
        let step = |id: VarId| direction.binary_search_by_key(&id, |it| it.0).map_or(0.0, |at| direction[at].1);
        let mut kept = Vec::new();
        for (id, row) in space.incidence.rows_of(&direction).into_iter().map(|id| (id, game.row(id))) {
            let is_linear = row.form.products.is_empty() && row.form.variables().all(|id| game.term(id).is_none());
            let is_kept = row.form.linear.iter().map(|it| it.1 * step(it.0)).sum::<f64>() == 0.0;
            if is_linear && !is_kept && row.lower == row.upper {
                return None;
            } else if is_linear && is_kept && !row.is_discrete {
                kept.push(id);
            }
        }
        let mut known = Move::unchecked(space, player, direction);
        known.rows.retain(|row| !kept.contains(row));
        known.slope = known.is_slope.then(|| Slope::new(game, &known.cost, &known.direction)).flatten();
        Some(known)
    }

    /// Its target must be set to a strategy that meets the player's private rows. No interval could show that of a tight one.
    pub(super) fn jump(space: &Space, player: PlayerId) -> Move {
        let start = space.game.player(player).variables.iter().map(|&id| (id, space.bounds[id.index()].0));
        let mut jump = Move { is_slope: false, is_jump: true, ..Move::unchecked(space, player, start.collect()) };
        jump.rows.retain(|&row| space.game.couples(row, player));
        jump
    }

    fn unchecked(space: &Space, player: PlayerId, direction: Vec<(VarId, f64)>) -> Move {
        let (game, mut moved) = (&space.game, direction.iter().map(|step| step.0).collect::<Vec<_>>());
        let is_moved = |moved: &[VarId], id: VarId| moved.binary_search(&id).is_ok();
        for &id in &game.player(player).terms {
            if game.term(id).is_some_and(|term| term.form.variables().any(|under| is_moved(&moved, under))) {
                moved.push(id);
            }
        }
        let (player_rows, mut cost) = (game.player(player).rows.iter().copied(), game.player(player).own_cost.clone());
        cost.linear.retain(|term| is_moved(&moved, term.0));
        cost.products.retain(|term| is_moved(&moved, term.0) || is_moved(&moved, term.1));
        let rows: Vec<RowId> =
            player_rows.filter(|&row| game.row(row).form.variables().any(|id| is_moved(&moved, id))).collect();
        let arguments = moved.iter().filter_map(|&id| game.term(id)).map(|term| &term.form);
        let work =
            arguments.chain([&cost]).map(|form| 2 + (form.linear.len() + 2 * form.products.len()) as u64 / 5).sum();
        Move {
            is_jump: false,
            rows,
            work,
            is_slope: !space.are_integer(direction.iter().map(|step| step.0)),
            terms: moved.split_off(direction.len()),
            player,
            direction,
            cost,
            slope: None,
        }
    }

    /// The columns whose bounds its test reads.
    pub(super) fn columns(&self, space: &Space, totals: &[Option<AsTotal>]) -> Vec<u32> {
        let game = &space.game;
        let rows = || self.rows.iter().map(|&row| &game.row(row).form);
        let forms = self.terms.iter().filter_map(|&id| game.term(id)).map(|term| &term.form).chain(rows());
        let read =
            forms.chain([&self.cost]).flat_map(Quadratic::variables).chain(self.direction.iter().map(|step| step.0));
        let mut read: Vec<VarId> = if self.is_slope { game.closure(read) } else { read.collect() };
        read.retain(|id| self.terms.binary_search(id).is_err());
        let totals = self.terms.iter().map(|id| totals[id.index()]).chain(rows().map(|form| AsTotal::of(space, form)));
        let others = totals.flatten().map(|total| total.column as u32).chain(space.slack.column(self.player));
        let mut columns: Vec<u32> = read.into_iter().map(|id| id.index() as u32).chain(others).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// The values of a variable from which its step stays within its bounds.
    fn starts(&self, space: &Space, (id, step): (VarId, f64)) -> Interval {
        let (lower, upper) = space.bounds[id.index()];
        match self.is_slope {
            true if step > 0.0 => (lower, upper.next_down()),
            true => (lower.next_up(), upper),
            false => (lower.max(lower - step), upper.min(upper - step)),
        }
    }
}

/// The directions in two variables of the player that leave one of its linear rows as it is, and change a term. Two
/// integer variables trade one unit if their coefficients are of one size.
pub(super) fn transfers(space: &Space, player: PlayerId) -> Vec<Vec<(VarId, f64)>> {
    let (game, mut directions) = (&space.game, Vec::new());
    let rows = game.player(player).rows.iter().map(|&row| game.row(row));
    for row in rows.filter(|_| !game.player(player).terms.is_empty()) {
        let is_integer = row.is_discrete;
        if if is_integer { row.lower != row.upper } else { space.slack.is_approximate } {
            continue;
        }
        let is_own = |term: &&(VarId, f64)| game.owner(term.0) == player && space.integer[term.0.index()] == is_integer;
        let own: Vec<_> = row.form.linear.iter().filter(is_own).collect();
        let pairs =
            own.iter().enumerate().flat_map(|(place, first)| own[place + 1..].iter().map(move |it| (first, it)));
        for (&&(a, a_weight), &&(b, b_weight)) in pairs.take(MOST_TRANSFERS - directions.len() / 2) {
            let unit = if is_integer { a_weight.abs() } else { 1.0 };
            if (space.incidence.feeds(a) || space.incidence.feeds(b)) && (!is_integer || b_weight.abs() == unit) {
                directions.extend([1.0, -1.0].map(|way| vec![(a, way * b_weight / unit), (b, -way * a_weight / unit)]));
            }
        }
    }
    directions
}

impl Ranges {
    fn change_of(&self, form: &Quadratic) -> Interval {
        let (mut sum, mut size) = ((0.0, 0.0), 0.0);
        let mut add = |term: Interval| (sum, size) = ((sum.0 + term.0, sum.1 + term.1), size + interval::reach(term));
        let is_moved = |id: VarId| self.change[id.index()] != (0.0, 0.0);
        for &(id, value) in form.linear.iter().filter(|term| is_moved(term.0)) {
            add(interval::scaled(value, self.change[id.index()]));
        }
        for &(a, b, value) in form.products.iter().filter(|term| is_moved(term.0) || is_moved(term.1)) {
            add(interval::scaled(value, interval::times(self.change[a.index()], self.before[b.index()])));
            add(interval::scaled(value, interval::times(self.after[a.index()], self.change[b.index()])));
        }
        let error = tolerance::rounding(size);
        if error.is_finite() { (sum.0 - error, sum.1 + error) } else { (f64::NEG_INFINITY, f64::INFINITY) }
    }

    /// Whether the move is free and gains more than the slack, in the node with one variable in this range.
    pub(super) fn refutes(
        &mut self,
        space: &Space,
        trail: &mut Trail,
        known: &Move,
        part: Option<(VarId, Interval)>,
    ) -> bool {
        part.into_iter().for_each(|(id, range)| self.before[id.index()] = range);
        for &(id, step) in &known.direction {
            let ((lower, upper), shift) = (self.before[id.index()], if known.is_slope { 0.0 } else { step });
            (self.after[id.index()], self.change[id.index()]) = match known.is_jump {
                true if (lower, upper) == (step, step) => ((step, step), (0.0, 0.0)),
                true => ((step, step), ((step - upper).next_down(), (step - lower).next_up())),
                false => ((lower + shift, upper + shift), (step, step)),
            };
        }
        for (id, term) in known.terms.iter().filter_map(|&id| Some((id, space.game.term(id)?))) {
            let (mut from, shift) = (term.arguments(&self.before), self.change_of(&term.form));
            let mut to = if known.is_slope { from } else { term.arguments(&self.after) };
            if let Some(total) = self.totals[id.index()] {
                from = term.confined(within(from, total.range(trail.bounds(), (0.0, 0.0))));
                to = if known.is_slope { from } else { term.confined(within(to, total.range(trail.bounds(), shift))) };
            } else if term.form.variables().any(|under| under.index() >= space.variables) && !known.is_slope {
                let error = tolerance::rounding(interval::reach(from) + interval::reach(shift));
                to = term.confined(within(to, (from.0 + shift.0 - error, from.1 + shift.1 + error)));
            }
            let (before, after) = (range_of(space, id, from), range_of(space, id, to));
            let between = if known.is_slope {
                (from.0.next_down().max(term.domain.0), from.1.next_up().min(term.domain.1))
            } else {
                (from.0.min(to.0), from.1.max(to.1))
            };
            let mut change = interval::times(term.function.slopes(between), shift);
            if !known.is_slope {
                change = (change.0.max((after.0 - before.1).next_down()), change.1.min((after.1 - before.0).next_up()));
            }
            (self.before[id.index()], self.after[id.index()], self.change[id.index()]) = (before, after, change);
        }
        let slack = if known.is_slope { 0.0 } else { space.slack.most(&space.game, known.player, trail.bounds()) };
        let by_mean_value = self.mean_value.as_ref().filter(|_| known.is_slope).map(|form| form.most(&self.before));
        let is_refuted = -self.change_of(&known.cost).1.min(by_mean_value.unwrap_or(f64::INFINITY)) > slack
            && known.rows.iter().all(|&row| self.is_free((space, trail), row, known.is_slope));
        for id in known.direction.iter().map(|step| step.0).chain(known.terms.iter().copied()).map(VarId::index) {
            (self.before[id], self.after[id], self.change[id]) = (trail.bounds()[id], trail.bounds()[id], (0.0, 0.0));
        }
        trail.work += known.work;
        is_refuted
    }

    /// Whether the move never adds to the row, or leaves it within its sides; strictly, for a move that is tiny.
    fn is_free(&self, (space, trail): (&Space, &Trail), id: RowId, is_slope: bool) -> bool {
        let row = space.game.row(id);
        let (change, room) = (self.change_of(&row.form), if row.whole { 0.5 } else { 0.0 });
        // A row that does not rise along a tiny move can still do so at second order, unless it is linear.
        let is_curved = is_slope && (!row.form.products.is_empty() || space.game.has_term_in(&row.form));
        let never_rises = |rise: f64| if is_curved { rise < 0.0 } else { rise <= room };
        let is_within = |sign: f64, side: f64| {
            let most = || {
                let by_total = AsTotal::of(space, &row.form)
                    .map_or(interval::UNBOUNDED, |total| total.range(trail.bounds(), change));
                interval::scaled(sign, within(interval::range(&row.form, &self.after), by_total)).1
            };
            side == f64::INFINITY
                || never_rises(interval::scaled(sign, change).1)
                || if is_slope { most() < side } else { most() <= side + room }
        };
        is_within(1.0, row.upper) && is_within(-1.0, -row.lower)
    }

    /// Prunes what the move refutes, and returns whether that was anything.
    pub(super) fn apply(&mut self, space: &Space, trail: &mut Trail, known: &Move, tag: u32) -> Result<bool, Conflict> {
        let mut unsure = None;
        for &step in &known.direction {
            let (range, starts) = (trail.bounds()[step.0.index()], known.starts(space, step));
            let part = (range.0.max(starts.0), range.1.min(starts.1));
            if part.0 > part.1 || (part != range && unsure.replace((step.0, part)).is_some()) {
                return Ok(false);
            }
        }
        let slope = known.slope.as_ref();
        self.mean_value = slope.and_then(|slope| slope.mean_value(&space.game, &known.cost, &self.before));
        trail.work += slope.map_or(0, |slope| slope.size().pow(2) as u64);
        let Some((id, part)) = unsure.or_else(|| {
            matches!(known.direction[..], [_])
                .then(|| (known.direction[0].0, trail.bounds()[known.direction[0].0.index()]))
        }) else {
            return if self.refutes(space, trail, known, None) {
                trail.refute(tag, || Reason::None).map(|()| true)
            } else {
                Ok(false)
            };
        };
        // What goes is an end of the range: that from which the step leads away.
        let rises = known.direction.iter().any(|step| step.0 == id && step.1 > 0.0);
        let (near, far) = if rises { part } else { (part.1, part.0) };
        let view = Literal::view_of(id.index() as u32, if rises { 1.0 } else { -1.0 });
        if known.is_slope
            && ((far - near).abs() <= NARROWEST.0 * near.abs().max(1.0) || trail.repeats(view) >= NARROWEST.1)
        {
            return Ok(false);
        }
        let mut refutes = |end: f64| self.refutes(space, trail, known, Some((id, (near.min(end), near.max(end)))));
        let least = if known.is_slope { near + (far - near) / 32.0 } else { near };
        if !refutes(least) {
            return Ok(false);
        }
        let (mut sure, mut open) = (if least != far && refutes(far) { far } else { least }, far);
        for _ in 0..HALVINGS {
            let middle = if known.is_slope { sure.midpoint(open) } else { sure + ((open - sure) / 2.0).trunc() };
            if middle == sure {
                break;
            }
            *if refutes(middle) { &mut sure } else { &mut open } = middle;
        }
        let kept = if rises { sure } else { -sure };
        trail.set(Literal { view, least: if known.is_slope { kept.next_up() } else { kept + 1.0 } }, tag)?;
        (self.before[id.index()], self.after[id.index()]) = (trail.bounds()[id.index()], trail.bounds()[id.index()]);
        Ok(true)
    }
}
