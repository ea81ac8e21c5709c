//! Lists the strategies of an integer player who has few, as far as its own linear rows allow them.

use crate::game::interval::{self, Interval};
use crate::game::{Game, PlayerId, RowId};
use crate::response::Breach;

pub(crate) const MOST_STRATEGIES: usize = 8_000;
/// The most strategies in a list, the most values in all of them, and the most steps to find them.
const MOST: (usize, usize, usize) = (MOST_STRATEGIES, 400_000, 300_000);

/// An own row whose sums are exact, with the range of activities that the variables not yet set leave it.
struct Limit {
    sides: Interval,
    activity: Interval,
}

/// The rows that `listed_strategies` leaves to be tested.
pub(super) fn other_rows(game: &Game, id: PlayerId) -> Vec<RowId> {
    game.player(id).rows.iter().copied().filter(|&row| !is_limit(game, id, row)).collect()
}

fn is_limit(game: &Game, id: PlayerId, row: RowId) -> bool {
    let form = &game.row(row).form;
    game.row(row).whole && form.products.is_empty() && !form.linear.is_empty() && !game.couples(row, id)
}

/// All strategies of a player whose rows have no rival's variable; `None` if they may be too many.
pub(crate) fn feasible_strategies(game: &Game, id: PlayerId) -> Option<Vec<Vec<f64>>> {
    let (player, listed) = (game.player(id), listed_strategies(game, id)?);
    let mut profile: Vec<f64> = game.variables().iter().map(|variable| variable.lower.float()).collect();
    let is_feasible = |strategy: &&[f64]| {
        game.play(id, strategy, &mut profile);
        Breach::among(game, std::iter::empty(), player.rows.iter().copied(), &profile).is_none()
    };
    Some(listed.chunks(player.variables.len()).filter(is_feasible).map(<[f64]>::to_vec).collect())
}

/// The strategies that meet the player's own integer rows, one after another; `None` if they are too many.
pub(crate) fn listed_strategies(game: &Game, id: PlayerId) -> Option<Vec<f64>> {
    let own = &game.player(id).variables;
    let range = |it| Some(game.variable(it)).filter(|it| it.integer).map(|it| (it.lower.float(), it.upper.float()));
    let bounds: Vec<Interval> = own.iter().copied().map(range).collect::<Option<_>>()?;
    let (mut limits, mut columns) = (Vec::new(), vec![Vec::new(); own.len()]);
    for row in game.player(id).rows.iter().filter(|&&row| is_limit(game, id, row)).map(|&row| game.row(row)) {
        let mut activity = (0.0, 0.0);
        for &(variable, value) in &row.form.linear {
            let place = own.binary_search(&variable).ok()?;
            let term = interval::scaled(value, bounds[place]);
            activity = (activity.0 + term.0, activity.1 + term.1);
            columns[place].push((limits.len(), value));
        }
        limits.push(Limit { sides: (row.lower, row.upper), activity });
    }
    // Sets a variable, or with a sign of −1 frees it again, and says whether its rows can still hold.
    let mut set = |place: usize, value: f64, sign: f64| {
        columns[place].iter().fold(true, |is_possible, &(limit, weight): &(usize, f64)| {
            let (Limit { sides, activity }, term) = (&mut limits[limit], interval::scaled(weight, bounds[place]));
            *activity = (activity.0 + sign * (weight * value - term.0), activity.1 + sign * (weight * value - term.1));
            is_possible && activity.0 <= sides.1 && sides.0 <= activity.1 && sides.0 <= sides.1
        })
    };
    let (mut found, mut path) = (Vec::new(), vec![bounds[0].0]);
    for _ in 0..MOST.2 {
        let is_possible = set(path.len() - 1, path[path.len() - 1], 1.0);
        if is_possible && path.len() < own.len() {
            path.push(bounds[path.len()].0);
            continue;
        } else if is_possible {
            found.extend_from_slice(&path);
        }
        loop {
            let Some(value) = path.pop() else { return Some(found) };
            set(path.len(), value, -1.0);
            if value < bounds[path.len()].1 {
                path.push(value + 1.0);
                break;
            }
        }
        if found.len() > MOST.1.min(MOST.0 * own.len()) {
            break;
        }
    }
    None
}
