"""How soon each method reaches an accuracy, as a table."""

from collections.abc import Sequence

from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import STATUS, columns_to_read, effort

LEVELS = {"1e-2": 1e-2, "1e-4": 1e-4, "1e-6": 1e-6}
_COSTS = {"seconds": ("seconds", ".4f"), "matvecs": ("products", "d"), "work": ("work", ".0f")}


def traced(records: Sequence[Row]) -> list[Row]:
    return [record for record in records if record["curve"]]


def rows(records: Sequence[Row]) -> list[Row]:
    """Each record that has a curve, with the least cost of a point at each of the `LEVELS`."""
    return [
        {
            **record,
            **{f"{cost}_to_{name}": _least(record, cost, level) for cost in _COSTS for name, level in LEVELS.items()},
        }
        for record in traced(records)
    ]


def _least(record: Row, cost: str, level: float) -> float | None:
    return min((p[cost] for p in record["curve"] if p["error"] <= level and p[cost] is not None), default=None)


def columns(records: Sequence[Row], for_reading: bool = True) -> tuple[list[Column], int]:
    """And how many of them say what a row is about."""
    place, costs = columns_to_read(records), ("seconds", effort(records)) if for_reading else _COSTS
    reached = [
        Column(f"{cost}_to_{name}", f"{_COSTS[cost][0]} to {name}", _COSTS[cost][1])
        for cost in costs
        for name in LEVELS
    ]
    return [*place[: place.index(STATUS)], *reached], place.index(STATUS)


def misses_columns(records: Sequence[Row]) -> bool:
    """Whether the curves count products alone, although rfbench has done most of its work on a few columns."""
    return effort(records) == "matvecs" and any(r["is_matrix"] and r["kind"] != "solver" for r in traced(records))


def remark(records: Sequence[Row]) -> str:
    """What a reader of the table must know."""
    is_short = any((record["tol"] or 0) > min(LEVELS.values()) for record in traced(records))
    is_partial = misses_columns(records)
    return (
        "These costs leave out rfbench's proof, and a solver that shows its iterates is told when to stop. "
        "A dash is an accuracy that was not reached, or work that could not be counted."
        + " A method stops at tol; for the last level, give a tol of 1e-6." * is_short
        + " On a matrix, rfbench works mostly on a few columns, which is not counted: compare the seconds." * is_partial
    )
