"""What the transformers compute."""

import pickle

import numpy as np
import pytest
from burn_plasticity import BCMFeatures, ConvFeatures, HopfieldFeatures, SparseCodes, plot_fields
from sklearn.neighbors import NearestNeighbors


def test_features_are_the_product_with_the_components(digits):
    X = digits[0]
    features = HopfieldFeatures(30, preprocess="centre", random_state=0).fit(X)
    assert np.allclose(features.transform(X), (X - X.mean(0)) @ features.components_.T, atol=1e-3)
    whitened = HopfieldFeatures(30, preprocess=["whiten:0.5:20"], random_state=0).fit(X)
    assert np.allclose(whitened.transform(X), (X - X.mean(0)) @ whitened.components_.T, atol=1e-2)


def test_partial_fit_finds_clusters_that_come_in_parts():
    random = np.random.default_rng(0)
    centres = np.linalg.qr(random.normal(size=(20, 4)))[0].T
    features = HopfieldFeatures(20, delta=0, preprocess="none", random_state=0)
    closest = []
    for _ in range(40):
        features.partial_fit(centres[random.integers(4, size=300)] + 0.2 * random.normal(size=(300, 20)))
        closest.append((centres @ features.components_.T).max(axis=1).min())
    assert closest[0] < 0.9 < closest[-1]


def test_a_pickle_goes_on_with_the_optimizers_state(digits):
    parts = np.array_split(digits[0], 3)
    whole, broken = (BCMFeatures(20, random_state=0).partial_fit(parts[0]) for _ in range(2))
    for part in parts[1:]:
        whole.partial_fit(part)
        broken = pickle.loads(pickle.dumps(broken)).partial_fit(part)
    assert np.array_equal(whole.components_, broken.components_)
    before = whole.components_
    assert np.array_equal(whole.set_params(learning_rate=0).partial_fit(parts[0]).components_, before)


def test_channels_may_come_last():
    images = np.random.default_rng(0).random((30, 3, 8, 6))
    first, last = (ConvFeatures(5, epochs=1, random_state=0) for _ in range(2))
    assert np.array_equal(first.fit_transform(images), last.fit_transform(np.moveaxis(images, 1, 3)))
    flat = ConvFeatures(5, epochs=1, image_shape=(3, 8, 6), random_state=0)
    assert np.array_equal(flat.fit_transform(images.reshape(30, -1)), first.transform(images))


def test_codes_are_the_strongest_units_and_neighbours_share_most(digits):
    X = digits[0]
    codes = SparseCodes(80, active=5, preprocess="centre", binary=False, codes_only=True).fit(X[:1000]).add(X[1000:])
    outputs = (X - X[:1000].mean(0)) @ codes.components_.T
    found = codes.transform(X)
    assert found.format == "csr" and found.shape == (1797, 80)
    assert np.allclose(np.sort(found.data.reshape(-1, 5)), np.sort(outputs)[:, -5:], atol=1e-3)

    bits = codes.set_params(binary=True).transform(X)
    shared = (bits[:50] @ bits.T).toarray()
    distances, neighbours = codes.kneighbors(X[:50], 7)
    assert np.allclose(distances, 1 - np.sort(shared)[:, :-8:-1] / 5)
    assert np.allclose(distances, 1 - np.take_along_axis(shared, neighbours, 1) / 5)
    distances, neighbours = pickle.loads(pickle.dumps(codes)).kneighbors(X[:1], 1797)
    assert (neighbours >= 0).sum() == np.isfinite(distances).sum() == (shared[0] > 0).sum() < 1797


def test_neighbours_are_ranked_by_true_distance(mnist):
    X = mnist[2].reshape(-1, 784)
    expected = NearestNeighbors(n_neighbors=10).fit(X[100:]).kneighbors(X[:100])
    distances, found = pickle.loads(pickle.dumps(SparseCodes().fit(X[100:]))).kneighbors(X[:100], 10)
    is_same = found == expected[1]
    assert is_same.mean() > 0.95 and np.allclose(distances[is_same], expected[0][is_same], rtol=1e-4)


@pytest.mark.parametrize(
    ("features", "shape", "drawn"),
    [
        (HopfieldFeatures(10), (50, 64), (3 * 9, 4 * 9)),
        (HopfieldFeatures(4), (50, 3, 6, 7), (2 * 7, 2 * 8, 3)),
        (ConvFeatures(9, kernel_size=3), (50, 8, 8), (3 * 4, 3 * 4)),
        (BCMFeatures(12), (50, 5), (5, 12)),
    ],
)
def test_fields_are_drawn_in_the_samples_shape(features, shape, drawn):
    features.set_params(epochs=0).fit(np.random.default_rng(0).random(shape))
    assert plot_fields(features).images[0].get_array().shape == drawn
