"""Values are matched by position. That is surely wrong if both sides have the same labels in another order."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from rfbench.solver.model.errors import InputValueError


def is_reordered(labels: Sequence[Hashable], expected: Sequence[Hashable]) -> bool:
    return list(labels) != list(expected) and Counter(labels) == Counter(expected)


def labels_of(value: Any) -> list[Any]:
    """An index for each axis of pandas' and xarray's types, known by their attributes so that neither is loaded.

    It is empty for an axis without labels.
    """
    if hasattr(value, "coords") and hasattr(value, "indexes"):
        return [value.indexes.get(dim, ()) for dim in value.dims]
    return list(value.axes) if hasattr(value, "iloc") else []


def require_order(name: str, value: Any, D: Any, axis: int, is_vector: bool = True) -> None:
    """`value` goes along that axis of D. Unless it is a vector, it has a column for each signal."""
    own, given = labels_of(value), labels_of(D)
    if not own or len(given) != 2:
        return
    labels, expected = own[int(np.argmax(value.shape)) if is_vector else 0], given[axis]
    if (place := _first_misplaced(labels, expected)) is not None:
        part = ("index", "columns")[axis]
        remedy = f"reindex(D.{part})" if hasattr(value, "iloc") and hasattr(D, "iloc") else "reindex"
        advice = f"sort both alike, as by {name}.{remedy}"
        raise InputValueError(f"{name} has the labels of D's {part}, but in another order; {advice}. {place}")


def require_order_of_y(name: str, value: Any, y: Any) -> None:
    """`value` has an entry for each of y's."""
    for labels, expected in zip(labels_of(value), labels_of(y), strict=False):
        if (place := _first_misplaced(labels, expected)) is not None:
            raise InputValueError(f"{name} has the labels of y, but in another order; sort both alike. {place}")


def _first_misplaced(labels: Any, expected: Any) -> str | None:
    if not len(labels) or labels.equals(expected) or not is_reordered(labels, expected):
        return None
    return first_difference(labels, expected)


def first_difference(labels: Sequence[Hashable], expected: Sequence[Hashable]) -> str:
    place, label, other = next((k, a, b) for k, (a, b) in enumerate(zip(labels, expected, strict=True)) if a != b)
    return f"At position {place} it has {label} in place of {other}"
