//! Chooses an engine by the game's structure, and keeps a worker's engines between leases.

use std::sync::Arc;

use super::branch_and_cut::BranchAndCut;
use super::certify::Certifier;
use super::context::Engine;
use super::dominance::{DominanceSearch, Strategies};
use super::items::ItemSearch;
use super::node::Region;
use super::{Goal, Node, Problem, curvature};
use crate::game::{Halt, Method, Trouble};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    BranchAndCut,
    Certify,
    Items,
    Dominance,
}

impl Kind {
    fn at_root(problem: &Problem, goal: Goal, halt: &Halt) -> Kind {
        let settings = &problem.settings;
        match goal == Goal::Equilibrium && settings.method == Method::Auto {
            _ if settings.certificate.is_some() => Kind::Certify,
            true if settings.item_search && problem.items().is_some() => Kind::Items,
            true if settings.dominance_search && suits_dominance(problem, halt) => Kind::Dominance,
            _ => Kind::BranchAndCut,
        }
    }
}

fn suits_dominance(problem: &Problem, halt: &Halt) -> bool {
    let has_totals = || {
        problem.settings.aggregates
            && Strategies::may_have_totals(&problem.game)
            && problem.strategies(halt).is_ok_and(|strategies| strategies.has_totals())
    };
    Strategies::can_list(&problem.game) && (!curvature::favours_moves(problem) || has_totals())
}

/// A guess at the effort of the root, which grows with the square of its LP. It is cheap, and so looks at no engine.
pub(super) fn root_effort(problem: &Problem) -> f64 {
    const LARGEST: f64 = 3e8;
    let columns = problem.game.players().iter().map(|player| player.variables.len() + player.own_cost.products.len());
    ((columns.sum::<usize>() as f64).powi(2) / 40.0).min(LARGEST)
}

/// The engine that the problem gets, in words.
pub(crate) fn describe(problem: &Problem) -> &'static str {
    match Kind::at_root(problem, Goal::Equilibrium, &Halt::default()) {
        Kind::BranchAndCut => "branch-and-cut on a linear relaxation",
        Kind::Certify => "certifying search",
        Kind::Items => "item search",
        Kind::Dominance => "dominance search",
    }
}

/// The engine for the last node's goal and kind of region.
#[derive(Default)]
pub(super) struct Engines(Option<((Goal, Kind), Box<dyn Engine>)>);

impl Engines {
    /// A node stays with the engine that made it, also when a checkpoint is resumed with other switches.
    pub(super) fn for_node(&mut self, node: &Node, problem: &Problem, halt: &Halt) -> Result<&mut dyn Engine, Trouble> {
        let kind = match node.region {
            Region::Root => Kind::at_root(problem, node.goal, halt),
            Region::Certified(_) => Kind::Certify,
            Region::Polytope(_) => Kind::BranchAndCut,
            Region::Items(_) => Kind::Items,
            Region::Cell(_) => Kind::Dominance,
            Region::Sealed(_) => return Err(misfit()),
        };
        let kept = match self.0.take() {
            Some(kept) if kept.0 == (node.goal, kind) => kept,
            _ => ((node.goal, kind), start(kind, problem, node.goal, halt)?),
        };
        Ok(&mut *self.0.insert(kept).1)
    }
}

fn misfit() -> Trouble {
    Trouble::Unavailable("a node does not fit the game".to_owned())
}

fn start(kind: Kind, problem: &Problem, goal: Goal, halt: &Halt) -> Result<Box<dyn Engine>, Trouble> {
    Ok(match kind {
        Kind::BranchAndCut => Box::new(BranchAndCut::new(problem, goal, halt)?),
        Kind::Certify => Box::new(Certifier::new(problem, goal)),
        Kind::Items => Box::new(ItemSearch::new(problem, Arc::clone(problem.items().ok_or_else(misfit)?))),
        Kind::Dominance => Box::new(DominanceSearch::new(problem, problem.strategies(halt)?)),
    })
}
