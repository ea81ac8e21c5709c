//! The top master's side of the race: which member serves which strategy's tree.
//!
//! Each tree gets the share of the workers that its strategy has earned, from the first moment, so the race is also the
//! ramp-up. A tree that earns less than one worker takes turns with the others. It keeps to the workers that have served it,
//! since they have its set-up, its basis and its clauses.

use std::collections::BTreeSet;

use super::protocol::{Standing, WorkerId};
use super::scheduler::Scheduler;
use crate::engine::mix;
use crate::equilibrium::{Effort, Node, Outlook, Race};
use crate::game::Settings;

/// A member leaves its tree only once that has had this many times the work, for its weight, of another. So the number of
/// changes grows with the logarithm of the run's length.
const LOYALTY: f64 = 1.125;
/// The workers are shared out so that each strategy has what it has earned once the work has grown by this factor.
const HORIZON: f64 = 1.25;
/// A tree that has finished no node for so many leases' time is held up, and no member waits for it to be split.
const HELD_UP_LEASES: f64 = 2.0;

/// While workers wait for a root, one in so many may serve a strategy that waits, so that it has a start if it is needed.
const WORKERS_PER_HEAD_START: usize = 8;

pub(super) struct Roster {
    /// `None` if the goal can have only one tree.
    race: Option<Race>,
    /// By tree.
    posts: Vec<Post>,
}

#[derive(Default)]
struct Post {
    /// The workers that the tree should have, rounded up.
    quota: usize,
    /// The members that have served it, and their workers.
    veterans: BTreeSet<WorkerId>,
    veteran_workers: usize,
    /// The reports since the race last looked at it, and the workers that could search it at once then.
    reports: usize,
    width: usize,
}

impl Roster {
    /// For the scheduler's one tree. There is a race only if no worker has begun that.
    pub(super) fn open(scheduler: &mut Scheduler, settings: &Settings) -> Roster {
        let (workers, first) = (scheduler.table().workers(), &mut scheduler.trees[0]);
        let is_fresh = first.turn.strategy.is_none() && first.pool.peek().is_some_and(|root| root.depth == 0);
        let race =
            (is_fresh && settings.certificate.is_none() && !settings.pessimistic).then(|| Race::new(settings, workers));
        race.iter().for_each(|race| first.turn = race.turn(0, 1));
        Roster { race, posts: vec![Post::default()] }
    }

    /// Takes note of the member's report, after which it still holds this much.
    pub(super) fn note(&mut self, scheduler: &mut Scheduler, member: WorkerId, effort: Effort, held: Standing) {
        let (Some(race), tree) = (&mut self.race, scheduler.table().tree_of(member)) else { return };
        let post = &mut self.posts[tree];
        if post.veterans.insert(member) {
            post.veteran_workers += scheduler.table().width(member);
        }
        post.reports += 1;
        // A look takes a pass over all leases, so there is one in a round of them.
        let mut is_due = post.reports > scheduler.table().crew(tree).holders;
        if let Some(entrants) = race.note(tree, effort) {
            for &(strategy, _) in &entrants.strategies[1..] {
                let mut root = Node::root(scheduler.goal()).begun().raised_to(entrants.bound);
                // A worker's first node seeds its heuristics.
                root.id = mix(root.id, strategy as u64);
                let tree = scheduler.plant();
                scheduler.assign(tree, Some(strategy));
                scheduler.shelve(tree, [root]);
                self.posts.push(Post::default());
            }
            is_due = true;
        }
        if is_due && race.has_entrants() {
            let Standing { share, bound, open_nodes, .. } = scheduler.standing(tree).joined(held);
            race.observe(tree, Outlook { open_share: share, open_nodes, bound }, scheduler.cutoff());
            (self.posts[tree].reports, self.posts[tree].width) =
                (0, open_nodes.min(scheduler.table().crew(tree).workers));
            self.share_out(scheduler, (held.open_nodes > 0).then_some(tree));
        }
    }

    /// Sets each tree's quota and turn. `held` is a tree whose nodes the scheduler does not all have at the moment.
    fn share_out(&mut self, scheduler: &mut Scheduler, held: Option<usize>) {
        let Some(race) = &self.race else { return };
        let (trees, workers) = (0..self.posts.len(), scheduler.table().workers() as f64);
        let weight = |tree| if scheduler.has_nodes(tree) || held == Some(tree) { race.weight(tree) } else { 0.0 };
        let horizon = HORIZON * race.work() as f64 + workers * race.first_turn() as f64;
        let per_weight = horizon / trees.clone().map(weight).sum::<f64>();
        let owed: Vec<f64> = trees.clone().map(|it| (per_weight * weight(it) - race.spent(it)).max(0.0)).collect();
        for tree in trees {
            self.posts[tree].quota = (workers * owed[tree] / owed.iter().sum::<f64>()).ceil() as usize;
            scheduler.trees[tree].turn = race.turn(tree, self.posts[tree].width);
        }
    }

    /// The tree that a member with no lease should serve next. It may still hold nodes of its present one.
    pub(super) fn choose(&self, scheduler: &Scheduler, member: WorkerId, holds_nodes: bool) -> usize {
        let (table, present) = (scheduler.table(), scheduler.table().tree_of(member));
        let Some(race) = &self.race else { return present };
        let others = |tree| table.crew(tree).workers - if tree == present { table.width(member) } else { 0 };
        // Those who wait for its nodes leave first, since it may be halfway through one.
        if holds_nodes && table.crew(present).holders == 0 && others(present) > 0 {
            return present;
        }
        let has_node = |tree: usize| (tree == present && holds_nodes) || !scheduler.trees[tree].pool.is_empty();
        let has_use = |&tree: &usize| {
            let is_held_up =
                scheduler.now > scheduler.trees[tree].advanced + HELD_UP_LEASES * scheduler.lease_seconds();
            let is_worth_waiting = !race.is_relieved(tree) && (!is_held_up || scheduler.needs_warm_up(member, tree));
            has_node(tree) || (table.crew(tree).holders > 0 && is_worth_waiting)
        };
        let rank = |tree: usize| {
            let Post { quota, veterans, veteran_workers, .. } = &self.posts[tree];
            let is_stranger = !veterans.contains(&member);
            let is_spare = others(tree) >= *quota || (is_stranger && veteran_workers >= quota);
            ((is_spare, is_spare && is_stranger), race.due(tree) * if tree == present { 1.0 } else { LOYALTY })
        };
        let racing = || (0..self.posts.len()).filter(|&tree| !race.is_waiting(tree));
        let is_race_on = holds_nodes || racing().any(|tree| scheduler.has_nodes(tree));
        let trees = (0..self.posts.len()).filter(|&tree| !(is_race_on && race.is_waiting(tree)));
        let ranked = trees.filter(has_use).map(|tree| (rank(tree), tree));
        let best = ranked.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map_or(present, |it| it.1);
        let awaits_root = !has_node(best) && scheduler.trees[best].nodes_done == 0;
        let has_room = |tree| WORKERS_PER_HEAD_START * (others(tree) + table.width(member)) <= table.workers();
        let starts_ahead = |&tree: &usize| awaits_root && race.is_waiting(tree) && has_node(tree) && has_room(tree);
        (0..self.posts.len()).find(starts_ahead).unwrap_or(best)
    }

    /// Moves the idle members to where they are needed most.
    pub(super) fn place_idle(&self, scheduler: &mut Scheduler) {
        for member in scheduler.table().idle().filter(|_| self.posts.len() > 1).collect::<Vec<_>>() {
            let next = self.choose(scheduler, member, false);
            if next != scheduler.table().tree_of(member) {
                scheduler.transfer(member, next);
            }
        }
    }

    pub(super) fn dismiss(&mut self, member: WorkerId, width: usize) {
        for post in &mut self.posts {
            post.veteran_workers -= if post.veterans.remove(&member) { width } else { 0 };
        }
    }

    /// The tree that stands for the search in a checkpoint and in its progress.
    pub(super) fn leader(&self, scheduler: &Scheduler) -> usize {
        let running = (0..self.posts.len()).filter(|&tree| scheduler.has_nodes(tree));
        self.race.as_ref().and_then(|race| race.leader(running)).unwrap_or(0)
    }
}
