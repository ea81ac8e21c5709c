//! The same game in variables that count from an origin near their values.
//!
//! A square of a timestamp has terms of 10¹⁸ that cancel, and floats keep nothing of what is left. The shift is made
//! in rational arithmetic, so the shifted game has exactly the stated one's equilibria, regrets and objectives.

use super::draft::finish_player;
use super::revision::Forgiven;
use super::scale::Quantities;
use super::{Game, Number, Player, RevisedRow, Row, Selection, Term, VarId, Variable, tolerance};

impl Game {
    /// The origin must hold integers, and the game must not be shifted. Terms keep their values.
    pub(crate) fn shifted(&self, origin: Vec<f64>) -> Game {
        let mut exact: Vec<Number> = origin.iter().map(|&value| Number::printed(value)).collect();
        exact.resize(self.quantities(), Number::ZERO);
        let shift_variable = |(variable, origin): (&Variable, &Number)| Variable {
            lower: &variable.lower - origin,
            upper: &variable.upper - origin,
            ..variable.clone()
        };
        let variables: Vec<Variable> = self.variables.iter().zip(&exact).map(shift_variable).collect();
        let mut graph: Vec<Term> = Vec::new();
        for (id, term) in self.term_ids().zip(&self.graph) {
            let argument = term.argument.shifted(&exact);
            let term = Term { form: argument.floats(), argument, extreme: None, ..term.clone() };
            let scale = Quantities { ranges: &variables[..id.index()], terms: &graph }.scale_of(&term);
            graph.push(Term { scale, ..term });
        }
        let quantities = Quantities { ranges: &variables, terms: &graph };
        let shift_player = |(id, player): (_, &Player)| {
            let parts = (player.name.clone(), player.sense, player.objective.shifted(&exact));
            let shifted = finish_player(id, parts, quantities);
            Player {
                variables: player.variables.clone(),
                rows: player.rows.clone(),
                terms: player.terms.clone(),
                regret_tolerance: shifted.regret_tolerance.min(player.regret_tolerance),
                ..shifted
            }
        };
        let players = self.player_ids().zip(&self.players).map(shift_player).collect();
        let rows = self.rows.iter().map(|row| row.shifted(&exact, quantities)).collect();
        let filters = self.selection.filters.iter().map(|row| row.shifted(&exact, quantities)).collect();
        let selection = Selection {
            score: self.selection.score.as_ref().map(|score| score.shifted(&exact)),
            filters,
            gap_share: None,
        };
        Game { variables, players, rows, graph, selection, origin, ..self.with_roles_alone() }
    }

    /// The shifted game, as if someone had stated it so.
    #[cfg(test)]
    pub(crate) fn into_stated(self) -> Game {
        Game { origin: Vec::new(), ..self }
    }

    /// The game with other bounds on some variables. They must lie within the old ones.
    pub(crate) fn narrowed(&self, bounds: impl IntoIterator<Item = (VarId, Number, Number)>) -> Game {
        let mut game = self.clone();
        for (id, lower, upper) in bounds {
            let variable = &mut game.variables[id.index()];
            (variable.lower, variable.upper) = (lower, upper);
        }
        game
    }

    /// The stated value at which each variable is zero; empty for a game that is not shifted.
    pub(crate) fn origin(&self) -> &[f64] {
        &self.origin
    }

    /// The float that is printed for a value of this game's variable.
    pub(crate) fn stated_value(&self, variable: VarId, value: f64) -> f64 {
        self.origin.get(variable.index()).map_or(value, |&origin| add_decimals(value, origin))
    }

    /// The value of this game's variable that a printed float stands for. A bound such as 1/3 is met by the float
    /// that is nearest to it.
    pub(crate) fn own_value(&self, id: VarId, stated: f64) -> f64 {
        let Some(&origin) = self.origin.get(id.index()) else { return stated };
        let (value, variable) = (add_decimals(stated, -origin), self.variable(id));
        let inside = value.clamp(variable.lower.float(), variable.upper.float());
        if inside != value && self.stated_value(id, inside) == stated { inside } else { value }
    }

    pub(crate) fn stated_profile(&self, profile: &[f64]) -> Vec<f64> {
        self.variable_ids().zip(profile).map(|(variable, &value)| self.stated_value(variable, value)).collect()
    }

    pub(crate) fn own_profile(&self, stated: &[f64]) -> Vec<f64> {
        self.variable_ids().zip(stated).map(|(variable, &value)| self.own_value(variable, value)).collect()
    }

    /// The profile that its printed form stands for. Far from zero, a float has fewer digits after the point.
    pub(crate) fn as_printed(&self, profile: &[f64]) -> Vec<f64> {
        self.own_profile(&self.stated_profile(profile))
    }
}

impl Row {
    /// The same row in variables that count from the origin.
    fn shifted(&self, origin: &[Number], quantities: Quantities<'_>) -> Row {
        if self
            .body
            .variables()
            .all(|variable| origin[variable.index()].is_zero() && quantities.term(variable).is_none())
        {
            return self.clone();
        }
        let row = self.revisable();
        let difference = row.difference.shifted(origin);
        if self.term_error == 0.0 {
            return RevisedRow { difference, ..row }.finish(quantities);
        }
        // The stated tolerance is for computing the terms far from zero. Only the noise in the coefficients is left.
        let shifted = RevisedRow { difference, forgiven: Forgiven::Nothing, ..row }.finish(quantities);
        let noise = self.tolerance * f64::EPSILON / tolerance::rounding(1.0);
        Row { tolerance: shifted.tolerance.max(noise).min(self.tolerance), ..shifted }
    }
}

/// The float nearest to the sum of the decimals that are printed for the two.
fn add_decimals(value: f64, integer: f64) -> f64 {
    if integer == 0.0 || !value.is_finite() {
        value
    } else {
        (&Number::printed(value) + &Number::printed(integer)).float()
    }
}
