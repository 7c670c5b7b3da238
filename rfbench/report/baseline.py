"""The stored iteration counts, work and norms of a study, and what has moved against them."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rfbench.files.atomic import write_text
from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import PLACE, STATUS
from rfbench.report.text.tables import render
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.grid import default_tol

Place = tuple[Any, ...]
"""The problem, loss, σ and method of a cell; and then its other settings, if any differs from its default."""

_NORM_SLACK = 1e-4  # relative, for a new row: the stopping rule leaves the norm about a tenth of this
_WORK_SLACK = 0.25  # likewise: rounding can add a step to a subproblem, or save one
_DIGITS = {"x_norm1": 6, "work": 3}  # that are stored and compared. More would change with every machine

_SLACK = Column("slack", "slack", "d")
_SETTINGS = Column("settings", "settings")
_STORED = [Column(key, key) for key in ("iter", "slack", "x_norm1", "norm_slack", "reason")]
_WORK = [Column(key, key) for key in ("work", "work_slack")]
_REQUIRED = [*(column.key for column in PLACE), "iter", "slack"]
_NOT_RUN = "not run"
_CHANGES = [
    Column("baseline", "baseline", "d"),
    Column("iter", "now", "d"),
    _SLACK,
    Column("norm_change", "‖x‖₁ moved", "+.0e"),
]
_WORK_CHANGE = Column("work_change", "work moved", "+.0%")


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
    """Only the norms and the work that it has are checked."""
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
    norm, norm_slack = float(row.get("x_norm1") or 0), float(row.get("norm_slack") or _NORM_SLACK)
    count, slack = None if row["iter"] == "" else int(row["iter"]), int(row["slack"])
    numbers = {"iter": count, "slack": slack, "x_norm1": norm, "norm_slack": norm_slack}
    if "work" in row:
        numbers |= {"work": float(row["work"] or 0), "work_slack": float(row.get("work_slack") or _WORK_SLACK)}
    return row | numbers


def write_baseline(path: Path, old: dict[Place, Row], records: Sequence[Row]) -> None:
    """A row keeps the slacks, and the reason for them, that it had in `old`. A baseline without work gains none."""
    rows = [
        {"slack": 0, "norm_slack": _NORM_SLACK, "work_slack": _WORK_SLACK, **old.get(place, {}), **record}
        | {key: _rounded(record, key) for key in _DIGITS}
        for place, record in _by_place(records).items()
    ]
    statuses = [STATUS] * any(row["status"] != "converged" for row in rows)
    *numbers, reason = _STORED
    numbers += _WORK * all("work" in row for row in old.values())
    write_text(path, render(rows, [*PLACE, *_settings_column(rows), *statuses, *numbers, reason], "csv"))


def _rounded(record: Row, key: str) -> float | None:
    return None if record.get(key) is None else float(f"{record[key]:.{_DIGITS[key]}g}")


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


def columns(moved: Sequence[Row]) -> tuple[list[Column], int]:
    """For what `differences` has found; and how many of them say what a row is about."""
    work = [_WORK_CHANGE] * any(row.get("work_change") is not None for row in moved)
    return [*PLACE, *_settings_column(moved), *_CHANGES, *work, STATUS], len(PLACE)


def summary(moved: Sequence[Row], total: int) -> str:
    """Of what `differences` has found."""
    gone = sum(row["status"] == _NOT_RUN for row in moved)
    failed = sum(row["fails"] for row in moved) - gone
    verdict = f"{failed} of {total} rows differ from" if failed else f"All {total} rows agree with"
    return f"{verdict} the baseline" + (f", which has {gone} more that were not run." if gone else ".")


def _compared(old: Row, new: Row) -> Row | None:
    """A row that did not converge is watched by its status alone, as where it stops is chance."""
    changes = {"norm_change": _change(old, new, "x_norm1"), "work_change": _change(old, new, "work")}
    expected = old.get("status") or "converged"
    if new["status"] != expected:
        status = new["status"]
    elif expected != "converged":
        return None
    elif (
        abs((new["iter"] or 0) - (old["iter"] or 0)) > old["slack"]
        or abs(changes["norm_change"] or 0) > old.get("norm_slack", 0)
        or abs(changes["work_change"] or 0) > old.get("work_slack", 0)
    ):
        status = "moved"
    elif new["iter"] != old["iter"]:
        status = "within slack"
    else:
        return None
    verdict = {"status": status, "fails": status != "within slack"}
    return {**new, "baseline": old["iter"], "slack": old["slack"], **changes, **verdict}


def _change(old: Row, new: Row, key: str) -> float | None:
    """As a share, if both have a value."""
    now = _rounded(new, key)
    return now / old[key] - 1 if old.get(key) and now is not None else None
