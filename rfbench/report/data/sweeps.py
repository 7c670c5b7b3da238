"""Each measure against each number that a study has swept. The functions take `arranged` records."""

from collections.abc import Iterator, Sequence
from typing import Any

from rfbench.report.data import labels, measures
from rfbench.report.data.choice import Choice, column_for, fields_of
from rfbench.report.data.columns import Row
from rfbench.report.data.plots import Plot, file_name, in_pages
from rfbench.report.data.records import converged, grouped
from rfbench.report.data.series import own_name
from rfbench.suite.model.record import CHOSEN

_MOST_PANELS = 12  # in one plot, unless it takes more to show each measure once


def sweep_plots(records: Sequence[Row], choice: Choice) -> Iterator[Plot]:
    """Each row has a `panel`, which is a value of the settings that are kept apart. All others are pooled."""
    cells: list[Row] = [{**record, "fields": fields_of(record)} for record in records]
    for key in _swept_numbers(cells):
        panels = _panels(cells, key, choice)
        shown = [cell for same in panels.values() for cell in same]
        names = measures.to_read(shown, choice.measures_of(shown))
        rows = [{"panel": title, **row} for title, same in panels.items() for row in _points(same, key, names)]
        if rows:
            yield from in_pages(file_name(key), rows, shown, max(_MOST_PANELS // len(names), 1))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _swept_numbers(cells: Sequence[Row]) -> list[str]:
    """Those that one method took several values of, on one problem."""
    values: dict[tuple[str, str, str], set[float]] = {}
    for cell in cells:
        for key, value in cell["fields"].items():
            if key != "seed" and _is_number(value):
                values.setdefault((key, cell["problem"], cell["method"]), set()).add(value)
    return list(dict.fromkeys(key for (key, _, _), taken in values.items() if len(taken) > 1))


def _panels(cells: Sequence[Row], key: str, choice: Choice) -> dict[str, list[Row]]:
    """A method that has no such number stands beside those that do, and `recover` beside each loss."""
    swept = [cell for cell in cells if _is_number(cell["fields"].get(key))]
    methods, problems = ({cell[part] for cell in swept} for part in ("method", "problem"))
    beside = [cell for cell in cells if cell["method"] not in methods and cell["problem"] in problems]
    apart = [name for name in choice.by if name not in (key, "method")] or _usually_apart(swept, key)

    def place(cell: Row) -> dict[str, Any]:
        return {name: value for name in apart if (value := cell["fields"].get(name)) not in (None, CHOSEN)}

    told = [cell for cell in swept if cell["loss"] != CHOSEN] or swept
    places = {labels.assignments(place(cell)): place(cell) for cell in told}
    panels: dict[str, list[Row]] = {title: [] for title in places}
    for title, same in grouped(swept + beside, lambda cell: labels.assignments(place(cell))).items():
        for other, setting in places.items():
            is_recover_of = [cell for cell in same if cell["loss"] == CHOSEN and place(cell).items() <= setting.items()]
            panels[other] += same if title == other else is_recover_of
    return panels


def _usually_apart(swept: Sequence[Row], key: str) -> list[str]:
    """The losses with their scales; and the problems, if the number is a parameter of theirs."""
    is_the_problems = any(own_name(key) in cell["params"] for cell in swept)
    scales = dict.fromkeys(name for cell in swept for name in cell["loss_varied"] if name != own_name(key))
    return [*["problem"] * is_the_problems, "loss", *scales]


def _points(cells: Sequence[Row], key: str, names: Sequence[str]) -> Iterator[Row]:
    """`at` is None for a method that has no such number."""

    def place(cell: Row) -> tuple[str, float | None]:
        varied = {name: value for name, value in cell["method_varied"].items() if name not in (key, own_name(key))}
        at = cell["fields"].get(key)
        return labels.variant(cell["method"], varied), at if _is_number(at) else None

    points = grouped(cells, place)
    for name in names:
        for (method, at), same in points.items():
            if values := measures.values(same, name):
                about = {"measure": measures.title(name), "method": method, "axis": column_for(key).title, "at": at}
                yield {**about, "cells": len(same), "converged": len(converged(same)), **measures.quartiles(values)}
