"""Spiking networks that train, as classifiers."""

import json
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import Floats, Path, SchemaEstimator
from ._frames import rows_of
from ._labels import classes_of, type_of
from ._plot import plot_rasters
from ._settings import Seed, given, real, seed_of, text, whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SETTINGS = {"units": whole, "steps": whole, "epochs": whole, "learning_rate": real}


class SpikingEstimator(ClassifierMixin, SchemaEstimator):
    """A classifier around the crate's `SpikingModel`."""

    _NATIVE = _native.SpikingModel
    _RULE: ClassVar[str]
    _LAYERS: ClassVar[list[str]]
    _model: _native.SpikingModel

    def __init__(
        self,
        units: int | None = None,
        *,
        steps: int | None = None,
        epochs: int | None = None,
        learning_rate: float | None = None,
        unlabelled: object = "auto",
        random_state: Seed = 0,
        n_jobs: int | None = -1,
        device: str = "auto",
        verbose: bool = False,
    ) -> None:
        self.units, self.steps, self.epochs, self.learning_rate = units, steps, epochs, learning_rate
        self.unlabelled = unlabelled
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    def fit(self, X: Any, y: Any) -> Self:
        """Learns from `X` and `y`, from a new start."""
        with self._fitting() as job:
            data = self._read_training(X)
            classes, _ = self._labelled(data, y, self.unlabelled)
            config = given(self, SETTINGS) | {"rule": self._RULE, "seed": seed_of(self.random_state)}
            model = _native.SpikingModel.fit(job.native, json.dumps(config), data, text("device", self.device))
            model.set_class_type(type_of(classes))
            self._adopt(model)
            self.classes_ = classes
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Returns each sample's probability of each of `classes_`. By STDP they are only the shares of the neurons' votes."""
        return self._probabilities(X)

    def predict(self, X: Any) -> NDArray[Any]:
        """Returns each sample's likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    @property
    def components_(self) -> Floats:
        """The weights of the hidden neurons, `[units, inputs]`."""
        check_is_fitted(self)
        return self._model.fields()

    def spikes(self, X: Any) -> dict[str, Floats]:
        """Returns each layer's spikes, `[steps, neurons]`, while the first sample of `X` is shown."""
        X = self._checked(X)
        return dict(zip(self._LAYERS, self._model.spikes(self._read(rows_of(X, 0, 1))[0]), strict=True))

    def plot_raster(self, X: Any) -> "Figure":
        """Draws those spikes, and returns the figure."""
        return plot_rasters(self.spikes(X))

    @classmethod
    def load(cls, path: Path, *, device: str = "auto") -> Self:
        """Reads a model file from Python, or from Rust's `SpikingModel`."""
        model = _native.SpikingModel.load(path, text("device", device))
        about = json.loads(model.describe())
        config, schema = about["config"], about["schema"]
        if config["rule"] != cls._RULE:
            other = "STDPClassifier" if config["rule"] == "stdp" else "SpikingClassifier"
            raise ValueError(f"{path} holds a network that learned by {config['rule']}; read it with {other}.load")
        classifier = cls(**{key: config[key] for key in SETTINGS}, random_state=config["seed"], device=device)
        classifier._adopt_loaded(model)
        classifier.classes_ = np.sort(classes_of(schema["classes"], schema.get("class_type")))
        return classifier


class SpikingClassifier(SpikingEstimator):
    """A network of leaky integrate-and-fire neurons with one hidden layer, trained by surrogate gradients.

    Each value is a constant current: scaled if the samples are like pixels, and else standardized.
    While it learns, pixels come as random spikes.

    Parameters
    ----------
    units : int, optional
        The hidden neurons; 256 by default.
    steps : int, optional
        The steps of 1 ms for which a sample is shown; 16 by default.
    epochs, learning_rate : number, optional
        By default enough for 500 steps, from 6 to 100, and 0.004.
    unlabelled, random_state, n_jobs, device, verbose
        As for `HebbianClassifier`.
    """

    _RULE = "gradients"
    _LAYERS: ClassVar[list[str]] = ["hidden", "output"]


class STDPClassifier(SpikingEstimator):
    """Diehl and Cook's network, which learns by spike timing from every sample. Labels only name its neurons.

    Pixels become rates of spikes. Any other column gets a few inputs, which fire at different values.

    Parameters
    ----------
    units : int, optional
        The neurons. By default a quarter of the samples, from 100 to 400, and at least five a class.
    steps : int, optional
        The steps of 1 ms for which a sample is shown; 350 by default.
    epochs, learning_rate : number, optional
        By default enough for 80 samples a neuron, from 3 to 100, and a rate that suits the size. A rate of 0 is a control.
    unlabelled, random_state, n_jobs, device, verbose
        As for `HebbianClassifier`.
    """

    _RULE = "stdp"
    _LAYERS: ClassVar[list[str]] = ["input", "hidden"]
