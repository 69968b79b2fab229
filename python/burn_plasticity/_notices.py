"""The crate's notices as warnings."""

import warnings
from collections.abc import Iterable
from typing import TypeAlias

from sklearn.exceptions import ConvergenceWarning

# Its kind and its text.
Notice: TypeAlias = tuple[str, str]


class Note(UserWarning):
    """Something was skipped or assumed, and is likely no mistake."""


CATEGORIES = {"note": Note, "warning": UserWarning, "learning": ConvergenceWarning}


def warn_of(notices: Iterable[Notice]) -> None:
    for kind, text in notices:
        warnings.warn(text, CATEGORIES[kind], stacklevel=5)
