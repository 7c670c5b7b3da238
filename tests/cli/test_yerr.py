"""`--yerr`, as a file and as a column."""

import json

import numpy as np
import pandas as pd
import pytest

import rfbench
from tests.cli.test_models import record
from tests.solver.test_yerr import uneven


@pytest.fixture
def data(cli):
    D, y, _, yerr = uneven(m=60, n=20)
    y[np.argmin(yerr)] += 0.5  # which is less than the noise of other rows
    columns, sites = pd.DataFrame(D).add_prefix("c"), pd.Index([f"site{k}" for k in range(60)], name="site")
    columns.to_csv("D.csv", index=False)
    columns.assign(err=yerr, y=y).to_csv("table.csv", index=False)
    pd.DataFrame({"y": y}, sites).to_csv("y.csv")
    pd.DataFrame({"y": y, "err": yerr}, sites).to_csv("both.csv")
    pd.DataFrame({"err": yerr}, sites).to_csv("err.csv")
    pd.DataFrame({"err": yerr}, sites)[::-1].to_csv("reversed.csv")
    np.savez("all.npz", D=D, y=y, err=yerr, short=yerr[1:], zero=np.r_[yerr[:5], 0, yerr[6:]])
    return D, y, yerr


@pytest.mark.parametrize(
    "files",
    [
        "table.csv --target y --yerr err",
        "table.csv --target y --yerr table.csv:err",
        "D.csv y.csv --yerr err.csv",
        "D.csv both.csv --yerr err",
        "D.csv both.csv:y --yerr both.csv:err",
        "all.npz:D all.npz:y --yerr all.npz:err",
    ],
)
def test_every_way_to_give_it(cli, data, files):
    D, y, yerr = data
    expected = rfbench.solve(D / yerr[:, None], y / yerr, 0.1 * np.linalg.norm(y / yerr))
    assert record(cli(f"solve {files} --sigma-ratio 0.1 --format json"))["x_norm1"] == pytest.approx(expected.norm1)
    first = json.loads(cli(f"frontier {files} --points 3 --format json").stdout)[0]
    assert (first["rho_r"], first["sigma_ratio"]) == pytest.approx((np.linalg.norm(y / yerr), 1))


@pytest.mark.parametrize("command", ["recover", "solve --loss huber"])
def test_a_row_is_an_outlier_by_its_own_error_bar(cli, data, command):
    row = record(cli(f"{command} table.csv --target y --yerr err --format json --plot p.png"))
    assert [outlier["row"] for outlier in row["outliers"]] == [np.argmin(data[2])]
    assert row["outliers"][0]["residual"] == pytest.approx(0.5, rel=0.3)  # in the units of y


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ("table.csv --target y --yerr sigma", "'sigma' is neither a file nor a column"),
        ("table.csv --target y --yerr y", "both y and yerr"),
        ("D.csv y.csv --yerr reversed.csv", "position 0 it has site59"),
        ("D.csv y.csv --yerr all.npz:short", "59 entries"),
        ("D.csv y.csv --yerr all.npz:zero", "all.npz:zero: yerr must be positive and finite, but is 0 in row 5"),
    ],
)
def test_what_is_refused(cli, data, files, message):
    result = cli(f"recover {files}")
    assert result.exit_code == 2
    assert message in result.stderr
