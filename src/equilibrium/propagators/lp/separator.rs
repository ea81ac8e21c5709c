//! Turns best responses into the cuts that suit them.

use std::sync::Arc;
use std::time::Instant;

use super::cuts::response;
use super::relaxation::Relaxation;
use super::responses::Response;
use crate::engine::relaxation::cuts::intersection;
use crate::engine::{Constraint, Role, Trail};
use crate::equilibrium::core::{Context, GlobalCut};
use crate::game::{PaperCuts, Trouble};

pub(crate) struct Separator {
    pub(crate) kind: PaperCuts,
    /// Whether a cut is made only if it pushes the player's cost down, and not only its bound.
    pub(crate) is_choosy: bool,
    /// The intersection cuts that the node may still get.
    pub(crate) intersections_left: usize,
}

impl Separator {
    /// Adds the cuts that the best responses give. Returns whether any cuts the point off.
    /// `refused` is the rounded point, if the verifier has refused it; then there is a response for every player who gains.
    pub(crate) fn separate(
        &mut self,
        (relaxation, trail): (&mut Relaxation, &mut Trail),
        point: &[f64],
        refused: Option<&[f64]>,
        responses: &[Response],
        context: &mut Context<'_>,
    ) -> Result<bool, Trouble> {
        let (started, space) = (Instant::now(), relaxation.formulation.space.clone());
        let separated = match self.kind {
            PaperCuts::NoGood => refused
                .is_some_and(|it| publish(relaxation, GlobalCut::NoGood { profile: it.to_vec() }, point, context)),
            PaperCuts::Aggregated => {
                let mut profile = vec![0.0; space.variables];
                responses.iter().for_each(|(player, strategy)| space.game.play(*player, strategy, &mut profile));
                let playable = responses.iter().filter(|(player, strategy)| space.is_playable(*player, strategy));
                playable.count() == space.game.players().len()
                    && publish(relaxation, GlobalCut::Aggregated { profile }, point, context)
            }
            _ => {
                let is_choosy =
                    self.is_choosy && !response::beat_relaxed_sum(&relaxation.formulation, responses, point);
                responses.iter().try_fold(false, |separated, response| {
                    let cuts_off = self.separate_one((relaxation, trail), point, (response, is_choosy), context)?;
                    Ok::<_, Trouble>(separated | cuts_off)
                })?
            }
        };
        if separated {
            relaxation.refresh(trail);
        }
        context.explored.counters.cut_seconds += started.elapsed().as_secs_f64();
        Ok(separated)
    }

    fn separate_one(
        &mut self,
        (relaxation, trail): (&mut Relaxation, &mut Trail),
        point: &[f64],
        (&(player, ref strategy), is_choosy): (&Response, bool),
        context: &mut Context<'_>,
    ) -> Result<bool, Trouble> {
        let formulation = relaxation.formulation.clone();
        let Some(excess) = response::excess(&formulation, player, strategy) else { return Ok(false) };
        let cut = response::cut(&formulation, (player, strategy), excess.clone());
        if !cut.cuts_off(point) || (is_choosy && !response::beats_relaxed_cost(&formulation, player, &excess, point)) {
            return Ok(false);
        }
        let mut rooms = response::rooms(&formulation.space, player, strategy);
        let is_global = rooms.is_empty();
        rooms.retain(|room| room.may_block(&relaxation.lp.bounds));
        if rooms.is_empty() && self.kind != PaperCuts::Intersection {
            if is_global {
                return Ok(publish(
                    relaxation,
                    GlobalCut::Response { player, strategy: strategy.clone() },
                    point,
                    context,
                ));
            }
            let is_new = add_local(trail, cut);
            context.explored.counters.best_response_cuts += u64::from(is_new);
            return Ok(is_new);
        }
        // Where the deviation is not blocked and costs less than the player's best-response bound, there is no equilibrium.
        let faces: Vec<_> = rooms.into_iter().map(|room| room.form).chain([excess]).collect();
        if self.intersections_left == 0 || faces.iter().any(|face| face.value(point) <= 0.0) {
            return Ok(false);
        }
        let (rays, lp) = (relaxation.lp.corner_cone()?, &relaxation.lp);
        let cut = intersection::cut(&faces, &rays, &lp.rows(), &lp.bounds, point);
        let is_new = cut.is_some_and(|cut| add_local(trail, cut));
        self.intersections_left -= usize::from(is_new);
        context.explored.counters.intersection_cuts += u64::from(is_new);
        Ok(is_new)
    }
}

/// Returns whether the cut is new.
fn add_local(trail: &mut Trail, cut: Constraint) -> bool {
    let is_new = !trail.has(&cut);
    if is_new {
        trail.add_row(Arc::new(cut), Role::Cut);
    }
    is_new
}

/// Keeps and shares a global cut, if it is new and cuts the point off.
fn publish(relaxation: &mut Relaxation, cut: GlobalCut, point: &[f64], context: &mut Context<'_>) -> bool {
    let row = response::row_of(&relaxation.formulation, &cut).filter(|row| row.cuts_off(point));
    if !row.is_some_and(|row| relaxation.lp.add_violated_cut(row)) {
        return false;
    }
    let counters = &mut context.explored.counters;
    match cut {
        GlobalCut::Aggregated { .. } => counters.aggregated_cuts += 1,
        GlobalCut::NoGood { .. } => counters.no_good_cuts += 1,
        _ => counters.best_response_cuts += 1,
    }
    relaxation.own_cuts.insert(cut.id());
    context.share(cut);
    true
}
