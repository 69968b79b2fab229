"""Threads take turns at an estimator: many may read it at once, and one may change it."""

import functools
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FunctionType
from typing import Any

CHANGING = {"fit", "partial_fit", "fit_transform", "fit_predict", "learn", "add"}


class Turns:
    """The lock of one estimator. A thread that has it may call further methods."""

    def __init__(self) -> None:
        # Whoever changes it keeps this, so that readers queue up behind.
        self.gate = threading.Lock()
        self.left = threading.Condition()
        self.inside: set[int] = set()

    @contextmanager
    def taken(self, changes: bool) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self.inside:
            yield
            return
        try:
            with self.gate:
                with self.left:
                    self.left.wait_for(lambda: not (changes and self.inside))
                    self.inside.add(thread)
                if changes:
                    yield
            if not changes:
                yield
        finally:
            with self.left:
                self.inside.discard(thread)
                self.left.notify_all()


# Outside the estimators, which are copied and pickled. A forked child has none of its parent's threads.
_TURNS: weakref.WeakKeyDictionary[object, Turns] = weakref.WeakKeyDictionary()
_LOCKS: weakref.WeakKeyDictionary[object, AbstractContextManager[bool]] = weakref.WeakKeyDictionary()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_LOCKS.clear)
    os.register_at_fork(after_in_child=_TURNS.clear)


def lock_of(estimator: object) -> AbstractContextManager[bool]:
    """A plain lock, for an estimator whose calls are so short that taking turns would show."""
    return _LOCKS.get(estimator) or _LOCKS.setdefault(estimator, threading.RLock())


def _in_turn(method: Callable[..., Any], changes: bool) -> Callable[..., Any]:
    @functools.wraps(method)
    def call(self: object, *args: Any, **kwargs: Any) -> Any:
        with _TURNS.setdefault(self, Turns()).taken(changes):
            return method(self, *args, **kwargs)

    return call


class TakesTurns:
    """Makes the public methods and properties of each subclass wait for their turn."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        for name, member in list(vars(cls).items()):
            if name.startswith("_") and name != "__getstate__":
                continue
            if isinstance(member, FunctionType):
                setattr(cls, name, _in_turn(member, name in CHANGING))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(_in_turn(member.fget, False)))
        super().__init_subclass__(**kwargs)
