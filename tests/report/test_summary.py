"""Studies with several settings: their tables, their series, and `run_study`."""

import io
import json
import random
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfbench
from rfbench.report.data import summary
from rfbench.report.data.methods import by_method
from rfbench.report.data.recovery import by_recovery
from rfbench.report.data.series import arranged
from rfbench.report.drawing import style
from rfbench.report.drawing.gallery import all_plots
from rfbench.suite.store import Store

DAMPED = """
def find_root(psi, damping=1.0):
    step = psi(0.0)
    while True:
        step = psi(step.tau - damping * step.psi / step.slope)
"""
METRICS = "def metrics(problem, x):\n    return {'largest': abs(x).max(), 'nothing': float('nan')}"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "damped.py").write_text(DAMPED)
    (folder / "mine.py").write_text(METRICS)
    config = {
        "problems": ["outliers"],
        "seeds": range(3),
        "losses": ["student", "huber"],
        "nu": np.array([0.1, 0.01]),
        "sigma_ratios": ["noise"],
        "methods": [folder / "damped.py", "pegasus"],
        "metrics": [folder / "mine.py"],
        "params": {"damped": {"damping": (1.0, 0.7)}, "outliers": {"m": 60, "n": 90, "k": 4, "outliers": [2, 6]}},
    }
    return folder / "out", config, rfbench.run_study(config, folder / "out")


def test_run_study_gives_the_rows_of_results_csv(study):
    out, config, table = study
    pd.testing.assert_frame_equal(table, pd.read_csv(out / "results.csv"))
    pd.testing.assert_frame_equal(table, rfbench.run_study(config, out))  # even the seconds, so from the cache
    assert len(table) == 2 * 3 * 3 * 3
    row = table.query("nu == 0.1 and method == 'pegasus' and seed == 1 and outliers == 6").iloc[0]
    p = rfbench.load_problem("outliers", m=60, n=90, k=4, outliers=6, seed=1)
    x = rfbench.solve(p.D, p.y, rfbench.StudentT(0.1).value(p.noise), loss=rfbench.StudentT(0.1)).x
    assert (row.x_norm1, row.largest) == pytest.approx((np.abs(x).sum(), np.abs(x).max()), rel=1e-3)


def test_the_quartiles_are_those_of_pandas(cli, study):
    out, _, table = study
    ours = pd.read_csv(io.StringIO(cli(f"report {out} --format csv").stdout))
    keys = ["outliers", "loss", "nu", "method", "damping"]
    ours, seeds = ours.set_index(keys).sort_index(), table.groupby(keys, dropna=False)
    assert len(ours) == len(seeds) == 18
    assert set(ours.seeds) == set(ours.converged) == {3}
    for measure in "iter", "matvecs", "seconds", "recovery_error", "largest":
        for name, share in {"median": 0.5, "q1": 0.25, "q3": 0.75}.items():
            np.testing.assert_allclose(ours[f"{measure}_{name}"], seeds[measure].quantile(share).sort_index())
    slow, quick = (ours.xs(damping, level="damping").iter_median.to_numpy() for damping in (0.7, 1.0))
    assert (slow > quick).all()


@pytest.mark.parametrize("form", ["table", "markdown", "latex"])
def test_a_table_for_reading_has_the_settings_that_vary(cli, study, form):
    text = cli(f"report {study[0]} --format {form}").stdout
    assert [word in text for word in ("damping", "0.7", "0.01", "largest", "inner")] == [True] * 4 + [False]
    assert form != "table" or max(map(len, text.splitlines())) <= 80


def test_each_series_has_its_name_and_its_numbers(cli, study):
    out, _, table = study
    numbers = pd.read_csv(out / "plots" / "recovery-outliers.csv").set_index(["series", "at"])
    for nu in 0.1, 0.01:
        errors = table.query(f"nu == {nu} and method == 'pegasus' and outliers == 6").recovery_error
        assert numbers.recovery_error_median[f"student (nu={nu})", 6] == pytest.approx(errors.median())
        assert (out / "plots" / f"steps-outliers-student-nu={nu}.png").exists()
    methods = set(pd.read_csv(out / "plots" / "profile-methods.csv").method)
    assert methods == {"pegasus", "damped (damping=0.7)", "damped (damping=1.0)"}
    cli(f"report {out}")
    assert "Student&#39;s t (nu=0.01)" in (out / "report.html").read_text()


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_cells_changes_no_number(study, seed):
    def numbers(records):
        records = arranged(records)
        plots = {kind: [(plot.name, plot.rows) for plot in same] for kind, same in all_plots(records).items()}
        return summary.rows(records), by_method(records), by_recovery(records), plots

    records = Store(study[0]).study().records
    assert numbers(random.Random(seed).sample(records, len(records))) == numbers(records)


def test_the_flags_repeat(cli):
    Path("damped.py").write_text(DAMPED)
    line = "run --problem jitter --loss student --sigma-ratio 0.5 --method damped.py --nu 0.001 --nu 0.1 --tol 1e-2"
    line += " --tol 1e-5 --inner auto --inner spg --param damped.damping=0.5 --param damped.damping=[0.9] --param k=5"
    rows = json.loads(cli(f"{line} --format json --jobs 1").stdout)
    found = {(r["loss_params"]["nu"], r["tol"], r["inner"], r["method_params"]["damping"]): r["iter"] for r in rows}
    assert len(found) == 16
    assert found[0.1, 1e-2, "auto", 0.9] < found[0.1, 1e-5, "auto", 0.9] < found[0.1, 1e-5, "auto", 0.5]


def test_a_run_of_the_first_release_has_its_table(cli):
    shutil.copytree(Path(__file__).parents[1] / "data" / "format1", "old")
    table = pd.read_csv(io.StringIO(cli("report old --format csv").stdout))
    assert table.seeds.sum() == len(list(Path("old/cells").iterdir()))


def test_many_series_can_be_told_apart():
    looks = style.method_looks(f"m{k}" for k in range(30))
    assert len({(looks[f"m{k}"]["color"], looks[f"m{k}"]["linestyle"]) for k in range(30)}) == 30
