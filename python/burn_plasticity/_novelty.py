"""Faults in rows, or across the sensors of a series."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import Floats
from ._notices import warn_of
from ._one_pass import FEW_ROWS, UnlabelledEstimator
from ._recall import Recalling
from ._settings import optional, real, switch, text, whole
from ._turns import lock_of
from ._work import running


class NoveltyDetector(OutlierMixin, Recalling, UnlabelledEstimator):
    """Learns healthy data in one pass, and flags the rows that its units rebuild badly.

    It holds copies of some rows, so a detector and its file can reveal those.

    Parameters
    ----------
    keep : float, default=0.99
        The share of healthy rows that raise no alarm. It can be changed after `fit`.
    series : bool, default=False
        Whether the rows follow each other in time. Each is then judged with those before it, over all sensors together.
    window : int, default=10
        The rows that a series is judged by.
    units : int, default=2000
        The most units.
    scaling : {"columns", "length", "roots"}, optional
        Each column by its spread, each sample to length 1, or the same after square roots. By default the first row decides.
    n_jobs : int or None, default=-1
        The threads. -1 takes every core, and None takes one. The result does not depend on it.
    verbose : bool, default=False
        Whether to show progress.

    Attributes
    ----------
    offset_ : float
        The `score_samples` below which a row is a fault.
    columns_ : list of str
        The columns, or the sensors, that `shares` tells of.
    """

    _native_class = _native.Novelty
    _model: _native.Novelty

    def __init__(
        self,
        keep: float = 0.99,
        *,
        series: bool = False,
        window: int = 10,
        units: int = 2000,
        scaling: str | None = None,
        n_jobs: int | None = -1,
        verbose: bool = False,
    ) -> None:
        self.keep, self.series, self.window, self.units = keep, series, window, units
        self.scaling, self.n_jobs, self.verbose = scaling, n_jobs, verbose

    def _new_model(self) -> _native.Novelty:
        return _native.Novelty(
            real("keep", self.keep),
            switch("series", self.series),
            whole("window", self.window),
            whole("units", self.units),
            optional(text, "scaling", self.scaling),
        )

    def fit(self, X: Any, y: object = None) -> Self:
        """Starts afresh, and learns the healthy rows in their order."""
        return self._learn(X, None)

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Learns more healthy rows, or one. Those of a series follow the last that were learned."""
        return self._learn(X, self.__dict__.get("_model"))

    def score_samples(self, X: Any) -> NDArray[np.float64]:
        """Returns how well each row is rebuilt; higher is healthier. A series follows the last rows that were learned."""
        return self._scored(X, goes_on=False)[0].astype(np.float64)

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """Returns `score_samples` minus `offset_`, which is negative for a fault."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> NDArray[np.int_]:
        """Returns -1 for each fault, and 1 for each healthy row."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def shares(self, X: Any) -> Floats:
        """Returns how each row's error is shared among `columns_`."""
        return self._scored(X, goes_on=False)[1]

    def watch(self, X: Any) -> tuple[NDArray[np.float64], Floats]:
        """Returns `decision_function` and `shares` for a series that comes in pieces.

        The rows follow the last that were watched or learned, and nothing is learned from them.
        """
        scores, shares = self._scored(X, goes_on=True)
        return scores.astype(np.float64) - self.offset_, shares

    def _scored(self, X: Any, goes_on: bool) -> tuple[Floats, Floats]:
        check_is_fitted(self)
        with lock_of(self), running(self.n_jobs, self.verbose) as job:
            X, model = self._checked(X), self._model
            if self.series and not goes_on:
                # The copy gets the threshold, and leaves the place in the series as it is.
                model.threshold(job.native, real("keep", self.keep))
                model = model.copy()
                model.rewind()
            work = job.native if X.shape[0] > FEW_ROWS else None
            parts = [model.watch(work, block) for _, block in self._blocks(X, job, "Scoring")]
        warn_of(next((part[2] for part in parts if part[2]), []))
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    @property
    def offset_(self) -> float:
        check_is_fitted(self)
        with running(self.n_jobs, False) as job:
            return self._model.threshold(job.native, real("keep", self.keep))

    @property
    def columns_(self) -> list[str]:
        return list(self._about()["columns"])
