//! Files that state another model than they seem to. `write_traps.py` makes the fixtures with the tools themselves.

use super::*;

fn tool_file(name: &str) -> Result<Game, ReadError> {
    model(name.rsplit('/').next().unwrap(), &fixture_text(&format!("tools/{name}")))
}

fn sorted_outline(game: Result<Game, ReadError>) -> Vec<String> {
    let mut lines = outline(&game.unwrap_or_else(|error| panic!("{error}")));
    lines.sort();
    lines
}

#[test]
fn pulp_3_and_pulp_4_state_the_same_maximizer() {
    let expected = ["p: 1 2x, 1 x <= 6", "p: Maximize -0.5 2x, 3 x", "p: int x 0..5", "p: real 2x 0..4"];
    for version in [3, 4] {
        for ending in [".lp", ".mps", "_objsense.mps"] {
            let name = format!("pulp/maximize_{version}{ending}");
            assert_eq!(sorted_outline(tool_file(&name)), expected, "{name}");
        }
    }
}

fn pulp_mps(preamble: &str, cost: &str, bound: &str) -> String {
    format!("{preamble}\nNAME p\nROWS\n N OBJ\nCOLUMNS\n x OBJ {cost}\nBOUNDS\n UP BND x {bound}\nENDATA\n")
}

#[test]
fn any_number_of_a_file_may_show_the_version_of_pulp() {
    for (preamble, cost, bound, expected) in [
        ("*SENSE:Maximize", "-2.000000000000e-10", "5.000000000000e-1", "Maximize 2e-10 x"),
        ("*SENSE:Maximize", "-2.000000000000e-10", "5.000000000000e-01", "Maximize -2e-10 x"),
        ("*SENSE:Maximize", "-2.000000000000e1", "4", "Maximize 20 x"),
        ("*SENSE:Maximize", "-2e1", "4", "Maximize -20 x"),
        ("*SENSE:Minimize", "-2.000000000000e1", "4", "Minimize -20 x"),
    ] {
        let game = model("p.mps", &pulp_mps(preamble, cost, bound)).unwrap();
        assert_eq!(outline(&game)[1], format!("p: {expected}"));
    }
}

#[test]
fn a_maximizer_whose_version_of_pulp_is_in_doubt_is_refused() {
    for (preamble, cost, bound) in [
        ("*SENSE:Maximize", "-2.000000000000e-10", "5.000000000000e-11"),
        ("*SENSE:Maximize", "-2.000000000000e0", "5.000000000000e+00"),
        ("*SENSE:Maximize\nOBJSENSE MAX", "-2.000000000000e0", "5.000000000000e0"),
    ] {
        assert_refused(model("p.mps", &pulp_mps(preamble, cost, bound)), "PuLP 4 negates the objective");
    }
}

#[test]
fn a_constraint_that_scip_left_out_is_refused() {
    for kind in ["xor", "or", "nonlinear", "cardinality", "disjunction"] {
        assert_refused(
            tool_file(&format!("pyscipopt/{kind}.lp")),
            &format!("the {kind} constraint `lost` as a comment"),
        );
        assert_refused(tool_file(&format!("pyscipopt/{kind}.mps")), "SCIP left out 1 of the model's 7 constraints");
    }
    assert_refused(tool_file("pyscipopt/xor_unaggregated.mps"), "SCIP left out 1 of the model's 7 constraints");
}

#[test]
fn a_model_that_scip_wrote_in_full_is_read() {
    assert_eq!(sorted_outline(tool_file("pyscipopt/whole.mps")), sorted_outline(tool_file("pyscipopt/whole.lp")));
    assert!(sorted_outline(tool_file("pyscipopt/whole_unaggregated.mps")).contains(&"p: 1 x, 1 y >= 1".to_owned()));
}

#[test]
fn a_quadratic_range_from_scip_is_read_in_lp_and_refused_in_mps() {
    let lines = sorted_outline(tool_file("pyscipopt/quadratic_range.lp"));
    assert!(["p: 1 x*y >= 1", "p: 1 x*y <= 4"].iter().all(|row| lines.contains(&row.to_string())), "{lines:?}");
    assert_refused(tool_file("pyscipopt/quadratic_range.mps"), "SCIP left out the lower side");
}

#[test]
fn a_faulty_nonlinear_section_is_refused_with_its_cause() {
    for (name, from, to, cause) in [
        ("nonlinear.lp", "( TANH", "( SIN", "`SIN` of 1 operands is not supported"),
        ("nonlinear.lp", "3.5\n\\", "\n\\", "expected"),
        ("nonlinear.lp", "Nonlinear Objective", "Nonlinear Objective\n x", "expected a node"),
        ("nonlinear.mps", "PLUS G -1", "PLUS G", "wrong fields"),
        ("nonlinear.mps", "free L", "free G", "no value can meet"),
        ("nonlinear.mps", "NLCONS", "NLCONS\n empty L 1", "this expression is empty"),
    ] {
        let text = fixture_text(&format!("tools/gurobipy/{name}"));
        assert!(text.contains(from), "{from}");
        assert_refused(model(name, &text.replacen(from, to, 1)), cause);
    }
}
