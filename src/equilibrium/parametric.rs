//! Lists the equilibria of a small integer game for one value of its parameters after another.
//!
//! What a player gains by changing from one strategy to another is compiled once, as a polynomial in the rivals' variables
//! and the parameters. A search then only drops the strategies that are beaten whatever the rivals still may play, and
//! tries in turn those of a player who has several left. It gives up wherever a tolerance could decide.

use crate::game::interval::{self, Interval};
use crate::game::{Excerpt, Game, Number, PlayerId, Quadratic, tolerance};
use crate::response::{feasible_strategies, mixed};

/// The most monomials in all gains together.
const MOST_MONOMIALS: usize = 200_000;
/// A search is left to the tree once it has gone through this many monomials, which takes as long as the tree's set-up
/// a few times over.
const MOST_WORK: usize = 2_000_000;

/// A set of one player's strategies, by their ranks.
type Ranks = u64;

pub(crate) struct Parametric {
    /// It has the game's variables, the parameters last, and the terms of the gains.
    ranges: Game,
    seats: Vec<PlayerState>,
    monomials: usize,
}

struct PlayerState {
    /// The places of the player's variables in a profile.
    places: Vec<usize>,
    strategies: Vec<Vec<f64>>,
    /// For two ranks, what the second strategy gains over the first.
    gains: Vec<([usize; 2], Quadratic)>,
}

/// The search has met a gain that may or may not count, or too much work.
pub(crate) struct GivenUp;

/// One thread's memory, which it keeps from search to search.
pub(crate) struct Enumeration<'a> {
    parametric: &'a Parametric,
    /// The range of each quantity.
    bounds: Vec<Interval>,
    /// For each open node, the strategies that each player has left.
    open: Vec<Ranks>,
    left: Vec<Ranks>,
    values: Vec<f64>,
}

impl Parametric {
    /// The game's last player owns the parameters. `None` if the others have too many strategies, or a row has a parameter
    /// or a rival's variable.
    pub(crate) fn compile(game: &Game) -> Option<Parametric> {
        let everyone: Vec<PlayerId> = game.player_ids().collect();
        (mixed::coupling(game).is_none() && game.players().last()?.rows.is_empty()).then_some(())?;
        let (mut excerpt, mut seats, mut gains, mut monomials) =
            (Excerpt::of(game, &everyone).ok()?, Vec::new(), Vec::new(), 0);
        for &id in &everyone[..everyone.len() - 1] {
            let strategies =
                feasible_strategies(game, id).filter(|all| (1..=Ranks::BITS as usize).contains(&all.len()))?;
            let (own, cost) = (&game.player(id).variables, game.exact_own_cost(id));
            let costs: Vec<_> =
                strategies.iter().map(|it| excerpt.copy(&cost, |id| Some(it[own.binary_search(&id).ok()?]))).collect();
            let pairs: Vec<[usize; 2]> =
                (0..costs.len()).flat_map(|second| (0..second).map(move |first| [first, second])).collect();
            for &[first, second] in &pairs {
                let mut gain = costs[first].clone();
                gain.add_scaled(&costs[second], &Number::from(-1));
                gain.normalize();
                monomials += 1 + gain.linear.len() + gain.products.len();
                gains.push(Some(gain).filter(|_| monomials <= MOST_MONOMIALS)?);
            }
            seats.push((own.iter().map(|id| id.index()).collect(), strategies, pairs));
        }
        let (ranges, gains) = excerpt.holding(gains).ok()?;
        let mut gains = gains.iter().map(|gain| gain.floats());
        let seat = |(places, strategies, pairs): (_, _, Vec<_>)| PlayerState {
            places,
            strategies,
            gains: pairs.into_iter().zip(&mut gains).collect(),
        };
        let monomials = monomials + ranges.graph().iter().map(|term| term.form.variables().count()).sum::<usize>();
        Some(Parametric { seats: seats.into_iter().map(seat).collect(), ranges, monomials })
    }

    pub(crate) fn enumeration(&self) -> Enumeration<'_> {
        let (open, left, values) = Default::default();
        Enumeration { parametric: self, bounds: interval::game_box(&self.ranges), open, left, values }
    }
}

impl PlayerState {
    /// Sets the ranges of the player's variables to what these strategies span.
    fn span(&self, left: Ranks, bounds: &mut [Interval]) {
        for (own, &place) in self.places.iter().enumerate() {
            let values = ranks(left).map(|rank| self.strategies[rank][own]);
            bounds[place] =
                values.fold((f64::INFINITY, f64::NEG_INFINITY), |span, value| (span.0.min(value), span.1.max(value)));
        }
    }

    /// Those of the strategies that no other beats everywhere within the bounds.
    fn unbeaten(&self, mut left: Ranks, bounds: &[Interval]) -> Ranks {
        for ([first, second], gain) in &self.gains {
            if left & (1 << first | 1 << second) != 0 {
                let (least, most) = interval::range(gain, bounds);
                left &= !(Ranks::from(least > tolerance::ABSOLUTE) << first
                    | Ranks::from(most < -tolerance::ABSOLUTE) << second);
            }
        }
        left
    }

    /// Whether nothing gains over the strategy at these values, with no help from a tolerance.
    fn is_surely_best(&self, rank: usize, values: &[f64]) -> bool {
        self.gains.iter().filter(|(pair, _)| pair.contains(&rank)).all(|(pair, gain)| {
            let value = if pair[0] == rank { gain.value(values) } else { -gain.value(values) };
            let error = tolerance::rounding(gain.constant.abs() + gain.magnitude(|id| values[id.index()].abs()));
            value < -error || (value == 0.0 && error < tolerance::ABSOLUTE)
        })
    }
}

impl Enumeration<'_> {
    /// Visits each equilibrium, as a profile with the parameters last, for as long as `visit` wants more.
    pub(crate) fn search(&mut self, parameters: &[f64], mut visit: impl FnMut(&[f64]) -> bool) -> Result<(), GivenUp> {
        let Parametric { ranges, seats, monomials } = self.parametric;
        let (variables, mut work) = (ranges.variables().len(), 0);
        self.bounds[variables - parameters.len()..]
            .iter_mut()
            .zip(parameters)
            .for_each(|(range, &value)| *range = (value, value));
        self.open.clear();
        self.open.extend(seats.iter().map(|seat| Ranks::MAX >> (Ranks::BITS as usize - seat.strategies.len())));
        while let Some(start) = self.open.len().checked_sub(seats.len()) {
            self.left.clear();
            self.left.extend(self.open.drain(start..));
            let (is_alive, passes) = self.propagate();
            work += passes * monomials;
            let undecided = self.left.iter().copied().enumerate().filter(|(_, left)| !left.is_power_of_two());
            let fewest = undecided.min_by_key(|(_, left)| left.count_ones());
            match fewest {
                _ if work > MOST_WORK => return Err(GivenUp),
                _ if !is_alive => {}
                Some((seat, left)) => ranks(left).for_each(|rank| {
                    self.open.extend(&self.left);
                    let place = self.open.len() - seats.len() + seat;
                    self.open[place] = 1 << rank;
                }),
                None if visit(&self.confirmed()?[..variables]) => {}
                None => break,
            }
        }
        Ok(())
    }

    /// Drops beaten strategies until none is left. Returns whether each player still has one, and the passes made.
    fn propagate(&mut self) -> (bool, usize) {
        let Parametric { ranges, seats, .. } = self.parametric;
        seats.iter().zip(&self.left).for_each(|(seat, &left)| seat.span(left, &mut self.bounds));
        let (mut passes, mut has_shrunk) = (0, true);
        while std::mem::take(&mut has_shrunk) {
            passes += 1;
            for (id, term) in ranges.term_ids().zip(ranges.graph()) {
                self.bounds[id.index()] = term.function.range(term.arguments(&self.bounds));
            }
            for (seat, left) in seats.iter().zip(&mut self.left) {
                match seat.unbeaten(*left, &self.bounds) {
                    0 => return (false, passes),
                    unbeaten if unbeaten == *left => {}
                    unbeaten => {
                        (*left, has_shrunk) = (unbeaten, true);
                        seat.span(unbeaten, &mut self.bounds);
                    }
                }
            }
        }
        (true, passes)
    }

    /// The values of all quantities at the one profile that is left.
    fn confirmed(&mut self) -> Result<&[f64], GivenUp> {
        let Parametric { ranges, seats, .. } = self.parametric;
        self.values.clear();
        self.values.extend(self.bounds[..ranges.variables().len()].iter().map(|range| range.0));
        ranges.graph().iter().for_each(|term| self.values.push(term.value_at(term.form.value(&self.values))));
        let is_content =
            |(seat, left): (&PlayerState, &Ranks)| seat.is_surely_best(left.trailing_zeros() as usize, &self.values);
        if seats.iter().zip(&self.left).all(is_content) { Ok(&self.values) } else { Err(GivenUp) }
    }
}

fn ranks(set: Ranks) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set), |&rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
