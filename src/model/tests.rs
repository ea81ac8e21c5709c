use std::path::Path;

use super::{Presolved, centre, reach};
use crate::formats::{self, Format};
use crate::game::{Allowance, Game, Settings};
use crate::testing::sample::{self, Shape};

fn game(players: &[(&str, &str, &str)]) -> Game {
    let player = |(place, (variable, cost, rows)): (usize, &(&str, &str, &str))| {
        format!(
            "[[players]]\nname = 'p{place}'\nvariables = [{{ {variable} }}]\nminimize = '{cost}'\nconstraints = [{rows}]\n"
        )
    };
    let text = format!("version = 1\n{}", players.iter().enumerate().map(player).collect::<String>());
    formats::read_from(&mut text.as_bytes(), Path::new("game.toml"), Format::Native).unwrap()
}

#[test]
fn a_duopoly_shrinks_to_the_integers_around_its_equilibrium() {
    // Each sells 13/3, and the box keeps one more integer on each side.
    let firms = [
        ("name = 'a', type = 'continuous', upper = 1e12", "(a + b - 13)*a", ""),
        ("name = 'b', type = 'continuous', upper = 1e12", "(a + b - 13)*b", ""),
    ];
    assert_eq!(reach::of_equilibria(&game(&firms), 0.0), [(3.0, 6.0); 2]);
}

#[test]
fn a_time_is_counted_from_where_it_is_wanted_even_if_its_bounds_start_at_zero() {
    let centred = centre(&game(&[("name = 't', type = 'integer', upper = 4e9", "(t - 1600000000)^2", "")])).unwrap();
    assert!((centred.origin()[0] - 1.6e9).abs() <= 3.0);
    assert!(centred.players()[0].cost.constant <= 9.0);
}

#[test]
fn no_approximate_equilibrium_of_a_wide_game_is_outside_the_box() {
    let costs = ["(x - 200)^2 + x*y", "3*x - x*y", "x^2/50 - 7*x - x*y/3", "x*y - x^2/100"];
    let rows =
        ["", "'x >= 90 + 20*y'", "'x^2 <= 40000 + y'", "'x*y <= 150'", "'3*x - y = 300'", "'(x - 100)^2 >= 900'"];
    for (cost, row) in costs.iter().flat_map(|cost| rows.iter().map(move |row| (cost, row))) {
        let game = game(&[
            ("name = 'x', type = 'integer', lower = -20, upper = 280", cost, row),
            ("name = 'y', type = 'integer', lower = -1, upper = 3", "(y - x/100)^2", ""),
        ]);
        let feasible = sample::brute_force(&game);
        for epsilon in [0.0, 40.0] {
            let (lower, upper) = reach::of_equilibria(&game, epsilon)[0];
            let mut wanted = feasible.iter().filter(|judged| judged.is_equilibrium(Allowance { epsilon, alpha: 1.0 }));
            assert!(wanted.all(|judged| (lower..=upper).contains(&judged.profile[0])), "{cost}, {row}, ε = {epsilon}");
        }
    }
}

#[test]
fn a_shifted_game_has_the_stated_one_s_feasible_profiles_and_regrets() {
    for seed in 0..20 {
        let near = sample::game(Shape::QuadraticRows, seed);
        let centred = centre(&sample::moved(&near, 1e9)).unwrap();
        let figures =
            |game| sample::brute_force(game).iter().map(|it| (it.welfare(), it.regrets())).collect::<Vec<_>>();
        assert_eq!(figures(&centred), figures(&near), "seed {seed}");
    }
}

fn presolved(players: &[(&str, &str, &str)]) -> Presolved {
    Presolved::new(&game(players).into(), &Settings::default())
}

#[test]
fn a_defined_variable_stays_if_a_rival_has_it_since_it_does_not_follow_that_rival_s_deviation() {
    let seller =
        "name = 'a', type = 'integer', upper = 5 }, { name = 'price', type = 'integer', lower = -9, upper = 99";
    let left = |rival_cost| {
        let players =
            [(seller, "-price*a", "'price = 10 - a - b'"), ("name = 'b', type = 'integer', upper = 5", rival_cost, "")];
        presolved(&players).centred.variables().len()
    };
    assert_eq!((left("-price*b"), left("(a + b - 10)*b")), (3, 2));
}

#[test]
fn a_big_m_shrinks_to_the_bound_that_it_switches() {
    let own = "name = 'q', type = 'continuous', upper = 12 }, { name = 'on', type = 'binary'";
    let reduced = presolved(&[(own, "on + q^2 - 30*q", "'q <= 1e7*on'")]).centred;
    assert_eq!(reduced.rows()[0].form.linear.iter().map(|term| term.1).collect::<Vec<_>>(), [1.0, -12.0]);
}

#[test]
fn a_variable_that_follows_a_switch_goes() {
    let own = "name = 'q', type = 'continuous', upper = 12 }, { name = 'on', type = 'binary'";
    let Presolved { centred, way_back, .. } = presolved(&[(own, "on - q", "'q <= 5*on'")]);
    assert_eq!((centred.variables().len(), way_back.restore(vec![1.0])), (1, vec![5.0, 1.0]));
}

#[test]
fn a_rival_s_row_on_a_variable_is_no_bound_for_its_owner() {
    let players =
        [("name = 'a', type = 'integer', upper = 5", "-a", ""), ("name = 'b', type = 'binary'", "b", "'a <= 2'")];
    assert!(presolved(&players).way_back.is_plain());
}

#[test]
fn a_reduced_game_has_the_stated_one_s_feasible_profiles_and_regrets() {
    for (shape, seed) in Shape::ALL.into_iter().flat_map(|shape| (0..40).map(move |seed| (shape, seed))) {
        let stated = sample::game(shape, seed);
        let Presolved { centred, way_back, .. } = Presolved::new(&stated.clone().into(), &Settings::default());
        let mut reduced = sample::brute_force(&centred);
        reduced.iter_mut().for_each(|judged| judged.profile = way_back.restore(judged.profile.clone()));
        reduced.sort_by(|a, b| a.profile.partial_cmp(&b.profile).unwrap());
        let figures = |all: &[sample::Judged]| {
            all.iter().map(|it| (it.profile.clone(), it.welfare(), it.regrets())).collect::<Vec<_>>()
        };
        assert_eq!(figures(&reduced), figures(&sample::brute_force(&stated)), "{shape:?}, seed {seed}");
    }
}

/// The presolved form of a game in the native format, with a question's score and filters.
fn posed(text: &str, settings: Settings) -> Presolved {
    let game = formats::read_from(&mut text.as_bytes(), Path::new("game.toml"), Format::Native).unwrap();
    Presolved::new(&formats::posed(&game, &settings).unwrap().unwrap_or(game).into(), &settings)
}

#[test]
fn a_term_holds_only_the_variables_and_rows_that_touch_it() {
    let own = "name = 'q', type = 'continuous', upper = 12 }, { name = 'on', type = 'binary' }, \
               { name = 'fixed', type = 'integer', lower = 2, upper = 2 }, \
               { name = 't', type = 'integer', upper = 4e9";
    let curved = "name = 'x', type = 'integer', lower = 900, upper = 909 }, \
                  { name = 'held', type = 'integer', lower = 3, upper = 3";
    let Presolved { centred, narrowed, .. } = presolved(&[
        (own, "on + q^2 - 30*q + fixed*abs(x - 903) + (t - 1600000000)^2", "'q <= 1e7*on'"),
        (curved, "log(x + held)", "'abs(x - 905) <= 2'"),
    ]);
    let names: Vec<&str> = centred.variables().iter().map(|variable| variable.name.as_str()).collect();
    assert_eq!(names, ["q", "on", "t", "x", "held"]);
    assert_eq!((centred.graph().len(), centred.rows().len()), (3, 2));
    assert!(centred.rows().iter().any(|row| row.form.largest_coefficient() == 12.0));
    assert!((centred.origin()[2] - 1.6e9).abs() <= 3.0 && centred.origin()[3] == 900.0);
    assert!(narrowed.variables()[2].reach() <= 6.0);
}

#[test]
fn a_term_that_only_a_definition_uses_is_not_searched() {
    let text = "version = 1\ndefinitions.gap = 'abs(x - 2)'\n[[players]]\nname = 'p'\n\
                variables = [{ name = 'x', type = 'integer', upper = 5 }]\nminimize = 'x'";
    assert!(posed(text, Settings::default()).centred.graph().is_empty());
    let filtered = Settings { filters: vec!["gap <= 1".to_owned()], ..Settings::default() };
    assert_eq!(posed(text, filtered).centred.graph().len(), 1);
}

#[test]
fn a_long_sum_is_multiplied_out_for_the_players_whom_that_leaves_no_term() {
    let names: Vec<String> = (0..300).map(|it| format!("x{it}")).collect();
    let player = |own: &String| {
        let cost = if own == "x0" { "exp(x0*total/900)".to_owned() } else { format!("{own}*total") };
        format!(
            "[[players]]\nname = '{own}'\nvariables = [{{ name = '{own}', type = 'binary' }}]\nminimize = '{cost}'\n"
        )
    };
    let players: String = names.iter().map(player).collect();
    let text = format!("version = 1\ndefinitions.total = '{}'\n{players}", names.join(" + "));
    let game = posed(&text, Settings::default()).centred;
    assert_eq!(game.player_ids().filter(|&id| game.meets_term(id)).count(), 1);
}

#[test]
fn three_rows_are_read_as_the_product_that_they_linearize() {
    let own = "name = 'b', type = 'binary' }, { name = 'z', type = 'continuous', upper = 7.5";
    let rival = ("name = 'x', type = 'continuous', upper = 7.5", "(x - b)^2", "");
    let rows = "'z <= 7.5*b', 'z <= x', 'z >= x - 7.5*(1 - b)'";
    let stated = game(&[(own, "3*b - z", rows), rival]).into();
    for epsilon in [0.0, 1.0] {
        let Presolved { centred, way_back, .. } = Presolved::new(&stated, &Settings { epsilon, ..Settings::default() });
        assert!(centred.rows().is_empty());
        assert_eq!([0.0, 1.0].map(|b| way_back.restore(vec![b, 2.25])), [[0.0, 0.0, 2.25], [1.0, 2.25, 2.25]]);
    }
    // With too small a big-M the rows block a large x, and in a rival's objective z stays put while x deviates.
    let blocking = "'z <= 5*b', 'z <= x', 'z >= x - 5*(1 - b)'";
    for players in [[(own, "3*b - z", blocking), rival], [(own, "3*b - z", rows), (rival.0, "x*z", "")]] {
        assert_eq!(presolved(&players).centred.variables().len(), 3);
    }
}

#[test]
fn reading_rows_as_a_product_keeps_the_exact_and_the_approximate_equilibria() {
    // The first four linearize b·x for x from -1 to 3, and the others spoil or change that.
    let rows = ["z <= 3*b", "z >= -b", "z <= x + 1 - b", "z >= x - 3*(1 - b)", "2*z <= x + 4*b", "z <= 2", "z = x + b"];
    let own = "name = 'b', type = 'binary' }, { name = 'z', type = 'integer', lower = -1, upper = 4";
    let mut reduced = 0;
    for (subset, cost) in (1..1 << rows.len()).flat_map(|it| ["b - z", "2*z - b", "b*x - b"].map(|cost| (it, cost))) {
        let chosen = rows.iter().enumerate().filter(|(place, _)| subset >> place & 1 == 1);
        let chosen: String = chosen.map(|(_, row)| format!("'{row}',")).collect();
        let rival = ("name = 'x', type = 'integer', lower = -1, upper = 3", "(x - 3*b)^2", "");
        let stated = game(&[(own, cost, &chosen), rival]).into();
        for epsilon in [0.0, 2.0] {
            let Presolved { centred, way_back, reductions, .. } =
                Presolved::new(&stated, &Settings { epsilon, ..Settings::default() });
            reduced += usize::from(reductions.iter().any(|it| it.contains("linearize")));
            let equilibria = |game: &Game, restore: &dyn Fn(Vec<f64>) -> Vec<f64>| {
                let mut all = sample::brute_force(game);
                all.retain(|it| it.is_equilibrium(Allowance { epsilon, alpha: 1.0 }));
                let mut all: Vec<_> = all.iter().map(|it| (restore(it.profile.clone()), it.regrets())).collect();
                all.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap());
                all
            };
            let expected = equilibria(&stated, &|profile| profile);
            assert_eq!(equilibria(&centred, &|it| way_back.restore(it)), expected, "{cost}, {chosen} ε = {epsilon}");
        }
    }
    assert!(reduced > 0);
}
