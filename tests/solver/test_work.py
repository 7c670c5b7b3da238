"""`work`, against counts that are taken from outside."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rfbench import Huber, load_problem, solve, solve_many

P = load_problem("gauss-en")
SIGMA = 0.05 * np.linalg.norm(P.y)


def test_whole_products_alone_are_their_own_count():
    calls = []
    D = LinearOperator(
        P.D.shape, lambda x: calls.append(1) or P.D @ x, lambda w: calls.append(1) or P.D.T @ w, dtype=float
    )
    result = solve(D, P.y, SIGMA, method="newton", inner="spg")
    assert result.work == result.matvecs == len(calls)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array, lambda D: D.astype(np.float32)])
def test_exact_steps_pay_at_least_for_the_gram_matrix_of_the_support(form):
    result = solve(form(P.D), P.y, SIGMA)
    assert result.work - result.matvecs > result.nnz**2 / 2 / P.D.shape[1]
    works = [step.work for step in result.history]
    assert works == sorted(works)
    assert result.history[-1].matvecs < works[-1] <= result.work


def test_many_signals_share_their_gram_matrix():
    Y = np.tile(P.y[:, None], 40)
    few, many = (solve_many(P.D, Y[:, :count], SIGMA)[0].work for count in (20, 40))
    assert few - many == pytest.approx(P.D.shape[1] / 2 * (1 / 20 - 1 / 40))


def test_products_miss_most_of_the_work_under_hubers_loss():
    result = solve(P.D, P.y, 0.05 * Huber().value(P.y), loss="huber", method="newton")
    assert result.work > 5 * result.matvecs


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_methods_without_x_mf_need_less_work_in_either_form(form):
    work = {m: solve(form(P.D), P.y, SIGMA, method=m).work for m in ("newton", "secant", "illinois", "regula-falsi")}
    assert 2 * max(work["newton"], work["secant"]) < min(work["illinois"], work["regula-falsi"])
