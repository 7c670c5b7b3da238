"""`recover --dictionary`: D for one column of a table, and the answer in that column's terms."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.cli.answers import STDERR, Answer, Listing
from rfbench.files.read import Data
from rfbench.regression.dates import DURATION
from rfbench.regression.reading.series import Series
from rfbench.report.data import features
from rfbench.report.data.columns import Column
from rfbench.solver.arguments.request import Options
from rfbench.solver.model.arrays import Array
from rfbench.solver.recovery import Recovery
from rfbench.toolkit.series import dictionary


class SeriesJob:
    def __init__(self, series: Series, kind: str) -> None:
        self._series, self._kind, self._is_measured = series, kind, ~np.ma.getmaskarray(series.y)
        self._columns = dictionary(kind, series.times, self._is_measured)
        self.data = Data(self._columns.D, series.y, None, None, [series.table], yerr=series.yerr)
        if series.time_name:
            self.data.labels = series.time_texts or [f"{time:.15g}" for time in series.times]

    @property
    def note(self) -> str | None:
        at = self._columns.at
        return None if self._kind == "steps" else f"sought periods from {at[-1]:.4g} to {at[0]:.4g} {self._unit}"

    @property
    def _unit(self) -> str:
        series = self._series
        return "days" if series.time_form else f"in the units of {series.time_name}" if series.time_name else "rows"

    def recovered(self, recover: Callable[[Any, Array, Options], Recovery]) -> Recovery:
        """In the order of time, as slow noise and bursts are among neighbours."""
        series, order = self._series, np.argsort(self._series.times, kind="stable")
        columns = dictionary(self._kind, series.times[order], self._is_measured[order])
        yerr = None if series.yerr is None else series.yerr[order]
        found = recover(columns.D, series.y[order], Options(groups=columns.groups, intercept=True, yerr=yerr))
        return replace(found, outliers=found.outliers[np.argsort(order)])

    def listing(self, found: Recovery) -> Listing:
        errors, at = [STDERR] * (found.stderr is not None), self._columns.at
        if self._kind != "steps":
            rows = [
                row | {"name": f"{row['at']:.6g}"} for row in features.periods(self._kind, found.x, at, found.stderr)
            ]
            return Listing(rows, [Column("at", "period", ".6g"), Column("value", "amplitude", ".4g"), *errors])
        names = self._step_names()
        rows = [
            row | {"name": names[row["index"]]} for row in features.changes(found.x, at, found.intercept, found.stderr)
        ]
        columns = [Column("name", "from"), Column("value", "change", ".5g"), *errors, Column("level", "level", ".6g")]
        return Listing(rows, columns, rest="later", constant="level at the start")

    def column_names(self) -> list[str]:
        if self._kind == "steps":
            return self._step_names()
        waves = ("cos", "sin") if self._kind == "sinusoids" else ("cos",)
        return [f"{waves[j % len(waves)]} {period:.10g}" for j, period in enumerate(self._columns.at)]

    def _step_names(self) -> list[str]:
        """The label of each one's first row."""
        rows = np.flatnonzero(self._is_measured)
        firsts = rows[np.unique(self._series.times[rows], return_index=True)[1][1:]]
        return [self.data.labels[row] if self.data.labels else str(row) for row in firsts]

    def draw(self, answer: Answer, title: str, path: Path) -> None:
        from rfbench.report.drawing import series as drawing
        from rfbench.report.drawing import style

        series, found = self._series, answer.recovery
        assert found
        periods, names = None if self._kind == "steps" else answer.nonzeros(), (series.time_name or "row", series.name)
        are_dates = series.time_form not in (None, DURATION)
        figure = drawing.series_figure(
            series.times, series.y, answer.fit, found.outliers, names, title, periods, are_dates
        )
        style.save(figure, path)
