"""Samples as their strongest units, and a search for the samples that share most of them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import scipy.sparse
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import ModelTransformer, Path
from ._features import fit_parameters, with_shared_parameters
from ._settings import Seed, optional, switch, text, whole
from ._work import running


@with_shared_parameters
class SparseCodes(ModelTransformer):
    """A learned hash: each sample's code is the few units of a Hopfield layer that it excites most.

    `fit` also indexes its samples, for `kneighbors`. A parameter that is None is chosen from the
    data, as by `plasticity index`.

    Parameters
    ----------
    units : int, optional
        The units that a code chooses from. By default a quarter of the samples, from 100 to 1000.
    active : int, optional
        The units in a code. By default a twentieth of all, from 4 to 32.
    codes_only : bool, default=False
        Whether the index keeps nothing of the samples but their codes. It is then far smaller, but
        `kneighbors` cannot rank by true distance.
    binary : bool, default=True
        Whether an active unit is 1, or else its output.
    sparse_output : bool, default=True
        Whether `transform` returns a CSR matrix. `set_output(transform="pandas")` needs False.
    {shared}

    Attributes
    ----------
    components_ : ndarray of shape (units, inputs)
        The weights.
    active_ : int
        The units in a code.
    n_samples_fit_ : int
        The samples in the index.
    """

    _index: _native.Index

    def __init__(
        self,
        units: int | None = None,
        *,
        active: int | None = None,
        codes_only: bool = False,
        binary: bool = True,
        sparse_output: bool = True,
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
        self.units, self.active, self.binary, self.sparse_output = units, active, binary, sparse_output
        self.epochs, self.batch_size, self.learning_rate = epochs, batch_size, learning_rate
        self.optimizer, self.preprocess, self.codes_only = optimizer, preprocess, codes_only
        self.random_state, self.n_jobs, self.device, self.verbose = random_state, n_jobs, device, verbose

    def fit(self, X: Any, y: object = None) -> Self:
        """Learns the layer from `X`, and indexes `X`. `y` is ignored."""
        active = optional(whole, "active", self.active)
        with self._fitting() as job:
            parameters = fit_parameters(self) | {"units": optional(whole, "units", self.units), "for_graph": True}
            self._train(job, parameters, self._read_training(X))
            self._index = _native.Index(self._model, active, switch("codes_only", self.codes_only))
            self._index.add(job.native, self._read(self._checked(X))[0])
        return self

    def add(self, X: Any) -> Self:
        """Indexes more samples, whose numbers go on from those so far. The layer stays as it is."""
        data = self._read_whole(X)
        with running(self.n_jobs, self.verbose) as job:
            self._index.add(job.native, data)
        return self

    def transform(self, X: Any) -> Any:
        """Returns the codes, `[samples, units]`, with `active_` values in each row."""
        X = self._checked(X)
        shape = (X.shape[0], self.active_)
        units, strengths = np.empty(shape, np.int32), np.empty(shape, np.float32)
        with running(self.n_jobs, self.verbose) as job:
            for rows, data in self._blocks(X, job, "Coding"):
                units[rows], strengths[rows] = self._model.codes(job.native, data, self.active_)
        values = np.ones_like(strengths) if switch("binary", self.binary) else strengths
        starts = np.arange(0, units.size + 1, self.active_)
        codes = scipy.sparse.csr_matrix((values.ravel(), units.ravel(), starts), (len(units), self._n_features_out))
        codes.sort_indices()
        return codes if switch("sparse_output", self.sparse_output) else codes.toarray()

    def kneighbors(
        self, X: Any, n_neighbors: int = 5, return_distance: bool = True, candidates: int | None = None
    ) -> Any:
        """Finds the indexed samples nearest to each of `X`, among the `candidates` that share most units with it.

        Returns the distances and the samples' numbers, each `[queries, n_neighbors]`, as
        scikit-learn's `NearestNeighbors` does. The distance is Euclidean, between standardized
        columns for a table. With `codes_only`, it is the share of the units that are not shared.
        Where too few samples share any, the number is -1 and the distance is infinite.

        By default there are 60 candidates for each neighbour, and at least 600.
        """
        X, count = self._checked(X), whole("n_neighbors", n_neighbors)
        if not 1 <= count <= self.n_samples_fit_:
            raise ValueError(
                f"n_neighbors is {count}, but it must be from 1 to the {self.n_samples_fit_} samples "
                "in the index; `add` puts more there"
            )
        candidates = optional(whole, "candidates", candidates)
        found, distances = np.empty((X.shape[0], count), np.int64), np.empty((X.shape[0], count))
        with running(self.n_jobs, self.verbose) as job:
            for rows, data in self._blocks(X, job, "Searching"):
                found[rows], distances[rows] = self._index.nearest(job.native, data, count, candidates)
        return (distances, found) if return_distance else found

    @property
    def active_(self) -> int:
        """The number of units in a code."""
        check_is_fitted(self)
        return self._index.active()

    @property
    def n_samples_fit_(self) -> int:
        """The number of samples in the index."""
        check_is_fitted(self)
        return len(self._index)

    def save(self, path: Path) -> None:
        """Writes an index file with its model, atomically. `plasticity search` reads it too."""
        check_is_fitted(self)
        self._index.save(path)

    @classmethod
    def load(cls, path: Path, *, device: str = "auto") -> Self:
        """Reads an index file, or a model file, which gives an empty index."""
        if _native.file_kind(path) == "Model":
            index = _native.Index(_native.Model.load(path, text("device", device)), None, False)
        else:
            index = _native.Index.load(path, text("device", device))
        codes = cls(active=index.active(), codes_only=not index.holds_samples(), device=device)
        codes._index = index
        codes._adopt_loaded(index.model())
        codes.units, codes.random_state = codes._n_features_out, codes.config_["fit"]["seed"]
        return codes

    def __getstate__(self) -> dict[str, Any]:
        # The index's file holds the model.
        state = {key: value for key, value in self.__dict__.items() if key not in ("_index", "_model", "_about")}
        return state | {"_index": self._index.to_bytes()} if self.__sklearn_is_fitted__() else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle holds no samples.
        super().__setstate__({"codes_only": True} | state)
        if "_index" in state:
            self._index = _native.Index.from_bytes(state["_index"], self.device)
            self._adopt(self._index.model())
