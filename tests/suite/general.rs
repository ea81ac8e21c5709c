//! LP and MPS players with indicator, SOS, semi-continuous and general constraints.

use nashcut::{Format, Game, Question, Settings};
use serde_json::json;

use crate::common::{Folder, in_repository};

const NAMES: [&str; 8] = ["x[0,1]", "batch", "on", "ad", "y", "u", "v", "w"];

/// The payoffs of `write_general.py`, each `None` where its player's constraints are broken.
fn payoffs([x, batch, on, ad, y, u, v, w]: [f64; 8]) -> [Option<f64>; 2] {
    let (low, curve) = (x.min(batch), if x <= 1.0 { -2.0 * x } else { 4.5 * x - 6.5 });
    let top = low.max(y).max(-1.5);
    let of_x = curve + x.powf(1.5) - 2.0 * x.powi(3) + 1.5 * x - 1.0;
    let of_y = y.abs() + y.exp() + y + y.exp2() + y * 2.0_f64.log10() + 1.0 / (1.0 + (-y).exp());
    let mixed = top + low + x.max(y.abs()) + batch.sqrt() + x / (y + 3.0) - (x - y).powi(2) + x * y;
    let north = of_x + of_y + mixed + 3.0 * on * ad - on.max(ad) + [0.0, 0.5, 1.0, -3.0][batch as usize];
    let is_allowed = batch != 1.0 && top <= 2.0 && (on == 0.0 || x + batch <= 4.0) && (ad == 1.0 || x + y.abs() >= 1.0);
    [is_allowed.then_some(north), (y * u == 0.0 && u * v == 0.0).then_some(y + u + 2.0 * v + w - x * y)]
}

fn profiles() -> impl Iterator<Item = [f64; 8]> + Clone {
    (0..4 * 4 * 5 * 32).map(|mut code| {
        [(4, 0), (4, 0), (2, 0), (2, 0), (5, -2), (2, 0), (2, 0), (2, 0)].map(|(count, least)| {
            let value = code % count + least;
            code /= count;
            f64::from(value)
        })
    })
}

#[test]
fn gurobis_files_have_the_payoffs_and_equilibria_of_brute_force() {
    let feasible: Vec<_> = profiles().filter(|&profile| payoffs(profile).iter().all(Option::is_some)).collect();
    let is_content = |profile: [f64; 8], player: usize, rivals: std::ops::Range<usize>| {
        let mut deviations = profiles().filter(|other| other[rivals.clone()] == profile[rivals.clone()]);
        deviations.all(|other| payoffs(other)[player] <= payoffs(profile)[player].map(|payoff| payoff + 1e-9))
    };
    let stable: Vec<_> = feasible.iter().filter(|&&it| is_content(it, 1, 0..4) && is_content(it, 0, 4..8)).collect();
    assert!(!stable.is_empty());
    for extension in ["lp", "mps"] {
        let text = format!(
            "version = 1\n[[players]]\nname = 'north'\nmodel = 'general_north.{extension}'\n\
             owns = ['x*', 'batch', 'on', 'ad', 'top', 'both']\n\
             [[players]]\nname = 'south'\nmodel = 'general_south.{extension}'\nowns = ['y', 'u', 'v', 'w']"
        );
        let place = in_repository("tests/fixtures/formats/tools/gurobipy/game.toml");
        let read = Game::read_from(text.as_bytes(), place, Format::Native).unwrap();
        let game = Game::read_from(read.to_toml().as_bytes(), "written.toml", Format::Native).unwrap();
        let places: Vec<usize> =
            game.variable_names().map(|name| NAMES.iter().position(|it| *it == name).unwrap()).collect();
        let arranged = |profile: &[f64; 8]| places.iter().map(|&place| profile[place]).collect::<Vec<_>>();
        for profile in profiles().step_by(7) {
            let verification = game.verify(&arranged(&profile), &Settings::default()).unwrap();
            assert_eq!(verification.violation.is_none(), feasible.contains(&profile), "{profile:?}");
            for ((standing, payoff), sign) in verification.players.iter().zip(payoffs(profile)).zip([1.0, -1.0]) {
                assert!((sign * standing.objective - payoff.unwrap()).abs() < 1e-9, "{profile:?}");
            }
        }
        let mut settings = Settings::default();
        settings.question = Question::All;
        let solution = read.solve(&settings).unwrap();
        assert_eq!((solution.is_complete(), solution.equilibria().len()), (true, stable.len()));
        assert!(stable.iter().all(|profile| solution.equilibria().iter().any(|it| it.values() == arranged(profile))));
    }
}

fn with_rival(rival: &str) -> Folder {
    let folder = Folder::new();
    let rest = "Bounds\n x <= 3\n y <= 3\n top <= 9\nGenerals\n x y\nGeneral Constraints\n top = MAX(x, y)\nEnd\n";
    folder.write("a.lp", format!("Maximize\n 2 x - top\nSubject To\n{rest}"));
    folder.write("b.lp", format!("Minimize\n top - 2 y\nSubject To\n{rest}"));
    folder.write("game.toml", format!("version = 1\n[[players]]\nname = 'a'\nmodel = 'a.lp'\n{rival}"));
    folder
}

#[test]
fn a_result_is_a_definition_unless_a_rival_mentions_it() {
    let stated = "owns = ['x', 'top']\n[[players]]\nname = 'b'\nvariables = [{name = 'y', type = 'binary'}]\nmaximize";
    let modelled = "[[players]]\nname = 'b'\nmodel = 'b.lp'\nowns = ['y']";
    for (rival, key) in [
        (format!("{stated} = 'y'"), "definitions"),
        (format!("{stated} = 'y*top'"), "values"),
        (format!("owns = ['x']\n{modelled}"), "definitions"),
        (format!("owns = ['x', 'top']\n{modelled}"), "values"),
    ] {
        let result = with_rival(&rival).run("solve game.toml --best --json").exits(0).json();
        assert_eq!(result["equilibria"][0][key]["top"].as_f64(), Some(3.0), "{rival}");
    }
}

#[test]
fn a_semi_continuous_variable_skips_its_gap() {
    // The nearest value to the target that is 0 or within the bounds.
    for (bounds, target, nearest) in
        [("2 <= x <= 5", 0.75, 0.0), ("2 <= x <= 5", 1.25, 2.0), ("-5 <= x <= -2", -1.25, -2.0)]
    {
        let (folder, slope) = (Folder::new(), -2.0 * target);
        folder
            .write("p.lp", format!("min\n {slope} x + [ 2 x^2 ]/2\nst\nbounds\n {bounds}\nsemi-continuous\n x\nend\n"));
        folder.write("game.toml", "version = 1\n[[players]]\nname = 'p'\nmodel = 'p.lp'\nowns = ['x']");
        let result = folder.run("solve game.toml --json").exits(0).json();
        assert_eq!(result["status"], json!("equilibrium"));
        assert!((result["equilibria"][0]["values"]["x"].as_f64().unwrap() - nearest).abs() < 1e-5, "{result}");
    }
}

#[test]
fn gurobis_nonlinear_objective_and_constraints_have_the_values_of_arithmetic() {
    for extension in ["lp", "mps"] {
        let text = format!("version = 1\n[[players]]\nname = 'p'\nmodel = 'nonlinear.{extension}'\nowns = ['*']");
        let place = in_repository("tests/fixtures/formats/tools/gurobipy/game.toml");
        let game = Game::read_from(text.as_bytes(), place, Format::Native).unwrap();
        let places: Vec<usize> = game
            .variable_names()
            .map(|name| ["x[0,1]", "L", "z(1)"].iter().position(|it| *it == name).unwrap())
            .collect();
        for code in 0..4 * 5 * 4 {
            // The model is in `write_traps.py`.
            let profile @ [x, y, z] = [code % 4 + 1, code / 4 % 5 - 2, code / 20].map(f64::from);
            let is_feasible = x.ln() + z <= 3.5 && y * y.abs() + z.exp2() >= -1.0 && y * (z - 1.0) * (x - 2.0) == 0.0;
            let payoff = x.sqrt() * y.tanh() + x.powf(y) - z.powi(3) + 4.0 + 2.0 * z + 7.0;
            let values: Vec<f64> = places.iter().map(|&place| profile[place]).collect();
            let verification = game.verify(&values, &Settings::default()).unwrap();
            assert_eq!(verification.violation.is_none(), is_feasible, "{profile:?}");
            assert!(verification.players.iter().all(|it| (it.objective - payoff).abs() < 1e-9), "{profile:?}");
        }
    }
}
