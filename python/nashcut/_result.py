"""What a solve has found out."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, cast

from . import _frames, _native
from ._display import Summarized
from ._equilibrium import Equilibrium, Formulas, Profile, equilibrium_of, profile_of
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
    """The work that a solve took: every figure of the result format's `stats`."""

    seconds: float
    nodes: int
    cuts: int
    workers: int
    lp_solves: int = 0
    oracle_calls: int = 0
    best_response_cuts: int = 0
    aggregated_cuts: int = 0
    no_good_cuts: int = 0
    intersection_cuts: int = 0
    local_cuts_received: int = 0
    global_cuts_received: int = 0
    lp_seconds: float = 0.0
    oracle_seconds: float = 0.0
    cut_seconds: float = 0.0
    heuristic_seconds: float = 0.0
    master_levels: int = 0
    leases: int = 0
    messages: int = 0
    bytes: int = 0
    idle_share: float = 0.0
    ramp_up_seconds: float = 0.0
    busy_seconds: float = 0.0
    ramp_up_idle_seconds: float = 0.0
    master_seconds: float = 0.0
    checkpoint_seconds: float = 0.0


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
    total_regret: float | None = None
    """For "closest-total": the sum of the regrets, which is the least uplift in a game with markets."""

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

    def to_pandas(self, *, draws: bool = False) -> "pandas.DataFrame":
        """A row for each equilibrium: variables, definitions, `objective(PLAYER)`, `welfare`, `regret(PLAYER)`, `complete`.

        Variables and definitions keep their names, and another column whose name is taken gets `_` appended. The
        frame's `attrs` hold the result's `status` and `complete`, also if it has no row. A listing that has a
        continuum has one more column, `continuum`.

        Args:
            draws: In place of that, a row for each strategy of a mixed equilibrium or each profile of a correlated
                one, with its variables, the number of its `equilibrium`, its `player` and its `probability`.
        """
        frame = _frames.of_draws(self.equilibria) if draws else _frames.of_equilibria(self.equilibria, self.complete)
        frame.attrs.update(status=self.status, complete=self.complete)
        return frame


def result_of(solution: _native.Solution, definitions: Mapping[str, str], formulas: Formulas) -> Result:
    """The result that the library's solution stands for."""
    data = json.loads(solution.head())
    equilibria = Listing(solution, formulas if data.get("mixed") or data.get("correlated") else ())
    keys = (
        "status",
        "complete",
        "stop_reason",
        "unfinished",
        "question",
        "epsilon",
        "alpha",
        "total_regret",
        *_FIGURES,
    )
    plain: dict[str, Any] = {key: data.get(key) for key in keys}
    stats, worst = data["stats"], data.get("worst_case")
    return Result(
        **plain,
        conflict=tuple(data.get("conflict", ())),
        equilibria=equilibria,
        nearest=equilibrium_of(data["nearest"]) if "nearest" in data else None,
        optimum=profile_of(data["optimum"]) if "optimum" in data else None,
        warnings=tuple(data.get("warnings", ())),
        stats=Stats(**stats),
        _summary="".join(f"warning: {it}\n" for it in data.get("warnings", ())) + solution.summary(),
        _definitions=Frozen(definitions),
        worst_case=WorstCase(**worst | {"values": Frozen(worst["values"])}) if worst else None,
    )
