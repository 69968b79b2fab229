"""A cluster of two processes on loopback."""

import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pytest
from burn_plasticity import ContinualClassifier, ConvFeatures, HebbianClassifier, HopfieldFeatures, SparseCodes
from burn_plasticity.dask import apply_blocks, fit_blocks
from dask.distributed import Client, get_task_stream
from sklearn.model_selection import GridSearchCV


@pytest.fixture(scope="module", autouse=True)
def client():
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        yield client


def test_a_search_on_two_workers_equals_one_on_one_process(digits):
    def searched(n_jobs):
        grid = {"units": [20, 80], "layer__delta": [0.0, 0.4]}
        return GridSearchCV(HebbianClassifier(search_seconds=0), grid, cv=3, n_jobs=n_jobs).fit(*digits)

    with joblib.parallel_config(backend="dask"), get_task_stream() as tasks:
        shared = searched(-1)
    alone = searched(1)
    assert len({task["worker"] for task in tasks.data}) == 2
    for fold in range(3):
        assert np.array_equal(*[search.cv_results_[f"split{fold}_test_score"] for search in (shared, alone)])
    assert np.array_equal(shared.predict_proba(digits[0]), alone.predict_proba(digits[0]))


def test_blocks_give_what_the_whole_does(digits):
    X, y = digits
    rows, images = da.from_array(X, ((700, 0, 1097), 32)), da.from_array(X.reshape(-1, 8, 8), 500)
    features, conv, codes = HopfieldFeatures(30).fit(X), ConvFeatures(4, epochs=1).fit(X), SparseCodes().fit(X)
    classifier = HebbianClassifier(30, search_seconds=0).fit(X, y.astype(str))
    assert apply_blocks(features, rows).shape == (1797, 30)
    assert np.allclose(apply_blocks(features, rows).compute(), features.transform(X), atol=1e-5)
    assert np.allclose(apply_blocks(conv, images).compute(), conv.transform(X), atol=1e-5)
    assert (apply_blocks(codes, rows).compute() != codes.transform(X)).nnz == 0
    assert np.array_equal(apply_blocks(classifier, rows, "predict").compute(), classifier.predict(X))
    with pytest.raises(ValueError, match="64 features"):
        apply_blocks(features, rows[:, :9])


@pytest.mark.filterwarnings("ignore:missing values")
def test_workers_learn_parts_that_merge_into_one_model(digits, penguins):
    X, y = digits
    order = np.argsort(y[::2])
    rows, labels = da.from_array(X[::2][order], ((300, 0, 300, 299), 32)), da.from_array(y[::2][order], 100)
    with get_task_stream() as tasks:
        model = fit_blocks(ContinualClassifier(50), rows, labels)
    assert len({task["worker"] for task in tasks.data}) == 2
    assert np.array_equal(model.class_count_, np.bincount(y[::2]))
    first, second, third = (
        ContinualClassifier(50).fit(X[::2][part], y[::2][part]) for part in np.split(order, [300, 600])
    )
    by_hand = ContinualClassifier(50).merge(first.merge(second.merge(third)))
    assert np.array_equal(model.predict_proba(X), by_hand.predict_proba(X))
    assert model.score(X[1::2], y[1::2]) > 0.96

    table, species = penguins
    parts = dd.from_pandas(table[::2].assign(species=species[::2]), npartitions=5)
    model = fit_blocks(ContinualClassifier(), parts.drop(columns="species"), parts.species)
    assert model.score(table[1::2], species[1::2]) > 0.97
