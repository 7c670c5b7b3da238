"""Running an experiment: only what is missing, stored as it finishes, returned in the grid's order."""

import json
import math
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from rfbench.suite.config import Experiment
from rfbench.suite.instances import SameInstances
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.imports import Edits
from rfbench.suite.model.record import FAILURES, Record, Settings
from rfbench.suite.running.executors import Executor, locally
from rfbench.suite.store import Store

Tick = Callable[[int, int, Cell | None], object]
"""Told how many of how many cells are done, and the first that is not, which is the one longest in work."""


@contextmanager
def resumed(
    experiment: Experiment, store: Store | None, retry_failed: bool, tell: Callable[[str], object]
) -> Iterator[dict[str, Record]]:
    """Holds the store's lock, and gives its records that still hold, by key. `tell` hears of those that do not."""
    if store is None:
        yield {}
        return
    with store.locked(partial(tell, f"Waiting for another run on {store.folder} to finish.")):
        yield _still_valid(experiment, store, retry_failed, tell)


def _still_valid(
    experiment: Experiment, store: Store, retry_failed: bool, tell: Callable[[str], object]
) -> dict[str, Record]:
    stored = {cell.key: record for cell in experiment.cells if (record := store.get(cell.key))}
    replaced, edits = Counter(_outdated(experiment, stored, store)), Edits()
    edited = {
        cell.key: _edited_modules(stored[cell.key], cell, edits) for cell in experiment.cells if cell.key in stored
    }
    store.begin(experiment, keep_earlier=bool(replaced))
    for reason, count in (replaced + Counter(f"{names} changed" for names in edited.values() if names)).items():
        tell(f"{count} finished cell(s) will be solved again, because {reason}.")
    if replaced:
        tell("Until that is done, rfbench report shows the earlier results.")
    return {
        cell.key: stored[cell.key]
        for cell in experiment.cells
        if cell.key in stored and not edited[cell.key] and _holds(stored[cell.key], cell, retry_failed)
    }


def _edited_modules(record: Record, cell: Cell, edits: Edits) -> str:
    pairs = zip(cell.plugins, record["module_digests"], strict=False)
    return " and ".join(dict.fromkeys(name for plugin, digests in pairs for name in edits.since(plugin, digests)))


def _holds(record: Record, cell: Cell, retry_failed: bool) -> bool:
    """A skipped cell costs little, and its peer may have been installed since."""
    has_more_time = record["status"] == "timeout" and (cell.timeout or math.inf) > (record["timeout"] or 0)
    return not (has_more_time or record["status"] == "skipped" or (retry_failed and record["status"] in FAILURES))


def _outdated(experiment: Experiment, stored: Mapping[str, Record], store: Store) -> Iterator[str]:
    """For each missing cell that the folder has from other code, what has changed."""
    missing = {_question(cell.settings()): cell for cell in experiment.cells if cell.key not in stored}
    for old in store.earlier_records() if missing else []:
        if cell := missing.pop(_question(old), None):
            names = ["rfbench", *(f"{plugin.name}.py" for plugin in cell.plugins), *cell.files]
            changed = [
                name for name, a, b in zip(names, cell.settings()["digests"], old["digests"], strict=False) if a != b
            ]
            yield (
                "rfbench has changed since" if changed[:1] in ([], ["rfbench"]) else f"{' and '.join(changed)} changed"
            )


def _question(settings: Mapping[str, Any]) -> str:
    return json.dumps([settings[key] for key in Settings.__annotations__ if key != "digests"], sort_keys=True)


def run_experiment(
    experiment: Experiment,
    executor: Executor = locally,
    tick: Tick = lambda done, total, cell: None,
    store: Store | None = None,
    finished: Mapping[str, Record] | None = None,
) -> list[Record]:
    """`finished` is what `resumed` has found in the `store`."""
    done, total = dict(finished or {}), len(experiment.cells)
    instances = SameInstances(done.values())
    waiting = OrderedDict((cell.key, cell) for cell in experiment.cells if cell.key not in done)
    tick(len(done), total, next(iter(waiting.values()), None))
    if waiting:
        with closing(executor(list(waiting.values()))) as outcomes:
            for cell, (outcome, views) in outcomes:
                done[cell.key] = record = cell.record(outcome)
                instances.admit(record)
                if store:
                    store.put(record, views)
                del waiting[cell.key]
                tick(len(done), total, next(iter(waiting.values()), None))
    return [done[cell.key] for cell in experiment.cells]
