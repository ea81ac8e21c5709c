//! The checks and derivations that turn a `Draft` into a `Game`.

use super::{Draft, DraftError, DraftRow, DraftVariable, LARGEST_VALUE};
use crate::game::bounds::Expressions;
use crate::game::graph::{self, Undefined};
use crate::game::scale::Quantities;
use crate::game::{
    Definition, Game, Leader, Player, PlayerId, Polynomial, Row, RowId, Selection, Sense, StatedBounds, Term, Texts,
    VarId, Variable, bounds, step_of, tolerance,
};

impl Draft {
    pub(crate) fn finish(mut self) -> Result<Game, DraftError> {
        self.check_numbers()?;
        let chosen_bounds = self.complete_markets()?;
        self.markets.into_iter().for_each(|markets| self.move_last(markets.auctioneer));
        self.leader.into_iter().for_each(|leader| self.move_last(leader));
        let count = self.variables.len();
        let objectives = self.players.iter_mut().map(|player| &mut player.2);
        for polynomial in objectives.chain(self.rows.iter_mut().chain(&mut self.filters).map(|row| &mut row.difference))
        {
            *polynomial = graph::numbered(std::mem::take(polynomial), count);
        }
        let nodes = self.graph.into_nodes(count);
        // A leader minds how the players react, so its objective bounds none of its variables.
        let leader_objective = self.leader.map(|id| (id, std::mem::take(&mut self.players[id.index()].2)));
        let expressions = Expressions { rows: &self.rows, players: &self.players, terms: &nodes };
        let Ranges { mut variables, graph } = Ranges::of(self.variables, expressions)?;
        chosen_bounds.into_iter().for_each(|(price, chosen)| variables[price.index()].derived = chosen);
        leader_objective.into_iter().for_each(|(id, objective)| self.players[id.index()].2 = objective);
        let leader = self.leader.map(|id| Leader { sense: self.players[id.index()].1, outcome_rows: 0 });
        let quantities = Quantities { ranges: &variables, terms: &graph };
        let players = self.players.into_iter().enumerate().map(|(index, (name, sense, objective))| {
            finish_player(PlayerId::new(index), (name, sense, objective), quantities)
        });
        let mut players: Vec<Player> = players.collect();
        for (index, variable) in variables[..count].iter().enumerate() {
            players[variable.owner.index()].variables.push(VarId::new(index));
        }
        if let Some(index) = players.iter().position(|player| player.variables.is_empty()) {
            return Err(DraftError::NoVariables { player: PlayerId::new(index), name: players[index].name.clone() });
        }
        let finish_row = |row: DraftRow| Row::new(row.difference, row.relation, row.stated_by, quantities);
        let rows: Vec<Row> = self.rows.into_iter().map(finish_row).collect();
        let score = self.score.map(|score| graph::numbered(score, count));
        let selection =
            Selection { score, filters: self.filters.into_iter().map(finish_row).collect(), gap_share: None };
        let definition = |it: Definition| Definition { value: graph::numbered(it.value, count), ..it };
        let definitions: Vec<Definition> = self.definitions.into_iter().take(self.reported).map(definition).collect();
        let texts = if graph.is_empty() && definitions.is_empty() { Texts::default() } else { self.texts };
        let (origin, spans) = Default::default();
        let mut game = Game {
            variables,
            players,
            rows,
            graph,
            definitions,
            texts,
            selection,
            leader,
            markets: self.markets,
            origin,
            spans,
        };
        game.bind();
        Ok(game)
    }

    fn check_numbers(&self) -> Result<(), DraftError> {
        let is_huge = |polynomial: &Polynomial| {
            polynomial.coefficients().chain([&polynomial.constant]).any(|value| value.float().abs() > LARGEST_VALUE)
        };
        if self.players.len() == usize::from(self.leader.is_some()) + usize::from(self.markets.is_some()) {
            return Err(DraftError::NoPlayers);
        }
        if let Some(index) = self.players.iter().position(|(.., objective)| is_huge(objective)) {
            return Err(DraftError::HugeObjective {
                player: PlayerId::new(index),
                name: self.players[index].0.clone(),
            });
        }
        for (index, row) in self.rows.iter().enumerate() {
            if is_huge(&row.difference) {
                return Err(DraftError::HugeRow { row: RowId::new(index) });
            }
            if row.stated_by.is_none() && row.difference.variables().next().is_none() && self.definitions.is_empty() {
                return Err(DraftError::EmptySharedRow { row: RowId::new(index) });
            }
        }
        Ok(())
    }
}

impl Game {
    /// Gives each player the rows that bind it, and the terms that follow it.
    pub(in crate::game) fn bind(&mut self) {
        let mut bound = vec![Vec::new(); self.players.len()];
        for (id, row) in (0..).map(RowId::new).zip(&self.rows) {
            let sharers =
                row.body.variables().filter(|_| row.stated_by.is_none()).flat_map(|id| self.owners(id)).copied();
            for player in row.stated_by.into_iter().chain(sharers) {
                if bound[player.index()].last() != Some(&id) {
                    bound[player.index()].push(id);
                }
            }
        }
        // A total of all players' variables is gone through once here, and not once for each player.
        let inner_terms: Vec<Vec<VarId>> = self
            .graph
            .iter()
            .map(|term| term.form.variables().filter(|&it| self.term(it).is_some()).collect())
            .collect();
        let first_term = self.variables().len();
        for (id, rows) in self.player_ids().zip(bound) {
            let is_own_term = |it: &VarId| self.term(*it).is_some() && self.follows(*it, id);
            let forms = rows
                .iter()
                .map(|&row| &self.row(row).form)
                .chain([&self.player(id).own_cost])
                .filter(|_| self.has_terms());
            let terms = graph::closure(forms.flat_map(|form| form.variables()).filter(is_own_term), |it| {
                inner_terms[it.index() - first_term].iter().copied().filter(is_own_term)
            });
            (self.players[id.index()].rows, self.players[id.index()].terms) = (rows, terms);
        }
    }
}

/// The variables with finite bounds, followed by the ranges of the terms, and the terms themselves.
struct Ranges {
    variables: Vec<Variable>,
    graph: Vec<Term>,
}

impl Ranges {
    /// Stated bounds are tightened only in a game that would otherwise be refused.
    fn of(mut drafts: Vec<DraftVariable>, expressions: Expressions<'_>) -> Result<Ranges, DraftError> {
        let stated: Vec<StatedBounds> =
            drafts.iter().map(|it| StatedBounds { lower: it.lower.clone(), upper: it.upper.clone() }).collect();
        bounds::derive(&mut drafts, expressions.rows);
        if !expressions.terms.is_empty() {
            if let Ok(ranges) = Ranges::completed(drafts.clone(), &stated, expressions) {
                return Ok(ranges);
            }
            bounds::tighten_arguments(&mut drafts, expressions.rows, expressions.terms);
            bounds::derive(&mut drafts, expressions.rows);
        }
        Ranges::completed(drafts, &stated, expressions)
    }

    /// Takes the bounds that are still missing from the objectives.
    fn completed(
        mut drafts: Vec<DraftVariable>,
        stated: &[StatedBounds],
        expressions: Expressions<'_>,
    ) -> Result<Ranges, DraftError> {
        let open = bounds::from_objectives(&mut drafts, expressions, bounds::Room::default())?;
        let pairs = drafts.into_iter().zip(stated).enumerate();
        let mut variables: Vec<Variable> = pairs
            .map(|(index, (draft, stated))| finish_variable(VarId::new(index), draft, stated))
            .collect::<Result<_, _>>()?;
        variables.iter_mut().zip(open).for_each(|(variable, open)| variable.open = open);
        let graph = graph::with_ranges(expressions.terms, &mut variables)?;
        Ok(Ranges { variables, graph })
    }
}

impl From<Undefined> for DraftError {
    fn from(Undefined { term, label, cause }: Undefined) -> DraftError {
        DraftError::Undefined { term, label, cause }
    }
}

fn finish_variable(variable: VarId, draft: DraftVariable, stated: &StatedBounds) -> Result<Variable, DraftError> {
    let (is_huge, limit) = (draft.has_huge_bound(), draft.bound_limit());
    let DraftVariable { name, owner, integer, lower, upper } = draft;
    let side = if upper.is_none() { "upper" } else { "lower" };
    let (Some(lower), Some(upper)) = (lower, upper) else {
        return Err(DraftError::Unbounded { variable, name, side });
    };
    if is_huge {
        return Err(DraftError::HugeBound { variable, name, limit });
    }
    let derived = (stated.lower.as_ref() != Some(&lower), stated.upper.as_ref() != Some(&upper));
    let is_tightened = derived != (stated.lower.is_none(), stated.upper.is_none());
    let stated = is_tightened.then(|| Box::new(stated.clone()));
    Ok(Variable { name, owner, integer, lower, upper, derived, open: (false, false), stated })
}

pub(in crate::game) fn finish_player(
    id: PlayerId,
    (name, sense, objective): (String, Sense, Polynomial),
    quantities: Quantities<'_>,
) -> Player {
    let cost = objective.scaled(&sense.cost_factor());
    let own = cost.terms_with(|it| quantities.follows(it, id));
    let own_cost = own.floats();
    let cost_step = step_of(&own, &own_cost, quantities.ranges);
    let half_step = cost_step.as_ref().map_or(f64::INFINITY, |step| step.float() / 2.0);
    let regret_tolerance = tolerance::for_coefficients(quantities.unit_for(&own_cost, id)).min(half_step);
    let (variables, rows, terms) = Default::default();
    Player {
        name,
        variables,
        sense,
        objective,
        cost: cost.floats(),
        own_cost,
        cost_step,
        regret_tolerance,
        rows,
        terms,
    }
}
