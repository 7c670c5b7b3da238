"""Which columns stand clear of the noise: backward elimination, judged as in Foster and George (1994)."""

from statistics import NormalDist

import numpy as np
from scipy import linalg

from rfbench.solver.model.arrays import Array

_CHANCE = 0.1  # that any of the columns passes, if all are noise
_DEPENDENT = 1e-6  # of its length: a column with no more left beside the others adds nothing
_EXACT = 1e-14  # of y's sum of squares, below which a residual is rounding


def selected(columns: Array, y: Array, tried: int) -> tuple[Array, float]:
    """The places of those to keep, and the noise that they leave. They were picked from `tried` columns."""
    m, y, columns = len(y), y - y.mean(), columns - columns.mean(axis=0)
    lengths = np.linalg.norm(columns, axis=0)
    Q, R, order = linalg.qr(columns / np.where(lengths, lengths, 1), mode="economic", pivoting=True)
    rank = np.count_nonzero(np.abs(R.diagonal()) > _DEPENDENT)
    inverse, image = np.linalg.inv(R[:rank, :rank]), y @ Q[:, :rank]
    dropped, rises = _eliminated(inverse @ inverse.T, inverse @ image)
    squares = np.sum((y - Q[:, :rank] @ image) ** 2) + np.cumsum([0, *rises]) + _EXACT * (y @ y or 1.0)
    counts, price = np.arange(rank, -1, -1), NormalDist().inv_cdf(_CHANCE / 2 / tried) ** 2
    best = int(np.argmin(m * np.log(squares) + price * counts))
    return order[dropped[best:]], float(np.sqrt(squares[best] / max(m - 1 - counts[best], 1)))


def _eliminated(inverse_gram: Array, x: Array) -> tuple[list[int], list[float]]:
    """Each time the column whose loss raises the sum of squares least, and by how much."""
    left, dropped, rises = list(range(x.size)), [], []
    while left:
        costs = x**2 / np.abs(inverse_gram.diagonal())
        j = int(costs.argmin())
        dropped.append(left.pop(j))
        rises.append(costs[j])
        rest, pull = np.delete(np.arange(x.size), j), inverse_gram[j] / inverse_gram[j, j]
        x, inverse_gram = (x - x[j] * pull)[rest], (inverse_gram - np.outer(pull, inverse_gram[j]))[np.ix_(rest, rest)]
    return dropped, rises
