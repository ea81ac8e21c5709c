//! Markets, variational equilibria and the least sum of regrets, against brute force, planted prices and closed forms.

use nashcut::{Expression, Format, Game, GameBuilder, Question, Settings, Status};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::common::Folder;
use crate::tolerances::{folder_with, player};

const HIGHEST_PRICE: f64 = 20.0;

/// Two sellers and a buyer, who each trade 0 to 2 lots. Each has a cost for a lot, one for its square, one for trading at
/// all, and perhaps an interest in the next one's trade.
struct Sample {
    costs: [[i32; 4]; 3],
    is_equality: bool,
}

impl Sample {
    const SIDES: [i32; 3] = [1, 1, -1];

    fn new(seed: u64) -> Sample {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let reach = (seed % 2 * 2) as i32;
        let mut costs = |side: i32| {
            [
                side * (random.random_range(2..=8) + 2 - 2 * side),
                random.random_range(-1..=1),
                random.random_range(0..=5),
                random.random_range(-reach..=reach),
            ]
        };
        Sample { costs: Sample::SIDES.map(&mut costs), is_equality: seed.is_multiple_of(3) }
    }

    fn game(&self) -> Game {
        let mut builder = GameBuilder::new();
        let players = ["first", "second", "buyer"].map(|name| builder.player(name));
        let lots = [0, 1, 2].map(|i| builder.integer(players[i], format!("x{i}"), 0..=2));
        let supply = lots[0] + lots[1];
        let clears = if self.is_equality { supply.equals(lots[2] + 1) } else { (lots[2] + 1).at_most(supply) };
        let price = builder.market("p", clears, 0.0..=HIGHEST_PRICE);
        for (i, [linear, square, fixed, rival]) in self.costs.into_iter().enumerate() {
            let x = lots[i];
            let cost = (linear + square * x + rival * lots[(i + 1) % 3] - Sample::SIDES[i] * price) * x;
            builder.minimize(players[i], cost + fixed * Expression::from(x).min(1));
        }
        builder.build().unwrap()
    }

    fn cost(&self, i: usize, own: i32, lots: [i32; 3], price: f64) -> f64 {
        let [linear, square, fixed, rival] = self.costs[i];
        f64::from((linear + square * own + rival * lots[(i + 1) % 3]) * own + fixed * own.min(1))
            - price * f64::from(Sample::SIDES[i] * own)
    }

    /// For each trade that clears, its least sum of regrets. Every tie between two strategies is at a multiple of 1/2.
    fn least_regrets(&self) -> Vec<([i32; 3], f64)> {
        let excess = |lots: &[i32; 3]| lots[0] + lots[1] - lots[2] - 1;
        let least = |lots: [i32; 3]| {
            let regret = |i, price| {
                (0..=2)
                    .map(|own| self.cost(i, lots[i], lots, price) - self.cost(i, own, lots, price))
                    .fold(0.0, f64::max)
            };
            let prices = (0..=if excess(&lots) > 0 { 0 } else { 2 * HIGHEST_PRICE as i32 })
                .map(|halves| f64::from(halves) / 2.0);
            (lots, prices.map(|price| (0..3).map(|i| regret(i, price)).sum()).fold(f64::INFINITY, f64::min))
        };
        let all = (0..27).map(|cell| [cell % 3, cell / 3 % 3, cell / 9]);
        all.filter(|lots| excess(lots) == 0 || (excess(lots) > 0 && !self.is_equality)).map(least).collect()
    }
}

#[test]
fn lumpy_markets_have_the_equilibria_and_the_least_uplift_of_brute_force() {
    let mut without_equilibrium = 0;
    for seed in 0..150 {
        let (sample, mut settings) = (Sample::new(seed), Settings::default());
        let (game, truth) = (sample.game(), sample.least_regrets());
        (settings.threads, settings.price_search) = (Some(1 + seed as usize % 7 / 6), seed % 10 > 0);
        let mut ask = |question| {
            settings.question = question;
            Some(game.solve(&settings).unwrap()).filter(|it| it.is_complete()).unwrap_or_else(|| panic!("seed {seed}"))
        };
        let mut listed: Vec<[i32; 3]> =
            ask(Question::All).equilibria().iter().map(|it| [0, 1, 2].map(|i| it.values()[i] as i32)).collect();
        listed.sort_by_key(|lots| [lots[2], lots[1], lots[0]]);
        assert_eq!(listed, truth.iter().filter(|it| it.1 == 0.0).map(|it| it.0).collect::<Vec<_>>(), "seed {seed}");
        assert_eq!(ask(Question::Any).status() == Status::NoEquilibrium, listed.is_empty(), "seed {seed}");
        let (least, closest) = (truth.iter().map(|it| it.1).fold(f64::INFINITY, f64::min), ask(Question::ClosestTotal));
        assert!(
            (closest.total_regret().unwrap() - least).abs() < 1e-4 && closest.bound().unwrap() <= least,
            "seed {seed}"
        );
        without_equilibrium += usize::from(listed.is_empty());
    }
    assert!((15..135).contains(&without_equilibrium), "{without_equilibrium}");
}

fn folder_with_markets(players: &[Value], markets: Value) -> Folder {
    let folder = Folder::new();
    folder.write("game.json", json!({"version": 1, "players": players, "markets": markets}).to_string());
    folder
}

/// The first equilibrium, which `verify` accepts.
#[track_caller]
fn solved(folder: &Folder, flags: &str) -> Value {
    let result =
        folder.run(&format!("solve game.json --json --time-limit 60 --output result.json {flags}")).exits(0).json();
    folder.run("verify game.json result.json").exits(0);
    result["equilibria"][0].clone()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}

#[test]
fn continuous_markets_find_their_planted_prices() {
    for seed in 0..24 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let prices = [(); 2].map(|()| f64::from(random.random_range(10..400)) / 8.0);
        let (mut players, mut loads) = (Vec::new(), [0.0; 2]);
        for i in 0..3 {
            // The linear costs make these outputs best at the planted prices. One may also mind its rivals' outputs.
            let outputs = [(); 2].map(|()| f64::from(random.random_range(1..20)));
            let [a, b] = [0, 1].map(|good| prices[good] - 2.0 * outputs[good] - outputs[1 - good]);
            let minded = if seed % 2 == 1 && i == 0 { " + x1*y2" } else { "" };
            let profit = format!("(p - {a} - x{i})*x{i} + (q - {b} - y{i})*y{i} - x{i}*y{i}{minded}");
            players.push(player(
                &format!("f{i}"),
                &[&format!("x{i} continuous 0 30"), &format!("y{i} continuous 0 30")],
                &profit,
                &[],
            ));
            loads = [0, 1].map(|good| loads[good] + outputs[good]);
        }
        let markets = json!([
            {"price": "p", "clears": format!("{} = x0 + x1 + x2", loads[0])},
            {"price": "q", "clears": format!("1000*(y0 + y1 + y2) >= {}", 1000.0 * loads[1])},
        ]);
        let found = solved(
            &folder_with_markets(&players, markets),
            if seed % 3 == 0 { "--set price_search=false" } else { "" },
        );
        assert_near(&found["values"]["p"], prices[0], 1e-5);
        assert_near(&found["values"]["q"], prices[1], 1e-5);
    }
}

#[test]
fn a_price_is_zero_where_there_is_slack_whatever_the_question_allows() {
    let players =
        [player("mill", &["x integer 3 5"], "(p - 9)*x", &[]), player("shop", &["y integer 0 2"], "(5 - p)*y", &[])];
    let folder = folder_with_markets(&players, json!([{"price": "p", "clears": "x >= y", "upper": 20}]));
    for flags in ["", "--all", "--epsilon 3 --maximize p", "--closest absolute", "--closest relative", "--method paper"]
    {
        assert_near(&solved(&folder, flags)["values"]["p"], 0.0, 1e-6);
    }
    folder.write("r.json", json!({"equilibria": [{"values": {"x": 3, "y": 2, "p": 1}}]}).to_string());
    folder.run("verify game.json r.json").exits(1).prints("the market of `p` has slack");
    let never = folder_with_markets(&players, json!([{"price": "p", "clears": "x = y"}]));
    never.run("solve game.json").exits(0).prints("infeasible").prints("the market of `p`");
}

#[test]
fn a_price_may_stand_in_a_demand_curve_or_a_budget() {
    let firm = [player("firm", &["x continuous 0 50"], "p*x - x^2", &[])];
    for relation in ["=", ">="] {
        let folder =
            folder_with_markets(&firm, json!([{"price": "p", "clears": format!("x {relation} 30 - p"), "upper": 30}]));
        assert_near(&solved(&folder, "")["values"]["p"], 20.0, 1e-2);
    }
    let buyer = [player("buyer", &["y integer 0 9"], "y", &["p*y <= 12"])];
    let folder = folder_with_markets(&buyer, json!([{"price": "p", "clears": "y <= 4", "upper": 10}]));
    assert_near(&solved(&folder, "--maximize p")["values"]["p"], 3.0, 1e-4);
}

#[test]
fn an_answer_says_when_it_rests_on_the_bounds_of_a_price() {
    let seller = [player("seller", &["x integer 0 3"], "(p - 50)*x", &[])];
    let folder = folder_with_markets(&seller, json!([{"price": "p", "clears": "x = 2", "lower": 0, "upper": 20}]));
    folder.run("solve game.json").exits(0).prints("No pure equilibrium").complains("within their stated bounds");
    // No price at all serves here, so none is named.
    let ran = Folder::new().run("solve examples/power.toml").exits(0).prints("No pure equilibrium");
    assert_eq!(ran.stderr, "");
    // The buyer pays from outside, so welfare rises with the price for ever.
    let folder = folder_with_markets(&seller, json!([{"price": "p", "clears": "x = 3"}]));
    folder.run("solve game.json --best").exits(3).prints("`lower` and `upper`");
    let lumpy = [player("seller", &["x integer 0 1"], "(3*p - 50)*x", &[])];
    let folder = folder_with_markets(&lumpy, json!([{"price": "p", "clears": "3*x >= 2"}]));
    folder.run("solve game.json --closest absolute").exits(3).prints("`lower` and `upper`");
    folder.write("game.toml", folder.read("examples/power.toml").replace("= load", ">= load"));
    folder.run("solve game.toml --closest total").exits(0).prints("add up to 300");
}

#[test]
fn a_leader_and_a_strategic_player_may_share_a_game_with_a_market() {
    // The price is 2·x + tax, and the buyer takes (12 − p)/2, so x = 3 − tax/4, and a tax of 6 earns most.
    let players = [
        player("firm", &["x continuous 0 9"], "(p - tax - x)*x", &[]),
        player("buyer", &["y continuous 0 9"], "(12 - p - y)*y", &[]),
        player("copycat", &["z integer 0 5"], "-(z - 2*x)^2", &[]),
    ];
    let (folder, markets) = (Folder::new(), json!([{"price": "p", "clears": "x >= y", "upper": 40}]));
    let leader = player("state", &["tax integer 0 12"], "tax*x", &[]);
    folder.write(
        "game.json",
        json!({"version": 1, "leader": leader, "markets": markets, "players": players}).to_string(),
    );
    for flags in ["--gap 1e-3", "--pessimistic --gap 1e-3"] {
        let found = solved(&folder, flags);
        assert_eq!((&found["values"]["tax"], &found["values"]["z"]), (&json!(6), &json!(3)));
        assert_eq!(found["players"].as_array().unwrap().len(), 3);
    }
}

#[test]
fn a_game_with_markets_is_written_and_serialized_whole() {
    for game in [Sample::new(1).game(), Game::read("examples/power.toml", Format::Native).unwrap()] {
        let read = |text: String| Game::read_from(text.as_bytes(), "game", Format::Native).unwrap();
        let copies =
            [read(game.to_toml()), read(game.to_json()), serde_json::from_str(&json!(game).to_string()).unwrap()];
        assert!(copies.iter().all(|copy| copy.to_toml() == game.to_toml() && copy.price_names().eq(["p"])));
    }
    let firm = [player("firm", &["x continuous 0 5"], "log(1 + p)*x", &[])];
    let refused = |market: Value, words: &str| {
        _ = folder_with_markets(&firm, json!([market])).run("check game.json").exits(2).complains(words)
    };
    refused(json!({"price": "p", "clears": "x >= 1"}), "needs both bounds");
    refused(json!({"price": "p", "clears": "1 <= x <= 2", "upper": 9}), "must be one relation");
    refused(json!({"price": "p"}), "has no `clears`");
    refused(json!({"price": "x", "clears": "x >= 1"}), "declared twice");
}

#[test]
fn the_least_sum_of_regrets_needs_no_market() {
    let folder = Folder::new();
    let result = folder.run("solve examples/inspection.toml --closest total --json --output r.json").exits(0).json();
    assert_eq!(result["total_regret"], 2);
    folder.run("verify examples/inspection.toml r.json").exits(0);
    folder.write("r.json", result.to_string().replace("\"total_regret\":2", "\"total_regret\":1"));
    folder.run("verify examples/inspection.toml r.json").exits(1).prints("the sum of the regrets is 2");
}

#[test]
fn a_shared_cap_gets_the_price_of_the_closed_form() {
    // With the price 12 − a − b, costs of 0 and 2 and a cap of 4, equal marginal profits need a − b = 2.
    let firm = |name: &str, cost: u32| {
        player(name, &[&format!("{name} continuous 0 12")], &format!("(12 - {cost} - a - b)*{name}"), &[])
    };
    for (cap, sign) in
        [("a + b <= 4", 1.0), ("4 >= a + b", 1.0), ("-a - b >= -4", 1.0), ("a + b = 4", 1.0), ("-a - b = -4", -1.0)]
    {
        let found = solved(&folder_with(&[firm("a", 0), firm("b", 2)], &["a - b <= 11", cap]), "--variational");
        assert_eq!(found["values"].as_object().unwrap().len(), 2);
        for (value, expected) in [
            (&found["values"]["a"], 3.0),
            (&found["prices"][0]["price"], 0.0),
            (&found["prices"][1]["price"], sign * 5.0),
            (&found["welfare"], 30.0),
        ] {
            assert_near(value, expected, 1e-6);
        }
    }
}

#[test]
fn the_river_basin_game_has_its_published_solution() {
    // Krawczyk and Uryasev, "Relaxation algorithms to find Nash equilibria with economic applications" (2000).
    let firm = |(name, linear, square): (&str, f64, f64)| {
        let profit = format!("(3 - 0.01*(x + y + z) - {linear} - {square}*{name})*{name}");
        json!({"name": name, "variables": [{"name": name, "type": "continuous"}], "maximize": profit})
    };
    let firms = [("x", 0.1, 0.01), ("y", 0.12, 0.05), ("z", 0.15, 0.01)].map(firm);
    let stations = ["3.25*x + 1.25*y + 4.125*z <= 100", "2.2915*x + 1.5625*y + 2.8125*z <= 100"];
    let found = solved(&folder_with(&firms, &stations), "--variational");
    [("x", 21.145), ("y", 16.028), ("z", 2.726)]
        .iter()
        .for_each(|&(name, it)| assert_near(&found["values"][name], it, 1e-3));
    assert_near(&found["prices"][0]["price"], 0.574, 1e-3);
    assert_near(&found["prices"][1]["price"], 0.0, 1e-9);
}

#[test]
fn a_ranking_that_is_curved_in_a_price_rests_on_its_bounds() {
    // Every price from 1 up is an equilibrium's, and welfare falls without end far out.
    let seller = [player("seller", &["x binary 0 1"], "(p - 1)*x + 500*p - p^2", &[])];
    folder_with_markets(&seller, json!([{"price": "p", "clears": "x = 1"}])).run("solve game.json --worst").exits(3);
}

#[test]
fn prices_are_sought_beyond_the_slope_of_a_term() {
    let plant = [player("plant", &["x continuous 0 100"], "p*x - x^3", &[])];
    assert_near(
        &solved(&folder_with_markets(&plant, json!([{"price": "p", "clears": "x = 70"}])), "")["values"]["p"],
        14_700.0,
        0.1,
    );
}
