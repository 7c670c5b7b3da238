"""The numbers of each plot of a study. Each function takes records that are `arranged`."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from numbers import Real
from typing import NamedTuple

import numpy as np

from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.report.data.convergence import traced
from rfbench.report.data.records import converged, curve_of, effort, grouped, having, recoveries
from rfbench.report.data.series import answer_of, loss_of, method_of, varying_keys
from rfbench.report.data.summary import QUANTILES
from rfbench.solver.model.arrays import Array
from rfbench.suite.model.record import CHOSEN

MOST_PLOTS = 30  # of the kinds that show one instance each
MOST_PANELS = 9  # in one plot. Further ones go into the next
_LEAST_COST = {"seconds": 1e-6}  # and 1 of a count


class Plot(NamedTuple):
    name: str  # for its files
    rows: Sequence[Row]  # its numbers
    records: Sequence[Row]  # that they come from


def file_name(*parts: object) -> str:
    """A series such as `student (nu=0.1)` becomes `student-nu=0.1`."""
    return re.sub(r"[\s(),/\\:*?\"<>|]+", "-", "-".join(map(str, parts))).strip("-")


def in_pages(name: str, rows: Sequence[Row], records: Sequence[Row]) -> Iterator[Plot]:
    """By the rows' `panel`."""
    panels = list(grouped(rows, lambda row: row["panel"]).values())
    for number, start in enumerate(range(0, len(panels), MOST_PANELS), 1):
        page = [row for panel in panels[start : start + MOST_PANELS] for row in panel]
        yield Plot(name + f"-{number}" * (number > 1), page, records)


def performance_ratios(records: Sequence[Row], cost: str) -> dict[str, Array]:
    """Dolan and Moré (2002): for each cell that a method ran, its cost over the best; infinite if it failed."""
    ratios: dict[str, list[float]] = {}
    least = _LEAST_COST.get(cost, 1)
    for rivals in grouped(records, lambda r: (curve_of(r), r["sigma_ratio"])).values():
        best = min((max(r[cost], least) for r in converged(rivals)), default=1)
        for r in rivals:
            ratio = max(r[cost], least) / best if r["status"] == "converged" else math.inf
            ratios.setdefault(method_of(r), []).append(ratio)
    return {method: np.sort(values) for method, values in ratios.items()}


def profile_plots(records: Sequence[Row]) -> Iterator[Plot]:
    """For each cost that two methods or more can be compared by: the share of the cells within each factor."""
    ran = [record for record in records if record["status"] != "skipped" and record["loss"] != CHOSEN]
    costs = ["iter", effort(ran)] + ["seconds"] * any(record["kind"] == "solver" for record in ran)
    rows: list[Row] = []
    for cost in costs:
        methods = performance_ratios(having(ran, cost), cost)
        for method, ratios in methods.items() if len(methods) > 1 else ():
            factors = np.unique([1, *ratios[np.isfinite(ratios)]])
            shares = np.searchsorted(ratios, factors, side="right") / ratios.size
            rows += [
                {"cost": cost, "method": method, "factor": factor, "share": share}
                for factor, share in zip(factors.tolist(), shares.tolist(), strict=True)
            ]
    if rows:
        yield Plot("methods", rows, ran)


def recovery_plots(records: Sequence[Row]) -> Iterator[Plot]:
    """For each problem: the error along its longest numeric axis, with a panel for each value of the rest."""
    for problem, group in grouped(recoveries(records), lambda r: r["problem"]).items():
        settings = [{"σ/ρ(y)": r["sigma_ratio"], **r["params"]} for r in group]
        varied = sorted(varying_keys(settings), key=lambda key: (key != "σ/ρ(y)", key))
        numeric = [key for key in varied if all(isinstance(s.get(key), Real) for s in settings)]
        if not numeric:
            continue
        axis = max(numeric, key=lambda key: len({s[key] for s in settings}))
        points = [
            {
                "panel": labels.assignments({key: s[key] for key in varied if key != axis and key in s}),
                "series": answer_of(r),
                "axis": axis,
                "at": s[axis],
                "error": r["recovery_error"],
            }
            for r, s in zip(group, settings, strict=True)
        ]
        over_seeds = grouped(points, lambda point: (point["panel"], point["series"], point["at"]))
        yield from in_pages(problem, list(map(_quartiles, over_seeds.values())), group)


def _quartiles(points: Sequence[Row]) -> Row:
    values = np.quantile([point["error"] for point in points], list(QUANTILES.values())).tolist()
    place = {key: value for key, value in points[0].items() if key != "error"}
    return {**place, "seeds": len(points)} | {f"recovery_error_{q}": v for q, v in zip(QUANTILES, values, strict=True)}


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
