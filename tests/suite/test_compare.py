"""The benchmark's bookkeeping. Nothing here asserts a time."""

import json
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pytest

from rfbench import LeastSquares, load_problem, solve
from rfbench.report.data import speed
from rfbench.suite import compare
from rfbench.suite.judging.loosest import at_loosest
from rfbench.suite.model.bundled import PROBLEMS
from rfbench.suite.model.methods import PEER_NAMES, name_of
from rfbench.suite.model.problem import noise_level

SMALL = 'problems = ["gauss-en"]\nparams.gauss-en = {m = 20, n = 50, k = 3}\n'


@pytest.fixture
def bench(cli, monkeypatch):
    def run(*grids, flags=""):
        text = "repeats = 2\npatience = 6\n" + "".join(f'[[grids]]\nsuite = "dense"\n{grid}\n' for grid in grids)
        Path("compare.toml").write_text(text.replace("@", f"{PROBLEMS}/compare/"))
        monkeypatch.setattr(compare, "CONFIG", Path("compare.toml"))
        result = cli(f"compare --suite dense --out out --format json {flags}")
        return result, json.loads(result.stdout or "[]")

    return run


def hide(module, monkeypatch):
    Path("hidden").mkdir(exist_ok=True)
    Path(f"hidden/{module}.py").write_text(f"raise ModuleNotFoundError('No module named {module}', name='{module}')")
    monkeypatch.syspath_prepend("hidden")


def test_peers_are_judged_by_their_x_and_their_failures_are_listed(bench, cli, monkeypatch):
    hide("celer", monkeypatch)
    Path("lazy.py").write_text("def solve(D, y, sigma, loss):\n    return [0] * D.shape[1]")
    Path("broken.py").write_text("def solve(D, y, sigma, loss):\n    return 1 / 0")
    small = SMALL + "sigma_ratios = [0.05]\n"
    result, rows = bench(
        small + 'losses = ["huber"]\nmethods = ["auto", "cvxpy"]',
        small + 'methods = ["auto", "spgl1", "spams", "lars", "celer", "sklearn"]',
        small + 'losses = ["huber"]\nmethods = ["illinois"]\ninner = "spg"',
        small + 'methods = ["spgl1-matched"]\ntol = 1e-6',
        flags="--method lazy.py --method broken.py --method spams",
    )
    assert (result.exit_code, len(rows)) == (0, 13)
    rows = {row["peer"]: row for row in rows}
    assert rows["celer"]["status"] == "not installed"
    assert rows["broken"]["status"].startswith("crashed: ZeroDivisionError")
    assert "broken.py, line 2" in result.stderr
    assert (rows["lazy"]["status"], rows["lazy"]["speedup"]) == ("inaccurate", None)
    assert rows["lazy"]["peer_error"] == pytest.approx(1 / 0.05 - 1)
    for row in map(rows.get, ("spgl1", "spams", "lars", "sklearn", "cvxpy", "illinois-spg")):
        assert row["peer_norm"] == pytest.approx(row["our_norm"], rel=1e-4)
        is_right = row["peer_error"] <= 1e-5
        assert row["speedup"] == (row["peer_seconds"] / row["our_seconds"] if is_right else None)
    assert rows["spgl1-matched"]["peer_error"] <= 1e-6
    assert {path.name for path in Path("out").glob("compare.*")} == {"compare.csv", "compare.md", "compare.png"}
    assert cli("report out").exit_code == 0


def test_a_wrong_answer_enters_no_mean(bench):
    Path("moody.py").write_text(
        "import numpy as np, rfbench\n"
        "def solve(D, y, sigma, loss):\n"
        "    return rfbench.solve(D.matrix, y, sigma).x * (sigma < 0.3 * np.linalg.norm(y))"
    )
    _, rows = bench(SMALL + 'methods = ["auto"]', flags="--method moody.py")
    assert [row["status"] for row in rows] == ["inaccurate", "ok", "ok"]
    _, line = speed.by_suite([{key: value for key, value in row.items() if value is not None} for row in rows])
    assert line["speedup"] == geometric_mean(row["speedup"] for row in rows[1:])
    assert line["total"] == sum(r["peer_seconds"] for r in rows[1:]) / sum(r["our_seconds"] for r in rows[1:])
    assert "1 of 3 inaccurate" in Path("out/compare.md").read_text()


def test_the_fastest_right_peer_is_taken_at_each_sigma():
    def row(ratio, peer, seconds, status="ok"):
        timed = {"speedup": seconds, "peer_seconds": seconds, "our_seconds": 1} if status == "ok" else {}
        return {"suite": "s", "case": "c", "sigma_ratio": ratio, "peer": peer, "status": status, **timed}

    rows = [row(1, "a", 2), row(1, "b", 9), row(2, "a", 30), row(2, "b", 8), row(2, "c", 1, "inaccurate")]
    rows += [row(3, "a", 1, "unfinished"), row(3, "d", 1, "skipped")]
    fastest, *others = speed.by_case(rows)
    assert (fastest["speedup"], fastest["least"], fastest["winners"]) == (pytest.approx(4), 2, "a 1, b 1")
    assert (fastest["status"], [line["peer"] for line in others]) == ("1 of 3 without a right peer", ["a", "b", "c"])


@pytest.mark.parametrize(("right_from", "given"), [(1, "1e-01"), (2e-2, "1e-02"), (2e-4, "1e-04"), (2e-7, "1e-07")])
def test_a_peer_gets_the_loosest_tolerance_that_meets_the_bar(right_from, given):
    def run(tol):
        status = "converged" if tol < right_from else "inaccurate"
        return {"status": status, "message": "", "seconds": 0.1, "error": tol}, None

    outcome, _ = at_loosest(run, run, 1e-5)
    assert (outcome["status"], outcome["message"][-5:]) == ("converged", given)


def test_peers_that_take_a_multiplier_also_take_signs_and_groups(bench):
    for name, option in {"signs": "nonneg=True", "grouped": "groups=np.arange(50) % 17"}.items():
        Path(f"{name}.py").write_text(
            "import numpy as np, rfbench\ndef build():\n    D = np.random.default_rng(0).normal(size=(20, 50))\n"
            f"    return rfbench.Problem(D, D[:, :3] @ [2, 1, -0.2], {option})"
        )
    _, rows = bench(
        'problems = ["signs.py", "grouped.py"]\nsigma_ratios = [0.3]\nmethods = ["auto", "celer", "sklearn", "lars"]'
    )
    assert [row["status"] for row in rows] == ["ok"] * 4 + ["skipped"] * 2


def test_our_failure_is_the_exit_status_and_missing_data_is_not(bench, monkeypatch):
    hide("sklearn", monkeypatch)
    result, rows = bench('problems = ["@monomials.py"]\nmethods = ["auto", "spgl1"]')
    assert (result.exit_code, rows[0]["status"]) == (0, "data not installed")
    result, rows = bench(SMALL + 'methods = ["illinois", "spgl1"]\nmax_iter = 1')
    assert (result.exit_code, rows[-1]["status"], rows[-1]["speedup"]) == (1, "ours ended iteration_limit", None)


def test_a_file_may_not_pass_for_a_peer(bench):
    Path("celer.py").write_text("def solve(D, y, sigma, loss): ...")
    result, _ = bench(SMALL, flags="--method celer.py")
    assert (result.exit_code, "rename it" in result.stderr) == (2, True)


def test_several_signals(bench):
    Path("plain.py").write_text("def solve(D, y, sigma, loss): ...")
    _, rows = bench(
        'problems = ["@shared_support.py", "@patches.py"]\nsigma_ratios = [0.3]\ntol = 1e-6\n'
        "params = {shared_support = {m = 10, k = 3, count = 4}, patches = {count = 5}}\n"
        'methods = ["auto", "spgl1-matched", "spams", "celer", "sklearn"]',
        flags="--method plain.py",
    )
    right = [row for row in rows if row["status"] != "skipped"]
    assert [row["peer"] for row in right] == ["spgl1-matched", "celer", "sklearn", "spams"]
    for row in right:
        assert (row["our_misfit"], row["our_norm"]) == pytest.approx((1, row["peer_norm"]), rel=1e-5)


def test_auto_beside_its_engines_on_signals_with_groups_or_signs_and_at_an_exact_fit(bench):
    engines = 'methods = ["auto"]\ninner = ["auto", "active-set", "gradient"]\n'
    result, rows = bench(
        engines + 'problems = ["@dipoles.py", "@unmixing.py", "@arrival.py"]\nsigma_ratios = [0.3]\n'
        "params = {dipoles = {places = 20, times = 3}, unmixing = {library = 8, pixels = 3}, arrival = {grid = 40}}",
        engines + 'problems = ["@grouped.py", "@compressible.py"]\nsigma_ratios = [0]\n'
        "params = {grouped = {m = 20, noise = 0}, compressible = {m = 6, is_complex = true}}",
    )
    assert [row["status"] for row in rows] == ["ok"] * 10
    assert max(max(row["our_error"], row["peer_error"]) for row in rows) < 2e-6
    worst = min(rows, key=lambda row: row["speedup"])
    assert f"× on {worst['case']}" in result.stderr


def test_celer_gets_sparse_matrices_and_operators_in_its_own_form(bench):
    _, rows = bench(
        'problems = ["words", "calcium", "@markers.py", "@tall.py"]\nsigma_ratios = ["noise"]\ncurves = true\n'
        "params = {words = {m = 100}, calcium = {n = 200}, markers = {m = 30, n = 60}, tall = {m = 90, n = 9}}\n"
        'methods = ["auto", "celer"]'
    )
    assert [row["our_norm"] for row in rows] == pytest.approx([row["peer_norm"] for row in rows], rel=1e-4)
    assert Path("out/accuracy.png").stat().st_size


def test_every_peer_is_offered_every_convex_case():
    for suite, cells in compare.plan_cases(compare.suite_names(), True, [])[1]:
        offered = {name_of(cell.method) for cell in cells} | ({"cvxpy", "spgl1"} if cells[0].loss == "ls" else set())
        assert suite in ("student", "inner", "engines") or offered == {"auto", *PEER_NAMES}


def test_every_case_has_us_first_and_then_a_peer():
    cases = compare.plan_cases(compare.suite_names(), True, [])[1]
    assert {case.cells[0].method for case in cases} == {"auto", "illinois"}
    assert all(len(cells) > 1 and cells[0].inner == "auto" for _, cells in cases)


@pytest.mark.parametrize("name", ["gaussian", "scattered", "monomials", "digit_counts", "patches", "inpainting"])
def test_the_cases_build_and_are_solved(name):
    """The solve includes a dot test of each operator."""
    p = load_problem(PROBLEMS / "compare" / f"{name}.py")
    result = solve(p.D, p.y, sigma := noise_level(p, LeastSquares(), 0.4), tol=1e-2)
    assert result.success
    assert np.linalg.norm(p.y - p.D @ result.x) <= 1.01 * sigma


def test_spams_is_right_on_the_diabetes_monomials(bench):
    _, (row,) = bench(
        'problems = ["@monomials.py"]\nparams.monomials = {table = "diabetes", degree = 5}\n'
        'sigma_ratios = [0.28]\nmethods = ["auto", "spams"]'
    )
    assert row["peer_error"] < 1e-6
