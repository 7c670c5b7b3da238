"""A case is one question that several methods can be asked: an instance at a seed, a loss and a σ."""

from collections import Counter
from collections.abc import Sequence

from rfbench.report.data.columns import Row
from rfbench.report.data.records import converged, grouped
from rfbench.report.data.series import loss_of
from rfbench.suite.model.record import CHOSEN, instance_key

Case = tuple[str, int | None, str, float | str]


def by_case(records: Sequence[Row]) -> dict[Case, list[Row]]:
    """A cell that took no seed stands at every seed of its instance, and one of `recover` at every loss and σ."""
    cases: dict[Case, list[Row]] = {}
    for instance, same in grouped(records, instance_key).items():
        seeds = dict.fromkeys(r["seed"] for r in same if r["seed"] is not None) or {None: None}
        levels = dict.fromkeys(_level(r) for r in same if r["loss"] != CHOSEN)
        for record in same:
            for seed in seeds if record["seed"] is None else [record["seed"]]:
                for level in levels if levels and record["loss"] == CHOSEN else [_level(record)]:
                    cases.setdefault((instance, seed, *level), []).append(record)
    return cases


def _level(record: Row) -> tuple[str, float | str]:
    return loss_of(record), record["sigma_ratio"]


def shortfall(records: Sequence[Row]) -> str:
    """The cells that did not converge, by what they are: "2 timeout, 1 skipped"."""
    statuses = Counter(record["status"] for record in records if record["status"] != "converged")
    return ", ".join(f"{count} {status}" for status, count in statuses.most_common())


def tally(records: Sequence[Row]) -> str:
    """How many converged, and what became of the others."""
    if all(record["status"] == "skipped" for record in records):
        return "skipped"
    return f"{len(converged(records))} ({shortfall(records)})".removesuffix(" ()")
