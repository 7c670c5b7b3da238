"""The nonzeros of a series' dictionary in its user's terms: when the level changed, or which periods are present."""

from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.toolkit.series import FINER

# The columns by which two nonzeros may lie apart, and still be one. Noise smears a step over a few rows, sinusoids
# within the resolution cannot be told apart, and a cosine that is out of phase leaks into every other one.
_NEAR = {"steps": 3, "sinusoids": FINER, "cosines": 2}

Feature = dict[str, Any]


def changes(x: Array, at: Array, intercept: float, stderr: Array | None) -> list[Feature]:
    """In the order of time, each with the level from then on. Steps up and down are never merged."""
    found = np.flatnonzero(x)
    breaks = (np.diff(found) > _NEAR["steps"]) | (np.diff(np.sign(x[found])) != 0)
    levels, rows = intercept + np.cumsum(x), []
    for part in _split(found, breaks):
        index = int(part[np.abs(x[part]).argmax()])
        row = {"index": index, "at": at[index].item(), "value": x[part].sum().item(), "level": levels[part[-1]].item()}
        rows.append(row | _error(stderr, part))
    return rows


def periods(kind: str, x: Array, at: Array, stderr: Array | None) -> list[Feature]:
    """With their amplitudes, the largest first."""
    parts = 2 if kind == "sinusoids" else 1
    c = x[::2] + 1j * x[1::2] if kind == "sinusoids" else x
    errors = None if stderr is None else np.sqrt(np.mean(stderr.reshape(-1, parts) ** 2, axis=1))
    found, rows = np.flatnonzero(c), []
    for part in _split(found, np.diff(found) > _NEAR[kind]):
        frequency = np.average(1 / at[parts * part], weights=np.abs(c[part]))
        row = {"index": parts * int(part[np.abs(c[part]).argmax()]), "at": 1 / frequency.item()}
        rows.append(row | {"value": _amplitude(c[part], part, kind)} | _error(errors, part))
    return sorted(rows, key=lambda row: -row["value"])


def _split(found: Array, breaks: Array) -> list[Array]:
    return np.split(found, np.flatnonzero(breaks) + 1) if found.size else []


def _amplitude(c: Array, places: Array, kind: str) -> float:
    """Of one sinusoid with the power of their sum. Over the span, two on the finer grid correlate by a sinc."""
    if kind == "cosines":
        return float(np.linalg.norm(c))
    return float(
        abs(sum(np.vdot(one, np.sinc((places - place) / FINER) @ c) for one, place in zip(c, places, strict=True)))
        ** 0.5
    )


def _error(stderr: Array | None, part: Array) -> Feature:
    """That of merged neighbours would need their covariance."""
    return {} if stderr is None else {"stderr": stderr[part[0]].item() if part.size == 1 else None}
