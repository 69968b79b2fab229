"""Every usual form of data gives the same result, and bad data a clear error."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from burn_plasticity import BCMFeatures, ConvFeatures, HebbianClassifier, HopfieldFeatures, SparseCodes

X = np.random.default_rng(0).integers(0, 9, (120, 12))
NAMES = [f"c{column}" for column in range(12)]


def unaligned(array):
    return np.frombuffer(b"\0" + array.astype("f4").tobytes(), "f4", offset=1).reshape(array.shape)


FORMS = {
    "list": X.tolist(),
    "fortran": np.asfortranarray(X, "f4"),
    "strided": np.repeat(X.astype("f4"), 2, axis=1)[:, ::2],
    "backwards": X[::-1].astype("f4")[::-1],
    "unaligned": unaligned(X),
    **{dtype: X.astype(dtype) for dtype in ("u1", "i8", "f2", "f8", ">f4", "object")},
    "csr": scipy.sparse.csr_matrix(X),
    "coo": scipy.sparse.coo_array(X),
    "pandas": pd.DataFrame(X, columns=NAMES),
    "unnamed": pd.DataFrame(X),
    "nullable": pd.DataFrame(X, columns=NAMES).astype("Int64"),
    "polars": pl.DataFrame(X, NAMES),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_features(form):
    expected = HopfieldFeatures(9, random_state=0).fit_transform(X.astype("f4"))
    assert np.array_equal(HopfieldFeatures(9, random_state=0).fit_transform(FORMS[form]), expected)


def test_a_wide_frame_is_taken_as_an_array(mnist):
    pixels = mnist[2].reshape(-1, 784)
    frame = pd.DataFrame(pixels).add_prefix("pixel")
    expected = HopfieldFeatures(9, random_state=0).fit_transform(pixels)
    assert np.array_equal(HopfieldFeatures(9, random_state=0).fit_transform(frame), expected)


def test_words_dates_and_gaps_are_encoded_alike_from_pandas_and_polars():
    cells = {
        "colour": ["red", "Total", None, 'a,"b"'] * 10,
        "open": [True, False] * 20,
        "mass": [1.0, None, 3.0, 4.0] * 10,
        "day": list(pd.date_range("2024-01-01", periods=40).to_pydatetime()),
        "shop": ["1", "2", "3", "1"] * 10,
    }
    frames = pd.DataFrame(cells).astype({"shop": "category"}), pl.DataFrame(cells).cast({"shop": pl.Categorical})
    fitted = [HopfieldFeatures(9, random_state=0).fit(frame) for frame in frames]
    assert np.array_equal(fitted[0].transform(frames[0]), fitted[1].transform(frames[1]))
    assert {"colour = red", "open", "mass (missing)", "day (weekday, sine)", "shop = 3"} <= {*fitted[0].input_names_}
    # In a file, a row with no value and a last one that starts with "Total" would be no samples.
    assert len(fitted[0].transform(frames[0].reindex([0, 99, 2, 3, 1]))) == 5


def test_an_identifier_is_left_out_and_a_new_category_is_filled_in(penguins):
    table, species = penguins
    with pytest.warns(UserWarning, match="left out: id"):
        classifier = HebbianClassifier(random_state=0).fit(table.assign(id=range(344)), species)
    new = table.assign(id=0)
    new.loc[3, "island"] = "Atlantis"
    with pytest.warns(UserWarning, match=r"row 3, .*Atlantis"):
        assert classifier.score(new, species) > 0.97


def test_a_bad_value_is_named_by_its_place_in_any_block():
    features, many = HopfieldFeatures(3000, epochs=0).fit(X), np.zeros((6000, 12))
    many[5000, 7] = 1e300
    with pytest.raises(ValueError, match="inf at sample 5000, input 7"):
        features.transform(many)


@pytest.mark.parametrize(
    ("estimator", "error", "words"),
    [
        (HopfieldFeatures(0), ValueError, "units is 0"),
        (HopfieldFeatures(-1), ValueError, "units is -1"),
        (HopfieldFeatures(2.5), TypeError, "whole number"),
        (HopfieldFeatures(10**12), ValueError, "at most"),
        (HopfieldFeatures(5, k=9), ValueError, "lower k or add units"),
        (HopfieldFeatures(delta=float("nan")), ValueError, "delta is nan"),
        (HopfieldFeatures(precision=0), ValueError, "precision is 0"),
        (HopfieldFeatures(optimizer="lion"), ValueError, "choose one of: sgd"),
        (HopfieldFeatures(preprocess=3), TypeError, "preprocess is 3"),
        (HopfieldFeatures(device="tpu"), ValueError, "no backend called `tpu`"),
        (HopfieldFeatures(device="cuda"), ValueError, "not compiled in"),
        (HopfieldFeatures(n_jobs=0), ValueError, "n_jobs is 0"),
        (BCMFeatures(learning_rate=1e30, optimizer="sgd"), ValueError, "diverged"),
        (ConvFeatures(image_shape=(5, 5)), ValueError, "12 values"),
        (ConvFeatures(image_shape=(2, 2, 3)), ValueError, "channels must come first"),
        (ConvFeatures([4, 4], kernel_size=[3]), ValueError, "an entry for every block"),
        (ConvFeatures(kernel_size=0), ValueError, "kernel_size"),
        (ConvFeatures(pooling="median"), ValueError, "choose one of: max"),
        (SparseCodes(10, active=11), ValueError, "at most the layer's 10"),
        (HebbianClassifier(layer="bcm"), TypeError, "BCMFeatures"),
        (HebbianClassifier(class_weight={7: 2}), ValueError, "class_weight names 7"),
        (HebbianClassifier(readout_dropout=1), ValueError, "dropout is 1"),
    ],
    ids=str,
)
def test_a_bad_setting_is_named(estimator, error, words):
    with pytest.raises(error, match=words):
        estimator.fit(X, np.arange(120) % 2)
    assert not hasattr(estimator, "components_")


def test_a_failed_fit_leaves_the_model_that_there_was():
    features = HopfieldFeatures(9).fit(X)
    before = features.transform(X)
    with pytest.raises(ValueError, match="NaN at sample 0"):
        features.fit([[np.nan]])
    assert np.array_equal(features.transform(X), before)


def test_a_sparse_matrix_too_large_to_hold_is_refused_at_once():
    with pytest.raises(ValueError, match="above the limit"):
        HopfieldFeatures().fit(scipy.sparse.eye(2 * 10**6))


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_durations_keep_their_fractions_of_a_second(unit):
    waits = np.arange(10, 910, 15).astype("timedelta64[ms]").astype(f"timedelta64[{unit}]")
    found, expected = (
        HopfieldFeatures(4, random_state=0).fit_transform(frame({"wait": waits}))
        for frame in (pl.DataFrame, pd.DataFrame)
    )
    assert np.allclose(found, expected) and len(np.unique(found[:, 0])) == 60


@pytest.mark.parametrize(
    "columns",
    [
        {"name": [f"user{row}" for row in range(60)]},
        {"name": [f"user{row}" for row in range(60)], "same": [1.0] * 60},
        {"same": ["a"] * 60},
        {"same": ["a"] * 60, "empty": [np.nan] * 60},
    ],
)
def test_a_frame_with_no_usable_column_is_refused(columns):
    with pytest.raises(ValueError, match="no column of inputs"):
        HebbianClassifier().fit(pd.DataFrame(columns), [0, 1] * 30)
