"""What is measured of a cell, and which values may stand together."""

from collections.abc import Iterable, Sequence
from statistics import quantiles

from rfbench.report.data import labels
from rfbench.report.data.columns import Row

USUAL = ("iter", "work", "seconds", "recovery_error")
FURTHER = ("matvecs", "x_norm1", "rho_r", "nnz", "error")
QUARTILES = ("median", "q1", "q3")
# `iter` counts solves of a subproblem for a root finder, and for `auto` and `recover` rounds, which cost far less.
SOLVES, ROUNDS = "iter:solves", "iter:rounds"
_KINDS = {SOLVES: ("root finder",), ROUNDS: ("auto", "recover")}
_TITLES = {
    SOLVES: "solves",
    ROUNDS: "rounds",
    "matvecs": "products",
    "x_norm1": "‖x‖₁",
    "rho_r": "ρ(r)",
    "error": "error to optimum",
}


def title(name: str) -> str:
    return _TITLES.get(name) or labels.words(name)


def values(records: Sequence[Row], name: str) -> list[float]:
    """Of the cells that have one. Solves and rounds are never mixed."""
    if name == "iter":
        return values(records, SOLVES) or values(records, ROUNDS)
    if name in _KINDS:
        return [r["iter"] for r in records if r["kind"] in _KINDS[name] and r["iter"] is not None]
    return [value for record in records if (value := _value(record, name)) is not None]


def _value(record: Row, name: str) -> float | None:
    """A metric from an earlier release may be named like a field that came later."""
    value: float | None = record["metrics"].get(name, record.get(name) if name in USUAL + FURTHER else None)
    return value


def to_read(records: Sequence[Row], names: Iterable[str]) -> list[str]:
    """Those that some cell has, with solves and rounds apart."""
    apart = (part for name in names for part in ((SOLVES, ROUNDS) if name == "iter" else (name,)))
    return [name for name in apart if values(records, name)]


def quartiles(numbers: Sequence[float]) -> dict[str, float]:
    """Interpolated, as NumPy and pandas do it."""
    q1, median, q3 = quantiles(numbers, method="inclusive") if len(numbers) > 1 else [float(numbers[0])] * 3
    return dict(zip(QUARTILES, (median, q1, q3), strict=True))


def short(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
