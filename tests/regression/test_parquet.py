"""Whatever type a Parquet column has, it gives the model that the same table gives in CSV."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

CODES = np.random.default_rng(0).integers(4, size=230)
WORDS = np.array(["ash", "elm", "oak", "yew"], object)[CODES]
COLUMNS = {
    "months": pd.period_range("2024-01", periods=4, freq="M")[CODES],
    "quarters": pd.period_range("2024-01", periods=4, freq="Q")[CODES],
    "years": pd.period_range("2024", periods=4, freq="Y")[CODES],
    "intervals": pd.interval_range(0.0, 4.0)[CODES],
    "bytes": [word.encode() for word in WORDS],
    "lists": [[int(code), 1] for code in CODES],
    "structs": [{"tree": word} for word in WORDS],
}


def table_with(column):
    rng = np.random.default_rng(1)
    x = rng.normal(size=CODES.size)
    return pd.DataFrame({"x": x, "kind": column, "y": x + 3 * CODES + 0.1 * rng.normal(size=CODES.size)})


def predictions(cli, path):
    assert cli(f"fit {path} --target y --out m.json").exit_code == 0
    assert cli(f"predict m.json {path} --out p.csv").exit_code == 0
    return pd.read_csv("p.csv").iloc[:, -1]


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_that_pandas_wrote(cli, kind):
    table = table_with(COLUMNS[kind])
    table["kind"] = table.kind.mask(table.index == 150)
    table.to_csv("t.csv", index=False)
    table.to_parquet("t.parquet")
    found = predictions(cli, "t.parquet")
    np.testing.assert_allclose(found, predictions(cli, "t.csv"))
    assert (found - table.y).abs().median() < 0.2


@pytest.mark.parametrize("is_coded", [False, True])
def test_a_column_of_string_views(cli, is_coded):
    (table := table_with(WORDS)).to_csv("t.csv", index=False)
    views = pa.Table.from_pandas(table).set_column(1, "kind", pa.array(WORDS.tolist(), pa.string_view()))
    try:
        pq.write_table(views, "t.parquet", use_dictionary=is_coded, row_group_size=70)
    except pa.ArrowNotImplementedError:
        pytest.skip("this pyarrow cannot write them")
    np.testing.assert_allclose(predictions(cli, "t.parquet"), predictions(cli, "t.csv"))


def test_solve_names_a_column_of_periods_in_a_process_that_has_seen_none(tmp_path):
    table_with(COLUMNS["months"]).to_parquet(path := tmp_path / "t.parquet")
    line = [sys.executable, "-m", "rfbench", "solve", path, "--target", "y", "--sigma-ratio", "0.5"]
    errors = subprocess.run(line, capture_output=True, text=True).stderr
    assert "is not a number" in errors
    assert "--drop kind" in errors
