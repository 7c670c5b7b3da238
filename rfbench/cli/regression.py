"""`fit` and `predict`: from a table to a model, and from a model to predictions."""

import csv
import io
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from rfbench.cli import choosing, common, data
from rfbench.cli.status import status_line
from rfbench.files.atomic import check_output, write_text
from rfbench.files.source import Dialect, Source, listed
from rfbench.files.write import spreadsheet_text
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LOSSES
from rfbench.suite.model.methods import find_loss
from rfbench.suite.model.plugins import blamed

if TYPE_CHECKING:
    from rfbench.regression.columns import Rules
    from rfbench.regression.model import Prediction
    from rfbench.regression.reading.records import Records

_MANY = 0.1  # of the rows: a column that is empty in more may be better dropped
_COLUMNS_TOLD = 5

_cell_options = common.options(
    click.option(
        "--empty", multiple=True, metavar="WORD", help="It alone marks a gap in text; repeats.  [default: NA, …]"
    ),
    data.date_option,
)


@click.command(short_help="Fit a model that predicts a table's column.")
@click.argument("table")
@data.column_options
@click.option("--select", is_flag=True, help="Keep only the columns that stand clear of the noise, and refit them.")
@data.loss_option("huber")
@click.option("--delta", type=common.POSITIVE, help="Huber's δ, in y's units.  [default: chosen]")
@click.option("--nu", type=common.POSITIVE, help="Student's ν; √ν is in y's units.  [default: chosen]")
@data.nonneg_option
@data.dialect_options
@_cell_options
@click.option("--exact-levels", is_flag=True, help="Keep levels apart that differ only in spelling, as AA and Aa do.")
@click.option("--out", type=common.FILE, help="Save the model as .json, for rfbench predict.")
@click.option("--plot", type=common.FILE, help=f"Draw the terms and predictions as {', '.join(common.PLOT_SUFFIXES)}.")
@common.format_option
def fit(
    table: str,
    select: bool,
    loss_name: str,
    nonneg: bool,
    out: Path | None,
    plot: Path | None,
    style: str,
    **flags: Any,
) -> int:
    """Fit a sparse linear model of TABLE's column --target, which resists outliers. Nothing needs tuning.

    Text columns are categories, dates count in days, and rows with an empty cell are left out.
    """
    from rfbench.cli.summary import Summary
    from rfbench.files.tables.columns import Selection
    from rfbench.regression import fitting, linear
    from rfbench.regression.reading.records import read_for_fit

    source, scales = Source.parse(table), (flags.pop("delta"), flags.pop("nu"))
    loss = loss_name if loss_name in LOSSES and not any(scales) else common.make_loss(loss_name, *scales)
    for path, suffixes in ((out, [".json"]), (plot, common.PLOT_SUFFIXES)):
        if path:
            check_output(path, suffixes, [source.path])
    selection = Selection(*map(flags.pop, ("target", "drop", "columns")))
    rules = _rules(flags)
    records = _told(read_for_fit(source, Dialect(**flags), selection, rules))
    rows = _complete_rows(records, fitting.FEWEST_ROWS)
    with common.plugins_aside(), blamed(find_loss(loss_name)), status_line() as update:
        settings = linear.Settings(loss, nonneg, select, tick=choosing.ticker(update, "fitting"))
        found = fitting.fit(records.inputs.on(rows), records.y[rows], settings)
    summary = Summary(found, records, rows, loss_name)
    try:
        summary.show(style)
    finally:  # even if the output's reader has gone, as `head` does
        if out:
            write_text(out, found.model(records.target, records.width, records.description).as_json(summary.about()))
        if plot:
            summary.draw(plot)
    return int(not found.linear.result.success)


@click.command(short_help="Apply a model from fit to a table.")
@click.argument("model_file", metavar="MODEL.json", type=common.FILE)
@click.argument("table")
@data.dialect_options
@_cell_options
@click.option("--out", type=common.FILE, help="Save the predictions as .csv.  [default: print them]")
def predict(model_file: Path, table: str, out: Path | None, **flags: Any) -> None:
    """Predict each row of TABLE, in order. Columns are matched by name, and an incomplete row stays empty."""
    from rfbench.regression.model import load_model
    from rfbench.regression.reading.records import read_for_prediction

    source = Source.parse(table)
    if out:
        check_output(out, [".csv"], [source.path, model_file])
    model, rules = load_model(model_file), _rules(flags)
    records = _told(read_for_prediction(source, Dialect(**flags), model, rules))
    _tell_limits(found := model.predict(records.inputs), model.description.pooled)
    text = _as_csv(found.values, records.labels)
    if out:
        write_text(out, text)
    else:
        click.echo(text, nl=False)


def _rules(flags: dict[str, Any]) -> "Rules":
    """Out of a command's flags."""
    from rfbench.regression.columns import Rules

    return Rules(flags.pop("empty") or None, flags.pop("day_first"), flags.pop("exact_levels", False))


def _tell_limits(found: "Prediction", pooled: tuple[str, ...]) -> None:
    for name, cells in found.unseen.items():
        which = f"{len(cells)} row(s) have an unseen category in {name} ({listed(dict.fromkeys(cells))})"
        effect = "the effect of its rare levels" if name in pooled else "that column's average effect"
        common.tell(f"Note: {which}, and get {effect}")
    if found.gaps:
        count = np.isnan(found.values).sum()
        common.tell(f"Note: {count} incomplete row(s) have an empty prediction; the gaps are in {_counts(found.gaps)}")
    if found.far:
        rows = np.unique(np.concatenate(list(found.far.values())))
        common.tell(
            f"Warning: {rows.size} row(s) lie far outside the range that was fitted, in {_counts(found.far)}; "
            f"the first is row {rows[0]}. Check their units, as such predictions are guesses"
        )


def _told(records: "Records") -> "Records":
    for note in records.notes:
        common.tell(f"Note: {note}")
    return records


def _complete_rows(records: "Records", fewest: int) -> Array:
    m, gaps = len(records.y), records.inputs.gaps()
    droppable = [f"--drop {shlex.quote(name)}" for name, rows in gaps.items() if rows.size > _MANY * m]
    if not np.isfinite(records.y).all():
        gaps[records.target] = np.flatnonzero(~np.isfinite(records.y))
    rows = np.delete(np.arange(m), np.concatenate([np.empty(0, int), *gaps.values()]))
    loss = f"left out {m - rows.size} of {m} rows, which have an empty cell; the gaps are in {_counts(gaps)}"
    loss += f". To keep more rows, pass {' '.join(droppable)}" * bool(droppable)
    if rows.size < fewest:
        raise InputValueError(
            f"a model needs {fewest} complete rows, but there are {rows.size}" + f": {loss}" * bool(gaps)
        )
    if gaps:
        common.tell(f"Note: {loss}")
    return rows


def _counts(rows: dict[str, Array]) -> str:
    names = sorted(rows, key=lambda name: -rows[name].size)
    counts = [f"{name} ({rows[name].size})" for name in names[:_COLUMNS_TOLD]]
    return ", ".join(counts) + f" and {len(names) - len(counts)} more" * (len(names) > len(counts))


def _as_csv(predictions: Array, labels: list[str] | None) -> str:
    text, cells = io.StringIO(), ["" if np.isnan(value) else repr(value) for value in predictions.tolist()]
    columns = [["name", *map(spreadsheet_text, labels)]] if labels else []
    csv.writer(text, lineterminator="\n").writerows(zip(*columns, ["prediction", *cells], strict=True))
    return text.getvalue()
