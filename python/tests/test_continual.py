"""The classifier that never stops learning."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from burn_plasticity import ContinualClassifier, HebbianClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier


def stored(model, tmp_path):
    model.save(tmp_path / "stored.safetensors")
    return (tmp_path / "stored.safetensors").read_bytes()


def test_new_classes_leave_the_old_ones_and_beat_the_nearest_sample(mnist):
    X, y, test, truth = mnist
    model = ContinualClassifier().partial_fit(X[y >= 5], y[y >= 5]).partial_fit(X[y < 5], y[y < 5])
    nearest = KNeighborsClassifier(1).fit(X.reshape(-1, 784), y).score(test.reshape(-1, 784), truth)
    assert model.score(test, truth) > nearest + 0.02
    assert model.classes_.dtype == y.dtype
    assert np.array_equal(model.class_count_, np.bincount(y))
    assert abs(model.predict_proba(test).max(axis=1).mean() - model.score(test, truth)) < 0.025


def test_columns_of_one_kind_keep_one_scale(digits):
    X, y = digits
    ours, nearest = (
        model.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) for model in (ContinualClassifier(), KNeighborsClassifier(1))
    )
    assert ours >= nearest


@pytest.mark.filterwarnings("ignore:missing values")
def test_rows_one_by_one_give_the_bytes_of_one_fit(digits, tmp_path):
    X, y = digits[0][:300].copy(), digits[1][:300].astype(str)
    X[250, 20] = np.nan
    model = ContinualClassifier(20)
    for row in range(300):
        model.partial_fit(X[row : row + 1] if row % 2 else [X[row].tolist()], [y[row]])
        assert model.predict(X[row : row + 1])[0] in y[: row + 1]
        model = pickle.loads(pickle.dumps(model)) if row % 50 == 0 else model
    assert stored(model, tmp_path) == stored(ContinualClassifier(20).fit(X, y), tmp_path)


@pytest.mark.filterwarnings("ignore")
def test_a_data_frame_grows_from_one_row_and_passes_to_the_command(penguins, command, tmp_path, root):
    X, y = penguins
    model = ContinualClassifier().partial_fit(X[:1], y[:1]).partial_fit(X[2::2], y[2::2])
    assert model.score(X[1::2], y[1::2]) > 0.97
    assert np.array_equal(model.predict(pl.DataFrame(X.to_dict("list"), strict=False)[:, :].fill_nan(None)[:3]), y[:3])
    model.save(tmp_path / "m.safetensors")
    table = root / "data/penguins/penguins.csv"
    assert command("predict", "m.safetensors", "--data", table).split()[:3] == model.predict(X[:3]).tolist()
    command("learn", "m.safetensors", "--data", table, "--label-column", "species")
    loaded = ContinualClassifier.load(tmp_path / "m.safetensors")
    assert loaded.class_count_.sum() == 172 + 344
    assert loaded.score(X[X.columns[::-1]], y) > 0.99


def test_forget_and_merge(digits):
    X, y = digits
    low, high = (ContinualClassifier().fit(X[::2][keep], y[::2][keep]) for keep in (y[::2] < 5, y[::2] >= 5))
    assert high.merge(low).score(X[1::2], y[1::2]) > 0.97
    assert low.classes_.tolist() == [0, 1, 2, 3, 4]
    assert 3 not in high.forget(3).predict(X)
    assert high.predict_proba(X[:2]).shape == (2, 9)
    with pytest.raises(ValueError, match="no class 3"):
        high.forget(3)
    with pytest.raises(NotFittedError):
        ContinualClassifier().fit(X[:1], ["only"]).forget("only").predict(X)


def test_units_train_another_classifier(digits):
    X, y = digits
    model = ContinualClassifier(30).fit(X[::2], y[::2].astype(str))
    assert model.unit_counts_.sum() == 899
    readout = LogisticRegression(max_iter=500).fit(model.units_, model.unit_classes_, model.unit_counts_)
    assert readout.score(X[1::2], y[1::2].astype(str)) > 0.92


def test_bad_input_leaves_the_model_as_it_was(mnist, tmp_path):
    X, y = mnist[2].reshape(-1, 784).astype("f4"), mnist[3]
    model = ContinualClassifier(10).fit(scipy.sparse.csr_matrix(X), y)
    before, long = stored(model, tmp_path), np.tile(X, (12, 1))
    long[-1, 5] = np.inf
    for rows, labels, weights, words in [
        (long, np.full(12000, 11), None, "sample 11999"),
        (X[:1, :9], [1], None, "9 features"),
        (X[:2], [1], None, "1 label"),
        (X[:2], ["a", "b"], None, "one type"),
        (X[:2], [0.5, 1.5], None, "continuous"),
        (X[:2], [1, 12], [1, -1], "weight -1"),
    ]:
        with pytest.raises(ValueError, match=words):
            model.partial_fit(rows, labels, sample_weight=weights)
    assert stored(model, tmp_path) == before
    units = model.units_
    assert np.array_equal(model.partial_fit(X[:2], [None, np.nan]).units_, units)
    assert model.classes_.tolist() == list(range(10))


def test_threads_may_learn_and_predict_at_once(digits):
    X, y = digits
    model = ContinualClassifier().fit(X[:1], y[:1])
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda row: model.partial_fit(X[[row]], y[[row]]).predict(X[:20]), range(1, 200)))
    assert np.array_equal(model.class_count_, np.bincount(y[:200]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", [ContinualClassifier(), HebbianClassifier(search_seconds=0)], ids=repr)
def test_sample_weights_decide_between_labels_that_contradict(model, digits):
    X, y = digits[0][:400], digits[1][:400]
    both, labels = np.vstack([X, X]), pd.Series([*y, *(y + 1) % 10])
    for weights, expected in [([9, 1], y), ([1, 9], (y + 1) % 10), ([1, 0], y)]:
        assert model.fit(both, labels, np.repeat(weights, 400)).score(X, expected) > 0.9
    assert model.fit(X, y, y != 4).classes_.tolist() == [0, 1, 2, 3, 5, 6, 7, 8, 9]


def test_timestamps_in_an_array_keep_their_digits():
    seconds = np.arange(200) * 37 % 101
    X, y, model = 1.7e9 + seconds[:, None], seconds > 50, ContinualClassifier()
    for row in range(100):
        model.partial_fit(X[row : row + 1], y[row : row + 1])
    assert model.score(X[100:], y[100:]) > 0.97
