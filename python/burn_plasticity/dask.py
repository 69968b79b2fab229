"""Applying a fitted estimator to a Dask array, block by block. It needs the extra `dask`."""

from typing import Any

import dask
import dask.array as da
import numpy as np
import scipy.sparse
from sklearn.utils.validation import check_is_fitted

__all__ = ["apply_blocks"]


def _apply(block: Any, estimator: Any, method: str, empty: Any) -> Any:
    if block.shape[0] == 0:
        return empty
    result = getattr(estimator, method)(block)
    return result if scipy.sparse.issparse(result) else np.asarray(result)


def apply_blocks(estimator: Any, X: Any, method: str = "transform") -> Any:
    """Returns `estimator.transform(X)`, or another `method` of it, as a lazy Dask array.

    The estimator, which may be a pipeline, goes to each worker once. `X` keeps its blocks of
    rows, and those that split a sample are joined.
    """
    check_is_fitted(estimator)
    if not isinstance(X, da.Array) or X.ndim < 2:
        raise TypeError("X must be a Dask array with an axis for the samples and at least one more")
    X = X.rechunk(dict.fromkeys(range(1, X.ndim), -1))
    # One sample of zeros shows the form of the result, and any mismatch, before a worker starts.
    empty = _apply(np.zeros((1, *X.shape[1:]), X.dtype), estimator, method, None)[:0]
    return X.map_blocks(
        _apply,
        dask.delayed(estimator, traverse=False),
        method,
        dask.delayed(empty, traverse=False),
        chunks=(X.chunks[0], *[(length,) for length in empty.shape[1:]]),
        drop_axis=list(range(empty.ndim, X.ndim)),
        meta=empty[:, :0] if empty.ndim == 2 else empty,
        dtype=empty.dtype,
    )
