"""Keyword arguments of a user's solver and loss, and a user's metrics."""

import json
from pathlib import Path

import pytest

import rfbench
from rfbench.suite.config import plan

RUN = "run --problem jitter --sigma-ratio 0.5 --format json --jobs 1"
PSEUDO_HUBER = """
    convex = True
    def value(self, r):
        return float((np.hypot(abs(r), self.width) - self.width).sum())
    def gradient(self, r):
        return r / np.hypot(abs(r), self.width)
"""
HEAD = "import dataclasses, numpy as np, rfbench\n"
LOSSES = {
    "class": "class Mine(rfbench.Loss):\n    def __init__(self, width):\n        self.width = width" + PSEUDO_HUBER,
    "instance": "@dataclasses.dataclass\nclass Mine(rfbench.Loss):\n    width: float" + PSEUDO_HUBER + "loss = Mine(9)",
}


@pytest.mark.parametrize("kind", LOSSES)
def test_a_loss_gets_its_parameters(cli, kind):
    Path("mine.py").write_text(HEAD + LOSSES[kind])
    rows = json.loads(cli(f"{RUN} --method auto --loss mine.py --param mine.width=[0.1,2]").stdout)
    y = rfbench.load_problem("jitter").y
    expected = [0.5 * ((abs(y) ** 2 + width**2) ** 0.5 - width).sum() for width in (0.1, 2)]
    assert [row["sigma"] for row in rows] == pytest.approx(expected)


def test_a_solver_gets_its_parameters(cli):
    solver = "def solve(D, y, sigma, loss, tol, factor):\n    return factor * rfbench.solve(D, y, sigma).x"
    Path("mine.py").write_text(HEAD + solver)
    first, second = json.loads(cli(f"{RUN} --loss ls --method mine.py --param mine.factor=[1,2]").stdout)
    assert (first["status"], second["status"]) == ("converged", "inaccurate")
    assert second["x_norm1"] == pytest.approx(2 * first["x_norm1"])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"params": {"mine": {"dampng": 1}}}, "mine parameter 'dampng'; choose from damping"),
        ({"params": {"mine": {"psi": 1}}}, "mine parameter 'psi'"),
        ({"params": {"mine": {"damping": [1, "a"]}}}, "damping of mine must be a number"),
        ({"params": {"mine": {"damping": []}}}, "damping of mine"),
        ({"params": {"newton": {"damping": 1}}}, "'newton'; choose from jitter, mine"),
        ({"nu": [0.1, 0.1]}, "nu lists 0.1 twice"),
        ({"delta": [1, -1]}, "delta must be positive"),
        ({"tol": []}, "tol must be"),
        ({"inner": ["auto", "sgp"]}, "inner solver 'sgp'"),
        ({"metrics": "mine.py"}, "metrics must be a list"),
        ({"metrics": ["mine.py"]}, "must define a function metrics"),
        ({"metrics": ["nowhere.py"]}, "nowhere.py"),
    ],
)
def test_refused_before_any_cell_is_solved(tmp_path, change, said):
    (tmp_path / "mine.py").write_text("def find_root(psi, damping=1.0):\n    pass")
    with pytest.raises(ValueError, match=said):
        plan({"problems": ["jitter"], "methods": ["mine.py", "newton"]} | change, tmp_path)


@pytest.mark.parametrize(
    ("returned", "said"),
    [("3", "must return a dict"), ("{'iter': 1}", "'iter' needs a name"), ("{'a': x}", "real"), ("1 / 0", "line 2")],
)
def test_a_bad_metric_is_blamed(tmp_path, returned, said):
    (tmp_path / "mine.py").write_text(f"def metrics(problem, x):\n    return {returned}")
    config = {"problems": ["jitter"], "methods": ["auto"], "sigma_ratios": [0.5], "metrics": [tmp_path / "mine.py"]}
    (row,) = rfbench.run_study(config).itertuples()
    assert (row.status, said in row.message, "mine.py" in row.message) == ("error", True, True)


SEEDED = {
    "plain": "def find_root(psi, seed=9):\n    raise ValueError(f'seed {seed}.')",
    "required": "def solve(D, y, sigma, loss, *, seed):\n    raise ValueError(f'seed {seed}.')",
    "wrapped": "import functools\ndef f(psi, word, seed=9):\n    raise ValueError(f'{word} {seed}.')\n"
    "find_root = functools.partial(f, word='seed')",
}


@pytest.mark.parametrize("kind", SEEDED)
def test_the_seeds_reach_a_method_that_takes_one(tmp_path, kind):
    (tmp_path / "mine.py").write_text(SEEDED[kind])
    config = {"problems": ["jitter", "blkheavi"], "seeds": [0, 4], "sigma_ratios": [0.5]}
    rows = rfbench.run_study(config | {"methods": [tmp_path / "mine.py", "newton"]})
    mine = rows.query("method == 'mine'")
    assert list(mine.message.str[-7:]) == ["seed 0.", "seed 4."] * 2
    assert list(mine.seed) == [0, 4, 0, 4]
    assert list(rows.query("method == 'newton'").problem) == ["jitter", "jitter", "blkheavi"]


def test_a_seed_among_a_methods_parameters_comes_first(tmp_path):
    (tmp_path / "mine.py").write_text(SEEDED["plain"])
    config = {"problems": ["jitter"], "seeds": [0, 1], "sigma_ratios": [0.5], "params": {"mine": {"seed": 7}}}
    assert list(rfbench.run_study(config | {"methods": [tmp_path / "mine.py"]}).message.str[-7:]) == ["seed 7."] * 2
