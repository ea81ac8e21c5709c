//! The files of MibS and BOBILib, in all their forms.

use std::io::Write;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::Folder;

/// The follower takes the least `y` with `x + y >= 4`, and the leader minimizes `x - 3y` with `y <= 3`: so x = 1.
const LP: &str = "Minimize\n obj: x - 3 y\nSubject To\n cap: y <= 3\n need: x + y >= 4\nBounds\n x <= 5\n y <= 5\nGeneral\n x y\nEnd\n";
const MPS: &str = "NAME t\nROWS\n N obj\n L cap\n G need\nCOLUMNS\n x obj 1 need 1\n y obj -3 cap 1\n y need 1\nRHS\n r cap 3 need 4\n\
    BOUNDS\n UI b x 5\n UI b y 5\nENDATA\n";

fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_form_of_the_two_files_states_the_same_problem() {
    let seconds = [
        ("p.txt", "N 1\nM 1\nLC 1\nLR 1\nLO 1\nOS 1\n"),
        ("p.aux", "\u{feff}N 1\r\nM 1\r\nLC y\r\nLR need\r\nLO -2.\r\nOS -1"),
        ("p.txt", "N 1\nM 1\nOS 1\n@VARSBEGIN\ny 1\n@CONSTSBEGIN\nneed\n"),
        (
            "p.aux",
            "@NUMVARS\n1\n@NUMCONSTRS\n1\n@VARSBEGIN\ny\t1.0\n@VARSEND\n@CONSTRSBEGIN\nneed\n@CONSTRSEND\n@NAME\np\n@MPS\np.mps\n",
        ),
    ];
    for (second, text) in seconds {
        for (model, bytes) in [("p.mps", MPS.into()), ("p.lp", LP.into()), ("p.mps.gz", gzipped(MPS))] {
            let folder = Folder::new();
            folder.write(model, bytes);
            folder.write(second, text);
            let result = folder.run(&format!("solve {model} --format bilevel --json")).exits(0).json();
            assert_eq!(
                (&result["score"], &result["equilibria"][0]["values"]["x"]),
                (&(-8).into(), &1.into()),
                "{text}"
            );
            folder.run(&format!("convert {model} game.toml --format bilevel")).exits(0);
            assert_eq!(folder.run("solve game.toml --json").exits(0).json()["score"], -8);
        }
    }
}

#[test]
fn a_second_file_that_is_missing_or_does_not_fit_is_refused_with_the_place() {
    let folder = Folder::new();
    folder.write("p.mps", MPS);
    folder.run("solve p.mps --format bilevel").exits(2).complains("there is neither p.aux nor p.txt");
    for (text, cause, place) in [
        ("N 1\nM 1\nLC 2\nLR 1\nLO 1\n", "the model has no variable `2`", "p.aux:3:4"),
        ("N 1\nM 1\nLC y\nLR neet\nLO 1\n", "the model has no constraint `neet`", "p.aux:4:4"),
        ("N 2\nM 1\nLC 1\nLR 1\nLO 1\n", "is to have 2 variables, but 1 are listed", "p.aux:1:3"),
        ("N 1\nM 2\nLC 1\nLR 1\nLR 1\nLO 1\n", "listed twice", "p.aux:5:4"),
        ("N 1\nM 1\nLC 1\nLR 1\nLO 1\nOS 0\n", "must be 1 to minimize", "p.aux:6:4"),
        ("N 1\nM 1\nLC 1\nLR 1\nLO", "truncated", "p.aux:5:1"),
        ("N 1\nLX 1\n", "unknown key `LX`", "p.aux:2:1"),
        ("LC 1\nLO 1\nIC 4\nIB 4\n", "`IC` gives 1 costs", "p.aux"),
    ] {
        folder.write("p.aux", text);
        folder.run("solve p.mps --format bilevel").exits(2).complains(cause).complains(place);
    }
    folder.write("p.aux", "N 1\nM 1\nLC 1\nLR 1\nLO 1\n");
    folder.run("solve p.aux --format bilevel").exits(2).complains("name the MPS or LP file beside it");
}

#[test]
fn a_knapsack_interdiction_has_the_value_of_brute_force() {
    const ITEMS: usize = 10;
    let sum = |values: &[u32], set: usize| {
        (0..ITEMS).filter(|item| set >> item & 1 == 1).map(|item| values[item]).sum::<u32>()
    };
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    for round in 0..12 {
        let [profits, weights, costs] = [(); 3].map(|()| [(); ITEMS].map(|()| random.random_range(1..12)));
        let (capacity, budget) = (random.random_range(8..30), random.random_range(5..25));
        let loads: Vec<usize> = (0..1 << ITEMS).filter(|&set| sum(&weights, set) <= capacity).collect();
        let loot = |blocked: usize| {
            loads.iter().filter(|&set| set & blocked == 0).map(|&set| sum(&profits, set)).max().unwrap()
        };
        let least = (0..1 << ITEMS).filter(|&set| sum(&costs, set) <= budget).map(loot).min().unwrap();

        let lines = |line: &dyn Fn(usize) -> String| (0..ITEMS).map(line).collect::<String>();
        let columns = lines(&|it| format!(" y{it} obj -{} van {}\n", profits[it], weights[it]));
        let bounds = lines(&|it| format!(" BV b y{it}\n"));
        let keys = lines(&|it| format!("LC {}\nLR {}\nLO -{}\nIC {}\n", ITEMS + it, 2 + it, profits[it], costs[it]));
        let folder = Folder::new();
        folder.write(
            "k.mps",
            format!("NAME k\nROWS\n N obj\n L van\nCOLUMNS\n{columns}RHS\n r van {capacity}\nBOUNDS\n{bounds}ENDATA\n"),
        );
        folder.write("k.txt", format!("N {ITEMS}\nM {}\nLR 1\n{keys}OS 1\nIB {budget}\n", ITEMS + 1));
        let flags = ["--no-heuristics", "--pessimistic", "--threads 2"][round % 3];
        assert_eq!(folder.run(&format!("solve k.mps --format bilevel --json {flags}")).exits(0).json()["score"], least);
    }
}
