"""A formula means to the solver, and to a result, what it means to NumPy."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import nashcut

X = np.array([[1, 2, 3], [4, 6, 5]])
Y = np.array([2, 7, 3])
A = np.array([[1.5, 0, -2], [0, 0, 0], [0.25, 3, 1e-7]])


def plant():
    """A game whose only profile is X and Y."""
    game = nashcut.Game()
    player = game.player("only")
    x, y = player.integer("x", upper=9, lower=1, shape=X.shape), player.integer("e", upper=9, lower=1, shape=3)
    player.binary("e")
    player.constrain(x == X, y == Y, game["e"] == 0)
    return game, player, x, y


def assert_means(formula, expected=None):
    game, player, x, y = plant()
    expression, expected = formula(x, y), np.asarray(formula(X, Y) if expected is None else expected, dtype=float)
    assert expression.shape == expected.shape
    weights = np.arange(1, expected.size + 1).reshape(expected.shape)
    player.maximize((weights * expression).sum())
    found = game.solve().equilibria[0]
    assert found.welfare == pytest.approx((weights * expected).sum(), rel=1e-12)
    assert found[expression] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: x + y,
        lambda x, y: 3 - (x - y) - (y + 1),
        lambda x, y: -(x + y) * -2,
        lambda x, y: -(x**2) + (-y) ** 2 - (x - 1) ** 2,
        lambda x, y: (x + 1) / 4 / -0.5,
        lambda x, y: A[0] * x - np.float32(0.5) * y * np.int8(2),
        lambda x, y: x * y[None, :] * [1, -2, 3],
        lambda x, y: np.array([True, False, True]) * y,
        lambda x, y: 1e-7 * y + 1e22 * (y - y),
        lambda x, y: x.sum(),
        lambda x, y: 2 * x.sum(axis=0),
        lambda x, y: x.sum(axis=-1, keepdims=True) * y,
        lambda x, y: x[:, :0].sum(axis=1) + x[:, 0],
        lambda x, y: x.T[::-1] + x.reshape(3, 2),
        lambda x, y: x[X > 2] + x.ravel()[[0, 0, 5, 1]],
        lambda x, y: sum(x) + sum(row[0] * y[1] for row in x),
        lambda x, y: A @ y,
        lambda x, y: (y + 1) @ A,
        lambda x, y: x @ A,
        lambda x, y: A @ (x.T - 1),
        lambda x, y: y @ A @ y,
        lambda x, y: [1, 2, 3] @ y + y @ A[0],
        lambda x, y: x @ y,
        lambda x, y: x @ x.T,
        lambda x, y: y @ x.T,
        lambda x, y: scipy.sparse.csr_array(A) @ y,
        lambda x, y: scipy.sparse.coo_matrix(A) @ x.T,
        lambda x, y: x @ scipy.sparse.csc_array(A),
        lambda x, y: np.sum(x, axis=1) + np.dot(x, y),
        lambda x, y: np.concatenate([[0], y[:-1] + 1]) * np.roll(y, 1),
        lambda x, y: np.vstack([x, y]) + np.outer(y, y),
        lambda x, y: np.array([y[0], y[1] + 1]) @ x,
    ],
)
def test_a_polynomial_has_numpys_value(formula):
    assert_means(formula)


def test_other_kinds_of_number_are_exact():
    assert_means(lambda x, y: y / Fraction(2, 3) + Decimal("1e-3") * y, Y * 1.501)
    assert_means(lambda x, y: pd.Series([1, 2, 3]) * y + y @ pd.DataFrame(A), [1, 2, 3] * Y + Y @ A)


def test_a_float_is_its_shortest_decimal():
    game, player, _, y = plant()
    player.maximize(0.1 * y[2] + 0.2 * y[2] - 0.9)
    assert game.solve().equilibria[0].welfare == 0


def test_a_long_sum_needs_no_recursion():
    assert_means(lambda x, y: sum(index % 7 * y[index % 3] for index in range(20_000)))


def test_an_expression_is_not_changed_by_its_uses():
    game, player, _, y = plant()
    base = y[0] + y[1]
    longer = base
    longer += y[2]
    player.maximize(base + 1)
    result = game.solve()
    assert (result[base], result[longer], result.equilibria[0].welfare) == (9, 12, 10)


def test_variables_over_an_index_set():
    arcs = [("New York", 1), ("New York", 2), ("Oslo", 1)]
    game = nashcut.Game()
    shipper = game.player("shipper")
    flow = shipper.integer("flow", index=arcs, upper=dict(zip(arcs, [4, 5, 6], strict=True)))
    shipper.constrain(flow.sum("New York", "*") <= 7, flow.sum("Rome", "*") <= 1)
    shipper.maximize(flow.dot(pd.Series(dict(zip(arcs, [3, 2, -1], strict=True)))))
    result = game.solve()
    assert result[flow] == dict(zip(arcs, [4, 3, 0], strict=True))
    assert (result[flow.sum()], flow["Oslo", 1].name) == (7, "flow[Oslo,1]")
    assert game.verify({flow: result[flow]})


def test_any_printable_name_serves():
    game = nashcut.Game()
    player = game.player('the "first"')
    names = ["off-peak", "a`b", "größe", "2x", "x y", "inf", "x[a, b]", "x²"]
    variables = [player.integer(name, upper=place) for place, name in enumerate(names)]
    player.maximize(sum(variables))
    result = game.solve()
    assert dict(result.equilibria[0].values) == {name: place for place, name in enumerate(names)}
    assert result[2 * sum(variables)] == 56


def test_open_bounds_are_derived():
    game = nashcut.Game()
    player = game.player("only")
    x = player.continuous("x", lower=[-np.inf, None], upper=np.inf, shape=2)
    player.constrain(x >= [-3, -4], x <= 5)
    player.minimize(x.sum())
    assert game.solve()[x].tolist() == [-3, -4]
