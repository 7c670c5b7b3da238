"""A row for each setting of a study, with the median and quartiles of each measure over its seeds."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rfbench.report.data import measures
from rfbench.report.data.cases import shortfall, tally
from rfbench.report.data.choice import ALL, Choice, column_for, fields_of
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import PLACE, converged, grouped
from rfbench.report.data.series import arranged, own_name, settings_of, varying_keys
from rfbench.suite.model.record import CHOSEN

_SEEDS, _CELLS = Column("seeds", "seeds", "d"), Column("cell_count", "cells", "d")
_TALLY = Column("converged:text", "converged")
_DEFAULT_TOL = "default"


class Layout(NamedTuple):
    about: list[Column]  # these say what a row is about
    counts: list[Column]
    measures: list[Column]

    @property
    def columns(self) -> list[Column]:
        return self.about + self.counts + self.measures


def rows(records: Sequence[Row], choice: Choice = ALL) -> list[Row]:
    """A measure is over all cells that have it, converged or not."""
    records = arranged(records)
    names = choice.measures_of(records, measures.USUAL + measures.FURTHER)
    names = list(dict.fromkeys(names + measures.to_read(records, names)))
    groups = grouped(records, lambda record: repr(sorted(_about(record, choice).items())))
    return [_about(cells[0], choice) | _summed(cells, names) for cells in groups.values()]


def _about(record: Row, choice: Choice) -> dict[str, Any]:
    fields = fields_of(record)
    kept = {key: fields.get(key) for key in choice.by or fields.keys() - {"seed", "status"}}
    is_default = "tol" in kept and record["tol"] is None and record["loss"] != CHOSEN
    return kept | {"tol:text": _DEFAULT_TOL if is_default else kept.get("tol")}


def _summed(cells: Sequence[Row], names: Sequence[str]) -> dict[str, Any]:
    row: dict[str, Any] = {_SEEDS.key: len({cell["seed"] for cell in cells}), _CELLS.key: len(cells)}
    row |= {"converged": len(converged(cells)), "not_converged": shortfall(cells), _TALLY.key: tally(cells)}
    for name in names:
        if values := measures.values(cells, name):
            quartiles = measures.quartiles(values)
            row |= {f"{name}_{key}": value for key, value in quartiles.items()}
            median, q1, q3 = map(measures.short, quartiles.values())
            row[f"{name}:text"] = f"{median} [{q1}, {q3}]" if len(values) > 1 else median
    return row


def with_every_digit(records: Sequence[Row], choice: Choice = ALL) -> list[Column]:
    """For CSV and JSON."""
    records = arranged(records)
    settings = dict.fromkeys(key for record in records for key in settings_of(record))
    about = choice.by or [*(column.key for column in PLACE), *settings]
    names = choice.measures_of(records, measures.USUAL + measures.FURTHER)
    quartiles = (f"{name}_{part}" for name in names for part in measures.QUARTILES)
    return [Column(key, key) for key in (*about, "seeds", "converged", *quartiles, _CELLS.key, "not_converged")]


def for_reading(records: Sequence[Row], choice: Choice = ALL) -> Layout:
    """With only the settings that vary."""
    records = arranged(records)
    keys = choice.by or [*(column.key for column in PLACE), *_varied_settings(records)]
    about = [Column("tol:text", "tol") if key == "tol" else column_for(key) for key in keys]
    names = measures.to_read(records, choice.measures_of(records))
    counts = [_CELLS if choice.by else _SEEDS, _TALLY]
    return Layout(about, counts, [Column(f"{name}:text", measures.title(name), "s") for name in names])


def medians(layout: Layout) -> Layout:
    """Without the quartiles."""
    specs = {"x_norm1:text": ".6g", "work:text": ".0f"}
    return layout._replace(measures=[_part(c, "median", c.title, specs.get(c.key, ".3g")) for c in layout.measures])


def narrow_tables(layout: Layout) -> Iterator[Layout]:
    """For a terminal: the same rows once for each measure."""
    for column in layout.measures:
        titles = {"median": f"median {column.title}", "q1": "lower quartile", "q3": "upper quartile"}
        yield layout._replace(measures=[_part(column, part, title, ".4g") for part, title in titles.items()])


def _part(column: Column, part: str, title: str, spec: str) -> Column:
    return Column(f"{column.key.removesuffix(':text')}_{part}", title, spec)


def legend(choice: Choice) -> str:
    pooled = f"all cells of each {' and '.join(choice.by)}" if choice.by else "the seeds"
    return f"Median [lower quartile, upper quartile] over {pooled}"


def _varied_settings(records: Sequence[Row]) -> list[str]:
    keys = {key for record in records for part in ("loss_varied", "method_varied") for key in record[part]}
    for same in grouped(records, lambda record: record["problem"]).values():
        keys.update(varying_keys(record["params"] for record in same))
    if len({record["tol"] for record in records if record["loss"] != CHOSEN}) > 1:
        keys.add("tol")
    flat = dict.fromkeys(key for record in records for key in settings_of(record))
    return [key for key in flat if key in keys or own_name(key) in keys]
