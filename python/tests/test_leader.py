"""Games with a leader."""

import pickle

import pytest

import nashcut


def subsidy_game():
    """Both firms build at a subsidy of 2 if each expects the other to, and at 6 in any case."""
    game = nashcut.Game()
    city, north, south = game.leader("city"), game.player("north"), game.player("south")
    subsidy, a, b = city.integer("subsidy", upper=9), north.binary("a"), south.binary("b")
    city.maximize((10 - subsidy) * (a + b))
    north.maximize((subsidy - 5 + 3 * b) * a)
    south.maximize((subsidy - 5 + 3 * a) * b)
    return game, subsidy


def test_the_answer_says_what_the_leader_gets_at_worst():
    game, subsidy = subsidy_game()
    result = game.solve()
    assert (result.question, result[subsidy], result.score, result.score_bound) == ("leader", 2, 16, 16)
    assert (result.worst_case.score, result.worst_case.proved, result.worst_case.values["a"]) == (0, True, 0)
    assert list(result.equilibria[0].players) == list(game.players) == ["north", "south"]
    assert game.verify(result)
    assert game.best_responses({"subsidy": 2, "a": 0, "b": 1}) == {"north": {"a": 0}, "south": {"b": 0}}


def test_a_pessimistic_leader_pays_for_certainty():
    game, subsidy = subsidy_game()
    result = game.solve(pessimistic=True)
    assert (result[subsidy], result.score, result.worst_case) == (6, 8, None)


def test_a_leader_survives_a_file_and_a_pickle(tmp_path):
    game, _ = subsidy_game()
    game.write(tmp_path / "game.toml")
    for copy in (nashcut.read(tmp_path / "game.toml"), pickle.loads(pickle.dumps(game))):
        copy.leader().constrain(copy["subsidy"] >= 3)
        assert (copy.leader().name, copy.solve().score) == ("city", 14)


def test_a_game_has_one_leader_and_takes_no_other_question():
    game, _ = subsidy_game()
    with pytest.raises(nashcut.ModelError, match="one leader"):
        game.leader("state")
    with pytest.raises(nashcut.ModelError, match="two players are named"):
        game.player("city")
    with pytest.raises(nashcut.SettingsError, match="its own objective"):
        game.solve("all")
    with pytest.raises(nashcut.ModelError, match="no leader"):
        nashcut.Game().leader()
