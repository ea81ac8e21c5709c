//! Who must think again when a variable changes, and whether the players' wishes agree on a potential.

use crate::game::{Game, PlayerId, Quadratic, Row, RowId, VarId};

/// With terms, at most about this many pairs of a variable and a player are listed. One total of all players' variables
/// would make their number the square of the players'.
const MOST_PAIRS: usize = 1_000_000;

pub(super) struct Influence {
    /// For each variable, the rivals whose costs have it in a product with one of their own, or whom it
    /// concerns through a term.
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
    pub(super) fn of(game: &Game) -> Influence {
        let ThroughTerms { mut in_costs, unlisted, mut has_potential, mut is_smooth } = ThroughTerms::of(game);
        let is_continuous = |variable: VarId| !game.variable(variable).integer;
        let owners: Vec<PlayerId> = game.variables().iter().map(|variable| variable.owner).collect();
        for (id, player) in game.player_ids().zip(game.players()) {
            for &(a, b, value) in player.own_cost.products.iter().filter(|it| game.term(it.1).is_none()) {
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
        let is_listed = |row: &Row| row.stated_by != Some(PlayerId::NOBODY) && !game.has_term_in(&row.form);
        for (index, row) in game.rows().iter().enumerate().filter(|(_, row)| is_listed(row)) {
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
            unlisted,
            in_rows: Lists::new(owners.len(), &in_rows),
            bound: Lists::new(game.rows().len(), &bound),
            has_potential,
            is_smooth: is_smooth && game.players().len() > 1,
        }
    }
}

/// The part of an `Influence` that comes from the monomials and rows that have a term.
struct ThroughTerms {
    /// A variable's index, and a rival whom it concerns.
    in_costs: Vec<(usize, PlayerId)>,
    unlisted: Vec<PlayerId>,
    has_potential: bool,
    is_smooth: bool,
}

impl ThroughTerms {
    fn of(game: &Game) -> ThroughTerms {
        let mut found =
            ThroughTerms { in_costs: Vec::new(), unlisted: Vec::new(), has_potential: true, is_smooth: false };
        let is_term = |id: VarId| game.term(id).is_some();
        for id in game.player_ids().filter(|&id| game.meets_term(id)) {
            let player = game.player(id);
            let linear = player.own_cost.linear.iter().map(|&(it, _)| it).filter(|&it| is_term(it));
            // A product's second factor is a term if either is.
            let products = player.own_cost.products.iter().filter(|it| is_term(it.1)).flat_map(|&(a, b, _)| [a, b]);
            let in_cost: Vec<VarId> = linear.chain(products).collect();
            let is_private = |&it: &VarId| game.term(it).map_or(game.owner(it) == id, |term| term.owners == [id]);
            found.has_potential &= in_cost.iter().all(is_private);
            if found.in_costs.len() >= MOST_PAIRS {
                found.unlisted.push(id);
                continue;
            }
            let rows = player.rows.iter().map(|&row| &game.row(row).form).filter(|form| game.has_term_in(form));
            let mut under = game.closure(rows.flat_map(Quadratic::variables).chain(in_cost));
            under.retain(|&it| !is_term(it));
            let is_continuous = |it: VarId| !is_term(it) && !game.variable(it).integer;
            let mut felt = under.iter().copied().chain(player.own_cost.variables());
            found.is_smooth |= under.iter().any(|&it| is_continuous(it) && game.owner(it) == id)
                && felt.any(|it| is_continuous(it) && game.owner(it) != id);
            found.in_costs.extend(under.into_iter().filter(|&it| game.owner(it) != id).map(|it| (it.index(), id)));
        }
        found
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

    /// The influence in a game of two players, who minimize these costs by `x` and by `y` of this type.
    fn among(kind: &str, costs: [&str; 2]) -> Influence {
        let player = |(own, cost)| {
            let variable = format!("{{ name = '{own}', type = '{kind}', upper = 9 }}");
            format!("[[players]]\nname = '{own}'\nvariables = [{variable}]\nminimize = '{cost}'\n")
        };
        let text = format!("version = 1\n{}", ["x", "y"].into_iter().zip(costs).map(player).collect::<String>());
        Influence::of(&formats::read_from(&mut text.as_bytes(), "game.toml".as_ref(), Format::Native).unwrap())
    }

    #[test]
    fn a_term_of_one_player_s_own_variables_keeps_the_potential() {
        assert!(among("integer", ["exp(x) + x*y", "x*y - y"]).has_potential);
        assert!(!among("integer", ["x*exp(y)", "y"]).has_potential);
        assert_eq!(among("integer", ["x*exp(y)", "y"]).in_costs.of(1), [PlayerId::new(0)]);
    }

    #[test]
    fn continuous_variables_that_meet_under_a_term_are_smooth() {
        let contest = ["x - 9*x/(1 + x + y)", "y - 9*y/(1 + x + y)"];
        assert!(among("continuous", contest).is_smooth && !among("integer", contest).is_smooth);
        assert!(!among("continuous", ["exp(x)", "exp(y)"]).is_smooth);
    }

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
