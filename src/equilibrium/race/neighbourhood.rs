//! Improves the best equilibrium by searching the tree with most of its values fixed (large neighbourhood search).
//!
//! Fixing a variable restricts the profiles and not the deviations, so what is found is an equilibrium of the whole
//! game. What is left open is thrown away, so this proves nothing. The free variables are drawn so that they interact.
//! Every other draw starts from those on which the tree's last point differs (the RINS of Danna, Rothberg and Le Pape).
//! Their number follows what one short search can finish, and the strategy that finishes the largest gets the most searches.

use std::sync::Arc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::engine::mix;
use crate::equilibrium::core::{Context, Goal, Node};
use crate::game::interval::{self, Interval};
use crate::game::{Game, Method, SearchStrategy, VarId, tolerance};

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
    /// The best equilibrium that this worker knows.
    best: Option<Arc<[f64]>>,
    /// The bounds of the variables, once a search is made.
    game_box: Vec<Interval>,
    /// By variable, the lists of variables that it is in: a player's, a row's, or the two of a product.
    groups_of: Vec<Vec<u32>>,
    groups: Vec<Vec<VarId>>,
    /// The last point that the tree has suggested.
    guide: Option<Vec<f64>>,
    arms: Vec<Arm>,
    random: Xoshiro256PlusPlus,
    /// The work of the tree, that of the searches, and the latter at the last success.
    tree_work: u64,
    work: u64,
    fruitful_work: u64,
    /// The work that the searches have earned and not yet used.
    credit: f64,
}

/// The searches by one strategy.
struct Arm {
    strategy: SearchStrategy,
    free_share: f64,
    work: u64,
    successes: u32,
}

impl Arm {
    /// The arm for which this is least is next.
    fn due(&self) -> f64 {
        self.work as f64 / (f64::from(1 + self.successes) * self.free_share.powi(2))
    }
}

impl NeighbourhoodSearch {
    /// `None` where it is off or cannot help. `salt` tells workers apart.
    pub(in crate::equilibrium) fn new(context: &Context<'_>, salt: u64) -> Option<NeighbourhoodSearch> {
        let (problem, settings) = (context.problem, &context.problem.settings);
        let is_on = settings.heuristics && settings.neighbourhood_search && settings.method == Method::Auto;
        let is_ranked = problem.is_ranked(Goal::Equilibrium) || settings.question.is_closest();
        (is_on && is_ranked && settings.may_discard_work()).then(|| NeighbourhoodSearch {
            best: None,
            game_box: Vec::new(),
            groups_of: Vec::new(),
            groups: Vec::new(),
            guide: None,
            arms: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(mix(!settings.seed, salt)),
            tree_work: 0,
            work: 0,
            fruitful_work: 0,
            credit: 0.0,
        })
    }

    /// Takes note of a new best equilibrium.
    pub(in crate::equilibrium) fn follow(&mut self, best: Arc<[f64]>) {
        self.best = Some(best);
    }

    /// Takes note of the work of a lease's tree, and of its last point.
    pub(in crate::equilibrium) fn earn(&mut self, tree_work: u64, context: &Context<'_>) {
        if let Some(point) = &context.suggestion {
            self.guide = Some(point.clone());
        }
        let advance = (ADVANCE_TURNS * context.problem.settings.first_turn) as f64;
        let fruitful = ((advance + self.fruitful_work as f64) / (advance + self.work as f64)).powi(2);
        self.tree_work += tree_work;
        if self.best.is_some() {
            self.credit += tree_work as f64 * (EARNED_SHARE.0 * fruitful).max(EARNED_SHARE.1);
        }
    }

    pub(in crate::equilibrium) fn search_work(&self, context: &Context<'_>) -> u64 {
        (SEARCH_WORK.0 * self.tree_work as f64).max(SEARCH_WORK.1 as f64 * context.problem.settings.first_turn as f64)
            as u64
    }

    /// The next node to search, if one has been earned, and the one of these strategies to search it by.
    pub(in crate::equilibrium) fn next_node(
        &mut self,
        strategies: impl Iterator<Item = SearchStrategy>,
        context: &Context<'_>,
    ) -> Option<(SearchStrategy, Node)> {
        if self.credit < self.search_work(context) as f64 || context.is_answered() {
            return None;
        }
        let dues = strategies.map(|strategy| (strategy, self.arm(strategy).due()));
        let (strategy, _) = dues.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let (game, free_share) = (&*context.problem.game, self.arm(strategy).free_share);
        let is_free = self.draw(game, free_share);
        let mut bounds = self.game_box.clone();
        for (((range, variable), &value), is_free) in
            bounds.iter_mut().zip(game.variables()).zip(self.best.as_deref()?).zip(is_free)
        {
            *range = if variable.integer && !is_free { (value, value) } else { *range };
        }
        let place = (self.random.random(), 2);
        Some((strategy, Node::of_box(place, f64::NEG_INFINITY, Goal::Equilibrium, &bounds, &self.game_box)))
    }

    fn arm(&mut self, strategy: SearchStrategy) -> &mut Arm {
        let place = self.arms.iter().position(|arm| arm.strategy == strategy).unwrap_or(self.arms.len());
        self.arms.extend((place == self.arms.len()).then_some(Arm {
            strategy,
            free_share: FIRST_SHARE,
            work: 0,
            successes: 0,
        }));
        &mut self.arms[place]
    }

    /// Takes note of the work of the last search, whether it was finished, and whether it has found a better equilibrium.
    pub(in crate::equilibrium) fn note_search(
        &mut self,
        strategy: SearchStrategy,
        (work, is_finished): (u64, bool),
        has_improved: bool,
    ) {
        let work = work + WORK_PER_VARIABLE * self.groups_of.len() as u64;
        (self.work, self.credit) = (self.work + work, self.credit - work as f64);
        self.fruitful_work = if has_improved { self.work } else { self.fruitful_work };
        let arm = self.arm(strategy);
        (arm.work, arm.successes) = (arm.work + work, arm.successes + u32::from(has_improved));
        arm.free_share = (arm.free_share * if is_finished { ADAPTATION } else { 1.0 / ADAPTATION }).min(1.0);
    }

    /// The integer variables on which the guide differs from the best equilibrium, in random order.
    fn disputed(&mut self, game: &Game) -> Vec<usize> {
        let (Some(guide), Some(best)) = (&self.guide, &self.best) else { return Vec::new() };
        let differs =
            |&it: &usize| game.variables()[it].integer && (guide[it] - best[it]).abs() > tolerance::INTEGRALITY;
        let mut disputed: Vec<usize> = (0..game.variables().len()).filter(differs).collect();
        disputed.shuffle(&mut self.random);
        disputed
    }

    /// By variable, whether it is free. The set grows by steps to variables that share a group with one that is in it.
    fn draw(&mut self, game: &Game, free_share: f64) -> Vec<bool> {
        if self.groups.is_empty() {
            self.game_box = interval::game_box(game);
            self.find_groups(game);
        }
        let count = game.variables().len();
        let mut free = if self.random.random_bool(0.5) { self.disputed(game) } else { Vec::new() };
        free.truncate((free_share * count as f64) as usize);
        let mut is_free = vec![false; count];
        free.iter().for_each(|&variable| is_free[variable] = true);
        for attempt in 0..20 * count {
            let group =
                free.choose(&mut self.random).and_then(|&from: &usize| self.groups_of[from].choose(&mut self.random));
            let near = group.and_then(|&group| self.groups[group as usize].choose(&mut self.random));
            let next = near
                .filter(|_| attempt < 10 * count)
                .map_or_else(|| self.random.random_range(0..count), |id| id.index());
            free.extend((!std::mem::replace(&mut is_free[next], true)).then_some(next));
            if free.len() as f64 >= free_share * count as f64 {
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
