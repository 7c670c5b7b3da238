"""Jacobi's preconditioner for gradient steps: one over each column's squared length."""

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.maps import PROBES
from rfbench.solver.model.point import Model

_MORE_PROBES = 16  # once an operator's columns are known to differ
_UNEVEN = 0.6  # the deviation of log length² from which scaling gains more than its noise loses
_NEIGHBOURS = 15
_VARIANCE = 3.0  # over the number of probes: that of the estimated log length², with a margin of a half
_ZERO = 1e-30  # of the largest square, in place of 0


class Scaling:
    """For the whole of D. It costs products, so it is learnt only once steps drag, and only once."""

    def __init__(self) -> None:
        self.metric: Array | None = None
        self._learnt = False

    def learn(self, model: Model, support: Array) -> bool:
        """Whether the metric has changed. It does not if an operator's columns are too alike for estimates to help."""
        if self._learnt or not support.size:
            return False
        self._learnt, D = True, model.D
        if D.entries is not None:
            self.metric = jacobi(model)
        elif _smoothed(D.column_lengths, PROBES)[support].std() > _UNEVEN:
            self.metric = np.exp(-model.norm.evened(_smoothed(D.probed_lengths(_MORE_PROBES), _MORE_PROBES)))
        return self.metric is not None


def jacobi(model: Model) -> Array:
    lengths = model.norm.evened(model.D.column_lengths)
    return np.asarray(np.where(lengths, lengths, lengths.max() or 1.0) ** -2.0)


def _log_squares(lengths: Array) -> Array:
    return np.asarray(np.log(lengths**2 + _ZERO * (lengths.max() or 1.0) ** 2))


def _smoothed(lengths: Array, probes: int) -> Array:
    """Neighbouring columns are often alike. Where they are, each estimate leans on theirs (James and Stein, 1961)."""
    logs, noise = _log_squares(lengths), _VARIANCE / probes
    local = _moving_mean(logs)
    trust = 1 - noise / np.maximum(_moving_mean((logs - local) ** 2), noise)
    return np.asarray(local + trust * (logs - local))


def _moving_mean(a: Array) -> Array:
    return np.convolve(np.pad(a, _NEIGHBOURS // 2, "symmetric"), np.full(_NEIGHBOURS, 1 / _NEIGHBOURS), "valid")
