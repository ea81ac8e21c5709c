"""What a solve has found out."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ._display import MOST_SHOWN, Report, Table, figure, non_zero
from ._equilibrium import Equilibrium, Profile, equilibrium_of, profile_of
from ._errors import InputError
from ._expression import Operand
from ._frozen import Frozen
from ._indexed import Indexed
from ._listing import split_listing

if TYPE_CHECKING:
    import pandas

_FIGURES = ("score", "score_bound", "welfare_bound", "gap", "lower_bound", "price_of_stability", "price_of_anarchy")

_FINDINGS = {
    "no_equilibrium": "Proved: there is no equilibrium.",
    "infeasible": "Proved: no profile is feasible.",
    "unknown": "No equilibrium was found, and none is ruled out.",
}


@dataclass(frozen=True)
class Stats:
    """The work that a solve took. `Result.to_dict` has further counts."""

    seconds: float
    nodes: int
    cuts: int
    workers: int


@dataclass(frozen=True, repr=False)
class Result(Report):
    """The answer to a question, or what was found before the search stopped.

    The fields are the keys of the result format, and None where they do not apply. Indexing a result indexes its first
    equilibrium, and iterating gives all.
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
    _json: str = field(compare=False)
    # The definitions that the solve added to the game or replaced in it.
    _definitions: Mapping[str, str] = field(compare=False)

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
        return self._json

    def to_dict(self) -> dict[str, Any]:
        """The same, parsed. It has every key, such as the `cycle` that illustrates `no_equilibrium`."""
        return dict(json.loads(self._json))

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each equilibrium, with its variables, definitions, `objective(PLAYER)` and `welfare`."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        columns = ["welfare"]
        for first in self.equilibria[:1]:
            columns = [*first.values, *first.definitions, *(f"objective({name})" for name in first.players), "welfare"]
        rows = [
            [*it.values.values(), *it.definitions.values(), *(one.objective for one in it.players.values()), it.welfare]
            for it in self.equilibria
        ]
        return pandas.DataFrame(rows, columns=columns)

    def _blocks(self) -> list[str | Table]:
        count = len(self.equilibria)
        finding = _FINDINGS.get(self.status, f"Found {count} equilibri{'um' if count == 1 else 'a'}.")
        ending = "is settled" if self.complete else f"is not settled: {self.stop_reason}"
        blocks: list[str | Table] = [f'{finding} The question "{self.question}" {ending}.']
        blocks += [f"In conflict: {it}" for it in self.conflict]
        if count == 1:
            blocks += self.equilibria[0]._blocks()
        elif count:
            listed = [(figure(it.welfare), non_zero(it.values)) for it in self.equilibria[:MOST_SHOWN]]
            blocks.append([("welfare", "non-zero variables"), *listed])
            blocks += [f"and {count - len(listed)} more"] if count > len(listed) else []
        figures = {key: getattr(self, key) for key in _FIGURES}
        figures |= {"epsilon": self.epsilon or None, "alpha": None if self.alpha == 1 else self.alpha}
        stated = ", ".join(f"{key} {figure(value)}" for key, value in figures.items() if value is not None)
        work = f"{self.stats.nodes} nodes, {self.stats.cuts} cuts, {self.stats.seconds:.3f} s"
        return [*blocks, *filter(None, [stated]), *(f"warning: {it}" for it in self.warnings), work]


def result_of(text: str, definitions: Mapping[str, str]) -> Result:
    """The result in a text of the result format."""
    data, equilibria = split_listing(text)
    keys = ("status", "complete", "stop_reason", "unfinished", "question", "epsilon", "alpha", *_FIGURES)
    plain: dict[str, Any] = {key: data.get(key) for key in keys}
    stats = data["stats"]
    return Result(
        **plain,
        conflict=tuple(data.get("conflict", ())),
        equilibria=equilibria,
        nearest=equilibrium_of(data["nearest"]) if "nearest" in data else None,
        optimum=profile_of(data["optimum"]) if "optimum" in data else None,
        warnings=tuple(data.get("warnings", ())),
        stats=Stats(stats["seconds"], stats["nodes"], stats["cuts"], stats["workers"]),
        _json=text,
        _definitions=Frozen(definitions),
    )
