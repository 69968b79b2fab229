"""The rule of Bienenstock, Cooper and Munro."""

from typing import Any

from .._native import activation_named
from .._settings import Config, Seed, real, text
from ..utils.activations import Activations
from ._base import DEFAULT_OPTIMIZER, DEFAULT_WEIGHTS, BasePlasticity
from .optimizer import Optimizer
from .weights import BaseWeights

__all__ = ["BCM"]


class BCM(BasePlasticity):
    """Units that strengthen above a sliding threshold, and weaken below it.

    These defaults are the older package's, and learn nothing on MNIST. `BCMFeatures` has ones that do.

    Parameters
    ----------
    outputs : int, default=100
        The number of units.
    num_epochs : int, default=100
        The most passes over the data.
    batch_size : int, default=100
        The samples in a step.
    activation : str or Activations, default="Logistic"
        A name in any letter case, or an object of `burn_plasticity.utils`.
    optimizer : Optimizer, default=SGD(lr=0.02)
    weights_init : BaseWeights, default=Normal(mu=0, std=1)
    interaction_strength : float, default=0
        The lateral interaction. Below 0 the units inhibit each other.
    precision : float, default=1e-30
        Added to the threshold that the change is divided by.
    epochs_for_convergence : int, optional
        It stops once the statistic's means over so many epochs agree. Also `epochs_for_convergency`.
    convergence_atol : float, default=0.01
        How closely. Also `convergency_atol`.
    decay : float, default=0
        Each step subtracts this times the weights from their change.
    memory_factor : float, default=0.5
        The share of `theta` that a step keeps.
    random_state : int, optional
        The seed of the start and of the samples' order.
    verbose : bool, default=True
        Whether to show progress.

    Attributes
    ----------
    weights : ndarray of shape (outputs, inputs)
    theta : ndarray of shape (outputs,)
        The moving threshold.
    history : deque of ndarray
        Its mean over each of the recent epochs.
    """

    _rule = "bcm"

    def __init__(
        self,
        outputs: int = 100,
        num_epochs: int = 100,
        batch_size: int = 100,
        activation: str | Activations | type[Activations] = "Logistic",
        optimizer: Optimizer = DEFAULT_OPTIMIZER,
        weights_init: BaseWeights = DEFAULT_WEIGHTS,
        interaction_strength: float = 0.0,
        precision: float = 1e-30,
        epochs_for_convergence: int | None = None,
        convergence_atol: float = 0.01,
        decay: float = 0.0,
        memory_factor: float = 0.5,
        random_state: Seed = None,
        verbose: bool = True,
        **spellings: Any,
    ) -> None:
        self.activation, self.interaction_strength, self.memory_factor = activation, interaction_strength, memory_factor
        self.outputs, self.num_epochs, self.batch_size = outputs, num_epochs, batch_size
        self.optimizer, self.weights_init, self.precision, self.decay = optimizer, weights_init, precision, decay
        self.epochs_for_convergence, self.convergence_atol = epochs_for_convergence, convergence_atol
        self.random_state, self.verbose = random_state, verbose
        self._set_spellings(spellings)

    def _rule_settings(self) -> Config:
        return {
            "activation": activation_named(text("activation", getattr(self.activation, "name", self.activation))),
            "interaction": real("interaction_strength", self.interaction_strength),
            "memory_factor": real("memory_factor", self.memory_factor),
            "threshold": "batch",
            "any_interaction": True,
        }
