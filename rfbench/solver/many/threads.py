"""The BLAS's threads, which `solve_many` borrows for its own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any


def blas_threads() -> int:
    return max((pool["num_threads"] for pool in _blas().info()), default=os.cpu_count() or 1)


class _Loan:
    """The limit is the whole process's, so of calls that overlap, the first sets it and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._borrowers = Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[int]:
        """Gives the number of threads that the BLAS had, and holds it to one."""
        with self._lock:
            if not self._borrowers:
                self._threads, self._limit = blas_threads(), _blas().limit(limits=1)
            self._borrowers += 1
        try:
            yield self._threads
        finally:
            with self._lock:
                self._borrowers -= 1
                if not self._borrowers:
                    self._limit.restore_original_limits()


borrowed_threads = _Loan()


@cache
def _blas() -> Any:
    """Finding its thread pools takes longer than a hundred signals do."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
