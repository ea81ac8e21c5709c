//! Equalities that make a valid game, but seldom the one that was meant.
//!
//! A player deviates with all its rivals' variables fixed. So an equality across players does not pass a change on, as
//! it does in one optimization problem: it forbids the change, or hides its effect.

use rustc_hash::{FxHashMap, FxHashSet};

use super::description::row_names;
use crate::game::{Game, PlayerId, Relation, Row, VarId};

/// An equality in plain variables of several players.
struct Link<'a> {
    row: &'a Row,
    place: usize,
    /// How often each player's variables appear in it.
    counts: FxHashMap<PlayerId, usize>,
}

pub(super) fn warnings(game: &Game) -> impl Iterator<Item = String> {
    let links: Vec<Link<'_>> =
        game.rows().iter().enumerate().filter_map(|(place, row)| Link::of(game, place, row)).collect();
    let (names, users) = if links.is_empty() { Default::default() } else { (row_names(game), users(game, &links)) };
    links.into_iter().filter_map(move |link| {
        let quoted = |id: VarId| format!("`{}`", game.variable(id).name);
        let player = |id: PlayerId| format!("player \"{}\"", game.player(id).name);
        let (name, helper) = (&names[link.place], link.helper(game, &users));
        Some(match (link.frozen(game), helper) {
            (Some(frozen), _) => {
                let remedy = helper.map_or("a variable".to_owned(), |(helper, _)| quoted(helper));
                format!(
                    "{name} is an equality that freezes {}: {} cannot change it alone; if the constraint only \
                     defines {remedy}, make that a definition",
                    quoted(frozen),
                    player(game.owner(frozen)),
                )
            }
            (None, Some((helper, rival))) => format!(
                "{name} defines {}, but {} takes it as fixed when it deviates; make it a definition if it should follow",
                quoted(helper),
                player(rival),
            ),
            (None, None) => return None,
        })
    })
}

/// For each variable of the links, the rivals of its owner who have it in their objectives or their own rows.
fn users(game: &Game, links: &[Link<'_>]) -> FxHashMap<VarId, Vec<PlayerId>> {
    let linked: FxHashSet<VarId> = links.iter().flat_map(|link| link.row.body.variables()).collect();
    let mut users: FxHashMap<VarId, Vec<PlayerId>> = FxHashMap::default();
    for (id, player) in game.player_ids().zip(game.players()) {
        let own_rows = player.rows.iter().map(|&row| game.row(row)).filter(|row| row.stated_by == Some(id));
        let mentioned = player.objective.variables().chain(own_rows.flat_map(|row| row.body.variables()));
        for variable in mentioned.filter(|&it| linked.contains(&it) && game.owner(it) != id) {
            let known = users.entry(variable).or_default();
            if known.last() != Some(&id) {
                known.push(id);
            }
        }
    }
    users
}

impl<'a> Link<'a> {
    fn of(game: &Game, place: usize, row: &'a Row) -> Option<Link<'a>> {
        let is_plain = || row.body.variables().all(|variable| variable.index() < game.variables().len());
        let owners = || row.body.variables().map(|variable| game.owner(variable));
        if row.relation != Relation::Equal || !is_plain() || owners().min() == owners().max() {
            return None;
        }
        let mut counts = FxHashMap::default();
        owners().for_each(|owner| *counts.entry(owner).or_default() += 1);
        Some(Link { row, place, counts })
    }

    fn linear(&self) -> impl Iterator<Item = VarId> {
        self.row.body.linear.iter().map(|term| term.0)
    }

    /// A variable that is its owner's only one in a shared row.
    fn frozen(&self, game: &Game) -> Option<VarId> {
        let is_free = |id: VarId| game.variable(id).lower != game.variable(id).upper;
        self.linear().find(|&id| self.row.stated_by.is_none() && self.counts[&game.owner(id)] == 1 && is_free(id))
    }

    /// A variable that the row gives a value, and a rival who uses it and moves that value. Of several it is the last,
    /// as helpers tend to be declared after decisions.
    fn helper(&self, game: &Game, users: &FxHashMap<VarId, Vec<PlayerId>>) -> Option<(VarId, PlayerId)> {
        let can_follow = |owner: PlayerId| self.row.stated_by.map_or(self.counts[&owner] > 1, |player| player == owner);
        let misled = |id: VarId| Some((id, *users.get(&id)?.iter().find(|rival| self.counts.contains_key(rival))?));
        self.linear().filter(|&id| can_follow(game.owner(id))).filter_map(misled).last()
    }
}
