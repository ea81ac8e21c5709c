"""Other tools' models as LP and MPS files."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ._errors import InputError, ModelError
from ._from_pyomo import write_pyomo
from ._from_scip import write_scip


def _write_pulp(problem: Any, path: Path) -> None:
    # Writing may add a dummy variable to the problem.
    copy = problem.deepcopy()
    # PuLP 3 has its sets in these mappings, and writes no bounds and no type for a variable that is in a set alone.
    for members in [*getattr(copy, "sos1", {}).values(), *getattr(copy, "sos2", {}).values()]:
        copy.addVariables(members)
    copy.writeLP(str(path))
    # PuLP leaves out the objective's constant.
    if constant := float(getattr(problem.objective, "constant", 0)):
        objective, heading, rest = path.read_bytes().partition(b"\nSubject To")
        path.write_bytes(objective + f" {'-' if constant < 0 else '+'} {abs(constant)!r}".encode() + heading + rest)


def _write_gurobi(model: Any, path: Path) -> None:
    model.update()
    model.write(str(path))


def _write_highs(model: Any, path: Path) -> None:
    """HiGHS optimizes the objectives of `addLinearObjective` in place of the usual one, but does not write them."""
    # Imported by name, so that the type check gives one result whether or not HiGHS is installed.
    highspy = import_module("highspy")
    copy, whole = highspy.Highs(), model.getModel()
    copy.silent()
    objectives = [model.getLinearObjective(index) for index in range(model.getNumLinearObjectives())]
    if objectives:
        _, is_blended = model.getOptionValue("blend_multi_objectives")
        if not is_blended and len(objectives) > 1:
            raise ModelError(
                f"it ranks {len(objectives)} objectives by priority, and a player has one objective; "
                "give them weights and set the option `blend_multi_objectives`"
            )
        if whole.hessian_.dim_:
            raise ModelError("it has a Hessian and objectives from `addLinearObjective`, which HiGHS does not combine")
        if any(len(it.coefficients) != model.getNumCol() for it in objectives):
            raise ModelError("an objective from `addLinearObjective` does not have one coefficient for each variable")
        # HiGHS minimizes the weighted sum. Without blending, a weight says only whether to minimize or to maximize.
        weights = [it.weight for it in objectives] if is_blended else [1.0]
        is_minimized = is_blended or objectives[0].weight > 0
        whole.lp_.sense_ = highspy.ObjSense.kMinimize if is_minimized else highspy.ObjSense.kMaximize
        whole.lp_.col_cost_ = np.dot(weights, [it.coefficients for it in objectives])
        whole.lp_.offset_ = np.dot(weights, [it.offset for it in objectives])
    if highspy.HighsStatus.kError in (copy.passModel(whole), copy.writeModel(str(path))):
        raise ModelError("HiGHS reports an error when it copies or writes it")


# By the package that defines the model's class. Each tool writes the format in which it keeps names.
_WRITERS: dict[str, tuple[str, Callable[[Any, Path], None]]] = {
    "pyomo": (".lp", write_pyomo),
    "pulp": (".lp", _write_pulp),
    "gurobipy": (".lp", _write_gurobi),
    "highspy": (".mps", _write_highs),
    "pyscipopt": (".lp", write_scip),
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
            write(model, path)
            return suffix, path.read_bytes()
        except ModelError as error:
            raise ModelError(f'cannot use the {package} model of player "{player}": {error}') from None
        except Exception as error:
            raise ModelError(f'{package} cannot write the model of player "{player}": {error}') from error
