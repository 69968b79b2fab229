"""The optimizers. Each takes `lr`, `decay`, `lr_min` and `lr_max` after its own arguments.

After step t = 1, 2, ... the rate is divided by `1 + decay * t`, within `lr_min` and `lr_max`.
An optimizer holds only settings, so several models may share one.
"""

import math
from typing import ClassVar

from .._settings import Config, real

__all__ = ["SGD", "Adadelta", "Adagrad", "Adam", "Adamax", "Momentum", "NesterovMomentum", "Optimizer", "RMSprop"]


class Optimizer:
    """What all optimizers have: the learning rate and its decay."""

    _name: ClassVar[str] = "sgd"

    def __init__(self, lr: float = 0.02, decay: float = 0.0, lr_min: float = 0.0, lr_max: float = math.inf) -> None:
        self.lr, self.decay, self.lr_min, self.lr_max = lr, decay, lr_min, lr_max

    def _fit_settings(self) -> Config:
        """Its part of the crate's `FitConfig`."""
        own = {key: value for key, value in vars(self).items() if key not in ("lr", "decay", "lr_min", "lr_max")}
        return {
            "optimizer": {"name": self._name} | {key.replace("beta", "beta_"): real(key, own[key]) for key in own},
            "learning_rate": real("lr", self.lr),
            "rate_decay": real("the optimizer's decay", self.decay),
            "min_rate": real("lr_min", self.lr_min),
            "max_rate": None if self.lr_max == math.inf else real("lr_max", self.lr_max),
        }

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value}' for key, value in vars(self).items())})"


class SGD(Optimizer):
    """`W += lr * dW`."""


class Momentum(Optimizer):
    """Classical momentum."""

    _name = "momentum"

    def __init__(
        self, momentum: float = 0.9, lr: float = 0.02, decay: float = 0.0, lr_min: float = 0.0, lr_max: float = math.inf
    ) -> None:
        self.momentum = momentum
        super().__init__(lr, decay, lr_min, lr_max)


class NesterovMomentum(Momentum):
    """Nesterov's momentum."""

    _name = "nesterov_momentum"


class Adagrad(Optimizer):
    """Divides by the root of the sum of all squared changes."""

    _name = "adagrad"

    def __init__(
        self, epsilon: float = 1e-6, lr: float = 0.02, decay: float = 0.0, lr_min: float = 0.0, lr_max: float = math.inf
    ) -> None:
        self.epsilon = epsilon
        super().__init__(lr, decay, lr_min, lr_max)


class RMSprop(Optimizer):
    """Divides by the root of a moving mean of squared changes."""

    _name = "rmsprop"

    def __init__(
        self,
        rho: float = 0.9,
        epsilon: float = 1e-6,
        lr: float = 0.02,
        decay: float = 0.0,
        lr_min: float = 0.0,
        lr_max: float = math.inf,
    ) -> None:
        self.rho, self.epsilon = rho, epsilon
        super().__init__(lr, decay, lr_min, lr_max)


class Adadelta(RMSprop):
    """Scales by the ratio of recent steps to recent changes."""

    _name = "adadelta"


class Adam(Optimizer):
    """Divides the mean change by the root of its mean square."""

    _name = "adam"

    def __init__(
        self,
        beta1: float = 0.9,
        beta2: float = 0.999,
        epsilon: float = 1e-8,
        lr: float = 0.02,
        decay: float = 0.0,
        lr_min: float = 0.0,
        lr_max: float = math.inf,
    ) -> None:
        self.beta1, self.beta2, self.epsilon = beta1, beta2, epsilon
        super().__init__(lr, decay, lr_min, lr_max)


class Adamax(Adam):
    """Adam with a decaying maximum in place of the root mean square."""

    _name = "adamax"
