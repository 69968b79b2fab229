"""The rule of Krotov and Hopfield."""

from typing import Any

from .._settings import Config, Seed, real, whole
from ._base import DEFAULT_OPTIMIZER, DEFAULT_WEIGHTS, BasePlasticity
from .optimizer import Optimizer
from .weights import BaseWeights

__all__ = ["Hopfield"]


class Hopfield(BasePlasticity):
    """Units that compete for each sample. Their output is the powered current, `sign(W) |W|^(p-1) x`.

    Parameters
    ----------
    outputs : int, default=100
        The number of units.
    num_epochs : int, default=100
        The most passes over the data.
    batch_size : int, default=100
        The samples in a step.
    delta : float, default=0.4
        How hard the k-th strongest unit is pushed away from a sample.
    optimizer : Optimizer, default=SGD(lr=0.02)
    weights_init : BaseWeights, default=Normal(mu=0, std=1)
    p : float, default=2
        The norm that the weights converge to.
    k : int, default=2
        The rank of the unit that is pushed away.
    precision : float, default=1e-30
        The least that the change is divided by.
    epochs_for_convergence : int, optional
        It stops once the statistic's means over so many epochs agree. Also `epochs_for_convergency`.
    convergence_atol : float, default=0.01
        How closely. Also `convergency_atol`.
    decay : float, default=0
        Each step subtracts this times the weights from their change.
    random_state : int, optional
        The seed of the start and of the samples' order.
    verbose : bool, default=True
        Whether to show progress.

    Attributes
    ----------
    weights : ndarray of shape (outputs, inputs)
    history : deque of ndarray
        The mean of each unit's `q` over each of the recent epochs.
    """

    _rule = "hopfield"

    def __init__(
        self,
        outputs: int = 100,
        num_epochs: int = 100,
        batch_size: int = 100,
        delta: float = 0.4,
        optimizer: Optimizer = DEFAULT_OPTIMIZER,
        weights_init: BaseWeights = DEFAULT_WEIGHTS,
        p: float = 2.0,
        k: int = 2,
        precision: float = 1e-30,
        epochs_for_convergence: int | None = None,
        convergence_atol: float = 0.01,
        decay: float = 0.0,
        random_state: Seed = None,
        verbose: bool = True,
        **spellings: Any,
    ) -> None:
        self.delta, self.p, self.k = delta, p, k
        self.outputs, self.num_epochs, self.batch_size = outputs, num_epochs, batch_size
        self.optimizer, self.weights_init, self.precision, self.decay = optimizer, weights_init, precision, decay
        self.epochs_for_convergence, self.convergence_atol = epochs_for_convergence, convergence_atol
        self.random_state, self.verbose = random_state, verbose
        self._set_spellings(spellings)

    def _rule_settings(self) -> Config:
        return {
            "p": real("p", self.p),
            "k": whole("k", self.k),
            "delta": real("delta", self.delta),
            "output": "current",
        }
