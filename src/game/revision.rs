//! A game with other rows and bounds, and with fewer variables, as presolve makes it.

use super::draft::finish_player;
use super::{Game, Number, Player, PlayerId, Polynomial, Relation, Row, RowId, VarId, Variable};

/// The row `difference relation 0`, which stands for one of the game's.
pub(crate) struct RevisedRow {
    pub(crate) difference: Polynomial,
    pub(crate) relation: Relation,
    pub(crate) stated_by: Option<PlayerId>,
    /// What the game's row allows, in the units of the difference.
    pub(crate) tolerance: f64,
}

/// Changes to a game, in its own numbering.
pub(crate) struct Revision {
    /// `None` for one that is gone, and that no polynomial may then have.
    pub(crate) variables: Vec<Option<Variable>>,
    /// `None` for one that stays as it is.
    pub(crate) objectives: Vec<Option<Polynomial>>,
    /// The rows that stay as they are, and the new ones.
    pub(crate) kept_rows: Vec<RowId>,
    pub(crate) rows: Vec<RevisedRow>,
}

impl Row {
    /// The same row, with the side that it has in effect.
    pub(crate) fn revisable(&self) -> RevisedRow {
        let difference = Polynomial { constant: -&self.settled_rhs(), ..self.body.clone() };
        let tolerance = if self.whole { 0.0 } else { self.tolerance };
        RevisedRow { difference, relation: self.relation, stated_by: self.stated_by, tolerance }
    }
}

impl RevisedRow {
    /// A row that has lost its continuous variables still admits the integers that its tolerance did.
    fn finish(mut self, variables: &[Variable]) -> Row {
        self.difference.normalize();
        let step = self.difference.step();
        let is_integral = self.difference.variables().all(|variable| variables[variable.index()].integer);
        let nearest = step
            .reciprocal()
            .map_or(Number::ZERO, |factor| &(&(&self.difference.constant * &factor) + &Number::half()).floor() * &step);
        let is_coarse = step.is_zero() || step.float() > 2.0 * self.tolerance;
        if is_integral && is_coarse && (&nearest - &self.difference.constant).float().abs() <= self.tolerance {
            self.difference.constant = nearest;
        }
        let row = Row::new(self.difference, self.relation, self.stated_by, variables);
        let is_kept = row.whole || self.tolerance == 0.0;
        Row { tolerance: if is_kept { row.tolerance } else { row.tolerance.min(self.tolerance) }, ..row }
    }
}

impl Game {
    /// The game must be as stated, with no selection. Each player must keep a variable, and no term may stay. No tolerance grows.
    pub(crate) fn revised(&self, revision: Revision) -> Game {
        let mut count = 0;
        let number = |variable: &Option<Variable>| {
            count += usize::from(variable.is_some());
            VarId::new(count.saturating_sub(1))
        };
        let numbers: Vec<VarId> = revision.variables.iter().map(number).collect();
        let is_kept: Vec<bool> = revision.variables.iter().map(Option::is_some).collect();
        let variables: Vec<Variable> = revision.variables.into_iter().flatten().collect();
        let renumbered = |mut polynomial: Polynomial| {
            polynomial.linear.iter_mut().for_each(|term| term.0 = numbers[term.0.index()]);
            polynomial.products.iter_mut().for_each(|((a, b), _)| (*a, *b) = (numbers[a.index()], numbers[b.index()]));
            polynomial
        };
        let revise_player = |((id, player), objective): ((PlayerId, &Player), Option<Polynomial>)| {
            let objective = renumbered(objective.unwrap_or_else(|| player.objective.clone()));
            let revised = finish_player(id, (player.name.clone(), player.sense, objective), &variables, &[]);
            let own = player.variables.iter().filter(|it| is_kept[it.index()]).map(|it| numbers[it.index()]);
            let regret_tolerance = revised.regret_tolerance.min(player.regret_tolerance);
            Player { variables: own.collect(), regret_tolerance, ..revised }
        };
        let players: Vec<Player> =
            self.player_ids().zip(&self.players).zip(revision.objectives).map(revise_player).collect();
        let all = revision.kept_rows.into_iter().map(|id| self.row(id).revisable()).chain(revision.rows);
        let rows: Vec<Row> =
            all.map(|row| RevisedRow { difference: renumbered(row.difference), ..row }.finish(&variables)).collect();
        let mut game = Game { variables, players, rows, ..Game::empty() };
        game.bind();
        game
    }
}
