"""One self-contained HTML page for a folder of records."""

import base64
import json
from pathlib import Path

import jinja2

from rfbench.report.data import convergence, origins, summary
from rfbench.report.data import records as views
from rfbench.report.data.columns import Column
from rfbench.report.data.series import arranged
from rfbench.report.drawing import style
from rfbench.report.drawing.gallery import all_figures
from rfbench.report.drawing.pictures import FindViews
from rfbench.report.text.tables import cell_text
from rfbench.suite.store import Study

_MOST_ROWS = 3000  # a browser crawls on more; results.csv has them all


def render_page(study: Study, find: FindViews, title: str) -> str:
    records = arranged(study.records)
    pictures = {
        kind: {name: base64.b64encode(style.as_bytes(figure, "svg")).decode() for name, figure in figures.items()}
        for kind, figures in all_figures(records, find).items()
    }
    columns = views.columns_to_read(records)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        title=title,
        study=study,
        records=records,
        views=views,
        convergence=convergence,
        cell_text=cell_text,
        settings=summary.rows(records),
        setting_columns=summary.columns(records, for_reading=True)[0],
        pictures=pictures,
        failures=[record for record in records if record["status"] != "converged"],
        failure_columns=[*columns[: columns.index(views.STATUS) + 1], Column("message", "reason")],
        columns=[*columns, *views.COST, views.WORK, views.ERROR, views.RECOVERY, *views.metric_columns(records)],
        most_rows=_MOST_ROWS,
        config="\n".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in study.config.items()),
        setups=origins.setups(records),
        warnings=list(origins.mixtures(records)),
    )
