//! The best response of one player with a curved payoff, against brute force and arithmetic.

use nashcut::{Game, Settings};

use crate::terms::{assert_near, read};

fn alone(variables: &[String], payoff: &str, rows: &[String]) -> Game {
    read(&format!(
        "version = 1\n[[players]]\nname = 'firm'\nvariables = [{}]\nmaximize = '{payoff}'\nconstraints = {rows:?}",
        variables.join(", ")
    ))
}

#[test]
fn sites_with_diminishing_returns_are_chosen_as_by_brute_force() {
    const SITES: usize = 16;
    for seed in 0..4 {
        let draw = |a: usize, b: usize, most: usize| ((a * 31 + b * 17 + seed * 7 + 3).pow(2) / 5 % most) as f64;
        let sum = |weight: &dyn Fn(usize) -> f64| {
            (0..SITES).map(|site| format!("{}*x{site}", weight(site))).collect::<Vec<_>>().join(" + ")
        };
        let pull = |town: usize, site: usize| (draw(town, site, 11) - 5.0).max(0.0);
        let (fee, size) = (|site| draw(site, 20, 4) / 8.0, |site| 1.0 + draw(site, 21, 3));
        let towns = (0..6).map(|town| {
            let pull = sum(&|site| pull(town, site));
            if town % 2 == 0 { format!("9*({pull})/(4 + {pull})") } else { format!("min(5, {pull})") }
        });
        let variables: Vec<_> = (0..SITES).map(|site| format!("{{ name = 'x{site}', type = 'binary' }}")).collect();
        let text = format!(
            "version = 1\n[[players]]\nname = 'firm'\nvariables = [{}]\nmaximize = '{} - ({})'\n\
             constraints = ['{} <= 16', 'x0 + x1 <= 1']",
            variables.join(", "),
            towns.collect::<Vec<_>>().join(" + "),
            sum(&fee),
            sum(&size),
        );
        let total = |set: usize, weight: &dyn Fn(usize) -> f64| -> f64 {
            (0..SITES).filter(|site| set >> site & 1 == 1).map(weight).sum()
        };
        let payoff = |set: usize| {
            let sales = (0..6).map(|town| (town, total(set, &|site| pull(town, site))));
            let sales = sales.map(|(town, it)| if town % 2 == 0 { 9.0 * it / (4.0 + it) } else { it.min(5.0) });
            sales.sum::<f64>() - total(set, &fee)
        };
        let best =
            (0..1 << SITES).filter(|&set| set & 3 != 3 && total(set, &size) <= 16.0).map(payoff).fold(0.0, f64::max);
        let verification = read(&text).verify(&[0.0; SITES], &Settings::default()).unwrap();
        assert_near(Some(verification.players[0].regret), best, 1e-6, &text);
    }
}

#[test]
fn a_budget_is_split_over_curved_uses_as_by_brute_force() {
    for seed in 0..24_i32 {
        let draw = |place: i32, most: i32| (place * 29 + seed * 13 + 5).pow(2) / 7 % most;
        let (weights, side) = ([1, 2, draw(1, 5) - 2, 1 + draw(2, 3), -1], 4 + draw(3, 9));
        let variables: Vec<_> =
            (0..5).map(|it| format!("{{ name = 'x{it}', type = 'integer', lower = 0, upper = 6 }}")).collect();
        let uses =
            (0..5).map(|it| format!("{}*x{it}/max(1, x{it} + {}) - 0.1*x{it}^2", 3 + draw(it, 11), draw(it + 7, 4)));
        let load = (0..5).map(|it| format!("({})*x{it}", weights[it])).collect::<Vec<_>>().join(" + ");
        let rows = [format!("{load} {} {side}", ["<=", "=", ">="][seed as usize % 3]), "x0^2 - 5*x0 >= -4".to_owned()];
        let game = alone(&variables, &uses.collect::<Vec<_>>().join(" + "), &rows);
        let strategies = (0..7_i32.pow(5)).map(|code| [0, 1, 2, 3, 4].map(|it| code / 7_i32.pow(it) % 7));
        let is_feasible = |x: &[i32; 5]| {
            let load: i32 = x.iter().zip(weights).map(|(value, weight)| value * weight).sum();
            [load <= side, load == side, load >= side][seed as usize % 3] && x[0] * (x[0] - 5) >= -4
        };
        let payoff = |x: [i32; 5]| -> f64 {
            let share = |it: i32, x: i32| f64::from((3 + draw(it, 11)) * x) / f64::from((x + draw(it + 7, 4)).max(1));
            (0..).zip(x).map(|(it, x)| share(it, x) - 0.1 * f64::from(x * x)).sum()
        };
        let (start, best) = (strategies.clone().find(is_feasible).unwrap(), strategies.filter(is_feasible).map(payoff));
        let verification = game.verify(&start.map(f64::from), &Settings::default()).unwrap();
        assert_near(
            Some(verification.players[0].regret),
            best.fold(f64::MIN, f64::max) - payoff(start),
            1e-9,
            &rows[0],
        );
    }
}

#[test]
fn one_continuous_variable_reaches_its_global_optimum() {
    let cases = [
        // The slope is 4 up to the corner and -3 beyond it.
        ("7*min(x, 333333) - 3*x", 1e6, 333_333.0),
        // The slope 3*x^0.5 - x vanishes at 9.
        ("2*x*x^0.5 - x^2/2", 200.0, 9.0),
        // There is a lower peak near 1, which a descent from zero meets first.
        ("-(x - 1)^2*(x - 7)^2 - 0.01*(x - 7)^2", 10.0, 7.0),
    ];
    for (payoff, upper, expected) in cases {
        let game =
            alone(&[format!("{{ name = 'x', type = 'continuous', lower = 0, upper = {upper:?} }}")], payoff, &[]);
        let verification = game.verify(&[0.0], &Settings::default()).unwrap();
        assert_near(Some(verification.players[0].deviation[0].1), expected, 1e-7, payoff);
    }
}

#[test]
fn amounts_with_switches_are_chosen_together() {
    // Without a budget, each use earns c*sqrt(x) - x, which is c^2/4 at best, and is worth its fee of 3 from c = 4 on.
    let switched = |kind: &str, more_rows: &[String]| {
        let variables: Vec<_> = (2..8)
            .map(|c| {
                format!(
                    "{{ name = 'x{c}', type = '{kind}', lower = 0, upper = 30 }}, {{ name = 'y{c}', type = 'binary' }}"
                )
            })
            .collect();
        let payoff = (2..8).map(|c| format!("{c}*sqrt(x{c}) - x{c} - 3*y{c}")).collect::<Vec<_>>().join(" + ");
        let rows: Vec<_> = (2..8).map(|c| format!("x{c} <= 30*y{c}")).chain(more_rows.iter().cloned()).collect();
        alone(&variables, &payoff, &rows).verify(&[0.0; 12], &Settings::default()).unwrap().players[0].regret
    };
    assert_near(Some(switched("continuous", &[])), (16.0 + 25.0 + 36.0 + 49.0) / 4.0 - 12.0, 1e-6, "no budget");
    // With one use only, the best is the last: 7*sqrt(12) - 12 beats its neighbours 11 and 13.
    let one_use = ["y2 + y3 + y4 + y5 + y6 + y7 <= 1".to_owned()];
    assert_near(Some(switched("integer", &one_use)), 7.0 * 12_f64.sqrt() - 15.0, 1e-9, "one use");
}

#[test]
fn the_square_of_a_total_with_switches_matches_brute_force() {
    for seed in 0..12_usize {
        let draw = |unit: usize, most: usize| ((unit * 23 + seed * 11 + 4).pow(2) / 3 % most) as f64;
        let (least, fee, price) = (|it| 1.5 + draw(it, 4), |it| draw(it + 9, 30), |it| draw(it + 5, 12));
        let unit =
            |it| format!("{{ name = 'on{it}', type = 'binary' }}, {{ name = 'x{it}', type = 'integer', upper = 3 }}");
        let sum = |part: &dyn Fn(usize) -> String| (0..6).map(part).collect::<Vec<_>>().join(" + ");
        let total = sum(&|it| format!("{}*on{it} + x{it}", least(it)));
        let cost = sum(&|it| format!("{}*on{it} + {}*x{it}", fee(it), price(it)));
        let rows: Vec<_> = (0..6).map(|it| format!("x{it} <= 3*on{it}")).collect();
        let payoff = format!("(30 - 0.7*({total}))*({total}) - ({cost}) - 4*on0*on1");
        let game = alone(&(0..6).map(unit).collect::<Vec<_>>(), &payoff, &rows);
        // A unit's level is 0 if it is off, and otherwise one more than its amount.
        let profit = |code: usize| {
            let running =
                (0..6).map(|it| (it, (code / 5_usize.pow(it as u32) % 5) as f64 - 1.0)).filter(|it| it.1 >= 0.0);
            let total: f64 = running.clone().map(|(it, x)| least(it) + x).sum();
            let clash = if running.clone().filter(|it| it.0 < 2).count() == 2 { 4.0 } else { 0.0 };
            (30.0 - 0.7 * total) * total - running.map(|(it, x)| fee(it) + price(it) * x).sum::<f64>() - clash
        };
        let regret = game.verify(&[0.0; 12], &Settings::default()).unwrap().players[0].regret;
        assert_near(Some(regret), (0..5_usize.pow(6)).map(profit).fold(0.0, f64::max), 1e-9, &payoff);
    }
}
