"""`recover`: a user's own files, with nothing known of the noise."""

import re
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import click

from rfbench.cli import answers, common
from rfbench.cli.answers import Answer
from rfbench.cli.data import DataFlags, column_options, date_option, dialect_options, model_options, warn_of_leverage
from rfbench.cli.saving import Outputs, outputs, recovery_title, save, save_fitted
from rfbench.cli.status import status_line
from rfbench.files.write import SUFFIXES
from rfbench.solver.arguments.request import Options
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.recovery import Recovery, Settings, recovered

_KINDS = click.Choice(["steps", "sinusoids", "cosines"])  # the toolkit's own list would load SciPy at every start


@click.command(short_help="Find x, the outliers and the noise in your own D and y, or in a series.")
@click.argument("d_file")
@click.argument("y_file", required=False)
@column_options
@click.option("--dictionary", type=_KINDS, help="Build D for the one column --target, which may have gaps.")
@click.option("--time", metavar="COLUMN", help="Its numbers or dates, even or not.  [default: the row's number]")
@date_option
@click.option("--select", is_flag=True, help="Keep only what stands clear of the noise, also of slow noise.")
@click.option("--burst", type=click.IntRange(min=1), default=1, metavar="N", help="Damage may last for N rows on end.")
@model_options
@dialect_options
@click.option("--reweight/--no-reweight", default=True, help="Whether it may choose weights.  [default: it may]")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="The same one gives the same answer.  [default: 0]")
@click.option("--max-seconds", type=common.POSITIVE, help="For the whole search, which then gives its best so far.")
@click.option("--out", type=common.FILE, help=f"Save x as {', '.join(SUFFIXES)}.")
@click.option("--fitted", type=common.FILE, help="Save y, the fit and the outliers as .csv.")
@click.option("--plot", type=common.FILE, help=f"Draw the answer as {', '.join(common.PLOT_SUFFIXES)}.")
@common.format_option
def recover(
    d_file: str,
    y_file: str | None,
    dictionary: str | None,
    time: str | None,
    day_first: bool | None,
    out: Path | None,
    fitted: Path | None,
    plot: Path | None,
    style: str,
    **given: Any,
) -> int:
    """Find a sparse x with y ≈ Dx, where the noise is unknown and some rows may be far off.

    Give two files, or one table with --target. FILE:NAME picks a variable or a column. If you have a series and no D,
    add --dictionary.

    The loss's scale, σ and the weights are chosen from the data.
    """
    flags, files = DataFlags.take(given), [d_file] if y_file is None else [d_file, y_file]
    limit = Options(max_seconds=given.pop("max_seconds"))
    job = _Job(Settings(**given), limit, d_file, style, out, fitted, plot)
    if dictionary:
        return job.of_series(flags, files, dictionary, time, day_first)
    if time is not None or day_first is not None:
        raise click.UsageError("--time and its dates belong to --dictionary")
    return job.of_matrix(flags, files)


@dataclass(frozen=True)
class _Job:
    settings: Settings
    limit: Options
    name: str
    style: str
    out: Path | None
    fitted: Path | None
    plot: Path | None

    def of_matrix(self, flags: DataFlags, files: list[str]) -> int:
        data = flags.load(files, self._outputs)
        options = flags.options(data)
        found = self._recovered(data.D, data.y, options)
        answer = Answer(data, data.y, found.loss, found.sigma, found.result, options["weights"], recovery=found)
        try:
            self._show(answer, flags.intercept)
            warn_of_leverage(data)
        finally:  # even if the output's reader has gone, as `head` does
            save([answer], self.out, self.plot, "", flags.intercept)
            save_fitted(answer, self.fitted)
        return int(not found.result.success)

    def of_series(self, flags: DataFlags, files: list[str], kind: str, time: str | None, day_first: bool | None) -> int:
        from rfbench.cli.series import SeriesJob

        if flags.nonneg and kind != "steps":
            raise click.UsageError(f"--nonneg suits only steps, as the sign of {kind} is their phase")
        series = SeriesJob(flags.load_series(files, self._outputs, time, day_first), kind)
        if series.note:
            common.tell(f"Note: {series.note}")
        found = series.recovered(lambda D, y, options: self._recovered(D, y, options | Options(nonneg=flags.nonneg)))
        data, listing = series.data, series.listing(found)
        answer = Answer(data, data.y, found.loss, found.sigma, found.result, None, recovery=found, listing=listing)
        try:
            self._show(answer, True)
        finally:
            if self.out:
                save([replace(answer, data=replace(data, names=series.column_names()))], self.out, None, "", True)
            if self.plot:
                series.draw(answer, recovery_title(answer, "change" if kind == "steps" else "period"), self.plot)
            save_fitted(answer, self.fitted, time)
        return int(not found.result.success)

    @property
    def _outputs(self) -> Outputs:
        return outputs(self.out, self.plot, self.fitted)

    def _recovered(self, D: Any, y: Array, options: Options) -> Recovery:
        fits, remarks = count(1), list[str]()
        with status_line() as update:

            def tick() -> None:
                update(f"recovering: fit {next(fits)}")

            found = recovered(D, y, options | self.limit, self.settings, tick, remarks.append)
        for remark in remarks if found.result.success else []:  # or else they come with the status
            common.tell(f"Note: {_with_flags(remark)}")
        return found

    def _show(self, answer: Answer, intercept: bool) -> None:
        loss = next(name for name, kind in LOSSES.items() if type(answer.loss) is kind)
        answers.show([answer], {"problem": self.name, "loss": loss, "method": "recover"}, self.style, intercept)
        if self.style == "csv" and (outliers := answer.named_outliers()):
            common.tell(f"outlier rows: {outliers}")
        if not answer.result.success:
            common.tell(f"{answer.result.status}: {_with_flags(answer.result.message)}")


def _with_flags(message: str) -> str:
    return re.sub(r"\b(select|burst)\b", r"--\1", message)
