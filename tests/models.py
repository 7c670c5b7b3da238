"""Problems with free entries, signs, groups and several signals, and what their answers are checked against."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from rfbench import Huber, solve, solve_joint
from tests.oracles import normal, rho

FORMS = {"array": np.asarray, "sparse": sparse.csr_array, "operator": aslinearoperator}
FEATURES = ["intercept", "free", "weights", "nonneg", "mask", "groups", "joint"]


@dataclass
class Case:
    D: np.ndarray
    y: np.ndarray  # with a column for each signal, if they are joint
    noise: np.ndarray
    options: dict = field(default_factory=dict)

    def solve(self, sigma, form="array", **more):
        return (solve_joint if self.y.ndim == 2 else solve)(FORMS[form](self.D), self.y, sigma, **self.options, **more)

    def terms(self):
        """The columns and the weight of each group, and the mask of signs."""
        n = self.D.shape[1]
        labels = np.asarray(self.options.get("groups", np.arange(n)))
        members = [np.flatnonzero(labels == label) for label in sorted(set(labels))]
        weights = self.options.get("weights", np.ones(len(members)))
        return list(zip(members, weights, strict=True)), np.broadcast_to(self.options.get("nonneg", False), n)

    def norm(self, x):
        return sum(weight * np.linalg.norm(x[columns]) for columns, weight in self.terms()[0])

    def dual_terms(self, loss, w):
        """⟨w, y⟩ − ρ*(w) and the dual norm of Dᴴw, from w alone. No free entry may gain anything."""
        huber, (groups, mask) = isinstance(loss, Huber), self.terms()
        assert (np.abs(w).max() if huber else np.linalg.norm(w)) <= 1 + 1e-12
        g = self.D.conj().T @ w
        g[mask] = np.maximum(g[mask].real, 0)
        rounding = 1e-11 * np.linalg.norm(w)
        for columns, weight in groups:
            assert weight or np.linalg.norm(g[columns]) <= rounding * np.linalg.norm(self.D[:, columns])
        assert not self.options.get("intercept") or np.abs(w.sum(axis=0)).max() <= rounding * len(w) ** 0.5
        value = np.vdot(w, self.y).real - (loss.delta / 2 * np.linalg.norm(w) ** 2 if huber else 0)
        return value, max(np.linalg.norm(g[columns]) / weight for columns, weight in groups if weight)

    def assert_promise(self, result, sigma, loss, tol=1e-6):
        assert result.success, result.message
        r, norm, mask = self.y - self.D @ result.x - result.intercept, self.norm(result.x), self.terms()[1]
        assert rho(loss, r) <= sigma * (1 + tol) if sigma else np.linalg.norm(r) <= tol * np.linalg.norm(self.y)
        assert np.isclose(result.norm1, norm, rtol=tol, atol=0)
        assert np.array_equal(result.x[mask], np.abs(result.x[mask]))
        assert self.options.get("intercept") or not np.any(result.intercept)
        if loss.convex and norm:
            value, polar = self.dual_terms(loss, result.dual)
            assert norm - (value - sigma) / polar <= tol * norm

    def clarabel(self, loss, sigma=None, tau=None):
        """The least norm for σ; or the least misfit for τ; or, given neither, the least misfit of all."""
        import cvxpy as cp

        Y, (groups, mask) = self.y.reshape(len(self.y), -1), self.terms()
        kind = {"complex": np.iscomplexobj(self.D) or np.iscomplexobj(Y)}
        X, b = cp.Variable((self.D.shape[1], Y.shape[1]), **kind), cp.Variable((1, Y.shape[1]), **kind)
        R = Y - self.D @ X - np.full((len(Y), 1), float(self.options.get("intercept", False))) @ b
        misfit = (
            cp.sum(cp.huber(cp.abs(R), loss.delta)) / (2 * loss.delta) if isinstance(loss, Huber) else cp.norm(R, "fro")
        )
        norm = sum(weight * cp.norm(X[columns], "fro") for columns, weight in groups)
        signs = [cp.real(X[mask]) >= 0, cp.imag(X[mask]) == 0] if kind["complex"] else [X[mask] >= 0]
        limits = signs * bool(mask.any()) + ([] if tau is None else [norm <= tau])
        if sigma is not None:
            limits.append(misfit <= sigma if sigma else R == 0)
        with warnings.catch_warnings(action="ignore"):
            return cp.Problem(cp.Minimize(misfit if sigma is None else norm), limits).solve(solver="CLARABEL")


def case(seed, features, dtype=float, m=24, n=40, noise=0.05, D=None):
    """A planted problem that has the given `FEATURES`."""
    rng = np.random.default_rng(seed)
    D = normal(rng, m, n, dtype=dtype) + 0.5 * ("intercept" in features) if D is None else D
    (m, n), options = D.shape, {"intercept": "intercept" in features}
    labels = np.unique(rng.integers(n // 3, size=n), return_inverse=True)[1] if "groups" in features else np.arange(n)
    if "groups" in features:
        options["groups"] = 7 * labels - 20
    count = labels.max() + 1
    if {"free", "weights"} & set(features):
        options["weights"] = rng.uniform(0.5, 2, count) if "weights" in features else np.ones(count)
    if "free" in features:
        options["weights"][rng.choice(count, 1 if "groups" in features else 3, replace=False)] = 0
    if {"nonneg", "mask"} & set(features):
        options["nonneg"] = rng.random(n) < 0.5 if "mask" in features else True
    signals = [3] if "joint" in features else []
    x = normal(rng, n, *signals, dtype=dtype)
    x[~np.isin(labels, rng.choice(count, max(2, count * m // (6 * n)), replace=False))] = 0
    mask = np.broadcast_to(options.get("nonneg", False), n)
    x[mask] = np.abs(x[mask])
    e = noise * (D @ x).std() * normal(rng, m, *signals, dtype=dtype)
    return Case(D, D @ x + e + options["intercept"] * 10 * normal(rng, 1, *signals, dtype=dtype), e, options)
