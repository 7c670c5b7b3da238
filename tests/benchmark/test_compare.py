"""The benchmark's bookkeeping. Nothing here asserts a time."""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from rfbench import Problem, load_problem, solve
from rfbench.benchmark import families
from rfbench.benchmark.cases import SUITES, Case
from rfbench.benchmark.measure import products_by_accuracy
from rfbench.benchmark.peers import PEERS
from rfbench.solver.model.losses import LOSSES
from rfbench.suite.model.problem import noise_level
from tests.oracles import rho


def test_peers_are_judged_by_their_x_and_their_failures_are_listed(cli, monkeypatch):
    small = partial(load_problem, "gauss-en", m=20, n=50, k=3)
    cases = [
        Case("small", small, "ls", ("spgl1", "spgl1-matched", "spams", "lars", "celer", "lazy", "broken")),
        Case("small", small, "huber", ("cvxpy", "illinois-spg")),
    ]
    monkeypatch.setitem(SUITES, "dense", lambda full: cases)
    monkeypatch.setitem(PEERS, "lazy", lambda task: lambda: np.zeros(50))
    monkeypatch.setitem(PEERS, "broken", lambda task: lambda: 1 / 0)
    monkeypatch.setitem(sys.modules, "celer", None)
    result = cli("compare --suite dense --out out --format json")
    rows = {row["peer"]: row for row in json.loads(result.stdout) if row["sigma_ratio"] == 0.05}
    assert result.exit_code == 0
    assert rows["celer"]["status"] == "not installed"
    assert rows["broken"]["status"].startswith("crashed: ZeroDivisionError")
    assert rows["lazy"]["peer_error"] == pytest.approx(1 / 0.05 - 1)
    for peer in ("spgl1", "spams", "lars", "cvxpy", "illinois-spg"):
        assert rows[peer]["peer_norm"] == pytest.approx(rows[peer]["our_norm"], rel=1e-4)
    assert rows["spgl1-matched"]["peer_error"] <= 1e-6
    assert {path.name for path in Path("out").iterdir()} == {"compare.csv", "compare.md", "compare.png"}


def test_several_signals(cli, monkeypatch):
    rng = np.random.default_rng(0)
    Y = rng.standard_normal((10, 4))
    problem = Problem(rng.standard_normal((10, 30)), Y / np.linalg.norm(Y, axis=0))
    kinds = {"joint": "spgl1-matched", "each": "spams"}
    cases = [Case(kind, lambda: problem, "ls", (peer,), ratios=(0.3,), signals=kind) for kind, peer in kinds.items()]
    monkeypatch.setitem(SUITES, "joint", lambda full: cases)
    rows = json.loads(cli("compare --suite joint --out out --format json").stdout)
    assert [max(row["our_error"], row["peer_error"]) < 1e-6 for row in rows] == [True, True]
    assert [row["our_misfit"] for row in rows] == pytest.approx([1, 1])


def test_error_against_products(cli, monkeypatch):
    small = partial(load_problem, "partial-dct", n=512, noise=0.01)
    case = Case("small", small, "ls", ("spgl1-matched",), ratios=("noise",))
    monkeypatch.setitem(SUITES, "imaging", lambda full: [case])
    assert cli("compare --suite imaging --out out").exit_code == 0
    assert Path("out/accuracy.png").stat().st_size
    rows = list(products_by_accuracy(case))
    assert all(row["error"] <= row["tol"] and row["peer_products"] for row in rows if row["solver"] == "rfbench")


def test_celer_gets_sparse_matrices_and_operators_in_its_own_form(cli, monkeypatch):
    builds = {
        "words": (100, 0.8),
        "network": (6,),
        "markers": (30, 60),
        "tall": (90, 9),
        "steps": (200,),
        "calcium": (200,),
        "microscopy": (6,),
    }
    cases = [
        Case(name, partial(getattr(families, name), *sizes), "ls", ("celer",), ratios=("noise",))
        for name, sizes in builds.items()
    ]
    monkeypatch.setitem(SUITES, "large-support", lambda full: cases)
    for row in json.loads(cli("compare --suite large-support --out out --format json").stdout):
        assert (row["status"], row["our_norm"]) == ("ok", pytest.approx(row["peer_norm"], rel=1e-4))


@pytest.mark.parametrize("suite", ["regression", "robust-regression", "imaging"])
def test_real_cases_build_and_are_solved(suite):
    """The solve includes a dot test of each operator."""
    for case in SUITES[suite](True):
        problem, loss = case.build(), LOSSES[case.loss](**case.loss_params)
        sigma = noise_level(problem, loss, case.ratios[0])
        result = solve(problem.D, problem.y, sigma, loss=loss, tol=1e-2)
        assert result.success, case.name
        assert rho(loss, problem.y - problem.D @ result.x) <= 1.01 * sigma
