//! The Gurobi back end.
//!
//! Gurobi's constraints have one side. So each row is stated as `Σ value·column − activity = 0`, and its sides are the
//! bounds of the variable `activity`.

use std::cell::RefCell;

use grb::callback::Where;
use grb::constr::IneqExpr;
use grb::expr::LinExpr;
use grb::{Constr, ConstrSense, Env, Model, Status as Ending, Var, VarType, attr, param};

use super::engine::{Engine, Solution, Stop, backend_ticks};
use super::program::Program;
use super::{Basis, Milp, MilpOutcome, Position, RowView, Status};
use crate::game::tolerance::simplex::LP_TOLERANCE;
use crate::game::{Halt, Trouble};

const DUAL_SIMPLEX: i32 = 1;

const BASIC: i32 = 0;
const AT_LOWER: i32 = -1;
const AT_UPPER: i32 = -2;

const NO_LICENCE: i32 = 10_009;
const SIZE_LIMITED_LICENCE: i32 = 10_010;

thread_local! {
    /// An environment must not be shared between threads, and starting one checks out a licence.
    static ENVIRONMENT: RefCell<Option<Env>> = const { RefCell::new(None) };
}

impl From<grb::Error> for Trouble {
    fn from(error: grb::Error) -> Trouble {
        match error {
            grb::Error::FromAPI(_, NO_LICENCE | SIZE_LIMITED_LICENCE) => unavailable(error),
            _ => Trouble::Numerical(format!("Gurobi: {error}")),
        }
    }
}

fn unavailable(error: grb::Error) -> Trouble {
    Trouble::Unavailable(format!(
        "Gurobi cannot run. {error}\nSet GRB_LICENSE_FILE to a licence that covers Gurobi's C library on this machine \
         (the one that comes with gurobipy does not), or use `--backend highs`."
    ))
}

fn start_environment() -> grb::Result<Env> {
    let mut environment = Env::empty()?;
    environment.set(param::OutputFlag, 0)?.set(param::Threads, 1)?;
    environment.set(param::FeasibilityTol, LP_TOLERANCE)?.set(param::OptimalityTol, LP_TOLERANCE)?;
    let mut environment = environment.start()?;
    // A `gurobi.env` file may set these limits, and `grb` panics on the statuses that they lead to.
    environment.set(param::WorkLimit, grb::INFINITY)?;
    environment.set(param::SoftMemLimit, grb::INFINITY)?;
    Ok(environment)
}

struct Row {
    equation: Constr,
    activity: Var,
}

/// A Gurobi model with handles to its parts.
pub(super) struct Gurobi {
    model: Model,
    columns: Vec<Var>,
    rows: Vec<Row>,
    halt: Halt,
    ticks: u64,
}

impl Gurobi {
    fn new(bounds: &[(f64, f64)], integer: &[bool], halt: &Halt) -> Result<Gurobi, Trouble> {
        let mut model = ENVIRONMENT.with_borrow_mut(|slot| {
            let environment = slot.take().map_or_else(start_environment, Ok).map_err(unavailable)?;
            Ok::<Model, Trouble>(Model::with_env("", &*slot.insert(environment))?)
        })?;
        let add = |(column, &(lower, upper)): (usize, &(f64, f64))| {
            let kind = if integer.get(column) == Some(&true) { VarType::Integer } else { VarType::Continuous };
            model.add_var("", kind, 0.0, lower, upper, [])
        };
        let columns = bounds.iter().enumerate().map(add).collect::<grb::Result<_>>()?;
        model.update()?;
        Ok(Gurobi { model, columns, rows: Vec::new(), halt: halt.clone(), ticks: 0 })
    }

    pub(super) fn simplex(bounds: &[(f64, f64)], halt: &Halt) -> Result<Gurobi, Trouble> {
        let mut lp = Gurobi::new(bounds, &[], halt)?;
        lp.model.set_param(param::Method, DUAL_SIMPLEX)?;
        lp.model.set_param(param::Presolve, 0)?;
        lp.model.set_param(param::InfUnbdInfo, 1)?;
        Ok(lp)
    }

    fn load_costs(&mut self, costs: &[f64]) -> Result<(), Trouble> {
        Ok(self.model.set_obj_attr_batch(attr::Obj, self.columns.iter().copied().zip(costs.iter().copied()))?)
    }

    fn add_row(&mut self, row: RowView<'_>) -> Result<(), Trouble> {
        let (lower, upper) = (row.lower.max(-grb::INFINITY), row.upper.min(grb::INFINITY));
        let activity = self.model.add_var("", VarType::Continuous, 0.0, lower, upper, [])?;
        let mut sum = LinExpr::new();
        sum.add_term(-1.0, activity);
        for &(column, value) in row.terms {
            sum.add_term(value, self.columns[column as usize]);
        }
        let equation = IneqExpr { lhs: sum.into(), sense: ConstrSense::Equal, rhs: 0.0.into() };
        self.rows.push(Row { equation: self.model.add_constr("", equation)?, activity });
        Ok(())
    }

    fn run(&mut self) -> Result<Ending, Trouble> {
        let halt = &self.halt;
        self.model.optimize_with_callback(&mut |place: Where<'_>| {
            match place {
                Where::Polling(context) if halt.is_raised() => context.terminate(),
                Where::PreSolve(context) if halt.is_raised() => context.terminate(),
                Where::Simplex(context) if halt.is_raised() => context.terminate(),
                Where::MIP(context) if halt.is_raised() => context.terminate(),
                _ => {}
            }
            Ok(())
        })?;
        match self.model.status()? {
            Ending::Interrupted => Err(Trouble::Halted),
            status => Ok(status),
        }
    }

    fn values(&self) -> Result<Vec<f64>, Trouble> {
        Ok(self.model.get_obj_attr_batch(attr::X, self.columns.iter().copied())?)
    }

    fn equations(&self) -> impl Iterator<Item = Constr> {
        self.rows.iter().map(|row| row.equation)
    }

    fn activities(&self) -> impl Iterator<Item = Var> {
        self.rows.iter().map(|row| row.activity)
    }
}

impl Engine for Gurobi {
    fn set_costs(&mut self, program: &Program) -> Result<(), Trouble> {
        self.load_costs(program.costs())
    }

    fn set_bounds(&mut self, program: &Program, column: usize) -> Result<(), Trouble> {
        let (lower, upper) = program.bounds()[column];
        self.model.set_obj_attr(attr::LB, &self.columns[column], lower)?;
        Ok(self.model.set_obj_attr(attr::UB, &self.columns[column], upper)?)
    }

    fn add_rows(&mut self, program: &Program, first: usize) -> Result<(), Trouble> {
        (first..program.height()).try_for_each(|row| self.add_row(program.row(row)))
    }

    fn retain_rows(&mut self, _program: &Program, keep: &[bool]) -> Result<(), Trouble> {
        self.model.update()?;
        for (row, &keep) in std::mem::take(&mut self.rows).into_iter().zip(keep) {
            if keep {
                self.rows.push(row);
            } else {
                self.model.remove(row.equation)?;
                self.model.remove(row.activity)?;
            }
        }
        Ok(self.model.update()?)
    }

    fn solve(&mut self, program: &Program, _stop: Stop, solution: &mut Solution) -> Result<Status, Trouble> {
        let ending = self.run()?;
        self.ticks += backend_ticks(program, self.model.get_attr(attr::IterCount).map_or(0, |count| count as u64));
        match ending {
            Ending::Optimal => {
                solution.values = self.values()?;
                solution.multipliers = self.model.get_obj_attr_batch(attr::Pi, self.equations())?;
                Ok(Status::Optimal)
            }
            Ending::Infeasible => {
                let ray: Vec<f64> = self.model.get_obj_attr_batch(attr::FarkasDual, self.equations())?;
                solution.multipliers = ray.into_iter().map(|multiplier| -multiplier).collect();
                solution.confirm_infeasible(program)
            }
            other => Err(unsolved(other)),
        }
    }

    /// A row is basic if its activity is, or the slack of its equation: the two have the same column in the matrix.
    fn basis(&self) -> Option<Basis> {
        let position = |code: i32| match code {
            BASIC => Some(Position::Basic),
            AT_LOWER => Some(Position::AtLower),
            AT_UPPER => Some(Position::AtUpper),
            _ => None,
        };
        let columns = self.model.get_obj_attr_batch(attr::VBasis, self.columns.iter().copied()).ok()?;
        let activities = self.model.get_obj_attr_batch(attr::VBasis, self.activities()).ok()?;
        let slacks = self.model.get_obj_attr_batch(attr::CBasis, self.equations()).ok()?;
        let rows = activities.into_iter().zip(slacks).map(|(code, slack)| if slack == BASIC { BASIC } else { code });
        Some(Basis {
            columns: columns.into_iter().map(position).collect::<Option<_>>()?,
            rows: rows.map(position).collect::<Option<_>>()?,
            ..Basis::default()
        })
    }

    fn ticks(&self) -> u64 {
        self.ticks
    }
}

pub(super) fn milp(program: &Milp, halt: &Halt) -> Result<MilpOutcome, Trouble> {
    let mut milp = Gurobi::new(&program.bounds, &program.integer, halt)?;
    milp.model.set_param(param::MIPGap, 0.0)?;
    milp.model.set_param(param::MIPGapAbs, program.gap)?;
    milp.model.set_param(param::IntFeasTol, LP_TOLERANCE)?;
    milp.model.set_param(param::NodeLimit, program.node_limit.map_or(grb::INFINITY, |limit| limit as f64))?;
    milp.load_costs(&program.costs)?;
    program.row_views().try_for_each(|row| milp.add_row(row))?;
    match milp.run()? {
        Ending::Optimal => {
            let values = milp.values()?;
            Ok(MilpOutcome { bound: program.cost(&values) - program.gap, values: Some(values) })
        }
        Ending::NodeLimit => Ok(MilpOutcome { values: None, bound: f64::NEG_INFINITY }),
        // With finite bounds nothing is unbounded.
        Ending::Infeasible | Ending::InfOrUnbd => Ok(MilpOutcome::INFEASIBLE),
        other => Err(unsolved(other)),
    }
}

fn unsolved(status: Ending) -> Trouble {
    Trouble::Numerical(format!("Gurobi ended with the status {status:?}"))
}
