"""The package's command, and games that it and Python must answer alike.

Each game is stated twice: with arrays, and term by term in the native format.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from samples import COMMAND, ROOT, duopoly, duopoly_equilibria, run

import nashcut


def entry(name, variables, payoff, constraints):
    declared = [{"name": name, "type": "integer", "upper": int(upper)} for name, upper in variables]
    return {"name": name, "variables": declared, "maximize": " + ".join(payoff), "constraints": constraints}


def several_markets(random):
    """Cournot competition in whole units, with a cost of entry to each market and one plant for all."""
    firms, markets, plant = 3, 2, 8
    top, slope = random.integers(20, 40, markets), random.integers(1, 4, markets)
    unit, entry_cost = random.integers(2, 9, (firms, markets)), random.integers(10, 40, (firms, markets))
    game = nashcut.Game()
    players = [game.player(f"firm{i}") for i in range(firms)]
    sold = [firm.integer(f"sold{i}", upper=plant, shape=markets) for i, firm in enumerate(players)]
    price = top - slope * sum(sold)
    for i, firm in enumerate(players):
        present = firm.binary(f"present{i}", shape=markets)
        firm.maximize((price - unit[i]) @ sold[i] - entry_cost[i] @ present)
        firm.constrain(sold[i] <= plant * present, sold[i].sum() <= plant)

    def stated(i):
        own = [(f"sold{i}[{m}]", f"present{i}[{m}]") for m in range(markets)]
        payoff = [f"{top[m] - unit[i, m]}*{q} - {entry_cost[i, m]}*{y}" for m, (q, y) in enumerate(own)]
        payoff += [f"-{slope[m]}*sold{k}[{m}]*{own[m][0]}" for m in range(markets) for k in range(firms)]
        rows = [f"{q} <= {plant}*{y}" for q, y in own] + [" + ".join(q for q, _ in own) + f" <= {plant}"]
        return entry(f"firm{i}", [(q, plant) for q, _ in own] + [(y, 1) for _, y in own], payoff, rows)

    return game, [stated(i) for i in range(firms)]


def critical_nodes(random):
    """A defender guards nodes and an attacker strikes them, each within a budget."""
    nodes = 6
    cost, worth = random.integers(1, 26, nodes), random.integers(10, 50, (2, nodes))
    # A node's share of its worth, by player, by whether it is guarded, and by whether it is struck.
    shares = np.array([[[1, 0.48], [0.75, 0.6]], [[-0.1, 1], [0, 0.4]]])
    budgets = (cost.sum() // 2, cost.sum() // 3)
    game = nashcut.Game()
    players = [game.player("defender"), game.player("attacker")]
    chosen = [players[0].binary("guard", shape=nodes), players[1].binary("strike", shape=nodes)]
    guarded, struck = (np.stack([1 - it, it]) for it in chosen)
    for i, player in enumerate(players):
        player.maximize((guarded * (shares[i] @ struck) * worth[i]).sum())
        player.constrain(cost @ chosen[i] <= budgets[i])

    def stated(i, name, own):
        payoff = [
            f"{worth[i, v]}*{shares[i, g, s]}*({1 - g} + {2 * g - 1}*guard[{v}])*({1 - s} + {2 * s - 1}*strike[{v}])"
            for v, g, s in np.ndindex(nodes, 2, 2)
        ]
        budget = " + ".join(f"{cost[v]}*{own}[{v}]" for v in range(nodes)) + f" <= {budgets[i]}"
        return entry(name, [(f"{own}[{v}]", 1) for v in range(nodes)], payoff, [budget])

    return game, [stated(0, "defender", "guard"), stated(1, "attacker", "strike")]


def lot_sizing(random):
    """Firms set up, make, store and sell whole units over several periods."""
    firms, periods, most = 2, 3, 6
    top, setup, unit = random.integers(10, 16, periods), *random.integers(2, 9, (2, firms, periods))
    game = nashcut.Game()
    players = [game.player(f"firm{i}") for i in range(firms)]
    sold = [firm.integer(f"sold{i}", upper=most, shape=periods) for i, firm in enumerate(players)]
    for i, firm in enumerate(players):
        made, running = firm.integer(f"made{i}", upper=most, shape=periods), firm.binary(f"running{i}", shape=periods)
        stock = np.tri(periods) @ (made - sold[i])
        firm.constrain(stock[:-1] >= 0, stock[-1] == 0, made <= most * running)
        firm.maximize((top - sum(sold)) @ sold[i] - setup[i] @ running - unit[i] @ made)

    def stated(i):
        payoff, rows, variables, stock = [], [], [], "0"
        for t in range(periods):
            q, x, y = f"sold{i}[{t}]", f"made{i}[{t}]", f"running{i}[{t}]"
            variables += [(q, most), (x, most), (y, 1)]
            payoff.append(f"({top[t]} - sold0[{t}] - sold1[{t}])*{q} - {setup[i, t]}*{y} - {unit[i, t]}*{x}")
            stock += f" + {x} - {q}"
            rows += [f"{x} <= {most}*{y}", f"{stock} {'>=' if t + 1 < periods else '='} 0"]
        return entry(f"firm{i}", variables, payoff, rows)

    return game, [stated(i) for i in range(firms)]


def answer(result):
    return result["status"], sorted((sorted(it["values"].items()), it["welfare"]) for it in result["equilibria"])


@pytest.mark.parametrize("family", [several_markets, critical_nodes, lot_sizing])
@pytest.mark.parametrize("seed", [1, 2])
def test_python_and_the_command_agree(family, seed, tmp_path):
    game, players = family(np.random.default_rng(seed))
    (tmp_path / "game.json").write_text(json.dumps({"version": 1, "players": players}))
    ran = run(COMMAND, "solve", tmp_path / "game.json", "--all", "--json")
    assert ran.returncode == 0, ran.stderr
    assert answer(game.solve("all").to_dict()) == answer(json.loads(ran.stdout))


@pytest.mark.parametrize("name", ["game.toml", "game.json"])
def test_the_command_verifies_what_python_wrote(name, tmp_path):
    game = duopoly()[0]
    game.write(tmp_path / name)
    (tmp_path / "result.json").write_text(game.solve("all").to_json())
    assert run(COMMAND, "verify", tmp_path / name, tmp_path / "result.json").returncode == 0


@pytest.mark.parametrize(
    ("name", "flags", "keywords", "words"),
    [
        ("inspection", [], {}, "No pure equilibrium exists"),
        ("inspection", [], {}, "go round in a cycle"),
        ("inspection", ["--closest", "absolute"], {"question": "closest-absolute"}, "no exact equilibrium"),
        ("inspection", ["--mixed"], {"question": "mixed"}, "probability"),
        ("market", ["--where", "north_trips >= 99"], {"where": "north_trips >= 99"}, "Counting only"),
        ("market", ["--worst", "--optimum"], {"question": "worst", "optimum": True}, "price of anarchy"),
        ("market", ["--all", "--max-equilibria", 1], {"question": "all", "max_equilibria": 1}, "Stopped early"),
        ("market", ["--all", "--epsilon", 3], {"question": "all", "epsilon": 3}, "within epsilon = 3"),
    ],
)
def test_python_prints_what_the_command_does(name, flags, keywords, words, tmp_path):
    path, saved = ROOT / f"examples/{name}.toml", tmp_path / "result.json"
    game, ran = nashcut.read(path), run(COMMAND, "solve", path, "--threads", 1, "--output", saved, *flags)
    result = game.solve(threads=1, **keywords)
    # The last line has the time.
    assert words in str(result) and str(result).splitlines()[:-1] == (ran.stderr + ran.stdout).splitlines()[:-1]
    assert f"{game.verify(result)}\n" == run(COMMAND, "verify", path, saved).stdout


def test_a_game_that_was_read_can_be_changed():
    game = nashcut.read(ROOT / "examples/market.toml")
    game.players["north"].constrain(game["north_trips"] == 0)
    assert game.solve()["north_trips"] == 0


def test_the_command_has_its_exit_codes():
    assert nashcut.__version__ in run(COMMAND, "--version").stdout
    assert run(COMMAND, "solve", "missing.toml").returncode == 2
    assert run(COMMAND, "solve", ROOT / "examples/market.toml", "--time-limit", 0).returncode == 3


def test_a_written_game_runs_under_mpirun(tmp_path):
    program = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "debug/nashcut")
    if not (shutil.which("mpirun") and program.exists() and "mpi" in run(program, "--version").stdout):
        pytest.skip("needs mpirun and `cargo build --features mpi`")
    duopoly()[0].write(tmp_path / "game.toml")
    options = "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --timeout 300"
    launcher = ["mpirun", *options.split(), "--mca", "oob_tcp_if_include", "lo", "-n", 3]
    ran = run(*launcher, program, "solve", tmp_path / "game.toml", "--all", "--json")
    assert ran.returncode == 0, ran.stderr
    assert {
        (it["values"]["a"], it["values"]["b"]) for it in json.loads(ran.stdout)["equilibria"]
    } == duopoly_equilibria()
