"""A result's equilibria, parsed when they are looked at. A stopped listing can hold millions of values."""

import json
from collections.abc import Sequence
from typing import Any, Protocol, overload

from ._equilibrium import Equilibrium, Formulas, equilibrium_of
from ._errors import SolverError

# The library writes each equilibrium on a line of its own, between these.
_OPENING = '\n  "equilibria": [\n'
_CLOSING = "  ]"


class Source(Protocol):
    """Gives a result as JSON: the whole text, or the entry of one of its equilibria."""

    def text(self) -> str: ...
    def entry(self, place: int) -> str: ...
    def __len__(self) -> int: ...


class _Text:
    """The source of a result that has been pickled, since the library's own cannot be."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._lines: list[slice] = []
        if (opening := text.find(_OPENING)) >= 0:
            start = opening + len(_OPENING)
            while not text.startswith(_CLOSING, start):
                self._lines.append(slice(start, text.index("\n", start)))
                start = self._lines[-1].stop + 1
        elif json.loads(text)["equilibria"]:
            raise SolverError("a defect in nashcut, which is worth reporting: the result's layout is not the known one")

    def text(self) -> str:
        return self._text

    def entry(self, place: int) -> str:
        return self._text[self._lines[place]].rstrip(",")

    def __len__(self) -> int:
        return len(self._lines)


class Listing(Sequence[Equilibrium]):
    """Stands for a tuple of equilibria."""

    def __init__(self, source: Source, formulas: Formulas) -> None:
        self.source, self._formulas = source, formulas
        self._parsed: dict[int, Equilibrium] = {}

    @overload
    def __getitem__(self, key: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Equilibrium, ...]: ...
    def __getitem__(self, key: int | slice) -> Equilibrium | tuple[Equilibrium, ...]:
        if isinstance(key, slice):
            return tuple(self[index] for index in range(len(self))[key])
        place = range(len(self))[key]
        if place not in self._parsed:
            self._parsed[place] = equilibrium_of(json.loads(self.source.entry(place)), self._formulas)
        return self._parsed[place]

    def __len__(self) -> int:
        return len(self.source)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __getstate__(self) -> dict[str, Any]:
        return {"_text": self.source.text(), "_formulas": self._formulas}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.source, self._formulas, self._parsed = _Text(state["_text"]), state.get("_formulas", ()), {}

    def __repr__(self) -> str:
        return f"<{len(self)} equilibria>"
