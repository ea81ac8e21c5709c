"""The package's exceptions."""

from collections.abc import Iterable
from difflib import get_close_matches


class Error(Exception):
    """The base of all of nashcut's exceptions."""

    __module__ = "nashcut"


class ModelError(Error, ValueError):
    """A game, expression or constraint is not valid."""

    __module__ = "nashcut"


class SettingsError(Error, ValueError):
    """A setting is unknown or out of range, or does not suit the game."""

    __module__ = "nashcut"


class InputError(Error, ValueError):
    """A file, profile, result or name is not valid."""

    __module__ = "nashcut"


class SolverError(Error, RuntimeError):
    """A failure that is not the input's fault."""

    __module__ = "nashcut"


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones."""
    meant = get_close_matches(name, list(known), n=1)
    return f"unknown {what} `{name}`" + (f"; did you mean `{meant[0]}`?" if meant else "")
