"""The benchmark's measurements as tables and a plot."""

from collections.abc import Sequence
from statistics import geometric_mean
from typing import TYPE_CHECKING

from rfbench.report.records import RATIO, grouped
from rfbench.report.tables import Column, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUITE, _CASE, _PEER = Column("suite", "suite"), Column("case", "case"), Column("peer", "peer")
MEASUREMENTS = [
    _SUITE,
    _CASE,
    RATIO,
    _PEER,
    *(Column(key, key) for key in ("status", "speedup", "our_seconds", "peer_seconds", "our_products")),
    *(Column(key, key) for key in ("our_misfit", "peer_misfit", "our_norm", "peer_norm", "our_error", "peer_error")),
]
_SPEED = [
    Column("speedup", "our speed-up", ".3g"),
    Column("least", "least", ".3g"),
    Column("our_products", "our time in products", ".0f"),
    Column("our_error", "our error", ".0e"),
    Column("peer_error", "peer's error", ".0e"),
    Column("status", "trouble"),
]
BY_CASE = [_SUITE, _CASE, _PEER, Column("our_ms", "our ms", ".4g"), *_SPEED]
BY_SUITE = [_SUITE, _PEER, Column("total", "in total time", ".3g"), *_SPEED]


def summary(rows: Sequence[Row], *keys: str) -> list[Row]:
    """Geometric means of the times, the least speed-up at any one σ, and the worst errors."""
    result: list[Row] = []
    for values, group in grouped(rows, lambda row: tuple(row[key] for key in keys)).items():
        trouble = "; ".join(dict.fromkeys(row["status"] for row in group if row["status"] != "ok"))
        line = dict(zip(keys, values, strict=True)) | {"status": trouble}
        if timed := [row for row in group if row.get("speedup")]:
            line |= {key: geometric_mean(row[key] for row in timed) for key in ("speedup", "our_products")}
            line |= {key: max(row[key] for row in timed) for key in ("our_error", "peer_error")}
            line["our_ms"] = 1e3 * geometric_mean(row["our_seconds"] for row in timed)
            line["total"] = sum(row["peer_seconds"] for row in timed) / sum(row["our_seconds"] for row in timed)
            line["least"] = min(row["speedup"] for row in timed)
        result.append(line)
    return result


def speed_figure(rows: Sequence[Row]) -> "Figure":
    from rfbench.report import style

    timed = [row for row in summary(rows, "suite", "case", "peer") if row.get("speedup")]
    places = {case: k for k, case in enumerate(grouped(timed, lambda row: (row["suite"], row["case"])))}
    figure, (ax,) = style.panels(1, 1, 8.4, 1.8 + 0.19 * len(places))
    for k, (peer, same) in enumerate(grouped(timed, lambda row: row["peer"]).items()):
        heights = [places[row["suite"], row["case"]] for row in same]
        ax.plot([row["speedup"] for row in same], heights, **style.points_only(style.look(k), label=peer))
    ax.axvline(1, color=style.GREY, linewidth=1)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.set_yticks(range(len(places)), [": ".join(case) for case in places], fontsize="x-small")
    ax.set(xlabel="the peer's time over ours (geometric mean over σ)", ylim=(len(places) - 0.3, -0.7))
    ax.grid(color="#e4e4e4")
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.4, 1), ncols=3)
    return figure
