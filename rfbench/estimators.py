"""`rfbench fit` as a scikit-learn regressor. It needs the extra rfbench[sklearn]."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data
except ImportError as error:
    raise ImportError("rfbench.estimators needs scikit-learn 1.6 or later: pip install 'rfbench[sklearn]'") from error

from rfbench.regression.columns import Description
from rfbench.regression.fitting import FEWEST_ROWS, fit
from rfbench.regression.inputs import Inputs
from rfbench.regression.linear import Settings
from rfbench.regression.reading import frames
from rfbench.solver.arguments.inputs import flag
from rfbench.solver.arguments.labels import require_order
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss

__all__ = ["SparseRegressor"]

_ARRAY = {"accept_sparse": "csr", "dtype": np.float64}


class SparseRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A sparse linear model that resists outliers, with nothing to tune. A DataFrame's text columns are categories.

    Args:
        loss: "huber", "ls" or "student", whose scale is then chosen; or a `Loss`, which is kept as it is.
        select: keep only the columns that stand clear of the noise, and refit them without shrinkage.
        nonneg: confine the coefficients to values from 0 up.
        random_state: decides which rows share a fold.

    Attributes:
        coef_, intercept_: in the units of X and y.
        terms_: the name of each coefficient. The levels of the categories follow the columns of numbers and dates.
        feature_importances_: for each column of X, the standard deviation of what it adds to y.
        outliers_: the positions of the rows that the others do not predict, the worst first.
        loss_, result_: the `Loss` that was used, and the solver's `Result` with its certificate.
    """

    def __init__(
        self, *, loss: str | Loss = "huber", select: bool = False, nonneg: bool = False, random_state: Any = 0
    ) -> None:
        self.loss, self.select, self.nonneg, self.random_state = loss, select, nonneg, random_state

    def fit(self, X: Any, y: Any) -> Self:
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(2**31)
        settings = Settings(self.loss, flag("nonneg", self.nonneg), flag("select", self.select), seed)
        _refuse_masks(X=X, y=y)
        X = frames.in_pandas(X)
        validate_data(self, X, y, skip_check_array=True)
        _warn_of_order(X, y)
        self._texts = frames.text_columns(X)
        if self._texts:
            inputs, forms = frames.learnt(self._frame(X), self._texts, _warn)
        else:
            inputs, forms = self._numbers(X), {}
        no_columns = np.empty((inputs.numbers.shape[0], 0))  # so that y is checked as usual, though X may hold text
        _, y = check_X_y(no_columns, y, ensure_min_features=0, ensure_min_samples=FEWEST_ROWS)
        found = fit(inputs, y.astype(float), settings)
        self.result_, self.loss_ = found.linear.result, found.linear.loss
        self._model = found.model("y", description=Description(forms))
        importances = found.importances(self._model)
        self.feature_importances_ = np.array([importances.get(name, 0.0) for name in self._names()])
        self.coef_, self.intercept_ = self.result_.x, self._model.intercept
        self.terms_, self.outliers_ = np.array(list(map(str, found.terms)), object), found.outliers
        if not self.result_.success:
            warnings.warn(f"{self.result_.status}: {self.result_.message}", ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: Any) -> Array:
        """A level that `fit` has not seen gets the mean effect of its column, with a warning."""
        check_is_fitted(self)
        _refuse_masks(X=X)
        if not isinstance(X := frames.in_pandas(X), pd.DataFrame):
            X = check_array(X, dtype=None, accept_sparse=True, ensure_all_finite=False)
        validate_data(self, X, reset=False, skip_check_array=True)
        forms = self._model.description.dates
        found = self._model.predict(
            frames.applied(self._frame(X), self._texts, forms) if self._texts else self._numbers(X)
        )
        for name, cells in found.unseen.items():
            warnings.warn(f"the column {name!r} has unseen levels, such as {cells[0]!r}", stacklevel=2)
        for name, rows in found.far.items():
            warnings.warn(f"{rows.size} row(s) lie far outside the range of {name!r} that was fitted", stacklevel=2)
        return found.values

    def _numbers(self, X: Any) -> Inputs:
        return Inputs(check_array(X, estimator=self, input_name="X", **_ARRAY), self._names(), {})

    def _frame(self, X: Any) -> pd.DataFrame:
        return pd.DataFrame(X).set_axis(self._names(), axis=1)

    def _names(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", [f"x{k}" for k in range(getattr(self, "n_features_in_", 0))]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _refuse_masks(**arguments: Any) -> None:
    """scikit-learn would take the values behind them."""
    for name, value in arguments.items():
        if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
            raise ValueError(f"{name} has masked values; drop those rows, or impute them first")


def _warn_of_order(X: Any, y: Any) -> None:
    """A refusal would break `permutation_test_score`, which shuffles y with its labels."""
    try:
        require_order("y", y, X, axis=0)
    except ValueError:
        _warn(
            "y has the labels of X's index in another order, but rows are matched by position; see y.reindex(X.index)"
        )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)
