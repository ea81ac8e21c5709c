//! The engine for games of items: binary variables that interact only within an item, and at most one knapsack row
//! for each player. It branches on who takes an item, and needs no LP solver.

mod assignment;
mod domain;
mod flip_table;
mod lookahead;
mod pricing;
mod structure;

use std::sync::Arc;

pub(super) use self::assignment::Assignment;
use self::domain::{Domain, Refuted, Unsure};
use self::lookahead::Lookahead;
use self::pricing::Pricing;
pub(super) use self::structure::Items;
use self::structure::{MOST_PLAYERS, TAKING};
use super::context::{Context, Engine, Outcome};
use super::node::Region;
use super::{Goal, Node, Problem, leeway};
use crate::game::Trouble;
use crate::game::interval::Interval;

/// Draws all inferences in a domain.
struct Inference {
    items: Arc<Items>,
    pricing: Box<dyn Pricing>,
    /// What each player may gain, in its unit.
    thresholds: Vec<f32>,
    cutoff: f64,
    unsure: Vec<Unsure>,
    /// The open items looked at since the last node began.
    effort: u64,
}

impl Inference {
    /// Returns a lower bound on the score.
    fn narrow(&mut self, domain: &mut Domain) -> Result<f64, Refuted> {
        loop {
            self.effort += 10 + domain.open.len() as u64;
            domain.propagate(&self.items, &self.thresholds, &mut self.unsure)?;
            let (bound, changed) = self.pricing.bound(&self.items, domain, self.cutoff)?;
            if !changed {
                return Ok(bound);
            }
        }
    }
}

pub(super) struct ItemSearch {
    inference: Inference,
    lookahead: Lookahead,
    tolerances: Vec<f64>,
    /// Whether the items' scores are the question's, and not only a guide.
    is_scored: bool,
}

impl ItemSearch {
    pub(super) fn new(problem: &Problem, items: Arc<Items>) -> ItemSearch {
        let pricing = pricing::for_players(items.knapsacks.len());
        ItemSearch {
            lookahead: Lookahead::new(items.items.len()),
            inference: Inference {
                items,
                pricing,
                thresholds: Vec::new(),
                cutoff: f64::INFINITY,
                unsure: Vec::new(),
                effort: 0,
            },
            tolerances: leeway::tolerances(&problem.game),
            is_scored: problem.is_ranked(Goal::Equilibrium),
        }
    }

    fn open(&self, region: &Region) -> Domain {
        let items = &self.inference.items;
        if let Region::Items(assignment) = region {
            return assignment.unpack(items);
        }
        let slacks =
            std::array::from_fn(|player| (0, items.knapsacks.get(player).map_or(0, |knapsack| knapsack.capacity)));
        Domain::new(items, items.items.iter().map(|item| item.feasible).collect(), slacks, [0.0; MOST_PLAYERS])
    }

    /// The variables' bounds in the domain.
    fn bounds(&self, domain: &Domain, count: usize) -> Vec<Interval> {
        let mut bounds = vec![(0.0, 0.0); count];
        for (item, states) in self.inference.items.items.iter().zip(&domain.states) {
            for (variable, taking) in item.variables.iter().zip(TAKING) {
                if let Some(variable) = variable {
                    bounds[variable.index()] = (f64::from(states & !taking == 0), f64::from(states & taking != 0));
                }
            }
        }
        bounds
    }

    /// The profile in which each open item has its cheapest state.
    fn cheapest(&self, domain: &Domain, margins: &[(usize, f64)], count: usize) -> Vec<f64> {
        let (items, mut profile) = (&self.inference.items.items, vec![0.0; count]);
        items
            .iter()
            .zip(&domain.states)
            .for_each(|(item, states)| item.write(states.trailing_zeros() as usize, &mut profile));
        domain
            .open
            .iter()
            .zip(margins)
            .for_each(|(&(item, _), &(state, _))| items[item as usize].write(state, &mut profile));
        profile
    }
}

impl Engine for ItemSearch {
    fn process(&mut self, node: &Node, context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        let (game, mut domain) = (&context.problem.game, self.open(&node.region));
        let count = game.variables().len();
        let bounds =
            if leeway::is_approximate(&context.problem.settings) { self.bounds(&domain, count) } else { Vec::new() };
        let knapsacks = game.player_ids().zip(&self.inference.items.knapsacks).zip(&self.tolerances);
        self.inference.thresholds = knapsacks
            .map(|((player, knapsack), tolerance)| {
                ((context.leeway(player, &bounds) + tolerance) / knapsack.gain_unit).ceil() as f32
            })
            .collect();
        self.inference.cutoff = if self.is_scored { context.cutoff() } else { f64::INFINITY };
        self.inference.effort = 0;
        if domain.states.contains(&0) {
            return Ok(Outcome::Closed);
        }
        let children = loop {
            context.halt.check()?;
            let Ok(bound) = self.inference.narrow(&mut domain) else { return Ok(Outcome::Closed) };
            let margins = self.inference.pricing.margins();
            if domain.open.is_empty() {
                context.offer(&self.cheapest(&domain, &margins, count))?;
                return Ok(Outcome::Closed);
            }
            if context.wants_suggestion() {
                context.suggest(&self.cheapest(&domain, &margins, count));
            }
            if let Some(children) =
                self.lookahead.branch(&mut self.inference, &mut domain, bound, &margins, context.halt)?
            {
                break children;
            }
        };
        let children = children.into_iter().enumerate().map(|(place, (bound, domain))| {
            let bound = if self.is_scored { bound } else { node.bound };
            node.child(place, bound, Region::Items(Assignment::pack(&self.inference.items, &domain)))
        });
        Ok(Outcome::Split(children.collect()))
    }

    fn effort(&self) -> u64 {
        self.inference.effort / 4
    }
}
