"""Filling in what a sample lacks, and taking its noise away."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ._arrays import as_floats
from ._base import Floats
from ._frames import WIDEST_TABLE, is_table, names_of
from ._notices import warn_of
from ._one_pass import OnePassEstimator
from ._turns import lock_of
from ._work import running


class Recalling(OnePassEstimator):
    """One whose units can rebuild a sample."""

    def fill(self, X: Any, mask: Any = None) -> Floats:
        """Returns `X` with a guess for each NaN, and for each value where `mask` is true. The others stay.

        `mask` has the shape of a sample, or of `X`. A table with categories comes back encoded, as its units are.
        """
        return self._recalled(X, mask, keeps_seen=True)

    def recall(self, X: Any, mask: Any = None) -> Floats:
        """The same with every value as the units rebuild it, which takes noise away."""
        return self._recalled(X, mask, keeps_seen=False)

    def _recalled(self, X: Any, mask: Any, keeps_seen: bool) -> Floats:
        check_is_fitted(self)
        with lock_of(self), running(self.n_jobs, self.verbose) as job:
            X = self._checked(X)
            given = np.zeros(X.shape[1:], bool) if mask is None else np.asarray(mask)
            if given.dtype != bool or given.shape not in (X.shape, X.shape[1:]):
                raise ValueError(f"mask must hold True and False in the shape {X.shape[1:]} or {X.shape}")
            hidden = np.broadcast_to(given, X.shape)
            if not is_table(X) and (len(X.shape) > 2 or X.shape[1] > WIDEST_TABLE):
                # Only a table can hold a gap.
                values = as_floats(X)
                hidden = hidden | np.isnan(values)
                X = X.fillna(0) if names_of(X) else np.where(hidden, np.float32(0), values)
            parts = []
            for rows, block in self._blocks(X, job, "Recalling"):
                own = hidden[rows].ravel()
                parts.append(self._model.recall(job.native, block, own if own.any() else own[:0], keeps_seen))
        warn_of(next((notices for _, notices in parts if notices), []))
        recalled = np.concatenate([values for values, _ in parts])
        return recalled.reshape(X.shape) if len(X.shape) > 2 else recalled
