"""Models as PyTorch modules, and their ONNX files. These run only where PyTorch is installed."""

import burn_plasticity as bp
import numpy as np
import pytest
from sklearn.datasets import load_wine

torch = pytest.importorskip("torch")


def classifier(layer, **settings):
    return bp.HebbianClassifier(layer=layer, search_seconds=0, **settings)


def check(model, X, y, tmp_path):
    expected = model.fit(X, y).predict_proba(X) if hasattr(model, "predict") else model.fit(X).transform(X)
    module, X = model.to_torch(), X.astype(np.float32)
    np.testing.assert_allclose(module(torch.tensor(X)), expected, atol=1e-4, rtol=0)
    runtime, path = pytest.importorskip("onnxruntime"), str(tmp_path / "model.onnx")
    torch.onnx.export(module, (torch.tensor(X[:2]),), path, dynamic_shapes=({0: "samples"},))
    np.testing.assert_allclose(runtime.InferenceSession(path).run(None, {"x": X})[0], expected, atol=1e-4, rtol=0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        bp.HebbianClassifier(),
        classifier(bp.HopfieldFeatures(50, p=3, output="current", preprocess="whiten:0.25:20,unit_length")),
        classifier(bp.BCMFeatures(50, preprocess="binarize"), linear_share=0.5),
        classifier(bp.ConvFeatures(16)),
        classifier(bp.ConvFeatures([8, 16], kernel_size=3, rule=["bcm", "softhebb"], pooling=["max", "average"])),
        classifier(bp.ConvFeatures(8, stride=2, image_shape=[64], pool_size=7)),
        classifier(bp.ConvFeatures([4, 8], kernel_size=3, pool_size=[2, 3], mirror=True)),
        classifier(bp.ConvFeatures(8, pooling="grid", pool_size=3)),
        bp.RuleFeatures(5),
    ],
    ids=repr,
)
def test_digits_agree(model, digits, tmp_path):
    check(model, *digits, tmp_path)


@pytest.mark.filterwarnings("ignore")
def test_a_table_and_coloured_images_agree(tmp_path):
    X, y = load_wine(return_X_y=True)
    # As names, these classes have another order than as numbers.
    check(bp.HebbianClassifier(), X, np.array([10, -2, 9])[y], tmp_path)
    images = np.random.default_rng(0).integers(256, size=(60, 11, 13, 3))
    check(classifier(bp.ConvFeatures(6)), images, np.arange(60) % 3, tmp_path)


def test_every_activation_agrees():
    from burn_plasticity._native import activate
    from burn_plasticity._torch import ACTIVATIONS

    values = np.linspace(-7, 7, 201, dtype=np.float32)
    assert len(ACTIVATIONS) == 19
    for name, function in ACTIVATIONS.items():
        np.testing.assert_allclose(function(torch.tensor(values)), activate(name, values), atol=1e-5, err_msg=name)


def test_a_model_that_encodes_its_columns_is_refused(penguins):
    with pytest.raises(ValueError, match="array"):
        bp.HebbianClassifier().fit(*penguins).to_torch()
