//! Keeps each term within the range that its argument allows.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::arguments::{self, AsTotal};
use crate::engine::{Conflict, Deduction, Failure, Literal, PerLevel, Propagator, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::interval::Interval;
use crate::game::{VarId, tolerance};

/// The most values of a variable that one term drops at a time.
const MOST_DROPPED: usize = 32;

pub(crate) struct TermRanges {
    space: Rc<Space>,
    /// By column, the terms whose arguments have it.
    users: Vec<Vec<u32>>,
    /// The trail's entries that the ranges know of.
    seen: PerLevel<usize>,
    due: BTreeSet<u32>,
    /// By quantity, the total that is a term's argument.
    totals: Vec<Option<AsTotal>>,
}

impl TermRanges {
    pub(crate) fn new(space: Rc<Space>) -> TermRanges {
        let mut users = vec![Vec::new(); space.bounds.len()];
        let totals = AsTotal::of_terms(&space);
        for (id, term) in space.game.term_ids().zip(space.game.graph()) {
            term.form.variables().for_each(|under| users[under.index()].push(id.index() as u32));
            totals[id.index()].iter().for_each(|total| users[total.column].push(id.index() as u32));
            // A row can narrow a term, which then narrows the variable under it.
            users[id.index()].push(id.index() as u32);
        }
        TermRanges { space, users, totals, seen: PerLevel::new(0), due: Default::default() }
    }
}

/// The term's values for these arguments.
pub(super) fn range_of(space: &Space, id: VarId, arguments: Interval) -> Interval {
    let Some(term) = space.game.term(id) else { return arguments };
    let ((least, most), root) = (term.function.range(arguments), space.bounds[id.index()]);
    let (least, most) = if space.integer[id.index()] { (least.ceil(), most.floor()) } else { (least, most) };
    (least.clamp(root.0, root.1), most.clamp(root.0, root.1))
}

/// If the term is a function of one integer variable, drops the values at its ends that put the term outside its range.
fn narrow_variable_under(space: &Space, id: VarId, trail: &mut Trail) -> Result<(), Conflict> {
    let Some(term) = space.game.term(id).filter(|term| term.form.products.is_empty()) else { return Ok(()) };
    let [(variable, weight)] = term.form.linear[..] else { return Ok(()) };
    let (column, allowed) = (variable.index(), trail.bounds()[id.index()]);
    let is_outside = |value: f64| {
        let (argument, error) = (
            weight * value + term.form.constant,
            tolerance::rounding((weight * value).abs() + term.form.constant.abs()),
        );
        let (least, most) = range_of(space, id, term.confined((argument - error, argument + error)));
        most < allowed.0 || allowed.1 < least
    };
    for _ in (0..MOST_DROPPED).take_while(|_| space.integer[column]) {
        let (lower, upper) = trail.bounds()[column];
        trail.work += 2;
        if is_outside(lower) {
            trail.set(Literal::at_least(column, lower + 1.0), id.index() as u32)?;
        } else if is_outside(upper) {
            trail.set(Literal::at_most(column, upper - 1.0), id.index() as u32)?;
        } else {
            break;
        }
    }
    Ok(())
}

impl Propagator<GameSearch> for TermRanges {
    fn tier(&self) -> Tier {
        Tier::Cheap
    }

    fn propagate(&mut self, trail: &mut Trail, _: &mut Context<'_>) -> Result<(), Failure> {
        let (mut seen, mut last) = (*self.seen.get(), None);
        self.due.clear();
        loop {
            self.due
                .extend(trail.entries()[seen..].iter().filter_map(|it| self.users.get(it.literal.column())).flatten());
            seen = trail.entries().len();
            last.iter().for_each(|last| _ = self.due.remove(last));
            let Some((id, term)) = self
                .due
                .pop_first()
                .map(|it| VarId::new(it as usize))
                .and_then(|it| Some((it, self.space.game.term(it)?)))
            else {
                break;
            };
            last = Some(id.index() as u32);
            let mut arguments = term.arguments(trail.bounds());
            if let Some(total) = self.totals[id.index()] {
                arguments = term.confined(arguments::within(arguments, total.range(trail.bounds(), (0.0, 0.0))));
            }
            let (least, most) = range_of(&self.space, id, arguments);
            trail.work += 2 + term.form.linear.len() as u64 / 16;
            trail.set(Literal::at_least(id.index(), least), id.index() as u32)?;
            trail.set(Literal::at_most(id.index(), most), id.index() as u32)?;
            if trail.bounds()[id.index()] != (least, most) {
                let entries = trail.entries().len();
                narrow_variable_under(&self.space, id, trail)?;
                last = last.filter(|_| trail.entries().len() == entries);
            }
        }
        *self.seen.get_mut(trail) = seen;
        Ok(())
    }

    /// A deduction's tag is its term.
    fn explain(
        &self,
        Deduction { tag, position, .. }: Deduction,
        trail: &Trail,
        explanation: &mut Vec<Literal>,
    ) -> bool {
        let Some(term) = self.space.game.term(VarId::new(tag as usize)) else { return false };
        let total = self.totals[tag as usize].map(|total| total.column);
        trail.bounds_at(
            term.form.variables().map(VarId::index).chain(total).chain([tag as usize]),
            position,
            explanation,
        );
        true
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.seen.undo(level);
    }
}
