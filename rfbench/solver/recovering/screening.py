"""Rows that would mislead the search, which takes all rows to be alike and independent.

A row that stands twice confirms itself, even if it is an outlier. A row that is far longer than the others looks like
an outlier from the start, and would set λ for them all. So the search sees each row once, and may cut the long ones.
"""

from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, random_vector
from rfbench.solver.model.maps import PROBES
from rfbench.solver.model.point import Model
from rfbench.solver.model.rows import Rows

_BATCH = 2**20  # entries of the probes that are held at a time
_HAVE_A_SAY, _STEP = 0.5, 0.8  # the share of the rows that must; and the factor by which the longest are cut at a time
_FAR_LONGER = 2  # a smaller cut makes no difference
_DIGITS = 12  # in which two rows' products with a probe agree if the rows are equal
_ONE_READING = 0.9  # of the distinct pairs of a row and its y: so many must differ in the row, for copies to be copies


class Screening(NamedTuple):
    """Each has an entry for each row of the model."""

    copies: Array
    excess: Array  # the factor by which a row is shortened

    @property
    def shortens(self) -> bool:
        return bool(self.excess.max() > 1)

    @property
    def unshortened(self) -> "Screening":
        return Screening(self.copies, np.ones(self.excess.size))

    def rows(self, hidden: Array) -> Rows:
        return Rows.without(hidden | self.copies, self.excess if self.shortens else None)


def screened(model: Model) -> Screening:
    D, rng = model.D, np.random.default_rng(0)  # a fixed seed keeps the answer repeatable
    squares = np.zeros(D.shape[0])
    at_once = int(np.clip(_BATCH // max(D.shape), 1, PROBES))
    for _ in range(PROBES // at_once):
        images = D.forward(random_vector(rng, at_once * D.shape[1], D.x_type)).reshape(at_once, -1)
        squares += np.sum(np.abs(images) ** 2, axis=0)
    return Screening(_copies(images[0], model.y), _excess(np.sqrt(squares)))


def _excess(lengths: Array) -> Array:
    """The longest rows are cut to one length, until enough rows have a say."""
    used, cap = lengths[lengths > 0], lengths.max() or 1.0
    while _effective_count(np.minimum(used / cap, 1) ** 2) < _HAVE_A_SAY * used.size:
        cap *= _STEP
    return np.asarray(np.maximum(lengths / cap, 1)) if lengths.max() > _FAR_LONGER * cap else np.ones(lengths.size)


def _effective_count(weights: Array) -> float:
    """Kish's: so many equal weights would give a mean as precise."""
    return float(weights.sum() ** 2 / (weights @ weights or 1.0))


def _copies(image: Array, y: Array) -> Array:
    """Where equal rows of D have been read anew, an equal y is chance, and no copy."""
    marks = np.unique(np.round(image / (np.abs(image).max() or 1.0), _DIGITS), return_inverse=True)[1]
    firsts = np.unique(marks * y.size + np.unique(y, return_inverse=True)[1], return_index=True)[1]
    is_copy = np.full(y.size, marks.max() + 1 >= _ONE_READING * firsts.size)
    is_copy[firsts] = False
    return is_copy
