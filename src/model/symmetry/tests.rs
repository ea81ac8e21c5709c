//! Games with planted symmetry, held against brute force.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use crate::equilibrium::Problem;
use crate::formats::{self, Format};
use crate::game::{Game, Question, Settings};
use crate::parallel::{self, Conclusion, Control, Stop};
use crate::response::Equilibrium;
use crate::testing::combine::{self, Copies};
use crate::testing::expect;
use crate::testing::sample::{self, Shape};

fn pose(text: &str, settings: Settings) -> Arc<Problem> {
    let game = formats::read_from(&mut text.as_bytes(), Path::new("game.toml"), Format::Native).unwrap();
    let game = formats::posed(&game, &settings).unwrap().unwrap_or(game);
    Arc::new(Problem::new(Arc::new(game), settings).unwrap())
}

/// Also returns what the listener was given.
fn solve(problem: &Arc<Problem>) -> (Conclusion, Vec<Vec<f64>>) {
    let mut heard = Vec::new();
    let mut listener = |found: &Equilibrium| heard.push(found.profile().to_vec());
    let control = Control { found: Some(&mut listener), ..Control::new(Instant::now(), Arc::default()) };
    (parallel::answer(problem.clone(), control, parallel::run).unwrap(), heard)
}

/// Each player takes one bin, and pays the bin's price times the square of its load.
fn congestion(players: usize, prices: &[&str]) -> String {
    let sum = |terms: Vec<String>| terms.join(" + ");
    let load = |bin: usize| sum((0..players).map(|player| format!("x{player}_{bin}")).collect());
    let player = |player: usize| {
        let names: Vec<String> = (0..prices.len()).map(|bin| format!("x{player}_{bin}")).collect();
        let variables: Vec<_> = names.iter().map(|name| format!("{{name = '{name}', type = 'binary'}}")).collect();
        let cost =
            sum((0..prices.len()).map(|bin| format!("{}*{}*({})^2", prices[bin], names[bin], load(bin))).collect());
        let (variables, taken) = (variables.join(", "), sum(names));
        format!(
            "[[players]]\nname = 'p{player}'\nvariables = [{variables}]\nminimize = '{cost}'\nconstraints = ['{taken} = 1']\n"
        )
    };
    format!("version = 1\n{}", (0..players).map(player).collect::<String>())
}

fn listing() -> Settings {
    Settings { question: Question::All, threads: Some(1), ..Settings::default() }
}

#[test]
fn planted_symmetry_changes_no_answer() {
    let shapes = [Shape::Coupled, Shape::Binary, Shape::Uncoupled, Shape::QuadraticRows];
    let games = (0..).map(|seed| sample::game(shapes[seed as usize % shapes.len()], seed));
    let (small, mut symmetric) = (games.filter(|game| combine::profiles(game) <= 32.0), 0);
    for (seed, game) in (0..48).zip(small) {
        let count = [4, 3, 2].into_iter().find(|&count| combine::profiles(&game).powi(count) <= 1024.0).unwrap();
        let kind = if seed % 4 < 2 { Copies::OfPlayers } else { Copies::OfVariables };
        let game: Game = sample::moved(&combine::ring(&game, count as usize, kind, seed), (seed % 3) as f64 * 1e5);
        let feasible = sample::brute_force(&game);
        for settings in expect::questions(seed) {
            let case = format!("seed {seed}, {settings:?}");
            let problem = Arc::new(Problem::new(Arc::new(game.clone()), settings).unwrap());
            let (conclusion, heard) = solve(&problem);
            expect::answer(&problem, &feasible, &conclusion, &heard, &case);
            symmetric += usize::from(!problem.symmetries.is_empty());
        }
    }
    assert!(symmetric > 350, "only {symmetric} problems have a symmetry");
}

#[test]
fn players_and_bins_are_both_sorted_and_a_listing_gets_every_orbit_back() {
    let problem = pose(&congestion(5, &["1"; 3]), listing());
    assert_eq!(problem.symmetries.len(), (5 - 1) + (3 - 1));
    // The loads are 2, 2 and 1: three choices of the light bin, five of its player, and six ways to pair the others.
    let (conclusion, heard) = solve(&problem);
    assert_eq!((conclusion.stop, conclusion.equilibria.len(), heard.len()), (None, 90, 90));
    let (plain, _) = solve(&pose(&congestion(5, &["1"; 3]), Settings { symmetry: false, ..listing() }));
    assert!(plain.equilibria.len() == 90 && 4 * conclusion.counters.nodes < plain.counters.nodes);
}

#[test]
fn a_vast_orbit_stops_at_the_limits() {
    let game = congestion(12, &["1"; 6]);
    let (conclusion, heard) = solve(&pose(&game, Settings { max_equilibria: Some(40), ..listing() }));
    assert_eq!((conclusion.stop, conclusion.equilibria.len(), heard.len()), (Some(Stop::EquilibriumLimit), 40, 40));
    let (conclusion, _) = solve(&pose(&game, Settings { time_limit: Some(0.3), ..listing() }));
    assert_eq!(conclusion.stop, Some(Stop::TimeLimit));
}

#[test]
fn any_difference_between_players_or_bins_counts() {
    let count = |prices: &[&str], settings: Settings| pose(&congestion(3, prices), settings).symmetries.len();
    let (equal, plain) = (["1", "1"], Settings::default);
    assert_eq!(count(&equal, plain()), 2 + 1);
    // These two prices are one float, and so have one colour.
    assert_eq!(count(&["1", "1.00000000000000000001"], plain()), 2);
    assert_eq!(count(&equal, Settings { maximize: Some("x0_0 + x1_0 + x2_0".to_owned()), ..plain() }), 2);
    assert_eq!(count(&equal, Settings { filters: vec!["x0_0 + x1_1 >= 2*x2_0".to_owned()], ..plain() }), 0);
    assert_eq!(count(&equal, Settings { checkpoint: Some("saved".into()), ..plain() }), 0);
}
