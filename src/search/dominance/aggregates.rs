//! Games in which the players meet only in a few totals, such as the quantity sold in each market.
//!
//! A node then also holds a range for each total. A player's strategy and that range leave its rivals' part of the
//! total far less room than their box does, so each strategy is tested against slopes of its own. Once the totals are
//! fixed, what is left is to pick strategies that add up to them.

use super::table::{MOST_VARIABLES, Slopes, Strategy, Table};
use crate::game::interval::{self, Interval};
use crate::game::{Game, VarId, tolerance};

/// A total pays if it stands for this many slopes on average.
const SLOPES_PER_TOTAL: usize = 3;

const MOST_TOTALS: usize = 64;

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
    /// Each with whole weights.
    totals: Vec<Terms>,
    /// By player.
    shares: Vec<Vec<Share>>,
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
    /// Needs each slope of each player to be a multiple of its rivals' part of one total.
    pub(super) fn detect(game: &Game, tables: &[Table]) -> Option<Aggregates> {
        let places = tables
            .iter()
            .enumerate()
            .flat_map(|(player, table)| (0..table.variables.len()).map(move |place| (player, place)));
        let mut slopes: Vec<(usize, usize, Terms)> =
            places.map(|(player, place)| (player, place, tables[player].slope(place))).collect();
        slopes.retain(|slope| !slope.2.is_empty());
        let most = (slopes.len() / SLOPES_PER_TOTAL).min(MOST_TOTALS);
        let (mut totals, mut factors) = (Vec::<Terms>::new(), Vec::new());
        for (player, place, slope) in &slopes {
            let factor_of = |total: &Terms| ratio(game, slope, total, [*player; 2]);
            if !totals.iter().any(|total| factor_of(total).is_some()) && totals.len() < most {
                let mut others = slopes.iter().filter(|other| other.0 != *player);
                totals.push(others.find_map(|(other, _, theirs)| join(game, (*player, slope), (*other, theirs)))?);
            }
            let (total, factor) =
                totals.iter().enumerate().find_map(|(index, total)| Some((index, factor_of(total)?)))?;
            factors.push((*player, *place, total, factor));
        }
        let mut shares: Vec<Vec<Share>> = tables.iter().map(|table| own_shares(table, &totals)).collect();
        for (player, place, total, factor) in factors {
            shares[player][total].factors[place] = factor;
        }
        let is_idle = |share: &Share| share.weights.iter().chain(&share.factors).all(|&value| value == 0.0);
        shares.iter_mut().for_each(|shares| shares.retain(|share| !is_idle(share)));
        (!totals.is_empty()).then_some(Aggregates { totals, shares })
    }

    /// The range of each total in the box.
    pub(super) fn ranges<'a>(&'a self, bounds: &'a [Interval]) -> impl Iterator<Item = Interval> + 'a {
        self.totals
            .iter()
            .map(|total| range(total.iter().map(|&(variable, weight)| (weight, bounds[variable.index()]))))
    }

    /// Those of the player's strategies that the totals leave room for, and over which neither a neighbour nor a best
    /// response gains more than `allowed` wherever the rivals can then be. Best responses are sought in `deviations`.
    pub(super) fn undominated(
        &self,
        (player, table): (usize, &Table),
        (strategies, deviations): (&[Strategy], &[Strategy]),
        (bounds, totals): (&[Interval], &[Interval]),
        allowed: f64,
    ) -> Vec<Strategy> {
        let shares = &self.shares[player];
        let rivals_part = |share: &Share| {
            let terms = self.totals[share.total].iter().filter(|term| table.variables.binary_search(&term.0).is_err());
            range(terms.map(|&(variable, weight)| (weight, bounds[variable.index()])))
        };
        let rivals: Vec<Interval> = shares.iter().map(rivals_part).collect();
        let (mut slopes, mut champion) = (Slopes::default(), None);
        let mut survives = |strategy: &&Strategy| {
            slopes.clear();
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
            if table.has_better_neighbour(strategy, &slopes, allowed) || !champion.as_ref().is_none_or(withstands) {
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

/// The factor by which the first terms are the second, if there is one, with these players' variables left out.
fn ratio(game: &Game, first: &Terms, second: &Terms, ignored: [usize; 2]) -> Option<f64> {
    let counts = |term: &&(VarId, f64)| !ignored.contains(&game.owner(term.0).index());
    let (mut first, mut second) = (first.iter().filter(counts).peekable(), second.iter().filter(counts).peekable());
    let factor = first.peek()?.1 / second.peek()?.1;
    let agree =
        first.all(|a| second.next().is_some_and(|b| a.0 == b.0 && (a.1 - factor * b.1).abs() <= SAME * a.1.abs()));
    (agree && second.next().is_none()).then_some(factor)
}

/// The total of which two players' slopes are parts, with whole weights.
fn join(game: &Game, (player, slope): (usize, &Terms), (other, theirs): (usize, &Terms)) -> Option<Terms> {
    let factor = ratio(game, slope, theirs, [player, other])?;
    let own = theirs.iter().filter(|term| game.owner(term.0).index() == player);
    let mut total: Terms =
        own.map(|&(variable, value)| (variable, factor * value)).chain(slope.iter().copied()).collect();
    total.sort_by_key(|term| term.0);
    let smallest = total.iter().map(|term| term.1.abs()).fold(f64::INFINITY, f64::min);
    let is_whole = |weight: f64| (weight - weight.round()).abs() <= SAME * weight.abs();
    let mut units = (1..=LARGEST_WEIGHT).map(|weight| smallest / f64::from(weight));
    let unit = units.find(|unit| total.iter().all(|term| is_whole(term.1 / unit)))?;
    let is_even = total.iter().all(|term| term.1.abs() <= f64::from(LARGEST_WEIGHT) * smallest);
    total.iter_mut().for_each(|term| term.1 = (term.1 / unit).round());
    let size: f64 = total.iter().map(|&(variable, weight)| weight.abs() * game.variable(variable).reach()).sum();
    (is_even && size <= LARGEST_TOTAL).then_some(total)
}

#[cfg(test)]
mod tests {
    use super::super::Strategies;
    use crate::game::{Game, Halt};
    use crate::search::tests::{parse, seeds};
    use crate::testing::sample::{self, Shape};

    fn totals(game: &Game) -> Option<Vec<Vec<f64>>> {
        let aggregates = Strategies::list(game, &[0.0; 4], &Halt::default()).unwrap().aggregates?;
        Some(aggregates.totals.iter().map(|total| total.iter().map(|term| term.1).collect()).collect())
    }

    fn market(last_price: &str) -> Game {
        let player = |(name, price): (&str, &str)| {
            let variable = format!("{{ name = '{name}', type = 'integer', upper = 3 }}");
            format!("[[players]]\nname = '{name}'\nvariables = [{variable}]\nmaximize = '{name}*({price})'\n")
        };
        let prices = [("a", "9 - 0.3*b - 0.2*c"), ("b", "9 - 4*a - 4*c"), ("c", last_price)];
        parse(&format!("version = 1\n{}", prices.map(player).concat()))
    }

    #[test]
    fn a_total_is_found_in_any_unit_and_only_if_every_slope_follows_it() {
        assert_eq!(totals(&market("9 + 2*a + 3*b")), Some(vec![vec![2.0, 3.0, 2.0]]));
        assert_eq!(totals(&market("9 + 2*a + 3.000001*b")), None);
    }

    #[test]
    fn the_sample_games_for_brute_force_have_their_totals_found() {
        assert!(seeds(50).all(|seed| totals(&sample::game(Shape::Totals, seed)).is_some()));
    }
}
