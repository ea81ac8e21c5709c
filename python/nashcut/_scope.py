"""What an expression's names refer to."""

from dataclasses import dataclass, field
from hashlib import blake2b

from ._errors import ModelError
from ._text import Text, arrange, elements, shape_of

PART_PREFIX = "_part_"


@dataclass(frozen=True, slots=True)
class Scope:
    """The game that declares the variables, and the parts that deep expressions have been cut into.

    The native format limits the nesting of brackets, which a recurrence such as `stock = 0.9 * stock + made[t]` soon
    exceeds. So a deep text becomes a hidden definition, named by its digest.
    """

    # The same in a pickled copy of the game; empty for a constant.
    game: str = ""
    # Each comes after those that it uses.
    parts: dict[str, str] = field(default_factory=dict)

    def joined(self, other: "Scope") -> "Scope":
        """The scope of a term that has operands from both."""
        if other is self or other is CONSTANT:
            return self
        if self is CONSTANT:
            return other
        if self.game and other.game and self.game != other.game:
            raise ModelError("variables of two different games are mixed")
        game = self.game or other.game
        if game == self.game and other.parts.keys() <= self.parts.keys():
            return self
        return Scope(game, self.parts | other.parts)

    def cut(self, text: Text) -> tuple[Text, "Scope"]:
        """Names that stand for the text, and the scope that knows them."""
        texts = elements(text)
        names = [PART_PREFIX + blake2b(it.encode(), digest_size=12).hexdigest() for it in texts]
        return arrange(names, shape_of(text)), Scope(self.game, self.parts | dict(zip(names, texts, strict=True)))


CONSTANT = Scope()
