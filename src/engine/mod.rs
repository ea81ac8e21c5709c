//! Branch-and-cut with clause learning. It knows columns, rows and a cutoff, and no player.
//!
//! A [`Tree`] searches one subtree depth first. The bounds of the node in hand are on the [`Trail`]. In each node the
//! [`Engine`] runs the [`Propagator`]s until none has more to say, and then the branching [`Rule`]s are asked in turn. A
//! propagator can explain its deductions, so that clauses are learned from them, and give a [`Reason`] for the proof log.
//! The LP is one more propagator, which its owner builds on [`relaxation::NodeLp`].
//!
//! A solution that is *wanted* is one that the caller still looks for: it meets the caller's conditions, is not above
//! the cutoff, and has not been found yet. Nothing that is wanted is ever pruned. *Work* is counted and never timed, so
//! that a run repeats. One unit takes about a tenth of a microsecond.

pub(crate) mod branching;
mod clauses;
mod conflict;
mod constraint;
mod hash;
mod host;
mod literal;
mod per_level;
mod proof;
mod propagation;
pub(crate) mod propagators;
pub(crate) mod relaxation;
mod step;
mod trail;
mod tree;
mod warm_start;

pub(crate) use clauses::Clause;
pub(crate) use constraint::{Constraint, Form, activity, largest, span};
pub(crate) use hash::mix;
pub(crate) use host::{Host, Supervision};
pub(crate) use literal::{Column, Literal};
pub(crate) use per_level::{PerLevel, Undoable};
pub(crate) use proof::{Origin, ProofLog, Reason};
pub(crate) use propagation::{Engine, Failure, Propagator, Tier};
pub(crate) use propagators::disjunction::{Disjunct, Disjunction};
pub(crate) use step::{Child, Outcome, Place, Step, Subtree};
pub(crate) use trail::{Conflict, Deduction, Role, Trail};
pub(crate) use tree::{CONFLICT_LIMIT, Rule, Tree};
pub(crate) use warm_start::WarmStart;
