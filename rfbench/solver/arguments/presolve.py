"""Between the problem that the user asked and the one that the engines solve. They differ if something is free.

The free columns are projected out of D and y, which for an intercept is centring. That is a change of variables, and
makes the offsets of the data irrelevant. Least squares is then rid of them. Any other loss keeps free entries for
an orthonormal basis of their span.
"""

from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.span import Span
from rfbench.solver.inner.free import FreeFit
from rfbench.solver.model.arrays import Array, length
from rfbench.solver.model.losses import HalfSquares
from rfbench.solver.model.maps import LinearMap, cast
from rfbench.solver.model.norm import Norm
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.widening import Widened, quadratic_zone
from rfbench.solver.tolerances import EPS, FITTED_BY_PROJECTION

_NARROWING = 4.0  # of the loss, from one fit of the free entries to the next


class Solution(NamedTuple):
    x: Array  # in the user's precision
    intercept: Array | None  # one for each signal

    def residual(self, model: Model) -> Array:
        r = model.y - model.D.forward(cast(self.x, model.D.x_type))
        return r if self.intercept is None else r - model.D.constant_image(self.intercept)


class Presolve:
    """With nothing free, the engines solve the model that was asked."""

    def __init__(self, asked: Model) -> None:
        self.asked = self.model = asked

    def entries(self, x0: Array) -> Array:
        """The engines' x, from the user's."""
        return x0

    def point(self, answer: Solution) -> Point:
        """The engines' point with the same residual as the user's x and intercept."""
        asked, model, x = self.asked, self.model, cast(answer.x, self.asked.D.x_type)
        r, x = answer.residual(asked), self.entries(x)
        if model.fit_free and (fitted := model.fit_free(HalfSquares(), x, model.y - model.D.forward(x) - r)):
            x = fitted[0]
        return model.point(x, r)

    def answer(self, x: Array) -> Solution:
        """From the engines' x."""
        return Solution(x.astype(self.asked.D.dtype), None)

    def dual_residual(self, r: Array) -> Array | None:
        """The engines' r as one whose ∇ρ is a dual point of the model asked, or None if it has none."""
        return r

    def reweighted(self, factors: Array) -> Norm:
        """The user's norm, with a factor on each of the engines' weights."""
        return self.asked.norm.reweighted(factors)


class FreePresolve(Presolve):
    def __init__(self, asked: Model, span: Span) -> None:
        self.asked, self._span, self._n = asked, span, asked.D.shape[1]
        D, y = span.projected_map(with_basis=not asked.quadratic), span.without(asked.y)
        if length(y) <= FITTED_BY_PROJECTION * EPS * length(asked.y):
            y = np.zeros_like(y)
        self._D, self.model = D, self._model(D, y)
        self._fitted = np.zeros_like(y)  # what the appended columns have taken from y, so that they start at 0
        if D.shape[1] > self._n:
            self._fitted = D.own_image(_robust_fit(self.model))
            self.model = self._model(D, y - self._fitted)

    def _model(self, D: LinearMap, y: Array) -> Model:
        norm = self.asked.norm.extended(self._span.columns, self._n, D.shape[1] - self._n)
        model = Model(D, y, self.asked.loss, norm, self.asked.progress)
        if norm.free is not None:
            model.fit_free = FreeFit(model)
        return model

    def entries(self, x0: Array) -> Array:
        x = self.model.D.zeros().reshape(-1, self.model.D.shape[1])
        x[:, : self._n] = x0.reshape(len(x), -1)
        x[:, self._span.columns] = 0
        return x.ravel()

    def answer(self, x: Array) -> Solution:
        D = self.asked.D
        given = x.reshape(D.signals, -1)[:, : self._n].astype(D.dtype)
        given[:, self._span.columns] = 0
        rest = self.asked.y - D.forward_afresh(cast(given.ravel(), D.x_type)) + self._fitted + self._D.own_image(x)
        given[:, self._span.columns], intercept = self._span.fit(rest)
        return Solution(given.ravel(), intercept)

    def dual_residual(self, r: Array) -> Array | None:
        r = self._span.without(r) if self.asked.quadratic else r
        return r if self._span.admits(self.asked.loss.gradient(r)).all() else None

    def reweighted(self, factors: Array) -> Norm:
        norm = self.asked.norm
        given = self.model.norm.to_entries(factors).reshape(self.asked.D.signals, -1)[:, : self._n].ravel()
        return norm.reweighted(norm.group_sums(given) / norm.group_sums(np.ones(given.size)))


def _robust_fit(model: Model) -> Array:
    """The free entries alone, from least squares by way of a loss that narrows (Blake and Zisserman, 1987)."""
    assert model.fit_free
    x, r, largest = model.D.zeros(), model.y, float(np.abs(model.y).max())
    width = largest and largest / quadratic_zone(model.loss, largest)[1]
    while width > 1:
        x, r = model.fit_free(Widened(model.loss, width), x, r) or (x, r)
        width /= _NARROWING
    return (model.fit_free(model.loss, x, r) or (x, r))[0]
