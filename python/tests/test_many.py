"""Many solves of one game."""

import ast
import graphlib
import os
import signal

import numpy as np
import pandas
import pytest
from samples import ROOT

import nashcut


def entry_game(firms):
    game = nashcut.Game()
    players = [game.player(f"firm{i}") for i in range(firms)]
    enters = np.stack([player.binary(f"x{i}") for i, player in enumerate(players)])
    profit = game.define("profit", np.zeros(firms))
    for i, player in enumerate(players):
        player.maximize((profit[i] - nashcut.log(1 + enters.sum() - enters[i])) * enters[i])
    return game, profit


def test_the_equilibria_are_those_of_an_enumeration():
    (game, profit), draws = entry_game(5), np.random.default_rng(0).normal(0.8, 1, (3000, 5))
    results = game.solve_many("all", define={profit: draws}, threads=2)
    profiles = np.arange(32)[:, None] >> np.arange(5) & 1
    gains = draws[:, None] - np.log(1 + profiles.sum(axis=1, keepdims=True) - profiles)
    rows, codes = ((gains > 0) == profiles).all(axis=2).nonzero()
    found = sum(results.values(f"x{i}") * 2**i for i in range(5))
    assert sorted(zip(results.rows, found, strict=True)) == list(zip(rows, codes, strict=True))
    assert results.complete.all() and (results.values(profit) == draws[results.rows]).all()
    row = int(results.counts.argmax())
    assert len(results[row].equilibria) == results.counts[row] > 1 and game.verify(results[row])
    assert len(results[-2:]) == 2


def test_a_frame_goes_in_and_a_tidy_one_comes_out():
    game = nashcut.read(ROOT / "examples/entry.toml")
    results = game.solve_many("all", define=pandas.DataFrame({"demand": [0.5, np.nan, 2.5], "edge": 0}))
    assert results.status.tolist() == ["equilibrium", "unknown", "equilibrium"] and list(results.errors) == [1]
    assert "`demand`" in results[1].stop_reason
    frame = results.to_pandas()
    assert frame.row.tolist() == [0, 1, 2, 2] and frame.complete.tolist() == [True, False, True, True]
    assert (frame.a + frame.b).fillna(-1).tolist() == [0, -1, 1, 1] and frame.edge.tolist() == [0] * 4
    assert game.solve_many(maximize="7*b", define={"demand": [2.5], "edge": 0.25}).values("score").tolist() == [7]
    uplift = nashcut.read(ROOT / "examples/power.toml").solve_many("closest-total", define={"load": [70, 120]})
    assert uplift.values("total_regret") == pytest.approx([300, 0])
    assert len(game.solve_many(define={"demand": []})) == 0


@pytest.mark.parametrize(
    ("define", "words"),
    [
        ({"demnad": [1]}, "did you mean `demand`"),
        ({"demand": [1, 2], "edge": [1, 2, 3]}, "numbers of rows"),
        ({"demand": [[1, 2]]}, "shape"),
        ({}, "at least one"),
    ],
)
def test_bad_parameters_are_refused(define, words):
    with pytest.raises(nashcut.SettingsError, match=words):
        nashcut.read(ROOT / "examples/entry.toml").solve_many(define=define)


def test_a_stop_keeps_the_rows_that_are_done():
    game, loads = nashcut.read(ROOT / "examples/power.toml"), {"load": np.full(200_000, 120)}
    stopped = game.solve_many(define=loads, on_progress=lambda done: done > 0)
    assert stopped.complete.any() and not stopped.complete.all() and not stopped.errors
    with pytest.raises(nashcut.Interrupted) as caught:
        game.solve_many(define=loads, on_progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
    assert len(caught.value.result) == 200_000 and not caught.value.result.complete.all()


def test_the_package_has_no_circle_of_imports():
    imports = {}
    for file in (ROOT / "python/nashcut").glob("_[a-z]*.py"):
        nodes = [it for it in ast.walk(ast.parse(file.read_text())) if isinstance(it, ast.ImportFrom) and it.level]
        imports[file.stem] = {it.module or alias.name for it in nodes for alias in it.names}
    assert set(graphlib.TopologicalSorter(imports).static_order()) >= imports.keys()
