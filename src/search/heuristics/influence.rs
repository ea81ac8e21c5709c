//! Who must think again when a variable changes, and whether the players' wishes agree on a potential.

use crate::game::{Game, PlayerId, Quadratic, RowId, VarId};

/// With terms, at most about this many pairs of a variable and a player are listed. One total of all players' variables
/// would make their number the square of the players'.
const MOST_PAIRS: usize = 1_000_000;

pub(super) struct Influence {
    /// For each variable, the rivals whose costs have it in a product with one of their own.
    pub(super) in_costs: Lists<PlayerId>,
    /// The players for whom those lists had no room. Every variable of a rival is taken to concern them.
    pub(super) unlisted: Vec<PlayerId>,
    /// For each variable, the rows that have it and bind a rival.
    pub(super) in_rows: Lists<RowId>,
    /// For each such row, the players whom it binds.
    pub(super) bound: Lists<PlayerId>,
    /// Whether each product of two players' variables is the same in both costs. Every move then changes one function,
    /// the potential, by what the mover gains, so improvements cannot cycle.
    pub(super) has_potential: bool,
    /// Whether continuous variables answer one another smoothly, so that turns would only converge in the limit.
    pub(super) is_smooth: bool,
}

impl Influence {
    /// Each variable under a player's cost or rows concerns it.
    fn through_terms(game: &Game) -> Influence {
        let (mut in_costs, mut unlisted) = (Vec::new(), Vec::new());
        for (id, player) in game.player_ids().zip(game.players()) {
            if in_costs.len() >= MOST_PAIRS {
                unlisted.push(id);
                continue;
            }
            let forms = player.rows.iter().map(|&row| &game.row(row).form).chain([&player.own_cost]);
            let under = game.closure(forms.flat_map(Quadratic::variables)).into_iter();
            in_costs
                .extend(under.filter(|&it| game.term(it).is_none() && game.owner(it) != id).map(|it| (it.index(), id)));
        }
        let (variables, has_potential, is_smooth) = (game.variables().len(), false, false);
        let (in_rows, bound) = (Lists::new(variables, &[]), Lists::new(game.rows().len(), &[]));
        Influence { in_costs: Lists::new(variables, &in_costs), unlisted, in_rows, bound, has_potential, is_smooth }
    }

    pub(super) fn of(game: &Game) -> Influence {
        if game.has_terms() {
            return Influence::through_terms(game);
        }
        let (mut in_costs, mut has_potential, mut is_smooth) = (Vec::new(), true, false);
        let is_continuous = |variable: VarId| !game.variable(variable).integer;
        let owners: Vec<PlayerId> = game.variables().iter().map(|variable| variable.owner).collect();
        for (id, player) in game.player_ids().zip(game.players()) {
            for &(a, b, value) in &player.own_cost.products {
                let rival = if owners[a.index()] == id { b } else { a };
                if owners[rival.index()] == id {
                    is_smooth |= a == b && value > 0.0 && is_continuous(a);
                    continue;
                }
                in_costs.push((rival.index(), id));
                has_potential =
                    has_potential && coefficient(&game.player(owners[rival.index()]).own_cost, a, b) == Some(value);
            }
        }
        let (mut in_rows, mut bound) = (Vec::new(), Vec::new());
        for (index, row) in game.rows().iter().enumerate().filter(|(_, row)| row.stated_by != Some(PlayerId::NOBODY)) {
            let first = row.stated_by.or_else(|| row.form.variables().next().map(|variable| owners[variable.index()]));
            if row.form.variables().any(|variable| Some(owners[variable.index()]) != first) {
                in_rows.extend(row.form.variables().map(|variable| (variable.index(), RowId::new(index))));
                let sharers =
                    row.form.variables().map(|variable| owners[variable.index()]).filter(|_| row.stated_by.is_none());
                bound.extend(row.stated_by.into_iter().chain(sharers).map(|player| (index, player)));
            }
            is_smooth |= row.form.products.iter().any(|&(a, b, _)| is_continuous(a) && is_continuous(b));
        }
        Influence {
            in_costs: Lists::new(owners.len(), &in_costs),
            unlisted: Vec::new(),
            in_rows: Lists::new(owners.len(), &in_rows),
            bound: Lists::new(game.rows().len(), &bound),
            has_potential,
            is_smooth: is_smooth && game.players().len() > 1,
        }
    }
}

fn coefficient(cost: &Quadratic, a: VarId, b: VarId) -> Option<f64> {
    cost.products.binary_search_by_key(&(a, b), |term| (term.0, term.1)).ok().map(|place| cost.products[place].2)
}

/// A list for each key, all in one allocation.
pub(super) struct Lists<Item> {
    starts: Vec<usize>,
    items: Vec<Item>,
}

impl<Item: Copy> Lists<Item> {
    fn new(keys: usize, entries: &[(usize, Item)]) -> Lists<Item> {
        let mut starts = vec![0; keys + 1];
        entries.iter().for_each(|entry| starts[entry.0] += 1);
        (1..=keys).for_each(|key| starts[key] += starts[key - 1]);
        let mut items: Vec<Item> = entries.iter().map(|entry| entry.1).collect();
        for &(key, item) in entries.iter().rev() {
            starts[key] -= 1;
            items[starts[key]] = item;
        }
        Lists { starts, items }
    }

    pub(super) fn of(&self, key: usize) -> &[Item] {
        &self.items[self.starts[key]..self.starts[key + 1]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::{self, Format};

    #[test]
    fn the_lists_of_one_large_contest_do_not_grow_with_the_square_of_its_players() {
        let count = 1_500;
        let total: Vec<String> = (0..count).map(|it| format!("x{it}")).collect();
        let player = |own: &String| {
            let variable = format!("{{ name = '{own}', type = 'integer', upper = 9 }}");
            format!("[[players]]\nname = '{own}'\nvariables = [{variable}]\nmaximize = '{own}*share'\n")
        };
        let players: String = total.iter().map(player).collect();
        let text = format!("version = 1\ndefinitions.share = '1/(1 + {})'\n{players}", total.join(" + "));
        let game = formats::read_from(&mut text.as_bytes(), "contest.toml".as_ref(), Format::Native).unwrap();
        let influence = Influence::of(&game);
        assert!(influence.in_costs.items.len() < MOST_PAIRS + count);
        // The first variable concerns each of its owner's rivals.
        assert_eq!(influence.in_costs.of(0).len() + influence.unlisted.len(), count - 1);
    }
}
