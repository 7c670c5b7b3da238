"""From the arguments `weights`, `nonneg` and `groups` to the norm that is minimised."""

from typing import Any

import numpy as np

from rfbench.solver.arguments.inputs import vector
from rfbench.solver.arguments.labels import is_reordered, labels_of
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.foreign import scalar
from rfbench.solver.model.groups import GroupNorm
from rfbench.solver.model.norm import L1Norm, Norm


def build_norm(weights: Any, nonneg: Any, groups: Any, n: int, signals: int) -> Norm:
    """For n columns. The entries that several signals have in a column, or in a group of them, are one group."""
    mask = _mask(nonneg, n)
    if groups is None:
        labels, c = None, _weights(weights, n, f"D has {n} columns")
    else:
        names, labels = sorted_labels(groups, n)
        _require_label_order(weights, names)
        c = _weights(weights, names.size, f"there are {names.size} groups; give one for each, by sorted label")
    count = n if labels is None else int(labels.max()) + 1
    if signals == 1 and count == n:
        return L1Norm(c if c is None or labels is None else c[labels], mask)
    labels = np.tile(np.arange(n) if labels is None else labels, signals)
    return GroupNorm(labels, count, c, mask if isinstance(mask, bool) else np.tile(mask, signals))


def sorted_labels(groups: Any, n: int) -> tuple[Array, Array]:
    """The distinct labels in order, and the place of each column's among them."""
    try:
        labels = np.asarray(groups)
    except ValueError:
        labels = np.empty((0, 0))
    if labels.ndim != 1:
        raise InputValueError(
            f"groups must be a sequence of {n} labels, one for each column of D, not lists of columns or a size"
        )
    if labels.size != n:
        raise InputValueError(f"groups has {labels.size} labels, but D has {n} columns")
    try:
        if np.ma.is_masked(groups) or (labels != labels).any():
            raise InputValueError("groups has a missing label")
        if getattr(getattr(groups, "dtype", None), "ordered", False):  # a pandas Categorical
            codes, places = np.unique(groups.dtype.categories.get_indexer(groups), return_inverse=True)
            return np.asarray(groups.dtype.categories)[codes], places
        return np.unique(labels, return_inverse=True)
    except TypeError as error:
        raise InputTypeError(
            "groups must hold labels of one kind, such as all numbers or all text, and none missing"
        ) from error


def _require_label_order(weights: Any, names: Array) -> None:
    if (axes := labels_of(weights)) and is_reordered(axes[0], names.tolist()):
        order = ", ".join(map(str, names[:3]))
        raise InputValueError(f"weights has the groups' labels, but not in sorted order ({order}, …); reindex it")


def _weights(weights: Any, size: int, expected: str) -> Array | None:
    if weights is None:
        return None
    c = vector("weights", weights)
    if c.size != size:
        raise InputValueError(f"weights has {c.size} entries, but {expected}")
    if c.dtype.kind == "c" or c.min() < 0:
        raise InputValueError("weights must be real, and positive or 0")
    return c.astype(float)


def _mask(nonneg: Any, n: int) -> bool | Array:
    if isinstance(nonneg := scalar(nonneg), bool):
        return nonneg
    if isinstance(nonneg, str) or not np.iterable(nonneg):
        raise InputTypeError(f"nonneg must be True, False or a mask with one of them for each column, not {nonneg!r}")
    mask = vector("nonneg", nonneg)
    if not np.isin(mask, (0, 1)).all():
        raise InputValueError("nonneg must hold True or False for each column, not the columns' numbers")
    if mask.size != n:
        raise InputValueError(f"nonneg has {mask.size} entries, but D has {n} columns")
    return bool(mask[0]) if mask.all() or not mask.any() else mask != 0
