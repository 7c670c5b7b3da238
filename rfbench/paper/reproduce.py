"""`rfbench reproduce`: solve all that the paper shows, and write it to a folder."""

from collections.abc import Callable, Sequence
from pathlib import Path

from rfbench.files.atomic import write_text
from rfbench.paper import figures, findings, layout
from rfbench.paper.findings import Evidence
from rfbench.paper.illustrations import NOISES, recover_outliers, trace_frontier
from rfbench.paper.reference import PAPER_COLUMNS, place, with_paper
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import EVERYTHING
from rfbench.report.drawing import style
from rfbench.report.text.tables import render
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.outer.rootfinders import MU
from rfbench.suite.config import Experiment, read_experiment
from rfbench.suite.model.bundled import CONFIGS
from rfbench.suite.model.record import FAILURES, Record

_READINGS = ("noise of variance 0.005, as the paper states", "noise of standard deviation 0.005")
_STEPS = ("gauss-en", "ls", 0.5)  # for Figure 4: at this σ the first steps lie far enough apart to be seen

Run = Callable[[str, Experiment], list[Record]]
"""Runs an experiment, under a label for its progress."""


def gather(run: Run, inner: str, begin: Callable[[str], object]) -> Evidence:
    """`inner` serves the root finders. `begin` is told of work that is no experiment."""
    paper = CONFIGS / "paper.toml"
    experiments = {
        "Table III": read_experiment(paper, inner=inner),
        "auto": read_experiment(paper, methods=["auto"], tol=None),
        "Newton on Student's t": read_experiment(paper, inner=inner, methods=["newton"], losses=["student"], skip=[]),
        "outliers": read_experiment(CONFIGS / "outliers.toml"),
    }
    table3, auto, newton, outliers = results = [run(label, experiment) for label, experiment in experiments.items()]
    if broken := [record for records in results for record in records if record["status"] in FAILURES]:
        raise ChildProcessError(f"{len(broken)} cells gave no result; the first: {broken[0]['message']}")
    begin("figures")
    return Evidence(with_paper(table3), auto, newton, outliers, {loss: trace_frontier(loss) for loss in LOSSES})


def write(evidence: Evidence, folder: Path, timings: bool = True) -> None:
    """Without `timings`, a second run on the same machine writes the same bytes."""
    table3, columns = evidence.table3, [column for column in EVERYTHING if timings or column.key != "seconds"]
    _write_table(folder / "table2", layout.table2_rows(table3), layout.TABLE2)
    write_text(folder / "table3.csv", render(table3, [*columns, *PAPER_COLUMNS], "csv"))
    write_text(folder / "table3.md", layout.table3_markdown(table3))
    write_text(folder / "table3.tex", layout.table3_latex(table3))
    _write_table(folder / "auto", findings.auto_rows(evidence.auto), findings.AUTO_COLUMNS, labels=3)
    _write_table(folder / "outliers", findings.outlier_rows(evidence.outliers), findings.OUTLIER_COLUMNS)
    drawn = (
        figures.figure1(evidence.frontiers),
        figures.figure2(evidence.frontiers),
        figures.figure3({title: recover_outliers(noise) for title, noise in zip(_READINGS, NOISES, strict=True)}),
        figures.figure4(evidence.frontiers["ls"], [r for r in table3 if place(r)[:3] == _STEPS and r["method"] in MU]),
    )
    for number, figure in enumerate(drawn, 1):
        style.save(figure, folder / f"figure{number}.png", folder / f"figure{number}.pdf")
    write_text(folder / "README.md", findings.render_findings(evidence))


def _write_table(stem: Path, rows: Sequence[Row], columns: Sequence[Column], labels: int = 1) -> None:
    for suffix, kind in {".csv": "csv", ".md": "markdown", ".tex": "latex"}.items():
        write_text(stem.with_suffix(suffix), render(rows, columns, kind, labels))
