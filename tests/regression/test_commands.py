"""`fit` and `predict`, on tables with a known model."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.regression.houses import houses, true_price

STORED = Path(__file__).parents[1] / "data" / "model1.json"
WRITERS = {
    "t.csv": lambda table, path: table.to_csv(path, index=False),
    "indexed.csv": lambda table, path: table.to_csv(path, na_rep="NA"),
    "german.csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "t.xlsx": lambda table, path: table.to_excel(path, index=False),
    "t.parquet": lambda table, path: table.to_parquet(path),
}


def report(cli, line):
    result = cli(f"fit {line} --format json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout), result.stderr


def predicted(cli, table, model=STORED):
    result = cli("predict", model, table, "--out", "p.csv")
    assert result.exit_code == 0, result.output
    return pd.read_csv("p.csv")["prediction"].to_numpy(), result.stderr


@pytest.mark.parametrize("path", WRITERS)
def test_from_a_table_to_predictions(cli, path):
    table, new = houses(), houses(30, seed=1).drop(columns="price").iloc[:, ::-1]
    table.loc[[0, 3], "age"] = table.loc[8, "town"] = table.loc[9, "price"] = None
    table.loc[50, "price"] = 9e3
    WRITERS[path](table, path)
    found, notes = report(cli, f"{path} --target price --out m.json")
    assert "left out 4 of 120 rows" in notes
    assert "the outliers make up most of the RMS error" in notes
    assert [row["row"] for row in found["outliers"]] == [50]
    assert [(term["name"], round(term["value"], 1)) for term in found["coefficients"][:1]] == [("area", 2.0)]
    model, constant = found["held_out"][2:]
    assert (model["rms_error"], constant["r2"]) == (pytest.approx(3, rel=0.2), pytest.approx(0, abs=0.05))
    new.loc[0, "area"], new.loc[4, :], new.loc[6, "town"] = None, None, None
    WRITERS[path](new, path)
    np.testing.assert_allclose(predicted(cli, path, "m.json")[0], true_price(new), atol=3)


def test_columns_that_name_the_rows_are_left_out(cli):
    table = houses().assign(id=np.arange(120)[::-1] + 500, street=[f"{k} High St" for k in range(120)])
    table.loc[7, "price"] = 0
    table.drop(columns="id").to_csv("named.csv", index=False)
    assert report(cli, "named.csv --target price")[0]["outliers"][0]["name"] == "7 High St"
    table.to_csv("t.csv", index=False)
    found, notes = report(cli, "t.csv --target price --select --out m.json")
    assert all(f"left out the column {name}, which only names the rows" in notes for name in ("id", "street"))
    assert {term["name"].partition("=")[0] for term in found["coefficients"]} == {"town", "area", "age", "garden"}
    table.drop(columns=["luck", "id", "street"]).to_csv("t.csv", index=False)
    np.testing.assert_allclose(predicted(cli, "t.csv", "m.json")[0], true_price(table), atol=2)


def test_a_column_that_loses_many_rows_is_named(cli):
    houses().assign(**{"sale date": [1.5, None, None] * 40}).to_csv("t.csv", index=False)
    assert "sale date (80). To keep more rows, pass --drop 'sale date'" in report(cli, "t.csv --target price")[1]
    houses().assign(empty=None, last=1).to_csv("t.csv", index=False)
    result = cli("fit t.csv --target price")
    assert (result.exit_code, "--drop empty" in result.stderr) == (2, True)


def test_words_among_numbers(cli):
    table = houses().assign(rooms=["1", "2", "3", "many"] * 30, pool=["None", "small", "large"] * 40)
    table.assign(price=table["price"] + 30 * (table["rooms"] == "many")).to_csv("t.csv", index=False)
    found = report(cli, "t.csv --target price")[0]
    assert (found["rows"], "rooms=many" in [term["name"] for term in found["coefficients"]]) == (120, True)
    table.astype({"area": object}).assign(area=lambda t: t["area"].mask(t.index == 60, "12O")).to_csv("t.csv")
    result = cli("fit t.csv --target price")
    assert (result.exit_code, "line 62, column 3: '12O' is not a number" in result.stderr) == (2, True)


def test_amounts_with_units_are_not_taken_for_text_in_silence(cli):
    table = houses()
    table["area"], table["age"] = table["area"].map("{:.2f} m²".format), (table["age"] // 4).map("{:.0f}y".format)
    table.to_csv("t.csv", index=False)
    area, age = sorted(report(cli, "t.csv --target price")[1].splitlines())[:2]
    assert ("left out the column area" in area, "took the column age as a category" in age) == (True, True)
    assert all("write them as plain numbers" in note for note in (area, age))


@pytest.mark.parametrize("path", ["t.xlsx", "t.parquet"])
def test_a_date_is_the_same_in_every_format(cli, path):
    table = houses().assign(day=pd.to_datetime(["2024-05-01", "2024-05-02", "2024-05-03"] * 40))
    WRITERS[path](table, path)
    table.to_csv("t.csv", index=False)
    report(cli, f"{path} --target price --out m.json")
    assert predicted(cli, "t.csv", "m.json")[1] == ""


@pytest.mark.parametrize("command", ["fit", "solve"])
def test_the_answer_is_saved_though_nobody_reads_the_output(tmp_path, command):
    houses()[["area", "price"]].to_csv(tmp_path / "t.csv", index=False)
    out = tmp_path / ("m.json" if command == "fit" else "x.npy")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        line = [sys.executable, "-m", "rfbench", command, tmp_path / "t.csv", "--target", "price", "--out", out]
        subprocess.run(line, stdout=pipe, check=False)
    assert out.exists()


def test_an_intercept_alone_is_explained(cli):
    houses().to_csv("t.csv", index=False)
    result = cli("fit t.csv --target luck --select --plot f.png --out m.json")
    assert "the model is only its intercept" in result.stderr
    assert predicted(cli, "t.csv", "m.json")[0] == pytest.approx(np.full(120, houses()["luck"].mean()), abs=0.02)


@pytest.mark.parametrize(
    "flags", ["--loss ls --format csv", "--loss student --format markdown", "--delta 2 --plot f.svg"]
)
def test_flags_of_solve(cli, flags):
    houses().to_csv("t.csv", index=False)
    assert cli(f"fit t.csv --target price --nonneg --drop luck --out m.json {flags}").exit_code == 0
    saved = json.loads(Path("m.json").read_text())
    assert saved["numbers"] == {"area": pytest.approx(2, abs=0.1), "age": 0}
    assert min(saved["categories"]["town"]["effects"].values()) == 0


@pytest.mark.parametrize("path", ["t.npy", "t.txt"])
def test_a_table_without_names(cli, path):
    table, save = houses()[["price", "area", "age"]].to_numpy(), np.save if path == "t.npy" else np.savetxt
    table[:, 0], table[3, 2] = 1 + 2 * table[:, 1] - table[:, 2], np.nan
    save(path, table)
    report(cli, f"{path} --target 0 --out m.json")
    for new in (table, table[:, 1:]):
        save(path, new)
        np.testing.assert_allclose(predicted(cli, path, "m.json")[0], table[:, 0] + 0 * table[:, 2], atol=0.05)
    save(path, table[:, :1])
    assert "has 1 columns, but the model's table" in cli(f"predict m.json {path}").stderr


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("town,area,garden\nElm,100,yes\n", [305]),
        ("Garden;AREA;town\nNo;100,5;oak\n", [226]),
        ("name,town,area,garden\nBo,Elm,,no\nTotal,Ash,1,no\n,,,\nAl,Oz,1,no\n", [np.nan, 52, np.nan, 57]),
        ("town,area,garden\n,,\nAsh,NA,no\nAsh,inf,no\n", [np.nan] * 3),
        ("town,area,garden\nAsh,,\n", [np.nan]),
    ],
)
def test_a_model_of_format_1_opens_and_rows_stay_aligned(cli, text, expected):
    Path("t.csv").write_text(text)
    values, notes = predicted(cli, "t.csv")
    np.testing.assert_allclose(values, expected)
    assert ("unseen category in town (Oz), and get that column's average effect" in notes) == ("Oz" in text)


@pytest.mark.parametrize("columns", [["town"], ["town", "garden"]])
def test_categories_alone(cli, columns):
    (table := houses()[[*columns, "price"]]).to_csv("t.csv", index=False)
    report(cli, "t.csv --target price --out m.json")
    expected = predicted(cli, "t.csv", "m.json")[0]
    table[columns].to_csv("t.csv", index=False)
    assert predicted(cli, "t.csv", "m.json")[0].tolist() == expected.tolist()
    assert np.ptp(expected) > 20


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{", "", "damaged"),
        ('"format": 1', '"format": 3', "has the format 3"),
        ('"intercept"', '"other"', "lacks 'intercept'"),
        ("2.0", "NaN", "'area' is not a finite number"),
        ("2.0", '"2"', "'area' is not a finite number"),
        ("2.0", "true", "'area' is not a finite number"),
        ('"area"', '"size"', "lacks the model's column size"),
        ('"area"', '"town"', "both numbers and categories"),
        ('"width": null', '"width": 3', "not positions"),
    ],
)
def test_a_damaged_model(cli, old, new, message):
    Path("m.json").write_text(STORED.read_text().replace(old, new))
    houses().to_csv("t.csv", index=False)
    result = cli("predict m.json t.csv --out p.csv")
    assert (result.exit_code, message in result.stderr, Path("p.csv").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit t.csv", "--target with one of town"),
        ("fit t.csv --target town", "holds text"),
        ("fit t.csv --target area,age", "one column"),
        ("fit t.csv --target price --out m.txt", "must end in"),
        ("predict missing.json t.csv", "No such file"),
        ("predict t.csv t.csv", "no model from rfbench fit"),
        ("predict m.json t.csv --out t.csv", "would overwrite"),
    ],
)
def test_bad_commands(cli, line, message):
    houses().to_csv("t.csv", index=False)
    result = cli(line)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


def test_solve_warns_of_a_bad_cell(cli):
    table = houses()[["area", "age", "price"]]
    for cell, is_told in ((100, False), (9999, True)):
        table.assign(area=table["area"].mask(table.index == 17, cell)).to_csv("t.csv", index=False)
        told = cli("solve t.csv --target price --intercept").stderr
        assert ("row(s) 17; the farthest is in the column area" in told) == is_told


@pytest.mark.parametrize(("style", "start"), [("latex", r"a\_\$ $<$5\%:"), ("markdown", r"a\_\$ &lt;5%:")])
def test_the_heading_is_escaped_as_the_tables_are(cli, style, start):
    houses().rename(columns={"price": "a_$ <5%"}).to_csv("t.csv", index=False)
    assert cli(f"fit t.csv --target -1 --format {style}").stdout.startswith(start)


def test_a_model_that_the_last_release_wrote_predicts_as_before(cli):
    """The model and its predictions are those of commit eaba7c9."""
    folder = STORED.parent / "release1"
    expected = pd.read_csv(folder / "predictions.csv")["prediction"]
    np.testing.assert_allclose(predicted(cli, folder / "new.csv", folder / "model.json")[0], expected, rtol=1e-12)


@pytest.mark.parametrize(
    "damage",
    [{"dates": {"area": "y"}}, {"ranges": {"area": [1]}}, {"ranges": {"area": 1}}, {"decimal": []}, {"empty": [1]}],
)
def test_a_damaged_description(cli, damage):
    houses().to_csv("t.csv", index=False)
    report(cli, "t.csv --target price --out m.json")
    saved = json.loads(Path("m.json").read_text())
    Path("m.json").write_text(json.dumps(saved | {"description": saved["description"] | damage}))
    result = cli("predict m.json t.csv")
    assert (result.exit_code, "is damaged" in result.stderr) == (2, True)


@pytest.mark.parametrize("label", ["Total", "Grand total", "Summe"])
@pytest.mark.parametrize("kind", ["dates", "durations", "years"])
@pytest.mark.parametrize("path", ["t.csv", "german.csv", "t.xlsx"])
def test_a_total_that_fit_leaves_out_gets_no_prediction(cli, path, kind, label):
    steps, x = np.arange(40), np.random.default_rng(0).normal(size=40).round(2)
    when = {
        "dates": pd.date_range("2024", periods=40),
        "durations": [f"{step}:30" for step in steps],
        "years": 1950 + steps,
    }
    table = pd.DataFrame({"when": when[kind], "x": x, "y": (steps + 3 * x).round(2)}).astype({"when": object})
    table.loc[40] = [label, table.x.sum().round(2), table.y.sum().round(2)]
    WRITERS[path](table, path)
    assert "left it out" in report(cli, f"{path} --target y --out m.json")[1]
    assert cli(f"predict m.json {path} --out p.csv").exit_code == 0
    np.testing.assert_allclose(
        pd.read_csv("p.csv", skip_blank_lines=False).iloc[:, -1], [*table.y[:40], np.nan], atol=0.2
    )
