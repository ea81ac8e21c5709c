//! The small deviations that are stated before the search: steps of ±1, swaps and circuits.

use super::circuits;
use crate::engine::Disjunction;
use crate::equilibrium::core::Space;
use crate::game::{Halt, PlayerId, Trouble, VarId};

/// Swaps, and steps in two variables, are each stated for a player who has at most this many.
const MOST_PAIRS: usize = 500;

/// A move copies the rows that can block it. The moves may have this many terms of rows beyond their own.
const MOST_TERMS: usize = 1_000_000;

type Direction = Vec<(VarId, f64)>;

/// The moves of the variables that no kernel covers. With `diagonals`, also those of two factors of a product at once,
/// and with `circuits` those that keep an equality.
pub(crate) fn small(
    space: &Space,
    is_covered: &[bool],
    (diagonals, circuits): (bool, bool),
    halt: &Halt,
) -> Result<Vec<Disjunction>, Trouble> {
    let (game, mut stated, mut terms) = (&space.game, Vec::new(), 0);
    for &id in &space.players {
        let own = || game.player(id).variables.iter().copied().filter(|variable| !is_covered[variable.index()]);
        if own().next().is_none() {
            continue;
        }
        let singles = own().flat_map(|variable| [vec![(variable, 1.0)], vec![(variable, -1.0)]]);
        let pairs = swaps(space, id).into_iter().chain(if diagonals { diagonal_steps(space, id) } else { Vec::new() });
        let pairs = pairs.chain(if circuits { circuits::of(space, id) } else { Vec::new() });
        let pairs = pairs.chain(if circuits { switched(space, id) } else { Vec::new() });
        for direction in singles.chain(pairs.filter(|pair| pair.iter().any(|step| !is_covered[step.0.index()]))) {
            halt.check()?;
            let rows = direction.iter().flat_map(|step| space.incidence.rows(step.0));
            let length: usize =
                rows.map(|&row| game.row(row).form.linear.len() + game.row(row).form.products.len()).sum();
            if length > 0 && terms + length > MOST_TERMS {
                continue;
            }
            terms += length;
            stated.extend(match space.integer[direction[0].0.index()] {
                true => Disjunction::of_step(space, id, &direction),
                false if space.slack.is_approximate => None,
                false => Disjunction::of_slope(space, id, &direction, None),
            });
        }
    }
    Ok(stated)
}

/// Of two integer variables that compete in a row.
fn swaps(space: &Space, id: PlayerId) -> Vec<Direction> {
    let (game, mut pairs) = (&space.game, Vec::new());
    let integers = game.player(id).variables.iter().filter(|variable| space.integer[variable.index()]);
    let mut terms: Vec<_> =
        integers.flat_map(|&it| space.incidence.rows(it).iter().map(move |&row| (row, it))).collect();
    terms.sort_unstable();
    for together in terms.chunk_by(|a, b| a.0 == b.0) {
        if pairs.len() + together.len() * (together.len() - 1) / 2 > MOST_PAIRS {
            return Vec::new();
        }
        let weight = |it: VarId| game.row(together[0].0).form.weight(it);
        for (place, &(_, first)) in together.iter().enumerate() {
            let rivals = together[place + 1..].iter().filter(|second| weight(first) * weight(second.1) > 0.0);
            pairs.extend(rivals.map(|second| (first, second.1)));
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs.into_iter().flat_map(|(a, b)| [vec![(a, 1.0), (b, -1.0)], vec![(a, -1.0), (b, 1.0)]]).collect()
}

/// Transfers between two variables of an equality that turn the first on at its least level, the second off, or both.
fn switched(space: &Space, id: PlayerId) -> Vec<Direction> {
    let (game, mut found) = (&space.game, Vec::new());
    let equalities = game.player(id).rows.iter().map(|&row| game.row(row)).filter(|row| row.lower == row.upper);
    for row in equalities.filter(|row| row.form.linear.len().pow(2) <= MOST_PAIRS) {
        let own = || row.form.linear.iter().filter(|term| game.owner(term.0) == id && space.integer[term.0.index()]);
        for (&(to, weight), &(from, other)) in own().flat_map(|to| own().map(move |from| (to, from))) {
            let (on, off) = (least_level(space, to), least_level(space, from));
            for (on, off) in [(on, None), (None, off), (on, off)].into_iter().filter(|_| to != from && weight == other)
            {
                let Some(amount) = on.into_iter().chain(off).map(|it| it.1).reduce(f64::max) else { continue };
                let switches = on.map(|it| (it.0, 1.0)).into_iter().chain(off.map(|it| (it.0, -1.0)));
                let mut direction: Direction = switches.chain([(to, amount), (from, -amount)]).collect();
                direction.sort_by_key(|step| step.0);
                found.extend(direction.windows(2).all(|pair| pair[0].0 != pair[1].0).then_some(direction));
            }
        }
    }
    found
}

/// A binary of the same player and a level, from a row `variable ≥ level·binary`.
fn least_level(space: &Space, variable: VarId) -> Option<(VarId, f64)> {
    space.incidence.rows(variable).iter().map(|&row| space.game.row(row)).find_map(|row| {
        let [first, second] = row.form.linear[..] else { return None };
        let ((_, weight), (switch, other)) = if first.0 == variable { (first, second) } else { (second, first) };
        let is_switch = space.game.owner(switch) == space.game.owner(variable)
            && switch.index() < space.variables
            && space.integer[switch.index()]
            && space.bounds[switch.index()] == (0.0, 1.0);
        let side = if weight > 0.0 { row.lower } else { row.upper };
        (is_switch && side == 0.0 && -other / weight > 0.0).then(|| (switch, (-other / weight).ceil()))
    })
}

/// In the direction in which the product makes the pair cheaper than its two steps.
fn diagonal_steps(space: &Space, id: PlayerId) -> Vec<Direction> {
    let is_own = |variable: VarId| space.game.owner(variable) == id && space.integer[variable.index()];
    let products = space.game.player(id).own_cost.products.iter();
    let own: Vec<_> = products.filter(|&&(a, b, _)| a != b && is_own(a) && is_own(b)).take(MOST_PAIRS + 1).collect();
    let steps =
        |&&(a, b, value): &&(VarId, VarId, f64)| [1.0, -1.0].map(|way| vec![(a, way), (b, -way * value.signum())]);
    if own.len() > MOST_PAIRS { Vec::new() } else { own.iter().flat_map(steps).collect() }
}
