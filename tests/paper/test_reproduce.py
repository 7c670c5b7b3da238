import json
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rfbench.report.baseline import differences, read_baseline, write_baseline
from rfbench.suite.model.bundled import PAPER_TABLES

ROOT = Path(__file__).parents[2]
CELL = ["problem", "loss", "sigma_ratio"]


def test_reproduction_matches_the_paper(cli):
    result = cli("reproduce --out out")
    assert (result.exit_code, "All 126 rows agree with the baseline" in result.stdout) == (0, True)
    ours = pd.read_csv("out/table3.csv")
    printed, optima = (pd.read_csv(PAPER_TABLES / f"{name}.csv") for name in ("table3", "optima"))
    rows = ours.merge(printed, on=[*CELL, "method"], suffixes=("", "_p")).merge(optima, on=CELL, suffixes=("", "_o"))
    convex, student = rows[rows.loss != "student"], rows[rows.loss == "student"]
    assert (len(convex), len(student)) == (90, 36)
    assert (abs(convex.x_norm1 / convex.x_norm1_o - 1) <= 1e-4).all()
    assert (abs(convex.rho_r / convex.sigma - 1) <= 1e-5).all()
    assert (student.rho_r <= student.sigma * (1 + 1e-5)).all()
    assert (student.x_norm1 <= 1.001 * student.x_norm1_p).all()
    stable = convex[convex.method != "anderson-bjorck"]
    allowed = (0.1 * stable.iter_p).clip(lower=4).where(stable.method != "newton", 1)
    assert (abs(stable["iter"] - stable.iter_p) <= allowed).sum() >= 70

    table2 = pd.read_csv("out/table2.csv")
    for column, texts in pd.read_csv(PAPER_TABLES / "table2.csv", dtype=str).iloc[:, 1:].items():
        digits = [len(text.partition(".")[2]) for text in texts]
        assert [f"{value:.{k}f}" for value, k in zip(table2[column], digits, strict=True)] == list(texts)

    stems = [f"table{k}.{end}" for k in (2, 3) for end in ("md", "tex")]
    assert all(
        Path("out", name).stat().st_size
        for name in [*stems, *(f"figure{k}.{end}" for k in "1234" for end in ("png", "pdf"))]
    )
    page, misses = Path("out/README.md").read_text(), abs(stable["iter"] - stable.iter_p)
    assert "90 of 90" in page
    assert re.search(
        rf"exactly as printed.* {(misses == 0).sum()} of 72.*\n.*within 1.* {(misses <= 1).sum()} of 72", page
    )
    assert "beats Huber.* **Holds.**" in page
    overshot = float(re.search(r"gauss-en +\| student \| +0.05 .* τ = ([\d.]+)", page)[1])
    root = optima.query("problem == 'gauss-en' and loss == 'student' and sigma_ratio == 0.05").x_norm1.item()
    assert f"steps to {overshot / root:.2f} times the root" in page


def test_check_fails_when_a_mu_rule_is_altered(tmp_path):
    for folder in ("rfbench", "problems", "configs", "results"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    source = tmp_path / "rfbench" / "solver" / "outer" / "rootfinders.py"
    source.write_text(source.read_text().replace('"illinois": lambda fb, fc: 0.5', '"illinois": lambda fb, fc: 0.6'))
    command = [sys.executable, "-m", "rfbench", "check", "--format", "json"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert {row["method"] for row in json.loads(result.stdout) if row["status"] == "moved"} == {"illinois"}


def test_what_counts_as_a_difference():
    def row(method, count, **more):
        return {"problem": "p", "loss": "ls", "sigma_ratio": 0.5, "method": method, "iter": count, **more}

    stored = {("p", "ls", 0.5, name): row(name, 10, slack=1) for name in "abcde"}
    now = [row(name, count, status="converged") for name, count in zip("abcf", (10, 11, 8, 1), strict=True)]
    found = differences(stored, [*now, row("d", 10, status="stalled")])
    assert {r["method"]: r["fails"] for r in found} == {"b": False, "c": True, "d": True, "e": True, "f": True}


def test_a_norm_that_moves_is_a_difference(tmp_path):
    def row(method, norm):
        place = {"problem": "p", "loss": "ls", "sigma_ratio": 0.5, "method": method}
        return place | {"iter": 10, "x_norm1": norm, "status": "converged"}

    path = tmp_path / "baseline.csv"
    write_baseline(path, {("p", "ls", 0.5, "c"): {"norm_slack": 0.1}}, [row(name, 2.0) for name in "abc"])
    now = [row("a", 2.00001), row("b", 2.01), row("c", 2.01)]
    assert [(r["method"], r["fails"]) for r in differences(read_baseline(path), now)] == [("b", True)]
    path.write_text("problem,loss,sigma_ratio,method,iter,slack,reason\np,ls,0.5,b,10,0,\n")  # with counts alone
    assert differences(read_baseline(path), now[1:2]) == []


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these kernels are for x86")
def test_annealing_repeats_under_other_blas_kernels(cli, monkeypatch):
    runs = []
    for kernel in ("Sandybridge", "Nehalem"):
        monkeypatch.setenv("OPENBLAS_CORETYPE", kernel)  # for the workers
        line = "run --problem gauss-en --loss student --sigma-ratio 0.5 --method regula-falsi --method auto"
        runs.append([(row["iter"], row["x_norm1"]) for row in json.loads(cli(f"{line} --format json").stdout)])
    np.testing.assert_allclose(*runs, rtol=1e-6)
