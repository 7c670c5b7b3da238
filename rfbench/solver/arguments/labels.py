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
    if len(labels) and not labels.equals(expected) and is_reordered(labels, expected):
        part = ("index", "columns")[axis]
        remedy = f"reindex(D.{part})" if hasattr(value, "iloc") and hasattr(D, "iloc") else "reindex"
        raise InputValueError(
            f"{name} has the labels of D's {part}, but in another order; sort both alike, as by {name}.{remedy}"
        )
