"""spgl1, by Ravasi and others, after the SPGL1 of van den Berg and Friedlander."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator
from spgl1 import norm_l1nn_dual, norm_l1nn_primal, norm_l1nn_project, spgl1
from spgl1.spgl1 import _norm_l12_dual, _norm_l12_primal, _norm_l12_project

from rfbench import Loss
from rfbench.peers import is_positive, require_squares

_FINER = 0.1  # than tol: its opt_tol, which bounds neither the misfit nor the norm as a share
_POSITIVE = {"project": norm_l1nn_project, "primal_norm": norm_l1nn_primal, "dual_norm": norm_l1nn_dual}
# Its spg_mmv, which would set these, fails with SciPy 1.18.
_JOINT = {"project": _norm_l12_project, "primal_norm": _norm_l12_primal, "dual_norm": _norm_l12_dual}


def solve(
    D: Any,
    y: Any,
    sigma: float,
    loss: Loss,
    tol: float = 1e-5,
    nonneg: Any = False,
    signals: Any = None,
    watch: Callable[[Any], None] = lambda x: None,
    **options: Any,
) -> Any:
    require_squares("spgl1", loss)
    is_complex, positive = "c" in (D.dtype.kind, y.dtype.kind), is_positive(nonneg)
    if signals == "each":
        raise NotImplementedError("spgl1 takes several signals only if they share one support")
    if positive and (is_complex or signals):
        raise NotImplementedError("spgl1 takes x ≥ 0 only for one real signal")
    norm = {name: partial(part, y.shape[1]) for name, part in _JOINT.items()} if signals else {}
    options = {"opt_tol": _FINER * tol, "iscomplex": is_complex, **(_POSITIVE if positive else norm), **options}
    return spgl1(_on_vectors(D, y, watch), y.ravel(), sigma=sigma, **options)[0]


def _on_vectors(D: Any, y: Any, watch: Callable[[Any], None]) -> Any:
    """A plain operator, as spgl1 calls np.isreal on it. That would copy a matrix's entries out of the one that counts,
    and from NumPy 2.5 on it needs an `imag`, which `iscomplex` then overrules.
    """
    (m, n), count = D.shape, y.size // len(y)

    def forward(x: Any) -> Any:
        watch(x)
        return D.matvec(x) if y.ndim == 1 else D.matmat(x.reshape(n, count)).ravel()

    def backward(w: Any) -> Any:
        return D.rmatvec(w) if y.ndim == 1 else D.rmatmat(w.reshape(m, count)).ravel()

    plain = LinearOperator((m * count, n * count), forward, backward, dtype=D.dtype)
    plain.imag = np.float64(0)
    return plain
