"""The method of frames: x_MF, the x with Dx = y that is least in the 2-norm."""

from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.losses import LeastSquares
from rfbench.solver.model.point import Model
from rfbench.solver.tolerances import EXACT_FIT, FITTED_BY_ITERATION, FLAT_GRADIENT

_STEPS_PER_ROW, _EXTRA_STEPS = 4, 20  # without rounding, one for each row would do
_MOST_STEPS = 2000  # beyond that, doubling τ is the cheaper bracket


def method_of_frames(model: Model) -> Array | None:
    """x_MF by CGLS (Hestenes and Stiefel, 1952). None if D is tall, x must be ≥ 0, or there is no exact fit."""
    D, squares = model.D, model.with_loss(LeastSquares())
    if model.norm.nonneg is not False or D.shape[0] > D.shape[1]:
        return None
    eps, origin = D.given_eps, squares.origin()
    p, d = origin, origin.g
    for _ in range(min(_STEPS_PER_ROW * D.shape[0] + _EXTRA_STEPS, _MOST_STEPS)):
        descent = length(p.g)
        if (
            p.rho <= FITTED_BY_ITERATION * eps * origin.rho
            or descent / p.rho <= FLAT_GRADIENT * eps * length(origin.g) / origin.rho
        ):
            break
        unit = d / length(d)  # so that squares stay in range whatever D's scale
        Dd = D.forward(unit)
        alpha = inner(p.g, unit) / inner(Dd, Dd)
        p = squares.point(p.x + alpha * unit, p.r - alpha * Dd)
        d = p.g + (length(p.g) / descent) ** 2 * d
    return p.x if p.rho <= EXACT_FIT * eps * origin.rho else None
