"""A DataFrame as a model's inputs. Its dtypes say which columns hold numbers, and the rest are read as a file's are."""

from decimal import Decimal
from importlib.util import find_spec
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rfbench.regression import dates
from rfbench.regression.columns import Rules, Tell, as_days, as_levels
from rfbench.regression.inputs import Inputs
from rfbench.solver.model.arrays import Array


def in_pandas(X: Any) -> Any:
    """A frame of polars or Arrow as one of pandas, whose columns have distinct names. An array stays as it is."""
    if hasattr(X, "to_pandas") and hasattr(X, "columns"):
        # polars converts through pyarrow, which it does not require.
        X = X.to_pandas() if find_spec("pyarrow") else pd.DataFrame(X.to_dict(as_series=False))
    if isinstance(X, pd.DataFrame) and (twice := [n for n in X.columns[X.columns.duplicated()] if isinstance(n, str)]):
        raise ValueError(f"X has several columns named {twice[0]!r}; give each a name of its own")
    return X


def text_columns(X: Any) -> list[int]:
    if not isinstance(X, pd.DataFrame):
        return []
    return [place for place, (_, column) in enumerate(X.items()) if not _holds_numbers(column)]


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype == object:
        return all(isinstance(cell, Real | Decimal | np.bool_) for cell in column.dropna())
    return bool(pd.api.types.is_numeric_dtype(column))


def learnt(frame: pd.DataFrame, texts: list[int], tell: Tell) -> tuple[Inputs, dict[str, str]]:
    """With the forms of the dates. A `Categorical` column has just the levels that were declared."""
    days, forms, categories = {}, {}, {}
    for name, cells in (words := _words(frame, texts)).items():
        is_declared = isinstance(frame[name].dtype, pd.CategoricalDtype)
        try:
            if not is_declared and (form := dates.form_of(cells.tolist())):
                days[name], forms[name] = _days(name, cells, form), form
                continue
        except ValueError as error:
            tell(f"took the column {name!r} as text: {error}. pandas.to_datetime makes dates of it")
        if (levels := as_levels(repr(name), cells, Rules(exact_levels=is_declared), tell)) is not None:
            categories[name] = levels
    return _inputs(frame.drop(columns=list(words.keys() - days.keys())), days, categories), forms


def applied(frame: pd.DataFrame, texts: list[int], forms: dict[str, str]) -> Inputs:
    words, days = _words(frame, texts), {}
    for name, known in forms.items():
        cells = words.pop(name)
        days[name] = _days(name, cells, dates.form_like(known, cells.tolist()))
    return _inputs(frame.drop(columns=list(words)), days, words)


def _words(frame: pd.DataFrame, texts: list[int]) -> dict[str, Array]:
    if gaps := list(frame.columns[frame.isna().any()]):
        raise ValueError(f"X has NaN in {', '.join(gaps)}; drop those rows, or impute them first")
    return {str(name): np.array(list(map(_word, column)), object) for name, column in frame.iloc[:, texts].items()}


def _word(cell: Any) -> str:
    """pandas readily turns the code 1 into 1.0. Empty text would be a gap."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell) or " "


def _days(name: str, cells: Array, form: str) -> Array:
    if np.isnan(values := as_days(cells, form)).any():
        raise ValueError(dates.refusal(repr(name), form, cells[np.isnan(values)][0]))
    return values


def _inputs(rest: pd.DataFrame, days: dict[str, Array], categories: dict[str, Array]) -> Inputs:
    """The dates keep their places among the numbers."""
    rest = rest.copy()
    for name, values in days.items():
        rest[name] = values
    if any(map(pd.api.types.is_complex_dtype, rest.dtypes)) or not np.isfinite(numbers := rest.to_numpy(float)).all():
        raise ValueError("X contains infinity or complex numbers")
    return Inputs(numbers, list(rest.columns), categories)
