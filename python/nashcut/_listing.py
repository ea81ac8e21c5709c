"""A result's equilibria, parsed when they are looked at. A stopped listing can hold millions of values."""

import json
from collections.abc import Sequence
from typing import Any, overload

from ._equilibrium import Equilibrium, equilibrium_of
from ._errors import SolverError

# The library writes each equilibrium on a line of its own, between these.
_OPENING = '\n  "equilibria": [\n'
_CLOSING = "  ]"


class Listing(Sequence[Equilibrium]):
    """Stands for a tuple of equilibria."""

    def __init__(self, text: str, lines: list[slice]) -> None:
        self._text = text
        self._lines = lines
        self._parsed: dict[int, Equilibrium] = {}

    @overload
    def __getitem__(self, key: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Equilibrium, ...]: ...
    def __getitem__(self, key: int | slice) -> Equilibrium | tuple[Equilibrium, ...]:
        if isinstance(key, slice):
            return tuple(self[index] for index in range(len(self))[key])
        line = self._lines[key]
        if line.start not in self._parsed:
            self._parsed[line.start] = equilibrium_of(json.loads(self._text[line].rstrip(",")))
        return self._parsed[line.start]

    def __len__(self) -> int:
        return len(self._lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"<{len(self)} equilibria>"


def split_listing(text: str) -> tuple[dict[str, Any], Listing]:
    """The keys of a result but for its equilibria, and those."""
    lines: list[slice] = []
    rest, opening = text, text.find(_OPENING)
    if opening >= 0:
        start = first = opening + len(_OPENING)
        while not text.startswith(_CLOSING, start):
            lines.append(slice(start, text.index("\n", start)))
            start = lines[-1].stop + 1
        rest = text[:first] + text[start:]
    data = json.loads(rest)
    if data.pop("equilibria"):
        raise SolverError("a defect in nashcut, which is worth reporting: the result's layout is not the known one")
    return data, Listing(text, lines)
