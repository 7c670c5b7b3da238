from pathlib import Path

import pytest

from rfbench.suite.config import plan, read_experiment
from rfbench.suite.model.bundled import CONFIGS


def test_bundled_configs():
    sizes = {path.stem: len(read_experiment(path).cells) for path in CONFIGS.glob("*.toml")}
    assert sizes == {
        "paper": 126,
        "compare": 1226,
        "watch": 194,
        "finders": 1992,
        "outliers": 2 * 30 * 4,
        "sparco": (11 * 5 + 4) * 30,
        "robustness": 15 * 20 * 7,
        "phase": 9 * 11 * 10 * (2 * 4 + 1),
    }


def test_grid_order_and_a_problem_without_a_seed():
    config = {"problems": ["jitter", "blkheavi"], "params": {"jitter": {"k": [1, 2]}}, "seeds": [4, 3]}
    cells = plan(config | {"sigma_ratios": [0.5], "methods": ["auto"]}).cells
    assert [(cell.params.get("k"), cell.problem_seed) for cell in cells] == [
        (1, 4),
        (1, 3),
        (2, 4),
        (2, 3),
        (None, None),
    ]


def test_grids_inherit_the_top_and_share_cells():
    grids = [{"methods": ["auto", "newton"]}, {"methods": ["newton", "illinois"]}, {"inner": "spg"}]
    cells = plan({"problems": ["jitter"], "sigma_ratios": [0.5], "methods": ["auto"], "grids": grids}).cells
    assert [f"{c.method} {c.inner}" for c in cells] == ["auto auto", "newton auto", "illinois auto", "auto spg"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"grids": {"tol": 0.1}}, "grids must be a list of tables"),
        ({"grids": [{}, {"tol": 2}]}, "grid 2: tol"),
        ({"loses": ["ls"]}, "'loses'; choose from .*losses"),
        ({"problems": []}, "problems must be a list"),
        ({"losses": "ls"}, "losses must be a list"),
        ({"losses": ["l1"]}, "ls, huber, student"),
        ({"methods": ["illinois", "illinois"]}, "twice"),
        ({"sigma_ratios": [-1]}, "sigma_ratios"),
        ({"seeds": [0.5]}, "seeds"),
        ({"tol": 2}, "tol"),
        ({"timeout": "1"}, "timeout"),
        ({"params": {"gauss-en": {}}}, "problem in params"),
        ({"params": {"jitter": {"kk": 1}}}, "'kk'; choose from n, k"),
        ({"params": {"jitter": {"k": [1, "two"]}}}, "k of jitter"),
        ({"skip": [{"los": "ls"}]}, "key in skip"),
        ({"skip": [{"loss": "ls"}]}, "no cell"),
        ({"seeds": list(range(1000)), "params": {"jitter": {"k": list(range(1000))}}}, "1000 k × 1000 seeds"),
    ],
)
def test_refused_by_name(change, said):
    with pytest.raises(ValueError, match=said):
        plan({"problems": ["jitter"]} | change)


@pytest.mark.parametrize("change", [{"tol": 1e-4}, {"delta": 1.0}, {"inner": "spg"}, {"max_iter": 9}, {"seeds": [1]}])
def test_every_setting_changes_the_key(change):
    base = {"problems": ["jitter"], "losses": ["huber"]}
    assert plan(base).cells[0].key == plan(base).cells[0].key != plan(base | change).cells[0].key


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("nu = [0.01, 0.1]", 'add "student" to losses'),
        ("[params.gauss-en]\nnu = 0.1", "move it above"),
        ("[params.gauss-en.py]\nk = 3", "Leave .py out"),
    ],
)
def test_a_setting_that_would_be_lost_is_refused_with_a_way_out(cli, more, said):
    Path("study.toml").write_text(f'problems = ["gauss-en"]\n{more}')
    result = cli("run --config study.toml")
    assert (result.exit_code, said in result.stderr) == (2, True)
