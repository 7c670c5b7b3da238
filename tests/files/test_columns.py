"""One table, and the columns that must not become regressors."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.files.reading import BARE, FRAME, NAMES, D, Y, put, read

TABLE = FRAME.assign(y=Y)


def holds(data, A=D):
    return (data.D.tolist(), data.y.tolist()) == (np.asarray(A, float).tolist(), Y.tolist())


def said(data, words):
    return any(words in note for note in data.notes)


@pytest.mark.parametrize(
    ("selection", "columns"),
    [
        ({"target": "y"}, [0, 1, 2]),
        ({"target": "3", "drop": "b"}, [0, 2]),
        ({"target": "-1", "drop": ("0", "c")}, [1]),
        ({"target": "y", "columns": "c, Größe"}, [2, 0]),
        ({"target": "y", "columns": "b..y"}, [1, 2]),
    ],
)
def test_by_name_or_position(selection, columns):
    data = read(put(TABLE.to_csv(index=False)), **selection)
    assert holds(data, D[:, columns])
    assert data.names == [NAMES[column] for column in columns]


def test_positions_need_no_names():
    np.save("t.npy", TABLE)
    for name in (
        put(TABLE.to_csv(index=False, header=False)),
        "t.npy",
        put(pd.DataFrame(TABLE.values).to_csv(index=False), "p.csv"),
    ):
        assert holds(read(name, target="3"))
        assert holds(read(name, f"{name}:3"))


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"y": None}, "--target with one of Größe, b, c, y"),
        ({"target": "z"}, "no column 'z'; it has Größe, b, c, y"),
        ({"target": "4"}, "from 0 to 3"),
        ({"target": "y", "drop": "0..2"}, "no columns left"),
        ({"target": "y", "columns": "c..b"}, "other way round"),
        ({"target": "b,y"}, "--joint or --each"),
    ],
)
def test_bad_selections(selection, message):
    with pytest.raises(ValueError, match=message):
        read(put(TABLE.to_csv(index=False)), **selection)


@pytest.mark.parametrize(
    "y", [TABLE.y.to_csv(index=False), TABLE.y.round(1).add(0.01).to_csv(), TABLE.y.to_csv(index=False, header=False)]
)
def test_y_is_not_fitted_by_its_copy(y):
    data = read(put(TABLE.to_csv(index=False)), put(y, "y.csv"))
    assert (data.D.tolist(), said(data, "left out the column y")) == (D.tolist(), True)


def test_an_unnamed_copy_of_y_may_be_an_atom():
    np.save("t.npy", TABLE)
    assert holds(data := read("t.npy"), TABLE)
    assert said(data, "--drop 3")


@pytest.mark.parametrize(("place", "name"), [(0, "id"), (2, "Sample ID"), (4, "patientId")])
def test_an_id_is_a_question(place, name):
    table = TABLE.copy()
    table.insert(place, name, [1001, 1044, 1012, 1020])
    file = put(table.to_csv(index=False))
    with pytest.raises(ValueError, match=f"{name}.*--index-column.*--no-index-column"):
        read(file, target="y")
    for answer in ({"index_column": True}, {"drop": name}, {"columns": ",".join(NAMES)}):
        data = read(file, target="y", **answer)
        assert (holds(data), data.labels) == (True, ["1001", "1044", "1012", "1020"])
    assert holds(read(file, target="y", index_column=False), table.drop(columns="y"))


def test_a_column_that_is_asked_for_is_no_question():
    assert read(put(FRAME.assign(t=range(4))[["t", *NAMES]].to_csv(index=False)), target="t").y.tolist() == [0, 1, 2, 3]
    assert holds(read(put(TABLE.rename(columns={"b": "acid"}).to_csv(index=False)), target="y"))


@pytest.mark.parametrize("place", [0, 1, 4])
@pytest.mark.parametrize("words", [(False, True), ("FALSE", "TRUE"), ("no", "yes"), ("FALSCH", "WAHR")])
def test_true_and_false(place, words):
    table = TABLE.copy()
    table.insert(place, "flag", [words[k] for k in (1, 0, 0, 1)])
    expected = np.insert(D, min(place, 3), [1, 0, 0, 1], axis=1)
    assert holds(read(put(table.to_csv(index=False)), target="y"), expected)
    assert holds(read(put(table.drop(columns="y").to_csv(index=False, header=False))), expected)
    assert read(y=put(table.flag.to_csv(index=False))).y.tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"header": False}])
def test_a_text_column_names_drop(dialect):
    table = TABLE.copy()
    table.insert(2, "site", ["room 12", "room 7", "hall", "room 9"])
    file, name = put(table.to_csv(index=False, **dialect)), "2" if "header" in dialect else "site"
    with pytest.raises(ValueError, match=f"'room 12' is not a number.*--drop {name}$"):
        read(file, target="4")
    data = read(file, target="4", drop=name)
    assert (holds(data), data.labels) == (True, list(table.site))


@pytest.mark.parametrize("names", [[400, 410, 420], [900.5, 902.25, 907.0], [3, 1, 2]])
def test_numbers_as_names(names):
    file = put(pd.DataFrame(D, columns=names).assign(y=Y).to_csv(index=False))
    assert holds(data := read(file, f"{file}:y"))
    assert data.names == list(map(str, names))
    assert holds(read(file, target="-1", header=True) if names[0] == 3 else read(file, target="-1"))


def test_a_header_of_numbers_only_needs_the_flag():
    file = put(pd.DataFrame(TABLE.values, columns=[400, 410, 420, 430]).to_csv(index=False))
    for options in ({"target": "-1"}, {"y": put("1\n2\n3\n5\n", "y.txt")}):
        with pytest.raises(ValueError, match="--header"):
            read(file, **options)
        assert read(file, header=True, **options).D.shape[0] == 4
    assert holds(read(file, target="430"))
    assert read(file, target="-1", header=False).y[0] == 430


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_the_header_of_savetxt(delimiter):
    np.savetxt("t.txt", TABLE, delimiter=delimiter, header=delimiter.join("abcy"))
    assert holds(read("t.txt", "t.txt:y"))


@pytest.mark.parametrize(
    ("text", "flag", "settled", "first"),
    [
        ("1,500;2\n3;4\n5;6\n7;8", "--decimal", {"decimal": ","}, [1.5, 2]),
        ("1,500;2\n3;4\n5;6\n7;8", "--decimal", {"decimal": "."}, [1500, 2]),
        ("1.234;2\n3,5;4,5\n5;6\n7;8", "--decimal", {"decimal": ","}, [1234, 2]),
        ('"1,234",2\n3.5,4.5\n5,6\n7,8', "--decimal", {"decimal": "."}, [1234, 2]),
        (BARE.replace(",", "~"), "--delimiter", {"delimiter": "~"}, D[0].tolist()),
    ],
)
def test_a_flag_settles_what_its_message_asks(text, flag, settled, first):
    with pytest.raises(ValueError, match=flag):
        read(put(text))
    assert read(put(text), **settled).D[0].tolist() == first


def test_one_comma():
    file = put("1,5\n2,5\n7,5\n9,5\n")
    assert said(read(file), "--decimal")
    assert (read(file, decimal=",").D.shape, read(file, delimiter=",").D.shape) == ((4, 1), (4, 2))


def test_from_the_command_line(cli):
    pd.DataFrame(np.eye(3), columns=["a", "b", "c"]).assign(batch="B", fat=[0, 5.5, 0]).to_csv(
        "t.csv", sep=";", decimal=","
    )
    flags = "t.csv --target fat --drop batch --delimiter ; --decimal , --header --format json"
    assert json.loads(cli(f"solve {flags} --sigma 0.5").stdout)[0]["nonzeros"] == [
        {"index": 1, "name": "b", "value": pytest.approx(5)}
    ]
    rows = json.loads(cli(f"frontier {flags} --columns b --tau-max 2 --points 2 --plot f.png").stdout)
    assert [row["rho_r"] for row in rows] == pytest.approx([5.5, 3.5])
    assert "either" in cli(f"solve {flags} y.npy").stderr
