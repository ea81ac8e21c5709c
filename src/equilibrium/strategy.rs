//! Which search strategies, the subsolvers of the race, apply to a game. A strategy applies if some part of the game has
//! the structure that it needs, and the race finds out whether it pays.

use super::core::{Problem, Space};
use super::propagators::items::Items;
use super::propagators::{arguments, tables, totals};
use crate::game::{Question, SearchStrategy};
use crate::lp::Solver;

/// In the order of their first turns. The specialists come first, since they either finish at once or soon show that
/// they will not.
const ORDER: [SearchStrategy; 9] = [
    SearchStrategy::Items,
    SearchStrategy::Tables,
    SearchStrategy::BranchAndCut,
    SearchStrategy::FirstOrder,
    SearchStrategy::Steered,
    SearchStrategy::Learning,
    SearchStrategy::TotalsWithLp,
    SearchStrategy::TotalsBisection,
    SearchStrategy::Bisection,
];

/// Each term of the game is copied into a few moves.
const SET_UP_WORK_PER_TERM: u64 = 20;

/// The strategies that may race, in the order of their first turns. Branch-and-cut always applies.
pub(super) fn applicable<'a>(problem: &'a Problem, space: &'a Space) -> impl Iterator<Item = SearchStrategy> + 'a {
    let chosen = problem.settings.strategy.filter(|&strategy| applies(strategy, problem, space));
    ORDER.into_iter().filter(move |&it| chosen.map_or_else(|| applies(it, problem, space), |chosen| it == chosen))
}

pub(super) fn first(problem: &Problem, space: &Space) -> SearchStrategy {
    applicable(problem, space).next().unwrap_or(SearchStrategy::BranchAndCut)
}

/// The work of the part of a set-up that cannot be cut short.
pub(super) fn known_set_up_work(strategy: SearchStrategy, problem: &Problem, space: &Space) -> u64 {
    let listing = (strategy == SearchStrategy::Tables).then(|| tables::listing_work(space, &problem.settings));
    space.game.terms() as u64 + listing.flatten().unwrap_or(0)
}

/// A guess at the work of the whole set-up.
pub(super) fn set_up_work(strategy: SearchStrategy, problem: &Problem, space: &Space) -> u64 {
    known_set_up_work(strategy, problem, space) + SET_UP_WORK_PER_TERM * space.game.terms() as u64
}

fn applies(strategy: SearchStrategy, problem: &Problem, space: &Space) -> bool {
    let (settings, is_proving) = (&problem.settings, problem.settings.certificate.is_some());
    let has_integers = || space.integer[..space.variables].contains(&true);
    let propagates = settings.propagation && space.seeks_equilibria() && !is_proving;
    match strategy {
        SearchStrategy::BranchAndCut => true,
        _ if problem.follows_paper() && space.seeks_equilibria() => false,
        SearchStrategy::Items => {
            settings.item_search && Items::detect(space, settings).is_some_and(|it| !(is_proving && it.has_rows))
        }
        SearchStrategy::Tables => {
            settings.dominance_search
                && space.seeks_equilibria()
                && !is_proving
                && tables::listing_work(space, settings).is_some()
        }
        SearchStrategy::FirstOrder => {
            space.score.is_some() && has_integers() && Solver::is_built_in(settings) && !is_proving
        }
        SearchStrategy::Steered => {
            let has_plain_player = space.players.iter().any(|&id| space.game.player(id).terms.is_empty());
            settings.question == Question::Any && space.seeks_equilibria() && !is_proving && has_plain_player
        }
        // A clause cannot state a slack that depends on the box or on the incumbent.
        SearchStrategy::Learning => propagates && space.slack.column(space.players[0]).is_none() && has_integers(),
        SearchStrategy::TotalsWithLp => {
            let is_ranked = space.score.is_some() && !space.slack.is_approximate;
            propagates && settings.load_columns && is_ranked && !totals::find(space).is_empty()
        }
        SearchStrategy::TotalsBisection => {
            propagates && settings.aggregates && has_integers() && !arguments::find(space).is_empty()
        }
        SearchStrategy::Bisection => {
            (propagates && space.game.has_terms() && has_integers()) || (is_proving && !space.players.is_empty())
        }
    }
}

impl SearchStrategy {
    /// Whether it bounds the score by more than interval arithmetic. A steered search has no score.
    pub(super) fn has_relaxation(self) -> bool {
        matches!(
            self,
            SearchStrategy::Items
                | SearchStrategy::BranchAndCut
                | SearchStrategy::FirstOrder
                | SearchStrategy::TotalsWithLp
        )
    }

    /// The strategy with the same relaxation that this one cannot beat, unless that one's LP solves are slow.
    pub(super) fn stands_in_for(self) -> Option<SearchStrategy> {
        (self == SearchStrategy::FirstOrder).then_some(SearchStrategy::BranchAndCut)
    }

    pub(crate) fn in_words(self) -> &'static str {
        match self {
            SearchStrategy::Items => "item search",
            SearchStrategy::Tables => "dominance search",
            SearchStrategy::BranchAndCut => "branch-and-cut on a linear relaxation",
            SearchStrategy::FirstOrder => "branch-and-cut by a first-order method, if the LP proves slow",
            SearchStrategy::Steered => "branch-and-cut steered by best responses",
            SearchStrategy::Learning => "conflict-driven search on small deviations",
            SearchStrategy::TotalsWithLp => "branch-and-cut with the totals fixed first",
            SearchStrategy::TotalsBisection => "bisection with the totals first",
            SearchStrategy::Bisection => "bisection with small deviations",
        }
    }
}
