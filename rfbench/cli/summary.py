"""What `fit` prints and draws."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from rfbench.cli import common
from rfbench.cli.answers import scale_of, show_list
from rfbench.cli.remarks import FOLLOWS_FAR_ROWS, on_calibration
from rfbench.regression.fitting import Fit
from rfbench.regression.reading.records import Records
from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.text.tables import escaped
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LeastSquares

_SCORES = [
    Column("predictor", "held out"),
    Column("rows", "rows", "d"),
    Column("mean_error", "mean error", ".4g"),
    Column("rms_error", "RMS error", ".4g"),
    Column("r2", "R²", ".3f"),
]
_TERMS = [
    Column("name", "term"),
    Column("value", "coefficient", ".6g"),
    Column("size", "per standard deviation", ".4g"),
]
_OUTLIERS = [
    Column("row", "outlier row", "d"),
    Column("name", "name"),
    Column("value", "value", ".6g"),
    Column("predicted", "predicted", ".6g"),
    Column("far_in", "set aside, as far out in"),
]


@dataclass(frozen=True)
class Summary:
    fit: Fit
    records: Records
    rows: Array  # of the table, that were complete
    loss: str

    def about(self) -> dict[str, Any]:
        linear = self.fit.linear
        level = {} if self.fit.is_selection else {"sigma": linear.calibration.sigma}
        ending = {"status": linear.result.status, "rows": self.rows.size, "held_out": self._scores()}
        return {"loss": self.loss, **scale_of(linear.loss), **level, "select": self.fit.is_selection, **ending}

    def show(self, style: str) -> None:
        terms, outliers, intercept = self._terms(), self._outliers(), float(self.fit.linear.result.intercept)
        if style == "json":
            model = {"target": self.records.target, "intercept": intercept, "coefficients": terms}
            click.echo(json.dumps(self.about() | model | {"outliers": outliers}, indent=1))
        elif style == "csv":
            common.show([{"name": "(intercept)", "value": intercept}, *terms], _TERMS, style)
        else:
            click.echo(f"{escaped(labels.printable(self._heading()), style)}\n")
            common.show(self._scores(), _SCORES, style)
            rest = "smaller; --format json lists them all"
            show_list([{"name": "(intercept)", "value": intercept}, *terms], _TERMS, style, rest)
            show_list(outliers, [c for c in _OUTLIERS if any(row[c.key] is not None for row in outliers)], style, rest)
        for remark in self._remarks():
            common.tell(remark)

    def draw(self, path: Path) -> None:
        from rfbench.report.drawing import regression, style

        y, target = self.fit.sample.y, self.records.target
        sizes = {row["name"]: row["size"] for row in self._terms()}
        names = {
            int(i): row["name"] or str(row["row"]) for i, row in zip(self.fit.outliers, self._outliers(), strict=True)
        }
        style.save(regression.fit_figure(sizes, y, y - self.fit.linear.misses, names, target, self._heading()), path)

    def _heading(self) -> str:
        fit, result = self.fit, self.fit.linear.result
        scale = "".join(
            f" with {'δ' if key == 'delta' else 'ν'} = {value:.4g}" for key, value in scale_of(fit.linear.loss).items()
        )
        terms = f"{result.nnz} of {len(fit.terms)} terms, from {self.rows.size} rows"
        return f"{self.records.target}: {terms}; {labels.loss(self.loss)}{scale}, {result.status}"

    def _scores(self) -> list[Row]:
        """Outliers would drown the difference between the two, so they are also compared without."""
        every, outliers = np.arange(self.rows.size), self.fit.outliers
        parts = {"": every} | ({", without outliers": np.delete(every, outliers)} if outliers.size else {})
        return [
            {"predictor": name + remark, "rows": rows.size, **score._asdict()}
            for remark, rows in parts.items()
            for name, score in zip(("model", "constant"), self.fit.scores(rows), strict=True)
        ]

    def _terms(self) -> list[Row]:
        x, sizes = self.fit.linear.result.x, self.fit.sizes
        order = np.argsort(-np.abs(sizes), kind="stable")[: np.count_nonzero(x)]
        return [{"name": str(self.fit.terms[j]), "value": x[j].item(), "size": sizes[j].item()} for j in order]

    def _outliers(self) -> list[Row]:
        """Rows count as in the table."""
        y, misses, names = self.fit.sample.y.tolist(), self.fit.linear.misses.tolist(), self.records.labels
        aside = {i: column or self.records.target for i, column in self.fit.aside.items()}
        return [
            {"row": (row := int(self.rows[i])), "name": names[row] if names else None}
            | {"value": y[i], "predicted": y[i] - misses[i], "far_in": aside.get(i)}
            for i in self.fit.outliers.tolist()
        ]

    def _remarks(self) -> list[str]:
        linear, target = self.fit.linear, self.records.target
        model, constant = self.fit.scores(np.delete(np.arange(self.rows.size), self.fit.outliers))
        why = "stands clear of the noise" if self.fit.is_selection else "helped to predict the held-out rows"
        squares, is_robust = linear.misses**2, not isinstance(linear.loss, LeastSquares)
        groups = np.arange(self.rows.size) if self.fit.sample.groups is None else self.fit.sample.groups
        repeats = np.count_nonzero(np.bincount(groups)[groups] > 1)
        remarks = {
            f"{linear.result.status}: {linear.result.message}": not linear.result.success,
            f"Note: {repeats} rows repeat one another's measurements, as replicates do, and were held out together. "
            f"So the held-out errors are those of new samples, of which the table has {groups.max() + 1}": repeats,
            f"Note: no column {why}, so the model is only its intercept: a constant. More rows, other columns or a "
            f"transformed {target} may show a relation": not linear.result.nnz,
            "Warning: the model predicts held-out rows no better than a constant, so its terms may be chance": (
                linear.result.nnz and model.rms_error >= constant.rms_error
            ),
            "Note: the outliers make up most of the RMS error. If they are mistakes, go by the figures without them. "
            f"If they are real, try the logarithm of {target}{', or --loss ls' * is_robust}": (
                2 * squares[self.fit.outliers].sum() > squares.sum()
            ),
            FOLLOWS_FAR_ROWS: not is_robust and self.fit.outliers.size > len(self.fit.aside),
        }
        shared = on_calibration(linear.calibration, self.rows.size, "the model, with its held-out error,")
        return [remark for remark, holds in remarks.items() if holds] + shared
