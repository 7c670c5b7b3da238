"""Each number of each table and plot equals a plain recomputation from results.csv."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfbench
from rfbench.report.data.methods import by_method
from rfbench.report.data.recovery import by_recovery
from rfbench.report.data.series import arranged
from rfbench.report.drawing import style
from rfbench.suite.store import Store
from tests.report.studies import random_config, read_csv

CASE = ["problem", "k", "seed", "loss", "sigma_ratio"]
MEASURES = ["iter", "work", "seconds", "recovery_error", "top"]
QUARTILES = {"median": 0.5, "q1": 0.25, "q3": 0.75}
LACKING = -1  # for a setting that a cell does not have, so that pandas groups and joins by it


@pytest.fixture(scope="module", params=range(4))
def study(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "save", lambda *arguments: None)  # the plots' numbers are written all the same
        rfbench.run_study(random_config(folder, request.param), folder / "out")
    cells = read_csv(folder / "out" / "results.csv").fillna(dict.fromkeys(["k", "seed", "damping"], LACKING))
    is_varied = (cells.method == "moody") & (cells.damping.nunique() > 2)
    cells["series"] = cells.method.mask(is_varied, "moody (damping=" + cells.damping.astype(str) + ")")
    cells["good"] = cells.status == "converged"
    assert {"converged", "error"} <= set(cells.status)
    return folder / "out", cells


def at_every_seed(cells):
    """A cell without a seed, once for each seed that the others have on its problem."""
    parts = []
    for _, same in cells.groupby("problem"):
        seeds = set(same.seed) - {LACKING} or {LACKING}
        parts += [same[same.seed.isin([seed, LACKING])].assign(seed=seed) for seed in seeds]
    return pd.concat(parts)


def assert_quartiles(row, values, prefix=""):
    expected = [values.quantile(share) for share in QUARTILES.values()]
    np.testing.assert_allclose([row[prefix + name] for name in QUARTILES], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("", "k == k"),
        ("--by method --by loss", "k == k"),
        ("--by sigma_ratio --where problem=planted.py --where method=moody --where method=illinois", "ours"),
    ],
)
def test_the_summary(cli, study, flags, kept):
    out, cells = study
    cells = cells.assign(ours=(cells.problem == "planted") & cells.method.isin(["moody", "illinois"])).query(kept)
    keys = re.findall(r"--by (\w+)", flags) or ["problem", "k", "loss", "sigma_ratio", "method", "damping"]
    table = read_csv(cli(f"report {out} --format csv {flags}").stdout).fillna({"k": LACKING, "damping": LACKING})
    groups = dict(list(cells.groupby(keys)))
    assert len(table) == len(groups)
    for _, row in table.iterrows():
        same = groups[tuple(row[keys])]
        assert (row.seeds, row.cell_count, row.converged) == (same.seed.nunique(), len(same), same.good.sum())
        named = {status: int(count) for count, status in re.findall(r"(\d+) (\w+)", str(row.not_converged))}
        assert named == same.status[~same.good].value_counts().to_dict()
        for name in [*MEASURES, "x_norm1", "matvecs"]:
            assert_quartiles(row, same[name], f"{name}_")


@pytest.mark.parametrize("by", [[], ["loss"]])
def test_the_comparison(cli, study, by):
    out, cells = study
    table = read_csv(cli(f"report {out} --versus illinois --format csv", *(f"--by={key}" for key in by)).stdout)
    assert set(zip(table.method, table.measure, strict=True)) == {
        (series, name) for series in set(cells.series) - {"illinois"} for name in MEASURES
    }
    plain = []
    for _, row in table.iterrows():
        both = at_every_seed(cells[cells.series.isin([row.method, "illinois"])])
        both = both[(both[by] == row[by]).all(axis=1)]
        values = both.assign(value=both[row.measure].where(both.good, np.inf))
        values = values.pivot(index=CASE, columns="series", values="value").dropna()
        if row.measure == "iter" and row.method in ("auto", "picky"):
            assert row.pairs == 0
            continue
        own, other = values[row.method], values.illinois
        counts = (own < other).sum(), (own == other).sum(), (own > other).sum()
        assert (row.pairs, row.wins, row.ties, row.losses) == (len(values), *counts)
        logs = np.log(own / other)[np.isfinite(own) & np.isfinite(other)]
        np.testing.assert_allclose(row.ratio, np.exp(logs.mean()))
        if logs.std() > 1e-12:
            interval = stats.ttest_1samp(logs, 0).confidence_interval()
            np.testing.assert_allclose([row.ratio_low, row.ratio_high], np.exp(interval))
        plain.append(min(2 * stats.binom.cdf(min(counts[0], counts[2]), counts[0] + counts[2], 0.5), 1))
    holm = np.maximum.accumulate(np.sort(plain) * np.arange(len(plain), 0, -1)).clip(max=1)
    np.testing.assert_allclose(table.p.dropna().to_numpy()[np.argsort(plain)], holm)


def test_the_profiles(study):
    out, cells = study
    cells = at_every_seed(cells)
    for cost, curves in read_csv(out / "plots" / "profile-methods.csv").groupby("cost"):
        costs = cells.assign(cost=cells[cost].where(cells.good)).pivot(index=CASE, columns="series", values="cost")
        costs = costs.drop(columns=["auto", "picky"] * (cost == "iter"), errors="ignore")
        assert set(curves.method) == set(costs)
        ratios = costs.div(costs.min(axis=1), axis=0)
        for row in curves.itertuples():
            assert row.share == pytest.approx((ratios[row.method] <= row.factor).mean())
        assert curves.groupby("method").share.max().to_dict() == pytest.approx(costs.notna().mean().to_dict())


def test_the_mean_costs(study):
    out, cells = study
    for row in by_method(arranged(Store(out).study().records)):
        same = cells[cells.loss == row["loss"]]
        own = same[same.series == row["method"]]
        assert (row["cells"], row["solved"].split()[0]) in [(len(own), str(own.good.sum())), (len(own), "skipped")]
        work = at_every_seed(same).query("good").pivot(index=CASE, columns="series", values="work").dropna()
        shared = work.get(row["method"], [])
        assert row["shared"] == len(shared)
        assert row.get("work") == (pytest.approx(stats.gmean(shared)) if len(shared) else None)


def test_the_sweeps(study):
    out, cells = study
    swept = {key for key in ("k", "sigma_ratio", "damping") if cells[key].replace(LACKING, np.nan).nunique() > 1}
    files = list((out / "plots").glob("sweep-*.csv"))
    assert {path.stem.split("-")[1] for path in files} == swept
    titles = {"solves": "iter", "rounds": "iter", "recovery error": "recovery_error"}
    for path in files:
        key = path.stem.split("-")[1]
        for _, row in read_csv(path).fillna({"at": LACKING}).iterrows():
            same = cells[(cells[key] == row["at"]) & (cells["method" if key == "damping" else "series"] == row.method)]
            for name, value in re.findall(r"(\w+)=(\w+)", row.panel):
                same = same[same[name] == value]
            assert (row.cells, row.converged) == (len(same), same.good.sum())
            assert_quartiles(row, same[titles.get(row.measure, row.measure)])


def test_the_recovery_errors(study):
    """Those of the series that rfbench's methods share, which Illinois always reaches."""
    out, cells = study
    errors = cells.query("problem == 'planted' and method == 'illinois'").groupby(["k", "sigma_ratio", "loss"])
    errors = dict(list(errors.recovery_error))
    for row in by_recovery(arranged(Store(out).study().records)):
        for (k, ratio, loss), same in errors.items():
            if (row["problem"], row["sigma_ratio"]) == (f"planted (k={k:g})", ratio):
                assert row[f"loss {loss}"] == pytest.approx(same.median(), rel=1e-2)
    for row in read_csv(out / "plots" / "recovery-planted.csv").query("series in ('ls', 'huber')").itertuples():
        other = float(row.panel.partition("=")[2])
        same = errors[(row.at, other, row.series) if row.axis == "k" else (other, row.at, row.series)]
        assert (row.seeds, row.recovery_error_median) == (len(same), pytest.approx(same.median(), rel=1e-2))
