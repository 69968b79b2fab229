"""How the weights start. `D` is the number of inputs, and `H` the number of outputs."""

import json
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._settings import Config, real, seed_of, whole

__all__ = [
    "BaseWeights",
    "GlorotNormal",
    "GlorotUniform",
    "HeNormal",
    "HeUniform",
    "LecunNormal",
    "LecunUniform",
    "Normal",
    "Ones",
    "Orthogonal",
    "TruncatedNormal",
    "Uniform",
    "Zeros",
]


@dataclass
class BaseWeights:
    """A way to draw weights. For one of your own, derive from this and write `get`."""

    _name: ClassVar[str]

    def get(self, size: tuple[int, int]) -> NDArray[np.float64]:
        """Returns `[outputs, inputs]` weights, from a seed that NumPy's global generator gives."""
        return self._draw(size, seed_of(None))

    def _settings(self) -> Config:
        return {}

    def _draw(self, size: tuple[int, int], seed: int) -> NDArray[np.float64]:
        initializer = json.dumps({"name": self._name} | self._settings())
        shape = whole("outputs", size[0]), whole("the number of inputs", size[1])
        return _native.initial_weights(initializer, shape, seed).astype(np.float64)


class Zeros(BaseWeights):
    """All 0."""

    _name = "zeros"


class Ones(BaseWeights):
    """All 1."""

    _name = "ones"


@dataclass
class Uniform(BaseWeights):
    """Uniform from `-scale` to `scale`."""

    _name = "uniform"
    scale: float = 0.05

    def _settings(self) -> Config:
        return {"scale": real("scale", self.scale)}


@dataclass
class Normal(BaseWeights):
    """Normal."""

    _name = "normal"
    mu: float = 0.0
    std: float = 1.0

    def _settings(self) -> Config:
        return {"mean": real("mu", self.mu), "std": real("std", self.std)}


class TruncatedNormal(Normal):
    """Normal, drawn again when more than two standard deviations out."""

    _name = "truncated_normal"


@dataclass
class Orthogonal(BaseWeights):
    """Orthonormal rows, or columns if there are more outputs than inputs, times `gain`."""

    _name = "orthogonal"
    gain: float = 1.0

    def _draw(self, size: tuple[int, int], seed: int) -> NDArray[np.float64]:
        return real("gain", self.gain) * super()._draw(size, seed)


class LecunUniform(BaseWeights):
    """Uniform, with a variance of `1 / D`."""

    _name = "lecun_uniform"


class LecunNormal(BaseWeights):
    """Normal, with a variance of `1 / D`."""

    _name = "lecun_normal"


class GlorotUniform(BaseWeights):
    """Uniform, with a variance of `2 / (D + H)`."""

    _name = "glorot_uniform"


class GlorotNormal(BaseWeights):
    """Normal, with a variance of `2 / (D + H)`."""

    _name = "glorot_normal"


class HeUniform(BaseWeights):
    """Uniform, with a variance of `2 / D`."""

    _name = "he_uniform"


class HeNormal(BaseWeights):
    """Normal, with a variance of `2 / D`."""

    _name = "he_normal"
