"""The options by which `recover`, `solve` and `frontier` get a user's data and model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from rfbench.cli import common
from rfbench.cli.saving import Outputs
from rfbench.files.atomic import check_output
from rfbench.files.source import Dialect, Source, listed
from rfbench.regression.leverage import far_rows
from rfbench.solver.arguments.lengths import column_lengths
from rfbench.solver.arguments.request import Options

if TYPE_CHECKING:
    from rfbench.files.read import Data
    from rfbench.regression.reading.series import Series

_UNEVEN = 100  # the ratio of two columns' lengths from which their units are likely to differ

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "spaces": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


def _delimiter(ctx: click.Context, option: click.Parameter, text: str | None) -> str | None:
    mark = text and _DELIMITERS.get(text.lower(), text)
    if mark is not None and (len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0'):
        raise click.BadParameter(f"expected one character such as ';', or tab or space, not {text!r}")
    return mark


column_options = common.options(
    click.option("--target", multiple=True, metavar="COLUMN", help="The column of one table that is y."),
    click.option("--drop", multiple=True, metavar="COLUMN", help="Leave it out of D; repeats."),
    click.option("--columns", multiple=True, metavar="A,B,C..F", help="Only these are D. Names, or positions from 0."),
    click.option(
        "--index-column/--no-index-column", default=None, help="Whether a column that counts labels the rows."
    ),
    click.option("--keep-totals", is_flag=True, help="Keep a row that is the sum or mean of the others."),
)
dialect_options = common.options(
    click.option("--header/--no-header", default=None, help="Whether a first row of numbers names the columns."),
    click.option("--delimiter", callback=_delimiter, metavar="CHAR", help="Between fields; or tab, or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark; the other may mark thousands."),
    click.option("--sheet", metavar="NAME", help="Of a workbook."),
)
date_option = click.option("--day-first/--month-first", default=None, help="How to read a date such as 01/02/2024.")
nonneg_option = click.option("--nonneg", is_flag=True, help="Confine x to values from 0 up.")


def loss_option(default: str) -> Callable[[Any], Any]:
    return click.option(
        "--loss", "loss_name", metavar="NAME|FILE.py", default=default, show_default=True, help="ls, huber or student."
    )


model_options = common.options(
    click.option("--intercept", is_flag=True, help="Fit a free constant as well."),
    click.option("--standardize", is_flag=True, help="Weigh each column by its length, so that units do not matter."),
    click.option("--weights", metavar="FILE", help="A weight for each column, or group; 0 leaves it free."),
    click.option("--groups", metavar="FILE|SIZE", help="A label for each column, or the size of consecutive groups."),
    nonneg_option,
    click.option(
        "--yerr", metavar="FILE|COLUMN", help="A standard deviation for each row, if the rows' noise differs."
    ),
)
data_options = common.options(column_options, loss_option("ls"), common.scale_options, model_options, dialect_options)


@dataclass(frozen=True)
class DataFlags:
    target: tuple[str, ...]
    drop: tuple[str, ...]
    columns: tuple[str, ...]
    intercept: bool
    standardize: bool
    weights: str | None
    groups: str | None
    nonneg: bool
    yerr: str | None
    header: bool | None
    index_column: bool | None
    delimiter: str | None
    decimal: str | None
    sheet: str | None
    keep_totals: bool

    @classmethod
    def take(cls, given: dict[str, Any]) -> "DataFlags":
        """Out of a command's arguments."""
        return cls(**{field.name: given.pop(field.name) for field in fields(cls)})

    @property
    def need_files(self) -> bool:
        return any(getattr(self, field.name) for field in fields(self) if field.name not in ("intercept", "nonneg"))

    def load(self, files: Sequence[str], outputs: Outputs, several: bool = False) -> "Data":
        """Read the data, once it is clear that the outputs can be written and replace none of its files."""
        from rfbench.files.read import Sources, read_data
        from rfbench.files.tables.columns import Selection

        if len(files) == 2 and self.target:
            raise click.UsageError(
                f"give either Y_FILE or --target; {files[1]!r} was taken as Y_FILE. Put commas between columns"
            )
        size = int(self.groups) if self.groups and self.groups.isdecimal() and not Path(self.groups).exists() else None
        names = [*files[1:2], None][0], self.weights, self.groups if size is None else None
        y, weights, groups = (None if name is None else Source.parse(name) for name in names)
        sources = Sources(Source.parse(files[0]), y, weights, groups or size, self._yerr_source)
        _check_outputs(outputs, sources)
        data = read_data(sources, self._dialect, Selection(self.target, self.drop, self.columns), several)
        for note in data.notes:
            common.tell(f"Note: {note}")
        return data

    def load_series(self, files: Sequence[str], outputs: Outputs, time: str | None, day_first: bool | None) -> "Series":
        from rfbench.regression.columns import Rules
        from rfbench.regression.reading.series import read_series

        given = [f"--{name}" for name in ("drop", "columns", "standardize", "weights", "groups") if getattr(self, name)]
        if given or len(files) > 1:
            raise click.UsageError(
                f"--dictionary builds D for one column of one table, and takes no {[*given, 'Y_FILE'][0]}"
            )
        source = Source.parse(files[0])
        _check_outputs(outputs, [source, self._yerr_source])
        series = read_series(source, self._dialect, self.target, time, self._yerr_source, Rules(day_first=day_first))
        for note in dict.fromkeys(series.table.opened.notes):
            common.tell(f"Note: {note}")
        return series

    @property
    def _dialect(self) -> Dialect:
        return Dialect(self.header, self.delimiter, self.decimal, self.sheet, self.index_column, self.keep_totals)

    @property
    def _yerr_source(self) -> Source | str | None:
        """A file goes before a column of the same name."""
        return Source.parse(self.yerr) if self.yerr and Source.parse(self.yerr).path.is_file() else self.yerr

    def options(self, data: "Data") -> Options:
        weights = data.weights
        if not self.standardize and weights is None and (spread := _spread(data, self.intercept)) > _UNEVEN:
            common.tell(
                f"Note: the ℓ1 norm favours large columns, and these differ {spread:,.0f}-fold; see --standardize"
            )
        if self.standardize:
            weights = column_lengths(data.D, data.groups, self.intercept) * (1.0 if weights is None else weights)
        return Options(
            weights=weights, groups=data.groups, nonneg=self.nonneg, intercept=self.intercept, yerr=data.yerr
        )


def _check_outputs(outputs: Outputs, sources: Sequence[object]) -> None:
    for path, suffixes in outputs.items():
        if path:
            check_output(path, suffixes, [source.path for source in sources if isinstance(source, Source)])


def _spread(data: "Data", centred: bool) -> float:
    """Only named columns are taken to be quantities with units of their own."""
    lengths = column_lengths(data.D, None, centred, empty=np.nan) if data.names else np.ones(1)
    return 1.0 if np.isnan(lengths).all() else float(np.nanmax(lengths) / np.nanmin(lengths))


def warn_of_leverage(data: "Data") -> None:
    """Of a table of measurements. A sparse or complex D is taken to be made by design."""
    if isinstance(data.D, np.ndarray) and data.D.dtype.kind != "c" and (far := far_rows(data.D)).dominate:
        rows, column = listed(list(map(str, np.sort(far.rows)))), far.columns[0]
        common.tell(
            f"Warning: D has cells far from the rest of their column, in row(s) {rows}; the farthest is in the "
            f"column {data.names[column] if data.names else column}. Such rows can decide the answer, as a robust "
            "loss resists errors in y only. rfbench fit sets them aside if they mislead."
        )
