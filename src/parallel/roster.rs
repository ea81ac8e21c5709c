//! The top master's side of the race: which member serves which strategy's tree.
//!
//! Each tree gets the share of the workers that its strategy has earned, from the first moment, so the race is also the
//! ramp-up. A tree that earns less than one worker takes turns with the others. It keeps to the workers that have served it,
//! since they have its set-up, its basis and its clauses.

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

pub(super) struct Roster {
    /// `None` if the goal can have only one tree.
    race: Option<Race>,
    /// By the place of their tree.
    posts: Vec<Post>,
}

#[derive(Default)]
struct Post {
    /// The workers that the tree should have, rounded up.
    quota: usize,
    /// The members that have served it.
    veterans: Vec<WorkerId>,
    /// The reports since the race last looked at it, and the workers that could search it at once then.
    reports: usize,
    width: usize,
}

impl Roster {
    /// For the scheduler's one tree. There is a race only if no worker has begun that.
    pub(super) fn open(scheduler: &mut Scheduler, settings: &Settings) -> Roster {
        let first = &mut scheduler.trees[0];
        let is_fresh = first.turn.strategy.is_none() && first.pool.peek().is_some_and(|root| root.depth == 0);
        let race = (is_fresh && settings.certificate.is_none() && !settings.pessimistic).then(|| Race::new(settings));
        race.iter().for_each(|race| first.turn = race.turn(0, 1));
        Roster { race, posts: vec![Post::default()] }
    }

    /// Takes note of the member's report, after which it still holds this much.
    pub(super) fn note(&mut self, scheduler: &mut Scheduler, member: WorkerId, effort: Effort, held: Standing) {
        let (Some(race), place) = (&mut self.race, scheduler.table().tree_of(member)) else { return };
        let post = &mut self.posts[place];
        post.veterans.extend((!post.veterans.contains(&member)).then_some(member));
        post.reports += 1;
        // A look takes a pass over all leases, so there is one in a round of them.
        let mut is_due = post.reports > scheduler.table().crew(place).holders;
        if let Some(entrants) = race.note(place, effort) {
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
            let Standing { share, bound, open_nodes, .. } = scheduler.standing(place).joined(held);
            race.observe(place, Outlook { open_share: share, bound }, scheduler.cutoff());
            (self.posts[place].reports, self.posts[place].width) =
                (0, open_nodes.min(scheduler.table().crew(place).workers));
            self.share_out(scheduler, (held.open_nodes > 0).then_some(place));
        }
    }

    /// Sets each tree's quota and turn. `held` is a tree whose nodes the scheduler does not all have at the moment.
    fn share_out(&mut self, scheduler: &mut Scheduler, held: Option<usize>) {
        let Some(race) = &self.race else { return };
        let (places, workers) = (0..self.posts.len(), scheduler.table().workers() as f64);
        let weight = |place| if scheduler.has_nodes(place) || held == Some(place) { race.weight(place) } else { 0.0 };
        let horizon = HORIZON * race.work() as f64 + workers * race.first_turn() as f64;
        let per_weight = horizon / places.clone().map(weight).sum::<f64>();
        let owed: Vec<f64> = places.clone().map(|it| (per_weight * weight(it) - race.spent(it)).max(0.0)).collect();
        for place in places {
            self.posts[place].quota = (workers * owed[place] / owed.iter().sum::<f64>()).ceil() as usize;
            scheduler.trees[place].turn = race.turn(place, self.posts[place].width);
        }
    }

    /// The place of the tree that a member with no lease should serve next. It may still hold nodes of its present one.
    pub(super) fn choose(&self, scheduler: &Scheduler, member: WorkerId, holds_nodes: bool) -> usize {
        let (table, present) = (scheduler.table(), scheduler.table().tree_of(member));
        let Some(race) = &self.race else { return present };
        let others = |place| table.crew(place).workers - if place == present { table.width(member) } else { 0 };
        // Those who wait for its nodes leave first, since it may be halfway through one.
        if holds_nodes && table.crew(present).holders == 0 && others(present) > 0 {
            return present;
        }
        let has_use = |&place: &usize| {
            let tree = &scheduler.trees[place];
            let is_held_up = scheduler.now > tree.advanced + HELD_UP_LEASES * scheduler.lease_seconds();
            let is_worth_waiting = !is_held_up || scheduler.needs_warm_up(member, place);
            (place == present && holds_nodes)
                || !tree.pool.is_empty()
                || (table.crew(place).holders > 0 && is_worth_waiting)
        };
        let rank = |place: usize| {
            let Post { quota, veterans, .. } = &self.posts[place];
            let is_stranger = !veterans.contains(&member);
            let has_vacancy = || veterans.iter().map(|&id| table.width(id)).sum::<usize>() < *quota;
            let is_spare = others(place) >= *quota || (is_stranger && !has_vacancy());
            ((is_spare, is_spare && is_stranger), race.due(place) * if place == present { 1.0 } else { LOYALTY })
        };
        let ranked = (0..self.posts.len()).filter(has_use).map(|place| (rank(place), place));
        ranked.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map_or(present, |(_, place)| place)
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

    pub(super) fn dismiss(&mut self, member: WorkerId) {
        self.posts.iter_mut().for_each(|post| post.veterans.retain(|&veteran| veteran != member));
    }

    /// The place of the tree that stands for the search in a checkpoint and in its progress.
    pub(super) fn leader(&self, scheduler: &Scheduler) -> usize {
        let running = (0..self.posts.len()).filter(|&place| scheduler.has_nodes(place));
        self.race.as_ref().and_then(|race| race.leader(running)).unwrap_or(0)
    }
}
