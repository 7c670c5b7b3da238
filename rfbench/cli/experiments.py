"""`run`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from rfbench.cli import common
from rfbench.cli.failures import WorkerError
from rfbench.cli.status import status_line
from rfbench.paper.reference import PAPER_COLUMNS, with_paper
from rfbench.report.data import convergence, labels, summary
from rfbench.report.data.choice import Choice
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.origins import ORIGIN, mixtures
from rfbench.report.data.records import (
    COST,
    CURVE,
    ERROR,
    EVERYTHING,
    RECOVERY,
    STATUS,
    WORK,
    all_columns,
    columns_to_read,
    filled,
    metric_columns,
    metric_names,
)
from rfbench.report.folder import save_results
from rfbench.solver.inner.solvers import INNER_SOLVERS
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LOSSES
from rfbench.suite.config import Experiment, plain, plan, read_experiment
from rfbench.suite.model import problem as problems
from rfbench.suite.model.methods import RECOVER
from rfbench.suite.resuming import resumed
from rfbench.suite.running.cluster import on_cluster
from rfbench.suite.running.executors import cores, locally
from rfbench.suite.store import Store

_MOST_MESSAGES = 10
_MOST_ROWS = 48  # of a table in a terminal, beyond which it shows medians over the seeds


def _parse_sweeps(ctx: click.Context, option: click.Parameter, pairs: Sequence[str]) -> dict[str, list[Any]]:
    """A key may have a list, or repeat."""
    sweeps: dict[str, list[Any]] = {}
    for key, value in map(common.parsed_param, pairs):
        sweeps.setdefault(key, []).extend(value if isinstance(value, list) else [value])
    return sweeps


@click.command(short_help="Solve benchmark problems, with a row for each method.")
@click.option("--problem", "names", multiple=True, metavar="NAME|FILE.py", help="See rfbench list.")
@click.option("--loss", "losses", multiple=True, metavar="NAME|FILE.py", help="[default: ls, huber and student]")
@click.option(
    "--sigma-ratio",
    "ratios",
    multiple=True,
    metavar="R",
    help="σ/ρ(y), or noise.  [default: 0.5, 0.05, 0.005]",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME|FILE.py",
    help="A root finder, auto, recover, or a whole solver such as spgl1.  [default: the paper's five]",
)
@click.option(
    "--inner", multiple=True, type=click.Choice(list(INNER_SOLVERS)), help="Subproblem solver.  [default: auto]"
)
@click.option(
    "--param",
    "params",
    multiple=True,
    callback=_parse_sweeps,
    metavar="[NAME.]KEY=VALUE",
    help="A parameter of the problem, or of the file NAME.py.",
)
@click.option("--delta", multiple=True, type=common.POSITIVE, help="Huber's δ, in y's units.  [default: 0.005]")
@click.option("--nu", multiple=True, type=common.POSITIVE, help="Student's ν; √ν is in y's units.  [default: 0.01]")
@click.option("--tol", multiple=True, type=common.POSITIVE, help="[default: 1e-6 for auto, and 1e-5 for all others]")
@click.option("--timeout", type=common.POSITIVE, help="Seconds for each solve.")
@click.option("--curves", is_flag=True, help="Record the error against time and work, for every method.")
@click.option("--config", type=common.FILE, help="A TOML experiment, instead of the options above.")
@click.option("--out", type=common.FOLDER, help="Store records and plots here, and resume from what it holds.")
@click.option("--retry-failed", is_flag=True, help="Also redo stored solves that raised, timed out or were lost.")
@click.option("--jobs", type=click.IntRange(1, 512), help="Local processes.  [default: the cores, up to 8]")
@click.option("--scheduler", metavar="ADDRESS", help="Send the solves to this Dask scheduler.")
@common.format_option
def run(
    config: Path | None,
    curves: bool,
    out: Path | None,
    retry_failed: bool,
    jobs: int | None,
    scheduler: str | None,
    style: str,
    **grid: Any,
) -> int:
    """Solve each problem under each loss, σ and method, and print a row for each. Repeat an option to sweep it."""
    if jobs and scheduler:
        raise click.UsageError("give either --jobs or --scheduler")
    if config and any(grid.values()):
        raise click.UsageError("--config holds the whole grid; put the other settings into it")
    more: dict[str, Any] = {"curves": True} if curves else {}
    experiment = read_experiment(config, **more) if config else _from_options(**grid, **more)
    here = partial(locally, jobs=jobs or cores())
    executor = partial(on_cluster, address=scheduler, tell=common.tell) if scheduler else here
    store = Store(out) if out else None
    with resumed(experiment, store, retry_failed, common.tell) as kept, status_line() as update:
        records = common.run_with_progress(update, "solving", experiment, executor=executor, store=store, kept=kept)
        if store:
            update("drawing")
            save_results(records, store)
    if len({record["message"] for record in records}) == 1 and records[0]["status"] == "error":
        first = records[0]  # one fault in all cells is no result
        raise (
            WorkerError(first["message"], first["traceback"])
            if "traceback" in first
            else InputValueError(first["message"])
        )
    rows = with_paper(records)
    _show(rows, style)
    _tell_troubles(rows)
    for note in mixtures(rows, with_defaults=False):
        common.tell(f"Warning: {note}")
    common.hint_at_percentages(row["sigma_ratio"] for row in rows)
    # To find out where nothing can be recovered is what a study is for.
    return int(any(row["status"] not in ("converged", "skipped", "unrecovered") for row in rows))


def _show(rows: Sequence[Row], style: str) -> None:
    paper = PAPER_COLUMNS * any("paper_iter" in row for row in rows)
    if style in ("csv", "json"):
        curve = CURVE * (style == "json" and any(row["curves"] for row in rows))
        added = [*all_columns(rows)[len(EVERYTHING) :], *ORIGIN]  # last, so that the other columns keep their places
        common.show(rows, EVERYTHING + paper + curve + added, style)
        return
    if style == "table" and len(rows) > _MOST_ROWS and len({row["seed"] for row in rows} - {None}) > 1:
        _show_medians(rows)
    else:
        _show_cells(rows, paper, style)
    if reached := convergence.rows(rows):
        columns, about = convergence.columns(rows)
        click.echo()
        common.show(reached, columns, style, labels=about)
        common.tell(convergence.remark(rows))


def _show_cells(rows: Sequence[Row], paper: list[Column], style: str) -> None:
    columns = columns_to_read(rows)
    about = columns.index(STATUS) + 1
    if style == "table":
        paper = [column for column in paper if column.key in ("paper_x_norm1", "paper_iter")]
    if any(row["kind"] == "solver" for row in rows):  # whose point is what it reached, and how soon
        outcome = [column for column in columns if column.key in ("x_norm1", "iter")]
        columns, paper = [*columns[:about], *filled(rows, outcome), ERROR, WORK, COST[-1]], []
    common.show(rows, columns + filled(rows, [RECOVERY]) + metric_columns(rows) + paper, style, labels=about)


def _show_medians(rows: Sequence[Row]) -> None:
    costs = ["work", "seconds"] * any(row["kind"] == "solver" for row in rows)
    choice = Choice(measure=["x_norm1", "iter", *costs, "recovery_error", *metric_names(rows)])
    layout = summary.medians(summary.for_reading(rows, choice))
    common.show(summary.rows(rows, choice), layout.columns, "table", labels=len(layout.about + layout.counts))
    common.tell(f"These are medians over the seeds. --format csv has each of the {len(rows)} cells.")


def _from_options(
    names: Sequence[str],
    losses: Sequence[str],
    ratios: Sequence[str],
    methods: Sequence[str],
    params: dict[str, list[Any]],
    delta: Sequence[float],
    nu: Sequence[float],
    **settings: Any,
) -> Experiment:
    if not names:
        raise click.UsageError(f"give --config, or --problem with one of {', '.join(problems.bundled_problems())}")
    if list(methods) == [RECOVER] and any([losses, ratios, delta, nu, settings["tol"], settings["inner"]]):
        common.tell("Note: recover chooses its own loss, σ and accuracy, so those options do not apply")
    losses = losses or list(LOSSES)
    config = {
        "problems": list(names),
        "params": _by_owner(params, [problems.find_problem(name).name for name in names]),
        "losses": list(losses),
        "sigma_ratios": [_ratio(text) for text in ratios],
        "methods": list(methods),
        "skip": [] if methods else [{"loss": "student", "method": "newton"}],  # as in the paper
        **common.loss_params(losses, delta=list(delta) or None, nu=list(nu) or None),
        **settings,
    }
    return plan({key: plain(value) for key, value in config.items() if value})


def _by_owner(params: dict[str, list[Any]], problem_names: Sequence[str]) -> dict[str, dict[str, list[Any]]]:
    """A key without a NAME before it goes to every problem."""
    tables: dict[str, dict[str, list[Any]]] = {}
    for path, values in params.items():
        name, _, key = path.rpartition(".")
        for owner in [name] if name else problem_names:
            tables.setdefault(owner, {}).setdefault(key, []).extend(values)
    return tables


def _ratio(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _tell_troubles(rows: Sequence[Row]) -> None:
    for method, reason in dict.fromkeys((row["method"], row["message"]) for row in rows if row["status"] == "skipped"):
        common.tell(f"{method} was skipped: {reason}")
    troubled = [row for row in rows if row["status"] not in ("converged", "skipped") or "jump" in row["message"]]
    for row in troubled[:_MOST_MESSAGES]:
        common.tell(f"{labels.place(row)}: {row['status']}: {row['message']}")
    if len(troubled) > _MOST_MESSAGES:
        common.tell(f"… and {len(troubled) - _MOST_MESSAGES} more; --format csv has every message.")
