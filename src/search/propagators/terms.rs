//! Keeps each term within the range that its argument allows.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::game::VarId;
use crate::game::interval::Interval;
use crate::search::core::{Context, Cost, Failure, Literal, PerLevel, Propagator, Space, Trail};

pub(crate) struct TermRanges {
    space: Rc<Space>,
    /// By quantity, the terms whose arguments have it.
    users: Vec<Vec<u32>>,
    /// The trail's entries that the ranges know of.
    seen: PerLevel<usize>,
    due: BTreeSet<u32>,
}

impl TermRanges {
    pub(crate) fn new(space: Rc<Space>) -> TermRanges {
        let mut users = vec![Vec::new(); space.quantities];
        for (id, term) in space.game.term_ids().zip(space.game.graph()) {
            term.form.variables().for_each(|under| users[under.index()].push(id.index() as u32));
        }
        TermRanges { space, users, seen: PerLevel::new(0), due: Default::default() }
    }
}

/// The term's values for these arguments.
pub(super) fn range_of(space: &Space, id: VarId, arguments: Interval) -> Interval {
    let Some(term) = space.game.term(id) else { return arguments };
    let ((least, most), root) = (term.function.range(arguments), space.bounds[id.index()]);
    let (least, most) = if space.integer[id.index()] { (least.ceil(), most.floor()) } else { (least, most) };
    (least.clamp(root.0, root.1), most.clamp(root.0, root.1))
}

impl Propagator for TermRanges {
    fn cost(&self) -> Cost {
        Cost::Cheap
    }

    fn propagate(&mut self, trail: &mut Trail, _: &mut Context<'_>) -> Result<(), Failure> {
        let mut seen = *self.seen.get();
        self.due.clear();
        loop {
            self.due
                .extend(trail.entries()[seen..].iter().filter_map(|it| self.users.get(it.literal.column())).flatten());
            seen = trail.entries().len();
            let Some((id, term)) = self
                .due
                .pop_first()
                .map(|it| VarId::new(it as usize))
                .and_then(|it| Some((it, self.space.game.term(it)?)))
            else {
                break;
            };
            let (least, most) = range_of(&self.space, id, term.arguments(trail.bounds()));
            trail.work += 1 + term.form.linear.len() as u64 / 16;
            trail.set(Literal::at_least(id.index(), least), 0)?;
            trail.set(Literal::at_most(id.index(), most), 0)?;
        }
        *self.seen.get_mut(trail) = seen;
        Ok(())
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.seen.undo(level);
    }
}
