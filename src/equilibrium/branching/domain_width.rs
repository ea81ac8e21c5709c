//! Halves the widest total, and once all are fixed the integer variable whose width, times its influence on the
//! players' costs, is largest.

use std::cell::RefCell;
use std::rc::Rc;

use crate::engine::{Engine, Failure, Literal, Outcome, Place, Rule, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::equilibrium::propagators::tables::Tables;
use crate::game::interval;

pub(crate) struct DomainWidth {
    space: Rc<Space>,
    /// With tables, it branches only on the variables that matter to them.
    tables: Option<Rc<RefCell<Tables>>>,
    /// For each variable, how much one unit of it can change the players' slopes.
    influence: Vec<f64>,
}

impl DomainWidth {
    pub(crate) fn new(space: Rc<Space>, tables: Option<Rc<RefCell<Tables>>>) -> DomainWidth {
        let mut influence = vec![f64::MIN_POSITIVE; space.quantities];
        for &(a, b, value) in space.players.iter().flat_map(|&id| &space.game.player(id).own_cost.products) {
            [a, b].iter().for_each(|factor| influence[factor.index()] += value.abs());
        }
        for (id, term) in space.game.term_ids().rev().filter_map(|id| Some((id, space.game.term(id)?))) {
            let passed_on = influence[id.index()] + 1.0;
            term.form.variables().for_each(|under| influence[under.index()] += passed_on);
        }
        DomainWidth { space, tables, influence }
    }

    fn column(&mut self, trail: &Trail) -> Option<usize> {
        let width = |column: usize| trail.bounds()[column].1 - trail.bounds()[column].0;
        let totals = (self.space.first_total()..self.space.bounds.len()).filter(|_| self.tables.is_some());
        if let Some(total) = totals.filter(|&it| trail.is_open(it)).max_by(|&a, &b| width(a).total_cmp(&width(b))) {
            return Some(total);
        } else if let Some(tables) = &self.tables {
            self.influence.fill(0.0);
            tables.borrow().add_influence(&mut self.influence);
        }
        let open = (0..self.space.variables)
            .filter(|&it| trail.is_open(it) && trail.is_integer(it) && self.influence[it] > 0.0);
        open.map(|column| (width(column) * self.influence[column], column))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|it| it.1)
    }
}

impl Rule<GameSearch> for DomainWidth {
    fn branch(&mut self, engine: &mut Engine<GameSearch>, _: Place, _: &mut Context<'_>) -> Result<Outcome, Failure> {
        let Some(column) = self.column(&engine.trail) else { return Ok(Outcome::Pass) };
        let range = engine.trail.bounds()[column];
        let lower = Literal::at_most(column, range.0.midpoint(range.1).floor());
        let Some(score) = &self.space.score else { return Ok(Outcome::Halves(lower)) };
        let mut bounds = engine.trail.bounds().to_vec();
        let [below, above] = [lower, lower.negated()].map(|half| {
            bounds[column] = half.applied(range);
            interval::range(score, &bounds).0
        });
        Ok(Outcome::Halves(if above < below { lower.negated() } else { lower }))
    }
}
