"""For a solver that lacks a part of the model: another problem that has the same x."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rfbench.solver.arguments.penalty import sorted_labels
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Huber, LeastSquares, Loss
from rfbench.suite.judging.counting import Counted, Tally, Widened, counted
from rfbench.suite.judging.task import Task
from rfbench.suite.model.problem import divided


@dataclass(frozen=True)
class Question:
    """What a solver is asked. The task's x is the first entries of its answer, over `weights`."""

    D: Counted
    y: Array
    sigma: float
    loss: Loss
    options: Mapping[str, Any]
    weights: Array | float
    multiplier_factor: float = 1.0  # its λ over the task's


def posed(task: Task, tally: Tally, weights: Array | None, yerr: Any) -> Question:
    """With the rows divided by `yerr`, and with `weights` c folded into D: Σ cⱼ|xⱼ| is the plain norm of z = c·x,
    whose columns are D's over c.
    """
    D = task.problem.D if weights is None else _scaled(task.problem.D, 1 / weights)
    D = D if yerr is None else _with_rows_divided(D, yerr)
    y = divided(task.y, yerr)
    return Question(counted(D, tally), y, task.sigma, task.loss, task.options, 1.0 if weights is None else weights)


def _with_rows_divided(D: Any, yerr: Array) -> Any:
    factors = sparse.diags_array(1 / yerr)
    if hasattr(D, "matvec"):
        return aslinearoperator(factors) @ aslinearoperator(D)
    return factors @ (D if sparse.issparse(D) else np.asarray(D))


def _scaled(D: Any, factors: Array) -> Any:
    """With each column multiplied by its factor, in the form that D has."""
    if hasattr(D, "matvec"):
        A = aslinearoperator(D)
        return LinearOperator(A.shape, lambda x: A @ (factors * x), lambda w: factors * A.rmatvec(w), dtype=A.dtype)
    return D @ sparse.diags_array(factors) if sparse.issparse(D) else np.asarray(D) * factors


def huber_as_lasso(question: Question, task: Task, tol: float) -> Question:
    """Huber's ρ(r) is the least of ‖r − s‖²/(2δ) + ‖s‖₁ over s. With s = λz, min ρ + λ‖x‖₁ is therefore the lasso
    in (x, z) on [D, λI], with the penalty δλ. Its residual is r clipped at δ, and the length of that is its σ.

    Where the frontier is straight, one λ belongs to many σ. The answer may then be another σ's, and is judged wrong.
    """
    loss, (m, n) = question.loss, question.D.shape
    if not isinstance(loss, Huber) or task.y.ndim > 1:
        return question
    if not task.sigma:  # an exact fit is the same under every loss
        return replace(question, loss=LeastSquares())
    nonneg, groups = question.options["nonneg"], question.options["groups"]
    # A solver confines all of its unknowns or none, so under x ≥ 0 an error of either sign needs a column.
    signs = [[1.0, -1.0]] if np.all(nonneg) else [[1.0]]
    errors = sparse.kron(signs, task.multiplier(tol) * sparse.eye_array(m), format="csr")
    count = errors.shape[1]
    options = {
        **question.options,
        "nonneg": np.r_[np.broadcast_to(nonneg, n), np.full(count, np.all(nonneg))],
        "groups": None if groups is None else np.r_[sorted_labels(groups, n)[1], n + np.arange(count)],
    }
    sigma = loss.delta * float(np.linalg.norm(loss.gradient(task.best_residual(tol))))
    D = Widened(question.D, errors)
    return Question(D, question.y, sigma, LeastSquares(), options, question.weights, loss.delta)
