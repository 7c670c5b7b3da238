"""The method of frames: x_MF, the x with Dx = y that is least in the 2-norm."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from rfbench.solver.model.arrays import Array, as_real, width
from rfbench.solver.model.point import Model
from rfbench.solver.model.progress import Progress

_EXACT = 1e3  # roundings. LSQR is asked for a tenth of this misfit, and ten times it still counts as an exact fit
_STEPS_PER_ROW, _EXTRA_STEPS = 4, 20  # without rounding, one for each row would do
_MOST_STEPS = 2000  # beyond that, doubling τ is the cheaper bracket


def method_of_frames(model: Model, progress: Progress) -> Array | None:
    """x_MF by LSQR (Paige and Saunders, 1982). None if D is tall, x must be ≥ 0, or there is no exact fit."""
    D, y = model.D, model.y
    if model.norm.nonneg or D.shape[0] > D.shape[1]:
        return None

    def forward(x: Array) -> Array:
        progress.enforce_time()
        return D.forward(x)

    accuracy = _EXACT * float(np.finfo(D.dtype).eps)
    # LSQR's tests hold absolute terms, so it gets a problem of unit scale.
    size = float(np.linalg.norm(y))
    gain = float(np.linalg.norm(D.adjoint(y / size))) or 1.0
    # It also gets real and imaginary parts side by side, as D may be linear over the reals only.
    b = as_real(y / size)
    operator = LinearOperator(
        (b.size, D.shape[1] * width(D.x_type)),
        lambda x: as_real(forward(x.view(D.x_type))) / gain,
        lambda w: as_real(D.adjoint(w.view(D.y_type))) / gain,
        dtype=float,
    )
    steps = min(_STEPS_PER_ROW * min(D.shape) + _EXTRA_STEPS, _MOST_STEPS)
    x, _, _, misfit, *_ = lsqr(operator, b, atol=accuracy / 100, btol=accuracy / 10, conlim=0, iter_lim=steps)
    return np.asarray(x * (size / gain)).view(D.x_type) if misfit <= 10 * accuracy else None
