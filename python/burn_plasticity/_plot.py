"""Receptive fields, drawn with matplotlib."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._base import ModelEstimator
from ._settings import whole, wholes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 60


def new_axes(size: tuple[float, float]) -> "Axes":
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError('drawing needs matplotlib; run: pip install "burn-plasticity[plot]"') from error
    return plt.subplots(figsize=size, layout="constrained")[1]


def tiled(images: NDArray[Any], across: int, gap: int) -> NDArray[Any]:
    """`[images, height, width, ...]` in rows of so many, with NaN between and after them."""
    down = math.ceil(len(images) / across)
    padding = [(0, down * across - len(images)), (0, gap), (0, gap)] + [(0, 0)] * (images.ndim - 3)
    cells = np.pad(images, padding, constant_values=np.nan)
    rows = cells.reshape(down, across, *cells.shape[1:]).swapaxes(1, 2)
    return rows.reshape(down * cells.shape[1], across * cells.shape[2], *cells.shape[3:])


def plot_fields(
    estimator: ModelEstimator, shape: Sequence[int] | None = None, *, max_units: int = 100, ax: "Axes | None" = None
) -> "Axes":
    """Draws the weights of a fitted estimator's first units, each scaled by its own largest.

    Images become a grid: red where positive and blue where negative, or in their own colours if
    they have three channels. A table's columns become a heat map. `shape` is that of a flat
    sample, `(height, width)` or `(channels, height, width)`; by default a square, if the columns
    have no names and are as many as one has. Returns the axes.
    """
    weights = estimator.components_[: max(whole("max_units", max_units), 1)]
    count, width = len(weights), weights[0].size
    weights = weights / np.abs(weights).reshape(count, -1).max(axis=1).clip(1e-30).reshape(
        -1, *[1] * (weights.ndim - 1)
    )
    own = weights.shape[1:] if weights.ndim > 2 else estimator.sample_shape_
    if shape is not None:
        own = tuple(wholes("shape", shape))
    elif (
        len(own) == 1
        and width >= 64
        and math.isqrt(width) ** 2 == width
        and (width > 200 or not estimator.input_names_)
    ):
        own = (math.isqrt(width),) * 2
    if math.prod(own) != width or len(own) > 3:
        raise ValueError(f"shape is {own}, but it must have up to three axes and hold a unit's {width} weights")

    if len(own) == 1:
        ax = ax or new_axes((9, min(2 + width / 4, 12)))
        ax.imshow(weights.T, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
        ax.set_xlabel("unit")
        if (names := estimator.input_names_) and width <= MOST_NAMED:
            # Dollar signs would start a formula.
            ax.set_yticks(range(width), names, parse_math=False)
        return ax
    images = weights.reshape(count, -1, *own[-2:])
    images = np.moveaxis(images, 1, -1) / 2 + 0.5 if images.shape[1] == 3 else images.mean(axis=1)
    grid = tiled(images, math.ceil(math.sqrt(count)), gap=1)
    ax = ax or new_axes((8, 8 * min(max(grid.shape[0] / grid.shape[1], 0.3), 1.2)))
    ax.imshow(
        np.nan_to_num(grid, nan=1) if grid.ndim == 3 else grid, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest"
    )
    ax.set_axis_off()
    return ax
