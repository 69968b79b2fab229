#!/usr/bin/env python3
"""Score an anomaly detector by events, beside two plain rivals.

usage: anomaly.py PLASTICITY FOLDER [FLAGS OF THE COMMAND]
FOLDER holds CSV files with the columns TimeStamp, Value and Label. A labelled run is found if an alarm falls in it or
within five rows of it. A burst of other alarms is one false alarm. The first 100 rows are not judged.
"""
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

WARM_UP, SLACK = 100, 5
Series = list[np.ndarray]


def runs(flags: np.ndarray, gap: int) -> list[tuple[int, int]]:
    at = np.flatnonzero(flags)
    return [(part[0], part[-1]) for part in np.split(at, np.flatnonzero(np.diff(at) > gap) + 1) if len(part)]


def f1(labels: Series, scores: Series, threshold: float) -> tuple[float, float, float]:
    """F1, precision and recall over all the series."""
    found = events = false = 0
    for truth, score in zip(labels, scores, strict=True):
        alarms, near = score >= threshold, np.zeros(len(truth), bool)
        alarms[:WARM_UP] = False
        for start, end in runs(truth, SLACK):
            around = slice(max(start - SLACK, 0), end + SLACK + 1)
            near[around] = True
            if start >= WARM_UP:
                events, found = events + 1, found + alarms[around].any()
        false += len(runs(alarms & ~near, 2 * SLACK))
    precision, recall = found / max(found + false, 1), found / events
    return 2 * precision * recall / max(precision + recall, 1e-9), precision, recall


def best_f1(labels: Series, scores: Series) -> float:
    """F1 at the best common threshold."""
    thresholds = np.unique(np.quantile(np.concatenate(scores), 1 - np.geomspace(1e-4, 0.2, 60)))
    return max(f1(labels, scores, threshold)[0] for threshold in thresholds)


def rolling_z(values: pd.Series) -> np.ndarray:
    past = values.shift().rolling(500, min_periods=30)
    return ((values - past.mean()).abs() / (past.std() + 1e-9)).fillna(0).to_numpy()


def rolling_quantiles(values: pd.Series) -> np.ndarray:
    past = values.shift().rolling(1000, min_periods=30)
    spread = past.quantile(0.97) - past.quantile(0.03) + 0.1 * past.std() + 1e-9
    return ((values - past.median()).abs() / spread).fillna(0).to_numpy()


def ours(program: str, path: Path, flags: tuple[str, ...]) -> np.ndarray:
    command = [program, "anomaly", str(path), "--value-column", "Value", "--allow-missing", *flags]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return pd.read_csv(io.StringIO(output)).anomaly_score.fillna(0).to_numpy()


def main(program: str, folder: str, *flags: str) -> None:
    paths = sorted(Path(folder).rglob("*.csv"))
    if len(paths) < 2:
        sys.exit(f"{folder} needs at least two CSV files")
    tables = [pd.read_csv(path) for path in paths]
    labels = [table.Label.to_numpy() for table in tables]
    scores = [ours(program, path, flags) for path in paths]
    rivals = [[rival(table.Value.ffill().fillna(0)) for table in tables] for rival in (rolling_z, rolling_quantiles)]
    print("| Series | Ours at 0.5 | Precision | Recall | Rolling z-score | Rolling quantiles |\n|---|--:|--:|--:|--:|--:|")
    # Our settings were chosen on every second series in name order, from the first.
    for name, part in [("All", slice(None)), ("Tuning half", slice(0, None, 2)), ("Other half", slice(1, None, 2))]:
        figures = [*f1(labels[part], scores[part], 0.5), *(best_f1(labels[part], rival[part]) for rival in rivals)]
        print(f"| {name} |", " | ".join(f"{figure:.3f}" for figure in figures), "|")


if __name__ == "__main__":
    main(*sys.argv[1:])
