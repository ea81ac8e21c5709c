//! The oracles, and the choice among them by the structure that is left once the rivals' values are known.

mod active_set;
mod allocation;
mod convex;
mod convexify;
mod duality;
mod faces;
mod flow;
mod knapsack;
mod lifted;
mod local;
mod optimality;
mod propagate;
mod semidefinite;
mod separable;
mod sparse;
mod stationary;
mod structure;
mod tree;

use std::cell::Cell;

use super::incumbent::Incumbent;
use super::program::Program;
use crate::game::{Allowance, Halt, Player, Trouble};
use crate::lp::Solver;
use allocation::Allocation;
use knapsack::Knapsack;
use propagate::Region;
use tree::Tree;

/// The back end's cuts pay only on hard programs, and its start takes as long as this much work in a tree.
const BACK_END_WORK: u64 = 150_000;
/// The share of a question's slack that an oracle may leave unproved. The rest covers rounding.
const SLACK_SHARE: f64 = 0.99;

/// What all oracles of a worker share.
pub(super) struct Tools {
    pub(super) solver: Solver,
    pub(super) halt: Halt,
    /// The least work in a tree after which the back end is asked.
    pub(super) patience: u64,
    work: Cell<u64>,
}

impl Tools {
    pub(super) fn new(solver: Solver, halt: Halt) -> Tools {
        Tools { solver, halt, patience: BACK_END_WORK, work: Cell::new(0) }
    }

    pub(super) fn work(&self) -> u64 {
        self.work.get()
    }

    pub(super) fn spend(&self, work: usize) {
        self.work.set(self.work.get() + work as u64);
    }
}

/// What a call is for. Where an exact answer comes cheaply, each gets that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effort {
    /// A best response.
    Exact,
    /// A proof that no strategy gains more than this allows, or else a best response.
    Within(Allowance),
    /// A best response, but a clearly better one will do if a proof would need the back end.
    Refuting,
    /// A better response, as far as a short search finds one.
    Quick,
}

impl Effort {
    /// How much the player may gain over its strategy, at these values of all quantities, without the call showing it.
    pub(super) fn slack(self, player: &Player, values: &[f64]) -> f64 {
        match self {
            Effort::Within(allowance) => SLACK_SHARE * allowance.slack(player.cost.value(values)),
            Effort::Exact | Effort::Refuting | Effort::Quick => 0.0,
        }
    }

    /// Whether a clearly better response is enough, so that the back end need not be asked once there is one.
    fn takes_clear_gain(self) -> bool {
        matches!(self, Effort::Refuting | Effort::Quick)
    }

    /// The search for the closest profile allows any regret, and ranks by it, so it needs exact ones.
    pub(super) fn of_verifier(allowance: Allowance) -> Effort {
        if allowance == Allowance::NONE || allowance == Allowance::ANY {
            Effort::Exact
        } else {
            Effort::Within(allowance)
        }
    }
}

/// How a search has left the incumbent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    /// It is a best strategy, or there is no feasible one.
    Proved,
    /// It is feasible, the effort asks for no more, and no strategy costs less than this.
    Bounded(f64),
}

/// The families of problems, the easiest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Separable,
    Knapsack,
    Flow,
    Allocation,
    Linear,
    MixedLinear,
    Quadratic,
    IntegerQuadratic,
    Convex,
    Spatial,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Kind::Separable => "closed form",
            Kind::Knapsack => "knapsack",
            Kind::Flow => "minimum-cost flow",
            Kind::Allocation => "dynamic programming",
            Kind::Linear => "linear program",
            Kind::MixedLinear => "mixed-integer linear program",
            Kind::Quadratic => "quadratic program",
            Kind::IntegerQuadratic => "integer quadratic program",
            Kind::Convex => "outer approximation",
            Kind::Spatial => "spatial branch-and-bound",
        }
    }
}

/// The solvers of one block, with the memory that they reuse from call to call.
pub(super) struct Oracle {
    region: Region,
    knapsack: Knapsack,
    allocation: Option<Allocation>,
    tree: Tree,
}

impl Oracle {
    pub(super) fn new(program: &Program) -> Oracle {
        let tree = Tree::new(program);
        let allocation = Allocation::find(program).filter(|_| !tree.has_closed_form() && !tree.has_network());
        Oracle { region: Region::default(), knapsack: Knapsack::default(), allocation, tree }
    }

    /// Leaves the best strategy that it finds in the incumbent. With exact effort, that is always proved.
    pub(super) fn solve(
        &mut self,
        program: &Program,
        incumbent: &mut Incumbent<'_>,
        tools: &Tools,
        effort: Effort,
    ) -> Result<Ending, Trouble> {
        if program.bounds.iter().any(|&(lower, upper)| lower > upper) {
            return Ok(Ending::Proved);
        }
        self.region.bounds.clone_from(&program.bounds);
        let is_fine = !program.coarse && program.rows.iter().all(|row| !row.coarse);
        if program.is_linear() && is_fine {
            let only_row = match program.rows.len() {
                0 => None,
                1 => Some(0),
                _ if self.tree.has_network() => None,
                _ if !self.region.propagate(program) => return Ok(Ending::Proved),
                _ => Some(&self.region.active).filter(|active| active.len() == 1).map(|active| active[0]),
            };
            if let Some(row) = only_row
                && self.knapsack.solve(program, &program.rows[row], &self.region.bounds, incumbent, &tools.halt)?
            {
                return Ok(Ending::Proved);
            }
        }
        if is_fine && self.allocation.as_mut().is_some_and(|it| it.solve(program, incumbent, tools)) {
            return Ok(Ending::Proved);
        }
        self.tree.search(program, &mut self.region, incumbent, tools, effort)
    }

    pub(super) fn kind(&self, program: &Program) -> Kind {
        let mut joint = program.rows.iter().filter(|row| row.terms.len() > 1);
        let is_knapsack = joint.next().is_some_and(structure::is_one_sided) && joint.next().is_none();
        match (program.has_linear_cost, program.has_continuous) {
            _ if !program.functions.is_empty()
                && program.functions.iter().all(|it| it.convex_sign(program).is_some()) =>
            {
                Kind::Convex
            }
            _ if !program.has_linear_rows => Kind::Spatial,
            (true, _) if is_knapsack => Kind::Knapsack,
            _ if self.tree.has_closed_form() => Kind::Separable,
            _ if self.tree.has_network() => Kind::Flow,
            _ if self.allocation.is_some() => Kind::Allocation,
            (true, _) if program.integer.contains(&true) => Kind::MixedLinear,
            (true, _) => Kind::Linear,
            (false, true) => Kind::Quadratic,
            (false, false) => Kind::IntegerQuadratic,
        }
    }
}
