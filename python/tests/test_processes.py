"""Threads, signals, callbacks, pickles and neighbours in one process."""

import contextlib
import multiprocessing
import pickle
import signal
import threading

import pytest
from samples import duopoly, duopoly_equilibria, endless, market_split, pennies, run_python

import nashcut

# Ends a test whose stop has failed.
SAFETY_NET = 60


def test_a_callback_stops_the_search_by_returning_true():
    seen = []
    result = endless()[0].solve("all", time_limit=SAFETY_NET, on_progress=lambda it: seen.append(it) or True)
    assert result.stop_reason == "signal or cancellation"
    assert [type(it) for it in seen] == [nashcut.Progress]


def test_a_callback_is_given_each_equilibrium():
    seen = []
    result = duopoly()[0].solve("all", on_equilibrium=seen.append)
    assert len(seen) == len(duopoly_equilibria()) and set(seen) == set(result)
    assert all(type(value) is int for found in seen for value in found.values.values())
    with pytest.raises(ZeroDivisionError):
        duopoly()[0].solve(on_equilibrium=lambda found: 1 / 0)


def test_an_exception_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        endless()[0].solve("all", time_limit=SAFETY_NET, on_progress=lambda progress: 1 / 0)


def test_ctrl_c_keeps_what_was_found():
    game, x, y = endless()

    def interrupt(progress):
        if progress.equilibria:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as raised:
        game.solve("all", time_limit=SAFETY_NET, on_progress=interrupt)
    result = raised.value.result
    assert (result.status, result.complete, result.stop_reason) == ("equilibrium", False, "signal or cancellation")
    assert (result[x] == result[y]).all()
    assert pickle.loads(pickle.dumps(raised.value)).result.equilibria[0] == result.equilibria[0]


def test_ctrl_c_ends_a_sweep_even_if_it_catches_errors_or_the_solve_was_done():
    results = []
    with pytest.raises(nashcut.Interrupted):
        for _ in range(3):
            with contextlib.suppress(Exception):
                results.append(duopoly()[0].solve(on_equilibrium=lambda found: signal.raise_signal(signal.SIGINT)))
    assert not results


def test_ctrl_c_leaves_a_checkpoint_that_only_a_resumed_solve_replaces(tmp_path):
    game, path = endless()[0], tmp_path / "run"

    def interrupt(found):
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(nashcut.Interrupted) as raised:
        game.solve("all", checkpoint=path, time_limit=SAFETY_NET, on_equilibrium=interrupt)
    saved = path.read_bytes()
    for other, words in [(game, "unfinished search.*\n.*`resume`"), (duopoly()[0], "another game")]:
        with pytest.raises(nashcut.InputError, match=words):
            other.solve("all", checkpoint=path, time_limit=SAFETY_NET)
    assert path.read_bytes() == saved
    assert len(game.solve("all", checkpoint=path, resume=path, node_limit=0).equilibria) == len(
        raised.value.result.equilibria
    )


def test_no_search_runs_on_after_a_solve_has_returned_at_a_limit():
    run_python(
        """
import os, time
from samples import contest
threads = len(os.listdir("/proc/self/task"))
def peak():
    return next(int(line.split()[1]) >> 10 for line in open("/proc/self/status") if line.startswith("VmHWM"))
game = contest(10_000)
result = game.solve(memory_limit=800, threads=2, on_progress=lambda progress: True)
assert not result.complete
while len(os.listdir("/proc/self/task")) > threads:
    time.sleep(0.01)
assert peak() < 800, peak()
""",
        timeout=5 * SAFETY_NET,
    )


def test_another_thread_runs_during_a_solve_and_can_interrupt_it():
    game = market_split()[0]
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(nashcut.Interrupted) as raised:
        game.solve(time_limit=SAFETY_NET)
    assert raised.value.result.stop_reason == "signal or cancellation"


def test_ctrl_c_ends_a_verification_and_its_thread():
    run_python(
        """
import os, signal, threading, time
from samples import market_split
game, profile = market_split()
threads = len(os.listdir("/proc/self/task"))
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    game.verify(profile)
    raise AssertionError("the verification ended")
except KeyboardInterrupt:
    while len(os.listdir("/proc/self/task")) > threads:
        time.sleep(0.01)
""",
        timeout=SAFETY_NET,
    )


def test_the_bar_is_a_line_on_a_terminal(capsys):
    endless()[0].solve("all", progress=True, time_limit=SAFETY_NET, on_progress=lambda progress: True)
    assert "nodes" in capsys.readouterr().err


def test_games_and_results_pickle():
    game, a, b = duopoly()
    result = game.solve("all")
    stored = pickle.loads(pickle.dumps(result))
    assert (stored, stored.to_json(), repr(stored)) == (result, result.to_json(), repr(result))
    assert not pickle.loads(pickle.dumps(pennies()[0].solve())).equilibria
    copy = pickle.loads(pickle.dumps(game))
    copy.share(pickle.loads(pickle.dumps(sum([a] * 5_000) + b)) >= 60_000)
    assert (copy.solve().status, game.solve().status) == ("infeasible", "equilibrium")


def test_a_result_that_was_pickled_without_its_summary_opens():
    result = duopoly()[0].solve("all")
    del vars(result)["_summary"]
    stored = pickle.loads(pickle.dumps(result))
    assert len(stored.to_dict()["equilibria"]) == len(duopoly_equilibria()) and "without its summary" in repr(stored)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_games_are_solved_in_other_processes(method):
    game, a, b = duopoly()
    game.solve("all", eager_workers=True, threads=2, dense_lp=False)
    with multiprocessing.get_context(method).Pool(2) as pool:
        results = pool.starmap_async(nashcut.Game.solve, [(game, "all")] * 2).get(SAFETY_NET)
        with pytest.raises(nashcut.SettingsError):
            pool.apply(nashcut.Game.solve, (game, "none of them"))
    assert all({(it[a], it[b]) for it in result} == duopoly_equilibria() for result in results)


OURS = """
from samples import duopoly, duopoly_equilibria
game, a, b = duopoly()
result = game.solve("all", method="paper", dense_lp=False)
assert result.to_dict()["stats"]["lp_solves"] > 0
assert {(it[a], it[b]) for it in result} == duopoly_equilibria()
"""

NEIGHBOURS = {
    "highspy": """
import highspy
model = highspy.Highs()
model.setOptionValue("threads", 2)
x = model.addIntegral(ub=9)
model.addConstr(2 * x <= 7)
model.maximize(x)
assert model.val(x) == 3
""",
    "pyscipopt": """
import pyscipopt
model = pyscipopt.Model()
x = model.addVar(vtype="I", ub=9)
model.addCons(2 * x <= 7)
model.setObjective(x, "maximize")
model.optimize()
assert model.getVal(x) == 3
""",
    "ortools": """
from ortools.linear_solver import pywraplp
model = pywraplp.Solver.CreateSolver("HIGHS")
x = model.IntVar(0, 9, "x")
model.Add(2 * x <= 7)
model.Maximize(x)
model.Solve()
assert x.solution_value() == 3
""",
}


@pytest.mark.parametrize("neighbour", NEIGHBOURS)
@pytest.mark.parametrize("is_first", [True, False])
def test_another_solver_shares_the_process(neighbour, is_first):
    steps = [OURS, NEIGHBOURS[neighbour]]
    run_python("".join(steps if is_first else steps[::-1]) * 2)
