"""Columns of numbers and of categories, and the matrix D that stands for them."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rfbench.regression.levels import pooled
from rfbench.solver.model.arrays import Array

_MOST_DENSE = 2 * 10**5  # entries of the categories' columns: beyond, a sparse matrix is faster


class Inputs(NamedTuple):
    """A gap is NaN among the `numbers`, and empty text among the `categories`."""

    numbers: Any  # an array, or a sparse matrix in rows
    names: list[str]  # of its columns
    categories: dict[str, Array]

    def on(self, rows: Array) -> "Inputs":
        return Inputs(self.numbers[rows], self.names, {name: cells[rows] for name, cells in self.categories.items()})

    def only(self, names: Collection[str]) -> "Inputs":
        places = [place for place, name in enumerate(self.names) if name in names]
        categories = {name: cells for name, cells in self.categories.items() if name in names}
        return Inputs(self.numbers[:, places], [self.names[place] for place in places], categories)

    def gaps(self) -> dict[str, Array]:
        """The rows of each column that has any."""
        if sparse.issparse(self.numbers):
            cells = self.numbers.tocoo()
            rows, columns = (place[~np.isfinite(cells.data)] for place in cells.coords)
        else:
            rows, columns = np.nonzero(~np.isfinite(self.numbers))
        found = {self.names[column]: rows[columns == column] for column in np.unique(columns)}
        return found | {name: np.flatnonzero(cells == "") for name, cells in self.categories.items() if "" in cells}


class Term(NamedTuple):
    """A column of D: one of numbers, or the marks of the rows in which a category has a `level`."""

    column: str
    level: str | None = None

    def __str__(self) -> str:
        return self.column if self.level is None else f"{self.column}={self.level}"


def extremes(D: Any) -> tuple[Array, Array]:
    """The least and the largest entry of each column."""
    if not D.shape[1]:
        return np.empty(0), np.empty(0)
    low, high = (np.ravel(end.toarray() if sparse.issparse(end) else end) for end in (D.min(axis=0), D.max(axis=0)))
    return low, high


def design(inputs: Inputs, nonneg: bool) -> tuple[Any, list[Term]]:
    """Each level has a column, so that the norm favours none. Of two, one will do, unless it may not be negative."""
    terms, blocks, m = list(map(Term, inputs.names)), [], inputs.numbers.shape[0]
    for name, cells in inputs.categories.items():
        levels, codes = np.unique(pooled(cells), return_inverse=True)
        first = int(len(levels) == 2 and not nonneg)
        blocks.append(sparse.csr_array((np.ones(m), (np.arange(m), codes)))[:, first:])
        terms += [Term(name, str(level)) for level in levels[first:]]
    if not blocks:
        return inputs.numbers, terms
    D = sparse.hstack([sparse.csr_array(inputs.numbers), *blocks], format="csr")
    is_dense = not sparse.issparse(inputs.numbers) and m * (len(terms) - len(inputs.names)) <= _MOST_DENSE
    return D.toarray() if is_dense else D, terms
