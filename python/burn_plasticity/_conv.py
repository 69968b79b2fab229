"""Convolutions that learn by a local rule, as a transformer."""

import json
import math
from collections.abc import Sequence
from typing import Any

from . import _native
from ._base import Floats
from ._features import LayerFeatures
from ._settings import Config, Seed, optional, switch, text, whole, wholes

POOLINGS: dict[str, Config | None] = {
    "max": {"name": "max", "size": 2, "stride": 2, "padding": 0},
    "average": {"name": "average", "size": 2, "stride": 2, "padding": 0},
    "grid": {"name": "grid", "size": 4},
    "none": None,
}
PER_BLOCK = ["units", "kernel_size", "rule", "stride", "pooling", "pool_size", "whiten"]


class ConvFeatures(LayerFeatures):
    """Features of images or signals, from one convolutional block or a stack of them.

    `X` is `[samples, height, width]`, `[samples, channels, height, width]`, the same with 1 or 3
    channels last, or flat rows. A parameter that is None is chosen from the data, as by
    `plasticity train --conv 5`. Give a list to any of the first seven for a stack with a block
    for each entry, as in `ConvFeatures([64, 256], kernel_size=[5, 3])`.

    Parameters
    ----------
    units : int or list, optional
        The filters. By default 200 in a single block, and 64, 256 and 1024 in a stack.
    kernel_size : int or list, default=5
        A filter's side. An entry of a list may be a pair, as in `[(5, 3)]`.
    rule : str or list, default="hopfield"
        "hopfield", "bcm", "softhebb", "oja" or "sanger".
    stride : int or list, optional
        The distance between patches; 1 by default.
    pooling : str or list, optional
        "max", "average", "grid" or "none". By default a grid of means in the last block, and else "max".
    pool_size : int or list, optional
        The side of a window, 2 by default, or of the grid, 4 by default.
    whiten : bool or list, optional
        Whether patches are whitened; by default in the first block.
    image_shape : tuple, optional
        The shape of a flat row: `(length,)`, `(height, width)` or `(channels, height, width)`.
        By default a row is a square grey image if its length allows that, and else a signal.
    epochs, batch_size, learning_rate : number, optional
        The passes over the data, the samples in a step, and the first step's rate, which falls
        linearly to 0. With `epochs=0` the layer stays at its start, which is a control.
    optimizer : str, optional
        "sgd", "momentum", "nesterov_momentum", "adagrad", "rmsprop", "adadelta", "adam" or "adamax".
    preprocess : str or list of str, optional
        Steps such as "scale,centre", "standardize", "unit_length" or "whiten:0.25", or "none".
    random_state : int, RandomState or None
        A number gives what the command's `--seed` does.
    n_jobs : int or None, default=-1
        The threads. -1 takes every core, and None takes one. The result does not depend on it.
    device : str, default="auto"
        "cpu", "gpu" or "wgpu:1". "auto" takes a GPU if the build has wgpu and finds one.
    verbose : bool, default=False
        Whether to show progress.

    Attributes
    ----------
    components_ : ndarray of shape (filters, channels, *kernel)
        The first block's filters.
    filters_ : list of ndarray
        Those of every block.
    config_ : dict
        Every setting, those chosen from the data too.
    """

    def __init__(
        self,
        units: int | Sequence[int | None] | None = None,
        *,
        kernel_size: int | Sequence[int | Sequence[int]] = 5,
        rule: str | Sequence[str] = "hopfield",
        stride: int | Sequence[int | Sequence[int] | None] | None = None,
        pooling: str | Sequence[str | None] | None = None,
        pool_size: int | Sequence[int | None] | None = None,
        whiten: bool | Sequence[bool | None] | None = None,
        image_shape: Sequence[int] | None = None,
        epochs: int | None = None,
        batch_size: int | None = None,
        learning_rate: float | None = None,
        optimizer: str | None = None,
        preprocess: str | Sequence[str] | None = None,
        random_state: Seed = None,
        n_jobs: int | None = -1,
        device: str = "auto",
        verbose: bool = False,
    ) -> None:
        self.units, self.kernel_size, self.rule, self.stride = units, kernel_size, rule, stride
        self.pooling, self.pool_size, self.whiten, self.image_shape = pooling, pool_size, whiten, image_shape
        self.epochs, self.batch_size, self.learning_rate = epochs, batch_size, learning_rate
        self.optimizer, self.preprocess = optimizer, preprocess
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    @property
    def filters_(self) -> list[Floats]:
        """Each block's filters, `[filters, channels, *kernel]`."""
        return self._weights()

    def _shape_for(self, width: int) -> list[int]:
        if self.image_shape is None:
            side = math.isqrt(width)
            return [side, side] if side * side == width and side > 1 else [width]
        shape = wholes("image_shape", self.image_shape)
        if math.prod(shape) != width:
            raise ValueError(f"image_shape is {self.image_shape}, but it must hold the {width} values of a row")
        if len(shape) == 3 and shape[2] in (1, 3) and shape[0] not in (1, 3):
            raise ValueError(
                f"image_shape is {self.image_shape}, but its channels must come first; "
                f"for rows with the channels last, pass X.reshape(-1, {', '.join(map(str, shape))})"
            )
        return shape

    def _blocks_wanted(self) -> list[dict[str, Any]]:
        """The parameters of each block."""
        given = {name: getattr(self, name) for name in PER_BLOCK}
        lists = {name: list(value) for name, value in given.items() if isinstance(value, list | tuple)}
        lengths = {len(value) for value in lists.values()} or {1}
        if len(lengths) > 1 or 0 in lengths:
            found = ", ".join(f"{name} has {len(value)}" for name, value in lists.items())
            raise ValueError(f"each list must have an entry for every block, but {found}")
        return [given | {name: value[block] for name, value in lists.items()} for block in range(lengths.pop())]

    def _suggest(self, data: _native.Data) -> Config:
        wanted = self._blocks_wanted()
        outlines = [
            (
                text("rule", own["rule"]),
                wholes("kernel_size", own["kernel_size"]),
                optional(whole, "units", own["units"]),
            )
            for own in wanted
        ]
        config: Config = json.loads(_native.suggest_stack(data, outlines))
        for own, (_, block) in zip(wanted, config["layer"]["blocks"], strict=True):
            for key, read in {"stride": wholes, "whiten": switch}.items():
                if own[key] is not None:
                    block["conv"][key] = read(key, own[key])
            block["pooling"] = _pooling(own["pooling"], own["pool_size"], block["pooling"])
        return config

    @classmethod
    def _layer_params(cls, layer: Config) -> dict[str, Any] | None:
        if "blocks" not in layer:
            return None
        rules, blocks = zip(*layer["blocks"], strict=True)
        poolings = [block["pooling"] or {"name": "none", "size": None} for block in blocks]
        return {
            **{key: [rule[key] for rule in rules] for key in ("units", "rule")},
            **{key: [block["conv"][key] for block in blocks] for key in ("kernel_size", "stride", "whiten")},
            "pooling": [pooling["name"] for pooling in poolings],
            "pool_size": [pooling["size"] for pooling in poolings],
            "image_shape": tuple(layer["shape"] if len(layer["shape"]) > 2 else [math.prod(layer["shape"])]),
        }


def _pooling(name: object, size: object, suggested: Config) -> Config | None:
    if name is not None and name not in list(POOLINGS):
        raise ValueError(f"there is no pooling called {name!r}; choose one of: {', '.join(POOLINGS)}")
    pooling = suggested if name is None else POOLINGS[str(name)]
    if pooling is None or size is None:
        return pooling
    return pooling | {key: whole("pool_size", size) for key in ("size", "stride") if key in pooling}
