"""The numbers of a plot, and those of the plots that show one instance each. They take `arranged` records."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.report.data.convergence import traced
from rfbench.report.data.records import curve_of, grouped
from rfbench.report.data.series import loss_of, method_of, varying_keys

MOST_PLOTS = 30  # of the kinds that show one instance each
MOST_PANELS = 9  # in one plot. Further ones go into the next


class Plot(NamedTuple):
    name: str  # for its files
    rows: Sequence[Row]  # its numbers
    records: Sequence[Row]  # that they come from


def file_name(*parts: object) -> str:
    """A series such as `student (nu=0.1)` becomes `student-nu=0.1`."""
    return re.sub(r"[\s(),/\\:*?\"<>|]+", "-", "-".join(map(str, parts))).strip("-")


def in_pages(name: str, rows: Sequence[Row], records: Sequence[Row], most: int = MOST_PANELS) -> Iterator[Plot]:
    """By the rows' `panel`."""
    panels = list(grouped(rows, lambda row: row["panel"]).values())
    for number, start in enumerate(range(0, len(panels), most), 1):
        page = [row for panel in panels[start : start + most] for row in panel]
        yield Plot(name + f"-{number}" * (number > 1), page, records)


def steps_plots(records: Sequence[Row]) -> Iterator[Plot]:
    """For each problem and loss: the first instance, at the middle one of its σ. A single step is no plot."""
    groups = grouped([r for r in records if r["history"]], lambda r: (r["problem"], loss_of(r)))
    for (problem, loss), group in islice(groups.items(), MOST_PLOTS):
        levels = list(grouped(next(iter(grouped(group, curve_of).values())), lambda r: r["sigma_ratio"]).values())
        rivals = levels[len(levels) // 2]
        rows = [
            {"method": method_of(r), "iteration": number, "tau": tau, "rho": rho, "sigma": r["sigma"]}
            for r in rivals
            for number, (tau, rho) in enumerate(r["history"], 1)
        ]
        if len(rows) > 1:
            yield Plot(file_name(problem, loss), rows, rivals)


def convergence_plots(records: Sequence[Row]) -> Iterable[Plot]:
    """For each instance at its first seed, each loss and each σ. A single point is no plot."""
    plots = []
    for problem, group in grouped(traced(records), lambda r: r["problem"]).items():
        varied = varying_keys(record["params"] for record in group)
        for same in grouped(group, labels.instance).values():
            instance = labels.variant(
                problem, {key: same[0]["params"][key] for key in varied if key in same[0]["params"]}
            )
            first = [record for record in same if record["seed"] == same[0]["seed"]]
            for (loss, ratio), rivals in grouped(first, lambda r: (loss_of(r), r["sigma_ratio"])).items():
                rows = [{"method": method_of(r), **point} for r in rivals for point in r["curve"]]
                if len(rows) > 1:
                    plots.append(Plot(file_name(instance, loss, ratio), rows, rivals))
    return plots[:MOST_PLOTS]
