"""Rough costs of the two kinds of step, in units of one matrix entry read from the cache (about 0.1 ns).

They come from sizes alone, never from a clock, so the same input always takes the same path.
"""

from rfbench.solver.model.maps import SparseMap
from rfbench.solver.model.point import Model

_CALLS = 1e6  # the Python and NumPy overhead of one step
_BLOCK_LIMIT = 2 * 10**7  # entries of dense columns that a sparse matrix or an operator may be given
_FACE_LIMIT = 5000  # unknowns of a Newton system


def active_set_pays_at_once(model: Model, columns: int) -> bool:
    """An active-set step does the work of about four gradient steps even on a well-conditioned face."""
    return _active_set_step(model, columns) + _gram(model, columns) / 3 <= 4 * gradient_step(model, columns)


def active_set_price(model: Model, columns: int) -> float:
    """A whole solve by active-set steps, once the columns are fetched."""
    return 10 * _active_set_step(model, columns) + _gram(model, columns)


def fits_densely(model: Model, columns: int) -> bool:
    return columns <= _FACE_LIMIT and model.y.size * columns <= max(_BLOCK_LIMIT, model.D.entries or 0)


def gradient_step(model: Model, columns: int) -> float:
    """On an operator, fewer columns make a product no cheaper."""
    m, n = model.D.shape
    share = 1.0 if model.D.entries is None else columns / n
    return _CALLS + 2 * share * product(model) + 100 * (m + columns)


def product(model: Model) -> float:
    """With the whole of D. An operator is taken to be a fast transform, for want of knowing better."""
    if model.D.entries is None:
        return 2e5 + 80 * sum(model.D.shape)
    return model.D.entries * (10 if isinstance(model.D, SparseMap) else 1)


def _active_set_step(model: Model, columns: int) -> float:
    m, k = model.y.size, 0.6 * columns
    hessian = 0 if model.quadratic else m * k * (20 + k / 6)
    return 1.3 * _CALLS + 2 * m * columns + hessian + k**2 * (100 + k / 8)


def _gram(model: Model, columns: int) -> float:
    return model.y.size * columns**2 / 6 if model.quadratic else 0
