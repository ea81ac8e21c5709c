"""A Pyomo model as an LP file.

Pyomo's writer puts a fixed variable's value in its place, which would remove a rival from the model. So each is written
as a variable with equal bounds. The reader takes one that no player owns for a constant.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ._errors import ModelError
from ._lp_sections import Node, Sections, constant, function, variable

# The reader knows by this first line that a variable with equal bounds needs no owner.
_SIGNATURE = "\\ Written by nashcut from a Pyomo model\n"


def write_pyomo(model: Any, path: Path) -> None:
    """Changes the model while it is written, and then restores it. A copy would share variables of other models."""
    from pyomo.core import Constraint, Objective, SOSConstraint

    rows, objectives, sets = (
        list(model.component_data_objects(kind, active=True)) for kind in (Constraint, Objective, SOSConstraint)
    )
    variables = _variables([*objectives, *rows], [member for group in sets for member in group.get_variables()])
    fixed = {name: it for name, it in variables.items() if it.fixed}
    sections = Sections()
    with ExitStack() as restore:
        for it in fixed.values():
            restore.callback(setattr, it, "fixed", True)
            it.fixed = False
        translated_rows = [row for row in rows if _has_varying_range(row) or _is_beyond_quadratic(row.body)]
        translated_objectives = [objective for objective in objectives if _is_beyond_quadratic(objective.expr)]
        for name, it in (_variables([*translated_objectives, *translated_rows], []) | fixed).items():
            lower, upper = (it.value, it.value) if name in fixed and it.value is not None else it.bounds
            if not it.is_integer() and not it.is_continuous():
                raise ModelError(f"variable `{it.name}` is neither integer nor continuous")
            sections.declare(name, lower, upper, integer=it.is_integer())
        for row in translated_rows:
            _add_row(sections, row)
            restore.callback(row.activate)
            row.deactivate()
        for objective in translated_objectives:
            sections.add_to_objective(_translated(objective.expr, f"objective `{objective.name}`"))
            restore.callback(objective.set_value, objective.expr)
            objective.set_value(0)
        model.write(str(path), io_options={"symbolic_solver_labels": True})
    path.write_text(_SIGNATURE + sections.added_to(path.read_text()), encoding="utf-8")


def _name(it: Any) -> str:
    """The variable's name in the file."""
    from pyomo.core.base.label import LPFileLabeler

    return str(LPFileLabeler()(it))


def _variables(components: list[Any], others: list[Any]) -> dict[str, Any]:
    """The variables of these constraints and objectives, and the others, by their names in the file."""
    from pyomo.core.expr import identify_variables

    used = [it for component in components for it in identify_variables(component.expr, include_fixed=True)]
    named: dict[str, Any] = {}
    for it in {id(it): it for it in [*used, *others]}.values():
        name = _name(it)
        if named.setdefault(name, it) is not it:
            raise ModelError(f"variables `{named[name].name}` and `{it.name}` are both written as `{name}`")
    return named


def _is_beyond_quadratic(expression: Any) -> bool:
    from pyomo.core.expr import polynomial_degree

    return polynomial_degree(expression) not in (0, 1, 2)


def _has_varying_range(row: Any) -> bool:
    """Whether the row is `lower <= body <= upper` with a variable in a side, which Pyomo writes only if it is fixed."""
    from pyomo.core.expr import RangedExpression, is_potentially_variable

    return isinstance(row.expr, RangedExpression) and any(map(is_potentially_variable, row.expr.args[::2]))


def _add_row(sections: Sections, row: Any) -> None:
    place = f"constraint `{row.name}`"
    if _has_varying_range(row):
        lower, body, upper = row.expr.args
        sections.add_row(row.name, 0, _translated(body - lower, place), None)
        sections.add_row(row.name, None, _translated(body - upper, place), 0)
    else:
        sections.add_row(row.name, row.lb, _translated(row.body, place), row.ub)


def _translated(expression: Any, place: str) -> Node:
    try:
        return _node(expression)
    except ModelError as error:
        raise ModelError(f"in {place}, {error}") from None


def _node(expression: Any) -> Node:
    from pyomo.core import expr

    if not expr.is_potentially_variable(expression):
        return constant(expr.value(expression))
    if expression.is_variable_type():
        return variable(_name(expression))
    if expression.is_named_expression_type():
        return _node(expression.expr)
    if isinstance(expression, expr.UnaryFunctionExpression):
        return function(expression.getname(), _node(expression.arg(0)))
    operations = {
        expr.SumExpression: "PLUS",
        expr.ProductExpression: "MULTIPLY",
        expr.DivisionExpression: "DIVIDE",
        expr.PowExpression: "POW",
        expr.NegationExpression: "UMINUS",
    }
    for kind, operation in operations.items():
        if isinstance(expression, kind):
            return Node(operation, tuple(map(_node, expression.args)))
    raise ModelError(f"`{expression.getname()}` is not supported")
