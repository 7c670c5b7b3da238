"""`run_study`: an experiment from Python."""

import io
import logging
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfbench.solver.model.errors import InputTypeError

if TYPE_CHECKING:
    import pandas as pd

_LOG = logging.getLogger("rfbench")


def run_study(
    config: str | os.PathLike[str] | Mapping[str, Any], out: str | os.PathLike[str] | None = None
) -> "pd.DataFrame":
    """Solve each cell of a config, as `rfbench run --config` does, and give the rows of results.csv.

    Args:
        config: a TOML file, or a dict with the same keys. A dict's files are taken from the working folder.
        out: a folder to store the records and plots in. Cells that it already holds are not solved again.

    A bad config raises ValueError. A cell that fails has a row, with its `status` and `message`.
    """
    import pandas as pd

    from rfbench.report.folder import results_table, save_results
    from rfbench.report.text.tables import csv_text
    from rfbench.suite.config import plain, plan, read_experiment
    from rfbench.suite.resuming import resumed
    from rfbench.suite.runner import run_experiment
    from rfbench.suite.running.executors import cores, locally
    from rfbench.suite.store import Store

    if not isinstance(config, Mapping | str | os.PathLike):
        raise InputTypeError(f"config must be a path or a dict, not {type(config).__name__}")
    experiment = plan(plain(config)) if isinstance(config, Mapping) else read_experiment(Path(config))
    store = None if out is None else Store(Path(out))
    with resumed(experiment, store, retry_failed=False, tell=_LOG.warning) as kept:
        records = run_experiment(experiment, partial(locally, jobs=cores()), store=store, kept=kept)
        if store:
            save_results(records, store)
    rows, columns = results_table(records)
    texts = {column.key: str for column in columns if any(isinstance(row.get(column.key), str) for row in rows)}
    return pd.read_csv(io.StringIO(csv_text(rows, columns, str)), dtype=texts, keep_default_na=False, na_values=[""])
