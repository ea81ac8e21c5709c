"""Functions, definitions, and the questions that use expressions."""

import math

import numpy as np
import pytest
from samples import brute_force, duopoly, duopoly_equilibria
from test_expressions import X, Y, assert_means

import nashcut


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: x * y * (x - 2) + y**3,
        lambda x, y: x / (x + y) + 2 / y / 3 + y**-2.0,
        lambda x, y: abs(x - y) + np.abs(1 - y),
        lambda x, y: np.sqrt(x) + np.exp(y / 4) - np.log(x * y) + y**1.5,
        lambda x, y: np.minimum(x, y) - np.maximum(x - 3, 0),
        lambda x, y: np.min(x, axis=0) + np.max(x) + np.max(x[:1], axis=0),
    ],
)
def test_a_function_has_numpys_value(formula):
    assert_means(formula)


def test_the_packages_own_functions():
    assert_means(lambda x, y: nashcut.max(x, y, 3) + nashcut.min(it for it in y), np.maximum(np.maximum(X, Y), 3) + 2)
    assert_means(lambda x, y: nashcut.piecewise(x, [(2, 0), (4, 10), (5, 9)]), [[-5, 0, 5], [10, 8, 9]])
    assert_means(lambda x, y: nashcut.ifelse(0.1 * x <= 0.3, y, -1), np.where(X <= 3, Y, -1))
    assert_means(lambda x, y: nashcut.log(nashcut.exp(nashcut.sqrt(nashcut.abs(-y[0])))), math.sqrt(2))


def test_a_recurrence_may_be_deeper_than_the_native_format_allows():
    def stock(x, y):
        level = y
        for period in range(100):
            level = 0.5 * level + x[period % 2] - 0.25 * level
        return level

    assert_means(stock)


def test_an_implication_binds_only_where_its_condition_holds():
    game = nashcut.Game()
    player = game.player("only")
    closed, sold = player.binary("closed", shape=2), player.integer("sold", upper=9, shape=2)
    player.constrain(closed == [1, 0], (closed == 1).implies(sold <= 2))
    player.maximize(sold.sum())
    assert game.solve()[sold].tolist() == [2, 9]


def test_an_undefined_term_is_named_with_its_player():
    game, a, b = duopoly()
    game.players["north"].maximize(a / (a + b))
    with pytest.raises(nashcut.ModelError, match=r'player "north".*a \+ b'):
        game.solve()


def test_market_shares_give_the_equilibria_of_brute_force():
    game, a, b = duopoly()
    for player, own in zip(game.players.values(), (a, b), strict=True):
        player.maximize(20 * own / nashcut.max(1, a + b) - own)
    payoffs = [lambda a, b: 20 * a / max(1, a + b) - a, lambda a, b: 20 * b / max(1, a + b) - b]
    assert {(it[a], it[b]) for it in game.solve("all")} == brute_force([range(11)] * 2, payoffs)


def market():
    game, a, b = duopoly()
    top = game.define("top", 12)
    price = game.define("price", top - a - b)
    game.players["north"].maximize(price * a)
    game.players["south"].maximize(price * b)
    return game, a, b, top, price


def test_a_sweep_changes_a_definition_and_starts_from_the_last_result():
    game, a, b, top, price = market()
    result = None
    for value in np.arange(8, 15):
        seen = []
        result = game.solve("all", define={top: value}, start=result, on_equilibrium=seen.append)
        assert {(it[a], it[b]) for it in result} == duopoly_equilibria(value)
        assert all(it[price] == it[top - a - b] == value - it[a] - it[b] for it in [*result, *seen])
        assert game.verify(result)
    assert game.solve()[top] == 12


def test_a_profile_is_verified_under_other_definitions():
    game, a, b, *_ = market()
    assert game.verify({a: 3, b: 3}, define={"top": 9})
    assert not game.verify({a: 3, b: 3})


def test_an_array_of_definitions_is_replaced_at_once(tmp_path):
    game = nashcut.Game()
    player = game.player("only")
    x, worth = player.binary("x", shape=2), game.define("the worth", [1, -1])
    player.maximize(worth @ x)
    assert game.solve(define={worth: [-1, 1]})[x].tolist() == [0, 1]
    game.write(tmp_path / "game.toml")
    assert nashcut.read(tmp_path / "game.toml").solve(define={"the worth[1]": 1})[x].tolist() == [1, 1]


def test_equilibria_are_ranked_and_filtered_by_expressions():
    game, a, b, _, price = market()
    expected = duopoly_equilibria()
    result = game.solve(maximize=2 * a - b)
    assert result.score == result.score_bound == max(2 * a - b for a, b in expected)
    assert game.solve(minimize="objective(south)").score == min((12 - a - b) * b for a, b in expected)
    assert {(it[a], it[b]) for it in game.solve("all", where=a >= b)} == {(a, b) for a, b in expected if a >= b}
    assert game.solve(where=[price >= 100]).status == "no_equilibrium"
    assert not game.solve("all", max_equilibria=1).complete


def test_a_mixed_equilibrium_gives_a_definitions_expectation():
    game = nashcut.Game()
    even, odd = game.player("even"), game.player("odd")
    x, y = even.binary("x"), odd.binary("y")
    match = game.define("match", (2 * x - 1) * (2 * y - 1))
    square = game.define("square", x * x)
    even.maximize(match)
    odd.minimize(match)
    assert game.solve("mixed")[[match, square]] == pytest.approx([0, 0.5], abs=1e-6)
