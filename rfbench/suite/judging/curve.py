"""Taking down a method's error as it runs, off its clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rfbench.solver.model.arrays import Array
from rfbench.suite.model.record import Outcome, Point

Answer = tuple[Outcome, Array]
"""With its x."""
Keep = Callable[[Outcome], object]
"""Takes what is known so far, which is the cell's record should the method hang or fail."""

_THINNING = 16  # after so many iterates, the gap between two points is this fraction of their count
ENOUGH = 1.0  # seconds, after which a run is not repeated


class Curve:
    """The points of one run, and its clock."""

    def __init__(self) -> None:
        self.points: list[Point] = []
        self.paused = 0.0  # seconds
        self._began, self._count, self._due = time.perf_counter(), 0, 1

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began - self.paused

    @contextmanager
    def pause(self) -> Iterator[float]:
        """Gives the time at which the clock stands."""
        seconds = self.seconds
        try:
            yield seconds
        finally:
            self.paused += self.seconds - seconds

    def is_due(self) -> bool:
        """Counts an iterate, and says whether it gets a point."""
        self._count += 1
        if self._count < self._due:
            return False
        self._due = self._count + max(self._count // _THINNING, 1)
        return True


def median_run(run: Callable[[], Answer], repeats: int) -> Answer:
    """Of up to `repeats` runs, the one of median time."""
    answers = [run()]
    while len(answers) < repeats and sum(map(_seconds, answers)) < ENOUGH:
        answers.append(run())
    return sorted(answers, key=_seconds)[(len(answers) - 1) // 2]


def _seconds(answer: Answer) -> float:
    return answer[0]["seconds"] or 0.0
