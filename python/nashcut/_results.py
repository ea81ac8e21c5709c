"""The answers of `solve_many`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _frames, _native, _text
from ._equilibrium import Formulas
from ._errors import InputError, unknown
from ._expression import Expression
from ._indexed import Indexed
from ._result import Result, result_of
from ._scope import PART_PREFIX

if TYPE_CHECKING:
    import pandas

_STATUSES = np.array(["equilibrium", "no_equilibrium", "infeasible", "unknown"])


class Results(Sequence[Result]):
    """One result for each row of parameters. A `Result` is made when it is asked for, so arrays are far quicker."""

    def __init__(
        self,
        answers: _native.Answers,
        parameters: Mapping[str, NDArray[np.float64]],
        definitions: Mapping[str, str],
        formulas: Formulas,
    ) -> None:
        self._answers, self._parameters, self._definitions, self._formulas = answers, parameters, definitions, formulas
        self._columns = _frames.distinct(answers.columns())
        self._places = {name: place for place, name in enumerate(self._columns)}
        self._figures = np.frombuffer(answers.figures()).reshape(-1, len(self._columns))
        marks = np.frombuffer(answers.marks(), dtype=np.int64).reshape(-1, 3)
        self.status: NDArray[np.str_] = _STATUSES[marks[:, 0]]
        """Each row's status. It is "unknown" for a row that is undecided or has an error."""
        self.complete: NDArray[np.bool_] = marks[:, 1].astype(bool)
        """Whether each row's question is settled."""
        self.counts: NDArray[np.int64] = marks[:, 2]
        """Each row's number of equilibria."""
        self.rows: NDArray[np.int64] = np.repeat(np.arange(len(marks)), self.counts)
        """For each equilibrium, the row that it belongs to."""
        self.errors: Mapping[int, str] = dict(answers.errors())
        """For each row that gives no valid game, the reason."""

    def values(self, key: Expression | Indexed | str) -> Any:
        """An array with a line for each equilibrium, in the order of `rows`; for `Indexed` variables, one by key.

        Args:
            key: A variable, a definition or an array of them; or a name, also `"welfare"`, `"objective(PLAYER)"` and
                `"regret(PLAYER)"`.
        """
        if isinstance(key, str):
            return self._figures[:, self._place(key)]
        if isinstance(key, Indexed):
            return {index: self.values(variable) for index, variable in key.items()}
        if not isinstance(key, Expression) or key._level != _text.NAME:
            raise InputError(f"`{key}` is no variable or definition; define it, or compute it from their arrays")
        places = [self._place(_text.unquote(text)) for text in _text.elements(key._text)]
        return self._figures[:, places].reshape(len(self.rows), *key.shape)

    def to_pandas(self) -> "pandas.DataFrame":
        """A line for each equilibrium, with its figures and the `row`, `status` and `complete` of its game.

        A row that has no equilibrium gets one line too, with its parameters and no other figure.
        """
        rows = np.repeat(np.arange(len(self)), np.maximum(self.counts, 1))
        figures = np.full((len(rows), len(self._columns)), np.nan)
        figures[self.counts[rows] > 0] = self._figures
        for name, column in self._parameters.items():
            figures[:, self._place(name)] = column[rows]
        names = _frames.distinct([*self._columns, "row", "status", "complete"])
        columns = zip(names, [*figures.T, rows, self.status[rows], self.complete[rows]], strict=True)
        shown = {name: column for name, column in columns if not name.startswith(PART_PREFIX)}
        frame: pandas.DataFrame = _frames.import_pandas().DataFrame(shown)
        return frame

    @overload
    def __getitem__(self, key: int) -> Result: ...
    @overload
    def __getitem__(self, key: slice) -> list[Result]: ...
    def __getitem__(self, key: int | slice) -> Result | list[Result]:
        if isinstance(key, slice):
            return [self[row] for row in range(len(self))[key]]
        if isinstance(key, Expression | Indexed | str):
            raise InputError(f"results are indexed by the number of a row; use `values({key})`")
        row = range(len(self))[key]
        replaced = {name: np.format_float_positional(it[row], trim="-") for name, it in self._parameters.items()}
        formulas = [*replaced.items(), *self._formulas]
        return result_of(self._answers.solution(row), {**self._definitions, **replaced}, formulas)

    def __len__(self) -> int:
        return len(self.counts)

    def __reduce__(self) -> Any:
        raise TypeError(
            "the results of solve_many do not pickle; keep their arrays, their data frame or single results"
        )

    def __repr__(self) -> str:
        unsettled = len(self) - int(self.complete.sum())
        return f"<Results of {len(self)} rows: {len(self.rows)} equilibria, {unsettled} rows not complete>"

    def _place(self, name: str) -> int:
        if name not in self._places:
            raise InputError(unknown("variable or definition", name, self._columns))
        return self._places[name]
