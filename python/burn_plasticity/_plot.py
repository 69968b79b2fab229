"""Receptive fields, how they came about, and spikes, drawn with matplotlib."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._base import ModelEstimator, SchemaEstimator
from ._settings import whole, wholes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMED = 60
MOST_EPOCHS = 10
SHADES: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "interpolation": "nearest"}
SCALE = "weight, as a share of its unit's largest"


def new_figure(size: tuple[float, float]) -> "Figure":
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError('drawing needs matplotlib; run: pip install "burn-plasticity[plot]"') from error
    return plt.figure(figsize=size, layout="constrained")


def new_axes(size: tuple[float, float]) -> "Axes":
    return new_figure(size).subplots()


def tiled(images: NDArray[Any], across: int, gap: int) -> NDArray[Any]:
    """`[images, height, width, ...]` in rows of so many, with NaN between and after them."""
    down = math.ceil(len(images) / across)
    padding = [(0, down * across - len(images)), (0, gap), (0, gap)] + [(0, 0)] * (images.ndim - 3)
    cells = np.pad(images, padding, constant_values=np.nan)
    rows = cells.reshape(down, across, *cells.shape[1:]).swapaxes(1, 2)
    return rows.reshape(down * cells.shape[1], across * cells.shape[2], *cells.shape[3:])


def field_shape(estimator: SchemaEstimator, shape: Sequence[int] | None) -> tuple[int, ...]:
    """The shape in which a unit's weights are drawn."""
    first = estimator.components_[0]
    own: tuple[int, ...] = first.shape if first.ndim > 1 else estimator.sample_shape_
    width, side = first.size, math.isqrt(first.size)
    if shape is not None:
        own = tuple(wholes("shape", shape))
    elif len(own) == 1 and width >= 64 and side**2 == width and (width > 200 or not estimator.input_names_):
        own = (side, side)
    if math.prod(own) != width or len(own) > 3:
        raise ValueError(f"shape is {own}, but it must have up to three axes and hold a unit's {width} weights")
    return own


def scaled(weights: NDArray[Any]) -> NDArray[Any]:
    """One flat row for each unit, divided by its largest magnitude."""
    rows = weights.reshape(len(weights), -1)
    return np.asarray(rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-30))


def draw_images(ax: "Axes", rows: NDArray[Any], shape: tuple[int, ...], across: int) -> None:
    images = rows.reshape(len(rows), -1, *shape[-2:])
    if images.shape[1] == 3:
        ax.imshow(np.nan_to_num(tiled(np.moveaxis(images, 1, -1) / 2 + 0.5, across, gap=1), nan=1), **SHADES)
    else:
        drawn = ax.imshow(tiled(images.mean(axis=1), across, gap=1), **SHADES)
        ax.figure.colorbar(drawn, ax=ax, label=SCALE, shrink=0.8)


def draw_columns(ax: "Axes", rows: NDArray[Any], names: list[str] | None) -> None:
    ax.figure.colorbar(ax.imshow(rows.T, aspect="auto", **SHADES), ax=ax, label=SCALE)
    if names and len(names) == rows.shape[1] <= MOST_NAMED:
        # Dollar signs would start a formula.
        ax.set_yticks(range(len(names)), names, parse_math=False)


def plot_fields(
    estimator: SchemaEstimator, shape: Sequence[int] | None = None, *, max_units: int = 100, ax: "Axes | None" = None
) -> "Axes":
    """Draws the weights of a fitted estimator's first units, each scaled by its own largest.

    Images become a grid: red where positive and blue where negative, or in their own colours if
    they have three channels. A table's columns become a heat map. `shape` is that of a flat
    sample, `(height, width)` or `(channels, height, width)`; by default a square, if the columns
    have no names and are as many as one has. Returns the axes.
    """
    own, rows = field_shape(estimator, shape), scaled(estimator.components_[: max(whole("max_units", max_units), 1)])
    if len(own) == 1:
        ax = ax or new_axes((9, min(2 + own[0] / 4, 12)))
        draw_columns(ax, rows, estimator.input_names_)
        ax.set_xlabel("unit")
        return ax
    across = math.ceil(math.sqrt(len(rows)))
    aspect = math.ceil(len(rows) / across) * (own[-2] + 1) / (across * (own[-1] + 1))
    ax = ax or new_axes((9, 8 * min(max(aspect, 0.3), 1.2)))
    draw_images(ax, rows, own, across)
    ax.set_axis_off()
    return ax


def plot_history(estimator: ModelEstimator, shape: Sequence[int] | None = None) -> "Figure":
    """Draws how far the units turned in each epoch, beside the first units' fields after some of those epochs.

    Of a table, it shows the first unit after every epoch. `shape` is as for `plot_fields`. Returns the figure.
    """
    own, history = field_shape(estimator, shape), getattr(estimator, "history_", [])
    if not history:
        raise ValueError("the estimator has no history; only `fit` makes one, with at least one epoch")
    figure = new_figure((12, 4.5))
    curve, fields = figure.subplots(1, 2, width_ratios=[2, 3])
    curve.plot([epoch.number for epoch in history], [epoch.turn for epoch in history], marker=".")
    curve.set(xlabel="epoch", ylabel="mean turn of a unit, in degrees", ylim=(0, None))
    curve.locator_params(axis="x", integer=True)
    if len(own) == 1:
        shown, step = history, math.ceil(len(history) / MOST_EPOCHS)
        draw_columns(fields, scaled(np.array([epoch.fields[0] for epoch in shown])), estimator.input_names_)
        fields.set_xticks(range(0, len(shown), step), [str(epoch.number) for epoch in shown[::step]])
        fields.set_title("unit 0")
    else:
        # Most changes come early.
        shown = [history[at - 1] for at in np.unique(np.geomspace(1, len(history), MOST_EPOCHS).round().astype(int))]
        rows = np.stack([scaled(epoch.fields) for epoch in shown], axis=1)
        draw_images(fields, rows.reshape(-1, rows.shape[2]), own, len(shown))
        fields.set_xticks((np.arange(len(shown)) + 0.5) * (own[-1] + 1) - 1, [str(epoch.number) for epoch in shown])
        fields.set(yticks=[], ylabel="units", frame_on=False)
    fields.set_xlabel("after epoch")
    return figure


def plot_rasters(layers: dict[str, NDArray[Any]]) -> "Figure":
    """A dot for each spike of each of the named layers, `[steps, neurons]`."""
    figure = new_figure((5 * len(layers), 4))
    for ax, (name, spikes) in zip(figure.subplots(1, len(layers), squeeze=False)[0], layers.items(), strict=True):
        ax.scatter(*np.nonzero(spikes), s=4 if spikes.sum() > 200 else 20, color="black", linewidths=0)
        ax.set(title=name, xlabel="ms", ylabel="neuron", xlim=(-1, len(spikes)), ylim=(-1, spikes.shape[1]))
        ax.locator_params(integer=True)
    return figure
