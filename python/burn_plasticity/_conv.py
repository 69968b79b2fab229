"""Convolutions that learn by a local rule, as a transformer."""

import math
from collections.abc import Sequence
from typing import Any

from ._base import Floats
from ._features import LayerFeatures, Start, with_shared_parameters
from ._settings import Config, Seed, optional, switch, text, whole, wholes

POOLINGS = ["max", "average", "soft", "grid", "soft_grid", "none"]


def _pooling(name: str, value: object) -> object:
    if value not in POOLINGS:
        raise ValueError(f"there is no {name} called {value!r}; choose one of: {', '.join(POOLINGS)}")
    return value


PER_BLOCK = {"units": whole, "stride": wholes, "pooling": _pooling, "pool_size": whole, "whiten": switch}
REQUIRED = {"kernel_size": wholes, "rule": text}


@with_shared_parameters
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
        Under Hopfield's rule each gives two channels, one for each sign of its response.
    kernel_size : int or list, default=5
        A filter's side. An entry of a list may be a pair, as in `[(5, 3)]`.
    rule : str or list, default="hopfield"
        "hopfield", "bcm", "softhebb", "oja" or "sanger".
    stride : int or list, optional
        The distance between patches; 1 by default.
    pooling : str or list, optional
        "max", "average", "soft", "grid", "soft_grid" or "none". By default the last block has a grid.
    pool_size : int or list, optional
        The side of a window, 2 by default, or of the grid, 4 by default.
    whiten : bool or list, optional
        Whether patches are whitened; by default under Hopfield's rule, and in BCM's first block.
    mirror : bool, default=False
        Whether an image and its mirror image get the same features, in twice the time. For photographs.
    image_shape : tuple, optional
        The shape of a flat row: `(length,)`, `(height, width)` or `(channels, height, width)`.
        By default a row is a square grey image if its length allows that, and else a signal.
    {shared}
    filters_ : list of ndarray
        The filters of every block.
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
        mirror: bool = False,
        image_shape: Sequence[int] | None = None,
        initializer: Start = None,
        epochs: int | None = None,
        batch_size: int | None = None,
        learning_rate: float | None = None,
        optimizer: str | None = None,
        preprocess: str | Sequence[str] | None = None,
        random_state: Seed = 0,
        n_jobs: int | None = -1,
        device: str = "auto",
        verbose: bool = False,
    ) -> None:
        self.units, self.kernel_size, self.rule, self.stride = units, kernel_size, rule, stride
        self.pooling, self.pool_size, self.whiten, self.image_shape = pooling, pool_size, whiten, image_shape
        self.mirror, self.epochs, self.batch_size, self.learning_rate = mirror, epochs, batch_size, learning_rate
        self.initializer, self.optimizer, self.preprocess = initializer, optimizer, preprocess
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    @property
    def filters_(self) -> list[Floats]:
        """Each block's filters, `[filters, channels, *kernel]`."""
        return self._weights()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle has no mirror.
        super().__setstate__({"mirror": False} | state)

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
        given = {name: getattr(self, name) for name in PER_BLOCK | REQUIRED}
        lists = {name: list(value) for name, value in given.items() if isinstance(value, list | tuple)}
        lengths = {len(value) for value in lists.values()} or {1}
        if len(lengths) > 1 or 0 in lengths:
            found = ", ".join(f"{name} has {len(value)}" for name, value in lists.items())
            raise ValueError(f"each list must have an entry for every block, but {found}")
        return [given | {name: value[block] for name, value in lists.items()} for block in range(lengths.pop())]

    def _own_parameters(self) -> Config:
        blocks = [
            {name: optional(read, name, own[name]) for name, read in PER_BLOCK.items()}
            | {name: read(name, own[name]) for name, read in REQUIRED.items()}
            for own in self._blocks_wanted()
        ]
        return {"blocks": blocks, "mirror": switch("mirror", self.mirror)}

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
            "mirror": bool(layer.get("mirror")),
            "image_shape": tuple(layer["shape"] if len(layer["shape"]) > 2 else [math.prod(layer["shape"])]),
        }
