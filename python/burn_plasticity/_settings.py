"""From an estimator's parameters to the crate's settings. Types are checked here, and ranges there."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from sklearn.utils import check_random_state

Config: TypeAlias = dict[str, Any]
Seed: TypeAlias = int | np.random.RandomState | None
Reader: TypeAlias = Callable[[str, Any], Any]


def whole(name: str, value: object) -> int:
    """Returns `value` if it is a count."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} is {value!r}, but it must be a whole number")
    if not 0 <= int(value) < 2**63:
        raise ValueError(f"{name} is {value}, but it must be from 0 to 2**63 - 1")
    return int(value)


def real(name: str, value: object) -> float:
    """Returns `value` if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} is {value!r}, but it must be a number")
    if not math.isfinite(value):
        raise ValueError(f"{name} is {value}, but it must be a finite number")
    return float(value)


def switch(name: str, value: object) -> bool:
    """Returns `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {value!r}, but it must be True or False")
    return bool(value)


def text(name: str, value: object) -> str:
    """Returns `value` if it is a string."""
    if not isinstance(value, str):
        raise TypeError(f"{name} is {value!r}, but it must be a name")
    return value


def wholes(name: str, value: Any) -> list[int]:
    """Returns one count, or several, as a list."""
    return [whole(name, each) for each in (value if np.iterable(value) else [value])]


def optional(read: Reader, name: str, value: object) -> Any:
    """Reads `value` unless it is None."""
    return None if value is None else read(name, value)


def steps(name: str, value: Any) -> list[str]:
    """Reads preprocessing steps: a list of names, or one string with commas between them."""
    names: Iterable[Any] = value if isinstance(value, list | tuple) else text(name, value).split(",")
    return [step for step in names if text(name, step).strip().lower() != "none"]


def given(source: object, readers: Mapping[str, Reader]) -> Config:
    """Each of those parameters of `source`, with its type checked."""
    return {name: optional(read, name, getattr(source, name)) for name, read in readers.items()}


def seed_of(random_state: Seed) -> int:
    """A number is the seed itself, so that it gives what the command's `--seed` does."""
    if isinstance(random_state, Integral):
        return whole("random_state", random_state)
    return int(check_random_state(random_state).randint(2**31 - 1))
