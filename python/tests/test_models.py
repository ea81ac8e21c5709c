"""Players from other tools' models. Each is north, who earns 5 + 3a - b subject to a + b <= 6, with a up to 10."""

import itertools
import math
import pickle

import pytest

import nashcut

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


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


def alone(model):
    game = nashcut.Game()
    game.player("north", model=model, owns="*")
    return game


def outcome(model):
    (found,) = against_south(model).solve("all")
    return found["a"], found["b"], found.players["north"].objective


def feasible_points(model, names):
    """The points of a model with no objective, all of which are equilibria of its one player."""
    return sorted(tuple(found[name] for name in names) for found in alone(model).solve("all"))


@pytest.mark.parametrize("constant", [-2.5, 1e-7])
def test_pulp_keeps_its_constant_and_is_left_unchanged(constant):
    model = in_pulp()
    model.objective = model.objective - 5 + constant
    before = str(model)
    assert outcome(model) == (4, 2, pytest.approx(10 + constant, abs=1e-12))
    assert str(model) == before


def test_pulp_keeps_its_sets_and_the_variables_that_are_in_a_set_alone():
    import pulp

    model = pulp.LpProblem("north")
    x, y, z = (model.add_variable(name, 0, 1, "Integer") for name in "xyz")
    model += x + y <= 2
    if hasattr(model, "sos2"):
        model.sos2["ends"] = {x: 1, y: 2, z: 3}
    else:
        model.add_sos_group(pulp._rustcore.SosKind.Sos2, "ends", {x: 1, y: 2, z: 3})
    assert feasible_points(model, "xyz") == [it for it in itertools.product((0, 1), repeat=3) if not it[0] * it[2]]


def with_linear_objectives(*objectives, blend):
    """Each objective is a weight, the coefficients of a and b, and a constant."""
    import highspy

    model = in_highspy()
    model.setOptionValue("blend_multi_objectives", blend)
    for priority, (weight, coefficients, offset) in enumerate(objectives):
        added = highspy.HighsLinearObjective()
        added.weight, added.coefficients, added.offset, added.priority = weight, coefficients, offset, priority
        model.addLinearObjective(added)
    return model


def test_highspy_blends_its_objectives_in_place_of_the_usual_one():
    # North minimizes 2(2a + 1) - (3a - b) = a + b + 2.
    model = with_linear_objectives((2, [2, 0], 1), (-1, [3, -1], 0), blend=True)
    assert outcome(model) == (0, 2, 4)
    assert list(model.getLp().col_cost_) == [3, -1]


def test_highspy_ranks_one_objective_and_is_refused_with_two():
    assert outcome(with_linear_objectives((-3, [2, 0], 1), blend=False)) == (4, 2, 9)
    assert outcome(with_linear_objectives((3, [2, 0], 1), blend=False)) == (0, 2, 1)
    with pytest.raises(nashcut.ModelError, match='"north".*2 objectives by priority'):
        against_south(with_linear_objectives((1, [1, 0], 0), (1, [0, 1], 0), blend=False))


def test_a_fixed_pyomo_variable_that_a_rival_owns_is_the_rivals():
    model = in_pyomo()
    model.b.fix(0)
    assert outcome(model) == (4, 2, 15)
    assert (model.b.fixed, model.b.value, model.b.bounds) == (True, 0, (None, None))


def test_a_fixed_variable_of_another_pyomo_model_is_the_rivals():
    import pyomo.environ as pyo

    model, rival = pyo.ConcreteModel(), in_pyomo()
    rival.b.fix(0)
    model.a = pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    model.room = pyo.Constraint(expr=model.a <= 6 - rival.b)
    model.payoff = pyo.Objective(expr=model.a, sense=pyo.maximize)
    assert outcome(model) == (4, 2, 4)
    assert rival.b.fixed


def test_a_fixed_pyomo_variable_in_the_side_of_a_range_is_the_rivals():
    import pyomo.environ as pyo

    model = in_pyomo()
    model.b.fix(0)
    model.band = pyo.Constraint(expr=(1, model.a, model.b + 1))
    assert outcome(model) == (3, 2, 12)


def test_a_fixed_pyomo_variable_of_the_player_stays_fixed():
    model = in_pyomo()
    model.a.fix(1)
    assert outcome(model) == (1, 2, 6)


def test_a_fixed_pyomo_variable_of_no_one_is_a_constant():
    import pyomo.environ as pyo

    model = in_pyomo()
    model.rate = pyo.Var()
    model.rate.fix(-2)
    model.payoff.set_value(model.rate**2 * model.a * model.b + model.a / model.rate)
    model.limit = pyo.Constraint(expr=model.rate * model.a >= -6)
    before = str(model.payoff.expr)
    assert outcome(model) == (3, 2, 4 * 3 * 2 - 1.5)
    assert str(model.payoff.expr) == before


def test_a_fixed_pyomo_variable_that_a_rival_spells_otherwise_is_refused():
    import pyomo.environ as pyo

    model = in_pyomo()
    model.c = pyo.Var([0])
    model.c[0].fix(0)
    model.limit = pyo.Constraint(expr=model.a + model.c[0] <= 3)
    game = against_south(model)
    game.players["south"].binary("c", shape=1)
    with pytest.raises(nashcut.ModelError, match=r"a player has `c\[0\]`"):
        game.solve()


def test_pyomo_functions_are_read_or_refused_by_name():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var([0], domain=pyo.Integers, bounds=(-2, 3)), pyo.Var(domain=pyo.Binary)
    model.part = pyo.Expression(expr=-pyo.exp(model.x[0]))
    model.band = pyo.Constraint(expr=(-6, model.part + 2 * abs(model.x[0] - model.y), 2))
    model.nothing = pyo.Objective(expr=0)
    points = itertools.product(range(-2, 4), (0, 1))
    within_band = [(x, y) for x, y in points if -6 <= 2 * abs(x - y) - math.exp(x) <= 2]
    assert feasible_points(model, ["x(0)", "y"]) == within_band
    model.wave = pyo.Constraint(expr=pyo.sin(model.y) <= 0)
    with pytest.raises(nashcut.ModelError, match="constraint `wave`, the function `sin`"):
        alone(model)
    assert model.band.active


# Each adds a constraint to a PySCIPOpt model, and says in arithmetic where it holds.
SCIP_CONSTRAINTS = {
    "exp": (lambda s, m, x, a, b, c: m.addCons(s.exp(x) - 5 * a <= 3), lambda x, a, b, c: math.exp(x) - 5 * a <= 3),
    "abs": (lambda s, m, x, a, b, c: m.addCons(-abs(x - 2) == -1), lambda x, a, b, c: abs(x - 2) == 1),
    "root and logarithm": (
        lambda s, m, x, a, b, c: m.addCons(s.sqrt(x) - s.log(1 + a + b) >= 0.5),
        lambda x, a, b, c: math.sqrt(x) - math.log(1 + a + b) >= 0.5,
    ),
    "ratio": (lambda s, m, x, a, b, c: m.addCons(x / (1 + a) <= 1.25), lambda x, a, b, c: x / (1 + a) <= 1.25),
    "cubic range": (
        lambda s, m, x, a, b, c: m.addCons(-5 <= (-x * x * a - b <= -1)),
        lambda x, a, b, c: 1 <= x * x * a + b <= 5,
    ),
    "quadratic range": (lambda s, m, x, a, b, c: m.addCons(1 <= (x * a <= 2)), lambda x, a, b, c: 1 <= x * a <= 2),
    "free": (lambda s, m, x, a, b, c: m.addCons(s.exp(x) <= m.infinity()), lambda x, a, b, c: True),
    "odd": (lambda s, m, x, a, b, c: m.addConsXor([a, b, c], True), lambda x, a, b, c: (a + b + c) % 2 == 1),
    "even": (lambda s, m, x, a, b, c: m.addConsXor([a, b], False), lambda x, a, b, c: a == b),
    "or": (lambda s, m, x, a, b, c: m.addConsOr([a, b], c), lambda x, a, b, c: c == max(a, b)),
    "and": (lambda s, m, x, a, b, c: m.addConsAnd([a, b], c), lambda x, a, b, c: c == a * b),
    "indicator": (lambda s, m, x, a, b, c: m.addConsIndicator(x <= 1, a), lambda x, a, b, c: x * a <= 1),
    "set": (lambda s, m, x, a, b, c: m.addConsSOS1([x, a]), lambda x, a, b, c: x * a == 0),
}


def scip_model_with(add):
    import pyscipopt

    model = pyscipopt.Model()
    add(pyscipopt, model, model.addVar("x(1)", "I", ub=3), *(model.addVar(name, "B") for name in "abc"))
    return model


@pytest.mark.parametrize("kind", SCIP_CONSTRAINTS)
def test_a_scip_constraint_holds_where_arithmetic_says(kind):
    add, holds = SCIP_CONSTRAINTS[kind]
    model = scip_model_with(add)
    count, points = model.getNConss(), itertools.product(range(4), (0, 1), (0, 1), (0, 1))
    assert feasible_points(model, ["x(1)", "a", "b", "c"]) == [it for it in points if holds(*it)]
    assert model.getNConss() == count


def test_a_scip_model_that_has_been_solved_is_read_as_it_was_stated():
    import pyscipopt

    model = in_pyscipopt()
    model.addCons(pyscipopt.exp(model.getVars()[0]) <= 21)
    model.hideOutput()
    model.optimize()
    # e^3 is 20.09.
    assert outcome(model) == (3, 2, 12)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda s, m, x, a, b, c: m.addConsCardinality([x, a], 1, name="few"), "`few` is of SCIP's kind `cardinality`"),
        (lambda s, m, x, a, b, c: m.addConsDisjunction([x <= 1, a <= 0]), "number 1 is of SCIP's kind `disjunction`"),
        (lambda s, m, x, a, b, c: m.addCons(s.sin(x) <= 0, name="wave"), "constraint `wave`, the function `sin`"),
        (lambda s, m, x, a, b, c: m.addVar("a"), "2 variables are named `a`"),
        (lambda s, m, x, a, b, c: m.addVar("a b"), "`a b` has a space"),
    ],
)
def test_a_scip_model_that_cannot_be_read_is_refused_with_the_cause(add, cause):
    with pytest.raises(nashcut.ModelError, match=f'"north".*{cause}'):
        alone(scip_model_with(add))


def test_gurobipy_keeps_its_nonlinear_objective_and_constraints():
    from gurobipy import GRB, nlfunc

    model = in_gurobipy()
    model.update()
    a, b = model.getVars()
    model.addConstr(nlfunc.exp(a) <= 21)
    model.setObjective(nlfunc.log(1 + a) - b, GRB.MAXIMIZE)
    assert outcome(model) == (3, 2, pytest.approx(math.log(4) - 2))
