"""Small games, and what the tests do with them."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np

import nashcut

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("nashcut")


def duopoly():
    """Whole quantities up to 10 at the price 12 - a - b."""
    game = nashcut.Game()
    north, south = game.player("north"), game.player("south")
    a, b = north.integer("a", upper=10), south.integer("b", upper=10)
    north.maximize((12 - a - b) * a)
    south.maximize((12 - a - b) * b)
    return game, a, b


def brute_force(strategies, payoffs):
    """The profiles at which no maximizer has a better strategy."""

    def is_content(profile, player):
        others = ((*profile[:player], own, *profile[player + 1 :]) for own in strategies[player])
        return payoffs[player](*profile) >= max(payoffs[player](*other) for other in others) - 1e-9

    players = range(len(strategies))
    return {profile for profile in itertools.product(*strategies) if all(is_content(profile, it) for it in players)}


def duopoly_equilibria(top=12):
    return brute_force([range(11)] * 2, [lambda a, b: (top - a - b) * a, lambda a, b: (top - a - b) * b])


def pennies():
    game = nashcut.Game()
    even, odd = game.player("even"), game.player("odd")
    x, y = even.binary("x"), odd.binary("y")
    even.maximize((2 * x - 1) * (2 * y - 1))
    odd.minimize((2 * x - 1) * (2 * y - 1))
    return game, x, y


def endless():
    """Two players who want to agree on 60 items, so there are 2^60 equilibria to list."""
    game = nashcut.Game()
    first, second = game.player("first"), game.player("second")
    x, y = first.binary("x", shape=60), second.binary("y", shape=60)
    for player in (first, second):
        player.minimize(((x - y) ** 2).sum())
    return game, x, y


def contest(count):
    """Players who each win their share of all efforts as their share of one prize."""
    game = nashcut.Game()
    players = [game.player(f"p{it}") for it in range(count)]
    efforts = [player.integer(f"x{it}", upper=20) for it, player in enumerate(players)]
    total = game.define("total", sum(efforts))
    share = game.define("share", 1 / nashcut.max(1, total))
    for player, effort in zip(players, efforts, strict=True):
        player.maximize(10 * count * effort * share - effort)
    return game


def market_split():
    """One player whose best response is a market-split problem, which branch-and-bound cannot finish."""
    weights = np.random.default_rng(0).integers(100, size=(7, 60))
    game = nashcut.Game()
    player = game.player("splitter")
    x, miss = player.binary("x", shape=60), player.integer("miss", upper=10_000, shape=7)
    targets = weights.sum(axis=1) // 2
    player.constrain(weights @ x + miss == targets)
    player.minimize(miss.sum())
    return game, {x: 0, miss: targets}


def run(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=False, **options)


def run_python(code, **options):
    """Runs the code in a fresh interpreter that can import this module, and returns what it prints."""
    ran = run(sys.executable, "-c", f"import sys; sys.path.append({str(Path(__file__).parent)!r})\n{code}", **options)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout
