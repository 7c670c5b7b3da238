"""The comparison with the paper, as Markdown. Every figure and every verdict is computed from the records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd

from rfbench.paper import layout
from rfbench.paper.illustrations import NOISES, Frontier
from rfbench.paper.reference import PAPER_COLUMNS, optimum, read_table
from rfbench.paper.verdicts import Verdicts, losses_as_methods
from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import OUTCOME, PLACE, STATUS, WORK, converged
from rfbench.report.text.tables import render
from rfbench.suite.model.record import CHOSEN

OUTLIER_COLUMNS = [
    Column("noise", "noise (standard deviation)", ".3g"),
    Column("seeds", "seeds", "d"),
    *(Column(loss, label, ".3f") for loss, label in labels.LOSSES.items()),
    Column(CHOSEN, "recover", ".3f"),
    Column("huber_wins", "Huber beats least squares", "d"),
    Column("student_wins", "Student's t beats Huber", "d"),
    Column("recover_wins", "recover beats both", "d"),
]
_CHANGE = Column("change", "against the reference", "+.1e")
AUTO_COLUMNS = [
    *PLACE,
    STATUS,
    *OUTCOME,
    Column("matvecs", "products", "d"),
    WORK,
    Column("optimum", "reference ‖x‖₁", ".7g"),
    _CHANGE,
]


@dataclass(frozen=True)
class Evidence:
    table3: Sequence[Row]  # with the paper's values
    auto: Sequence[Row]
    newton: Sequence[Row]  # on Student's t
    outliers: Sequence[Row]
    frontiers: dict[str, Frontier]


def auto_rows(records: Sequence[Row]) -> list[Row]:
    return [{**r, "optimum": optimum(r), "change": r["x_norm1"] / optimum(r) - 1} for r in records]


def outlier_rows(records: Sequence[Row]) -> list[Row]:
    """For each noise level: the median recovery errors, and on how many seeds one loss beats another."""
    table = pd.DataFrame(records).assign(noise=[record["params"]["noise"] for record in records])
    errors = table.pivot(index=["noise", "seed"], columns="loss", values="recovery_error")
    wins = {"seeds": 1, "huber_wins": errors.huber < errors.ls, "student_wins": errors.student < errors.huber}
    wins["recover_wins"] = errors[CHOSEN] < errors[["huber", "student"]].min(axis=1)
    counts = pd.DataFrame(wins).groupby("noise").sum()
    return list(errors.groupby("noise").median().join(counts).iloc[::-1].reset_index().to_dict("records"))


def count_agrees(r: Row) -> bool:
    allowed = 1 if r["method"] == "newton" else max(4, 0.1 * r["paper_iter"])
    return bool(abs(r["iter"] - r["paper_iter"]) <= allowed)


def table2_agreement(records: Sequence[Row]) -> list[bool]:
    """For each ρ(y): whether ours rounds to every printed digit."""
    printed = {row["problem"]: row for row in read_table("table2")}
    pairs = [
        (row[loss], printed[row["problem"]][loss]) for row in layout.table2_rows(records) for loss in labels.LOSSES
    ]
    return [f"{value:.{len(text.partition('.')[2])}f}" == text for value, text in pairs]


def _tally(rows: Sequence[Row], holds: Callable[[Row], bool]) -> str:
    return f"{sum(map(holds, rows))} of {len(rows)}"


def _on_level(r: Row) -> bool:
    return bool(abs(r["rho_r"] - r["sigma"]) <= 1e-5 * r["sigma"])


def _agreement(table3: Sequence[Row]) -> list[Row]:
    convex, student = ([r for r in table3 if (r["loss"] == "student") == nonconvex] for nonconvex in (False, True))
    stable, others = ([r for r in convex if (r["method"] == "anderson-bjorck") == noisy] for noisy in (False, True))
    table2 = table2_agreement(table3)
    tallies = {
        "Table II: ρ(y) to every printed digit": f"{sum(table2)} of {len(table2)}",
        "convex: ‖x‖₁ within 1e-4 of the optimum, and ρ within 1e-5 of σ": _tally(
            convex, lambda r: abs(r["x_norm1"] / optimum(r) - 1) <= 1e-4 and _on_level(r)
        ),
        "convex: nnz as printed": _tally(convex, lambda r: r["nnz"] == r["paper_nnz"]),
        "convex: iter within max(4, 10 %) of the paper, or within 1 for Newton (not Anderson-Björck)": _tally(
            stable, count_agrees
        ),
        "convex: iter exactly as printed (not Anderson-Björck)": _tally(stable, lambda r: r["iter"] == r["paper_iter"]),
        "convex: iter within 1 of the paper (not Anderson-Björck)": _tally(
            stable, lambda r: abs(r["iter"] - r["paper_iter"]) <= 1
        ),
        "convex: iter of Anderson-Björck within max(4, 10 %) of the paper": _tally(others, count_agrees),
        "Student's t: feasible to 1e-5, and ‖x‖₁ at most 1.001 times the paper's": _tally(
            student,
            lambda r: r["rho_r"] <= (1 + 1e-5) * r["sigma"] and r["x_norm1"] <= 1.001 * r["paper_x_norm1"],
        ),
        "Student's t: ‖x‖₁ more than 0.1 % below the paper's": _tally(
            student, lambda r: r["x_norm1"] < 0.999 * r["paper_x_norm1"]
        ),
        "Student's t: iter within max(4, 10 %) of the paper": _tally(student, count_agrees),
    }
    return [{"what": what, "rows": tally} for what, tally in tallies.items()]


def _is_convex(curve: Frontier) -> bool:
    tau, nu = curve.points.T
    slopes = np.diff(nu) / np.diff(tau)
    return bool(np.diff(slopes).min() >= -1e-2 * np.abs(slopes).max())


def render_findings(evidence: Evidence) -> str:
    table3, outliers = evidence.table3, outlier_rows(evidence.outliers)
    student = [r for r in table3 if r["loss"] == "student"]
    paired = [column for pair in zip(OUTCOME, PAPER_COLUMNS, strict=True) for column in pair]
    template = Path(__file__).with_name("findings.md.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(
        inner=table3[0]["inner"],
        versions=table3[0]["versions"] | {"matplotlib": metadata.version("matplotlib")},
        agreement=render(_agreement(table3), [Column("what", "what"), Column("rows", "rows", "s")], "markdown"),
        convex={loss: _is_convex(curve) for loss, curve in evidence.frontiers.items()},
        overshoot=evidence.frontiers["student"].overshoot,
        student=student,
        student_solved=len(converged(student)),
        jumps=sum("jump" in r["message"] for r in student),
        newton=evidence.newton,
        newton_solved=len(converged(evidence.newton)),
        costs=Verdicts([r for r in table3 if r["loss"] != "student"], "newton", "iter", "work"),
        losses=Verdicts(losses_as_methods(evidence.outliers), "huber", "recovery_error", by=["noise"]),
        noises=NOISES,
        nnz_misses=[r for r in table3 if r["loss"] != "student" and r["nnz"] != r["paper_nnz"]],
        outliers=outliers,
        outlier_table=render(outliers, OUTLIER_COLUMNS, "markdown"),
        table2=render(layout.table2_rows(table3), layout.TABLE2, "markdown"),
        printed2=read_table("table2"),
        table3=render(table3, [*PLACE, *paired], "markdown"),
        auto=render(auto_rows(evidence.auto), AUTO_COLUMNS, "markdown"),
        newton_table=render(
            evidence.newton,
            [*PLACE[:3], STATUS, *OUTCOME[1::2], Column("message", "how it ended")],
            "markdown",
        ),
    )
