//! How large a lease should be.
//!
//! Short leases spread cuts, keep checkpoints fresh and follow the best bound; long ones spare the master. So leases
//! grow with the run. With one worker nothing here reads a time, and a run repeats exactly.

use super::pool::Priority;
use crate::equilibrium::Order;
use crate::game::Settings;

/// The budget before anything is known, and the shortest dive.
const FIRST_BUDGET: u64 = 16;
/// The longest lease of a lone worker: long beside a report, and short enough for progress to show.
const LONGEST_LONE_LEASE: u64 = 256;
/// One dive adds at most this part to the nodes so far, so that the best bound gets its turn often.
const DIVES_PER_RUN: u64 = 64;
/// The dives of all workers add at most this part. Shorter ones would spend their time on entering nodes.
const DIVES_PER_WORKER: u64 = 4;
/// A lease lasts at most this part of the run so far.
const LEASES_PER_RUN: f64 = 16.0;
/// If each member's leases last this long times the number of members, their reports take a tenth of the master's time.
const SECONDS_PER_MEMBER: f64 = 100e-6;
/// No lease is split before it has lasted this part of that time.
const YOUTH: f64 = 0.1;
const LONGEST_LEASE_SECONDS: f64 = 0.1;
/// A lease that has lasted this many times its due is overdue, since its nodes are slower than was thought.
const OVERDUE: f64 = 2.0;
/// The weight of the past in the running averages.
const MEMORY: f64 = 0.95;
const LARGEST_BUNDLE: usize = 256;
/// Beyond this, or a quarter of the memory limit, the pool takes no more nodes than idle workers need. Groups share it
/// by their workers, so that the top master can hold all their nodes for a checkpoint.
const POOL_BYTES: u64 = 256 << 20;
/// Warm starts fill no more than one of this many parts of that.
const WARM_START_PARTS: usize = 4;

#[derive(Clone)]
pub(super) struct Pacing {
    members: usize,
    workers: usize,
    fixed_budget: Option<u64>,
    pool_bytes: usize,
    /// Recent sums of the nodes searched and the seconds they took.
    recent_nodes: f64,
    recent_seconds: f64,
    /// How many nodes a lease takes from a well-filled pool.
    bundle: usize,
}

impl Pacing {
    pub(super) fn new(widths: &[usize], all_workers: usize, settings: &Settings) -> Pacing {
        let pool_bytes = settings.memory_limit.map_or(POOL_BYTES, |mib| mib.saturating_mul(1 << 18).min(POOL_BYTES));
        let (members, workers) = (widths.len(), widths.iter().sum());
        let (fixed_budget, pool_bytes) = (settings.lease_nodes, pool_bytes as usize / all_workers * workers);
        Pacing { members, workers, fixed_budget, pool_bytes, recent_nodes: 0.0, recent_seconds: 0.0, bundle: 1 }
    }

    pub(super) fn priority(&self, order: Order) -> Priority {
        match order {
            Order::BestBound => Priority::LowestBound,
            Order::DepthFirst if self.workers == 1 || self.fixed_budget.is_some() => Priority::Newest,
            Order::DepthFirst => Priority::Shallowest,
        }
    }

    /// Learns from a lease that searched `nodes` of its budget, and may have run out of nodes.
    pub(super) fn observe(&mut self, nodes: u64, seconds: f64, budget: u64, ran_dry: bool) {
        self.recent_nodes = MEMORY * self.recent_nodes + nodes as f64;
        self.recent_seconds = MEMORY * self.recent_seconds + seconds;
        if ran_dry && nodes < budget / 2 {
            self.bundle = (self.bundle + self.bundle.div_ceil(4)).min(LARGEST_BUNDLE);
        } else if nodes >= budget {
            self.bundle -= self.bundle / 2;
        }
    }

    /// For a tree of which so many nodes are done.
    pub(super) fn budget(&self, order: Order, now: f64, done: u64) -> u64 {
        let dives = DIVES_PER_RUN.max(DIVES_PER_WORKER * self.workers as u64);
        let dive = if order == Order::BestBound { done / dives } else { done };
        let grown = if self.workers == 1 {
            dive.min(LONGEST_LONE_LEASE)
        } else {
            let nodes_in = |seconds: f64| (seconds * self.recent_nodes / self.recent_seconds.max(1e-9)) as u64;
            dive.min(nodes_in(self.lease_seconds(now))).max(nodes_in(self.shortest_lease_seconds()))
        };
        self.fixed_budget.unwrap_or(grown.max(FIRST_BUDGET)).min(u64::from(u32::MAX))
    }

    /// Leases that were granted before this time are overdue.
    pub(super) fn overdue_before(&self, now: f64) -> f64 {
        if self.workers == 1 { f64::NEG_INFINITY } else { now - OVERDUE * self.lease_seconds(now) }
    }

    fn shortest_lease_seconds(&self) -> f64 {
        SECONDS_PER_MEMBER * self.members as f64
    }

    pub(super) fn youth(&self) -> f64 {
        if self.fixed_budget.is_some() { 0.0 } else { YOUTH * self.shortest_lease_seconds() }
    }

    pub(super) fn lease_seconds(&self, now: f64) -> f64 {
        (now / LEASES_PER_RUN).min(LONGEST_LEASE_SECONDS).max(self.shortest_lease_seconds())
    }

    /// How many nodes the next lease takes from a pool of this length.
    pub(super) fn bundle(&self, pooled: usize) -> usize {
        if self.fixed_budget.is_some() { 1 } else { self.bundle.min(pooled / (2 * self.workers)).max(1) }
    }

    /// How many nodes a group gets that asks for `hunger`, while the other members ask for `demand`. A pool that is
    /// well filled, as from a checkpoint, has small nodes and deals out more.
    pub(super) fn helping(&self, hunger: usize, demand: usize, pooled: usize) -> usize {
        let most = hunger * (pooled / self.workers).clamp(1, LARGEST_BUNDLE);
        (pooled * hunger).div_ceil((hunger + demand).max(1)).min(most)
    }

    /// Whether a pool of this many bytes takes nodes with their warm starts, which are far larger than they are.
    pub(super) fn keeps_warm_starts(&self, pool_bytes: usize) -> bool {
        pool_bytes < self.pool_bytes / WARM_START_PARTS
    }

    /// How many nodes of a reported stack go to the pool, from its shallow end. The others are leased straight back.
    /// The pool is short of `lacking` nodes, and other recalls have asked for `expected`.
    pub(super) fn surrendered(
        &self,
        order: Order,
        stack: usize,
        (lacking, expected): (usize, usize),
        pool_bytes: usize,
    ) -> usize {
        let has_room = pool_bytes < self.pool_bytes;
        if has_room && (self.fixed_budget.is_some() || (order == Order::BestBound && lacking == 0)) {
            stack
        } else {
            // Each node is far smaller than the one before it, so the first of another stack is a better gift.
            lacking.saturating_sub(expected).max(1).min(lacking).min(stack / 2)
        }
    }
}
