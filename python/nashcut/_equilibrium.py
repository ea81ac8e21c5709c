"""Profiles and equilibria."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from . import _text
from ._display import MOST_SHOWN, Report, Table, assignments, figure, non_zero
from ._errors import InputError, unknown
from ._evaluation import Value, evaluate
from ._expression import Operand, operand
from ._frozen import Frozen
from ._indexed import Indexed
from ._scope import PART_PREFIX


@dataclass(frozen=True, repr=False)
class Profile(Report):
    """A value for every variable. Index it by a variable, an array, an expression or a name."""

    values: Mapping[str, float]
    """Each variable's value by name; that of an integer variable is an `int`."""
    definitions: Mapping[str, float]
    """Each definition's value by name."""
    welfare: float
    """The sum of the maximizers' objectives less the sum of the minimizers'."""

    __iter__ = None

    def __getitem__(self, key: "Operand | Indexed | str") -> Any:
        """A number, a NumPy array for an array, or a dictionary for `Indexed` variables. Names are what counts."""
        if isinstance(key, str):
            return self._named(key)
        if isinstance(key, Indexed):
            return {index: self._named(variable.name) for index, variable in key.items()}
        expression = operand(key)
        texts = _text.elements(expression._text)
        if expression._level == _text.NAME:
            values = [self._named(_text.unquote(text)) for text in texts]
        else:
            parts: dict[str, Value] = {}
            is_mixed = self._is_mixed()

            def lookup(name: str) -> Value:
                return parts.get(name) or Value(Fraction(str(self._named(name))), is_mixed)

            for name, text in expression._scope.parts.items():
                parts[name] = evaluate(text, lookup)
            values = [float(evaluate(text, lookup).number) for text in texts]
        return np.array(values).reshape(expression.shape) if expression.shape else values[0]

    def _named(self, name: str) -> float:
        value = self.values.get(name)
        if value is None and name not in self.definitions:
            raise InputError(unknown("variable or definition", name, [*self.values, *self.definitions]))
        return self.definitions[name] if value is None else value

    def _is_mixed(self) -> bool:
        return False

    def _blocks(self) -> list[str | Table]:
        named = [assignments(self.definitions)] if self.definitions else []
        return [f"welfare {figure(self.welfare)}: {non_zero(self.values)}", *named]


@dataclass(frozen=True)
class Strategy:
    """One of the pure strategies among which a player draws in a mixed equilibrium."""

    probability: float
    values: Mapping[str, float]
    """The player's own variables by name."""


@dataclass(frozen=True)
class Outcome:
    """How one player fares in an equilibrium."""

    name: str
    objective: float
    """The player's objective as stated."""
    regret: float
    """What the player would gain by the best response that was found."""
    support: tuple[Strategy, ...] = ()
    """The player's strategies in a mixed equilibrium."""
    regret_bound: float | None = None
    """The most that the player can gain, if that response was not proved to be best."""


@dataclass(frozen=True, repr=False)
class Equilibrium(Profile):
    """A profile at which exact best responses found every player content.

    In a mixed equilibrium the values, objectives and welfare are expectations.
    """

    players: Mapping[str, Outcome]
    """Each player's outcome by name."""
    continuum: bool = False
    """In a listing, whether it stands for infinitely many equilibria that have its integer values."""

    def _is_mixed(self) -> bool:
        return any(len(player.support) > 1 for player in self.players.values())

    def _blocks(self) -> list[str | Table]:
        players = list(self.players.values())
        shown = players[:MOST_SHOWN]
        table = [
            ("player", "objective", "regret"),
            *((it.name, figure(it.objective), figure(it.regret)) for it in shown),
        ]
        blocks: list[str | Table] = [*super()._blocks(), table]
        if self.continuum:
            blocks.append("one of a continuum")
        if self._is_mixed():
            drawn = [(it.name, figure(one.probability), non_zero(one.values)) for it in shown for one in it.support]
            blocks.append([("player", "probability", "strategy"), *drawn])
        return blocks + ([f"and {len(players) - len(shown)} more players"] if len(players) > len(shown) else [])


def profile_of(entry: dict[str, Any]) -> Profile:
    """The profile in an entry of the result format."""
    return Profile(Frozen(entry["values"]), _definitions(entry), entry["welfare"])


def equilibrium_of(entry: dict[str, Any]) -> Equilibrium:
    """The equilibrium in an entry of the result format."""
    players = {}
    for player in entry["players"]:
        support = tuple(Strategy(it["probability"], Frozen(it["values"])) for it in player.get("support", ()))
        name, bound = player["name"], player.get("regret_bound")
        players[name] = Outcome(name, player["objective"], player["regret"], support, bound)
    continuum = entry.get("continuum", False)
    return Equilibrium(Frozen(entry["values"]), _definitions(entry), entry["welfare"], Frozen(players), continuum)


def _definitions(entry: dict[str, Any]) -> Mapping[str, float]:
    return Frozen({name: it for name, it in entry.get("definitions", {}).items() if not name.startswith(PART_PREFIX)})
