//! The mixed equilibria of an integer game as the feasible profiles of another, which the tree can rank and list.
//!
//! Each strategy that no other dominates has a probability, and a binary variable that lets it be played. Then its
//! expected cost must be the player's least (Sandholm, Gilpin and Conitzer). With two players, or with degree two, all
//! these rows are linear, and so is welfare.

use super::dominance::drop_dominated;
use super::expectation::Support;
use super::parts::{self, Part};
use super::table::{self, Lists, Table};
use crate::game::{Draft, Function, Game, Halt, Number, PlayerId, Polynomial, Relation, Trouble, VarId, tolerance};
use crate::response::terms::{MOST_STRATEGIES, feasible_strategies};

/// Bounds and big-M values have this much to spare, in the unit of their player, so that no range is a sliver.
const ROOM: f64 = 0.01;

pub(crate) struct Extension {
    /// By player, its strategies that are not dominated.
    lists: Vec<Vec<Vec<f64>>>,
    /// By player, the variables of the extended game.
    seats: Vec<Seat>,
    /// What the score of the extended game lacks of the expected score.
    pub(crate) offset: f64,
}

struct Seat {
    /// For each strategy, its probability and the binary variable.
    strategies: Vec<[VarId; 2]>,
    /// The least expected own cost of any strategy is `lowest + unit·least`, so that all rows have numbers near 1.
    least: VarId,
    lowest: Number,
    unit: Number,
}

/// The extended game while it is stated.
struct Statement<'a> {
    game: &'a Game,
    lists: &'a Lists<'a>,
    halt: &'a Halt,
    draft: Draft,
    /// The one player, who is indifferent.
    chooser: PlayerId,
    /// By player, each strategy's probability.
    chances: Vec<Vec<VarId>>,
    /// A profile to work in, in which each player with one strategy plays that.
    profile: Vec<f64>,
}

impl Extension {
    /// Each player's feasible strategies, or why they are too many.
    pub(crate) fn strategies(game: &Game) -> Result<Vec<Vec<Vec<f64>>>, String> {
        let feasible = |id: PlayerId| {
            feasible_strategies(game, id).ok_or_else(|| {
                format!(
                    "`mixed` ranks and lists only where each player has at most {MOST_STRATEGIES} strategies, and \"{}\" \
                     may have more; `mixed` alone and `correlated` have no such limit",
                    game.player(id).name
                )
            })
        };
        game.player_ids().map(feasible).collect()
    }

    /// Also returns the extended game, whose score is the expectation of the game's score or welfare. Unless it `is_whole`,
    /// its constant is cut down to the size of its coefficients, so as not to widen the gap. No list of strategies may be empty.
    pub(crate) fn new(
        game: &Game,
        mut lists: Vec<Vec<Vec<f64>>>,
        is_whole: bool,
        halt: &Halt,
    ) -> Result<(Extension, Game), Trouble> {
        let tables = drop_dominated(game, &mut lists, halt)?;
        let borrowed: Vec<&[Vec<f64>]> = lists.iter().map(Vec::as_slice).collect();
        let mut statement = Statement::new(game, &borrowed, halt)?;
        let seats = game.player_ids().zip(&tables).map(|(id, tables)| statement.add_player(id, tables));
        let seats: Vec<Seat> = seats.collect::<Result<_, _>>()?;
        let mut score = statement.score(&seats)?;
        let size = Number::printed(score.floats().largest_coefficient());
        let offset =
            if is_whole { Number::ZERO } else { &score.constant - &score.constant.clone().clamp(-&size, size) };
        score.constant = &score.constant - &offset;
        statement.draft.set_score(score);
        let extended = statement.draft.finish()?;
        Ok((Extension { lists, seats, offset: offset.float() }, extended))
    }

    /// The supports that a profile of the extended game stands for.
    pub(crate) fn supports(&self, profile: &[f64]) -> Vec<Support> {
        let support = |(seat, list): (&Seat, &Vec<Vec<f64>>)| {
            let chances = seat.strategies.iter().map(|[chance, may]| profile[chance.index()] * profile[may.index()]);
            let mut support: Support =
                chances.zip(list.iter().cloned()).filter(|it| it.0 > tolerance::LEAST_CHANCE).collect();
            let total: f64 = support.iter().map(|it| it.0).sum();
            support.iter_mut().for_each(|it| it.0 /= total);
            support.sort_by(|a, b| b.0.total_cmp(&a.0));
            support
        };
        self.seats.iter().zip(&self.lists).map(support).collect()
    }

    /// The profile of the extended game for an equilibrium of the game, as near as a start must be.
    pub(crate) fn profile(&self, game: &Game, supports: &[Support]) -> Result<Vec<f64>, Trouble> {
        let mut profile = vec![0.0; self.lists.iter().map(|list| 2 * list.len() + 1).sum()];
        let costs: Vec<Polynomial> = game.player_ids().map(|id| game.exact_own_cost(id)).collect();
        let costs = super::expected(game, supports, costs.iter())?;
        for (((seat, list), support), cost) in self.seats.iter().zip(&self.lists).zip(supports).zip(costs) {
            profile[seat.least.index()] = (&cost - &seat.lowest).float() / seat.unit.float();
            for ([chance, may], strategy) in seat.strategies.iter().zip(list) {
                let played = support.iter().find(|it| it.1 == *strategy).map_or(0.0, |it| it.0);
                (profile[chance.index()], profile[may.index()]) = (played, f64::from(played > 0.0));
            }
        }
        Ok(profile)
    }
}

impl<'a> Statement<'a> {
    fn new(game: &'a Game, lists: &'a Lists<'a>, halt: &'a Halt) -> Result<Statement<'a>, Trouble> {
        let mut draft = Draft::default();
        let (chooser, profile) = (draft.add_player("chooser")?, table::firsts(game, lists));
        let mut statement = Statement { game, lists, halt, draft, chooser, chances: Vec::new(), profile };
        for (player, list) in lists.iter().enumerate() {
            let chances = (0..list.len())
                .map(|rank| statement.add_variable(format!("chance[{player},{rank}]"), false, (0.0, 1.0)));
            let chances: Vec<VarId> = chances.collect::<Result<_, _>>()?;
            let linear = chances.iter().map(|&chance| (chance, Number::ONE)).collect();
            statement.add_row(Polynomial { linear, ..Number::from(-1).into() }, &[], Relation::Equal);
            statement.chances.push(chances);
        }
        Ok(statement)
    }

    fn add_variable(&mut self, name: String, integer: bool, (lower, upper): (f64, f64)) -> Result<VarId, Trouble> {
        let bounds = (Some(Number::printed(lower)), Some(Number::printed(upper)));
        Ok(self.draft.add_variable(self.chooser, name, integer, bounds)?)
    }

    fn add_row(&mut self, mut difference: Polynomial, more: &[(VarId, Number)], relation: Relation) {
        difference.linear.extend_from_slice(more);
        self.draft.add_row(Some(self.chooser), difference, relation);
    }

    fn add_player(&mut self, id: PlayerId, tables: &[Table]) -> Result<Seat, Trouble> {
        let (player, list) = (id.index(), self.lists[id.index()]);
        let end = |rank: usize, pick: fn(f64, f64) -> f64| -> f64 {
            tables.iter().filter_map(|table| table.costs[rank].iter().copied().reduce(pick)).sum()
        };
        let least_end = |pick| (0..list.len()).map(|rank| end(rank, pick)).fold(f64::INFINITY, f64::min);
        let lowest = least_end(f64::min);
        let error = tolerance::rounding(self.game.player(id).own_cost.magnitude(|it| self.game.variable(it).reach()));
        let least_unit = error.max(self.game.player(id).regret_tolerance) / tolerance::ABSOLUTE;
        let spread = (0..list.len()).map(|rank| end(rank, f64::max) - lowest).fold(least_unit, f64::max);
        let unit = Number::power_of_ten_above(spread);
        let factor = unit.reciprocal().unwrap_or(Number::ONE);
        let above_lowest = |cost: f64| (cost - lowest) / unit.float() + ROOM;
        let least = self.add_variable(format!("least[{player}]"), false, (-ROOM, above_lowest(least_end(f64::max))))?;
        let mut strategies = Vec::new();
        for (rank, strategy) in list.iter().enumerate() {
            let (chance, may) =
                (self.chances[player][rank], self.add_variable(format!("may[{player},{rank}]"), true, (0.0, 1.0))?);
            self.game.play(id, strategy, &mut self.profile);
            let mut regret = self.expected(tables.iter().map(|table| &table.part))?;
            regret.constant = &regret.constant - &Number::printed(lowest);
            let mut regret = regret.scaled(&factor);
            regret.linear.push((least, Number::from(-1)));
            self.add_row(regret.clone(), &[], Relation::AtLeast);
            let most = Number::printed(above_lowest(end(rank, f64::max)) + ROOM);
            regret.constant = &regret.constant - &most;
            self.add_row(regret, &[(may, most)], Relation::AtMost);
            self.add_row(Polynomial::of(chance), &[(may, Number::from(-1))], Relation::AtMost);
            strategies.push([chance, may]);
        }
        Ok(Seat { strategies, least, lowest: Number::printed(lowest), unit })
    }

    /// A cost or welfare is stated by the players' least costs, which spares the products of probabilities.
    fn score(&mut self, seats: &[Seat]) -> Result<Polynomial, Trouble> {
        let (game, minus) = (self.game, Number::from(-1));
        let (mut rest, mut score) = (game.ranking_cost().scaled(&minus), Polynomial::default());
        let everyone = (game.social_cost(), game.player_ids().collect());
        let cost = |id: PlayerId| (game.player(id).objective.scaled(&game.player(id).sense.cost_factor()), vec![id]);
        let mut sums = std::iter::once(everyone).chain(game.player_ids().map(cost));
        let multiple = |(cost, ids): (Polynomial, Vec<PlayerId>)| {
            [Number::ONE, minus.clone()].into_iter().find(|sign| cost.scaled(sign) == rest).zip(Some(ids))
        };
        if let Some((sign, players)) = sums.find_map(multiple) {
            players.iter().for_each(|&id| rest.add_scaled(&game.exact_own_cost(id), &-&sign));
            for Seat { least, lowest, unit, .. } in players.iter().map(|id| &seats[id.index()]) {
                score.add_scaled(
                    &Polynomial {
                        constant: lowest.clone(),
                        linear: vec![(*least, unit.clone())],
                        products: Vec::new(),
                    },
                    &sign,
                );
            }
            rest.normalize();
        }
        let parts = parts::split(game, &rest, |id| self.lists[id.index()].len() > 1);
        score.add_scaled(&self.expected(parts.iter())?, &Number::ONE);
        score.normalize();
        Ok(score)
    }

    /// The parts' expectation as a polynomial in the probabilities. Those who do not draw play as in the profile.
    fn expected<'p>(&mut self, parts: impl Iterator<Item = &'p Part>) -> Result<Polynomial, Trouble> {
        let mut sum = Polynomial::default();
        for part in parts {
            let counts: Vec<usize> = part.players.iter().map(|id| self.lists[id.index()].len()).collect();
            parts::each_cell(&counts, |ranks| {
                table::play_cell(self.game, part, self.lists, ranks, &mut self.profile);
                let value = self.game.exact_value(&part.polynomial, &self.profile);
                let chances = part.players.iter().zip(ranks).map(|(id, &rank)| self.chances[id.index()][rank]);
                match chances.collect::<Vec<VarId>>()[..] {
                    [] => sum.constant = &sum.constant + &value,
                    [only] => sum.linear.push((only, value)),
                    [first, ref between @ .., last] => {
                        let joint = between.iter().fold(first, |joint, &next| {
                            let mut product =
                                Polynomial { products: vec![((joint, next), Number::ONE)], ..Polynomial::default() };
                            product.normalize();
                            self.draft.add_term(Function::Identity, product, "a product of probabilities")
                        });
                        sum.products.push(((joint, last), value));
                    }
                }
                self.halt.check()
            })?;
        }
        Ok(sum)
    }
}
