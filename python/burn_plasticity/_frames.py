"""Data frames of pandas and Polars as tables, which the crate encodes as it does a file."""

from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._notices import Notice

Doubles: TypeAlias = NDArray[np.float64]
# Numbers; whole numbers or truths with their gaps, or times; words with whether they are categories; text; vectors.
Column: TypeAlias = (
    Doubles | tuple[NDArray[Any], NDArray[Any]] | tuple[list[str], bool] | list[str] | list[NDArray[np.float32]]
)

# More columns of nothing but numbers are measurements of one kind, such as pixels.
WIDEST_TABLE = 200
# What Polars counts a second in.
TICKS = {"ms": 1e3, "us": 1e6, "ns": 1e9}


class Texts(np.ndarray):
    """A table whose one column is text."""


def _text_of(cell: object) -> str:
    return "" if str(cell) in ("None", "nan", "<NA>") else str(cell)


def as_texts(X: Any) -> Any:
    """`X` as `Texts` if it is a list, a series or a vector of strings, and otherwise as it is."""
    is_flat = isinstance(X, list | tuple) or len(getattr(X, "shape", ())) == 1
    if not is_flat or not any(isinstance(cell, str) for cell in X):
        return X
    return np.array([[_text_of(cell)] for cell in X], object).view(Texts)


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
        return isinstance(X, Texts)
    if X.shape[1] <= WIDEST_TABLE or not all(map(_is_number, X.dtypes)):
        return True
    return any(np.isnan(_numbers(series)).any() for series in _series_of(X))


def loses_digits(array: Any) -> bool:
    """Whether a matrix has a column, such as one of timestamps, that must be centred before it becomes f32."""
    is_wide_type = (
        isinstance(array, np.ndarray) and array.ndim == 2 and array.dtype.kind in "iuf" and array.dtype != "f4"
    )
    return is_wide_type and _native.Data.loses_digits(np.require(array[:2000], np.float64, "A"))


def _series_of(frame: Any) -> list[Any]:
    return [series for _, series in frame.items()] if hasattr(frame, "iloc") else list(frame.get_columns())


def _column(series: Any) -> Column:
    is_pandas = hasattr(series, "iloc")
    if is_pandas and series.dtype == object:
        series = series.convert_dtypes(convert_string=False)
    kind, gaps = str(series.dtype).lower(), np.asarray(series.isna() if is_pandas else series.is_null(), bool)

    def filled(dtype: Any, fill: object) -> Any:
        cells = series.to_numpy(dtype, na_value=fill) if is_pandas else series.fill_null(fill).to_numpy()
        return np.require(cells, dtype, "A")

    if kind.startswith("complex"):
        raise ValueError(f"Complex data not supported, as in the column {series.name!r}; take its real part")
    if kind.startswith(("datetime", "timestamp")):
        return clocks_and_offsets(series)
    if kind.startswith("bool"):
        return filled(bool, False), gaps
    if kind.startswith(("int", "uint")) and not kind.startswith(("interval", "int128", "uint128")):
        whole = filled(np.uint64 if kind.startswith("u") else np.int64, 0)
        if whole.max() < 2**63:
            return whole.astype(np.int64), gaps
    elif kind.startswith(("timedelta", "duration")):
        return _column(series.dt.total_seconds() if is_pandas else series.cast(int) / TICKS[series.dtype.time_unit])
    elif _is_number(series.dtype):
        return _numbers(series)
    cells = ["" if is_gap else cell for cell, is_gap in zip(series.to_list(), gaps, strict=True)]
    if isinstance(cells[gaps.argmin()], list | tuple | np.ndarray):
        with suppress(TypeError, ValueError), np.errstate(over="ignore"):
            return [
                np.ravel(np.asarray([] if is_gap else cell, np.float32))
                for cell, is_gap in zip(cells, gaps, strict=True)
            ]
    return list(map(str, cells)), kind.startswith(("categor", "enum"))


def _numbers(series: Any) -> Doubles:
    numbers = series.to_numpy(np.float64, na_value=np.nan) if hasattr(series, "iloc") else series.cast(float).to_numpy()
    return np.require(numbers, np.float64, "A")


def clocks_and_offsets(dates: Any) -> tuple[Doubles, Doubles]:
    """For dates of pandas or Polars: the seconds since 1970 on the written clock, and those ahead of UTC or NaN."""

    def seconds(naive: Any) -> Doubles:
        return np.asarray((np.asarray(naive, "datetime64[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s"))

    if hasattr(dates, "convert_dtypes") and "pyarrow" in str(dates.dtype):
        dates = dates.astype(dates.dtype.pyarrow_dtype.to_pandas_dtype())
    own = getattr(dates, "dt", dates)
    if getattr(dates.dtype, "tz", None) is not None:
        clocks, utc = seconds(own.tz_localize(None)), seconds(own.tz_convert(None))
    elif getattr(dates.dtype, "time_zone", None) is not None:
        clocks, utc = seconds(own.replace_time_zone(None)), seconds(dates)
    else:
        return seconds(dates), np.full(len(dates), np.nan)
    return clocks, np.round(clocks - utc)


def rows_of(X: Any, start: int, stop: int) -> Any:
    """Some rows of a data frame, an array or a sparse matrix."""
    return X.iloc[start:stop] if hasattr(X, "iloc") else X[start:stop]


def columns_of(X: Any) -> list[Column]:
    """The typed columns of a data frame or a matrix."""
    if isinstance(X, Texts):
        return [X[:, 0].tolist()]
    return list(map(_column, _series_of(X)) if is_frame(X) else np.asarray(X, np.float64).T.copy())


def read_table(
    X: Any, schema: str | None, first: int = 0, fingerprints: bool = False
) -> tuple[_native.Data, list[Notice]]:
    """Encodes a data frame or a matrix that starts at row `first`. The reader's notices come with it."""
    return _native.Data.of_table(columns_of(X), names_of(X), schema, first, fingerprints)
