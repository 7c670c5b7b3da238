"""The lengths of a matrix's columns, which as weights make their units irrelevant."""

from typing import Any

import numpy as np

from rfbench.solver.arguments.penalty import sorted_labels
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.maps import is_sparse
from rfbench.solver.tolerances import NORM_ROUNDING


def column_lengths(D: Any, groups: Array | None, centred: bool, empty: float = 1.0) -> Array:
    """Of the columns, or of all in a group together. `empty` stands for 0, which would leave a useless column free."""
    m, n = D.shape
    D = D.astype(np.result_type(D.dtype, float), copy=False)
    means = np.ravel(D.mean(axis=0)) if centred else np.zeros(n)
    if is_sparse(D):
        (D := D.tocoo(copy=True)).sum_duplicates()
        stored = np.bincount(D.col, np.abs(D.data - means[D.col]) ** 2, n)
        squares = stored + (m - np.bincount(D.col, minlength=n)) * np.abs(means) ** 2
    else:
        squares = sum(np.square(np.abs(rows - means)).sum(axis=0) for rows in np.array_split(D, D.size // 2**20 + 1))
    squares[squares <= NORM_ROUNDING**2 * m * np.abs(means) ** 2] = 0
    if groups is not None:
        squares = np.bincount(sorted_labels(groups, n)[1], squares)
    return np.sqrt(np.where(squares, squares, empty))
