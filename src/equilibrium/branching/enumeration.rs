//! Lists every equilibrium that has the same integer values as one that was just found, or shows them to be a continuum.
//!
//! Many points near an equilibrium pass the verifier, so a point is listed only once Newton's method has made it exact.
//! A node is done when its relaxation holds nothing but that point. Otherwise a far point of the relaxation shows the
//! way: if equilibria line up in its direction they are a continuum, and if not the node is split.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::splits;
use crate::engine::relaxation::Point;
use crate::engine::{Child, Column, Constraint, Form, Outcome, Place, Step, Trail};
use crate::equilibrium::core::{Context, Identity, Offer, Space, rounding};
use crate::equilibrium::propagators::lp::Relaxation;
use crate::game::tolerance::SAME_EQUILIBRIUM;
use crate::game::tolerance::newton::{CONVERGED, NEIGHBOURHOOD};
use crate::game::{Game, Trouble, VarId};
use crate::response::monotone::{Change, Monotone};
use crate::response::{Deviation, Extent, refine};

/// A continuum is shown by equilibria at these shares of a short way from one. They are in no round ratio, so that no
/// evenly spaced isolated equilibria are met.
const WITNESSES: [f64; 3] = [0.97, 0.61, 0.37];

/// Witnesses on a shorter way prove nothing: where two reaction curves meet flatly, floats cannot tell them apart on it.
const SHORTEST_WAY: f64 = 0.2 * NEIGHBOURHOOD;

/// Two witnesses are apart by at least this share of that way, and none is farther off than its reciprocal.
const SPACING: f64 = 0.02;

/// Nodes with the same integer values are given up once Newton's method has failed this often in them.
const MOST_FAILURES: u32 = 100;

/// An exact point is moved onto at most this many ties.
const MOST_TIES: usize = 16;
/// A monotone part confines the equilibria to within this share of the variables' scales.
const CONFINEMENT: f64 = 10.0 * CONVERGED;

const UNDECIDED: Outcome = Outcome::Stuck("it is undecided whether an equilibrium has others next to it");

#[derive(Default)]
pub(crate) struct Enumeration {
    failures: FxHashMap<Identity, u32>,
    /// The exact point that was examined last.
    previous: Option<Vec<f64>>,
}

pub(crate) enum Examined {
    Ends(Outcome),
    /// The relaxation also has this point, which the caller must cut off or split from the first.
    Elsewhere(Point),
}

/// What lies next to an equilibrium in one direction.
enum Neighbours {
    None,
    /// Points that pass for equilibria, but may do so only by a tolerance.
    Doubtful,
    Continuum,
}

impl Neighbours {
    /// What becomes of the node, unless it must be searched on.
    fn ending(self, relaxation: &mut Relaxation, identity: Identity, context: &mut Context<'_>) -> Option<Outcome> {
        match self {
            Neighbours::None => None,
            Neighbours::Doubtful => Some(UNDECIDED),
            Neighbours::Continuum => {
                relaxation.close_listing(identity, context);
                Some(Outcome::Closed)
            }
        }
    }
}

impl Enumeration {
    /// Works on a node whose relaxation has this profile, which the verifier has accepted.
    pub(crate) fn examine(
        &mut self,
        relaxation: &mut Relaxation,
        trail: &Trail,
        place: Place,
        profile: &[f64],
        context: &mut Context<'_>,
    ) -> Result<Examined, Trouble> {
        let space = relaxation.formulation.space.clone();
        let (game, identity) = (&*space.game, context.problem.identity(profile));
        let exact = exact_point(&space, profile, context)?;
        if let Some(exact) = exact.as_ref().filter(|_| !space.slack.is_approximate) {
            // A point on the edge of a tolerance can pass where its exact twin does not.
            let is_taken = matches!(offer(exact, Extent::Point, context)?, Offer::Taken);
            if !is_taken
                && refine::distance(game, exact, profile) <= SAME_EQUILIBRIUM
                && !matches!(offer(profile, Extent::Point, context)?, Offer::Taken)
            {
                return Ok(Examined::Ends(UNDECIDED));
            }
            if context.problem.monotone(context.halt)?.unique.len()
                == game.variable_ids().filter(|&id| is_open(game, id)).count()
            {
                relaxation.close_listing(identity, context);
                return Ok(Examined::Ends(splits::apart_from(&space, trail.bounds(), profile)));
            }
        }
        if Identity::of_box(game, trail.bounds()).is_none() {
            return Ok(Examined::Ends(splits::at_and_apart_from(
                &space,
                trail.bounds(),
                profile,
                Child::of(Vec::new()),
            )));
        }
        if let Some(exact) = exact.as_ref().filter(|_| !space.slack.is_approximate) {
            let found = self.towards_previous(&space, exact, context)?;
            if let Some(outcome) = found.ending(relaxation, identity.clone(), context) {
                return Ok(Examined::Ends(outcome));
            }
        }
        let is_elsewhere = |point: Point, context: &mut Context<'_>| {
            let far = &point.values[..space.variables];
            Ok((!leads_back(&space, far, exact.as_deref(), context)?).then_some(point))
        };
        let Some(far) = relaxation.find_far(trail, profile, SAME_EQUILIBRIUM, context, is_elsewhere)? else {
            // A small box that was cut out of a larger one says nothing about a point that is not near an exact one.
            let is_near = exact.as_ref().map_or(Ok(false), |exact| stands_for(profile, exact, context))?;
            if !is_near && place.spatial_depth > 0 {
                return Ok(Examined::Ends(UNDECIDED));
            }
            let is_listed = (is_near && !space.slack.is_approximate)
                || matches!(offer(profile, Extent::Point, context)?, Offer::Taken);
            return Ok(Examined::Ends(if is_listed { Outcome::Closed } else { UNDECIDED }));
        };
        let Some(exact) = exact else {
            let failures = self.failures.entry(identity).or_default();
            *failures += 1;
            return Ok(if *failures > MOST_FAILURES { Examined::Ends(UNDECIDED) } else { Examined::Elsewhere(far) });
        };
        if !space.slack.is_approximate {
            let rows = confinement(&space, &*context.problem.monotone(context.halt)?, &exact);
            if rows.iter().any(|row| row.cuts_off(&far.values)) && place.spatial_depth < splits::DEEPEST_SPATIAL {
                let steps: Vec<Step> = rows.into_iter().map(|row| space.step_of(Arc::new(row))).collect();
                return Ok(Examined::Ends(Outcome::Split(vec![Child { is_spatial: true, ..Child::of(steps) }])));
            }
        }
        let found = neighbours(&space, &exact, &far.values[..space.variables], context)?;
        Ok(found.ending(relaxation, identity, context).map_or(Examined::Elsewhere(far), Examined::Ends))
    }

    /// Looks along the line to the last equilibrium that was examined. It shows the way along a continuum where far
    /// points lie straight off it, or where only the smallest nodes reach it.
    fn towards_previous(
        &mut self,
        space: &Space,
        exact: &[f64],
        context: &mut Context<'_>,
    ) -> Result<Neighbours, Trouble> {
        let is_apart = |other: &Vec<f64>| refine::distance(&space.game, exact, other) > SAME_EQUILIBRIUM;
        if !self.previous.as_ref().is_none_or(is_apart) {
            return Ok(Neighbours::None);
        }
        match self.previous.replace(exact.to_vec()) {
            Some(previous) if context.problem.identity(&previous) == context.problem.identity(exact) => {
                neighbours(space, exact, &previous, context)
            }
            _ => Ok(Neighbours::None),
        }
    }
}

fn is_open(game: &Game, id: VarId) -> bool {
    !game.scales().is_discrete(id)
}

/// Offers the profile without the noise in its last digits, and as it stands if that is not taken.
fn offer(profile: &[f64], extent: Extent, context: &mut Context<'_>) -> Result<Offer, Trouble> {
    let tidied = rounding::tidy(&context.problem.centred, profile, CONVERGED);
    match tidied.map(|tidied| context.offer_as(&tidied, extent)).transpose()? {
        Some(Offer::Taken) => Ok(Offer::Taken),
        _ => context.offer_as(profile, extent),
    }
}

/// A player's best response with other integer values that gains, if only within the tolerance, with its gain. A point
/// that has one is no exact equilibrium.
fn integer_deviation(profile: &[f64], context: &mut Context<'_>) -> Result<Option<Deviation>, Trouble> {
    let game = &context.problem.centred;
    let values = game.extended(profile);
    for (id, player) in game.player_ids().zip(game.players()) {
        if !player.variables.iter().any(|&it| game.variable(it).integer) {
            continue;
        }
        let Some(best) = context.responder.best(id, profile)? else { continue };
        let size = player.own_cost.magnitude(|it| refine::scale(game, it, values[it.index()]));
        let regret = player.own_cost.value(&values) - best.own_cost;
        if best.moves_integer(game, id, profile) && regret > CONVERGED * size {
            return Ok(Some(Deviation { player: id, strategy: best.strategy, regret }));
        }
    }
    Ok(None)
}

/// The point next to this one that meets the optimality conditions, and the exact ties with other integer values that
/// it is near. A question that allows regret has no such conditions, and takes the point as it is.
fn exact_point(space: &Space, point: &[f64], context: &mut Context<'_>) -> Result<Option<Vec<f64>>, Trouble> {
    if space.slack.is_approximate {
        return Ok(Some(point.to_vec()));
    }
    // The tree widens the filters. An equilibrium that passes them only within their tolerance still counts.
    let game = &*context.problem.centred;
    let mut rows = game.selection().filters.clone();
    let Some(mut exact) = refine::stationary_point_within(game, &rows, point, context.responder.solver())? else {
        return if rows.is_empty() {
            Ok(None)
        } else {
            refine::stationary_point(game, point, context.responder.solver())
        };
    };
    for _ in 0..MOST_TIES {
        let tie = integer_deviation(&exact, context)?.filter(|it| it.regret <= game.player(it.player).regret_tolerance);
        let Some(row) = tie.and_then(|tie| game.no_gain_by(tie.player, &tie.strategy)) else { break };
        rows.push(row);
        let Some(tied) = refine::stationary_point_within(game, &rows, &exact, context.responder.solver())? else {
            break;
        };
        exact = tied;
    }
    Ok(Some(exact))
}

/// Whether the profile passes only as a neighbour of the exact equilibrium: it is near, or the way there passes too.
fn stands_for(profile: &[f64], exact: &[f64], context: &mut Context<'_>) -> Result<bool, Trouble> {
    let halfway: Vec<f64> = profile.iter().zip(exact).map(|(from, to)| from.midpoint(*to)).collect();
    Ok(refine::distance(&context.problem.centred, exact, profile) <= NEIGHBOURHOOD
        || matches!(context.offer(&halfway)?, Offer::Taken))
}

/// Whether the point is one of the neighbours that stand for the exact equilibrium. Bounds from best responses cannot
/// rule those out, since they are within the tolerance.
fn leads_back(space: &Space, point: &[f64], exact: Option<&[f64]>, context: &mut Context<'_>) -> Result<bool, Trouble> {
    let distance = |point: &[f64]| exact.map_or(f64::INFINITY, |exact| refine::distance(&space.game, exact, point));
    Ok(distance(point) <= NEIGHBOURHOOD
        && exact_point(space, point, context)?.is_some_and(|reached| distance(&reached) <= SAME_EQUILIBRIUM))
}

/// Looks for equilibria that line up next to one, on the line to another point. Of a continuum one is listed.
fn neighbours(space: &Space, start: &[f64], far: &[f64], context: &mut Context<'_>) -> Result<Neighbours, Trouble> {
    let way = refine::distance(&space.game, start, far).min(NEIGHBOURHOOD);
    let Some(mut found) = witnesses(space, start, far, way, context)? else { return Ok(Neighbours::None) };
    if way < SHORTEST_WAY && !space.slack.is_approximate {
        let ahead = witnesses(space, start, far, SHORTEST_WAY, context)?;
        let either = ahead.map_or_else(|| witnesses(space, start, far, -SHORTEST_WAY, context), |it| Ok(Some(it)))?;
        let Some(farther) = either else { return Ok(Neighbours::Doubtful) };
        found = farther;
    }
    for witness in found.iter().filter(|_| !space.slack.is_approximate) {
        if integer_deviation(witness, context)?.is_some() {
            return Ok(Neighbours::Doubtful);
        }
    }
    for witness in &found {
        if matches!(offer(witness, Extent::Continuum, context)?, Offer::Taken) {
            return Ok(Neighbours::Continuum);
        }
    }
    Ok(Neighbours::None)
}

/// The start and distinct exact equilibria along a way of this length towards the far point, or away from it if the
/// length is negative; `None` if one is missing.
fn witnesses(
    space: &Space,
    start: &[f64],
    far: &[f64],
    way: f64,
    context: &mut Context<'_>,
) -> Result<Option<Vec<Vec<f64>>>, Trouble> {
    let distance = |first: &[f64], second: &[f64]| refine::distance(&space.game, first, second);
    let spaced = SPACING * way.abs().max(SAME_EQUILIBRIUM)..way.abs() / SPACING;
    let mut witnesses = vec![start.to_vec()];
    for share in WITNESSES.map(|share| share * way / distance(start, far)) {
        let along = start.iter().zip(far).map(|(from, to)| from + share * (to - from));
        let target: Vec<f64> = along.zip(&space.bounds).map(|(value, range)| value.clamp(range.0, range.1)).collect();
        let is_new = |reached: &Vec<f64>| witnesses.iter().all(|known| spaced.contains(&distance(known, reached)));
        let Some(witness) = exact_point(space, &target, context)?.filter(is_new) else { return Ok(None) };
        witnesses.push(witness);
    }
    for witness in &witnesses[1..] {
        if !matches!(context.offer(witness)?, Offer::Taken) {
            return Ok(None);
        }
    }
    Ok(Some(witnesses))
}

/// The rows that every equilibrium with the exact one's integer values meets, by the game's monotone parts.
pub(super) fn confinement(space: &Space, monotone: &Monotone, exact: &[f64]) -> Vec<Constraint> {
    let alone = monotone.unique.iter().map(|&id| vec![(id, 1.0)]);
    let invariants = alone.chain(monotone.invariants.iter().cloned()).chain(monotone.slopes(&space.game, exact));
    let both_sides = |change: Change| {
        let (mut form, mut room) = (Form::default(), 0.0);
        for (id, weight) in change {
            form.add(id.index() as Column, weight);
            form.add_constant(-weight * exact[id.index()]);
            room += CONFINEMENT * weight.abs() * refine::scale(&space.game, id, exact[id.index()]);
        }
        [1.0, -1.0].map(|sign| form.scaled(sign).at_most(room, &space.bounds))
    };
    invariants.flat_map(both_sides).filter(|row| !row.terms.is_empty()).collect()
}
