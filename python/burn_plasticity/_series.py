"""Values and their times, from lists, arrays, pandas and Polars."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._frames import clocks_and_offsets, is_frame

Doubles = NDArray[np.float64]


def read_values(X: Any) -> Doubles:
    """`[rows, series]`, with NaN for a missing value."""
    if scipy.sparse.issparse(X):
        X = X.toarray()
    if np.iscomplexobj(X) if not is_frame(X) else False:
        raise ValueError("Complex data not supported; take its real part or its magnitude")
    try:
        values = (
            X.to_numpy(dtype=np.float64, na_value=np.nan)
            if hasattr(X, "iloc")
            else np.ma.filled(np.ma.asarray(X, np.float64), np.nan)
        )
    except (TypeError, ValueError) as error:
        raise ValueError(f"X must hold only numbers; give times as the index or as `times` ({error})") from None
    if values.ndim > 2 or values.ndim == 2 and values.shape[1] == 0:
        raise ValueError(f"X has the shape {values.shape}, but it must be one value, a series, or a column a series")
    values = values.reshape(-1, values.shape[1] if values.ndim == 2 else 1)
    if len(wild := np.argwhere(np.abs(values) > np.finfo(np.float32).max)):
        row, column = wild[0]
        raise ValueError(f"X holds {values[row, column]} in row {row} (counted from 0); make it NaN or remove the row")
    return np.asarray(values)


def read_times(X: Any, times: Any, rows: int) -> tuple[Doubles, Doubles] | None:
    """Seconds since 1970 on the written clock, and those ahead of UTC or NaN: of `times`, or else of a pandas index."""
    if times is None:
        times = getattr(X, "index", None) if hasattr(X, "iloc") else None
        if not _holds_times(times):
            return None
    if str(getattr(times, "dtype", "")).startswith("period"):
        times = getattr(times, "dt", times).to_timestamp()
    if any(getattr(getattr(times, "dtype", None), zone, None) is not None for zone in ("tz", "time_zone")):
        seconds, offsets = clocks_and_offsets(times)
    else:
        seconds, offsets = _of_plain(np.atleast_1d(np.asarray(times)))
    if seconds.shape != (rows,):
        raise ValueError(f"there are {rows} rows, but times has the shape {seconds.shape}; give one time a row")
    if not np.isfinite(seconds).all():
        raise ValueError(f"the time of row {np.isfinite(seconds).argmin()} is missing; fill it in or remove the row")
    return seconds, offsets


def _of_plain(dates: NDArray[Any]) -> tuple[Doubles, Doubles]:
    offsets = np.full(dates.shape, np.nan)
    if dates.dtype.kind == "m":
        dates = dates + np.datetime64(0, "s")
    if dates.dtype.kind not in "iufM":
        try:
            each = [_parsed(date) for date in dates]
            for row, date in enumerate(each):
                if getattr(date, "tzinfo", None) is not None:
                    each[row], offsets[row] = date.replace(tzinfo=None), date.utcoffset().total_seconds()
            dates = np.array(each, dtype="datetime64[us]")
        except (TypeError, ValueError) as error:
            raise ValueError(f"times must be dates, or seconds since 1970 ({error})") from None
    seconds = (dates - np.datetime64(0, "s")) / np.timedelta64(1, "s") if dates.dtype.kind == "M" else dates
    return np.require(seconds, np.float64, "A"), offsets


def _holds_times(index: Any) -> bool:
    """Whether a pandas index has dates, periods or durations, or dates as ISO text."""
    kind = getattr(index, "inferred_type", "")
    if kind == "string":
        return all(isinstance(_parsed(text), datetime.datetime) for text in index)
    return kind.startswith(("date", "period", "timedelta"))


def _parsed(date: Any) -> Any:
    if isinstance(date, str):
        # NumPy reads a few more spellings, none of which has a zone.
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(date.strip())
    return date
