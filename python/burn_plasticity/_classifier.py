"""A layer that learns without labels, and a readout that learns from them."""

import json
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from . import _native
from ._arrays import read_weights
from ._base import Floats, ModelEstimator, Path
from ._comparison import Comparison, comparison_of
from ._conv import ConvFeatures
from ._dense import BCMFeatures, HopfieldFeatures, RuleFeatures
from ._features import LayerFeatures
from ._history import Callback
from ._knowing import Explanation, KnowingClassifier
from ._labels import classes_of, name_of, read_labels, type_of
from ._one_pass import FEW_ROWS
from ._settings import Seed, given, optional, real, switch, text, whole
from ._work import running

READOUT_FIT = {"epochs": whole, "learning_rate": real, "weight_decay": real, "dropout": real}
OWN = {"fragments": switch, "spread": switch, "linear_share": real, "readout_power": real} | {
    f"readout_{key}": read for key, read in READOUT_FIT.items()
}


class HebbianClassifier(KnowingClassifier, ModelEstimator):
    """A layer that learns by a local rule, under a linear readout that learns by backpropagation.

    The layer learns from every sample, and the readout from those with a label. Where labels are
    few, they are first spread to similar samples. A parameter that is None is chosen from the data,
    as by `plasticity train --readout`.

    Parameters
    ----------
    units : int, optional
        Short for the layer's own `units`.
    layer : HopfieldFeatures, BCMFeatures, RuleFeatures or ConvFeatures, optional
        The layer's settings; by default `HopfieldFeatures()`. It is cloned, and runs with this
        classifier's `random_state`, `n_jobs`, `device` and `verbose`.
    class_weight : "balanced" or dict, optional
        What a sample of each class counts. A class that a dict lacks counts 1.
    unlabelled : object, default="auto"
        The label of a sample that has none; NaN and None always are. "auto" takes -1 for that where it
        can be nothing else, and raises an error where it could be a class. With None, every label is a class.
    fragments : bool, optional
        Whether a dense layer learns from fragments of the samples. By default on images, if a trial speaks for it.
    spread : bool, optional
        Whether labels are spread. By default where they are few, unless cross-validation speaks against it.
    readout_power : float, optional
        The exponent `n` of the readout's features, `ReLU(y)^n`.
    readout_epochs, readout_learning_rate, readout_weight_decay, readout_dropout : number, optional
        How the readout learns.
    linear_share : float, optional
        The share of each score that a linear model on the inputs gives. By default held-out samples decide.
    search_seconds : float, default=60
        The most work for trying a few of the settings that are None, on 600 labels or more. It is counted
        and not timed. 0 tries nothing, and does not look for a control that is clearly better either.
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
    classes_ : ndarray
        The classes, sorted.
    components_ : ndarray
        The layer's weights.
    config_ : dict
        Every setting, those chosen from the data too.
    history_ : list of Epoch
        What the layer did in each epoch.
    """

    _model: _native.Model

    def __init__(
        self,
        units: int | None = None,
        *,
        layer: LayerFeatures | None = None,
        class_weight: str | Mapping[Any, float] | None = None,
        unlabelled: object = "auto",
        fragments: bool | None = None,
        spread: bool | None = None,
        readout_power: float | None = None,
        readout_epochs: int | None = None,
        readout_learning_rate: float | None = None,
        readout_weight_decay: float | None = None,
        readout_dropout: float | None = None,
        linear_share: float | None = None,
        search_seconds: float = 60.0,
        random_state: Seed = 0,
        n_jobs: int | None = -1,
        device: str = "auto",
        verbose: bool = False,
    ) -> None:
        self.units, self.layer, self.class_weight = units, layer, class_weight
        self.unlabelled, self.fragments, self.spread = unlabelled, fragments, spread
        self.readout_power, self.readout_epochs = readout_power, readout_epochs
        self.readout_learning_rate, self.readout_weight_decay = readout_learning_rate, readout_weight_decay
        self.readout_dropout, self.linear_share, self.search_seconds = readout_dropout, linear_share, search_seconds
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    def set_params(self, **params: Any) -> Self:
        """Sets parameters. One such as `layer__delta` needs no `layer` to have been given."""
        if params.get("layer", self.layer) is None and any(key.startswith("layer__") for key in params):
            params["layer"] = HopfieldFeatures()
        super().set_params(**params)
        return self

    def _layer(self) -> LayerFeatures:
        if not isinstance(self.layer, LayerFeatures | None):
            raise TypeError(
                f"layer is {self.layer!r}, but it must be HopfieldFeatures, BCMFeatures, RuleFeatures or ConvFeatures"
            )
        layer: LayerFeatures = HopfieldFeatures() if self.layer is None else clone(self.layer)
        if self.units is not None:
            layer.set_params(units=self.units)
        return layer

    def _shape_for(self, width: int) -> list[int] | None:
        return self._layer()._shape_for(width)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, callback: Callback | None = None) -> Self:
        """Learns the layer from `X`, and then the readout from `X` and `y`.

        `sample_weight` is what each sample counts in the readout's loss. One of weight 0 is left out altogether.
        `callback` is given each of the layer's epochs as it ends.
        """
        with self._fitting() as job:
            data = self._read_training(X)
            classes, labels = self._labelled(data, y, self.unlabelled)
            if (weights := read_weights(sample_weight, len(labels))) is not None:
                data.set_weights(weights)
                counting = {name for name, weight in zip(labels, weights, strict=True) if weight}
                classes = classes[[name_of(label) in counting for label in classes]]
            seconds = real("search_seconds", self.search_seconds)
            own = given(self, OWN) | {"search_seconds": seconds, "class_weight": self._class_weights(classes)}
            self._train(job, self._layer()._parameters() | own, data, callback=callback)
            self._model.set_class_type(type_of(classes))
            self.classes_ = classes
        return self

    def _class_weights(self, classes: NDArray[Any]) -> list[tuple[str, float]] | None:
        """The weight of each class by its name; none at all for "balanced"."""
        weights = self.class_weight
        if weights is None or isinstance(weights, str) and weights == "balanced":
            return None if weights is None else []
        if not isinstance(weights, Mapping):
            raise TypeError(f'class_weight is {weights!r}, but it must be "balanced" or a dict from classes to weights')
        known = classes.tolist()
        # A fold of a cross-validation may lack a class, but then every other one is named.
        if (strays := [key for key in weights if key not in known]) and any(label not in weights for label in known):
            raise ValueError(f"class_weight names {strays[0]!r}, but the classes are {known[:12]}")
        return [(name_of(label), real("a class's weight", weights.get(label, 1))) for label in known]

    def predict_proba(self, X: Any) -> Floats:
        """Returns each sample's probability of each of `classes_`."""
        return self._probabilities(X)

    def predict(self, X: Any, keep: float | None = None, unknown: object = None) -> NDArray[Any]:
        """Returns each sample's likeliest class.

        With `keep`, such as 0.95, that share of real samples gets its class, and the less familiar ones get
        `unknown`: by default "unknown", or -1 among classes that are numbers.
        """
        return self._predicted(X, keep, unknown)

    def score_samples(self, X: Any) -> Floats:
        """Returns each sample's familiarity: how well some means of a class's samples rebuild it. Higher is more familiar."""
        X = self._checked(X)
        with running(self.n_jobs, self.verbose) as job:
            parts = [self._model.familiarity(job.native, data) for _, data in self._blocks(X, job, "Scoring")]
        return np.concatenate(parts)[:, 0]

    def explain(self, X: Any) -> list[Explanation]:
        """Returns why each sample gets its class. It takes a prediction for each column, or each tile of an image.

        The columns' shares are measured on the model. The units are means of the class's samples that are like this one.
        """
        X = self._checked(X)
        with running(self.n_jobs, self.verbose) as job:
            blocks = self._blocks(X, job, "Explaining", FEW_ROWS)
            found = [why for _, data in blocks for why in self._model.explain(job.native, data)]
        return self._explanations(found, self._about["schema"]["classes"])

    def compare(self, X: Any, y: Any, *, max_samples: int | None = None) -> Comparison:
        """Says whether learning helped. `X` and `y` are those that `fit` was given; no test set is needed.

        New readouts learn from most of the samples and are scored on the others: one on the layer,
        one on each control, and a linear model. By default that is about half the work of `fit`, so
        on large data every score is lower. With `max_samples`, so many are used, and nothing else is cut.
        """
        data = self._read_whole(X)
        data.set_labels(read_labels(y, self.unlabelled)[1], None)
        with running(self.n_jobs, self.verbose, "Compared") as job:
            return comparison_of(*self._model.compare(job.native, data, optional(whole, "max_samples", max_samples)))

    @classmethod
    def load(cls, path: Path, *, device: str = "auto") -> Self:
        """Reads a model file with a readout, from Python, Rust or the command."""
        model = _native.Model.load(path, text("device", device))
        about = json.loads(model.describe())
        config, schema = about["config"], about["schema"]
        if config["readout"] is None:
            raise ValueError(f"{path} has no readout, so it cannot classify; read it with a transformer's load")
        classes, weights = (
            classes_of(schema["classes"], schema.get("class_type")),
            config["readout_fit"]["class_weights"],
        )
        layers = (kind._described_by(about) for kind in (HopfieldFeatures, BCMFeatures, RuleFeatures, ConvFeatures))
        classifier = cls(
            layer=next(layer for layer in layers if layer is not None),
            class_weight=dict(zip(classes.tolist(), weights["each"], strict=True))
            if isinstance(weights, dict)
            else weights,
            unlabelled=None if -1 in classes.tolist() else "auto",
            spread=config["spread"],
            readout_power=config["readout"]["power"],
            linear_share=config["linear_share"],
            random_state=config["fit"]["seed"],
            device=device,
            **{f"readout_{key}": config["readout_fit"][key] for key in READOUT_FIT},
        )
        classifier._adopt_loaded(model)
        classifier.classes_ = np.sort(classes)
        return classifier
