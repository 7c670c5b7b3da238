"""`compare`."""

from collections.abc import Sequence
from pathlib import Path

import click

from rfbench.benchmark.cases import SUITES
from rfbench.cli import common
from rfbench.cli.status import bar, status_line
from rfbench.files.atomic import write_text
from rfbench.report import speed
from rfbench.report.tables import Row, render


@click.command(short_help="Time rfbench beside other solvers.")
@click.option(
    "--suite",
    "suites",
    multiple=True,
    type=click.Choice(list(SUITES)),
    metavar="NAME",
    help=f"One of {', '.join(SUITES)}; repeats.  [default: all]",
)
@click.option("--full", is_flag=True, help="Include the large sizes, which take several minutes.")
@click.option("--out", type=common.FOLDER, default="runs/compare", show_default=True, help="For the tables and plot.")
@common.format_option
def compare(suites: Sequence[str], full: bool, out: Path, style: str) -> int:
    """Time rfbench beside the peers that are installed (the extra rfbench[peers]). Run nothing else meanwhile."""
    from rfbench.benchmark.measure import measure, products_by_accuracy, setup
    from rfbench.report.style import save

    out.mkdir(parents=True, exist_ok=True)
    cases = [(suite, case) for suite in dict.fromkeys(suites or SUITES) for case in SUITES[suite](full)]
    rows: list[Row] = []
    accuracies: list[Row] = []
    with status_line() as update:
        for done, (suite, case) in enumerate(cases):
            update(f"{bar('cases', done, len(cases))} {suite}: {case.name}")
            rows += (measured := [{"suite": suite, **row} for row in measure(case)])
            if suite == "imaging" and all("speedup" in row for row in measured):
                accuracies += products_by_accuracy(case)
    by_suite, by_case = speed.summary(rows, "suite", "peer"), speed.summary(rows, "suite", "case", "peer")
    tables = [render(by_suite, speed.BY_SUITE, "markdown"), render(by_case, speed.BY_CASE, "markdown")]
    if accuracies:
        tables.append(render([row for row in accuracies if "tol" in row], speed.BY_TOLERANCE, "markdown"))
        save(speed.accuracy_figure(accuracies), out / "accuracy.png")
    write_text(out / "compare.csv", render(rows, speed.MEASUREMENTS, "csv"))
    write_text(out / "compare.md", "\n".join([f"{setup()}\n", *tables]))
    save(speed.speed_figure(rows), out / "compare.png")
    if style in ("csv", "json"):
        common.show(rows, speed.MEASUREMENTS, style)
    else:
        click.echo(
            "\n".join(
                [render(by_case, speed.BY_CASE, style, labels=3), render(by_suite, speed.BY_SUITE, style, labels=2)]
            ),
            nl=False,
        )
    common.tell(f"{setup()}. Tables and plot are in {out}")
    return int(any(row["status"].startswith("ours") for row in rows))
