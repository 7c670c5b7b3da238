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

from rfbench.regression.fitting import FEWEST_ROWS, fit
from rfbench.regression.inputs import Inputs, names_rows
from rfbench.regression.linear import Settings
from rfbench.solver.arguments.inputs import flag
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
        terms_: the name of each coefficient. The levels of the categories follow the columns of numbers.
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
        validate_data(self, X, y, skip_check_array=True)
        self._texts = _text_columns(X)
        inputs = self._inputs(X)
        no_columns = np.empty((inputs.numbers.shape[0], 0))  # so that y is checked as usual, though X may hold text
        _, y = check_X_y(no_columns, y, ensure_min_features=0, ensure_min_samples=FEWEST_ROWS)
        for name in [name for name, cells in inputs.categories.items() if names_rows(cells)]:
            warnings.warn(f"left out the column {name!r}, which only names the rows", stacklevel=2)
            del inputs.categories[name]
        found = fit(inputs, y.astype(float), settings)
        self.result_, self.loss_, self._model = found.linear.result, found.linear.loss, found.model("y")
        self.coef_, self.intercept_ = self.result_.x, self._model.intercept
        self.terms_, self.outliers_ = np.array(list(map(str, found.terms)), object), found.outliers
        if not self.result_.success:
            warnings.warn(f"{self.result_.status}: {self.result_.message}", ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: Any) -> Array:
        """A level that `fit` has not seen gets the mean effect of its column, with a warning."""
        check_is_fitted(self)
        if not isinstance(X, pd.DataFrame):
            X = check_array(X, dtype=None, accept_sparse=True, ensure_all_finite=False)
        validate_data(self, X, reset=False, skip_check_array=True)
        predictions, unseen = self._model.predict(self._inputs(X))
        for name, cells in unseen.items():
            warnings.warn(f"the column {name!r} has unseen levels, such as {cells[0]!r}", stacklevel=2)
        return predictions

    def _inputs(self, X: Any) -> Inputs:
        if not self._texts:
            numbers = check_array(X, estimator=self, input_name="X", **_ARRAY)
            return Inputs(numbers, self._names(numbers.shape[1]), {})
        frame = pd.DataFrame(X).set_axis(self._names(X.shape[1]), axis=1)
        texts = frame.iloc[:, self._texts]
        if gaps := list(frame.columns[frame.isna().any()]):
            raise ValueError(f"X has NaN in {', '.join(gaps)}; drop those rows, or impute them first")
        rest = frame.drop(columns=texts.columns)
        numbers = check_array(rest.to_numpy(float), ensure_min_features=0, input_name="X")
        categories = {name: np.array(list(map(_level, texts[name])), object) for name in texts}
        return Inputs(numbers, list(rest.columns), categories)

    def _names(self, count: int) -> list[str]:
        return list(getattr(self, "feature_names_in_", [f"x{k}" for k in range(count)]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _level(cell: Any) -> str:
    """pandas readily turns the code 1 into 1.0. Empty text would be a gap."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell) or " "


def _text_columns(X: Any) -> list[int]:
    if not isinstance(X, pd.DataFrame):
        return []
    columns = (column.infer_objects() for _, column in X.items())
    return [place for place, column in enumerate(columns) if not pd.api.types.is_numeric_dtype(column)]
