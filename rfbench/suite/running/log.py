"""What a worker tells its parent of a cell."""

from collections.abc import Callable
from typing import NamedTuple

from rfbench.solver.model.arrays import Array
from rfbench.suite.model.record import Measured, Outcome

Views = dict[str, Array]
"""What a problem's picture shows: its "truth" if that is known, what was "measured", and what was "found"."""


class Solved(NamedTuple):
    outcome: Outcome
    views: Views | None = None
    x: Array | None = None


Send = Callable[[Solved], object]
"""The parent stores the last that was sent, should the cell hang or fail."""


class Log:
    """Around a user's code. That may import a module at any time, so each state is sent with fresh `digests`."""

    def __init__(self, solved: Solved, send: Send, digests: Callable[[], Measured]) -> None:
        self._solved, self._send, self._digests = solved, send, digests

    def __enter__(self) -> "Log":
        self.add({})
        return self

    def __exit__(self, *error: object) -> None:
        self.add({})

    def add(self, known: Measured) -> None:
        self._solved.outcome.update(known | self._digests())  # type: ignore[typeddict-item]
        self._send(self._solved)
