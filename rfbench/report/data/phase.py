"""The phase transition of Donoho and Tanner (2009), for any problem with parameters `undersampling` and `sparsity`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.report.data.plots import Plot, in_pages
from rfbench.report.data.records import curve_of, grouped
from rfbench.report.data.series import answer_of, arranged, loss_of, varying_keys
from rfbench.solver.model.arrays import Array
from rfbench.suite.model.record import CHOSEN

AXES = ("undersampling", "sparsity")  # m/n and k/m
RECOVERED = 1e-2  # the recovery error below which x counts as found
_THRESHOLDS = np.linspace(1e-3, 6, 3000)[:, None]


def theoretical_sparsity(undersampling: Array) -> Array:
    """The largest k/m that ℓ1 minimisation recovers as n grows (Donoho, Maleki and Montanari, 2009, equation 5)."""
    z = _THRESHOLDS
    tail = (1 + z**2) * special.ndtr(-z) - z * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(((1 - 2 * tail / undersampling) / (1 + z**2 - 2 * tail)).max(axis=0))


class Diagram(NamedTuple):
    undersampling: Array
    sparsity: Array
    recovered: Array  # the share of the seeds, with a row for each sparsity

    @classmethod
    def of(cls, records: Sequence[Row]) -> "Diagram":
        """From the first method of each instance. One that did not converge has not recovered x."""
        xs, ys = (sorted({record["params"][axis] for record in records}) for axis in AXES)
        shares = np.full((len(ys), len(xs)), np.nan)
        firsts = [group[0] for group in grouped(records, curve_of).values()]
        for (x, y), seeds in grouped(firsts, lambda r: tuple(r["params"][axis] for axis in AXES)).items():
            hits = [r["status"] == "converged" and (r["recovery_error"] or 0) < RECOVERED for r in seeds]
            shares[ys.index(y), xs.index(x)] = np.mean(hits)
        return cls(np.array(xs), np.array(ys), shares)

    @property
    def half_line(self) -> Array:
        """The sparsity of 50 %, as the area under the shares (Spearman and Kärber). NaN where they do not cross it."""
        edges = np.concatenate([[0], (self.sparsity[1:] + self.sparsity[:-1]) / 2, self.sparsity[-1:]])
        crosses = (self.recovered[0] >= 0.5) & (self.recovered[-1] <= 0.5)
        return np.where(crosses, np.diff(edges) @ self.recovered, np.nan)


def has_phases(records: Sequence[Row]) -> bool:
    """Whether one problem's records span both axes."""
    values = ([record["params"].get(axis) for record in records] for axis in AXES)
    return all(all(isinstance(v, float | int) for v in axis) and len(set(axis)) > 1 for axis in values)


def diagrams(records: Sequence[Row]) -> dict[str, Diagram]:
    """By a title that names whatever else differs. At σ = 0 all losses are one. A series that was skipped
    throughout has no diagram.
    """
    records = arranged(records)
    tried = {answer_of(record) for record in records if record["status"] != "skipped"}
    judged = [record for record in records if answer_of(record) in tried]
    varied = [key for key in varying_keys(record["params"] for record in judged) if key not in AXES]
    several_levels = len({record["sigma_ratio"] for record in records} - {CHOSEN}) > 1

    def setting_of(record: Row) -> str:
        level = {"σ/ρ(y)": record["sigma_ratio"]} if several_levels else {}
        own = {key: record["params"][key] for key in varied if key in record["params"]}
        return labels.words(labels.assignments(own | level))

    found: dict[str, Diagram] = {}
    for setting, group in grouped(judged, setting_of).items():
        is_exact = not any(record["sigma"] for record in group if record["loss"] != CHOSEN)
        losses: dict[str, list[Row]] = {}
        for series, same in grouped(group, answer_of).items():
            name = f"any loss{series.removeprefix(loss_of(same[0]))}"
            losses.setdefault(name if is_exact and series != CHOSEN else labels.loss(series), same)
        found |= {", ".join(filter(None, [setting, loss])): Diagram.of(same) for loss, same in losses.items()}
    return found


def phase_plots(records: Sequence[Row]) -> Iterator[Plot]:
    for problem, group in grouped(records, lambda r: r["problem"]).items():
        if has_phases(group):
            rows = [row for title, diagram in diagrams(group).items() for row in _squares(title, diagram)]
            yield from in_pages(problem, rows, group)


def _squares(title: str, diagram: Diagram) -> Iterator[Row]:
    for (i, j), share in np.ndenumerate(diagram.recovered):
        if not np.isnan(share):
            place = {"undersampling": diagram.undersampling[j].item(), "sparsity": diagram.sparsity[i].item()}
            yield {"panel": title, **place, "recovered": float(share)}
