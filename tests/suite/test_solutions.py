"""Each x is stored, so that a changed metric costs no solve."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfbench

STUDY = """
problems = ["mine.py"]
sigma_ratios = [0.5, 0.1]
methods = ["logged.py"]
metrics = ["size.py"]
"""
PROBLEM = "import numpy as np, rfbench\nbuild = lambda: rfbench.Problem(np.tri(4), np.loadtxt('y.txt'))"
LOGGED = """
from rfbench.solver.outer.rootfinders import newton
def find_root(psi):
    with open("solves", "a") as log:
        log.write("x")
    newton(psi)
"""


@pytest.fixture
def measured(cli):
    """Runs the study with that metric, and gives its rows and the number of solves so far."""
    for name, text in {"study.toml": STUDY, "mine.py": PROBLEM, "logged.py": LOGGED, "y.txt": "1 2 -3 4"}.items():
        Path(name).write_text(text)

    def run(returned):
        Path("size.py").write_text(f"def metrics(problem, x):\n    return {returned}")
        cli("run --config study.toml --out out --jobs 1")
        rows = pd.read_csv("out/results.csv", float_precision="round_trip").dropna(axis="columns", how="all")
        return rows.to_dict("records"), len(Path("solves").read_text())

    return run


def test_the_stored_x_is_the_answer(cli):
    line = "run --problem zsinspike --param n=32 --param k=3 --loss ls --sigma-ratio 0.1"
    cli(f"{line} --method auto --method cvxpy --out out")
    p = rfbench.load_problem("zsinspike", n=32, k=3)
    for row in pd.read_csv("out/results.csv", dtype={"key": str}).itertuples():
        x = np.load(f"out/solutions/{row.key}.npz")["x"]
        assert (np.abs(x).sum(), np.linalg.norm(p.y - p.D @ x)) == pytest.approx((row.x_norm1, row.rho_r))


def test_a_changed_metric_costs_no_solve(measured):
    first, _ = measured("{'size': abs(x).sum()}")
    assert measured("{'size': abs(x).sum()}  # a comment") == (first, 2)
    rows, solves = measured("{'size': 2 * abs(x).sum(), 'count': x.size}")
    assert (rows, solves) == ([row | {"size": 2 * row["size"], "count": 4} for row in first], 2)
    rows, solves = measured("{}")
    assert (rows, solves) == ([{key: row[key] for key in row if key != "size"} for row in first], 2)


@pytest.mark.parametrize("fault", ["1 / 0", "__import__('os')._exit(1)"])
def test_nor_does_one_that_failed(measured, fault):
    for _ in range(2):  # at first, and from a stored x
        failed, _ = measured(fault)
        mended, solves = measured("{'size': abs(x).sum()}")
        assert {row["status"] for row in failed} <= {"error", "lost"}
        assert [(row["status"], row["size"]) for row in mended] == [
            ("converged", pytest.approx(row["x_norm1"])) for row in failed
        ]
        assert solves == 2


def test_a_module_behind_a_metric_is_watched_too(measured, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    for unit in (1, 100):
        Path("units.py").write_text(f"UNIT = {unit}")
        rows, solves = measured("{'unit': units.UNIT}\nimport units")
        assert ([row["unit"] for row in rows], solves) == ([unit] * 2, 2)


def test_an_x_for_other_data_is_not_measured(measured):
    first, _ = measured("{}")
    Path("y.txt").write_text("2 4 -6 8")
    rows, solves = measured("{'size': abs(x).sum()}")
    assert ([row["size"] for row in rows], solves) == (pytest.approx([2 * row["x_norm1"] for row in first]), 4)


def test_solutions_can_be_turned_off(measured):
    Path("study.toml").write_text(f"{STUDY}solutions = false")
    assert (measured("{'a': 1}")[1], measured("{'a': 1}")[1], measured("{'b': 1}")[1]) == (2, 2, 4)
    assert not Path("out/solutions").exists()


def test_a_cell_of_two_grids_has_the_metrics_of_both(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.py").write_text(f"metrics = lambda problem, x: dict({name}=1)")
    grids = [{"metrics": [tmp_path / f"{name}.py"]} for name in "ab"]
    rows = rfbench.run_study({"problems": ["jitter"], "methods": ["auto"], "sigma_ratios": [0.5], "grids": grids})
    assert rows[["a", "b"]].to_numpy().tolist() == [[1, 1]]
