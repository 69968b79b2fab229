"""Groups of samples that have no labels."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClusterMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import Floats
from ._notices import warn_of
from ._one_pass import UnlabelledEstimator
from ._plot import new_axes
from ._settings import Config, optional, real, text, whole
from ._turns import lock_of
from ._work import Job, running

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WORDS = 10


class HebbianClustering(ClusterMixin, UnlabelledEstimator):
    """Learns units in one pass, links each to its nearest, and cuts that graph into groups.

    It holds copies of some rows, so a clustering and its file can reveal those.

    Parameters
    ----------
    n_clusters : int, optional
        The number of groups. By default it takes a cut whose groups come back in halves of the units.
    units : int, default=4000
        The most units. A group needs about twenty.
    keep : float, optional
        The share of samples that get a group. By default all do but those far from the rest.
    scaling : {"columns", "length", "roots"}, optional
        Each column by its spread, each sample to length 1, or the same after square roots. By default the first row decides.
    n_jobs : int or None, default=-1
        The threads. -1 takes every core, and None takes one. The result does not depend on it.
    verbose : bool, default=False
        Whether to show progress.

    Attributes
    ----------
    labels_ : ndarray
        The group of each row of the last `fit` or `partial_fit`, or -1 for an outlier.
    words_ : dict
        If those rows had text: for each group's number, the ten words that set it apart.
    n_clusters_ : int
        The number of groups.
    sizes_, typical_rows_ : dict
        For each group's number: the rows that it stands for, and up to five at its heart, counted from 0 over all calls.
    """

    _native_class = _native.Groups
    _model: _native.Groups

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        units: int = 4000,
        keep: float | None = None,
        scaling: str | None = None,
        n_jobs: int | None = -1,
        verbose: bool = False,
    ) -> None:
        self.n_clusters, self.units, self.keep = n_clusters, units, keep
        self.scaling, self.n_jobs, self.verbose = scaling, n_jobs, verbose

    def _new_model(self) -> _native.Groups:
        return _native.Groups(
            optional(whole, "n_clusters", self.n_clusters),
            whole("units", self.units),
            optional(real, "keep", self.keep),
            optional(text, "scaling", self.scaling),
        )

    @staticmethod
    def _parameters_of(config: Config) -> Config:
        return {"n_clusters" if name == "groups" else name: value for name, value in config.items()}

    def fit(self, X: Any, y: object = None) -> Self:
        """Starts afresh, learns the rows in their order, and finds their groups."""
        return self._learn(X, None)

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Learns more rows and cuts again, which takes a second or two. A group keeps its number, and new ones can appear."""
        return self._learn(X, self.__dict__.get("_model"))

    def _learned(self, model: _native.Groups, X: Any, job: Job) -> None:
        job.show("Cutting", "the graph of units")
        self._list_groups(model, job)
        words = _native.Words()
        self.labels_ = self._assigned(model, X, job, words)[0]
        self.words_ = dict(words.strongest(WORDS))

    def _loaded(self, model: _native.Groups, job: Job) -> None:
        self._list_groups(model, job)

    def _list_groups(self, model: _native.Groups, job: Job) -> None:
        groups = model.groups(job.native)
        self.n_clusters_, self.sizes_ = len(groups), {number: rows for number, rows, _ in groups}
        self.typical_rows_ = {number: typical for number, _, typical in groups}

    def _assigned(
        self, model: _native.Groups, X: Any, job: Job, words: _native.Words | None = None
    ) -> tuple[NDArray[np.int64], Floats]:
        parts = [model.assign(job.native, block, words) for _, block in self._blocks(X, job, "Assigning")]
        warn_of(next((part[2] for part in parts if part[2]), []))
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Returns each sample's group, or -1 for an outlier."""
        check_is_fitted(self)
        with lock_of(self), running(self.n_jobs, self.verbose) as job:
            return self._assigned(self._model, self._checked(X), job)[0]

    def score_samples(self, X: Any) -> Floats:
        """Returns how well the units rebuild each sample. An outlier scores low."""
        check_is_fitted(self)
        with lock_of(self), running(self.n_jobs, self.verbose) as job:
            return self._assigned(self._model, self._checked(X), job)[1]

    def unit_map(self) -> tuple[Floats, NDArray[np.int64], NDArray[np.int64]]:
        """Returns each unit's place on a flat map, its group, and a row that it stands for."""
        check_is_fitted(self)
        with running(self.n_jobs, False) as job:
            places, groups, rows = zip(*self._model.map(job.native), strict=True)
        return np.array(places, np.float32), np.array(groups, np.int64), np.array(rows, np.int64)

    def plot_map(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draws that map, with each group's colour and number. Returns the axes."""
        places, groups, _ = self.unit_map()
        ax = ax or new_axes((8, 8))
        ax.scatter(places[:, 0], places[:, 1], c=groups * 2 % 19, s=8, cmap="tab20", vmin=0, vmax=19)
        for group in np.unique(groups):
            across, up = np.median(places[groups == group], axis=0)
            ax.text(across, up, str(group), ha="center", va="center", weight="bold")
        ax.set_axis_off()
        return ax
