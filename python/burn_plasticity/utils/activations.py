"""The 19 activations of a BCM layer."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arrays import as_floats


class Activations:
    """An activation function. The crate computes it, so there can be none of your own."""

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        cls.name = cls.__name__

    @classmethod
    def activate(cls, x: ArrayLike, copy: bool = False) -> NDArray[np.float64]:
        """Returns the function of each value, computed in f32. `x` is never changed, whatever `copy` is."""
        values = as_floats(x)
        return _native.activate(cls.name, values.ravel()).reshape(values.shape).astype(np.float64)

    def __repr__(self) -> str:
        return f"{self.name}()"


class Linear(Activations):
    """`x`."""


class Relu(Activations):
    """`max(x, 0)`."""


class Leaky(Activations):
    """ReLU with a slope of 0.1 below zero."""


class Relie(Activations):
    """ReLU with a slope of 0.01 below zero."""


class Ramp(Activations):
    """`max(x, 0) + 0.1 x`."""


class Elu(Activations):
    """`x` above zero, and `e^x - 1` below."""


class Selu(Activations):
    """ELU, scaled to be self-normalizing."""


class SoftPlus(Activations):
    """`ln(1 + e^x)`."""


class Logistic(Activations):
    """`1 / (1 + e^-x)`."""


class Loggy(Activations):
    """`2 / (1 + e^-x) - 1`."""


class Tanh(Activations):
    """`tanh(x)`."""


class Asymmetriclogistic(Activations):
    """`50 tanh(x / 50)` above zero, and `tanh(x)` below."""


class SoftSign(Activations):
    """`x / (1 + |x|)`."""


class Elliot(Activations):
    """`0.5 x / (1 + |x|) + 0.5`."""


class SymmElliot(Activations):
    """The same function as `SoftSign`."""


class Hardtan(Activations):
    """`0.2 x + 0.5`, clamped between 0 and 1."""


class Lhtan(Activations):
    """`x` between 0 and 1, with a slope of 0.001 outside."""


class Plse(Activations):
    """`x / 8 + 0.5` between -4 and 4, with a slope of 0.01 outside."""


class Stair(Activations):
    """Flat from each even integer to the next odd one, and rising by 1 in between."""


Sigmoid = Logistic
