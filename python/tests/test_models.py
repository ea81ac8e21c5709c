"""Players from other tools' models. Each is north, who earns 5 + 3a - b subject to a + b <= 6, with a up to 10."""

import pickle

import pytest

import nashcut


def in_pyomo():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.a, model.b = pyo.Var(domain=pyo.Integers, bounds=(0, 10)), pyo.Var()
    model.room = pyo.Constraint(expr=model.a + model.b <= 6)
    model.payoff = pyo.Objective(expr=5 + 3 * model.a - model.b, sense=pyo.maximize)
    return model


def in_pulp():
    import pulp

    model = pulp.LpProblem("north", pulp.LpMaximize)
    a, b = model.add_variable("a", 0, 10, "Integer"), model.add_variable("b")
    model += 5 + 3 * a - b
    model += a + b <= 6
    return model


def in_gurobipy():
    import gurobipy

    try:
        model = gurobipy.Model()
    except gurobipy.GurobiError as error:
        pytest.skip(f"no Gurobi licence: {error}")
    a, b = model.addVar(ub=10, vtype="I", name="a"), model.addVar(name="b")
    model.setObjective(5 + 3 * a - b, gurobipy.GRB.MAXIMIZE)
    model.addConstr(a + b <= 6)
    return model


def in_highspy():
    import highspy

    model = highspy.Highs()
    a, b = model.addIntegral(ub=10, name="a"), model.addVariable(name="b")
    model.addConstr(a + b <= 6)
    model.setObjective(5 + 3 * a - b, highspy.ObjSense.kMaximize)
    return model


def in_pyscipopt():
    import pyscipopt

    model = pyscipopt.Model()
    a, b = model.addVar("a", "I", ub=10), model.addVar("b")
    model.addCons(a + b <= 6)
    model.setObjective(5 + 3 * a - b, "maximize")
    return model


def against_south(model):
    game = nashcut.Game()
    game.player("north", model=model, owns="a")
    south = game.player("south")
    south.maximize(south.integer("b", upper=2) * (1 + game["a"]))
    return game


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("make", [in_pyomo, in_pulp, in_gurobipy, in_highspy, in_pyscipopt])
def test_a_model_becomes_a_player(make, tmp_path):
    game = against_south(make())
    game.write(tmp_path / "game.toml")
    for copy in (game, pickle.loads(pickle.dumps(game)), nashcut.read(tmp_path / "game.toml")):
        (found,) = copy.solve("all")
        assert (found["a"], found["b"], found.players["north"].objective) == (4, 2, 15)
    assert game.best_responses({"a": 0, "b": 0}) == {"north": {"a": 6}, "south": {"b": 2}}


def test_a_model_file_becomes_a_player(tmp_path):
    file = tmp_path / "north.lp"
    file.write_text("Maximize\n 3 a - b\nSubject To\n a + b <= 6\nGenerals\n a\nEnd\n")
    game = against_south(file)
    assert game.solve()["a"] == 4
    with pytest.raises(nashcut.ModelError, match="from a model"):
        game.players["north"].binary("open")
    game.player("west", model=file, owns="c")
    with pytest.raises(nashcut.ModelError, match="`c`"):
        game.solve()
