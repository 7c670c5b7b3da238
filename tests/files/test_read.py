import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from tests.files.reading import BARE, CSV, FRAME, NAMES, D, Y, put, read

NAMED = {
    "comma": CSV,
    "semicolon": FRAME.to_csv(index=False, sep=";", decimal=","),
    "tab": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "spaces": FRAME.to_string(index=False),
    "spaces and decimal commas": FRAME.to_string(index=False, decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "comma and space": CSV.replace(",", ", "),
    **{code: CSV.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "title": "Run 7, on 2024-05-01\n\n" + CSV,
    "spreadsheet title": "Results,,\n,,\n" + CSV + ",,\n",
    "sep line": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "comments": "# made by hand\n" + CSV.replace("\n7", "\n\n% half way\n7") + "# end\n",
    "savetxt header": "# " + CSV,
    "pandas index": FRAME.to_csv(),
    "two indices": FRAME.reset_index().to_csv(),
    "pandas dates": FRAME.set_axis(pd.date_range("2024", periods=4)).to_csv(),
    "row labels": FRAME.set_axis(pd.Index(list("wxyz"), name="site")).to_csv(),
    "R write.csv": FRAME.set_axis(list("1234")).to_csv(quoting=2),
    "R write.table": FRAME.set_axis(list("1234")).to_csv(quoting=2, sep=" ", index_label=False),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "typographic minus": CSV.replace("-", "\u2212"),
}


@pytest.mark.parametrize("form", NAMED)
def test_matrix_with_names(form):
    data = read(put(NAMED[form]))
    assert np.array_equal(data.D, D)
    assert data.names == NAMES


@pytest.mark.parametrize(
    "text",
    [BARE, BARE.replace(",", "  "), "My data\n" + BARE, pd.DataFrame(D).to_csv(), pd.DataFrame(D).to_csv(index=False)],
)
def test_matrix_without_names(text):
    assert np.array_equal(read(put(text)).D, D)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-1.25\n3\n10",
        "0.5,-1.25,3,10",
        "0,5;-1,25;3;10",
        "0,5 -1,25 3 10",
        "0,5\n-1,25\n3\n10\n",
        "Reading 1\nvalue in V\n0,5\n-1,25\n3,0\n10,0\n",
        'Title\n""\ny\n0.5\n-1.25\n3\n10',
        '"x"\n"1" 0.5\n"2" -1.25\n"3" 3\n"4" 10',
        *(pd.Series(Y).to_csv(index=index, header=header) for index in (0, 1) for header in (False, True)),
    ],
)
def test_vector(text):
    assert np.array_equal(read(y=put(text)).y, Y)


def test_pandas_default_headers_on_both():
    data = read(put(pd.DataFrame(D).to_csv(index=False)), put(pd.Series(Y).to_csv(index=False), "y.csv"))
    assert (data.D.tolist(), data.y.tolist()) == (D.tolist(), Y.tolist())


def test_names_that_are_numbers():
    assert read(put(pd.DataFrame(D, columns=[400, 410, 420]).to_csv())).names == ["400", "410", "420"]
    assert np.array_equal(read(put(pd.DataFrame(D).assign(y=Y).to_csv(index=False)), "t.csv:y").D, D)


def test_labels_in_another_order_are_refused():
    put(FRAME.to_csv())
    put(pd.Series(Y)[::-1].to_csv(), "y.csv")
    put(pd.Series(1.0, NAMES[::-1]).to_csv(), "w.csv")
    for y, weights in (("y.csv", None), ("y.npy", "w.csv")):
        with pytest.raises(ValueError, match="another order"):
            read("t.csv", y, weights=weights)


def test_complex_text():
    assert read(y=put("1+2i\n(3-4j)\n-2.5e-1I\n7")).y.tolist() == [1 + 2j, 3 - 4j, -0.25j, 7]
    np.savetxt("z.txt", D * (1 - 2j))
    assert np.array_equal(read("z.txt").D, D * (1 - 2j))


def test_y_as_a_column_of_the_same_table():
    data = read(put(FRAME.assign(target=Y).to_csv(index=False)), "t.csv:target")
    assert (data.D.tolist(), data.y.tolist(), data.names) == (D.tolist(), Y.tolist(), NAMES)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CSV.replace("4.0", ""), "line 3, column 2: the cell is empty"),
        (CSV.replace("4.0", "NA"), "line 3, column 2: 'NA' is a missing"),
        (CSV.replace("4.0", "1e999"), "line 3, column 2"),
        (CSV.replace("4.0", "4_0"), "line 3, column 2: '4_0' is not a number"),
        (CSV.replace("4.0,", ""), "line 3: 2 cell"),
        (CSV.replace("4.0", "4,0"), "line 3: 4 cell"),
        (CSV + "total,1,2\n", "line 6, column 1"),
        (BARE.replace("1.5", "l.5"), "line 1, column 1: 'l.5' is not a number"),
        (BARE.replace("1.5", ""), "line 1, column 1: the cell is empty"),
        (BARE.replace("1.5,", ""), "line 1: 2 cell"),
        ("1,500;2\n3;4\n5;6\n7;8", "line 1: .* decimals or thousands"),
        ("1,5;2\n3;4.5\n5;6\n7;8", "line 1, column 1: .* another decimal mark"),
        ("1.234;2\n3,5;4\n5,5;6\n7;8", "line 1: .* decimals or thousands"),
        (FRAME.to_csv(header=False), "line 1: .*--index-column"),
        (CSV.replace("-2.25", "(2.25)"), "line 2, column 2: the brackets"),
        (FRAME.assign(note="fine").to_csv(index=False), "line 2, column 4: 'fine' is not a number"),
        ('y\n""\n1\n2\n3', "line 2, column 1: the cell is empty"),
        ("", "no numbers"),
        ("a,b\n", "no numbers"),
        (b"\x00\x01\x02\xff" * 9, "not text"),
        (pickle.dumps(D), "pickle"),
        (b"MATLAB 7.3 MAT-file", "damaged"),
        (b"\x93NUMPY\x01", "damaged"),
        (b"%%MatrixMarket matrix array real general\n9000000 9000000\n", "GiB of memory"),
        (b"%%MatrixMarket matrix coordinate real general\n4 900000000000 1\n1 1 1\n", "GiB of memory"),
    ],
)
def test_refusal_names_file_and_cause(text, said):
    with pytest.raises(ValueError, match=f"t.csv.*{said}"):
        read(put(text))


def test_empty_arrays():
    np.save("e.npy", np.zeros((0, 3)))
    for how in ({"d": "e.npy"}, {"y": "e.npy", "several": True}):
        with pytest.raises(ValueError, match="is empty"):
            read(**how)


def test_the_flag_settles_an_index():
    name = put(FRAME.to_csv(header=False))
    assert np.array_equal(read(name, index_column=True).D, D)
    assert read(name, index_column=False).D.shape == (4, 4)


@pytest.mark.parametrize("matrix", [D, D * 1j, sparse.csc_matrix(D), sparse.csc_matrix(D * 1j)])
def test_binary_formats(matrix):
    io.savemat("a.mat", {"A": matrix, "b": Y})
    io.savemat("old.mat", {"A": matrix}, format="4")
    io.mmwrite("a.mtx", matrix)
    sparse.save_npz("a.npz", matrix) if sparse.issparse(matrix) else np.savez_compressed("a.npz", A=matrix)
    for name in ("a.mat:A", "old.mat", "a.mtx", "a.npz"):
        data = read(name, "a.mat:b")
        assert sparse.issparse(data.D) == sparse.issparse(matrix)
        assert abs(data.D - matrix).max() == 0
        assert np.array_equal(data.y, Y)


def test_variables_are_listed():
    np.savez("a.npz", first=D, second=D)
    io.savemat("a.mat", {"first": D, "second": {"field": 1}})
    for name in ("a.npz", "a.npz:third", "a.mat"):
        with pytest.raises(ValueError, match="first, second"):
            read(name)
    with pytest.raises(ValueError, match="struct"):
        read("a.mat:second")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_never_unpickles():
    np.save("t.npy", np.array([Trap()]))
    np.savez("t.npz", A=np.array([Trap()]))
    for name in ("t.npy", "t.npz"):
        with pytest.raises(ValueError, match="pickled"):
            read(name)
    assert not Path("sprung").exists()


def test_declared_sizes_and_indices_are_checked():
    with Path("t.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)})
    with zipfile.ZipFile("t.npz", "w") as archive:
        archive.write("t.npy")
    np.savez("s.npz", format="csr", shape=(4, 3), data=[1.0], indices=[999], indptr=[0, 1, 1, 1, 1])
    for name, said in (("t.npy", "memory"), ("t.npz", "memory"), ("s.npz", "damaged")):
        with pytest.raises(ValueError, match=said):
            read(name)
