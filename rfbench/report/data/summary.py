"""A row for each setting of a study, with the median and quartiles of each measure over its seeds."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import PLACE, converged, grouped, metric_names
from rfbench.report.data.series import arranged, loss_settings, method_settings, varying_keys
from rfbench.suite.model.record import Record

QUANTILES = {"median": 0.5, "q1": 0.25, "q3": 0.75}
_SHOWN = {"iter": "solves", "work": "work", "seconds": "seconds", "recovery_error": "recovery error"}
_FURTHER = ("matvecs", "x_norm1", "rho_r", "nnz", "error")  # only where there is room, in CSV and JSON
_COUNTS = [Column("seeds", "seeds", "d"), Column("converged", "converged", "d")]
_TITLES = {"delta": "δ", "nu": "ν"}
_TAKEN = {*Record.__annotations__, "seeds", "converged"} - {"inner", "tol", "max_iter", "patience", "m", "n"}


def settings_of(record: Row) -> dict[str, Any]:
    """Each under its own name; or as OWNER.name, if another of the record has that name."""
    flat: dict[str, Any] = {}
    parts = {"method": method_settings(record), "loss": loss_settings(record), "problem": record["params"]}
    for owner, settings in parts.items():
        for key, value in settings.items():
            is_taken = key in flat or key in _TAKEN or key in record["metrics"]
            flat[f"{record[owner]}.{key}" if is_taken else key] = value
    return flat


def rows(records: Sequence[Row]) -> list[Row]:
    """A measure is over all seeds that have it, converged or not."""
    records = arranged(records)
    measures = [*_SHOWN, *_FURTHER, *metric_names(records)]
    groups = grouped(records, lambda r: (*(r[column.key] for column in PLACE), repr(settings_of(r))))
    return [_summed(group, measures) for group in groups.values()]


def _summed(seeds: Sequence[Row], measures: Sequence[str]) -> Row:
    first = seeds[0]
    row = {column.key: first[column.key] for column in PLACE} | settings_of(first)
    row |= {"seeds": len(seeds), "converged": len(converged(seeds))}
    for name in measures:
        if values := [record[name] for record in seeds if record.get(name) is not None]:
            quantiles = dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values())).tolist(), strict=True))
            row |= {f"{name}_{key}": value for key, value in quantiles.items()}
            row[name] = _in_words(**quantiles) if len(values) > 1 else _number(values[0])
    return row


def _in_words(median: float, q1: float, q3: float) -> str:
    return f"{_number(median)} [{_number(q1)}, {_number(q3)}]"


def _number(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def columns(records: Sequence[Row], for_reading: bool) -> tuple[list[Column], int]:
    """And how many of them say what a row is about. A table for reading has only the settings that vary."""
    records = arranged(records)
    if for_reading:
        keys = _varied_settings(records)
        names = {**_SHOWN, **{name: labels.words(name) for name in metric_names(records)}}
        measures = [Column(name, title, "s") for name, title in names.items() if _is_measured(records, name)]
    else:
        keys = list(dict.fromkeys(key for record in records for key in settings_of(record)))
        names = dict.fromkeys([*_SHOWN, *_FURTHER, *metric_names(records)], "")
        measures = [Column(f"{name}_{part}", "") for name in names for part in QUANTILES]
    about = [*PLACE, *(Column(key, _TITLES.get(key, key)) for key in keys)]
    return about + _COUNTS + measures, len(about)


def for_a_page(rows: Sequence[Row], wide: Sequence[Column], about: int) -> tuple[list[Column], str]:
    """Without the first `about` columns that are the same in all rows; and a caption, which has those."""
    same = [column for column in wide[:about] if len({repr(row.get(column.key)) for row in rows}) == 1]
    shared = "".join(f"; {column.key} = {rows[0].get(column.key)}" for column in same)
    caption = " ".join(f"Median [lower quartile, upper quartile] over the seeds{shared}".split())
    return [column for column in wide if column not in same], caption


def narrow_tables(records: Sequence[Row]) -> Iterator[list[Column]]:
    """For a terminal: the same rows once for each measure."""
    wide, about = columns(records, for_reading=True)
    for measure in wide[about + len(_COUNTS) :]:
        titles = {"median": f"median {measure.title}", "q1": "lower quartile", "q3": "upper quartile"}
        quantiles = [Column(f"{measure.key}_{part}", title, ".4g") for part, title in titles.items()]
        yield wide[: about + len(_COUNTS)] + quantiles


def _varied_settings(records: Sequence[Row]) -> list[str]:
    keys = {key for record in records for part in ("loss_varied", "method_varied") for key in record[part]}
    for same in grouped(records, lambda record: record["problem"]).values():
        keys.update(varying_keys(record["params"] for record in same))
    flat = dict.fromkeys(key for record in records for key in settings_of(record))
    return [key for key in flat if key in keys or key.rpartition(".")[2] in keys]


def _is_measured(records: Sequence[Row], name: str) -> bool:
    return any(record.get(name) is not None for record in records)
