"""Mixed and correlated equilibria."""

import pickle

import pytest
from samples import ROOT

import nashcut


@pytest.fixture
def crossing():
    game = nashcut.read(ROOT / "examples/crossing.toml")
    return game, game["a"], game["b"]


def test_any_expression_has_its_expectation(crossing):
    game, a, b = crossing
    stake = game.define("stake", 1)
    crash = game.define("crash", stake * a * b)
    result = pickle.loads(pickle.dumps(game.solve("best", mixed=True, define={stake: 9})))
    assert result[a * b] == pytest.approx(1 / 9)
    assert result[a * a] == pytest.approx(1 / 3)
    assert result[nashcut.sqrt(crash) + nashcut.ifelse(a + b >= 1, 9, 0)] == pytest.approx(1 / 3 + 5)
    assert [it[a] for it in result.equilibria[0].players["north"].support] == [0, 1]
    with pytest.raises(nashcut.InputError, match="undefined"):
        result[nashcut.log(a)]


def test_a_correlated_equilibrium_draws_whole_profiles(crossing):
    game, a, b = crossing
    result = game.solve("best", correlated=True)
    assert result[a * b] == 0 and result[nashcut.log(2 - a - b)] == pytest.approx(0.5 * 0.693147, abs=1e-6)
    assert {(it[a], it[b]): round(it.probability, 6) for it in result.equilibria[0].distribution} == {
        (0, 0): 0.5,
        (0, 1): 0.25,
        (1, 0): 0.25,
    }
    assert game.verify(result)
    assert list(result.to_pandas(draws=True).columns) == ["a", "b", "equilibrium", "probability"]


def test_the_table_of_draws_has_a_row_for_each_strategy(crossing):
    frame = crossing[0].solve("all", mixed=True).to_pandas(draws=True)
    assert frame.groupby("equilibrium").size().tolist() == [4, 2, 2]
    assert frame.groupby(["equilibrium", "player"]).probability.sum().tolist() == pytest.approx([1] * 6)
