"""The stored counts and measures of a study, and what has moved against them."""

import csv
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rfbench.files.atomic import write_text
from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import PLACE, STATUS
from rfbench.report.text.tables import render
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.grid import default_tol

Place = tuple[Any, ...]
"""The problem, loss, σ and method of a cell; and then its other settings, if any differs from its default."""


class _Watched(NamedTuple):
    """A measure that may move by a share of its stored value."""

    key: str  # in a record
    title: str
    column: str
    slack_column: str
    slack: float  # of a new row
    digits: int = 6  # that are stored and compared. More would change with every machine
    floor: float = 0.0  # by which it may move in any case


# The stopping rule leaves the norm a tenth of its slack, and rounding can add a step to a subproblem or save one.
_NORM = _Watched("x_norm1", "‖x‖₁", "x_norm1", "norm_slack", 1e-4)
_WORK = _Watched("work", "work", "work", "work_slack", 0.25, digits=3)
# It is a share of x itself, and so may move by as much as the norm's slack allows x to.
_RECOVERY = _Watched("recovery_error", "recovery error", "recovery_error", "recovery_slack", 1e-3, floor=_NORM.slack)
_METRIC, _METRIC_SLACK = "metric.", 1e-3

_SETTINGS = Column("settings", "settings")
_REQUIRED = [*(column.key for column in PLACE), "iter", "slack"]
_NOT_RUN = "not run"
_MOVED = Column("moved", "what moved")


def _watched(stored: Iterable[str]) -> list[_Watched]:
    """Given the names of a baseline's columns."""
    names = [column.removeprefix(_METRIC) for column in stored if column.startswith(_METRIC)]
    metrics = [_Watched(name, name, _METRIC + name, f"slack.{name}", _METRIC_SLACK) for name in names]
    return [_NORM, _WORK, _RECOVERY, *metrics]


def with_settings(record: Row) -> Row:
    """With those that are not at their defaults as one text, so that a row can be found by them."""
    defaults = {"seed": 0, "inner": "auto", "tol": default_tol(record["method"])}
    own = {key: record.get(key) for key in (*defaults, "max_iter")}
    named = {
        f"{record[owner]}.{key}": value
        for owner, field in (("problem", "params"), ("loss", "loss_params"), ("method", "method_params"))
        for key, value in sorted(record.get(field, {}).items())
    }
    changed = {key: value for key, value in own.items() if value not in (None, defaults.get(key))}
    return {**record, "settings": labels.assignments(named | changed)}


def _place(row: Row) -> Place:
    ratio = row["sigma_ratio"]
    level = ratio if isinstance(ratio, str) and ratio.isalpha() else float(ratio)
    return row["problem"], row["loss"], level, row["method"], *filter(None, [row.get("settings")])


def _by_place(records: Sequence[Row]) -> dict[Place, Row]:
    return {_place(row): row for row in map(with_settings, records)}


def read_baseline(path: Path) -> dict[Place, Row]:
    """Only the measures that it has are checked."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        reader, rows = csv.DictReader(file), dict[Place, Row]()
        try:
            if lacking := [key for key in _REQUIRED if key not in (reader.fieldnames or ())]:
                raise InputValueError(f"{path} is no baseline, as it has no column {lacking[0]}; --update writes one")
            for row in reader:
                if rows.setdefault(_place(row), parsed := _parsed(row)) is not parsed:
                    raise InputValueError(f"{path}, line {reader.line_num}: an earlier row is for the same cell")
        except InputValueError:
            raise
        except (TypeError, ValueError, csv.Error) as error:
            raise InputValueError(f"{path}, line {reader.line_num}: a number is missing or wrong") from error
    return rows


def _parsed(row: dict[str, str]) -> Row:
    """A whole solver has no count."""
    numbers: dict[str, Any] = {"iter": None if row["iter"] == "" else int(row["iter"]), "slack": int(row["slack"])}
    for measure in _watched(filter(None, row)):
        if measure.column in row:
            numbers[measure.column] = float(row[measure.column]) if row[measure.column] else None
            numbers[measure.slack_column] = float(row.get(measure.slack_column) or measure.slack)
    return row | numbers


def respelled(stored: dict[Place, Row], records: Sequence[Row], folder: Path) -> dict[Place, Row]:
    """Earlier releases put the config's `folder` before each file that a parameter names."""
    now = _by_place(records)
    rows = (
        row if place in now else {**row, "settings": (row.get("settings") or "").replace(f"={folder}{os.sep}", "=")}
        for place, row in stored.items()
    )
    return {_place(row): row for row in rows}


def write_baseline(path: Path, old: dict[Place, Row], records: Sequence[Row]) -> None:
    """A row keeps the slacks, and the reason for them, that it had in `old`. A baseline without work gains none."""
    measures = _watched(sorted({_METRIC + name for record in records for name in record.get("metrics", ())}))
    if not all("work" in row for row in old.values()):
        measures.remove(_WORK)
    if all(record.get(_RECOVERY.key) is None for record in records):
        measures.remove(_RECOVERY)
    rows = [_stored(record, old.get(place, {}), measures) for place, record in _by_place(records).items()]
    statuses = [STATUS] * any(row["status"] != "converged" for row in rows)
    keys = ["iter", "slack", *(key for each in measures for key in (each.column, each.slack_column)), "reason"]
    write_text(path, render(rows, [*PLACE, *_settings_column(rows), *statuses, *(Column(k, k) for k in keys)], "csv"))


def _stored(record: Row, old: Row, measures: Sequence[_Watched]) -> Row:
    slacks: dict[str, Any] = {"slack": 0, "reason": None}
    slacks |= {measure.slack_column: measure.slack for measure in measures}
    if _RECOVERY in measures:  # a row whose norm was given room needs it here too
        slacks[_RECOVERY.slack_column] *= round(old.get(_NORM.slack_column, _NORM.slack) / _NORM.slack) or 1
    values = {measure.column: _rounded(record, measure) for measure in measures}
    return {**record, **values} | {key: old.get(key, default) for key, default in slacks.items()}


def _rounded(record: Row, measure: _Watched) -> float | None:
    """NaN for a metric that gave no number, which is then watched as well."""
    if (value := record.get(measure.key)) is None:
        return math.nan if measure.key in record.get("metrics", ()) else None
    return float(f"{value:.{measure.digits}g}")


def _settings_column(rows: Iterable[Row]) -> list[Column]:
    return [_SETTINGS] * any(row.get("settings") for row in rows)


def differences(baseline: dict[Place, Row], records: Sequence[Row]) -> list[Row]:
    """Every row that has moved, failed, come or gone. `fails` is False for a move within the row's slack."""
    now = _by_place(records)
    rows: list[Row] = []
    for key in {**baseline, **now}:
        old, new = baseline.get(key), now.get(key)
        if not old or not new:
            lone = {**old, "baseline": old["iter"], "iter": None} if old else now[key]
            rows.append({**lone, "status": _NOT_RUN if old else "not in the baseline", "fails": True})
        elif row := _compared(old, new):
            rows.append(row)
    return rows


def columns(moved: Sequence[Row], for_reading: bool = True) -> tuple[list[Column], int]:
    """For what `differences` has found; and how many of them say what a row is about."""
    about = [*PLACE, *_settings_column(moved)]
    if for_reading:
        return [*about, STATUS, _MOVED], len(about) + 1
    work = ["work_change"] * any(row.get("work_change") is not None for row in moved)
    numbers = [Column(key, key) for key in ("baseline", "iter", "slack", "norm_change", *work)]
    return [*about, *numbers, STATUS, _MOVED], len(about)


def summary(moved: Sequence[Row], total: int) -> str:
    """Of what `differences` has found."""
    gone = sum(row["status"] == _NOT_RUN for row in moved)
    failed = sum(row["fails"] for row in moved) - gone
    verdict = f"{failed} of {total} rows differ from" if failed else f"All {total} rows agree with"
    return f"{verdict} the baseline" + (f", which has {gone} more that were not run." if gone else ".")


def _compared(old: Row, new: Row) -> Row | None:
    """A row that did not converge is watched by its status alone, as where it stops is chance."""
    expected, count = old.get("status") or "converged", f"iter {old['iter']} → {new['iter']}"
    moves = [count] * (abs((new["iter"] or 0) - (old["iter"] or 0)) > old["slack"])
    moves += filter(None, (_move(old, new, measure) for measure in _watched(filter(None, old))))
    if new["status"] != expected:
        status, moves = new["status"], [f"status {expected} → {new['status']}"]
    elif expected != "converged" or not (moves or new["iter"] != old["iter"]):
        return None
    else:
        status = "moved" if moves else "within slack"
    changes = {"norm_change": _change(old, new, _NORM), "work_change": _change(old, new, _WORK)}
    verdict = {"status": status, "moved": "; ".join(moves or [count]), "fails": status != "within slack"}
    return {**new, "baseline": old["iter"], "slack": old["slack"], **changes, **verdict}


def _move(old: Row, new: Row, measure: _Watched) -> str | None:
    """In words, if it is beyond the slack. A solver that takes D's entries has no work to compare."""
    before, now = old.get(measure.column), _rounded(new, measure)
    if before is None or (now is None and measure is _WORK):
        return None
    if now is None:
        return f"{measure.title} is gone"
    slack = old[measure.slack_column]
    is_near = abs(now - before) <= slack * abs(before) + measure.floor or (math.isnan(now) and math.isnan(before))
    return None if is_near or math.isinf(slack) else f"{measure.title} {before:g} → {now:g}"


def _change(old: Row, new: Row, measure: _Watched) -> float | None:
    """As a share, if both have a value."""
    before, now = old.get(measure.column), _rounded(new, measure)
    return now / before - 1 if before and now is not None else None
