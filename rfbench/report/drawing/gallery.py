"""All the figures of an experiment."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from rfbench.files.atomic import write_text
from rfbench.report.data import plots
from rfbench.report.data.choice import ALL, Choice, chosen
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.methods import profile_plots
from rfbench.report.data.phase import phase_plots
from rfbench.report.data.plots import Plot
from rfbench.report.data.recovery import recovery_plots
from rfbench.report.data.series import arranged, method_of
from rfbench.report.data.sweeps import sweep_plots
from rfbench.report.drawing import studies, style
from rfbench.report.drawing.convergence_plots import convergence_figure
from rfbench.report.drawing.curves import steps_figure
from rfbench.report.drawing.phase import phase_figure
from rfbench.report.drawing.pictures import FindViews, picture_figures
from rfbench.report.text.tables import render

_DRAWERS: dict[str, Callable[[Plot, style.Looks], Figure]] = {
    "phase": lambda plot, looks: phase_figure(plot),
    "convergence": convergence_figure,
    "profile": studies.profile_figure,
    "sweep": studies.sweep_figure,
    "recovery": studies.recovery_figure,
    "steps": steps_figure,
}
_SUFFIXES = (".png", ".pdf", ".csv")


def all_plots(records: Sequence[Row], choice: Choice = ALL) -> dict[str, list[Plot]]:
    """By kind. A problem with a phase diagram needs no other plot of its recovery."""
    records = arranged(records)
    with_recovery = records if "recovery_error" in choice.measures_of(records) else []
    phases = list(phase_plots(with_recovery))
    mapped = {plot.records[0]["problem"] for plot in phases}
    return {
        "phase": phases,
        "convergence": list(plots.convergence_plots(records)),
        "profile": list(profile_plots(records, choice.measure)),
        "sweep": list(sweep_plots(records, choice)),
        "recovery": list(recovery_plots([record for record in with_recovery if record["problem"] not in mapped])),
        "steps": list(plots.steps_plots(records)),
    }


def all_figures(records: Sequence[Row], find: FindViews, choice: Choice = ALL) -> dict[str, dict[str, Figure]]:
    """By kind, and then by name. A method has its colour in the whole study, whichever cells are chosen."""
    records = arranged(records)
    looks, shown = style.method_looks(map(method_of, records)), chosen(records, choice)
    drawn = {
        kind: {plot.name: _DRAWERS[kind](plot, looks) for plot in same}
        for kind, same in all_plots(shown, choice).items()
    }
    return {"picture": dict(picture_figures(shown, find)), **drawn}


def save_plots(records: Sequence[Row], find: FindViews, folder: Path) -> None:
    """Each with its numbers, but for pictures. Plots of these kinds that an earlier grid has left are removed."""
    folder.mkdir(exist_ok=True)
    records, written = arranged(records), set[Path]()
    looks = style.method_looks(map(method_of, records))

    def save(name: str, figure: Figure, rows: Sequence[Row] = ()) -> None:
        png, pdf, numbers = (folder / f"{name}{suffix}" for suffix in _SUFFIXES)
        style.save(figure, png, pdf)
        if rows:
            write_text(numbers, render(rows, [Column(key, key) for key in rows[0]], "csv"))
        written.update([png, pdf, numbers] if rows else [png, pdf])

    for name, figure in picture_figures(records, find):
        save(f"picture-{name}", figure)
    for kind, same in all_plots(records).items():
        for plot in same:
            save(f"{kind}-{plot.name}", _DRAWERS[kind](plot, looks), plot.rows)
    ours = (folder.glob(f"{kind}-*{suffix}") for kind in ("picture", *_DRAWERS) for suffix in _SUFFIXES)
    for path in {path for paths in ours for path in paths} - written:
        path.unlink()
