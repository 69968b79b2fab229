"""Threads, signals, forks, progress and memory."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from burn_plasticity import AnomalyDetector, HebbianClassifier, HopfieldFeatures, SparseCodes
from burn_plasticity._work import thread_count
from burn_plasticity.model import Hopfield

X = np.random.default_rng(0).random((2000, 100), "f4")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it needs fork, signals or /proc")


def python(code, root):
    command = [sys.executable, "-c", "import numpy as np; from burn_plasticity import *\n" + code]
    return subprocess.Popen(command, cwd=root / "python", stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@linux_only
@pytest.mark.parametrize(
    ("settings", "stage"), [("layer=HopfieldFeatures(epochs=10**9)", "Learning"), ("readout_epochs=10**9", "Readout")]
)
def test_ctrl_c_stops_a_fit_that_would_never_end(settings, stage, root):
    child = python(
        f"""
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
classifier = HebbianClassifier({settings}, verbose=True)
try:
    classifier.fit(np.eye(50), np.arange(50) % 2)
except KeyboardInterrupt:
    print(hasattr(classifier, "components_"), HopfieldFeatures(3).fit_transform(np.eye(5)).shape)
""",
        root,
    )
    assert any(line.startswith(stage) for line in child.stderr)
    child.send_signal(signal.SIGINT)
    assert child.communicate(timeout=120)[0] == "False (5, 3)\n"


def test_other_threads_run_during_a_fit(monkeypatch):
    """The fit only ends once this thread has changed its progress function, which takes the GIL."""
    began, errors = threading.Event(), []

    def fit():
        try:
            HopfieldFeatures(epochs=10**9, verbose=True).fit(X)
        except ZeroDivisionError as error:
            errors.append(error)

    monkeypatch.setattr("burn_plasticity._work.Progress.__call__", lambda *_: began.set())
    thread = threading.Thread(target=fit, daemon=True)
    thread.start()
    assert began.wait(120)
    monkeypatch.setattr("burn_plasticity._work.Progress.__call__", lambda *_: 1 / 0)
    thread.join(120)
    assert len(errors) == 1


def test_calls_from_several_threads_wait_their_turn():
    def at_once(*calls):
        with ThreadPoolExecutor(4) as pool:
            for future in [pool.submit(call, part) for part in np.split(X, 8) for call in calls]:
                future.result()

    detector = AnomalyDetector().fit([1.0])
    at_once(lambda part: detector.learn(part[:, 0]), lambda _: (detector.n_samples_seen_, pickle.dumps(detector)))
    assert detector.n_samples_seen_ == 2001

    codes = SparseCodes(50, epochs=1).fit(X[:100] + 1)
    at_once(codes.add, codes.kneighbors, codes.transform)
    assert codes.n_samples_fit_ == 2100

    # The same samples each time, so that their order does not matter.
    for make in (lambda: HopfieldFeatures(50, random_state=0), lambda: Hopfield(50, random_state=0, verbose=False)):
        shared, alone = make().partial_fit(X), make().partial_fit(X)
        at_once(lambda _, layer=shared: layer.partial_fit(X), shared.transform)
        for _ in range(8):
            alone.partial_fit(X)
        assert np.array_equal(shared.transform(X), alone.transform(X))


def fitted_weights(_=None):
    return HebbianClassifier(300, search_seconds=0, random_state=0).fit(X, X[:, 0] > 0.5).predict_proba(X)


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork")
def test_forked_workers_go_on_after_their_parent_has_learned():
    expected = fitted_weights()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert all(np.array_equal(found, expected) for found in pool.map_async(fitted_weights, range(2)).get(300))


def test_n_jobs_counts_as_in_scikit_learn(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    monkeypatch.delenv("RAYON_NUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert [thread_count(n_jobs) for n_jobs in (None, 3, -1, -2, -99)] == [1, 3, 8, 7, 1]
    with joblib.parallel_config(n_jobs=2):
        assert thread_count(None) == 2
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    assert thread_count(-1) == 4


def test_progress_shows_only_if_asked_and_in_a_notebook_on_one_line(capsys, monkeypatch):
    HopfieldFeatures(5).fit(X)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    HopfieldFeatures(5, verbose=True).fit(X)
    shown = capsys.readouterr()
    assert shown.err == "" and shown.out.count("\n") == 1 and "\rFitted after" in shown.out


@linux_only
def test_a_contiguous_array_is_copied_once(root):
    child = python(
        """
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
X = np.random.default_rng(0).random((100_000, 500), "f4")
before = peak()
settings = dict(search_seconds=0, readout_epochs=1, linear_share=0)
HebbianClassifier(4, layer=HopfieldFeatures(epochs=1), **settings).fit(X, X[:, 0] > 0.5).predict(X)
print((peak() - before) / X.nbytes)
""",
        root,
    )
    assert float(child.communicate()[0]) < 1.4
