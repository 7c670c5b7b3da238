"""Values are matched by position. That is surely wrong if both sides have the same labels in another order."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from rfbench.solver.model.errors import InputValueError


def is_reordered(labels: Sequence[Hashable], expected: Sequence[Hashable]) -> bool:
    return list(labels) != list(expected) and Counter(labels) == Counter(expected)


def require_order(name: str, vector: Any, D: Any, axis: int) -> None:
    """For pandas' types, which are known by their `axes` so that pandas need not be loaded."""
    if not (hasattr(vector, "axes") and hasattr(D, "columns") and hasattr(D, "axes")):
        return
    labels, expected = max(vector.axes, key=len), D.axes[axis]
    if not labels.equals(expected) and is_reordered(labels, expected):
        own = ("index", "columns")[axis]
        raise InputValueError(
            f"{name} has the labels of D's {own}, but in another order; sort both alike, as by {name}.reindex(D.{own})"
        )
