#!/usr/bin/env python3
"""Solves five games from families that the solver was not tuned on, and prints a Markdown table.

Each size and question was fixed before any game was solved. Keep them, and do not tune on these games:
the table is meant to show what a user with a new model can expect. The sources give the models; the data are random.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from random import Random
from typing import Any

Json = dict[str, Any]

# The solver's exit statuses that come with a result: the question is answered, or a limit stopped the search.
EXITS_WITH_RESULT = (0, 3)


def total(terms: Iterable[str]) -> str:
    """Returns the bracketed sum of the terms, which is 0 if there are none."""
    return f"({' + '.join(terms) or '0'})"


def binaries(names: Iterable[str]) -> list[Json]:
    """Declares a binary variable for each name."""
    return [{"name": name, "type": "binary"} for name in names]


def interdependent_security(rng: Random, firms: int = 80, partners: int = 4) -> Json:
    """Interdependent security (Kunreuther and Heal, 2003), as generalized by Chan and Ortiz (2014).

    A firm may pay for protection, which removes its direct risk of a loss. Each unprotected partner may also pass
    a loss on, and the firm's own protection stops only a share of those. Firms with a small share follow their
    partners, and firms with a large one ride free on them. The expected cost has degree `partners + 1`.
    """
    players = []
    for firm in range(firms):
        sources = rng.sample([other for other in range(firms) if other != firm], partners)
        transfers = {source: rng.randint(10, 30) / 100 for source in sources}
        spared = "*".join(f"(1 - {risk}*(1 - safe{source}))" for source, risk in transfers.items())
        loss, direct, stopped = rng.randint(500, 1500), rng.randint(30, 50) / 100, rng.choice((0.0, 0.9))
        # The price is near what protection saves at a middling exposure, so that the partners' choices matter.
        exposure = rng.uniform(0.2, 0.5)
        price = round(loss * (direct * (1 - exposure) + stopped * exposure))
        protected = f"{price} + {loss}*(1 - {stopped})*(1 - {spared})"
        exposed = f"{loss}*(1 - (1 - {direct})*{spared})"
        players.append(
            {
                "name": f"firm{firm}",
                "variables": binaries([f"safe{firm}"]),
                "minimize": f"safe{firm}*({protected}) + (1 - safe{firm})*{exposed}",
            }
        )
    return {"players": players}


def bin_packing(rng: Random, items: int = 16, capacity: int = 100) -> Json:
    """Selfish bin packing (Bilò, 2006; Epstein and Kleiman, 2011).

    Each item chooses a bin with room for it, and pays the bin's unit cost in proportion to its part of the load.
    The capacities are shared constraints. Welfare is minus the number of bins in use.
    """
    sizes = [rng.randint(capacity * 15 // 100, capacity * 55 // 100) for _ in range(items)]
    # An equilibrium has at most one used bin that is half full or less, so it never needs more bins than these.
    bins = range(2 * sum(sizes) // capacity + 1)
    loads = {f"load{b}": total(f"{size}*put{item}_{b}" for item, size in enumerate(sizes)) for b in bins}
    players = [
        {
            "name": f"item{item}",
            "variables": binaries(f"put{item}_{b}" for b in bins),
            "minimize": total(f"{size}*put{item}_{b}/max(1, load{b})" for b in bins),
            "constraints": [total(f"put{item}_{b}" for b in bins) + " = 1"],
        }
        for item, size in enumerate(sizes)
    ]
    return {"definitions": loads, "players": players, "shared_constraints": [f"{load} <= {capacity}" for load in loads]}


def network_creation(rng: Random, nodes: int = 8) -> Json:
    """Network creation (Fabrikant, Luthra, Maneva, Papadimitriou and Shenker, 2003), with distances capped at three.

    A node buys links, which everyone may use in both directions. It pays for its links, and for the number of hops
    to each other node times its traffic to that node. Link prices and traffic differ from pair to pair.
    """

    def link(one: int, other: int) -> str:
        return f"link{min(one, other)}_{max(one, other)}"

    def hops(source: int, target: int) -> str:
        direct = link(source, target)
        relays = (node for node in range(nodes) if node not in (source, target))
        detours = total(f"{link(source, relay)}*{link(relay, target)}" for relay in relays)
        return f"(3 - {direct} - min(1, {direct} + {detours}))"

    links = {link(a, b): f"max(buy{a}_{b}, buy{b}_{a})" for a, b in combinations(range(nodes), 2)}
    players = []
    for node in range(nodes):
        others = [other for other in range(nodes) if other != node]
        costs = (f"{rng.randint(8, 24)}*buy{node}_{to} + {rng.randint(2, 10)}*{hops(node, to)}" for to in others)
        variables = binaries(f"buy{node}_{to}" for to in others)
        players.append({"name": f"node{node}", "variables": variables, "minimize": total(costs)})
    return {"definitions": links, "players": players}


def portfolios(rng: Random, accounts: int = 3, assets: int = 12, most_held: int = 4) -> Json:
    """Portfolios with joint market impact (O'Cinneide, Scherer and Xu, 2006; Yang, Rubio, Scutari and Palomar, 2013).

    An account buys continuous amounts within its budget. It earns its forecast return, less a multiple of the
    variance under a two-factor model, less a price impact that grows with all accounts' purchases. The limit on
    the number of holdings and the least purchase are added here, after Bienstock (1996).
    """
    returns = [rng.randint(8, 16) for _ in range(assets)]
    impacts = [rng.randint(2, 8) / 10 for _ in range(assets)]
    variances = [rng.randint(2, 10) / 10 for _ in range(assets)]
    factors = [[rng.randint(least, 10) / 10 for _ in range(assets)] for least in (3, -10)]
    volumes = {f"volume{a}": total(f"buy{account}_{a}" for account in range(accounts)) for a in range(assets)}
    players = []
    for account in range(accounts):
        budget, aversion = rng.randint(10, 16), rng.randint(2, 6) / 10
        amounts = [f"buy{account}_{a}" for a in range(assets)]
        held = [f"hold{account}_{a}" for a in range(assets)]
        gains = [
            f"({returns[a] + rng.randint(-2, 2)} - {impacts[a]}*volume{a})*{amount}" for a, amount in enumerate(amounts)
        ]
        risks = [f"{variances[a]}*{amount}^2" for a, amount in enumerate(amounts)]
        risks += [total(f"({factor[a]})*{amount}" for a, amount in enumerate(amounts)) + "^2" for factor in factors]
        rows = [f"{total(amounts)} <= {budget}", f"{total(held)} <= {most_held}"]
        for amount, hold in zip(amounts, held, strict=True):
            rows += [f"{amount} >= {hold}", f"{amount} <= {budget / 2}*{hold}"]
        continuous = [{"name": amount, "type": "continuous", "upper": budget / 2} for amount in amounts]
        players.append(
            {
                "name": f"account{account}",
                "variables": continuous + binaries(held),
                "maximize": f"{total(gains)} - {aversion}*{total(risks)}",
                "constraints": rows,
            }
        )
    return {"definitions": volumes, "players": players}


def project_crashing(rng: Random, contractors: int = 3, stages: int = 8, width: int = 6) -> Json:
    """Project scheduling with controllable processing times (Agnetis, Briand, Billaut and Šůcha, 2015).

    A few contractors own the activities of one project, and may shorten each by whole days at a linear cost.
    Each contractor earns its own reward for every day by which the project, that is its longest path, ends sooner.
    An activity follows two activities of the stage before it.
    """
    owners = [activity % contractors for activity in range(stages * width)]
    rng.shuffle(owners)
    finishes: dict[str, str] = {}
    normal_finishes: list[int] = []
    for activity in range(stages * width):
        stage, lane = divmod(activity, width)
        lanes = (lane, (lane + rng.randrange(1, width)) % width) if stage else ()
        before = [(stage - 1) * width + other for other in lanes]
        days = rng.randint(6, 12)
        start = f"max(finish{before[0]}, finish{before[1]}) + " if before else ""
        finishes[f"finish{activity}"] = f"{start}{days} - crash{activity}"
        normal_finishes.append(max((normal_finishes[other] for other in before), default=0) + days)
    makespan = f"max({', '.join(list(finishes)[-width:])})"
    players = []
    for contractor in range(contractors):
        own = [f"crash{activity}" for activity, owner in enumerate(owners) if owner == contractor]
        cost = total(f"{rng.randint(5, 30)}*{crash}" for crash in own)
        players.append(
            {
                "name": f"contractor{contractor}",
                "variables": [{"name": crash, "type": "integer", "upper": rng.randint(2, 4)} for crash in own],
                "maximize": f"{rng.randint(30, 60)}*({max(normal_finishes)} - makespan) - {cost}",
            }
        )
    return {"definitions": {**finishes, "makespan": makespan}, "players": players}


@dataclass(frozen=True)
class Family:
    """A generator of games, and the flag of the question that its games are asked."""

    generate: Callable[[Random], Json]
    question: str

    @property
    def name(self) -> str:
        """The name in the table, and the stem of the game's file."""
        return self.generate.__name__

    def write(self, folder: Path, seed: int) -> Path:
        """Writes the game of this seed in the native format, and returns its path."""
        path = folder / f"{self.name}.json"
        game = {"version": 1, **self.generate(Random(f"{self.name} {seed}"))}
        path.write_text(json.dumps(game, indent=1) + "\n", encoding="utf-8")
        return path


FAMILIES = (
    Family(interdependent_security, "--all"),
    Family(bin_packing, "--worst"),
    Family(network_creation, "--best"),
    Family(portfolios, "--best"),
    Family(project_crashing, "--best"),
)


def figure(value: float | None) -> str:
    """Formats a number of the result, or a dash where the result has none."""
    return "-" if value is None else f"{value:.6g}"


def measure(solver: str, game: Path, question: str, time_limit: float) -> list[str]:
    """Solves a game on one thread, and returns the table's cells from `Complete` on."""
    command = [solver, "solve", str(game), question, "--threads", "1", "--json", "--time-limit", str(time_limit)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode not in EXITS_WITH_RESULT:
        print(f"{game.name}: {run.stderr.strip()}", file=sys.stderr)
        return [f"failed with exit status {run.returncode}", "-", "-", "-"]
    result = json.loads(run.stdout)
    welfares = [equilibrium["welfare"] for equilibrium in result["equilibria"]]
    if question == "--all":
        welfare, outcome = max(welfares, default=None), f"count {len(welfares)}"
    elif welfares:
        welfare, outcome = welfares[0], f"gap {figure(result.get('gap'))}"
    else:
        welfare, outcome = None, result["status"]
    return ["yes" if result["complete"] else "no", f"{result['stats']['seconds']:.2f}", figure(welfare), outcome]


def main() -> None:
    """Writes the games and, unless told not to, solves them."""
    parser = argparse.ArgumentParser(description=__doc__, epilog="For --all, the table gives the highest welfare.")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the games' data (default: 0)")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each game (default: 10)")
    parser.add_argument("--solver", default="target/release/nashcut", help="the command (default: %(default)s)")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write the games here, and leave them")
    parser.add_argument("--write-only", action="store_true", help="solve nothing; needs --keep")
    options = parser.parse_args()
    if options.write_only and options.keep is None:
        parser.error("--write-only needs --keep FOLDER")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        games = {family: family.write(folder, options.seed) for family in FAMILIES}
        if options.write_only:
            return
        print("| Family | Question | Complete | Seconds | Welfare | Gap or count |\n|---|---|---|---:|---:|---|")
        for family, game in games.items():
            cells = measure(options.solver, game, family.question, options.time_limit)
            print(f"| {family.name} | `{family.question}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"error: {error}")
