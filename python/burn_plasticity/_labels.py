"""From scikit-learn's targets to the crate's class names, and back."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import assert_all_finite, column_or_1d
from sklearn.utils.multiclass import check_classification_targets


def name_of(label: Any) -> str:
    """A class's name in a model file. As in a table, `3.0` is the class `3`."""
    return str(int(label)) if isinstance(label, float | np.floating) else str(label)


def read_labels(y: Any, mark: object) -> tuple[NDArray[Any], list[str | None]]:
    """The sorted classes, and the name of each sample's class unless its label is `mark`.

    Beside only one other label, `mark` is a class, as in data whose classes are -1 and 1.
    """
    # NumPy would turn a list's -1 among words into a word.
    is_mixed = isinstance(y, list | tuple) and len({isinstance(label, str) for label in y}) > 1
    y = column_or_1d(np.array(y, dtype=object) if is_mixed else y, warn=True)
    assert_all_finite(y, input_name="y")
    is_marked = np.zeros(len(y), bool) | (y == mark if mark is not None else False)
    if len({*map(str, y[~is_marked])}) < 2:
        is_marked[:] = False
    check_classification_targets(y[~is_marked])
    classes, numbers = np.unique(y[~is_marked], return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"y has only one class, {classes[0]}, but a classifier needs at least two")
    if 0 < 2 * is_marked.sum() < len(y) and mark == -1 and classes.tolist() == [0, 1]:
        warnings.warn(
            f"The {is_marked.sum()} samples with the label -1 are taken to have no label. "
            "If -1 is a class, pass unlabelled=None.",
            stacklevel=3,
        )
    names = np.full(len(y), None, dtype=object)
    names[~is_marked] = np.array([name_of(label) for label in classes], dtype=object)[numbers]
    return classes, names.tolist()


def type_of(classes: NDArray[Any]) -> str:
    """What a model file notes of the classes' type."""
    return classes.dtype.name if classes.dtype.kind in "biuf" else "str"


def classes_of(names: list[str], class_type: str | None) -> NDArray[Any]:
    """The classes of a model file, in its order. With no type, they are what pandas would read."""
    are_truths = set(names) == {"False", "True"}
    are_integers = all(name.removeprefix("-").isdecimal() and name == str(int(name)) for name in names)
    if class_type != "str" and are_truths:
        return np.array([name == "True" for name in names])
    if class_type != "str" and are_integers:
        return np.array([int(name) for name in names], dtype=class_type)
    return np.array(names)
