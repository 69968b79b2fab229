"""What a layer did in each epoch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Epoch:
    """Where a layer stood at the end of an epoch.

    Attributes
    ----------
    number : int
        Counted from 1.
    learning_rate : float
        The rate of its last step.
    turn : float
        The degrees by which a unit turned in it, on average. It falls as the layer settles.
    statistic : float or None
        The mean of the rule's own measure in its last step, such as BCM's threshold.
    fields : ndarray of shape (units, values)
        The weights of the first eight units, as in `components_` but flat.
    """

    number: int
    learning_rate: float
    turn: float
    statistic: float | None
    fields: NDArray[np.float32] = field(repr=False)


Callback: TypeAlias = Callable[[Epoch], object]


def epoch_of(ended: tuple[int, float, float, float | None, list[list[float]]]) -> Epoch:
    return Epoch(*ended[:4], np.array(ended[4], np.float32))
