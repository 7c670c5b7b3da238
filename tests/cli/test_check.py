"""`check` on a study of the user's."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tests.report.test_summary import DAMPED

STUDY = """
problems = ["jitter"]
seeds = [0, 1]
losses = ["huber"]
delta = [0.01, 0.1]
sigma_ratios = [0.5]
methods = ["damped.py", "whole.py"]
params.damped.damping = [1.0, 0.9]
"""
WHOLE = "import rfbench\nsolve = lambda D, y, sigma, loss: rfbench.solve(D, y, sigma, loss=loss).x"
CHECK = "check --config study.toml --baseline base.csv --jobs 1"


@pytest.fixture
def stored(cli):
    for name, text in {"study.toml": STUDY, "damped.py": DAMPED, "whole.py": WHOLE}.items():
        Path(name).write_text(text)
    assert cli(f"{CHECK} --update").exit_code == 0
    return pd.read_csv("base.csv")


def test_a_worse_root_finder_fails_unless_it_has_slack(cli, stored):
    assert len(stored) == 12
    assert cli(CHECK).stdout == "All 12 rows agree with the baseline.\n"
    Path("damped.py").write_text(DAMPED.replace("- damping", "- 0.6 * damping"))
    worse = cli(CHECK)
    assert (worse.exit_code, "8 of 12 rows differ" in worse.stdout, "damping=0.9" in worse.stdout) == (1, True, True)
    stored.assign(slack=30, work_slack=9, iter=stored.iter.astype("Int64")).to_csv("base.csv", index=False)
    assert cli(CHECK).exit_code == cli(f"{CHECK} --update").exit_code == 0
    assert set(pd.read_csv("base.csv").slack) == {30}


def test_more_work_fails_at_the_same_count(cli, stored):
    stored.assign(work=stored.work / 1.5, iter=stored.iter.astype("Int64")).to_csv("base.csv", index=False)
    worse = cli(f"{CHECK} --format csv")
    changes = pd.read_csv(io.StringIO(worse.stdout)).work_change
    assert (worse.exit_code, len(changes), list(changes)) == (
        1,
        stored.work.count(),
        pytest.approx([0.5] * len(changes), 0.03),
    )


def test_a_baseline_without_work_stays_so(cli, stored):
    stored.drop(columns=["work", "work_slack"]).astype({"iter": "Int64"}).to_csv("base.csv", index=False)
    assert cli(CHECK).exit_code == cli(f"{CHECK} --update").exit_code == 0
    assert "work" not in pd.read_csv("base.csv")


def test_rows_that_come_or_go_are_counted_apart(cli, stored):
    Path("study.toml").write_text(STUDY.replace("[0, 1]", "[1]"))
    fewer = cli(CHECK)
    assert (fewer.exit_code, "All 6 rows agree with the baseline, which has 6 more" in fewer.stdout) == (1, True)


def test_a_known_failure_is_stored_but_a_crash_is_not(cli):
    Path("study.toml").write_text('problems = ["jitter"]\nmethods = ["lazy.py"]\nsigma_ratios = [0.5]')
    Path("lazy.py").write_text("def find_root(psi):\n    1 / 0")
    crashed = cli(f"{CHECK} --update")
    assert (crashed.exit_code, "ZeroDivisionError" in crashed.stderr, Path("base.csv").exists()) == (1, True, False)
    Path("lazy.py").write_text("def find_root(psi):\n    pass")
    stalled = cli(f"{CHECK} --update")
    assert (stalled.exit_code, "1 stalled" in stalled.stderr, cli(CHECK).exit_code) == (0, True, 0)
    Path("lazy.py").write_text(DAMPED)
    assert cli(CHECK).exit_code == 1


PLANTED = "import numpy as np, rfbench\nbuild = lambda: rfbench.Problem(np.eye(2), [3.0, 1], [{}, 1])"


@pytest.mark.parametrize(
    ("truth", "metrics", "said"),
    [
        (3, "{'top': x.max(), 'none': None, 'new': 1}", "All 2 rows agree"),
        (3.1, "{'top': x.max(), 'none': None}", "recovery error 0."),
        (3, "{'top': 1.01 * x.max(), 'none': None}", "top 1."),
        (3, "{'top': x.max(), 'none': 0}", "none nan → 0"),
        (3, "{'none': None}", "top is gone"),
    ],
)
def test_the_recovery_error_and_the_metrics_are_watched(cli, truth, metrics, said):
    Path("study.toml").write_text('problems=["p.py"]\nmethods=["newton"]\nsigma_ratios=[0.5,0.1]\nmetrics=["m.py"]')
    Path("p.py").write_text(PLANTED.format(3))
    Path("m.py").write_text("metrics = lambda problem, x: {'top': x.max(), 'none': None}")
    cli(f"{CHECK} --update")
    Path("p.py").write_text(PLANTED.format(truth))
    Path("m.py").write_text(f"metrics = lambda problem, x: {metrics}")
    result = cli(CHECK)
    assert (said in result.stdout, result.exit_code) == (True, int("agree" not in said))
    assert result.stdout.count("what moved") == result.exit_code

    earlier = ["problem", "loss", "sigma_ratio", "method", "iter", "slack", "x_norm1", "norm_slack", "work", "reason"]
    pd.read_csv("base.csv")[earlier].to_csv("base.csv", index=False)
    assert cli(CHECK).exit_code == 0


def test_a_study_with_a_file_agrees_from_any_folder(cli, monkeypatch):
    Path("study").mkdir()
    monkeypatch.chdir("study")
    Image.fromarray(np.random.default_rng(0).integers(256, size=(8, 8), dtype=np.uint8)).save("p.png")
    Path("study.toml").write_text(
        'problems = ["photo"]\nmethods = ["auto"]\nsigma_ratios = [0.5]\nparams.photo = {image = "./p.png", size = 8}'
    )
    assert cli(f"{CHECK} --update").exit_code == 0
    monkeypatch.chdir("..")
    line, stored = "check --config study/study.toml --baseline study/base.csv", Path("study/base.csv")
    assert cli(line).exit_code == 0
    stored.write_text(stored.read_text().replace("=p.png", "=study/p.png"))  # as an earlier release has it
    assert cli(line).exit_code == 0


HEAD = "problem,loss,sigma_ratio,method,iter,slack\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("problem,loss,sigma_ratio,method,iter\n", "no column slack"),
        ("", "no column problem"),
        (HEAD + "p,ls,0.5,a,many,0\n", "line 2: a number"),
        (HEAD + "p,ls\n", "line 2: a number"),
        (HEAD + "p,ls,0.5,a,3,0\n" * 2, "line 3: an earlier row"),
    ],
)
def test_a_file_that_is_no_baseline(cli, text, said):
    Path("base.csv").write_text(text)
    result = cli("check --baseline base.csv")
    assert (result.exit_code, said in result.stderr) == (2, True)


def test_a_study_never_replaces_the_papers_baseline(cli):
    assert "--baseline" in cli("check --config sparco --update").stderr
