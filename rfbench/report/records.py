"""Records as tables, one by one or summed up."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import geometric_mean, median
from typing import TypeVar

from rfbench.report import labels
from rfbench.report.tables import Column, Row

Key = TypeVar("Key", bound=Hashable)

RATIO = Column("sigma_ratio", "σ/ρ(y)", "g")
PLACE = [Column("problem", "problem"), Column("loss", "loss"), RATIO, Column("method", "method")]
OUTCOME = [
    Column("rho_r", "ρ(r)", ".5g"),
    Column("x_norm1", "‖x‖₁", ".6g"),
    Column("nnz", "nnz", "d"),
    Column("iter", "iter", "d"),
]
STATUS = Column("status", "status")
COST = [Column("matvecs", "products", "d"), Column("seconds", "seconds", ".3f")]
_INSTANCE = [Column("params", "parameters"), Column("seed", "seed", "d")]
RECOVERY = Column("recovery_error", "recovery error", ".3g")
EVERYTHING = [
    *PLACE,
    STATUS,
    *OUTCOME,
    *COST,
    *_INSTANCE,
    *(Column(key, key) for key in ("loss_params", "inner", "tol", "sigma", "lower_bound", "recovery_error", "message")),
]

BY_METHOD = [
    Column("loss", "loss"),
    Column("method", "method"),
    Column("solved", "converged", "s"),
    Column("iter", "solves", ".1f"),
    Column("matvecs", "products", ".0f"),
    Column("seconds", "seconds", ".3f"),
]
BY_RECOVERY = [
    Column("problem", "problem"),
    RATIO,
    *(Column(loss, label, ".3g") for loss, label in labels.LOSSES.items()),
]


def columns_to_read(records: Sequence[Row]) -> list[Column]:
    """Parameters and seeds show only where they say something."""
    params, seed = _INSTANCE
    shown = [params] * any(r["params"] for r in records) + [seed] * any(r["seed"] for r in records)
    return [PLACE[0], *shown, *PLACE[1:], STATUS, *OUTCOME]


def grouped(records: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    """In the order of first appearance."""
    groups: dict[Key, list[Row]] = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def converged(records: Iterable[Row]) -> list[Row]:
    return [record for record in records if record["status"] == "converged"]


def curve_of(record: Row) -> tuple[str, int | None, str]:
    """Records that agree in this lie on one Pareto curve."""
    return labels.instance(record), record["seed"], record["loss"]


def by_method(records: Sequence[Row]) -> list[Row]:
    """How many cells each method solved, and its geometric mean costs over those."""
    rows: list[Row] = []
    for (loss, method), group in grouped(records, lambda r: (r["loss"], r["method"])).items():
        good = converged(group)
        costs = {key: [r[key] for r in good if r[key]] for key in ("iter", "matvecs", "seconds")}
        means = {key: geometric_mean(values) for key, values in costs.items() if values}
        rows.append({"loss": loss, "method": method, "solved": f"{len(good)} of {len(group)}", **means})
    return rows


def recoveries(records: Sequence[Row]) -> list[Row]:
    """One record for each instance, loss and σ where x_true is known: that of the first method to converge."""
    known = [record for record in converged(records) if record["recovery_error"] is not None]
    return [group[0] for group in grouped(known, lambda r: (curve_of(r), r["sigma_ratio"])).values()]


def by_recovery(records: Sequence[Row]) -> list[Row]:
    """The median over seeds of ‖x − x_true‖₂/‖x_true‖₂."""
    rows: list[Row] = []
    for (problem, ratio), group in grouped(
        recoveries(records), lambda r: (labels.instance(r), r["sigma_ratio"])
    ).items():
        losses = grouped(group, lambda r: r["loss"])
        medians = {loss: median(r["recovery_error"] for r in same) for loss, same in losses.items()}
        rows.append({"problem": problem, "sigma_ratio": ratio, **medians})
    return rows
