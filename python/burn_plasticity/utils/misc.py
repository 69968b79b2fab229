"""Drawing a layer's weights."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._plot import new_axes, tiled
from .._settings import wholes


def view_weights(weights: ArrayLike, dims: Sequence[int]) -> None:
    """Shows the first units as a square grid of images, red where positive and blue where negative.

    `dims` is `(height, width)`, or `(height, width, 3)` for colours. It needs matplotlib.
    """
    rows, shape = np.asarray(weights, dtype=np.float64), wholes("dims", dims)
    if rows.ndim != 2 or rows.size == 0 or len(shape) not in (2, 3) or math.prod(shape) != rows.shape[1]:
        raise ValueError(f"weights of the shape {rows.shape} cannot be drawn as images of {tuple(shape)}")
    side = math.isqrt(len(rows))
    images = rows[: side * side].reshape(-1, *shape)
    largest = float(np.abs(images).max()) or 1.0
    ax = new_axes((9, 8))
    if shape[2:] == [3]:
        ax.imshow(tiled(images / (2 * largest) + 0.5, side, gap=0))
    else:
        grid = tiled(images.mean(axis=3) if images.ndim == 4 else images, side, gap=0)
        ax.figure.colorbar(ax.imshow(grid, cmap="bwr", vmin=-largest, vmax=largest), ax=ax)
    ax.set_axis_off()

    import matplotlib.pyplot as plt

    plt.show()
