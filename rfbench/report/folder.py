"""What a finished run leaves in its folder, beside the records."""

from collections.abc import Sequence

from rfbench.files.atomic import write_text
from rfbench.report.data import convergence
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.origins import ORIGIN
from rfbench.report.data.records import all_columns
from rfbench.report.data.series import settings_of
from rfbench.report.text.tables import render
from rfbench.suite.store import Store

_LIMITS = [Column(key, key) for key in ("max_iter", "patience")]


def results_table(records: Sequence[Row]) -> tuple[list[Row], list[Column]]:
    """A row for each cell. Each parameter also has a column of its own, to sort or filter by."""
    columns, settings = all_columns(records), list(map(settings_of, records))
    known = {column.key for column in columns + _LIMITS}
    further = [Column(key, key) for key in dict.fromkeys(key for each in settings for key in each) if key not in known]
    rows: list[Row] = [{**record, **own} for record, own in zip(records, settings, strict=True)]
    return rows, [*columns, *further, *_LIMITS, *ORIGIN]


def save_results(records: Sequence[Row], store: Store) -> None:
    from rfbench.report.drawing.gallery import save_plots

    write_text(store.folder / "results.csv", render(*results_table(records), "csv"))
    if reached := convergence.rows(records):
        columns, _ = convergence.columns(records, for_reading=False)
        write_text(store.folder / "convergence.csv", render(reached, columns, "csv"))
    else:
        (store.folder / "convergence.csv").unlink(missing_ok=True)
    save_plots(records, store.views, store.folder / "plots")
