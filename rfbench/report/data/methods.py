"""All methods at once: their mean costs, and their performance profiles. Each function takes `arranged` records."""

import math
from collections.abc import Iterator, Sequence
from statistics import geometric_mean

import numpy as np

from rfbench.report.data import measures
from rfbench.report.data.cases import by_case, tally
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.plots import Plot
from rfbench.report.data.records import WORK, converged, effort, grouped
from rfbench.report.data.series import loss_of, method_of
from rfbench.solver.model.arrays import Array
from rfbench.suite.model.record import CHOSEN

_COSTS = ("iter", "matvecs", "work", "seconds")
_LEAST_COST = {"seconds": 1e-6}  # and 1 of a count

BY_METHOD = [
    Column("loss", "loss"),
    Column("method", "method"),
    Column("cells", "cells", "d"),
    Column("solved", "converged", "s"),
    Column("shared", "cases in common", "d"),
    Column("iter", "solves", ".1f"),
    Column("matvecs", "products", ".0f"),
    WORK,
    Column("seconds", "seconds", ".3f"),
    Column("error", "largest error to optimum", ".0e"),
]


def by_method(records: Sequence[Row]) -> list[Row]:
    """Under each loss, the geometric mean costs over the cases that every method solved, if it solved any."""
    rows: list[Row] = []
    for loss, same in grouped(records, loss_of).items():
        cases = [{method_of(r): r for r in converged(rivals)} for rivals in by_case(same).values()]
        able = {method for case in cases for method in case}
        shared = [case for case in cases if case.keys() == able]
        for method, cells in grouped(same, method_of).items():
            own = [case[method] for case in shared if method in case]
            counts = {"cells": len(cells), "solved": tally(cells), "shared": len(own)}
            means = {cost: _mean(own, cost) for cost in _COSTS if own and _has_cost(own, cost)}
            error = max(measures.values(cells, "error"), default=None)
            rows.append({"loss": loss, "method": method, "error": error, **counts, **means})
    return rows


def _mean(cells: Sequence[Row], cost: str) -> float:
    return geometric_mean(_cost(cell, cost) for cell in cells)


def _cost(cell: Row, cost: str) -> float:
    return float(max(cell[cost], _LEAST_COST.get(cost, 1)))


def _has_cost(cells: Sequence[Row], cost: str) -> bool:
    """For the cells of one method. The rounds of `auto` are no solves of a subproblem."""
    is_counted = cost != "iter" or cells[0]["kind"] == "root finder"
    return is_counted and all(cell[cost] is not None for cell in converged(cells))


def performance_ratios(records: Sequence[Row], cost: str) -> dict[str, Array]:
    """Dolan and Moré (2002): in each case, a method's cost over the best; infinite unless the method converged."""
    methods = [method for method, cells in grouped(records, method_of).items() if _has_cost(cells, cost)]
    ratios: dict[str, list[float]] = {method: [] for method in methods}
    for rivals in by_case(records).values():
        costs = {method_of(r): _cost(r, cost) for r in converged(rivals) if method_of(r) in ratios}
        for method in methods:
            ratios[method].append(costs[method] / min(costs.values()) if method in costs else math.inf)
    return {method: np.sort(values) for method, values in ratios.items()}


def profile_plots(records: Sequence[Row], asked: Sequence[str] = ()) -> Iterator[Plot]:
    """For each cost that two methods or more can be compared by: the share of all cases within each factor."""
    told = [record for record in records if record["loss"] != CHOSEN]
    usual = ["iter", effort(told)] + ["seconds"] * any(record["kind"] == "solver" for record in told)
    rows: list[Row] = []
    for cost in [name for name in asked or usual if name in _COSTS]:
        methods = performance_ratios(told, cost)
        for method, ratios in methods.items() if len(methods) > 1 else ():
            factors = np.unique([1, *ratios[np.isfinite(ratios)]])
            shares = np.searchsorted(ratios, factors, side="right") / ratios.size
            rows += [
                {"cost": cost, "method": method, "factor": factor, "share": share}
                for factor, share in zip(factors.tolist(), shares.tolist(), strict=True)
            ]
    if rows:
        yield Plot("methods", rows, told)
