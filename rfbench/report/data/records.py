"""Records as tables, one by one or summed up."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.series import OURS, arranged, loss_of
from rfbench.suite.model.record import instance_key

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


def metric_names(records: Sequence[Row]) -> list[str]:
    return sorted({name for record in records for name in record["metrics"]})


def metric_columns(records: Sequence[Row]) -> list[Column]:
    return [Column(name, labels.words(name), ".4g") for name in metric_names(records)]


def all_columns(records: Sequence[Row]) -> list[Column]:
    """Those of results.csv."""
    return [*EVERYTHING, Column("method_params", "method_params"), WORK, *metric_columns(records)]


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
        *(Column(key, key) for key in OURS if key in varied),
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


def effort(records: Sequence[Row]) -> str:
    """The field by which methods are compared: `work`, or the products in a run from before that was counted."""
    return "work" if any(record["work"] is not None for record in records) else "matvecs"


def curve_of(record: Row) -> tuple[str, int | None, str]:
    """Records that agree in this lie on one Pareto curve."""
    return instance_key(record), record["seed"], loss_of(record)
