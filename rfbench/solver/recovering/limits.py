"""One limit on the time for all steps of a recovery."""

from collections.abc import Callable
from typing import TypeVar

from rfbench.solver.model.progress import Progress, Stop

T = TypeVar("T")


class Limits:
    """`tick` is to be called before each fit."""

    def __init__(self, progress: Progress, tick: Callable[[], None]) -> None:
        self._progress, self.tick = progress, tick
        self.reached: Stop | None = None

    def within(self, step: Callable[[], T]) -> T | None:
        """None if the time runs out first, or has done so."""
        try:
            with self._progress.searching():
                return None if self.reached else step()
        except Stop as limit:
            self.reached = limit
            return None
