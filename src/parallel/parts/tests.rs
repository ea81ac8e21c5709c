//! Games side by side, held against brute force on the whole and against arithmetic.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use crate::equilibrium::Problem;
use crate::formats::{self, Format};
use crate::game::{Game, Question, Settings};
use crate::parallel::{self, Conclusion, Control, Stop};
use crate::response::{Equilibrium, Extent};
use crate::testing::sample::{self, Shape};
use crate::testing::{combine, expect};

fn parse(players: &str, settings: &Settings) -> Game {
    let text = format!("version = 1\n{players}");
    let game = formats::read_from(&mut text.as_bytes(), Path::new("game.toml"), Format::Native).unwrap();
    formats::posed(&game, settings).unwrap().unwrap_or(game)
}

fn player(name: &str, kind: &str, upper: u32, cost: &str) -> String {
    let variable = format!("{{name = '{name}', type = '{kind}', upper = {upper}}}");
    format!("[[players]]\nname = 'of_{name}'\nvariables = [{variable}]\nminimize = '{cost}'\n")
}

/// Two players who want the same integer, so that each value is an equilibrium. It pays the first that value.
fn agreement(name: &str, upper: u32) -> String {
    let (a, b) = (format!("{name}a"), format!("{name}b"));
    player(&a, "integer", upper, &format!("({a} - {b})^2 - {b}"))
        + &player(&b, "integer", upper, &format!("({a} - {b})^2"))
}

fn asking(question: Question) -> Settings {
    Settings { question, threads: Some(1), ..Settings::default() }
}

/// Also returns what the listener was given.
fn solve(game: Game, settings: Settings) -> (Arc<Problem>, Conclusion, Vec<Vec<f64>>) {
    let (problem, mut heard) = (Arc::new(Problem::new(Arc::new(game), settings).unwrap()), Vec::new());
    let mut listener = |found: &Equilibrium| heard.push(found.profile().to_vec());
    let control = Control { found: Some(&mut listener), ..Control::new(Instant::now(), Arc::default()) };
    let conclusion = parallel::answer(problem.clone(), control, parallel::run).unwrap();
    (problem, conclusion, heard)
}

fn solve_text(players: &str, settings: Settings) -> (Arc<Problem>, Conclusion, Vec<Vec<f64>>) {
    solve(parse(players, &settings), settings)
}

#[test]
fn games_side_by_side_agree_with_brute_force_on_every_question() {
    let shapes = [Shape::Coupled, Shape::Binary, Shape::Uncoupled, Shape::QuadraticRows, Shape::Totals];
    let games = (0..).map(|seed| sample::game(shapes[seed as usize % shapes.len()], seed));
    let mut small = games.filter(|game| combine::profiles(game) <= 40.0);
    for seed in 0..40 {
        let game = combine::side_by_side(&[small.next().unwrap(), small.next().unwrap()]);
        let game = sample::moved(&game, if seed % 3 == 0 { 1e5 } else { 0.0 });
        let feasible = sample::brute_force(&game);
        for settings in expect::questions(seed) {
            let case = format!("seed {seed}, {settings:?}");
            let (problem, conclusion, heard) = solve(game.clone(), settings);
            assert!(problem.parts.is_some(), "{case}");
            expect::answer(&problem, &feasible, &conclusion, &heard, &case);
        }
    }
}

#[test]
fn only_what_spans_two_groups_links_them() {
    let two = agreement("x", 3) + &agreement("y", 3);
    let count = |players: &str, settings: Settings| {
        Problem::new(Arc::new(parse(players, &settings)), settings).unwrap().parts.map_or(1, |parts| parts.count())
    };
    let scored = |score: &str| Settings { maximize: Some(score.to_owned()), ..Settings::default() };
    let filtered = |filter: &str| Settings { filters: vec![filter.to_owned()], ..Settings::default() };
    assert_eq!(count(&two, scored("welfare + exp(xa) + ya*yb")), 2);
    assert_eq!(count(&two, scored("xa*ya")), 1);
    assert_eq!(count(&two, scored("min(xa, ya)")), 1);
    assert_eq!(count(&two, filtered("xa + xb <= 2")), 2);
    assert_eq!(count(&two, filtered("xa + ya <= 2")), 1);
    assert_eq!(count(&format!("[definitions]\nshown = 'exp(xa*ya)'\n{two}"), Settings::default()), 2);
    assert_eq!(count(&format!("shared_constraints = ['xa + ya <= 5']\n{two}"), Settings::default()), 1);
    assert_eq!(count(&(two.clone() + &player("z", "integer", 1, "z + xa + sqrt(ya)")), Settings::default()), 1);
    assert_eq!(
        count(&(two.clone() + &player("z", "integer", 1, "z") + "constraints = ['xa <= 2']"), Settings::default()),
        2
    );
    assert_eq!(count(&two, Settings { checkpoint: Some("saved".into()), ..Settings::default() }), 1);
    assert_eq!(count(&two, Settings { mixed: true, ..Settings::default() }), 1);
}

#[test]
fn a_score_and_filters_are_shared_out_among_the_parts() {
    let (maximize, filters) = (Some("7 + welfare - 3*ya".to_owned()), vec!["xa <= 4".to_owned(), "yb >= 2".to_owned()]);
    let settings = Settings { maximize, filters, ..asking(Question::Any) };
    let (problem, conclusion, _) = solve_text(&(agreement("x", 9) + &agreement("y", 9)), settings);
    assert_eq!(problem.stated_profile(conclusion.equilibria[0].profile()), [4.0, 4.0, 2.0, 2.0]);
    assert_eq!((conclusion.stop, conclusion.score_bound), (None, -(7.0 + 4.0 + 2.0 - 6.0)));
}

#[test]
fn many_small_parts_are_lumped_and_a_lump_that_resists_is_split() {
    let players: String = (0..120).map(|index| agreement(&format!("x{index}"), 5)).collect();
    let (problem, conclusion, _) = solve_text(&players, Settings { heuristics: false, ..asking(Question::Best) });
    assert!(problem.parts.as_ref().unwrap().lumped().count() < 12);
    assert_eq!((conclusion.stop, problem.score(&conclusion.equilibria[0])), (None, -600.0));
    let players: String = (0..9).map(|index| agreement(&format!("x{index}"), 1)).collect();
    let (_, conclusion, heard) = solve_text(&players, asking(Question::All));
    assert_eq!((conclusion.stop, conclusion.equilibria.len(), heard.len()), (None, 512, 512));
}

#[test]
fn a_vast_product_of_lists_stops_at_each_limit() {
    let players: String = (0..30).map(|index| agreement(&format!("x{index}"), 3)).collect();
    let (_, conclusion, heard) = solve_text(&players, Settings { max_equilibria: Some(70), ..asking(Question::All) });
    assert_eq!((conclusion.stop, conclusion.equilibria.len(), heard.len()), (Some(Stop::EquilibriumLimit), 70, 70));
    let (_, conclusion, _) = solve_text(&players, Settings { time_limit: Some(0.3), ..asking(Question::All) });
    assert_eq!(conclusion.stop, Some(Stop::TimeLimit));
    let (_, conclusion, _) = solve_text(&players, Settings { node_limit: Some(900), ..asking(Question::All) });
    assert_eq!((conclusion.stop, conclusion.equilibria.is_empty()), (Some(Stop::NodeLimit), false));
}

#[test]
fn isolated_points_multiply_and_a_continuum_absorbs_them() {
    // The cost is least at 0 and at 2.
    let two_points = player("p", "continuous", 2, "p*(2 - p)") + &agreement("x", 2);
    let (_, conclusion, _) = solve_text(&two_points, asking(Question::All));
    assert_eq!((conclusion.stop, conclusion.equilibria.len()), (None, 2 * 3));
    let line = player("u", "continuous", 1, "(u - v)^2") + &player("v", "continuous", 1, "(u - v)^2");
    let (_, conclusion, _) = solve_text(&(two_points + &line), asking(Question::All));
    assert_eq!((conclusion.stop, conclusion.equilibria.len()), (None, 3));
    assert!(conclusion.equilibria.iter().all(|found| found.extent == Extent::Continuum));
}

#[test]
fn scores_that_cancel_are_proved_to_the_gap_of_their_sum() {
    // Each part alone is within 20% at any of its equilibria, but the best sum is 1000 + 9 - 1000 + 9.
    let part = |name: &str, constant: i32| {
        agreement(name, 9).replacen("minimize = '", &format!("minimize = '{constant} + "), 1)
    };
    let settings = Settings { gap: 0.2, heuristics: false, ..asking(Question::Best) };
    let (problem, conclusion, _) = solve_text(&(part("x", 1000) + &part("y", -1000)), settings);
    let score = problem.score(&conclusion.equilibria[0]);
    assert_eq!(conclusion.stop, None);
    assert!(conclusion.score_bound <= -18.0 && score - conclusion.score_bound <= 0.2 * score.abs());
}

#[test]
fn the_largest_part_goes_to_the_given_runtime_and_a_stop_there_keeps_an_equilibrium() {
    // Both parts are too large to be answered by their openings.
    let crowd = |name: &str, count: usize| -> String {
        let member = |index: usize| format!("{name}{}", index % count);
        let cost = |index: usize| format!("({} - {})^2 - {}", member(index), member(index + 1), member(index + 1));
        (0..count).map(|index| player(&member(index), "integer", 3, &cost(index))).collect()
    };
    let settings = asking(Question::Best);
    let problem =
        Arc::new(Problem::new(Arc::new(parse(&(crowd("x", 45) + &crowd("y", 40)), &settings)), settings).unwrap());
    let conclusion = parallel::answer(problem, Control::new(Instant::now(), Arc::default()), |part, control| {
        assert_eq!(part.stated.players().len(), 45);
        parallel::run(part, Control::new(control.started, Arc::new(true.into())))
    });
    let conclusion = conclusion.unwrap();
    assert_eq!((conclusion.stop, conclusion.equilibria.is_empty()), (Some(Stop::Cancelled), false));
}
