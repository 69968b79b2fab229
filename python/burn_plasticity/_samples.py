"""Finding samples among many: those to label next, and those that repeat others."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._base import ModelEstimator
from ._labels import has_labels, read_labels
from ._settings import Seed, real, whole
from ._work import running


class _Graph(ModelEstimator):
    """What reads `X` and learns its units for one call."""

    def __init__(self, random_state: Seed = 0, n_jobs: int | None = -1, verbose: bool = False) -> None:
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, "auto", verbose

    def fit(self, X: Any, y: object = None) -> Self:
        with self._fitting() as job:
            self._train(job, {"for_graph": True}, self._read_training(X))
        return self


def next_labels(
    X: Any,
    y: Any = None,
    count: int = 30,
    *,
    unlabelled: object = "auto",
    random_state: Seed = 0,
    n_jobs: int | None = -1,
    verbose: bool = False,
) -> NDArray[np.int64]:
    """Returns the numbers of the `count` rows whose labels would say most about the others, the best first.

    `y` has the labels so far, with None or NaN where there is none. The other parameters are `HebbianClassifier`'s.
    """
    count, graph = whole("count", count), _Graph(random_state, n_jobs, verbose).fit(X)
    with running(n_jobs, verbose, "Chosen") as job:
        data = graph._read_whole(X)
        if y is not None and has_labels(y):
            data.set_labels(read_labels(y, unlabelled)[1], None)
        return np.array(graph._model.worth_labelling(job.native, data, count), np.int64)


def duplicates(
    X: Any, within: float = 0.15, *, n_jobs: int | None = -1, verbose: bool = False
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """Returns each row that nearly repeats an earlier one, that earlier row, and their distance, the nearest first.

    A distance of 0 means equal in everything, and unrelated rows lie about 1 apart.
    """
    with running(n_jobs, verbose, "Searched") as job:
        found = _native.duplicates(job.native, _Graph()._read_training(X, fingerprints=True), real("within", within))
    rows, earlier, distances = np.reshape(found, (-1, 3)).T
    return rows.astype(np.int64), earlier.astype(np.int64), distances
