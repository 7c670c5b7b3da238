"""What a user sees on a terminal of 80 columns."""

import itertools
import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rfbench.cli import main
from rfbench.report import baseline
from rfbench.report.data import speed
from rfbench.report.data.columns import Column
from rfbench.report.text.tables import render
from tests.oracles import planted

ROOT = Path(__file__).parents[2]


def widest(text):
    return max(map(len, text.splitlines()))


def test_run_fits_and_loses_nothing(cli):
    line = "run --problem jitter --problem gauss-en --loss ls --loss huber --method anderson-bjorck --method auto"
    table, rows = cli(line).stdout, json.loads(cli(f"{line} --format json").stdout)
    assert widest(table) <= 80
    assert "status: converged" in table
    shown = [line.split() for line in table.splitlines() if "bjorck" in line or "auto" in line]
    for words, row in zip(shown, rows, strict=True):
        assert {f"{row['x_norm1']:.6g}", f"{row['recovery_error']:.3g}", row["method"]} <= set(words)


@pytest.mark.parametrize("line", ["list", "list outliers", "--help", *(f"{name} --help" for name in main.commands)])
def test_lists_and_help_fit(cli, line):
    result = cli(line)
    assert (result.exit_code, widest(result.stdout) <= 80) == (0, True)
    assert not re.search(r"\w\.\.\.$", result.stdout, re.MULTILINE)


def test_list_has_the_details_by_name(cli):
    assert re.search(r"jittered grid.*200×1000 operator.*Sparco 902.*k +3\n", cli("list jitter").stdout, re.DOTALL)
    assert "cos-spike" in cli("list jiter").stderr


def test_the_tables_of_compare_and_check_fit():
    rows = [dict(row.dropna()) for _, row in pd.read_csv(ROOT / "docs" / "benchmark" / "compare.csv").iterrows()]
    assert widest(render(speed.by_case(rows), speed.BY_CASE, "table", 3)) <= 80
    moved = {"moved": "iter 100 → 120; ‖x‖₁ 1.23456 → 1.23467; work 1230 → 4560", "status": "not in the baseline"}
    rows = [row | moved for row in pd.read_csv(ROOT / "results" / "baseline.csv").to_dict("records")]
    columns, about = baseline.columns(rows)
    assert widest(render(rows, columns, "table", about)) <= 80


def test_long_names_wrap_and_numbers_do_not(cli):
    pd.DataFrame({"a very long name " * 9: [1.0, 0], "y": [-1.234567e-11, 0]}).to_csv("t.csv", index=False)
    table = cli("solve t.csv --target y --sigma 1e-20").stdout
    assert (widest(table) <= 80, table.count("long"), "-1.23457e-11" in table) == (True, 9, True)


@pytest.mark.parametrize(
    "line", ["solve d.npz:D d.npz:y", "frontier d.npz:D d.npz:y", "run --problem jitter --loss ls"]
)
def test_a_percentage_gets_a_hint(cli, line):
    np.savez("d.npz", D=np.eye(2), y=np.ones(2))
    assert "write 0.3" in cli(f"{line} --sigma-ratio 30").stderr


def on_a_terminal(line):
    """The states of the status line."""
    screen, terminal = os.openpty()
    with subprocess.Popen([sys.executable, "-m", "rfbench", *line.split()], stdout=subprocess.DEVNULL, stderr=terminal):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    return shown.decode().split("\r\x1b[K")[1:]


SLOW = """
import time
def find_root(psi):
    step = psi(0.0)
    while True:
        time.sleep(0.35)
        step = psi(step.tau - step.psi / step.slope)
"""


def test_the_clock_runs_while_nothing_finishes(cli):
    Path("slow.py").write_text(SLOW)
    line = "run --problem jitter --loss huber --sigma-ratio 0.05 --method slow.py"
    states = on_a_terminal(line)
    waiting = {state[:4] for state in states if state.endswith("0/1 jitter, huber, 0.05, slow")}
    assert len(waiting) > 1
    assert ("1/1" in states[-2], states[-1]) == (True, "")
    assert cli("run --problem jitter --loss ls --method auto").stderr == ""


def test_a_long_solve_shows_its_gap_falling(cli):
    Path("slow.py").write_text(SLOW)
    D, y, _ = planted(noise=0.1)
    np.savez("d.npz", D=D, y=y)
    states = on_a_terminal("solve d.npz:D d.npz:y --sigma-ratio 0.02 --method slow.py")
    gaps = [float(state.split()[-1]) for state in states if "gap" in state]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1e-5 < gaps[0]


def test_calibration_has_a_bar(cli):
    D, y, _ = planted(noise=0.1)
    np.savez("d.npz", D=D, y=y)
    assert any(
        re.search(r"calibrating σ \[#+\] (\d+)/\1 folds", state) for state in on_a_terminal("solve d.npz:D d.npz:y")
    )


def test_a_wide_table_has_its_titles_once_for_each_part():
    about = [Column(key, key) for key in ("problem", "seed", "method")]
    values = [Column(f"v{k}", f"value{k}", ".6f") for k in range(10)]
    places = itertools.product(["a long name of a problem", "another"], "012", "abcd")
    rows = [dict(zip(("problem", "seed", "method"), place, strict=True)) for place in places]
    rows = [row | {f"v{k}": number + k / 10 for k in range(10)} for number, row in enumerate(rows)]
    table = render(rows, about + values, "table", labels=3)
    assert (widest(table) <= 80, table.count("value0"), table.count("method")) == (True, 1, 2)
    assert len(table.splitlines()) < 2.7 * len(rows)
    assert set(table.split()) >= {f"{row[column.key]:.6f}" for row in rows for column in values}
