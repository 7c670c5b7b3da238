"""Rough costs of the two kinds of step, in units of one matrix entry read from the cache (about 0.1 ns).

They come from sizes alone, never from a clock, so the same input always takes the same path.
"""

from rfbench.solver.model.maps import SparseMap
from rfbench.solver.model.point import Model

_CALLS = 1e6  # the Python and NumPy overhead of one step
_BLOCK_LIMIT = 2 * 10**7  # entries of dense columns that a sparse matrix or an operator may be given
_FACE_LIMIT = 5000  # unknowns of a Newton system
_GRADIENT_STEPS = 4  # whose work an active-set step does even on a well-conditioned face
_FACES = 10  # in a typical solve
_GRAM_USES = 3  # steps that share a Gram matrix
_FACE_SHARE = 0.6  # of the working set
_PASSES = 100  # for each entry of a vector, in all the passes of a step
_SPARSE_ENTRY = 10  # an index and a scattered read
_TRANSFORM_CALL, _TRANSFORM_ENTRY = 2e5, 80
_FACE_CALLS, _WEIGHTING = 1.3 * _CALLS, 20  # of an active-set step; and for each entry of a weighted column
_SYRK, _POTRF = 6, 8  # m·k² and k³ over these are the costs of a Gram matrix and of a factorisation


def active_set_pays_at_once(model: Model, columns: int) -> bool:
    return _active_set_step(model, columns) + _gram(model, columns) / _GRAM_USES <= _GRADIENT_STEPS * gradient_step(
        model, columns
    )


def active_set_price(model: Model, columns: int) -> float:
    """A whole solve by active-set steps, once the columns are fetched."""
    return _FACES * _active_set_step(model, columns) + _gram(model, columns)


def fits_densely(model: Model, columns: int) -> bool:
    if model.D.spaces.real_linear:
        return False
    return columns <= _FACE_LIMIT and model.y.size * columns <= max(_BLOCK_LIMIT, model.D.entries or 0)


def gradient_step(model: Model, columns: int) -> float:
    """On an operator, fewer columns make a product no cheaper."""
    m, n = model.D.shape
    share = 1.0 if model.D.entries is None else columns / n
    return _CALLS + 2 * share * product(model) + _PASSES * (m + columns)


def product(model: Model) -> float:
    """With the whole of D. An operator is taken to be a fast transform, for want of knowing better."""
    if model.D.entries is None:
        return _TRANSFORM_CALL + _TRANSFORM_ENTRY * sum(model.D.shape)
    return model.D.entries * (_SPARSE_ENTRY if isinstance(model.D, SparseMap) else 1)


def _active_set_step(model: Model, columns: int) -> float:
    m, k = model.y.size, _FACE_SHARE * columns
    hessian = 0 if model.quadratic else m * k * (_WEIGHTING + k / _SYRK)
    return _FACE_CALLS + 2 * m * columns + hessian + k**2 * (_PASSES + k / _POTRF)


def _gram(model: Model, columns: int) -> float:
    return model.y.size * columns**2 / _SYRK if model.quadratic else 0
