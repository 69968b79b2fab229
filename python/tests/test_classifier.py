import numpy as np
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
    with pytest.warns(UserWarning, match="unlabelled=None"):
        assert classes(numbers - 1) == [0, 1]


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
