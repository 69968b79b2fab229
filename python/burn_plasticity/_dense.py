"""One dense layer of a rule, as a transformer."""

from collections.abc import Sequence
from typing import Any

from ._features import LayerFeatures, Start, name_of, with_shared_parameters
from ._settings import Config, Seed, given, real, text, whole

SHARED = {"weight_decay": real, "precision": real}
HOPFIELD = {"p": real, "k": whole, "delta": real, "output": text, **SHARED}
BCM = {"activation": text, "interaction": real, "memory_factor": real, "threshold": text, **SHARED}
OTHERS = {"rule": text, "inverse_temperature": real, "weight_decay": real}
OTHER_RULES = ["sanger", "oja", "softhebb"]


def stored(layer: Config, own: Config) -> dict[str, Any]:
    """Those parameters as a model's config has them."""
    return {key: name_of(layer.get(key)) for key in ["units", "initializer", *own]}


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
    restarts : int, optional
        How many times dead and duplicate units start again.
    {shared}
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
        initializer: Start = None,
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
        return stored(layer, HOPFIELD) if layer.get("rule") == "hopfield" else None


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
    {shared}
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
        initializer: Start = None,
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
        return stored(layer, BCM) if layer.get("rule") == "bcm" else None


@with_shared_parameters
class RuleFeatures(LayerFeatures):
    """Features from Sanger's rule, Oja's or SoftHebb.

    A parameter that is None is chosen from the data, as by `plasticity train --rule RULE`.

    Parameters
    ----------
    units : int, optional
        The number of features. By default up to 50 for Sanger, 1 for Oja, and from 100 to 1000 for SoftHebb.
    rule : str, default="sanger"
        "sanger" finds the principal components and "oja" the first of them. Under "softhebb" units compete softly.
    inverse_temperature : float, optional
        For SoftHebb: the higher it is, the more the winner alone learns; 10 by default.
    weight_decay : float, optional
        What shrinks the weights.
    {shared}
    """

    def __init__(
        self,
        units: int | None = None,
        *,
        rule: str = "sanger",
        inverse_temperature: float | None = None,
        weight_decay: float | None = None,
        initializer: Start = None,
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
        self.units, self.rule, self.inverse_temperature = units, rule, inverse_temperature
        self.weight_decay, self.initializer = weight_decay, initializer
        self.epochs, self.batch_size, self.learning_rate = epochs, batch_size, learning_rate
        self.optimizer, self.preprocess = optimizer, preprocess
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    def _own_parameters(self) -> Config:
        if self.rule not in OTHER_RULES:
            raise ValueError(
                f"rule is {self.rule!r}, but it must be one of {', '.join(OTHER_RULES)}; "
                "the others have HopfieldFeatures and BCMFeatures"
            )
        return given(self, OTHERS | {"units": whole})

    @classmethod
    def _layer_params(cls, layer: Config) -> dict[str, Any] | None:
        return stored(layer, OTHERS) if layer.get("rule") in OTHER_RULES else None
