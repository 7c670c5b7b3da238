"""The best free entries, given the others. Only there is ∇ρ orthogonal to their columns, and so a dual point."""

import numpy as np

from rfbench.solver.inner.engines.active_set.ridge import Ridge
from rfbench.solver.inner.engines.active_set.unknowns import Unknowns
from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.line_search import ARMIJO, STEP_LENGTHS
from rfbench.solver.inner.engines.newton import LEAST_DAMPING
from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.losses import HalfSquares, Loss
from rfbench.solver.model.point import Model
from rfbench.solver.tolerances import EPS, FLAT_GRADIENT, OBJECTIVE_ROUNDING, SUM_ROUNDING

_STEPS = 100


class FreeFit:
    """Damped Newton steps on the free columns of a model."""

    def __init__(self, model: Model) -> None:
        assert model.norm.free is not None
        columns = model.norm.free[: model.D.shape[1]].nonzero()[0]
        self._entries, self._progress = model.D.for_signals(columns), model.progress
        self._block = Block(model.D, model.progress, always_stored=True)
        self._block.append(columns)
        self._unknowns = Unknowns(self._block, model.norm.restrict(self._entries), np.arange(columns.size))
        self._exact = EPS * length(model.y)

    def __call__(self, f: Loss, x: Array, r: Array) -> tuple[Array, Array] | None:
        """The new x and its residual, or None if x cannot be bettered."""
        unknowns, given, last = self._unknowns, r, np.inf
        z, predicted = unknowns.values(x[self._entries]), None
        for _ in range(_STEPS):
            w = f.gradient(r)
            g = unknowns.gradient(self._block.adjoint(w))
            cosine = np.where(unknowns.one_sided & (z == 0), g, np.abs(g)).max() / (length(w) or 1.0)
            if cosine <= FLAT_GRADIENT * EPS / 2 or last / 2 < cosine < SUM_ROUNDING or length(r) <= self._exact:
                break
            curvature = None
            if not isinstance(f, HalfSquares):
                curvature = Curvature.of(f, r, w).damped(min(max(cosine, LEAST_DAMPING), 1), w, predicted).split()[0]
            ridge = Ridge(unknowns, z, g, curvature, self._progress)
            d = ridge.minimum(np.zeros(z.shape[1]), EPS * length(w)).step
            Dd = self._block.forward(unknowns.in_entries(d))
            if not (alpha := _step_length(f, r, Dd, inner(w, Dd))):
                break
            z, r, predicted, last = z + alpha * d, r - alpha * Dd, curvature and w - curvature.times(Dd), cosine
        if r is given:
            return None
        x = x.copy()
        x[self._entries] = unknowns.in_entries(np.where(unknowns.one_sided, np.maximum(z, 0), z))
        return x, r


def _step_length(f: Loss, r: Array, Dd: Array, rate: float) -> float:
    ceiling, lengths = f.value(r) * (1 + OBJECTIVE_ROUNDING), STEP_LENGTHS if rate > 0 else []
    return next((alpha for alpha in lengths if f.value(r - alpha * Dd) <= ceiling - ARMIJO * alpha * rate), 0.0)
