"""Unknown samples, explanations, recall, novelty and groups."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from burn_plasticity import ContinualClassifier, HebbianClassifier, HebbianClustering, NoveltyDetector
from sklearn.datasets import make_blobs
from sklearn.impute import SimpleImputer
from sklearn.metrics import adjusted_rand_score

CLASSIFIERS = [ContinualClassifier, lambda: HebbianClassifier(30, search_seconds=0)]


@pytest.mark.parametrize("make", CLASSIFIERS)
def test_the_mark_for_unknown_suits_the_classes(make):
    X, y = make_blobs(400, centers=[[0, 0], [8, 0]], random_state=0)
    asked = [[0, 0], [8, 0], [4, 30]]
    numbers, words = make().fit(X, y.astype("u1") * 10), make().fit(X, np.array(["b", "a"])[y])
    assert numbers.predict(asked, keep=0.95).tolist() == [0, 10, -1]
    assert numbers.predict(asked, keep=0.95, unknown="?").tolist() == [0, 10, "?"]
    assert words.predict(asked, keep=0.95).tolist() == ["b", "a", "unknown"]
    assert (words.score_samples(asked) >= words.threshold(0.95)).tolist() == [True, True, False]
    with pytest.raises(ValueError, match="'a' is a class"):
        words.predict(asked, keep=0.95, unknown="a")


@pytest.mark.parametrize("make", CLASSIFIERS)
def test_an_explanation_has_a_frames_columns_and_rows_of_the_class(make, penguins):
    X, y = penguins
    model = make().fit(X, y)
    explanations = model.explain(X[::15])
    assert [why.label for why in explanations] == model.predict(X[::15]).tolist()
    assert np.allclose([why.probability for why in explanations], model.predict_proba(X[::15]).max(1), atol=1e-4)
    for why in explanations:
        assert why.columns == list(X.columns) and len(why.shares) == X.shape[1]
        assert set(y[why.rows]) == {why.label}
    assert len(explanations[0].plot().patches) == X.shape[1]


def test_images_are_filled_where_they_have_nan_or_a_mask_and_drawn(mnist):
    X, y, test, _ = mnist
    model, test, lower = ContinualClassifier(100).fit(X, y), test[:20], np.indices((28, 28))[0] >= 14
    filled = model.fill(test, lower)
    assert np.array_equal(filled, model.fill(np.where(lower, np.nan, test)))
    assert np.array_equal(filled[:, :14], test[:, :14]) and filled[:, 14:].any()
    with pytest.raises(ValueError, match="mask must hold"):
        model.fill(test, lower[0])
    assert model.explain(test[:1])[0].plot(test[0]).images[0].get_array().shape == (29, 7 * 29)


def test_gaps_in_a_frame_are_filled_better_than_by_the_median(penguins):
    whole = penguins[0].select_dtypes("number").dropna().drop(columns="year").sample(frac=1, random_state=0)
    holed = whole[1::2].assign(body_mass_g=np.nan)
    guesses = [
        NoveltyDetector().fit(whole[::2]).fill(holed),
        SimpleImputer(strategy="median").fit(whole[::2]).transform(holed),
    ]
    ours, median = (np.abs(guess - whole[1::2].to_numpy()).mean() for guess in guesses)
    assert ours < 0.5 * median


def test_a_series_scores_alike_whole_in_pieces_and_in_the_command(command, tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(700, 2)).round(3), columns=["flow", "volts"])
    table.loc[600:, "volts"] += 4
    table.insert(0, "time", pd.date_range("2026-01-01", periods=700, freq="min"))
    detector, later = NoveltyDetector(series=True).fit(table[:400]), table[400:]
    whole = detector.decision_function(later)
    assert np.array_equal(np.concatenate([detector.watch(later[at : at + 7])[0] for at in range(0, 300, 7)]), whole)
    assert np.array_equal(pickle.loads(pickle.dumps(detector)).decision_function(later), whole)
    assert detector.columns_ == ["flow", "volts"] and (detector.shares(later)[210:].argmax(1) == 1).all()
    assert (detector.predict(later)[210:] == -1).all()

    table.to_csv(tmp_path / "pump.csv", index=False)
    found = pd.read_csv(io.StringIO(command("novelty", "--data", "pump.csv", "--save", "state.safetensors")))
    assert np.allclose(found.novelty_score, np.exp(-whole), atol=1e-3, rtol=1e-4)
    assert np.allclose(NoveltyDetector.load(tmp_path / "state.safetensors").decision_function(later), whole)
    assert np.mean(detector.set_params(keep=0.5).predict(later[:200]) < 0) > 0.3


def test_groups_keep_their_numbers_through_a_file_and_a_refused_batch(tmp_path):
    X, y = make_blobs(900, 5, centers=3, random_state=1)
    clustering = HebbianClustering().fit(X[y < 2])
    before = clustering.labels_
    with pytest.raises(ValueError):
        clustering.partial_fit(np.full((40, 5), np.inf))
    clustering.save(tmp_path / "groups.safetensors")
    clustering = HebbianClustering.load(tmp_path / "groups.safetensors")
    assert clustering.n_clusters_ == 2
    assert set(clustering.partial_fit(X[y == 2]).labels_) == {2}
    assert np.mean(clustering.predict(X[y < 2]) == before) > 0.99
    assert adjusted_rand_score(y, clustering.predict(X)) > 0.99 and clustering.sizes_ == {0: 300, 1: 300, 2: 300}
    assert min(clustering.typical_rows_[2]) >= 600
    assert [text.get_text() for text in clustering.plot_map().texts] == ["0", "1", "2"]
