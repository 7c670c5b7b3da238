import pickle
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

from rfbench import Huber
from rfbench.estimators import SparseRegressor
from tests.regression.houses import TOWNS, houses


@parametrize_with_checks([SparseRegressor()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_column_names_are_checked():
    check_dataframe_column_names_consistency("SparseRegressor", SparseRegressor())


def test_arrays_frames_and_sparse_matrices_agree():
    X = pd.get_dummies(houses()).astype(float)
    y = X.pop("price")
    first, *others = (SparseRegressor().fit(A, y) for A in (X, X.to_numpy(), sparse.coo_matrix(X)))
    for other in others:
        np.testing.assert_allclose(other.predict(X.to_numpy()), first.predict(X), atol=0.1)
    np.testing.assert_allclose(first.predict(X), X @ first.coef_ + first.intercept_)
    assert first.result_.norm1 - first.result_.lower_bound <= 1e-6 * first.result_.norm1


def test_text_is_categories_as_on_the_command_line(cli):
    table = houses()
    table.loc[5, "price"] += 900
    table.to_csv("t.csv", index=False)
    cli("fit t.csv --target price --out m.json")
    cli("predict m.json t.csv --out p.csv")
    X = table.drop(columns="price").astype({"town": "category"})
    model = pickle.loads(pickle.dumps(SparseRegressor().fit(X, table["price"])))
    assert model.outliers_.tolist() == [5]
    assert dict(zip(model.terms_, model.coef_, strict=True))["garden=yes"] == pytest.approx(15, abs=2)
    np.testing.assert_allclose(model.predict(X), pd.read_csv("p.csv")["prediction"], rtol=1e-6)
    with pytest.warns(UserWarning, match="'town' has unseen levels, such as 'Oz'"):
        assert np.isfinite(model.predict(X.assign(town="Oz"))).all()
    with pytest.raises(ValueError, match="NaN in town"):
        model.predict(X.assign(town=None))


def test_whole_codes_are_the_same_levels_as_floats():
    X = pd.DataFrame({"code": pd.Categorical([1, 2, 3] * 10)})
    model = SparseRegressor().fit(X, [5, 0, 7] * 10)
    np.testing.assert_allclose(model.predict(pd.DataFrame({"code": [3.0, 1.0]})), [7, 5], atol=0.01)


def test_in_a_pipeline():
    X = houses()
    encoder = make_column_transformer((OneHotEncoder(), ["town", "garden"]), remainder="passthrough")
    pipeline = make_pipeline(encoder, SparseRegressor(loss=Huber(5.0), select=True))
    assert cross_val_score(pipeline, X.drop(columns="price"), X["price"], cv=2).min() > 0.98


@pytest.mark.parametrize(
    ("options", "message"), [({"loss": "l2"}, "loss"), ({"select": "no"}, "select"), ({"random_state": -1}, "negative")]
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SparseRegressor(**options).fit(np.eye(5), np.arange(5))


def test_rfbench_does_not_load_scikit_learn():
    code = "import sys, rfbench, rfbench.cli; print(sorted({'sklearn', 'scipy', 'pandas'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_masked_values_are_refused():
    X, y = np.random.default_rng(0).random((20, 2)), np.arange(20.0)
    for arguments in ((np.ma.masked_greater(X, 0.9), y), (X, np.ma.masked_equal(y, 3))):
        with pytest.raises(ValueError, match="masked"):
            SparseRegressor().fit(*arguments)
    with pytest.raises(ValueError, match="masked"):
        SparseRegressor().fit(np.ma.array(X), y).predict(np.ma.masked_greater(X, 0.9))


def test_y_in_another_order_gets_a_warning():
    X = houses()
    with pytest.warns(UserWarning, match="another order"):
        SparseRegressor().fit(X.drop(columns="price"), X["price"].sort_values())


def test_decimals_and_dates_are_numbers():
    X, days = houses(), np.arange(120) * 7 % 120
    y = X.pop("price") + 0.5 * days
    X["area"] = X["area"].map(lambda area: Decimal(str(area)))
    X.insert(2, "sold", pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"))
    model = SparseRegressor().fit(X, y)
    assert model.terms_[:4].tolist() == ["area", "sold", "age", "luck"]
    assert model.coef_[:3] == pytest.approx([2, 0.5, -0.5], abs=0.03)
    np.testing.assert_allclose(model.predict(X.astype({"sold": str})), model.predict(X))
    with pytest.warns(UserWarning, match="120 row.s. lie far outside the range of 'area'"):
        model.predict(X.assign(area=1e4))


def test_only_declared_levels_keep_their_spellings():
    X = pd.DataFrame({"gene": ["AA", "Aa", "aa", "B"] * 10})
    with pytest.warns(UserWarning, match="as the same level"):
        assert SparseRegressor().fit(X, [1, 1, 1, 5] * 10).terms_.tolist() == ["gene=B"]
    model = SparseRegressor().fit(X.astype("category"), [1, 2, 3, 5] * 10)
    assert model.predict(X[:4]) == pytest.approx([1, 2, 3, 5], abs=0.01)


def test_importances_follow_the_columns_of_x():
    X = houses()
    y = X.pop("price")
    selector = SelectFromModel(SparseRegressor(), threshold=10, importance_getter="feature_importances_").fit(X, y)
    assert selector.get_feature_names_out().tolist() == ["town", "area", "age"]
    expected = [X["town"].map(TOWNS).std(), 2 * X["area"].std(), 0.5 * X["age"].std(), 7.5, 0]
    assert selector.estimator_.feature_importances_ == pytest.approx(expected, abs=1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_pickle_of_the_last_release_predicts_as_before():
    model, rows, expected = pickle.loads(
        (Path(__file__).parents[1] / "data" / "release1" / "regressor.pickle").read_bytes()
    )
    np.testing.assert_allclose(model.predict(pd.DataFrame(rows)), expected, rtol=1e-12)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, pa.RecordBatch.from_pandas])
@pytest.mark.parametrize("has_text", [False, True])
def test_frames_of_other_libraries_are_as_those_of_pandas(convert, has_text):
    X = houses().reset_index(drop=True)
    X, y = X.drop(columns="price"), X.price
    X = X.assign(day=pd.date_range("2024", periods=len(X))) if has_text else X.select_dtypes("number")
    model, expected = SparseRegressor().fit(convert(X), y), SparseRegressor().fit(X, y)
    assert model.terms_.tolist() == expected.terms_.tolist()
    np.testing.assert_allclose(model.predict(convert(X)), expected.predict(X))
    for fitted in (model, expected):
        with pytest.raises(ValueError, match="same order"):
            fitted.predict(convert(X.iloc[:, ::-1]))


def test_polars_needs_no_pyarrow():
    script = """
import sys; sys.modules["pyarrow"] = None
import numpy as np, polars as pl
from rfbench.estimators import SparseRegressor
X = pl.DataFrame({"a": np.arange(40.0), "b": ["elm", "oak"] * 20})
y = np.arange(40.0) + np.tile([0, 5], 20)
assert np.allclose(SparseRegressor().fit(X, y).predict(X), y, atol=0.2)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("convert", [pd.DataFrame, lambda X: pa.table(list(X.T.to_numpy()), list(X))])
def test_two_columns_of_one_name_are_refused(convert):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=["a", "b", "a"])
    with pytest.raises(ValueError, match="several columns named 'a'"):
        SparseRegressor().fit(convert(X), X.b)
