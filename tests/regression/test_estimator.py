import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

from rfbench import Huber
from rfbench.estimators import SparseRegressor
from tests.regression.houses import houses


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
