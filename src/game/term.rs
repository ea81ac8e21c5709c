//! Terms beyond degree two: each is a function of a polynomial in the variables and the earlier terms.
//!
//! Terms are numbered after the variables, and together they are the game's *quantities*. A term is no one's variable:
//! a profile does not hold it, and it is computed anew under each deviation.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::graph::Extreme;
use super::interval::{self, Interval};
use super::scale::TermScale;
use super::{Function, Game, Number, PlayerId, Polynomial, Quadratic, VarId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term {
    pub(crate) function: Function,
    pub(crate) argument: Polynomial,
    pub(crate) form: Quadratic,
    /// The argument's range within the game's bounds, where the function is defined.
    pub(crate) domain: Interval,
    /// Whether the argument is always an integer.
    pub(crate) is_integral: bool,
    /// The owners of the variables under it, in ascending order.
    pub(crate) owners: Vec<PlayerId>,
    /// For a maximum or a minimum in a game as it was stated, its operands.
    pub(super) extreme: Option<Extreme>,
    pub(super) scale: TermScale,
}

impl Term {
    #[inline]
    pub(crate) fn value_at(&self, argument: f64) -> f64 {
        self.function.value(argument.clamp(self.domain.0, self.domain.1))
    }

    /// The argument at these values of all quantities.
    pub(crate) fn argument_at(&self, values: &[f64]) -> f64 {
        self.form.value(values).clamp(self.domain.0, self.domain.1)
    }

    /// A range of the argument, cut down to the values that it can have.
    pub(crate) fn confined(&self, (lower, upper): Interval) -> Interval {
        let (lower, upper) = if self.is_integral { (lower.ceil(), upper.floor()) } else { (lower, upper) };
        let lower = lower.clamp(self.domain.0, self.domain.1);
        (lower, upper.clamp(lower, self.domain.1))
    }

    /// The argument's range in a box of the quantities.
    pub(crate) fn arguments(&self, bounds: &[Interval]) -> Interval {
        self.confined(interval::range(&self.form, bounds))
    }
}

/// A name for an expression, which stands for it wherever it is used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Definition {
    pub(crate) name: String,
    pub(crate) value: Polynomial,
    pub(crate) text: String,
}

/// The expressions as they were written, kept for a game with definitions or terms. `None` for one that had no text.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Texts {
    pub(crate) objectives: Vec<Option<String>>,
    /// Empty for the second row of a range.
    pub(crate) rows: Vec<Option<String>>,
}

impl Game {
    pub(crate) fn graph(&self) -> &[Term] {
        &self.graph
    }

    pub(crate) fn has_terms(&self) -> bool {
        !self.graph.is_empty()
    }

    pub(crate) fn has_term_in(&self, form: &Quadratic) -> bool {
        self.has_terms() && form.variables().any(|id| self.term(id).is_some())
    }

    /// Whether the player's cost or one of its rows has a term, be it one that only rivals move.
    pub(crate) fn meets_term(&self, id: PlayerId) -> bool {
        let player = self.player(id);
        self.has_term_in(&player.own_cost) || player.rows.iter().any(|&row| self.has_term_in(&self.row(row).form))
    }

    /// For each variable, whether it is in the argument of a term.
    pub(crate) fn under_terms(&self) -> Vec<bool> {
        self.flags_of(self.graph.iter().map(|term| &term.form))
    }

    /// For each variable, whether it is in the argument of a term, or beside one in a row or a filter. What such a row
    /// forgives depends on the size of its monomials, so presolve does not replace these variables.
    pub(crate) fn touching_terms(&self) -> Vec<bool> {
        let rows = self.rows.iter().chain(&self.selection.filters).map(|row| &row.form);
        self.flags_of(self.graph.iter().map(|term| &term.form).chain(rows.filter(|form| self.has_term_in(form))))
    }

    /// For each variable, whether one of the polynomials has it.
    fn flags_of<'a>(&self, forms: impl Iterator<Item = &'a Quadratic>) -> Vec<bool> {
        let mut flags = vec![false; self.quantities()];
        forms.flat_map(Quadratic::variables).for_each(|id| flags[id.index()] = true);
        flags.truncate(self.variables().len());
        flags
    }

    /// The number of variables and terms.
    pub(crate) fn quantities(&self) -> usize {
        self.variables.len()
    }

    pub(crate) fn term(&self, id: VarId) -> Option<&Term> {
        self.scales().term(id)
    }

    pub(crate) fn term_ids(&self) -> impl DoubleEndedIterator<Item = VarId> + use<> {
        (self.variables().len()..self.quantities()).map(VarId::new)
    }

    /// The owner of a variable, or those of the variables under a term.
    pub(crate) fn owners(&self, id: VarId) -> &[PlayerId] {
        self.term(id).map_or(std::slice::from_ref(&self.variable(id).owner), |term| &term.owners)
    }

    /// Whether the quantity can change when the player deviates.
    pub(crate) fn follows(&self, id: VarId, player: PlayerId) -> bool {
        self.scales().follows(id, player)
    }

    /// These quantities and all that are under them, in ascending order.
    pub(crate) fn closure(&self, ids: impl IntoIterator<Item = VarId>) -> Vec<VarId> {
        super::graph::closure(ids, |id| self.term(id).into_iter().flat_map(|term| term.form.variables()))
    }

    /// The profile, followed by the terms' values.
    pub(crate) fn extended<'a>(&self, profile: &'a [f64]) -> Cow<'a, [f64]> {
        if !self.has_terms() {
            return profile.into();
        }
        let mut values = profile[..self.variables().len()].to_vec();
        self.graph.iter().for_each(|term| values.push(term.value_at(term.form.value(&values))));
        values.into()
    }

    /// Brings these terms up to date. They must be in ascending order.
    pub(crate) fn refresh(&self, terms: &[VarId], values: &mut [f64]) {
        for (id, term) in terms.iter().filter_map(|&id| Some((id, self.term(id)?))) {
            values[id.index()] = term.value_at(term.form.value(values));
        }
    }

    /// The values of all quantities once the player has switched to the strategy. Terms that its problem lacks are stale.
    pub(crate) fn after_playing(&self, player: PlayerId, strategy: &[f64], values: &[f64]) -> Vec<f64> {
        let mut after = values.to_vec();
        self.play(player, strategy, &mut after);
        self.refresh(&self.player(player).terms, &mut after);
        after
    }

    /// The exact values of all quantities, as far as the terms are rational.
    pub(crate) fn exact_values(&self, profile: &[f64]) -> Vec<Number> {
        let mut values: Vec<Number> = profile[..self.variables().len()].iter().map(|&it| Number::printed(it)).collect();
        for term in &self.graph {
            let argument = term.argument.value(&values);
            let is_short = argument.bits() <= super::graph::EXACT_BITS;
            let exact = is_short.then(|| term.function.exact(&argument)).flatten();
            values.push(exact.unwrap_or_else(|| Number::printed(term.value_at(argument.float()))));
        }
        values
    }

    /// The exact value of a polynomial in the quantities.
    pub(crate) fn exact_value(&self, polynomial: &Polynomial, profile: &[f64]) -> Number {
        if self.has_terms() { polynomial.value(&self.exact_values(profile)) } else { polynomial.value_at(profile) }
    }

    pub(crate) fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    pub(crate) fn texts(&self) -> &Texts {
        &self.texts
    }

    /// A term as it was written, for a message; `None` if the game has degree two.
    pub(crate) fn some_term(&self) -> Option<&str> {
        self.term_ids().next_back().map(|id| self.variable(id).name.as_str())
    }
}

impl Game {
    /// Each definition's value at a stated profile.
    pub(crate) fn definition_values(&self, profile: &[f64]) -> Vec<f64> {
        let values = if self.definitions.is_empty() { Vec::new() } else { self.exact_values(profile) };
        self.definitions.iter().map(|definition| definition.value.value(&values).float()).collect()
    }
}
