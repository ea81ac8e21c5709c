//! Takes quantities out of a game or adds variables to it, and numbers them anew in the same order.

use super::{Game, Polynomial, Quadratic, VarId, Variable, graph};

impl Game {
    /// The game without the terms that no objective, row, score or filter uses; `None` if it has no such term.
    /// It has no definitions, which only a result needs.
    pub(crate) fn without_unused_terms(&self) -> Option<Game> {
        let stays = self.with_used_terms(vec![true; self.variables().len()]);
        stays.contains(&false).then(|| self.clone().keeping(&stays))
    }

    /// Appends to a flag for each variable whether each term is used.
    pub(super) fn with_used_terms(&self, mut flags: Vec<bool>) -> Vec<bool> {
        flags.resize(self.quantities(), false);
        if self.has_terms() {
            let rows = self.rows.iter().chain(&self.selection.filters).map(|row| &row.body);
            let all = self.players.iter().map(|player| &player.objective).chain(rows).chain(&self.selection.score);
            let terms = all.flat_map(Polynomial::variables).filter(|&id| self.term(id).is_some());
            for id in self.closure(terms).into_iter().filter(|&id| self.term(id).is_some()) {
                flags[id.index()] = true;
            }
        }
        flags
    }

    /// The game with the flagged quantities alone. Nothing that stays may have one of the others.
    pub(super) fn keeping(mut self, stays: &[bool]) -> Game {
        let first_term = self.variables().len();
        (self.variables, self.graph) = (kept(self.variables, stays), kept(self.graph, &stays[first_term..]));
        self.players.iter_mut().for_each(|player| player.variables.retain(|id| stays[id.index()]));
        self.renumbered(&Numbers::of(stays))
    }

    /// The game with one more continuous variable for each of these sums. It has the sum's range and its owner, and
    /// nothing uses it yet.
    pub(crate) fn with_variables_for(&self, sums: &[Polynomial]) -> Game {
        let (mut game, first) = (self.clone(), self.variables().len());
        let variable = |sum: &Polynomial| {
            let (part, (lower, upper)) = (self.variable(sum.linear[0].0), graph::range(sum, &self.variables));
            let name = format!("the total of {} and {} more", part.name, sum.linear.len() - 1);
            Variable {
                name,
                owner: part.owner,
                integer: false,
                lower,
                upper,
                derived: (true, true),
                open: (false, false),
                stated: None,
            }
        };
        game.variables.splice(first..first, sums.iter().map(variable));
        let numbers = (0..first).chain(first + sums.len()..game.quantities()).map(VarId::new).collect();
        let mut game = game.renumbered(&Numbers(numbers));
        for id in (first..first + sums.len()).map(VarId::new) {
            game.players[game.variables[id.index()].owner.index()].variables.push(id);
        }
        game
    }

    pub(super) fn renumbered(self, numbers: &Numbers) -> Game {
        let roles = self.with_roles_alone();
        let Game { variables, mut players, mut rows, mut graph, mut selection, .. } = self;
        for term in &mut graph {
            numbers.apply(&mut term.argument);
            numbers.apply_to_floats(&mut term.form);
            term.extreme = None;
        }
        for player in &mut players {
            player.variables.iter_mut().for_each(|id| numbers.replace(id));
            numbers.apply(&mut player.objective);
            numbers.apply_to_floats(&mut player.cost);
            numbers.apply_to_floats(&mut player.own_cost);
        }
        for row in rows.iter_mut().chain(&mut selection.filters) {
            numbers.apply(&mut row.body);
            numbers.apply_to_floats(&mut row.form);
        }
        selection.score.iter_mut().for_each(|score| numbers.apply(score));
        let mut game = Game { variables, players, rows, graph, selection, ..roles };
        game.bind();
        game
    }
}

fn kept<Item>(items: Vec<Item>, stays: &[bool]) -> Vec<Item> {
    items.into_iter().zip(stays).filter_map(|(item, &stays)| stays.then_some(item)).collect()
}

/// For each quantity that stays, its new number.
pub(super) struct Numbers(pub(super) Vec<VarId>);

impl Numbers {
    fn of(stays: &[bool]) -> Numbers {
        let next =
            |count: &mut usize, &stays: &bool| Some(VarId::new(std::mem::replace(count, *count + usize::from(stays))));
        Numbers(stays.iter().scan(0, next).collect())
    }

    fn replace(&self, id: &mut VarId) {
        *id = self.0[id.index()];
    }

    fn apply(&self, polynomial: &mut Polynomial) {
        let factors = polynomial.products.iter_mut().flat_map(|((a, b), _)| [a, b]);
        polynomial.linear.iter_mut().map(|(id, _)| id).chain(factors).for_each(|id| self.replace(id));
    }

    fn apply_to_floats(&self, form: &mut Quadratic) {
        let factors = form.products.iter_mut().flat_map(|(a, b, _)| [a, b]);
        form.linear.iter_mut().map(|(id, _)| id).chain(factors).for_each(|id| self.replace(id));
    }
}
