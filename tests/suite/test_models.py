"""Problems with weights, signs, groups or an intercept."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from rfbench import Huber, LeastSquares, Problem, load_problem
from tests.models import Case
from tests.oracles import clarabel

PROBLEM = """
import numpy as np, pylops
from scipy import sparse
from rfbench import Problem

def build(options="", form="array"):
    rng, names = np.random.default_rng(0), options.split("+")
    D, y = rng.standard_normal((12, 30)), 3 + rng.standard_normal(12)
    weights = rng.uniform(0.2, 5, 10 if "groups" in names else 30)
    weights[:2] *= "free" not in names
    model = {"weights": weights, "nonneg": True, "groups": np.arange(30) % 10, "intercept": True}
    composed = pylops.MatrixMult(D / 2) @ pylops.Diagonal(np.full(30, 2.0))
    D = {"array": D, "sparse": sparse.csr_array(D), "pylops": composed}
    return Problem(D[form], y, **{name: value for name, value in model.items() if name in names})
"""
SOLVERS = {
    "plain": "def solve(D, y, sigma, loss): return rfbench.solve(D, y, sigma, loss=loss).x",
    "grouped": "def solve(D, y, sigma, loss, *, groups): return rfbench.solve(D, y, sigma, loss=loss, groups=groups).x",
    "whole": "def solve(D, y, s, loss, weights, nonneg, groups, intercept):\n"
    "    model = dict(weights=weights, nonneg=nonneg, groups=groups, intercept=intercept)\n"
    "    return rfbench.solve(D, y, s, loss=loss, **model).x",
    "deaf": "def solve(D, y, s, loss, weights, nonneg, groups, intercept): return rfbench.solve(D, y, s, loss=loss).x",
}
OPTIONS = {
    "weights": "converged converged",
    "weights+free": "skipped skipped",
    "nonneg": "skipped skipped",
    "intercept": "skipped skipped",
    "weights+groups": "skipped converged",
    "weights+nonneg+groups+intercept": "skipped skipped",
}


@pytest.fixture
def run(cli):
    Path("p.py").write_text(PROBLEM)
    for name, code in SOLVERS.items():
        Path(f"{name}.py").write_text(f"import rfbench\n{code}")
    return lambda line, *more: cli(f"run --problem p.py --sigma-ratio 0.1 --jobs 1 --format json {line}", *more)


def test_every_method_is_judged_by_the_problems_model(run):
    methods = ["plain.py", "grouped.py", "whole.py", "deaf.py", "auto", "illinois", "cvxpy"]
    result = run(
        "--loss huber --delta 0.3 --curves", f"--param=options={list(OPTIONS)}", *(f"--method={m}" for m in methods)
    )
    rows = json.loads(result.stdout)
    for options, first_two in OPTIONS.items():
        own, p = [row for row in rows if row["params"]["options"] == options], load_problem("p.py", options=options)
        assert [row["status"] for row in own] == [*first_two.split(), "converged", "inaccurate", *["converged"] * 3]
        model = {name: getattr(p, name) for name in ("weights", "nonneg", "groups", "intercept")}
        given = {name: value for name, value in model.items() if value is not None}
        least = Case(p.D, p.y, None, given).clarabel(Huber(0.3), own[2]["sigma"])
        for row in own:
            if row["status"] == "converged":
                assert (row["x_norm1"], row["curve"][-1]["error"] < 2e-5) == (pytest.approx(least, rel=3e-5), True)
    assert "plain was skipped: the problem has nonneg, which" in result.stderr
    assert "weights of 0" in result.stderr
    assert "breaks x ≥ 0" in result.stderr


def test_weights_are_folded_into_any_kind_of_d(run):
    forms = "--param=form=['array','sparse','pylops']"
    rows = json.loads(
        run("--loss ls --param options=weights --method plain.py --method spams --tol 1e-4", forms).stdout
    )
    p = load_problem("p.py", options="weights")
    least = clarabel(p.D, p.y, 0.1 * np.linalg.norm(p.y), weights=p.weights)
    assert [row["x_norm1"] for row in rows] == pytest.approx([least] * 6, rel=1e-4)


def test_the_frontier_of_a_problem_is_that_of_its_model(run, cli):
    rows = json.loads(
        cli("frontier --problem p.py --param options=weights+nonneg --tau-max 4 --points 3 --format json").stdout
    )
    p = load_problem("p.py", options="weights+nonneg")
    assert clarabel(p.D, p.y, rows[-1]["rho_r"], weights=p.weights, nonneg=True) == pytest.approx(4, rel=1e-3)


def test_a_model_that_does_not_fit_d_is_refused(run):
    Path("p.py").write_text(PROBLEM.replace("else 30)", "else 29)"))
    result = run("--loss ls --param options=weights --method plain.py --method auto")
    assert (result.exit_code, "weights has 29 entries, but D has 30 columns" in result.stderr) == (2, True)


def test_a_problem_pickled_by_the_first_release_opens():
    old = b"ccopy_reg\n_reconstructor\n(crfbench.suite.problem\nProblem\nc__builtin__\nobject\nNtR(dVy\nI3\nsb."
    problem = pickle.loads(old)
    assert (type(problem), problem.y, problem.weights, problem.nonneg) == (Problem, 3, None, False)


UNEVEN = """
import numpy as np, pylops
from scipy import sparse
from rfbench import Problem

def build(form="array", intercept=False, spoilt=False):
    rng = np.random.default_rng(0)
    D, yerr = rng.standard_normal((20, 40)), rng.uniform(0.05, 2, 20)
    y = D[:, :3].sum(axis=1) + 0.1 * yerr * rng.standard_normal(20)
    D = {"array": D, "sparse": sparse.csr_array(D), "pylops": pylops.MatrixMult(D)}[form]
    return Problem(D, y, yerr=list(yerr - spoilt), intercept=intercept)
"""


@pytest.mark.parametrize("loss", ["ls", "huber --delta 0.3"])
@pytest.mark.parametrize("form", ["array", "sparse", "pylops"])
def test_every_method_is_judged_by_the_rows_over_yerr(run, form, loss):
    Path("p.py").write_text(UNEVEN)
    methods = (f"--method={m}" for m in ("auto", "plain.py", "cvxpy", "celer", "fista"))
    rows = json.loads(run(f"--loss {loss} --param form={form}", *methods).stdout)
    p, rho = load_problem("p.py"), LeastSquares() if loss == "ls" else Huber(0.3)
    A, b = p.D / p.yerr[:, None], p.y / p.yerr
    assert [row["status"] for row in rows if row["method"] != "celer"] == ["converged"] * 4
    norms = [row["x_norm1"] for row in rows if row["status"] != "skipped"]
    assert norms == pytest.approx([clarabel(A, b, 0.1 * rho.value(b), rho)] * len(norms), rel=1e-3)


def test_yerr_beside_an_intercept_has_no_stand_in(run):
    Path("p.py").write_text(UNEVEN)
    model = "intercept=intercept, yerr=yerr"
    Path("knows.py").write_text(
        f"import rfbench\ndef solve(D, y, s, loss, intercept, yerr): return rfbench.solve(D, y, s, {model}).x"
    )
    rows = json.loads(run("--loss ls --param intercept=true --method auto --method knows.py --method cvxpy").stdout)
    assert [row["status"] for row in rows] == ["converged", "converged", "skipped"]
    assert "yerr" in rows[2]["message"]
    assert "yerr must be positive" in run("--loss ls --param spoilt=true --method auto").output
