//! Branches on the integer variable that has been in the most recent conflicts, towards the value that it last had
//! (Moskewicz et al.; Pipatsrisawat and Darwiche).

use std::cell::RefCell;
use std::collections::BinaryHeap;
use std::rc::Rc;

use crate::engine::{Engine, Failure, Host, Literal, Outcome, Place, Propagator, Rule, Tier, Trail};

/// Each conflict counts this many times the one before.
const GROWTH: f64 = 1.0 / 0.95;

/// All activities are scaled down when a conflict counts this much.
const LARGEST: f64 = 1e100;

pub(crate) struct Activity {
    integer: Vec<bool>,
    activities: Vec<f64>,
    increment: f64,
    /// The bits of activities, which are positive, with their variables. An entry is stale unless it is `queued`.
    heap: BinaryHeap<(u64, u32)>,
    queued: Vec<Option<f64>>,
}

impl Activity {
    /// It branches on the first columns, for each of which it is told whether it is an integer, and its activity before
    /// any conflict. One conflict adds 1.
    pub(crate) fn new(integer: &[bool], activities: Vec<f64>) -> Activity {
        let (integer, queued) = (integer.to_vec(), vec![None; integer.len()]);
        let mut rule = Activity { integer, activities, increment: 1.0, heap: BinaryHeap::new(), queued };
        rule.rebuild();
        rule
    }

    fn rebuild(&mut self) {
        self.heap.clear();
        self.queued.fill(None);
        (0..self.integer.len()).for_each(|variable| self.enqueue(variable));
    }

    fn enqueue(&mut self, variable: usize) {
        let activity = self.activities[variable];
        if self.integer[variable] && self.queued[variable].replace(activity) != Some(activity) {
            self.heap.push((activity.to_bits(), variable as u32));
        }
    }

    fn bump(&mut self, blamed: impl Iterator<Item = u32>, trail: &Trail) {
        let variables = self.integer.len();
        for variable in blamed.map(|column| column as usize).filter(|&column| column < variables) {
            self.activities[variable] += self.increment;
            self.queued[variable] = None;
            if trail.is_open(variable) {
                self.enqueue(variable);
            }
        }
        self.increment *= GROWTH;
        if self.increment > LARGEST {
            self.activities.iter_mut().for_each(|activity| *activity /= LARGEST);
            self.increment /= LARGEST;
            self.rebuild();
        } else if self.heap.len() > 8 * self.activities.len() {
            self.rebuild();
        }
    }
}

impl<H: Host> Rule<H> for Rc<RefCell<Activity>> {
    fn branch(&mut self, engine: &mut Engine<H>, _: Place, _: &mut H::Context<'_>) -> Result<Outcome, Failure> {
        let (rule, trail) = (&mut *self.borrow_mut(), &engine.trail);
        if !engine.blamed.is_empty() {
            rule.bump(engine.blamed.drain(..), trail);
        }
        while let Some((bits, variable)) = rule.heap.peek().map(|&(bits, variable)| (bits, variable as usize)) {
            let is_current = rule.queued[variable].is_some_and(|activity| activity.to_bits() == bits);
            if is_current && trail.is_open(variable) {
                let middle = trail.bounds()[variable].0.midpoint(trail.bounds()[variable].1).floor();
                let lower = Literal::at_most(variable, middle);
                return Ok(Outcome::Halves(if trail.phase(variable) > middle { lower.negated() } else { lower }));
            }
            rule.queued[variable].take_if(|_| is_current);
            rule.heap.pop();
        }
        Ok(Outcome::Pass)
    }
}

/// It deduces nothing, and only hears which variables are free again.
impl<H: Host> Propagator<H> for Activity {
    fn tier(&self) -> Tier {
        Tier::Relaxation
    }

    fn propagate(&mut self, _: &mut Trail, _: &mut H::Context<'_>) -> Result<(), Failure> {
        Ok(())
    }

    fn undo(&mut self, trail: &Trail, level: usize) {
        let (variables, undone) = (self.integer.len(), &trail.entries()[trail.length_at(level)..]);
        undone.iter().map(|entry| entry.literal.column()).filter(|&it| it < variables).for_each(|it| self.enqueue(it));
    }
}
