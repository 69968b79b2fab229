"""One layer of Hopfield's rule or of BCM, as a transformer."""

from collections.abc import Sequence
from typing import Any

from ._features import LayerFeatures, name_of, with_shared_parameters
from ._settings import Config, Seed, given, real, text, whole

SHARED = {"weight_decay": real, "initializer": text, "precision": real}
HOPFIELD = {"p": real, "k": whole, "delta": real, "output": text, **SHARED}
BCM = {"activation": text, "interaction": real, "memory_factor": real, "threshold": text, **SHARED}


@with_shared_parameters
class HopfieldFeatures(LayerFeatures):
    """Features from Krotov and Hopfield's rule, in which units compete for each sample.

    A parameter that is None is chosen from the data, as by `plasticity train`.

    Parameters
    ----------
    units : int, optional
        The number of features. By default a quarter of the samples, from 100 to 1000.
    p : float, optional
        The norm that the weights converge to; 2 by default.
    k, delta : number, optional
        The rank of the unit that is pushed away from a sample, and how hard; 2 and 0.1 by default,
        or 0.4 on sparse images.
    output : str, optional
        "linear" for `W x`, or "current" for the powered current.
    weight_decay, precision : float, optional
        What shrinks the weights, and the least that a change is divided by.
    initializer : str, optional
        How the weights start, such as "normal". By default each unit starts as a sample.
    restarts : int, optional
        How many times dead and duplicate units start again.
    {shared}

    Attributes
    ----------
    components_ : ndarray of shape (units, inputs)
        The weights. They apply to a sample once it is scaled and centred.
    config_ : dict
        Every setting, those chosen from the data too.
    """

    def __init__(
        self,
        units: int | None = None,
        *,
        p: float | None = None,
        k: int | None = None,
        delta: float | None = None,
        output: str | None = None,
        weight_decay: float | None = None,
        precision: float | None = None,
        initializer: str | None = None,
        restarts: int | None = None,
        epochs: int | None = None,
        batch_size: int | None = None,
        learning_rate: float | None = None,
        optimizer: str | None = None,
        preprocess: str | Sequence[str] | None = None,
        random_state: Seed = 0,
        n_jobs: int | None = -1,
        device: str = "auto",
        verbose: bool = False,
    ) -> None:
        self.units, self.p, self.k, self.delta, self.output = units, p, k, delta, output
        self.weight_decay, self.precision = weight_decay, precision
        self.initializer, self.restarts = initializer, restarts
        self.epochs, self.batch_size, self.learning_rate = epochs, batch_size, learning_rate
        self.optimizer, self.preprocess = optimizer, preprocess
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    def _own_parameters(self) -> Config:
        return given(self, HOPFIELD | {"units": whole, "restarts": whole}) | {"rule": "hopfield"}

    @classmethod
    def _layer_params(cls, layer: Config) -> dict[str, Any] | None:
        # Layers of Oja, Sanger and SoftHebb have no class of their own, and transform as this one does.
        if "blocks" in layer or layer["rule"] == "bcm":
            return None
        return {key: name_of(layer.get(key)) for key in ["units", *HOPFIELD]}


@with_shared_parameters
class BCMFeatures(LayerFeatures):
    """Features from the BCM rule, in which a sliding threshold makes each unit selective.

    A parameter that is None is chosen from the data, as by `plasticity train --rule bcm`.

    Parameters
    ----------
    units : int, optional
        The number of features. By default a quarter of the samples, from 100 to 1000.
    activation : str, optional
        "relu", "logistic", "tanh" or any other of the 19.
    interaction : float, optional
        The strength of lateral interaction. Below 0 the units inhibit each other; -0.5 by default.
        It must be between -1 and 1 / (units - 1).
    memory_factor : float, optional
        The share of the moving threshold that a step keeps.
    threshold : str, optional
        "batch" or "moving": the threshold that a step uses.
    weight_decay, precision : float, optional
        What shrinks the weights, and what is added to the threshold before dividing by it.
    initializer : str, optional
        How the weights start, such as "samples"; "he_normal" by default.
    {shared}

    Attributes
    ----------
    components_ : ndarray of shape (units, inputs)
        The weights. They apply to a sample once it is scaled and centred.
    config_ : dict
        Every setting, those chosen from the data too.
    """

    def __init__(
        self,
        units: int | None = None,
        *,
        activation: str | None = None,
        interaction: float | None = None,
        memory_factor: float | None = None,
        threshold: str | None = None,
        weight_decay: float | None = None,
        precision: float | None = None,
        initializer: str | None = None,
        epochs: int | None = None,
        batch_size: int | None = None,
        learning_rate: float | None = None,
        optimizer: str | None = None,
        preprocess: str | Sequence[str] | None = None,
        random_state: Seed = 0,
        n_jobs: int | None = -1,
        device: str = "auto",
        verbose: bool = False,
    ) -> None:
        self.units, self.activation, self.interaction = units, activation, interaction
        self.memory_factor, self.threshold = memory_factor, threshold
        self.weight_decay, self.precision, self.initializer = weight_decay, precision, initializer
        self.epochs, self.batch_size, self.learning_rate = epochs, batch_size, learning_rate
        self.optimizer, self.preprocess = optimizer, preprocess
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    def _own_parameters(self) -> Config:
        return given(self, BCM | {"units": whole}) | {"rule": "bcm"}

    @classmethod
    def _layer_params(cls, layer: Config) -> dict[str, Any] | None:
        return {key: name_of(layer[key]) for key in ["units", *BCM]} if layer.get("rule") == "bcm" else None
