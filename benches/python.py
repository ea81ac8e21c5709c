"""Times the Python package: stating and checking a million terms, a thousand small solves, and entry games."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import nashcut

SIDE = 1000
MOST_ENUMERATED = 8
WHOLE = np.random.default_rng(0).integers(1, 100, (SIDE, SIDE))
FLOATS = np.random.default_rng(0).random((SIDE, SIDE))

Rows = Callable[[nashcut.Expression], Any]


def time_rows(label: str, rows: Rows) -> None:
    """Prints the time to state the rows, and that of the library to read and check them."""
    started, game = time.perf_counter(), nashcut.Game()
    player = game.player("only")
    x = player.binary("x", shape=SIDE)
    player.maximize(x.sum())
    player.constrain(rows(x))
    stated = time.perf_counter()
    game._statement.compiled()
    print(f"{label}: stated in {stated - started:.2f} s, checked in {time.perf_counter() - stated:.2f} s")


def time_market() -> None:
    """Prints the time of a thousand solves of a duopoly, each with another demand."""
    game = nashcut.Game()
    north, south = game.player("north"), game.player("south")
    a, b = north.integer("a", upper=20), south.integer("b", upper=20)
    demand = game.define("demand", 12)
    north.maximize((demand - a - b) * a)
    south.maximize((demand - 2 - a - b) * b)
    started, result = time.perf_counter(), None
    for step in range(1000):
        result = game.solve(define={demand: 10 + step / 50}, start=result)
    print(f"1,000 solves: {time.perf_counter() - started:.2f} s")


def time_entry(firms: int, draws: int) -> None:
    """Prints how fast `solve_many` lists the equilibria of an entry game, and holds a small one to NumPy's list."""
    random = np.random.default_rng(0)
    harm = random.uniform(1, 3, (firms, firms)) / firms * (1 - np.eye(firms))
    profits, game = random.normal(0.5, 1, (draws, firms)), nashcut.Game()
    players = [game.player(f"firm{i}") for i in range(firms)]
    enters = [player.binary(f"x{i}") for i, player in enumerate(players)]
    profit = game.define("profit", np.zeros(firms))
    for i, player in enumerate(players):
        player.maximize((profit[i] - sum(it * x for it, x in zip(harm[i], enters, strict=True))) * enters[i])
    started = time.perf_counter()
    results = game.solve_many("all", define={profit: profits}, threads=1)
    rate = draws / (time.perf_counter() - started)
    print(f"{firms} binaries: {rate:,.0f} solves a second on one thread, with {len(results.rows):,} equilibria")
    if firms <= MOST_ENUMERATED:
        started, profiles = time.perf_counter(), np.arange(2**firms)[:, None] >> np.arange(firms) & 1
        rows, codes = ((profits[:, None] > profiles @ harm.T) == profiles).all(axis=2).nonzero()
        rate = draws / (time.perf_counter() - started)
        found = 2 ** np.arange(firms) @ np.array([results.values(x) for x in enters])
        agrees = results.complete.all() and sorted(zip(results.rows, found, strict=True)) == list(
            zip(rows, codes, strict=True)
        )
        print(f"  NumPy: {rate:,.0f} a second, and it {'agrees' if agrees else 'DISAGREES'}")


if __name__ == "__main__":
    time_rows("integers, by @", lambda x: WHOLE @ x <= 5000)
    time_rows("floats, by @", lambda x: FLOATS @ x <= 50)
    time_rows("integers, by sum", lambda x: [sum(row[j] * x[j] for j in range(SIDE)) <= 5000 for row in WHOLE])
    time_market()
    time_entry(6, 100_000)
    time_entry(20, 100_000)
