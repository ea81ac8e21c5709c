"""A mapping that cannot be changed, and pickles."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

_Value_co = TypeVar("_Value_co", covariant=True)


class Frozen(Mapping[str, _Value_co]):
    """A read-only view of a dictionary that nobody else holds."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[str, _Value_co]) -> None:
        self._items = items

    def __getitem__(self, key: str) -> _Value_co:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)
