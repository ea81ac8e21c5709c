//! The short moves that leave a player's equalities as they are, such as a unit of flow sent round a cycle.
//!
//! A circuit starts with a step in one variable. Then, again and again, the last equality that is off is mended by a
//! step in one more. Any direction's disjunction is valid, so it does not matter which are missed.

use crate::equilibrium::core::Space;
use crate::game::{PlayerId, RowId, VarId};

/// Circuits are sought with 3 variables, with 4 and so on up to this, until a player has too many or they take too long.
const LONGEST: usize = 8;
const CIRCUITS_PER_VARIABLE: usize = 2;
const MOST_STEPS: usize = 200_000;

type Direction = Vec<(VarId, f64)>;

struct Walk<'a> {
    space: &'a Space,
    player: PlayerId,
    direction: Direction,
    /// The equalities that the direction changes, and by how much.
    changes: Vec<(RowId, f64)>,
    found: Vec<Direction>,
    steps_left: usize,
}

/// Each comes in both senses.
pub(crate) fn of(space: &Space, player: PlayerId) -> Vec<Direction> {
    let steps_left = MOST_STEPS.min(20 * MOST_STEPS / space.players.len());
    let mut walk = Walk { space, player, direction: Vec::new(), changes: Vec::new(), found: Vec::new(), steps_left };
    for length in 3..=LONGEST {
        let shorter = walk.found.len();
        space.game.player(player).variables.iter().for_each(|&first| walk.step((first, 1.0), length));
        if walk.steps_left == 0 || walk.found.len() > CIRCUITS_PER_VARIABLE * space.game.player(player).variables.len()
        {
            walk.found.truncate(shorter);
            break;
        }
    }
    walk.found.iter_mut().for_each(|direction| direction.sort_by_key(|step| step.0));
    let reversed = |direction: &Direction| direction.iter().map(|&(variable, step)| (variable, -step)).collect();
    walk.found.iter().flat_map(|direction| [direction.clone(), reversed(direction)]).collect()
}

impl Walk<'_> {
    /// Finds the circuits of this length that go on with the step.
    fn step(&mut self, (variable, step): (VarId, f64), length: usize) {
        let (space, game) = (self.space, &self.space.game);
        if self.steps_left == 0 || !space.integer[variable.index()] {
            return;
        }
        self.steps_left -= 1;
        let before = self.changes.clone();
        for &id in space.incidence.rows(variable).iter().filter(|&&id| game.row(id).lower == game.row(id).upper) {
            let change = step * game.row(id).form.weight(variable);
            match self.changes.iter_mut().find(|it| it.0 == id) {
                Some(known) => known.1 += change,
                None => self.changes.push((id, change)),
            }
        }
        self.changes.retain(|change| change.1 != 0.0);
        self.direction.push((variable, step));
        match self.changes.last().copied() {
            None if self.direction.len() == length => self.found.push(self.direction.clone()),
            Some((id, change)) if self.direction.len() < length && self.changes.len() <= 2 => {
                for &(next, weight) in game.row(id).form.linear.iter().filter(|term| term.1.abs() == change.abs()) {
                    let is_new = next > self.direction[0].0 && self.direction.iter().all(|step| step.0 != next);
                    if is_new && next.index() < space.variables && game.owner(next) == self.player {
                        self.step((next, -change / weight), length);
                    }
                }
            }
            _ => {}
        }
        self.direction.pop();
        self.changes = before;
    }
}
