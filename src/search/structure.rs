//! What the techniques find in a game, and which of them leads its search.

use std::sync::Arc;

use super::core::{Problem, Space};
use super::propagators::items::Items;
use super::propagators::lp::Hulls;
use super::propagators::tables::{self, Listing};
use super::propagators::{circuits, curvature, loads};
use crate::game::{Halt, Question, Trouble, VarId};

/// A technique leads if it covers this share of the variables that interact.
const LEADING_SHARE: f64 = 0.7;

/// Flips and prices lead only if this share of their variables' products is within items.
const INSIDE_SHARE: f64 = 0.5;

/// A bound leads among so many binaries with at most so many partners, if their products are this mutual.
const FEWEST_FOR_BOUND: usize = 100;
const MOST_PARTNERS: usize = 12;
const MUTUAL_SHARE: f64 = 0.7;

/// The widest range of a small flow, and the most variables of a small network.
const SMALL_FLOW: f64 = 5.0;
const SMALL_NETWORK: usize = 200;

/// Whose branching rule comes first. The other techniques still propagate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lead {
    Items,
    Tables,
    /// Moves as clauses, with learning and restarts.
    Conflicts,
    /// Moves, on boxes that are halved.
    Moves,
    Relaxation,
}

pub(super) struct Structure {
    pub(super) items: Option<Items>,
    pub(super) listing: Option<Arc<Listing>>,
    pub(super) lead: Lead,
    /// By variable, whether the leading kernel knows its small moves.
    pub(super) is_covered: Vec<bool>,
    /// Whether supplies decide the score, and are fixed before branch-and-cut takes over.
    pub(super) has_supplies: bool,
}

impl Structure {
    pub(super) fn detect(problem: &Problem, space: &Space, halt: &Halt) -> Result<Structure, Trouble> {
        let (settings, is_proving) = (&problem.settings, problem.settings.certificate.is_some());
        let items = settings.item_search.then(|| Items::detect(space, settings)).flatten();
        let mut is_covered: Vec<bool> =
            space.game.variable_ids().map(|id| items.as_ref().is_some_and(|it| it.has(id))).collect();
        let share = shares(space);
        let suits = |items: &Items| {
            let (inside, all) = items.products(space);
            inside as f64 >= INSIDE_SHARE * all as f64 && !(is_proving && items.has_rows)
        };
        if share(&|id| is_covered[id.index()]) >= LEADING_SHARE && items.as_ref().is_some_and(suits) {
            return Ok(Structure {
                is_covered: is_covered.into_iter().map(|it| it && !is_proving).collect(),
                items,
                listing: None,
                lead: Lead::Items,
                has_supplies: false,
            });
        }
        let is_listed = settings.dominance_search && space.seeks_equilibria() && !is_proving;
        let listing = is_listed.then(|| listing(problem, space, halt)).transpose()?;
        is_covered.fill(false);
        listing.iter().flat_map(|it| it.variables()).for_each(|variable| is_covered[variable.index()] = true);
        let is_free =
            |id: VarId| !space.incidence.rows(id).iter().any(|&row| space.game.couples(row, space.game.owner(id)));
        let needs_bound = settings.hull_cuts && !is_proving && has_many_equilibria(space);
        let lead = match share(&|id| is_covered[id.index()] && is_free(id)) >= LEADING_SHARE {
            _ if needs_bound => {
                is_covered.fill(false);
                Lead::Relaxation
            }
            true => Lead::Tables,
            false => {
                is_covered.fill(false);
                lead_without_kernel(problem, space, share)
            }
        };
        let may_split = settings.load_columns && settings.propagation && !is_proving && !space.slack.is_approximate;
        let has_supplies = may_split && lead == Lead::Relaxation && loads::decide_score(space);
        let listing = listing.filter(|it| it.variables().next().is_some() && lead != Lead::Conflicts);
        Ok(Structure { items: items.filter(|_| lead != Lead::Conflicts), listing, lead, is_covered, has_supplies })
    }
}

/// The share that passes a test, of the variables that are not fixed and are in a product or a row.
fn shares(space: &Space) -> impl Fn(&dyn Fn(VarId) -> bool) -> f64 {
    let mut interacts = vec![false; space.quantities];
    for player in space.players.iter().map(|&id| space.game.player(id)) {
        player.own_cost.products.iter().flat_map(|&(a, b, _)| [a, b]).for_each(|it| interacts[it.index()] = true);
    }
    let is_searched = |id: VarId| space.seeks_equilibria() || space.players.contains(&space.game.owner(id));
    let is_open = |id: VarId| space.bounds[id.index()].0 < space.bounds[id.index()].1;
    let counts = |&id: &VarId| {
        is_searched(id)
            && is_open(id)
            && (interacts[id.index()] || space.incidence.feeds(id) || !space.incidence.rows(id).is_empty())
    };
    let counted: Vec<VarId> = space.game.variable_ids().filter(counts).collect();
    move |test| counted.iter().filter(|&&id| test(id)).count() as f64 / counted.len().max(1) as f64
}

/// Whether a score is sought among binaries that each have few partners, who feel about a pair much as they do. Such a game
/// is near one with a potential, and has too many equilibria to go through without a bound.
fn has_many_equilibria(space: &Space) -> bool {
    let (mut count, mut squared, mut mutual) = (0, 0.0, 0.0);
    let is_binary =
        |id: VarId| space.integer[id.index()] && space.bounds[id.index()].1 - space.bounds[id.index()].0 <= 1.0;
    let is_sparse = |id: VarId| space.incidence.partners(id).nth(MOST_PARTNERS).is_none();
    let mut sparse =
        space.game.variable_ids().filter(|&id| is_binary(id) && is_sparse(id) && !space.incidence.feeds(id)).peekable();
    if !(space.seeks_equilibria() && space.score.is_some() && sparse.peek().is_some()) {
        return false;
    }
    for id in sparse {
        count += 1;
        let is_rival = |it: VarId| space.game.term(it).is_none() && space.game.owner(it) != space.game.owner(id);
        for (other, value) in space.incidence.partners(id).filter(|it| is_rival(it.0)) {
            let theirs = space.incidence.partners(other).find(|it| it.0 == id).map_or(0.0, |it| it.1);
            (squared, mutual) = (squared + value * value, mutual + value * theirs);
        }
    }
    count >= FEWEST_FOR_BOUND
        && count as f64 >= LEADING_SHARE * space.variables as f64
        && mutual > MUTUAL_SHARE * squared
}

fn listing(problem: &Problem, space: &Space, halt: &Halt) -> Result<Arc<Listing>, Trouble> {
    problem.common(|| {
        let needs_totals = curvature::favours_moves(space, &problem.settings);
        Listing::new(space, tables::blocks(space), &problem.settings, needs_totals, halt)
    })
}

/// Whether small flows are searched through, which their circuits do faster than an LP. The LP finds a single
/// equilibrium sooner, and on a large network its bound is all that can be had.
fn suits_circuits(problem: &Problem, space: &Space, share: &impl Fn(&dyn Fn(VarId) -> bool) -> f64) -> bool {
    let is_small =
        |id: VarId| space.integer[id.index()] && space.bounds[id.index()].1 - space.bounds[id.index()].0 <= SMALL_FLOW;
    let is_searched_through = match problem.settings.question {
        Question::All => true,
        Question::Any => false,
        _ => space.variables <= SMALL_NETWORK,
    };
    if !(problem.settings.circuit_moves && is_searched_through && space.game.is_pure_integer()) {
        return false;
    }
    let has_circuits: Vec<bool> = space.game.player_ids().map(|id| !circuits::of(space, id).is_empty()).collect();
    share(&|id| is_small(id) && !space.incidence.feeds(id) && has_circuits[space.game.owner(id).index()])
        >= LEADING_SHARE
}

/// An LP bounds a score, and follows rows. Among binary variables with neither, it only slows the nodes down.
fn lead_without_kernel(problem: &Problem, space: &Space, share: impl Fn(&dyn Fn(VarId) -> bool) -> f64) -> Lead {
    let (game, settings) = (&*space.game, &problem.settings);
    let is_binary =
        |id: VarId| space.integer[id.index()] && space.bounds[id.index()].1 - space.bounds[id.index()].0 <= 1.0;
    let is_in_equality =
        |id: VarId| space.incidence.rows(id).iter().any(|&row| game.row(row).lower == game.row(row).upper);
    let is_loose =
        |id: VarId| if space.score.is_some() { space.incidence.rows(id).is_empty() } else { !is_in_equality(id) };
    if settings.certificate.is_some() {
        let is_curved =
            |id: VarId| space.players.contains(&game.owner(id)) && space.incidence.partners(id).any(|it| it.0 == id);
        let needs_lp = share(&|id| !is_loose(id) && !is_curved(id)) > 1.0 - LEADING_SHARE;
        return if needs_lp || space.players.is_empty() { Lead::Relaxation } else { Lead::Moves };
    }
    let is_exact = space.seeks_equilibria() && space.slack.column(space.players[0]).is_none();
    let suits = settings.propagation
        && is_exact
        && share(&|id| is_binary(id) && is_loose(id) && !space.incidence.feeds(id)) >= LEADING_SHARE;
    // Envelopes of terms bound a score, but give no cuts on best responses unless hulls hold the terms.
    let is_curved = || game.has_terms() && space.seeks_equilibria() && !Hulls::detect(space).hold_costs(space);
    match settings.propagation {
        _ if suits || (settings.propagation && is_exact && suits_circuits(problem, space, &share)) => Lead::Conflicts,
        true if share(&|id| space.incidence.feeds(id) && space.integer[id.index()]) > 1.0 - LEADING_SHARE
            && game.is_pure_integer()
            && is_curved() =>
        {
            Lead::Moves
        }
        _ => Lead::Relaxation,
    }
}
