//! Budgeted coverage of weighted arcs (after Lee, Hildebrand, Cai and Büyüktahtakın).
//!
//! Boats carry an invasive species from infested lakes to clean ones, and a station at either end of a route inspects
//! them all. Each county builds stations at its own lakes, and counts only the inspected boats that arrive in it.

use super::Recipe;
use super::workshop::Workshop;
use crate::game::{DraftError, Number, Polynomial, Sense};

const BOATS: (i64, i64) = (10, 20);
const DEFAULT_BUDGET: f64 = 0.5;
const DEFAULT_DENSITY: f64 = 0.5;

pub(super) fn build(recipe: &Recipe, workshop: &mut Workshop) -> Result<(), DraftError> {
    let (lakes, density) = (recipe.items(), recipe.density.unwrap_or(DEFAULT_DENSITY));
    let budget = Number::from_float(recipe.capacity.unwrap_or(DEFAULT_BUDGET)).unwrap_or_default();
    let (mut infested, mut counties) = (Vec::new(), Vec::new());
    for index in 0..recipe.players {
        let county = workshop.draft.add_player(&format!("county{index}"))?;
        let mut stations = workshop.variables(county, &format!("station{index}"), vec![(true, 0, 1); lakes])?;
        let count = workshop.draw(lakes as i64 / 5 + 1, lakes as i64 * 4 / 5);
        let most = (&Number::from(count) * &budget).floor().float() as i64;
        workshop.at_most(Some(county), stations.iter().map(|&station| (station, 1)), most.max(1));
        infested.extend(stations.drain(..count as usize));
        counties.push((county, stations));
    }
    for (county, clean) in counties {
        let mut inspected = Polynomial::default();
        for (&from, &to) in clean.iter().flat_map(|to| infested.iter().map(move |from| (from, to))) {
            if workshop.draw_chance(density) {
                let boats = workshop.draw(BOATS.0, BOATS.1);
                inspected.linear.extend([(from, boats.into()), (to, boats.into())]);
                inspected.products.push(((from, to), (-boats).into()));
            }
        }
        workshop.draft.set_objective(county, Sense::Maximize, inspected);
    }
    Ok(())
}
