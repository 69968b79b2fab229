"""Anomaly scores for a series or a stream."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import Path
from ._notices import Notice, warn_of
from ._series import Doubles, read_times, read_values
from ._settings import optional, real, whole
from ._turns import TakesTurns
from ._work import running


def _names(name: str, value: Any) -> list[str]:
    if isinstance(value, str) or not np.iterable(value) or not all(isinstance(item, str) for item in value):
        raise TypeError(f"{name} is {value!r}, but it must be a list of names")
    return list(value)


class Incident(NamedTuple):
    """A stretch of unusual rows that raised an alarm. `pandas.DataFrame` makes a table of a list of them."""

    start: np.datetime64 | int
    """Its first time; in a series without times, its first row among all that were seen, from 0."""
    end: np.datetime64 | int
    value: float
    """The value at the alarm."""
    expected: float
    evidence: str
    score: float


class AnomalyDetector(TakesTurns, TransformerMixin, BaseEstimator):
    """Scores each value of a series from 0 to 1, from the rows before it, as `plasticity anomaly` does.

    `X` is one value, a list, an array or a pandas series. Its times are `times`, as dates or as
    seconds since 1970, or else its index if that holds dates. A NaN is passed over, and scores NaN.
    Rows that start with the newest, or are in no order, are scored by their times and answered in their own order.

    `fit` starts afresh. `learn` and `partial_fit` go on from the rows so far, so a series gives
    the same scores however it is cut. `transform` and `predict` go on from them too, but keep nothing.

    Parameters
    ----------
    threshold : float, default=0.5
        The score from which `predict` calls a row an alarm.
    warm_up : int, optional
        The first rows, which score 0; 100 by default.
    ignored : list of str, optional
        Kinds of evidence that do not count: "range", "jump", "level", "pattern", "novelty",
        "flat", "pulse" or "gap".
    verbose : bool, default=False
        Whether to show progress.

    Attributes
    ----------
    scores_ : ndarray
        The scores of the rows that it last learned from.
    incidents_ : list of Incident
        The incidents among those rows, the last of them as far as it is known.
    n_samples_seen_ : int
        All the values that it has learned from.
    """

    _detector: _native.Detector

    def __init__(
        self,
        *,
        threshold: float = 0.5,
        warm_up: int | None = None,
        ignored: Sequence[str] | None = None,
        verbose: bool = False,
    ) -> None:
        self.threshold, self.warm_up, self.ignored = threshold, warm_up, ignored
        self.verbose = verbose

    def fit(self, X: Any, y: object = None, *, times: Any = None) -> Self:
        """Forgets everything, and learns from `X`. `y` is ignored. After an error it is as it was."""
        before = dict(self.__dict__)
        try:
            self.__dict__.pop("_detector", None)
            warn_of(self._learn(X, times))
            return self
        except BaseException:
            self.__dict__ = before
            raise

    def partial_fit(self, X: Any, y: object = None, *, times: Any = None) -> Self:
        """Learns from the rows that follow those so far. `y` is ignored."""
        self.learn(X, times)
        return self

    def learn(self, X: Any, times: Any = None) -> Any:
        """Scores the next rows, and learns from them. The scores have the shape of `X`."""
        # Until it has seen enough, each call would warn of the warm-up.
        warn_of(notice for notice in self._learn(X, times) if notice[0] == "note")
        return self.scores_

    def _learn(self, X: Any, times: Any) -> list[Notice]:
        values = read_values(X)
        seconds = read_times(X, times, len(values))
        if values.shape[1] != 1:
            raise ValueError(f"X has {values.shape[1]} columns, but it must be one series; give each its own detector")
        if not self.__sklearn_is_fitted__():
            warm_up, ignored = optional(whole, "warm_up", self.warm_up), optional(_names, "ignored", self.ignored)
            self._detector = _native.Detector(warm_up, ignored)
        with running(1, self.verbose) as job:
            scores, incidents, notices = self._detector.learn(job.native, seconds, values[:, 0])
        has_times = self._detector.settings()[2]
        self.incidents_ = []
        for (start, end), (first, last), *rest in incidents:
            span = [np.datetime64(round(time * 1e3), "ms") for time in (start, end)] if has_times else [first, last]
            self.incidents_.append(Incident._make([*span, *rest]))
        self.scores_ = scores.reshape(np.shape(X))[()]
        return notices

    def transform(self, X: Any, *, times: Any = None) -> Doubles:
        """The scores that `learn` would give, `[rows, series]`. The detector stays as it is."""
        check_is_fitted(self)
        return read_values(copy.deepcopy(self).learn(X, times))

    def fit_transform(self, X: Any, y: object = None, *, times: Any = None) -> Doubles:
        """`fit`, and then `scores_` as `[rows, series]`."""
        return read_values(self.fit(X, times=times).scores_)

    def predict(self, X: Any, *, times: Any = None) -> NDArray[np.int64]:
        """-1 for each row with an alarm and 1 for the others, as scikit-learn's outlier detectors give."""
        return self._verdicts(self.transform(X, times=times))

    def fit_predict(self, X: Any, y: object = None, *, times: Any = None) -> NDArray[np.int64]:
        """`fit`, and then the verdict of `predict` on each of its rows."""
        return self._verdicts(self.fit_transform(X, times=times))

    def _verdicts(self, scores: Any) -> NDArray[np.int64]:
        return np.where((np.asarray(scores) >= real("threshold", self.threshold)).any(axis=1), -1, 1)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """The name of each column of scores."""
        return np.array(["anomaly_score"], dtype=object)

    @property
    def n_samples_seen_(self) -> int:
        """The number of values that it has learned from."""
        check_is_fitted(self)
        return self._detector.rows()

    def save(self, path: Path) -> None:
        """Writes its state, atomically. `plasticity anomaly --resume` reads it too."""
        check_is_fitted(self)
        self._detector.save(path)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads a state from Python, Rust or the command."""
        state = _native.Detector.load(path)
        warm_up, ignored, _ = state.settings()
        detector = cls(warm_up=warm_up, ignored=ignored)
        detector._detector = state
        return detector

    def __sklearn_is_fitted__(self) -> bool:
        return "_detector" in self.__dict__

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | {"_detector": self._detector.to_bytes()} if "_detector" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle has a switch for each of these.
        switches = {"novelty": "novelty", "range_rule": "range"}
        if off := [kind for switch, kind in switches.items() if not state.pop(switch, True)]:
            state["ignored"] = [*(state["ignored"] or []), *off]
        if state["ignored"]:
            state["ignored"] = [kind for kind in state["ignored"] if kind != "sequence"]
        super().__setstate__(state)
        if "_detector" in state:
            self._detector = _native.Detector.from_bytes(state["_detector"])
