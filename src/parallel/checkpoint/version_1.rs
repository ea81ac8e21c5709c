//! Version 1, frozen: its types, its hash, and the way from each of its nodes to a box of the stated variables.

#![expect(dead_code, reason = "most fields are only there to be read past")]

use serde::Deserialize;

use super::contents::{Contents, Unverified};
use super::frame::{self, Widened};
use crate::equilibrium::{Goal, Problem};
use crate::game::interval::{Interval, UNBOUNDED};
use crate::game::{Game, Quadratic, Question, Row, VarId, tolerance};
use crate::parallel::codec;

#[derive(Deserialize)]
struct Node {
    id: u64,
    depth: u32,
    bound: f64,
    goal: Goal,
    region: Region,
}

#[derive(Deserialize)]
enum Region {
    Root,
    Certified(Vec<(i64, i64)>),
    Polytope(Polytope),
    /// The items' sets of states, as many to a word as fit, and each player's slack and price.
    Items(Vec<u64>, Vec<((i64, i64), f64)>),
    /// The ranges of the variables and of the totals.
    Cell(Vec<Interval>, Vec<Interval>),
    /// One of the others, encoded.
    Sealed(Vec<u8>),
}

#[derive(Deserialize)]
struct Polytope {
    /// By column, of which the variables are the first.
    bounds: Vec<(u32, Interval)>,
    rows: Vec<Constraint>,
    spatial_depth: u32,
    made_by: Option<(u32, f64, f64)>,
    suspects: Vec<u32>,
}

#[derive(Deserialize)]
struct Constraint {
    id: u64,
    origin: u32,
    terms: Vec<(u32, f64)>,
    sides: Interval,
}

#[derive(Deserialize)]
enum Cut {
    Response(u32, Vec<f64>),
    Aggregated(Vec<f64>),
    NoGood(Vec<f64>),
    Listed(Vec<i64>),
}

/// Reads what follows the subject. Each node is widened to its box and the cuts are dropped, which loses no profile.
pub(super) fn read(bytes: &[u8], problem: &Problem) -> Result<Unverified, String> {
    let (_curved_moves, stored): (bool, Contents<Node, Cut, Vec<f64>>) = codec::decode(bytes)?;
    let Contents { goal, nodes, equilibria, witness, certified, .. } = stored.unexamined();
    if certified.is_none() && could_mislead(problem) {
        tracing::warn!("rounding may have misled the search that this checkpoint holds, so its tree is searched anew");
        return Ok(Unverified { equilibria, witness, ..Unverified::fresh() });
    }
    let mut items = None;
    let widen = |node: Node| {
        let region = if let Region::Sealed(bytes) = &node.region { codec::decode(bytes)? } else { node.region };
        let bounds = box_of(region, &problem.stated, &mut items).filter(|_| node.goal == goal);
        Ok(Widened {
            place: (node.id, node.depth),
            bound: node.bound,
            bounds: bounds.ok_or("a node does not fit the game")?,
        })
    };
    let nodes = frame::adopt(nodes.into_iter().map(widen).collect::<Result<_, String>>()?, goal, problem);
    Ok(Unverified { goal, nodes, cuts: Vec::new(), equilibria, witness, certified, strategy: None })
}

fn box_of(region: Region, game: &Game, items: &mut Option<Vec<Vec<VarId>>>) -> Option<Vec<Interval>> {
    let mut bounds = vec![UNBOUNDED; game.variables().len()];
    match region {
        Region::Root => {}
        Region::Certified(ranges) => {
            bounds.iter_mut().zip(ranges).for_each(|(slot, it)| *slot = (it.0 as f64, it.1 as f64))
        }
        Region::Cell(ranges, _) => bounds.iter_mut().zip(ranges).for_each(|(slot, range)| *slot = range),
        Region::Polytope(polytope) => {
            let variables = polytope.bounds.into_iter().filter(|bound| (bound.0 as usize) < game.variables().len());
            variables.for_each(|(column, range)| bounds[column as usize] = range);
        }
        Region::Items(words, _) if game.players().len() <= 6 => {
            let width = 1 << game.players().len();
            for (index, item) in items.get_or_insert_with(|| items_of(game)).iter().enumerate() {
                let set = words.get(index * width / 64)? >> (index * width % 64);
                for &variable in item {
                    let values = (0..width)
                        .filter(|state| set >> state & 1 == 1)
                        .map(|state| state >> game.owner(variable).index() & 1);
                    bounds[variable.index()] =
                        values.fold((1.0, 0.0), |range: Interval, it| (range.0.min(it as f64), range.1.max(it as f64)));
                }
            }
        }
        Region::Items(..) | Region::Sealed(_) => return None,
    }
    Some(bounds)
}

/// The variables that products and rows tie together, but for each player's first knapsack row, in the order of old.
fn items_of(game: &Game) -> Vec<Vec<VarId>> {
    let mut has_knapsack = vec![false; game.players().len()];
    let is_tie =
        |row: &&Row| knapsack_owner(game, row).is_none_or(|owner| std::mem::replace(&mut has_knapsack[owner], true));
    let in_rows =
        game.rows().iter().filter(is_tie).flat_map(|row| row.form.variables().zip(row.form.variables().skip(1)));
    let products = game.players().iter().flat_map(|player| &player.cost.products).map(|&(a, b, _)| (a, b));
    let mut item_of: Vec<usize> = (0..game.variables().len()).collect();
    let mut items: Vec<Vec<VarId>> = game.variable_ids().map(|variable| vec![variable]).collect();
    for (a, b) in products.chain(in_rows) {
        let (kept, merged) = (item_of[a.index()], item_of[b.index()]);
        let moved = std::mem::take(&mut items[merged]);
        moved.iter().for_each(|variable| item_of[variable.index()] = kept);
        items[kept].extend(moved);
    }
    items.retain(|item| !item.is_empty());
    items
}

fn knapsack_owner(game: &Game, row: &Row) -> Option<usize> {
    let (terms, sign) = (&row.form.linear, if row.upper.is_finite() { 1.0 } else { -1.0 });
    let owner = game.owner(terms.get(1)?.0);
    let fits = row.form.products.is_empty()
        && row.lower.is_finite() != row.upper.is_finite()
        && row.stated_by.is_none_or(|player| player == owner)
        && terms.iter().all(|&(variable, value)| game.owner(variable) == owner && sign * value > 0.0);
    fits.then_some(owner.index())
}

/// The hash of version 1, which took in the floats that were derived from the game.
pub(super) fn fingerprint(game: &Game) -> u64 {
    let variables: Vec<_> =
        game.variables().iter().map(|it| (&it.name, it.owner, it.integer, &it.lower, &it.upper, it.derived)).collect();
    let players: Vec<_> = (game.players().iter())
        .map(|it| {
            let costs = (&it.cost, &it.own_cost, &it.cost_step, it.regret_tolerance);
            (&it.name, &it.variables, it.sense, &it.objective, costs, &it.rows)
        })
        .collect();
    let rows: Vec<_> = (game.rows().iter())
        .map(|it| {
            let tolerance = tolerance::for_coefficients(it.form.largest_coefficient());
            (&it.body, it.relation, &it.rhs, it.stated_by, &it.form, it.lower, it.upper, it.whole, tolerance)
        })
        .collect();
    // Version 1 knows no score and no filter.
    frame::hash(&(variables, players, rows)) ^ u64::from(*game.selection() != Default::default())
}

/// The search that wrote version 1 tested rows over integers and ranked welfare in plain floats. Where their error
/// is above the tolerance, it may have closed nodes that it should not have.
fn could_mislead(problem: &Problem) -> bool {
    let (game, settings) = (&problem.stated, &problem.settings);
    let error = |sum: &Quadratic| f64::EPSILON * (sum.constant.abs() + sum.magnitude(|id| game.variable(id).reach()));
    let is_ranked = matches!(settings.question, Question::Best | Question::Worst | Question::ClosestRelative);
    let welfare_error: f64 = game.players().iter().map(|player| error(&player.cost)).sum();
    let resolution = || problem.welfare_step(0.0).map_or(tolerance::GAP, |step| step / 8.0);
    game.rows().iter().any(|row| !row.whole && error(&row.form) > row.tolerance)
        || (is_ranked && welfare_error > resolution())
}
