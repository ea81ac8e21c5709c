"""The keywords of a solve or a check, in the library's terms."""

import json
import math
import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native, _text
from ._constraint import Constraints, rows
from ._equilibrium import Profile
from ._errors import InputError, ModelError, SettingsError, unknown
from ._expression import Expression, Operand, operand
from ._indexed import Indexed
from ._scope import Scope
from ._statement import Statement

Path: TypeAlias = str | os.PathLike[str]
Values: TypeAlias = Profile | Mapping[Any, Any]


class Request:
    """Turns expressions into text, and collects the definitions that the game needs for them."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self.definitions: dict[str, str] = {}

    def _admit(self, scope: Scope, what: str) -> None:
        self._statement.check(scope, what)
        self.definitions |= scope.parts

    def _formula(self, value: "Operand | str", what: str) -> _text.Text:
        if isinstance(value, str):
            return value
        expression = operand(value, what)
        self._admit(expression._scope, what)
        return expression._text

    def asking(
        self,
        question: str | None,
        maximize: "Operand | str | None",
        minimize: "Operand | str | None",
        where: "Constraints | None",
    ) -> dict[str, object]:
        """The settings that state the question."""
        scores = {"maximize": self._score(maximize, "maximize"), "minimize": self._score(minimize, "minimize")}
        return {"question": question, **scores, "where": self._filters(where)}

    def _score(self, value: "Operand | str | None", key: str) -> str | None:
        """The value of `maximize` or `minimize`."""
        text = None if value is None else self._formula(value, f"`{key}`")
        if text is None or isinstance(text, str):
            return text
        raise ModelError(f"`{key}` is an array of shape {text.shape}; is a `sum` missing?")

    def _filters(self, constraints: "Constraints | None") -> list[str] | None:
        """The value of `where`."""
        if constraints is None:
            return None
        texts, scope = rows(constraints, "a row of `where`")
        self._admit(scope, "`where`")
        return texts

    def replacements(self, define: Mapping[Any, "Operand | str"] | None) -> dict[str, str]:
        """The new text of each definition that `define` names."""
        if define is not None and not hasattr(define, "items"):
            raise SettingsError(f"`define` must map definitions to their new values, not {define!r}")
        replaced: dict[str, str] = {}
        for key, value in {}.items() if define is None else define.items():
            for name, text in _paired(key, self._formula(value, f"the new value of `{key}`")):
                if name not in self._statement.definitions:
                    raise SettingsError(unknown("definition", name, self._statement.definitions))
                replaced[name] = text
        return replaced

    def columns(self, define: Mapping[Any, Any]) -> dict[str, NDArray[np.float64]]:
        """For each definition that `define` names, its value in each row. A value with no axis for rows serves all."""
        if not hasattr(define, "items"):
            raise SettingsError(f"`define` must map definitions to arrays, not {define!r}")
        columns: dict[str, NDArray[np.float64]] = {}
        for key, given in define.items():
            names, shape = _names(key)
            try:
                array = np.asarray(given, dtype=float)
                rows = len(array) if array.ndim > len(shape) else 1
                columns |= zip(names, np.broadcast_to(array, (rows, *shape)).reshape(rows, len(names)).T, strict=True)
            except (TypeError, ValueError):
                expected = ", ".join(map(str, ("rows", *shape)))
                raise SettingsError(f"the values for `{key}` must be numbers of the shape ({expected})") from None
        if len(counts := {len(it) for it in columns.values()} - {1}) > 1:
            raise SettingsError(f"the arrays of `define` differ in their numbers of rows: {sorted(counts)}")
        return dict(zip(columns, map(np.copy, np.broadcast_arrays(*columns.values())), strict=True))


def settings_of(config: Path | None, keywords: Mapping[str, object]) -> _native.Settings:
    """The config file's settings, overridden by the keywords that are not None."""
    values = [(key, _setting(key, value)) for key, value in keywords.items() if value is not None]
    return _native.Settings(None if config is None else os.fspath(config), values)


def _setting(key: str, value: object) -> str:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif isinstance(value, bool | np.bool_):
        value = bool(value)
    elif isinstance(value, Integral):
        value = int(value)
    elif isinstance(value, Real):
        value = int(float(value)) if float(value).is_integer() else float(value)
    if key.endswith("_limit") and isinstance(value, float) and value == math.inf:
        return "null"
    try:
        return json.dumps(value)
    except TypeError:
        raise SettingsError(f"bad value for the setting `{key}`: {value!r}") from None


def values_by_name(given: Values) -> dict[str, float]:
    """The values of a profile, or of a mapping whose keys are names, variables or arrays of them."""
    if isinstance(given, Profile):
        return dict(given.values)
    if not hasattr(given, "items"):
        raise InputError(f"a profile must be an equilibrium or a mapping of variables to values, not {given!r}")
    values = {}
    for key, numbers in given.items():
        if isinstance(key, Indexed):
            numbers = key._select(numbers, "value")
            key = key._array
        for name, value in _paired(key, numbers):
            if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
                raise InputError(f"the value of `{name}` must be a finite number, not {value!r}")
            values[name] = float(value)
    return values


def _names(key: object) -> tuple[list[str], _text.Shape]:
    """The names that the key stands for, and its shape."""
    if isinstance(key, str):
        return [key], ()
    if isinstance(key, Expression) and key._level == _text.NAME:
        return [_text.unquote(text) for text in _text.elements(key._text)], key.shape
    raise InputError(f"`{key}` is no variable, definition or name")


def _paired(key: object, values: Any) -> list[tuple[str, Any]]:
    """Each name that the key stands for, with its value."""
    names, shape = _names(key)
    try:
        return list(zip(names, np.broadcast_to(np.asarray(values, dtype=object), shape).flat, strict=True))
    except ValueError:
        raise InputError(f"the values for `{key}` do not broadcast to its shape {shape}") from None
