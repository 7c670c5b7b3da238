"""Solving cells on a Dask cluster. A fault of the cluster ends the run, and is never stored as a cell's."""

import logging
import math
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from rfbench.solver.model.errors import InputValueError
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.record import Outcome
from rfbench.suite.running.executors import AHEAD, Earlier, Finished, as_task, solve_with, windowed
from rfbench.suite.running.log import Solved
from rfbench.suite.running.worker import OtherCodeError, Worker

_CONNECT, _LOOK, _WAIT_FOR_WORKERS = 10, 2, 60  # seconds
_LEAST_WINDOW = 32  # cells: a cluster that grows on demand must see some waiting
_IDLE: queue.SimpleQueue[Worker] = queue.SimpleQueue()  # the children of a Dask worker, kept between tasks
_SAME_VERSION = "install the same rfbench there, and run again"


def _solve_on_dask(*task: Any) -> Solved:
    """Dask cannot stop a task's thread. It only marks the task, when its client cancels it or is gone."""
    from distributed import get_worker

    host = get_worker()
    state = host.state.tasks[host.get_current_task()]
    return solve_with(_IDLE, *task, lambda: state.state == "cancelled")


def on_cluster(cells: Sequence[Cell], earlier: Earlier, address: str, tell: Callable[[str], object]) -> Finished:
    with _connected(address) as client:
        import distributed

        watch = _Cluster(client, tell)

        def submit(cell: Cell) -> Any:
            return client.submit(_solve_on_dask, *as_task(cell, earlier), pure=False)

        try:
            for cell, future in windowed(cells, submit, watch.window, watch.take):
                try:
                    solved = future.result()
                except distributed.KilledWorker:
                    solved = Solved(Outcome(status="lost", message="the Dask workers that were given this cell died"))
                yield cell, solved
        except (OtherCodeError, ImportError) as error:
            raise ConnectionError(
                f"a worker of {address} has another version of rfbench, or none; {_SAME_VERSION}"
            ) from error
        except Exception as error:
            # Which of these comes first is a race.
            is_lost = client.status != "running" or isinstance(error, OSError | CancelledError)
            cause = "its scheduler was lost" if is_lost else str(error) or type(error).__name__
            raise ConnectionError(
                f"the Dask cluster at {address} failed: {cause}. Finished cells are kept by --out"
            ) from error


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError as error:
        raise InputValueError("--scheduler needs Dask: install rfbench with its extra, rfbench[dask]") from error
    logging.disable(logging.CRITICAL)  # Dask logs a traceback for each fault, which is told here in one line
    try:
        try:
            client = distributed.Client(address, timeout=_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputValueError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        try:
            yield client
        finally:
            with suppress(Exception):
                client.close(timeout=_LOOK)
    finally:
        logging.disable(logging.NOTSET)


class _Cluster:
    """Its size, which is asked for now and then."""

    def __init__(self, client: Any, tell: Callable[[str], object]) -> None:
        self._client, self._tell, self._asked = client, tell, -math.inf
        self._threads: int | None = None

    def threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        if time.monotonic() - self._asked >= _LOOK:
            before, self._threads = self._threads, sum(self._client.nthreads().values())
            self._asked = time.monotonic()
            if not self._threads and before != 0:
                self._tell(f"The Dask cluster has no workers. Waiting up to {_WAIT_FOR_WORKERS} seconds for one.")
        return self._threads or 0

    def window(self) -> int:
        return max(AHEAD * self.threads(), _LEAST_WINDOW)

    def take(self, finished: queue.SimpleQueue[Any]) -> Any:
        deadline = time.monotonic() + _WAIT_FOR_WORKERS
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                return finished.get(timeout=_LOOK)
            if self.threads():
                deadline = time.monotonic() + _WAIT_FOR_WORKERS
        raise RuntimeError(f"it has had no workers for {_WAIT_FOR_WORKERS} seconds")
