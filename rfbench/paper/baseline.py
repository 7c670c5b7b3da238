"""The committed iteration counts of Table III, and what has moved against them."""

import csv
from collections.abc import Sequence
from pathlib import Path

from rfbench.files.atomic import write_text
from rfbench.paper.reference import Place, place
from rfbench.report.records import PLACE, STATUS
from rfbench.report.tables import Column, Row, render

_SLACK = Column("slack", "slack", "d")
_STORED = [*PLACE, Column("iter", "iter"), _SLACK, Column("reason", "reason")]
DIFFERENCES = [*PLACE, Column("baseline", "baseline", "d"), Column("iter", "now", "d"), _SLACK, STATUS]


def read_baseline(path: Path) -> dict[Place, Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        try:
            return {
                place(row): {**row, "iter": int(row["iter"]), "slack": int(row["slack"])}
                for row in csv.DictReader(file)
            }
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is not a baseline: {error!r}") from error


def write_baseline(path: Path, old: dict[Place, Row], records: Sequence[Row]) -> None:
    """A row keeps the slack, and the reason for it, that it had in the `old` baseline."""
    rows = [{"slack": 0, **old.get(place(record), {}), **record} for record in records]
    write_text(path, render(rows, _STORED, "csv"))


def differences(baseline: dict[Place, Row], records: Sequence[Row]) -> list[Row]:
    """Every row that has moved, failed, come or gone. `fails` is False for a move within the row's slack."""
    now = {place(record): record for record in records}
    rows: list[Row] = []
    for key in {**baseline, **now}:
        old, new = baseline.get(key), now.get(key)
        if not old or not new:
            lone = {**old, "baseline": old["iter"], "iter": None} if old else now[key]
            rows.append({**lone, "status": "not run" if old else "not in the baseline", "fails": True})
        elif new["status"] != "converged" or new["iter"] != old["iter"]:
            fails = new["status"] != "converged" or abs(new["iter"] - old["iter"]) > old["slack"]
            status = new["status"] if new["status"] != "converged" else "moved" if fails else "within slack"
            rows.append({**new, "baseline": old["iter"], "slack": old["slack"], "status": status, "fails": fails})
    return rows
