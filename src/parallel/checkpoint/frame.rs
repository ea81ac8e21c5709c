//! The variables in which a checkpoint's nodes are stated, and the way from there to this run's.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::equilibrium::{Goal, Node, Problem};
use crate::game::interval::{self, Interval, UNBOUNDED};
use crate::game::{Game, Variable, tolerance};
use crate::parallel::codec;

/// What presolve made of the game.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Frame {
    /// The fingerprint of the game that was searched.
    searched: u64,
    /// For each of its variables, the stated one and that one's value where it is zero. A named total has a number past
    /// the stated ones.
    variables: Vec<(usize, f64)>,
}

/// A node as a box of the stated variables.
pub(super) struct Widened {
    pub(super) place: (u64, u32),
    pub(super) bound: f64,
    pub(super) bounds: Vec<Interval>,
}

impl Frame {
    pub(super) fn of(problem: &Problem) -> Frame {
        let count = problem.stated.variables().len() + problem.way_back.totals().len();
        let stated = problem.way_back.project(&(0..count).collect::<Vec<_>>());
        let origins = problem.game.origin().iter().copied().chain(std::iter::repeat(0.0));
        Frame { searched: fingerprint(&problem.game, true), variables: stated.into_iter().zip(origins).collect() }
    }

    pub(super) fn widen(&self, node: &Node, stated: &Game) -> Widened {
        let (mut own, mut bounds) = (vec![UNBOUNDED; self.variables.len()], vec![UNBOUNDED; stated.variables().len()]);
        node.narrow(&mut own);
        for (&(index, origin), range) in self.variables.iter().zip(own) {
            if let Some((slot, variable)) = bounds.get_mut(index).zip(stated.variables().get(index)) {
                *slot = moved(range, origin, variable);
            }
        }
        Widened { place: (node.id, node.depth), bound: node.bound, bounds }
    }
}

/// The nodes of this run that cover the boxes. These may overlap, so only the lowest of their bounds holds for each.
pub(super) fn adopt(boxes: Vec<Widened>, goal: Goal, problem: &Problem) -> Vec<Node> {
    let game = if goal == Goal::Equilibrium { &problem.game } else { &problem.centred };
    let (frame, around, mut seen) = (Frame::of(problem), interval::game_box(game), FxHashSet::default());
    let bound = boxes.iter().map(|widened| widened.bound).fold(f64::INFINITY, f64::min);
    let adopt = |Widened { place, bounds, .. }: Widened| {
        let range_of = |at: usize| bounds.get(at).copied().unwrap_or(UNBOUNDED);
        let ranges =
            frame.variables.iter().zip(game.variables()).map(|(&(at, origin), it)| moved(range_of(at), -origin, it));
        let own: Vec<Interval> =
            ranges.zip(&around).map(|(it, around)| (it.0.max(around.0), it.1.min(around.1))).collect();
        let is_new = own.iter().all(|(lower, upper)| lower <= upper) && seen.insert(codec::encode(&own));
        is_new.then(|| Node::of_box(place, bound, goal, &own, &around))
    };
    boxes.into_iter().filter_map(adopt).collect()
}

/// The range plus the shift, rounded outwards.
fn moved((lower, upper): Interval, shift: f64, variable: &Variable) -> Interval {
    let error =
        |end: f64| if shift == 0.0 || variable.integer { 0.0 } else { tolerance::rounding(end.abs() + shift.abs()) };
    (lower + shift - error(lower), upper + shift + error(upper))
}

/// A hash of the exact game, and of nothing that is computed from it: of derived bounds only if they are asked for.
pub(super) fn fingerprint(game: &Game, with_derived: bool) -> u64 {
    let variable = |it: &Variable| {
        let stated = it.stated_bounds();
        let bounds =
            if with_derived { [Some(it.lower.clone()), Some(it.upper.clone())] } else { [stated.lower, stated.upper] };
        (it.name.clone(), it.owner, it.integer, bounds)
    };
    let variables: Vec<_> = game.variables().iter().map(variable).collect();
    let players: Vec<_> = game.players().iter().map(|it| (&it.name, it.sense, &it.objective)).collect();
    let rows: Vec<_> = game.rows().iter().map(|it| (&it.body, it.relation, &it.rhs, it.stated_by)).collect();
    let terms: Vec<_> = game.graph().iter().map(|it| (&it.function, &it.argument)).collect();
    let filters: Vec<_> = game.selection().filters.iter().map(|it| (&it.body, it.relation, &it.rhs)).collect();
    let plain = hash(&(variables, players, rows));
    let score = &game.selection().score;
    if terms.is_empty() && filters.is_empty() && score.is_none() {
        plain
    } else {
        hash(&(plain, terms, filters, score))
    }
}

/// FNV-1a of the value's bytes.
pub(super) fn hash(value: &impl Serialize) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
    codec::encode(value).into_iter().fold(0xCBF2_9CE4_8422_2325, step)
}
