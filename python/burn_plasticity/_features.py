"""What the transformers share: a layer that learns without labels."""

import json
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from . import _native
from ._base import Floats, ModelTransformer, Path
from ._settings import Config, named, optional, override, real, rules_of, steps, text, whole
from ._work import running

FIT = {"epochs": whole, "batch_size": whole, "learning_rate": real, "optimizer": named("optimizer")}


def name_of(value: Any) -> Any:
    """The name of an optimizer or an initializer in a config, or any other value as it is."""
    return value["name"] if isinstance(value, dict) else value


def set_fit(fit: Config, estimator: Any) -> None:
    """Sets what `estimator` says of the fit. The rate that was there does not suit another optimizer."""
    before = name_of(fit["optimizer"])
    override(fit, estimator, FIT)
    if estimator.learning_rate is None and name_of(fit["optimizer"]) != before:
        fit["learning_rate"] = None


class LayerFeatures(ModelTransformer):
    """A transformer whose features are a layer's outputs."""

    epochs: int | None
    batch_size: int | None
    learning_rate: float | None
    optimizer: str | None
    preprocess: str | Sequence[str] | None

    def _suggest(self, data: _native.Data) -> Config:
        """What the crate suggests for `data`, with the layer's own parameters set."""
        raise NotImplementedError

    @classmethod
    def _layer_params(cls, layer: Config) -> dict[str, Any] | None:
        """The parameters that make `layer`, if it is of this class's kind."""
        raise NotImplementedError

    def _open_to_search(self) -> dict[str, bool]:
        """Which of the layer's settings a classifier's search may change: those that were not given."""
        is_free = self.epochs is None and getattr(self, "initializer", None) is None
        return {"whitening": self.preprocess is None, "push": False, "rate": False, "epochs": is_free}

    def _config_for(self, data: _native.Data) -> Config:
        """The config of a model of this layer, with the readout that suits `data` if it has labels."""
        config = self._suggest(data)
        set_fit(config["fit"], self)
        override(config, self, {"preprocess": steps})
        return config

    @classmethod
    def _described_by(cls, about: Config) -> Self | None:
        """An unfitted estimator with the settings of a model, if its layer is of this class's kind."""
        if (params := cls._layer_params(about["config"]["layer"])) is None:
            return None
        fit = {key: name_of(about["config"]["fit"].get(key)) for key in FIT}
        preprocess = ",".join(about["steps"]) or "none"
        return cls(**params, **fit, preprocess=preprocess, random_state=about["config"]["fit"]["seed"])

    def fit(self, X: Any, y: object = None) -> Self:
        """Learns from `X`, from a new start. `y` is ignored."""
        with self._fitting() as job:
            data = self._read_training(X)
            self._train(job, self._seeded(self._config_for(data)), data)
        return self

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Makes one pass over `X` at a constant `learning_rate`, going on from the weights so far.

        The first call measures the preprocessing, and chooses the start and every setting that
        was not given. So give it a thousand samples or more, in a random order.
        """
        with self._fitting(done=None) as job:
            if self.__sklearn_is_fitted__():
                data = self._read_whole(X)
            else:
                data = self._read_training(X)
                config = json.dumps(self._seeded(self._config_for(data)))
                self._adopt(_native.Model.start(job.native, config, data, text("device", self.device)))
                self._warn_of_columns()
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
            rule = rules_of(about["config"])[0]["rule"]
            fitting = "ConvFeatures" if is_stack else "BCMFeatures" if rule == "bcm" else "HopfieldFeatures"
            kind = "convolutions" if is_stack else f"a dense layer of the rule {rule}"
            raise ValueError(f"{path} holds {kind}; read it with {fitting}.load")
        estimator.device = device
        estimator._adopt_loaded(model)
        return estimator
