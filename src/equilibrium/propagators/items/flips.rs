//! Prunes the states of items by what a player is sure to gain from flipping some of those in its knapsack.
//!
//! At an equilibrium no set of flips both fits in the slack and gains. For items on which the player has decided, the
//! weight of a flip is known and its gain is at least the least over the item's states. So flips that are sure to gain
//! bound the slack from above, and a state is impossible if its own flip completes such a set. Flips that add to another
//! of the player's rows count only as far as that row surely has room for all of them.

use std::cell::RefCell;
use std::rc::Rc;

use super::domain::Domain;
use super::flip_table::FlipTable;
use super::knapsack::{Knapsack, Member};
use super::states::States;
use crate::certificate::Change;
use crate::engine::{Conflict, Failure, Origin, PerLevel, Propagator, Reason, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::interval::Interval;

/// So many steps count as one unit of work.
const STEPS_PER_WORK: u64 = 32;

/// The members that the player has decided on, and whose gains are known exactly.
#[derive(Clone)]
struct Settled {
    /// The others are the first of the knapsack's `order`.
    pending: usize,
    taken: i64,
    table: FlipTable,
}

/// A decided flip whose gain still depends on the rivals, or that needs room in another row.
#[derive(Clone, Copy)]
struct Unsure {
    member: usize,
    is_taken: bool,
    grains: i32,
    /// What the variables outside its item add at least.
    outside: f32,
    least: f32,
    most: f32,
    is_allowed: bool,
    is_added: bool,
}

/// The least and the most that a flip gains in the states that were last looked at. Large items are slow to look through.
#[derive(Clone, Copy)]
struct Scan<const WORDS: usize>(States<WORDS>, (f32, f32));

impl<const WORDS: usize> Scan<WORDS> {
    const NONE: Self = Scan(States::NONE, (f32::INFINITY, f32::NEG_INFINITY));

    #[inline]
    fn gains(&mut self, member: &Member, states: &States<WORDS>) -> (f32, f32) {
        if self.0 != *states {
            *self = Scan(*states, gains(member, states));
        }
        self.1
    }

    /// Whether it gains no more than is allowed in any of the states.
    #[inline]
    fn stays_within(&mut self, member: &Member, states: &States<WORDS>, allowed: f32) -> bool {
        (self.1.1 <= allowed && (*states & !self.0).is_empty()) || self.gains(member, states).1 <= allowed
    }
}

pub(crate) struct Flips<const WORDS: usize> {
    space: Rc<Space>,
    domain: Rc<RefCell<Domain<WORDS>>>,
    /// By knapsack.
    settled: Vec<PerLevel<Settled>>,
    orders: Vec<Vec<u32>>,
    /// By knapsack, the mean number of steps that a look at one member takes.
    member_steps: Vec<u64>,
    /// By knapsack and member, for when it is left and when it is taken.
    scans: Vec<Vec<[Scan<WORDS>; 2]>>,
    undecided: Vec<u32>,
    unsure: Vec<Unsure>,
    rooms: Vec<f64>,
    pruned: Vec<(usize, States<WORDS>)>,
}

impl<const WORDS: usize> Flips<WORDS> {
    pub(crate) fn new(space: Rc<Space>, domain: Rc<RefCell<Domain<WORDS>>>) -> Self {
        let sizes: Vec<usize> = domain.borrow().structure.knapsacks.iter().map(|it| it.members.len()).collect();
        let steps = |member: &Member| (12 + member.outside.len() + member.gains.len() / 16) as u64;
        let mean_steps = |it: &Knapsack| it.members.iter().map(steps).sum::<u64>() / it.members.len().max(1) as u64;
        let member_steps = domain.borrow().structure.knapsacks.iter().map(mean_steps).collect();
        Flips {
            member_steps,
            settled: sizes
                .iter()
                .map(|&pending| PerLevel::new(Settled { pending, taken: 0, table: FlipTable::new() }))
                .collect(),
            orders: sizes.iter().map(|&size| (0..size as u32).collect()).collect(),
            scans: sizes.iter().map(|&size| vec![[Scan::NONE; 2]; size]).collect(),
            undecided: Vec::new(),
            unsure: Vec::new(),
            rooms: Vec::new(),
            pruned: Vec::new(),
            space,
            domain,
        }
    }

    /// Sorts the pending members into the settled, the unsure and the undecided. Returns the weight that is taken, and
    /// the weight that is undecided.
    fn sort(&mut self, index: usize, domain: &Domain<WORDS>, trail: &Trail) -> (i64, i64) {
        let (knapsack, order) = (&domain.structure.knapsacks[index], &mut self.orders[index]);
        let (mut place, mut taken, mut undecided) = (0, 0, 0);
        self.unsure.clear();
        self.undecided.clear();
        let settled = self.settled[index].get_mut(trail);
        while place < settled.pending {
            let member = &knapsack.members[order[place] as usize];
            let states = &domain.states[member.item as usize];
            let (lower, upper) = trail.bounds()[member.variable.index()];
            let is_taken = lower > 0.0;
            if lower < upper {
                undecided += member.weight;
                self.undecided.push(order[place]);
                place += 1;
                continue;
            }
            let (outside, scans) = (knapsack.outside_gain(member, is_taken, trail.bounds()), &mut self.scans[index]);
            let (least, most) = match WORDS {
                1 => gains(member, states),
                _ => scans[order[place] as usize][usize::from(is_taken)].gains(member, states),
            };
            let (grains, is_allowed) =
                (member.grains[usize::from(is_taken)], additions(member, is_taken).next().is_none());
            if least == f32::NEG_INFINITY && most == least || (least == most && outside.0 == outside.1 && is_allowed) {
                settled.table.add(grains, least + outside.0);
                settled.taken += member.weight * i64::from(is_taken);
                settled.pending -= 1;
                order.swap(place, settled.pending);
                continue;
            }
            let (member_place, outside) = (order[place] as usize, outside.0);
            let (least, most) = (least + outside, most + outside);
            self.unsure.push(Unsure {
                member: member_place,
                is_taken,
                grains,
                outside,
                least,
                most,
                is_allowed,
                is_added: false,
            });
            taken += member.weight * i64::from(is_taken);
            place += 1;
        }
        (settled.taken + taken, undecided)
    }

    /// The table of the settled flips and of those unsure ones that add something to it.
    fn tabulate(&mut self, index: usize, knapsack: &Knapsack, trail: &Trail) -> FlipTable {
        let mut table = self.settled[index].get().table.clone();
        if !knapsack.limits.is_empty() {
            self.rooms.clear();
            self.rooms.extend(knapsack.rooms(&self.space, trail.bounds()));
            let merit =
                |flip: &Unsure| if flip.is_allowed { f32::INFINITY } else { flip.least / flip.grains.max(1) as f32 };
            self.unsure.sort_unstable_by(|a, b| merit(b).total_cmp(&merit(a)));
        }
        for flip in &mut self.unsure {
            // A flip that other flips can stand in for adds next to nothing.
            flip.is_added = flip.least > table.best(flip.grains)
                && (flip.is_allowed || take_room(&mut self.rooms, &knapsack.members[flip.member], flip.is_taken));
            if flip.is_added {
                flip.is_allowed = true;
                table.add(flip.grains, flip.least);
            }
        }
        table
    }

    /// Returns whether a state was pruned.
    fn propagate_knapsack(
        &mut self,
        index: usize,
        domain: &mut Domain<WORDS>,
        trail: &mut Trail,
    ) -> Result<bool, Conflict> {
        trail.work += 2 + self.settled[index].get().pending as u64 * self.member_steps[index] / STEPS_PER_WORK;
        let (taken, undecided) = self.sort(index, domain, trail);
        let knapsack = &domain.structure.knapsacks[index];
        let table = self.tabulate(index, knapsack, trail);
        let allowed = self.space.slack.most(&self.space.game, knapsack.packing.player, trail.bounds());
        let (threshold, reserved) = ((allowed / knapsack.gain_unit).ceil() as f32, knapsack.reserved(trail.bounds()));
        let tempting = table.room_to_beat(threshold).map(|room| i64::from(room) * knapsack.grain);
        let tempting = tempting.map_or(i64::MAX, |room| if room == 0 { 0 } else { room + reserved.1 });
        let (free, before) = (knapsack.capacity - taken, domain.slacks[index]);
        let slack = (before.0.max(free - undecided).max(reserved.0), before.1.min(free).min(tempting - 1));
        let (space, part) = (&*self.space, trail.wants_reasons().then(|| trail.bounds().to_vec()));
        if slack.0 > slack.1 {
            return trail.refute(0, || reason(space, domain, index, &part.unwrap_or_default())).map(|()| false);
        }
        let room = ((slack.0 - reserved.1).max(0) / knapsack.grain).min(1 << 20) as i32;
        let (heaviest_in, heaviest_out) = (free - slack.0, slack.1 - (free - undecided));
        self.pruned.clear();
        for &place in &self.undecided {
            let (member, scans) = (&knapsack.members[place as usize], &mut self.scans[index][place as usize]);
            let mut pruned = |is_taken: bool, heaviest: i64| {
                let states = || domain.states[member.item as usize].with(member.bit, is_taken);
                if member.weight > heaviest {
                    return states();
                } else if additions(member, is_taken).any(|(limit, _)| self.rooms[limit] < 0.0) {
                    return States::NONE;
                }
                let others = table.best(room - member.grains[usize::from(is_taken)]);
                let allowed = threshold - others - knapsack.outside_gain(member, is_taken, trail.bounds()).0;
                let is_calm = allowed == f32::INFINITY
                    || (WORDS > 1 && scans[usize::from(is_taken)].stays_within(member, &states(), allowed));
                if is_calm { States::NONE } else { tempted(member, &states(), allowed) }
            };
            let pruned = pruned(false, heaviest_out) | pruned(true, heaviest_in);
            self.pruned.extend((!pruned.is_empty()).then_some((member.item as usize, pruned)));
        }
        for flip in self.unsure.iter().filter(|flip| flip.most + table.best(room - flip.grains) > threshold) {
            let (member, mut others) = (&knapsack.members[flip.member], table.best(room - flip.grains));
            if flip.is_added {
                let mut without = self.settled[index].get().table.clone();
                let added = self.unsure.iter().filter(|other| other.is_added && other.member != flip.member);
                added.for_each(|other| without.add(other.grains, other.least));
                others = without.best(room - flip.grains);
            } else if additions(member, flip.is_taken).any(|(limit, value)| self.rooms[limit] < value) {
                continue;
            }
            let item = member.item as usize;
            self.pruned.push((item, tempted(member, &domain.states[item], threshold - others - flip.outside)));
        }
        if slack != before {
            domain.slacks.set(index, slack, trail);
        }
        self.pruned.iter().try_fold(false, |changed, &(item, pruned)| {
            Ok(changed | domain.prune(item, pruned, trail, |domain, part| reason(space, domain, index, part))?)
        })
    }
}

/// The least and the most that the member's flip gains in these states.
#[inline]
fn gains<const WORDS: usize>(member: &Member, states: &States<WORDS>) -> (f32, f32) {
    states.iter().map(|state| member.gains[state]).fold((f32::INFINITY, f32::NEG_INFINITY), |(least, most), gain| {
        (if gain < least { gain } else { least }, if gain > most { gain } else { most })
    })
}

#[inline]
fn tempted<const WORDS: usize>(member: &Member, states: &States<WORDS>, allowed: f32) -> States<WORDS> {
    states.such_that(|state| member.gains[state] > allowed)
}

/// The limits that the member's flip adds to, with how much.
#[inline]
fn additions(member: &Member, is_taken: bool) -> impl Iterator<Item = (usize, f64)> {
    let signed = member.limited.iter().map(move |&(limit, value)| (limit, if is_taken { -value } else { value }));
    signed.filter(|addition| addition.1 > 0.0)
}

/// Sets room aside for the flip, if all limits have it.
fn take_room(rooms: &mut [f64], member: &Member, is_taken: bool) -> bool {
    let fits = additions(member, is_taken).all(|(limit, value)| rooms[limit] >= value);
    additions(member, is_taken).filter(|_| fits).for_each(|(limit, value)| rooms[limit] -= value);
    fits
}

/// For a box that the knapsack refutes: its row, or the best flips of the variables that the box fixes.
fn reason<const WORDS: usize>(space: &Space, domain: &Domain<WORDS>, index: usize, bounds: &[Interval]) -> Reason {
    let knapsack = &domain.structure.knapsacks[index];
    let load = |end: fn(Interval) -> f64| -> i64 {
        knapsack.members.iter().map(|member| member.weight * end(bounds[member.variable.index()]) as i64).sum()
    };
    let reserved = knapsack.reserved(bounds);
    if load(|range| range.0) + reserved.0 > knapsack.capacity {
        return Reason::Checked(vec![(1.0, Origin::Row(knapsack.packing.row, knapsack.packing.is_upper))]);
    }
    let (mut rooms, mut flips, mut changes) =
        (knapsack.rooms(space, bounds).collect::<Vec<_>>(), Vec::new(), Vec::new());
    for member in &knapsack.members {
        let (lower, upper) = bounds[member.variable.index()];
        let is_taken = lower > 0.0;
        let gain = gains(member, &domain.in_box(member.item as usize, bounds)).0
            + knapsack.outside_gain(member, is_taken, bounds).0;
        if lower == upper && (is_taken || gain > 0.0) && take_room(&mut rooms, member, is_taken) {
            flips.push((member.grains[usize::from(is_taken)], gain));
            changes.push((member.variable.index(), Change::By(if is_taken { -1 } else { 1 })));
        }
    }
    let room = (knapsack.capacity - reserved.1 - load(|range| range.1)).max(0) / knapsack.grain;
    let chosen = FlipTable::best_set(&flips, room.min(1 << 20) as i32).into_iter().rev();
    Reason::Checked(vec![(1.0, Origin::Move(chosen.map(|place| changes[place]).collect()))])
}

impl<const WORDS: usize> Propagator<GameSearch> for Flips<WORDS> {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, _: &mut Context<'_>) -> Result<(), Failure> {
        let domain = self.domain.clone();
        let (domain, count) = (&mut *domain.borrow_mut(), self.orders.len());
        domain.follow(trail)?;
        let (mut quiet, mut index) = (0, 0);
        while quiet < count {
            quiet = if self.propagate_knapsack(index, domain, trail)? { 0 } else { quiet + 1 };
            index = (index + 1) % count;
        }
        Ok(())
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.domain.borrow_mut().undo(level);
        self.settled.iter_mut().for_each(|settled| settled.undo(level));
    }
}
