"""Seeded: what common writers save comes back exactly, and any bytes give an array or a one-line error."""

import csv
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from rfbench.solver.model.errors import InputError
from tests.files.reading import BARE, CSV, D, in_pieces, put, read
from tests.files.test_formats import OCTAVE, dense


def draw(rng):
    """With y as its last column."""
    shape = rng.integers(5, 30), rng.integers(3, 9)
    values = rng.standard_normal(shape) * 10.0 ** rng.integers(-12, 12, shape[1] if rng.random() < 0.3 else 1)
    values[:, :-1] *= rng.random((shape[0], shape[1] - 1)) < rng.choice([0.6, 1])
    return values if rng.random() < 0.7 else (values / abs(values).max() * 99).round(2)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


@pytest.mark.parametrize("seed", range(120))
def test_pandas_in_any_dialect(seed, monkeypatch):
    in_pieces(monkeypatch, 40 if seed % 2 else 2**15)
    values = draw(rng := np.random.default_rng(seed))
    m, n = values.shape
    names = [pick(rng, "x", "Größe ", "a,b", "T (°C) ", 'the "x" ') + str(k) for k in range(n)]
    index = pick(rng, None, None, range(m), [f"row {k}" for k in range(m)], pd.date_range("2024", periods=m))
    header = index is not None or rng.random() < 0.7
    text = pd.DataFrame(values, index, names).to_csv(
        index=index is not None,
        header=header,
        sep=pick(rng, ",", ";", "\t", "|", " "),
        decimal=pick(rng, ".", ","),
        quoting=pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick(rng, "\n", "\r\n"),
    )
    raw = (pick(rng, "", "", "Results of May\n\n", "# a remark\n\n") + text).encode(
        pick(rng, "utf-8", "utf-8-sig", "utf-16", "cp1252")
    )
    data = read(put(pick(rng, bytes, gzip.compress)(raw)), target=(names[-1],) if header else "-1")
    assert np.array_equal(np.c_[data.D, data.y], values)
    assert data.names == (names[:-1] if header else None)


def saved(rng, frame, index):
    """In a random format and dialect."""
    kind = pick(rng, "csv", "csv", "csv", "xlsx", "parquet")
    if kind == "csv":
        dialect = {"sep": pick(rng, ",", ";", "\t", "|"), "decimal": pick(rng, ".", ",")}
        frame.to_csv("t.csv", index=index, quoting=pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL), **dialect)
    else:
        (frame.to_excel if kind == "xlsx" else frame.to_parquet)(f"t.{kind}", index=index)
    return f"t.{kind}"


def mixed(rng):
    """A table with fractions, whole numbers, truths and a note; and its numbers."""
    m = rng.integers(5, 80)
    columns = {
        "a": rng.normal(size=m).round(rng.integers(1, 12)),
        "b": rng.integers(-5000, 5000, m),
        "c": rng.permutation(m) % 2 == 0,
        "note": rng.choice(["fine", "see, log", 'a "b"', "x\ny", "5 €", ""], m),
        "y": (1e3 * rng.normal(size=m)).round(4),
    }
    frame = pd.DataFrame(columns)[list(rng.permutation(list(columns)))]
    return frame, frame[[*(name for name in frame if name not in ("note", "y")), "y"]].to_numpy(float)


@pytest.mark.parametrize("seed", range(100))
def test_any_format_gives_the_same_numbers(seed, monkeypatch):
    in_pieces(monkeypatch, 60)
    frame, values = mixed(rng := np.random.default_rng(seed))
    data = read(saved(rng, frame, index=rng.random() < 0.5), target="y", drop="note")
    assert np.array_equal(np.c_[data.D, data.y], values)


@pytest.mark.parametrize("seed", range(150))
def test_a_damaged_table_gives_the_right_numbers_or_status_2(seed, monkeypatch, cli):
    in_pieces(monkeypatch, 60)
    frame, values = mixed(rng := np.random.default_rng(seed))
    if spoils_cell := seed % 3:
        name = pick(rng, "a", "b", "y")
        frame[name] = frame[name].astype(str)
        junk = pick(rng, "", "NA", "inf", "#REF!", "1..2", "1e", "12 kg", "1_0", "--1", "1;2", "1,2,3", "?", "1e999")
        frame.loc[rng.integers(len(frame)), name] = junk
    path = Path(saved(rng, frame, index=False))
    if not spoils_cell:
        raw, place = path.read_bytes(), rng.integers(path.stat().st_size)
        extra = pick(rng, b"\0", b'"', b"\xff", b"x") if path.suffix == ".csv" else b""
        path.write_bytes(raw[:place] + extra + raw[place if extra else place + 9 :])
    result = cli(f"solve {path} --target y --drop note --sigma-ratio 0.999")
    assert result.exit_code in ((2,) if spoils_cell else (0, 2)), result.output
    if not result.exit_code:
        data = read(str(path), target="y", drop="note")
        assert np.array_equal(np.c_[data.D, data.y], values)


WRITERS = {
    "savetxt": lambda file, A, rng: np.savetxt(
        file, A, delimiter=pick(rng, " ", ",", "\t", ", "), header=pick(rng, "", "a title")
    ),
    "npy": lambda file, A, rng: np.save(file, np.asarray(A, order=pick(rng, "C", "F"))),
    "npz": lambda file, A, rng: np.savez_compressed(file, A=A),
    "sparse npz": lambda file, A, rng: sparse.save_npz(
        file, pick(rng, sparse.csr_array, sparse.coo_array, sparse.dia_array)(A)
    ),
    "mat": lambda file, A, rng: io.savemat(
        file, {"A" * rng.integers(1, 9): pick(rng, np.array, sparse.csc_matrix)(A)}, do_compression=rng.random() < 0.5
    ),
    "mtx": lambda file, A, rng: io.mmwrite(file, pick(rng, np.array, sparse.coo_array)(A)),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("seed", range(12))
def test_numpy_and_scipy(writer, seed):
    values = draw(rng := np.random.default_rng(seed))
    values = values + 1j * values[::-1] if seed % 3 == 0 else values
    with Path("saved").open("wb") as file:
        WRITERS[writer](file, values, rng)
    data = read("saved", target="-1")
    assert np.array_equal(np.c_[dense(data.D), data.y], values)


SAMPLES = [
    CSV,
    BARE.replace(",", " "),
    'Title\n;a;"b c";y\nr1;1,5;True;3\nr2;2,5;False;4\nr3;1;True;(1+2j)\n',
    "# a b\n400 410\n1 2\n1 3\n2 2\n1 1\n",
    "0,5\n1,5\n2,5\n3,5\n",
    "%%MatrixMarket matrix coordinate real symmetric\n4 4 2\n2 1 1.5\n3 3 -2e1\n",
    "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 1\n3 0\n",
    "1 0:0.5 3:1\n-1 qid:2 1:2 # remark\n0\n2 2:1e3\n",
    OCTAVE,
]
PIECES = [
    *'\n\n\r\t  ,,;|":#%.-+e0019(j)',
    "",
    "",
    "",
    "1e999",
    "1e308",
    "9" * 30,
    "nan",
    "\x00",
    "\x1f",
    "\x0c",
    "²",
    "٣",
    "True",
    "\x85",
]


SEEDS = range(250)


def mutated(rng, text):
    for _ in range(rng.integers(1, 6)):
        place = rng.integers(len(text) + 1)
        text = text[:place] + pick(rng, *PIECES) + text[place + pick(rng, 0, 0, 1, 2, 9, 999) :]
    raw = text.encode()
    return rng.bytes(rng.integers(40)) if rng.random() < 0.02 else raw


@pytest.mark.parametrize("compressed", [False, True])
def test_a_damaged_mat_file_is_no_crash(compressed):
    """SciPy's own reader dies on about one in thirty of these."""
    io.savemat("a.mat", {"S": {"A": sparse.csc_matrix(D), "title": "text"}}, do_compression=compressed)
    sound, refused = np.frombuffer(Path("a.mat").read_bytes(), np.uint8), 0
    for seed in SEEDS:
        rng, raw = np.random.default_rng(seed), sound.copy()
        raw[rng.integers(128, raw.size, 2)] = rng.integers(256, size=2)
        try:
            assert read(put(raw.tobytes()) + ":S.A").D.shape[0] == 4
        except InputError:
            refused += 1
    assert refused > len(SEEDS) / 2


@pytest.mark.parametrize("sample", range(len(SAMPLES)))
def test_fuzz(sample, monkeypatch):
    in_pieces(monkeypatch, 2**15 if sample > 4 else 12)
    outcomes = set()
    for seed in SEEDS:
        rng = np.random.default_rng([sample, seed])
        file = put(mutated(rng, SAMPLES[sample])) + (
            pick(rng, ":s.A", ":Z", ":P", ":N", ":E", ":r") if SAMPLES[sample] is OCTAVE else ""
        )
        how = pick(
            rng,
            {"d": file},
            {"y": file},
            {"y": file, "several": True},
            {"d": file, "target": "-1"},
            {"d": file, "y": None},
        )
        flags = pick(
            rng,
            {},
            {},
            {"header": True},
            {"header": False},
            {"decimal": ","},
            {"index_column": True},
            {"delimiter": ","},
        )
        try:
            data = read(**how, **flags)
        except InputError as error:
            outcomes.add("\n" in str(error))
        else:
            assert np.isfinite(data.D.data if sparse.issparse(data.D) else data.D).all()
            assert data.y.shape[0] == data.D.shape[0]
            outcomes.add(None)
    assert outcomes == {False, None}
