"""`recover --dictionary`, `--select`, `--burst` and `--fitted`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli.test_models import record
from tests.cli.test_recover import FILES
from tests.solver.test_recover_hard import staircase

STEPS = "--dictionary steps --select --format json"


@pytest.fixture
def table(cli):
    """Steps of 8, −6 and 7 at the rows 120, 300 and 450, with a gap and a dip."""
    y = staircase(0, 0.5)[1]
    y[200:212] -= 15
    y[[0, 119, 360, 361]] = np.nan
    days = pd.date_range("2020-01-01", periods=600)
    return pd.DataFrame({"day": days, "t": 10 + np.arange(600) / 4, "y": y, "err": np.where(np.isnan(y), np.nan, 2.0)})


def changes(row, key="at"):
    return [entry[key] for entry in row["nonzeros"]]


def test_steps_are_told_by_their_row(cli, table):
    table.to_csv("t.csv", index=False)
    result = cli(f"recover t.csv --target y {STEPS} --burst 15 --fitted f.csv --plot p.svg --out x.csv")
    row, fitted = record(result), pd.read_csv("f.csv")
    assert changes(row) == [120, 300, 450]
    assert changes(row, "name") == ["2020-04-30", "2020-10-27", "2021-03-26"]
    assert changes(row, "value") == pytest.approx([8, -6, 7], abs=0.6)
    assert changes(row, "level") == pytest.approx(fitted.fit[[120, 300, 450]].tolist())
    assert (
        sorted(outlier["row"] for outlier in row["outliers"])
        == list(range(200, 212))
        == list(fitted.query("outlier").index)
    )
    np.testing.assert_allclose(fitted.y, table.y)
    assert "4 row(s) without a value" in result.stderr
    assert "3 changes, 12 outliers" in Path("p.svg").read_text()
    assert list(pd.read_csv("x.csv").query("x != 0").name) == changes(row, "name")


@pytest.mark.parametrize(("time", "at"), [("t", [40, 85, 122.5]), ("day", [18382, 18562, 18712])])
def test_times_may_be_unsorted_and_repeat(cli, table, time, at):
    shuffled = pd.concat([table, table[500:].assign(y=lambda rows: rows.y + 0.5)]).sample(frac=1, random_state=0)
    shuffled.to_csv("t.csv", index=False)
    row = record(
        cli(f"recover t.csv --target y --time {time} --yerr err {STEPS} --burst 15 --fitted f.csv --plot p.png")
    )
    fitted = pd.read_csv("f.csv")
    assert changes(row) == at
    assert row["noise"] == pytest.approx(0.5, rel=0.2)
    assert list(fitted) == [time, "y", "fit", "outlier"]
    assert sorted(shuffled.index[fitted.outlier]) == list(range(200, 212))


@pytest.mark.parametrize(
    "save",
    [
        lambda y: y.to_csv("y.dat", index=False),
        lambda y: y.to_csv("y.dat", index=False, header=False, na_rep="NaN"),
        lambda y: y.to_csv("y.dat", sep=";", decimal=",", na_rep="NA"),
        lambda y: Path("y.dat").write_text("y\n" + "".join("\n" if np.isnan(v) else f"{v}\n" for v in y)),
        lambda y: np.save("y.npy", y) or Path("y.npy").rename("y.dat"),
        lambda y: np.save("y.npy", y.to_numpy()[None]) or Path("y.npy").rename("y.dat"),
    ],
    ids=["pandas", "no header", "German", "blank lines", "vector", "row"],
)
def test_one_column_needs_no_target(cli, table, save):
    save(table.y)
    assert changes(record(cli(f"recover y.dat {STEPS} --burst 15"))) == [120, 300, 450]


@pytest.mark.parametrize("kind", ["sinusoids", "cosines"])
@pytest.mark.parametrize("is_even", [True, False])
def test_periods_off_the_grid_are_listed_once(cli, kind, is_even):
    rng = np.random.default_rng(0)
    t = np.arange(400) / 2 if is_even else np.sort(rng.uniform(0, 200, 400))
    y = 3 * np.sin(2 * np.pi * t / 7.31 + 1) + 1.5 * np.cos(2 * np.pi * t / 23.7) + 0.7 * rng.standard_normal(400)
    pd.DataFrame({"t": t, "y": y}).to_csv("t.csv", index=False)
    row = record(cli(f"recover t.csv --target y --time t --dictionary {kind} --select --format json --plot p.png"))
    cycles = 200 / np.array(changes(row))
    if kind == "sinusoids":  # the grid has four frequencies for each cycle over the span
        assert cycles == pytest.approx([200 / 7.31, 200 / 23.7], abs=1 / 8)
        assert changes(row, "value") == pytest.approx([3, 1.5], rel=0.1)
    else:  # it has two, and a cosine that is out of phase leaks into far ones
        assert cycles[:2] == pytest.approx([200 / 7.31, 200 / 23.7], abs=1 / 2)


@pytest.mark.parametrize("style", ["table", "markdown", "latex", "csv"])
def test_every_format_and_the_advice(cli, table, style):
    table.to_csv("t.csv", index=False)
    result = cli(f"recover t.csv --target y --time day --dictionary steps --format {style}")
    assert "2020-04-30" in result.stdout
    assert all(word in result.stderr for word in ("neighbouring rows are alike", "--select", "--burst"))
    assert style != "csv" or 18382 in pd.read_csv(io.StringIO(result.stdout))["at"].tolist()


def test_select_and_fitted_beside_a_matrix(cli):
    row = record(cli(f"recover {FILES} --select --format json --fitted f.csv --out x.npy --plot p.png"))
    assert (changes(row, "index"), row["nnz"], np.count_nonzero(np.load("x.npy"))) == ([48, 6, 21, 33], 4, 4)
    assert all(
        abs(e["value"] - x) < 3 * e["stderr"] < 0.05 for e, x in zip(row["nonzeros"], [3, 2, -1.5, 1], strict=True)
    )
    fitted = pd.read_csv("f.csv")
    assert list(fitted.query("outlier").index) == list(fitted.query("abs(y - fit) > 1").index) == [4, 17, 30]


@pytest.mark.parametrize(
    ("form", "step", "note"), [("%Y%m%d", "D", "write them as 2024-01-31"), ("%H:%M:%S", "min", "midnight")]
)
def test_times_that_are_not_read_as_meant_get_a_note(cli, table, form, step, note):
    table.assign(t=pd.date_range("2020-01-01 22:00", periods=600, freq=step).strftime(form)).to_csv(
        "t.csv", index=False
    )
    assert note in cli(f"recover t.csv --target y --time t {STEPS}").stderr


def test_labels_stay_text_in_a_spreadsheet(cli, table):
    table.assign(day=[f"=A{k}" for k in range(600)]).to_csv("t.csv", index=False)
    cli(f"recover t.csv --target y {STEPS} --fitted f.csv")
    assert pd.read_csv("f.csv").name[0] == "'=A0"


@pytest.mark.parametrize(
    ("flags", "cell", "message"),
    [
        ("--target y --time t --dictionary steps", "soon", "line 9, column 2: 'soon' is not a number"),
        ("--target y --time t --dictionary steps", "", "line 9, column 2: the cell is empty"),
        ("--target y --time day --dictionary steps", "soon", "line 9: the column day holds dates, but 'soon' is none"),
        ("--target y --time y --dictionary steps", None, "both y and its time"),
        ("--target y --time hour --dictionary steps", None, "no column 'hour'"),
        ("--dictionary steps", None, "name it by --target"),
        ("--target y --time t", None, "belong to --dictionary"),
        ("--target y --dictionary steps --drop t", None, "takes no --drop"),
        ("--target y --dictionary cosines --nonneg", None, "only steps"),
        ("--target y --dictionary steps --burst 400", None, "half of y's 596 rows"),
        ("--target y --dictionary steps --fitted t.csv", None, "would overwrite"),
        ("--target y --dictionary steps --fitted f.csv --out f.csv", None, "name the same file"),
    ],
)
def test_what_is_refused(cli, table, flags, cell, message):
    table = table.astype({"day": str, "t": object})
    if cell is not None:
        table.loc[7, flags.split()[3]] = cell
    table.to_csv("t.csv", index=False)
    result = cli(f"recover t.csv {flags}")
    assert result.exit_code == 2
    assert message in result.stderr
    assert "pass --drop" not in result.stderr
