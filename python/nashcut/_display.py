"""Tables for terminals and notebooks."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import islice

# The entries of a list that are shown.
MOST_SHOWN = 10

Table = Sequence[Sequence[str]]


def figure(value: float) -> str:
    """A number to ten digits."""
    return str(value) if isinstance(value, int) else f"{value + 0.0:.10g}"


def assignments(values: Mapping[str, float]) -> str:
    """`a = 1, b = 2`, cut short if it is long."""
    shown = [f"{name} = {figure(value)}" for name, value in islice(values.items(), MOST_SHOWN)]
    return ", ".join(shown) + (f" and {len(values) - len(shown)} more" if len(values) > len(shown) else "")


def non_zero(values: Mapping[str, float]) -> str:
    """The `assignments` of the values that are not zero."""
    return assignments({name: value for name, value in values.items() if value}) or "(all zero)"


class Report:
    """Shows lines of text and tables, whose first row is the heading."""

    def _blocks(self) -> list[str | Table]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(block if isinstance(block, str) else _plain(block) for block in self._blocks())

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(it)}</p>" if isinstance(it, str) else _html(it) for it in self._blocks())


class Summarized:
    """Shows the text that the library has written for it, which is what the command prints."""

    # A stored pickle may lack it.
    _summary: str = "<pickled without its summary; the fields hold the answer>"

    def __repr__(self) -> str:
        return self._summary.rstrip("\n")

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def _plain(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table)


def _html(table: Table) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in row) + "</tr>"

    body = "".join(line(row, "td") for row in table[1:])
    return f"<table><thead>{line(table[0], 'th')}</thead><tbody>{body}</tbody></table>"
