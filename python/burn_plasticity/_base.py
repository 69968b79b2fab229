"""What the estimators that hold a model share: reading their input, fitting, pickling and files."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, is_classifier
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _native
from ._arrays import as_array, held_width, read_array
from ._frames import as_texts, is_frame, is_table, loses_digits, names_of, read_table, rows_of
from ._history import Callback, epoch_of
from ._labels import name_of, read_labels
from ._notices import Notice, warn_of
from ._settings import Config, Seed, seed_of, text
from ._turns import TakesTurns
from ._work import Job, running

if TYPE_CHECKING:
    import torch

Path: TypeAlias = str | os.PathLike[str]
Floats: TypeAlias = NDArray[np.float32]
Native: TypeAlias = _native.Model | _native.SpikingModel

# The values, or the outputs, of the samples that go to the crate at a time once a model is fitted.
BLOCK_VALUES = 2**23


def adopt_columns(estimator: Any, schema: Config) -> None:
    """Gives a loaded estimator the number and the names of the columns that its model was made for."""
    names, estimator.n_features_in_ = schema["columns"], schema.get("folded_from", math.prod(schema["shape"]))
    if "encoding" in schema:
        columns = [column for column in schema["encoding"]["columns"] if column["kind"]["name"] != "label"]
        names, estimator.n_features_in_ = [column["name"] for column in columns], len(columns)
    if names and all(names):
        estimator.feature_names_in_ = np.array(names, dtype=object)


class SchemaEstimator(TakesTurns, BaseEstimator):
    """An estimator around something of the crate's that has a config and a schema."""

    random_state: Seed
    n_jobs: int | None
    device: str
    verbose: bool
    _NATIVE: ClassVar[type[Native]]
    _model: Native
    # What the model says of itself: its config, its schema and its sizes.
    _about: Config
    # A loaded model finds its columns by name, as the command does.
    _is_loaded = False

    def _shape_for(self, width: int) -> list[int] | None:
        """The shape of a sample that comes as a row of `width` values, if it is no row of a table."""
        return None

    @contextmanager
    def _fitting(self, done: str | None = "Fitted") -> Iterator[Job]:
        """A job after whose failure, or Ctrl-C, the estimator has the model that it had."""
        before = dict(self.__dict__)
        try:
            with running(self.n_jobs, self.verbose, done) as job:
                yield job
        except BaseException:
            self.__dict__ = before
            raise

    def _read_training(self, X: Any, fingerprints: bool = False) -> _native.Data:
        """All of `X`, for a new model. The columns that it has are the ones to expect from now on."""
        X, self._is_loaded = as_texts(X), False
        if is_table(X) and self._shape_for(X.shape[1]) is None:
            validate_data(self, X, skip_check_array=True)
            data, notices = read_table(X, None, fingerprints=fingerprints)
            warn_of(notices)
            return data
        array = as_array(X, self)
        validate_data(self, X if is_frame(X) else array, skip_check_array=True)
        self.n_features_in_ = math.prod(array.shape[1:])
        shape = self._shape_for(self.n_features_in_) if array.ndim == 2 else None
        if shape is None and loses_digits(array) and np.isfinite(array).all():
            data, notices = read_table(array, None)
            warn_of(notices)
            return data
        data = read_array(array, shape)
        if names := names_of(X):
            data.set_columns(names)
        return data

    def _checked(self, X: Any) -> Any:
        """`X` for the fitted model: a data frame if its columns' names or kinds matter, and else an array."""
        check_is_fitted(self)
        X, schema = as_texts(X), self._about["schema"]
        if self._is_loaded and names_of(X) and schema["columns"]:
            return X
        keeps_frame = "encoding" in schema and is_table(X)
        array = X if keeps_frame else as_array(X, self)
        if not is_frame(array) and (array.ndim > 2 or keeps_frame):
            return array
        # Rows of a file have no names either, and the crate says which widths will do.
        if not (self._is_loaded and "encoding" in schema):
            validate_data(self, X if is_frame(X) else array, reset=False, skip_check_array=True)
        return array

    def _read(self, X: Any, first: int = 0) -> tuple[_native.Data, list[Notice]]:
        """Rows of what `_checked` returned, and any warnings about them."""
        schema = self._about["schema"]
        if "encoding" in schema and len(X.shape) == 2 and (is_table(X) or not self._is_plain(X.shape[1])):
            return read_table(X.toarray() if scipy.sparse.issparse(X) else X, json.dumps(schema), first)
        if not is_frame(X):
            return read_array(X, first=first), []
        if missing := [name for name in schema["columns"] if name not in X.columns]:
            raise ValueError(f"X has no column `{missing[0]}`, which the model needs")
        return read_array(as_array(X[schema["columns"]], self), first=first), []

    def _read_whole(self, X: Any) -> _native.Data:
        data, notices = self._read(self._checked(X))
        warn_of(notices)
        return data

    def _is_plain(self, width: int) -> bool:
        """Whether the model's table had just so many columns, each of which is an input as it is."""
        columns = [
            column for column in self._about["schema"]["encoding"]["columns"] if column["kind"]["name"] != "label"
        ]
        return len(columns) == width and all(
            column["kind"]["name"] == "number" and not column["has_indicator"] and "origin" not in column
            for column in columns
        )

    def _blocks(self, X: Any, job: Job, stage: str, size: int | None = None) -> Iterator[tuple[slice, _native.Data]]:
        """What `_checked` returned, a few rows at a time, so that it is never copied whole."""
        count, has_warned = X.shape[0], False
        width = max(held_width(X), math.prod(self._about["schema"]["shape"]), self._about["outputs"])
        size = size or math.ceil(BLOCK_VALUES / width)
        for start in range(0, max(count, 1), size):
            if start:
                job.show(stage, f"sample {start}/{count}")
            data, notices = self._read(rows_of(X, start, start + size), start)
            warn_of([] if has_warned else notices)
            has_warned = has_warned or bool(notices)
            yield slice(start, start + size), data

    def _class_order(self) -> list[int] | None:
        """The model's number for each of a classifier's `classes_`."""
        places = {name: place for place, name in enumerate(self._about["schema"]["classes"])}
        return [places[name_of(label)] for label in self.classes_] if is_classifier(self) else None

    def _probabilities(self, X: Any) -> Floats:
        X = self._checked(X)
        order = self._class_order() or []
        probabilities = np.empty((X.shape[0], len(order)), np.float32)
        with running(self.n_jobs, self.verbose) as job:
            for rows, data in self._blocks(X, job, "Predicting"):
                probabilities[rows] = self._model.probabilities(job.native, data)[:, order]
        return probabilities

    def _labelled(self, data: _native.Data, y: Any, unlabelled: object) -> tuple[NDArray[Any], list[str | None]]:
        """Gives `data` the labels `y`, and returns their classes and the name of each."""
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        classes, labels = read_labels(y, unlabelled)
        column = getattr(y, "name", None)
        warn_of(data.set_labels(labels, column if isinstance(column, str) and column else None))
        return classes, labels

    def _adopt(self, model: Native) -> None:
        self._model, self._about = model, json.loads(model.describe())

    def _adopt_loaded(self, model: Native) -> None:
        self._adopt(model)
        self._is_loaded = True
        adopt_columns(self, self._about["schema"])

    @property
    def config_(self) -> Config:
        """Every setting of the fitted model, as a model file holds them."""
        check_is_fitted(self)
        return dict(json.loads(json.dumps(self._about["config"])))

    @property
    def input_names_(self) -> list[str] | None:
        """What each column of `components_` stands for, such as `island = Dream`, if the data had names."""
        check_is_fitted(self)
        names = self._about["schema"]["columns"]
        return list(names) if names else None

    @property
    def sample_shape_(self) -> tuple[int, ...]:
        """The shape of a sample as the model sees it: encoded, and with any channels first."""
        check_is_fitted(self)
        return tuple(self._about["schema"]["shape"])

    def save(self, path: Path) -> None:
        """Writes a model file, atomically. The Rust crate and the `plasticity` command read it too."""
        check_is_fitted(self)
        self._model.save(path)

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in self.__dict__

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.three_d_array = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" in state:
            state["_model"] = self._model.to_bytes()
            del state["_about"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({key: value for key, value in state.items() if key != "_model"})
        if "_model" in state:
            self._adopt(self._NATIVE.from_bytes(state["_model"], self.device))


class ModelEstimator(SchemaEstimator):
    """An estimator around a layer that learns by a local rule."""

    _NATIVE = _native.Model
    _model: _native.Model

    def _train(
        self, job: Job, parameters: Config, data: _native.Data, learn: bool = True, callback: Callback | None = None
    ) -> None:
        parameters |= {"seed": seed_of(self.random_state)}
        if callback is not None:
            if not callable(callback):
                raise TypeError(f"callback is {callback!r}, but it must be a function that takes an Epoch")
            parameters["callback"] = lambda ended: callback(epoch_of(ended))
        model, notices, history = _native.train(job.native, parameters, data, text("device", self.device), learn)
        self._adopt(model)
        self.history_ = [epoch_of(ended) for ended in history]
        warn_of(notices)

    @property
    def components_(self) -> Floats:
        """The weights, `[units, inputs]`, with any whitening folded in; a stack's first, `[filters, channels, *kernel]`."""
        return self._weights()[0]

    def _weights(self) -> list[Floats]:
        check_is_fitted(self)
        weights = self._model.weights()
        for place, (_, block) in enumerate(self._about["config"]["layer"].get("blocks", [])):
            weights[place] = weights[place].reshape(len(weights[place]), -1, *block["conv"]["kernel_size"])
        return weights

    def to_torch(self) -> "torch.nn.Module":
        """Returns a PyTorch module that does what `predict_proba` does, or else `transform`, preprocessing included.

        It takes a `float32` tensor in the form of `X`, which must have been an array.
        """
        check_is_fitted(self)
        schema = self._about["schema"]
        if "folded_from" in schema or "encoding" in schema and not self._is_plain(math.prod(schema["shape"])):
            raise ValueError(
                "to_torch needs a model of plain numbers, but this one encodes its columns; fit it on an array"
            )
        try:
            from ._torch import TorchModel
        except ImportError as error:
            raise ImportError("to_torch needs PyTorch; run: pip install torch") from error
        return TorchModel(self._model.to_bytes(), self._class_order()).eval()


class ModelTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ModelEstimator):
    """One with a named feature of f32 for each of the layer's outputs."""

    @property
    def _n_features_out(self) -> int:
        return int(self._about["outputs"])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags
