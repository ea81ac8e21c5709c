//! Leaves a player with few strategies only those that are best responses, once the totals in which it meets its rivals
//! are fixed.
//!
//! A strategy and the totals then say all that matters about the rivals. So any values of the rivals that make up the
//! rest of the totals stand for all others, and the oracle is asked at those.

use std::rc::Rc;

use super::arguments::AsTotal;
use crate::engine::{Failure, Literal, Propagator, Reason, Tier, Trail, Undoable};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::{PlayerId, Quadratic, VarId};
use crate::response::listed_strategies;

/// A player's strategies are judged once that takes no more than so many evaluations of its cost.
const MOST_EVALUATIONS: usize = 20_000;
/// So many values of strategies count as one unit of work.
const VALUES_PER_WORK: usize = 16;

/// A player whose problem depends on its rivals through integer totals alone.
struct Member {
    player: PlayerId,
    totals: Vec<usize>,
    /// One after another.
    strategies: Vec<f64>,
}

pub(crate) struct FixedTotals {
    space: Rc<Space>,
    members: Vec<Member>,
    /// By member, the places of the strategies that are left, once they have been judged.
    left: Undoable<Option<Rc<[usize]>>>,
}

impl FixedTotals {
    /// `None` if no player has the structure.
    pub(crate) fn new(space: &Rc<Space>) -> Option<FixedTotals> {
        let players = space.players.iter().filter(|_| !space.totals.is_empty() && space.game.has_terms());
        let members: Vec<Member> = players.filter_map(|&player| Member::of(space, player)).collect();
        let left = Undoable::new(vec![None; members.len()]);
        (!members.is_empty()).then(|| FixedTotals { space: space.clone(), members, left })
    }
}

impl Member {
    fn of(space: &Space, id: PlayerId) -> Option<Member> {
        let (game, player) = (&*space.game, space.game.player(id));
        let stated = || player.rows.iter().map(|&row| &game.row(row).form).chain([&player.own_cost]);
        let terms = game.closure(stated().flat_map(Quadratic::variables)).into_iter().filter_map(|it| game.term(it));
        let has_rival = |form: &&Quadratic| form.variables().any(|it| game.term(it).is_none() && game.owner(it) != id);
        let is_plain = |&column: &usize| {
            let mut parts = space.terms_of(column).into_iter().flat_map(|parts| parts.iter());
            space.integer[column] && parts.all(|part| game.term(part.0).is_none())
        };
        let column = |form: &Quadratic| AsTotal::of(space, form).map(|total| total.column).filter(is_plain);
        let forms = stated().chain(terms.map(|term| &term.form)).filter(has_rival);
        let mut totals: Vec<usize> = forms.map(column).collect::<Option<_>>().filter(|_| !player.terms.is_empty())?;
        totals.sort_unstable();
        totals.dedup();
        Some(Member { player: id, totals, strategies: listed_strategies(game, id)? })
    }

    /// Whether the strategy may be played at an equilibrium of the box, whose totals are fixed.
    fn may_play(&self, space: &Space, strategy: &[f64], trail: &Trail, context: &mut Context<'_>) -> bool {
        let (game, bounds) = (&*space.game, trail.bounds());
        let mut profile: Vec<f64> = bounds[..space.variables].iter().map(|range| range.0).collect();
        game.play(self.player, strategy, &mut profile);
        let parts = |column: usize| space.terms_of(column).into_iter().flat_map(|parts| parts.iter().copied());
        let missing = |column: usize, profile: &[f64]| {
            bounds[column].0 - parts(column).map(|(id, weight)| weight * profile[id.index()]).sum::<f64>()
        };
        for &column in &self.totals {
            let mut rest = missing(column, &profile);
            for (id, weight) in parts(column).filter(|part| game.owner(part.0) != self.player) {
                let step = (rest / weight).floor().clamp(0.0, bounds[id.index()].1 - profile[id.index()]);
                profile[id.index()] += step;
                rest -= weight * step;
            }
        }
        if self.totals.iter().any(|&column| missing(column, &profile) != 0.0) {
            return true;
        }
        let slack = space.slack.most(game, self.player, bounds);
        context
            .responder
            .near_best(self.player, &profile, slack)
            .is_none_or(|near| near.iter().any(|it| it == strategy))
    }
}

impl Propagator<GameSearch> for FixedTotals {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        let space = &*self.space;
        for (index, member) in self.members.iter().enumerate() {
            if member.totals.iter().any(|&column| trail.is_open(column)) {
                continue;
            }
            let own = &space.game.player(member.player).variables;
            let (count, strategy) =
                (member.strategies.len() / own.len(), |at: usize| &member.strategies[at * own.len()..][..own.len()]);
            let is_within = |(id, value): (&VarId, &f64)| {
                (trail.bounds()[id.index()].0..=trail.bounds()[id.index()].1).contains(value)
            };
            let mut inside: Vec<usize> =
                self.left[index].as_deref().map_or_else(|| (0..count).collect(), <[usize]>::to_vec);
            let work = 1 + inside.len() * own.len() / VALUES_PER_WORK;
            inside.retain(|&place| own.iter().zip(strategy(place)).all(is_within));
            trail.work += work as u64;
            if self.left[index].is_none() && inside.len() * count <= MOST_EVALUATIONS {
                inside.retain(|&place| member.may_play(space, strategy(place), trail, context));
                self.left.set(index, Some(inside[..].into()), trail);
            }
            if inside.is_empty() {
                trail.refute(0, || Reason::None)?;
            }
            for (place, variable) in own.iter().enumerate() {
                let values = || inside.iter().map(|&at| strategy(at)[place]);
                trail.set(Literal::at_least(variable.index(), values().fold(f64::INFINITY, f64::min)), 0)?;
                trail.set(Literal::at_most(variable.index(), values().fold(f64::NEG_INFINITY, f64::max)), 0)?;
            }
        }
        Ok(())
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.left.undo(level);
    }
}
