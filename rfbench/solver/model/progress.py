"""What a solve keeps track of as it goes: its limits, its work, its history and its best point."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rfbench.solver.model.incumbent import Incumbent
from rfbench.solver.model.result import Status, Step

# The time of a multiplication in a product of two matrices, and in one with a sparse matrix, over that in D·x.
BLOCKED, SCATTERED = 0.1, 3.3


class Stop(BaseException):
    """Ends a search from within. It is no error, so that a root finder's `except Exception` lets it pass."""

    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


class Progress:
    """Every product and every point asks `enforce_time`, so no phase of a search has to."""

    product_size = 1.0  # the multiplications in one product with the whole of D
    effort = 0.0  # all further multiplications so far, each times its `slowness`

    def __init__(
        self, max_iter: int = 0, max_seconds: float = math.inf, callback: Callable[[Step], object] | None = None
    ) -> None:
        self.max_iter, self.max_seconds, self.callback = max_iter, max_seconds, callback
        self.incumbent: Incumbent | None = None
        self.timed = False
        self.restart()

    def restart(self) -> None:
        self.history: list[Step] = []
        self.bound = 0.0  # the highest on the norm so far, for someone who watches
        self.further_work = 0.0  # beside the whole products, which D counts, and in units of one
        self._began = time.perf_counter()

    def count(self, multiplications: float, slowness: float = 1.0) -> None:
        """By entries of some columns of D, of their Gram matrix, or of a factor of that."""
        self.further_work += multiplications / self.product_size
        self.effort += multiplications * slowness

    @contextmanager
    def searching(self, incumbent: Incumbent | None = None) -> Iterator[None]:
        """Within this, time can run out, and points are offered. The checks before and after it always finish."""
        self.incumbent, self.timed = incumbent, self.max_seconds < math.inf
        try:
            yield
        finally:
            self.incumbent, self.timed = None, False

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Stops the clock: compiling or loading a kernel, once in a process, is no work on this problem."""
        began = time.perf_counter()
        yield
        self._began += time.perf_counter() - began

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def record(self, step: Step) -> None:
        """Count one subproblem solve."""
        step._further_work = self.further_work
        self.history.append(step)
        if self.callback:
            self.callback(step)

    def enforce_time(self) -> None:
        if self.timed and self.seconds > self.max_seconds:
            raise Stop("time_limit", f"stopped after max_seconds = {self.max_seconds:g}")

    def enforce_limits(self) -> None:
        self.enforce_time()
        if len(self.history) >= self.max_iter:
            raise Stop("iteration_limit", f"stopped after max_iter = {self.max_iter} subproblem solves")
