"""Running an experiment: only what is missing, stored as it finishes, returned in the grid's order."""

from collections.abc import Callable
from contextlib import closing

from rfbench.suite.cell import FAILURES, Record
from rfbench.suite.config import Experiment
from rfbench.suite.executors import Executor, locally
from rfbench.suite.store import Store

Tick = Callable[[int, int], object]
"""Told how many of how many pieces of work are done."""


def run_experiment(
    experiment: Experiment,
    executor: Executor = locally,
    tick: Tick = lambda done, total: None,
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
    tick(len(done), len(cells))
    if missing := [cell for key, cell in cells.items() if key not in done]:
        with closing(executor(missing)) as records:
            for record in records:
                if store:
                    store.put(record)
                done[record["key"]] = record
                tick(len(done), len(cells))
    return [done[key] for key in cells]
