//! Blocks that meet in a few totals, such as the quantity sold in each market.
//!
//! A node then also holds a range for each total. A player's strategy and that range leave its rivals' part of the
//! total far less room than their box does, so each strategy is tested against slopes of its own. Once the totals are
//! fixed, what is left is to pick strategies that add up to them.

use super::table::{MOST_VARIABLES, Strategy, Table};
use crate::game::interval::{self, Interval};
use crate::game::{Game, VarId, tolerance};

/// A total pays if it stands for this many slopes.
const SLOPES_PER_TOTAL: usize = 3;

const MOST_TOTALS: usize = 64;

/// The search for totals ends after so many slopes have led to none.
const MOST_FAILURES: usize = 8;

/// The smallest weight of a total is at most this, and so is the largest over the smallest.
const LARGEST_WEIGHT: u32 = 100;

/// Totals up to this size are summed exactly.
const LARGEST_TOTAL: f64 = 1e12;

/// Coefficients that differ by less than this share are the same. `Table::error` covers the difference.
const SAME: f64 = tolerance::rounding(0.1);

/// Each strategy takes a pass over all of its player's, so a player's box may hold this many.
pub(super) const MOST_STRATEGIES: f64 = 2_048.0;

/// Terms in ascending order of their variables.
type Terms = Vec<(VarId, f64)>;

pub(super) struct Aggregates {
    /// Each with integer weights, of which the first is positive.
    pub(super) totals: Vec<Terms>,
    /// By table.
    shares: Vec<Vec<Share>>,
    /// By table, the couplings of the slopes that follow no total.
    others: Vec<Vec<(VarId, [f64; MOST_VARIABLES])>>,
}

/// How one player takes part in a total.
struct Share {
    total: usize,
    /// The weights of its own variables.
    weights: [f64; MOST_VARIABLES],
    /// What one unit of the rivals' part adds to the slope of each of its variables.
    factors: [f64; MOST_VARIABLES],
}

impl Aggregates {
    /// A slope follows a total if it is a multiple of the part outside its table.
    pub(super) fn detect(game: &Game, tables: &[Table], is_small: impl Fn(&Table) -> bool) -> Aggregates {
        let small = tables.iter().enumerate().filter(|(_, table)| is_small(table));
        let places = small.flat_map(|(index, table)| (0..table.variables.len()).map(move |place| (index, place)));
        let mut slopes: Vec<(usize, usize, Terms)> =
            places.map(|(at, place)| (at, place, tables[at].slope(place))).collect();
        slopes.retain(|slope| slope.2.len() > 1);
        let (mut totals, mut factors, mut failures) = (Vec::<Terms>::new(), Vec::new(), 0);
        while failures < MOST_FAILURES && totals.len() < MOST_TOTALS && slopes.len() >= SLOPES_PER_TOTAL {
            let (index, _, slope) = &slopes[0];
            let mut others = slopes.iter().filter(|other| other.0 != *index);
            let total =
                others.find_map(|(other, _, theirs)| join(game, (&tables[*index], slope), (&tables[*other], theirs)));
            let factor_of =
                |(index, _, slope): &(usize, usize, Terms)| ratio(slope, total.as_ref()?, [&tables[*index]; 2]);
            let found: Vec<Option<f64>> = slopes.iter().map(factor_of).collect();
            if found.iter().flatten().count() < SLOPES_PER_TOTAL {
                slopes.remove(0);
                failures += 1;
                continue;
            }
            let mut found = found.into_iter();
            slopes.retain(|slope| {
                found.next().flatten().map(|it| factors.push((slope.0, slope.1, totals.len(), it))).is_none()
            });
            totals.extend(total);
        }
        let mut shares: Vec<Vec<Share>> = tables.iter().map(|_| Vec::new()).collect();
        let mut others = vec![Vec::new(); tables.len()];
        for (index, place, total, factor) in factors {
            if shares[index].is_empty() {
                (shares[index], others[index]) = (own_shares(&tables[index], &totals), tables[index].couplings.clone());
            }
            shares[index][total].factors[place] = factor;
            others[index].iter_mut().for_each(|coupling| coupling.1[place] = 0.0);
        }
        let is_idle = |share: &Share| share.weights.iter().chain(&share.factors).all(|&value| value == 0.0);
        shares.iter_mut().for_each(|shares| shares.retain(|share| !is_idle(share)));
        others.iter_mut().for_each(|others| others.retain(|coupling| coupling.1 != [0.0; MOST_VARIABLES]));
        Aggregates { totals, shares, others }
    }

    pub(super) fn serves(&self, table: usize) -> bool {
        !self.shares[table].is_empty()
    }

    pub(super) fn totals_of(&self, table: usize) -> impl Iterator<Item = usize> {
        self.shares[table].iter().map(|share| share.total)
    }

    /// Keeps the entries of these tables.
    pub(super) fn retain(&mut self, is_kept: &[bool]) {
        let (mut first, mut second) = (is_kept.iter(), is_kept.iter());
        self.shares.retain(|_| first.next() == Some(&true));
        self.others.retain(|_| second.next() == Some(&true));
    }

    /// Those of the player's strategies that the totals leave room for, and over which neither a neighbour nor a best
    /// response gains more than `allowed` wherever the rivals can then be. Best responses are sought in `deviations`.
    pub(super) fn undominated(
        &self,
        (index, table): (usize, &Table),
        (strategies, deviations): (&[Strategy], &[Strategy]),
        (bounds, totals): (&[Interval], &[Interval]),
        allowed: f64,
    ) -> Vec<Strategy> {
        let shares = &self.shares[index];
        let rivals_part = |share: &Share| {
            let terms = self.totals[share.total].iter().filter(|term| table.variables.binary_search(&term.0).is_err());
            range(terms.map(|&(variable, weight)| (weight, bounds[variable.index()])))
        };
        let rivals: Vec<Interval> = shares.iter().map(rivals_part).collect();
        let (mut slopes, mut champion) = (table.within(bounds), None);
        let mut survives = |strategy: &&Strategy| {
            slopes.clear();
            self.others[index].iter().for_each(|(other, coefficients)| slopes.add(coefficients, bounds[other.index()]));
            for (share, rivals) in shares.iter().zip(&rivals) {
                let values = table.lowers.iter().zip(*strategy).map(|(lower, &value)| lower + f64::from(value));
                let own: f64 = values.zip(share.weights).map(|(value, weight)| value * weight).sum();
                let (least, most) = totals[share.total];
                let part = (rivals.0.max(least - own), rivals.1.min(most - own));
                if part.0 > part.1 {
                    return false;
                }
                slopes.add(&share.factors, part);
            }
            let withstands = |other: &Strategy| table.withstands(strategy, other, &slopes, allowed);
            if !table.may_fit(strategy, &slopes)
                || table.has_better_neighbour(strategy, &slopes, allowed)
                || !champion.as_ref().is_none_or(withstands)
            {
                return false;
            }
            champion = table.champion(deviations, &slopes);
            champion.as_ref().is_none_or(withstands)
        };
        strategies.iter().filter(|strategy| survives(strategy)).copied().collect()
    }
}

fn range(terms: impl Iterator<Item = (f64, Interval)>) -> Interval {
    let terms = terms.map(|(weight, bounds)| interval::scaled(weight, bounds));
    terms.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1))
}

/// A share in each total, with no factors yet.
fn own_shares(table: &Table, totals: &[Terms]) -> Vec<Share> {
    let share = |(total, terms): (usize, &Terms)| {
        let weight =
            |variable: &VarId| terms.binary_search_by_key(variable, |term| term.0).map_or(0.0, |at| terms[at].1);
        let weights = std::array::from_fn(|place| table.variables.get(place).map_or(0.0, weight));
        Share { total, weights, factors: [0.0; MOST_VARIABLES] }
    };
    totals.iter().enumerate().map(share).collect()
}

/// The factor by which the first terms are the second, if there is one, with these tables' variables left out.
fn ratio(first: &Terms, second: &Terms, ignored: [&Table; 2]) -> Option<f64> {
    let counts = |term: &&(VarId, f64)| !ignored.iter().any(|table| table.variables.contains(&term.0));
    let (mut first, mut second) = (first.iter().filter(counts).peekable(), second.iter().filter(counts).peekable());
    let factor = first.peek()?.1 / second.peek()?.1;
    let agree =
        first.all(|a| second.next().is_some_and(|b| a.0 == b.0 && (a.1 - factor * b.1).abs() <= SAME * a.1.abs()));
    (agree && second.next().is_none()).then_some(factor)
}

/// The total of which two tables' slopes are parts, with integer weights.
fn join(game: &Game, (table, slope): (&Table, &Terms), (other, theirs): (&Table, &Terms)) -> Option<Terms> {
    let factor = ratio(slope, theirs, [table, other])?;
    let own = theirs.iter().filter(|term| table.variables.contains(&term.0));
    let mut total: Terms =
        own.map(|&(variable, value)| (variable, factor * value)).chain(slope.iter().copied()).collect();
    total.sort_by_key(|term| term.0);
    let smallest = total.iter().map(|term| term.1.abs()).fold(f64::INFINITY, f64::min);
    let is_integral = |weight: f64| (weight - weight.round()).abs() <= SAME * weight.abs();
    let mut units = (1..=LARGEST_WEIGHT).map(|weight| smallest / f64::from(weight));
    let unit = units.find(|unit| total.iter().all(|term| is_integral(term.1 / unit)))?;
    let is_even = total.iter().all(|term| term.1.abs() <= f64::from(LARGEST_WEIGHT) * smallest);
    let unit = unit.copysign(total[0].1);
    total.iter_mut().for_each(|term| term.1 = (term.1 / unit).round());
    let size: f64 = total.iter().map(|&(variable, weight)| weight.abs() * game.variable(variable).reach()).sum();
    let has_variables = total.iter().all(|term| game.term(term.0).is_none() && game.variable(term.0).integer);
    (has_variables && is_even && size <= LARGEST_TOTAL).then_some(total)
}
