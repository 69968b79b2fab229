"""Lists, arrays and sparse matrices as the crate's samples."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from sklearn.utils import check_array

from . import _native

# The crate's limit for a data set: 4 GiB as f32.
MAX_VALUES = 2**30


def as_array(X: Any, estimator: object = None) -> Any:
    """An array with an axis for the samples and at least one more, or a CSR matrix. It is copied only if it must be."""
    if np.ma.is_masked(X):
        X = X.astype(float).filled(np.nan)
    return check_array(X, accept_sparse="csr", allow_nd=True, ensure_all_finite=False, estimator=estimator)


def as_floats(array: Any) -> NDArray[np.float32]:
    """A dense array of f32, in any order."""
    # A value that is too large becomes an infinity, which the crate refuses with its place.
    with np.errstate(over="ignore"):
        if scipy.sparse.issparse(array):
            array = array.astype(np.float32).toarray()
        return np.require(array, np.float32, "A")


def read_array(array: Any, shape: Sequence[int] | None = None, first: int = 0) -> _native.Data:
    """Copies what `as_array` returned, which starts at sample `first`. Flat samples get `shape`."""
    if scipy.sparse.issparse(array) and shape is None:
        matrix = array.indptr.astype(np.int64), array.indices.astype(np.int64), as_floats(array.data)
        return _native.Data.of_sparse(matrix, array.shape[1], first)
    if math.prod(array.shape) > MAX_VALUES:
        raise ValueError(
            f"X has the shape {array.shape}, which is above the limit of {MAX_VALUES} values, zeros included; "
            "learn from fewer samples or columns, or in parts with partial_fit"
        )
    floats = as_floats(array)
    if shape is not None and floats.ndim == 2:
        floats = floats.reshape(len(floats), *shape)
    return _native.Data(floats, first)


def held_width(X: Any) -> int:
    """About the most values that a sample of `X` takes in the crate."""
    if scipy.sparse.issparse(X):
        return int(min(X.shape[1], max(2048, 10 * X.nnz // X.shape[0])))
    return int(math.prod(X.shape[1:]))


def read_weights(sample_weight: Any, count: int, may_be_zeros: bool = False) -> NDArray[np.float32] | None:
    """One weight for each of so many samples. The crate checks their range."""
    if sample_weight is None:
        return None
    weights = as_floats(np.asarray(sample_weight, np.float64))
    if weights.shape not in ((), (count,)):
        raise ValueError(f"sample_weight has the shape {weights.shape}, but there are {count} samples; give one each")
    if not may_be_zeros and not weights.any():
        raise ValueError("every sample's weight is zero; give one a weight above zero")
    return np.broadcast_to(weights, count).copy()
