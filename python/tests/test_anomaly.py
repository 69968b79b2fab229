import io
import pickle

import numpy as np
import pandas as pd
import pytest
from burn_plasticity import AnomalyDetector


@pytest.fixture
def load():
    """A daily wave by the hour, with a spike in row 500."""
    values = 50 + 10 * np.sin(np.arange(700) * np.pi / 12) + np.random.default_rng(0).normal(size=700)
    values[500] = 120
    return pd.Series(
        values.round(2), pd.date_range("2024-03-01", periods=700, freq="h", name="timestamp"), name="value"
    )


def test_the_scores_and_the_state_are_the_commands(load, command, tmp_path):
    load[:400].to_csv(tmp_path / "first.csv")
    load[400:].to_csv(tmp_path / "rest.csv")
    detector = AnomalyDetector().fit(load[:400])
    detector.save(tmp_path / "python")
    command("anomaly", "first.csv", "--save", "command")
    expected = pd.read_csv(io.StringIO(command("anomaly", "rest.csv", "--resume", "python"))).anomaly_score
    assert np.allclose(AnomalyDetector.load(tmp_path / "command").learn(load[400:]), expected, atol=1e-6)
    assert np.flatnonzero(detector.predict(load[400:]) == -1).tolist() == [100]
    assert detector.n_samples_seen_ == 400


def test_a_series_scores_the_same_however_it_comes(load):
    expected = AnomalyDetector().fit(load).scores_
    stream = AnomalyDetector().partial_fit(load.tolist()[:300], times=load.index[:300].astype(str))
    stream = pickle.loads(pickle.dumps(stream))
    assert [stream.learn(value, time) for time, value in load[300:].items()] == expected[300:].tolist()
    zoned = AnomalyDetector().set_output(transform="pandas").fit_transform(load.tz_localize("Asia/Tokyo").to_frame())
    assert zoned.anomaly_score.tolist() == expected.tolist()


def test_a_gap_scores_nan_and_bad_input_changes_nothing(load):
    detector = AnomalyDetector().fit(load.mask(load.index == load.index[7]))
    assert np.flatnonzero(np.isnan(detector.scores_)).tolist() == [7]
    for values, times, words in [
        ([1, np.inf], [0, 1], "inf in row 1"),
        ([1, 2], [0], "one time a row"),
        ([1, 2], [0, np.nan], "time of row 1"),
        (["high"], [0], "only numbers"),
        ([1], None, "use `times`"),
    ]:
        with pytest.raises(ValueError, match=words):
            detector.learn(values, times)
    assert detector.n_samples_seen_ == 699


def test_an_incident_has_its_time_and_its_evidence(load):
    gapped = load.drop(load.index[600:640])
    table = pd.DataFrame(AnomalyDetector().fit(gapped).incidents_)
    assert table[["start", "evidence"]].values.tolist() == [[load.index[500], "range"], [load.index[599], "gap"]]
    assert table.value[0] == 120 and abs(table.expected[0] - (50 + 10 * np.sin(500 * np.pi / 12))) < 3
    assert [found.start for found in AnomalyDetector().fit(load.to_numpy()).incidents_] == [500]
    assert "gap" not in [found.evidence for found in AnomalyDetector(ignored=["gap"]).fit(gapped).incidents_]
    with pytest.raises(ValueError, match="spikes"):
        AnomalyDetector(ignored=["spikes"]).fit(load)


def test_times_count_however_they_are_written_and_ordered(load):
    def scores(series, **times):
        return AnomalyDetector().fit(series, **times).scores_.tolist()

    load = load.drop(load.index[600:640])
    expected, shuffled = scores(load), np.random.default_rng(0).permutation(len(load))
    assert scores(load.to_numpy()) != expected
    assert scores(load[::-1]) == expected[::-1]
    assert scores(load.iloc[shuffled]) == np.array(expected)[shuffled].tolist()
    assert scores(load.to_period("h")) == expected
    assert scores(load.to_numpy(), times=load.index.to_period("h").to_series()) == expected
    zoned = [f"{time.isoformat()}+05:30" for time in load.index]
    assert scores(load.to_numpy(), times=zoned) == scores(load.set_axis(zoned)) == expected


def test_a_fit_that_fails_keeps_the_detector(load):
    detector = AnomalyDetector().fit(load)
    with pytest.raises(ValueError, match="only numbers"):
        detector.fit(["high"])
    assert detector.n_samples_seen_ == 700
