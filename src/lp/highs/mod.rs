//! The HiGHS back end.

mod binding;

use std::time::Instant;

use binding::{Highs, Value};
use highs_sys::{
    HighsInt, MODEL_STATUS_INFEASIBLE, MODEL_STATUS_OPTIMAL, MODEL_STATUS_REACHED_SOLUTION_LIMIT,
    MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE,
};

use super::engine::{Engine, Solution, Stop, backend_ticks};
use super::program::Program;
use super::{Basis, Milp, MilpOutcome, Position, Status};
use crate::game::tolerance::simplex::{LP_TOLERANCE, MILP_TOLERANCE};
use crate::game::{Halt, Trouble};

/// A solve that takes more iterations than this for each column and row is cycling.
const ITERATIONS_PER_VARIABLE: usize = 1_000;

/// The nodes of a MILP's first attempt.
const PLAIN_NODES: u64 = 500;

/// The positions, in the order of HiGHS's status codes.
const POSITIONS: [Position; 3] = [Position::AtLower, Position::Basic, Position::AtUpper];

pub(super) struct Simplex {
    highs: Highs,
    ticks: u64,
}

impl Simplex {
    pub(super) fn new(bounds: &[(f64, f64)], halt: &Halt) -> Result<Simplex, Trouble> {
        let mut highs = Highs::new(bounds, halt)?;
        highs.set_options(&[
            (c"solver", Value::Word(c"simplex")),
            (c"primal_feasibility_tolerance", Value::Real(LP_TOLERANCE)),
            (c"dual_feasibility_tolerance", Value::Real(LP_TOLERANCE)),
        ])?;
        Ok(Simplex { highs, ticks: 0 })
    }
}

impl Engine for Simplex {
    fn set_costs(&mut self, program: &Program) -> Result<(), Trouble> {
        self.highs.set_costs(program.costs())
    }

    fn set_bounds(&mut self, program: &Program, column: usize) -> Result<(), Trouble> {
        self.highs.set_bounds(column, program.bounds()[column])
    }

    fn add_rows(&mut self, program: &Program, first: usize) -> Result<(), Trouble> {
        self.highs.add_rows((first..program.height()).map(|row| program.row(row)))
    }

    fn retain_rows(&mut self, _program: &Program, keep: &[bool]) -> Result<(), Trouble> {
        self.highs.retain_rows(keep)
    }

    fn solve(&mut self, program: &Program, _stop: Stop, solution: &mut Solution) -> Result<Status, Trouble> {
        let iterations = ITERATIONS_PER_VARIABLE * (program.width() + program.height());
        self.highs.set_options(&[(c"simplex_iteration_limit", limit(iterations as u64))])?;
        let ending = self.highs.run();
        self.ticks += backend_ticks(program, self.highs.pivots());
        match ending? {
            MODEL_STATUS_OPTIMAL => {
                self.highs.read_solution(&mut solution.values, Some(&mut solution.multipliers))?;
                Ok(Status::Optimal)
            }
            MODEL_STATUS_INFEASIBLE => {
                self.highs.read_ray(&mut solution.multipliers)?;
                solution.confirm_infeasible(program)
            }
            other => Err(unsolved(other)),
        }
    }

    fn basis(&self) -> Option<Basis> {
        let decode = |codes: Vec<HighsInt>| {
            codes.into_iter().map(|code| POSITIONS.get(code as usize).copied()).collect::<Option<_>>()
        };
        let (columns, rows) = self.highs.basis()?;
        Some(Basis { columns: decode(columns)?, rows: decode(rows)?, ..Basis::default() })
    }

    fn set_basis(&mut self, _program: &Program, basis: &Basis) -> Result<(), Trouble> {
        let code = |position: &Position| POSITIONS.iter().take_while(|other| *other != position).count() as HighsInt;
        let encode = |positions: &[Position]| positions.iter().map(code).collect::<Vec<_>>();
        self.highs.set_basis(&encode(&basis.columns), &encode(&basis.rows))
    }

    fn ticks(&self) -> u64 {
        self.ticks
    }
}

/// Most programs end near the root, where HiGHS's restarts and its searches of neighbourhoods take most of the time.
/// So these are on only in a second attempt.
pub(super) fn milp(program: &Milp, halt: &Halt) -> Result<MilpOutcome, Trouble> {
    let nodes = program.node_limit.unwrap_or(u64::MAX);
    match attempt(program, program.start.as_deref(), nodes.min(PLAIN_NODES), halt) {
        Ok(Attempt { outcome, is_finished: false }) if nodes > PLAIN_NODES => {
            attempt(program, outcome.values.as_deref(), nodes, halt)
        }
        Err(Trouble::Numerical(_)) if nodes > PLAIN_NODES => attempt(program, program.start.as_deref(), nodes, halt),
        attempted => attempted,
    }
    .map(|attempt| attempt.outcome)
}

struct Attempt {
    outcome: MilpOutcome,
    /// Whether it ended before its node limit.
    is_finished: bool,
}

fn attempt(program: &Milp, start: Option<&[f64]>, nodes: u64, halt: &Halt) -> Result<Attempt, Trouble> {
    let is_thorough = nodes > PLAIN_NODES;
    let mut highs = Highs::new(&program.bounds, halt)?;
    // The LPs inside a MILP solve do not call back, but they do watch the time limit.
    let seconds = halt.deadline().map(|deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64());
    highs.set_options(&[
        (c"mip_rel_gap", Value::Real(0.0)),
        (c"mip_abs_gap", Value::Real(program.gap)),
        (c"mip_feasibility_tolerance", Value::Real(MILP_TOLERANCE)),
        (c"primal_feasibility_tolerance", Value::Real(MILP_TOLERANCE)),
        (c"mip_heuristic_run_feasibility_jump", Value::Flag(program.costs.iter().all(|&cost| cost == 0.0))),
        (c"mip_max_nodes", limit(nodes)),
        (c"mip_heuristic_run_rins", Value::Flag(is_thorough)),
        (c"mip_heuristic_run_rens", Value::Flag(is_thorough)),
        (c"mip_heuristic_run_root_reduced_cost", Value::Flag(is_thorough)),
        (c"mip_allow_restart", Value::Flag(is_thorough)),
        (c"mip_detect_symmetry", Value::Flag(is_thorough)),
        (c"dual_feasibility_tolerance", Value::Real(LP_TOLERANCE)),
        (c"time_limit", Value::Real(seconds.unwrap_or(f64::INFINITY))),
    ])?;
    highs.set_costs(&program.costs)?;
    highs.set_integers(&program.integer)?;
    highs.add_rows(program.row_views())?;
    start.into_iter().try_for_each(|start| highs.set_start(start))?;
    let is_finished = match highs.run()? {
        MODEL_STATUS_OPTIMAL => true,
        MODEL_STATUS_REACHED_SOLUTION_LIMIT => false,
        // With finite bounds nothing is unbounded.
        MODEL_STATUS_INFEASIBLE | MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => {
            return Ok(Attempt { outcome: MilpOutcome::INFEASIBLE, is_finished: true });
        }
        other => return Err(unsolved(other)),
    };
    let mut values = highs.has_solution().then(|| vec![0.0; program.bounds.len()]);
    values.iter_mut().try_for_each(|values| highs.read_solution(values, None))?;
    let bound = match &values {
        Some(values) if is_finished && program.gap == 0.0 => program.cost(values),
        _ => highs.dual_bound()?,
    };
    Ok(Attempt { outcome: MilpOutcome { values, bound }, is_finished })
}

fn limit(count: u64) -> Value {
    Value::Count(count.try_into().unwrap_or(HighsInt::MAX))
}

fn unsolved(status: HighsInt) -> Trouble {
    Trouble::Numerical(format!("HiGHS ended with model status {status}"))
}
