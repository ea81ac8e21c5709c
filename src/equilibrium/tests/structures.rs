//! Small games with the structures that single techniques serve, held against brute force.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::brute_force::check;
use super::{parse, random_settings, seeds, solve};
use crate::equilibrium::{Problem, describe};
use crate::game::{Game, Question, SearchStrategy, Settings};
use crate::testing::sample;

/// A game's file, with random numbers.
struct Writer {
    random: Xoshiro256PlusPlus,
    players: String,
    shared: Vec<String>,
}

impl Writer {
    fn draw(&mut self, range: RangeInclusive<i64>) -> i64 {
        self.random.random_range(range)
    }

    /// Its variables are integers from zero to their upper bounds.
    fn player(&mut self, variables: &[(String, i64)], costs: &[String], rows: &[String]) {
        let variable =
            |(name, upper): &(String, i64)| format!("{{ name = '{name}', type = 'integer', upper = {upper} }}");
        let (name, variables) = (&variables[0].0, variables.iter().map(variable).collect::<Vec<_>>().join(", "));
        let cost = costs.join(" + ");
        self.players += &format!(
            "[[players]]\nname = 'of_{name}'\nvariables = [{variables}]\nminimize = '{cost}'\nconstraints = {rows:?}\n"
        );
    }
}

fn game(write: fn(&mut Writer), seed: u64) -> Game {
    let mut writer =
        Writer { random: Xoshiro256PlusPlus::seed_from_u64(seed), players: String::new(), shared: Vec::new() };
    write(&mut writer);
    parse(&format!("version = 1\nshared_constraints = {:?}\n{}", writer.shared, writer.players))
}

fn sum(count: usize, term: impl FnMut(usize) -> String) -> String {
    format!("({})", (0..count).map(term).collect::<Vec<_>>().join(" + "))
}

fn binaries(player: usize, count: usize) -> Vec<(String, i64)> {
    (0..count).map(|place| (format!("x{player}_{place}"), 1)).collect()
}

/// Solves each game with all techniques on, with the LP in the lead, and under random settings.
fn compare(write: fn(&mut Writer), count: u64) {
    for seed in seeds(count) {
        let game = game(write, seed);
        let feasible = sample::brute_force(&game);
        let questions = [Question::All, Question::Best, Question::Worst, Question::Any, Question::ClosestAbsolute];
        for (place, question) in (0..).zip(questions) {
            let plain = Settings { question, heuristics: seed % 3 == 0, threads: Some(1), ..Settings::default() };
            let outline = describe(&Problem::new(Arc::new(game.clone()), plain.clone()).unwrap());
            let alone = outline.strategies.into_iter().map(|it| Settings { strategy: Some(it), ..plain.clone() });
            let racing = Settings { first_turn: 1, ..plain.clone() };
            let epsilon = f64::from(seed % 2 == 1 && question != Question::ClosestAbsolute);
            for settings in
                alone.chain([racing, Settings { epsilon, ..random_settings(&game, question, 8 * seed + place) }])
            {
                let (conclusion, case) = (solve(&game, &settings), format!("seed {seed}, {settings:?}"));
                assert_eq!(conclusion.stop, None, "{case}");
                check(&game, &settings, &feasible, &conclusion, &case);
            }
        }
    }
}

fn outline(write: fn(&mut Writer), settings: Settings) -> (Vec<SearchStrategy>, Vec<String>) {
    let outline = describe(&Problem::new(Arc::new(game(write, 0)), settings).unwrap());
    (outline.strategies, outline.findings)
}

/// Two firms sell from one plant each in three markets, two of which cost something to enter.
fn markets(writer: &mut Writer) {
    let demands = [0; 3].map(|_| (writer.draw(6..=14), writer.draw(1..=2)));
    for firm in 0..2 {
        let (mut variables, mut costs, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        for (market, (price, slope)) in demands.into_iter().enumerate() {
            let (sold, supply) = (format!("q{firm}_{market}"), sum(2, |rival| format!("q{rival}_{market}")));
            costs.push(format!("({slope}*{supply} + {} - {price})*{sold}", writer.draw(0..=3)));
            variables.push((sold.clone(), 2));
            if market + firm < 2 {
                variables.push((format!("y{firm}_{market}"), 1));
                costs.push(format!("{}*y{firm}_{market}", writer.draw(1..=9)));
                rows.push(format!("{sold} <= 4*y{firm}_{market}"));
            }
        }
        rows.push(format!("{} <= {}", sum(3, |market| format!("q{firm}_{market}")), writer.draw(2..=5)));
        writer.player(&variables, &costs, &rows);
    }
}

#[test]
fn markets_with_entry_costs_agree_with_brute_force() {
    compare(markets, 10);
}

/// Two cars share a feeder for three slots. The first charges at 2 or more, or not at all, in two of them.
fn charging(writer: &mut Writer) {
    let (base, load) = ([0; 3].map(|_| writer.draw(0..=6)), |slot| sum(2, |car| format!("p{car}_{slot}")));
    for car in 0..2 {
        let mut variables: Vec<_> = (0..3).map(|slot| (format!("p{car}_{slot}"), 3 - car)).collect();
        let costs: Vec<_> = (0..3).map(|slot| format!("({} + {})*p{car}_{slot}", base[slot], load(slot))).collect();
        let mut rows = vec![format!("{} = {}", sum(3, |slot| format!("p{car}_{slot}")), writer.draw(2..=5))];
        for slot in (0..2).filter(|_| car == 0) {
            variables.push((format!("y{slot}"), 1));
            rows.extend([format!("p0_{slot} >= 2*y{slot}"), format!("p0_{slot} <= 3*y{slot}")]);
        }
        writer.player(&variables, &costs, &rows);
    }
    writer.shared = (0..3).map(|slot| format!("{} <= {}", load(slot), writer.draw(2..=4))).collect();
}

#[test]
fn loads_that_decide_the_welfare_agree_with_brute_force() {
    let settings = Settings { question: Question::Best, dominance_search: false, ..Settings::default() };
    assert!(outline(charging, settings).1.iter().any(|finding| finding.starts_with("supplies")));
    compare(charging, 12);
}

/// Two players send one and two units through a diamond with a bridge, whose first arcs have capacities.
fn flows(writer: &mut Writer) {
    let load = |arc| sum(2, |player| format!("x{player}_{arc}"));
    for (player, units) in [(0, 1), (1, 2)] {
        let x = |arc: usize| format!("x{player}_{arc}");
        let mut cost = |arc| format!("({}*{} + {})*{}", writer.draw(1..=4), load(arc), writer.draw(0..=6), x(arc));
        let costs: Vec<_> = (0..5).map(&mut cost).collect();
        let rows = [
            format!("{} + {} = {units}", x(0), x(1)),
            format!("{} = {} + {}", x(0), x(2), x(3)),
            format!("{} + {} = {}", x(1), x(2), x(4)),
            format!("{} + {} = {units}", x(3), x(4)),
        ];
        writer.player(&(0..5).map(|arc| (x(arc), units)).collect::<Vec<_>>(), &costs, &rows);
    }
    writer.shared = [0, 1, 4].map(|arc| format!("{} <= {}", load(arc), writer.draw(1..=3))).into();
}

#[test]
fn flows_under_shared_capacities_agree_with_brute_force() {
    let settings =
        Settings { question: Question::All, presolve: false, dominance_search: false, ..Settings::default() };
    assert!(outline(flows, settings).0.contains(&SearchStrategy::Learning));
    compare(flows, 8);
}

/// Players with so many binaries, a product for every pair with one of their own, and perhaps a budget.
fn dense(writer: &mut Writer, sizes: &[usize]) {
    let all: Vec<_> = sizes.iter().enumerate().flat_map(|(player, &size)| binaries(player, size)).collect();
    for (player, &size) in sizes.iter().enumerate() {
        let own = binaries(player, size);
        let pairs = own.iter().flat_map(|a| all.iter().map(move |b| (&a.0, &b.0)));
        let costs: Vec<_> = pairs.map(|(a, b)| format!("({})*{a}*{b}", 2 * writer.draw(-5..=4) + 1)).collect();
        let budget = format!("{} <= {size}", sum(size, |place| format!("{}*{}", writer.draw(1..=3), own[place].0)));
        let rows = if writer.draw(0..=3) > 0 { vec![budget] } else { Vec::new() };
        writer.player(&own, &costs, &rows);
    }
}

#[test]
fn wide_blocks_agree_with_brute_force() {
    let write = |writer: &mut Writer| dense(writer, &[9, 2]);
    let (_, findings) = outline(write, Settings { item_search: false, ..Settings::default() });
    assert!(findings.contains(&"variables in dominance tables: 11".to_owned()), "{findings:?}");
    compare(write, 4);
}

/// Seven players meet on one item, and four of them, who have room for one, on a second.
fn crowd(writer: &mut Writer) {
    for player in 0..7 {
        let (own, mut costs) = (binaries(player, if player < 4 { 2 } else { 1 }), Vec::new());
        for (item, (name, _)) in own.iter().enumerate() {
            costs.push(format!(
                "{}*{name}",
                sum(7 - 3 * item, |rival| format!("({})*x{rival}_{item}", writer.draw(-9..=5)))
            ));
        }
        let rows: Vec<_> =
            own.get(1).map(|second| format!("2*{} + 3*{} <= 4", own[0].0, second.0)).into_iter().collect();
        writer.player(&own, &costs, &rows);
    }
}

#[test]
fn items_of_seven_players_agree_with_brute_force() {
    assert!(outline(crowd, Settings::default()).1.contains(&"items: 2".to_owned()));
    compare(crowd, 5);
}

/// Five players on a ring take one of two choices, or none, and gain or lose from a neighbour's same choice.
fn ring(writer: &mut Writer) {
    for player in 0..5 {
        let mut cost = |choice| {
            let sway = sum(2, |side| format!("({})*x{}_{choice}", writer.draw(-6..=6), (player + 1 + 3 * side) % 5));
            format!("({} + {sway})*x{player}_{choice}", writer.draw(-5..=3))
        };
        let costs = [0, 1].map(&mut cost);
        writer.player(&binaries(player, 2), &costs, &[format!("x{player}_0 + x{player}_1 <= 1")]);
    }
}

#[test]
fn hulls_of_neighbourhoods_agree_with_brute_force() {
    compare(ring, 15);
}

/// Two players who each count, in further binaries, which pairs have either one taken, or both.
fn coverage(writer: &mut Writer) {
    for player in 0..2 {
        let (mut variables, mut costs) = (binaries(player, 3), Vec::new());
        let mut rows = vec![format!("{} <= 2", sum(3, |place| format!("x{player}_{place}")))];
        for place in 0..2 {
            let (own, rival) = (format!("x{player}_{place}"), format!("x{}_{}", 1 - player, writer.draw(0..=2)));
            let follower = format!("y{player}_{place}");
            rows.push(match writer.draw(0..=2) {
                0 => format!("{follower} >= {own} + {rival} - 1"),
                _ => format!("{follower} <= {own} + {rival}"),
            });
            costs.push(format!("({})*{follower} + {}*{own}", writer.draw(-9..=5), writer.draw(0..=4)));
            variables.push((follower, 1));
        }
        writer.player(&variables, &costs, &rows);
    }
}

#[test]
fn followers_agree_with_brute_force() {
    compare(coverage, 20);
}

/// Whole lots behind switches, with a budget, and a risk that is dense and convex.
fn portfolios(writer: &mut Writer) {
    for player in 0..2 {
        let lots = (0..3).map(|asset| (format!("lot{player}_{asset}"), 2));
        let variables: Vec<_> = lots.chain(binaries(player, 3)).collect();
        let (mut costs, mut rows) = (Vec::new(), Vec::new());
        for asset in 0..3 {
            let (lot, on) = (format!("lot{player}_{asset}"), format!("x{player}_{asset}"));
            let (gain, risk, fee) = (writer.draw(10..=40), writer.draw(1..=4), writer.draw(1..=12));
            costs.push(format!("(lot0_{asset} + lot1_{asset} - {gain})*{lot} + {risk}*{lot}^2 + {fee}*{on}"));
            rows.push(format!("{lot} <= 2*{on}"));
        }
        costs.extend((0..2).map(|_| sum(3, |asset| format!("({})*lot{player}_{asset}", writer.draw(-2..=2))) + "^2"));
        let weights = sum(3, |asset| format!("{}*lot{player}_{asset}", writer.draw(2..=7)));
        rows.push(format!("{weights} <= {}", writer.draw(7..=15)));
        writer.player(&variables, &costs, &rows);
    }
}

#[test]
fn convex_risks_behind_switches() {
    compare(portfolios, 4);
}
