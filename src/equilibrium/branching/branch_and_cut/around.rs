//! What to branch on when no cut separates the point.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use crate::engine::{Disjunct, Disjunction, Outcome, Trail};
use crate::equilibrium::branching::splits::{self, STUCK};
use crate::equilibrium::core::{AffineDeviation, AffinePlayer, Approach, Context, Identity, Space};
use crate::equilibrium::propagators::deviations::Deviations;
use crate::equilibrium::propagators::lp::responses::Response;
use crate::equilibrium::propagators::lp::{Descent, Relaxation};
use crate::game::tolerance::search::{AFFINE_MARGINS, MARGINS};
use crate::game::{PlayerId, Trouble, VarId};

/// With the integers fixed, splits on a deviation and on a product take turns. One split in this many is not on a
/// deviation even if no product is wrong, so that a path cannot creep along in small steps.
const HALVING_EVERY: u32 = 4;

/// An integral point that is not wanted, with the responses of the players who gain there.
#[derive(Clone, Copy)]
pub(super) struct Refusal<'a> {
    pub(super) point: &'a [f64],
    pub(super) profile: &'a [f64],
    pub(super) responses: &'a [Response],
}

/// Finds the deviations to branch on.
pub(super) struct Moves {
    space: Rc<Space>,
    known: Rc<RefCell<Deviations>>,
    pub(super) descents: Vec<Descent>,
    /// By player, from when on a node is split on its moves.
    stages: Vec<Stage>,
    /// By player, once it has been asked for.
    affine_players: Vec<OnceCell<Option<AffinePlayer>>>,
}

/// How far a node's point has come. The less cuts can show of a player's discontent, the sooner its moves are branched on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Fractional,
    /// From here on, every player's moves in continuous variables count.
    Integral,
    /// The verifier has refused it, and no cut separates it.
    Refused,
}

impl Moves {
    pub(super) fn new(
        space: Rc<Space>,
        known: Rc<RefCell<Deviations>>,
        descents: Vec<Descent>,
        stages: Vec<Stage>,
    ) -> Moves {
        let affine_players = stages.iter().map(|_| OnceCell::new()).collect();
        Moves { space, known, descents, stages, affine_players }
    }

    /// A split on the best move that the point does not respect: a known one, or else a steepest descent. With no stage, only
    /// moves in continuous variables count.
    pub(super) fn broken(
        &mut self,
        trail: &Trail,
        point: &[f64],
        stage: Option<Stage>,
    ) -> Result<Option<Outcome>, Trouble> {
        let is_wanted = |player: Option<usize>, is_slope: bool| {
            let is_due = stage.zip(player).is_some_and(|(stage, player)| self.stages[player] <= stage);
            is_due || (is_slope && stage != Some(Stage::Fractional))
        };
        if stage == Some(Stage::Fractional) && !self.stages.contains(&Stage::Fractional) {
            return Ok(None);
        }
        let known = self.known.borrow();
        let broken = known.store.broken(trail, point).filter(|it| is_wanted(it.subject, it.is_slope));
        let best = most_decisive(broken, trail, point).cloned();
        drop(known);
        let is_chosen = |it: &Descent| !it.is_curved() && is_wanted(Some(it.player.index()), it.is_slope);
        let best = match best {
            Some(best) => Some(best),
            None => {
                steepest((&self.space, &self.known), self.descents.iter_mut().filter(|it| is_chosen(it)), trail, point)?
            }
        };
        Ok(best.map(|best| splits::by_disjunction(&self.space, trail.bounds(), &best, point, false)))
    }

    pub(super) fn around(
        &mut self,
        (relaxation, trail): (&Relaxation, &Trail),
        refusal: Refusal<'_>,
        spatial_depth: u32,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Trouble> {
        let (Refusal { point, profile, responses }, formulation) = (refusal, &*relaxation.formulation);
        let (space, bounds) = (&*formulation.space, trail.bounds());
        let is_spatial = Identity::of_box(&space.game, bounds).is_some();
        let split_on =
            |disjunction: &Disjunction| splits::by_disjunction(space, bounds, disjunction, point, is_spatial);
        let own = |response: &Response| space.game.player(response.0).variables.iter().copied();
        let may_creep = spatial_depth % HALVING_EVERY != HALVING_EVERY - 1;

        // A deviation in continuous variables may cut off next to nothing, so the integers are fixed before it is used.
        let is_early = |it: &&Response| self.stages[it.0.index()] < Stage::Refused || space.are_integer(own(it));
        let early = Refusal { responses: &responses.iter().filter(is_early).cloned().collect::<Vec<_>>(), ..refusal };
        if context.problem.settings.move_branching
            && let Some(best) = most_decisive(self.deviations((relaxation, trail), early).iter(), trail, point)
            && !trail.is_proving()
        {
            return Ok(split_on(best));
        }
        if context.problem.settings.move_branching
            && is_spatial
            && let Some(best) = most_decisive(self.affine_deviations(trail, refusal, may_creep).iter(), trail, point)
        {
            return Ok(split_on(best));
        }
        if let Some(split) = splits::into_pieces(formulation, bounds, point, is_spatial) {
            return Ok(split);
        }
        if is_spatial
            && spatial_depth.is_multiple_of(2)
            && let curved = self.descents.iter_mut().filter(|descent| descent.is_curved())
            && let Some(disjunction) = steepest((space, &self.known), curved, trail, point)?
        {
            return Ok(split_on(&disjunction));
        }
        let costs = responses.iter().filter(|it| relaxation.has_envelopes_of(it.0)).map(|it| formulation.cost(it.0));
        let values = space.game.extended(profile);
        let rows = space
            .rows
            .iter()
            .map(|&row| space.game.row(row))
            .filter(|row| !space.game.holds(row, &values))
            .map(|row| &row.form);
        let wrong = costs.chain(rows).chain(space.score.iter().filter(|_| responses.is_empty()));
        let culprit = splits::wrong_factor(formulation, bounds, point, wrong);
        let column = culprit
            .filter(|&column| space.integer[column])
            .or_else(|| {
                splits::widest(space, bounds, responses.iter().flat_map(own), true).filter(|_| culprit.is_none())
            })
            .or_else(|| splits::widest(space, bounds, space.game.variable_ids(), true))
            .or(culprit.filter(|_| !spatial_depth.is_multiple_of(2)));
        if column.is_none()
            && may_creep
            && let Some(disjunction) = self.deviation_with_room((relaxation, trail), refusal, context)?
        {
            return Ok(split_on(&disjunction));
        }
        // The LP's errors say nothing of a player whose terms it does not hold. Such a player's gains show in a small box.
        let is_unheld =
            |it: &Response| !space.game.player(it.0).terms.is_empty() && !formulation.is_bounded[it.0.index()];
        if let Some(column) = column.or(culprit.filter(|_| !responses.iter().any(is_unheld))) {
            return Ok(splits::at_value(space, bounds, column, point[column]));
        }
        let column = splits::widest(space, bounds, space.game.variable_ids(), false);
        Ok(column.map_or(STUCK, |column| splits::in_the_middle(space, bounds, column)))
    }

    /// A deviation that only touches a row is free, yet the point is on the closed side "blocked". This drops such
    /// sides if no point of the node is strictly inside them, and splits on those that are left.
    pub(super) fn unblocked(
        &self,
        relaxation: &mut Relaxation,
        trail: &Trail,
        refusal: Refusal<'_>,
        context: &mut Context<'_>,
    ) -> Result<Option<Outcome>, Trouble> {
        let (space, point) = (&*self.space, refusal.point);
        for &(player, ref strategy) in refusal.responses {
            let is_bounded = relaxation.formulation.is_bounded[player.index()];
            let switch = is_bounded.then(|| Disjunction::of_strategy(space, player, strategy)).flatten();
            let step = Disjunction::of_step(space, player, &space.step_to(player, strategy, refusal.profile));
            let affine = self.affine(trail, (player, strategy), point);
            'disjunctions: for mut disjunction in switch.into_iter().chain(step).chain(affine) {
                let touched: Vec<Disjunct> =
                    disjunction.sides.extract_if(.., |side| !side.row.cuts_off(point)).collect();
                if touched.is_empty()
                    || touched.iter().any(|side| side.edge.is_none())
                    || !disjunction.cuts_off(trail, point)
                {
                    continue;
                }
                for side in &touched {
                    if relaxation.may_enter(trail, side, context)? {
                        continue 'disjunctions;
                    }
                }
                let is_spatial = Identity::of_box(&space.game, trail.bounds()).is_some();
                return Ok(Some(splits::by_disjunction(space, trail.bounds(), &disjunction, point, is_spatial)));
            }
        }
        Ok(None)
    }

    /// The disjunctions that cut the point off, of switching to a response or of moving by its difference.
    fn deviations(&self, (relaxation, trail): (&Relaxation, &Trail), refusal: Refusal<'_>) -> Vec<Disjunction> {
        let (space, mut found) = (&*self.space, Vec::new());
        let cuts_off = |disjunction: &Disjunction| disjunction.cuts_off(trail, refusal.point);
        for &(player, ref strategy) in refusal.responses {
            if relaxation.formulation.is_bounded[player.index()] {
                found.extend(Disjunction::of_strategy(space, player, strategy).filter(cuts_off));
            }
            let direction: Vec<(VarId, f64)> = space.step_to(player, strategy, refusal.profile);
            if let Some(step) = Disjunction::of_step(space, player, &direction).filter(cuts_off) {
                if space.are_integer(direction.iter().map(|entry| entry.0)) {
                    self.known.borrow_mut().store.learn(&step, trail);
                }
                found.push(step);
            }
        }
        found
    }

    /// For each response, the disjunction of an affine deviation that cuts the point off. Unless the path may creep, they are for
    /// piecewise linear costs alone.
    fn affine_deviations(&self, trail: &Trail, refusal: Refusal<'_>, may_creep: bool) -> Vec<Disjunction> {
        let is_due = |response: &&Response| may_creep || self.affine_player(response.0).is_some_and(|it| it.is_exact);
        let cutting = |(player, strategy): &Response| {
            self.affine(trail, (*player, strategy), refusal.point).find(|it| it.cuts_off(trail, refusal.point))
        };
        refusal.responses.iter().filter(is_due).filter_map(cutting).collect()
    }

    /// The disjunctions of the affine deviations to a strategy: the exact one, those with a margin that breaks ties, and under a
    /// curved cost those that step.
    fn affine(&self, trail: &Trail, response: (PlayerId, &[f64]), point: &[f64]) -> impl Iterator<Item = Disjunction> {
        let ((player, strategy), space) = (response, &*self.space);
        let (affine, range) = (self.affine_player(player), self.widest_range(player));
        let following = AFFINE_MARGINS.map(|share| Approach { margin: share * range, follows: true });
        let stepping = MARGINS.map(|share| Approach { margin: share * range, follows: false });
        let approaches =
            following.into_iter().chain(stepping.into_iter().filter(move |_| affine.is_some_and(|it| !it.is_exact)));
        approaches.filter_map(move |approach| {
            AffineDeviation::towards((space, trail.bounds()), (affine?, strategy), (point, approach))?
                .disjunction(point)
        })
    }

    fn affine_player(&self, player: PlayerId) -> Option<&AffinePlayer> {
        self.affine_players[player.index()].get_or_init(|| AffinePlayer::of(&self.space, player)).as_ref()
    }

    fn widest_range(&self, player: PlayerId) -> f64 {
        let own = self.space.game.player(player).variables.iter().map(|it| self.space.bounds[it.index()]);
        own.map(|(lower, upper)| upper - lower).fold(0.0, f64::max)
    }

    /// A response that touches a coupling row is "blocked" at the point itself. So look for one that keeps a margin
    /// and still gains, and take the deepest.
    fn deviation_with_room(
        &self,
        (relaxation, trail): (&Relaxation, &Trail),
        refusal: Refusal<'_>,
        context: &mut Context<'_>,
    ) -> Result<Option<Disjunction>, Trouble> {
        let (game, mut found) = (&self.space.game, self.deviations((relaxation, trail), refusal));
        let heeds_margin = |id: PlayerId| {
            game.player(id).terms.is_empty() && game.player(id).rows.iter().any(|&row| game.couples(row, id))
        };
        for share in MARGINS {
            let mut roomy = Vec::new();
            for &(player, _) in refusal.responses.iter().filter(|response| heeds_margin(response.0)) {
                let margin = share * self.widest_range(player);
                let response = context.responder.best_with_margin(player, refusal.profile, margin)?;
                roomy.extend(response.map(|response| (player, response.strategy)));
            }
            let before = found.len();
            found.extend(self.deviations((relaxation, trail), Refusal { responses: &roomy, ..refusal }));
            if found.len() > before {
                break;
            }
        }
        let depth = |disjunction: &Disjunction| reach(disjunction, trail, refusal.point).1;
        Ok(found.into_iter().max_by(|a, b| depth(a).total_cmp(&depth(b))))
    }
}

/// The best of the steepest moves in these cones. All are learned.
fn steepest<'a>(
    (space, known): (&Space, &RefCell<Deviations>),
    descents: impl Iterator<Item = &'a mut Descent>,
    trail: &Trail,
    point: &[f64],
) -> Result<Option<Disjunction>, Trouble> {
    let mut found = Vec::new();
    for descent in descents {
        match descent.find(space, point) {
            Ok(Some(disjunction)) if disjunction.cuts_off(trail, point) => {
                known.borrow_mut().store.learn(&disjunction, trail);
                found.push(disjunction);
            }
            Ok(_) | Err(Trouble::Numerical(_)) => {}
            Err(trouble) => return Err(trouble),
        }
    }
    Ok(most_decisive(found.iter(), trail, point).cloned())
}

/// The number of possible sides, and how far the point is from the nearest.
fn reach(disjunction: &Disjunction, trail: &Trail, point: &[f64]) -> (usize, f64) {
    let distances = disjunction.possible_sides(trail.bounds()).map(|side| side.row.violation(point));
    distances.fold((0, f64::INFINITY), |(count, nearest), distance| (count + 1, nearest.min(distance)))
}

/// The disjunction with the fewest possible sides, and of those the one whose nearest side is farthest.
fn most_decisive<'a>(
    disjunctions: impl Iterator<Item = &'a Disjunction>,
    trail: &Trail,
    point: &[f64],
) -> Option<&'a Disjunction> {
    let ranked = disjunctions.map(|disjunction| (reach(disjunction, trail, point), disjunction));
    ranked.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1))).map(|best| best.1)
}
