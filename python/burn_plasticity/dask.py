"""Learning and applying estimators on Dask, block by block. It needs the extra `dask`."""

import copy
from typing import Any

import dask
import dask.array as da
import numpy as np
import scipy.sparse
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ._continual import ContinualClassifier
from ._frames import rows_of
from ._labels import has_labels

__all__ = ["apply_blocks", "fit_blocks"]

# Merging costs as much as learning a part's units, so small blocks are first learned one after another.
MOST_PARTS = 32


def _learned(model: ContinualClassifier, X: Any, y: Any, weights: Any) -> ContinualClassifier:
    # A task may run again, so it must not change what it was given.
    model = copy.deepcopy(model)
    if X.shape[0] and has_labels(y) and (weights is None or np.any(weights)):
        model.partial_fit(X, y, sample_weight=weights)
    return model


def _merged(one: ContinualClassifier, other: ContinualClassifier) -> ContinualClassifier:
    return copy.deepcopy(one).merge(other) if other.__sklearn_is_fitted__() else one


def _scaling(model: ContinualClassifier, X: Any) -> str | None:
    return str(clone(model).fit(rows_of(X, 0, 1), [0]).scaling_) if X.shape[0] else None


def _blocks_like(X: Any, other: Any) -> list[Any]:
    """The delayed blocks of `other`, with the rows of those of `X`."""
    if isinstance(other, da.Array):
        rows = {0: X.chunks[0]} if isinstance(X, da.Array) and not np.isnan(X.shape[0] + other.shape[0]) else {}
        return list(other.rechunk(rows | dict.fromkeys(range(1, other.ndim), -1)).to_delayed().ravel())
    if not hasattr(other, "to_delayed"):
        raise TypeError(f"X, y and sample_weight must be Dask arrays or data frames, but one is {type(other).__name__}")
    return list(other.to_delayed())


def fit_blocks(estimator: ContinualClassifier, X: Any, y: Any, sample_weight: Any = None) -> ContinualClassifier:
    """Lets the workers learn the blocks of a Dask array or data frame, and merges their parts into `estimator`.

    Like `partial_fit`, it keeps what the estimator has learned. The result does not depend on the workers.
    """
    blocks, labels = _blocks_like(X, X), _blocks_like(X, y)
    weights = [None] * len(blocks) if sample_weight is None else _blocks_like(X, sample_weight)
    if not len(blocks) == len(labels) == len(weights):
        raise ValueError(f"X has {len(blocks)} blocks, but y or sample_weight has another number; partition them alike")
    blank = clone(estimator)
    # Only parts of one scaling merge, so the first row decides for all.
    firsts = (dask.delayed(_scaling)(dask.delayed(blank, traverse=False), block).compute() for block in blocks)
    scaling = estimator.scaling_ if estimator.__sklearn_is_fitted__() else next(filter(None, firsts), None)
    parts = []
    for places in np.array_split(range(len(blocks)), min(len(blocks), MOST_PARTS)):
        part = dask.delayed(blank.set_params(scaling=scaling), traverse=False)
        for place in places:
            part = dask.delayed(_learned)(part, blocks[place], labels[place], weights[place])
        parts.append(part)
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [dask.delayed(_merged)(*pair) for pair in pairs] + parts[len(parts) // 2 * 2 :]
    if not (learned := parts[0].compute()).__sklearn_is_fitted__():
        raise ValueError("no row has a label, so there is no class to learn")
    return estimator.merge(learned)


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
