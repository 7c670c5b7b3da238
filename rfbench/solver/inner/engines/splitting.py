"""Douglas-Rachford splitting (Lions and Mercier, 1979), for least squares near σ = 0 with a full support.

As λ → 0, the Hessian of ½‖r‖² + λ‖x‖₁ has the curvature λ/‖x_g‖ along the null space of D, so gradient steps crawl.
Splitting never forms that sum. With M the diagonal metric of the columns, it alternates between the two terms:

    z = v, thresholded by γM,
    x = u + M·Dᴴq,   where u = 2z − v and q = (D·M·Dᴴ + μI)⁻¹(y − Du),
    v ← v + α(x − z).

x is the projection of u onto ‖y − Dx‖ ≤ σ, and has the residual r = μq. One eigendecomposition of D·M·Dᴴ gives q for
every μ, so each step finds the μ with ‖r‖ = σ. At the fixed point x = z, and λ = γμ.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from rfbench.solver.inner.engines.base import Aim, Engine, Form, Move
from rfbench.solver.inner.engines.block import AT_ONCE
from rfbench.solver.model.arrays import Array, as_real, inner, largest, length, width
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.progress import BLOCKED
from rfbench.solver.model.targets import SigmaTarget, Target
from rfbench.solver.tolerances import DEPENDENT, EPS, RIDGE

_RELAXATION = 1.7  # α, within the range that Eckstein and Bertsekas (1992) advise
_EPOCH = 15  # steps at one γ
_STEPS = 300  # in a solve
_SPANNING = 1.25  # unknowns for each row, which are taken to span all rows
_SQUARES = 5  # matrices of m×m that an eigendecomposition holds
_EIGEN = 4.0  # the cost of an eigendecomposition, in matrix products of its size
_NEWTON_STEPS, _MISS = 30, 1e-12  # for μ


class Splitting(Engine):
    _gamma = 0.0

    @staticmethod
    def takes(model: Model, target: Target) -> bool:
        """Not real ℓ1, where a full support is a vertex, which exact steps reach far sooner."""
        D, norm = model.D, model.norm
        is_wide = _rows(model) <= D.shape[1] * width(D.x_type)
        is_plain = model.quadratic and norm.nonneg is False and norm.free is None
        return is_wide and is_plain and not model.is_lasso and isinstance(target, SigmaTarget)

    def price(self, size: int, independence: float) -> float:
        D, costs, m = self.model.D, self.costs, _rows(self.model)
        if not costs.has_room(_SQUARES * m * m):
            return math.inf
        step = self._step_cost
        if "_spectrum" in vars(self):
            return _STEPS / math.sqrt(independence) * step
        gram = costs.blocked(m * m * D.shape[1] * width(D.x_type) / 2) if D.is_array else m * step
        return _STEPS / math.sqrt(independence) * step + gram + costs.blocked(_EIGEN * m**3)

    @property
    def _step_cost(self) -> float:
        return self.costs.gradient_step(self.model.D.shape[1]) + self.costs.streamed(2 * _rows(self.model) ** 2)

    def form(self, size: int) -> Form:
        return Form.WHOLE

    def steps(self, model: Model, p: Point, aim: Aim) -> Iterator[Move]:
        D, norm, metric = model.D, model.norm, model.metric
        cuts = metric if norm.weights is None else metric * norm.weights
        self._gamma = self._gamma or norm(self._least_fit(aim)) / norm(cuts)
        if not (self._gamma and p.polar):
            return
        last = z, subgradient = p.x, p.g / p.polar
        while True:
            v = z + (gamma := self._gamma) * metric * subgradient
            for _ in range(_EPOCH):
                z = v - norm.clipped(v, gamma * cuts)
                q, r, mu = self._projection(model.y - D.forward(u := 2 * z - v), aim, gamma)
                slope = D.adjoint(q)
                x = u + metric * slope
                v = v + _RELAXATION * (x - z)
                if (estimate := _measures(model, x, r, mu * slope)).complementarity_gap <= aim.precision:
                    x = _sparse_twin(model, x, z, norm.correlations(slope))
                    estimate = _measures(model, x, r, mu * slope)
                yield Move(x, r, gamma * mu, self._step_cost, estimate)
            z = v - norm.clipped(v, gamma * cuts)
            subgradient = (v - z) / (gamma * metric)
            self._balance(z - last[0], subgradient - last[1], metric)
            last = z, subgradient

    def _balance(self, primal: Array, dual: Array, metric: Array) -> None:
        """γ moves halfway, on a log scale, to the ratio of how far the two have come (Applegate and others, 2021)."""
        squares = inner(primal, primal / metric), inner(dual, dual * metric)
        if all(squares):
            self._gamma = math.sqrt(self._gamma * math.sqrt(squares[0] / squares[1]))

    def _least_fit(self, aim: Aim) -> Array:
        """The projection of 0, whose size does not depend on where the engine starts."""
        q = self._projection(self.model.y, replace(aim, floor=0.0), 1.0)[0]
        return np.asarray(self.model.metric * self.model.D.adjoint(q))

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of D·M·Dᴴ in real form, and its eigenvectors. Dependent rows give eigenvalues of 0."""
        model = self.model
        values, vectors = np.linalg.eigh(_outer_gram(model, np.arange(model.D.shape[1])))
        model.progress.count(_EIGEN * values.size**3, BLOCKED)
        nullity = np.count_nonzero(values <= DEPENDENT * EPS * values[-1])
        values[:nullity], others = 0.0, vectors[:, nullity:]
        for vector in vectors.T[:nullity]:  # a proof of infeasibility needs them truer than D·M·Dᴴ can give them
            image = model.D.forward(
                model.metric[: model.D.shape[1]] * model.D.adjoint(vector.copy().view(model.D.y_type))
            )
            vector -= others @ (as_real(image) @ others / values[nullity:])
        return values, vectors

    def _projection(self, residual: Array, aim: Aim, gamma: float) -> tuple[Array, Array, float]:
        """q, r and μ, for the residual of u. What lies outside the range of D stays in r, and out of q."""
        values, vectors = self._spectrum
        b = as_real(residual).reshape(-1, values.size) @ vectors
        mu = aim.floor / gamma
        if not aim.is_fixed:  # it needs no floor, as a projection meets the level on all columns
            mu = _shift(np.square(b).sum(axis=0), values, math.sqrt(2 * aim.level), EPS**2 * values[-1])
        self.model.progress.count(2 * vectors.size)
        in_range = values > 0
        q, outside = (b / (values + mu) * in_range) @ vectors.T, b[:, ~in_range] @ vectors[:, ~in_range].T
        return np.ravel(q).view(residual.dtype), np.ravel(mu * q + outside).view(residual.dtype), mu


def _shift(squares: Array, values: Array, sigma: float, least: float) -> float:
    """The μ with Σ squares/(1 + values/μ)² = σ², but none below `least`.

    One over the root of that sum is concave in 1/μ, so Newton's steps from 0 rise to it (Moré and Sorensen, 1983).
    """
    if squares[values == 0].sum() >= sigma**2:  # the level is out of reach
        return least
    t = 0.0
    for _ in range(_NEWTON_STEPS):
        terms = squares / np.square(1 + t * values)
        rho = math.sqrt(terms.sum())
        if rho <= sigma * (1 + _MISS) or t * least > 1:
            break
        t += (rho / sigma - 1) * rho**2 / inner(terms, values / (1 + t * values))
    return max(1 / t, least) if t else float(values[-1]) / EPS


def _measures(model: Model, x: Array, r: Array, g: Array) -> Measures:
    f = inner(r, r) / 2
    return Measures(f, *model.misfit(f), model.norm(x), model.norm.polar(g), inner(g, x))


def _sparse_twin(model: Model, x: Array, z: Array, correlations: Array) -> Array:
    """An x with the same image, on the support of z and the likeliest further columns. x itself has no zeros."""
    D, n = model.D, model.D.shape[1]
    likeliest = largest(correlations[:n], math.ceil(_SPANNING * _rows(model) / width(D.x_type)))
    columns = np.union1d(model.norm.support(z)[:n].nonzero()[0], model.norm.whole(likeliest, n))
    gram, missing = _outer_gram(model, columns), D.forward(x - z)
    gram[np.diag_indices(len(gram))] += RIDGE * gram.diagonal().max()
    model.progress.count(len(gram) ** 3 / 3, BLOCKED)
    q = np.linalg.solve(gram, as_real(missing).reshape(-1, len(gram)).T).T
    entries, twin = D.for_signals(columns), z.copy()
    twin[entries] += (model.metric * D.adjoint(np.ravel(q).view(missing.dtype)))[entries]
    is_same = length(D.forward(twin - z) - missing) <= EPS**0.5 * length(missing)
    return twin if is_same else x


def _outer_gram(model: Model, columns: Array) -> Array:
    """D·M·Dᴴ in real form, from some columns alone."""
    D, m = model.D, _rows(model)
    gram, metric = np.zeros((m, m)), model.metric[: D.shape[1]]
    if not D.is_array:  # whose columns are read sooner than they are multiplied out
        masked = metric * np.isin(np.arange(metric.size), columns)
        for i in range(m):
            gram[i] = as_real(D.forward(masked * D.adjoint(np.eye(1, m, i)[0].view(D.y_type))))
        return gram
    for part in np.array_split(columns, math.ceil(columns.size * m / AT_ONCE)):
        model.progress.enforce_time()
        rows = D.real_rows(part) * np.sqrt(metric[part]).repeat(width(D.x_type))[:, None]
        model.progress.count(rows.size * m / 2, BLOCKED)
        gram += rows.T @ rows
    return gram


def _rows(model: Model) -> int:
    """In real numbers."""
    return model.D.shape[0] * width(model.D.y_type)
