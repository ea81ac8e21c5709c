"""The state of a running solve, and the bar that shows it."""

import sys
from dataclasses import dataclass
from html import escape
from typing import Any

from ._display import figure


@dataclass(frozen=True)
class Progress:
    """The state of a solve, as `on_progress` is told it a few times a second."""

    seconds: float
    nodes: int
    open_nodes: int
    equilibria: int
    """The number in hand."""
    busy_workers: int
    incumbent: float | None
    """When ranking: the measure of the equilibrium in hand."""
    bound: float | None
    """When ranking: no equilibrium does better than this."""
    least_regret: float | None
    """While no equilibrium is in hand: the most that a player can gain in the nearest profile."""
    activity: str
    """`heuristics`, `tree`, `feasibility` or `optimum`."""

    def __str__(self) -> str:
        figures = {"incumbent": self.incumbent, "bound": self.bound, "least regret": self.least_regret}
        known = "".join(f", {name} {figure(value)}" for name, value in figures.items() if value is not None)
        return f"{self.seconds:.1f} s, {self.nodes} nodes, {self.open_nodes} open, {self.equilibria} equilibria{known}"


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Bar:
    """Appears with the first report, so a quick solve shows nothing, and is gone at the end."""

    def __init__(self, time_limit: float | None) -> None:
        self._time_limit = time_limit
        self._handle: Any = None
        self._width = 0

    def show(self, progress: Progress) -> None:
        """Shows a solve. The size of its tree is unknown, so only a time limit gives the bar a length."""
        self.show_share(str(progress), progress.seconds / self._time_limit if self._time_limit else None)

    def show_share(self, text: str, share: float | None) -> None:
        """Draws the bar in a notebook, and elsewhere a line on standard error."""
        if in_notebook():
            value = "" if share is None else f' value="{share:.3f}"'
            self._draw(f"<progress{value}></progress> {escape(text)}")
        else:
            self._width = max(self._width, len(text))
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Removes the bar."""
        if self._handle is not None:
            self._draw("")
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    def _draw(self, html: str) -> None:
        if self._handle is None:
            self._handle = sys.modules["IPython.display"].display({"text/html": html}, raw=True, display_id=True)
        else:
            self._handle.update({"text/html": html}, raw=True)
