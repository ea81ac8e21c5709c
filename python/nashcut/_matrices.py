"""The operator `@`."""

from itertools import pairwise
from typing import Any

import numpy as np

from . import _text
from ._errors import ModelError
from ._expression import Expression, operand
from ._text import PRODUCT, SUM


def matmul(left: Any, right: Any) -> Expression:
    """The product of vectors and matrices, of which one may be dense or sparse numbers."""
    beside = left if isinstance(left, Expression) else right
    left, right = _factor(left, beside), _factor(right, beside)
    if not (0 < left.ndim < 3 and 0 < right.ndim < 3 and left.shape[-1] == right.shape[0]):
        raise ModelError(f"the shapes {left.shape} and {right.shape} do not fit @, in a term with `{beside}`")
    if not isinstance(left, Expression):
        return _weighted(left, right)
    if not isinstance(right, Expression):
        return _weighted(right.T, left.T).T
    return (left[..., None] * right).sum(-2) if right.ndim == 2 else (left * right).sum(-1)


def _factor(value: Any, beside: Expression) -> Any:
    """An expression, a sparse matrix or an array of numbers."""
    if isinstance(value, Expression) or hasattr(value, "tocsr"):
        return value
    if hasattr(value, "__array__") and not np.ma.is_masked(value) and np.asarray(value).dtype.kind in "biuf":
        return np.asarray(value)
    return operand(value, beside)


def _weighted(matrix: Any, array: Expression) -> Expression:
    """`matrix @ array`, in time linear in the terms that are not zero."""
    table = matrix.reshape((1, matrix.shape[0])) if matrix.ndim == 1 else matrix
    if isinstance(table, np.ndarray):
        rows, columns = np.nonzero(table)
        starts, weights = np.searchsorted(rows, np.arange(len(table) + 1)), table[rows, columns]
    else:
        table = table.tocsr()
        starts, columns, weights = table.indptr, table.indices, table.data
    factors = array._binding(PRODUCT)
    prefixes = operand(weights, array)._texts + "*"
    spans = list(pairwise(starts.tolist()))
    sums = []
    for column in factors._texts.T if array.ndim == 2 else [factors._texts]:
        terms = (prefixes + column[columns]).tolist()
        sums.append([" + ".join(terms[start:end]) or "0" for start, end in spans])
    shape = matrix.shape[:-1] + array.shape[1:]
    text = _text.arrange((it for row in zip(*sums, strict=True) for it in row), shape)
    return Expression(text, shape, SUM, factors._depth, factors._scope)
