"""The rules hold for every format of table, and in the middle of a long file as at its ends."""

import re
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.files.reading import D, Y, in_pieces, put, read

TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)).round(2), columns=list("abcy"))
LARGE = (TABLE * 1000).round(1) + 0.0
WRITERS = {"csv": pd.DataFrame.to_csv, "xlsx": pd.DataFrame.to_excel, "parquet": pd.DataFrame.to_parquet}


@pytest.fixture(params=WRITERS)
def save(request, monkeypatch):
    """Text comes in many blocks."""
    in_pieces(monkeypatch, 100)

    def saved(table, stem="t", index=False):
        WRITERS[request.param](table, name := f"{stem}.{request.param}", index=index)
        return name

    return saved


def holds(data, table=TABLE):
    return np.array_equal(np.c_[data.D, data.y], table)


def said(data, words):
    return any(words in note for note in data.notes)


def under(table, *rows):
    return pd.concat([table, pd.DataFrame(rows)], ignore_index=True)


@pytest.mark.parametrize("labels", [("Total",), ("Mittelwert",), ("Sum", "Mean"), ("Итого",), (None,), (None, None)])
def test_totals_are_left_out(save, labels):
    sums = [TABLE.mean().round(3) if label in ("Mittelwert", "Mean") else TABLE.sum() for label in labels]
    sums[1:] = [TABLE.mean()] * len(sums[1:])
    table = under(TABLE, *sums)
    if labels[0]:
        table.insert(0, "site", [*(f"s{k}" for k in TABLE.index), *labels])
    data = read(save(table), target="y")
    assert (holds(data), said(data, "sum or mean")) == (True, True)
    assert holds(read(save(table.drop(columns="y")), save(table[["y"]], "y")))
    assert holds(read(save(table.drop(columns="y")), save(TABLE[["y"]], "y")))
    assert len(read(save(table), target="y", keep_totals=True).y) == len(table)


def test_a_total_may_stand_first_and_have_gaps(save):
    table = pd.concat([pd.DataFrame([{"site": "All sites, total", **TABLE.sum(), "b": None}]), TABLE.assign(site="s")])
    assert holds(read(save(table), target="y"))


def test_the_label_of_a_total_hides_no_index():
    file = put(under(TABLE, TABLE.sum()).set_axis(pd.Index([*TABLE.index, "Total"], name="n")).to_csv())
    with pytest.raises(ValueError, match="--index-column"):
        read(file, target="y")
    assert holds(read(file, target="y", index_column=True))


def test_rows_that_only_look_like_totals_stay(save):
    table = TABLE.set_axis(pd.Index([*(f"s{k}" for k in range(59)), "Total"], name="site")).reset_index()
    data = read(save(table), target="y")
    assert (holds(data), said(data, "does not add up")) == (True, True)
    for seed in range(40):
        counts = pd.DataFrame(np.random.default_rng(seed).poisson(0.7, (6, 3)) + 0.0, columns=list("aby"))
        assert holds(read(save(counts), target="y"), counts)


@pytest.mark.parametrize("name", ["Unnamed: 0", "index", "__index_level_0__"])
def test_an_index_column(save, name):
    assert holds(read(save(TABLE.reset_index(names=name)), target="y"))


def test_a_counting_column_is_a_question(save):
    file = save(TABLE.reset_index(names="t"))
    with pytest.raises(ValueError, match="counts 0, 1, 2"):
        read(file, target="y")
    assert holds(read(file, target="y", index_column=True))
    assert holds(read(file, target="y", index_column=False), TABLE.reset_index())


@pytest.mark.parametrize("index", [True, None])
def test_y_in_another_order(save, index):
    """pandas keeps a range in a Parquet file's metadata alone, unless it is told to write the index."""
    index = index or (None if save(TABLE).endswith("parquet") else True)
    matrix = save(TABLE.drop(columns="y"), index=index)
    assert holds(read(matrix, save(TABLE[["y"]], "y", index)))
    with pytest.raises(ValueError, match="another order"):
        read(matrix, save(TABLE[["y"]][::-1], "y", index))


def test_a_category_in_the_first_column(save):
    data = read(save(TABLE.set_axis(["north", "south"] * 30).reset_index(names="region")), target="y")
    assert (holds(data), said(data, "values repeat; rfbench fit")) == (True, True)


@pytest.mark.parametrize(
    "written",
    [
        lambda v: f"{v:,}",
        lambda v: f"{v:,}".translate(str.maketrans(",.", ".,")),
        *(lambda v, mark=mark: f"{v:,}".replace(",", mark).replace(".", ",") for mark in ("", " ", "\u00a0", "\u202f")),
        *(lambda v, mark=mark: f"{v:,}".replace(",", mark) for mark in "'’ "),
        lambda v: f"({-v})" if v < 0 else str(v),
        lambda v: f"{-v}-" if v < 0 else str(v),
        lambda v: str(v).translate(str.maketrans("-.0123456789", "−．０１２３４５６７８９")),
    ],
)
def test_numbers_as_people_write_them(save, written):
    assert holds(read(save(LARGE.map(written)), target="y"), LARGE)
    assert read(y=put(LARGE.y[:4].map(written).to_csv(index=False, sep=";"))).y.tolist() == LARGE.y[:4].tolist()


def test_the_decimal_flag_holds_for_every_format(save):
    file = save(pd.DataFrame({"a": ["1,500", "2,250", "4,125"], "y": [1, 2, 4]}))
    with pytest.raises(ValueError, match="--decimal"):
        read(file, target="y")
    assert [read(file, target="y", decimal=mark).D[0, 0] for mark in ",."] == [1.5, 1500]


def test_a_stored_number_has_no_decimal_mark():
    pd.DataFrame({"a": ["1,5", 2.125, "4,25"], "y": [1.125, 2.375, 4.5]}).to_excel("t.xlsx", index=False)
    for flags in ({}, {"decimal": ","}):
        assert holds(read("t.xlsx", target="y", **flags), [[1.5, 1.125], [2.125, 2.375], [4.25, 4.5]])


def test_a_name_may_differ_in_case_and_spaces(save):
    assert holds(read(save(TABLE.rename(columns={"y": " Y "})), target="y", columns="A..C"))
    file = save(TABLE.set_axis(["a", "Fat", "FAT", "y"], axis=1))
    assert read(file, target="FAT").y.tolist() == TABLE.c.tolist()
    with pytest.raises(ValueError, match="several columns 'fat'"):
        read(file, target="fat")


def test_all_faults_are_told_at_once(save):
    table = TABLE.assign(note="fine", y=TABLE.y.mask(TABLE.index == 40), b=TABLE.b.mask(TABLE.index.isin([30, 31])))
    with pytest.raises(ValueError, match=r"first of 2 in 'b'.*in 'y'.*'fine'.*--drop b --drop note$"):
        read(save(table), target="y")


def test_words_for_truth(save):
    assert holds(
        read(save(TABLE.assign(b=np.where(TABLE.b > 0, "yes", "No"))), target="y"), TABLE.assign(b=TABLE.b > 0)
    )


@pytest.mark.parametrize("units", ["-,-,-,-", "kg,m,-,s", "(kg),[m],,s"])
def test_a_row_of_units(units):
    data = read(put(TABLE.to_csv(index=False).replace("\n", f"\n{units}\n", 1)), target="y")
    assert (holds(data), data.names, said(data, "as units")) == (True, list("abc"), True)


def test_a_code_fence_and_a_blank_column():
    table = TABLE.copy()
    table.insert(2, "", None)
    assert holds(read(put(f"```csv\n{table.to_csv(index=False)}```\n"), target="y"))


@pytest.mark.parametrize("note", ["retaken,\nsee log", "a\n\n# b", 'the "x"\non 3, 4 May'])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_field_may_hold_line_breaks(note, place, monkeypatch):
    in_pieces(monkeypatch, 100)
    table = TABLE.rename(columns={"a": "a\n(kg)"})
    table.insert(place, "note", ["fine", note] * 30)
    data = read(put(text := table.to_csv(index=False)), target="y", drop="note")
    assert (holds(data), data.names[0]) == (True, "a (kg)")
    with pytest.raises(ValueError, match=f"line {text.count(chr(10)) + 1}: 2 cell"):
        read(put(text + "1,2\n"), target="y", drop="note")


def test_stray_quotes_swallow_no_rows(monkeypatch):
    in_pieces(monkeypatch, 100)
    text = TABLE.assign(note=["5 in", "ditto", "ditto"] * 20).to_csv(index=False)
    assert holds(read(put(text.replace("ditto", '"').replace(" in", '"')), target="y", drop="note"))


def test_the_decimal_mark_may_show_only_in_the_middle(monkeypatch):
    in_pieces(monkeypatch, 50)
    table = LARGE.astype(int).astype(object)
    table.loc[30, "b"] = "2,5"
    assert read(put(table.to_csv(index=False, sep=";")), target="y").D[30, 1] == 2.5


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in (list("aby"), [1.5, 2, 3], [2.5, 0, 1], [4.5, 1, 7], *rows):
        book.active.append(row)
    return book


def with_values(book, values):
    """openpyxl saves a formula without its value."""
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("t.xlsx", "w") as archive:
        for name in plain.namelist():
            archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % values.pop(0), plain.read(name)))
    return "t.xlsx"


def test_formulas_without_saved_values():
    workbook(["=A2", "=B2", "=C2+1"]).save("t.xlsx")
    with pytest.raises(ValueError, match=r"A5 has no saved value; open the workbook, and save it"):
        read("t.xlsx", target="y")
    book = workbook()
    for row in (2, 3, 4):
        book.active[f"A{row}"] = f"=B{row}*2"
    with pytest.raises(ValueError, match="A2 has no saved value"):
        read(with_values(book, [0, 0, 0]), target="y")
    assert read("t.xlsx", target="y", drop="a").names == ["b"]
    assert read(with_values(book, [4, 0, 2]), target="y").D[:, 0].tolist() == [4, 0, 2]


def test_hidden_rows_and_a_sheet_of_notes():
    book = workbook()
    book.active.row_dimensions[3].hidden = True
    book.create_sheet("Read me", 0)["A1"] = "Measured in May 2024"
    book.save("t.xlsx")
    data = read("t.xlsx", target="y")
    assert (len(data.y), said(data, "1 row(s) are hidden"), said(data, "read the sheet 'Sheet'")) == (3, True, True)


@pytest.mark.parametrize("block", [0, 512, 4096, 2**17])
def test_hdf5_links_and_user_blocks(block):
    with h5py.File("a.h5", "w", userblock_size=block) as file:
        file["raw/D"], file["y"], file["far"] = D, Y, h5py.ExternalLink("other.h5", "/D")
        file["soft"], file["zhard"], file["group"] = h5py.SoftLink("/raw/D"), file["raw/D"], h5py.SoftLink("/raw")
        file["lost"] = h5py.SoftLink("/nowhere")
    for name in ("soft", "zhard", "group/D"):
        assert np.array_equal(read(f"a.h5:{name}", "a.h5:y").D, D)
    for name, message in {"far": "link to other.h5", "lost": "no array", "group": "no array"}.items():
        with pytest.raises(ValueError, match=message):
            read(f"a.h5:{name}")


def test_libsvm_without_features():
    with pytest.raises(ValueError, match="no features"):
        read(put("1 qid:1\n2 qid:1\n"), None)


@pytest.mark.parametrize("place", [0, 4])
def test_coded_text_in_parquet_is_not_written_out(place):
    table = pa.Table.from_pandas(pd.concat([TABLE] * 100), preserve_index=False)
    texts = pa.DictionaryArray.from_arrays(np.zeros(len(table), np.int32), ["x" * 500_000])  # 3 GB in all
    pq.write_table(table.add_column(place, "note", texts), "t.parquet", compression="zstd", store_schema=False)
    script = "from tests.files.reading import read; import pyarrow; read('t.parquet', target='y', drop='note').labels"
    run = [sys.executable, "-c", f"{script}; print(pyarrow.default_memory_pool().max_memory())"]
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    assert int(subprocess.run(run, capture_output=True, check=True, env=root).stdout) < 10**8


def test_the_size_check_heeds_ulimit():
    with Path("t.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (20_000, 20_000)})
    line = f"ulimit -v 3000000; {sys.executable} -m rfbench solve t.npy y.npy"
    assert "GiB of memory" in subprocess.run(["sh", "-c", line], capture_output=True, text=True).stderr


@pytest.mark.parametrize("values", [np.random.default_rng(0).normal(size=(20_000, 20)), np.ones((200_000, 6), int) * 7])
def test_text_takes_the_memory_that_the_size_check_counts(values):
    file = put(pd.DataFrame(values).add_prefix("x").to_csv(index=False))
    read(file, target="x0")  # which loads the parsers
    tracemalloc.start()
    read(file, target="x0")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * (Path(file).stat().st_size + 18 * values.size + 50 * 250_000)


def test_a_long_file_is_rounded_correctly(monkeypatch):
    """Against Python's own parser, on numbers that lie half way between two doubles, and on −0."""
    rng = np.random.default_rng(0)
    odd = 2 * rng.integers(2**52, 2**53, 300) + 1
    texts = [f"{k}{tail}" for k in odd for tail in ("", ".00000000000000000001", f"e{rng.integers(-330, 290)}", "e0")]
    texts[600:603] = "-0", "4.9e-324", "0." + "0" * 30 + "123456789012345678901"
    in_pieces(monkeypatch, 200)
    data = read(put("a,y\n" + "".join(f"{text},1.5\n" for text in texts)), target="y")
    assert data.D.tobytes() == np.array(list(map(float, texts))).tobytes()


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), (" ", ".")])
def test_plain_numbers_are_rounded_correctly(delimiter, mark, monkeypatch):
    """Against Python's own parser, with up to 22 digits."""
    rng, texts = np.random.default_rng(0), []
    for length in np.repeat(np.arange(1, 23), 100):
        digits, place = "".join(map(str, rng.integers(10, size=length))), rng.integers(length + 1)
        texts.append(rng.choice(["", "-"]) + digits[:place] + "." * rng.integers(2) + digits[place:])
        texts[-1] += rng.choice(["", f"e{rng.integers(-300, 280)}", f"E{rng.integers(30):+03}"])
    in_pieces(monkeypatch, 200)
    lines = "".join(f"{text}{delimiter}1.5\n" for text in texts).replace(".", mark)
    data = read(put(f"a{delimiter}y\n{lines}".rstrip()), target="y")
    assert data.D.tobytes() == np.array(list(map(float, texts))).tobytes()
