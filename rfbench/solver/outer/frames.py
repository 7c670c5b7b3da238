"""The method of frames: x_MF, the x with Dx = y that is least in the 2-norm."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.point import Model
from rfbench.solver.model.progress import Progress


def method_of_frames(model: Model, progress: Progress) -> Array | None:
    """x_MF by LSQR, so without DDᴴ. None if D is tall, x must be ≥ 0, or LSQR finds no exact fit."""
    D, y = model.D, model.y
    if model.norm.nonneg or D.shape[0] > D.shape[1]:
        return None

    def forward(x: Array) -> Array:
        progress.enforce_time()
        return D.forward(x)

    accuracy = 1e3 * float(np.finfo(D.dtype).eps)
    # LSQR's tests hold absolute terms, so it gets a problem of unit scale.
    size = float(np.linalg.norm(y))
    gain = float(np.linalg.norm(D.adjoint(y / size))) or 1.0
    operator = LinearOperator(D.shape, lambda x: forward(x) / gain, lambda w: D.adjoint(w) / gain, dtype=y.dtype)
    steps = min(4 * min(D.shape) + 20, 2000)
    x, _, _, misfit, *_ = lsqr(operator, y / size, atol=accuracy / 100, btol=accuracy / 10, conlim=0, iter_lim=steps)
    return np.asarray(x * (size / gain)) if misfit <= 10 * accuracy else None
