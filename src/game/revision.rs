//! A game with other rows and bounds, and with fewer variables, as presolve makes it.

use super::draft::finish_player;
use super::scale::Quantities;
use super::{Game, Number, Player, PlayerId, Polynomial, Relation, Row, RowId, Selection, VarId, Variable};

/// The row `difference relation 0`, which stands for one of the game's.
pub(crate) struct RevisedRow {
    pub(crate) difference: Polynomial,
    pub(crate) relation: Relation,
    pub(crate) stated_by: Option<PlayerId>,
    pub(crate) forgiven: Forgiven,
}

/// The violation that the game's row forgives, in the units of the difference.
#[derive(Clone, Copy)]
pub(crate) enum Forgiven {
    /// The row is whole.
    Nothing,
    /// The row is discrete. Every point within this violation is feasible, so it must stay so.
    Noise(f64),
    /// The row has continuous variables. This is for their rounding, and makes no integers feasible.
    Rounding(f64),
}

/// Changes to a game, in its own numbering.
pub(crate) struct Revision {
    /// `None` for one that is gone, and that no polynomial or term may then have.
    pub(crate) variables: Vec<Option<Variable>>,
    /// `None` for one that stays as it is.
    pub(crate) objectives: Vec<Option<Polynomial>>,
    /// The rows that stay as they are, and the new ones.
    pub(crate) kept_rows: Vec<RowId>,
    pub(crate) rows: Vec<RevisedRow>,
    pub(crate) selection: RevisedSelection,
}

/// The score and the filters that stand for those of the game.
pub(crate) struct RevisedSelection {
    pub(crate) score: Option<Polynomial>,
    pub(crate) filters: Vec<RevisedRow>,
}

impl Selection {
    /// The same score and filters.
    pub(crate) fn revisable(&self) -> RevisedSelection {
        RevisedSelection { score: self.score.clone(), filters: self.filters.iter().map(Row::revisable).collect() }
    }
}

impl Row {
    /// The same row, with the side that it has in effect.
    pub(crate) fn revisable(&self) -> RevisedRow {
        let difference = Polynomial { constant: -&self.settled_rhs(), ..self.body.clone() };
        RevisedRow { difference, relation: self.relation, stated_by: self.stated_by, forgiven: self.forgiven() }
    }

    pub(crate) fn forgiven(&self) -> Forgiven {
        match (self.whole, self.is_discrete) {
            (true, _) => Forgiven::Nothing,
            (false, true) => Forgiven::Noise(self.tolerance),
            (false, false) => Forgiven::Rounding(self.tolerance),
        }
    }
}

impl RevisedRow {
    /// The row that admits the same profiles and deviations as the one that it stands for.
    pub(super) fn finish(mut self, quantities: Quantities<'_>) -> Row {
        self.difference.normalize();
        let row = Row::new(self.difference, self.relation, self.stated_by, quantities);
        match self.forgiven {
            Forgiven::Rounding(tolerance) if row.whole && row.stated_by == Some(PlayerId::NOBODY) => {
                Row { is_discrete: false, ..row.in_stated_units(tolerance) }
            }
            Forgiven::Rounding(tolerance) if !row.whole => Row { tolerance: row.tolerance.min(tolerance), ..row },
            Forgiven::Noise(tolerance) if row.whole => row.with_noise(tolerance, quantities),
            Forgiven::Noise(tolerance) => Row { tolerance, ..row },
            Forgiven::Nothing | Forgiven::Rounding(_) => row,
        }
    }
}

impl Row {
    /// For a whole row: the one that also admits the integers that break it by no more than the noise.
    fn with_noise(self, noise: f64, quantities: Quantities<'_>) -> Row {
        let step = self.body.step();
        if !step.is_zero() && step.float() <= 2.0 * noise {
            return self.in_stated_units(noise);
        }
        let in_steps = |factor: Number| &(&(&self.rhs * &factor) + &Number::half()).floor() * &step;
        let nearest = step.reciprocal().map_or(Number::ZERO, in_steps);
        if (&nearest - &self.rhs).float().abs() > noise {
            return self;
        }
        let difference = Polynomial { constant: -&nearest, ..self.body };
        Row::new(difference, self.relation, self.stated_by, quantities)
    }

    /// For a whole row: the same one, not scaled to integers, and with this tolerance.
    fn in_stated_units(self, tolerance: f64) -> Row {
        let (lower, upper) = self.relation.range((self.rhs.float(), self.rhs.float()));
        Row { form: self.body.floats(), lower, upper, whole: false, tolerance, ..self }
    }
}

impl Game {
    /// The game with these objectives, in which an equality of its owner ties each of the last variables to its sum.
    pub(crate) fn defining(&self, sums: &[Polynomial], objectives: Vec<Polynomial>) -> Game {
        let definition = |(id, sum): (VarId, &Polynomial)| {
            let mut difference = sum.clone();
            difference.linear.push((id, Number::from(-1)));
            RevisedRow {
                difference,
                relation: Relation::Equal,
                stated_by: Some(self.owner(id)),
                forgiven: Forgiven::Nothing,
            }
        };
        self.revised(Revision {
            variables: self.variables().iter().cloned().map(Some).collect(),
            objectives: objectives.into_iter().map(Some).collect(),
            kept_rows: (0..self.rows.len()).map(RowId::new).collect(),
            rows: self.variable_ids().skip(self.variables().len() - sums.len()).zip(sums).map(definition).collect(),
            selection: self.selection.revisable(),
        })
    }

    /// The game must not be shifted, and each player must keep a variable. No tolerance grows. The terms that are
    /// still used stay, with the ranges that they had.
    pub(crate) fn revised(&self, revision: Revision) -> Game {
        let stays: Vec<bool> = revision.variables.iter().map(Option::is_some).collect();
        let revised = revision.variables.into_iter().chain(std::iter::repeat_with(|| None));
        let variables: Vec<Variable> =
            self.variables.iter().zip(revised).map(|(old, new)| new.unwrap_or_else(|| old.clone())).collect();
        let quantities = Quantities { ranges: &variables, terms: &self.graph };
        let revise_player = |((id, player), objective): ((PlayerId, &Player), Option<Polynomial>)| {
            let objective = objective.unwrap_or_else(|| player.objective.clone());
            let revised = finish_player(id, (player.name.clone(), player.sense, objective), quantities);
            let regret_tolerance = revised.regret_tolerance.min(player.regret_tolerance);
            Player { variables: player.variables.clone(), regret_tolerance, ..revised }
        };
        let players = self.player_ids().zip(&self.players).zip(revision.objectives).map(revise_player).collect();
        let all = revision.kept_rows.into_iter().map(|id| self.row(id).revisable()).chain(revision.rows);
        let rows = all.map(|row| row.finish(quantities)).collect();
        let filters = revision.selection.filters.into_iter().map(|row| row.finish(quantities)).collect();
        let selection = Selection { score: revision.selection.score, filters, gap_share: None };
        let game = Game { variables, players, rows, graph: self.graph.clone(), selection, ..self.with_roles_alone() };
        let stays = game.with_used_terms(stays);
        game.keeping(&stays)
    }
}
