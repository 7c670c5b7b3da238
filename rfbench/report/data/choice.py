"""What of a study is shown: which cells, which settings are kept apart, and which measures."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from rfbench.report.data import measures
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import PLACE, grouped, metric_names
from rfbench.report.data.series import method_of, settings_of
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.model.record import CHOSEN, rank

_OWN_KEYS = ("problem", "loss", "sigma_ratio", "method", "seed", "status")
_COLUMNS = {column.key: column for column in (*PLACE, Column("delta", "δ"), Column("nu", "ν"))}
_MOST_LISTED = 40


@dataclass(frozen=True)
class Choice:
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the values that each key may have
    by: Sequence[str] = ()
    measure: Sequence[str] = ()
    versus: str | None = None

    def measures_of(self, records: Sequence[Row], usual: Sequence[str] = measures.USUAL) -> list[str]:
        return [*self.measure] or [*usual, *metric_names(records)]


ALL = Choice()


def fields_of(record: Row) -> dict[str, Any]:
    """All that cells can be chosen or kept apart by, under the names of results.csv."""
    return {key: record[key] for key in _OWN_KEYS} | settings_of(record)


def column_for(key: str) -> Column:
    return _COLUMNS.get(key, Column(key, key))


def is_named(record: Row, name: str) -> bool:
    """By its method, that method's file, or its series."""
    return name in (record["method"], method_of(record)) or _stem(name) == record["method"]


def _stem(name: str) -> str:
    return PurePath(name).stem if name.endswith(".py") else name


def chosen(records: Sequence[Row], choice: Choice) -> list[Row]:
    """The `arranged` records that `where` keeps. Any name or value that the study lacks is refused."""
    fields = list(map(fields_of, records))
    keys = list(dict.fromkeys(key for each in fields for key, value in each.items() if value is not None))
    for flag, given in {"--where": choice.where, "--by": choice.by}.items():
        for key in given:
            _require(key in keys, f"{flag}: this study has no key {key!r}", keys)
    known = [name for name in (*measures.USUAL, *measures.FURTHER) if measures.values(records, name)]
    known += metric_names(records)
    for name in choice.measure:
        _require(name in known, f"--measure: this study has no measure {name!r}", known)
    if versus := choice.versus:
        methods = dict.fromkeys(name for record in records for name in (record["method"], method_of(record)))
        _require(any(is_named(r, versus) for r in records), f"--versus: this study has no method {versus!r}", methods)

    kept = [True] * len(records)
    for key, texts in choice.where.items():
        cells = [{**record, "value": each.get(key)} for record, each in zip(records, fields, strict=True)]
        kept = [was and stays for was, stays in zip(kept, _kept_by(key, texts, cells, versus), strict=True)]
    if records and not any(kept):
        raise InputValueError("--where: no cell has all of those values at once")
    return [record for record, stays in zip(records, kept, strict=True) if stays]


def _kept_by(key: str, texts: Sequence[str], cells: Sequence[Row], versus: str | None) -> list[bool]:
    """A comparison needs both sides. So there the reference stays, and so does a method that has no such setting."""
    values = sorted({repr(cell["value"]): cell["value"] for cell in cells}.values(), key=rank)
    for text in texts:
        is_found = any(_matches(key, cell, text) for cell in cells)
        _require(is_found, f"--where: no cell has {key}={text}", [value for value in values if value is not None])
    exempt: set[str] = set()
    if versus and key == "method":
        exempt = {cell["method"] for cell in cells if is_named(cell, versus)}
    elif versus:
        methods = grouped(cells, lambda cell: cell["method"])
        exempt = {name for name, own in methods.items() if all(cell["value"] in (None, CHOSEN) for cell in own)}
    return [cell["method"] in exempt or any(_matches(key, cell, text) for text in texts) for cell in cells]


def _matches(key: str, cell: Row, text: str) -> bool:
    """An empty text matches a cell that lacks the key."""
    value = cell["value"]
    if key == "method":
        return is_named(cell, text)
    if value is None or isinstance(value, bool):
        return text.lower() == ("" if value is None else str(value).lower())
    if isinstance(value, int | float):
        with suppress(ValueError):
            return float(text) == value
    return str(value) == (_stem(text) if key in ("problem", "loss") else text)


def _require(holds: bool, complaint: str, valid: Any) -> None:
    if not holds:
        names = list(map(str, valid))
        more = f", and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
        raise InputValueError(f"{complaint}; choose from {', '.join(names[:_MOST_LISTED])}{more}")
