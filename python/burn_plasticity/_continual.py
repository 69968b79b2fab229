"""A classifier that never stops learning."""

import json
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._arrays import read_weights
from ._base import Floats, Path, adopt_columns
from ._knowing import Explanation, KnowingClassifier
from ._labels import classes_of, name_of, read_stream_labels, type_of
from ._notices import warn_of
from ._one_pass import FEW_ROWS
from ._recall import Recalling
from ._settings import optional, real, text, whole
from ._turns import lock_of
from ._work import running


class ContinualClassifier(KnowingClassifier, Recalling):
    """Learns from each row as it comes, in one pass, and forgets no class when others arrive.

    Each class owns some units, and a sample gets the class whose units rebuild it best. Classes and a table's
    categories may appear at any time. How a stream is cut into calls changes nothing, and nothing is random.
    It holds copies of some samples, so a model and its file can reveal those.

    Parameters
    ----------
    units : int, default=600
        The most units of a class. The model never grows beyond that, however long the stream is.
    half_life : float, optional
        For a stream that drifts: the number of rows after which a row counts half. By default nothing fades.
    scaling : {"columns", "length", "roots"}, optional
        Each column by its spread, each sample to length 1, or the same after square roots. By default the first row decides.
    n_jobs : int or None, default=-1
        The threads for more than a few rows. -1 takes every core, and None takes one. The result does not depend on it.
    verbose : bool, default=False
        Whether to show progress.

    Attributes
    ----------
    classes_ : ndarray
        The classes so far, sorted.
    class_count_ : ndarray
        The rows that each has learned.
    scaling_ : str
        The scaling in use.
    units_, unit_classes_, unit_counts_ : ndarray
        Each unit, its class, and the rows that it stands for. They can train another classifier.
    """

    _native_class = _native.Continual
    _model: _native.Continual
    # The place of each of `classes_` among the model's, and the name of each label that was seen.
    _order: NDArray[np.intp]
    _names: dict[Any, str]

    def __init__(
        self,
        units: int = 600,
        *,
        half_life: float | None = None,
        scaling: str | None = None,
        n_jobs: int | None = -1,
        verbose: bool = False,
    ) -> None:
        self.units, self.half_life = units, half_life
        self.scaling, self.n_jobs, self.verbose = scaling, n_jobs, verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Starts afresh, and learns the rows in their order."""
        with lock_of(self):
            return self._learn(X, y, sample_weight, None)

    def partial_fit(self, X: Any, y: Any, classes: Any = None, sample_weight: Any = None) -> Self:
        """Learns more rows, or one. A label of None or NaN skips its row. `classes` is not needed, and is ignored."""
        with lock_of(self):
            model = self.__dict__.get("_model")
            if model and sample_weight is None and self._is_few_numbers(X) and (names := self._known_names(y)):
                warn_of(model.learn(None, (np.require(X, np.float64, "A"), 0), names, None)[1])
                return self
            return self._learn(X, y, sample_weight, model)

    def _learn(self, X: Any, y: Any, sample_weight: Any, old: _native.Continual | None) -> Self:
        before = dict(self.__dict__)
        try:
            X = self._checked(X, reset=old is None)
            if y is None:
                raise ValueError("ContinualClassifier requires y to be passed, but the target y is None")
            classes, names = read_stream_labels(y, None if old is None else self.classes_)
            if len(names) != X.shape[0]:
                raise ValueError(f"X has {X.shape[0]} rows but y has {len(names)} labels; give one label a row")
            weights, notices = read_weights(sample_weight, len(names), may_be_zeros=old is not None), []
            # A later block may be refused, or Ctrl-C may come, so more than a few rows go to a copy.
            model = self._new_model() if old is None else old.copy() if self._block_size(X) < len(names) else old
            with running(self.n_jobs, self.verbose, "Learned") as job:
                for rows, given in self._blocks(X, job, "Learning"):
                    work = job.native if len(names) > FEW_ROWS else None
                    count, told = model.learn(work, given, names[rows], None if weights is None else weights[rows])
                    notices += told
            if not count:
                raise ValueError("y has no label, so there is no class to learn")
        except BaseException:
            if old is not None and len(json.loads(old.describe())["classes"]) != len(self.classes_):
                self._adopt(old, classes)
            else:
                self.__dict__ = before
            raise
        if model is not old or count != len(self.classes_):
            self._adopt(model, classes)
        warn_of(dict.fromkeys(notices))
        return self

    def _new_model(self) -> _native.Continual:
        return _native.Continual(
            whole("units", self.units),
            optional(real, "half_life", self.half_life),
            optional(text, "scaling", self.scaling),
        )

    def _adopt(self, model: _native.Continual, classes: NDArray[Any]) -> None:
        """Takes `model`, whose classes are among the sorted `classes`."""
        places = {summary["name"]: place for place, summary in enumerate(json.loads(model.describe())["classes"])}
        classes = classes[np.array([name_of(label) in places for label in classes], bool)]
        self._names = {label: name_of(label) for label in classes.tolist()}
        self._model, self.classes_ = model, classes
        self._order = np.array([places[name] for name in self._names.values()], np.intp)
        model.set_class_type(type_of(classes))

    def _is_few_numbers(self, X: Any) -> bool:
        """Whether `X` is a few rows that need none of scikit-learn's checks, which take longer than the rows do."""
        is_plain = type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind in "fiu" and 0 < len(X) <= FEW_ROWS
        return is_plain and X.shape[1] == self.n_features_in_ and "feature_names_in_" not in self.__dict__

    def _known_names(self, y: Any) -> list[str] | None:
        try:
            return (
                [self._names[label] for label in (y.tolist() if type(y) is np.ndarray else y)]
                if type(y) is not str
                else None
            )
        except (KeyError, TypeError):
            return None

    def predict_proba(self, X: Any) -> Floats:
        """Returns each sample's probability of each of `classes_`."""
        with lock_of(self):
            return self._answers("probabilities", X).take(self._order, axis=1)

    def score_samples(self, X: Any) -> Floats:
        """Returns each sample's familiarity: how well the best class rebuilds it. Higher is more familiar."""
        with lock_of(self):
            return self._answers("familiarity", X)[:, 0]

    def explain(self, X: Any) -> list[Explanation]:
        """Returns why each sample gets its class. It takes a prediction for each column, or each tile of an image."""
        check_is_fitted(self)
        with lock_of(self), running(self.n_jobs, self.verbose) as job:
            blocks = self._blocks(self._checked(X), job, "Explaining", FEW_ROWS)
            found = [why for _, block in blocks for why in self._model.explain(job.native, block)]
            return self._explanations(found, self._about()["schema"]["classes"])

    def predict(self, X: Any, keep: float | None = None, unknown: object = None) -> NDArray[Any]:
        """Returns each sample's likeliest class.

        With `keep`, such as 0.95, that share of real samples gets its class, and the less familiar ones get
        `unknown`: by default "unknown", or -1 among classes that are numbers.
        """
        with lock_of(self):
            return self._predicted(X, keep, unknown)

    def _answers(self, method: str, X: Any) -> Floats:
        if "_model" in self.__dict__ and self._is_few_numbers(X):
            return np.asarray(getattr(self._model, method)(None, (np.require(X, np.float64, "A"), 0))[0])
        check_is_fitted(self)
        X, answer = self._checked(X), getattr(self._model, method)
        with running(self.n_jobs, self.verbose) as job:
            work = job.native if X.shape[0] > FEW_ROWS else None
            parts = [answer(work, given) for _, given in self._blocks(X, job, "Predicting")]
        warn_of(next((notices for _, notices in parts if notices), []))
        return np.concatenate([values for values, _ in parts])

    def forget(self, label: Any) -> Self:
        """Removes a class, so that the model keeps nothing of it. Without its last class, it is not fitted."""
        with lock_of(self), running(self.n_jobs, False) as job:
            check_is_fitted(self)
            if label not in self._names:
                raise ValueError(f"there is no class {label!r}; name one of {self.classes_[:12].tolist()}")
            model = self._model.copy()
            model.forget(job.native, self._names[label])
            self._adopt(model, self.classes_)
            if not len(self.classes_):
                self.__dict__ = self.get_params()
            return self

    def merge(self, other: "ContinualClassifier") -> Self:
        """Learns what `other` has learned, from its units. This one keeps its parameters, and need not be fitted."""
        if not isinstance(other, ContinualClassifier):
            raise TypeError(f"other is {type(other).__name__}, but only a ContinualClassifier can be merged")
        check_is_fitted(other)
        with lock_of(self), running(self.n_jobs, False) as job:
            is_fitted = self.__sklearn_is_fitted__()
            classes, _ = read_stream_labels(other.classes_, self.classes_ if is_fitted else None)
            model = self._model.copy() if is_fitted else self._new_model()
            model.merge(job.native, other._model)
            self._adopt(model, classes)
            for name in ("n_features_in_", "feature_names_in_", "_is_loaded"):
                if not is_fitted and name in other.__dict__:
                    setattr(self, name, getattr(other, name))
            return self

    @property
    def class_count_(self) -> NDArray[np.int64]:
        return np.array([summary["rows"] for summary in self._about()["classes"]], np.int64)[self._order]

    @property
    def scaling_(self) -> str:
        return str(self._about()["scaling"])

    @property
    def units_(self) -> Floats:
        check_is_fitted(self)
        return self._model.units()[0]

    @property
    def unit_classes_(self) -> NDArray[Any]:
        check_is_fitted(self)
        return np.asarray(self.classes_[np.argsort(self._order)][self._model.units()[1]])

    @property
    def unit_counts_(self) -> Floats:
        check_is_fitted(self)
        return self._model.units()[2]

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads a model file from Python, Rust or `plasticity learn`. It finds a data frame's columns by name."""
        model = _native.Continual.load(path)
        about = json.loads(model.describe())
        classifier, schema = cls(**about["config"]), about["schema"]
        if schema is None:
            return classifier
        classifier._adopt(model, np.sort(classes_of(schema["classes"], schema.get("class_type"))))
        adopt_columns(classifier, schema)
        classifier.__dict__["_is_loaded"] = True
        return classifier
