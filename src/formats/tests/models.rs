use super::*;

fn two_models(north: &str, north_owns: &str, south: &str) -> Result<Game, ReadError> {
    let text = format!(
        "version = 1
        [[players]]\nname = 'north'\nmodel = '{north}'\nowns = [{north_owns}]
        [[players]]\nname = 'south'\nmodel = '{south}'\nowns = ['y', 'shift', 'fee', 'batch']"
    );
    read_from(&mut text.as_bytes(), &fixture("tools/game.toml"), Format::Native)
}

const NORTH_OWNS: &str = "'x*', 'open', 'store'";

/// The outline in a fixed order, with subscripts spelled one way.
fn canonical(game: &Game) -> Vec<String> {
    let respell = |line: String| {
        line.replace("(0_1)", "[0,1]").replace("(1_0)", "[1,0]").replace("_0_1", "[0,1]").replace("_1_0", "[1,0]")
    };
    let mut lines: Vec<String> = outline(game).into_iter().map(respell).collect();
    lines.sort();
    lines
}

#[test]
fn each_tool_writes_the_game_of_the_native_file() {
    let games = [("gurobipy", "linear"), ("pyomo", "linear"), ("highspy", "linear"), ("pulp", "linear")];
    for (tool, kind) in games.into_iter().chain([("gurobipy", "quadratic"), ("pyomo", "quadratic")]) {
        let mut native = fixture_text(&format!("tools/{kind}.toml"));
        if tool == "pulp" {
            // PuLP leaves an objective's constant out of its files.
            native = native.replace(" + 10", "").replace(" - 2.5", "");
        }
        let packed = if (tool, kind) == games[0] { &["lp.gz", "mps.gz"][..] } else { &[] };
        for extension in ["lp", "mps"].iter().chain(packed) {
            let [north, south] = ["north", "south"].map(|player| format!("{tool}/{kind}_{player}.{extension}"));
            let game = two_models(&north, NORTH_OWNS, &south).unwrap_or_else(|error| panic!("{error}"));
            assert_eq!(canonical(&game), canonical(&read(&native).unwrap()), "{north}");
            assert_survives_writing(&game);
        }
    }
}

#[test]
fn the_quadratic_objective_of_highs_is_that_of_the_native_file() {
    let north = |game: &Game| canonical(game).into_iter().filter(|line| line.starts_with("north")).collect::<Vec<_>>();
    let native = read(fixture_text("tools/quadratic.toml")).unwrap();
    for file in ["highspy/quadratic_north.lp", "highspy/quadratic_north.mps"] {
        assert_eq!(north(&two_models(file, NORTH_OWNS, "highspy/linear_south.lp").unwrap()), north(&native));
    }
}

#[test]
fn every_variable_needs_exactly_one_owner() {
    let (north, south) = ("gurobipy/linear_north.lp", "gurobipy/linear_south.lp");
    let error = assert_refused(two_models(north, "'x*', 'store'", south), "`open` has no owner");
    assert!(error.to_string().contains("linear_north.lp:4:29"), "{error}");
    assert_refused(two_models(north, "'*'", south), "by player \"north\" and by player \"south\"");
    assert_refused(two_models(north, "'x*', 'opne'", south), "did you mean `open`?");
    assert_refused(two_models(north, NORTH_OWNS, "pyomo/linear_south.lp"), "a player has `x[0,1]`");
    assert_refused(two_models("nowhere.lp", NORTH_OWNS, south), "no model file");
}

#[test]
fn a_wildcard_stands_for_any_text() {
    let folder = tempfile::tempdir().unwrap();
    let content = "min\nst\nbin\n aba\n a\n abba\n ab\n b[1]\nend";
    for (owns, expected) in [("'a*a'", "aba abba"), ("'*b*b*'", "abba"), ("'a'", "a"), ("'b[*]', '*]'", "b[1]")] {
        let game = read_model(folder.path(), "p.lp", content, owns).unwrap();
        assert_eq!(game.variables().iter().map(|v| v.name.as_str()).collect::<Vec<_>>().join(" "), expected);
    }
}

#[test]
fn lp_rows_add_repeated_terms_and_move_constants() {
    let content = "MAXIMIZE\n obj: 2x + 3 + x - [ 4 x * y - y^2 ]/2\nSUBJECT TO\n 2nd-stage: x + 2 y + 1 + x =< 7\n\
        -1 <= x - y\n <= 2\n q: [ x ^ 2 + 3 x * y ] > 1\n none: <= 3\n far: x <= 1e+100\n r: 2 <= y\nBOUNDS\n x <= 4\n 3 >= y >= -1\nEND";
    let expected = [
        "real x 0..4",
        "real y -1..3",
        "Maximize 3 x, -2 x*y, 0.5 y*y, 3",
        "2 x, 2 y <= 6",
        "1 x, -1 y >= -1",
        "1 x, -1 y <= 2",
        "1 x*x, 3 x*y >= 1",
        "1 y >= 2",
    ];
    assert_reads("P.LP", content, &expected);
}

#[test]
fn lp_names_may_look_like_keywords() {
    let content = "Minimize\n bin + free + 3 e1 + x[a-b,1]\nSubject To\n end: end + st <= 1\n st >= 0\nBounds\n\
        \x20free free\n -1 <= free <= 1\n e1 = 2\n x[a-b,1] = 1\nGenerals\n end\n st\nBinaries\n bin\nEnd";
    let expected = [
        "int bin 0..1",
        "real free -1..1",
        "real e1 2..2",
        "real x[a-b,1] 1..1",
        "int end 0..?",
        "int st 0..?",
        "Minimize 1 bin, 3 e1, 1 free, 1 x[a-b,1]",
        "1 end, 1 st <= 1",
        "1 st >= 0",
    ];
    assert_reads("p.lp", content, &expected);
}

#[test]
fn the_variables_that_tools_add_are_no_decisions() {
    let content = "Minimize\n x + 5 Constant + __dummy\nSubject To\n load: x + Rgload = 4\n\
        Bounds\n Rgload <= 3\n Constant = 1\n __dummy = 0\nEnd";
    assert_reads("p.lp", content, &["real x 0..?", "Minimize 1 x, 5", "1 x >= 1", "1 x <= 4"]);
    assert_reads("p.lp", "min\n Constant\nbounds\n Constant <= 1\nend", &["real Constant 0..1", "Minimize 1 Constant"]);
}

#[test]
fn an_lp_file_that_is_ambiguous_or_unsupported_is_refused() {
    let clean = "Minimize\nobj: x + y\nSubject To\nc: x + y <= 3\nBounds\nx <= 2\nEnd\n";
    assert!(model("p.lp", clean).is_ok());
    for (from, to, cause) in [
        ("x <= 2", "x <= -2", "negative upper bound and no lower"),
        ("x <= 2", "x >= inf", "infinite bound"),
        ("x <= 2", "2x <= 2", "cannot begin with a digit"),
        ("obj: x", "obj: [ x * y ]", "must end with `] / 2`"),
        ("obj: x", "obj: x * y", "square brackets"),
        ("obj: x", "obj: nan x", "neither a finite number"),
        ("obj: x", "obj: 1,5 x", "comma in a number"),
        ("obj: x", "obj: 2e1 + e1", "write `2 e1`"),
        ("Minimize\nobj: x", "\\ LP format - for model browsing.\nMinimize\n 2x", "a name or an expression"),
        ("obj: x", "obj: 1.0D3 x", "write `1.0D3` as `1.0e3`"),
        ("<= 3", "<= 1.5D-1", "write `1.5D-1` as `1.5e-1`"),
        ("<= 3", "<= 3 y", "right side must be one number"),
        ("c: x", "c: y = 1 -> x", "must be declared binary"),
        ("c: x", "c: y = 2 -> x", "an indicator constraint is written"),
        ("c: x", "c: y = 1 <-> x", "an indicator constraint is written"),
        ("End", "SOS\n s: S3 :: x:1 y:2\nEnd", "expected `S1 ::` or `S2 ::`"),
        ("End", "SOS\n s: S2 :: x:1 y:1 z:2\nEnd", "one weight"),
        ("End", "SOS\n s: S1 :: x:1 x:2\nEnd", "a variable twice"),
        ("End", "General Constraints\n g: r = SIN ( x )\nEnd", "`SIN` is not supported"),
        ("End", "General Constraints\n g: r = ABS ( x , y )\nEnd", "wrong operands"),
        ("End", "General Constraints\n g: r = AND ( x )\nEnd", "must be declared binary"),
        ("End", "General Constraints\n g: r = MAX ( x ,\nEnd", "expected a name or a number"),
        ("End", "General Constraints\n g: r = PWL ( x ) : (0, 0) (1, 0) (1, 1)\nEnd", "must ascend"),
        ("End", "General Constraints\n g: r = NL : ( EXP , -1 , 0 )\nEnd", "after its parent"),
        ("End", "General Constraints\n g: r = ABS ( abs )\nEnd", "the game has that name"),
        ("End", "PWLObj\n x: (0, 0) (1, 2)\nEnd", "another term beside it"),
        ("End", "bin <= 1\nGenerals\nbin\nx\nEnd", "a variable or a heading"),
        ("End", "Maximize\n x\nEnd", "only one objective"),
        ("End", "End\nx <= 1", "goes on after"),
        ("End", "", "truncated"),
    ] {
        assert_refused(model("p.lp", &clean.replacen(from, to, 1)), cause);
    }
}

const MPS: &str =
    "NAME\nROWS\n N cost\n L c\nCOLUMNS\n x cost 1 c 1\n y c 2\nRHS\n rhs c 6\nBOUNDS\n UP b x 4\nENDATA\n";

#[test]
fn mps_ranges_reach_the_way_that_their_row_and_sign_say() {
    for (kind, range, lower, upper) in
        [("L", 2, 4, 6), ("L", -2, 4, 6), ("G", -2, 6, 8), ("E", 2, 6, 8), ("E", -2, 4, 6)]
    {
        let content =
            MPS.replace(" L ", &format!(" {kind} ")).replace("BOUNDS", &format!("RANGES\n c {range}\nBOUNDS"));
        let expected = [format!("p: 1 x, 2 y >= {lower}"), format!("p: 1 x, 2 y <= {upper}")];
        assert_eq!(outline(&model("p.mps", &content).unwrap())[3..], expected);
    }
}

#[test]
fn every_mps_bound_type_is_read() {
    for (bounds, expected) in [
        ("LO b x -1", "real x -1..?"),
        ("FX x 2.5", "real x 2.5..2.5"),
        ("FR b x", "real x ?..?"),
        ("MI x\n UP x -1", "real x ?..-1"),
        ("PL b x", "real x 0..?"),
        ("UP b x 1e30", "real x 0..?"),
        ("BV b x 1", "int x 0..1"),
        ("LI b x 1\n UI b x 3", "int x 1..3"),
    ] {
        let content = MPS.replace("UP b x 4", bounds).replace(" L ", " E ").replace("ENDATA", " UP y 9\nENDATA");
        assert_eq!(outline(&model("p.mps", &content).unwrap())[0], format!("p: {expected}"));
    }
}

#[test]
fn both_mps_layouts_of_a_matrix_give_one_objective() {
    for section in ["QUADOBJ\n x x 4\n y x 3", "QSECTION cost\n x x 4\n x y 3", "QMATRIX\n x x 4\n x y 3\n y x 3"] {
        let content = MPS.replace("ENDATA", &format!("{section}\nENDATA")).replace("rhs c 6", "rhs c 6 cost -7");
        assert_eq!(outline(&model("p.mps", &content).unwrap())[2], "p: Minimize 1 x, 2 x*x, 3 x*y, 7");
    }
}

#[test]
fn fixed_mps_may_have_spaces_in_names() {
    let content = "NAME          TWO WORDS
OBJSENSE
    MAX
ROWS
 N  PROFIT
 N  IGNORED
 L  MY ROW
COLUMNS
    MY COL    PROFIT             1.5   MY ROW               2
    MY COL    IGNORED              9
    1E5       MY ROW               1
RHS
              MY ROW               8
ENDATA";
    assert_reads(
        "P.MPS",
        content,
        &["real MY COL 0..?", "real 1E5 0..?", "Maximize 1.5 MY COL", "1 1E5, 2 MY COL <= 8"],
    );
}

#[test]
fn an_mps_file_that_is_ambiguous_or_unsupported_is_refused() {
    for (from, to, cause) in [
        ("x 4", "x -4", "negative upper bound and no lower"),
        (" y c 2", " m 'MARKER' 'INTORG'\n y c 2\n m 'MARKER' 'INTEND'", "integer and has no bounds"),
        (" y c 2", " y c 2 c 1", "given twice"),
        (" y c 2", " y c 2\n x c 1", "stand together"),
        (" y c 2", " y cots 2", "did you mean `cost`?"),
        (" y c 2", " y c nan", "not a finite number"),
        ("rhs c 6", "rhs c 6\n other cost 1", "a second set"),
        ("UP b x 4", "SC b x 0", "semi-continuous bound of 0"),
        (" L c", " L my row", "if a name has a space"),
        ("ENDATA", "ENDATA\nNAME again\nQMATRIX\n x x 1\nENDATA", "move this before `ENDATA`"),
        ("ENDATA", "ENDATA\n UP b y 1", "move this before `ENDATA`"),
        ("ENDATA", "QUADOBJ\n x x 1\n x x 1\nENDATA", "given twice"),
        ("ENDATA", "QUADOBJ\n x y 1\n y x 1\nENDATA", "rename it to QMATRIX"),
        ("ENDATA", "QMATRIX\n x y 1\nENDATA", "not symmetric"),
        ("ENDATA", "QCMATRIX c\n x y 1\n y x 2\nENDATA", "not symmetric"),
        ("ENDATA", "SOS\n S1 s\n x\nENDATA", "wrong fields"),
        ("ENDATA", "INDICATORS\n IF c x 1\nENDATA", "must be declared binary"),
        ("ENDATA", "GENCONS\n MAX g\nENDATA", "has no variables"),
        ("ENDATA", "QCMATRIX\n x x 1\nENDATA", "unknown row"),
        ("ENDATA", "BRANCH\nENDATA", "unknown section"),
        ("ENDATA", "", "truncated"),
    ] {
        assert_refused(model("p.mps", &MPS.replacen(from, to, 1)), cause);
    }
}

#[test]
fn mps_numbers_may_have_the_exponent_of_fortran() {
    let content = MPS.replace("cost 1", "cost 1.0D3").replace("c 6", "c 25d-1").replace("x 4", "x 1D+30");
    assert_reads("p.mps", &content, &["real x 0..?", "real y 0..?", "Minimize 1000 x", "1 x, 2 y <= 2.5"]);
}

#[test]
fn a_note_after_endata_is_no_part_of_the_model() {
    for ending in ["ENDATA\nWritten on 3 May 2024\n  by the planning desk\n\u{1a}", "ENDATA of the model"] {
        assert_eq!(model("p.mps", &MPS.replace("ENDATA", ending)).unwrap(), model("p.mps", MPS).unwrap());
    }
}
