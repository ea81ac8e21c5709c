"""Bad input raises one of the package's errors, which names the cause."""

import numpy as np
import pytest
import scipy.sparse
from samples import duopoly, pennies

import nashcut


def north(game):
    return game.players["north"]


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda game, a: bool(a <= 3), "`a <= 3` has no truth value"),
        (lambda game, a: 0 <= a <= 3, "truth value"),
        (lambda game, a: bool(a), "`a` has no truth value"),
        (lambda game, a: a != 3, "`a` is compared with !="),
        (lambda game, a: min(a, 3), "nashcut.min"),
        (lambda game, a: np.nan * a, "nan is not a finite number, in a term with `a`"),
        (lambda game, a: np.array([1, np.inf]) * a, r"at \[1\] of an array.*`a`"),
        (lambda game, a: a * np.ma.array([1, 2], mask=[0, 1]), "masked"),
        (lambda game, a: a + "b", "'b' is no number.*`a`"),
        (lambda game, a: a * 1j, "1j is no number"),
        (lambda game, a: a + [[1], [2, 3]], "`a`"),
        (lambda game, a: a * scipy.sparse.eye_array(2), "@"),
        (lambda game, a: (a + [1, 2]) * [1, 2, 3], r"\(2,\) and \(3,\)"),
        (lambda game, a: np.ones((2, 3)) @ (a + [1, 2]), r"\(2, 3\) and \(2,\)"),
        (lambda game, a: (a + [1, 2]).sum(axis=1), "no axis 1"),
        (lambda game, a: a + duopoly()[2], "two different games.*`a` and `b`"),
        (lambda game, a: north(game).maximize(duopoly()[1]), '"north" has a variable of another game'),
        (lambda game, a: north(game).maximize(a + [1, 2]), '"north" is an array'),
        (lambda game, a: north(game).maximize(a <= 1), 'objective of player "north"'),
        (lambda game, a: north(game).constrain(a + 1), 'constraint of player "north" must be a relation'),
        (lambda game, a: north(game).constrain(sum([]) >= 1), '"north" compares numbers alone'),
        (lambda game, a: north(game).integer("b"), '`b` is declared twice, by player "south" and by player "north"'),
        (lambda game, a: north(game).binary("x", index=[1, "1"]), r"`x\[1\]` is declared twice"),
        (lambda game, a: north(game).binary("x", shape=-1), "shape of variable `x`"),
        (lambda game, a: north(game).binary(3), 'variable of player "north"'),
        (lambda game, a: north(game).integer("x", upper=np.nan), "upper bound of variable `x`"),
        (lambda game, a: north(game).integer("x", upper=a), "upper bound of variable `x`"),
        (lambda game, a: north(game).integer("x", upper=[1, 2], shape=3), "upper bound of variable `x`"),
        (lambda game, a: north(game).integer("x", upper={1: 5}, index=[1, 2]), "key 2 has no upper bound"),
        (lambda game, a: game.player("north"), 'two players are named "north"'),
        (lambda game, a: game.player("west", model=3, owns="x"), 'model of player "west"'),
        (lambda game, a: game.define("a", 1), "`a` is declared twice"),
        (lambda game, a: game["bb"], "did you mean `b`"),
        (lambda game, a: nashcut.min([]), "no elements"),
        (lambda game, a: nashcut.piecewise(a, [1, 2]), "pairs"),
        (lambda game, a: nashcut.ifelse(True, a, 0), "condition"),
    ],
)
def test_a_mistake_raises_where_it_is_made_and_leaves_the_game_whole(mistake, words):
    game, a, _ = duopoly()
    with pytest.raises(nashcut.ModelError, match=words):
        mistake(game, a)
    assert game.solve().complete


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda game, a: game.player("idle"), '"idle" has no variables'),
        (lambda game, a: game.player("idle").binary("x"), '"idle" has no objective'),
        (lambda game, a: north(game).integer("x", lower=3, upper=2), "`x` has no value"),
        (lambda game, a: north(game).maximize(north(game).integer("x")), "`x`"),
        (lambda game, a: north(game).maximize(a / 0), 'player "north"'),
        (lambda game, a: north(game).maximize(1e40 * a), 'player "north"'),
        (lambda game, a: north(game).maximize(2**a), 'exponent.*player "north"'),
        (lambda game, a: game.share("a + bb <= 3"), "`bb`"),
    ],
)
def test_a_mistake_in_the_whole_raises_at_the_solve(mistake, words):
    game, a, _ = duopoly()
    mistake(game, a)
    with pytest.raises(nashcut.ModelError, match=words):
        game.solve()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"time_limt": 3}, "did you mean `time_limit`"),
        ({"question": "bset"}, "did you mean `best`"),
        ({"threads": 0}, "`threads`"),
        ({"epsilon": np.nan}, "`epsilon`"),
        ({"seed": object()}, "`seed`"),
        ({"on_progress": 3}, "`on_progress`"),
        ({"define": {"cost": 3}}, "unknown definition `cost`"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(nashcut.SettingsError, match=words):
        duopoly()[0].solve(**settings)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda game: nashcut.read("missing.toml"), "missing.toml"),
        (lambda game: nashcut.read("missing.toml", "knapsac"), "unknown format"),
        (lambda game: game.write("game.txt"), ".toml or .json"),
        (lambda game: game.write("missing/game.toml"), "cannot write"),
        (lambda game: game.verify({"a": 1}), "no value for `b`"),
        (lambda game: game.verify({"a": 1, "b": 1, "c": 1}), "unknown variable `c`"),
        (lambda game: game.verify({"a": 1, "b": np.nan}), "`b` must be a finite number"),
        (lambda game: game.verify([1, 2]), "mapping"),
        (lambda game: game.verify("missing.json"), "missing.json"),
        (lambda game: game.best_responses({"a": 11, "b": 0}), "`a` = 11"),
        (lambda game: game.solve()["c"], "`c`"),
        (lambda game: game.solve()[1 / (game["a"] - game["a"])], "division by zero"),
        (lambda game: pennies()[0].solve()["x"], "no_equilibrium"),
    ],
)
def test_other_bad_input_is_named(mistake, words):
    with pytest.raises(nashcut.InputError, match=words):
        mistake(duopoly()[0])
