//! Games with continuous variables, whose equilibria follow from arithmetic.

use super::{parse, solve};
use crate::game::{Game, Question, Settings};

/// The sorted profiles, which must be the same with the heuristics and without.
fn profiles(game: &Game, question: Question) -> Vec<Vec<f64>> {
    let [with, without] = [true, false].map(|heuristics| {
        let conclusion = solve(game, &Settings { question, heuristics, threads: Some(1), ..Settings::default() });
        assert_eq!(conclusion.stop, None);
        let mut profiles: Vec<Vec<f64>> = conclusion.equilibria.iter().map(|found| found.profile().to_vec()).collect();
        profiles.sort_by(|a, b| a.partial_cmp(b).unwrap());
        profiles
    });
    assert_near(&with, &without, 1e-3);
    without
}

fn assert_near(found: &[Vec<f64>], expected: &[Vec<f64>], distance: f64) {
    let is_near = found.concat().iter().zip(expected.concat()).all(|(a, b)| (a - b).abs() <= distance);
    assert!(found.len() == expected.len() && is_near, "{found:?} is not {expected:?}");
}

fn duopoly(set_up: f64) -> Game {
    let firm = |own: &str| {
        format!(
            "[[players]]\nname = '{own}'\nmaximize = '(12 - a - b)*{own} - {set_up}*on_{own}'\nconstraints = ['{own} <= 12*on_{own}']\n\
             variables = [{{ name = '{own}', type = 'continuous' }}, {{ name = 'on_{own}', type = 'binary' }}]\n"
        )
    };
    parse(&format!("version = 1\n{}{}", firm("a"), firm("b")))
}

#[test]
fn set_up_costs_decide_how_many_firms_a_market_holds() {
    // Two firms sell 4 each and earn 16. A lone firm sells 6 and earns 36, and an entrant would sell 3 and earn 9.
    let (both, first, second) = (vec![4.0, 1.0, 4.0, 1.0], vec![6.0, 1.0, 0.0, 0.0], vec![0.0, 0.0, 6.0, 1.0]);
    assert_near(&profiles(&duopoly(5.0), Question::All), std::slice::from_ref(&both), 1e-8);
    assert_near(&profiles(&duopoly(12.0), Question::All), &[second.clone(), both.clone(), first.clone()], 1e-8);
    assert_near(&profiles(&duopoly(20.0), Question::All), &[second, first], 1e-8);
    assert_near(&profiles(&duopoly(12.0), Question::Worst), &[both], 1e-8);
}

fn pair(shared: &str, first: &str, second: &str) -> Game {
    let player = |name: &str, cost: &str| {
        format!(
            "[[players]]\nname = '{name}'\nminimize = '{cost}'\nvariables = [{{ name = '{name}', type = 'continuous', upper = 4 }}]\n"
        )
    };
    parse(&format!("version = 1\nshared_constraints = [{shared}]\n{}{}", player("x", first), player("y", second)))
}

#[test]
fn the_ends_of_a_segment_of_equilibria_are_the_best_and_the_worst() {
    // Every split of the capacity is an equilibrium, and y's units are worth twice x's.
    let game = pair("'x + y <= 3'", "-x", "-2*y");
    assert_near(&profiles(&game, Question::Best), &[vec![0.0, 3.0]], 1e-5);
    assert_near(&profiles(&game, Question::Worst), &[vec![3.0, 0.0]], 1e-5);
}

#[test]
fn a_chase_with_a_concave_runner_has_no_equilibrium() {
    // x wants to be where y is, and y at the end that is farthest from x.
    assert!(profiles(&pair("", "(x - y)^2", "-(x - y)^2"), Question::Any).is_empty());
}

#[test]
fn the_closest_profile_of_the_chase_has_the_regret_that_arithmetic_gives() {
    // At a distance d, x regrets d², and y regrets at least 2² − d², as one end is always 2 or more from x.
    let game = pair("", "(x - y)^2", "-(x - y)^2");
    let conclusion =
        solve(&game, &Settings { question: Question::ClosestAbsolute, threads: Some(1), ..Settings::default() });
    let least = 2.0;
    assert_eq!(conclusion.stop, None);
    assert!((conclusion.equilibria[0].least_epsilon(&game) - least).abs() < 1e-4);
    assert!((least - 1e-4..=least).contains(&conclusion.score_bound));
}

#[test]
fn a_price_setter_charges_what_keeps_the_load_at_its_target() {
    // Each user wants the one road, worth 5 and 3. Only a price from 3 to 5 leaves it one user, which is the target.
    let game = parse(
        "version = 1
        [[players]]
        name = 'keen'
        variables = [{ name = 'a', type = 'binary' }]
        maximize = '(5 - p)*a'
        [[players]]
        name = 'mild'
        variables = [{ name = 'b', type = 'binary' }]
        maximize = '(3 - p)*b'
        [[players]]
        name = 'authority'
        variables = [{ name = 'p', type = 'continuous', upper = 50 }]
        minimize = 'p*(1 - a - b)'",
    );
    for (dynamics, saddle_candidates) in [(false, true), (false, false)] {
        let conclusion =
            solve(&game, &Settings { dynamics, saddle_candidates, threads: Some(1), ..Settings::default() });
        let profile = conclusion.equilibria[0].profile();
        assert!(profile[..2] == [1.0, 0.0] && (3.0 - 1e-6..=5.0 + 1e-6).contains(&profile[2]), "{profile:?}");
        assert_eq!(conclusion.counters.lp_solves == 0, saddle_candidates, "only the tree counts its LPs");
    }
}

#[test]
fn a_deviation_that_breaks_a_row_by_a_hair_removes_no_equilibrium() {
    // The only equilibrium is 4/3. At this unit, going below it by the row's tolerance would gain more than 1.
    let game = parse(
        "version = 1
        [[players]]
        name = 'buyer'
        variables = [{ name = 'x', type = 'continuous', upper = 3 }]
        minimize = '4e6*x'
        constraints = ['3*x >= 4']",
    );
    let conclusion = solve(&game, &Settings { question: Question::Worst, heuristics: false, ..Settings::default() });
    assert_eq!(conclusion.stop, None);
    assert!((conclusion.equilibria[0].profile()[0] - 4.0 / 3.0).abs() < 1e-9);
}

#[test]
fn a_point_just_outside_a_curved_row_gives_no_cut_that_removes_the_equilibrium() {
    // With y = 2 − 4x² > 1.5 the switch is on, so the grower maximizes 6x + 8(2 − 4x²), at x = 3/32.
    let game = parse(
        "version = 1
        [[players]]
        name = 'grower'
        variables = [{ name = 'x', type = 'continuous', upper = 3 }, { name = 'y', type = 'continuous', upper = 3 }]
        maximize = '(7 - on)*x + 8*y'
        constraints = ['4*x^2 + y <= 2']
        [[players]]
        name = 'switch'
        variables = [{ name = 'on', type = 'binary' }]
        maximize = '(2*y - 3)*on'",
    );
    assert_near(&profiles(&game, Question::All), &[vec![3.0 / 32.0, 2.0 - 9.0 / 256.0, 1.0]], 1e-3);
}

#[test]
fn a_wide_rival_does_not_hide_that_it_can_block() {
    // The gate stays shut, so the runner stays at 0. A cut from running anyway would leave no equilibrium.
    let game = parse(
        "version = 1
        [[players]]
        name = 'runner'
        variables = [{ name = 'run', type = 'continuous', upper = 1e9 }]
        maximize = '2*run^2'
        constraints = ['run <= 10*gate']
        [[players]]
        name = 'keeper'
        variables = [{ name = 'fee', type = 'continuous', upper = 1e9 }, { name = 'gate', type = 'integer', upper = 1e9 }]
        minimize = '2*fee + 4*gate'
        constraints = ['gate + 5*fee + 3*run^2 >= 3']",
    );
    let conclusion = solve(&game, &Settings { heuristics: false, node_limit: Some(500), ..Settings::default() });
    assert_eq!(conclusion.stop, None);
    assert!((conclusion.equilibria[0].profile()[1] - 0.6).abs() < 1e-6);
}

#[test]
fn noise_in_the_last_digit_of_a_slope_breaks_no_tie() {
    // The first player cares only about its fee, so both of the second's choices are part of an equilibrium.
    let game = parse(
        "version = 1
        [[players]]
        name = 'idle'
        variables = [{ name = 'x', type = 'continuous', upper = 1 }, { name = 'fee', type = 'continuous', upper = 1 }]
        minimize = '0.30000000000000004*x - 0.3*x + fee'
        [[players]]
        name = 'follower'
        variables = [{ name = 'on', type = 'binary' }]
        maximize = '(2*x - 1)*on'",
    );
    assert_eq!(
        solve(&game, &Settings { question: Question::All, heuristics: false, ..Settings::default() }).equilibria.len(),
        2
    );
}

#[test]
fn a_player_whom_a_disc_leaves_one_point_is_content_there() {
    // Both want more, so the equilibria are the quarter circle. Welfare is 3x + y, which is least at (0, 2).
    let game = pair("'x^2 + y^2 <= 4'", "-3*x", "-y");
    assert_near(&profiles(&game, Question::Worst), &[vec![0.0, 2.0]], 1e-5);
    assert_near(&profiles(&game, Question::Best), &[vec![6.0 / 10_f64.sqrt(), 2.0 / 10_f64.sqrt()]], 1e-2);
    assert!(game.verify(&[0.0, 2.0], &Settings::default()).unwrap().is_equilibrium());
}

#[test]
fn a_market_clears_where_the_price_is_the_ratio_of_marginal_utilities() {
    // The trader must keep its 1 and 2 units, where its slopes are 5 − 1 and 14 − 2: the prices are 1/4 and 3/4.
    let game = parse(
        "version = 1
        [[players]]
        name = 'trader'
        variables = [{ name = 'a', type = 'continuous', upper = 20 }, { name = 'b', type = 'continuous', upper = 20 }]
        maximize = '5*a - a^2/2 + 14*b - b^2/2'
        constraints = ['p*(a - 1) + q*(b - 2) <= 0']
        [[players]]
        name = 'market'
        variables = [{ name = 'p', type = 'continuous' }, { name = 'q', type = 'continuous' }]
        maximize = 'p*(a - 1) + q*(b - 2)'
        constraints = ['p + q = 1']",
    );
    assert_near(&profiles(&game, Question::Any), &[vec![1.0, 2.0, 0.25, 0.75]], 1e-6);
}

#[test]
fn the_worst_equilibrium_is_where_a_firm_would_move_all_its_room_to_another_route() {
    // With room r, the first firm earns 3r − 1 by road and 5r − 12 by rail, and takes the road up to r = 5.5. Welfare is then
    // 35 − r, and by rail 24 + r. A lone firm leaves the other no room, and earns 38 or 36.
    let game = parse(
        "version = 1
        shared_constraints = ['road + rail + ship <= 10']
        [[players]]
        name = 'first'
        variables = [
            { name = 'road', type = 'continuous' }, { name = 'by_road', type = 'binary' },
            { name = 'rail', type = 'continuous' }, { name = 'by_rail', type = 'binary' },
        ]
        maximize = '3*road - by_road + 5*rail - 12*by_rail'
        constraints = ['road <= 10*by_road', 'rail <= 10*by_rail']
        [[players]]
        name = 'second'
        variables = [{ name = 'ship', type = 'continuous' }, { name = 'by_ship', type = 'binary' }]
        maximize = '4*ship - 4*by_ship'
        constraints = ['ship <= 10*by_ship']",
    );
    let settings =
        Settings { question: Question::Worst, heuristics: false, node_limit: Some(100), ..Settings::default() };
    let conclusion = solve(&game, &Settings { threads: Some(1), ..settings });
    assert_eq!(conclusion.stop, None);
    assert!((conclusion.equilibria[0].profile()[4] - 4.5).abs() < 1e-4);
}

#[test]
fn the_last_digits_of_a_rival_keep_no_set_up_on_or_off() {
    // With the rival at exactly 3, the firm gains 6 by closing in the first game, and 9 by opening in the second.
    for (way, profit, rows, own) in [
        (-1.0, "x - 8*on", "'x <= 2', 'w + x >= 3'", [2.0, 1.0]),
        (1.0, "5*x - on", "'x >= 2*on', 'w + 0.01*x <= 3.02'", [0.0, 0.0]),
    ] {
        let game = parse(&format!(
            "version = 1
            [[players]]
            name = 'rival'
            variables = [{{ name = 'w', type = 'continuous', upper = 6 }}, {{ name = 'v', type = 'continuous', lower = 3, upper = 3 }}]
            maximize = '{way}*w'
            constraints = ['{way}*(w - v) <= 0']
            [[players]]
            name = 'firm'
            variables = [{{ name = 'x', type = 'continuous', upper = 6 }}, {{ name = 'on', type = 'binary' }}]
            maximize = '{profit}'
            constraints = ['x <= 9*on', {rows}]"
        ));
        for hair in (0..30).map(|halvings| way * 1e-7 * 0.5_f64.powi(halvings)) {
            let verification = game.verify(&[3.0 + hair, 3.0, own[0], own[1]], &Settings::default()).unwrap();
            assert!(!verification.is_equilibrium(), "{profit} at {hair}");
        }
    }
}

#[test]
fn equilibria_along_a_corner_are_ranked() {
    // Each wants to match the other. Keeping a level x costs 4 − x, and leaving the other there costs 3x.
    // So every common level from 1 to 6 is an equilibrium, with welfare 2x − 8, and so is staying out.
    let firm = |own: &str| {
        format!(
            "[[players]]\nname = '{own}'\nmaximize = '{own} - 3*abs(a - b) - 4*on_{own}'\nconstraints = ['{own} <= 6*on_{own}']\n\
             variables = [{{ name = '{own}', type = 'continuous' }}, {{ name = 'on_{own}', type = 'binary' }}]\n"
        )
    };
    let game = parse(&format!("version = 1\n{}{}", firm("a"), firm("b")));
    assert_near(&profiles(&game, Question::Worst), &[vec![1.0; 4]], 1e-5);
    assert_near(&profiles(&game, Question::Best), &[vec![6.0, 1.0, 6.0, 1.0]], 1e-5);
}

#[test]
fn the_noise_of_a_large_load_is_no_room_to_gain_in() {
    // The small firm has all that is left, and is indifferent to its binary.
    let game = parse(
        "version = 1
        [[players]]
        name = 'small'
        variables = [{ name = 'x', type = 'continuous', upper = 1 }, { name = 'z', type = 'binary' }]
        maximize = '1000*x'
        constraints = ['x + y <= 10000.5', 'x <= 1 + z']
        [[players]]
        name = 'large'
        variables = [{ name = 'y', type = 'continuous', upper = 10000 }]
        maximize = 'y'",
    );
    for z in [0.0, 1.0] {
        assert!(game.verify(&[0.5, z, 10_000.0], &Settings::default()).unwrap().is_equilibrium());
    }
}

#[test]
fn a_corner_above_a_term_of_integers_is_split() {
    // The row leaves y ≤ 1 − d and y ≥ 3 − d, where d = |k − 1|. The first player keeps d = 0, and the second is as near to 2 as
    // it can be, at 1 or at 3.
    let game = parse(
        "version = 1
        [[players]]
        name = 'first'
        variables = [{ name = 'k', type = 'integer', upper = 3 }]
        minimize = 'abs(k - 1)*(5 + y) + k'
        [[players]]
        name = 'second'
        variables = [{ name = 'y', type = 'continuous', upper = 4 }]
        minimize = '(y - 2)^2'
        constraints = ['abs(abs(k - 1) + y - 2) >= 1']",
    );
    assert_near(&profiles(&game, Question::All), &[vec![1.0, 1.0], vec![1.0, 3.0]], 1e-5);
}
