"""Whole solvers and losses from files, and the peers."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, lsqr
from spgl1 import spgl1

from rfbench import Huber, load_problem
from rfbench.suite.judging.counting import Tally, counted
from tests.oracles import clarabel, normal

SMALL = {"m": 20, "n": 50, "k": 3}
RUN = "run --problem gauss-en --param m=20 --param n=50 --param k=3 --sigma-ratio 0.1 --jobs 1 --format json"
SOLVERS = {
    "right": "return rfbench.solve(D, y, sigma, loss=loss).x",
    "dense": "return np.linalg.lstsq(D, y)[0]",
    "short": "return 0.999 * rfbench.solve(D, y, sigma, loss=loss).x",
    "cheat": "y[:] = 0; np.asarray(D)[:] = 0; return 0 * (D.T @ (D @ (D.T @ y)))",
    "picky": "raise NotImplementedError('only on Sundays')",
    "pair": "return D.T @ y, {}",
    "nans": "return np.nan * (D.T @ y)",
}


def by_method(result):
    return {row["method"]: row for row in json.loads(result.stdout)}


def test_only_x_is_believed(cli):
    for name, body in SOLVERS.items():
        Path(f"{name}.py").write_text(
            f"import numpy as np, rfbench\nprint('loading')\ndef solve(D, y, sigma, loss):\n    {body}\n"
        )
    result = cli(f"{RUN} --loss ls --out out --method auto", *(f"--method={name}.py" for name in SOLVERS))
    rows, p = by_method(result), load_problem("gauss-en", **SMALL)
    statuses = ["converged", "converged", "inaccurate", "inaccurate", "inaccurate", "skipped", "error", "error"]
    assert ([row["status"] for row in rows.values()], result.exit_code) == (statuses, 1)
    least = clarabel(p.D, p.y, 0.1 * np.linalg.norm(p.y))
    assert rows["dense"]["error"] == pytest.approx(np.abs(np.linalg.pinv(p.D) @ p.y).sum() / least - 1, rel=1e-5)
    assert (rows["cheat"]["error"], rows["cheat"]["matvecs"], rows["dense"]["matvecs"]) == (pytest.approx(9), 3, None)
    assert "misfit exceeds" in rows["short"]["message"]
    assert "picky was skipped: only on Sundays" in result.stderr
    assert "50 numbers, not tuple" in rows["pair"]["message"]
    assert cli("report out").exit_code == 0


COMPILED = """
import numba, numpy as np, rfbench

@numba.njit
def descent(A, y):
    return (A * y.reshape(-1, 1)).sum(axis=0)

def solve(D, y, sigma, loss):
    with open("calls", "a") as log:
        print(*D.shape, len(descent.signatures), file=log)
    descent(D.toarray(), y)
    yield rfbench.solve(D.toarray(), y, sigma).x
"""


@pytest.mark.parametrize("problem", ["gauss-en --param m=20 --param n=50 --param k=3", "zsgnspike"])
def test_a_solver_has_compiled_before_it_is_timed(cli, problem):
    Path("compiled.py").write_text(COMPILED.replace("yield rf", "assert len(descent.signatures) == 1\n    yield rf"))
    result = cli(f"run --problem {problem} --loss ls --sigma-ratio 0.5 --sigma-ratio 0.3 --method compiled.py --jobs 1")
    tiny, *timed = np.loadtxt("calls")
    assert (result.exit_code, tiny.tolist(), [call[2] for call in timed]) == (0, [12, 24, 0], [1, 1])


def test_peers_are_methods(cli):
    losses = "--loss ls --loss huber --delta 0.5 --loss student"
    result = cli(f"{RUN} {losses} --method spgl1 --method spams --method cvxpy --tol 1e-4")
    rows = json.loads(result.stdout)
    solved = {(row["method"], row["loss"]) for row in rows if row["status"] == "converged"}
    assert solved == {("spgl1", "ls"), ("spams", "ls"), ("cvxpy", "ls"), ("spams", "huber"), ("cvxpy", "huber")}
    # By its own rule, spgl1 stops short on the lasso that stands in for Huber's loss.
    assert rows[3]["x_norm1"] == pytest.approx(rows[5]["x_norm1"], rel=0.02)
    assert [row["status"] for row in rows[6:]] == ["skipped"] * 3
    assert rows[0]["matvecs"] > 10
    assert "only least squares, and Huber" in rows[6]["message"]


def test_spgl1_is_charged_its_own_products_only(cli):
    p = load_problem("jitter")
    p.D.imag = np.float64(0)  # which spgl1 needs from NumPy 2.5 on
    info = spgl1(p.D, p.y, sigma=0.5 * np.linalg.norm(p.y), opt_tol=1e-6)[3]
    Path("mine.py").write_text(
        "import numpy, spgl1\ndef solve(D, y, s, _):\n    D.imag = numpy.float64(0)\n"
        "    return spgl1.spgl1(D, y, sigma=s, opt_tol=1e-6)[0]"
    )
    rows = by_method(
        cli("run --problem jitter --loss ls --sigma-ratio 0.5 --method spgl1 --method mine.py --format json")
    )
    assert [row["matvecs"] for row in rows.values()] == pytest.approx([info["nprodA"] + info["nprodAt"]] * 2, abs=3)


def test_peers_on_a_complex_operator(cli):
    line = (
        "run --problem zsinspike --param n=32 --param k=3 --loss ls --sigma-ratio 0.1 --tol 1e-4 --jobs 1 --format json"
    )
    rows = by_method(cli(f"{line} --method spgl1 --method spams --method cvxpy"))
    assert [row["status"] for row in rows.values()] == ["converged", "skipped", "converged"]


def test_a_peer_that_is_not_installed_is_skipped(cli, monkeypatch):
    Path("hidden").mkdir()
    Path("hidden/spams.py").write_text("raise ModuleNotFoundError(name='spams')")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(Path("hidden").resolve())
        assert "pip install" in by_method(cli(f"{RUN} --loss ls --method spams --out out"))["spams"]["message"]
    assert by_method(cli(f"{RUN} --loss ls --method spams --out out"))["spams"]["status"] == "converged"


LOSS = """
from rfbench import Huber, Loss
print("loading")
class Mine(Loss):
    convex = True
    value, gradient = Huber(0.3).value, Huber(0.3).gradient
"""


def test_a_loss_from_a_file(cli):
    Path("mine.py").write_text(LOSS)
    p = load_problem("gauss-en", **SMALL)
    least = clarabel(p.D, p.y, 0.1 * Huber(0.3).value(p.y), Huber(0.3))
    np.savez("d.npz", D=p.D, y=p.y)
    for line in (
        f"{RUN} --method auto --out out",
        "solve d.npz:D d.npz:y --sigma-ratio 0.1 --format json --plot x.png",
    ):
        (row,) = json.loads(cli(f"{line} --loss mine.py").stdout)
        assert (Path(row["loss"]).stem, row["x_norm1"]) == ("mine", pytest.approx(least, rel=1e-5))
    assert cli("report out").exit_code == 0
    Path("none.py").write_text("x = 1")
    assert "one subclass of rfbench.Loss" in cli("solve d.npz:D d.npz:y --loss none.py").stderr


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_products_are_counted_however_they_are_written(form):
    rng = np.random.default_rng(0)
    A, x, w = (normal(rng, *shape, dtype=complex) for shape in ((4, 6), (6,), (4,)))
    D = counted(form(A), tally := Tally())
    for product in (D @ x, D.dot(x), D.matvec(x), aslinearoperator(D) @ x, (D @ np.c_[x])[:, 0]):
        np.testing.assert_allclose(product, A @ x)
    for product in (D.H @ w, D.rmatvec(w), D.conj().T @ w, (w.conj() @ D).conj()):
        np.testing.assert_allclose(product, A.conj().T @ w)
    assert tally.products == 9
    np.testing.assert_allclose(lsqr(D, w, atol=1e-12, btol=1e-12)[0], np.linalg.pinv(D.toarray()) @ w, atol=1e-8)
