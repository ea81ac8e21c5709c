//! Lemke's method on a sampled game, as a path of equilibria along which a parameter falls to zero.
//!
//! The parameter distorts the costs so that an equilibrium is known at the start, and at zero it distorts nothing. In
//! between, the equilibria form a path of line segments. Each ends where a strategy's weight reaches zero or another
//! strategy becomes as cheap as its player's support, and that strategy's regret or weight drives the next one.
//!
//! A *cold* path is the linear tracing procedure (van den Elzen and Talman): the parameter is the weight that players
//! give to a prior in place of the rivals' play. Its start is the only equilibrium there, so it cannot lead back. A
//! *warm* path starts at the end of an earlier one, and the parameter scales a penalty on the strategies that have been
//! sampled since. It keeps the supports that were built up, but it may lead back to a high penalty.

use super::basis::{Basis, add};
use super::subgame::{Choice, Subgame};
use crate::game::tolerance::simplex::NEGLIGIBLE;
use crate::game::{Halt, Trouble};

/// After this many segments the point is corrected for rounding, and the inverse is renewed if it has lost accuracy.
const SEGMENTS_PER_CHECK: usize = 64;

/// A warm path's penalties start at this multiple of what the strategies would gain, and up to one more.
const FIRST_PENALTY: f64 = 1.5;

/// A warm path's parameter starts here. At 1 the path has led back.
const WARM_START: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Equilibrium,
    /// The path was too long, led back, or was lost in ties.
    GivenUp,
}

/// Where a segment ends.
#[derive(Clone, Copy)]
enum Turn {
    Arrives,
    LeadsBack,
    /// The unknown at this place reaches zero.
    Vanishes(usize),
    /// The weight of this seat's leader does.
    LeaderVanishes(usize),
    Ties(Choice),
}

/// The supports at a point of a path. It stays valid while the same players' samples grow.
pub(super) struct Point {
    /// One strategy of each player's support, which has the weight that the others leave.
    leaders: Vec<Choice>,
    /// The other strategies of the supports.
    members: Vec<Choice>,
    /// The parameter, then the members' weights.
    unknowns: Vec<f64>,
    basis: Basis,
}

pub(super) struct Path<'a> {
    subgame: &'a Subgame<'a>,
    point: Point,
    /// The weight that a unit of the parameter takes from each leader: 1 if the path is cold, and else 0.
    share: f64,
    /// What a unit of the parameter adds to each cost.
    drift: Vec<f64>,
    /// Each strategy's cost less its leader's, and how fast that changes along the segment.
    regrets: Vec<f64>,
    rates: Vec<f64>,
}

impl<'a> Path<'a> {
    /// `prior` has each strategy's cost against the prior. It should be free of ties, as a random one is.
    pub(super) fn cold(subgame: &'a Subgame<'a>, prior: &[f64]) -> Path<'a> {
        let leaders: Vec<Choice> = (0..subgame.players.len()).map(|seat| subgame.cheapest(seat, prior)).collect();
        let mut drift = prior.to_vec();
        add(&mut drift, -1.0, &subgame.bases);
        leaders.iter().for_each(|&leader| subgame.add_effects(leader, -1.0, &mut drift));
        let mut basis = Basis::identity(1);
        basis.detach_parameter();
        let point = Point { leaders, members: Vec::new(), unknowns: vec![1.0], basis };
        Path { subgame, point, share: 1.0, drift, regrets: Vec::new(), rates: Vec::new() }
    }

    /// `point` is an equilibrium of an earlier sample. `draw` gives numbers from 0 to 1, which break ties.
    pub(super) fn warm(subgame: &'a Subgame<'a>, point: Point, mut draw: impl FnMut() -> f64) -> Path<'a> {
        let drift = vec![0.0; subgame.size()];
        let mut path = Path { subgame, point, share: 0.0, drift, regrets: Vec::new(), rates: Vec::new() };
        path.price();
        for (drift, regret) in path.drift.iter_mut().zip(&path.regrets).filter(|(_, regret)| **regret < 0.0) {
            *drift = -regret * (FIRST_PENALTY + draw()) / WARM_START;
        }
        path.point.members.iter().for_each(|&member| path.drift[subgame.entry(member)] = 0.0);
        path.point.unknowns[0] = WARM_START;
        path
    }

    /// Follows the path for at most this many segments.
    pub(super) fn follow(&mut self, segments: usize, halt: &Halt) -> Result<Ending, Trouble> {
        self.price();
        for segment in 1..=segments {
            halt.check()?;
            if segment % SEGMENTS_PER_CHECK == 0 && !self.refresh() {
                break;
            }
            self.find_rates();
            let Some((length, turn)) = self.next_turn() else { break };
            add(&mut self.point.unknowns, length, self.point.basis.direction());
            add(&mut self.regrets, length, &self.rates);
            match turn {
                Turn::Arrives => {
                    self.arrive();
                    return Ok(Ending::Equilibrium);
                }
                Turn::LeadsBack => break,
                Turn::Vanishes(place) => self.leave(place),
                Turn::LeaderVanishes(seat) => match self.change_leader(seat) {
                    Some(place) => self.leave(place),
                    None => break,
                },
                Turn::Ties(choice) => self.enter(choice),
            }
        }
        Ok(Ending::GivenUp)
    }

    /// Each strategy's weight at the present point.
    pub(super) fn weights(&self) -> Vec<f64> {
        let (Point { leaders, members, unknowns, .. }, mut weights) = (&self.point, vec![0.0; self.drift.len()]);
        let leading = self.leading(unknowns, 1.0 - self.share * unknowns[0]);
        for (&choice, &weight) in members.iter().zip(&unknowns[1..]).chain(leaders.iter().zip(&leading)) {
            weights[self.subgame.entry(choice)] = if weight > NEGLIGIBLE { weight } else { 0.0 };
        }
        weights
    }

    /// The weight that the strategies leave to the prior.
    pub(super) fn prior_weight(&self) -> f64 {
        self.share * self.point.unknowns[0].max(0.0)
    }

    pub(super) fn into_point(self) -> Point {
        self.point
    }

    /// What the members' weights in `unknowns` leave of each player's total.
    fn leading(&self, unknowns: &[f64], total: f64) -> Vec<f64> {
        let mut left = vec![total; self.point.leaders.len()];
        self.point.members.iter().zip(&unknowns[1..]).for_each(|(member, weight)| left[member.seat] -= weight);
        left
    }

    /// Adds to the costs what these unknowns do to them, with `total` as each player's weight, and counts the sums from
    /// the leaders'.
    fn regrets_at(&self, unknowns: &[f64], total: f64, costs: &mut [f64]) {
        let (Point { leaders, members, .. }, leading) = (&self.point, self.leading(unknowns, total));
        add(costs, unknowns[0], &self.drift);
        for (&choice, &weight) in members.iter().zip(&unknowns[1..]).chain(leaders.iter().zip(&leading)) {
            self.subgame.add_effects(choice, weight, costs);
        }
        for (leader, range) in leaders.iter().zip(&self.subgame.ranges) {
            let level = costs[range.start + leader.rank];
            costs[range.clone()].iter_mut().for_each(|cost| *cost -= level);
        }
    }

    fn price(&mut self) {
        let mut regrets = self.subgame.bases.clone();
        self.regrets_at(&self.point.unknowns, 1.0, &mut regrets);
        self.regrets = regrets;
    }

    fn find_rates(&mut self) {
        let mut rates = vec![0.0; self.drift.len()];
        self.regrets_at(self.point.basis.direction(), 0.0, &mut rates);
        self.point.members.iter().for_each(|&member| rates[self.subgame.entry(member)] = 0.0);
        self.rates = rates;
    }

    /// The segment's length and what ends it. Of the turns that come first within their slack, the steepest is taken
    /// (Harris), so that no rate which is only noise becomes a pivot. The path's end wins a tie.
    fn next_turn(&self) -> Option<(f64, Turn)> {
        let mut reach = f64::INFINITY;
        self.for_each_falling(|value, fall, slack, _| {
            if value + slack < reach * fall {
                reach = (value + slack) / fall;
            }
        });
        let (mut steepest, mut first) = (0.0, None);
        self.for_each_falling(|value, fall, slack, turn| {
            if value <= reach * fall && fall > steepest * slack {
                steepest = if matches!(turn, Turn::Arrives) { f64::INFINITY } else { fall / slack };
                first = Some((value / fall, turn));
            }
        });
        first
    }

    /// Visits what falls towards zero along the segment, with its value, its speed, its slack and its turn.
    fn for_each_falling(&self, mut visit: impl FnMut(f64, f64, f64, Turn)) {
        let (unknowns, direction) = (&self.point.unknowns, self.point.basis.direction());
        let mut offer = |value: f64, rate: f64, slack: f64, turn: Turn| {
            if rate < 0.0 {
                visit(value.max(0.0), -rate, slack, turn);
            }
        };
        offer(unknowns[0], direction[0], NEGLIGIBLE, Turn::Arrives);
        offer(1.0 - unknowns[0], -direction[0], NEGLIGIBLE, Turn::LeadsBack);
        (1..unknowns.len())
            .for_each(|place| offer(unknowns[place], direction[place], NEGLIGIBLE, Turn::Vanishes(place)));
        let weights = self.leading(unknowns, 1.0 - self.share * unknowns[0]);
        let rates = self.leading(direction, -self.share * direction[0]);
        for (seat, (range, &slack)) in self.subgame.ranges.iter().zip(&self.subgame.slacks).enumerate() {
            offer(weights[seat], rates[seat], NEGLIGIBLE, Turn::LeaderVanishes(seat));
            for (rank, (&regret, &rate)) in
                self.regrets[range.clone()].iter().zip(&self.rates[range.clone()]).enumerate()
            {
                offer(regret, rate, slack, Turn::Ties(Choice { seat, rank }));
            }
        }
    }

    /// What weight moved from its leader to the first choice adds to the regret of the second.
    fn effect(&self, of: Choice, on: Choice) -> f64 {
        if of.seat == on.seat {
            return 0.0;
        }
        let leaders = &self.point.leaders;
        let on_regret = |of: Choice| self.subgame.effect(of, on) - self.subgame.effect(of, leaders[on.seat]);
        on_regret(of) - on_regret(leaders[of.seat])
    }

    /// How the choice's regret depends on the unknowns.
    fn equation(&self, choice: Choice) -> Vec<f64> {
        let drift = |choice: Choice| self.drift[self.subgame.entry(choice)];
        let effects = self.point.members.iter().map(|&member| self.effect(member, choice));
        [drift(choice) - drift(self.point.leaders[choice.seat])].into_iter().chain(effects).collect()
    }

    fn enter(&mut self, choice: Choice) {
        let effects: Vec<f64> = self.point.members.iter().map(|&member| self.effect(choice, member)).collect();
        let equation = self.equation(choice);
        self.point.basis.enter(&equation, &effects);
        self.point.members.push(choice);
        self.point.unknowns.push(0.0);
    }

    fn leave(&mut self, place: usize) {
        self.point.basis.leave(place);
        self.point.members.swap_remove(place - 1);
        self.point.unknowns.swap_remove(place);
    }

    /// Lets the seat's heaviest member change places with its leader, and returns that place.
    fn change_leader(&mut self, seat: usize) -> Option<usize> {
        let Point { leaders, members, unknowns, basis } = &mut self.point;
        let fellows: Vec<usize> = (1..unknowns.len()).filter(|place| members[place - 1].seat == seat).collect();
        let place = *fellows.iter().max_by(|&&a, &&b| unknowns[a].total_cmp(&unknowns[b]))?;
        basis.change_leader(place, &fellows, self.share);
        self.subgame.add_effects(leaders[seat], self.share, &mut self.drift);
        std::mem::swap(&mut leaders[seat], &mut members[place - 1]);
        self.subgame.add_effects(leaders[seat], -self.share, &mut self.drift);
        Some(place)
    }

    /// Returns whether the equations are still independent.
    fn refresh(&mut self) -> bool {
        self.price();
        let is_off =
            |member: &Choice| self.regrets[self.subgame.entry(*member)].abs() > self.subgame.slacks[member.seat];
        if self.point.members.iter().any(is_off) {
            let equations = self.point.members.iter().map(|&member| self.equation(member));
            let Some(basis) = Basis::of(equations, self.point.basis.direction()) else { return false };
            self.point.basis = basis;
        }
        self.correct();
        self.price();
        true
    }

    fn arrive(&mut self) {
        self.point.unknowns[0] = 0.0;
        self.point.basis.detach_parameter();
        self.price();
        self.correct();
    }

    /// Moves the point back to where the members' regrets are zero.
    fn correct(&mut self) {
        let regrets = self.point.members.iter().map(|&member| self.regrets[self.subgame.entry(member)]);
        self.point.basis.correct(regrets, &mut self.point.unknowns);
    }
}
