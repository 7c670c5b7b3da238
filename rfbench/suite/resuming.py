"""What a folder already has of an experiment, and what of that no longer holds."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from rfbench.suite.config import Experiment
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.imports import Edits
from rfbench.suite.model.record import FAILURES, Record, Settings
from rfbench.suite.store import Store


@dataclass(frozen=True)
class Kept:
    """Records by their keys."""

    finished: dict[str, Record] = field(default_factory=dict)
    unmeasured: dict[str, Record] = field(default_factory=dict)  # their x holds, but their metrics do not


@contextmanager
def resumed(
    experiment: Experiment, store: Store | None, retry_failed: bool, tell: Callable[[str], object]
) -> Iterator[Kept]:
    """Holds the store's lock. `tell` hears of the records that no longer hold."""
    if store is None:
        yield Kept()
        return
    with store.locked(partial(tell, f"Waiting for another run on {store.folder} to finish.")):
        yield _kept(experiment, store, retry_failed, tell)


def _kept(experiment: Experiment, store: Store, retry_failed: bool, tell: Callable[[str], object]) -> Kept:
    stored = {cell.key: record for cell in experiment.cells if (record := store.get(cell.key))}
    kept, edits, reasons = Kept(), Edits(), Counter(_replaced(experiment, stored, store))
    is_replacing = bool(reasons)
    store.begin(experiment, keep_earlier=is_replacing)
    for cell in experiment.cells:
        if not (record := stored.get(cell.key)) or _is_worth_retrying(record, cell, retry_failed):
            continue
        if modules := _edited_modules(record, cell, edits):
            reasons[f"{modules} changed"] += 1
        elif _has_these_metrics(record, cell, edits):
            kept.finished[cell.key] = record
        elif store.has_solution(cell.key):
            kept.unmeasured[cell.key] = record
        else:
            reasons["the metrics changed, and no x is stored"] += 1
    for reason, count in reasons.items():
        tell(f"{count} finished cell(s) will be solved again, because {reason}.")
    if is_replacing:
        tell("Until that is done, rfbench report shows the earlier results.")
    if kept.unmeasured:
        tell(f"The metrics changed. They will be computed again from the stored x of {len(kept.unmeasured)} cell(s).")
    return kept


def _is_worth_retrying(record: Record, cell: Cell, retry_failed: bool) -> bool:
    """A skipped cell costs little, and its peer may have been installed since."""
    has_more_time = record["status"] == "timeout" and (cell.timeout or math.inf) > (record["timeout"] or 0)
    return has_more_time or record["status"] == "skipped" or (retry_failed and record["status"] in FAILURES)


def _edited_modules(record: Record, cell: Cell, edits: Edits) -> str:
    pairs = zip(cell.plugins, record["module_digests"], strict=False)
    return " and ".join(dict.fromkeys(name for plugin, digests in pairs for name in edits.since(plugin, digests)))


def _has_these_metrics(record: Record, cell: Cell, edits: Edits) -> bool:
    if (stored := record["metric_digests"]) is None:  # there was no x to measure
        return True
    return len(stored) == len(cell.metrics) and all(
        digests.get(Path(plugin.path).name) == plugin.digest and not any(edits.since(plugin, digests))
        for plugin, digests in zip(cell.metrics, stored, strict=True)
    )


def _replaced(experiment: Experiment, stored: Mapping[str, Record], store: Store) -> Iterator[str]:
    """For each missing cell that the folder has from other code, under another key, what has changed."""
    missing = {_question(cell.settings()): cell for cell in experiment.cells if cell.key not in stored}
    for old in store.earlier_records() if missing else []:
        if cell := missing.pop(_question(old), None):
            names = ["rfbench", *(f"{plugin.name}.py" for plugin in cell.plugins)]
            names += [file.path for file in cell.files.values()]
            changed = [
                name for name, a, b in zip(names, cell.settings()["digests"], old["digests"], strict=False) if a != b
            ]
            yield (
                "rfbench has changed since" if changed[:1] in ([], ["rfbench"]) else f"{' and '.join(changed)} changed"
            )


def _question(settings: Mapping[str, Any]) -> str:
    return json.dumps([settings[key] for key in Settings.__annotations__ if key != "digests"], sort_keys=True)
