"""Profiles and equilibria."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from . import _native, _text
from ._display import MOST_SHOWN, Report, Table, assignments, figure, non_zero
from ._errors import InputError, unknown
from ._expression import Operand, operand
from ._frozen import Frozen
from ._indexed import Indexed
from ._scope import PART_PREFIX

# Each definition's name and text.
Formulas = Sequence[tuple[str, str]]


class _Valued:
    """Indexed by a variable, an array, an expression or a name."""

    values: Mapping[str, float]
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
            self._evaluator.define(list(expression._scope.parts.items()))
            values = [self._value(text) for text in texts]
        return np.array(values).reshape(expression.shape) if expression.shape else values[0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_evaluator"}

    def _known(self) -> Sequence[Mapping[str, float]]:
        return [self.values]

    def _named(self, name: str) -> float:
        for known in self._known():
            if name in known:
                return known[name]
        raise InputError(unknown("variable or definition", name, [it for known in self._known() for it in known]))

    def _value(self, text: str) -> float:
        try:
            return self._evaluator.value(text)
        except InputError as error:
            raise InputError(f"`{_text.shown(text)}` has no value at this profile: {error}") from None

    @cached_property
    def _evaluator(self) -> _native.Evaluator:
        return self._new_evaluator()

    def _new_evaluator(self) -> _native.Evaluator:
        return _native.Evaluator([it for known in self._known() for it in known.items()], [])


@dataclass(frozen=True, repr=False)
class Profile(_Valued, Report):
    """A value for every variable. Index it by a variable, an array, an expression or a name."""

    values: Mapping[str, float]
    """Each variable's value by name; that of an integer variable is an `int`."""
    definitions: Mapping[str, float]
    """Each definition's value by name."""
    welfare: float
    """The sum of the maximizers' objectives less the sum of the minimizers'."""

    def _known(self) -> Sequence[Mapping[str, float]]:
        return [self.values, self.definitions]

    def _blocks(self) -> list[str | Table]:
        named = [assignments(self.definitions)] if self.definitions else []
        return [f"welfare {figure(self.welfare)}: {non_zero(self.values)}", *named]


@dataclass(frozen=True)
class Strategy(_Valued):
    """A pure strategy of a mixed equilibrium, or a profile of a correlated one. It is indexed as a profile is."""

    probability: float
    values: Mapping[str, float]
    """The player's own variables by name, or all of the game's."""


@dataclass(frozen=True)
class Outcome:
    """How one player fares in an equilibrium."""

    name: str
    objective: float
    """The player's objective as stated."""
    regret: float
    """What the player would gain by the best response that was found, and so what it must be paid to stay."""
    support: tuple[Strategy, ...] = ()
    """The player's strategies in a mixed equilibrium."""
    regret_bound: float | None = None
    """The most that the player can gain, if that response was not proved to be best."""


@dataclass(frozen=True, repr=False)
class Equilibrium(Profile):
    """A profile at which exact best responses found every player content.

    In a mixed or correlated equilibrium every figure is an expectation, also the value of an expression.
    """

    players: Mapping[str, Outcome]
    """Each player's outcome by name."""
    continuum: bool = False
    """In a listing, whether it stands for infinitely many equilibria that have its integer values."""
    distribution: tuple[Strategy, ...] = ()
    """The profiles of a correlated equilibrium."""
    prices: tuple[tuple[str, float], ...] = ()
    """With `variational=True`: each shared constraint as text, and its price."""
    _formulas: Formulas = field(default=(), compare=False)

    def _lotteries(self) -> list[tuple[Strategy, ...]]:
        """What is drawn, each independently of the others."""
        return [it for it in (self.distribution, *(player.support for player in self.players.values())) if it]

    def _is_drawn(self) -> bool:
        return any(len(lottery) > 1 for lottery in self._lotteries())

    def _new_evaluator(self) -> _native.Evaluator:
        if not self._is_drawn():
            return super()._new_evaluator()
        lotteries = [
            (list(draws[0].values), [(it.probability, list(it.values.values())) for it in draws])
            for draws in self._lotteries()
        ]
        evaluator = _native.Evaluator([], lotteries)
        evaluator.define(list(self._formulas))
        return evaluator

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
        if self.prices:
            blocks.append([("constraint", "price"), *((text, figure(it)) for text, it in self.prices[:MOST_SHOWN])])
        if self.distribution:
            profiles = [(figure(it.probability), non_zero(it.values)) for it in self.distribution[:MOST_SHOWN]]
            blocks.append([("probability", "profile"), *profiles])
        elif self._is_drawn():
            drawn = [(it.name, figure(one.probability), non_zero(one.values)) for it in shown for one in it.support]
            blocks.append([("player", "probability", "strategy"), *drawn])
        return blocks + ([f"and {len(players) - len(shown)} more players"] if len(players) > len(shown) else [])


def profile_of(entry: dict[str, Any]) -> Profile:
    """The profile in an entry of the result format."""
    return Profile(Frozen(entry["values"]), _definitions(entry), entry["welfare"])


def equilibrium_of(entry: dict[str, Any], formulas: Formulas = ()) -> Equilibrium:
    """The equilibrium in an entry of the result format. Only one that is drawn at random needs the formulas."""
    players = {
        it["name"]: Outcome(it["name"], it["objective"], it["regret"], _draws(it, "support"), it.get("regret_bound"))
        for it in entry["players"]
    }
    prices = tuple((it["constraint"], it["price"]) for it in entry.get("prices", ()))
    figures = Frozen(entry["values"]), _definitions(entry), entry["welfare"], Frozen(players)
    return Equilibrium(*figures, entry.get("continuum", False), _draws(entry, "distribution"), prices, formulas)


def _draws(entry: dict[str, Any], key: str) -> tuple[Strategy, ...]:
    return tuple(Strategy(it["probability"], Frozen(it["values"])) for it in entry.get(key, ()))


def _definitions(entry: dict[str, Any]) -> Mapping[str, float]:
    return Frozen({name: it for name, it in entry.get("definitions", {}).items() if not name.startswith(PART_PREFIX)})
