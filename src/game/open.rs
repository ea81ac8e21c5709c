//! Games with a bound from an objective. It is no part of the game, so it moves out for a question or a profile.

use super::bounds::{self, Expressions, Room};
use super::draft::{DraftError, DraftRow, DraftVariable, finish_player};
use super::scale::Quantities;
use super::{Game, Player, Polynomial, Row, Settings, VarId, Variable, graph};

impl Variable {
    /// Whether the value lies beyond a bound that holds for best responses only.
    pub(crate) fn is_open_towards(&self, value: f64) -> bool {
        value.is_finite()
            && ((self.open.0 && value < self.lower.float()) || (self.open.1 && value > self.upper.float()))
    }
}

impl Game {
    /// A variable that can feasibly lie beyond its bounds, for all that is known.
    pub(crate) fn open_variable(&self) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.open != (false, false))
    }

    /// The game with bounds that hold all that the settings ask for, if its own do not; or why there are none.
    pub(crate) fn widened_for(&self, settings: &Settings) -> Result<Option<Game>, String> {
        let Some(variable) = self.open_variable() else { return Ok(None) };
        let needs = [
            (settings.optimum, "`optimum`"),
            (settings.certificate.is_some(), "a certificate"),
            (settings.alpha > 1.0, "`alpha`"),
            (settings.question.is_closest(), "`closest`"),
        ];
        if let Some((_, what)) = needs.into_iter().find(|need| need.0) {
            let side = if variable.open.1 { "upper" } else { "lower" };
            return Err(format!(
                "{what} needs a bound that holds for every profile, and the {side} bound of `{}` holds for best \
                 responses only; give it a finite {side} bound",
                variable.name
            ));
        }
        (settings.epsilon > 0.0).then(|| self.widened(settings.epsilon, &[])).transpose()
    }

    /// The stated game with its open bounds derived anew, to hold these values and all who are content within `epsilon`.
    pub(crate) fn widened(&self, epsilon: f64, values: &[(VarId, f64)]) -> Result<Game, String> {
        let reopened = |it: &Variable| DraftVariable {
            name: it.name.clone(),
            owner: it.owner,
            integer: it.integer,
            lower: (!it.open.0).then(|| it.lower.clone()),
            upper: (!it.open.1).then(|| it.upper.clone()),
        };
        let difference = |row: &Row| Polynomial { constant: -&row.rhs, ..row.body.clone() };
        let mut drafts: Vec<DraftVariable> = self.variables().iter().map(reopened).collect();
        let draft_row =
            |row: &Row| DraftRow { difference: difference(row), relation: row.relation, stated_by: row.stated_by };
        let rows: Vec<DraftRow> = self.rows.iter().map(draft_row).collect();
        let players: Vec<_> = self.players.iter().map(|it| (it.name.clone(), it.sense, it.objective.clone())).collect();
        let nodes = self.nodes();
        let expressions = Expressions { rows: &rows, players: &players, terms: &nodes };
        bounds::from_objectives(&mut drafts, expressions, Room { epsilon, values }).map_err(|it| it.to_string())?;
        let mut game = self.clone();
        game.variables.truncate(drafts.len());
        for (variable, draft) in game.variables.iter_mut().zip(drafts) {
            let is_huge = draft.has_huge_bound();
            let too_far =
                || format!("`{}` would need a bound beyond what floats hold; give it finite bounds", draft.name);
            (variable.lower, variable.upper) = draft.lower.zip(draft.upper).filter(|_| !is_huge).ok_or_else(too_far)?;
        }
        game.graph = graph::with_ranges(&nodes, &mut game.variables).map_err(|it| DraftError::from(it).to_string())?;
        let quantities = Quantities { ranges: &game.variables, terms: &game.graph };
        for ((id, player), parts) in self.player_ids().zip(&mut game.players).zip(players) {
            let (variables, rows, terms) = (player.variables.clone(), player.rows.clone(), player.terms.clone());
            *player = Player { variables, rows, terms, ..finish_player(id, parts, quantities) };
        }
        let restated = |it: &Row| Row::new(difference(it), it.relation, it.stated_by, quantities);
        game.rows = self.rows.iter().map(restated).collect();
        game.selection.filters = self.selection.filters.iter().map(restated).collect();
        Ok(game)
    }
}
