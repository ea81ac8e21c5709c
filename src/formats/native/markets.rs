//! Reads a game's `markets`.

use super::document::{Node, Value};
use super::{MARKET_KEYS, Reader};
use crate::formats::Fault;

impl<'a> Reader<'a> {
    /// Declares each market's price, and returns what clears it.
    pub(super) fn declare_prices(&mut self, markets: Option<Node<'a>>) -> Result<Vec<Node<'a>>, Fault> {
        if let Some(table) = markets.filter(|markets| matches!(markets.value(), Value::Table)) {
            return Err(table
                .mismatch("`markets`", "a list")
                .hint("write `[[markets]]` before each market, not `[markets]`"));
        }
        let markets = markets.map(|markets| markets.list("`markets`")).transpose()?.into_iter().flatten();
        markets.map(|market| self.declare_price(market)).collect()
    }

    fn declare_price(&mut self, market: Node<'a>) -> Result<Node<'a>, Fault> {
        let [price, clears, lower, upper] = market.fields("a market", MARKET_KEYS)?;
        let price = price.ok_or_else(|| {
            market.fault("a market has no `price`").hint("give its price a name, as in `price = \"p\"`")
        })?;
        let name = Some(price.text("`price`")?).filter(|name| !name.trim().is_empty());
        let name = name.ok_or_else(|| price.fault("a market's price has an empty name"))?;
        let mut bound = |node: Option<Node>, what: &str, infinity: f64| {
            node.filter(|it| !matches!(it.value(), Value::Null)).map_or(Ok(None), |it| self.bound(it, what, infinity))
        };
        let bounds = (bound(lower, "`lower`", f64::NEG_INFINITY)?, bound(upper, "`upper`", f64::INFINITY)?);
        let auctioneer = self.statement.draft.auctioneer();
        self.add_variable(auctioneer, name, false, bounds, price.place())?;
        let missing = || {
            price
                .fault(format!("the market of `{name}` has no `clears`"))
                .hint("add one, as in `clears = \"supply >= demand\"`")
        };
        clears.ok_or_else(missing)
    }

    pub(super) fn clear_markets(&mut self, clearing: &[Node<'a>]) -> Result<(), Fault> {
        for &node in clearing {
            let auctioneer = self.statement.draft.auctioneer();
            if self.expression(node, "a market's `clears`", |statement, text| {
                statement.constraint(Some(auctioneer), text)
            })? != 1
            {
                return Err(node
                    .fault("a market's `clears` must be one relation")
                    .hint("a range is two markets, each with its price"));
            }
            self.places.rows.push(node.place());
        }
        Ok(())
    }
}
