"""How well x_true is recovered under each loss. Each function takes `arranged` records."""

from collections.abc import Iterator, Sequence
from numbers import Real
from statistics import median

from rfbench.report.data import labels, measures
from rfbench.report.data.cases import shortfall
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.plots import Plot, in_pages
from rfbench.report.data.records import RATIO, converged, grouped
from rfbench.report.data.series import answer_of, varying_keys
from rfbench.suite.model.record import CHOSEN, instance_key

_ERROR = "recovery_error"


def recoveries(records: Sequence[Row]) -> list[Row]:
    """One record for each instance, seed, σ and series of the problems whose truth is known.

    It is that of the first method to converge, or else to give any x, or else the first.
    `recover` stands beside each σ.
    """
    known = {record["problem"] for record in records if record[_ERROR] is not None}
    chosen: list[Row] = []
    for same in grouped((r for r in records if r["problem"] in known), instance_key).values():
        ratios = dict.fromkeys(r["sigma_ratio"] for r in same if r["loss"] != CHOSEN) or {CHOSEN: None}
        told = [r for r in same if r["loss"] != CHOSEN]
        told += [{**r, "sigma_ratio": ratio} for r in same if r["loss"] == CHOSEN for ratio in ratios]
        rivals = grouped(told, lambda r: (r["seed"], r["sigma_ratio"], answer_of(r))).values()
        chosen += [min(group, key=lambda r: (r["status"] != "converged", r[_ERROR] is None)) for group in rivals]
    return chosen


def by_recovery(records: Sequence[Row]) -> list[Row]:
    """The median over seeds of ‖x − x_true‖₂/‖x_true‖₂, and what became of the cells that did not converge."""
    rows: list[Row] = []
    for group in grouped(recoveries(records), lambda r: (instance_key(r), r["sigma_ratio"])).values():
        series = grouped(group, answer_of)
        errors = {name: measures.values(same, _ERROR) for name, same in series.items()}
        troubles = [f"{labels.loss(name)}: {shortfall(same)}" for name, same in series.items() if shortfall(same)]
        rows.append(
            {"problem": labels.instance(group[0]), "sigma_ratio": group[0]["sigma_ratio"]}
            | {f"loss {name}": median(values) for name, values in errors.items() if values}
            | {"troubles": "; ".join(troubles) or None}
        )
    return rows


def recovery_columns(records: Sequence[Row]) -> list[Column]:
    series = (Column(f"loss {name}", labels.loss(name), ".3g") for name in grouped(recoveries(records), answer_of))
    return [Column("problem", "problem"), RATIO, *series, Column("troubles", "did not converge")]


def recovery_plots(records: Sequence[Row]) -> Iterator[Plot]:
    """For each problem: the error along its longest numeric axis, with a panel for each value of the rest."""
    for problem, group in grouped(recoveries(records), lambda r: r["problem"]).items():
        settings = [{"σ/ρ(y)": r["sigma_ratio"], **r["params"]} for r in group]
        varied = sorted(varying_keys(settings), key=lambda key: (key != "σ/ρ(y)", key))
        numeric = [key for key in varied if all(isinstance(s.get(key), Real) for s in settings)]
        if not numeric:
            continue
        axis = max(numeric, key=lambda key: len({s[key] for s in settings}))
        points: dict[tuple[str, str, float], list[Row]] = {}
        for record, own in zip(group, settings, strict=True):
            panel = labels.assignments({key: own[key] for key in varied if key != axis and key in own})
            points.setdefault((panel, answer_of(record), own[axis]), []).append(record)
        rows = [
            {"panel": panel, "series": series, "axis": axis, "at": at, **_over_seeds(seeds)}
            for (panel, series, at), seeds in points.items()
        ]
        yield from in_pages(problem, rows, group)


def _over_seeds(seeds: Sequence[Row]) -> Row:
    errors = measures.values(seeds, _ERROR)
    numbers = measures.quartiles(errors) if errors else dict.fromkeys(measures.QUARTILES)
    return {"seeds": len(seeds), **{f"{_ERROR}_{k}": v for k, v in numbers.items()}, "converged": len(converged(seeds))}
