"""How a new table is matched to a model: which columns are the model's, and which decimal mark it has."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from rfbench.files.source import listed
from rfbench.files.tables.fields import is_whole, unmarked
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.reader import Reader
from rfbench.files.tables.table import Table
from rfbench.regression.levels import key
from rfbench.regression.model import TableModel, beyond
from rfbench.solver.model.errors import InputValueError

_WITNESSES = 1000  # cells that are read under both marks


def _loose(name: str) -> str:
    return key(unmarked(name))


def twins_of(used: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """Those of a table's other `names` that `find_places` could take for a used one."""
    own, loose = set(used), set(map(_loose, used))
    return tuple(name for name in names if name not in own and _loose(name) in loose)


def find_places(table: Table, model: TableModel) -> dict[str, int]:
    names = [*model.numbers, *model.categories]
    return _by_position(table, names, model) if model.width else _by_name(table, names, model)


def _by_name(table: Table, names: list[str], model: TableModel) -> dict[str, int]:
    """The exact name goes first. Another spelling will do, unless the model's table had a column of just that name."""
    exact = {table.name(column): column for column in range(table.shape[1])}  # a position, if it is empty or repeated
    known, similar = {*names, model.target, *model.description.twins}, defaultdict(list)
    for column, name in enumerate(table.names or []):
        if name not in known or name not in exact:
            similar[_loose(name)].append(column)
    places, missing = {}, []
    for name in names:
        found = [exact[name]] if name in exact else similar.pop(_loose(name), [])
        if len(found) > 1:
            raise InputValueError(
                f"{table} has several columns {name!r}, at the positions {listed(list(map(str, found)))}"
            )
        if not found:
            missing.append(name)
            continue
        places[name] = found[0]
        if key(other := table.name(found[0])) != key(name):
            table.opened.note(f"took the column {other} for the model's {name}")
    if missing:
        has = f"it has {listed(table.names)}" if table.names else "it has no header with rows below it"
        raise InputValueError(f"{table} lacks the model's column{'s' * (len(missing) > 1)} {listed(missing)}; {has}")
    return places


def _by_position(table: Table, names: list[str], model: TableModel) -> dict[str, int]:
    """The target's column may be there or not."""
    lacks_target = is_whole(model.target) and table.shape[1] + 1 == model.width
    if table.shape[1] != model.width and not lacks_target:
        raise InputValueError(
            f"{table} has {table.shape[1]} columns, but the model's table, without names, had {model.width}"
        )
    return {name: int(name) - (lacks_target and int(name) > int(model.target)) for name in names}


def likely_mark(table: Grid, ranges: dict[int, tuple[float, float]], saved: str | None) -> str | None:
    """For cells such as 1.500, which both marks can read. The saved one holds unless it puts them far out of range."""
    cells = list(islice(((cell, ranges[c]) for c in ranges for cell in table.with_marks(c)), _WITNESSES))
    point, comma = (
        np.array([beyond(np.array(reader(0, cell).real), *ends) for cell, ends in cells])
        for reader in map(Reader, ".,")
    )
    if saved == "," and table.delimiter == ",":  # whoever separates by commas hardly has them for decimals
        return "," if comma.sum() < point.sum() else "."
    costs = (np.sum(point > 1), np.sum(comma > 1)) if saved else (point.sum(), comma.sum())
    return "." if costs[0] < costs[1] else "," if costs[1] < costs[0] else saved
