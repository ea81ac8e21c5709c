"""What exact best responses show about a profile or a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ._display import Report, Summarized, Table, assignments, figure
from ._frozen import Frozen


@dataclass(frozen=True)
class Standing:
    """How one player stands at a feasible profile."""

    name: str
    objective: float
    regret: float
    """What the player would gain by its best response."""
    is_content: bool
    """Whether the regret is within the tolerance, `epsilon` and `alpha`."""
    deviation: Mapping[str, float]
    """The variables that a best response changes, with their new values."""


@dataclass(frozen=True, repr=False)
class Verification(Report):
    """The verdict on one profile. It is true if the profile is an equilibrium."""

    violation: str | None
    """Why the profile is not feasible, if it is not."""
    players: Mapping[str, Standing]
    """Each player's standing by name, if the profile is feasible."""

    @property
    def is_equilibrium(self) -> bool:
        """Whether the profile is feasible and every player is content."""
        return self.violation is None and all(player.is_content for player in self.players.values())

    def __bool__(self) -> bool:
        return self.is_equilibrium

    def _blocks(self) -> list[str | Table]:
        if self.violation is not None:
            return [f"The profile is not feasible: {self.violation}."]
        rows = [
            (it.name, figure(it.objective), figure(it.regret), assignments(it.deviation))
            for it in self.players.values()
        ]
        heading = ("player", "objective", "regret", "deviation")
        return [f"The profile is {'an' if self else 'no'} equilibrium.", [heading, *rows]]


@dataclass(frozen=True, repr=False)
class Audit(Summarized):
    """The verdict on a result. It is true if something was confirmed, and nothing refuted."""

    equilibria: tuple[Verification, ...]
    """One for each of the result's equilibria."""
    objections: tuple[str, ...]
    """The claims that are false, each with the reason."""
    proved: str | None
    """What the certificate proves."""
    unchecked: tuple[str, ...]
    """The claims that were neither confirmed nor refuted."""
    _summary: str = field(compare=False)

    def __bool__(self) -> bool:
        return not self.objections and bool(self.equilibria or self.proved)


def verification_of(data: dict[str, Any]) -> Verification:
    """The verification that the extension module describes."""
    players = {it["name"]: Standing(**it | {"deviation": Frozen(it["deviation"])}) for it in data["players"]}
    return Verification(data["violation"], Frozen(players))


def audit_of(data: dict[str, Any]) -> Audit:
    """The audit that the extension module describes."""
    equilibria = tuple(map(verification_of, data["equilibria"]))
    return Audit(equilibria, tuple(data["objections"]), data["proved"], tuple(data["unchecked"]), data["summary"])
