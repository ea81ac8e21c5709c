//! Questions about the shape of a node's relaxation, each answered by LPs with other costs.

use super::relaxation::Relaxation;
use crate::engine::relaxation::Point;
use crate::engine::{Disjunct, Trail};
use crate::equilibrium::core::Context;
use crate::game::tolerance::oracle::SOLVE_NOISE;
use crate::game::{Trouble, VarId};
use crate::response::refine;

impl Relaxation {
    /// Calls `inspect` with the points that are extreme in each continuous variable, as far as they differ there from
    /// the profile by more than `radius` times the variable's scale. Returns its first finding.
    pub(crate) fn find_far<Finding>(
        &mut self,
        trail: &Trail,
        profile: &[f64],
        radius: f64,
        context: &mut Context<'_>,
        mut inspect: impl FnMut(Point, &mut Context<'_>) -> Result<Option<Finding>, Trouble>,
    ) -> Result<Option<Finding>, Trouble> {
        let game = self.formulation.space.game.clone();
        // Each direction is a variable's weight such that a weighted change of −1 is as far as the radius.
        let (mut from_bounds, mut directions) = (Vec::new(), Vec::new());
        for id in game.variable_ids().filter(|&id| !game.variable(id).integer) {
            let (value, (lower, upper)) = (profile[id.index()], trail.bounds()[id.index()]);
            let allowed = radius * refine::scale(&game, id, value);
            for (ahead, behind, way) in [(value - lower, upper - value, 1.0), (upper - value, value - lower, -1.0)] {
                if ahead > allowed && behind <= 0.0 {
                    from_bounds.push((id, way / allowed));
                } else if ahead > allowed {
                    directions.push(vec![(id, way / allowed)]);
                }
            }
        }
        // Variables on their bounds can move only one way each, so their changes add up and one LP often does for all.
        if from_bounds.len() < 2 || self.beyond(trail, profile, &from_bounds, context)?.is_some() {
            directions.extend(from_bounds.into_iter().map(|weight| vec![weight]));
        }
        for direction in directions {
            let Some(point) = self.beyond(trail, profile, &direction, context)? else { continue };
            if let Some(finding) = inspect(point, context)? {
                return Ok(Some(finding));
            }
        }
        Ok(None)
    }

    /// The point of least weighted change from the profile, unless that change is proved to be at least −1.
    fn beyond(
        &mut self,
        trail: &Trail,
        profile: &[f64],
        weights: &[(VarId, f64)],
        context: &mut Context<'_>,
    ) -> Result<Option<Point>, Trouble> {
        let mut costs = vec![0.0; self.formulation.bounds.len()];
        weights.iter().for_each(|&(id, weight)| costs[id.index()] = weight);
        let here: f64 = weights.iter().map(|&(id, weight)| weight * profile[id.index()]).sum();
        Ok(self.least(trail, &costs, context)?.filter(|point| point.bound < here - 1.0))
    }

    /// Whether some point of the node may be inside a strict side by more than the noise that blocks no deviation.
    pub(crate) fn may_enter(
        &mut self,
        trail: &Trail,
        side: &Disjunct,
        context: &mut Context<'_>,
    ) -> Result<bool, Trouble> {
        let Some(edge) = side.edge else { return Ok(true) };
        let mut costs = vec![0.0; self.formulation.bounds.len()];
        side.row.terms.iter().for_each(|&(column, value)| costs[column as usize] = value);
        let Some(deepest) = self.least(trail, &costs, context)? else { return Ok(false) };
        let size = |&(column, value): &(u32, f64)| value.abs() * deepest.values[column as usize].abs().max(1.0);
        Ok(deepest.bound < edge - SOLVE_NOISE * side.row.terms.iter().map(size).sum::<f64>())
    }
}
