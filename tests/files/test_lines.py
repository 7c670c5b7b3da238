"""Which lines are data. None is lost without a word, and a long file is read as a short one is."""

import numpy as np
import pandas as pd
import pytest

from rfbench.files.labels import read_labels
from rfbench.files.source import Source
from rfbench.solver.model.errors import InputError
from tests.files.reading import in_pieces, put, read
from tests.files.test_properties import pick
from tests.files.test_rules import TABLE, holds, said


@pytest.mark.parametrize("label", ["#2 grade", "% low", "// x", '"#1, b"', "Line 1 # A", "#"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("every", [1, 7])
def test_a_line_of_the_tables_width_is_data(label, delimiter, every, monkeypatch):
    in_pieces(monkeypatch, 100)
    text = TABLE.set_axis(["plain" if k % every else "@" for k in TABLE.index]).to_csv(sep=delimiter, index_label="g")
    data = read(put(text.replace("@", label)), target="y")
    assert (holds(data), data.labels[0]) == (True, label.strip('"'))


def test_what_is_skipped_is_counted(monkeypatch):
    in_pieces(monkeypatch, 100)
    lines = TABLE.to_csv(index=False).splitlines()
    lines[50] += " # checked, twice"
    for place, extra in {40: "#1.5,2,3,4", 30: ",,,", 25: "  ", 20: "", 10: "# padded,,,", 1: "% below it"}.items():
        lines.insert(place, extra)
    data = read(put("# made in May\n" + "\n".join(lines) + "\n\n"), target="y")
    assert holds(data)
    assert sorted(note.removeprefix("t.csv: ") for note in data.notes) == [
        "ignored what follows # at the end of 1 line(s)",
        "skipped 3 comment line(s), the first in line 3",
        "skipped 3 empty line(s), the first in line 24",
    ]


def test_the_empty_rows_of_a_sheet_are_counted():
    TABLE.reindex([*range(5), 98, 99, *range(5, 60)]).to_excel("t.xlsx", index=False)
    assert said(read("t.xlsx", target="y"), "skipped 2 empty line(s), the first in line 7")


@pytest.mark.parametrize(
    ("written", "name"), [("% fat", "% fat"), ("# of rooms", "# of rooms"), ("#a", "#a"), ("# a", "a"), ("// a", "a")]
)
def test_a_name_may_begin_with_a_mark(written, name):
    file = put(TABLE.rename(columns={"a": written}).to_csv(index=False))
    assert read(file, target="y").names == [name, "b", "c"]
    assert read(file, target="y", drop=written.lstrip("#%/ ")).names == ["b", "c"]


def test_a_dropped_first_column_hides_no_row():
    table = TABLE.set_axis([f"{'#' * (k == 9)}{1000 + k}" for k in TABLE.index])
    assert holds(read(put(table.to_csv(index_label="order")), target="y", drop="order"))


@pytest.mark.parametrize("text", ["#1\n#1\n#2\n", "a\n#1\n#2\n", "# groups\n#1\n#1\n#2\n", "#x\n%y\na\nb\n#2\n"])
def test_labels_may_begin_with_a_mark(text):
    assert read_labels(Source.parse(put(text)), 3, [])[0].tolist() == text.split()[-3:]


@pytest.mark.parametrize("grand", [False, True])
@pytest.mark.parametrize("above", [False, True])
def test_subtotals_are_left_out_wherever_they_stand(grand, above, monkeypatch):
    in_pieces(monkeypatch, 50)
    parts = []
    for group, rows in zip("ABCDE", np.split(np.arange(60), 5), strict=True):
        run = TABLE.loc[rows].set_axis([group] * len(rows))
        parts += [run, run.sum().round(2).to_frame(f"{group} Total").T][:: -1 if above else 1]
    parts += [TABLE.sum().round(2).to_frame("Grand Total").T] * grand
    data = read(put(pd.concat(parts).to_csv(index_label="g")), target="y")
    assert (holds(data), said(data, f"({5 + grand} rows)")) == (True, True)


def odd_table(rng):
    """Plain at both ends, with something odd in the middle."""
    m, delimiter = 60, pick(rng, ",", ";", "\t")
    kinds = {
        "counts": lambda: rng.integers(0, 900, m),
        "fractions": lambda: rng.random(m).round(2),
        "gaps": lambda: rng.choice(["", "4", "17"], m),
        "words": lambda: rng.choice(["fine", "poor"], m),
        "truths": lambda: rng.choice(["yes", "no"], m),
        "brackets": lambda: rng.choice(["(2)", "5"], m),
        "grouped": lambda: rng.choice(['"1,500"', "20"], m),
        "empty": lambda: [""] * m,
    }
    first = pick(rng, [f"s{k}" for k in range(m)], np.arange(m), kinds["counts"]())
    columns = [first, kinds["counts"](), *(kinds[pick(rng, *kinds)]() for _ in range(2))]
    rows = [list(map(str, row)) for row in zip(*columns, strict=True)]
    row = rows[rng.integers(25, 35)]
    if (change := rng.integers(5)) == 0:
        del row[rng.integers(4)]
    elif change == 1:
        row.append(pick(rng, "", "7"))
    else:
        row[rng.integers(4)] = pick(rng, "", "NA", "-3", "2.5", '"2,5"', "12", "word", "# x", "Total", "True", "(4)")
    header = [pick(rng, "a", "id"), "y", pick(rng, "b", ""), pick(rng, "c", "")]
    drop = [name for name in header if name not in ("y", "") and rng.random() < 0.5]
    return "".join(delimiter.join(fields) + "\n" for fields in [header, *rows]), drop


def outcome(file, drop):
    try:
        data = read(file, target="y", drop=drop)
    except InputError as error:
        return str(error).partition(":")[0]
    return data.D.tolist(), data.y.tolist(), data.names


@pytest.mark.parametrize("seed", range(300))
def test_short_and_long_files_give_the_same_table_or_refusal(seed, monkeypatch):
    text, drop = odd_table(np.random.default_rng(seed))
    short = outcome(put(text), drop)
    in_pieces(monkeypatch, 30)
    assert outcome("t.csv", drop) == short
