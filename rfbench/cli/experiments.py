"""`run`, `report` and `list`."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import click

from rfbench.cli import common
from rfbench.cli.failures import WorkerError
from rfbench.cli.status import status_line
from rfbench.files.atomic import write_text
from rfbench.paper.reference import PAPER_COLUMNS, with_paper
from rfbench.report import labels
from rfbench.report.records import EVERYTHING, RECOVERY, STATUS, columns_to_read
from rfbench.report.tables import Row, render
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LOSSES
from rfbench.suite import problem as problems
from rfbench.suite.bundled import CONFIGS
from rfbench.suite.cell import Record
from rfbench.suite.config import Experiment, plan, read_experiment
from rfbench.suite.executors import locally, on_cluster
from rfbench.suite.store import Store

_MOST_MESSAGES = 10


@click.command(short_help="Solve benchmark problems, with a row for each method.")
@click.option("--problem", "names", multiple=True, metavar="NAME|FILE.py", help="See rfbench list.")
@click.option("--loss", "losses", multiple=True, type=click.Choice(list(LOSSES)), help="[default: all three]")
@click.option(
    "--sigma-ratio",
    "ratios",
    multiple=True,
    metavar="R",
    help="σ/ρ(y), or noise.  [default: 0.5, 0.05, 0.005]",
)
@click.option("--method", "methods", multiple=True, metavar="NAME|FILE.py", help="[default: the paper's]")
@common.inner_option
@common.param_option
@common.scale_options
@click.option("--tol", type=common.POSITIVE, help="[default: 1e-5 for root finders, 1e-6 for auto]")
@click.option("--timeout", type=common.POSITIVE, help="Seconds for each cell.")
@click.option("--config", type=common.FILE, help="A TOML experiment, instead of the options above.")
@click.option("--out", type=common.FOLDER, help="Store records and plots here, and resume from what it holds.")
@click.option("--retry-failed", is_flag=True, help="Also redo stored cells that raised, timed out or were lost.")
@click.option("--jobs", type=click.IntRange(1, 512), help="Local processes.  [default: the cores, up to 8]")
@click.option("--scheduler", metavar="ADDRESS", help="Send the cells to this Dask scheduler.")
@common.format_option
def run(
    config: Path | None,
    out: Path | None,
    retry_failed: bool,
    jobs: int | None,
    scheduler: str | None,
    style: str,
    **grid: Any,
) -> int:
    """Solve a grid of cells and print a row for each. --problem, --loss, --sigma-ratio and --method repeat."""
    if jobs and scheduler:
        raise click.UsageError("give either --jobs or --scheduler")
    if config and any(grid.values()):
        raise click.UsageError("--config holds the whole grid; put the other settings into it")
    experiment = read_experiment(_find_config(config)) if config else _from_options(**grid)
    executor = partial(on_cluster, address=scheduler) if scheduler else partial(locally, jobs=jobs or common.cores())
    store = Store(out) if out else None
    waiting = partial(common.tell, f"Waiting for another run on {out} to finish.")
    with store.locked(waiting) if store else nullcontext(), status_line() as update:
        how = {"executor": executor, "store": store, "retry_failed": retry_failed}
        records = common.run_with_progress(update, "solving", experiment, **how)
        if out:
            update("drawing")
            _save(records, out)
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
    common.hint_at_percentages(row["sigma_ratio"] for row in rows)
    return int(any(row["status"] != "converged" for row in rows))


def _show(rows: Sequence[Row], style: str) -> None:
    paper = PAPER_COLUMNS * any("paper_iter" in row for row in rows)
    if style in ("csv", "json"):
        common.show(rows, EVERYTHING + paper, style)
        return
    columns = columns_to_read(rows)
    recovery = [RECOVERY] * any(row["recovery_error"] is not None for row in rows)
    if style == "table":
        paper = [column for column in paper if column.key in ("paper_x_norm1", "paper_iter")]
    common.show(rows, columns + recovery + paper, style, labels=columns.index(STATUS) + 1)


def _find_config(path: Path) -> Path:
    """A bundled config is found by its name from any folder."""
    bundled = CONFIGS / f"{path.stem}.toml"
    return bundled if not path.exists() and str(path.parent) in (".", "configs") and bundled.exists() else path


def _from_options(
    names: Sequence[str],
    losses: Sequence[str],
    ratios: Sequence[str],
    methods: Sequence[str],
    params: dict[str, Any],
    delta: float | None,
    nu: float | None,
    **settings: Any,
) -> Experiment:
    if not names:
        raise click.UsageError(f"give --config, or --problem with one of {', '.join(problems.bundled_problems())}")
    losses = losses or list(LOSSES)
    config = {
        "problems": list(names),
        "params": {problems.problem_name(problems.find_problem(name)): params for name in names if params},
        "losses": list(losses),
        "sigma_ratios": [_ratio(text) for text in ratios],
        "methods": list(methods),
        "skip": [] if methods else [{"loss": "student", "method": "newton"}],  # as in the paper
        **common.loss_params(losses, delta=delta, nu=nu),
        **settings,
    }
    return plan({key: value for key, value in config.items() if value})


def _ratio(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _save(records: Sequence[Record], folder: Path) -> None:
    from rfbench.report import studies, style

    write_text(folder / "results.csv", render(records, EVERYTHING, "csv"))
    (folder / "plots").mkdir(exist_ok=True)
    for kind, figures in studies.all_figures(records).items():
        for name, figure in figures.items():
            style.save(figure, folder / "plots" / f"{kind}-{name}.png")


def _tell_troubles(rows: Sequence[Row]) -> None:
    troubled = [row for row in rows if row["status"] != "converged" or "jump" in row["message"]]
    for row in troubled[:_MOST_MESSAGES]:
        common.tell(f"{labels.place(row)}: {row['status']}: {row['message']}")
    if len(troubled) > _MOST_MESSAGES:
        common.tell(f"… and {len(troubled) - _MOST_MESSAGES} more; --format csv has every message.")


@click.command(short_help="Write an HTML report of a stored run.")
@click.argument("folder", metavar="DIR", type=common.FOLDER)
def report(folder: Path) -> None:
    """Write DIR/report.html from the records that run --out stored."""
    from rfbench.report.page import render_page

    study = Store(folder).study()
    with status_line() as update:
        update("drawing")
        write_text(folder / "report.html", render_page(study, folder.resolve().name))
    click.echo(folder / "report.html")
