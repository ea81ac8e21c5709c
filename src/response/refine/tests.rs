//! Polishing and Newton's method, against points that follow from arithmetic.

use std::path::Path;

use super::{Polished, polish, stationary_point};
use crate::formats::{self, Format};
use crate::game::{Game, Halt, RowId, Settings};
use crate::lp::Solver;

/// Two players, who minimize over `x` and `y` between 0 and 4.
fn pair(shared: &[&str], costs: [&str; 2]) -> Game {
    let player = |name: &str, cost: &str| {
        format!(
            "[[players]]\nname = '{name}'\nminimize = '{cost}'\n\
             variables = [{{ name = '{name}', type = 'continuous', upper = 4 }}]\n"
        )
    };
    let text =
        format!("version = 1\nshared_constraints = {shared:?}\n{}{}", player("x", costs[0]), player("y", costs[1]));
    formats::read_from(&mut text.as_bytes(), Path::new("game.toml"), Format::Native).unwrap()
}

fn solver() -> Solver {
    Solver::new(&Settings::default(), Halt::default())
}

#[track_caller]
fn assert_leads(game: &Game, start: [f64; 2], expected: [f64; 2]) {
    let reached = stationary_point(game, &start, &solver()).unwrap().unwrap();
    assert!(reached.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{reached:?} is not {expected:?}");
}

#[test]
fn a_profile_is_moved_onto_the_rows_that_it_breaks_by_a_hair() {
    let game = pair(&["x <= 0", "x^2 + y^2 <= 2"], ["x", "y"]);
    let Polished::Moved(point) = polish(&game, &[3e-7, 1.4142139], &solver()).unwrap() else { panic!() };
    assert!(point[0] == 0.0 && (point[1] - 2_f64.sqrt()).abs() < 1e-12, "{point:?}");
    assert_eq!(polish(&game, &point, &solver()).unwrap(), Polished::Unchanged);
}

#[test]
fn rows_that_agree_only_within_the_tolerance_cannot_be_met() {
    let game = pair(&["x + y >= 1", "x + y <= 0.9999995"], ["x", "y"]);
    assert_eq!(polish(&game, &[0.5, 0.5], &solver()).unwrap(), Polished::Impossible(RowId::new(1)));
}

#[test]
fn a_contest_settles_at_a_quarter_of_the_prize() {
    // With the offset of 0.5 each, the slope 8·(y + 0.5)/(x + y + 1)² − 1 is zero at x = y = 1.5.
    assert_leads(&pair(&[], ["x - 8*(x + 0.5)/(x + y + 1)", "y - 8*(y + 0.5)/(x + y + 1)"]), [1.2, 1.9], [1.5, 1.5]);
}

#[test]
fn an_equilibrium_that_repels_best_responses_is_reached() {
    // Each wants the cube of the other's value.
    assert_leads(&pair(&[], ["x^2/2 - x*y^3", "y^2/2 - y*x^3"]), [1.05, 0.98], [1.0, 1.0]);
}

#[test]
fn a_bound_a_corner_and_a_flat_optimum_are_reached() {
    assert_leads(&pair(&[], ["x", "abs(y - 2) + y/2"]), [4e-7, 2.0002], [0.0, 2.0]);
    assert_leads(&pair(&[], ["(x - 1)^4", "(y - x)^2"]), [1.03, 1.03], [1.0, 1.0]);
}

#[test]
fn a_point_of_a_continuum_stays_where_it_is() {
    assert_leads(&pair(&["x + y <= 3"], ["-x", "-2*y"]), [0.7, 2.3], [0.7, 2.3]);
}

#[test]
fn a_slope_that_nothing_holds_has_no_stationary_point_nearby() {
    assert_eq!(stationary_point(&pair(&[], ["x", "y"]), &[2.0, 2.0], &solver()).unwrap(), None);
}
