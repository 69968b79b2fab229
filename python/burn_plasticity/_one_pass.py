"""What the estimators that learn in one pass share: reading `X` in blocks, and their files."""

import json
import math
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ._arrays import as_array, held_width, read_array
from ._base import BLOCK_VALUES, Path, adopt_columns
from ._frames import WIDEST_TABLE, as_texts, columns_of, is_frame, is_table, names_of, rows_of
from ._notices import warn_of
from ._settings import Config
from ._turns import lock_of
from ._work import Job, running

# So few rows run on the calling thread, where no pool has to wake.
FEW_ROWS = 16


class OnePassEstimator(BaseEstimator):
    """An estimator over a native model that takes rows as they come."""

    _native_class: ClassVar[Any]
    _model: Any
    n_jobs: int | None
    verbose: bool

    def _checked(self, X: Any, reset: bool = False) -> Any:
        """`X` as a data frame if it is a table, and otherwise as an array."""
        X = as_texts(X)
        if not reset and names_of(X) and self.__dict__.get("_is_loaded"):
            return X
        array = X if is_table(X) else as_array(X, self)
        if is_frame(array) or array.ndim == 2:
            validate_data(self, X if is_frame(X) else array, reset=reset, skip_check_array=True)
        elif reset:
            self.__dict__.pop("feature_names_in_", None)
            self.n_features_in_ = math.prod(array.shape[1:])
        if reset:
            self.__dict__.pop("_is_loaded", None)
        return X if names_of(X) else array

    @staticmethod
    def _block_size(X: Any) -> int:
        # A text is one cell, but a thousand values.
        return math.ceil(BLOCK_VALUES / max(held_width(X), 1024 if is_table(X) else 64))

    def _blocks(self, X: Any, job: Job, stage: str, size: int | None = None) -> Iterator[tuple[slice, Any]]:
        """What `_checked` returned, some rows at a time, so that it is never copied whole."""
        count, size, names = X.shape[0], size or self._block_size(X), names_of(X)
        for start in range(0, count, size):
            if start:
                job.show(stage, f"sample {start}/{count}")
            rows, part = slice(start, start + size), rows_of(X, start, start + size)
            if is_table(part):
                yield rows, (columns_of(part), names, start)
            elif len(part.shape) == 2 and part.shape[1] <= WIDEST_TABLE:
                dense = part.toarray() if scipy.sparse.issparse(part) else part
                yield rows, (np.require(dense, np.float64, "A"), start)
            else:
                data = read_array(np.asarray(part) if names else part, first=start)
                if names:
                    data.set_columns(names)
                yield rows, data

    def _about(self) -> Config:
        check_is_fitted(self)
        return dict(json.loads(self._model.describe()))

    def save(self, path: Path) -> None:
        """Writes a model file, atomically. The Rust crate and the command go on with it too."""
        check_is_fitted(self)
        self._model.save(path)

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in self.__dict__

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        with lock_of(self):
            state = dict(super().__getstate__())
            return state | {"_model": self._model.to_bytes()} if "_model" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(
            state | {"_model": self._native_class.from_bytes(state["_model"])} if "_model" in state else state
        )


class UnlabelledEstimator(OnePassEstimator):
    """One that needs no labels."""

    def _new_model(self) -> Any:
        raise NotImplementedError

    def _learned(self, model: Any, X: Any, job: Job) -> None:
        """Sets what follows once `model` has learned `X`."""

    def _loaded(self, model: Any, job: Job) -> None:
        """The same for a model from a file."""

    @staticmethod
    def _parameters_of(config: Config) -> Config:
        return config

    def _learn(self, X: Any, old: Any) -> Self:
        with lock_of(self):
            before = dict(self.__dict__)
            try:
                X = self._checked(X, reset=old is None)
                # A later block may be refused, or Ctrl-C may come, so more than a few rows go to a copy.
                model = self._new_model() if old is None else old.copy() if X.shape[0] > FEW_ROWS else old
                with running(self.n_jobs, self.verbose, "Learned") as job:
                    work = job.native if X.shape[0] > FEW_ROWS else None
                    notices = [told for _, rows in self._blocks(X, job, "Learning") for told in model.learn(work, rows)]
                    self._learned(model, X, job)
            except BaseException:
                self.__dict__ = before
                raise
            self._model = model
        warn_of(dict.fromkeys(notices))
        return self

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads a file from Python, Rust or the command. It finds a data frame's columns by name."""
        model = cls._native_class.load(path)
        about = json.loads(model.describe())
        estimator = cls(**cls._parameters_of(about["config"]))
        if about["schema"] is not None:
            adopt_columns(estimator, about["schema"])
            estimator.__dict__ |= {"_model": model, "_is_loaded": True}
            with running(estimator.n_jobs, False) as job:
                estimator._loaded(model, job)
        return estimator
