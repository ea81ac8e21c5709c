"""A game as it has been stated so far, and its way to and from the library."""

import json
import os
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import _native
from ._errors import InputError, ModelError
from ._scope import Scope

_VERSION = 1
_SHOWN_AS = "<game>"


@dataclass
class Statement:
    """The native format's document, with the model files that it names."""

    players: list[dict[str, Any]] = field(default_factory=list)
    definitions: dict[str, str] = field(default_factory=dict)
    shared: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    # Who declared each name, in the words of an error.
    owners: dict[str, str] = field(default_factory=dict)
    scope: Scope = field(default_factory=lambda: Scope(uuid.uuid4().hex))
    # The library's reading of all this, until the next change.
    cache: _native.Game | None = None
    leader: dict[str, Any] | None = None
    markets: tuple[dict[str, Any], ...] = ()

    @staticmethod
    def of(game: _native.Game) -> "Statement":
        """The statement of a game that was read from a file."""
        document = json.loads(game.text(as_json=True))
        players, definitions = document["players"], document.get("definitions", {})
        leader = document.get("leader")
        parties = [*players, leader] if leader else players
        owners = {it["name"]: f'player "{party["name"]}"' for party in parties for it in party["variables"]}
        owners |= dict.fromkeys(definitions, "a definition")
        shared, markets = document.get("shared_constraints", []), tuple(document.get("markets", ()))
        owners |= {it["price"]: "a market" for it in markets}
        return Statement(players, definitions, shared, {}, owners, cache=game, leader=leader, markets=markets)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"cache": None}

    def declare(self, names: list[str], owner: str) -> None:
        """Takes the names for a variable's owner or for a definition."""
        fresh = dict.fromkeys(names, owner)
        if len(fresh) < len(names) or not self.owners.keys().isdisjoint(fresh):
            taken = dict(self.owners)
            for name in names:
                if name in taken:
                    raise ModelError(f"`{name}` is declared twice, by {taken[name]} and by {owner}")
                taken[name] = owner
        self.owners |= fresh
        self.cache = None

    def check(self, scope: Scope, what: str) -> None:
        """Refuses an expression of another game."""
        if scope.game not in ("", self.scope.game):
            raise ModelError(f"{what} has a variable of another game")

    def admit(self, scope: Scope, what: str) -> None:
        """Prepares for an expression of this scope to become a part of the game."""
        self.check(scope, what)
        self.definitions |= scope.parts
        self.cache = None

    def compiled(self, definitions: Mapping[str, str] | None = None) -> _native.Game:
        """The game as the library reads it, with these definitions added or replaced."""
        if definitions and not definitions.items() <= self.definitions.items():
            return self._parse(self.definitions | dict(definitions))
        game = self.cache = self.cache or self._parse(self.definitions)
        return game

    def variables(self) -> dict[str, list[dict[str, Any]]]:
        """Each player's variables, also those that a model file declares."""
        players = json.loads(self.compiled().text(as_json=True))["players"] if self.files else self.players
        return {player["name"]: player["variables"] for player in players}

    def _parse(self, definitions: dict[str, str]) -> _native.Game:
        document = {"version": _VERSION, "shared_constraints": self.shared, "players": self.players}
        if definitions:
            document["definitions"] = definitions
        if self.leader:
            document["leader"] = self.leader
        if self.markets:
            document["markets"] = self.markets
        # One value to a line keeps the excerpt in an error to the point.
        text = json.dumps(document, ensure_ascii=False, separators=(",\n", ": "))
        if not self.files:
            return _parse_in("", text)
        with TemporaryDirectory() as folder:
            for name, contents in self.files.items():
                Path(folder, name).write_bytes(contents)
            return _parse_in(folder + os.sep, text)


def _parse_in(folder: str, text: str) -> _native.Game:
    try:
        return _native.Game.parse(text, folder + _SHOWN_AS)
    except InputError as error:
        raise ModelError(str(error).replace(folder, "")) from None
