"""`recover` as a method of a study."""

import json
from pathlib import Path

import numpy as np
import pytest

import rfbench
from rfbench.report.data.recovery import by_recovery
from rfbench.report.drawing.gallery import all_figures
from rfbench.suite.store import Store

STUDY = """
problems = ["outliers"]
losses = ["ls", "huber"]
sigma_ratios = ["noise", 0.5]
methods = ["auto", "illinois", "recover"]
[params.outliers]
outliers = [10, 30, 170]
"""


def test_it_runs_once_for_each_instance_and_stands_beside_each_loss(cli):
    Path("study.toml").write_text(STUDY)
    result = cli("run --config study.toml --out out --format json")
    assert result.exit_code == 0, result.output
    rows = [row for row in json.loads(result.stdout) if row["method"] == "recover"]
    assert [row["status"] for row in rows] == ["converged", "converged", "unrecovered"]
    assert "unrecovered" in result.stderr
    p = rfbench.load_problem("outliers", outliers=30)
    error = np.linalg.norm(rfbench.recover(p.D, p.y).x - p.x_true) / np.linalg.norm(p.x_true)
    assert rows[1]["recovery_error"] == pytest.approx(error, rel=1e-2)
    assert error < 0.05

    records = (store := Store(Path("out"))).study().records
    assert [row["loss chosen"] for row in by_recovery(records)] == [r["recovery_error"] for r in rows for _ in range(2)]
    figures = all_figures(records, store.views)
    for ax in figures["recovery"]["outliers"].axes:
        assert ax.get_legend_handles_labels()[1] == ["least squares", "Huber", "recover", "not all cells converged"]
    assert "recover" not in figures["profile"]["methods"].axes[0].get_legend_handles_labels()[1]
    assert cli("report out").exit_code == 0


def test_alone_it_draws_its_picture_and_says_what_it_ignores(cli):
    result = cli("run --problem photo --param size=32 --method recover --loss huber --out out")
    assert result.exit_code == 0, result.output
    assert "do not apply" in result.stderr
    store = Store(Path("out"))
    axes = all_figures(store.study().records, store.views)["picture"]["photo"].axes
    assert axes[-1].get_title().startswith("recover\nerror 0.")


def test_a_root_finder_of_that_name_is_the_users(cli):
    Path("recover.py").write_text("from rfbench.solver.outer.rootfinders import newton as find_root")
    result = cli("run --problem jitter --loss ls --method recover.py --format json")
    assert [(row["loss"], row["status"]) for row in json.loads(result.stdout)] == [("ls", "converged")] * 3


@pytest.mark.parametrize(
    "line", ["compare --method recover", "frontier --problem jitter --method recover --plot f.png"]
)
def test_it_is_no_method_at_a_given_sigma(cli, line):
    result = cli(line)
    assert (result.exit_code, "recover" in result.stderr) == (2, True)


def test_a_problem_with_a_masked_y_is_refused(cli):
    Path("gaps.py").write_text(
        "import numpy as np, rfbench\n"
        "def build():\n    return rfbench.Problem(np.eye(3), np.ma.masked_greater([1, 2, 9], 5))"
    )
    assert "y is masked" in cli("run --problem gaps.py --method recover").stderr


@pytest.mark.parametrize("model", ["", "weights=np.linspace(1, 3, 1000)", "groups=np.arange(1000) // 4"])
def test_its_norm_is_the_problems_own(cli, model):
    Path("mine.py").write_text(
        "import numpy as np, rfbench\ndef build():\n    p = rfbench.load_problem('jitter')\n"
        f"    return rfbench.Problem(p.D, p.y, {model})"
    )
    (row,), p = (
        json.loads(cli("run --problem mine.py --method recover --format json").stdout),
        rfbench.load_problem("mine.py"),
    )
    x = rfbench.recover(p.D, p.y, weights=p.weights, groups=p.groups).x
    sizes = np.abs(x) if p.groups is None else np.linalg.norm(x.reshape(-1, 4), axis=1)
    assert row["x_norm1"] == pytest.approx(np.sum(sizes * (1 if p.weights is None else p.weights)), rel=1e-4)


def test_it_has_a_row_on_a_problem_of_the_paper(cli):
    result = cli("run --problem jitter --method recover")
    assert (result.exit_code, "recover" in result.stdout) == (0, True)
