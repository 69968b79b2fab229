"""`burn_plasticity.model` and `.utils`, against values from the `plasticity` package."""

import inspect
import json
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from burn_plasticity import utils
from burn_plasticity.model import BCM, Hopfield, optimizer, weights
from sklearn.base import clone

FIXTURES = Path(__file__).resolve().parents[2] / "tests/fixtures"
REFERENCE = json.loads((FIXTURES / "rules.json").read_text())
BATCHES = np.array(REFERENCE["batches"])
OPTIMIZERS = {name.lower(): getattr(optimizer, name) for name in optimizer.__all__}


class Given(weights.BaseWeights):
    def get(self, size):
        return np.array(REFERENCE["initial_weights"])


def model_of(case):
    own = dict(case["optimizer"])
    chosen = OPTIMIZERS[own.pop("name").replace("_", "")](decay=own.pop("lr_decay"), **own)
    keys = ["activation", "interaction_strength", "memory_factor"] if case["rule"] == "bcm" else ["p", "k", "delta"]
    return {"bcm": BCM, "hopfield": Hopfield}[case["rule"]](
        5,
        1,
        4,
        optimizer=chosen,
        weights_init=Given(),
        decay=case["weight_decay"],
        verbose=False,
        **{key: case[key] for key in keys},
    )


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: f"{case['rule']}-{case['optimizer']['name']}")
def test_every_reference_case_passes(case):
    # Burn's Adam corrects epsilon for bias, and the reference does not.
    tolerance = 5e-5 if case["optimizer"]["name"] == "adam" else 1e-5
    start = model_of(case).set_params(num_epochs=0).fit(BATCHES[0])
    assert np.allclose(start.predict(BATCHES[0]).T, case["first_output"], rtol=1e-6, atol=1e-5)

    at_once, in_turn = model_of(case).partial_fit(np.vstack(BATCHES)), model_of(case)
    for batch in BATCHES:
        in_turn = pickle.loads(pickle.dumps(in_turn.partial_fit(batch)))
    for model in (at_once, in_turn):
        assert np.allclose(model.weights, case["final_weights"], rtol=0, atol=tolerance)
        assert np.allclose(model.history[-1], case["final_statistic"], rtol=1e-5, atol=tolerance)

    # `fit` shuffles, which changes nothing where an epoch is one batch.
    fitted = model_of(case).set_params(num_epochs=3).fit(BATCHES[0])
    assert np.allclose(fitted.weights, model_of(case).partial_fit(np.vstack([BATCHES[0]] * 3)).weights, atol=1e-5)


def test_precision_enters_each_rule_where_the_package_has_it():
    X, start = BATCHES[0], Given().get(None)
    settings = {"outputs": 5, "num_epochs": 1, "weights_init": Given(), "verbose": False}
    y = X @ start.T
    theta = (y * y).mean(0)
    bcm = BCM(activation="linear", precision=3, **settings).fit(X)
    assert np.allclose(bcm.weights, start + 0.02 * (y * (y - theta) / (theta + 3)).T @ X / 4, atol=1e-5)
    assert np.allclose(bcm.theta, theta / 2)
    g = np.eye(5)[y.argmax(1)]
    change = g.T @ X - (g * y).sum(0)[:, None] * start
    assert np.allclose(
        Hopfield(delta=0, precision=100, **settings).fit(X).weights, start + 0.02 * change / 100, atol=1e-6
    )


def test_arguments_have_the_packages_order_and_defaults():
    def defaults(kind):
        return [
            (name, found.default) for name, found in inspect.signature(kind).parameters.items() if name != "spellings"
        ]

    first = [("outputs", 100), ("num_epochs", 100), ("batch_size", 100)]
    start = [("optimizer", optimizer.SGD(lr=0.02)), ("weights_init", weights.Normal(mu=0, std=1))]
    stop = [("precision", 1e-30), ("epochs_for_convergence", None), ("convergence_atol", 0.01), ("decay", 0)]
    last = [("random_state", None), ("verbose", True)]
    assert defaults(BCM) == [
        *first,
        ("activation", "Logistic"),
        *start,
        ("interaction_strength", 0),
        *stop,
        ("memory_factor", 0.5),
        *last,
    ]
    assert defaults(Hopfield) == [*first, ("delta", 0.4), *start, ("p", 2), ("k", 2), *stop, *last]
    rate = [("lr", 0.02), ("decay", 0), ("lr_min", 0), ("lr_max", np.inf)]
    assert defaults(optimizer.Adamax) == [("beta1", 0.9), ("beta2", 0.999), ("epsilon", 1e-8), *rate]
    assert defaults(optimizer.Adadelta) == [("rho", 0.9), ("epsilon", 1e-6), *rate]


def test_it_stops_once_the_history_agrees_under_either_spelling():
    settings = {"activation": utils.Relu(), "optimizer": optimizer.SGD(lr=0), "verbose": False, "random_state": 0}
    model = clone(BCM(5, 1000, 4, epochs_for_convergency=3, convergency_atol=1e-3, **settings)).fit(BATCHES[0])
    assert (model.epochs_for_convergence, len(model.history)) == (3, 3)
    # With fixed weights, each step halves the threshold's distance from the mean square.
    squares = (model.transform(BATCHES[0]) ** 2).mean(0)
    steps = next(step for step in range(3, 99) if 3 * squares.max() / 2**step <= 1e-3)
    assert np.allclose(model.theta, squares * (1 - 0.5**steps), rtol=1e-6)
    assert len(BCM(5, 7, 4, **settings).fit(BATCHES[0]).history) == 7


def test_labels_are_further_inputs_and_weights_go_through_a_raw_file(tmp_path):
    X, y = BATCHES[0], np.eye(4)[:, :2]
    model = Hopfield(6, 2, verbose=False).fit(X, y)
    assert np.allclose(model.predict(X, y), model.weights @ np.hstack([X, y]).T, atol=1e-5)
    assert np.allclose(model.transform(X), X @ model.weights[:, :7].T, atol=1e-5)
    assert Hopfield(6, 2, verbose=False).fit(X, y[:, 0]).weights.shape == (6, 8)
    assert model.save_weights(tmp_path / "weights.bin") is True
    assert np.array_equal(np.fromfile(tmp_path / "weights.bin").reshape(6, 9), model.weights)
    assert np.array_equal(Hopfield(6).load_weights(str(tmp_path / "weights.bin")).predict(X, y), model.predict(X, y))
    model.weights[:] = 1
    assert np.allclose(model.transform(X)[:, 0], X.sum(1), atol=1e-5)


@pytest.mark.parametrize(
    ("start", "variance"),
    [
        (weights.Zeros(), 0),
        (weights.Ones(), 0),
        (weights.Uniform(), 0.05**2 / 3),
        (weights.Normal(1, 2), 4),
        (weights.TruncatedNormal(), 0.774),
        (weights.Orthogonal(gain=2), 4 / 300),
        *[
            (getattr(weights, name + kind)(), variance)
            for kind in ("Uniform", "Normal")
            for name, variance in [("Lecun", 1 / 300), ("Glorot", 2 / 400), ("He", 2 / 300)]
        ],
    ],
    ids=str,
)
def test_each_start_has_its_variance(start, variance):
    model = BCM(100, 0, weights_init=start, random_state=0, verbose=False).fit(np.zeros((1, 300)))
    assert model.weights.var() == pytest.approx(variance, rel=0.05)
    assert start.get((3, 2)).shape == (3, 2)


def test_the_activations_are_the_packages():
    reference = json.loads((FIXTURES / "activations.json").read_text())
    classes = {kind.name.lower(): kind for kind in utils.Activations.__subclasses__()}
    classes |= {"as_logistic": classes.pop("asymmetriclogistic"), "s_elliot": classes.pop("symmelliot")}
    assert len(classes) == len(reference["functions"]) == 19
    for function in reference["functions"]:
        assert np.allclose(classes[function["name"]]().activate(reference["x"]), function["y"], atol=2e-4)


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_view_weights_draws_a_square_of_units():
    units = np.arange(5 * 6.0).reshape(5, 6)
    utils.view_weights(units, (2, 3))
    images = units.reshape(5, 2, 3)
    assert np.array_equal(
        plt.gcf().axes[0].images[0].get_array(), np.block([[images[0], images[1]], [images[2], images[3]]])
    )
