"""results/studies.md and its figures, from the studies' stored records: `python -m rfbench.paper.studies RUNS OUT`."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from rfbench.files.atomic import write_text
from rfbench.paper.reference import read_table
from rfbench.paper.verdicts import Verdicts, losses_as_methods, title
from rfbench.report.data import phase
from rfbench.report.data.cases import by_case, shortfall
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import converged, grouped
from rfbench.report.drawing import style
from rfbench.report.drawing.gallery import all_figures
from rfbench.report.text.tables import render
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.model.record import CHOSEN
from rfbench.suite.problem import load_problem
from rfbench.suite.store import Store

_FIGURES = {"sparco": ("profile", "methods"), "robustness": ("recovery", "outliers"), "phase": ("phase", "phase")}
_INSTANCE = ["problem", "seed", "loss", "sigma_ratio"]
_LOST = 0.5  # a recovery error from which x is of no use
_HIGHER = 0.01  # by which a local minimum exceeds the lowest that any method has found, to count as a higher one
_FINDER_COLUMNS = [
    Column("method", "method"),
    Column("converged", "converged", "d"),
    Column("total", "total work", ",.0f"),
    Column("worst", "largest performance ratio", ".1f"),
]
_HIGHER_COLUMN = Column("higher", f"norm over {100 * _HIGHER:g} % too high", "d")
_GOOD_ROWS = "least squares, good rows"


def _as_series(record: Row) -> Row:
    """Least squares without the outliers' rows stands beside the losses, as one more."""
    params = dict(record["params"])
    return {**record, "params": params, "loss": _GOOD_ROWS} if params.pop("drop_outliers", False) else record


def _ranking(records: Sequence[Row]) -> dict[str, Any]:
    table = pd.DataFrame(converged(records)).fillna({"seed": 0})
    solves = table.pivot(index=_INSTANCE, columns="method", values="iter")
    beaten = solves[solves.newton > solves.min(axis=1)]
    printed = grouped([row for row in read_table("table3") if row["loss"] != "student"], lambda row: row["method"])
    means = {method: geometric_mean(int(row["iter"]) for row in rows) for method, rows in printed.items()}
    return {
        "count": len(by_case(records)),
        "failed": shortfall(records),
        "failed_on": sorted({record["problem"] for record in records if record["status"] != "converged"}),
        "newton": Verdicts(records, "newton", "iter", "work"),
        "pegasus": Verdicts([record for record in records if record["method"] != "newton"], "pegasus", "iter"),
        "printed": {title(method): mean / means["newton"] for method, mean in means.items() if method != "newton"},
        "newton_beaten": len(beaten),
        "newton_beaten_on": sorted(set(beaten.index.get_level_values("problem"))),
    }


def _finders(records: Sequence[Row]) -> dict[str, Any]:
    convex = [record for record in records if record["loss"] != "student"]
    return {
        "auto": _finder_costs([record for record in convex if record["inner"] == "auto"], "newton"),
        "spg": _finder_costs([record for record in convex if record["inner"] == "spg"], "newton"),
        "student": _finder_costs([record for record in records if record["loss"] == "student"], "secant"),
    }


def _finder_costs(records: Sequence[Row], reference: str) -> dict[str, Any]:
    """The total and the largest ratio are over the settings where a method converged."""
    good, verdicts = pd.DataFrame(converged(records)).fillna({"seed": 0}), Verdicts(records, reference, "work")
    good = good.assign(excess=good.x_norm1 / good.groupby(_INSTANCE).x_norm1.transform("min") - 1)
    good = good.assign(worst=good.work / good.groupby(_INSTANCE).work.transform("min"))
    costs = good.groupby("method").agg(
        converged=("iter", "size"),
        total=("work", "sum"),
        worst=("worst", "max"),
        higher=("excess", lambda excess: int((excess > _HIGHER).sum())),
    )
    paired = {reference: {"ratio": 1}} | {row["method"]: row for row in verdicts.rows}
    rows = [{**paired[name], **row, "method": title(name)} for name, row in costs.to_dict("index").items()]
    against = [
        Column("ratio:text", f"work over {title(reference)}'s [95 %]", "s"),
        Column("p", "p", ".2g"),
        Column("verdict", "verdict"),
    ]
    columns = _FINDER_COLUMNS[:2] + against + _FINDER_COLUMNS[2:] + [_HIGHER_COLUMN] * bool(costs.higher.any())
    table = render(sorted(rows, key=lambda row: row["ratio"]), columns, "markdown")
    return {"count": len(by_case(records)), "table": table, "costs": costs, "verdicts": verdicts}


def _robustness(records: Sequence[Row]) -> dict[str, Any]:
    table = pd.DataFrame([{**record, **record["params"]} for record in records])
    place = ["outlier_size", "outliers", "seed"]
    errors = table[table.method.isin(["auto", "recover"])].pivot(index=place, columns="loss", values="recovery_error")
    wins = (errors.student < errors.huber).groupby(place[:2]).sum().unstack()
    answers = [record for record in records if record["method"] in ("auto", "recover")]
    student = table[table.loss == "student"].pivot(index=place, columns="method", values=["x_norm1", "status"])
    newton_solved = student.status.newton == "converged"
    columns = [Column("size", "size of outliers", "g"), *(Column(k, f"{k} rows", "d") for k in wins.columns)]
    return {
        "count": len(errors),
        "seeds": table.seed.nunique(),
        "table": render([{"size": size, **row.to_dict()} for size, row in wins.iterrows()], columns, "markdown"),
        "wins": wins,
        "losses": Verdicts(losses_as_methods(answers), "huber", "recovery_error"),
        "worst": errors.groupby(place[:2]).median().iloc[-1],
        "recover_wins": int((errors[CHOSEN] < errors[["huber", "student"]].min(axis=1)).sum()),
        "recover_beats_good_rows": int((errors[CHOSEN] < errors[_GOOD_ROWS]).sum()),
        "recover_worst": float(errors[CHOSEN].max()),
        "newton_solved": int(newton_solved.sum()),
        "newton_excess": float((student.x_norm1.newton / student.x_norm1.auto)[newton_solved].max() - 1),
    }


def _transition(records: Sequence[Row]) -> dict[str, Any]:
    diagrams = phase.diagrams(records)
    clean = next(iter(diagrams.values()))
    lines = {"theory": phase.theoretical_sparsity(clean.undersampling)} | {
        name: d.half_line for name, d in diagrams.items()
    }
    rows = [
        {"m/n": name} | {f"{x:g}": None if np.isnan(y) else y for x, y in zip(clean.undersampling, line, strict=True)}
        for name, line in lines.items()
    ]
    missed = [
        r for r in records if r["loss"] == "student" and r["sigma"] and (r["recovery_error"] or 0) > phase.RECOVERED
    ]
    chosen = [r for r in records if r["loss"] == CHOSEN]
    lost = [r for r in chosen if r["recovery_error"] > _LOST]
    planted = (np.count_nonzero(load_problem("phase", seed=r["seed"], **r["params"]).x_true) for r in missed)  # type: ignore[arg-type]
    return {
        "student_missed": len(missed),
        "student_local": sum(r["x_norm1"] > norm for r, norm in zip(missed, planted, strict=True)),
        "lost": _LOST,
        "recover_lost": len(lost),
        "recover_warned": len(lost) - len(converged(lost)),
        "recover_false_alarms": sum(
            r["status"] != "converged" and r["recovery_error"] < phase.RECOVERED for r in chosen
        ),
        "count": len(records) - len(chosen),
        "failed": sum(r["status"] != "converged" for r in records if r["loss"] != CHOSEN),
        "seeds": len({record["seed"] for record in records}),
        "n": records[0]["params"]["n"],
        "recovered": phase.RECOVERED,
        "table": render(
            rows, [Column("m/n", "m/n"), *(Column(f"{x:g}", f"{x:g}", ".2f") for x in clean.undersampling)], "markdown"
        ),
        "below_huber": _from_where(
            clean.undersampling, _with_outliers(lines, "recover") < _with_outliers(lines, "Huber")
        ),
        "distance": float(np.abs(clean.half_line - lines["theory"]).max()),
    }


def _with_outliers(lines: Mapping[str, Array], series: str) -> Array:
    return next(line for name, line in reversed([*lines.items()]) if name.endswith(series))


def _from_where(places: Array, holds: Array) -> float | None:
    """The place from which it holds to the end."""
    onwards = np.logical_and.accumulate(holds[::-1])[::-1]
    return float(places[onwards][0]) if onwards.any() else None


def _finished(store: Store) -> list[Row]:
    study = store.study()
    if study.missing or study.redone:
        raise InputValueError(f"the study in {store.folder} is not finished")
    return list(map(_as_series, study.records))


def write_studies(runs: Path, out: Path) -> None:
    records = {name: _finished(Store(runs / name)) for name in (*_FIGURES, "finders")}
    for name, (kind, figure) in _FIGURES.items():
        figures = all_figures(records[name], Store(runs / name).views)
        style.save(figures[kind][figure], out / f"{name}.png", out / f"{name}.pdf")
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(Path(__file__).with_name("studies.md.jinja").read_text(encoding="utf-8"))
    text = page.render(
        ranking=_ranking(records["sparco"]),
        finders=_finders(records["finders"]),
        robustness=_robustness(records["robustness"]),
        transition=_transition(records["phase"]),
    )
    write_text(out / "studies.md", text)


if __name__ == "__main__":
    write_studies(*map(Path, sys.argv[1:]))
