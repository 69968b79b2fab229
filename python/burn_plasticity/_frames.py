"""Data frames of pandas and Polars as tables, which the crate encodes as it does a file."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._notices import Notice

Column: TypeAlias = NDArray[np.float64] | tuple[list[str], bool]

# More columns of nothing but numbers are measurements of one kind, such as pixels.
WIDEST_TABLE = 200
# What Polars counts a second in.
TICKS = {"ms": 1e3, "us": 1e6, "ns": 1e9}


def is_frame(X: object) -> bool:
    return hasattr(X, "iloc") and hasattr(X, "columns") or hasattr(X, "get_columns")


def names_of(X: Any) -> list[str] | None:
    """The columns' names, if `X` is a data frame and they are all strings."""
    return list(X.columns) if is_frame(X) and all(isinstance(name, str) for name in X.columns) else None


def _is_number(dtype: Any) -> bool:
    return bool(dtype.is_numeric() if hasattr(dtype, "is_numeric") else dtype.kind in "iuf")


def is_table(X: Any) -> bool:
    """Whether `X` is a data frame whose columns need looking at: for words, gaps or identifiers."""
    if not is_frame(X) or 0 in X.shape:
        return False
    if X.shape[1] <= WIDEST_TABLE or not all(map(_is_number, X.dtypes)):
        return True
    return any(np.isnan(np.asarray(column)).any() for column in map(_column, _series_of(X)))


def _series_of(frame: Any) -> list[Any]:
    return [series for _, series in frame.items()] if hasattr(frame, "iloc") else list(frame.get_columns())


def _column(series: Any) -> Column:
    is_pandas, kind = hasattr(series, "iloc"), str(series.dtype).lower()
    if kind.startswith("complex"):
        raise ValueError(f"Complex data not supported, as in the column {series.name!r}; take its real part")
    if kind.startswith(("timedelta", "duration")):
        series = series.dt.total_seconds() if is_pandas else series.cast(int) / TICKS[series.dtype.time_unit]
    if _is_number(series.dtype):
        numbers = series.to_numpy(dtype=np.float64, na_value=np.nan) if is_pandas else series.cast(float).to_numpy()
        return np.require(numbers, np.float64, "A")
    gaps = (series.isna() if is_pandas else series.is_null()).to_list()
    cells = ["" if is_gap else str(cell) for cell, is_gap in zip(series.to_list(), gaps, strict=True)]
    return cells, kind.startswith(("categor", "enum"))


def rows_of(X: Any, start: int, stop: int) -> Any:
    """Some rows of a data frame, an array or a sparse matrix."""
    return X.iloc[start:stop] if hasattr(X, "iloc") else X[start:stop]


def read_table(X: Any, schema: str | None, first: int = 0) -> tuple[_native.Data, list[Notice]]:
    """Encodes a data frame or a matrix that starts at row `first`. The reader's notices come with it."""
    columns = list(map(_column, _series_of(X)) if is_frame(X) else np.asarray(X, np.float64).T.copy())
    return _native.Data.of_table(columns, names_of(X), schema, first)
