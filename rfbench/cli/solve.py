"""`solve`: a user's own files."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import rfbench
from rfbench.cli import answers, choosing, common
from rfbench.cli.answers import Answer
from rfbench.cli.data import DataFlags, data_options, warn_of_leverage
from rfbench.cli.remarks import FOLLOWS_FAR_ROWS
from rfbench.cli.saving import outputs, save
from rfbench.cli.status import status_line
from rfbench.files.write import SUFFIXES
from rfbench.report.data import labels
from rfbench.solver.api import joint_request, solved
from rfbench.solver.arguments.inputs import nonnegative
from rfbench.solver.arguments.request import Options
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES, LeastSquares, Loss
from rfbench.solver.model.progress import Progress
from rfbench.solver.model.result import Step
from rfbench.solver.outer.rootfinders import RootFinder
from rfbench.suite.model.methods import as_method, find_loss, find_method, name_of
from rfbench.suite.model.plugins import blamed
from rfbench.suite.model.problem import misfit

if TYPE_CHECKING:
    from rfbench.files.read import Data


@click.command(short_help="Solve for your own D and y.")
@click.argument("d_file")
@click.argument("y_file", required=False)
@click.option("--sigma", type=click.FloatRange(min=0), help="The misfit allowed.  [default: by cross-validation]")
@click.option("--sigma-ratio", type=click.FloatRange(min=0), help="The same, as a share of ρ(y).")
@data_options
@click.option("--joint", is_flag=True, help="y has several columns, which share one support.")
@click.option("--each", is_flag=True, help="y has several columns, each to be solved on its own.")
@click.option("--method", default="auto", show_default=True, metavar="NAME|FILE.py")
@click.option("--tol", type=common.POSITIVE, help="[default: 1e-6, or 1e-4 for float32]")
@click.option("--max-seconds", type=common.POSITIVE, help="For each solve.")
@click.option("--out", type=common.FILE, help=f"Save x as {', '.join(SUFFIXES)}.")
@click.option("--plot", type=common.FILE, help=f"Draw x and the residual as {', '.join(common.PLOT_SUFFIXES)}.")
@common.format_option
def solve(
    d_file: str,
    y_file: str | None,
    sigma: float | None,
    sigma_ratio: float | None,
    loss_name: str,
    delta: float | None,
    nu: float | None,
    joint: bool,
    each: bool,
    method: str,
    out: Path | None,
    plot: Path | None,
    style: str,
    **settings: Any,
) -> int:
    """Minimise ‖x‖₁ subject to ρ(y − Dx) ≤ σ, for D and y from files.

    Give two files, or one table with --target. FILE:NAME picks a variable or a column.

    Without σ it is chosen from the data, and so is δ or ν unless it is given.
    """
    if sigma is not None and sigma_ratio is not None:
        raise click.UsageError("give either --sigma or --sigma-ratio, or neither to have σ chosen")
    if joint and each:
        raise click.UsageError("give either --joint or --each")
    flags, loss, finder = DataFlags.take(settings), common.make_loss(loss_name, delta, nu), find_method(method)
    data = flags.load(
        [d_file] if y_file is None else [d_file, y_file],
        outputs(out, plot),
        several=joint or each,
    )
    options = flags.options(data) | Options(tol=settings["tol"], max_seconds=settings["max_seconds"])
    to_calibrate = loss_name if loss_name in LOSSES and not (delta or nu) else loss
    with common.plugins_aside(), blamed(finder, find_loss(loss_name)):
        job = _Job(data, loss, as_method(finder), options, sigma, sigma_ratio, to_calibrate)
        found = list(job.each()) if each else [job.one(data.y)]
    heading: dict[str, Any] = {"problem": d_file, "loss": loss_name, "method": name_of(finder)}
    try:
        _tell_choices(found, loss_name, style)
        answers.show(found, heading | ({"sigma_ratio": sigma_ratio} if sigma_ratio else {}), style, flags.intercept)
        _tell_trouble(found, style)
        if found[0].calibration or not isinstance(loss, LeastSquares):
            warn_of_leverage(data)
        common.hint_at_percentages([sigma_ratio])
    finally:  # even if the output's reader has gone, as `head` does
        save(found, out, plot, loss_name, flags.intercept)
    return int(not all(answer.result.success for answer in found))


@dataclass(frozen=True)
class _Job:
    data: "Data"
    loss: Loss
    method: str | RootFinder
    options: Options
    sigma: float | None
    ratio: float | None
    to_calibrate: str | Loss  # by its name, if its scale is to be chosen too

    def _level(self, y: Array) -> float | None:
        return self.sigma if self.ratio is None else self.ratio * misfit(self.loss, y, self.data.yerr)

    def one(self, y: Array, signal: str | None = None) -> Answer:
        """y is a vector, or has joint signals."""
        loss, sigma, chosen = self.loss, self._level(y), None
        if sigma is None:
            chosen = choosing.choose(self.data.D, y, self.to_calibrate, self.options, f"calibrating {signal or 'σ'}")
            loss, sigma = chosen.loss, chosen.sigma
        request = joint_request(self.data.D, y.reshape(len(y), -1), loss, self.options)
        with status_line() as update:
            update(_ProgressLine(request.progress, loss.convex))
            result = solved(request, request.model, nonnegative("sigma", sigma), self.method)
        result = result if y.ndim == 1 else request.shapes.restored_jointly(result, y.shape[1])
        return Answer(self.data, y, loss, sigma, result, self.options["weights"], chosen, signal)

    def each(self) -> Iterator[Answer]:
        data, ys = self.data, self.data.y.T
        names = data.signals or [str(k) for k in range(len(ys))]
        if self.sigma is None and self.ratio is None:
            yield from map(self.one, ys, names)
            return
        sigmas = [self._level(y) or 0.0 for y in ys]
        with status_line() as update:
            update(f"solving {len(ys)} signals")
            results = rfbench.solve_many(data.D, data.y, sigmas, loss=self.loss, method=self.method, **self.options)
        for y, sigma, result, name in zip(ys, sigmas, results, names, strict=True):
            yield Answer(data, y, self.loss, sigma, result, self.options["weights"], None, name)


def _gap(step: Step, bound: float) -> float:
    """How far a step is from the answer: the larger of its shares from σ and from the bound."""
    return max(abs(step.tau - bound) / max(step.tau, bound), abs(step.psi) / (step.rho + abs(step.psi) or 1.0))


@dataclass
class _ProgressLine:
    """The state of a solve, in words."""

    progress: Progress
    convex: bool
    gap: float = 1.0  # the least so far

    def __call__(self) -> str:
        best, steps = self.progress.incumbent, len(self.progress.history)
        if self.convex and steps and self.progress.bound:
            self.gap = min(self.gap, _gap(self.progress.history[-1], self.progress.bound))
            return f"solving: step {steps}, gap {self.gap:.1e}"
        if best and best.norm:
            return f"solving: the best so far has ‖x‖₁ = {best.norm:.6g}, ρ = {best.rho:.6g}"
        return "solving; the very first solve also compiles, for up to twenty seconds"


def _tell_choices(found: list[Answer], loss: str, style: str) -> None:
    for answer in found:
        if answer.calibration:
            whose = "" if answer.signal is None else f" for {labels.printable(answer.signal)}"
            click.echo(f"chosen{whose}: {choosing.as_flags(loss, answer.calibration)}", err=style != "table")
    if found[0].calibration and style == "table":
        click.echo()


def _tell_trouble(found: list[Answer], style: str) -> None:
    """Each remark once, however many signals it is true of."""
    remarks = []
    for answer in found:
        result, whose = answer.result, "" if answer.signal is None else f"{answer.signal}: "
        if not result.success or result.lower_bound is None:
            remarks.append(f"{whose * (not result.success)}{result.status}: {result.message}")
        if answer.calibration and isinstance(answer.loss, LeastSquares) and answer.far_rows.size:
            remarks.append(FOLLOWS_FAR_ROWS)
        if style == "csv" and (outliers := answer.named_outliers()):
            remarks.append(f"{whose}outlier rows: {outliers}")
    warnings = [answer.warning() if answer.sigma and not answer.calibration else None for answer in found]
    for remark in dict.fromkeys(remarks + [f"Warning: {warnings[0]}"] * all(warnings)):
        common.tell(remark)
