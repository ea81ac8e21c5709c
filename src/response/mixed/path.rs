//! Lemke's method as the linear tracing procedure (van den Elzen and Talman), with strategies generated on demand.
//!
//! Players answer a belief that is a prior with some weight, and the rivals' actual play with the rest. At weight 1
//! the answer is pure, and at weight 0 it is an equilibrium. Between the two runs a path of line segments, each of
//! which ends where a strategy's probability reaches zero or another strategy becomes as cheap as the support's.
//! A player's least cost is concave along a segment, so a support that is best at both ends is best throughout: best
//! responses at the far end find the next turn, and no strategy outside the supports need be stored.

use std::rc::Rc;

use super::Support;
use super::sample::{Strategies, Strategy};
use crate::game::tolerance;
use crate::game::tolerance::oracle::GAP_SHARE;
use crate::game::tolerance::simplex::NEGLIGIBLE;
use crate::game::{Game, Halt, Trouble};
use crate::response::system::System;

pub(super) enum Ending {
    Equilibrium(Vec<Support>),
    /// The path was too long or lost in ties. This is the last belief on it.
    GivenUp(Vec<f64>),
}

/// A strategy in a support.
struct Member {
    strategy: Rc<Strategy>,
    /// What each member adds to its cost, and last what the prior does.
    interactions: Vec<f64>,
}

/// What is zero at the start of a segment and grows along it.
enum Driver {
    /// The weight that the prior has lost.
    Start,
    /// The last member's weight.
    Entered,
    /// The regret of a strategy that has just left.
    Left(Member),
}

/// Where a segment ends.
enum Turn {
    /// A member's weight reaches zero, or past the members the prior's.
    Vanishes(usize),
    Ties(Rc<Strategy>),
}

/// A vector that moves along a segment.
struct Line {
    start: Vec<f64>,
    rate: Vec<f64>,
}

impl Line {
    fn at(&self, length: f64) -> Vec<f64> {
        self.start.iter().zip(&self.rate).map(|(start, rate)| start + length * rate).collect()
    }
}

pub(super) struct Path<'a> {
    game: &'a Game,
    prior: &'a [f64],
    members: Vec<Member>,
    system: System,
}

impl<'a> Path<'a> {
    /// `known` has any one strategy of each player. The prior should be free of ties, as a random one is.
    pub(super) fn trace(
        game: &'a Game,
        prior: &'a [f64],
        known: impl Iterator<Item = Rc<Strategy>>,
        strategies: &mut dyn Strategies,
        segments: usize,
        halt: &Halt,
    ) -> Result<Ending, Trouble> {
        let mut path = Path { game, prior, members: Vec::new(), system: System::default() };
        for strategy in known {
            path.enter(strategies.cheaper(&strategy, prior)?.unwrap_or(strategy));
        }
        let (mut driver, mut belief) = (Driver::Start, prior.to_vec());
        for _ in 0..segments {
            halt.check()?;
            let Some(weights) = path.weights(&driver) else { break };
            let beliefs = Line { start: path.belief(&weights.start), rate: path.belief(&weights.rate) };
            let Some((length, turn)) = path.next_turn(&weights, &beliefs, strategies)? else { break };
            belief = beliefs.at(length);
            driver = match turn {
                Turn::Vanishes(member) if member < path.members.len() => Driver::Left(path.leave(member)),
                Turn::Vanishes(_) => return Ok(Ending::Equilibrium(path.supports(&weights.at(length)))),
                Turn::Ties(strategy) => {
                    path.enter(strategy);
                    Driver::Entered
                }
            };
        }
        Ok(Ending::GivenUp(belief))
    }

    fn enter(&mut self, strategy: Rc<Strategy>) {
        let (game, count) = (self.game, self.members.len());
        for member in &mut self.members {
            member.interactions.insert(count, member.strategy.interaction(game, &strategy));
        }
        let others = self.members.iter().map(|member| strategy.interaction(game, &member.strategy));
        let interactions = others.chain([0.0, strategy.cost(self.prior) - strategy.base]).collect();
        self.members.push(Member { strategy, interactions });
    }

    fn leave(&mut self, place: usize) -> Member {
        for member in &mut self.members {
            member.interactions.remove(place);
        }
        self.members.remove(place)
    }

    /// The place of each player's first member, unless a player has none.
    fn leaders(&self) -> Option<Vec<usize>> {
        self.game.player_ids().map(|id| self.members.iter().position(|member| member.strategy.player == id)).collect()
    }

    /// The members' weights and last the prior's, such that each player's add up to 1 with the prior's, and all its
    /// members cost the same. They are solved for anew at each turn, so no error builds up.
    fn weights(&mut self, driver: &Driver) -> Option<Line> {
        let (leaders, count) = (self.leaders()?, self.members.len());
        self.system.clear(count + 1, 2);
        let leader = |member: &Member| leaders[member.strategy.player.index()];
        for (place, member) in self.members.iter().enumerate() {
            let row = self.system.row(place);
            if leader(member) == place {
                self.members
                    .iter()
                    .zip(&mut *row)
                    .for_each(|(other, entry)| *entry = f64::from(leader(other) == place));
                (row[count], row[count + 1]) = (1.0, 1.0);
            } else {
                write_regret(member, &self.members[leader(member)], row);
            }
        }
        let row = self.system.row(count);
        match driver {
            Driver::Start => (row[count], row[count + 1]) = (-1.0, -1.0),
            Driver::Entered => row[count - 1] = 1.0,
            Driver::Left(member) => write_regret(member, &self.members[leader(member)], row),
        }
        row[count + 2] = 1.0;
        let is_regular = self.system.eliminate();
        is_regular.then(|| Line { start: self.system.solution(0).to_vec(), rate: self.system.solution(1).to_vec() })
    }

    fn belief(&self, weights: &[f64]) -> Vec<f64> {
        let mut belief: Vec<f64> = self.prior.iter().map(|value| value * weights[self.members.len()]).collect();
        for (Member { strategy, .. }, weight) in self.members.iter().zip(weights) {
            let variables = self.game.player(strategy.player).variables.iter();
            variables.zip(&strategy.values).for_each(|(variable, value)| belief[variable.index()] += weight * value);
        }
        belief
    }

    /// The segment's length and what ends it.
    fn next_turn(
        &self,
        weights: &Line,
        beliefs: &Line,
        strategies: &mut dyn Strategies,
    ) -> Result<Option<(f64, Turn)>, Trouble> {
        let Some(((mut length, vanishing), leaders)) = first_to_vanish(weights).zip(self.leaders()) else {
            return Ok(None);
        };
        let mut turn = Turn::Vanishes(vanishing);
        for leader in leaders.into_iter().map(|place| &*self.members[place].strategy) {
            let tolerance = GAP_SHARE * self.game.player(leader.player).regret_tolerance;
            while length > 0.0 {
                let belief = beliefs.at(length);
                let Some(other) = strategies.cheaper(leader, &belief)? else { break };
                let (cost, saving) = (leader.cost(&belief), leader.cost(&belief) - other.cost(&belief));
                let is_member =
                    |member: &Member| member.strategy.player == other.player && member.strategy.values == other.values;
                if saving <= tolerance + tolerance::rounding(cost.abs() + leader.base.abs())
                    || self.members.iter().any(is_member)
                {
                    break;
                }
                let lead = (other.cost(&beliefs.start) - leader.cost(&beliefs.start)).max(0.0);
                (length, turn) = (length * lead / (lead + saving), Turn::Ties(other));
            }
        }
        Ok(Some((length, turn)))
    }

    fn supports(&self, weights: &[f64]) -> Vec<Support> {
        let mut supports = vec![Support::new(); self.game.players().len()];
        for (member, &weight) in self.members.iter().zip(weights).filter(|(_, weight)| **weight > NEGLIGIBLE) {
            supports[member.strategy.player.index()].push((weight, member.strategy.values.clone()));
        }
        for support in &mut supports {
            let total: f64 = support.iter().map(|(weight, _)| weight).sum();
            support.iter_mut().for_each(|(weight, _)| *weight /= total);
            support.sort_by(|a, b| b.0.total_cmp(&a.0));
        }
        supports
    }
}

/// Writes the equation that the member costs what the leader does, scaled to coefficients of at most 1.
fn write_regret(member: &Member, leader: &Member, row: &mut [f64]) {
    let differences = || member.interactions.iter().zip(&leader.interactions).map(|(own, leading)| own - leading);
    let largest = differences().fold(f64::MIN_POSITIVE, |largest, difference| largest.max(difference.abs()));
    // A power of two, so that scaling rounds nothing.
    let scale = (-largest.log2().ceil()).exp2();
    let entries = differences().chain([leader.strategy.base - member.strategy.base]);
    row.iter_mut().zip(entries).for_each(|(entry, value)| *entry = value * scale);
}

/// The length at which a weight first reaches zero, and which. The prior's wins a tie, since that ends the path.
fn first_to_vanish(weights: &Line) -> Option<(f64, usize)> {
    let fastest = weights.rate.iter().fold(0.0, |fastest: f64, rate| fastest.max(rate.abs()));
    let falling = (0..weights.rate.len()).filter(|&k| weights.rate[k] < -NEGLIGIBLE * fastest);
    let lengths = falling.map(|k| (weights.start[k].max(0.0) / -weights.rate[k], k));
    let (length, first) = lengths.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let prior = weights.rate.len() - 1;
    Some((length, if weights.start[prior] + length * weights.rate[prior] <= NEGLIGIBLE { prior } else { first }))
}
