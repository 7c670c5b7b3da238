"""The benchmark's plots."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from rfbench.report.data.columns import Row
from rfbench.report.data.convergence import traced
from rfbench.report.data.records import grouped
from rfbench.report.data.speed import FASTEST, by_case
from rfbench.report.drawing import style
from rfbench.report.drawing.convergence_plots import draw_convergence
from rfbench.suite.model.methods import PEER_NAMES


def speed_figure(rows: Sequence[Row]) -> Figure:
    timed = [row for row in by_case(rows) if row.get("speedup") and row["peer"] != FASTEST]
    places = {case: k for k, case in enumerate(grouped(timed, lambda row: (row["suite"], row["case"])))}
    figure, (ax,) = style.panels(1, 1, 9.6, 1.8 + 0.19 * len(places))
    peers = grouped(timed, lambda row: row["peer"])
    looks = style.method_looks([*PEER_NAMES, *peers])
    for peer, same in peers.items():
        heights = [places[row["suite"], row["case"]] for row in same]
        ax.plot([row["speedup"] for row in same], heights, **style.points_only(looks[peer]))
    ax.axvline(1, color=style.GREY, linewidth=1)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.set_yticks(range(len(places)), [": ".join(case) for case in places], fontsize="x-small")
    ax.set(xlabel="the peer's time over ours (geometric mean over σ)", ylim=(len(places) - 0.3, -0.7))
    ax.grid(color="#e4e4e4")
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.4, 1), ncols=4)
    return figure


def accuracy_figure(cases: Sequence[Sequence[Row]]) -> Figure:
    """Error against work, with a panel for the records of each case."""
    looks = style.method_looks([*PEER_NAMES, *(record["method"] for rivals in cases for record in rivals)])
    figure, axes = style.panels(1, len(cases), max(3.0 * len(cases), 8), 3.6, sharey=True)
    for ax, rivals in zip(axes, cases, strict=True):
        draw_convergence(ax, traced(rivals), "work", looks)
        ax.set_title(rivals[0]["problem"])
    style.shared_legend(figure, axes)
    return figure
