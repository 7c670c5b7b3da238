"""Brent's method (1973), as SciPy has it, on the paper's bracket."""

from scipy.optimize import brentq


def find_root(psi):
    left, right = psi.bracket()
    # Its own stopping rule is all but switched off, so that the one that all methods share ends it.
    brentq(lambda tau: psi(tau).psi, left.tau, right.tau, xtol=1e-300, maxiter=1000)
