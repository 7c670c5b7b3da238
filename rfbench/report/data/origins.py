"""What a study's cells were measured on, and where that is not the same for all."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rfbench.report.data.columns import Column, Row
from rfbench.suite.model.record import CHOSEN

ORIGIN = [Column(key, key) for key in ("kind", "key", "instance_digest", "processor", "run_date")]


def setups(records: Sequence[Row]) -> list[str]:
    """A line for each processor and set of versions, with the days on which it was used."""
    days: dict[str, set[str]] = {}
    for record in records:
        parts = [record["processor"], *map(" ".join, record["versions"].items())]
        if setup := ", ".join(filter(None, parts)):
            days.setdefault(setup, set()).update(filter(None, [record["run_date"]]))
    return [setup + _period(used) for setup, used in sorted(days.items())]


def _period(days: set[str]) -> str:
    return f"; {' to '.join(dict.fromkeys([min(days), max(days)]))}" if days else ""


def mixtures(records: Sequence[Row], with_defaults: bool = True) -> Iterator[str]:
    """What a reader must know before comparing these cells."""
    processors = Counter(record["processor"] for record in records if record["processor"])
    if len(processors) > 1:
        machines = ", ".join(f"{count} on {name}" for name, count in processors.most_common())
        yield f"The cells ran on different machines ({machines}), so their seconds cannot be compared."
    tols = {record["tol"] for record in records if record["loss"] != CHOSEN}
    if with_defaults and None in tols and len(tols) > 1:
        others = " and ".join(f"{tol:g}" for tol in sorted(tols - {None}))
        yield f"auto ran at its default tol, which is 1e-06 in double precision, and other methods at {others}."
    if edited := _edited_files(records):
        yield f"The cells come from different versions of {' and '.join(edited)}; run the study again to renew them."


def _edited_files(records: Sequence[Row]) -> list[str]:
    """A run that was interrupted has renewed only some of the cells."""
    watched = (digests for record in records for digests in record["module_digests"] + (record["metric_digests"] or []))
    versions = {item for digests in watched for item in digests.items()}
    return sorted(path for path, count in Counter(path for path, _ in versions).items() if count > 1)
