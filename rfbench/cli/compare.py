"""`compare`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from rfbench.cli import common
from rfbench.cli.status import status_line
from rfbench.files.atomic import write_text
from rfbench.report.data import speed
from rfbench.report.data.columns import Row
from rfbench.report.text.tables import render
from rfbench.suite.compare import plan_cases, setup, suite_names
from rfbench.suite.store import Store

_SUITES = suite_names()


@click.command(short_help="Time rfbench beside other solvers.")
@click.option(
    "--suite",
    "suites",
    multiple=True,
    type=click.Choice(_SUITES),
    metavar="NAME",
    help=f"One of {', '.join(_SUITES)}; repeats.  [default: all]",
)
@click.option("--method", "methods", multiple=True, metavar="NAME|FILE.py", help="A solver of yours, beside the peers.")
@click.option("--full", is_flag=True, help="Include the large sizes, which take several minutes.")
@click.option("--out", type=common.FOLDER, default="runs/compare", show_default=True, help="For the tables and plot.")
@common.format_option
def compare(suites: Sequence[str], methods: Sequence[str], full: bool, out: Path, style: str) -> int:
    """Time rfbench beside the peers that are installed (the extra rfbench[peers]). Run nothing else meanwhile."""
    experiment, cases = plan_cases(suites or _SUITES, full, methods)
    store = Store(out)
    with store.locked(partial(common.tell, f"Waiting for another run on {out} to finish.")), status_line() as update:
        store.begin(experiment, keep_earlier=False)  # nothing is resumed, as a ratio needs both times from one run
        records = {r["key"]: r for r in common.run_with_progress(update, "timing", experiment, store=store)}
        results = [(suite, [records[cell.key] for cell in cells]) for suite, cells in cases]
        rows = [row for suite, (ours, *peers) in results for row in speed.measurements(suite, ours, peers)]
        update("drawing")
        _save(rows, [rivals for _, rivals in results], out)
    if style in ("csv", "json"):
        common.show(rows, speed.MEASUREMENTS, style)
    else:
        common.show(speed.by_case(rows), speed.BY_CASE, style, labels=3)
        click.echo()
        common.show(speed.by_suite(rows), speed.BY_SUITE, style, labels=2)
    worst = [f"The worst case of {line}" for line in speed.worst_cases(rows)]
    for remark in (*worst, *speed.troubles(rows), speed.LEGEND):
        common.tell(remark)
    common.tell(f"{setup()}. Tables and plot are in {out}")
    return int(any(row["status"].startswith("ours") for row in rows))


def _save(rows: Sequence[Row], results: Sequence[Sequence[Row]], out: Path) -> None:
    from rfbench.report.drawing.speed_plots import accuracy_figure, speed_figure
    from rfbench.report.drawing.style import save

    tables = (
        render(speed.by_suite(rows), [*speed.BY_SUITE, speed.WINNERS], "markdown"),
        "The worst case of each suite:\n\n" + "".join(f"- {line}\n" for line in speed.worst_cases(rows)),
        render(speed.by_case(rows), [*speed.BY_CASE, speed.WINNERS], "markdown"),
    )
    write_text(out / "compare.csv", render(rows, speed.MEASUREMENTS, "csv"))
    write_text(out / "compare.md", "\n".join([f"{setup()}\n", f"{speed.LEGEND}\n", *tables]))
    save(speed_figure(rows), out / "compare.png")
    if traced := [rivals for rivals in results if rivals[0]["curve"]]:
        save(accuracy_figure(traced), out / "accuracy.png")
