"""NumPy's functions on expressions."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _functions
from ._expression import Expression, operand, stacked
from ._matrices import matmul

_UFUNCS: dict[np.ufunc, Callable[..., object]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.square: lambda value: value**2,
    np.less_equal: operator.le,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.not_equal: operator.ne,
    np.less: operator.lt,
    np.greater: operator.gt,
    np.absolute: _functions.abs,
    np.sqrt: _functions.sqrt,
    np.exp: _functions.exp,
    np.log: _functions.log,
    np.minimum: _functions.min,
    np.maximum: _functions.max,
}

_FORMULAS: dict[object, Callable[..., object]] = {
    np.sum: Expression.sum,
    np.min: lambda array, axis=None: _functions.min(array, axis=axis),
    np.max: lambda array, axis=None: _functions.max(array, axis=axis),
    np.dot: matmul,
    np.outer: lambda left, right: operand(left).ravel()[:, None] * operand(right).ravel(),
    np.shape: lambda array: array.shape,
    np.ndim: lambda array: array.ndim,
}

# These move elements about, and compute nothing.
_REARRANGING = {np.reshape, np.ravel, np.transpose, np.roll, np.flip, np.tile, np.repeat, np.diagonal, np.broadcast_to}
_STACKING = {np.concatenate, np.stack, np.hstack, np.vstack}


def apply_ufunc(ufunc: np.ufunc, inputs: Sequence[Any]) -> object:
    """The ufunc's result, or `NotImplemented`."""
    if ufunc is np.matmul:
        return matmul(*inputs)
    beside = next(it for it in inputs if isinstance(it, Expression))
    return _UFUNCS[ufunc](*(operand(it, beside) for it in inputs)) if ufunc in _UFUNCS else NotImplemented


def apply_function(function: Any, arguments: Sequence[Any], options: Mapping[str, Any]) -> object:
    """The function's result, or `NotImplemented`."""
    if function in _FORMULAS:
        return _FORMULAS[function](*arguments, **options)
    if function in _REARRANGING:
        array = operand(arguments[0])
        return array._with(function(array._texts, *arguments[1:], **options))
    if function in _STACKING:
        return stacked(
            [operand(item) for item in arguments[0]],
            lambda texts: function([np.asarray(it, dtype=object) for it in texts], *arguments[1:], **options),
        )
    return NotImplemented
