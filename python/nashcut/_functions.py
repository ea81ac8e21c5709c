"""The functions of the native format. All work element by element on arrays."""

from collections.abc import Iterable, Mapping

from ._constraint import Constraint
from ._errors import ModelError
from ._expression import Axis, Expression, Operand, call, operand, reduced
from ._text import ATOM


def abs(value: Operand) -> Expression:
    """The absolute value. Python's own `abs` works too."""
    return call("abs", value)


def sqrt(value: Operand) -> Expression:
    """The square root. The value must not be negative within the variables' bounds."""
    return call("sqrt", value)


def exp(value: Operand) -> Expression:
    """The exponential."""
    return call("exp", value)


def log(value: Operand) -> Expression:
    """The natural logarithm. The value must be positive within the variables' bounds."""
    return call("log", value)


def min(first: "Operand | Iterable[Operand]", *others: Operand, axis: Axis = None) -> Expression:
    """The least of the arguments or, given one array or iterable, of its elements along the axes."""
    return _extreme("min", first, others, axis)


def max(first: "Operand | Iterable[Operand]", *others: Operand, axis: Axis = None) -> Expression:
    """The greatest of the arguments or, given one array or iterable, of its elements along the axes."""
    return _extreme("max", first, others, axis)


def piecewise(value: Operand, knots: Iterable[Iterable[Operand]]) -> Expression:
    """Straight lines through the knots `(x, y)`, given by rising `x`. The outer lines carry on."""
    points = operand([list(it) if isinstance(it, Iterable) else it for it in knots], "the knots of piecewise")
    if points.ndim != 2 or points.shape[1] != 2:
        raise ModelError(f"the knots of piecewise({value!s}, …) must be pairs (x, y)")
    return call("piecewise", value, *points.ravel())


def ifelse(condition: Constraint, if_true: Operand, if_false: Operand) -> Expression:
    """One of two values, by a relation in integer variables."""
    if not isinstance(condition, Constraint):
        raise ModelError(f"the condition of ifelse must be a relation such as `x >= 1`, not {condition!r}")
    relation = Expression(condition._text, condition.shape, ATOM, 0, condition._scope)
    return call("ifelse", relation, if_true, if_false)


def _extreme(function: str, first: object, others: tuple[object, ...], axis: Axis) -> Expression:
    if others and axis is not None:
        raise ModelError(f"{function} takes an axis only with a single array")
    if others:
        return call(function, first, *others)
    if isinstance(first, Iterable) and not hasattr(first, "shape"):
        first = list(first.values() if isinstance(first, Mapping) else first)

    def join(terms: list[str]) -> str:
        if not terms:
            raise ModelError(f"{function} of no elements")
        return f"{function if len(terms) > 1 else ''}({', '.join(terms)})"

    return reduced(operand(first, f"an argument of {function}"), axis, False, join, ATOM)
