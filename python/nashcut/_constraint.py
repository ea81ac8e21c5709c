"""Relations between expressions."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NoReturn, TypeAlias

import numpy as np

from ._errors import ModelError
from ._scope import CONSTANT, Scope
from ._text import Shape, Text, common_shape, concatenated, elements, shape_of, shown


class Constraint:
    """A relation made with `<=`, `>=` or `==`, or an array of them.

    It binds nobody until it is given to `Player.constrain` or `Game.share`.
    """

    __slots__ = ("_scope", "_text")

    def __init__(self, text: Text, scope: Scope) -> None:
        self._text = text
        self._scope = scope

    @property
    def shape(self) -> Shape:
        """The shape, which is `()` for a single constraint."""
        return shape_of(self._text)

    def implies(self, consequence: "Constraint") -> "Constraint":
        """The consequence must hold wherever this relation, which must be in integer variables, holds."""
        if not isinstance(consequence, Constraint):
            raise ModelError(f"`{shown(self._text)}` must imply a constraint, not {consequence!r}")
        shape = common_shape(self.shape, consequence.shape)
        text = concatenated([self._text, " -> ", consequence._text], shape)
        return Constraint(text, self._scope.joined(consequence._scope))

    def __rshift__(self, consequence: "Constraint") -> "Constraint":
        return self.implies(consequence)

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"the constraint `{shown(self._text)}` has no truth value; state a range as two constraints, "
            "and a choice with nashcut.ifelse"
        )

    def __repr__(self) -> str:
        return f"<Constraint {shown(self._text)}>"


Constraints: TypeAlias = "Constraint | str | bool | Iterable[Constraints] | Mapping[object, Constraints]"


def rows(constraints: Constraints, what: str) -> tuple[list[str], Scope]:
    """The text of each constraint, however they are nested. `what` names them in an error."""
    texts: list[str] = []
    scope = CONSTANT
    for constraint in _leaves(constraints, what):
        texts += elements(constraint._text)
        scope = scope.joined(constraint._scope)
    return texts, scope


def _leaves(given: object, what: str) -> Iterator[Constraint]:
    if isinstance(given, Constraint):
        yield given
    elif isinstance(given, str):
        yield Constraint(given, CONSTANT)
    elif isinstance(given, bool | np.bool_):
        # A sum over no terms is a number, and Python has compared it already.
        if not given:
            raise ModelError(f"{what} compares numbers alone, and is false")
    elif isinstance(given, Iterable) and getattr(given, "shape", None) != ():
        for item in given.values() if isinstance(given, Mapping) else given:
            yield from _leaves(item, what)
    else:
        raise ModelError(f"{what} must be a relation made with <=, >= or ==, not {given!r}")
