"""Texts and sparse matrices, and finding samples among many."""

import pickle

import burn_plasticity as bp
import numpy as np
import pandas as pd
import pytest
from sklearn.feature_extraction.text import HashingVectorizer
from sklearn.model_selection import cross_val_score

NEW = ["the app froze and crashed", "my parcel is late", "wrong amount on my invoice", "cannot reset my password"]
TOPICS = ["crash", "delivery", "invoice", "password"]


@pytest.fixture
def tickets(root):
    return pd.read_csv(root / "data/tickets/tickets.csv")


@pytest.mark.parametrize("kind", [bp.HebbianClassifier, bp.ContinualClassifier])
def test_texts_come_as_a_list_a_series_an_array_or_a_frame(kind, tickets):
    expected = kind().fit(tickets[["text"]], tickets.topic).predict_proba(pd.DataFrame({"text": NEW}))
    for texts in (list(tickets.text), tickets.text, tickets.text.to_numpy(str)):
        model = pickle.loads(pickle.dumps(kind().fit(texts, tickets.topic)))
        assert model.predict(NEW).tolist() == TOPICS
        np.testing.assert_allclose(model.predict_proba(NEW), expected, atol=1e-3)
    assert next(iter(model.explain(NEW)[3].words)) == "password"
    assert len(model.predict([None, "", "my parcel"])) == 3
    assert cross_val_score(kind(), tickets.text, tickets.topic, cv=3).mean() > 0.8


@pytest.mark.parametrize("kind", [bp.HebbianClassifier, bp.ContinualClassifier])
def test_a_matrix_of_a_billion_columns_stays_sparse(kind, tickets, tmp_path):
    words = HashingVectorizer(n_features=2**30)
    kind().fit(words.transform(tickets.text), tickets.topic).save(tmp_path / "model.safetensors")
    model = kind.load(tmp_path / "model.safetensors")
    assert model.n_features_in_ == 2**30
    assert model.predict(words.transform(NEW)).tolist() == TOPICS


def test_groups_have_words_and_a_picture_keeps_them_as_text(tickets):
    groups = bp.HebbianClustering(4).fit(tickets.text)
    assert {"app", "password", "invoice"} <= {word for words in groups.words_.values() for word in words[:3]}
    why = bp.ContinualClassifier().fit(tickets.text, "$" + tickets.topic + "\\x$").explain(["$my \\invoice$\x1b"])[0]
    ax = why.plot()
    ax.figure.canvas.draw()
    assert {label.get_text() for label in ax.get_yticklabels()} == {"my", "invoice"}


def test_next_labels_reaches_every_class_and_asks_nothing_twice():
    X = np.random.default_rng(0).normal(size=(600, 2)) + np.repeat([[0, 0], [20, 0], [0, 20]], 200, axis=0)
    first = bp.next_labels(X, count=3)
    assert sorted(first // 200) == [0, 1, 2]
    y = np.full(600, np.nan)
    y[first] = first // 200
    assert len({*first, *bp.next_labels(X, y, 10)}) == 13


def test_next_labels_takes_the_labels_of_a_table(penguins):
    X, y = penguins
    rows = bp.next_labels(X, y.where(y.index % 40 == 0), 10)
    assert len(rows) == 10 and all(rows % 40)


def test_duplicates_counts_the_columns_that_are_left_out():
    X = np.random.default_rng(0).normal(size=(50, 30))
    X[40], X[45] = X[3], X[7] + 1e-3
    rows, earlier, distances = bp.duplicates(X)
    assert (rows.tolist(), earlier.tolist(), distances[0]) == ([40, 45], [3, 7], 0)
    frame = pd.DataFrame(X).assign(name=[f"n{row}" for row in range(50)]).rename(columns=str)
    assert len(bp.duplicates(frame, within=0)[0]) == 0
