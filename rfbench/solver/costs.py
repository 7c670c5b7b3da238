"""Rough costs of the two kinds of step, in units of one matrix entry read.

They come from sizes alone, never from a clock, so the same input always takes the same path.
"""

from rfbench.solver.model import Model

_CALLS = 3e5  # the Python and NumPy overhead of one gradient step
_BLOCK_LIMIT = 10**7  # entries of dense columns that a sparse matrix or an operator may be given
_FACE_LIMIT = 5000  # unknowns of a Newton system
R1, R2 = 4, 20

def newton_pays_at_once(model: Model, columns: int) -> bool:
    """A Newton step does the work of several gradient steps, if the columns are there to be read."""
    return model.D.entries is not None and newton_step(model, columns) <= R1 * gradient_step(model, columns)


def newton_price(model: Model, columns: int) -> float:
    """A whole solve by Newton steps, fetching included; infinite if the columns would not fit."""
    m, n = model.D.shape
    if columns > _FACE_LIMIT or m * columns > max(_BLOCK_LIMIT, model.D.entries or 0):
        return float("inf")
    fetching = columns * _operator_product(m, n) if model.D.entries is None else 0
    return R2 * newton_step(model, columns) + fetching


def newton_step(model: Model, columns: int) -> float:
    m, k = model.y.size, 0.6 * columns
    hessian = m * columns**2 / 100 if model.quadratic else m * k**2 / 12
    return 2 * _CALLS + 2 * m * columns + hessian + k**3 / 15 + 25 * k**2


def gradient_step(model: Model, columns: int) -> float:
    (m, n), entries = model.D.shape, model.D.entries
    product = _operator_product(m, n) if entries is None else entries * columns / n
    return _CALLS + 2 * product + 30 * (m + columns)


def _operator_product(m: int, n: int) -> float:
    """That of a fast transform, for want of knowing better."""
    return 1e5 + 40 * (m + n)
