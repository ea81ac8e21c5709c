"""Other tools' models as LP and MPS files."""

import os
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ._errors import InputError, ModelError


def _write_pulp(problem: Any, path: str) -> None:
    """PuLP leaves the objective's constant out, so it becomes a fixed variable that the reader knows."""
    import pulp

    constant = getattr(problem.objective, "constant", 0)
    if constant:
        problem = problem.deepcopy()
        problem.objective = problem.objective - constant + constant * pulp.LpVariable("ONE_VAR_CONSTANT", 1, 1)
    problem.writeLP(path)


def _write_gurobi(model: Any, path: str) -> None:
    model.update()
    model.write(path)


# By the package that defines the model's class. Each tool writes the format in which it keeps names.
_WRITERS: dict[str, tuple[str, Callable[[Any, str], object]]] = {
    "pyomo": (".lp", lambda model, path: model.write(path, io_options={"symbolic_solver_labels": True})),
    "pulp": (".lp", _write_pulp),
    "gurobipy": (".lp", _write_gurobi),
    "highspy": (".mps", lambda model, path: model.writeModel(path)),
    "pyscipopt": (".lp", lambda model, path: model.writeProblem(path, verbose=False)),
}


def model_file(model: object, player: str) -> tuple[str, bytes]:
    """The suffix and the contents of the model's file."""
    if isinstance(model, str | os.PathLike):
        try:
            return "".join(Path(model).suffixes), Path(model).read_bytes()
        except OSError as error:
            raise InputError(f'cannot read the model of player "{player}": {error}') from None
    packages = (kind.__module__.partition(".")[0] for kind in type(model).__mro__)
    package = next((it for it in packages if it in _WRITERS), None)
    if package is None:
        raise ModelError(
            f'the model of player "{player}" must be the path of an LP or MPS file, or a model of Pyomo, PuLP, '
            f"gurobipy, highspy or PySCIPOpt, not {type(model).__name__}"
        )
    suffix, write = _WRITERS[package]
    with TemporaryDirectory() as folder:
        path = Path(folder, "model" + suffix)
        try:
            write(model, str(path))
            return suffix, path.read_bytes()
        except Exception as error:
            raise ModelError(f'{package} cannot write the model of player "{player}": {error}') from error
