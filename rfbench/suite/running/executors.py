"""Solving cells in local processes. An executor yields each cell with its outcome as it finishes."""

import os
import pickle
import queue
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from rfbench.suite.model.cell import Cell
from rfbench.suite.model.record import Outcome
from rfbench.suite.running.log import Solved
from rfbench.suite.running.solving import solve_cell
from rfbench.suite.running.worker import CallFailed, OtherCodeError, Worker

Finished = Generator[tuple[Cell, Solved], None, None]
Earlier = Callable[[Cell], Solved | None]
"""Gives a cell's stored answer, if only its metrics are wanted."""
Executor = Callable[[Sequence[Cell], Earlier], Finished]

_MOST_JOBS = 8  # by default, as each holds a problem in memory
AHEAD = 4  # cells that are handed out for each worker, so that none waits and results are stored as they come


def cores() -> int:
    """Those that this process may use, which in a container can be far fewer than the machine has."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_JOBS)


def as_task(cell: Cell, earlier: Earlier) -> tuple[str, bytes, float | None]:
    """The arguments of `Worker.call`. They are of plain types, so that any version of rfbench can take them."""
    return cell.code, pickle.dumps(partial(solve_cell, cell, earlier(cell))), cell.timeout


def solve_with(idle: queue.SimpleQueue[Worker], *task: Any) -> Solved:
    worker = Worker()
    with suppress(queue.Empty):
        worker = idle.get_nowait()
    try:
        solved: Solved = worker.call(*task)
    except CallFailed as failure:
        status, message, *trace = failure.args
        solved = worker.interim or Solved(Outcome(status="", message=""))
        solved.outcome.update({"status": status, "message": message})
        if trace:
            solved.outcome["traceback"] = trace[0]
    finally:
        idle.put(worker)
    return solved


def windowed(
    cells: Iterable[Cell],
    submit: Callable[[Cell], Any],
    size: Callable[[], int],
    take: Callable[[queue.SimpleQueue[Any]], Any],
) -> Generator[tuple[Cell, Any], None, None]:
    """Each cell with its future, once that is done. At most `size` are under way. `take` waits for the next."""
    waiting = iter(cells)
    pending: dict[Any, Cell] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        for cell in islice(waiting, max(size() - len(pending), 0)):
            pending[future := submit(cell)] = cell
            future.add_done_callback(finished.put)
        if not pending:
            return
        yield pending.pop(future := take(finished)), future


def locally(cells: Sequence[Cell], earlier: Earlier, jobs: int = 1) -> Finished:
    workers = [Worker() for _ in range(min(jobs, len(cells)))]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)
    threads = ThreadPoolExecutor(max(len(workers), 1))

    def submit(cell: Cell) -> Future[Solved]:
        return threads.submit(solve_with, idle, *as_task(cell, earlier))

    try:
        for cell, future in windowed(cells, submit, lambda: AHEAD * jobs, queue.SimpleQueue.get):
            yield cell, future.result()
    except OtherCodeError:
        raise ChildProcessError("rfbench's files have changed during this run; start it again") from None
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.retire()
