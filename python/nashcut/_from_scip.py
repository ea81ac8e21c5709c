"""A PySCIPOpt model as an LP file.

SCIP's LP writer turns a constraint that it cannot state into a comment, and crashes the process on a function such as
`exp`. So it gets a copy of the model without such constraints. They are read from SCIP's own format, CIP, and added to
the file afterwards.
"""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from ._errors import ModelError
from ._lp_sections import Node, Sections, constant, function, variable

# SCIP's names for the kinds of constraint that its LP writer states in full, and for those that are translated here.
_WRITTEN = ("linear", "knapsack", "logicor", "setppc", "varbound", "and", "SOS1", "SOS2", "indicator")
_TRANSLATED = ("nonlinear", "or", "xor")

_CONSTRAINT = re.compile(r"^  \[(\w+)\] <(.*?)>: (.*);$", re.MULTILINE)
_NAME = re.compile(r"<([^<>\s]+)>")
_NUMBER = r"[0-9.]+(?:e[-+]?[0-9]+)?"
_TOKEN = re.compile(rf"<[^<>\s]+>|{_NUMBER}|\w+|\S")
# The sides of a nonlinear constraint: `1 <= e <= 3`, `e >= 1`, `e == 2` or `e [free]`.
_SIDES = re.compile(rf"(?:(-?{_NUMBER}) <= (?=.* <= ))?(.*?) (?:(<=|>=|==) (\S+)|\[free\])")


def write_scip(model: Any, path: Path) -> None:
    from pyscipopt import Model

    _check(model)
    copy = Model(sourceModel=model, origcopy=True)
    copy.hideOutput()
    translated = [it for it in copy.getConss() if it.getConshdlrName() in _TRANSLATED]
    sections = _sections(copy, path.with_suffix(".cip"), len(translated)) if translated else Sections()
    for constraint in translated:
        copy.delCons(constraint)
    copy.writeProblem(str(path), verbose=False)
    path.write_text(sections.added_to(path.read_text(encoding="utf-8")), encoding="utf-8")


def _check(model: Any) -> None:
    """Refuses a model that no LP file can state."""
    for place, constraint in enumerate(model.getConss(transformed=False), start=1):
        kind = constraint.getConshdlrName()
        if kind not in _WRITTEN + _TRANSLATED:
            which = f"`{constraint.name}`" if constraint.name else f"number {place}"
            raise ModelError(
                f"constraint {which} is of SCIP's kind `{kind}`, which is not supported; "
                "state it with binary variables, and linear or indicator constraints"
            )
    for name, count in Counter(it.name for it in model.getVars()).items():
        if count > 1:
            raise ModelError(f"{count} variables are named `{name}`")
        if not _NAME.fullmatch(f"<{name}>"):
            raise ModelError(f"the name of variable `{name}` has a space, `<` or `>`, which an LP file cannot hold")


def _sections(model: Any, path: Path, count: int) -> Sections:
    """The `count` constraints that are translated here. `path` is for a temporary file."""
    model.writeProblem(str(path), verbose=False)
    found = [it for it in _CONSTRAINT.findall(path.read_text(encoding="utf-8")) if it[0] in _TRANSLATED]
    if len(found) != count:
        raise ModelError(f"SCIP lists {len(found)} of its {count} nonlinear and logical constraints")
    sections, variables, used = Sections(), {it.name: it for it in model.getVars()}, set()
    for kind, name, text in found:
        try:
            used.update(names := _NAME.findall(text))
            if unknown := [it for it in names if it not in variables]:
                raise ModelError(f"`{unknown[0]}` is not one of the model's variables")
            if kind == "nonlinear":
                _add_nonlinear(sections, name, text)
            elif kind == "or":
                _add_or(sections, name, names)
            else:
                _add_xor(sections, name, text)
        except ModelError as error:
            raise ModelError(f"in constraint `{name}`, {error}") from None
    # SCIP writes no line for a variable with the default bounds and type that is in none of the rows left to it.
    for name in sorted(used):
        sections.declare(name, variables[name].getLbOriginal(), variables[name].getUbOriginal(), integer=False)
    return sections


def _add_nonlinear(sections: Sections, name: str, text: str) -> None:
    sides = _SIDES.fullmatch(text)
    if sides is None:
        raise ModelError(f"SCIP's text `{text}` is not understood")
    left, body, relation, right = sides.groups()
    lower = float(right) if relation in (">=", "==") else float(left) if left else None
    upper = float(right) if relation in ("<=", "==") else None
    sections.add_row(name, lower, _Parser(body).whole(), upper)


def _add_or(sections: Sections, name: str, names: list[str]) -> None:
    """`r == or(a, b)` holds if and only if `r + (1 - a)*(1 - b) = 1`."""
    result, *operands = map(variable, names)
    is_none = Node("MULTIPLY", (constant(1), *(Node("MINUS", (constant(1), it)) for it in operands)))
    sections.add_row(name, 1, Node("PLUS", (result, is_none)), 1)


def _add_xor(sections: Sections, name: str, text: str) -> None:
    """`xor(a, b) = 1` holds if and only if `(1 - 2a)*(1 - 2b) = -1`, and `xor(a, b) = 0` if that product is 1."""
    operands, _, parity = text.rpartition(") = ")
    if parity not in ("0", "1"):
        raise ModelError(f"SCIP's text `{text}` is not understood")
    doubled = (Node("MULTIPLY", (constant(2), variable(it))) for it in _NAME.findall(operands))
    sign = Node("MULTIPLY", (constant(1), *(Node("MINUS", (constant(1), it)) for it in doubled)))
    side = 1 - 2 * int(parity)
    sections.add_row(name, side, sign, side)


class _Parser:
    """Reads an expression as SCIP prints it, such as `exp((<x>))*2-(<y>)^(-1)`."""

    def __init__(self, text: str) -> None:
        # The next token is the last, and the empty one marks the end.
        self._tokens = ["", *reversed(_TOKEN.findall(text))]

    def whole(self) -> Node:
        return self._sum_before("")

    def _take(self, token: str) -> bool:
        is_next = self._tokens[-1] == token
        if is_next:
            self._tokens.pop()
        return is_next

    def _unexpected(self) -> ModelError:
        return ModelError(f"SCIP's text is not understood at `{self._tokens[-1]}`")

    def _sum_before(self, end: str) -> Node:
        terms = [self._product()]
        while self._tokens[-1] in ("+", "-"):
            terms.append(self._product())
        if not self._take(end):
            raise self._unexpected()
        return terms[0] if len(terms) == 1 else Node("PLUS", tuple(terms))

    def _product(self) -> Node:
        factors = [self._factor()]
        while self._take("*"):
            factors.append(self._factor())
        return factors[0] if len(factors) == 1 else Node("MULTIPLY", tuple(factors))

    def _factor(self) -> Node:
        if self._take("-"):
            return Node("UMINUS", (self._factor(),))
        if self._take("+"):
            return self._factor()
        base = self._operand()
        return Node("POW", (base, self._factor())) if self._take("^") else base

    def _operand(self) -> Node:
        token = self._tokens[-1]
        if self._take("("):
            return self._sum_before(")")
        if _NAME.fullmatch(token):
            return variable(self._tokens.pop()[1:-1])
        if re.fullmatch(_NUMBER, token):
            return constant(float(self._tokens.pop()))
        if token.isidentifier() and self._tokens[-2] == "(":
            return function(self._tokens.pop(), self._operand())
        raise self._unexpected()
