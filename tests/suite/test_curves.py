"""Curves, and solvers that show their iterates or take a tolerance."""

import json
from pathlib import Path

import numpy as np
import pytest

# With D = I and y = (3, 0), at σ = 1.5 the answer is (1.5, 0). So `at(e)` has the error e.
PROBLEM = "import numpy as np, rfbench\nbuild = lambda: rfbench.Problem(np.eye(2), np.array([3.0, 0]))"
PRELUDE = "import itertools, os, time\nimport numpy as np\nat = lambda error: np.array([1.5 * (1 + error), 0])\n"
CONFIG = 'problems = ["p.py"]\nsigma_ratios = [0.5]\ncurves = true\n'


@pytest.fixture
def run(cli):
    def with_solvers(settings="", **solvers):
        Path("p.py").write_text(PROBLEM)
        for name, code in solvers.items():
            Path(f"{name}.py").write_text(PRELUDE + code)
        Path("c.toml").write_text(f"{CONFIG}methods = {[f'{name}.py' for name in solvers]}\n{settings}")
        return json.loads(cli("run --config c.toml --jobs 1 --format json").stdout)

    return with_solvers


def errors(row):
    return [point["error"] for point in row["curve"]]


ENDLESS = "def solve(D, y, sigma, loss):\n    for k in itertools.count(1):\n        D @ y\n        yield at({})"


def test_iterates_are_judged_ever_more_thinly_until_they_meet_tol(run):
    (row,) = run("tol = 1e-4", slow=ENDLESS.format("1 / k"))
    counts = np.array([point["matvecs"] for point in row["curve"]])
    assert errors(row) == pytest.approx(1 / counts, rel=1e-3)  # so the judge's own products are not counted
    assert (row["status"], row["curve_kind"], row["matvecs"]) == ("converged", "iterates", counts[-1])
    assert (counts[:20].tolist(), counts[-2] <= 10_000 <= counts[-1] < 10_700) == (list(range(1, 21)), True)
    assert len(counts) < 150
    assert (np.diff([point["seconds"] for point in row["curve"]]) > 0).all()


def test_judging_is_off_the_clock(monkeypatch):
    from rfbench.suite.judging import curve

    monkeypatch.setattr(curve.time, "perf_counter", iter([10, 11, 61, 63]).__next__)
    with (watch := curve.Curve()).pause() as seconds:
        assert seconds == 1
    assert watch.seconds == 3


def test_every_way_of_giving_an_answer(run):
    rows = run(
        plain="solve = lambda D, y, sigma, loss: at(1e-7)",
        ladder="solve = lambda D, y, sigma, loss, tol: at(tol / 2)",
        short="def solve(D, y, sigma, loss):\n    yield from (at(1 / k) for k in range(1, 1001))",
        final="def solve(D, y, sigma, loss):\n    yield at(1)\n    return at(1e-7)",
        both="def solve(D, y, sigma, loss, tol=1):\n    yield at(1)\n    yield at(tol / 2)",
        pushed="def solve(D, y, sigma, loss, on_iterate):\n    for k in itertools.count(): on_iterate(at(0.09**k))",
        told="solve = lambda D, y, sigma, loss, multiplier: y - [multiplier, 0]",
        own="solve = lambda D, y, sigma, loss, multiplier=1e-7: at(multiplier)",
    )
    plain, ladder, short, final, both, pushed, told, own = rows
    assert [row["status"] for row in rows] == ["converged"] * 2 + ["inaccurate"] + ["converged"] * 5
    expected = [[1e-7], 0.5 * 0.1 ** np.arange(1, 6), [1, 1e-7], [1, 5e-6], 0.09 ** np.arange(6), [0], [1e-7]]
    for row, wanted in zip((plain, ladder, final, both, pushed, told, own), expected, strict=True):
        assert errors(row) == pytest.approx(wanted, abs=1e-9)
    assert (short["error"], plain["curve_kind"], ladder["curve_kind"]) == (pytest.approx(1e-3), "answer", "tolerances")


def test_a_curve_outlives_a_hang_a_crash_and_a_divergence(run):
    start = "def solve(D, y, sigma, loss):\n    yield at(1)\n    yield at(0.5)\n    "
    rows = run(
        "timeout = 3",
        hang=start + "time.sleep(600)",
        crash=start + "os._exit(1)",
        nan=start + "yield at(np.nan)",
        rung="solve = lambda D, y, sigma, loss, tol: at({0.1: 1, 0.01: 0.5}[tol])",
    )
    assert [row["status"] for row in rows] == ["timeout", "lost", "error", "error"]
    assert [errors(row) for row in rows] == [pytest.approx([1, 0.5])] * 4
    assert "yielded NaN" in rows[2]["message"]


def test_iterates_that_never_arrive_are_stopped(run):
    (row,) = run("patience = 0.2", stuck=ENDLESS.format(0.1))
    assert (row["status"], row["error"], "patience = 0.2" in row["message"]) == ("time_limit", pytest.approx(0.1), True)


def test_curves_change_no_result(cli):
    Path("mine.py").write_text(
        "import rfbench\ndef solve(D, y, s, loss):\n    yield y @ D\n    yield rfbench.solve(D, y, s).x"
    )
    line = "run --problem gauss-en --loss ls --sigma-ratio 0.05 --format json --jobs 1 --method"
    line += " --method ".join([" auto", "pegasus", "spgl1", "cvxpy --param m=40 --param n=90 --param k=4", "mine.py"])
    plain, traced = (json.loads(cli(line + flag).stdout) for flag in ("", " --curves"))
    for before, row in zip(plain, traced, strict=True):
        same = ("status", "x_norm1", "iter", "matvecs")
        assert ("curve" in before, [before[key] for key in same]) == (False, [row[key] for key in same])
        assert row["curve"][-1] == {key: row[key] for key in ("seconds", "matvecs", "work", "error")}
        assert len(row["curve"]) > 1
    assert len(traced[1]["curve"]) == traced[1]["iter"] + 1
    assert all(errors(row)[0] > 100 * errors(row)[-1] for row in traced[1:])
