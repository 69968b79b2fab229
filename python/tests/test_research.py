"""Watching a layer learn, setting its weights, the other rules, and spiking classifiers."""

import threading

import burn_plasticity as bp
import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.model_selection import train_test_split


def test_the_history_and_the_callback_see_every_epoch(digits):
    X, y = digits
    start, seen = X[:20] - X.mean(0), []
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    once = bp.HopfieldFeatures(initializer=start, epochs=1).fit(X)
    cosines = (start * once.components_).sum(1) / np.linalg.norm(once.components_, axis=1)
    assert once.history_[0].turn == pytest.approx(np.degrees(np.arccos(cosines)).mean(), abs=0.05)
    np.testing.assert_array_equal(once.history_[0].fields, once.components_[:8])

    model = bp.HebbianClassifier(layer=bp.HopfieldFeatures(20, epochs=6), search_seconds=0)
    model.fit(X, y, callback=lambda epoch: seen.append((epoch.number, epoch.turn, threading.get_ident())))
    assert seen == [(epoch.number, epoch.turn, threading.get_ident()) for epoch in model.history_]
    assert len(seen) == 6 and seen[-1][1] < seen[0][1]
    curve, fields, _bar = bp.plot_history(model).axes
    assert curve.lines[0].get_ydata().tolist() == [epoch.turn for epoch in model.history_]
    assert fields.get_xticklabels()[-1].get_text() == "6"


def test_an_error_in_the_callback_ends_the_fit_and_keeps_the_old_model(digits):
    features = bp.HopfieldFeatures(10, epochs=1).fit(digits[0])
    before = features.components_
    with pytest.raises(ZeroDivisionError):
        features.set_params(epochs=10**6).fit(digits[0], callback=lambda epoch: 1 / (3 - epoch.number))
    np.testing.assert_array_equal(features.components_, before)


def test_weights_can_be_set(digits):
    X, weights = digits[0], np.random.default_rng(0).normal(size=(5, 64))
    features = bp.HopfieldFeatures(5, epochs=1, preprocess="none").fit(X)
    features.components_ = weights
    np.testing.assert_allclose(features.transform(X), X @ weights.T, atol=1e-3)
    with pytest.raises(ValueError, match=r"\[5, 64\]"):
        features.components_ = weights[:3]
    filters = weights[:, :9].reshape(5, 1, 3, 3)
    conv = bp.ConvFeatures(kernel_size=3, initializer=filters, epochs=0).fit(X)
    np.testing.assert_allclose(conv.components_, filters, atol=1e-6)
    with pytest.raises(ValueError, match="whitening"):
        bp.HopfieldFeatures(5, epochs=1, preprocess="whiten").fit(X).components_ = weights


@pytest.mark.parametrize(("rule", "units"), [("oja", 1), ("sanger", 3)])
def test_the_component_rules_find_those_of_pca(rule, units, tmp_path):
    X = np.random.default_rng(0).normal(size=(2000, 6)) * [1, 5, 0.5, 3, 0.2, 2]
    bp.RuleFeatures(units, rule=rule, preprocess="centre").fit(X).save(tmp_path / "model.safetensors")
    features = bp.RuleFeatures.load(tmp_path / "model.safetensors")
    assert features.rule == rule
    np.testing.assert_allclose(np.abs((features.components_ * PCA(units).fit(X).components_).sum(1)), 1, atol=0.02)


def test_softhebb_serves_a_classifier(digits):
    X, X_test, y, y_test = train_test_split(*digits, random_state=0)
    model = bp.HebbianClassifier(100, layer=bp.RuleFeatures(rule="softhebb", inverse_temperature=20), search_seconds=0)
    assert model.fit(X, y).score(X_test, y_test) > 0.95
    assert model.config_["layer"]["inverse_temperature"] == 20


@pytest.mark.parametrize(("kind", "least"), [(bp.SpikingClassifier, 0.93), (bp.STDPClassifier, 0.85)])
def test_spiking_classifiers_learn_digits(kind, least, digits, tmp_path):
    X, X_test, y, y_test = train_test_split(*digits, random_state=0)
    kind().fit(X, y).save(tmp_path / "model.safetensors")
    model = kind.load(tmp_path / "model.safetensors")
    assert model.score(X_test, y_test) >= least
    spikes = model.spikes(X_test)
    drawn = [len(ax.collections[0].get_offsets()) for ax in model.plot_raster(X_test).axes]
    assert drawn == [layer.sum() for layer in spikes.values()] and min(drawn) > 0
    if "output" in spikes:
        assert spikes["output"].sum(0).argmax() == model.predict(X_test[:1])[0]
    assert bp.plot_fields(model).images[0].colorbar is not None
