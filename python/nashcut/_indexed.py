"""Variables over an index set."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from ._errors import ModelError
from ._expression import Expression, Operand, operand


class Indexed(Mapping[Any, Expression]):
    """Variables by key, as `Player.binary("open", index=cities)` makes them."""

    def __init__(self, name: str, keys: list[Hashable], array: Expression) -> None:
        self._name = name
        self._variables = dict(zip(keys, array, strict=True))
        self._array = array

    def __getitem__(self, key: Hashable) -> Expression:
        return self._variables[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __eq__(self, other: object) -> bool:
        return self is other

    __hash__ = object.__hash__

    def sum(self, *pattern: Hashable) -> Expression:
        """The sum of all variables, or of those whose key matches a pattern such as `("Oslo", "*")`."""
        if not pattern:
            return self._array.sum()

        def matches(key: Hashable) -> bool:
            parts = key if isinstance(key, tuple) else (key,)
            if len(parts) != len(pattern):
                raise ModelError(f"the pattern {pattern} does not fit the key of `{self[key]}`")
            return all(wanted in ("*", part) for wanted, part in zip(pattern, parts, strict=True))

        return self._array[[place for place, key in enumerate(self) if matches(key)]].sum()

    def dot(self, weights: Mapping[Any, Operand]) -> Expression:
        """The sum of each variable times its key's weight, from a mapping or a pandas Series."""
        return (operand(self._select(weights, "weight"), self._array) * self._array).sum()

    def _select(self, table: Mapping[Any, Any], what: str) -> list[Any]:
        return select(table, list(self), f"{what} for `{self._name}`")

    def __repr__(self) -> str:
        return f"<Indexed {self._array}>"


def select(table: Mapping[Any, Any], keys: list[Hashable], what: str) -> list[Any]:
    """The table's entry for each key."""
    if not hasattr(table, "keys"):
        raise ModelError(f"the {what} must come from a mapping, not {table!r}")
    for key in keys:
        if key not in table:
            raise ModelError(f"the key {key!r} has no {what}")
    return [table[key] for key in keys]
