//! Best responses and proofs with terms in several continuous variables, against a grid or a closed form.

use nashcut::{Format, Game, Settings};

use crate::tolerances::{folder_with, player};

/// The grid has this many steps in each continuous variable.
const STEPS: u32 = 240;

type Formula = fn(f64, f64, f64) -> f64;

/// Payoffs in `x`, `y` and the binary `b`: concave, convex, of both kinds, with corners, and nested.
const PAYOFFS: [(&str, Formula); 7] = [
    ("9*log(1 + x) + 6*log(1 + y) - (x + y)^2/3 - b", |x, y, b| {
        9.0 * x.ln_1p() + 6.0 * y.ln_1p() - (x + y).powi(2) / 3.0 - b
    }),
    ("2*x + y - 5*sqrt(x + 2*y) + 3*b", |x, y, b| 2.0 * x + y - 5.0 * (x + 2.0 * y).sqrt() + 3.0 * b),
    ("20*x/(1 + x + y) + 8*y/(2 + y) - x - 2*b", |x, y, b| {
        20.0 * x / (1.0 + x + y) + 8.0 * y / (2.0 + y) - x - 2.0 * b
    }),
    ("abs(x - y - 1) + min(x, 2*y) - max(0, x - 3)*2 - b", |x, y, b| {
        (x - y - 1.0).abs() + x.min(2.0 * y) - (x - 3.0).max(0.0) * 2.0 - b
    }),
    ("x*exp(-y/2) + y*exp(-x/3)*b", |x, y, b| x * (-y / 2.0).exp() + y * (-x / 3.0).exp() * b),
    ("(x - 2)^3 - (x + y - 4)^4 + y", |x, y, _| (x - 2.0).powi(3) - (x + y - 4.0).powi(4) + y),
    ("log(1 + min(x, y + b)) - exp(abs(x - y)/4)/9", |x, y, b| {
        x.min(y + b).ln_1p() - ((x - y).abs() / 4.0).exp() / 9.0
    }),
];

/// Each row with its excess, which must not be positive.
const ROWS: [(&str, Formula); 3] = [
    ("x + y <= 12", |x, y, _| x + y - 12.0),
    ("x + 2*y <= 3 + 4*b", |x, y, b| x + 2.0 * y - 3.0 - 4.0 * b),
    ("exp(x/2) + y^2 <= 9", |x, y, _| (x / 2.0).exp() + y * y - 9.0),
];

#[test]
fn a_best_response_is_feasible_and_beats_every_point_of_a_grid() {
    for ((text, payoff), (row, excess)) in PAYOFFS.into_iter().flat_map(|it| ROWS.map(|row| (it, row))) {
        let folder =
            folder_with(&[player("p", &["x continuous 0 6", "y continuous 0 6", "b binary 0 1"], text, &[row])], &[]);
        let game = Game::read(folder.path("game.json"), Format::Native).unwrap();
        let standing = game.verify(&[0.0; 3], &Settings::default()).unwrap().players.remove(0);
        let mut best = [0.0; 3];
        standing.deviation.iter().for_each(|&(place, value)| best[place] = value);

        let values = || (0..=STEPS).map(|step| 6.0 * f64::from(step) / f64::from(STEPS));
        let grid = values().flat_map(|x| values().flat_map(move |y| [(x, y, 0.0), (x, y, 1.0)]));
        let highest =
            grid.filter(|&(x, y, b)| excess(x, y, b) <= 0.0).map(|(x, y, b)| payoff(x, y, b)).fold(f64::MIN, f64::max);
        let [x, y, b] = best;
        assert!(excess(x, y, b) <= 1e-9 && payoff(x, y, b) >= highest - 1e-6, "{text} with {row}: {best:?}");
        assert!((standing.regret - (payoff(x, y, b) - payoff(0.0, 0.0, 0.0))).abs() < 1e-6, "{text} with {row}");
    }
}

#[test]
fn two_contests_have_exactly_the_equilibrium_of_their_first_order_conditions() {
    // Both spend `e` with `v·(1 + e)/(1 + 2e)² = 1`, which is 1 for a prize of 4.5 and 4 for one of 16.2.
    let rival = |own: &str| {
        let (first, second) = (format!("{own}1 continuous 0 20"), format!("{own}2 continuous 0 20"));
        let payoff = format!("4.5*{own}1/(1 + a1 + b1) + 16.2*{own}2/(1 + a2 + b2) - {own}1 - {own}2");
        player(own, &[&first, &second], &payoff, &[])
    };
    let folder = folder_with(&[rival("a"), rival("b")], &[]);
    let result = folder.run("solve game.json --all --no-heuristics --threads 1 --json").exits(0).json();
    let [only] = &result["equilibria"].as_array().unwrap()[..] else { panic!("{result}") };
    for (name, expected) in [("a1", 1.0), ("b1", 1.0), ("a2", 4.0), ("b2", 4.0)] {
        assert!((only["values"][name].as_f64().unwrap() - expected).abs() < 1e-6, "{result}");
    }
}
