#!/usr/bin/env python3
"""Compare `plasticity train --readout` with its control, logistic regression and gradient boosting.

usage: tables.py PLASTICITY [--synthetic] [--tables FILE[:LABEL]...] [-- flags for train]
It cross-validates on scikit-learn's bundled tables, or on your files. A file without LABEL has no
header, and its labels in the last column. Settings are chosen on --synthetic.
"""
import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

Tables = Iterator[tuple[str, tuple[np.ndarray | pd.DataFrame, np.ndarray]]]
# A longer table gets three folds in place of five.
LONG = 5000


def synthetic() -> Tables:
    for rows, columns, classes, clusters in [(150, 5, 3, 1), (200, 15, 3, 1), (500, 30, 2, 1), (300, 60, 2, 1), (1500, 12, 4, 2)]:
        x, y = datasets.make_classification(
            rows, columns, n_informative=max(3, columns // 3), n_classes=classes, n_clusters_per_class=clusters, random_state=0
        )
        yield f"{rows} x {columns}", (x * 10 ** np.random.default_rng(0).uniform(-3, 3, columns), y)
    x = np.random.default_rng(1).standard_normal((400, 20))
    yield "xor", (x[:, :4], (x[:, 0] * x[:, 1] > 0).astype(int))
    yield "linear", (x * 10.0 ** np.linspace(-3, 3, 20), (x.sum(1) > 0).astype(int))


def bundled() -> Tables:
    for name in ["iris", "wine", "breast_cancer", "digits"]:
        yield name, getattr(datasets, f"load_{name}")(return_X_y=True)


def files(arguments: list[str]) -> Tables:
    for path, _, label in (argument.partition(":") for argument in arguments):
        options = {"header": 0 if label else None, "na_values": "?"}
        table = pd.read_excel(path, **options) if path.endswith(".xlsx") else pd.read_csv(path, skipinitialspace=True, **options)
        labels = table.pop(label or table.columns[-1])
        yield Path(path).name, (table, labels.to_numpy())


def behind_encoding(model: object) -> Pipeline:
    numbers = make_pipeline(SimpleImputer(), StandardScaler()), make_column_selector(dtype_include="number")
    words = OneHotEncoder(handle_unknown="ignore", sparse_output=False), make_column_selector(dtype_exclude="number")
    return make_pipeline(make_column_transformer(numbers, words), model)


def accuracy(binary: str, flags: list[str], train: pd.DataFrame, test: pd.DataFrame) -> float:
    def run(*arguments: str) -> bytes:
        return subprocess.run([binary, *arguments], capture_output=True, check=True).stdout

    with tempfile.TemporaryDirectory() as folder:
        for name, part in [("train", train), ("test", test)]:
            part.to_csv(f"{folder}/{name}.csv", index=False)
        run("train", "--data", f"{folder}/train.csv", "--label-column", "label", "--readout", "--no-compare", "--out", f"{folder}/m", *flags)
        return json.loads(run("evaluate", f"{folder}/m", "--data", f"{folder}/test.csv", "--json"))["accuracy"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--synthetic", action="store_true")
    parser.add_argument("--tables", nargs="+")
    a, flags = parser.parse_known_args()
    flags = [flag for flag in flags if flag != "--"]
    print("| Table | Rows | `train --readout` | Best control | Logistic regression | Gradient boosting |\n|---|--:|--:|--:|--:|--:|")
    for name, (x, y) in files(a.tables) if a.tables else synthetic() if a.synthetic else bundled():
        x, scores = pd.DataFrame(x).add_prefix("x "), []
        for train, test in StratifiedKFold(3 if len(x) > LONG else 5, shuffle=True, random_state=0).split(x, y):
            parts = [x.assign(label=y).iloc[rows] for rows in (train, test)]
            controls = [[*flags, "--epochs", "0", "--init", start] for start in ["samples", "normal"]]
            ours = [accuracy(a.binary, own, *parts) for own in [flags, *controls]]
            peers = map(behind_encoding, [LogisticRegression(max_iter=1000), HistGradientBoostingClassifier(random_state=0)])
            scores.append([*ours, *(peer.fit(x.iloc[train], y[train]).score(x.iloc[test], y[test]) for peer in peers)])
        learned, *controls, linear, boosted = np.mean(scores, 0)
        cells = " | ".join(f"{100 * score:.1f}%" for score in [learned, max(controls), linear, boosted])
        print(f"| {name} | {len(x)} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
