"""Questions, their results and verification."""

import dataclasses
import json

import numpy as np
import pandas
import pytest
from samples import duopoly, duopoly_equilibria, endless, pennies

import nashcut


def welfare(profile):
    return (12 - sum(profile)) * sum(profile)


def test_all_equilibria_are_those_of_brute_force():
    game, a, b = duopoly()
    result = game.solve("all")
    assert (result.status, result.complete, result.stop_reason) == ("equilibrium", True, None)
    assert {(it[a], it[b]) for it in result} == duopoly_equilibria()
    assert all(type(it[a]) is int and it.players["north"].objective == (12 - it[a] - it[b]) * it[a] for it in result)


def test_the_worst_equilibrium_has_a_price_of_anarchy():
    result = duopoly()[0].solve("worst", optimum=True, threads=np.int64(1), time_limit=np.inf)
    least = min(map(welfare, duopoly_equilibria()))
    assert (result.equilibria[0].welfare, result.optimum.welfare) == (least, 36)
    assert result.price_of_anarchy == 36 / least


def test_matching_pennies_has_only_a_mixed_equilibrium():
    game, x, y = pennies()
    assert (game.solve().status, game.solve("closest-absolute").epsilon) == ("no_equilibrium", 2)
    result = game.solve("mixed")
    assert [it.probability for it in result.equilibria[0].players["odd"].support] == pytest.approx([0.5, 0.5])
    assert result[4 * x + y / 2] == pytest.approx(2.25)
    assert game.verify(result)
    assert result[x * x] == pytest.approx(0.5)
    with pytest.raises(nashcut.InputError, match="mixed"):
        game.verify(result.equilibria[0])


def test_a_game_can_change_between_solves():
    game, a, b = duopoly()
    assert game.solve().status == "equilibrium"
    game.share(a + b >= 21)
    assert game.solve().status == "infeasible"


def test_a_limit_gives_an_incomplete_result():
    result = endless()[0].solve("all", node_limit=50)
    assert (result.complete, result.stop_reason) == (False, "node limit")


def test_keywords_override_a_config_file(tmp_path):
    (tmp_path / "config.toml").write_text('question = "all"\nepsilon = 5')
    result = duopoly()[0].solve(config=tmp_path / "config.toml", epsilon=0)
    assert (result.question, len(result.equilibria)) == ("all", len(duopoly_equilibria()))


def test_a_result_is_frozen():
    result = duopoly()[0].solve()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.status = "unknown"
    with pytest.raises(TypeError):
        result.equilibria[0].values["a"] = 0


def test_a_result_goes_to_pandas_and_json():
    result = duopoly()[0].solve("all")
    frame = result.to_pandas()
    objectives, regrets = ([f"{it}(north)", f"{it}(south)"] for it in ("objective", "regret"))
    assert list(frame.columns) == ["a", "b", *objectives, "welfare", *regrets, "complete"]
    assert set(zip(frame["a"], frame["b"], strict=True)) == duopoly_equilibria()
    assert json.loads(result.to_json()) == result.to_dict()
    assert pennies()[0].solve().to_pandas().empty


def test_joined_tables_say_which_rows_are_of_a_complete_result():
    results = [duopoly()[0].solve("all"), pennies()[0].solve(), duopoly()[0].solve("all", max_equilibria=1)]
    frames = [result.to_pandas() for result in results]
    joined = pandas.concat(frames)["complete"]
    assert (joined.dtype, list(joined)) == (bool, [True] * len(duopoly_equilibria()) + [False])
    assert frames[1].attrs == {"status": "no_equilibrium", "complete": True}


def test_no_two_columns_have_one_name():
    game, names = nashcut.Game(), ["welfare", "welfare_", "objective(p)"]
    player = game.player("p")
    player.maximize(sum(player.integer(name, upper=2) for name in names))
    game.define("complete", 7)
    frame = game.solve().to_pandas()
    assert list(frame.columns) == [*names, "complete", "objective(p)_", "welfare__", "regret(p)", "complete_"]
    assert list(frame.iloc[0]) == [2, 2, 2, 7, 6, 6, 0, True]


def test_a_long_list_prints_cut_short():
    text = repr(endless()[0].solve("all", max_equilibria=130))
    assert "Found 130 equilibria so far" in text and "and 30 more" in text and len(text.splitlines()) < 130


def test_a_result_prints_as_text_and_as_html():
    game = nashcut.Game()
    player = game.player("<b>")
    player.maximize(player.integer("x", upper=3))
    result = game.solve()
    assert "Found an equilibrium" in repr(result) and "x = 3" in repr(result)
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert "No pure equilibrium exists" in repr(pennies()[0].solve())


def test_a_profile_is_verified_with_its_best_responses():
    game, a, b = duopoly()
    verification = game.verify({a: 0, b: 6})
    north, south = verification.players.values()
    assert not verification
    assert (north.regret, dict(north.deviation), south.is_content) == (9, {"a": 3}, True)
    assert game.best_responses({a: 0, "b": 6}) == {"north": {"a": 3}, "south": {"b": 6}}
    assert game.verify({a: 0, b: 6}, epsilon=9)
    assert game.best_responses({a: 0, b: 6}, time_limit=600)["north"] == {"a": 3}
    with pytest.raises(nashcut.SettingsError, match="time_limit"):
        game.verify({a: 0, b: 6}, time_limit=-1)
    assert game.verify(game.solve().equilibria[0])
    assert "no integer" in game.verify({a: 0.5, b: 6}).violation


def test_a_certificate_proves_that_the_list_is_whole(tmp_path):
    game, proof = duopoly()[0], tmp_path / "proof"
    result = game.solve("all", certificate=proof)
    assert game.verify(result).unchecked
    audit = game.verify(result, certificate=proof)
    assert audit and audit.proved and not audit.unchecked
    shortened = result.to_dict()
    shortened["equilibria"].pop()
    (tmp_path / "result.json").write_text(json.dumps(shortened))
    assert not game.verify(tmp_path / "result.json", certificate=proof)


def test_an_unchecked_claim_is_not_confirmed():
    game = pennies()[0]
    assert not game.verify(game.solve())


def test_a_listing_marks_a_continuum():
    game = nashcut.Game()
    north, south = game.player("north"), game.player("south")
    a, b = north.continuous("a", upper=4), south.continuous("b", upper=4)
    north.maximize(a)
    south.maximize(b)
    assert not game.solve("all").equilibria[0].continuum
    game.share(a + b <= 3)
    result = game.solve("all")
    assert [found.continuum for found in result.equilibria] == [True]
    assert result.to_pandas()["continuum"].tolist() == [True]
    assert "one of a continuum" in str(result.equilibria[0])
