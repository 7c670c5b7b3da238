"""Records as tables, one by one or summed up."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import geometric_mean, median
from typing import TypeVar

from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.series import answer_of, arranged, loss_of, method_of
from rfbench.suite.model.record import CHOSEN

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
WORK = Column("work", "work", ".0f")
_INSTANCE = [Column("params", "parameters"), Column("seed", "seed", "d")]
RECOVERY = Column("recovery_error", "recovery error", ".3g")
ERROR = Column("error", "error to optimum", ".0e")
EVERYTHING = [
    *PLACE,
    STATUS,
    *OUTCOME,
    *COST,
    *_INSTANCE,
    *(Column(key, key) for key in ("loss_params", "inner", "tol", "sigma", "lower_bound", "recovery_error", "message")),
    ERROR,
]
CURVE = [Column("curve", "curve"), Column("curve_kind", "curve_kind")]

BY_METHOD = [
    Column("loss", "loss"),
    Column("method", "method"),
    Column("solved", "converged", "s"),
    Column("iter", "solves", ".1f"),
    Column("matvecs", "products", ".0f"),
    WORK,
    Column("seconds", "seconds", ".3f"),
    Column("error", "largest error to optimum", ".0e"),
]


def metric_names(records: Sequence[Row]) -> list[str]:
    return sorted({name for record in records for name in record["metrics"]})


def metric_columns(records: Sequence[Row]) -> list[Column]:
    return [Column(name, labels.words(name), ".4g") for name in metric_names(records)]


def all_columns(records: Sequence[Row]) -> list[Column]:
    """Those of results.csv."""
    return [*EVERYTHING, Column("method_params", "method_params"), WORK, *metric_columns(records)]


def recovery_columns(records: Sequence[Row]) -> list[Column]:
    series = grouped(recoveries(records), answer_of)
    return [Column("problem", "problem"), RATIO, *(Column(f"loss {name}", labels.loss(name), ".3g") for name in series)]


def columns_to_read(records: Sequence[Row]) -> list[Column]:
    """Parameters, seeds and the solver's settings show only where they say something."""
    problem, loss, ratio, method = PLACE
    params, seed = _INSTANCE
    varied = {key for record in arranged(records) for key in record["method_varied"]}

    def if_given(*columns: Column) -> list[Column]:
        return [column for column in columns if any(record[column.key] for record in records)]

    return [
        problem,
        *if_given(params, seed),
        loss,
        *if_given(Column("loss_params", "with")),
        ratio,
        method,
        *if_given(Column("method_params", "with")),
        *(Column(key, key) for key in ("inner", "tol", "max_iter", "patience") if key in varied),
        STATUS,
        *OUTCOME,
    ]


def filled(rows: Sequence[Row], columns: Sequence[Column]) -> list[Column]:
    """Without those that are empty in all rows."""
    return [column for column in columns if any(row.get(column.key) is not None for row in rows)]


def grouped(records: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    """In the order of first appearance."""
    groups: dict[Key, list[Row]] = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def converged(records: Iterable[Row]) -> list[Row]:
    return [record for record in records if record["status"] == "converged"]


def having(records: Sequence[Row], cost: str) -> list[Row]:
    """Those of the methods that have this cost. The rounds of `auto` are no solves of a subproblem."""
    known = {r["method"] for r in records if r[cost] is not None and (cost != "iter" or r["kind"] == "root finder")}
    return [r for r in records if r["method"] in known and (r[cost] is not None or r["status"] != "converged")]


def effort(records: Sequence[Row]) -> str:
    """The field by which methods are compared: `work`, or the products in a run from before that was counted."""
    return "work" if any(record["work"] is not None for record in records) else "matvecs"


def curve_of(record: Row) -> tuple[str, int | None, str]:
    """Records that agree in this lie on one Pareto curve."""
    return labels.instance(record), record["seed"], loss_of(record)


def by_method(records: Sequence[Row]) -> list[Row]:
    """How many cells each method solved, and its geometric mean costs over those."""
    rows: list[Row] = []
    for (loss, method), group in grouped(arranged(records), lambda r: (loss_of(r), method_of(r))).items():
        good = converged(group)
        costs = {key: [r[key] for r in having(good, key) if r[key]] for key in ("iter", "matvecs", "work", "seconds")}
        means = {key: geometric_mean(values) for key, values in costs.items() if values}
        solved = "skipped" if all(r["status"] == "skipped" for r in group) else f"{len(good)} of {len(group)}"
        errors = [r["error"] for r in group if r["error"] is not None]
        rows.append({"loss": loss, "method": method, "solved": solved, "error": max(errors, default=None), **means})
    return rows


def recoveries(records: Sequence[Row]) -> list[Row]:
    """One record for each instance, σ and series where x_true is known: that of the first method to converge.

    `recover` stands beside each σ of its problem. Its error counts also where it says that it has failed.
    """
    records = arranged(records)
    known = [r for r in records if r["status"] in ("converged", "unrecovered") and r["recovery_error"] is not None]
    told = [r for r in known if r["sigma_ratio"] != CHOSEN]
    ratios = {
        name: list(grouped(same, lambda r: r["sigma_ratio"])) for name, same in grouped(told, labels.instance).items()
    }
    chosen = [
        {**r, "sigma_ratio": ratio}
        for r in known
        if r["sigma_ratio"] == CHOSEN
        for ratio in ratios.get(labels.instance(r), [CHOSEN])
    ]
    same = grouped(told + chosen, lambda r: (labels.instance(r), r["seed"], r["sigma_ratio"], answer_of(r)))
    return [group[0] for group in same.values()]


def by_recovery(records: Sequence[Row]) -> list[Row]:
    """The median over seeds of ‖x − x_true‖₂/‖x_true‖₂."""
    rows: list[Row] = []
    for (problem, ratio), group in grouped(
        recoveries(records), lambda r: (labels.instance(r), r["sigma_ratio"])
    ).items():
        losses = grouped(group, answer_of)
        medians = {f"loss {loss}": median(r["recovery_error"] for r in same) for loss, same in losses.items()}
        rows.append({"problem": problem, "sigma_ratio": ratio, **medians})
    return rows
