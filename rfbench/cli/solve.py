"""`solve`: a user's own files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

import rfbench
from rfbench.cli import common
from rfbench.files.atomic import check_output
from rfbench.files.write import SUFFIXES, number_text, write_vector
from rfbench.report import labels
from rfbench.report.records import COST, OUTCOME, STATUS
from rfbench.report.tables import Column, Row
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES, Huber, Loss, StudentT
from rfbench.suite.cell import as_method, method_name, misfit, outcome
from rfbench.suite.config import find_method

if TYPE_CHECKING:
    from rfbench.files.read import Data

_SHOWN = 20  # nonzeros on the terminal
_SUMMARY = [STATUS, Column("sigma", "σ", ".5g"), *OUTCOME[:3], Column("gap", "certified gap", ".1e")]
_RECORD = [
    *(Column(key, key) for key in ("problem", "loss", "sigma_ratio", "method")),
    *_SUMMARY,
    OUTCOME[3],
    *COST,
    *(Column(key, key) for key in ("lower_bound", "message")),
]
_ENTRY = [Column("index", "column", "d"), Column("name", "name"), Column("value", "x", ".6g")]

data_options = common.options(
    click.option("--loss", "loss_name", type=click.Choice(list(LOSSES)), default="ls", show_default=True),
    common.scale_options,
    click.option("--weights", "weights_file", metavar="FILE", help="A positive weight for each entry of x."),
    click.option("--nonneg", is_flag=True, help="Confine x to values from 0 up."),
    click.option("--index-column/--no-index-column", default=None, help="Whether a text file starts with an index."),
)


def load(files: list[str | None], index_column: bool | None, outputs: dict[Path | None, tuple[str, ...]]) -> "Data":
    """Read D, y and the weights, once it is clear that the outputs can be written and replace none of them."""
    from rfbench.files.read import Source, read_data

    D, y, weights = sources = [Source.parse(file) if file is not None else None for file in files]
    assert D
    assert y
    for path, suffixes in outputs.items():
        if path:
            check_output(path, suffixes, [source.path for source in sources if source])
    data = read_data(D, y, weights, index_column)
    for note in data.notes:
        common.tell(f"Note: {note}")
    return data


@click.command()
@click.argument("d_file")
@click.argument("y_file")
@click.option("--sigma", type=click.FloatRange(min=0), help="The misfit allowed, as measured by the loss.")
@click.option("--sigma-ratio", type=click.FloatRange(min=0), help="The same, as a share of ρ(y).")
@data_options
@click.option("--method", default="auto", show_default=True, metavar="NAME|FILE.py")
@click.option("--tol", type=common.POSITIVE, help="[default: 1e-6, or 1e-4 for float32]")
@click.option("--max-seconds", type=common.POSITIVE)
@click.option("--out", type=common.FILE, help=f"Save x as {', '.join(SUFFIXES)}.")
@click.option("--plot", type=common.FILE, help=f"Draw x and the residual as {', '.join(common.PLOT_SUFFIXES)}.")
@common.format_option
def solve(
    d_file: str,
    y_file: str,
    sigma: float | None,
    sigma_ratio: float | None,
    loss_name: str,
    delta: float | None,
    nu: float | None,
    weights_file: str | None,
    index_column: bool | None,
    method: str,
    out: Path | None,
    plot: Path | None,
    style: str,
    **settings: Any,
) -> int:
    """Minimise ‖x‖₁ subject to ρ(y − Dx) ≤ σ, for D and y from files. FILE:NAME picks a variable."""
    if (sigma is None) == (sigma_ratio is None):
        raise click.UsageError("give either --sigma or --sigma-ratio; rfbench frontier helps to choose")
    if out and out == plot:
        raise click.UsageError("--out and --plot name the same file")
    loss, finder = common.make_loss(loss_name, delta, nu), find_method(method)
    data = load([d_file, y_file, weights_file], index_column, {out: SUFFIXES, plot: common.PLOT_SUFFIXES})
    rho_y = misfit(loss, data.y)
    if sigma is None:
        sigma = (sigma_ratio or 0.0) * rho_y
    with common.status_line() as update:
        update("solving; the very first solve also compiles, for up to twenty seconds")
        settings["callback"] = lambda step: update(f"‖x‖₁ = {step.tau:.6g}, ρ = {step.rho:.6g}, σ = {sigma:.6g}")
        result = rfbench.solve(
            data.D, data.y, sigma, loss=loss, method=as_method(finder), weights=data.weights, **settings
        )
    heading = {"problem": d_file, "loss": loss_name, "method": method_name(finder), "sigma": sigma}
    _print(
        heading | {"sigma_ratio": sigma_ratio or (sigma / rho_y if rho_y else None)},
        result,
        data.names,
        style,
    )
    r = data.y - data.D @ result.x
    if sigma and (warning := _scale_warning(loss, r)):
        common.tell(f"Warning: {warning}")
    if out:
        write_vector(out, result.x, data.names)
    if plot:
        _draw(plot, result, r, data.names, loss_name)
    return int(not result.success)


def _print(heading: dict[str, Any], result: rfbench.Result, names: list[str] | None, style: str) -> None:
    bound = result.lower_bound
    gap = None if bound is None or not result.success else max(1 - bound / result.norm1, 0) if result.norm1 else 0.0
    row = heading | outcome(result) | {"status": result.status, "message": result.message, "gap": gap}
    entries = _entries(result.x, names)
    columns = [column for column in _ENTRY if names or column.key != "name"]
    if style == "json":
        plain = [{**e, "value": number_text(e["value"])} if isinstance(e["value"], complex) else e for e in entries]
        common.show([row | {"nonzeros": plain}], [*_RECORD, Column("nonzeros", "")], style)
    elif style == "csv":  # one table, so the summary stands beside each nonzero
        common.show([{**row, **entry} for entry in entries or [{}]], _RECORD + columns, style)
    else:
        shown = entries[:_SHOWN] if style == "table" else entries
        common.show([row], _SUMMARY, style)
        if shown:
            click.echo()
            common.show(shown, columns, style)
        if len(shown) < len(entries):
            click.echo(f"… and {len(entries) - len(shown)} smaller; --out saves them all")
    if not result.success or bound is None:
        common.tell(f"{result.status}: {result.message}")


def _entries(x: Array, names: list[str] | None) -> list[Row]:
    """The nonzeros, largest first."""
    order = np.argsort(-np.abs(x), kind="stable")[: np.count_nonzero(x)]
    return [{"index": int(j), "name": names[j] if names else None, "value": x[j].item()} for j in order]


def _scale_warning(loss: Loss, r: Array) -> str | None:
    """Both robust losses are quadratic near zero. If every residual is there, they do nothing."""
    largest = float(np.abs(r).max())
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


def _draw(path: Path, result: rfbench.Result, r: Array, names: list[str] | None, loss: str) -> None:
    from rfbench.report import signals, style

    title = f"{labels.LOSSES[loss]}: {result.status}, ‖x‖₁ = {result.norm1:.5g}, {result.nnz} nonzeros"
    style.save(signals.solution_figure(result.x, r, names, title), path)
