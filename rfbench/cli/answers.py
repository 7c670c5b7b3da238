"""What `solve` and `recover` print."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import click
import numpy as np

from rfbench.cli import common
from rfbench.files.write import number_text
from rfbench.regression.outliers import outlier_rows, scale_of_residuals
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import COST, OUTCOME, STATUS, WORK
from rfbench.solver.calibration.choice import Calibration
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Huber, LeastSquares, Loss, StudentT
from rfbench.solver.model.result import Result
from rfbench.solver.recovery import Recovery
from rfbench.suite.judging.own import measured
from rfbench.suite.model.problem import divided, misfit

if TYPE_CHECKING:
    from rfbench.files.read import Data

_SHOWN = 20  # lines of a list on the terminal
_SUMMARY = [STATUS, Column("sigma", "σ", ".5g"), *OUTCOME[:3], Column("gap", "certified gap", ".1e")]
_RECORD = [
    *(Column(key, key) for key in ("problem", "loss", "sigma_ratio", "method")),
    *_SUMMARY,
    OUTCOME[3],
    *COST,
    *(Column(key, key) for key in ("lower_bound", "message")),
]
_MODEL = [Column(key, key) for key in ("intercept", "delta", "nu", "signal")]
_NOISE, _OUTLIERS = Column("noise", "noise", ".3g"), Column("outliers", "outliers", "d")
STDERR = Column("stderr", "standard error", ".3g")
_SIGNAL, _NAME, _GROUP = (Column(key, key) for key in ("signal", "name", "group"))


class Listing(NamedTuple):
    """What stands for the nonzeros, with the words for the entries that are not shown and for the intercept."""

    rows: Sequence[Row]
    columns: list[Column]
    rest: str = "smaller"
    constant: str = "intercept"


@dataclass(frozen=True)
class Answer:
    """To one y, or to several joint ones."""

    data: "Data"
    y: Array
    loss: Loss
    sigma: float
    result: Result
    weights: Any
    calibration: Calibration | None = None
    signal: str | None = None  # its name, if it is one of many
    recovery: Recovery | None = None
    listing: Listing | None = None

    @property
    def x(self) -> Array:
        """A selection's is not that of its result."""
        return (self.recovery or self.result).x

    @property
    def intercept(self) -> Any:
        return (self.recovery or self.result).intercept

    @cached_property
    def fit(self) -> Array:
        return np.asarray(self.data.D @ self.x + self.intercept)

    @cached_property
    def residual(self) -> Array:
        """0 in a gap."""
        return np.asarray(np.ma.filled(self.y - self.fit, 0))

    @cached_property
    def scaled_residual(self) -> Array:
        """As the loss sees it."""
        return divided(self.residual, self.data.yerr)

    @cached_property
    def far_rows(self) -> Array:
        """Largest first."""
        r = self.scaled_residual
        if not self.recovery:
            return outlier_rows(r, scale_of_residuals(r, self.loss, self.result.nnz))
        rows = np.flatnonzero(self.recovery.outliers)
        return rows[np.argsort(-np.abs(r[rows]), kind="stable")]

    def outliers(self) -> list[Row]:
        """Least squares treats no row as one, and neither does an exact fit."""
        rows = [] if isinstance(self.loss, LeastSquares) or not self.sigma else self.far_rows.tolist()
        labels, r = self.data.labels if rows else None, self.residual.reshape(len(self.y), -1)
        return [
            {"row": i, "name": labels[i] if labels else None, "residual": r[i, np.abs(r[i]).argmax()].item()}
            for i in rows
        ]

    def named_outliers(self) -> str:
        return ", ".join(str(row["name"] or row["row"]) for row in self.outliers())

    def nonzeros(self) -> list[Row]:
        """Largest first, by their weights. For joint signals the value is the length of the row, beside its entries."""
        if self.listing:
            return list(self.listing.rows)
        x, names = self.x, self.data.names
        values = x if x.ndim == 1 else np.linalg.norm(x, axis=1)
        # Where weights even out the columns' units, so does the order. A free entry comes first.
        weights = (
            1.0
            if self.weights is None or self.data.groups is not None
            else np.where(self.weights, self.weights, np.inf)
        )
        order = np.argsort(
            -np.multiply(np.abs(values), weights, out=np.zeros(len(x)), where=values != 0), kind="stable"
        )[: np.count_nonzero(values)]
        rows: list[Row] = [
            {"index": int(j), "name": names[j] if names else None, "value": values[j].item()} for j in order
        ]
        if self.recovery and (stderr := self.recovery.stderr) is not None:
            rows = [{**row, "stderr": stderr[row["index"]].item()} for row in rows]
        if (groups := self.data.groups) is not None:
            from rfbench.files.labels import label_text

            rows = [{**row, "group": label_text(groups[row["index"]])} for row in rows]
        return rows if x.ndim == 1 else [{**row, "values": x[row["index"]].tolist()} for row in rows]

    def record(self) -> Row:
        result, bound, rho_y = (
            self.result,
            self.result.lower_bound,
            misfit(self.loss, np.ma.filled(self.y, 0), self.data.yerr),
        )
        gap = None if bound is None or not result.success else max(1 - bound / result.norm1, 0) if result.norm1 else 0.0
        level = {"sigma": self.sigma, "sigma_ratio": self.sigma / rho_y if rho_y else None, "signal": self.signal}
        ending = {"status": result.status, "message": result.message, "gap": gap}
        return (
            level
            | dict(measured(result))
            | ending
            | scale_of(self.loss)
            | {"intercept": np.asarray(self.intercept).tolist(), "nnz": int(np.count_nonzero(self.x))}
            | ({"noise": self.recovery.noise, "outliers": self.far_rows.size} if self.recovery else {})
        )

    def warning(self) -> str | None:
        """Both robust losses are quadratic near zero. If every residual is there, they do nothing."""
        loss, largest = self.loss, float(np.abs(self.scaled_residual).max())
        if isinstance(loss, Huber) and largest <= loss.delta:
            scale, option = f"δ = {loss.delta:g}", "--delta"
        elif isinstance(loss, StudentT) and largest <= 0.5 * loss.nu**0.5:
            scale, option = f"√ν = {loss.nu**0.5:g}", "--nu"
        else:
            return None
        return (
            f"{scale} is above every residual (the largest is {largest:.3g}), so the loss is in effect plain least "
            f"squares. To resist outliers, lower {option} to suit the noise."
        )


def scale_of(loss: Loss) -> dict[str, float]:
    """δ or ν, under the name of its flag."""
    return asdict(loss) if type(loss) is Huber or type(loss) is StudentT else {}


def show(answers: list[Answer], heading: Row, style: str, intercept: bool) -> None:
    records = [{**answer.record(), **heading} for answer in answers]
    model = _MODEL + [_NOISE] * bool(answers[0].recovery) + [WORK]
    if style == "json":
        lists = ({"nonzeros": answer.nonzeros(), "outliers": answer.outliers()} for answer in answers)
        columns = [*_RECORD, Column("nonzeros", ""), Column("outliers", ""), *model]
        common.show(
            [_without_complex(record | more) for record, more in zip(records, lists, strict=True)], columns, style
        )
    elif style == "csv":  # one table, so the summary stands beside each nonzero
        rows = [
            {**record, **entry} for record, a in zip(records, answers, strict=True) for entry in a.nonzeros() or [{}]
        ]
        common.show(rows, _RECORD + _entry_fields(answers[0]) + model, style)
    elif answers[0].signal is None:
        _show_one(answers[0], records[0], style, intercept)
    else:
        counted = [record | {"outliers": len(a.outliers())} for record, a in zip(records, answers, strict=True)]
        robust = [] if isinstance(answers[0].loss, LeastSquares) else [_OUTLIERS]
        common.show(counted, [_SIGNAL, *(c for c in _summary(answers[0]) if c.key != "rho_r"), *robust], style)
        if style == "table":
            click.echo("--out saves each signal's x, and --format json lists its nonzeros")


def _summary(answer: Answer) -> list[Column]:
    if answer.recovery:
        scale = Column("delta", "δ", ".4g") if isinstance(answer.loss, Huber) else Column("nu", "ν", ".4g")
        return [STATUS, OUTCOME[2], _OUTLIERS, _NOISE, Column("loss", "loss"), scale, _SUMMARY[1]]
    is_plain = answer.weights is None and answer.data.groups is None and answer.y.ndim == 1
    return [c if is_plain or c.key != "x_norm1" else c._replace(title="norm minimised") for c in _SUMMARY]


def _show_one(answer: Answer, record: Row, style: str, intercept: bool) -> None:
    common.show([record], _summary(answer), style)
    listing = answer.listing or Listing(answer.nonzeros(), _entry_columns(answer))
    remedy = "--format csv lists them all" if answer.listing else "--out saves them all"
    show_list(listing.rows, listing.columns, style, f"{listing.rest}; {remedy}")
    if intercept:
        values = [f"{value:.10g}" for value in np.atleast_1d(answer.intercept)]
        click.echo(f"\n{listing.constant}: {', '.join(values[:_SHOWN])}{', …' * (len(values) > _SHOWN)}")
    outliers = answer.outliers()
    columns = [
        Column("row", "outlier row", "d"),
        *[_NAME] * any(row["name"] is not None for row in outliers),
        Column("residual", "residual", ".4g"),
    ]
    show_list(outliers, columns, style, "smaller; --format json lists them all")


def show_list(rows: Sequence[Row], columns: list[Column], style: str, rest: str) -> None:
    shown = rows[:_SHOWN] if style == "table" else rows
    if shown:
        click.echo()
        common.show(shown, columns, style)
    if len(shown) < len(rows):
        click.echo(f"… and {len(rows) - len(shown)} {rest}")


def _entry_columns(answer: Answer) -> list[Column]:
    value = Column("value", "x" if answer.y.ndim == 1 else "length of x's row", ".6g")
    return [
        Column("index", "column", "d"),
        *[_NAME] * bool(answer.data.names),
        value,
        *[STDERR] * bool(answer.recovery and answer.recovery.stderr is not None),
        *[_GROUP] * (answer.data.groups is not None),
    ]


def _entry_fields(answer: Answer) -> list[Column]:
    """For CSV, which has a step's time both as it was written and as a number."""
    if not answer.listing:
        return _entry_columns(answer)
    return [Column(key, key) for key in dict.fromkeys(["name", "at", *(c.key for c in answer.listing.columns)])]


def _without_complex(value: Any) -> Any:
    """JSON has no complex numbers, so they become text."""
    if isinstance(value, dict):
        return {key: _without_complex(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_complex(item) for item in value]
    return number_text(value) if isinstance(value, complex) else value
