"""One self-contained HTML page for a folder of records."""

import base64
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import jinja2

from rfbench.report.data import convergence, measures, methods, origins, recovery, summary, versus
from rfbench.report.data import records as views
from rfbench.report.data.cases import shortfall
from rfbench.report.data.choice import ALL, Choice, chosen
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.series import arranged
from rfbench.report.drawing import style
from rfbench.report.drawing.gallery import all_figures
from rfbench.report.drawing.pictures import FindViews
from rfbench.report.text.tables import cell_text
from rfbench.suite.store import Study

_MOST_ROWS = 3000  # a browser crawls on more; results.csv has them all


def render_page(study: Study, find: FindViews, title: str, choice: Choice = ALL) -> str:
    everything = arranged(study.records)
    records = chosen(everything, choice)
    pictures = {
        kind: {name: base64.b64encode(style.as_bytes(figure, "svg")).decode() for name, figure in figures.items()}
        for kind, figures in all_figures(everything, find, choice).items()
    }
    columns, reference = views.columns_to_read(records), choice.versus or versus.strongest(records)
    further = [*views.COST, views.WORK, views.ERROR, views.RECOVERY, *views.metric_columns(records)]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        title=title,
        study=study,
        choice=choice,
        records=records,
        shortfall=shortfall(records),
        views=views,
        convergence=convergence,
        cell_text=cell_text,
        comparison=reference and versus.compare(records, replace(choice, versus=reference)),
        methods=methods.by_method(records),
        method_columns=_asked_for(methods.BY_METHOD, records, choice),
        settings=summary.rows(records, choice),
        setting_columns=summary.for_reading(records, choice).columns,
        legend=summary.legend(choice),
        recoveries=recovery.by_recovery(records) if "recovery_error" in choice.measures_of(records) else [],
        recovery_columns=recovery.recovery_columns(records),
        pictures=pictures,
        failures=[record for record in records if record["status"] != "converged"],
        failure_columns=[*columns[: columns.index(views.STATUS) + 1], Column("message", "reason")],
        columns=_asked_for([*columns, *further], records, choice),
        most_rows=_MOST_ROWS,
        config="\n".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in study.config.items()),
        setups=origins.setups(records),
        warnings=list(origins.mixtures(records)),
    )


def _asked_for(columns: Sequence[Column], records: Sequence[Row], choice: Choice) -> list[Column]:
    """Without the measures that `choice` leaves out."""
    known = {*measures.USUAL, *measures.FURTHER, *views.metric_names(records)}
    return [column for column in columns if column.key not in known or column.key in (choice.measure or known)]
