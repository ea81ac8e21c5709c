//! Tests the moves that change terms against the node's box: single steps and transfers when a bound that they read has
//! moved, then the moves that the verifier has found, and last jumps to best responses. `gain_ranges` has the test.

use std::collections::VecDeque;
use std::rc::Rc;

use super::arguments::AsTotal;
use super::gain_ranges::{Move, Ranges, transfers};
use crate::engine::{Deduction, Failure, Literal, PerLevel, Propagator, Reason, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Identity, Space};
use crate::game::{Halt, PlayerId, Trouble, VarId};

/// Past this many learned moves, the one that has gone unused longest is forgotten.
const MOST_LEARNED: usize = 200;

/// The single steps may look at this many terms together.
const MOST_TERMS: usize = 2_000_000;

/// The halt is polled after this many moves. Each goes through its terms' arguments, which may have all variables.
const MOVES_PER_POLL: usize = 64;

/// The tag of what a learned move or a jump deduces. Any other tag is the place of a single move.
const UNEXPLAINED: u32 = u32::MAX;

pub(crate) struct Gains {
    space: Rc<Space>,
    /// The steps and transfers, each with the columns that its test reads.
    singles: Vec<(Move, Vec<u32>)>,
    /// By column, the places of those that read it.
    watchers: Vec<Vec<u32>>,
    /// The trail's entries that they have been tested with; `None` until each has been.
    seen: PerLevel<Option<usize>>,
    /// The one that was used last is first.
    learned: VecDeque<Move>,
    /// For each player with a continuous variable, the jump to its last best response, and whether it has had one.
    jumps: Vec<(Move, bool)>,
    ranges: Ranges,
}

impl Gains {
    pub(crate) fn new(space: Rc<Space>, halt: &Halt) -> Result<Gains, Trouble> {
        let (mut singles, mut terms) = (Vec::<Move>::new(), 0);
        for (&id, player) in space.players.iter().map(|id| (id, space.game.player(*id))) {
            let may_move =
                |it: &&VarId| space.incidence.feeds(**it) && (space.integer[it.index()] || !space.slack.is_approximate);
            for step in player.variables.iter().filter(may_move).flat_map(|&it| [(it, 1.0), (it, -1.0)]) {
                halt.check()?;
                let known = (terms < MOST_TERMS).then(|| Move::new(&space, id, vec![step])).flatten();
                terms +=
                    known.iter().map(|it| player.terms.len() + player.rows.len() + it.work as usize).sum::<usize>();
                singles.extend(known);
            }
        }
        for &id in &space.players {
            for direction in transfers(&space, id) {
                let known = (terms < MOST_TERMS).then(|| Move::new(&space, id, direction)).flatten();
                terms += known.iter().map(|it| it.terms.len() + it.rows.len() + it.cost.linear.len()).sum::<usize>();
                singles.extend(known);
            }
        }
        let ranges = Ranges {
            change: vec![(0.0, 0.0); space.quantities],
            totals: AsTotal::of_terms(&space),
            ..Ranges::default()
        };
        let is_continuous = |id: &&PlayerId| !space.are_integer(space.game.player(**id).variables.iter().copied());
        let jump = |&id: &PlayerId| halt.check().map(|()| (Move::jump(&space, id), false));
        let jumps = space.players.iter().filter(is_continuous).map(jump).collect::<Result<_, _>>()?;
        let (mut watchers, mut watched) = (vec![Vec::new(); space.bounds.len()], Vec::new());
        for (place, known) in (0..).zip(singles) {
            halt.check()?;
            let columns = known.columns(&space, &ranges.totals);
            columns.iter().for_each(|&column| watchers[column as usize].push(place));
            watched.push((known, columns));
        }
        Ok(Gains {
            space,
            singles: watched,
            watchers,
            seen: PerLevel::new(None),
            learned: VecDeque::new(),
            jumps,
            ranges,
        })
    }

    /// Whether a player gains throughout the box by its last response, or else by a quick one to the box's centre.
    fn is_outdone(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<bool, Trouble> {
        let space = &*self.space;
        for jumps in self.jumps.chunks(MOVES_PER_POLL) {
            context.halt.check()?;
            if jumps.iter().any(|(jump, is_set)| *is_set && self.ranges.refutes(space, trail, jump, None)) {
                return Ok(true);
            }
        }
        let centre: Vec<f64> = trail.bounds()[..space.variables].iter().map(|it| it.0.midpoint(it.1)).collect();
        for (jump, is_set) in &mut self.jumps {
            // An oracle admits the violation of its start, and the centre of a small box often breaks a row by a little.
            let mut start = centre.clone();
            jump.direction.iter().filter(|_| *is_set).for_each(|&(id, value)| start[id.index()] = value);
            let mut strategy = match context.responder.improve(jump.player, &start) {
                Ok(Some(response)) => response.strategy,
                Ok(None) | Err(Trouble::Numerical(_)) => continue,
                Err(trouble) => return Err(trouble),
            };
            for ((id, _), value) in jump.direction.iter().zip(&mut strategy) {
                *value = value.clamp(space.bounds[id.index()].0, space.bounds[id.index()].1);
            }
            if !space.is_playable(jump.player, &strategy) {
                continue;
            }
            jump.direction.iter_mut().zip(strategy).for_each(|((_, target), value)| *target = value);
            *is_set = true;
            if self.ranges.refutes(space, trail, jump, None) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Propagator<GameSearch> for Gains {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        let space = &*self.space;
        for (player, direction) in
            context.deviations.drain(..).filter(|it| space.are_integer(it.1.iter().map(|step| step.0)))
        {
            if !self.learned.iter().any(|known| known.direction == direction) {
                self.learned.truncate(MOST_LEARNED - 1);
                Move::new(space, player, direction).into_iter().for_each(|known| self.learned.push_front(known));
            }
        }
        self.ranges.before = trail.bounds()[..space.quantities].to_vec();
        self.ranges.after.clone_from(&self.ranges.before);
        let mut has_pruned = false;
        let (mut is_due, entries) = (vec![self.seen.get().is_none(); self.singles.len()], trail.entries().len());
        let news = &trail.entries()[self.seen.get().unwrap_or(entries)..];
        news.iter()
            .flat_map(|entry| &self.watchers[entry.literal.column()])
            .for_each(|&place| is_due[place as usize] = true);
        trail.work += (space.quantities + self.singles.len()) as u64 / 64;
        let due = (0..).zip(&self.singles).filter(|&(place, _)| is_due[place as usize]);
        for (count, (place, (known, _))) in (1..).zip(due) {
            if count % MOVES_PER_POLL == 0 {
                context.halt.check()?;
            }
            has_pruned |= self.ranges.apply(space, trail, known, place)?;
        }
        *self.seen.get_mut(trail) = Some(entries);
        for place in (0..self.learned.len()).take_while(|_| !has_pruned) {
            let outcome = self.ranges.apply(space, trail, &self.learned[place], UNEXPLAINED);
            if !matches!(outcome, Ok(false)) {
                self.learned.make_contiguous()[..=place].rotate_right(1);
                return Ok(outcome.map(drop)?);
            }
        }
        let is_due = !has_pruned && !self.jumps.is_empty() && Identity::of_box(&space.game, trail.bounds()).is_some();
        if is_due && self.is_outdone(trail, context)? {
            trail.refute(UNEXPLAINED, || Reason::None)?;
        }
        Ok(())
    }

    fn explain(
        &self,
        Deduction { tag, position, .. }: Deduction,
        trail: &Trail,
        explanation: &mut Vec<Literal>,
    ) -> bool {
        let Some((_, columns)) = self.singles.get(tag as usize) else { return false };
        trail.bounds_at(columns.iter().map(|&column| column as usize), position, explanation);
        true
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.seen.undo(level);
    }
}
