"""Expressions, and arrays of them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _text
from ._constraint import Constraint
from ._errors import ModelError
from ._scope import CONSTANT, Scope
from ._text import ATOM, NAME, PRODUCT, SUM, Shape, Text, Texts, common_shape, concatenated, shown

Operand: TypeAlias = "Expression | Fraction | Decimal | ArrayLike | Sequence[Operand]"
Axis: TypeAlias = int | tuple[int, ...] | None

# A sum that is not yet joined: its left side, its sign and its right side. This makes Python's `sum` linear.
_Rope: TypeAlias = "Text | tuple[_Rope, str, _Rope]"

# Brackets within brackets at which a text becomes a part of its scope. A recurrence may double the text at each.
_DEEPEST = 12

# For each of NumPy's functions that takes expressions, what it does with them. The module `_numpy` fills this in.
NUMPY_FUNCTIONS: dict[object, Callable[..., object]] = {}


class Expression:
    """A formula in a game's variables, or an array of formulas. It never changes.

    Expressions come from `Player.integer` and its like, from `Game.define`, and from the operators `+ - * / ** @` and
    nashcut's functions. Arrays index and broadcast as NumPy's do. `<=`, `>=` and `==` give a `Constraint`.
    """

    __slots__ = ("_depth", "_level", "_rope", "_scope", "_shape")
    __array_priority__ = 5000
    __pandas_priority__ = 5000

    def __init__(self, rope: _Rope, shape: Shape, level: int, depth: int, scope: Scope) -> None:
        self._rope = rope
        self._shape = shape
        self._level = level
        self._depth = depth
        self._scope = scope

    @property
    def _text(self) -> Text:
        rope = self._rope
        if not isinstance(rope, tuple):
            return rope
        pieces: list[Text] = []
        pending: list[_Rope] = [rope]
        while pending:
            piece = pending.pop()
            if isinstance(piece, tuple):
                pending += piece[::-1]
            else:
                pieces.append(piece)
        self._rope = text = concatenated(pieces, self._shape)
        return text

    @property
    def _texts(self) -> Texts:
        return np.asarray(self._text, dtype=object)

    def _with(self, text: Text) -> "Expression":
        """Elements of this array in another arrangement."""
        text = text if isinstance(text, str) or text.ndim else text.item()
        return Expression(text, _text.shape_of(text), self._level, self._depth, self._scope)

    def _shallow(self) -> "Expression":
        """The same value, with room for another pair of brackets."""
        if self._depth < _DEEPEST:
            return self
        names, scope = self._scope.cut(self._text)
        return Expression(names, self._shape, ATOM, 0, scope)

    def _binding(self, level: int) -> "Expression":
        """The same value, in brackets unless it binds at least this tightly."""
        if self._level >= level:
            return self
        inner = self._shallow()
        return Expression("(" + inner._text + ")", self._shape, ATOM, inner._depth + 1, inner._scope)

    @property
    def shape(self) -> Shape:
        """The shape, which is `()` for a single expression."""
        return self._shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self._shape)

    @property
    def size(self) -> int:
        """The number of elements."""
        return math.prod(self._shape)

    @property
    def name(self) -> str:
        """The name of a single variable or definition."""
        if self._level != NAME or not isinstance(self._text, str):
            raise AttributeError(f"`{self}` is no single variable or definition, so it has no name")
        return _text.unquote(self._text)

    @property
    def T(self) -> "Expression":
        """The array with its axes reversed."""
        return self._with(self._texts.T)

    def reshape(self, *shape: Any) -> "Expression":
        """The elements in another shape."""
        return self._with(self._texts.reshape(*shape))

    def ravel(self) -> "Expression":
        """The elements in one axis, row by row."""
        return self._with(self._texts.ravel())

    def sum(self, axis: Axis = None, keepdims: bool = False) -> "Expression":
        """The sum of all elements, or of those along the axes."""
        return reduced(self, axis, keepdims, lambda terms: " + ".join(terms) or "0", SUM)

    def __len__(self) -> int:
        if not self._shape:
            raise TypeError(f"`{self}` is a single expression, not an array")
        return self._shape[0]

    def __iter__(self) -> Iterator["Expression"]:
        if len(self) and self.ndim == 1:
            level, depth, scope = self._level, self._depth, self._scope
            return (Expression(text, (), level, depth, scope) for text in self._texts.tolist())
        return map(self._with, self._texts)

    def __getitem__(self, key: Any) -> "Expression":
        rope = self._rope
        picked = (rope if type(rope) is np.ndarray else self._texts)[key]
        return (
            Expression(picked, (), self._level, self._depth, self._scope) if type(picked) is str else self._with(picked)
        )

    def __add__(self, other: Operand) -> "Expression":
        return _added(self, " + ", other if type(other) is Expression else operand(other, self))

    def __radd__(self, other: Operand) -> "Expression":
        return self if type(other) is int and other == 0 else _added(operand(other, self), " + ", self)

    def __sub__(self, other: Operand) -> "Expression":
        return _added(self, " - ", operand(other, self)._binding(PRODUCT))

    def __rsub__(self, other: Operand) -> "Expression":
        return _added(operand(other, self), " - ", self._binding(PRODUCT))

    def __mul__(self, other: Operand) -> "Expression":
        return _multiplied(self, "*", other if type(other) is Expression else operand(other, self))

    def __rmul__(self, other: Operand) -> "Expression":
        # A coefficient times a variable is most of a large model, so it makes no expression for the coefficient.
        if self._level != SUM and (type(other) in _text.INTEGERS or isinstance(other, float) and math.isfinite(other)):
            text = f"{_text.number(other)}*" + self._rope  # type: ignore[operator]
            return Expression(text, self._shape, PRODUCT, self._depth, self._scope)
        return _multiplied(operand(other, self), "*", self)

    def __truediv__(self, other: Operand) -> "Expression":
        return _multiplied(self, "/", operand(other, self)._binding(ATOM))

    def __rtruediv__(self, other: Operand) -> "Expression":
        return operand(other, self) / self

    def __pow__(self, exponent: Operand) -> "Expression":
        return _multiplied(self._binding(ATOM), "^", operand(exponent, self)._binding(ATOM))

    def __rpow__(self, base: Operand) -> "Expression":
        return operand(base, self) ** self

    def __neg__(self) -> "Expression":
        inner = self._binding(PRODUCT)
        return Expression("-" + inner._text, self._shape, PRODUCT, inner._depth, inner._scope)

    def __pos__(self) -> "Expression":
        return self

    def __abs__(self) -> "Expression":
        return call("abs", self)

    def __matmul__(self, other: Any) -> "Expression":
        return cast(Expression, NUMPY_FUNCTIONS[np.matmul](self, other))

    def __rmatmul__(self, other: Any) -> "Expression":
        return cast(Expression, NUMPY_FUNCTIONS[np.matmul](other, self))

    def __le__(self, other: Operand) -> Constraint:
        return _related(self, " <= ", operand(other, self))

    def __ge__(self, other: Operand) -> Constraint:
        return _related(self, " >= ", operand(other, self))

    def __eq__(self, other: object) -> Constraint:  # type: ignore[override]
        if other is None or isinstance(other, str):
            return NotImplemented
        return _related(self, " = ", operand(other, self))

    def __ne__(self, other: object) -> NoReturn:
        raise ModelError(f"`{self}` is compared with !=, but the relations are <=, >= and ==")

    def __lt__(self, other: object) -> NoReturn:
        raise ModelError(
            f"`{self}` is compared with < or >, but the relations are <=, >= and ==; "
            "in place of Python's min and max, use nashcut.min and nashcut.max"
        )

    __gt__ = __lt__
    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise ModelError(f"`{self}` has no truth value; read its value from an equilibrium, or use nashcut.ifelse")

    # A type checker that saw this would take `matrix @ x` for an array of numbers.
    if not TYPE_CHECKING:

        def __array__(self, dtype: object = None, copy: object = None) -> NDArray[Any]:
            """SciPy leaves `matrix @ other` to `other` only if NumPy sees a single object in it."""
            holder = np.empty((), dtype=object)
            holder[()] = self
            return holder

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in NUMPY_FUNCTIONS:
            return NotImplemented
        if ufunc is np.multiply and inputs[1] is self:
            return self.__rmul__(inputs[0])
        return NUMPY_FUNCTIONS[ufunc](*(inputs if ufunc is np.matmul else (operand(it, self) for it in inputs)))

    def __array_function__(self, function: Any, types: object, arguments: Sequence[Any], options: Any) -> Any:
        return NUMPY_FUNCTIONS[function](*arguments, **options) if function in NUMPY_FUNCTIONS else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self._text, self._shape, self._level, self._depth, self._scope)

    def __str__(self) -> str:
        return shown(self._text)

    def __repr__(self) -> str:
        return f"<Expression {self}>"


def operand(value: object, beside: object = None) -> Expression:
    """An expression from a number, an array or nested lists. An error names what it stands `beside`."""
    if isinstance(value, Expression):
        return value
    try:
        text = _text.number(value)
        if text is None:
            return _array(value)
    except ModelError as error:
        if beside is None:
            raise
        place = f"a term with `{beside}`" if isinstance(beside, Expression) else beside
        raise ModelError(f"{error}, in {place}") from None
    return Expression(text, (), PRODUCT if text[0] == "-" or "/" in text else ATOM, 0, CONSTANT)


def _array(value: object) -> Expression:
    if hasattr(value, "tocsr"):
        raise ModelError("a sparse matrix can only be multiplied with @")
    if isinstance(value, list | tuple):
        return stacked([operand(item) for item in value], lambda texts: np.array(texts, dtype=object))
    if isinstance(value, Mapping):
        raise ModelError("a mapping is no expression; pick an element, or use its `sum` or `dot`")
    if not hasattr(value, "__array__") and not isinstance(value, range):
        raise ModelError(f"{value!r} is no number or expression")
    if np.ma.is_masked(value):
        raise ModelError("an array has masked elements")
    array = np.asarray(value)
    if array.dtype.kind in "biuf":
        return Expression(_text.numbers(array), array.shape, PRODUCT if (array < 0).any() else ATOM, 0, CONSTANT)
    if array.dtype.kind != "O":
        raise ModelError(f"an array of {array.dtype} holds no numbers or expressions")
    inner = operand(array.tolist())
    if inner.shape != array.shape and array.ndim and array.size:
        raise ModelError("an element of a NumPy or pandas object is an array of expressions")
    return inner


def stacked(items: Sequence[Expression], stack: Callable[[list[Text]], Texts]) -> Expression:
    """The array that `stack` makes of the items' elements."""
    scope = CONSTANT
    for item in items:
        scope = scope.joined(item._scope)
    try:
        texts = stack([item._text for item in items])
    except ValueError as error:
        raise ModelError(f"the arrays do not fit together: {error}") from None
    if not all(isinstance(text, str) for text in texts.flat):
        raise ModelError("the rows of an array differ in length")
    level, depth = min((it._level for it in items), default=ATOM), max((it._depth for it in items), default=0)
    return Expression(texts if texts.ndim else texts.item(), texts.shape, level, depth, scope)


def reduced(array: Expression, axis: Axis, keepdims: bool, join: Callable[[list[str]], str], level: int) -> Expression:
    """Joins the elements along the axes into texts of this level. An atom is a call."""
    inner = array._shallow() if level == ATOM else array
    try:
        along = range(array.ndim) if axis is None else np.arange(array.ndim)[np.atleast_1d(axis)].tolist()
    except IndexError:
        raise ModelError(f"`{array}` has no axis {axis}") from None
    kept = [index for index in range(array.ndim) if index not in along]
    shape = tuple(array.shape[index] for index in kept)
    table = inner._texts.transpose([*kept, *along]).reshape(math.prod(shape), math.prod(array.shape[i] for i in along))
    if keepdims:
        shape = tuple(1 if index in along else size for index, size in enumerate(array.shape))
    text = _text.arrange(map(join, table.tolist()), shape)
    return Expression(text, shape, level, inner._depth + (level == ATOM), inner._scope)


def call(function: str, *arguments: object) -> Expression:
    """The native format's function, applied element by element."""
    inner = [operand(argument, f"an argument of {function}")._shallow() for argument in arguments]
    pieces: list[Text] = [function + "("]
    scope = CONSTANT
    for argument in inner:
        pieces += [argument._text, ", "]
        scope = scope.joined(argument._scope)
    pieces[-1] = ")"
    shape = common_shape(*(argument._shape for argument in inner))
    return Expression(concatenated(pieces, shape), shape, ATOM, max(it._depth for it in inner) + 1, scope)


def _meeting(left: Expression, right: Expression) -> tuple[Shape, Scope]:
    try:
        shape = left._shape if left._shape == right._shape else common_shape(left._shape, right._shape)
        return shape, left._scope.joined(right._scope)
    except ModelError as error:
        raise ModelError(f"{error}, in a term with `{left}` and `{right}`") from None


def _added(left: Expression, sign: str, right: Expression) -> Expression:
    shape, scope = left._shape, left._scope
    if shape != right._shape or scope is not right._scope:
        shape, scope = _meeting(left, right)
    return Expression((left._rope, sign, right._rope), shape, SUM, max(left._depth, right._depth), scope)


def _multiplied(left: Expression, sign: str, right: Expression) -> Expression:
    if left._level == SUM or right._level == SUM:
        left, right = left._binding(PRODUCT), right._binding(PRODUCT)
    shape, scope = left._shape, left._scope
    if shape != right._shape or scope is not right._scope:
        shape, scope = _meeting(left, right)
    return Expression(left._text + sign + right._text, shape, PRODUCT, max(left._depth, right._depth), scope)


def _related(left: Expression, relation: str, right: Expression) -> Constraint:
    _, scope = _meeting(left, right)
    return Constraint(left._text + relation + right._text, scope)
