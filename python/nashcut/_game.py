"""Building, solving and verifying a game."""

import json
import math
import os
import pathlib
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, cast, overload

import numpy as np

from . import _native, _text
from ._constraint import Constraint, Constraints, rows
from ._equilibrium import Equilibrium, equilibrium_of
from ._errors import InputError, ModelError, SettingsError, unknown
from ._expression import Expression, Operand, operand
from ._frozen import Frozen
from ._interrupted import Interrupted
from ._models import model_file
from ._player import Bound, Player, bound_texts
from ._progress import Bar, Progress, in_notebook
from ._request import Path, Request, Values, settings_of, values_by_name
from ._result import Result, result_of
from ._results import Results
from ._statement import Statement
from ._verification import Audit, Verification, audit_of, verification_of

Question = Literal[
    "any",
    "all",
    "best",
    "worst",
    "closest-absolute",
    "closest-relative",
    "closest-total",
    "mixed",
    "correlated",
    "leader",
]
Replacements = Mapping[Any, "Operand | str"]
_MARKET_KEYS = ("price", "clears", "lower", "upper")


class Game:
    """A game in which each player optimizes over its own variables, given the others'.

    A game can be changed between solves. It is checked as a whole when it is solved, verified or written.
    """

    __iter__ = None

    def __init__(self) -> None:
        self._statement = Statement()
        self._players: dict[str, Player] = {}

    @property
    def players(self) -> Mapping[str, Player]:
        """The players by name."""
        return Frozen(self._players)

    def player(self, name: str, model: object = None, owns: str | Iterable[str] | None = None) -> Player:
        """Adds a player.

        Args:
            name: Unique among the players.
            model: The player's whole problem: a model of Pyomo, PuLP, gurobipy, highspy or PySCIPOpt as it is now, or
                the path of an LP or MPS file.
            owns: The model's variables that the player decides, by their names in that file; `*` stands for any text.
                The others are rivals' variables, matched by name.
        """
        entry = self._entry(name, model, owns)
        self._statement.players.append(entry)
        return self._players.setdefault(name, Player(self._statement, entry))

    def leader(self, name: str | None = None, model: object = None, owns: str | Iterable[str] | None = None) -> Player:
        """Adds the game's one leader, who is stated as a player is and chooses before the players do.

        Its constraints may have the players' variables, and then select outcomes. It is not among `players`. With no
        name, this gives the leader that the game has.
        """
        known = self._statement.leader
        if name is None and known is None:
            raise ModelError("the game has no leader; give a name to add one")
        if name is not None and known is not None:
            raise ModelError(f'a game has one leader, and this one has "{known["name"]}"')
        self._statement.leader = known or self._entry(cast(str, name), model, owns)
        return Player(self._statement, self._statement.leader)

    def _entry(self, name: str, model: object, owns: str | Iterable[str] | None) -> dict[str, Any]:
        """The table of a new player or leader."""
        leader = self._statement.leader
        if _text.checked_name(name, "a player") in self._players or (leader and leader["name"] == name):
            raise ModelError(f'two players are named "{name}"')
        if (model is None) != (owns is None):
            raise ModelError(f'player "{name}" needs both `model` and `owns`, or neither')
        entry: dict[str, Any] = {"name": name, "variables": []}
        if owns is not None:
            patterns = list(owns) if isinstance(owns, Iterable) and not isinstance(owns, str) else [owns]
            patterns = [_text.checked_name(it, f'a variable that player "{name}" owns') for it in patterns]
            suffix, contents = model_file(model, name)
            file = f"{len(self._statement.files)}-{''.join(filter(str.isalnum, name))[:40]}{suffix}"
            self._statement.files[file] = contents
            entry = {"name": name, "model": file, "owns": patterns}
        self._statement.cache = None
        return entry

    def define(self, name: str, value: Operand) -> Expression:
        """Names an expression or an array of them. It is reported with each equilibrium, and `solve` can replace it.

        A definition is no one's variable: it stands for its expression, also when a player deviates.
        """
        what = f"the definition `{_text.checked_name(name, 'a definition')}`"
        expression = operand(value, what)
        names = _text.element_names(name, expression.shape)
        self._statement.admit(expression._scope, what)
        self._statement.declare(names, "a definition")
        self._statement.definitions.update(zip(names, _text.elements(expression._text), strict=True))
        text = _text.quoted_elements(name, names, expression.shape)
        return Expression(text, expression.shape, _text.NAME, 0, self._statement.scope)

    def share(self, *constraints: Constraints) -> None:
        """Adds constraints, or arrays or iterables of them. Each binds every player who has a variable in it."""
        texts, scope = rows(constraints, "a shared constraint")
        self._statement.admit(scope, "a shared constraint")
        self._statement.shared += texts

    def market(self, name: str, clears: Constraint | str, *, lower: Bound = None, upper: Bound = None) -> Expression:
        """Adds a market, or one for each constraint of an array, and returns its price, which players take as given.

        In an equilibrium the constraint holds, but it binds no player. The price of an inequality is at least 0, and
        is 0 if there is slack. Prices are sought within the bounds, which broadcast.
        """
        what = f"the market `{_text.checked_name(name, 'a price')}`"
        if not isinstance(clears, Constraint | str):
            raise ModelError(f"{what} needs a relation made with <=, >= or ==, or an array of them, not {clears!r}")
        shape, (texts, scope) = () if isinstance(clears, str) else clears.shape, rows(clears, what)
        lowers = bound_texts(lower, -math.inf, shape, None, f"lower bound of {what}")
        uppers = bound_texts(upper, math.inf, shape, None, f"upper bound of {what}")
        names = _text.element_names(name, shape)
        self._statement.admit(scope, what)
        self._statement.declare(names, "a market")
        markets = zip(names, texts, lowers, uppers, strict=True)
        self._statement.markets += tuple(dict(zip(_MARKET_KEYS, it, strict=True)) for it in markets)
        return Expression(_text.quoted_elements(name, names, shape), shape, _text.NAME, 0, self._statement.scope)

    def __getitem__(self, name: str) -> Expression:
        """The variable or definition of this name, also one from a file or a player's model."""
        if _text.checked_name(name, "a variable") not in self._statement.owners and not self._statement.files:
            raise ModelError(unknown("variable or definition", name, self._statement.owners))
        return Expression(_text.quote(name), (), _text.NAME, 0, self._statement.scope)

    def solve(
        self,
        question: Question | None = None,
        *,
        maximize: "Operand | str | None" = None,
        minimize: "Operand | str | None" = None,
        where: "Constraints | None" = None,
        define: Replacements | None = None,
        start: Result | Values | Path | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        config: Path | None = None,
        progress: bool | None = None,
        on_progress: Callable[[Progress], object] | None = None,
        on_equilibrium: Callable[[Equilibrium], object] | None = None,
        **settings: object,
    ) -> Result:
        """Answers a question about the game. A limit gives an incomplete result with what was found.

        Ctrl-C raises `Interrupted`, a `KeyboardInterrupt` whose `result` holds what was found.

        The GIL is released meanwhile. Callbacks run on the calling thread. One that returns True stops the search,
        and an exception in one stops it and is raised here.

        Args:
            question: By default "any": one equilibrium, or a proof that there is none. With a leader it is "leader".
            maximize: Find the equilibrium in which this is highest. Text may use `welfare` and `objective(PLAYER)`.
            minimize: Find the equilibrium in which this is lowest.
            where: Keep only the equilibria that satisfy these constraints. They bind no player.
            define: New values for definitions, for this solve.
            start: A hint where to look first: a result, also of a neighbouring game, its file, or values.
            time_limit: In seconds, counted from this call.
            threads: By default, the cores that the process may use.
            config: A config file, which the keywords override.
            progress: Whether to show a progress bar; by default, in a notebook only.
            on_progress: Called a few times a second.
            on_equilibrium: Called with each equilibrium as it is found.
            settings: Any other key of a config file, such as `epsilon`, `mixed`, `variational` or `certificate`.
        """
        started = time.monotonic()
        for key, callback in (("on_progress", on_progress), ("on_equilibrium", on_equilibrium)):
            if callback is not None and not callable(callback):
                raise SettingsError(f"`{key}` must be a function, not {callback!r}")
        request = Request(self._statement)
        replaced = request.replacements(define)
        settings |= request.asking(question, maximize, minimize, where) | {
            "define": [f"{name}={text}" for name, text in replaced.items()] or None,
            "start": start if isinstance(start, str | os.PathLike) else None,
            "time_limit": time_limit,
            "threads": threads,
        }
        checked, game = settings_of(config, settings), self._statement.compiled(request.definitions)
        formulas = [*replaced.items(), *game.definitions()]
        bar = Bar(time_limit) if progress or progress is None and in_notebook() else None

        def watch(text: str) -> bool:
            state = Progress(**json.loads(text))
            if bar:
                bar.show(state)
            return on_progress is not None and on_progress(state) is True

        def listen(text: str) -> bool:
            return on_equilibrium is not None and on_equilibrium(equilibrium_of(json.loads(text), formulas)) is True

        callbacks = watch if bar or on_progress else None, None if on_equilibrium is None else listen
        hint = _hint(start)
        try:
            solution, is_interrupted = _native.solve(game, checked, time.monotonic() - started, hint, *callbacks)
        finally:
            if bar:
                bar.close()
        result = result_of(solution, request.definitions | replaced, formulas)
        if is_interrupted:
            raise Interrupted(result)
        return result

    def solve_many(
        self,
        question: Question | None = None,
        *,
        define: Mapping[Any, Any],
        maximize: "Operand | str | None" = None,
        minimize: "Operand | str | None" = None,
        where: "Constraints | None" = None,
        config: Path | None = None,
        progress: bool | None = None,
        on_progress: Callable[[int], object] | None = None,
        **settings: object,
    ) -> Results:
        """Solves one game for each row of parameters. A row that is invalid or undecided is marked, and costs no other.

        The rows are shared out among `threads`, with the GIL released, and a limit such as `time_limit` holds for each
        row. Ctrl-C raises `Interrupted`, whose `result` holds the rows that were done. The other arguments are those
        of `solve`.

        Args:
            define: For each definition that varies, an array with one value in each row. For an array of definitions
                it has a further first axis. A data frame whose columns name definitions will do.
            on_progress: Called a few times a second with the number of rows done. Returning True stops the search.
        """
        request = Request(self._statement)
        columns = request.columns(define)
        checked = settings_of(config, settings | request.asking(question, maximize, minimize, where))
        game, table = self._statement.compiled(request.definitions), np.array([*columns.values()]).T
        bar = Bar(None) if progress or progress is None and in_notebook() else None

        def watch(done: int) -> bool:
            if bar:
                bar.show_share(f"{done} of {len(table)} rows", done / len(table))
            return on_progress is not None and on_progress(done) is True

        try:
            answers, is_interrupted = _native.sweep(game, checked, list(columns), table.tobytes(), watch)
        finally:
            if bar:
                bar.close()
        results = Results(answers, columns, request.definitions, game.definitions())
        if is_interrupted:
            raise Interrupted(results)
        return results

    def _integers(self) -> set[str]:
        return {it["name"] for own in self._statement.variables().values() for it in own if it["type"] != "continuous"}

    @overload
    def verify(self, claim: Result | Path, *, certificate: Path | None = None) -> Audit: ...
    @overload
    def verify(
        self,
        claim: Values,
        *,
        define: Replacements | None = None,
        epsilon: float = 0,
        alpha: float = 1,
        time_limit: float | None = None,
    ) -> Verification: ...
    def verify(
        self,
        claim: Result | Path | Values,
        *,
        certificate: Path | None = None,
        define: Replacements | None = None,
        epsilon: float = 0,
        alpha: float = 1,
        time_limit: float | None = None,
    ) -> Audit | Verification:
        """Checks a claim by exact best responses. A false claim is no error, but a verdict that is false.

        Args:
            claim: A result or its file, which gives an `Audit`; or one profile, as an equilibrium or a mapping of
                variables, arrays or names to values, which gives a `Verification`.
            certificate: For a result: the file that `solve` wrote, which proves what it says of all other profiles.
            define: For a profile: new values for definitions.
            epsilon: For a profile: the regret that each player tolerates.
            alpha: For a profile: the factor by which each player tolerates missing its best response.
            time_limit: For a profile: the seconds after which the check gives up with an error.
        """
        if isinstance(claim, Result | str | os.PathLike):
            if define is not None or epsilon != 0 or alpha != 1:
                raise SettingsError("a result is held to its own `define`, `epsilon` and `alpha`")
            if time_limit is not None:
                raise SettingsError("`time_limit` is for one profile; verify the result's equilibria one by one")
            return self._audit(claim, certificate)
        if certificate is not None:
            raise SettingsError("a certificate proves a result, not a profile")
        if isinstance(claim, Equilibrium) and claim._is_drawn():
            raise InputError("a mixed or correlated equilibrium is no profile; verify the result that holds it")
        request = Request(self._statement)
        replaced = request.replacements(define)
        game, values = self._statement.compiled(request.definitions | replaced), values_by_name(claim)
        names = game.variable_names()
        for name in values.keys() - names:
            raise InputError(unknown("variable", name, names))
        for name in (name for name in names if name not in values):
            raise InputError(f"the profile has no value for `{name}`")
        settings = settings_of(None, {"epsilon": epsilon, "alpha": alpha, "time_limit": time_limit})
        return verification_of(json.loads(_native.verify(game, [values[name] for name in names], settings)))

    def _audit(self, claim: Result | Path, certificate: Path | None) -> Audit:
        if isinstance(claim, Result):
            game, text = self._statement.compiled(claim._definitions), claim.to_json()
        else:
            try:
                game, text = self._statement.compiled(), pathlib.Path(claim).read_text(encoding="utf-8")
            except (OSError, UnicodeError) as error:
                raise InputError(f"cannot read the result {claim}: {error}") from None
        return audit_of(json.loads(_native.audit(game, text, None if certificate is None else os.fspath(certificate))))

    def best_responses(
        self, profile: Values, *, define: Replacements | None = None, time_limit: float | None = None
    ) -> dict[str, dict[str, float]]:
        """For each player, the values of its variables in a best response to a feasible profile."""
        verification, values = self.verify(profile, define=define, time_limit=time_limit), values_by_name(profile)
        if verification.violation is not None:
            raise InputError(f"the profile is not feasible: {verification.violation}")
        integers, responses = self._integers(), {}
        for player, own in self._statement.variables().items():
            played = {it["name"]: values[it["name"]] for it in own}
            responses[player] = _typed(played | dict(verification.players[player].deviation), integers)
        return responses

    def write(self, path: Path) -> None:
        """Saves the game in the native format, as TOML or JSON by the suffix. The file needs no other."""
        file = pathlib.Path(path)
        if file.suffix.lower() not in (".toml", ".json"):
            raise InputError(f"the name of a game's file must end in .toml or .json, not as {file} does")
        text = self._statement.compiled().text(as_json=file.suffix.lower() == ".json")
        try:
            file.write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {file}: {error.strerror}") from None

    def __repr__(self) -> str:
        return f"<Game of {_text.shown(', '.join(self._players)) or 'no players'}>"


def read(path: Path, format: str = "native") -> Game:
    """Reads a game's file: native TOML or JSON, or one of the published formats that the command's `--format` takes."""
    game = Game()
    statement = game._statement = Statement.of(_native.Game.read(os.fspath(path), format))
    game._players = {entry["name"]: Player(statement, entry) for entry in statement.players}
    return game


def _hint(start: Result | Values | Path | None) -> list[tuple[str, float]] | None:
    if isinstance(start, Result):
        start = start.equilibria[0] if start.equilibria else start.nearest
    return None if start is None or isinstance(start, str | os.PathLike) else list(values_by_name(start).items())


def _typed(values: dict[str, float], integers: set[str]) -> dict[str, float]:
    return {name: round(value) if name in integers else value for name, value in values.items()}
