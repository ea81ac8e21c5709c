//! Lists what an integer variable and its partners can be together.
//!
//! A *cluster* is a variable, the others in its products and, unless products join those in a cycle, the variables
//! in its short rows. Their values are tried one
//! after another, and those that the rows and the small deviations refute are left out. So the list has the values of
//! every wanted profile.

use rustc_hash::FxHashSet;

use crate::engine::propagators::disjunctions::Disjunctions;
use crate::engine::{Literal, Trail};
use crate::equilibrium::core::Space;
use crate::game::interval::Interval;
use crate::game::{Halt, Trouble, VarId};

/// A row of up to so many variables is short.
const SHORT_ROW: usize = 4;

/// The most assignments of one cluster that are tried, and the most work on all.
const MOST_ASSIGNMENTS: f64 = 5_000.0;
const MOST_WORK: u64 = 10_000_000;
/// Propagation ends once the clusters that it narrows little have taken this much more work than the others.
const FREE_WORK: u64 = 200_000;

/// A cluster in which a larger share of the assignments is left says little, unless it has a cycle.
const MOST_SURVIVING: f64 = 0.6;

pub(crate) struct Cluster {
    /// In ascending order.
    pub(crate) variables: Vec<VarId>,
    /// The values of one assignment after another.
    pub(crate) values: Vec<f64>,
}

/// Those of three variables or more that are small enough. The trail must have no decision.
pub(crate) fn list(
    space: &Space,
    known: &mut Disjunctions,
    trail: &mut Trail,
    halt: &Halt,
) -> Result<Vec<Cluster>, Trouble> {
    let mut scopes: Vec<(f64, Vec<VarId>)> =
        space.game.variable_ids().filter_map(|it| scope(space, trail, it)).collect();
    scopes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut seen, mut found, limit) = (FxHashSet::default(), Vec::new(), trail.work + MOST_WORK);
    let mut credit = FREE_WORK;
    for (count, variables) in scopes.into_iter().filter(|scope| seen.insert(scope.1.clone())) {
        halt.check()?;
        trail.check_work()?;
        let (before, stop) = (trail.work, limit.min(trail.work + credit));
        let mut cluster = Cluster { variables, values: Vec::new() };
        extend(&mut cluster, Some(known), trail, stop);
        let is_whole = trail.work <= stop;
        let is_narrow = is_whole && (cluster.values.len() / cluster.variables.len()) as f64 <= MOST_SURVIVING * count;
        credit = if is_narrow { credit + (trail.work - before) } else { credit.saturating_sub(trail.work - before) };
        if is_narrow || has_cycle(space, &cluster.variables) {
            if !is_whole {
                cluster.values.clear();
                extend(&mut cluster, None, trail, u64::MAX);
            }
            found.push(cluster);
        }
        if trail.work > limit {
            break;
        }
    }
    Ok(found)
}

/// The number of joint values of three or more integer variables, if they are few enough to list.
pub(crate) fn assignments(space: &Space, bounds: &[Interval], variables: &[VarId]) -> Option<f64> {
    let count: f64 = variables.iter().map(|it| bounds[it.index()]).map(|it| it.1 - it.0 + 1.0).product();
    let is_plain = variables.iter().all(|it| it.index() < space.variables && space.integer[it.index()]);
    (is_plain && variables.len() > 2 && count <= MOST_ASSIGNMENTS).then_some(count)
}

/// Whether products join the variables in a cycle. Only then can the hull of a whole box be tighter than the envelopes.
fn has_cycle(space: &Space, variables: &[VarId]) -> bool {
    let pairs = variables.iter().flat_map(|&a| space.incidence.partners(a).map(move |(b, _)| (a.min(b), a.max(b))));
    let inside = pairs.filter(|&(a, b)| a != b && variables.contains(&a) && variables.contains(&b));
    inside.collect::<FxHashSet<_>>().len() >= variables.len()
}

/// The open variables of a cluster, with the number of their assignments.
fn scope(space: &Space, trail: &Trail, centre: VarId) -> Option<(f64, Vec<VarId>)> {
    let partners = space.incidence.partners(centre).map(|partner| partner.0).filter(|it| trail.is_open(it.index()));
    let mut variables: Vec<VarId> = partners.collect();
    if variables.is_empty() || !trail.is_open(centre.index()) {
        return None;
    }
    variables.push(centre);
    let rows = space.incidence.rows(centre).iter().map(|&row| &space.game.row(row).form);
    let mates = rows.filter(|form| form.variables().count() <= SHORT_ROW).flat_map(|form| form.variables());
    let mates = mates.filter(|it| trail.is_open(it.index()) && space.integer[it.index()]);
    let with_mates = variables.iter().copied().chain(mates).collect();
    let counted = |mut variables: Vec<VarId>| {
        variables.sort_unstable();
        variables.dedup();
        Some((assignments(space, trail.bounds(), &variables)?, variables))
    };
    counted(variables).filter(|scope| has_cycle(space, &scope.1)).or_else(|| counted(with_mates))
}

/// Adds the assignments within the trail's bounds, less those that `known` refutes. The list is not whole if the trail's
/// work passes `stop`.
fn extend(cluster: &mut Cluster, mut known: Option<&mut Disjunctions>, trail: &mut Trail, stop: u64) {
    let columns = || cluster.variables.iter().map(|variable| variable.index());
    trail.work += 1;
    let Some(column) = columns().find(|&column| trail.is_open(column)) else {
        let values: Vec<f64> = columns().map(|column| trail.bounds()[column].0).collect();
        return cluster.values.extend(values);
    };
    let (level, (lower, upper)) = (trail.level(), trail.bounds()[column]);
    let below = Literal::at_most(column, lower.midpoint(upper).floor());
    for half in [below, below.negated()] {
        trail.push_level();
        if trail.work <= stop
            && trail.set(half, 0).is_ok()
            && known.as_mut().is_none_or(|known| known.narrow(trail).is_ok())
        {
            extend(cluster, known.as_deref_mut(), trail, stop);
        }
        known.iter_mut().for_each(|known| known.undo(trail, level));
        trail.undo(level);
    }
}
