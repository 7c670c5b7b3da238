"""Running an experiment: only what is missing, stored as it finishes, returned in the grid's order."""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import cast

from rfbench.suite.config import Experiment
from rfbench.suite.instances import SameInstances
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.record import Outcome, Record
from rfbench.suite.resuming import Kept
from rfbench.suite.running.executors import Executor, locally
from rfbench.suite.running.log import Solved
from rfbench.suite.store import Store

Tick = Callable[[int, int, Cell | None], object]
"""Told how many of how many cells are done, and the first that is not, which is the one longest in work."""


def run_experiment(
    experiment: Experiment,
    executor: Executor = locally,
    tick: Tick = lambda done, total, cell: None,
    store: Store | None = None,
    kept: Kept | None = None,
) -> list[Record]:
    """`kept` is what `resumed` has found in the `store`."""
    kept = kept or Kept()
    done, total = dict(kept.finished), len(experiment.cells)
    instances = SameInstances(done.values())
    waiting = OrderedDict((cell.key, cell) for cell in experiment.cells if cell.key not in done)
    tick(len(done), total, next(iter(waiting.values()), None))
    if waiting:
        with closing(executor(list(waiting.values()), partial(_earlier, kept, store))) as outcomes:
            for cell, (outcome, views, x) in outcomes:
                done[cell.key] = record = cell.record(outcome)
                instances.admit(record)
                if store:
                    store.put(record, views, x)
                del waiting[cell.key]
                tick(len(done), total, next(iter(waiting.values()), None))
    return [done[cell.key] for cell in experiment.cells]


def _earlier(kept: Kept, store: Store | None, cell: Cell) -> Solved | None:
    if not (store and (record := kept.unmeasured.get(cell.key))) or (x := store.solution(cell.key)) is None:
        return None
    return Solved(cast(Outcome, {key: value for key, value in record.items() if key in Outcome.__annotations__}), x=x)
