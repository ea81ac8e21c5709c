//! Improves the best equilibrium by searching the tree with most of its values fixed (large neighbourhood search).
//!
//! Fixing a variable restricts the profiles and not the deviations, so what is found is an equilibrium of the whole
//! game. What is left open is thrown away, so this proves nothing. The free variables are drawn so that they interact,
//! and their number follows what one short search can finish.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::engine::mix;
use crate::equilibrium::core::{Context, Goal, Node};
use crate::game::{Game, Method, VarId, interval};

/// The share of the free variables at first, and the factor by which it changes after each search.
const FIRST_SHARE: f64 = 0.3;
const ADAPTATION: f64 = 1.15;
/// One search takes this share of the work so far, and at least so many first turns.
const SEARCH_WORK: (f64, u64) = (0.01, 3);
/// The share of the work that the searches get while they succeed, and the least that they keep.
const EARNED_SHARE: (f64, f64) = (0.3, 0.02);
/// The work of drawing a variable and of fixing it.
const WORK_PER_VARIABLE: u64 = 10;
/// At first they count as having succeeded after the work of so many first turns.
const ADVANCE_TURNS: u64 = 10;

pub(in crate::equilibrium) struct NeighbourhoodSearch {
    /// The best equilibrium that this worker has found, with its score.
    best: Option<(f64, Vec<f64>)>,
    /// By variable, the lists of variables that it is in: a player's, a row's, or the two of a product.
    groups_of: Vec<Vec<u32>>,
    groups: Vec<Vec<VarId>>,
    free_share: f64,
    random: Xoshiro256PlusPlus,
    /// The work of the tree, that of the searches, and the latter at the last success.
    tree_work: u64,
    work: u64,
    fruitful_work: u64,
    /// The work that the searches have earned and not yet used.
    credit: f64,
}

impl NeighbourhoodSearch {
    /// `None` where it is off or cannot help. `salt` tells workers apart.
    pub(in crate::equilibrium) fn new(context: &Context<'_>, salt: u64) -> Option<NeighbourhoodSearch> {
        let (problem, settings) = (context.problem, &context.problem.settings);
        let is_on = settings.heuristics && settings.neighbourhood_search && settings.method == Method::Auto;
        let is_ranked = problem.is_ranked(Goal::Equilibrium) || settings.question.is_closest();
        let may_discard = settings.certificate.is_none() && !settings.pessimistic && settings.node_limit.is_none();
        (is_on && is_ranked && may_discard).then(|| NeighbourhoodSearch {
            best: None,
            groups_of: Vec::new(),
            groups: Vec::new(),
            free_share: FIRST_SHARE,
            random: Xoshiro256PlusPlus::seed_from_u64(mix(!settings.seed, salt)),
            tree_work: 0,
            work: 0,
            fruitful_work: 0,
            credit: 0.0,
        })
    }

    /// Takes note of what the lease has found, and of the work of its tree.
    pub(in crate::equilibrium) fn follow(&mut self, tree_work: u64, context: &Context<'_>) {
        if let Some(found) = context.explored.found.last() {
            let score = context.problem.score(found);
            if self.best.as_ref().is_none_or(|best| score < best.0) {
                self.best = Some((score, found.profile().to_vec()));
            }
        }
        let advance = (ADVANCE_TURNS * context.problem.settings.first_turn) as f64;
        let fruitful = ((advance + self.fruitful_work as f64) / (advance + self.work as f64)).powi(2);
        self.tree_work += tree_work;
        if self.best.is_some() {
            self.credit += tree_work as f64 * (EARNED_SHARE.0 * fruitful).max(EARNED_SHARE.1);
        }
    }

    pub(in crate::equilibrium) fn search_work(&self, context: &Context<'_>) -> u64 {
        ((SEARCH_WORK.0 * self.tree_work as f64) as u64).max(SEARCH_WORK.1 * context.problem.settings.first_turn)
    }

    /// The next node to search, if one has been earned.
    pub(in crate::equilibrium) fn next_node(&mut self, context: &Context<'_>) -> Option<Node> {
        if self.credit < self.search_work(context) as f64 || context.is_answered() {
            return None;
        }
        let (game, is_free) = (&*context.problem.game, self.draw(&context.problem.game));
        let around = interval::game_box(game);
        let mut bounds = around.clone();
        for (((range, variable), &value), is_free) in
            bounds.iter_mut().zip(game.variables()).zip(&self.best.as_ref()?.1).zip(is_free)
        {
            *range = if variable.integer && !is_free { (value, value) } else { *range };
        }
        Some(Node::of_box((self.random.random(), 2), f64::NEG_INFINITY, Goal::Equilibrium, &bounds, &around))
    }

    /// Takes note of how the search of the last node has ended.
    pub(in crate::equilibrium) fn note_search(&mut self, work: u64, is_finished: bool, has_improved: bool) {
        let work = work + WORK_PER_VARIABLE * self.groups_of.len() as u64;
        (self.work, self.credit) = (self.work + work, self.credit - work as f64);
        self.fruitful_work = if has_improved { self.work } else { self.fruitful_work };
        self.free_share = (self.free_share * if is_finished { ADAPTATION } else { 1.0 / ADAPTATION }).min(1.0);
    }

    /// By variable, whether it is free. The set grows from one variable by steps to others that share a group with it.
    fn draw(&mut self, game: &Game) -> Vec<bool> {
        if self.groups.is_empty() {
            self.find_groups(game);
        }
        let count = game.variables().len();
        let (mut is_free, mut free) = (vec![false; count], Vec::new());
        for attempt in 0..20 * count {
            let group =
                free.choose(&mut self.random).and_then(|&from: &usize| self.groups_of[from].choose(&mut self.random));
            let near = group.and_then(|&group| self.groups[group as usize].choose(&mut self.random));
            let next = near
                .filter(|_| attempt < 10 * count)
                .map_or_else(|| self.random.random_range(0..count), |id| id.index());
            free.extend((!std::mem::replace(&mut is_free[next], true)).then_some(next));
            if free.len() as f64 >= self.free_share * count as f64 {
                break;
            }
        }
        is_free
    }

    fn find_groups(&mut self, game: &Game) {
        let players = game.players().iter();
        let products = players.clone().flat_map(|player| &player.own_cost.products).map(|&(a, b, _)| vec![a, b]);
        let forms = game.rows().iter().map(|row| &row.form).chain(game.graph().iter().map(|term| &term.form));
        let sums = forms.map(|form| form.variables().collect());
        self.groups = players.map(|player| player.variables.clone()).chain(products).chain(sums).collect();
        self.groups_of = vec![Vec::new(); game.variables().len()];
        for (index, group) in (0..).zip(&mut self.groups) {
            group.retain(|&id| game.term(id).is_none());
            group.iter().for_each(|id| self.groups_of[id.index()].push(index));
        }
    }
}
