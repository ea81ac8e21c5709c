//! Competitive lot sizing (after Carvalho, Pedroso, Telha and Van Vyve).
//!
//! Each period has a Cournot market. A firm pays a set-up cost for every period in which it produces, so it makes large
//! lots and sells them from stock. It has no stock before the first period or after the last.

use super::Recipe;
use super::workshop::{Workshop, linear};
use crate::game::{DraftError, PlayerId, Relation, Sense, VarId};

const INTERCEPTS: (i64, i64) = (20, 29);
const SLOPES: (i64, i64) = (1, 3);
const SET_UP_COSTS: (i64, i64) = (10, 19);
const UNIT_COSTS: (i64, i64) = (5, 10);

struct Firm {
    id: PlayerId,
    set_up: Vec<VarId>,
    made: Vec<VarId>,
    sold: Vec<VarId>,
    /// What is left at the end of each period but the last.
    stock: Vec<VarId>,
}

pub(super) fn build(recipe: &Recipe, workshop: &mut Workshop) -> Result<(), DraftError> {
    let intercepts = workshop.draw_list(recipe.items(), INTERCEPTS.0, INTERCEPTS.1);
    let slopes = workshop.draw_list(recipe.items(), SLOPES.0, SLOPES.1);
    let demands: Vec<i64> = intercepts.iter().zip(&slopes).map(|(intercept, slope)| intercept / slope).collect();
    let firms = (0..recipe.players).map(|index| add_firm(recipe, workshop, index, &demands));
    let firms = firms.collect::<Result<Vec<_>, _>>()?;
    let holding = i64::from(recipe.holding.unwrap_or(0));
    for firm in &firms {
        let mut profit = linear(firm.stock.iter().map(|&stock| (stock, -holding)));
        for (period, &sold) in firm.sold.iter().enumerate() {
            profit.linear.push((firm.set_up[period], (-workshop.draw(SET_UP_COSTS.0, SET_UP_COSTS.1)).into()));
            profit.linear.push((firm.made[period], (-workshop.draw(UNIT_COSTS.0, UNIT_COSTS.1)).into()));
            profit.linear.push((sold, intercepts[period].into()));
            profit.products.extend(firms.iter().map(|any| ((sold, any.sold[period]), (-slopes[period]).into())));
        }
        workshop.draft.set_objective(firm.id, Sense::Maximize, profit);
    }
    Ok(())
}

/// A period's demand is the most that can be sold in it at a price of zero or more.
fn add_firm(recipe: &Recipe, workshop: &mut Workshop, index: usize, demands: &[i64]) -> Result<Firm, DraftError> {
    let mut to_come = demands.to_vec();
    (1..demands.len()).rev().for_each(|period| to_come[period - 1] += to_come[period]);
    let lots: Vec<i64> = to_come.iter().map(|&all| recipe.capacity.map_or(all, |most| all.min(most as i64))).collect();
    let id = workshop.draft.add_player(&format!("firm{index}"))?;
    let set_up = workshop.variables(id, &format!("setup{index}"), vec![(true, 0, 1); demands.len()])?;
    let mut quantities = |name: &str, uppers: &[i64]| {
        workshop.variables(id, &format!("{name}{index}"), uppers.iter().map(|&upper| (recipe.integer, 0, upper)))
    };
    let (made, sold) = (quantities("make", &lots)?, quantities("sell", demands)?);
    let stock = quantities("stock", &to_come[1..])?;
    for (period, &lot) in lots.iter().enumerate() {
        let brought = period.checked_sub(1).map(|before| (stock[before], 1));
        let kept = stock.get(period).map(|&kept| (kept, -1));
        let balance = [(made[period], 1), (sold[period], -1)].into_iter().chain(brought).chain(kept);
        workshop.draft.add_row(Some(id), linear(balance), Relation::Equal);
        workshop.at_most(Some(id), [(made[period], 1), (set_up[period], -lot)], 0);
    }
    Ok(Firm { id, set_up, made, sold, stock })
}
