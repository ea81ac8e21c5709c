"""Adds to an LP file what the tool that wrote it cannot write: expressions beyond degree two, in Gurobi's sections."""

import math
from dataclasses import dataclass, field

from ._errors import ModelError

_FUNCTIONS = ("abs", "exp", "log", "log10", "sqrt")


@dataclass(frozen=True)
class Node:
    """An expression: an operation by Gurobi's name for it, and its operands, or for a leaf its name or number."""

    operation: str
    operands: tuple["Node", ...] = ()
    datum: str = "-1"


def variable(name: str) -> Node:
    return Node("VARIABLE", datum=name)


def constant(value: float) -> Node:
    return Node("CONSTANT", datum=repr(float(value)))


def function(name: str, argument: Node) -> Node:
    if name not in _FUNCTIONS:
        raise ModelError(f"the function `{name}` is not supported")
    return Node(name.upper(), (argument,))


@dataclass
class Sections:
    """The lines to add to a file. A bound or a side that is None is infinite."""

    _bounds: list[str] = field(default_factory=list)
    _integers: list[str] = field(default_factory=list)
    _objective: list[str] = field(default_factory=list)
    _rows: list[str] = field(default_factory=list)

    def declare(self, name: str, lower: float | None, upper: float | None, *, integer: bool) -> None:
        """States a variable that the tool may leave out. These bounds replace any that the tool writes."""
        low, high = -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
        self._bounds.append(f"{low!r} <= {name} <= {high!r}")
        if integer:
            self._integers.append(name)

    def add_to_objective(self, expression: Node) -> None:
        self._objective.append(_nodes_text(expression))

    def add_row(self, name: str, lower: float | None, body: Node, upper: float | None) -> None:
        """Adds `lower <= body <= upper`. The name is for error messages, which quote the line."""
        label = "".join(character if character.isalnum() else "_" for character in name) or "row"
        sides = [("=", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
        nodes = _nodes_text(body)
        self._rows += [f"{label}: {nodes} {relation} {float(side)!r}" for relation, side in sides if side is not None]

    def added_to(self, text: str) -> str:
        """The text of an LP file, with the sections before its last line, `End`."""
        sections = {
            "Bounds": self._bounds,
            "Generals": self._integers,
            "Nonlinear Objective": self._objective,
            "Nonlinear Constraints": self._rows,
        }
        added = ["\n ".join([heading, *lines]) for heading, lines in sections.items() if lines]
        before, _, end = text.rstrip().rpartition("\n")
        return "\n".join([before, *added, end, ""])


def _nodes_text(root: Node) -> str:
    """The nodes, each after its parent and with that parent's place: `( LOG , -1 , -1 ) ( VARIABLE , x , 0 )`."""
    texts: list[str] = []
    waiting = [(root, -1)]
    while waiting:
        node, parent = waiting.pop()
        waiting += [(operand, len(texts)) for operand in reversed(node.operands)]
        texts.append(f"( {node.operation} , {node.datum} , {parent} )")
    return " ".join(texts)
