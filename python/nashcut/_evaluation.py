"""The value of an expression's text at a profile, exact wherever the term is rational."""

import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from ._errors import InputError
from ._text import shown, unquote

_TOKEN = re.compile(r"(?:`[^`]*`)+|[\d.]+|\w+(?:\[[^]]*\])*|[<>]=|\S")
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}


class Value(NamedTuple):
    """A number, and whether it is the expectation of something that varies."""

    number: Fraction
    is_mean: bool = False


def _piecewise(at: Fraction, *knots: Fraction) -> Fraction:
    xs, ys = knots[::2], knots[1::2]
    if len(xs) < 2 or any(map(operator.ge, xs, xs[1:])):
        raise ValueError("the knots must be two or more, by rising x")
    piece = sum(at > x for x in xs[1:-1])
    return ys[piece] + (at - xs[piece]) * (ys[piece + 1] - ys[piece]) / (xs[piece + 1] - xs[piece])


def _power(base: Fraction, exponent: Fraction) -> Fraction | float:
    return base ** int(exponent) if exponent.denominator == 1 else math.pow(base, exponent)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "piecewise": _piecewise,
    "ifelse": lambda holds, if_true, if_false: if_true if holds else if_false,
}


def evaluate(text: str, lookup: Callable[[str], Value]) -> Value:
    """The value of a text that `Expression` has made."""
    try:
        return _Reader(text, lookup).relation()
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:
        reason = "division by zero" if isinstance(error, ZeroDivisionError) else error
        raise InputError(f"`{shown(text)}` has no value at this profile: {reason}") from None


def _nonlinear(function: Callable[..., Any], *arguments: Value) -> Value:
    if any(argument.is_mean for argument in arguments):
        raise ValueError("a mixed equilibrium's values are expectations, which only linear expressions keep")
    return Value(Fraction(function(*(argument.number for argument in arguments))))


class _Reader:
    def __init__(self, text: str, lookup: Callable[[str], Value]) -> None:
        self.tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self.lookup = lookup

    def takes(self, token: str) -> bool:
        return self.tokens[-1] == token and bool(self.tokens.pop())

    def relation(self) -> Value:
        left = self.sum()
        return _nonlinear(_RELATIONS[self.tokens.pop()], left, self.sum()) if self.tokens[-1] in _RELATIONS else left

    def sum(self) -> Value:
        total = self.product()
        while self.tokens[-1] in ("+", "-"):
            sign, term = self.tokens.pop(), self.product()
            number = total.number + term.number if sign == "+" else total.number - term.number
            total = Value(number, total.is_mean or term.is_mean)
        return total

    def product(self) -> Value:
        total = self.factor()
        while self.tokens[-1] in ("*", "/"):
            sign, factor = self.tokens.pop(), self.factor()
            if sign == "/":
                factor = _nonlinear(lambda divisor: 1 / divisor, factor)
            if total.is_mean and factor.is_mean:
                _nonlinear(operator.mul, total, factor)
            total = Value(total.number * factor.number, total.is_mean or factor.is_mean)
        return total

    def factor(self) -> Value:
        sign = 1
        while self.takes("-"):
            sign = -sign
        value = self.atom()
        if self.takes("^"):
            value = _nonlinear(_power, value, self.atom())
        return value if sign > 0 else Value(-value.number, value.is_mean)

    def atom(self) -> Value:
        token = self.tokens.pop()
        if token[0].isdigit():
            return Value(Fraction(token))
        if token != "(" and not self.takes("("):
            return self.lookup(unquote(token))
        arguments = [self.relation()]
        while self.tokens.pop() == ",":
            arguments.append(self.relation())
        return arguments[0] if token == "(" else _nonlinear(_FUNCTIONS[token], *arguments)
