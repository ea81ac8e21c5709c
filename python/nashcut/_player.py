"""Stating one player's problem."""

import math
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _text
from ._constraint import Constraints, rows
from ._errors import ModelError
from ._expression import Expression, Operand, operand
from ._indexed import Indexed, select
from ._statement import Statement
from ._text import NAME, Shape

Bound: TypeAlias = ArrayLike | Fraction | Decimal | Mapping[Any, Any] | None


class Player:
    """A player of a game, from `Game.player`. It needs at least one variable and an objective.

    With `shape`, a declaration gives an array of variables named `x[0,1]` and so on, and with `index` an `Indexed` with
    one for each key. Bounds may then be arrays or mappings. A bound that is None or infinite is derived.
    """

    def __init__(self, statement: Statement, entry: dict[str, Any]) -> None:
        self._statement = statement
        self._entry = entry

    @property
    def name(self) -> str:
        """The player's name."""
        return str(self._entry["name"])

    @overload
    def binary(self, name: str, *, shape: int | Shape = ()) -> Expression: ...
    @overload
    def binary(self, name: str, *, index: Iterable[Hashable]) -> Indexed: ...
    def binary(
        self, name: str, *, shape: int | Shape = (), index: Iterable[Hashable] | None = None
    ) -> Expression | Indexed:
        """Adds a variable that is 0 or 1."""
        return self._declare("binary", name, (0, None), shape, index)

    @overload
    def integer(self, name: str, *, lower: Bound = 0, upper: Bound = None, shape: int | Shape = ()) -> Expression: ...
    @overload
    def integer(self, name: str, *, lower: Bound = 0, upper: Bound = None, index: Iterable[Hashable]) -> Indexed: ...
    def integer(
        self,
        name: str,
        *,
        lower: Bound = 0,
        upper: Bound = None,
        shape: int | Shape = (),
        index: Iterable[Hashable] | None = None,
    ) -> Expression | Indexed:
        """Adds an integer variable."""
        return self._declare("integer", name, (lower, upper), shape, index)

    @overload
    def continuous(
        self, name: str, *, lower: Bound = 0, upper: Bound = None, shape: int | Shape = ()
    ) -> Expression: ...
    @overload
    def continuous(self, name: str, *, lower: Bound = 0, upper: Bound = None, index: Iterable[Hashable]) -> Indexed: ...
    def continuous(
        self,
        name: str,
        *,
        lower: Bound = 0,
        upper: Bound = None,
        shape: int | Shape = (),
        index: Iterable[Hashable] | None = None,
    ) -> Expression | Indexed:
        """Adds a continuous variable."""
        return self._declare("continuous", name, (lower, upper), shape, index)

    def maximize(self, payoff: Operand) -> None:
        """Sets the objective that the player wants high, in place of any earlier one. It may use anyone's variables."""
        self._aim("maximize", payoff)

    def minimize(self, cost: Operand) -> None:
        """Sets the objective that the player wants low, in place of any earlier one. It may use anyone's variables."""
        self._aim("minimize", cost)

    def constrain(self, *constraints: Constraints) -> None:
        """Adds constraints, or arrays or iterables of them. They bind this player only, even with rivals' variables."""
        what = f'a constraint of player "{self.name}"'
        entry, (texts, scope) = self._editable(), rows(constraints, what)
        self._statement.admit(scope, what)
        entry.setdefault("constraints", []).extend(texts)

    def __repr__(self) -> str:
        return f'<Player "{self.name}">'

    def _editable(self) -> dict[str, Any]:
        if "model" in self._entry:
            raise ModelError(f'player "{self.name}" has its variables, objective and constraints from a model')
        return self._entry

    def _aim(self, sense: str, objective: Operand) -> None:
        what = f'the objective of player "{self.name}"'
        entry, expression = self._editable(), operand(objective, what)
        if expression.size != 1:
            raise ModelError(f"{what} is an array of shape {expression.shape}; is a `sum` missing?")
        self._statement.admit(expression._scope, what)
        entry.pop("minimize" if sense == "maximize" else "maximize", None)
        entry[sense] = _text.elements(expression._text)[0]

    def _declare(
        self, kind: str, name: str, bounds: tuple[Bound, Bound], shape: int | Shape, index: Iterable[Hashable] | None
    ) -> Expression | Indexed:
        entry, name = self._editable(), _text.checked_name(name, f'a variable of player "{self.name}"')
        what = f'variable `{name}` of player "{self.name}"'
        if index is None:
            keys, shape = None, _checked_shape(shape, what)
            names = _text.element_names(name, shape)
            text = _text.quoted_elements(name, names, shape)
        elif shape == () and isinstance(index, Iterable):
            keys = list(index)
            names, shape = [_text.checked_name(f"{name}[{_subscript(key)}]", what) for key in keys], (len(keys),)
            text = _text.arrange(map(_text.quote, names), shape)
        else:
            raise ModelError(f"{what} takes either a `shape`, or an `index` that lists its keys")
        lowers = bound_texts(bounds[0], -math.inf, shape, keys, f"lower bound of {what}")
        uppers = bound_texts(bounds[1], math.inf, shape, keys, f"upper bound of {what}")
        array = Expression(text, shape, NAME, 0, self._statement.scope)
        declared = array if keys is None else Indexed(name, keys, array)
        self._statement.declare(names, f'player "{self.name}"')
        entry["variables"] += [
            {"name": name, "type": kind, "lower": lower or "-inf", "upper": upper}
            for name, lower, upper in zip(names, lowers, uppers, strict=True)
        ]
        return declared


def _checked_shape(shape: Any, what: str) -> Shape:
    sizes = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(size, Integral) and int(size) >= 0 for size in sizes):
        raise ModelError(f"the shape of {what} must be whole numbers of at least 0, not {shape!r}")
    return tuple(map(int, sizes))


def _subscript(key: Hashable) -> str:
    return ",".join(map(_subscript, key)) if isinstance(key, tuple) else str(key)


def bound_texts(given: Any, infinity: float, shape: Shape, keys: list[Hashable] | None, what: str) -> list[str | None]:
    """The bound of each element as text, or None where it is to be derived."""

    def one(value: object) -> str | None:
        if value is None or isinstance(value, float | np.floating) and value == infinity:
            return None
        text = _text.number(value)
        if text is None:
            raise ModelError(f"{value!r} is no number; a bound that varies is a constraint")
        return text

    if keys is not None and hasattr(given, "keys"):
        given = select(given, keys, what)
    try:
        values = np.asarray(given, dtype=None if hasattr(given, "dtype") else object)
        texts = np.array([one(value) for value in values.flat], dtype=object).reshape(values.shape)
        return list(np.broadcast_to(texts, shape).flat)
    except ModelError as error:
        raise ModelError(f"bad {what}: {error}") from None
    except ValueError:
        raise ModelError(f"the {what} does not broadcast to the shape {shape}") from None
