"""With no settings, Python and the command write the same bytes, and say the same of the data."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from burn_plasticity import AnomalyDetector, HebbianClassifier, Note


def assert_same_file(estimator, tmp_path):
    estimator.save(tmp_path / "python.safetensors")
    assert (tmp_path / "python.safetensors").read_bytes() == (tmp_path / "command.safetensors").read_bytes()


def test_a_table_gives_one_model(penguins, command, tmp_path):
    X, y = penguins
    X.assign(species=y).to_csv(tmp_path / "table.csv", index=False)
    command("train", "--data", "table.csv", "--label-column", "species", "--readout", "--out", "command.safetensors")
    assert_same_file(HebbianClassifier().fit(X, y), tmp_path)


@pytest.mark.filterwarnings("ignore::burn_plasticity.Note")
def test_typed_columns_give_one_model_from_text_parquet_and_both_kinds_of_frame(command, tmp_path):
    random = np.random.default_rng(0)
    hours = pd.to_timedelta(random.integers(0, 8000, 120), "h")
    X = pd.DataFrame(
        {
            "shop_id": 2**60 + random.integers(0, 4, 120),
            "stamp": 1_700_000_000 + random.integers(0, 50, 120),
            "count": pd.array([None, *random.integers(0, 9, 119)], "Int64"),
            "open": random.random(120) < 0.5,
            "veneer": random.choice(["None", "NA", "Brick"], 120),
            "at": (pd.Timestamp("2024-01-01", tz="UTC") + hours).tz_convert("America/New_York"),
            "embedding": (random.integers(0, 8, (120, 3)) / 4).tolist(),
        }
    )
    y = pd.Series(random.choice(["a", "b"], 120), name="kind")
    X.assign(kind=y).to_csv(tmp_path / "table.csv", index=False)
    plain = {name: X[name].tolist() for name in X} | {"count": [None, *X["count"][1:].tolist()]}
    polar = pl.DataFrame(plain)
    polar.with_columns(kind=pl.Series(y.tolist())).write_parquet(tmp_path / "table.parquet")
    fitted = [HebbianClassifier(20, search_seconds=0).fit(frame, y) for frame in (X, polar)]
    assert fitted[0].input_names_[3] == f"shop_id = {2**60 + 3}" and fitted[0].input_names_[-1] == "embedding[2]"
    for file in ["table.csv", "table.parquet"]:
        settings = ["--readout", "--units", "20", "--search-seconds", "0"]
        command("train", "--data", file, "--label-column", "kind", *settings, "--out", "command.safetensors")
        for estimator in fitted:
            assert_same_file(estimator, tmp_path)


def test_a_long_table_gives_one_model_from_text_and_from_parquets_dictionaries(command, tmp_path):
    random, rows = np.random.default_rng(0), 50_000
    words = random.choice(["red", "green", "", "mauve"], rows, p=[0.6, 0.3, 0.09993, 0.00007])
    table = pl.DataFrame({"colour": [word or None for word in words.tolist()], "size": random.integers(0, 9, rows)})
    table.write_csv(tmp_path / "table.csv")
    table.write_parquet(tmp_path / "table.parquet")
    for file in ["table.csv", "table.parquet"]:
        command("train", "--data", file, "--units", "4", "--epochs", "0", "--out", f"{file}.safetensors")
    assert (tmp_path / "table.csv.safetensors").read_bytes() == (tmp_path / "table.parquet.safetensors").read_bytes()


def test_an_array_of_timestamps_keeps_its_digits():
    X = 1.7e9 + np.random.default_rng(0).uniform(0, 60, (200, 2))
    y = X[:, 0] > X[:, 1]
    assert HebbianClassifier(20, search_seconds=0).fit(X[:150], y[:150]).score(X[150:], y[150:]) > 0.9


def test_a_series_keeps_its_zone(command, tmp_path):
    times = pd.date_range("2024-03-11", periods=560, freq="h", tz="Europe/Berlin")
    series = pd.Series(80.0 * (times.hour // 8 == 1) + np.random.default_rng(0).normal(0, 2, 560).round(1), times)
    series.rename("value").rename_axis("timestamp").to_csv(tmp_path / "series.csv")
    command("anomaly", "series.csv", "--save", "command.safetensors")
    for given in [times, times.astype(str).tolist(), pl.Series(times.tolist())]:
        detector = AnomalyDetector().fit(series.to_numpy(), times=given)
        assert not detector.incidents_
        assert_same_file(detector, tmp_path)


@pytest.mark.filterwarnings("ignore::burn_plasticity.Note")
@pytest.mark.parametrize("known", [620, 60, 11])
def test_images_give_one_model_from_all_labels_and_from_few(known, mnist, command, tmp_path):
    X, y = mnist[2][:620, 2::4, 2::4], np.where(np.arange(620) < known, mnist[3][:620].astype(int), -1)
    np.save(tmp_path / "X.npy", X)
    np.save(tmp_path / "y.npy", y)
    data = ["--data", "X.npy", "--labels", "y.npy", "--unlabelled=-1"]
    command("train", *data, "--readout", "--out", "command.safetensors")
    assert_same_file(HebbianClassifier().fit(X, y), tmp_path)


def test_a_series_gives_one_state_whatever_its_order(command, tmp_path):
    series = pd.Series(np.arange(300.0) % 12, pd.date_range("2024-01-01", periods=300, freq="5min"))[::-1]
    series.rename("value").rename_axis("timestamp").to_csv(tmp_path / "series.csv")
    command("anomaly", "series.csv", "--save", "command.safetensors")
    with pytest.warns(Note, match="not in the order of time"):
        assert_same_file(AnomalyDetector().fit(series), tmp_path)


def test_every_notice_comes_in_pythons_terms(penguins):
    X, y = penguins
    X = X.assign(leak=y.factorize()[0], name=[f"bird {number}" for number in range(len(X))])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = HebbianClassifier(20, search_seconds=0).fit(X, y)
        model.predict(X.assign(island=X.island.mask(X.index == 200, "Atlantis")))
    said = [(warning.category, str(warning.message)) for warning in caught]
    for category, words in [
        (UserWarning, "column 8 (`leak`) alone gives the label away; if it is not known before the label is, leave"),
        (UserWarning, "leave it out with the data frame's `drop`"),
        (Note, "these columns are left out: name (an identifier)"),
        (Note, "missing values are filled in"),
        (UserWarning, "row 200, column 1 (`island`): `Atlantis` is no category"),
    ]:
        assert any(found is category and words in text for found, text in said), (words, said)
    assert not any("--" in text or "with_" in text for _, text in said)
