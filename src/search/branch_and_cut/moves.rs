//! The moves that a worker knows: the small ones, stated once, and those that deviations have taught it.

use rustc_hash::FxHashSet;

use super::disjunction::Disjunction;
use super::model::Model;
use super::polytope::Subproblem;
use super::propagate::Watchers;
use crate::game::{Game, Halt, PlayerId, Trouble, VarId};
use crate::search::node::mix;

/// Swaps are stated for a player who has at most this many.
const MOST_SWAPS: usize = 500;

/// Past this many learned moves, the older half is forgotten.
const MOST_LEARNED: usize = 600;

/// Stating a move takes time in proportion to its player's size. This many steps are spent on the small ones.
const STATING_STEPS: usize = 20_000_000;

/// A term that is stored counts as this many steps.
const TERM_STEPS: usize = 20;

pub(super) struct Move {
    pub(super) disjunction: Disjunction,
    /// Whether it is an optimality condition in continuous variables.
    pub(super) is_slope: bool,
}

#[derive(Default)]
pub(super) struct Moves {
    pub(super) known: Vec<Move>,
    pub(super) watchers: Watchers,
    stated: usize,
    /// The terms of all known moves' sides.
    pub(super) terms: usize,
    learned_ids: FxHashSet<u64>,
}

impl Moves {
    /// A step of ±1 on each variable, and a swap of two integer variables that compete in a row.
    pub(super) fn small(model: &Model, halt: &Halt) -> Result<Moves, Trouble> {
        let (game, mut known, mut steps) = (&model.game, Vec::new(), 0);
        for id in game.player_ids() {
            let player = game.player(id);
            let size = player.rows.len() + player.own_cost.products.len();
            let singles = player.variables.iter().flat_map(|&variable| [vec![(variable, 1.0)], vec![(variable, -1.0)]]);
            for direction in singles.chain(swaps(game, id)) {
                halt.check()?;
                steps += size;
                let is_slope = !model.integer[direction[0].0.index()];
                let disjunction = match is_slope {
                    _ if steps > STATING_STEPS => break,
                    false => Disjunction::of_step(model, id, &direction),
                    true if !model.is_approximate => Disjunction::of_slope(model, id, &direction, None),
                    true => None,
                };
                steps += TERM_STEPS
                    * disjunction
                        .iter()
                        .flat_map(|stated| &stated.sides)
                        .map(|side| side.row.terms.len())
                        .sum::<usize>();
                known.extend(disjunction.map(|disjunction| Move { disjunction, is_slope }));
            }
        }
        let mut moves = Moves { stated: known.len(), ..Moves::default() };
        known.into_iter().for_each(|known| moves.push(known));
        Ok(moves)
    }

    fn push(&mut self, known: Move) {
        self.watchers.add(known.disjunction.sides.iter().flat_map(|side| &side.row.terms).map(|term| term.0));
        self.terms += known.disjunction.sides.iter().map(|side| side.row.terms.len()).sum::<usize>();
        self.known.push(known);
    }

    pub(super) fn learn(&mut self, disjunction: &Disjunction, is_slope: bool) {
        if self.known.len() >= self.stated + MOST_LEARNED {
            self.known.drain(self.stated..self.stated + MOST_LEARNED / 2);
            (self.watchers, self.terms) = (Watchers::default(), 0);
            std::mem::take(&mut self.known).into_iter().for_each(|known| self.push(known));
            self.learned_ids = self.known[self.stated..].iter().map(|known| id(&known.disjunction)).collect();
        }
        if self.learned_ids.insert(id(disjunction)) {
            self.push(Move { disjunction: disjunction.clone(), is_slope });
        }
    }

    /// The known moves that the point does not respect.
    pub(super) fn broken<'a>(&'a self, node: &'a Subproblem, point: &'a [f64]) -> impl Iterator<Item = &'a Move> {
        let is_off_all_sides = |known: &&Move| known.disjunction.sides.iter().all(|side| side.row.cuts_off(point));
        self.known.iter().filter(is_off_all_sides).filter(|known| known.disjunction.cuts_off(node, point))
    }
}

fn id(disjunction: &Disjunction) -> u64 {
    disjunction.sides.iter().fold(0, |hash, side| mix(hash, side.row.id))
}

fn swaps(game: &Game, id: PlayerId) -> Vec<Vec<(VarId, f64)>> {
    let mut pairs = Vec::new();
    for &row in &game.player(id).rows {
        let is_own_integer = |term: &&(VarId, f64)| game.owner(term.0) == id && game.variable(term.0).integer;
        let terms: Vec<&(VarId, f64)> = game.row(row).form.linear.iter().filter(is_own_integer).collect();
        if pairs.len() + terms.len() * terms.len().saturating_sub(1) / 2 > MOST_SWAPS {
            return Vec::new();
        }
        for (place, first) in terms.iter().enumerate() {
            pairs.extend(
                terms[place + 1..].iter().filter(|second| first.1 * second.1 > 0.0).map(|second| (first.0, second.0)),
            );
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs.into_iter().flat_map(|(a, b)| [vec![(a, 1.0), (b, -1.0)], vec![(a, -1.0), (b, 1.0)]]).collect()
}
