"""Where cells are solved. Each executor yields their records as they finish."""

import queue
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any

from rfbench.solver.model.errors import InputValueError
from rfbench.suite.cell import Cell, Record
from rfbench.suite.worker import Worker

Executor = Callable[[Sequence[Cell]], Generator[Record, None, None]]

_WAIT_FOR_WORKERS = 60  # seconds
_IDLE: queue.SimpleQueue[Worker] = queue.SimpleQueue()  # the children of a Dask worker, kept between tasks


def _solve_with(idle: queue.SimpleQueue[Worker], cell: Cell) -> Record:
    worker = Worker()
    with suppress(queue.Empty):
        worker = idle.get_nowait()
    try:
        return worker.solve(cell)
    finally:
        idle.put(worker)


def locally(cells: Sequence[Cell], jobs: int = 1) -> Generator[Record, None, None]:
    workers = [Worker() for _ in range(min(jobs, len(cells)))]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)
    threads = ThreadPoolExecutor(max(len(workers), 1))
    try:
        for future in as_completed([threads.submit(_solve_with, idle, cell) for cell in cells]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.retire()


def _solve_on_dask(cell: Cell) -> Record:
    return _solve_with(_IDLE, cell)


def on_cluster(cells: Sequence[Cell], address: str) -> Generator[Record, None, None]:
    try:
        import distributed
    except ImportError as error:
        raise InputValueError("--scheduler needs Dask: install rfbench with its extra, rfbench[dask]") from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputValueError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        finished: queue.SimpleQueue[distributed.Future] = queue.SimpleQueue()
        pending = {client.submit(_solve_on_dask, cell, pure=False): cell for cell in cells}
        for future in pending:
            future.add_done_callback(finished.put)
        while pending:
            future = _next_finished(finished, lambda: client.status == "running" and bool(client.nthreads()))
            cell = pending.pop(future)
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield cell.record("lost", "the Dask workers that were given this cell died")
            except Exception as error:  # the cluster's fault, not the cell's: leave it for the next run
                raise ConnectionError(f"the Dask cluster at {address} failed: {error!r}") from error


def _next_finished(finished: queue.SimpleQueue[Any], has_workers: Callable[[], bool]) -> Any:
    deadline = time.monotonic() + _WAIT_FOR_WORKERS
    while time.monotonic() < deadline:
        with suppress(queue.Empty):
            return finished.get(timeout=2)
        if has_workers():
            deadline = time.monotonic() + _WAIT_FOR_WORKERS
    raise ConnectionError(f"the Dask cluster has had no workers for {_WAIT_FOR_WORKERS} seconds")
