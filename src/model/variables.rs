//! Removes the variables that are fixed, those that an own equality defines (a slack, or `profit = …`) and followers.
//!
//! A defined variable stays put while a rival deviates, so it is replaced only if no other player and no other row has
//! it. Its owner then has the same strategies at the same costs, with the variable's bounds as rows. The score is
//! rewritten as the objectives are. A variable stays if it touches a term or is in a filter.

use rustc_hash::FxHashMap;

use super::followers;
use super::tally::{Reduction, Tally};
use crate::game::interval::{self, Interval};
use crate::game::{Game, Number, Polynomial, Relation, RevisedRow, Revision, Row, RowId, VarId, Variable, tolerance};

/// A substitution into products may make this many terms for each that it takes away.
const FILL: usize = 4;

/// The error of printing a defined value may be this share of its row's tolerance.
pub(super) const PRINTING_SHARE: f64 = 0.1;

/// Each variable that is gone, with its value in those that stay.
pub(super) type Definitions = FxHashMap<VarId, Polynomial>;

/// Where a variable occurs.
#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub(super) in_rows: usize,
    in_own_cost: bool,
    /// The number of products that have it, in objectives and in the score.
    pub(super) products: usize,
    /// In a rival's objective, squared, in a filter, or touching a term.
    pub(super) is_pinned: bool,
}

/// `None` if all variables stay. `is_exact` says that the question allows no regret.
pub(super) fn reduce(game: &Game, is_exact: bool, tally: &mut Tally) -> Option<(Revision, Definitions)> {
    let is_held = held(game);
    let mut left: Vec<usize> = game.players().iter().map(|player| player.variables.len()).collect();
    let mut may_go = |id: VarId| {
        let left = &mut left[game.owner(id).index()];
        !is_held[id.index()] && *left > 1 && {
            *left -= 1;
            true
        }
    };
    let constant = |id: VarId| (id, Polynomial { constant: game.variable(id).lower.clone(), ..Polynomial::default() });
    let fixed = game.variable_ids().filter(|&id| game.variable(id).lower == game.variable(id).upper);
    let mut definitions: Definitions = fixed.filter(|&id| may_go(id)).map(constant).collect();
    definitions.iter().for_each(|_| tally.note(Reduction::FixedVariable));
    let (mut rows, mut is_replaced) = (Vec::new(), vec![false; game.rows().len()]);
    if definitions.is_empty() && game.rows().iter().any(|row| row.relation == Relation::Equal) {
        let (uses, bounds) = (uses(game, &is_held), interval::game_box(game));
        for (row, is_replaced) in game.rows().iter().zip(&mut is_replaced) {
            if let Some((id, value)) = defined_by(game, row, &uses, &bounds).filter(|found| may_go(found.0)) {
                rows.extend(bounds_as_rows(game.variable(id), row, id, &value));
                definitions.insert(id, value);
                tally.note(Reduction::DefinedVariable);
                *is_replaced = true;
            }
        }
    }
    if definitions.is_empty() && game.rows().iter().any(|row| row.form.linear.len() <= 3) {
        for follower in
            followers::find(game, &uses(game, &is_held), is_exact).into_iter().filter(|found| may_go(found.variable))
        {
            follower.rows.iter().for_each(|row| is_replaced[row.index()] = true);
            definitions.insert(follower.variable, follower.value);
            tally.note(follower.reduction);
        }
    }
    (!definitions.is_empty()).then(|| (revision(game, &definitions, rows, &is_replaced), definitions))
}

fn revision(game: &Game, definitions: &Definitions, mut rows: Vec<RevisedRow>, is_replaced: &[bool]) -> Revision {
    let is_touched = |polynomial: &Polynomial| polynomial.variables().any(|id| definitions.contains_key(&id));
    let substituted = |polynomial: &Polynomial| polynomial.substituted(|id| definitions.get(&id));
    let mut kept_rows = Vec::new();
    for (index, row) in game.rows().iter().enumerate().filter(|(index, _)| !is_replaced[*index]) {
        if !is_touched(&row.body) {
            kept_rows.push(RowId::new(index));
            continue;
        }
        let mut revised = row.revisable();
        revised.difference = substituted(&revised.difference);
        if revised.difference.variables().next().is_none() {
            revised.stated_by = row.stated_by.or(row.body.variables().next().map(|id| game.owner(id)));
        }
        rows.push(revised);
    }
    let variable = |id: VarId| (!definitions.contains_key(&id)).then(|| game.variable(id).clone());
    let objectives = game.players().iter().map(|it| is_touched(&it.objective).then(|| substituted(&it.objective)));
    let mut selection = game.selection().revisable();
    selection.score = selection.score.as_ref().map(substituted);
    Revision {
        variables: game.variable_ids().map(variable).collect(),
        objectives: objectives.collect(),
        kept_rows,
        rows,
        selection,
    }
}

/// For each variable, whether it touches a term or is in a filter.
fn held(game: &Game) -> Vec<bool> {
    let mut is_held = game.touching_terms();
    let in_filters = game.selection().filters.iter().flat_map(|filter| filter.form.variables());
    in_filters.filter(|&id| game.term(id).is_none()).for_each(|id| is_held[id.index()] = true);
    is_held
}

/// By quantity.
fn uses(game: &Game, is_held: &[bool]) -> Vec<Uses> {
    let mut uses: Vec<Uses> = is_held.iter().map(|&is_pinned| Uses { is_pinned, ..Uses::default() }).collect();
    uses.resize(game.quantities(), Uses { is_pinned: true, ..Uses::default() });
    game.rows().iter().flat_map(|row| row.form.variables()).for_each(|id| uses[id.index()].in_rows += 1);
    for (player, cost) in game.player_ids().map(|id| (id, &game.player(id).cost)) {
        for id in cost.variables() {
            let uses = &mut uses[id.index()];
            *if game.owner(id) == player { &mut uses.in_own_cost } else { &mut uses.is_pinned } = true;
        }
    }
    let in_costs = game.players().iter().flat_map(|player| &player.cost.products).map(|&(a, b, _)| (a, b));
    let in_score = game.selection().score.iter().flat_map(|score| &score.products).map(|&(pair, _)| pair);
    for (a, b) in in_costs.chain(in_score) {
        uses[a.index()].is_pinned |= a == b;
        [a, b].iter().for_each(|id| uses[id.index()].products += 1);
    }
    uses
}

/// A variable that the row defines, with its value. One that has a cost must be free within its bounds: otherwise
/// it is a decision like any other, such as an arc's flow, and the oracles know the structure that it is part of.
fn defined_by(game: &Game, row: &Row, uses: &[Uses], bounds: &[Interval]) -> Option<(VarId, Polynomial)> {
    let owner = row.stated_by.filter(|_| row.relation == Relation::Equal && row.lower <= row.upper)?;
    let is_alone = |id: VarId| game.owner(id) == owner && uses[id.index()].in_rows == 1 && !uses[id.index()].is_pinned;
    let mut alone = row.form.linear.iter().enumerate().filter(|(_, term)| is_alone(term.0)).peekable();
    alone.peek()?;
    let (activity, terms) = (interval::range(&row.form, bounds), row.form.linear.len() + row.form.products.len());
    let (place, &(id, _)) = alone.find(|&(_, &(id, value))| {
        let (Uses { in_own_cost, products, .. }, own) = (uses[id.index()], interval::scaled(value, bounds[id.index()]));
        let others = (activity.0 - own.0, activity.1 - own.1);
        let room = if row.whole { 0.5 } else { row.tolerance };
        let is_free = own.0 - room <= row.upper - others.1 && row.upper - others.0 <= own.1 + room;
        let error = tolerance::FLOAT_NOISE * (row.upper.abs() + interval::reach(others));
        let is_printable = match game.variable(id).integer {
            true => row.whole && value.abs() == 1.0,
            false => error <= PRINTING_SHARE * row.tolerance,
        };
        let is_sparse =
            products == 0 || (row.form.products.is_empty() && products * terms <= FILL * (products + terms));
        is_printable && is_sparse && (is_free || !in_own_cost)
    })?;
    let mut others = row.revisable().difference;
    let factor = others.linear.remove(place).1.reciprocal()?;
    Some((id, others.scaled(&-&factor)))
}

/// They keep the row's units, and so its tolerance.
fn bounds_as_rows(variable: &Variable, row: &Row, id: VarId, value: &Polynomial) -> [RevisedRow; 2] {
    let coefficient = row.body.linear.iter().find(|term| term.0 == id).map_or(Number::ONE, |term| term.1.clone());
    let unit = if coefficient.is_negative() { -&coefficient } else { coefficient };
    [(&variable.lower, Relation::AtLeast), (&variable.upper, Relation::AtMost)].map(|(bound, relation)| {
        let mut difference = Polynomial { constant: &value.constant - bound, ..value.clone() }.scaled(&unit);
        let is_mirrored = difference.linear.iter().all(|term| term.1.is_negative());
        if is_mirrored {
            difference = difference.scaled(&Number::from(-1));
        }
        let relation = if is_mirrored { relation.mirrored() } else { relation };
        RevisedRow { difference, relation, stated_by: row.stated_by, forgiven: row.forgiven() }
    })
}
