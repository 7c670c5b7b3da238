"""`solve` and `frontier` with the models' flags, and without σ."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rfbench import Huber, LeastSquares
from tests.models import Case, case
from tests.oracles import planted

LS = LeastSquares()
EXAMPLE = [Path(__file__).parents[2] / "docs" / "example" / name for name in ("D.csv", "y.csv")]


def record(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)[0]


@pytest.mark.parametrize("loss", ["huber", "student", "huber --delta 0.07"])
def test_without_sigma_the_flags_give_the_same_answer(cli, loss):
    D, y, x = planted(m=60, n=40, k=3, noise=0.02)
    y[[7, 31]] += [500, -40]
    sites = [f"site {k}" for k in range(60)]
    pd.DataFrame(D, sites).add_prefix("c").to_csv("D.csv")
    pd.Series(y + 9, sites, name="y").to_csv("y.csv")
    chosen, _, *rest = cli(f"solve D.csv y.csv --intercept --loss {loss} --plot x.svg").stdout.splitlines()
    flags = chosen.removeprefix("chosen: ")
    assert flags.startswith(f"--loss {loss} ")
    assert rest == cli(f"solve D.csv y.csv --intercept {flags}").stdout.splitlines()
    assert ["site 7" in rest[-2], "site 31" in rest[-1], "held-out" in Path("x.svg").read_text()] == [True] * 3
    row = record(cli(f"solve D.csv y.csv --intercept {flags} --format json --out x.npz"))
    assert [outlier["name"] for outlier in row["outliers"]] == ["site 7", "site 31"]
    assert row["intercept"] == np.load("x.npz")["intercept"] == pytest.approx(9, abs=0.05)
    np.testing.assert_allclose(np.load("x.npz")["x"], x, atol=0.05)


def test_json_stays_pure_when_sigma_is_chosen(cli):
    result = cli("solve --format json", *EXAMPLE)
    assert f"--loss ls --sigma {record(result)['sigma']}" in result.stderr


@pytest.mark.parametrize("form", ["4", "column.txt", "named.csv", "row.csv", "labels.npy"])
def test_groups(cli, form):
    c, labels = case(0, []), np.arange(40) // 4
    names, weights = [f"c{j}" for j in range(40)], np.linspace(0, 2, 10)
    pd.DataFrame(c.D, columns=names).to_csv("D.csv", index=False)
    np.savez("more.npz", y=c.y, weights=weights)
    np.save("labels.npy", labels)
    np.savetxt("column.txt", 5 * labels, "%d")  # 5 sorts before 10 only as a number
    pd.Series([f"group {label}" for label in labels], names, name="group").to_csv("named.csv")
    Path("row.csv").write_text(",".join("abcdefghij"[label] for label in labels))
    row = record(cli(f"solve D.csv more.npz:y --sigma 1 --groups {form} --weights more.npz:weights --format json"))
    c.options |= {"groups": labels, "weights": weights}
    assert row["x_norm1"] == pytest.approx(c.clarabel(LS, 1), rel=1e-5)


@pytest.mark.parametrize("flags", ["", "--intercept", "--intercept --groups 2"])
@pytest.mark.parametrize("save", [np.save, lambda name, D: sparse.save_npz(name, sparse.csr_array(D))])
def test_standardize_is_solving_with_unit_columns(cli, flags, save):
    c = case(1, ["intercept"])
    D = np.where(c.D > 0, c.D, 0) * np.geomspace(1e-3, 1e3, 20).repeat(2)
    D[:, :2] = 0.1 * bool(flags)
    with Path("D").open("wb") as file:
        save(file, D)
    np.save("y.npy", c.y)
    row = record(cli(f"solve D y.npy --sigma 1 --standardize {flags} --format json"))
    size = 2 if "groups" in flags else 1
    centred = (D - D.mean(axis=0) * bool(flags))[:, 2:]
    unit = centred / np.sqrt((centred**2).sum(axis=0).reshape(-1, size).sum(axis=1)).repeat(size)
    expected = Case(unit, c.y, None, {"intercept": bool(flags), "groups": np.arange(38) // size}).clarabel(LS, 1)
    assert row["x_norm1"] == pytest.approx(expected, rel=1e-5)


@pytest.fixture
def signals(cli):
    c = case(2, ["joint", "intercept"])
    np.save("D.npy", c.D)
    pd.DataFrame(c.y, columns=["left", "mid", "right"]).to_csv("Y.csv", index=False)
    return c


def test_joint(cli, signals):
    line = "solve D.npy Y.csv --joint --intercept --loss huber"
    row = record(cli(f"{line} --delta 0.1 --sigma 4 --out x.csv --plot x.png --format json"))
    x = pd.read_csv("x.csv")
    assert list(x.columns) == ["left", "mid", "right"]
    assert signals.norm(x.to_numpy()) == pytest.approx(signals.clarabel(Huber(0.1), 4), rel=1e-5)
    assert Huber(0.1).value((signals.y - signals.D @ x.to_numpy() - row["intercept"]).ravel()) == pytest.approx(4)
    assert "chosen: --loss huber --delta" in cli(line).stdout


def test_each(cli, signals):
    rows = json.loads(cli("solve D.npy Y.csv --each --sigma-ratio 0.1 --out x.npy --plot x.png --format json").stdout)
    assert [row["signal"] for row in rows] == ["left", "mid", "right"]
    for y, x in zip(signals.y.T, np.load("x.npy").T, strict=True):
        assert abs(x).sum() == pytest.approx(Case(signals.D, y, None).clarabel(LS, 0.1 * np.linalg.norm(y)), rel=1e-5)
    assert cli("solve D.npy Y.csv --each --intercept").stdout.count("chosen for ") == 3


def test_a_complex_intercept_is_text_in_json(cli):
    np.savez("d.npz", D=np.eye(2), y=[1j, 1j])
    assert complex(
        record(cli("solve d.npz:D d.npz:y --sigma 0 --intercept --format json"))["intercept"]
    ) == pytest.approx(1j)


@pytest.mark.parametrize(("loss", "outlier"), [("ls", 0), ("huber --delta 0.02", 30), ("huber --delta 0.02", 1e5)])
def test_the_default_grid_resolves_the_knee(cli, loss, outlier):
    D, y, x = planted(m=60, n=90, noise=0.02)
    y[:3] += outlier
    np.savez("d.npz", D=D, y=y)
    taus = np.array(
        [row["tau"] for row in json.loads(cli(f"frontier d.npz:D d.npz:y --loss {loss} --format json").stdout)]
    )
    assert (taus.size, taus[0], np.diff(taus).min() > 0) == (25, 0, True)
    assert np.count_nonzero(abs(taus / abs(x).sum() - 1) < 0.15) >= 3
