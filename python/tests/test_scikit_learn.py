"""The estimators among scikit-learn's own tools."""

import pickle

import numpy as np
import pytest
from burn_plasticity import (
    BCMFeatures,
    ContinualClassifier,
    ConvFeatures,
    HebbianClassifier,
    HebbianClustering,
    HopfieldFeatures,
    NoveltyDetector,
    RuleFeatures,
    SparseCodes,
    SpikingClassifier,
    STDPClassifier,
)
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

CHECKED = [HopfieldFeatures(), BCMFeatures(), SparseCodes(), HebbianClassifier(), ContinualClassifier()]
CHECKED += [NoveltyDetector(), HebbianClustering(), RuleFeatures(), SpikingClassifier(), STDPClassifier(epochs=6)]
# scikit-learn expects the same of its own learners that go through the rows in an order.
IN_ORDER = {
    f"check_sample_weight_equivalence_on_{kind}_data": "it shuffles the rows, and what is learned depends on their order"
    for kind in ("dense", "sparse")
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", CHECKED, ids=repr)
def test_every_check_passes(estimator):
    estimator_checks.check_estimator(estimator, expected_failed_checks=IN_ORDER)
    estimator_checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [HopfieldFeatures(), BCMFeatures(), SparseCodes(sparse_output=False)], ids=repr)
def test_feature_names_and_set_output_pass_their_checks(estimator):
    for check in [
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
    ]:
        check(type(estimator).__name__, estimator)


def test_the_defaults_classify_digits(digits):
    assert cross_val_score(HebbianClassifier(random_state=0), *digits, n_jobs=2).mean() >= 0.94


@pytest.mark.parametrize("features", [HopfieldFeatures(), BCMFeatures(), SparseCodes(), ConvFeatures(20)], ids=repr)
def test_features_serve_a_pipeline(features, digits):
    X, y = digits
    scaler = StandardScaler(with_mean=False)
    pipeline = make_pipeline(features.set_params(random_state=0), scaler, LogisticRegression(max_iter=1000))
    assert pipeline.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9


def test_a_grid_search_reaches_the_layer_that_was_not_given(digits):
    grid = {"units": [3, 60], "layer__delta": [0.1]}
    search = GridSearchCV(HebbianClassifier(search_seconds=0, random_state=0), grid, cv=2).fit(*digits)
    layer = search.best_estimator_.config_["layer"]
    assert (layer["units"], layer["delta"]) == (60, 0.1)


@pytest.mark.parametrize("kind", [HopfieldFeatures, BCMFeatures, ConvFeatures])
def test_the_seed_decides_the_result_and_the_threads_do_not(kind, mnist):
    def weights(**settings):
        return kind(100, epochs=1, **settings).fit(mnist[2]).components_

    assert np.array_equal(weights(random_state=3, n_jobs=1), weights(random_state=3, n_jobs=2))
    assert not np.array_equal(weights(random_state=3), weights(random_state=4))
    assert np.array_equal(weights(), weights(random_state=0))
    assert not np.array_equal(weights(random_state=None), weights(random_state=None))
    assert np.array_equal(*[weights(random_state=np.random.RandomState(1)) for _ in range(2)])


def test_a_stack_that_was_pickled_without_a_mirror_clones(mnist):
    images = mnist[2][:100]
    stack = ConvFeatures(4, epochs=1).fit(images)
    features = stack.transform(images)
    del stack.mirror
    loaded = pickle.loads(pickle.dumps(stack))
    assert np.array_equal(loaded.transform(images), features)
    assert np.array_equal(clone(loaded).fit_transform(images), features)


def test_a_stack_clones_and_pickles(mnist):
    images = mnist[2][:100]
    stack = ConvFeatures([8, 12], kernel_size=[5, (3, 1)], rule=["hopfield", "softhebb"], epochs=1, random_state=0)
    features = stack.fit_transform(images)
    assert features.shape == (100, 12 * 4 * 4) == (100, len(stack.get_feature_names_out()))
    assert [filters.shape for filters in stack.filters_] == [(8, 1, 5, 5), (12, 2 * 8, 3, 1)]
    assert np.array_equal(pickle.loads(pickle.dumps(stack)).transform(images), features)
    assert np.array_equal(clone(stack).fit_transform(images.reshape(100, -1)), features)
