"""Equilibria as data frames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ._equilibrium import Equilibrium

if TYPE_CHECKING:
    import pandas


def import_pandas() -> Any:
    """The package, or an error that says how to get it."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas needs pandas: pip install pandas") from error
    return pandas


def distinct(names: list[str]) -> list[str]:
    """The names, with `_` appended to each repeated one until it is like no other."""
    taken, chosen = set(names), dict[str, None]()
    for name in names:
        if name in chosen:
            while name in taken:
                name += "_"
            taken.add(name)
        chosen[name] = None
    return list(chosen)


def of_equilibria(equilibria: Sequence[Equilibrium], complete: bool) -> "pandas.DataFrame":
    """A row for each equilibrium."""
    rows = [_cells(it) + [("complete", complete)] for it in equilibria]
    names = [name for name, _ in rows[0]] if rows else ["welfare", "complete"]
    place = len(names) - 1
    if any(it.continuum for it in equilibria):
        names.append("continuum")
        rows = [[*row, ("continuum", it.continuum)] for row, it in zip(rows, equilibria, strict=True)]
    frame = import_pandas().DataFrame([[value for _, value in row] for row in rows], columns=distinct(names))
    # Without a row the column has no type, and joining such a frame to others would lose theirs.
    typed: pandas.DataFrame = frame.astype({frame.columns[place]: bool})
    return typed


def of_draws(equilibria: Sequence[Equilibrium]) -> "pandas.DataFrame":
    """A row for each strategy of a mixed equilibrium, or for each profile of a correlated one."""
    variables = list(equilibria[0].values) if equilibria else []
    rows = [
        [*(draw.values.get(name) for name in variables), number, player, draw.probability]
        for number, it in enumerate(equilibria)
        for player, draws in [(None, it.distribution), *((one.name, one.support) for one in it.players.values())]
        for draw in draws
    ]
    names = distinct([*variables, "equilibrium", "player", "probability"])
    frame: pandas.DataFrame = import_pandas().DataFrame(rows, columns=names)
    return frame.drop(columns=names[-2]) if any(it.distribution for it in equilibria) else frame


def _cells(equilibrium: Equilibrium) -> list[tuple[str, Any]]:
    players = equilibrium.players.values()
    return [
        *equilibrium.values.items(),
        *equilibrium.definitions.items(),
        *((f"price(shared constraint {number})", it[1]) for number, it in enumerate(equilibrium.prices, 1)),
        *((f"objective({it.name})", it.objective) for it in players),
        ("welfare", equilibrium.welfare),
        *((f"regret({it.name})", it.regret) for it in players),
    ]
