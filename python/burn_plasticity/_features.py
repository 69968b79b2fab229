"""What the transformers share: a layer that learns without labels."""

import inspect
import json
import math
import textwrap
from collections.abc import Sequence
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._arrays import as_floats
from ._base import Floats, ModelTransformer, Path
from ._history import Callback
from ._settings import Config, given, optional, real, steps, text, whole
from ._work import running

FIT = {"epochs": whole, "batch_size": whole, "learning_rate": real, "optimizer": text}
SHARED_PARAMETERS = """
    initializer : str or array, optional
        How the weights start: a name such as "normal" or "samples", or an array like `components_`.
        By default units that compete start as samples, and the others at random.
    epochs, batch_size, learning_rate : number, optional
        The passes over the data, the samples in a step, and the first step's rate, which falls
        linearly to 0. With `epochs=0` the layer stays at its start, which is a control.
    optimizer : str, optional
        "sgd", "momentum", "nesterov_momentum", "adagrad", "rmsprop", "adadelta", "adam" or "adamax".
    preprocess : str or list of str, optional
        Steps such as "scale,centre", "standardize", "unit_length" or "whiten:0.25", or "none".
    random_state : int, RandomState or None, default=0
        A number gives what the command's `--seed` does.
    n_jobs : int or None, default=-1
        The threads. -1 takes every core, and None takes one. The result does not depend on it.
    device : str, default="auto"
        "cpu", "gpu" or "wgpu:1". "auto" takes a GPU if the build has wgpu and finds one.
    verbose : bool, default=False
        Whether to show progress.

    Attributes
    ----------
    components_ : ndarray
        The weights, `[units, inputs]`, which apply to a sample once it is scaled and centred. Of a
        convolution, the first block's, `[filters, channels, *kernel]`. They can be set.
    history_ : list of Epoch
        What the layer did in each epoch of `fit`.
    config_ : dict
        Every setting, those chosen from the data too.
"""
Start: TypeAlias = str | ArrayLike | None
Class = TypeVar("Class", bound=type)


def name_of(value: Any) -> Any:
    """The name of an optimizer or an initializer in a config, or any other value as it is."""
    return value["name"] if isinstance(value, dict) else value


def with_shared_parameters(estimator: Class) -> Class:
    """Puts the parameters and the attributes that every layer has into its docstring."""
    text = textwrap.dedent(SHARED_PARAMETERS).strip()
    estimator.__doc__ = inspect.cleandoc(estimator.__doc__ or "").replace("{shared}", text)
    return estimator


def fit_parameters(estimator: object) -> Config:
    return given(estimator, FIT | {"preprocess": steps})


def as_weights(name: str, value: Any) -> Floats:
    """One flat row for each unit."""
    weights = np.asarray(value)
    if weights.ndim < 2 or weights.dtype.kind not in "biuf":
        raise TypeError(f"{name} has the shape {weights.shape}, but it must hold a row of numbers for each unit")
    return as_floats(weights.reshape(len(weights), math.prod(weights.shape[1:])))


class LayerFeatures(ModelTransformer):
    """A transformer whose features are a layer's outputs."""

    epochs: int | None
    batch_size: int | None
    learning_rate: float | None
    optimizer: str | None
    preprocess: str | Sequence[str] | None
    initializer: Start

    def _own_parameters(self) -> Config:
        """The layer's parameters, as the crate's trainer takes them."""
        raise NotImplementedError

    @classmethod
    def _layer_params(cls, layer: Config) -> dict[str, Any] | None:
        """The parameters that make `layer`, if it is of this class's kind."""
        raise NotImplementedError

    def _parameters(self) -> Config:
        start = self.initializer
        is_name = start is None or isinstance(start, str)
        own = {"initializer": start} if is_name else {"weights": as_weights("initializer", start)}
        return self._own_parameters() | fit_parameters(self) | own

    @property
    def components_(self) -> Floats:
        """A copy of the weights. Assign to it to replace them all."""
        return self._weights()[0]

    @components_.setter
    def components_(self, weights: Any) -> None:
        check_is_fitted(self)
        if any(step.startswith("whiten") for step in self._about["steps"]):
            raise ValueError("these weights have a whitening folded in, so they cannot be set; use `initializer`")
        self._adopt(self._model.with_weights(as_weights("components_", weights)))

    @classmethod
    def _described_by(cls, about: Config) -> Self | None:
        """An unfitted estimator with the settings of a model, if its layer is of this class's kind."""
        if (params := cls._layer_params(about["config"]["layer"])) is None:
            return None
        fit = {key: name_of(about["config"]["fit"].get(key)) for key in FIT}
        preprocess = ",".join(about["steps"]) or "none"
        return cls(**params, **fit, preprocess=preprocess, random_state=about["config"]["fit"]["seed"])

    def fit(self, X: Any, y: object = None, *, callback: Callback | None = None) -> Self:
        """Learns from `X`, from a new start. `y` is ignored, and `callback` is given each epoch as it ends."""
        with self._fitting() as job:
            self._train(job, self._parameters(), self._read_training(X), callback=callback)
        return self

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Makes one pass over `X` at a constant `learning_rate`, going on from the weights so far.

        The first call measures the preprocessing, and chooses the start and every setting that
        was not given. So give it a thousand samples or more, in a random order.
        """
        with self._fitting(done=None) as job:
            if not self.__sklearn_is_fitted__():
                self._train(job, self._parameters(), self._read_training(X), learn=False)
            data = self._read_whole(X)
            rate = optional(real, "learning_rate", self.learning_rate)
            self._model.partial_fit(job.native, data, rate)
        return self

    def transform(self, X: Any) -> Floats:
        """Returns the layer's outputs, `[samples, features]`, as f32."""
        X = self._checked(X)
        features = np.empty((X.shape[0], self._n_features_out), np.float32)
        with running(self.n_jobs, self.verbose) as job:
            for rows, data in self._blocks(X, job, "Transforming"):
                features[rows] = self._model.transform(job.native, data)
        return features

    @classmethod
    def load(cls, path: Path, *, device: str = "auto") -> Self:
        """Reads a model file from Python, Rust or the command. Any readout in it is not used."""
        model = _native.Model.load(path, text("device", device))
        about = json.loads(model.describe())
        if (estimator := cls._described_by(about)) is None:
            is_stack = "blocks" in about["config"]["layer"]
            rule = about["config"]["layer"].get("rule")
            dense = {"bcm": "BCMFeatures", "hopfield": "HopfieldFeatures"}.get(rule, "RuleFeatures")
            fitting = "ConvFeatures" if is_stack else dense
            kind = "convolutions" if is_stack else f"a dense layer of the rule {rule}"
            raise ValueError(f"{path} holds {kind}; read it with {fitting}.load")
        estimator.device = device
        estimator._adopt_loaded(model)
        return estimator
