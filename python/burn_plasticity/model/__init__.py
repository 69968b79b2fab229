"""The models of the `plasticity` package, with its names, argument order, defaults and shapes."""

from . import optimizer, weights
from .bcm import BCM
from .hopfield import Hopfield

__all__ = ["BCM", "Hopfield", "optimizer", "weights"]
