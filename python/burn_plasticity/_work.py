"""How native work runs: on how many threads, and whether it shows its progress."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

import joblib

from . import _native

# The seconds between two lines where a line cannot be written over.
LOG_INTERVAL = 5.0


def thread_count(n_jobs: int | None) -> int:
    """Reads `n_jobs` as scikit-learn does, but counts only this machine's cores."""
    if n_jobs is not None and (isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral)):
        raise TypeError(f"n_jobs is {n_jobs!r}, but it must be a whole number or None")
    if n_jobs == 0:
        raise ValueError("n_jobs is 0, but it must be a number of threads, or -1 for every core")
    cores = int(joblib.cpu_count())
    if n_jobs is not None and n_jobs > 0:
        return min(int(n_jobs), cores)
    # The workers of joblib and of Dask are told their share of the cores in this way.
    for variable in ("RAYON_NUM_THREADS", "OMP_NUM_THREADS"):
        if (limit := os.environ.get(variable, "")).isdecimal() and int(limit) > 0:
            cores = min(cores, int(limit))
            break
    return min(int(joblib.effective_n_jobs(None)), cores) if n_jobs is None else max(cores + 1 + int(n_jobs), 1)


class Progress:
    """One line that is written over, in a terminal or a notebook; elsewhere a line now and then."""

    def __init__(self) -> None:
        in_notebook = "ipykernel" in sys.modules
        # A notebook paints what goes to stderr red.
        self.out = sys.stdout if in_notebook else sys.stderr
        self.rewrites = in_notebook or self.out.isatty()
        self.started = self.logged = time.monotonic()
        self.stage = ""
        self.width = 0

    def __call__(self, stage: str, state: str) -> None:
        now = time.monotonic()
        if self.rewrites or stage != self.stage or now - self.logged >= LOG_INTERVAL:
            self.stage, self.logged = stage, now
            self.write(f"{stage}: {state} [{now - self.started:.0f} s]", end="" if self.rewrites else "\n")

    def write(self, line: str, end: str) -> None:
        start = "\r" if self.rewrites else ""
        print(start + line.ljust(self.width), end=end, file=self.out, flush=True)
        self.width = len(line) if self.rewrites else 0


class Job:
    """One call of an estimator: what the native module needs, and a way to show progress."""

    def __init__(self, threads: int, progress: Progress | None) -> None:
        self.native = _native.Work(threads, progress)
        self.progress = progress

    def show(self, stage: str, state: str) -> None:
        if self.progress:
            self.progress(stage, state)


@contextmanager
def running(n_jobs: int | None, verbose: object, done: str | None = None) -> Iterator[Job]:
    """A job that ends its line of progress. With `done`, it writes one even if it showed nothing."""
    progress, ending = Progress() if verbose else None, "Stopped"
    try:
        yield Job(thread_count(n_jobs), progress)
        ending = done or "Done"
    finally:
        if progress and (progress.stage or ending == done):
            progress.write(f"{ending} after {time.monotonic() - progress.started:.1f} s", end="\n")
