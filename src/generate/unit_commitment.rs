//! A Cournot market for power with unit commitment (after Gabriel, Siddiqui, Conejo and Ruiz).
//!
//! Each firm runs one plant, which is off before the first hour. The plant has a least and a largest output, changes
//! its output slowly, and must stay on or off for some hours after a switch.

use super::Recipe;
use super::workshop::{Workshop, from_hundredths, linear};
use crate::game::{DraftError, PlayerId, Sense, VarId};

/// The price at no supply, in the first hour and halfway through. Each hour adds a noise of its own.
const NIGHT_PRICE: i64 = 30;
const NOON_PRICE: i64 = 80;
const PRICE_NOISE: i64 = 4;

/// What one more unit of supply takes off the price, in hundredths.
const SLOPE: i64 = 20;

const CAPACITIES: (i64, i64) = (60, 120);
const FUEL_COSTS: (i64, i64) = (15, 30);
const RUNNING_COSTS: (i64, i64) = (50, 150);
const START_COSTS: (i64, i64) = (100, 400);
const LEAST_STAYS: (i64, i64) = (2, 4);

struct Plant {
    firm: PlayerId,
    on: Vec<VarId>,
    start: Vec<VarId>,
    output: Vec<VarId>,
}

pub(super) fn build(recipe: &Recipe, workshop: &mut Workshop) -> Result<(), DraftError> {
    let hours = recipe.items();
    let intercepts: Vec<i64> =
        (0..hours).map(|hour| daily_price(hour, hours) + workshop.draw(-PRICE_NOISE, PRICE_NOISE)).collect();
    let plants = (0..recipe.players).map(|index| add_plant(workshop, index, hours)).collect::<Result<Vec<_>, _>>()?;
    for plant in &plants {
        let [fuel, running, start] =
            [FUEL_COSTS, RUNNING_COSTS, START_COSTS].map(|(least, most)| workshop.draw(least, most));
        let margins = plant.output.iter().zip(&intercepts).map(|(&output, intercept)| (output, intercept - fuel));
        let costs = plant.on.iter().map(|&on| (on, -running)).chain(plant.start.iter().map(|&it| (it, -start)));
        let mut profit = linear(margins.chain(costs).map(|(variable, value)| (variable, 100 * value)));
        for (hour, &output) in plant.output.iter().enumerate() {
            profit.products.extend(plants.iter().map(|any| ((output, any.output[hour]), (-SLOPE).into())));
        }
        workshop.draft.set_objective(plant.firm, Sense::Maximize, from_hundredths(&profit));
    }
    Ok(())
}

/// One wave over all hours. It is the cubic `3s² − 2s³` each way, which is close to a cosine, because a cosine's
/// last digits differ between machines.
fn daily_price(hour: usize, hours: usize) -> i64 {
    let (risen, all) = (2 * hour.min(hours - hour) as i128, hours as i128);
    let rise = i128::from(NOON_PRICE - NIGHT_PRICE) * risen.pow(2) * (3 * all - 2 * risen);
    NIGHT_PRICE + ((2 * rise + all.pow(3)) / (2 * all.pow(3))) as i64
}

fn add_plant(workshop: &mut Workshop, index: usize, hours: usize) -> Result<Plant, DraftError> {
    let capacity = workshop.draw(CAPACITIES.0, CAPACITIES.1);
    let (least_output, ramp, stay) = (capacity / 4, capacity / 3, workshop.draw(LEAST_STAYS.0, LEAST_STAYS.1) as usize);
    let firm = workshop.draft.add_player(&format!("firm{index}"))?;
    let on = workshop.variables(firm, &format!("on{index}"), vec![(true, 0, 1); hours])?;
    let start = workshop.variables(firm, &format!("start{index}"), vec![(true, 0, 1); hours])?;
    let output = workshop.variables(firm, &format!("output{index}"), vec![(false, 0, capacity); hours])?;
    for hour in 0..hours {
        let earlier = |series: &[VarId], lag: usize, value: i64| hour.checked_sub(lag).map(|it| (series[it], value));
        let recent_starts = || start[(hour + 1).saturating_sub(stay)..=hour].iter().map(|&start| (start, 1));
        workshop.at_most(Some(firm), [(output[hour], 1), (on[hour], -capacity)], 0);
        workshop.at_most(Some(firm), [(on[hour], least_output), (output[hour], -1)], 0);
        workshop.at_most(Some(firm), earlier(&output, 1, -1).into_iter().chain([(output[hour], 1)]), ramp);
        if let Some(before) = earlier(&output, 1, 1) {
            workshop.at_most(Some(firm), [before, (output[hour], -1)], ramp);
        }
        workshop.at_most(Some(firm), earlier(&on, 1, -1).into_iter().chain([(on[hour], 1), (start[hour], -1)]), 0);
        // A plant that started lately is still on, and one that was on `stay` hours ago has not started since.
        workshop.at_most(Some(firm), recent_starts().chain([(on[hour], -1)]), 0);
        workshop.at_most(Some(firm), recent_starts().chain(earlier(&on, stay, 1)), 1);
    }
    Ok(Plant { firm, on, start, output })
}
