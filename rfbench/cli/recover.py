"""`recover`: a user's own files, with nothing known of the noise."""

from itertools import count
from pathlib import Path
from typing import Any

import click

from rfbench.cli import answers, common
from rfbench.cli.answers import Answer
from rfbench.cli.data import DataFlags, column_options, dialect_options, model_options, warn_of_leverage
from rfbench.cli.saving import outputs, save
from rfbench.cli.status import status_line
from rfbench.files.write import SUFFIXES
from rfbench.solver.arguments.request import Options
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.recovery import Settings, recovered


@click.command(short_help="Find x, the outliers and the noise in your own D and y.")
@click.argument("d_file")
@click.argument("y_file", required=False)
@column_options
@model_options
@dialect_options
@click.option("--reweight/--no-reweight", default=True, help="Whether it may choose weights.  [default: it may]")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="The same one gives the same answer.  [default: 0]")
@click.option("--max-seconds", type=common.POSITIVE, help="For the whole search, which then gives its best so far.")
@click.option("--out", type=common.FILE, help=f"Save x as {', '.join(SUFFIXES)}.")
@click.option("--plot", type=common.FILE, help=f"Draw x and the outliers as {', '.join(common.PLOT_SUFFIXES)}.")
@common.format_option
def recover(
    d_file: str,
    y_file: str | None,
    reweight: bool,
    seed: int,
    max_seconds: float | None,
    out: Path | None,
    plot: Path | None,
    style: str,
    **settings: Any,
) -> int:
    """Find a sparse x with y ≈ Dx, where the noise is unknown and some rows may be far off.

    Give two files, or one table with --target. FILE:NAME picks a variable or a column.

    The loss's scale, σ and the weights are chosen from the data.
    """
    flags = DataFlags.take(settings)
    data = flags.load([d_file] if y_file is None else [d_file, y_file], outputs(out, plot))
    options, fits = flags.options(data) | Options(max_seconds=max_seconds), count(1)
    with status_line() as update:
        found = recovered(
            data.D, data.y, options, Settings(reweight, seed), lambda: update(f"recovering: fit {next(fits)}")
        )

    answer = Answer(data, data.y, found.loss, found.sigma, found.result, options["weights"], recovery=found)
    loss = next(name for name, kind in LOSSES.items() if type(found.loss) is kind)
    try:
        answers.show([answer], {"problem": d_file, "loss": loss, "method": "recover"}, style, flags.intercept)
        if style == "csv" and (outliers := answer.named_outliers()):
            common.tell(f"outlier rows: {outliers}")
        if not found.result.success:
            common.tell(f"{found.result.status}: {found.result.message}")
        warn_of_leverage(data)
    finally:  # even if the output's reader has gone, as `head` does
        save([answer], out, plot, loss, flags.intercept)
    return int(not found.result.success)
