"""What Ctrl-C raises."""

from typing import Any


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that Ctrl-C raises in a solve. It is no `Error`, so it ends a loop that catches those."""

    __module__ = "nashcut"

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result
        """What had been found by then: a `Result`, or the `Results` of `solve_many`."""

    def __str__(self) -> str:
        return "the solve was interrupted; this exception's `result` holds what it had found"
