"""What `fit` learns of each column, and how `predict` applies it. y is 2x, plus 100 for each step in the levels."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.files.reading import in_pieces, put
from tests.regression.test_commands import WRITERS, predicted, report

ROWS = 36


def planted(levels=("",), steps=None, **more):
    rng = np.random.default_rng(0)
    x, which = rng.uniform(1, 9, ROWS).round(2), np.arange(ROWS) % len(levels)
    y = 2 * x + 100 * np.array(steps or range(len(levels)))[which] + rng.normal(0, 0.02, ROWS).round(2)
    table = pd.DataFrame({"x": x, "g": np.array(levels, object)[which], **more, "y": y})
    return table if len(levels) > 1 else table.drop(columns="g")


def fitted(cli, table, flags="", **dialect):
    table.to_csv("t.csv", index=False, **dialect)
    return report(cli, f"t.csv --target y --out m.json {flags}")


def predicts(cli, text, expected):
    values, notes = predicted(cli, put(text, "new.csv"), "m.json")
    np.testing.assert_allclose(values, expected, atol=0.2)
    return notes


def refusal(cli, line):
    result = cli(line)
    assert result.exit_code == 2, result.output
    return result.stderr


@pytest.mark.parametrize("order", ["gxy", "xgy", "xyg"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize(
    "levels",
    [
        ("red", "#2 grade", "% low"),
        ("Line 1 # A", "Line 1 # B"),
        ("318i", "320i"),
        ("318", "318i", "1j"),
        ("#a", "#FF0000", "#fff"),
        ("+", "-"),
    ],
)
def test_rules_for_numbers_leave_text_alone(cli, levels, order, quoting):
    assert fitted(cli, planted(levels)[list(order)], quoting=quoting)[0]["rows"] == ROWS
    predicts(cli, "g,x\n" + "".join(f"{level},1\n" for level in levels), 2 + 100 * np.arange(len(levels)))


def test_complex_numbers_are_still_refused(cli):
    planted(z=np.arange(ROWS) + 1.5j).to_csv("t.csv", index=False)
    assert "complex numbers" in refusal(cli, "fit t.csv --target y")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("order,x\n1001,1\n#1002,2\n1003,3\n", [2, 4, 6]),
        ("x\n1\n\n3\n", [2, np.nan, 6]),
        ("x\n\n \n3\n\n", [np.nan, np.nan, 6]),
        ("x\r\r\n1\r\r\n3\r\r\n", [2, 6]),
        ("x\n1,5\n2,5\n", [3, 5]),
        ('"x"\n"1" 1.5\n"2" 2.5\n', [3, 5]),
        ("x\tz\n1\t1\n\t\n3\t1\n", [2, np.nan, 6]),
        ("# made in May\nx\n1\n# and June\n3\n", [2, 6]),
    ],
)
def test_each_row_gets_one_prediction(cli, text, expected):
    fitted(cli, planted())
    predicts(cli, text, expected)


def test_the_first_row_of_a_category_is_no_title(cli):
    fitted(cli, planted(["4", "6", "rotary"]).assign(y=[0, 100, 200] * 12).drop(columns="x"))
    predicts(cli, "g\nrotary\n4\n6\n4\n", [200, 0, 100, 0])


@pytest.mark.parametrize("name", ["% fat", "# of rooms", "# rooms"])
def test_a_first_name_with_a_mark(cli, name):
    fitted(cli, planted(z=np.sin(np.arange(ROWS))).rename(columns={"x": name}))
    assert list(json.loads(Path("m.json").read_text())["numbers"]) == [name.replace("# r", "r"), "z"]
    predicts(cli, f"z,{name}\n0,2\n", [4])


def test_na_is_a_level_if_it_is_quoted_or_the_flag_says_so(cli):
    table = planted(["NA", "EU", "APAC"])
    found, notes = fitted(cli, table)
    assert (found["rows"], "took 'NA' as empty in 12 row(s) of the column g; --empty" in notes) == (24, True)
    predicts(cli, "x,g\n1,NA\n1,EU\n", [np.nan, 102])
    for how in ({"quoting": csv.QUOTE_NONNUMERIC}, {"flags": "--empty="}):
        assert fitted(cli, table, **how)[0]["rows"] == ROWS
        predicts(cli, "x,g\n1,NA\n1,EU\nNA,EU\n1,\n", [2, 102, np.nan, np.nan])


def test_na_as_r_writes_it_is_a_gap_beside_the_level(cli):
    text = planted(["NA", "EU"]).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC) + "1,NA,500\n"
    assert report(cli, f"{put(text)} --target y --out m.json")[0]["rows"] == ROWS
    predicts(cli, 'x,g\n1,"NA"\n1,NA\n', [2, np.nan])


def test_none_may_be_a_gap_among_codes_and_a_level_among_words(cli):
    assert fitted(cli, planted(["None", "small"], code=["4", "rotary", "None"] * 12))[0]["rows"] == 24
    predicts(cli, "x,g,code\n1,None,4\n", [2])


def test_words_for_a_gap_are_saved(cli):
    table = planted(["a", "b", "unknown"])
    table.loc[0, "x"] = -999
    assert fitted(cli, table, "--empty unknown --empty -999")[0]["rows"] == 23
    predicts(cli, "x,g\n1,unknown\n-999,a\n1,b\n", [np.nan, np.nan, 102])


@pytest.mark.parametrize("order", ["gxy", "xgy"])
def test_codes_that_are_stored_as_text_are_a_category(cli, order):
    planted(["10115", "01067", "80331"])[list(order)].to_parquet("t.parquet")
    report(cli, "t.parquet --target y --out m.json")
    predicts(cli, "x,g\n1,1067\n1,80331\n", [102, 202])


def test_rare_levels_are_pooled(cli):
    levels = [f"rare{k}" if k % 3 else "human" for k in range(ROWS)]
    assert "pooled" in fitted(cli, planted(levels, [level == "human" for level in levels]))[1]
    assert "the effect of its rare levels" in predicts(cli, "x,g\n1,human\n1,rare1\n1,new\n", [102, 2, 2])


@pytest.mark.parametrize(
    ("first", "second"),
    [("North", "north"), ("Zürich", "Zu\u0308rich"), ("4", "4.0"), ("1", "01"), ("yes", "TRUE"), ("a b", "a  b")],
)
def test_spellings_of_a_level(cli, first, second):
    fitted(cli, planted(["other", first]))
    assert predicts(cli, f"x,g\n1,{second}\n", [102]) == ""
    found, notes = fitted(cli, planted(["other", first, second], [0, 1, 1]))
    assert (len(found["coefficients"]), "as the same level" in notes) == (2, True)


def test_levels_may_be_kept_apart(cli):
    fitted(cli, planted(["AA", "Aa", "aa"]), "--exact-levels")
    predicts(cli, "x,g\n1,aa\n1,Aa\n1,AA\n", [202, 102, 2])


def test_truths_in_any_spelling(cli):
    fitted(cli, planted([False, True]))
    predicts(cli, "x,g\n1,WAHR\n1,no\n1,T\n1,0\n", [102, 2, 102, 2])


def test_no_column_stands_in_for_its_twin(cli):
    table = planted(X=np.sin(np.arange(ROWS)), Y=np.cos(np.arange(ROWS)))
    for flags, header, lacks in (("", "X,Y", "x"), ("--drop X", "X,Y", "x"), ("--drop X", "x,y", "Y")):
        fitted(cli, table, flags)
        assert f"lacks the model's column {lacks};" in refusal(cli, "predict m.json " + put(f"{header}\n1,2\n"))


def test_a_gap_in_a_column_without_effect_does_no_harm(cli):
    table = planted(spare=np.sin(np.arange(ROWS)), kind=["a", "b"] * 18)
    fitted(cli, table.assign(y=2 * table.x))
    assert predicts(cli, "x,spare,kind\n3,,a\n3,1,\n", [6, 6]) == ""


def test_rows_far_outside_what_was_fitted_are_counted(cli):
    fitted(cli, planted())
    notes = predicts(cli, "x\n12\n25\n-10\n", [24, 50, -20])
    assert "2 row(s) lie far outside the range that was fitted, in x (2); the first is row 1" in notes


@pytest.mark.parametrize(
    ("scale", "mark", "text", "expected", "is_told"),
    [
        (400, ",", "x;z\n1.500;a\n900;a\n", [3000, 1800], False),
        (400, ",", "x,z\n1500.5,a\n", [3001], True),
        (1, ",", "x;z\n1,500;a\n", [3], False),
        (1, ",", "x;z\n1.500;a\n", [3], True),
        (1, ",", "x,z\n1.500,a\n", [3], True),
        (1, ".", "x;z\n1,500;a\n", [3], True),
        (400, ".", 'x,z\n"1,500",a\n', [3000], False),
    ],
)
def test_the_decimal_mark_is_saved(cli, scale, mark, text, expected, is_told):
    table = planted().assign(x=lambda t: (scale * t.x).round(2), y=lambda t: 2 * t.x + 0.25)
    fitted(cli, table.assign(x=table.x + 0.125), sep=";", decimal=mark)
    assert ("though the model's table had" in predicts(cli, text, expected)) == is_told


DAYS = pd.Series(pd.Timestamp("2023-11-20") + pd.to_timedelta(np.arange(ROWS) * 7 % ROWS * 3, "D"))
SINCE = (DAYS - pd.Timestamp("2024-01-01")).dt.days


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ"],
)
def test_a_trend_in_dates_is_fitted(cli, form):
    table = planted(day=DAYS.dt.strftime(form))
    found, notes = fitted(cli, table.assign(y=table.y + 0.5 * SINCE))
    assert {term["name"]: round(term["value"], 2) for term in found["coefficients"]} == {"day": 0.5, "x": 2}
    assert "read the column day as dates" in notes
    for day in (pd.Timestamp("2024-01-03").strftime(form), "2024-01-03"):
        predicts(cli, f'x,day\n1,"{day}"\n1,\n', [3, np.nan])


@pytest.mark.parametrize("text", ["2024-01-03\n\n2024-01-05 12:00", "03.01.2024 00:00\n\n05.01.2024 12:00"])
def test_dates_alone(cli, text):
    fitted(cli, pd.DataFrame({"day": DAYS, "y": SINCE}))
    predicts(cli, f"day\n{text}\n", [2, np.nan, 4.5])


def test_a_date_that_can_be_read_in_two_ways_gets_a_question(cli):
    months = np.arange(ROWS) % 12 + 1
    table = planted(day=[f"01/{month:02}/2024" for month in months])
    table.assign(y=table.y + months).to_csv("t.csv", index=False)
    assert "--day-first or --month-first" in refusal(cli, "fit t.csv --target y")
    report(cli, "t.csv --target y --month-first --out m.json")
    predicts(cli, "x,day\n1,01/05/2024\n", [7])
    assert "with the day first" in predicts(cli, "x,day\n1,13/01/2024\n1,05/01/2024\n", [15, 7])
    assert "line 3: the column day holds dates, but 'soon'" in refusal(
        cli, "predict m.json " + put("x,day\n1,2024-01-02\n1,soon\n")
    )
    assert "'2024" not in refusal(cli, "predict m.json " + put("x,day\n1,2024-01-02\nl,2024-01-03\n"))
    assert cli("predict m.json " + put("day,x\n05.01.2024,1\n")).stdout.startswith("name,prediction\n05.01.2024,")
    assert "needs dates" in refusal(cli, "predict m.json " + put("x,day\n1,45300\n"))


def of_every_type(rng, m=70):
    table = pd.DataFrame(
        {
            "area  (m²)": rng.uniform(900, 3000, m).round(rng.integers(4)),
            "% fat": rng.uniform(1, 9, m).round(3),
            "count": rng.integers(0, 5000, m),
            "region": rng.choice(["NA", "EU", "#2  east", "Zürich", "None"], m),
            "engine": rng.choice(["4", "6", "318i", "rotary"], m),
            "pool": rng.random(m) < 0.5,
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, m), "D"),
            "at": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 10**7, m), "s"),
            "time": [pd.Timestamp(int(s), unit="s").time() for s in rng.integers(0, 86400, m)],
            "wait": pd.to_timedelta(rng.integers(0, 4000, m), "min"),
        }
    )
    table = table[list(rng.permutation(table.columns))]
    table["y"] = sum(column.astype(str).rank(pct=True) for _, column in table.items()).round(3)
    for name in ("% fat", "engine", "day", "wait"):
        table.loc[rng.integers(m), name] = None
    return table


@pytest.mark.parametrize("seed", range(4))
def test_a_model_predicts_the_same_from_every_format(cli, seed, monkeypatch):
    in_pieces(monkeypatch, 300 if seed % 2 else 2**15)
    table, paths = of_every_type(np.random.default_rng(seed)), ["t.csv", "german.csv", "t.xlsx", "t.parquet"]
    for path in paths:
        WRITERS[path](table, path)
    for source in paths:
        report(cli, f"{source} --target y --out m.json")
        saved = json.loads(Path("m.json").read_text())
        assert (len(saved["numbers"]), len(saved["categories"])) == (7, 3)
        first, *others = (predicted(cli, path, "m.json")[0] for path in paths)
        assert np.isfinite(first).sum() > len(table) / 2
        for other in others:
            np.testing.assert_allclose(other, first, rtol=1e-7)
