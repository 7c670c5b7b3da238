"""`frontier`: the Pareto curve of a problem or of a user's files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

import rfbench
from rfbench.cli import common
from rfbench.cli.data import DataFlags, data_options
from rfbench.cli.status import status_line
from rfbench.files.atomic import check_output
from rfbench.report.data import labels
from rfbench.report.data.columns import Column
from rfbench.report.data.records import RATIO, STATUS
from rfbench.solver.arguments.request import Request
from rfbench.solver.grid import resolved_frontier
from rfbench.solver.outer.rootfinders import ROOT_FINDERS
from rfbench.suite.grid import PAPER_TOL
from rfbench.suite.model.methods import as_method, find_loss, find_method, name_of
from rfbench.suite.model.plugins import blamed
from rfbench.suite.model.problem import misfit, model_of

_COLUMNS = [
    Column("tau", "τ", ".5g"),
    Column("rho_r", "ρ(r)", ".5g"),
    RATIO._replace(spec=".3g"),
    Column("nnz", "nnz", "d"),
    STATUS,
]
_TOL = 1e-4  # finer than a plot can show


@click.command(short_help="Show the least misfit for each norm, to choose σ by.")
@click.argument("files", nargs=-1, metavar="[D_FILE [Y_FILE]]")
@click.option("--problem", metavar="NAME|FILE.py", help="Instead of files.")
@common.param_option
@data_options
@click.option("--sigma-ratio", type=click.FloatRange(min=0), help="The level to draw.  [default: 0.05 for a problem]")
@click.option("--method", "methods", multiple=True, metavar="NAME|FILE.py", help="Whose steps to draw; repeats.")
@click.option("--points", type=click.IntRange(2, 10_000), default=25, show_default=True)
@click.option("--tau-max", type=common.POSITIVE, help="For even steps.  [default: steps that follow the bends]")
@click.option("--plot", "--out", "out", type=common.FILE, help=f"The plot, as {', '.join(common.PLOT_SUFFIXES)}.")
@common.format_option
def frontier(
    files: Sequence[str],
    problem: str | None,
    params: dict[str, Any],
    loss_name: str,
    delta: float | None,
    nu: float | None,
    sigma_ratio: float | None,
    methods: Sequence[str],
    points: int,
    tau_max: float | None,
    out: Path | None,
    style: str,
    **settings: Any,
) -> int:
    """Print and draw the least misfit ν(τ) for each norm τ, with each method's steps towards σ."""
    flags = DataFlags.take(settings)
    if (files or flags.need_files) if problem else (len(files) not in (1, 2) or params):
        raise click.UsageError("give either D_FILE and Y_FILE, a table with --target, or --problem with its --param")
    if sigma_ratio and sigma_ratio > 1:
        raise click.UsageError(common.percentage_hint(sigma_ratio))
    loss = common.make_loss(loss_name, delta, nu)
    if sigma_ratio is None and (problem or methods):
        sigma_ratio = 0.05
    paper = [name for name in ROOT_FINDERS if loss.convex or name != "newton"]
    finders = [find_method(name) for name in methods or paper * bool(problem)]
    if problem:
        if out:
            check_output(out, common.PLOT_SUFFIXES)
        with common.plugins_aside():
            built = rfbench.load_problem(problem, **params)
        D, y, options = built.D, built.y, model_of(built)
        options.update({"nonneg": flags.nonneg or built.nonneg, "intercept": flags.intercept or built.intercept})
    else:
        data = flags.load(files, {out: common.PLOT_SUFFIXES})
        D, y, options = data.D, data.y, flags.options(data)
    rho_y = misfit(loss, y, options["yerr"])
    sigmas = [] if sigma_ratio is None else [sigma_ratio * rho_y]
    with status_line() as update, common.plugins_aside(), blamed(find_loss(loss_name)):
        options["callback"] = lambda step: update(f"τ = {step.tau:.5g}, ρ = {step.rho:.5g}")
        if tau_max:
            taus = np.linspace(0, tau_max, points).tolist()
            curve = dict(zip(taus, rfbench.frontier(D, y, taus, loss=loss, **options | {"tol": _TOL}), strict=True))
        else:
            curve = resolved_frontier(Request(D, [y], loss, options | {"tol": _TOL}), points)
        options["tol"] = PAPER_TOL
        runs = {
            name_of(f): rfbench.solve(D, y, sigmas[0], loss=loss, method=as_method(f), **options)
            for f in finders
            if out
        }
    rows = [
        {"tau": tau, "rho_r": r.rho, "sigma_ratio": r.rho / (rho_y or 1), "nnz": r.nnz, "status": r.status}
        for tau, r in curve.items()
    ]
    common.show(rows, _COLUMNS, style)
    for name, result in runs.items():
        if not result.success:
            common.tell(f"{name}: {result.status}: {result.message}")
    if out:
        _draw(out, rows, sigmas, runs, f"{Path(problem or files[0]).name}, {labels.loss(loss_name)}")
    return int(not all(result.success for result in [*curve.values(), *runs.values()]))


def _draw(
    path: Path, rows: list[dict[str, Any]], sigmas: list[float], runs: dict[str, rfbench.Result], title: str
) -> None:
    from rfbench.report.drawing import curves, style

    steps = {name: [(step.tau, step.rho) for step in result.history] for name, result in runs.items()}
    style.save(curves.frontier_figure([(row["tau"], row["rho_r"]) for row in rows], sigmas, steps, title), path)
