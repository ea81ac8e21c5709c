"""Names and numbers as the native format spells them.

An expression is kept as native text, so that its arithmetic is done once, exactly, by the library's reader. An array
of expressions is a NumPy array of strings, on which `+` joins the elements and broadcasts.
"""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from itertools import product
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import ModelError

Texts: TypeAlias = NDArray[Any]
Text: TypeAlias = str | Texts
Shape: TypeAlias = tuple[int, ...]

# How tightly a text binds. A number or a call is an atom, and a negative number counts as a product.
SUM, PRODUCT, ATOM, NAME = range(4)

_PLAIN_NAME = re.compile(r"[A-Za-z_]\w*(\[[\w,]*\])*", re.ASCII)
_SHOWN_CHARACTERS = 200
INTEGERS = {int, np.int64, np.int32}


def checked_name(name: object, what: str) -> str:
    """The name, if it can be one."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise ModelError(f"the name of {what} must be printable text, not {name!r}")
    return name


def quote(name: str) -> str:
    """The name as an expression spells it."""
    return name if _PLAIN_NAME.fullmatch(name) else "`" + name.replace("`", "``") + "`"


def unquote(text: str) -> str:
    """The inverse of `quote`."""
    return text[1:-1].replace("``", "`") if text[0] == "`" else text


def element_names(name: str, shape: Shape) -> list[str]:
    """`x[0,0]`, `x[0,1]` and so on, row by row."""
    if not shape:
        return [name]
    return [f"{name}[{','.join(place)}]" for place in product(*(map(str, range(size)) for size in shape))]


def quoted_elements(name: str, names: list[str], shape: Shape) -> Text:
    """The `element_names` as an expression's text."""
    return arrange(names if _PLAIN_NAME.fullmatch(name) else map(quote, names), shape)


def arrange(texts: Iterable[str], shape: Shape) -> Text:
    """The texts, given row by row, in this shape."""
    listed = list(texts)
    return np.array(listed, dtype=object).reshape(shape) if shape else listed[0]


def elements(text: Text) -> list[str]:
    """The inverse of `arrange`."""
    return [text] if isinstance(text, str) else text.ravel().tolist()


def shape_of(text: Text) -> Shape:
    """The shape, which is `()` for a single text."""
    return () if isinstance(text, str) else text.shape


def shown(text: Text) -> str:
    """The text for people, cut short if it is long."""
    if not isinstance(text, str):
        return np.array2string(text, separator=", ", threshold=24, formatter={"all": lambda it: shown(str(it))})
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + " …"


def number(value: object) -> str | None:
    """The exact text of a number, in which a float is its shortest decimal; None for anything else."""
    if type(value) in INTEGERS:
        return str(int(value))  # type: ignore[call-overload]
    if isinstance(value, (float, np.floating)):
        if not math.isfinite(value):
            raise ModelError(f"{value} is not a finite number")
        text = float.__repr__(value) if isinstance(value, float) else str(value)
        # `1e-07` would be ambiguous in a game with a variable `e`.
        return np.format_float_positional(value, trim="-") if "e" in text else text
    if isinstance(value, Integral | np.bool_):
        return str(int(value))
    if isinstance(value, Decimal):
        return format(value, "f") if value.is_finite() else number(math.nan)
    return str(value) if isinstance(value, Fraction) else None


def numbers(values: NDArray[Any]) -> Text:
    """`number` for each element of a numeric array."""
    if values.dtype.kind != "f":
        return arrange(map(repr, (values + 0 if values.dtype.kind == "b" else values).ravel().tolist()), values.shape)
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(values)))[0].tolist()
        raise ModelError(f"{np.atleast_1d(values)[tuple(place)]}, at {place} of an array, is not a finite number")
    flat = values.ravel()
    texts = list(map(repr, flat.tolist()) if flat.dtype == np.float64 else map(str, flat))
    for index in [index for index, text in enumerate(texts) if "e" in text]:
        texts[index] = np.format_float_positional(flat[index], trim="-")
    return arrange(texts, values.shape)


def concatenated(pieces: list[Text], shape: Shape) -> Text:
    """The pieces joined element by element, in time linear in the result."""
    if not shape:
        return "".join(pieces)  # type: ignore[arg-type]
    columns = [np.broadcast_to(np.asarray(piece, dtype=object), shape).ravel().tolist() for piece in pieces]
    return arrange(map("".join, zip(*columns, strict=True)), shape)


def common_shape(*shapes: Shape) -> Shape:
    """The shape to which these broadcast."""
    try:
        return np.broadcast_shapes(*set(shapes)) if any(shapes) else ()
    except ValueError:
        raise ModelError(f"the shapes {' and '.join(map(str, dict.fromkeys(shapes)))} do not broadcast") from None
