"""The benchmark's measurements as tables and a plot."""

from collections.abc import Sequence
from statistics import geometric_mean
from typing import TYPE_CHECKING, Any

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
BY_TOLERANCE = [
    _CASE,
    Column("tol", "tol", ".0e"),
    Column("products", "our products, with the proof", "d"),
    Column("error", "our error", ".0e"),
    Column("peer_products", "spgl1's products to an error of tol", "d"),
]
_EXACT = 1e-9  # errors below this are drawn at it: the optimum is not known more closely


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


def accuracy_figure(rows: Sequence[Row]) -> "Figure":
    """Error against products, a panel for each case."""
    from rfbench.report import style

    cases = grouped(rows, lambda row: row["case"])
    figure, axes = style.panels(1, len(cases), max(3.0 * len(cases), 8), 3.6, sharey=True)
    for ax, (case, same) in zip(axes, cases.items(), strict=True):
        theirs, ours = ([row for row in same if row["solver"] == name] for name in ("spgl1", "rfbench"))
        lines: dict[str, tuple[list[Row], str, dict[str, Any]]] = {
            "spgl1's least error so far": (theirs, "error", {"drawstyle": "steps-post", "marker": ""}),
            "rfbench's error, for each tol": (ours, "error", {}),
            "that tol, which rfbench proves": (ours, "tol", {}),
        }
        for k, (label, (points, key, looks)) in enumerate(lines.items()):
            errors = [max(row[key], _EXACT) for row in points]
            ax.plot([row["products"] for row in points], errors, **style.look(k) | looks, label=label)
        ax.set(title=case, xlabel="products with D and its adjoint", yscale="log", ylim=(_EXACT / 3, 3))
        ax.grid(color="#e4e4e4")
    axes[0].set_ylabel("error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
