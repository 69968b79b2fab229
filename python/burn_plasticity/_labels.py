"""From scikit-learn's targets to the crate's class names, and back."""

import operator
import warnings
from collections import Counter
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import assert_all_finite, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

# A -1 that is this many times as common as every other label is no class.
CLEARLY_MORE = 3


def name_of(label: Any) -> str:
    """A class's name in a model file. As in a table, `3.0` is the class `3`."""
    return str(int(label)) if isinstance(label, float | np.floating) else str(label)


def _is_missing(label: Any) -> bool:
    """None, NaN, or pandas' NA, which is neither equal nor unequal to itself."""
    same = operator.eq(label, label)
    return label is None or same is not True and same is not np.True_


def _marks_no_label(others: NDArray[Any], count: int) -> bool:
    """Whether the `count` samples with -1 have no label, given the labels of the others."""
    classes = Counter(others.tolist())
    if len(classes) < 2 or any(isinstance(label, Real) and label < 0 for label in classes):
        return False
    if all(isinstance(label, str) for label in classes) or count > CLEARLY_MORE * max(classes.values()):
        return True
    raise ValueError(
        f"{count} samples have the label -1, which could be a class or stand for no label; "
        "pass unlabelled=None if it is a class, or unlabelled=-1 if they have none"
    )


def _known(y: Any, mark: object) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The labels that are neither missing nor `mark`, and for each sample whether its label is."""
    # NumPy would turn a list's -1 among words into a word.
    is_mixed = isinstance(y, list | tuple) and len({isinstance(label, str) for label in y}) > 1
    y = column_or_1d(np.array(y, dtype=object) if is_mixed else y, warn=True)
    is_marked = np.array(list(map(_is_missing, y)), bool) if y.dtype.kind == "O" else np.not_equal(y, y)
    is_auto, has_mark = isinstance(mark, str) and mark == "auto", np.zeros(len(y), bool)
    if mark is not None:
        has_mark[~is_marked] = y[~is_marked] == (-1 if is_auto else mark)
    if has_mark.any() and (not is_auto or _marks_no_label(y[~is_marked & ~has_mark], has_mark.sum())):
        is_marked |= has_mark
    known = y[~is_marked]
    if y.dtype.kind == "O" and is_marked.any() and all(isinstance(label, Real | np.bool_) for label in known):
        known = np.array(known.tolist())
    return known, is_marked


def has_labels(y: Any) -> bool:
    """Whether any label is not missing."""
    return len(_known(y, None)[0]) > 0


def _named(known: NDArray[Any], is_marked: NDArray[np.bool_]) -> tuple[NDArray[Any], list[str | None]]:
    assert_all_finite(known, input_name="y")
    with warnings.catch_warnings():
        # In a short part of a stream, most labels may well differ.
        warnings.filterwarnings("ignore", "The number of unique classes")
        check_classification_targets(known)
    classes, numbers = np.unique(known, return_inverse=True)
    names = np.full(len(is_marked), None, dtype=object)
    names[~is_marked] = np.array([name_of(label) for label in classes], dtype=object)[numbers]
    return classes, names.tolist()


def read_stream_labels(y: Any, before: NDArray[Any] | None) -> tuple[NDArray[Any], list[str | None]]:
    """The classes of `y` and those from `before`, sorted, and the name of each sample's class if it has one."""
    known, is_marked = _known(y, None)
    if not len(known):
        return known if before is None else before, [None] * len(is_marked)
    if before is None:
        return _named(known, is_marked)
    kinds = [
        "words" if isinstance(label, str) else "truths" if isinstance(label, bool | np.bool_) else "numbers"
        for label in (before[0], known[0])
    ]
    if kinds[0] != kinds[1]:
        raise ValueError(f"the classes so far are {kinds[0]}, but these labels are {kinds[1]}; give all one type")
    classes, names = _named(known, is_marked)
    return np.union1d(before, classes.astype(before.dtype) if np.isin(classes, before).all() else classes), names


def read_labels(y: Any, mark: object) -> tuple[NDArray[Any], list[str | None]]:
    """The sorted classes, and the name of each sample's class unless its label is missing or is `mark`."""
    known, is_marked = _known(y, mark)
    if not len(known):
        raise ValueError("y has no label, but a classifier needs at least two classes")
    classes, names = _named(known, is_marked)
    if len(classes) < 2:
        raise ValueError(f"y has only one class, {classes[0]}, but a classifier needs at least two")
    return classes, names


def type_of(classes: NDArray[Any]) -> str | None:
    """What a model file must note of the classes' type. Their names often tell it."""
    own, read = (
        found.dtype.name if found.dtype.kind in "biuf" else "str"
        for found in (classes, classes_of([name_of(label) for label in classes], None))
    )
    return None if own == read else own


def classes_of(names: list[str], class_type: str | None) -> NDArray[Any]:
    """The classes of a model file, in its order. With no type, they are what pandas would read."""
    are_truths = set(names) == {"False", "True"}
    are_integers = all(name.removeprefix("-").isdecimal() and name == str(int(name)) for name in names)
    if class_type != "str" and are_truths:
        return np.array([name == "True" for name in names])
    if class_type != "str" and are_integers:
        return np.array([int(name) for name in names], dtype=class_type)
    return np.array(names)
