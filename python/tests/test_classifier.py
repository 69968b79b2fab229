import numpy as np
import pandas as pd
import pytest
from burn_plasticity import BCMFeatures, ConvFeatures, HebbianClassifier, HopfieldFeatures
from sklearn.metrics import recall_score


def test_unlabelled_samples_help(mnist):
    images, labels, test_images, test_labels = mnist
    few = np.where(np.arange(len(labels)) < 100, labels.astype(int), -1)
    with_all = HebbianClassifier(random_state=0).fit(images, few)
    alone = HebbianClassifier(random_state=0).fit(images[:100], labels[:100])
    assert with_all.classes_.tolist() == list(range(10))
    assert with_all.score(test_images, test_labels) > alone.score(test_images, test_labels) + 0.05


def test_minus_one_marks_no_label_unless_it_must_be_a_class():
    X, numbers = np.random.default_rng(0).normal(size=(90, 3)), np.arange(90) % 3

    def classes(y, **settings):
        return HebbianClassifier(10, **settings).fit(X, y).classes_.tolist()

    assert classes([["low", "high", -1][number] for number in numbers]) == ["high", "low"]
    assert classes(np.array(["low", "high", "?"])[numbers], unlabelled="?") == ["high", "low"]
    assert classes(np.where(numbers, 1, -1)) == [-1, 1]
    assert classes(numbers - 1, unlabelled=None) == [-1, 0, 1]
    assert classes(numbers - 1, unlabelled=-1) == [0, 1]
    assert classes(np.arange(90) % 5 - 2) == [-2, -1, 0, 1, 2]
    assert classes(np.where(np.arange(90) < 20, numbers % 2, -1)) == [0, 1]
    for either in (numbers - 1, np.arange(90) % 4 - 1.0, np.where(np.arange(90) < 5, -1, numbers)):
        with pytest.raises(ValueError, match="unlabelled=None"):
            classes(either)


@pytest.mark.parametrize("unlabelled", ["auto", None, "?"])
def test_nan_and_none_are_no_label(unlabelled):
    X = np.tile([[0.0, 1], [5, 0], [5, 0.1]], (20, 1))
    for y in (
        [0, 1, None] * 20,
        [0, 1, np.nan] * 20,
        ["a", "b", None] * 20,
        ["a", "b", np.nan] * 20,
        pd.Series([0, 1, None] * 20, dtype="Int64"),
        pd.Series(["a", "b", None] * 20, dtype="string"),
        pd.Series(["a", "b", None] * 20, dtype="category"),
    ):
        classifier = HebbianClassifier(10, unlabelled=unlabelled, random_state=0).fit(X, y)
        assert classifier.predict(X[:3]).tolist() == [y[0], y[1], y[1]]


def test_a_layer_that_learning_ruined_gives_way_to_its_control(mnist):
    layer = HopfieldFeatures(20, delta=1.0, learning_rate=0.2, preprocess="scale")
    classifier = HebbianClassifier(layer=layer, linear_share=0, random_state=0)
    with pytest.warns(UserWarning) as told:
        classifier.fit(*mnist[:2])
    assert any("learning did harm" in str(warning.message) for warning in told)
    assert classifier.config_["fit"]["epochs"] == 0 and classifier.score(*mnist[2:]) > 0.65


@pytest.mark.filterwarnings("ignore:the layer has collapsed")
def test_probabilities_and_weights_follow_the_classes_where_the_crate_sorts_them_otherwise():
    X, y = np.zeros((60, 1)), np.array(["10", "9", "2"] * 20)
    classifier = HebbianClassifier(5, class_weight={"9": 6, "2": 3}, random_state=0).fit(X, y)
    assert classifier.classes_.tolist() == ["10", "2", "9"]
    assert np.allclose(classifier.predict_proba(X[:1]), [0.1, 0.3, 0.6], atol=0.05)


def test_balanced_weights_find_a_rare_class():
    random = np.random.default_rng(0)
    y = random.random(3000) < 0.03
    X = random.normal(size=(3000, 4)) + 0.7 * y[:, None]
    plain, balanced = (
        recall_score(
            y[2000:],
            HebbianClassifier(class_weight=weight, search_seconds=0, random_state=0)
            .fit(X[:2000], y[:2000])
            .predict(X[2000:]),
        )
        for weight in (None, "balanced")
    )
    assert plain < 0.2 and balanced > 0.5


def test_the_comparison_tells_a_layer_that_learned_from_one_that_did_not(mnist):
    def compared(epochs):
        layer = HopfieldFeatures(20, epochs=epochs)
        return HebbianClassifier(layer=layer, search_seconds=0, random_state=0).fit(*mnist[:2]).compare(*mnist[:2])

    learned = compared(None)
    assert learned.verdict == "helped" and "Learning helped" in str(learned)
    assert learned.margin == pytest.approx(learned.accuracy - max(learned.controls.values()))
    assert compared(0).verdict != "helped"


@pytest.mark.parametrize("layer", [BCMFeatures(200), ConvFeatures(24, epochs=1)], ids=repr)
def test_other_layers_classify(layer, mnist):
    classifier = HebbianClassifier(layer=layer, search_seconds=0, random_state=0).fit(*mnist[:2])
    assert classifier.score(*mnist[2:]) > 0.88
