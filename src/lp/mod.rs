//! Linear and mixed-integer linear programs, behind one trait for all back ends.
//!
//! Every program minimizes, and every column has finite bounds.

mod cone;
#[cfg(test)]
mod conformance;
mod dense;
mod engine;
mod first_order;
#[cfg(feature = "gurobi")]
mod gurobi;
mod highs;
pub(crate) mod interior;
mod limits;
mod managed;
mod program;
mod ratio;
mod safe_bound;
mod scaling;
mod sparse;
mod tighten;

use managed::Managed;
pub(crate) use safe_bound::SafeBound;

use crate::game::{Backend, Halt, Settings, Trouble, fault};

/// `lower ≤ Σ value·column ≤ upper`. A side may be infinite; a column appears once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowView<'a> {
    pub(crate) terms: &'a [(u32, f64)],
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Optimal,
    Infeasible,
    /// The dual objective passed the cutoff before the optimum was reached.
    CutOff,
    /// The iterations that `Lp::solve_within` allows have run out.
    Unfinished,
    /// The point is only near an optimum, and may break rows a little. See `Lp::allow_inexact`.
    Inexact,
}

/// Where a column's value or a row's activity stands in a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
enum Position {
    Basic,
    AtLower,
    AtUpper,
}

/// A point from which the simplex method can start.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Basis {
    columns: Vec<Position>,
    rows: Vec<Position>,
    /// The pricing weights of the basic variables in their order, as far as they are known.
    weights: Vec<f32>,
    /// Where the first-order method stands, which has no basis: a value for each column, and a multiplier for each row.
    values: Vec<f32>,
    multipliers: Vec<f32>,
}

impl Basis {
    fn positions(&self) -> impl Iterator<Item = Position> {
        self.columns.iter().chain(&self.rows).copied()
    }

    /// Whether the row is not basic.
    pub(crate) fn binds(&self, row: usize) -> bool {
        self.rows[row] != Position::Basic
    }

    /// The same basis for other rows, each of which is one of its own or else new and basic.
    pub(crate) fn with_rows(&self, rows: impl Iterator<Item = Option<usize>>) -> Basis {
        let mut known = self.weights.iter().copied().chain(std::iter::repeat(1.0));
        let mut weight = |position: &Position| (*position == Position::Basic).then(|| known.next()).flatten();
        let mut weights: Vec<f32> = self.columns.iter().filter_map(&mut weight).collect();
        let of_rows: Vec<Option<f32>> = self.rows.iter().map(weight).collect();
        let mut multipliers = Vec::new();
        let position = |row: Option<usize>| {
            if !self.values.is_empty() {
                multipliers.push(row.and_then(|row| self.multipliers.get(row)).copied().unwrap_or(0.0));
            }
            weights.extend(row.map_or(Some(1.0), |row| of_rows[row]));
            row.map_or(Position::Basic, |row| self.rows[row])
        };
        Basis {
            columns: self.columns.clone(),
            rows: rows.map(position).collect(),
            weights,
            values: self.values.clone(),
            multipliers,
        }
    }

    pub(crate) fn footprint(&self) -> usize {
        self.columns.len()
            + self.rows.len()
            + size_of::<f32>() * (self.weights.len() + self.values.len() + self.multipliers.len())
    }

    /// If non-basic rows go, too many variables are left basic, and the engine that takes the basis over drops some.
    fn retain_rows(&mut self, keep: &[bool]) {
        let mut keep = keep.iter();
        self.rows.retain(|_| keep.next() == Some(&true));
        self.weights.clear();
        self.multipliers.clear();
    }
}

/// An edge of the corner cone: one non-basic column or row leaves its bound by one unit, inwards.
#[derive(Clone, Debug)]
pub(crate) struct Ray {
    /// A column's index, or the number of columns plus a row's index.
    pub(crate) leaving: usize,
    pub(crate) from_upper: bool,
    /// How each column moves, the leaving one included.
    pub(crate) direction: Vec<(u32, f64)>,
}

/// An LP that is changed and solved again and again, each time from its last basis.
pub(crate) trait Lp {
    fn set_costs(&mut self, costs: &[f64]);
    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64);
    /// The new row is last and basic.
    fn add_row(&mut self, row: RowView<'_>);
    /// Removes the rows, basic or not, whose `keep` is false; the others keep their order.
    fn retain_rows(&mut self, keep: &[bool]);
    /// An error or an iteration cap is tried again from scratch, and then is a `Trouble`.
    /// `CutOff` is an offer: a back end may ignore the cutoff. `CutOff` and `Infeasible` are proved by `SafeBound`.
    fn solve(&mut self, cutoff: f64) -> Result<Status, Trouble> {
        self.solve_within(cutoff, u64::MAX)
    }
    /// Like `solve`, but ends as `Unfinished` rather than take more pivots than this. The next solve goes on from
    /// there. The limit is an offer too: a back end ignores it.
    fn solve_within(&mut self, cutoff: f64, most_iterations: u64) -> Result<Status, Trouble>;
    /// Says whether the next solves may end as `Inexact`, which on a large LP takes far less work. It is an offer.
    fn allow_inexact(&mut self, is_allowed: bool);

    /// The columns' values after `Optimal` and `Inexact`.
    fn values(&self) -> &[f64];
    /// One multiplier for each row, positive on its lower side and negative on its upper side: the duals after
    /// any status but `Infeasible`, and a Farkas ray after that. Except after `CutOff`, the duals
    /// are only a claim, from which `SafeBound` makes a bound.
    fn multipliers(&self) -> &[f64];
    /// After `Optimal`, one ray for each non-basic row, equations included, and each non-basic column that is not fixed.
    fn corner_cone(&mut self) -> Result<Vec<Ray>, Trouble>;
    /// Where the next solve would start.
    fn basis(&self) -> Basis;
    /// Makes the next solve start from a saved basis, in which the rows added since are basic. Gurobi ignores it. After
    /// a removal of rows the basis is a poor start, but never gives a wrong result.
    fn set_basis(&mut self, basis: &Basis);
    /// Whether `set_basis` takes less work than a few pivots do.
    fn restores_quickly(&self) -> bool;
    /// The work of all solves and edits so far, in units of about 0.1 µs. It is counted, so a run repeats it exactly.
    fn work(&self) -> u64;
}

/// A row's terms, its lower side and its upper side.
pub(crate) type OwnedRow = (Vec<(u32, f64)>, f64, f64);

/// A mixed-integer linear program.
#[derive(Clone, Debug, Default)]
pub(crate) struct Milp {
    pub(crate) costs: Vec<f64>,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) integer: Vec<bool>,
    pub(crate) rows: Vec<OwnedRow>,
    /// The search ends after this many nodes, with what it has.
    pub(crate) node_limit: Option<u64>,
    /// It also ends once no solution can cost this much less than the best one.
    pub(crate) gap: f64,
    /// A solution to start from.
    pub(crate) start: Option<Vec<f64>>,
}

/// What a back end claims about a MILP, by its own tolerances.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MilpOutcome {
    /// The best solution that it has found.
    pub(crate) values: Option<Vec<f64>>,
    /// No solution costs less. It is infinite for a program that seems infeasible.
    pub(crate) bound: f64,
}

impl MilpOutcome {
    const INFEASIBLE: MilpOutcome = MilpOutcome { values: None, bound: f64::INFINITY };
}

impl Milp {
    pub(crate) fn cost(&self, values: &[f64]) -> f64 {
        self.costs.iter().zip(values).map(|(cost, value)| cost * value).sum()
    }

    fn row_views(&self) -> impl Iterator<Item = RowView<'_>> {
        self.rows.iter().map(|(terms, lower, upper)| RowView { terms, lower: *lower, upper: *upper })
    }
}

/// One worker's solver environment. It starts nothing until a program needs it.
#[derive(Clone, Debug)]
pub(crate) struct Solver {
    backend: Backend,
    /// Whether LPs go to the built-in simplex methods, and to the back end only when these fail.
    is_built_in: bool,
    /// The dense method gets the LPs whose columns times rows are below this, and the sparse method the others.
    largest_tableau: usize,
    halt: Halt,
}

impl Solver {
    pub(crate) fn new(settings: &Settings, halt: Halt) -> Solver {
        Solver {
            backend: settings.backend,
            is_built_in: Solver::is_built_in(settings),
            largest_tableau: dense::LARGEST_TABLEAU,
            halt,
        }
    }

    /// Whether these settings leave LPs to the built-in methods.
    pub(crate) fn is_built_in(settings: &Settings) -> bool {
        settings.dense_lp && settings.backend == Backend::Highs
    }

    /// An LP with these columns, zero costs and no rows. The bounds set the columns' scales, so give the widest.
    pub(crate) fn lp(&self, bounds: &[(f64, f64)]) -> Result<Box<dyn Lp>, Trouble> {
        Ok(Box::new(Managed::new(self.clone(), bounds)))
    }

    pub(crate) fn milp(&self, program: &Milp) -> Result<MilpOutcome, Trouble> {
        fault::strike()?;
        self.halt.check()?;
        let Some((program, cost_factor)) = scaling::tame(program).filter(|_| !fault::denies_feasibility()) else {
            return Ok(MilpOutcome::INFEASIBLE);
        };
        if program.bounds.is_empty() {
            return Ok(MilpOutcome { values: Some(Vec::new()), bound: 0.0 });
        }
        let outcome = match self.backend {
            Backend::Highs => highs::milp(&program, &self.halt),
            #[cfg(feature = "gurobi")]
            Backend::Gurobi => gurobi::milp(&program, &self.halt),
            #[cfg(not(feature = "gurobi"))]
            Backend::Gurobi => Err(Trouble::Unavailable(Backend::GUROBI_MISSING.to_owned())),
        }?;
        Ok(MilpOutcome { bound: outcome.bound / cost_factor, ..outcome })
    }

    /// The back end's simplex method, on an LP with these columns, zero costs and no rows.
    fn engine(&self, bounds: &[(f64, f64)]) -> Result<Box<dyn engine::Engine>, Trouble> {
        match self.backend {
            Backend::Highs => Ok(Box::new(highs::Simplex::new(bounds, &self.halt)?)),
            #[cfg(feature = "gurobi")]
            Backend::Gurobi => Ok(Box::new(gurobi::Gurobi::simplex(bounds, &self.halt)?)),
            #[cfg(not(feature = "gurobi"))]
            Backend::Gurobi => Err(Trouble::Unavailable(Backend::GUROBI_MISSING.to_owned())),
        }
    }
}

impl RowView<'_> {
    /// Whether the row cannot hold whatever the columns' bounds are.
    fn is_contradictory(&self) -> bool {
        let excludes_zero = self.lower > 0.0 || self.upper < 0.0;
        self.lower > self.upper || (excludes_zero && self.terms.iter().all(|term| term.1 == 0.0))
    }
}

fn numerical(reason: &str) -> Trouble {
    Trouble::Numerical(reason.to_owned())
}
