"""The paper's printed values, to set beside ours."""

import csv
from collections.abc import Sequence
from functools import cache

from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import OUTCOME
from rfbench.suite.model.bundled import PAPER_TABLES

Place = tuple[str, str, float, str]

PAPER_COLUMNS = [Column(f"paper_{c.key}", f"paper {c.title}", "d" if c.spec == "d" else "g") for c in OUTCOME]


def read_table(name: str) -> list[dict[str, str]]:
    with (PAPER_TABLES / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def place(row: Row) -> Place:
    """Where a row stands in Table III."""
    return row["problem"], row["loss"], float(row["sigma_ratio"]), row.get("method", "")


@cache
def _printed() -> dict[Place, Row]:
    types = {"rho_r": float, "x_norm1": float, "nnz": int, "iter": int}
    return {place(row): {f"paper_{key}": kind(row[key]) for key, kind in types.items()} for row in read_table("table3")}


@cache
def _optima() -> dict[tuple[str, str, float], float]:
    return {place(row)[:3]: float(row["x_norm1"]) for row in read_table("optima")}


def optimum(row: Row) -> float:
    """The least ‖x‖₁ for a convex loss, and the lowest local minimum known for Student's t."""
    return _optima()[place(row)[:3]]


def with_paper(records: Sequence[Row]) -> list[Row]:
    """Each record, with the paper's values if it is a row of Table III on the paper's own instance."""

    def printed(r: Row) -> Row:
        changed = r["params"] or r["seed"] or r["loss_params"] or isinstance(r["sigma_ratio"], str)
        return _printed().get(place(r), {}) if r["bundled"] and not changed else {}

    return [{**record, **printed(record)} for record in records]
