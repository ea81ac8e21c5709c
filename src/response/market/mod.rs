//! Games whose players meet only in markets.
//!
//! If prices enter only as payments for the players' own trades, the payments cancel wherever the markets clear. The
//! sum of the regrets is then `F(x) − L(p)`. Here `F` is the players' cost without payments, and `L` is the sum of their
//! best costs at the prices `p`, which is concave. So one optimization of `F` and one of `L` bound that sum from below,
//! and there is no equilibrium if the bound is positive.

mod prices;

pub(crate) use prices::PriceSearch;

use super::blocks::Groups;
use crate::game::{Game, Number, PlayerId, Polynomial, Quadratic, VarId};

pub(crate) struct Exchange {
    /// `F`.
    pub(crate) cost: Polynomial,
    /// By price, its slope in `L` beside the players' best costs.
    slopes: Vec<f64>,
    units: Vec<Unit>,
}

/// Variables of one player that nothing ties to its others, such as those of one plant.
#[derive(Default)]
struct Unit {
    /// Without payments.
    cost: Quadratic,
    /// The place of a price, the quantity that it is paid on, and the coefficient.
    trades: Vec<(usize, VarId, f64)>,
}

impl Exchange {
    /// `None` unless the game has this structure.
    pub(crate) fn detect(game: &Game) -> Option<Exchange> {
        let auctioneer = game.player(game.auctioneer().filter(|_| game.leader().is_none())?);
        let (mut cost, mut groups) = (auctioneer.objective.clone(), Groups::new(game.quantities()));
        let players = || game.player_ids().take(game.followers().len());
        for id in players() {
            join_parts(game, id, &mut groups)?;
            cost.add_scaled(&game.exact_own_cost(id), &Number::ONE);
        }
        cost.normalize();

        let mut slopes = vec![0.0; game.prices().len()];
        for (price, value) in cost.linear.extract_if(.., |term| game.is_price(term.0)) {
            slopes[game.prices().binary_search(&price).ok()?] = -value.float();
        }
        let in_rows = game.rows().iter().flat_map(|row| row.form.variables());
        (!cost.variables().chain(in_rows).any(|id| has_price(game, id))).then_some(())?;

        let mut units: Vec<Unit> = std::iter::repeat_with(Unit::default).take(game.quantities()).collect();
        for own in players().map(|id| &game.player(id).own_cost) {
            own.linear.iter().for_each(|term| units[groups.root(term.0.index())].cost.linear.push(*term));
            for &(a, b, value) in &own.products {
                let (other, traded) = if game.is_price(b) { (b, a) } else { (a, b) };
                let unit = &mut units[groups.root(traded.index())];
                match game.prices().binary_search(&other) {
                    Ok(place) => unit.trades.push((place, traded, value)),
                    Err(_) => unit.cost.products.push((a, b, value)),
                }
            }
        }
        units.retain(|unit| !unit.trades.is_empty() || unit.cost.variables().next().is_some());
        Some(Exchange { cost, slopes, units })
    }

    /// Whether welfare is the same in all equilibria, as it is unless someone outside the game pays or is paid.
    pub(crate) fn fixes_welfare(&self, game: &Game) -> bool {
        self.varying_cost(game).variables().next().is_none()
    }

    /// Whether welfare in equilibrium is a linear function of the prices, plus one of the trades.
    pub(crate) fn has_linear_welfare(&self, game: &Game) -> bool {
        let rest = self.varying_cost(game);
        let curved = rest.linear.iter().map(|term| term.0).filter(|&id| game.term(id).is_some());
        !curved.chain(rest.products.iter().flat_map(|((a, b), _)| [*a, *b])).any(|id| has_price(game, id))
    }

    /// The part of all costs together that can differ between equilibria.
    fn varying_cost(&self, game: &Game) -> Polynomial {
        let mut rest = game.social_cost();
        game.auctioneer().iter().for_each(|&id| rest.add_scaled(&game.player(id).objective, &Number::ONE));
        rest.add_scaled(&self.cost, &Number::from(-1));
        rest.normalize();
        rest
    }
}

fn has_price(game: &Game, id: VarId) -> bool {
    game.owners(id).iter().any(|&owner| Some(owner) == game.auctioneer())
}

/// Joins the quantities that the player's rows, terms and products tie. `None` if it meets a rival, or a price other than
/// in a payment.
fn join_parts(game: &Game, id: PlayerId, groups: &mut Groups) -> Option<()> {
    let player = game.player(id);
    let mut join = |ids: &mut dyn Iterator<Item = VarId>| {
        let mut first = None;
        for it in ids {
            (game.owners(it) == [id]).then(|| groups.join(first.get_or_insert(it).index(), it.index()))?;
        }
        Some(())
    };
    player.rows.iter().try_for_each(|&row| join(&mut game.row(row).form.variables()))?;
    player.terms.iter().try_for_each(|&term| join(&mut game.term(term)?.form.variables().chain([term])))?;
    player
        .own_cost
        .products
        .iter()
        .try_for_each(|&(a, b, _)| join(&mut [a, b].into_iter().filter(|&it| !game.is_price(it))))
}
