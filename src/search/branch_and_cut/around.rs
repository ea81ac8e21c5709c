//! What to branch on when no cut separates the point.

use super::BranchAndCut;
use super::branching::{self, Split};
use super::descent::Descent;
use super::disjunction::Disjunction;
use super::polytope::Subproblem;
use super::replies::Reply;
use crate::game::tolerance::search::MARGINS;
use crate::game::{PlayerId, Trouble, VarId};
use crate::search::context::Context;

/// With the integers fixed, splits on a deviation and on a product take turns. One split in this many is not on a
/// deviation even if no product is wrong, so that a path cannot creep along in small steps.
const HALVING_EVERY: u32 = 4;

impl BranchAndCut {
    /// The best move that the point does not respect: a known one, or else a steepest descent. With `slopes_only`,
    /// moves in integer variables are left out.
    pub(super) fn broken_move(
        &mut self,
        node: &Subproblem,
        point: &[f64],
        slopes_only: bool,
    ) -> Result<Option<Disjunction>, Trouble> {
        let known = self.moves.broken(node, point).filter(|known| known.is_slope || !slopes_only);
        if let Some(best) = most_decisive(known.map(|known| &known.disjunction), node, point) {
            return Ok(Some(best.clone()));
        }
        self.steepest_move(node, point, |descent| !descent.is_curved() && (descent.is_slope || !slopes_only))
    }

    /// The best of the steepest moves in the chosen cones.
    fn steepest_move(
        &mut self,
        node: &Subproblem,
        point: &[f64],
        is_chosen: impl Fn(&Descent) -> bool,
    ) -> Result<Option<Disjunction>, Trouble> {
        let mut found = Vec::new();
        for descent in self.descents.iter_mut().filter(|descent| is_chosen(descent)) {
            match descent.find(&self.model, point) {
                Ok(Some(disjunction)) if disjunction.cuts_off(node, point) => {
                    self.moves.learn(&disjunction, descent.is_slope);
                    found.push(disjunction);
                }
                Ok(_) | Err(Trouble::Numerical(_)) => {}
                Err(trouble) => return Err(trouble),
            }
        }
        Ok(most_decisive(found.iter(), node, point).cloned())
    }

    /// Splits around an integral point that is not wanted. `None` if nothing is left to split.
    pub(super) fn around(
        &mut self,
        node: &Subproblem,
        point: &[f64],
        profile: &[f64],
        replies: &[Reply],
        context: &mut Context<'_>,
    ) -> Result<Option<Split>, Trouble> {
        // A deviation in continuous variables may cut off next to nothing, so the integers are fixed before it is used.
        let is_whole = |reply: &Reply| {
            self.model.game.player(reply.0).variables.iter().all(|variable| self.model.integer[variable.index()])
        };
        let by_moves = !self.model.is_paper
            && context.problem.settings.move_branching
            && (!self.model.has_all_ceilings() || replies.iter().all(is_whole));
        let deviations = if by_moves { self.deviations(node, point, profile, replies) } else { Vec::new() };
        if let Some(disjunction) = most_decisive(deviations.iter(), node, point) {
            return Ok(Some(self.split_on(node, disjunction, point)));
        }
        if node.spatial_depth.is_multiple_of(2)
            && node.identity(&self.model).is_some()
            && let Some(disjunction) = self.steepest_move(node, point, Descent::is_curved)?
        {
            return Ok(Some(self.split_on(node, &disjunction, point)));
        }
        let (model, game) = (&self.model, self.model.game.clone());
        let defers = model.defers_products();
        let costs = replies
            .iter()
            .filter(|reply| !defers || node.suspects.contains(&reply.0))
            .map(|reply| model.cost(&game, reply.0));
        let rows = game.rows().iter().filter(|row| !row.holds(profile)).map(|row| &row.form);
        let culprit = branching::wrong_factor(
            model,
            node,
            point,
            costs.chain(rows).chain(self.score.iter().filter(|_| replies.is_empty())),
        );
        let own = replies.iter().flat_map(|reply| game.player(reply.0).variables.iter().copied());
        let column = culprit
            .filter(|&column| model.integer[column])
            .or_else(|| branching::widest(model, node, own, true).filter(|_| culprit.is_none() || model.is_paper))
            .or_else(|| branching::widest(model, node, game.variable_ids(), true))
            .or(culprit.filter(|_| model.is_paper || !node.spatial_depth.is_multiple_of(2)));
        if let Some(column) = column {
            return Ok(Some(branching::at_value(model, node, column, point[column])));
        }
        if !model.is_paper
            && node.spatial_depth % HALVING_EVERY != HALVING_EVERY - 1
            && let Some(disjunction) = self.deviation_with_room(node, point, profile, replies, context)?
        {
            return Ok(Some(self.split_on(node, &disjunction, point)));
        }
        if let Some(column) = culprit {
            return Ok(Some(branching::at_value(&self.model, node, column, point[column])));
        }
        let column = branching::widest(&self.model, node, game.variable_ids(), false);
        Ok(column.map(|column| branching::in_the_middle(&self.model, node, column)))
    }

    fn split_on(&self, node: &Subproblem, disjunction: &Disjunction, point: &[f64]) -> Split {
        let mut children = branching::by_disjunction(&self.model, node, disjunction, point);
        if node.identity(&self.model).is_some() {
            children.iter_mut().for_each(|child| child.spatial_depth += 1);
        }
        children
    }

    /// The disjunctions that cut the point off, of switching to a reply or of moving by its difference.
    fn deviations(&mut self, node: &Subproblem, point: &[f64], profile: &[f64], replies: &[Reply]) -> Vec<Disjunction> {
        let mut found = Vec::new();
        for (player, strategy) in replies {
            found.extend(
                Disjunction::of_strategy(&self.model, *player, strategy).filter(|found| found.cuts_off(node, point)),
            );
            let direction = self.difference(*player, strategy, profile);
            if let Some(step) =
                Disjunction::of_step(&self.model, *player, &direction).filter(|step| step.cuts_off(node, point))
            {
                if direction.iter().all(|entry| self.model.integer[entry.0.index()]) {
                    self.moves.learn(&step, false);
                }
                found.push(step);
            }
        }
        found
    }

    fn difference(&self, player: PlayerId, strategy: &[f64], profile: &[f64]) -> Vec<(VarId, f64)> {
        let own = self.model.game.player(player).variables.iter().zip(strategy);
        own.map(|(&variable, value)| (variable, value - profile[variable.index()]))
            .filter(|entry| entry.1 != 0.0)
            .collect()
    }

    /// A reply that touches a coupling row is "blocked" at the point itself. So look for one that keeps a margin and
    /// still gains, and take the deepest.
    fn deviation_with_room(
        &mut self,
        node: &Subproblem,
        point: &[f64],
        profile: &[f64],
        replies: &[Reply],
        context: &mut Context<'_>,
    ) -> Result<Option<Disjunction>, Trouble> {
        let mut found = self.deviations(node, point, profile, replies);
        for share in MARGINS {
            let mut roomy = Vec::new();
            for &(player, _) in replies {
                let own =
                    self.model.game.player(player).variables.iter().map(|variable| self.model.bounds[variable.index()]);
                let margin = share * own.map(|(lower, upper)| upper - lower).fold(0.0, f64::max);
                roomy.extend(
                    context
                        .responder
                        .best_with_margin(player, profile, margin)?
                        .map(|response| (player, response.strategy)),
                );
            }
            let before = found.len();
            found.extend(self.deviations(node, point, profile, &roomy));
            if found.len() > before {
                break;
            }
        }

        Ok(found.into_iter().max_by(|a, b| reach(a, node, point).1.total_cmp(&reach(b, node, point).1)))
    }
}

/// The number of possible sides, and how far the point is from the nearest.
fn reach(disjunction: &Disjunction, node: &Subproblem, point: &[f64]) -> (usize, f64) {
    let distances = disjunction.possible_sides(&node.bounds).map(|side| side.row.violation(point));
    distances.fold((0, f64::INFINITY), |(count, nearest), distance| (count + 1, nearest.min(distance)))
}

/// The disjunction with the fewest possible sides, and of those the one whose nearest side is farthest.
fn most_decisive<'a>(
    disjunctions: impl Iterator<Item = &'a Disjunction>,
    node: &Subproblem,
    point: &[f64],
) -> Option<&'a Disjunction> {
    let ranked = disjunctions.map(|disjunction| (reach(disjunction, node, point), disjunction));
    ranked.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1))).map(|best| best.1)
}
