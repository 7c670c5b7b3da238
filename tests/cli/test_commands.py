import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rfbench import Huber
from tests.oracles import clarabel, planted, rho

D, Y, X = planted()
KEYS = {"problem", "loss", "sigma_ratio", "method", "status", "rho_r", "x_norm1", "nnz", "iter", "matvecs", "seconds"}
SOLVE = "solve D.npy y.npy --sigma-ratio 0.1"
NASTY = ["=1+1", r"$\frac$ & 50%", "<b>|_x_", "_007"]


@pytest.fixture
def files(cli):
    np.save("D.npy", D)
    np.save("y.npy", Y)
    names = np.array([f"c{j}" for j in range(80)], dtype=object)
    names[X != 0] = NASTY
    pd.DataFrame(D, columns=names).to_csv("named.csv", index=False)
    return cli


def test_run_prints_the_paper_beside_ours(cli):
    rows = json.loads(cli("run --problem jitter --loss student --format json").stdout)
    assert len(rows) == 12
    assert all(row.keys() >= KEYS for row in rows)
    assert (rows[0]["paper_x_norm1"], round(rows[0]["x_norm1"], 4)) == (0.4548, 0.4548)
    assert "paper" not in cli("run --problem jitter --loss ls --param seed=1").stdout


def test_a_failed_solve_is_told(cli):
    result = cli("run --problem gauss-en --loss student --method newton --sigma-ratio 0.05")
    assert (result.exit_code, "stalled" in result.stdout, "overshot" in result.stderr) == (1, True, True)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("rnu", "reproduce"),
        ("run", "gauss-en"),
        ("run --problem gaus-en", "cos-spike"),
        ("run --problem jitter --loss hubber", "student"),
        ("run --problem jitter --method ilinois", "pegasus"),
        ("run --problem jitter --param nn=3", "spacing"),
        ("run --problem jitter --param k", "KEY=VALUE"),
        ("run --problem jitter --param k=9999", "cannot pick"),
        ("run --problem jitter --sigma-ratio nan", "sigma_ratios"),
        ("run --problem jitter --sigma-ratio noise", "noise"),
        ("run --problem syntax.py", "syntax.py, line 2"),
        ("run --problem raises.py", "raises.py, line 2: KeyError"),
        ("run --problem jitter --method raises.py", "raises.py, line 4: IndexError"),
        ("run --problem jitter --method empty.py", "find_root"),
        ("run --problem jitter --loss ls --method three.py", "solve(D, y, sigma, loss)"),
        ("solve D.npy --target 0 --drop 1 2", "'2' was taken as Y_FILE"),
        ("run --config syntax.py", "syntax.py"),
        ("run --config nowhere.toml", "nowhere.toml"),
        ("run --config paper --loss ls", "--config"),
        ("run --problem jitter --out D.npy", "D.npy"),
        ("report .", "experiment.json"),
        ("reproduce --out .", "README.md"),
        ("frontier D.npy", "Y_FILE"),
        ("frontier D.npy y.npy --out f.gif", ".png"),
        ("solve D.npy D.npy --sigma 1", "--joint or --each"),
        (f"{SOLVE} --joint --each", "either"),
        (f"{SOLVE} --groups 7", "groups of 7"),
        (f"{SOLVE} --groups y.npy", "30 labels"),
        (f"{SOLVE} --groups 4 --weights y.npy", "20 groups"),
        ("solve D.npy y.npy --sigma nan", "sigma"),
        ("solve D.npy none.npy --sigma 1", "none.npy"),
        ("solve y.npy D.npy --sigma 1", "matrix"),
        (f"{SOLVE} --sigma 1", "either"),
        (f"{SOLVE} --delta 1", "--loss huber"),
        (f"{SOLVE} --weights y.npy", "30 weights"),
        (f"{SOLVE} --out ./y.npy", "overwrite"),
        (f"{SOLVE} --out link.npy", "overwrite"),
        (f"{SOLVE} --out none/x.npy", "folder"),
        (f"{SOLVE} --out x.xlsx", ".csv"),
    ],
)
def test_bad_input_is_one_line(files, line, said):
    Path("syntax.py").write_text("\ndef build(:\n")
    Path("raises.py").write_text("def build():\n    {}[0]\ndef find_root(psi):\n    [][0]\n")
    Path("empty.py").touch()
    Path("three.py").write_text("def solve(D, y, sigma): pass")
    Path("README.md").write_text("mine")
    Path("link.npy").symlink_to("D.npy")
    result = files(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert said in result.stderr


def test_solve_with_every_option(files):
    weights, y = np.linspace(1, 2, 80), D @ np.abs(X)
    np.savez("more.npz", w=weights, y=y)
    options = "--loss huber --delta 0.01 --nonneg --weights more.npz:w --method pegasus --out x.npy --plot x.png"
    result = files(f"solve D.npy more.npz:y --sigma 2 {options} --format json")
    (row,), x = json.loads(result.stdout), np.load("x.npy")
    assert (result.exit_code, result.stderr) == (0, "")
    assert row.keys() >= KEYS
    assert row["gap"] <= 1e-6
    assert rho(Huber(0.01), y - D @ x) == pytest.approx(2, rel=1e-6)
    assert weights @ x == pytest.approx(clarabel(D, y, 2, Huber(0.01), weights, True), rel=1e-5)
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")


def test_infeasible_exits_1(files):
    np.save("D.npy", D[:, :3])
    result = files(SOLVE)
    assert (result.exit_code, "least reachable misfit" in result.stderr) == (1, True)


@pytest.mark.parametrize(("loss", "warns"), [("huber --delta 99", 1), ("student --nu 1e4", 1), ("huber", 0), ("ls", 0)])
def test_scale_warning(files, loss, warns):
    assert ("plain least squares" in files(f"{SOLVE} --loss {loss}").stderr) == warns


def test_names_stay_text(files):
    def printed(style):
        return files(f"solve named.csv y.npy --sigma 0 --out x.csv --plot x.pdf --format {style}").stdout

    assert all(name in printed("table") for name in NASTY)
    assert {row["name"] for row in csv.DictReader(io.StringIO(printed("csv")))} == {"'=1+1", *NASTY[1:]}
    assert "'=1+1" in Path("x.csv").read_text()
    assert r"&lt;b&gt;\|\_x\_" in printed("markdown")
    assert r"\$\textbackslash{}frac\$ \& 50\%" in printed("latex")


def test_frontier(files):
    rows = json.loads(files("frontier D.npy y.npy --points 4 --format json").stdout)
    assert rows[2]["rho_r"] == pytest.approx(clarabel(D, Y, tau=rows[2]["tau"]), rel=1e-4)
    assert files("frontier --problem jitter --loss student --points 4 --out f.svg").exit_code == 0
    assert "Pegasus" in Path("f.svg").read_text()


def test_list(cli):
    rows = {row["problem"]: row for row in json.loads(cli("list --format json").stdout)}
    assert len(rows) == 29
    assert (rows["jitter"]["m"], rows["jitter"]["params"]["k"], rows["jitter"]["source"]) == (200, 3, "Sparco 902")


def test_start_up_loads_nothing_heavy():
    code = "import sys, rfbench.cli; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"matplotlib", "numba", "pandas", "scipy"}.isdisjoint(loaded)
    assert "click" in loaded
