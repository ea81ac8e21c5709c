"""Pure Nash equilibria of games in which each player solves a mixed-integer program.

Build a `Game` or `read` one, call `Game.solve`, and look at the `Result`.
"""

from . import _numpy as _numpy
from ._constraint import Constraint
from ._equilibrium import Equilibrium, Outcome, Profile, Strategy
from ._errors import Error, InputError, ModelError, SettingsError, SolverError
from ._expression import Expression
from ._functions import abs, exp, ifelse, log, max, min, piecewise, sqrt
from ._game import Game, read
from ._indexed import Indexed
from ._interrupted import Interrupted
from ._native import VERSION
from ._player import Player
from ._progress import Progress
from ._result import Result, Stats, WorstCase
from ._results import Results
from ._verification import Audit, Standing, Verification

__version__: str = VERSION

__all__ = [
    "Audit",
    "Constraint",
    "Equilibrium",
    "Error",
    "Expression",
    "Game",
    "Indexed",
    "InputError",
    "Interrupted",
    "ModelError",
    "Outcome",
    "Player",
    "Profile",
    "Progress",
    "Result",
    "Results",
    "SettingsError",
    "SolverError",
    "Standing",
    "Stats",
    "Strategy",
    "Verification",
    "WorstCase",
    "abs",
    "exp",
    "ifelse",
    "log",
    "max",
    "min",
    "piecewise",
    "read",
    "sqrt",
]
