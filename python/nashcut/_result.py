"""What a solve has found out."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, cast

from . import _native
from ._display import Summarized
from ._equilibrium import Equilibrium, Profile, equilibrium_of, profile_of
from ._errors import InputError
from ._expression import Operand
from ._frozen import Frozen
from ._indexed import Indexed
from ._listing import Listing

if TYPE_CHECKING:
    import pandas

_FIGURES = ("score", "score_bound", "welfare_bound", "gap", "lower_bound", "price_of_stability", "price_of_anarchy")


@dataclass(frozen=True)
class Stats:
    """The work that a solve took. `Result.to_dict` has further counts."""

    seconds: float
    nodes: int
    cuts: int
    workers: int


@dataclass(frozen=True)
class WorstCase:
    """The equilibrium of the players that is worst for the leader at its choice."""

    score: float
    """The leader's objective there."""
    values: Mapping[str, float]
    proved: bool
    """Whether none is worse."""
    meets_constraints: bool | None
    """Whether every equilibrium at that choice meets the leader's constraints; None if that is undecided."""


@dataclass(frozen=True, repr=False)
class Result(Summarized):
    """The answer to a question, or what was found before the search stopped.

    The fields are the keys of the result format, and None where they do not apply. Indexing a result indexes its first
    equilibrium, and iterating gives all. It prints as the command's answer does.
    """

    status: Literal["equilibrium", "no_equilibrium", "infeasible", "unknown"]
    complete: bool
    """Whether the question is settled: one found, none proved to exist, the list whole, or the best proved."""
    stop_reason: str | None
    """Why it is not."""
    unfinished: str | None
    """The part that is open then: `equilibria`, `feasibility` or `optimum`."""
    question: str
    equilibria: Sequence[Equilibrium]
    nearest: Equilibrium | None
    """Without an equilibrium: the feasible profile of least regret that the search met."""
    conflict: tuple[str, ...]
    """For an infeasible game: constraints that no profile meets together, if a few were found."""
    optimum: Profile | None
    """With `optimum=True`: a feasible profile of highest welfare."""
    epsilon: float | None
    alpha: float | None
    score: float | None
    score_bound: float | None
    welfare_bound: float | None
    gap: float | None
    lower_bound: float | None
    price_of_stability: float | None
    price_of_anarchy: float | None
    warnings: tuple[str, ...]
    stats: Stats
    _summary: str = field(compare=False)
    # The definitions that the solve added to the game or replaced in it.
    _definitions: Mapping[str, str] = field(compare=False)
    worst_case: WorstCase | None = None
    """For a leader who is not pessimistic: what its choice yields if the players settle against it."""

    def __getitem__(self, key: "Operand | Indexed | str") -> Any:
        if isinstance(key, int):
            raise InputError(f"a result is indexed by variables and expressions; use `equilibria[{key}]`")
        if not self.equilibria:
            raise InputError(f"the result holds no equilibrium: its status is `{self.status}`")
        return self.equilibria[0][key]

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def to_json(self) -> str:
        """The result as the command prints it with `--json`."""
        return cast(Listing, self.equilibria).source.text()

    def to_dict(self) -> dict[str, Any]:
        """The same, parsed. It has every key, such as the `cycle` that illustrates `no_equilibrium`."""
        return dict(json.loads(self.to_json()))

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each equilibrium, with its variables, definitions, `objective(PLAYER)`, `welfare` and `complete`.

        Variables and definitions keep their names, and another column whose name is taken gets `_` appended. The
        frame's `attrs` hold the result's `status` and `complete`, also if it has no row. A listing that has a
        continuum has one more column, `continuum`.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        columns = ["welfare", "complete"]
        for first in self.equilibria[:1]:
            columns = [*first.values, *first.definitions, *(f"objective({name})" for name in first.players), *columns]
        rows = [
            [
                *it.values.values(),
                *it.definitions.values(),
                *(player.objective for player in it.players.values()),
                it.welfare,
                self.complete,
            ]
            for it in self.equilibria
        ]
        complete = len(columns) - 1
        if any(it.continuum for it in self.equilibria):
            columns.append("continuum")
            rows = [[*row, it.continuum] for row, it in zip(rows, self.equilibria, strict=True)]
        frame = pandas.DataFrame(rows, columns=_distinct(columns))
        frame.attrs.update(status=self.status, complete=self.complete)
        # Without a row the column has no type, and joining such a frame to others would lose theirs.
        return frame.astype({frame.columns[complete]: bool})


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that Ctrl-C raises in a solve. It is no `Error`, so it ends a loop that catches those."""

    __module__ = "nashcut"

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
        """What had been found by then."""

    def __str__(self) -> str:
        return "the solve was interrupted; this exception's `result` holds what it had found"


def _distinct(names: list[str]) -> list[str]:
    """The names, with `_` appended to each repeated one until it is like no other."""
    taken, distinct = set(names), dict[str, None]()
    for name in names:
        if name in distinct:
            while name in taken:
                name += "_"
            taken.add(name)
        distinct[name] = None
    return list(distinct)


def result_of(solution: _native.Solution, definitions: Mapping[str, str]) -> Result:
    """The result that the library's solution stands for."""
    data, equilibria = json.loads(solution.head()), Listing(solution)
    keys = ("status", "complete", "stop_reason", "unfinished", "question", "epsilon", "alpha", *_FIGURES)
    plain: dict[str, Any] = {key: data.get(key) for key in keys}
    stats, worst = data["stats"], data.get("worst_case")
    return Result(
        **plain,
        conflict=tuple(data.get("conflict", ())),
        equilibria=equilibria,
        nearest=equilibrium_of(data["nearest"]) if "nearest" in data else None,
        optimum=profile_of(data["optimum"]) if "optimum" in data else None,
        warnings=tuple(data.get("warnings", ())),
        stats=Stats(stats["seconds"], stats["nodes"], stats["cuts"], stats["workers"]),
        _summary="".join(f"warning: {it}\n" for it in data.get("warnings", ())) + solution.summary(),
        _definitions=Frozen(definitions),
        worst_case=WorstCase(**worst | {"values": Frozen(worst["values"])}) if worst else None,
    )
