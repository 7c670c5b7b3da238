"""All monomials of a table's features, scaled to [−1, 1]: many columns, and strongly correlated."""

import numpy as np
from sklearn import datasets
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures

from rfbench import Problem


def build(table: str = "wine", degree: int = 4) -> Problem:
    """scikit-learn's copies of public tables. table is wine, diabetes or breast_cancer."""
    features, target = getattr(datasets, f"load_{table}")(return_X_y=True)
    D = PolynomialFeatures(degree).fit_transform(MinMaxScaler((-1, 1)).fit_transform(features))
    # The square of a feature with two values is 1, which repeats columns. A homotopy cannot take those.
    distinct = np.unique(D.round(10), axis=1, return_index=True)[1]
    return Problem(np.ascontiguousarray(D[:, np.sort(distinct)]), 1.0 * target)
