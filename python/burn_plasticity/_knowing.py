"""What both classifiers know besides a class: whether a sample is unknown, and why it got its class."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import Floats
from ._labels import name_of
from ._plot import new_axes, tiled
from ._settings import real, wholes
from ._work import running

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The units, or the columns, in a picture.
SHOWN_UNITS, SHOWN_COLUMNS = 5, 15


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why a sample got its class.

    Attributes
    ----------
    label, rival : object
        The answer, and the next likeliest class, or None if there is no other.
    probability : float
        The answer's probability.
    rows, counts, unit_shares, units : ndarray
        For each unit that rebuilds the sample, the largest share first: a training row that it stands for, counted
        from 0 over all that were given; the number of rows that it stands for; its share; and its values.
    reconstruction : ndarray
        The sample as those units rebuild it.
    columns, shares : list and ndarray
        Each column, and how much of the answer's lead goes when it gets the rival's value. A share is negative
        where the column speaks for the rival, and their sizes add up to 1.
    words : dict
        The same for each word of its text, when that is left out. The largest share comes first.
    """

    label: Any
    probability: float
    rival: Any
    rows: NDArray[np.int64]
    counts: Floats = field(repr=False)
    unit_shares: Floats = field(repr=False)
    units: Floats = field(repr=False)
    reconstruction: Floats = field(repr=False)
    columns: list[str] = field(repr=False)
    shares: Floats = field(repr=False)
    words: dict[str, float] = field(repr=False)

    def plot(self, sample: Any = None, shape: Sequence[int] | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draws the largest shares of the words, or else of the columns, as bars. Given the `sample` of an image, it draws that beside
        its reconstruction and its units. `shape` is that of a flat one; by default a square. Returns the axes."""
        if sample is None:
            names, shares = (
                (list(self.words), np.array([*self.words.values()])) if self.words else (self.columns, self.shares)
            )
            largest = np.argsort(-np.abs(shares))[:SHOWN_COLUMNS][::-1]
            ax = ax or new_axes((7, 1.2 + len(largest) / 3))
            shares = shares[largest]
            ax.barh(range(len(largest)), shares, color=np.where(shares > 0, "tab:blue", "tab:red"))
            # Dollar signs would start a formula.
            ax.set_yticks(range(len(largest)), [names[at] for at in largest], parse_math=False)
            ax.set_xlabel(f"share in the lead of {self.label} over {self.rival}", parse_math=False)
            return ax
        sample = np.asarray(sample, np.float32)
        own = wholes("shape", shape) if shape else sample.shape if sample.ndim > 1 else (math.isqrt(sample.size),) * 2
        if not math.prod(own) == sample.size == self.reconstruction.size or len(own) not in (2, 3):
            raise ValueError(f"sample must be an image of {self.reconstruction.size} values; give its shape")
        images = np.array([sample.ravel(), self.reconstruction, *self.units[:SHOWN_UNITS]])
        images = ((images - sample.min()) / (np.ptp(sample) or 1)).clip(0, 1).reshape(len(images), -1, *own[-2:])
        images = np.moveaxis(images, 1, -1) if images.shape[1] == 3 else images.mean(axis=1)
        ax = ax or new_axes((1.4 * len(images), 1.9))
        ax.imshow(np.nan_to_num(tiled(images, len(images), gap=1), nan=1), cmap="gray", interpolation="nearest")
        captions = [f"row {row}\n{share:.0%}" for row, share in zip(self.rows, self.unit_shares, strict=True)]
        captions = ["sample", f"as {self.label}", *captions[:SHOWN_UNITS]]
        ax.set_xticks((np.arange(len(images)) + 0.5) * (own[-1] + 1) - 1, captions, parse_math=False)
        ax.set_yticks([])
        return ax


class KnowingClassifier(ClassifierMixin):
    """A classifier with a memory of its samples."""

    classes_: NDArray[Any]
    n_jobs: int | None
    verbose: bool
    _model: Any

    def predict_proba(self, X: Any) -> Floats:
        raise NotImplementedError

    def score_samples(self, X: Any) -> Floats:
        raise NotImplementedError

    def _predicted(self, X: Any, keep: float | None, unknown: object) -> NDArray[Any]:
        likeliest = self.predict_proba(X).argmax(axis=1)
        if keep is None:
            return np.asarray(self.classes_.take(likeliest))
        are_numbers = self.classes_.dtype.kind in "iuf"
        mark = unknown if unknown is not None else -1 if are_numbers else "unknown"
        if mark in self.classes_.tolist():
            raise ValueError(f"{mark!r} is a class, so it cannot mark unknown samples; give another `unknown`")
        is_alike = (
            isinstance(mark, int | float) if are_numbers else self.classes_.dtype.kind == "U" and type(mark) is str
        )
        answers = np.array([*self.classes_.tolist(), mark], None if is_alike else object)
        return np.asarray(answers.take(np.where(self.score_samples(X) < self.threshold(keep), -1, likeliest)))

    def threshold(self, keep: float) -> float:
        """The `score_samples` that the share `keep` of new, real samples reaches."""
        check_is_fitted(self)
        with running(self.n_jobs, False) as job:
            return float(self._model.least_familiarity(job.native, real("keep", keep)))

    def _explanations(self, found: "list[_native._Why]", names: list[str]) -> list[Explanation]:
        """Those of the native module, whose classes have these `names`."""
        labels, columns = {name_of(label): label for label in self.classes_.tolist()}, self._model.input_names()
        return [
            Explanation(
                labels[names[answer]],
                probability,
                None if rival is None else labels[names[rival]],
                np.array([unit[0] for unit in units], np.int64),
                np.array([unit[1] for unit in units], np.float32),
                np.array([unit[2] for unit in units], np.float32),
                np.array([unit[3] for unit in units], np.float32),
                np.array(reconstruction, np.float32),
                columns,
                np.array(shares, np.float32),
                dict(words),
            )
            for answer, probability, rival, units, reconstruction, shares, words in found
        ]
