"""Folding the nodes between two layers of neurons into one matrix or one convolution."""

import math
from typing import Any

import numpy as np

from ._chain import DENSE, Link


def _pair(value: Any) -> list[int]:
    return [int(number) for number in np.broadcast_to(value, 2)]


class Synapses:
    """What the nodes so far do to spikes of the shape `source`."""

    def __init__(self, source: list[int]) -> None:
        self.source = self.shape = source
        # `[units, inputs]`, or in a convolution `[filters, channels, height, width]`.
        self.weight: Any = None
        self.bias: Any = 0.0
        self.convolution: dict[str, Any] | None = None
        # The side of a pooling before any weights, and its factor.
        self.side, self.factor = 1, 1.0

    def add(self, link: Link) -> None:
        if link.kind == "Flatten":
            self.shape = [math.prod(self.shape)]
        elif link.kind in DENSE:
            self._add_dense(link)
        elif link.kind == "Conv2d":
            self._add_convolution(link)
        elif link.kind == "Scale":
            self.scale(link, link.node.scale)
        elif link.kind in ("AvgPool2d", "SumPool2d"):
            self._add_pooling(link)

    def scale(self, link: Link, factors: Any) -> None:
        """Multiplies each output by its factor."""
        if self.weight is None:
            self._start(np.eye(math.prod(self.shape)))
        factors = np.broadcast_to(np.ravel(factors), math.prod(self.shape)).reshape(len(self.weight), -1)
        if not np.allclose(factors, factors[:, :1], rtol=1e-5, atol=0):
            raise link.refused("scales the places of one filter differently, which a convolution cannot")
        self.weight, self.bias = (self.weight.T * factors[:, 0]).T, self.bias * factors[:, 0]

    def _start(self, weight: Any) -> None:
        """Takes the first matrix, spread over the squares of any pooling before it."""
        if self.side > 1:
            channels, height, width = self.source
            weight = weight.reshape(len(weight), channels, height // self.side, width // self.side)
            unused = [(0, 0), (0, 0), (0, height % self.side), (0, width % self.side)]
            weight = np.pad(self._spread(weight), unused).reshape(len(weight), -1)
        self.weight = weight

    def _spread(self, weight: Any) -> Any:
        return np.kron(weight, np.full((self.side, self.side), self.factor))

    def _add_dense(self, link: Link) -> None:
        weight = np.asarray(link.node.weight, float)
        if self.convolution:
            raise link.refused("follows a convolution with no neurons between them")
        if weight.shape[1:] != (math.prod(self.shape),):
            raise link.refused(f"has weights of {weight.shape}, but its input is {self.shape}")
        if self.weight is None:
            self._start(weight)
        else:
            self.weight, self.bias = weight @ self.weight, weight @ np.broadcast_to(self.bias, len(self.weight))
        self.bias, self.shape = self.bias + np.asarray(getattr(link.node, "bias", 0.0), float), [len(weight)]

    def _add_convolution(self, link: Link) -> None:
        node, weight = link.node, np.asarray(link.node.weight, float)
        kernel, padding = np.array(weight.shape[2:]), node.padding
        if self.weight is not None:
            raise link.refused("follows other weights with no neurons between them")
        if _pair(node.dilation) != [1, 1] or node.groups != 1:
            raise link.refused("has a dilation or groups, which burn-plasticity lacks")
        if len(self.shape) != 3 or self.shape[0] != weight.shape[1]:
            raise link.refused(f"has weights of {weight.shape}, but its input is {self.shape}")
        if isinstance(padding, str | bytes):
            padding = (kernel - 1) / 2 if padding in ("same", b"same") else 0
        if np.any(np.mod(padding, 1)) or np.any(np.mod(self.source[1:], self.side) * padding):
            raise link.refused("has an uneven padding, or pads a pooling that leaves rows over")
        stride, padding = np.array(_pair(node.stride)), np.array(_pair(padding))
        self.shape = [len(weight), *_pair((self.shape[1:] + 2 * padding - kernel) // stride + 1)]
        self.weight, self.bias = self._spread(weight), np.asarray(node.bias, float)
        sizes = {"kernel_size": kernel, "stride": stride, "padding": padding}
        self.convolution = {key: _pair(size * self.side) for key, size in sizes.items()}
        self.convolution |= {"input_shape": self.source, "filters": len(weight), "pooling": None}

    def _add_pooling(self, link: Link) -> None:
        side = _pair(link.node.kernel_size)[0]
        if {*_pair(link.node.kernel_size), *_pair(link.node.stride)} != {side} or any(_pair(link.node.padding)):
            raise link.refused("must take squares that do not overlap, with no padding")
        if len(self.shape) != 3 or self.weight is not None and (not self.convolution or self.convolution["pooling"]):
            raise link.refused("must follow neurons with channels, a height and a width, or a convolution")
        total = side**2 if link.kind == "SumPool2d" else 1
        if self.convolution:
            self.convolution["pooling"] = {"average": side}
            self.weight, self.bias = self.weight * total, self.bias * total
        else:
            self.side, self.factor = self.side * side, self.factor * total / side**2
        self.shape = [self.shape[0], self.shape[1] // side, self.shape[2] // side]
