"""Anomaly scores for a series or a stream."""

import copy
import json
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import Path
from ._series import Doubles, read_times, read_values
from ._settings import Seed, override, real, seed_of, switch, whole
from ._turns import TakesTurns
from ._work import running

# The rows between two looks for Ctrl-C.
BLOCK_ROWS = 2000


def _names(name: str, value: Any) -> list[str]:
    if isinstance(value, str) or not np.iterable(value) or not all(isinstance(item, str) for item in value):
        raise TypeError(f"{name} is {value!r}, but it must be a list of names")
    return list(value)


SETTINGS = {"warm_up": whole, "sequence": switch, "novelty": switch, "range_rule": switch, "ignored": _names}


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


def _incident(found: dict[str, Any], has_times: bool) -> Incident:
    start, end = (np.datetime64(round(time * 1e3), "ms") for time in found["times"]) if has_times else found["rows"]
    return Incident(start, end, *(found[key] for key in Incident._fields[2:]))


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
    sequence, novelty, range_rule : bool, default=True
        Each switches a kind of evidence.
    ignored : list of str, optional
        Kinds of evidence that do not count: "range", "jump", "level", "pattern", "novelty",
        "sequence", "flat", "pulse" or "gap".
    random_state : int, RandomState or None
        A number gives what the command's `--seed` does.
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
        sequence: bool = True,
        novelty: bool = True,
        range_rule: bool = True,
        ignored: Sequence[str] | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.threshold, self.warm_up = threshold, warm_up
        self.sequence, self.novelty, self.range_rule = sequence, novelty, range_rule
        self.ignored = ignored
        self.random_state, self.verbose = random_state, verbose

    def fit(self, X: Any, y: object = None, *, times: Any = None) -> Self:
        """Forgets everything, and learns from `X`. `y` is ignored. After an error it is as it was."""
        before = dict(self.__dict__)
        try:
            self.__dict__.pop("_detector", None)
            return self.partial_fit(X, times=times)
        except BaseException:
            self.__dict__ = before
            raise

    def partial_fit(self, X: Any, y: object = None, *, times: Any = None) -> Self:
        """Learns from the rows that follow those so far. `y` is ignored."""
        self.learn(X, times)
        return self

    def learn(self, X: Any, times: Any = None) -> Any:
        """Scores the next rows, and learns from them. The scores have the shape of `X`."""
        values = read_values(X)
        seconds = read_times(X, times, len(values))
        if values.shape[1] != 1:
            raise ValueError(f"X has {values.shape[1]} columns, but it must be one series; give each its own detector")
        if not self.__sklearn_is_fitted__():
            config = json.loads(_native.defaults("detector"))
            override(config, self, SETTINGS)
            config |= {"time_of_day": seconds is not None, "seed": seed_of(self.random_state)}
            self._detector = _native.Detector(json.dumps(config))
        has_times = json.loads(self._detector.config())["time_of_day"]
        if seconds is None and has_times:
            raise ValueError("the detector has learned with times, and these rows have none; pass `times`")
        seconds, scores = np.zeros(len(values)) if seconds is None else seconds, np.empty(values.shape)
        order, incidents = np.array(_native.scoring_order(seconds) or range(len(values)), int), []
        with running(1, self.verbose) as job:
            for start in range(0, len(values), BLOCK_ROWS):
                if start:
                    job.show("Scoring", f"row {start}/{len(values)}")
                rows = order[start : start + BLOCK_ROWS]
                scores[rows, 0], ended = self._detector.learn(seconds[rows], values[rows, 0])
                incidents += json.loads(ended)
        incidents.append(json.loads(self._detector.incident()))
        self.incidents_ = [_incident(found, has_times) for found in incidents if found]
        self.scores_ = scores.reshape(np.shape(X))[()]
        return self.scores_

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
        config = json.loads(state.config())
        detector = cls(random_state=config["seed"], **{key: config[key] for key in SETTINGS})
        detector._detector = state
        return detector

    def __sklearn_is_fitted__(self) -> bool:
        return "_detector" in self.__dict__

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | {"_detector": self._detector.to_bytes()} if "_detector" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_detector" in state:
            self._detector = _native.Detector.from_bytes(state["_detector"])
