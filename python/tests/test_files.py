"""Models between Python and the command, which is the Rust crate."""

import io

import numpy as np
import pandas as pd
import pytest
from burn_plasticity import BCMFeatures, ConvFeatures, HebbianClassifier, HopfieldFeatures, SparseCodes
from sklearn.base import clone


def table_of(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize(
    ("features", "flags"),
    [
        (HopfieldFeatures(), []),
        (BCMFeatures(), ["--rule", "bcm"]),
        (ConvFeatures(6, epochs=1), ["--conv", 5, "--units", 6, "--epochs", 1]),
    ],
    ids=str,
)
def test_a_transformer_writes_the_commands_very_file(features, flags, mnist, command, tmp_path):
    images = mnist[2][:300]
    np.save(tmp_path / "images.npy", images)
    command("train", "--data", "images.npy", "--seed", 5, "--out", "command", *flags)
    features.set_params(random_state=5).fit(images).save(tmp_path / "python")
    assert (tmp_path / "python").read_bytes() == (tmp_path / "command").read_bytes()

    loaded = type(features).load(tmp_path / "command")
    command("transform", "python", "--data", "images.npy", "--out", "features.npy")
    assert np.array_equal(loaded.transform(images), np.load(tmp_path / "features.npy"))
    assert np.array_equal(clone(loaded).fit(images).components_, features.components_)


def test_the_classifier_has_the_commands_defaults_and_its_search(digits, command, tmp_path):
    np.save(tmp_path / "X.npy", digits[0])
    np.save(tmp_path / "y.npy", digits[1])
    command("train", "--data", "X.npy", "--labels", "y.npy", "--readout", "--no-compare", "--out", "command")
    ours, theirs = HebbianClassifier(random_state=0).fit(*digits), HebbianClassifier.load(tmp_path / "command")
    assert ours.config_ == theirs.config_
    assert np.array_equal(ours.predict_proba(digits[0]), theirs.predict_proba(digits[0]))
    assert np.array_equal(ours.predict(digits[0]), theirs.predict(digits[0]))


def test_a_model_of_a_table_moves_both_ways(penguins, root, command, tmp_path):
    (table, species), file = penguins, root / "data/penguins/penguins.csv"
    command("train", "--data", file, "--label-column", "species", "--readout", "--no-compare", "--out", "command")
    HebbianClassifier(random_state=0).fit(table, species).save(tmp_path / "python")
    expected = table_of(command("predict", "command", "--data", file, "--probabilities"))
    assert table_of(command("predict", "python", "--data", file, "--probabilities")).equals(expected)

    # As the command does, a loaded model finds its columns among others.
    loaded, shuffled = HebbianClassifier.load(tmp_path / "command"), pd.read_csv(file).iloc[:, ::-1]
    assert np.allclose(loaded.predict_proba(shuffled), expected.iloc[:, 1:], atol=1e-6)
    assert loaded.predict(shuffled).tolist() == expected["class"].tolist()
    with pytest.raises(ValueError, match="no column `island`"):
        loaded.predict(table.drop(columns="island"))


@pytest.mark.parametrize("classes", [["1", "2"], [1, 2], [1.0, 2.0], [False, True], ["=1+1", "é b"], [-1, 1]], ids=str)
def test_classes_keep_their_type(classes, tmp_path):
    X, y = np.arange(40.0)[:, None], np.repeat(classes, 20)
    HebbianClassifier(5).fit(X, y).save(tmp_path / "model")
    found = HebbianClassifier.load(tmp_path / "model").predict(X[[0, -1]])
    assert found.tolist() == classes and found.dtype == y.dtype


def test_an_index_moves_both_ways(mnist, command, tmp_path):
    images = mnist[2]
    np.save(tmp_path / "images.npy", images)
    command("index", "--data", "images.npy", "--out", "command")
    codes = SparseCodes(random_state=0).fit(images)
    codes.save(tmp_path / "python")
    found = SparseCodes.load(tmp_path / "command").kneighbors(images, return_distance=False)
    assert np.array_equal(found, codes.kneighbors(images, return_distance=False))
    searched = [table_of(command("search", index, "--data", "images.npy")) for index in ("python", "command")]
    assert len(searched[0]) >= len(images) and searched[0].equals(searched[1])


def test_files_of_the_first_release_open(root):
    folder = root / "tests/fixtures/v1"
    stack = ConvFeatures.load(folder / "stack.safetensors")
    assert np.allclose(stack.transform(np.load(folder / "bars.npy")), np.load(folder / "bars-features.npy"), atol=1e-4)


def test_a_wrong_file_is_named(root, tmp_path):
    with pytest.raises(FileNotFoundError):
        HopfieldFeatures.load(tmp_path / "none")
    with pytest.raises(ValueError, match="BCMFeatures.load"):
        HopfieldFeatures.load(root / "tests/fixtures/v1/bcm.safetensors")
    HopfieldFeatures(3).fit(np.eye(4)).save(tmp_path / "model")
    with pytest.raises(ValueError, match="no readout"):
        HebbianClassifier.load(tmp_path / "model")
    (tmp_path / "damaged").write_bytes((tmp_path / "model").read_bytes()[:-1] + b"!")
    with pytest.raises(ValueError, match="checksum"):
        HopfieldFeatures.load(tmp_path / "damaged")
