"""Times the Python package: stating and checking a million terms, and a thousand small solves."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import nashcut

SIDE = 1000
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


if __name__ == "__main__":
    time_rows("integers, by @", lambda x: WHOLE @ x <= 5000)
    time_rows("floats, by @", lambda x: FLOATS @ x <= 50)
    time_rows("integers, by sum", lambda x: [sum(row[j] * x[j] for j in range(SIDE)) <= 5000 for row in WHOLE])
    time_market()
