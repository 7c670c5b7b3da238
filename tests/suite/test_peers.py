"""Each peer on all that it can be made to solve, against Clarabel."""

import json
from pathlib import Path

import numpy as np
import pytest

from rfbench import Huber, LeastSquares, load_problem
from tests.models import Case

EXACT = {"spams", "celer", "sklearn", "lars"}
PROBLEM = """
import numpy as np, pylops, rfbench
from scipy import sparse

def build():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(20, 50)) / 5
    y = A[:, :3] @ [2, 1, 0.5] + 0.01 * rng.normal(size=20)
    y[[4, 9]] += [2, -2]
    return rfbench.Problem({})
"""


def right_peers(cli, arguments, loss, peers=EXACT):
    """Those that were not skipped, each of which must have Clarabel's norm."""
    Path("mine.py").write_text(PROBLEM.format(arguments))
    flags = f"--loss huber --delta {loss.delta}" if isinstance(loss, Huber) else "--loss ls"
    line = f"run --problem mine.py {flags} --sigma-ratio 0.5 --tol 1e-4 --jobs 1 --format json"
    rows = json.loads(cli(line, *(f"--method={peer}" for peer in sorted(peers))).stdout)
    ran, p = [row for row in rows if row["status"] != "skipped"], load_problem("mine.py")
    model = {name: value for name in ("weights", "nonneg", "groups") if (value := getattr(p, name)) is not None}
    least = Case(p.D @ np.eye(50), p.y, None, model).clarabel(loss, 0.5 * loss.value(p.y))
    assert [(row["method"], row["status"], row["x_norm1"]) for row in ran] == [
        (row["method"], "converged", pytest.approx(least, rel=2e-4)) for row in ran
    ]
    return {row["method"] for row in ran}


@pytest.mark.parametrize(
    ("arguments", "able"),
    [
        ("A, y", EXACT),
        ("sparse.csr_array(A), y, weights=rng.uniform(1, 2, 50)", EXACT),
        ("pylops.MatrixMult(A) @ pylops.Flip(50), y", EXACT),
        ("A, y, nonneg=True", EXACT),
        ("A, y, groups=[f'g{j % 17}' for j in range(50)]", ["celer"]),
    ],
)
def test_lasso_solvers_take_hubers_loss(cli, arguments, able):
    assert right_peers(cli, arguments, Huber(0.3)) == set(able)


def test_spgl1_takes_signs(cli):
    peers = {"spgl1", "spgl1-matched"}
    assert right_peers(cli, "A, A[:, :3] @ [2, -1.5, 1], nonneg=True", LeastSquares(), peers) == peers


@pytest.mark.parametrize("loss", [LeastSquares(), Huber(0.3)])
@pytest.mark.parametrize(
    "arguments", ["pylops.MatrixMult(A) @ pylops.Flip(50), y", "A, (1 + 2j) * y", "A * np.exp(1j * np.arange(50)), y"]
)
def test_fista_and_celer_take_operators_and_complex_data(cli, arguments, loss):
    assert right_peers(cli, arguments, loss, ["fista", "celer"]) == {"fista", "celer"}


@pytest.mark.parametrize("unit", [1e-9, 1e-5, 1e6])
def test_lars_is_right_in_any_unit(cli, unit):
    Path("mine.py").write_text(PROBLEM.format(f"A, {unit} * y"))
    (row,) = json.loads(cli("run --problem mine.py --loss ls --sigma-ratio 0.1 --method lars --format json").stdout)
    assert row["error"] < 1e-6
