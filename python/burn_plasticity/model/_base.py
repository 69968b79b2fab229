"""What `BCM` and `Hopfield` share."""

import json
from collections import deque
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .. import _native
from .._arrays import as_array, as_floats, read_array
from .._base import BLOCK_VALUES, Path
from .._settings import Config, Seed, optional, real, seed_of, whole
from .._turns import TakesTurns
from .._work import running
from .optimizer import SGD, Optimizer
from .weights import BaseWeights, Normal

DEFAULT_OPTIMIZER = SGD(lr=0.02)
DEFAULT_WEIGHTS = Normal(mu=0.0, std=1.0)
# The package's published docs spell two arguments in these ways.
SPELLINGS = {"epochs_for_convergency": "epochs_for_convergence", "convergency_atol": "convergence_atol"}
# The least that the crate's f32 kernels can divide by.
LEAST_PRECISION = 1e-37


class BasePlasticity(TakesTurns, TransformerMixin, BaseEstimator):
    """A layer that learns from the samples as they are, at a constant rate.

    `weights` is a plain array, which may be read, changed or assigned at any time.
    """

    _rule: ClassVar[str]
    outputs: int
    num_epochs: int
    batch_size: int
    optimizer: Optimizer
    weights_init: BaseWeights
    precision: float
    epochs_for_convergence: int | None
    convergence_atol: float
    decay: float
    random_state: Seed
    verbose: bool

    def _set_spellings(self, spellings: dict[str, Any]) -> None:
        for name, value in spellings.items():
            if name not in SPELLINGS:
                raise TypeError(f"{type(self).__name__}() got an unexpected keyword argument {name!r}")
            setattr(self, SPELLINGS[name], value)

    def set_params(self, **params: Any) -> Self:
        """Sets parameters, under either spelling."""
        super().set_params(**{SPELLINGS.get(name, name): value for name, value in params.items()})
        return self

    def _rule_settings(self) -> Config:
        """The rule's own part of its config."""
        raise NotImplementedError

    def _layer(self, weights: Any, **fit: Any) -> _native.Model:
        """The crate's layer of `weights`, which learns with the `fit` settings besides the usual ones."""
        if not isinstance(self.optimizer, Optimizer):
            raise TypeError(f"optimizer is {self.optimizer!r}, but it must be one of burn_plasticity.model.optimizer")
        weights, precision = as_floats(weights), real("precision", self.precision)
        if weights.ndim != 2:
            raise ValueError(f"the weights have the shape {weights.shape}, but it must be [outputs, inputs]")
        rule = json.loads(_native.defaults(self._rule)) | self._rule_settings()
        rule |= {"units": len(weights), "inputs": weights.shape[1], "weight_decay": real("decay", self.decay)}
        rule["precision"] = max(precision, LEAST_PRECISION) if precision >= 0 else precision
        fit |= {"schedule": "constant", "batch_size": whole("batch_size", self.batch_size)}
        fit = json.loads(_native.defaults("fit")) | self.optimizer._fit_settings() | fit
        return _native.Model.of_weights(json.dumps(rule), json.dumps(fit), weights)

    def _start(self, inputs: int, seed: int) -> Any:
        size, start = (whole("outputs", self.outputs), inputs), self.weights_init
        if not callable(getattr(start, "get", None)):
            raise TypeError(f"weights_init is {start!r}, but it must be one of burn_plasticity.model.weights")
        is_built_in = getattr(type(start), "get", None) is BaseWeights.get
        weights = np.asarray(start._draw(size, seed) if is_built_in else start.get(size=size))
        if weights.shape != size:
            raise ValueError(f"weights_init gave the shape {weights.shape}, but it must be [outputs, inputs] = {size}")
        return weights

    def _keep(self, layer: _native.Model) -> None:
        self.weights: NDArray[np.float64] = layer.weights()[0].astype(np.float64)
        if (threshold := layer.threshold()) is not None:
            self.theta = np.array(threshold)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learns from `X`, from a new start. A `y` is appended to `X` as further inputs."""
        samples, seed = _joined(X, y), seed_of(self.random_state)
        epochs = whole("num_epochs", self.num_epochs)
        # The package counts the latest epoch among those that must agree, and the crate does not.
        recent = optional(whole, "epochs_for_convergence", self.epochs_for_convergence)
        recent = max(epochs if recent is None else recent, 1)
        convergence = {"epochs": max(recent - 1, 1), "tolerance": real("convergence_atol", self.convergence_atol)}
        layer = self._layer(self._start(samples.shape[1], seed), epochs=epochs, seed=seed, convergence=convergence)
        with running(-1, self.verbose, "Fitted") as job:
            history = layer.fit_layer(job.native, read_array(samples))
        self.__dict__.pop("_stepping", None)
        self.history = deque(map(np.array, history), maxlen=recent)
        self._label_inputs = 0 if y is None else samples.shape[1] - as_array(X).shape[1]
        self._keep(layer)
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Takes a step on each batch of `X` in turn, going on from `weights`. The older package lacks this.

        The optimizer keeps its state from call to call, until `weights` or a parameter is changed.
        `history` is then the statistic of the last step.
        """
        samples = _joined(X, y)
        weights = (
            self.weights if self.__sklearn_is_fitted__() else self._start(samples.shape[1], seed_of(self.random_state))
        )
        layer, last = self._layer(weights, shuffle=False), self.__dict__.get("_stepping")
        if last and last.describe() == layer.describe() and np.array_equal(last.weights()[0], weights):
            layer = last
        with running(-1, self.verbose) as job:
            layer.partial_fit(job.native, read_array(samples), self.optimizer.lr)
        self._stepping = layer
        self.history = deque([np.array(layer.statistic())], maxlen=1)
        self._keep(layer)
        return self

    def _outputs(self, samples: Any) -> NDArray[np.float64]:
        check_is_fitted(self)
        layer, (units, inputs) = self._layer(self.weights), np.shape(self.weights)
        if samples.shape[1] + (blanks := self.__dict__.get("_label_inputs", 0)) == inputs and blanks:
            samples = _joined(samples, np.zeros((samples.shape[0], blanks)))
        outputs, size = np.empty((samples.shape[0], units)), BLOCK_VALUES // max(units, inputs) + 1
        with running(-1, False) as job:
            for start in range(0, len(outputs), size):
                block = read_array(samples[start : start + size], first=start)
                outputs[start : start + size] = layer.transform(job.native, block)
        return outputs

    def predict(self, X: Any, y: Any = None) -> NDArray[np.float64]:
        """Returns the outputs, `[outputs, samples]`. A `y` is appended to `X`, as in `fit`."""
        return self._outputs(_joined(X, y)).T

    def transform(self, X: Any) -> NDArray[np.float64]:
        """Returns the outputs, `[samples, outputs]`. If `fit` had a `y`, those inputs are 0."""
        return self._outputs(_joined(X, None))

    def save_weights(self, filename: Path) -> bool:
        """Writes the weights as raw f64, row by row, atomically."""
        check_is_fitted(self)
        _native.write_weights(filename, as_floats(self.weights))
        return True

    def load_weights(self, filename: Path) -> Self:
        """Reads `outputs` rows of weights: raw f64, the C++ package's layout, or `.npy`."""
        self.weights = _native.read_weights(filename, whole("outputs", self.outputs)).astype(np.float64)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return "weights" in self.__dict__

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | {"_stepping": self._stepping.to_bytes()} if "_stepping" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_stepping" in state:
            self._stepping = _native.Model.from_bytes(state["_stepping"], "cpu")


def _joined(X: Any, y: Any) -> Any:
    samples = as_array(X)
    if samples.ndim != 2:
        raise ValueError(
            f"X has the shape {samples.shape}, but it must have a row a sample; pass X.reshape(len(X), -1)"
        )
    if y is None:
        return samples
    labels = as_floats(as_array(y if np.ndim(y) == 2 else np.reshape(y, (-1, 1))))
    if len(labels) != samples.shape[0]:
        raise ValueError(f"there are {samples.shape[0]} samples but {len(labels)} labels; give one label a sample")
    return np.hstack([as_floats(samples), labels])
