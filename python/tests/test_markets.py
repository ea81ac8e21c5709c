"""Markets and prices."""

import pickle

import numpy as np
import pytest
from samples import ROOT

import nashcut


def test_an_array_of_markets_has_an_array_of_prices(tmp_path):
    game = nashcut.Game()
    firm = game.player("firm")
    made = firm.continuous("made", upper=20, shape=3)
    price = game.market("price", made == np.array([2, 5, 9]), upper=[50, 60, 70])
    firm.maximize(price @ made - (made**2).sum())
    game.write(tmp_path / "game.toml")
    for copy in game, pickle.loads(pickle.dumps(game)), nashcut.read(tmp_path / "game.toml"):
        result = copy.solve()
        assert result[price] == pytest.approx([4, 10, 18])
        assert list(result.equilibria[0].players) == ["firm"] and copy.verify(result)
    with pytest.raises(nashcut.ModelError, match="declared twice"):
        game.market("price", made >= 1)


def test_the_table_says_what_each_player_must_be_paid():
    result = nashcut.read(ROOT / "examples/power.toml").solve("closest-total")
    assert result.complete and result.total_regret == pytest.approx(300) and result["p"] == pytest.approx(30)
    assert result.to_pandas()[["regret(gas)", "regret(coal)"]].to_numpy()[0] == pytest.approx([0, 300])


def test_a_shared_constraint_gets_a_price():
    game = nashcut.Game()
    north, south = game.player("north"), game.player("south")
    a, b = north.continuous("a", upper=12), south.continuous("b", upper=12)
    north.maximize((12 - a - b) * a)
    south.maximize((10 - a - b) * b)
    game.share(a + b <= 4)
    result = game.solve(variational=True)
    assert result.equilibria[0].prices == (("a + b <= 4", pytest.approx(5)),)
    assert result.to_pandas()["price(shared constraint 1)"][0] == pytest.approx(5)
    assert game.verify(result) and game.verify(result.equilibria[0]).is_equilibrium
