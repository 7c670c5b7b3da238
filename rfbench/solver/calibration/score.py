"""How well a fit would predict each row without having seen it, from that one fit alone.

Leaving out row i turns its residual rᵢ into about rᵢ + b·φ′(rᵢ). The inflation b is the one number that solves

    Σᵢ b·φ″(rᵢ) / (1 + b·φ″(rᵢ)) = df,

where df is the fit's degrees of freedom, and each term is a row's leverage. This is approximate leave-one-out (Rahnama
Rad and Maleki, 2020) with all rows of D taken to be alike, as in Bellec and Shen (2022). For least squares it is
generalised cross-validation, with b = df/(m − df).
"""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import Array, inner, width
from rfbench.solver.model.losses import Loss

_SATURATED = 0.98  # of the rows that are fitted: with so many degrees of freedom, b is as good as infinite
_SATURATED_CURVATURE = 0.1  # in place of 0 there, so that the next fit can still be reweighted
_NEWTON_STEPS, _ACCURACY = 30, 1e-3

# In median errors:
_WIDTH = 8  # up to here the score is a sum of squares. A narrower one would reward fitting the easy rows alone
_FAR = 20  # a row that a fit misses by more is an outlier to it

_WORSE = 2  # times the median error: such a fit has only spread the outliers over all rows
_JUMP = 4  # a row is given up if its error grows by this factor, to beyond the width
_PRICE_OF_GIVING_UP = 0.2  # the gain that a fit must show on the other rows, if it makes outliers of some


class LeaveOneOut(NamedTuple):
    residuals: Array  # of each row, had it been left out
    inflation: float  # b
    curvature: float  # the mean of φ″/(1 + b·φ″), which is what one entry of x meets while the others follow it

    @property
    def errors(self) -> Array:
        return np.abs(self.residuals)


def leave_one_out(loss: Loss, r: Array, df: float) -> LeaveOneOut:
    """The errors are infinite if the fit interpolates its rows, which then tell nothing.

    A negative φ″ counts as 0. A row whose residual is exactly 0 is one that the fit does not touch, as in a padded D.
    """
    w = loss.gradient(r)
    hessian = Curvature.of(loss, r, w)
    c = np.maximum(hessian.radial, 0)[r != 0]
    if hessian.unit is not None:  # a complex row is two real ones
        c = np.concatenate([c, hessian.tangential[r != 0]])
    if df >= _SATURATED * np.count_nonzero(c):
        return LeaveOneOut(np.full(r.size, math.inf), math.inf, _SATURATED_CURVATURE)
    b = 0.0
    for _ in range(_NEWTON_STEPS):  # the sum is concave in b, so the steps rise to the root
        shares = 1 / (1 + b * c)
        missing = df - b * inner(c, shares)
        if missing <= _ACCURACY * df:
            break
        b += missing / inner(c, shares**2)
    return LeaveOneOut(r + b * w, b, inner(c, shares) / c.size)


class RowErrors(NamedTuple):
    """The errors of the rows by which fits are compared."""

    errors: Array
    median: float
    doubt: float  # the standard error that b gives the logarithm of their variance

    @classmethod
    def of(cls, residuals: Array, inflation: float, least: float) -> "RowErrors":
        """No median is below `least`."""
        if inflation == math.inf:
            return cls(residuals, math.inf, math.inf)
        doubt = inflation * math.sqrt(2 / (residuals.size * width(residuals.dtype)))
        return cls(np.abs(residuals - _offset(residuals)), max(float(np.median(np.abs(residuals))), least), doubt)

    def gain_over(self, old: "RowErrors") -> float:
        """The fall in the logarithm of the errors' variance, with each score's doubt counted against it.

        A row of high leverage is predicted by no other. Fitted, it seems predicted, and given up, it seems an outlier.
        So fitting an outlier of `old` earns nothing, and giving up rows has a fixed price.
        """
        if self.median > _WORSE * old.median:
            return -math.inf
        lower, higher = sorted([self.median, old.median])
        given_up = (old.errors < _WIDTH * old.median) & (self.errors > np.maximum(_WIDTH * higher, _JUMP * old.errors))
        rows = (old.errors < _FAR * old.median) & ~given_up
        before, after = ((score.errors[rows] / (_WIDTH * lower)) ** 2 for score in (old, self))
        fall = _fall_in_variance(before, after, after if self.median < old.median else before)
        makes_outliers = bool((self.errors[given_up] > _FAR * higher).any())
        return fall - _PRICE_OF_GIVING_UP * makes_outliers - self.doubt + old.doubt


def _offset(residuals: Array) -> complex:
    """Their median, up to the size of their spread around it.

    It is taken off the errors, or a fit would gain by moving towards outliers that lie to one side.
    """
    middle: complex = float(np.median(residuals.real))
    if residuals.dtype.kind == "c":
        middle += 1j * float(np.median(residuals.imag))
    spread = float(np.median(np.abs(residuals - middle)))
    return middle * spread / abs(middle) if abs(middle) > spread else middle


def _fall_in_variance(before: Array, after: Array, smaller: Array) -> float:
    """For squares z. The fall of Cauchy's Σ log(1 + z), over its slope in log z, which is Σ z/(1 + z)."""
    fall = float(np.log1p(before).sum() - np.log1p(after).sum())
    slope = float(np.sum(smaller / (1 + smaller)))
    if not slope:  # one of the two fits has no error at all
        return math.copysign(math.inf, fall) if fall else 0.0
    return fall / slope
