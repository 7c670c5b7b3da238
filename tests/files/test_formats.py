"""Each format, as its own writers make it."""

import bz2
import datetime
import gzip
import lzma
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import io, sparse
from sklearn.datasets import dump_svmlight_file

from rfbench.files import memory
from rfbench.files.source import decoded
from rfbench.suite.config import read_experiment
from tests.files.reading import BARE, CSV, FRAME, NAMES, D, Y, put, read

BANNER = "%%MatrixMarket matrix coordinate real general\n"


def dense(values):
    return values.toarray() if sparse.issparse(values) else values


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (f"{BANNER}4 1 1\n2 1 1.5D-03\n", 1.5e-3),
        (f"{BANNER}4 1 1\n2 1 2.5-120\n", 2.5e-120),
        (f"{BANNER.replace('real', 'integer')}4 1 1\n2 1 2.75\n", 2.75),
        (f"{BANNER}4 1 1\n2 1 1.5 ", 1.5),
        (f"{BANNER[1:]}4 1 1\n2 1 1.5\n", 1.5),
        (f"\n {BANNER.upper()}% a remark\n\n4 1 2\n2 1 1\n\t2 1 0.5\n\n", 1.5),
        (f"{BANNER}4 1 1\n2 1 1.5\n".replace("\n", "\r\n").encode("utf-16"), 1.5),
        ("%%MatrixMarket vector array real general\n4\n0\n1.5\n0\n0\n", 1.5),
        ("%%MatrixMarket vector coordinate complex general\n4 1\n2 1 -2\n", 1 - 2j),
    ],
)
def test_matrix_market_values_are_read_whole(text, value):
    assert read(y=put(text)).y.tolist() == [0, value, 0, 0]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("4 1 1\n2 1 1,5\n", "line 3: '1,5'"),
        ("4 1 2\n1 1 1\n\n2 1 1.0e", "line 5: '1.0e'"),
        ("4 1 1\n2 1 1.5x\n", "line 3"),
        ("4 1 1\n2 1 nan\n", "line 3"),
        ("4 1 1\n2 1 1 2\n", "line 3: 4 value"),
        ("4 1 2\n2 1 1\n0 1 1\n", "line 4: .* no place"),
        ("4 1 1\n1.5 1 1\n", "line 3: .* no place"),
        ("4 1 2\n2 1 1\n", "cut short"),
        ("4 1 1\n2 1 1\n3 1 1\n", "too long"),
        ("4 1\n", "line 2: .* sizes"),
    ],
)
def test_matrix_market_refusals(body, said):
    with pytest.raises(ValueError, match=said):
        read(y=put(BANNER + body))


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_symmetries(form, symmetry):
    A = np.outer(Y, D[:, 0] + 1j * D[:, 1] * (symmetry == "hermitian"))
    A = A - A.T if symmetry == "skew-symmetric" else A + A.conj().T
    io.mmwrite("a.mtx", form(A), symmetry=symmetry)
    assert np.array_equal(dense(read("a.mtx").D), A)


def zipped(content):
    with zipfile.ZipFile("packed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("member", content)
    return Path("packed.zip").read_bytes()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed(pack):
    io.mmwrite("a.mtx", D)
    io.savemat("a.mat", {"A": D})
    for name in ("a.mtx", "a.mat", "D.npy", put(CSV)):
        assert np.array_equal(read(put(pack(Path(name).read_bytes()), "packed")).D, D)
    with pytest.raises(ValueError, match="damaged"):
        read(put(pack(CSV.encode())[:-12]))


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 2**22)


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize("pack", PACKERS)
def test_unpacking_counts_against_the_limit(pack):
    with pytest.raises(ValueError, match="GiB of memory"):
        read(put(pack(b"0,0\n" * 2**18)))


@pytest.mark.usefixtures("little_memory")
def test_what_is_too_large_says_so():
    large = np.zeros((1000, 1000))
    np.savez_compressed("a.npz", A=large, b=Y)
    io.savemat("a.mat", {"S": {"A": large}}, do_compression=True)
    pd.DataFrame(large[:, :200]).rename(columns=str).to_parquet("a.parquet")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("A", (10**7, 10**7), float, chunks=(9, 9))
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1"] = 1, 1
    for row in range(2, 40):
        book.active.cell(row, 1, 1)
    book.save("a.xlsx")
    for name in ("a.npz:A", "a.mat:S.A", "a.parquet", "a.h5", "a.xlsx"):
        with pytest.raises(ValueError, match=r"^a\.\S+ needs about .* of memory"):
            read(name)


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", {"job/memory.max": 9000, "job/memory.current": 3000, "job/step/memory.max": "max"}),
        ("0::/", {"memory.max": 9000, "memory.current": 5000, "memory.stat": "anon 3000\ninactive_file 2000"}),
        ("4:cpu:/a\n3:memory:/slurm/7", {"memory/slurm/7/memory.limit_in_bytes": 6000}),
    ],
)
def test_the_limit_heeds_control_groups(monkeypatch, own, files):
    for name, content in files.items():
        Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
        Path("groups", name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", Path(put(own, "cgroup")))
    monkeypatch.setattr(memory, "_GROUPS", Path("groups"))
    assert memory.free_memory() == 6000


def test_fields_of_structs():
    io.savemat(
        "a.mat", {"Problem": {"title": "t", "A": sparse.csc_matrix(D), "b": Y, "aux": {"c": D}}}, do_compression=True
    )
    data = read("a.mat:Problem.A", "a.mat:Problem.b")
    assert (data.D.toarray().tolist(), data.y.tolist()) == (D.tolist(), Y.tolist())
    assert np.array_equal(read("a.mat:Problem.aux.c").D, D)
    for name in ("a.mat", "a.mat:Problem", "a.mat:Problem.title"):
        with pytest.raises(ValueError, match=r"Problem\.A, Problem\.b, Problem\.aux\.c"):
            read(name)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def test_a_mat_file_that_also_holds_an_object():
    """As MATLAB stores a string or a table: it has three names, and no shape."""
    io.savemat("ids.mat", {"x": np.arange(6, dtype=np.uint32)}, oned_as="column")
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + names + Path("ids.mat").read_bytes()[128:])
    io.savemat("a.mat", {"A": D, "note": "text"})
    plain = Path("a.mat").read_bytes()
    put(plain[:128] + string + plain[128:], "a.mat")
    assert np.array_equal(read("a.mat").D, D)
    with pytest.raises(ValueError, match="label as a MATLAB object"):
        read("a.mat:label")


def test_matlab_7_3():
    """Laid out as MATLAB does: behind a header of its own, transposed, with each array's class."""
    csc = sparse.csc_matrix(D)
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["A"], file["S/b"], file["word"], file["#refs#/a"] = D.T, Y[None], np.uint16([[104], [105]]), Y
        file["Z"] = np.rec.fromarrays([D.T, -D.T], names="real,imag")
        file["P/data"], file["P/ir"], file["P/jc"] = csc.data, np.uint64(csc.indices), np.uint64(csc.indptr)
        file["P"].attrs["MATLAB_sparse"] = np.uint64(4)
        for name, kind in {
            "A": "double",
            "S": "struct",
            "S/b": "double",
            "word": "char",
            "Z": "double",
            "P": "double",
        }.items():
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with Path("a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64")
    for name, expected in {"A": D, "Z": D - 1j * D, "P": D}.items():
        data = read(f"a.mat:{name}", "a.mat:S.b")
        assert (dense(data.D).tolist(), data.y.tolist()) == (expected.tolist(), Y.tolist())
    with pytest.raises(ValueError, match=r"one of A, P, S\.b, Z$"):
        read("a.mat:word")


def test_hdf5():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("run 1/D", data=D.astype(np.float32), compression="gzip")
        file["y"], file["words"], file["link"], file["packed"] = Y, [b"a"], h5py.ExternalLink("other.h5", "/"), D
        file["packed"].attrs["scale_factor"] = 0.1
    for name in ("run 1/D", "/run 1/D", "run 1.D"):
        data = read(f"a.h5:{name}", "a.h5:y")
        assert (data.D.tolist(), data.D.dtype) == (D.astype(np.float32).tolist(), np.float32)
    with pytest.raises(ValueError, match="packed or masked"):
        read("a.h5:packed")


OCTAVE = """# Created by Octave 8.4.0, Mon Jan 01 2024
# name: c
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: scalar
7

# name: s
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: note
# type: string
# elements: 1
# length: 2
hi

# name: A
# type: matrix
# rows: 2
# columns: 2
 1 2.5
 3 4

# name: Z
# type: complex matrix
# rows: 2
# columns: 1
 (1,-2)
 (0,3)

# name: P
# type: sparse matrix
# nnz: 1
# rows: 2
# columns: 2
2 1 5

# name: N
# type: int32 matrix
# ndims: 2
 2 2
  1
  2
  3
  4

# name: E
# type: global diagonal matrix
# rows: 2
# columns: 2
6
7

# name: r
# type: double_range
# base, limit, increment
1 3 2
"""


def test_octave_text():
    put(OCTAVE, "a.mat")
    found = {
        "s.A": [[1, 2.5], [3, 4]],
        "Z": [[1 - 2j], [3j]],
        "P": [[0, 0], [5, 0]],
        "N": [[1, 3], [2, 4]],
        "E": [[6, 0], [0, 7]],
    }
    for name, expected in found.items():
        data = read(f"a.mat:{name}", "a.mat:r")
        assert (dense(data.D).tolist(), data.y.tolist()) == (expected, [1, 3])
    with pytest.raises(ValueError, match=r"line 21: A should have 4 numbers"):
        read(put(OCTAVE.replace(" 3 4\n", "")) + ":s.A")


@pytest.mark.parametrize("options", [{}, {"zero_based": False, "comment": "made here", "query_id": [1, 1, 2, 2]}])
def test_libsvm(options):
    A = D * [[0], [1], [1], [1]]
    dump_svmlight_file(A, Y, "d.svm", **options)
    for data in (read("d.svm", None), read("d.svm", "d.svm"), read("d.svm", "y.npy")):
        assert (data.D.toarray().tolist(), data.y.tolist()) == (A.tolist(), Y.tolist())


@pytest.mark.parametrize(
    ("line", "said"), [("1 2:3x", "'3x'"), ("1 2", "not a pair"), ("1 2:1 2:1", "twice"), ("1,2 1:1", "'1,2'")]
)
def test_libsvm_refusals(line, said):
    with pytest.raises(ValueError, match=f"line 2: .*{said}"):
        read(put(f"1 1:0.5\n{line}\n"), None)


def test_workbook():
    table = FRAME.assign(y=Y, flag=[True, False] * 2, day=datetime.date(2024, 5, 1))
    with pd.ExcelWriter("a.xlsx") as book:
        table.to_excel(book, sheet_name="data", startrow=2, startcol=1, index=False)
        book.sheets["data"]["B1"] = "Run 7"
        pd.Series(Y, name="y").to_excel(book, sheet_name="readings")
    data = read("a.xlsx", target="y", drop="day", sheet="data")
    assert (data.D.tolist(), data.names) == (np.c_[D, [1, 0, 1, 0]].tolist(), [*NAMES, "flag"])
    assert np.array_equal(read("a.xlsx:data", "a.xlsx:readings", columns="0..2").y, Y)
    for options, said in [
        ({}, "--sheet with one of data, readings"),
        ({"sheet": "data"}, "line 4, column 6: .*--drop day"),
    ]:
        with pytest.raises(ValueError, match=said):
            read("a.xlsx", target="y", **options)


def test_parquet(monkeypatch):
    table = FRAME.astype(np.float32).assign(site=list("nnss"), y=Y, gap=[1, None, 2, 3]).set_axis(list("wxyz"))
    table.to_parquet("a.parquet")
    data = read("a.parquet", target="y", drop="site,gap")
    assert (data.D.dtype, data.names, data.labels, data.y.tolist()) == (np.float32, NAMES, list("wxyz"), Y.tolist())
    for drop, said in [("gap", "--drop site"), ("site", "row 1, column 7: .* 'gap'")]:
        with pytest.raises(ValueError, match=said):
            read("a.parquet", target="y", drop=drop)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=r"pyarrow.*rfbench\[parquet\]"):
        read("a.parquet", target="y")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_names_keep_their_letters_in_every_encoding(encoding):
    rng, words = np.random.default_rng(0), ["a", "Größe", "Temp °C", "m²", "€", "œuf", "à", "µ", "±"]
    words += [] if encoding == "cp1252" else ["λ", "σ²", "цена", "价格", "かかく", "سعر", "😀"]
    for _ in range(100):
        table = pd.DataFrame(rng.normal(size=(rng.choice([2, 30]), 3)).round(rng.choice([1, 9])))
        text = table.to_csv(index=False, header=list(rng.choice(words, 3)), sep=rng.choice([",", ";", "\t"]))
        assert decoded(text.encode(encoding), Path("t.csv"), []) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_encoding_may_show_only_at_the_end(encoding):
    text, notes = "1.5,2.5\n" * 100_000 + "é,1\n", []
    assert decoded(text.encode(encoding), Path("t.csv"), notes).endswith("\né,1\n")
    assert bool(notes) == (encoding == "cp1252")


def test_a_comment_in_windows_1252_below_a_byte_order_mark():
    assert np.array_equal(read(put(BARE.encode("utf-8-sig") + "# geprüft\n".encode("cp1252"))).D, D)


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8"])
def test_a_raw_array_is_not_text(dtype):
    with pytest.raises(ValueError, match="not text"):
        read(put(np.random.default_rng(0).normal(0, 100, 400).astype(dtype).tobytes()))


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_a_config_in_any_encoding(encoding):
    put('# Größe\r\nproblems = ["jitter"]\r\n'.encode(encoding), "a.toml")
    assert read_experiment(Path("a.toml")).config == {"problems": ["jitter"]}


@pytest.mark.parametrize("name", ["", ":S", ":S.A", ":T.inner", ":T.inner.A"])
def test_an_array_of_structs(name):
    structs = np.array([(D,), (2 * D,)], dtype=[("A", object)])
    io.savemat("a.mat", {"T": {"inner": structs, "B": D}} if "T" in name else {"S": structs})
    with pytest.raises(ValueError, match="as an array of 2 structs"):
        read(f"a.mat{name}")


@pytest.mark.parametrize("variable", ["text", {"field": "text"}])
def test_a_mat_file_without_numbers(variable):
    io.savemat("a.mat", {"S": variable})
    with pytest.raises(ValueError, match="holds no array of numbers"):
        read("a.mat")


def test_a_sheet_of_text():
    pd.DataFrame({"a": ["room 1", "room 2"], "b": ["x", "y"]}).to_excel("a.xlsx", sheet_name="Notes", index=False)
    with pytest.raises(ValueError, match=r"no numbers in the sheet 'Notes', only text$"):
        read("a.xlsx")


@pytest.mark.parametrize("labels", [[[1, 1, 0], [0, 1, 0]], [[0, 1, 0], [1, 1, 1]], [[0, 1, 0], [0, 0, 0]]])
def test_multilabel_libsvm(labels):
    dump_svmlight_file(D[:2], np.array(labels), "a.svm", multilabel=True)
    with pytest.raises(ValueError, match=r"line \d: .* multilabel"):
        read("a.svm", y=None)
