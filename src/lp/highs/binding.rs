//! A safe wrapper around the part of HiGHS's C interface that is used. All of the crate's `unsafe` is here.
//!
//! Every call passes the live instance that `Highs` owns. HiGHS copies what it is given and checks indices itself,
//! so what remains to be shown at each call is that the arrays are as long as HiGHS expects.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{NonNull, null, null_mut};
use std::rc::Rc;

use highs_sys::{self as sys, HighsInt};

use crate::game::{Halt, Trouble, tolerance};
use crate::lp::{RowView, numerical};

const SIMPLEX_INTERRUPT: HighsInt = 1;
const MIP_INTERRUPT: HighsInt = 6;
const FEASIBLE_SOLUTION: HighsInt = 2;

#[derive(Clone, Copy)]
pub(super) enum Value {
    Flag(bool),
    Count(HighsInt),
    Real(f64),
    Word(&'static CStr),
}

/// Without these, HiGHS prints, starts threads, loses the basis to presolve and refactors at every solve; and it
/// drops small coefficients and reads large numbers as infinite.
const OPTIONS: [(&CStr, Value); 7] = [
    (c"output_flag", Value::Flag(false)),
    (c"threads", Value::Count(1)),
    (c"presolve", Value::Word(c"off")),
    (c"no_unnecessary_rebuild_refactor", Value::Flag(false)),
    (c"small_matrix_value", Value::Real(tolerance::simplex::SMALLEST_COEFFICIENT)),
    (c"infinite_bound", Value::Real(f64::MAX)),
    (c"infinite_cost", Value::Real(f64::MAX)),
];

pub(super) struct Highs {
    instance: NonNull<c_void>,
    /// The callback reads this until the instance is destroyed.
    halt: Rc<Halt>,
}

impl Highs {
    /// A program with these columns, zero costs and no rows, whose runs end when `halt` is raised.
    pub(super) fn new(bounds: &[(f64, f64)], halt: &Halt) -> Result<Highs, Trouble> {
        // SAFETY: the call has no preconditions.
        let instance = NonNull::new(unsafe { sys::Highs_create() }).ok_or_else(|| numerical("HiGHS did not start"))?;
        let mut highs = Highs { instance, halt: Rc::new(halt.clone()) };
        highs.set_options(&OPTIONS)?;
        let data = Rc::as_ptr(&highs.halt).cast_mut().cast();
        // SAFETY: `data` is the `Halt` that `poll` expects, and it outlives the instance.
        check(unsafe { sys::Highs_setCallback(highs.raw(), Some(poll), data) }, "the callback")?;
        for kind in [SIMPLEX_INTERRUPT, MIP_INTERRUPT] {
            // SAFETY: no arrays.
            check(unsafe { sys::Highs_startCallback(highs.raw(), kind) }, "the callback")?;
        }
        let (lower, upper): (Vec<f64>, Vec<f64>) = bounds.iter().copied().unzip();
        // SAFETY: both arrays have the stated length.
        let status = unsafe { sys::Highs_addVars(highs.raw(), count(bounds.len())?, lower.as_ptr(), upper.as_ptr()) };
        check(status, "the columns").map(|()| highs)
    }

    fn raw(&self) -> *mut c_void {
        self.instance.as_ptr()
    }

    fn size(&self) -> (usize, usize) {
        // SAFETY: no arrays.
        unsafe { (sys::Highs_getNumCol(self.raw()) as usize, sys::Highs_getNumRow(self.raw()) as usize) }
    }

    pub(super) fn set_options(&mut self, options: &[(&CStr, Value)]) -> Result<(), Trouble> {
        options.iter().try_for_each(|(name, value)| {
            // SAFETY: all strings end with a zero byte.
            let status = unsafe {
                match *value {
                    Value::Flag(flag) => sys::Highs_setBoolOptionValue(self.raw(), name.as_ptr(), flag.into()),
                    Value::Count(count) => sys::Highs_setIntOptionValue(self.raw(), name.as_ptr(), count),
                    Value::Real(real) => sys::Highs_setDoubleOptionValue(self.raw(), name.as_ptr(), real),
                    Value::Word(word) => sys::Highs_setStringOptionValue(self.raw(), name.as_ptr(), word.as_ptr()),
                }
            };
            check(status, "an option")
        })
    }

    pub(super) fn set_costs(&mut self, costs: &[f64]) -> Result<(), Trouble> {
        let last = count(costs.len())? - 1;
        // SAFETY: the array has one entry for each column from 0 to `last`.
        check(unsafe { sys::Highs_changeColsCostByRange(self.raw(), 0, last, costs.as_ptr()) }, "the costs")
    }

    pub(super) fn set_integers(&mut self, integer: &[bool]) -> Result<(), Trouble> {
        let kinds: Vec<HighsInt> = integer.iter().map(|&integer| integer.into()).collect();
        let last = count(kinds.len())? - 1;
        // SAFETY: the array has one entry for each column from 0 to `last`.
        check(unsafe { sys::Highs_changeColsIntegralityByRange(self.raw(), 0, last, kinds.as_ptr()) }, "the integers")
    }

    pub(super) fn set_bounds(&mut self, column: usize, (lower, upper): (f64, f64)) -> Result<(), Trouble> {
        // SAFETY: no arrays.
        check(unsafe { sys::Highs_changeColBounds(self.raw(), count(column)?, lower, upper) }, "a bound")
    }

    pub(super) fn add_rows<'a>(&mut self, rows: impl Iterator<Item = RowView<'a>>) -> Result<(), Trouble> {
        let (mut lower, mut upper, mut starts, mut columns, mut values) = (vec![], vec![], vec![], vec![], vec![]);
        for row in rows {
            lower.push(row.lower);
            upper.push(row.upper);
            starts.push(count(values.len())?);
            columns.extend(row.terms.iter().map(|term| term.0 as HighsInt));
            values.extend(row.terms.iter().map(|term| term.1));
        }
        let (height, terms) = (count(starts.len())?, count(values.len())?);
        let (starts, columns, values) = (starts.as_ptr(), columns.as_ptr(), values.as_ptr());
        // SAFETY: the first three arrays have `height` entries, and the last two have `terms`.
        let status = unsafe {
            sys::Highs_addRows(self.raw(), height, lower.as_ptr(), upper.as_ptr(), terms, starts, columns, values)
        };
        check(status, "a row")
    }

    pub(super) fn retain_rows(&mut self, keep: &[bool]) -> Result<(), Trouble> {
        assert_eq!(keep.len(), self.size().1);
        let mut mask: Vec<HighsInt> = keep.iter().map(|keep| (!keep).into()).collect();
        // SAFETY: the mask has one entry for each row.
        check(unsafe { sys::Highs_deleteRowsByMask(self.raw(), mask.as_mut_ptr()) }, "the removal of rows")
    }

    /// Solves, and returns one of the `MODEL_STATUS` codes.
    pub(super) fn run(&mut self) -> Result<HighsInt, Trouble> {
        // SAFETY: no arrays. The clocks are reset because a time limit counts all runs together.
        let (status, outcome) = unsafe {
            sys::Highs_zeroAllClocks(self.raw());
            (sys::Highs_run(self.raw()), sys::Highs_getModelStatus(self.raw()))
        };
        if matches!(outcome, sys::MODEL_STATUS_REACHED_INTERRUPT | sys::MODEL_STATUS_REACHED_TIME_LIMIT) {
            return Err(Trouble::Halted);
        }
        check(status, "a program").map(|()| outcome)
    }

    /// The columns' values and, if asked for, the rows' duals.
    pub(super) fn read_solution(&self, values: &mut [f64], duals: Option<&mut [f64]>) -> Result<(), Trouble> {
        let (width, height) = self.size();
        assert!(values.len() == width && duals.as_ref().is_none_or(|duals| duals.len() == height));
        let duals = duals.map_or(null_mut(), <[f64]>::as_mut_ptr);
        // SAFETY: the arrays have the program's size, and HiGHS skips null ones.
        let status = unsafe { sys::Highs_getSolution(self.raw(), values.as_mut_ptr(), null_mut(), null_mut(), duals) };
        check(status, "to give a solution")
    }

    /// Gives a MILP a solution to start from. HiGHS checks it, and passes over one that is not feasible.
    pub(super) fn set_start(&mut self, values: &[f64]) -> Result<(), Trouble> {
        assert_eq!(values.len(), self.size().0);
        // SAFETY: the array has one entry for each column, and HiGHS skips null ones.
        check(unsafe { sys::Highs_setSolution(self.raw(), values.as_ptr(), null(), null(), null()) }, "a start")
    }

    /// One of the whole numbers that describe the last run.
    fn info(&self, name: &CStr) -> Option<HighsInt> {
        let mut value = 0;
        // SAFETY: the name ends with a zero byte.
        let status = unsafe { sys::Highs_getIntInfoValue(self.raw(), name.as_ptr(), &raw mut value) };
        (status == sys::STATUS_OK).then_some(value)
    }

    pub(super) fn has_solution(&self) -> bool {
        self.info(c"primal_solution_status") == Some(FEASIBLE_SOLUTION)
    }

    /// The simplex iterations of the last run.
    pub(super) fn pivots(&self) -> u64 {
        self.info(c"simplex_iteration_count").and_then(|count| count.try_into().ok()).unwrap_or(0)
    }

    /// After a MILP's run, the cost that no solution goes below.
    pub(super) fn dual_bound(&self) -> Result<f64, Trouble> {
        let mut bound = 0.0;
        // SAFETY: the name ends with a zero byte.
        let status = unsafe { sys::Highs_getDoubleInfoValue(self.raw(), c"mip_dual_bound".as_ptr(), &raw mut bound) };
        check(status, "to give a bound").map(|()| bound)
    }

    /// Leaves zeros if there is no ray.
    pub(super) fn read_ray(&mut self, ray: &mut [f64]) -> Result<(), Trouble> {
        assert_eq!(ray.len(), self.size().1);
        ray.fill(0.0);
        let mut found = 0;
        // SAFETY: the array has one entry for each row.
        check(unsafe { sys::Highs_getDualRay(self.raw(), &raw mut found, ray.as_mut_ptr()) }, "to give a ray")
    }

    /// The status codes of the columns and of the rows, if there is a basis.
    pub(super) fn basis(&self) -> Option<(Vec<HighsInt>, Vec<HighsInt>)> {
        let (width, height) = self.size();
        let (mut columns, mut rows) = (vec![0; width], vec![0; height]);
        self.info(c"basis_validity").filter(|&valid| valid != 0)?;
        // SAFETY: the arrays have the program's size, and so has a valid basis.
        let status = unsafe { sys::Highs_getBasis(self.raw(), columns.as_mut_ptr(), rows.as_mut_ptr()) };
        (status == sys::STATUS_OK).then_some((columns, rows))
    }

    pub(super) fn set_basis(&mut self, columns: &[HighsInt], rows: &[HighsInt]) -> Result<(), Trouble> {
        assert_eq!((columns.len(), rows.len()), self.size());
        // SAFETY: the arrays have the program's size.
        check(unsafe { sys::Highs_setBasis(self.raw(), columns.as_ptr(), rows.as_ptr()) }, "a basis")
    }
}

impl Drop for Highs {
    fn drop(&mut self) {
        // SAFETY: the instance came from `Highs_create` and is not used again.
        unsafe { sys::Highs_destroy(self.raw()) }
    }
}

/// HiGHS never clears the interrupt flag, so this writes it either way.
unsafe extern "C" fn poll(
    _kind: c_int,
    _message: *const c_char,
    _progress: *const sys::HighsCallbackDataOut,
    answer: *mut sys::HighsCallbackDataIn,
    halt: *mut c_void,
) {
    // SAFETY: `halt` is the pointer registered in `Highs::new`, and `answer` is null or valid during this call.
    if let (Some(answer), Some(halt)) = unsafe { (answer.as_mut(), halt.cast::<Halt>().as_ref()) } {
        answer.user_interrupt = halt.is_raised().into();
    }
}

fn count(length: usize) -> Result<HighsInt, Trouble> {
    length.try_into().map_err(|_| numerical("a program is too large for HiGHS"))
}

fn check(status: HighsInt, what: &str) -> Result<(), Trouble> {
    if status == sys::STATUS_ERROR { Err(Trouble::Numerical(format!("HiGHS refused {what}"))) } else { Ok(()) }
}
