"""The files that an answer is saved to: x, the fit, and a plot."""

from itertools import combinations
from pathlib import Path

import click
import numpy as np

from rfbench.cli import common
from rfbench.cli.answers import Answer
from rfbench.files.write import SUFFIXES, WITH_INTERCEPT, write_answer, write_fitted
from rfbench.report.data import labels
from rfbench.solver.model.arrays import Array

Outputs = dict[Path | None, tuple[str, ...]]  # with the suffixes that each may have


def outputs(out: Path | None, plot: Path | None, fitted: Path | None = None) -> Outputs:
    flags = {"--out": out, "--plot": plot, "--fitted": fitted}
    for (one, path), (other, same) in combinations(flags.items(), 2):
        if path and same and path.resolve() == same.resolve():
            raise click.UsageError(f"{one} and {other} name the same file")
    return {out: SUFFIXES, plot: common.PLOT_SUFFIXES, fitted: (".csv",)}


def save_fitted(answer: Answer, path: Path | None, label: str | None = None) -> None:
    """`label` heads the names of the rows, if they have any."""
    if path and answer.recovery:
        write_fitted(path, answer.y, answer.fit, answer.recovery.outliers, answer.data.labels, label)


def recovery_title(answer: Answer, found: str = "nonzero") -> str:
    assert answer.recovery
    sizes = {found: len(answer.nonzeros()), "outlier": answer.far_rows.size}
    counts = ", ".join(f"{size} {name}{'s' * (size != 1)}" for name, size in sizes.items())
    return f"{answer.result.status}: {counts}, noise {answer.recovery.noise:.3g}"


def save(found: list[Answer], out: Path | None, plot: Path | None, loss: str, has_intercept: bool) -> None:
    first = found[0]
    x, intercept = (
        getattr(first, part) if first.signal is None else np.stack([getattr(a, part) for a in found], -1)
        for part in ("x", "intercept")
    )
    if out:
        write_answer(out, x, intercept if has_intercept else None, first.data.names, first.data.signals)
        if has_intercept and out.suffix.lower() not in WITH_INTERCEPT:
            common.tell(f"Note: {out} holds x alone; a file of {' or '.join(WITH_INTERCEPT)} also holds the intercept")
    if plot:
        _draw(plot, found, x, loss)


def _draw(path: Path, found: list[Answer], x: Array, loss: str) -> None:
    from rfbench.report.drawing import signals, style

    first, statuses = found[0], ", ".join(dict.fromkeys(answer.result.status for answer in found))
    r = first.scaled_residual if first.signal is None else np.column_stack([a.scaled_residual for a in found])
    far = np.unique(np.concatenate([answer.far_rows for answer in found]))
    size = f"{x.shape[1]} signals" if x.ndim > 1 else f"norm {first.result.norm1:.5g}"
    title = f"{labels.loss(loss)}: {statuses}, {size}, {np.count_nonzero(x)} nonzeros"
    curve, noise = first.calibration if first.signal is None else None, None
    if first.recovery:
        noise, title = first.recovery.noise, recovery_title(first)
    names, r_name = (first.data.names, first.data.labels), "residual" if first.data.yerr is None else "residual / yerr"
    style.save(signals.solution_figure(x, r, far, names, title, curve, noise, r_name), path)
