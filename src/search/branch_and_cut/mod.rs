//! The engine for every game: Algorithm 1 of Duguet, Harks, Schmidt and Schwarz, on a linear relaxation.

mod around;
mod branching;
mod closing;
mod constraint;
mod cuts;
mod descent;
mod disjunction;
mod envelope;
mod model;
mod moves;
mod polytope;
mod propagate;
mod relaxation;
mod replies;
#[cfg(test)]
mod tests;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;

use self::branching::{PseudoCosts, Split};

use self::descent::Descent;
use self::model::Model;
use self::moves::Moves;
pub(super) use self::polytope::Polytope;
use self::polytope::Subproblem;
use self::propagate::Propagator;
use self::relaxation::{Point, Relaxation};
#[cfg(test)]
pub(super) use self::tests::Lifted;
use super::context::{Context, Engine, Offer, Outcome};
use super::node::Region;
use super::{GlobalCut, Goal, Identity, Node, Problem, guide, rounding};
use crate::game::tolerance::search::PAPER_THRESHOLD;
use crate::game::{Halt, Quadratic, Question, Settings, Trouble};
use crate::lp::Solver;

/// The rounds of cuts at fractional points: in the root, and elsewhere.
const FRACTIONAL_ROUNDS: [usize; 2] = [20, 1];

/// After this many rounds a node is split even if cuts go on, as they do for ever on convex continuous costs.
const MOST_ROUNDS: usize = 100;

/// A node that has been split this often with its integers fixed is given up.
const DEEPEST_SPATIAL: u32 = 120;

/// An LP never lands on a curved row, and misses a steep tie by its tolerance. So at one depth in this many, Newton's
/// method takes the point there.
const SETTLING_EVERY: u32 = 4;

/// An LP that fails on a wider variable than this is tried again on its halves.
const HUGE_WIDTH: f64 = 1e4;

const NO_VALID_CUT: &str = "no valid cut or branch separates a point that is no equilibrium";

pub(super) struct BranchAndCut {
    model: Model,
    relaxation: Relaxation,
    moves: Moves,
    descents: Vec<Descent>,
    propagator: Propagator,
    pseudo_costs: PseudoCosts,
    /// The score, where it is a polynomial that the LP minimizes.
    score: Option<Quadratic>,
    /// The integer assignments known to have an equilibrium, when all are listed and there are continuous variables.
    listed: FxHashSet<Identity>,
    /// The ids of the global cuts made here that have not yet come back from the store.
    own_cuts: FxHashSet<u64>,
    /// Those made in the current node.
    intersection_cuts: usize,
    /// Whether the LP's objective follows the players' slopes at the last point, and branching their best responses.
    /// That leads to one equilibrium sooner where equilibria lie at vertices, and slows every proof.
    is_steered: bool,
}

/// What one round on a node has led to.
enum Step {
    Again,
    Split(Split),
    Stuck,
}

impl BranchAndCut {
    pub(super) fn new(problem: &Problem, goal: Goal, halt: &Halt) -> Result<BranchAndCut, Trouble> {
        let (model, solver) = (Model::new(problem, goal), Solver::new(&problem.settings, halt.clone()));
        let has_moves = goal == Goal::Equilibrium && !model.is_paper;
        let mut descents = Vec::new();
        for player in problem.game.player_ids().filter(|_| has_moves) {
            halt.check()?;
            descents.extend(Descent::new(&model, player, &solver)?);
        }
        Ok(BranchAndCut {
            relaxation: Relaxation::new(&model, &solver)?,
            moves: if has_moves { Moves::small(&model, halt)? } else { Moves::default() },
            descents,
            propagator: Propagator::new(&model),
            pseudo_costs: PseudoCosts::new(&model),
            score: problem.score_polynomial(goal),
            listed: FxHashSet::default(),
            own_cuts: FxHashSet::default(),
            intersection_cuts: 0,
            is_steered: has_moves
                && problem.settings.question == Question::Any
                && model.has_all_ceilings()
                && !model.defers_products(),
            model,
        })
    }

    /// Algorithm 1: works on one node until it is pruned or split. `bound` rises to the least score in it.
    fn work(
        &mut self,
        node: &mut Subproblem,
        place: &Node,
        bound: &mut f64,
        context: &mut Context<'_>,
    ) -> Result<Option<Split>, Trouble> {
        for round in 0.. {
            context.halt.check()?;
            if !self.narrow(node, context) {
                break;
            }
            if node.is_one_profile(&self.model) {
                let profile: Vec<f64> =
                    node.bounds[..self.model.variable_count()].iter().map(|bounds| bounds.0).collect();
                context.offer(&profile)?;
                break;
            }
            let Some(point) = self.relax(node, bound, context)? else { break };
            if self.is_steered {
                self.relaxation.steer(&guide::slopes(&self.model.game, &point.values[..self.model.variable_count()]));
            }
            let fractional = branching::fractional(&self.model, &point.values);
            let step = if fractional.is_empty() {
                self.at_integral_point(node, &point, round, context)?
            } else {
                self.at_fractional_point(node, &point, &fractional, (place, round), context)?
            };
            match step {
                Step::Again => {}
                Step::Split(children) => return Ok(Some(children)),
                Step::Stuck => return Ok(None),
            }
        }
        Ok(Some(Vec::new()))
    }

    /// Applies all that needs no LP. Returns whether the node may still hold something wanted.
    fn narrow(&mut self, node: &mut Subproblem, context: &Context<'_>) -> bool {
        let model = &self.model;
        if context.is_answered() {
            return false;
        }
        for (player, column) in model.game.player_ids().zip(&model.leeways) {
            if let Some(column) = column.map(|column| column as usize) {
                let is_shared = context.problem.settings.question == Question::ClosestAbsolute;
                let leeway = if is_shared { context.cutoff() } else { context.leeway(player, &node.bounds) };
                node.bounds[column] = (0.0, node.bounds[column].1.min(leeway));
            }
        }
        for (column, upper) in self.relaxation.ceiling_caps() {
            node.bounds[column].1 = node.bounds[column].1.min(upper);
        }
        if !node.bound_products(model) {
            return false;
        }
        let propagates = context.problem.settings.propagation && !model.is_paper;
        let is_possible = if propagates {
            self.propagator.propagate(model, &mut self.moves, node)
        } else {
            model.rows.iter().all(|row| row.lower <= row.upper && !row.is_impossible(&node.bounds))
        };
        is_possible
            && (self.listed.is_empty() || node.identity(model).is_none_or(|identity| !self.listed.contains(&identity)))
    }

    /// Solves the relaxation. `None` if it shows that nothing wanted is inside.
    fn relax(
        &mut self,
        node: &mut Subproblem,
        bound: &mut f64,
        context: &mut Context<'_>,
    ) -> Result<Option<Point>, Trouble> {
        let model = &self.model;
        let cutoff = if model.is_paper {
            let regrets = model
                .game
                .player_ids()
                .map(|player| context.leeway(player, &node.bounds) + model.tolerances[player.index()]);
            PAPER_THRESHOLD + regrets.sum::<f64>()
        } else if model.is_scored {
            context.cutoff()
        } else {
            f64::INFINITY
        };
        let point = self.relaxation.solve(model, node, cutoff, &mut context.explored.counters)?;
        if let Some(rounding) = node.made_by.take().filter(|_| !self.is_steered) {
            self.pseudo_costs.record(rounding, point.as_ref().map(|point| point.bound));
        }
        if let Some(point) = point.as_ref().filter(|_| model.is_scored) {
            *bound = bound.max(point.bound);
            self.relaxation.fix_by_reduced_costs(model, node, cutoff - point.bound);
        }
        Ok(point)
    }

    fn at_fractional_point(
        &mut self,
        node: &mut Subproblem,
        point: &Point,
        fractional: &[usize],
        (place, round): (&Node, usize),
        context: &mut Context<'_>,
    ) -> Result<Step, Trouble> {
        let (settings, values) = (&context.problem.settings, &point.values);
        let rounds = match self.model.is_paper {
            true if settings.paper_cut_first => FRACTIONAL_ROUNDS[0],
            true => 0,
            false => FRACTIONAL_ROUNDS[usize::from(place.depth > 0)],
        };
        let replies = if round < rounds || self.is_steered { self.replies(values, true, context)? } else { Vec::new() };
        if round < rounds && self.separate(node, values, None, &replies, context)? {
            return Ok(Step::Again);
        }
        context.suggest(&values[..self.model.variable_count()]);
        if self.is_steered
            && let Some(children) = branching::towards_replies(&self.model, node, values, &replies, fractional)
        {
            return Ok(Step::Split(children));
        }
        if self.relies_on_moves(settings)
            && let Some(disjunction) = self.broken_move(node, values, false)?
        {
            return Ok(Step::Split(branching::by_disjunction(&self.model, node, &disjunction, values)));
        }
        let column = if self.model.is_paper {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(settings.seed ^ place.id);
            branching::by_paper_rule(settings.paper_branching, fractional, values, &mut random)
        } else {
            self.pseudo_costs.choose(fractional, values)
        };
        Ok(match column {
            Some(column) if node.bounds[column].0 < values[column] && values[column] < node.bounds[column].1 => {
                Step::Split(branching::by_rounding(node, column, point))
            }
            _ => Step::Again,
        })
    }

    fn at_integral_point(
        &mut self,
        node: &mut Subproblem,
        point: &Point,
        round: usize,
        context: &mut Context<'_>,
    ) -> Result<Step, Trouble> {
        let (settings, values) = (&context.problem.settings, &point.values);
        let profile = rounding::round(&self.model.game, values);
        if !self.listed.is_empty() && self.listed.contains(&context.problem.identity(&profile)) {
            return Ok(Step::Split(branching::apart_from(&self.model, node, &profile).0));
        }
        if let Some(disjunction) = self.broken_move(node, values, !self.relies_on_moves(settings))? {
            context.suggest(&profile);
            // Where rivals hardly matter, one cut does what a whole tree of optimality conditions would.
            if self.model.is_scored && node.rows.is_empty() && round < FRACTIONAL_ROUNDS[0] {
                let replies = self.replies(values, true, context)?;
                if self.separate(node, values, None, &replies, context)? {
                    return Ok(Step::Again);
                }
            }
            return Ok(Step::Split(branching::by_disjunction(&self.model, node, &disjunction, values)));
        }
        let (mut refused, offer) = (None, context.offer_polished(&profile)?);
        let is_taken = matches!(offer, Offer::Taken);
        let is_elusive = node.spatial_depth > 0 || self.descents.iter().any(Descent::is_curved);
        if !is_taken && round == 0 && is_elusive && node.spatial_depth.is_multiple_of(SETTLING_EVERY) {
            context.offer_settled(&profile)?;
            if context.is_answered() {
                return Ok(Step::Split(Vec::new()));
            }
        }
        let replies = match offer {
            Offer::Infeasible => Vec::new(),
            Offer::Unstable(_) if self.model.is_paper => {
                refused = Some(profile.as_slice());
                self.replies(&profile, false, context)?
            }
            Offer::Unstable(deviations) => {
                let replies = deviations.into_iter().map(|deviation| (deviation.player, deviation.strategy));
                replies.map(|reply| self.made_playable(reply, &profile, context)).collect::<Result<_, _>>()?
            }
            Offer::Taken => match self.after_taking(node, point, &profile, context) {
                Some(children) => return Ok(Step::Split(children)),
                None if self.model.is_approximate => self.replies(&profile, false, context)?,
                None => Vec::new(),
            },
        };
        context.suggest(&profile);
        if node.is_one_profile(&self.model)
            || (round < MOST_ROUNDS && self.separate(node, values, refused, &replies, context)?)
        {
            return Ok(Step::Again);
        }
        if self.model.defers_products()
            && !replies.iter().any(|reply| node.suspects.contains(&reply.0))
            && let Some(reply) = replies.first()
        {
            node.suspects.push(reply.0);
            return Ok(Step::Again);
        }
        if self.model.is_scored
            && !self.model.game.is_pure_integer()
            && context.cutoff().is_finite()
            && node.identity(&self.model).is_some()
            && self.is_exhausted(node, &profile, context)?
        {
            return Ok(Step::Split(Vec::new()));
        }
        if node.spatial_depth >= DEEPEST_SPATIAL {
            return Ok(Step::Stuck);
        }
        Ok(self.around(node, values, &profile, &replies, context)?.map_or(Step::Stuck, Step::Split))
    }

    /// Whether some player has no cuts, so that moves come before all other branching.
    fn relies_on_moves(&self, settings: &Settings) -> bool {
        settings.move_branching && !self.model.has_all_ceilings()
    }

    /// What is left of the node after its point was taken, or `None` if the point must be cut off like any other.
    fn after_taking(
        &mut self,
        node: &Subproblem,
        point: &Point,
        profile: &[f64],
        context: &mut Context<'_>,
    ) -> Option<Split> {
        if context.is_answered() || (self.model.is_scored && point.bound > context.cutoff()) {
            return Some(Vec::new());
        }
        let is_pure_integer = self.model.game.is_pure_integer();
        match context.problem.settings.question {
            Question::All if !is_pure_integer => {
                let identity = context.problem.identity(profile);
                context.share(GlobalCut::Listed(identity.clone()));
                self.listed.insert(identity);
            }
            Question::ClosestAbsolute | Question::ClosestRelative => return None,
            _ if !is_pure_integer => return None,
            _ => {}
        }
        Some(branching::apart_from(&self.model, node, profile).0)
    }
}

impl Engine for BranchAndCut {
    fn process(&mut self, place: &Node, context: &mut Context<'_>) -> Result<Outcome, Trouble> {
        self.receive_cuts(context);
        (self.intersection_cuts, self.relaxation.work) = (0, 0);
        let mut node = match &place.region {
            Region::Polytope(polytope) => Subproblem::open(&self.model, polytope),
            _ => Subproblem::open(&self.model, &Polytope::default()),
        };
        let mut bound = place.bound;
        let children = match self.work(&mut node, place, &mut bound, context) {
            Ok(Some(children)) => children,
            Ok(None) => return Ok(Outcome::Stuck { reason: NO_VALID_CUT, bound }),
            // Once all its variables are fixed, a node needs no LP. And a smaller box has smaller products.
            Err(trouble @ Trouble::Numerical(_)) => {
                node.made_by = None;
                let widest = |integer| branching::widest(&self.model, &node, self.model.game.variable_ids(), integer);
                let is_huge = |&column: &usize| node.bounds[column].1 - node.bounds[column].0 > HUGE_WIDTH;
                let column = widest(true).or_else(|| widest(false).filter(is_huge));
                branching::in_the_middle(&self.model, &node, column.ok_or(trouble)?)
            }
            Err(trouble) => return Err(trouble),
        };
        let children = children.into_iter().enumerate().map(|(index, mut child)| {
            self.relaxation.drop_idle_cuts(&mut child);
            place.child(index, bound, Region::Polytope(child.close(&self.model)))
        });
        Ok(Outcome::Split(children.collect()))
    }

    fn effort(&self) -> u64 {
        let beside_lp = if self.model.is_curved { self.moves.terms / 40 } else { self.model.bounds.len() / 2 };
        beside_lp as u64 + self.relaxation.work / 50
    }
}
