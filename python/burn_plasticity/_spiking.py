"""A spiking network that was trained in Rust, or came from another library."""

import json
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array

from . import _native
from ._base import Path
from ._work import running

# The samples between two looks for Ctrl-C. `predict` scores 500 at a time, so its spikes are those of Rust's.
BLOCK = 500


class Activity(NamedTuple):
    """What a layer did in each step, each `[samples, steps, neurons]`."""

    spikes: NDArray[np.float32]
    potentials: NDArray[np.float32]
    """At the end of the step, after any reset."""


class SpikingNetwork:
    """The crate's `SpikingNetwork`. Get one from `load`, or from `burn_plasticity.nir.from_nir`."""

    def __init__(self, native: _native.Spiking) -> None:
        self._network = native

    @property
    def sizes(self) -> list[int]:
        """The number of inputs, and then of neurons in each layer."""
        layers = json.loads(self._network.layers())
        return [layers[0]["inputs"], *(layer["units"] for layer in layers)]

    def run(self, X: Any, *, n_jobs: int | None = -1) -> Activity:
        """The last layer's activity from rest, for `[samples, steps, inputs]` or `[samples, steps, *image]`."""
        X = self._flat(X, 2, "[samples, steps, inputs]")
        with running(n_jobs, False) as job:
            parts = [self._network.run(job.native, X[start : start + BLOCK]) for start in range(0, len(X), BLOCK)]
        return Activity(*(np.concatenate(flat).reshape(*X.shape[:2], -1) for flat in zip(*parts, strict=True)))

    def predict(self, X: Any, *, n_jobs: int | None = -1) -> NDArray[np.int64]:
        """The class of each sample, counted from 0, through the network's own encoder and decoder."""
        X = self._flat(X, 1, "[samples, inputs]")
        with running(n_jobs, False) as job:
            parts = [self._network.predict(job.native, X[start : start + BLOCK]) for start in range(0, len(X), BLOCK)]
        return np.concatenate(parts).astype(np.int64)

    def _flat(self, X: Any, leading: int, form: str) -> NDArray[np.float32]:
        values: NDArray[np.float32] = check_array(X, dtype=np.float32, allow_nd=True)
        if values.ndim <= leading or not values.size or np.prod(values.shape[leading:]) != self.sizes[0]:
            raise ValueError(f"X has the shape {values.shape}, but it must be {form} with {self.sizes[0]} inputs")
        return values.reshape(*values.shape[:leading], -1)

    def save(self, path: Path) -> None:
        """Writes a model file, atomically, which Rust's `SpikingNetwork::load` reads."""
        self._network.save(path)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads a model file from Python or Rust."""
        return cls(_native.Spiking.load(path))

    def __repr__(self) -> str:
        return f"SpikingNetwork(sizes={self.sizes})"

    def __getstate__(self) -> bytes:
        return self._network.to_bytes()

    def __setstate__(self, state: bytes) -> None:
        self._network = _native.Spiking.from_bytes(state)
