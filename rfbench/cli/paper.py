"""`reproduce` and `check`."""

from pathlib import Path

import click

from rfbench.cli import common
from rfbench.cli.status import status_line
from rfbench.files.atomic import check_output
from rfbench.report import baseline
from rfbench.report.data import labels
from rfbench.report.data.cases import shortfall
from rfbench.report.data.records import converged
from rfbench.suite.config import read_experiment
from rfbench.suite.model.bundled import BASELINE, CONFIGS
from rfbench.suite.model.record import FAILURES

_ROUNDING = "\nOn another processor, last digits, products and the figures' bytes may still differ."


@click.command(short_help="Write every table and figure of the paper.")
@click.option("--out", type=common.FOLDER, default="results", show_default=True)
@click.option("--timings/--no-timings", default=True, help="Whether table3.csv has the seconds.  [default: it has]")
@common.inner_option
@common.all_cores_option
def reproduce(out: Path, timings: bool, inner: str | None, jobs: int) -> int:
    """Write every table and figure of the paper, and the comparison with it."""
    from rfbench.paper.reproduce import gather, write

    readme = out / "README.md"
    if readme.exists() and b"rfbench reproduce` with" not in readme.read_bytes():
        raise click.UsageError(f"{readme} was not written by reproduce, and would be replaced; choose another --out")
    out.mkdir(parents=True, exist_ok=True)
    with status_line() as update:
        evidence = gather(common.run_on(jobs, update), inner or "auto", update)
        write(evidence, out, timings)
    rows = [*evidence.table3, *evidence.auto]
    click.echo(f"{len(converged(rows))} of {len(rows)} rows converged.\nThe comparison with the paper is in {readme}")
    if inner in (None, "auto"):
        moved = baseline.differences(baseline.read_baseline(BASELINE), evidence.table3)
        hint = " rfbench check lists them." if any(row["fails"] for row in moved) else _ROUNDING
        click.echo(f"Table III: {baseline.summary(moved, len(evidence.table3))}{hint}")
    else:
        click.echo("Table III is not compared with the baseline, which is for --inner auto.")
    return int(len(converged(rows)) < len(rows))


@click.command(short_help="Compare a study's iteration counts with its baseline.")
@click.option("--config", type=common.FILE, help="The study.  [default: Table III]")
@click.option("--update", is_flag=True, help="Store today's counts and measures as the baseline.")
@click.option("--baseline", "path", type=common.FILE, help="[default: for Table III, the committed one]")
@common.all_cores_option
@common.format_option
def check(config: Path | None, update: bool, path: Path | None, jobs: int, style: str) -> int:
    """Compare a study with its baseline: the counts, work, norms, recovery errors and your metrics.

    The exit status is 1 if any has moved.
    """
    if config and not path:
        raise click.UsageError("--config needs --baseline FILE.csv, which --update writes the first time")
    path, experiment = path or BASELINE, read_experiment(config or CONFIGS / "paper.toml")
    if not (path.exists() or update):
        raise click.UsageError(f"there is no {path}; --update writes it")
    if update:
        check_output(path, (path.suffix.lower(),), [])
    stored = baseline.read_baseline(path) if path.exists() else {}
    with status_line() as show_status:
        records = common.run_on(jobs, show_status)(config.stem if config else "Table III", experiment)
    stored = baseline.respelled(stored, records, config.parent) if config else stored
    moved = baseline.differences(stored, records)
    if (moved and stored) or style != "table":
        columns, about = baseline.columns(moved, for_reading=style not in ("csv", "json"))
        common.show(moved, columns, style, labels=about)
    # A study may well watch a method that fails. In Table III none does.
    broken = [r for r in records if r["status"] in FAILURES or not (config or r["status"] == "converged")]
    if update and not broken:
        baseline.write_baseline(path, stored, records)
        common.tell(f"Stored {len(records)} rows in {path}")
        if unconverged := shortfall(records):
            common.tell(f"Note: these did not converge, and are watched by their status alone: {unconverged}")
        return 0
    if path.exists():
        click.echo(baseline.summary(moved, len(records)), err=style != "table")
    if broken:
        first = f"{labels.place(broken[0])}: {broken[0]['message']}"
        common.tell(f"{len(broken)} cells gave no answer{', so nothing was stored' * update}. The first is {first}")
    return int(bool(broken) or any(row["fails"] for row in moved))
