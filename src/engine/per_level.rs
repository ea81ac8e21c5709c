//! State that goes back with the trail.

use super::Trail;

/// A propagator's state, of which each level that changes it gets a copy.
pub(crate) struct PerLevel<State> {
    /// Those from `count` on are spare.
    states: Vec<(usize, State)>,
    count: usize,
}

impl<State: Clone> PerLevel<State> {
    pub(crate) fn new(state: State) -> PerLevel<State> {
        PerLevel { states: vec![(0, state)], count: 1 }
    }

    pub(crate) fn get(&self) -> &State {
        &self.states[self.count - 1].1
    }

    pub(crate) fn get_mut(&mut self, trail: &Trail) -> &mut State {
        if self.states[self.count - 1].0 < trail.level() {
            match self.states.split_at_mut(self.count) {
                ([.., last], [spare, ..]) => spare.1.clone_from(&last.1),
                _ => self.states.push(self.states[self.count - 1].clone()),
            }
            (self.states[self.count].0, self.count) = (trail.level(), self.count + 1);
        }
        &mut self.states[self.count - 1].1
    }

    pub(crate) fn undo(&mut self, level: usize) {
        while self.states[self.count - 1].0 > level {
            self.count -= 1;
        }
    }
}

/// Values whose changes are logged, for state that is too large to copy.
pub(crate) struct Undoable<Value> {
    values: Vec<Value>,
    /// The level of each change, the place, and the value until then.
    log: Vec<(u32, u32, Value)>,
}

impl<Value> Undoable<Value> {
    pub(crate) fn new(values: Vec<Value>) -> Undoable<Value> {
        Undoable { values, log: Vec::new() }
    }

    pub(crate) fn push(&mut self, value: Value) {
        self.values.push(value);
    }

    #[inline]
    pub(crate) fn set(&mut self, place: usize, value: Value, trail: &Trail) {
        let before = std::mem::replace(&mut self.values[place], value);
        if trail.level() > 0 {
            self.log.push((trail.level() as u32, place as u32, before));
        }
    }

    pub(crate) fn undo(&mut self, level: usize) {
        while let Some((_, place, before)) = self.log.pop_if(|change| change.0 as usize > level) {
            self.values[place as usize] = before;
        }
    }
}

impl<Value> std::ops::Deref for Undoable<Value> {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.values
    }
}
