"""A record says what it was measured on, and a study never mixes instances."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pylops
import pytest
from scipy import sparse

from rfbench import Problem
from rfbench.suite.config import plan
from rfbench.suite.running.provenance import instance_digest
from tests.oracles import planted

RUN = "run --problem mine.py --loss ls --sigma-ratio 0.1 --jobs 1 --out out --format json --method newton"
PROBLEM = "import random, numpy as np, rfbench\ndef build(seed=0):\n    return rfbench.Problem(np.eye(5), {})"


@pytest.mark.parametrize("y", ["np.random.randn(5)", "[random.random() for _ in range(5)]"])
def test_the_global_generators_give_one_instance_for_each_seed(cli, y):
    Path("mine.py").write_text(PROBLEM.format(y))
    cli(RUN)
    newton, pegasus, other, _ = json.loads(cli(f"{RUN} --method pegasus --param seed=[0,1]").stdout)
    assert (newton["sigma"], newton["instance_digest"]) == (pegasus["sigma"], pegasus["instance_digest"])
    assert (other["sigma"] != newton["sigma"], other["instance_digest"] != newton["instance_digest"]) == (True, True)


def test_a_generator_without_a_seed_is_refused_and_nothing_is_lost(cli):
    Path("mine.py").write_text(PROBLEM.format("np.random.default_rng().normal(size=5)"))
    first, mixed = cli(RUN), cli(f"{RUN} --method pegasus")
    assert (mixed.exit_code, "different instances of mine" in mixed.stderr) == (2, True)
    assert cli(RUN).stdout == first.stdout


def test_data_that_changed_between_two_runs_are_not_reported_together(cli):
    Path("mine.py").write_text(PROBLEM.format("np.loadtxt('y.txt')"))
    for method, y in {"newton": "1 2 3 4 5", "pegasus": "1 2 3 4 5.001"}.items():
        Path("y.txt").write_text(y)
        assert cli(RUN.replace("newton", method)).exit_code == 0
    for line in (f"{RUN} --method pegasus", "report out", "report out --format csv"):
        result = cli(line)
        assert (result.exit_code, "a file that it reads has changed" in result.stderr) == (2, True)


def test_the_digest_sees_every_part_but_not_its_form_or_rounding():
    D, y, x = planted(noise=0.1)
    p = Problem(D, y, x, y - D @ x)
    alike = [{"D": sparse.csr_array(D)}, {"D": pylops.MatrixMult(D / 2) * 2}, {"y": np.nextafter(y, 9)}]
    assert {instance_digest(replace(p, **change)) for change in alike} == {instance_digest(p)}
    one_entry = D.copy()
    one_entry[3, 7] += 1e-3
    others = [{}, {"D": one_entry}, {"y": y[::-1]}, {"y": 1j * y}, {"x_true": 2 * x}, {"noise": None}, {"nonneg": True}]
    others += [{"weights": np.ones(80)}, {"groups": np.arange(80) // 2}, {"intercept": True}]
    assert len({instance_digest(replace(p, **change)) for change in others}) == len(others)


def test_a_report_says_if_it_mixes_machines(cli):
    cli("run --problem jitter --loss ls --method auto --out out")
    rows = pd.read_csv("out/results.csv")
    assert (datetime.now(UTC).date() - date.fromisoformat(rows.run_date[0])).days in (0, 1)
    assert cli("report out").stderr == ""
    assert rows.processor[0] in Path("out/report.html").read_text()
    cell = Path(f"out/cells/{rows.key[0]}.json")
    cell.write_text(json.dumps(json.loads(cell.read_text()) | {"processor": "Abacus"}))
    assert "1 on Abacus" in cli("report out").stderr
    assert "different machines" in Path("out/report.html").read_text()


def test_two_files_of_one_name_are_refused(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.py").write_text(f"def find_root(psi): '{folder}'")
    with pytest.raises(ValueError, match="both the method mine"):
        plan({"problems": ["jitter"], "grids": [{"methods": ["a/mine.py"]}, {"methods": ["b/mine.py"]}]}, tmp_path)


IMPORTS = {
    "at the top": "from shared import steps\ndef damping(): return steps.DAMPING",
    "in a function": "def damping():\n    import shared.steps\n    return shared.steps.DAMPING",
    "through another": "import between\ndef damping(): return between.DAMPING",
    "by importlib": "import importlib\ndef damping(): return importlib.import_module('shared.steps').DAMPING",
}
DAMPED = """
def find_root(psi):
    step = psi(0.0)
    while True:
        step = psi(step.tau - damping() * step.psi / step.slope)
"""


@pytest.mark.parametrize("how", IMPORTS)
def test_an_edited_module_has_its_cells_solved_again(cli, monkeypatch, how):
    Path("lib/shared").mkdir(parents=True)
    monkeypatch.syspath_prepend(Path("lib").resolve())
    Path("lib/between.py").write_text("from shared.steps import DAMPING")
    Path("mine.py").write_text(IMPORTS[how] + DAMPED)
    line = "run --problem jitter --loss ls --sigma-ratio 0.05 --method mine.py --method newton --out out --format json"

    def run(damping):
        Path("lib/shared/steps.py").write_text(f"DAMPING = {damping}")
        result = cli(f"{line} --jobs 1")
        return *json.loads(result.stdout), result.stderr

    broken, newton, _ = run("'one'")
    mended, same, said = run("1.0")
    assert (broken["status"], mended["iter"], same) == ("error", newton["iter"], newton)
    assert said == "1 finished cell(s) will be solved again, because steps.py changed.\n"
    assert run("1.0") == (mended, newton, "")
    assert run("0.50")[0]["iter"] > newton["iter"]
