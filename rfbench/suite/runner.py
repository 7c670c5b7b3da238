"""Running an experiment: only what is missing, stored as it finishes, returned in the grid's order."""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import closing

from rfbench.suite.cell import FAILURES, Cell, Record
from rfbench.suite.config import Experiment
from rfbench.suite.executors import Executor, locally
from rfbench.suite.store import Store

Tick = Callable[[int, int, Cell | None], object]
"""Told how many of how many cells are done, and the first that is not, which is the one longest in work."""


def run_experiment(
    experiment: Experiment,
    executor: Executor = locally,
    tick: Tick = lambda done, total, cell: None,
    store: Store | None = None,
    retry_failed: bool = False,
) -> list[Record]:
    """The caller holds the lock of `store`."""
    cells = {cell.key: cell for cell in experiment.cells}
    done: dict[str, Record] = {}
    if store:
        store.begin(experiment)
        stored = filter(None, map(store.get, cells))
        done = {record["key"]: record for record in stored if not (retry_failed and record["status"] in FAILURES)}
    waiting = OrderedDict((key, cell) for key, cell in cells.items() if key not in done)
    tick(len(done), len(cells), next(iter(waiting.values()), None))
    if waiting:
        with closing(executor(list(waiting.values()))) as records:
            for record in records:
                if store:
                    store.put(record)
                done[record["key"]] = record
                del waiting[record["key"]]
                tick(len(done), len(cells), next(iter(waiting.values()), None))
    return [done[key] for key in cells]
