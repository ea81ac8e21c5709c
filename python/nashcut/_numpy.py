"""NumPy's functions on expressions."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import _functions
from ._expression import NUMPY_FUNCTIONS, Expression, operand, stacked
from ._matrices import matmul

_UFUNCS: dict[object, Callable[..., object]] = {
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
    np.matmul: matmul,
    np.outer: lambda left, right: operand(left).ravel()[:, None] * operand(right).ravel(),
    np.shape: lambda array: array.shape,
    np.ndim: lambda array: array.ndim,
}

# These move elements about, and compute nothing.
_REARRANGING = {np.reshape, np.ravel, np.transpose, np.roll, np.flip, np.tile, np.repeat, np.diagonal, np.broadcast_to}
_STACKING = {np.concatenate, np.stack, np.hstack, np.vstack}


def _rearranged(function: Any, array: Any, *arguments: Any, **options: Any) -> Expression:
    expression = operand(array)
    return expression._with(function(expression._texts, *arguments, **options))


def _stacked(function: Any, items: Any, *arguments: Any, **options: Any) -> Expression:
    return stacked(
        [operand(item) for item in items],
        lambda texts: function([np.asarray(it, dtype=object) for it in texts], *arguments, **options),
    )


NUMPY_FUNCTIONS.update(_UFUNCS | _FORMULAS)
NUMPY_FUNCTIONS.update({function: partial(_rearranged, function) for function in _REARRANGING})
NUMPY_FUNCTIONS.update({function: partial(_stacked, function) for function in _STACKING})
