//! The slack that the box leaves in each of many rows, kept up to date as bounds move and are undone.
//!
//! A change of a bound then costs one addition for each row that has its column. Rounding errors build up in these
//! sums, so they only tell which rows are worth a look. Every deduction is made from a sum that is computed anew.

use crate::engine::{Constraint, Literal, Trail};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::DRIFT;

#[derive(Clone, Copy, Default)]
struct RowSlack {
    /// How far the activity may rise above its least value.
    slack: f64,
    /// The most that one term can rise at the root, with the margin.
    widest: f64,
    /// What the errors of `slack` are taken to stay below.
    margin: f64,
    /// The caller's names for the row.
    owner: u32,
    place: u32,
}

/// A row whose slack has become less than one of its terms may take.
pub(crate) struct Squeezed {
    pub(crate) owner: u32,
    pub(crate) place: u32,
    /// Whether this change may have been the one that broke the row.
    pub(crate) may_have_broken: bool,
}

pub(crate) struct Activities {
    slacks: Vec<RowSlack>,
    vacant: Vec<u32>,
    /// By view, the rows whose least activity rises with it, and at what rate.
    watchers: Vec<Vec<(u32, f64)>>,
    /// The trail's entries that the slacks reflect.
    applied: usize,
}

impl Activities {
    pub(crate) fn new(columns: usize) -> Activities {
        Activities { slacks: Vec::new(), vacant: Vec::new(), watchers: vec![Vec::new(); 2 * columns], applied: 0 }
    }

    /// The row must have an upper side only. `root` is the box before the trail's first entry.
    pub(crate) fn add(&mut self, row: &Constraint, (owner, place): (u32, u32), root: &[Interval], trail: &Trail) {
        let index = self.vacant.pop().unwrap_or(self.slacks.len() as u32);
        let (mut slack, mut widest, mut size) = (row.upper, 0.0_f64, 0.0);
        for &(column, value) in &row.terms {
            let (view, range) = (Literal::view_of(column, value), root[column as usize]);
            self.watchers[view as usize].push((index, value.abs()));
            slack -= value.abs() * trail.least_at(view, self.applied);
            widest = widest.max(value.abs() * (range.1 - range.0));
            size += value.abs() * interval::reach(range);
        }
        self.slacks.resize(self.slacks.len().max(index as usize + 1), RowSlack::default());
        self.slacks[index as usize] =
            RowSlack { slack, widest: widest + DRIFT * size, margin: DRIFT * size, owner, place };
    }

    /// Drops the rows of these owners.
    pub(crate) fn remove(&mut self, is_gone: &[bool]) {
        let is_gone = |slack: &RowSlack| is_gone.get(slack.owner as usize) == Some(&true);
        self.watchers.iter_mut().for_each(|list| list.retain(|watcher| !is_gone(&self.slacks[watcher.0 as usize])));
        for (index, slack) in (0..).zip(&mut self.slacks).filter(|(_, slack)| is_gone(slack)) {
            slack.owner = u32::MAX;
            self.vacant.push(index);
        }
    }

    /// Takes in the trail's new entries, and returns the number of sums that changed.
    #[inline]
    pub(crate) fn follow(&mut self, trail: &Trail, mut hear: impl FnMut(Squeezed)) -> u64 {
        let mut changes = 0;
        for entry in &trail.entries()[self.applied..] {
            let (watchers, rise) = (&self.watchers[entry.literal.view as usize], entry.literal.least - entry.before);
            changes += watchers.len() as u64;
            for &(index, rate) in watchers {
                let row = &mut self.slacks[index as usize];
                let before = row.slack;
                row.slack -= rate * rise;
                if row.slack < row.widest && before >= -row.margin {
                    hear(Squeezed { owner: row.owner, place: row.place, may_have_broken: row.slack < row.margin });
                }
            }
        }
        self.applied = trail.entries().len();
        changes
    }

    /// Goes back to the trail's first entries, before the trail itself does.
    pub(crate) fn undo(&mut self, trail: &Trail, entries: usize) {
        for entry in trail.entries()[entries.min(self.applied)..self.applied].iter().rev() {
            let rise = entry.literal.least - entry.before;
            for &(index, rate) in &self.watchers[entry.literal.view as usize] {
                self.slacks[index as usize].slack += rate * rise;
            }
        }
        self.applied = self.applied.min(entries);
    }
}
