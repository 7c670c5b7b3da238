"""What a solve keeps track of as it goes: its limits and its history."""

import time
from collections.abc import Callable

from rfbench.solver.model.result import Status, Step


class Stop(BaseException):
    """Ends a search from within. It is no error, so that a root finder's `except Exception` lets it pass."""

    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


class Progress:
    def __init__(self, max_iter: int, max_seconds: float, callback: Callable[[Step], object] | None) -> None:
        self.max_iter, self.max_seconds, self.callback = max_iter, max_seconds, callback
        self.restart()

    def restart(self) -> None:
        self.history: list[Step] = []
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def late(self) -> bool:
        return self.seconds > self.max_seconds

    def record(self, step: Step) -> None:
        """Count one subproblem solve."""
        self.history.append(step)
        if self.callback:
            self.callback(step)

    def enforce_time(self) -> None:
        if self.late:
            raise Stop("time_limit", f"stopped after max_seconds = {self.max_seconds:g}")

    def enforce_limits(self) -> None:
        self.enforce_time()
        if len(self.history) >= self.max_iter:
            raise Stop("iteration_limit", f"stopped after max_iter = {self.max_iter} subproblem solves")
