#!/usr/bin/env python3
"""Compare `plasticity train --readout` with a standardized logistic regression on small tables.

usage: tables.py [--synthetic] PLASTICITY [flags for train]
Five-fold cross-validation on scikit-learn's bundled tables. Settings are chosen on --synthetic.
"""
import json
import subprocess
import sys
import tempfile

import numpy as np
from sklearn import datasets
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


def synthetic():
    for rows, columns, classes, clusters in [(150, 5, 3, 1), (200, 15, 3, 1), (500, 30, 2, 1), (300, 60, 2, 1), (1500, 12, 4, 2)]:
        x, y = datasets.make_classification(
            rows, columns, n_informative=max(3, columns // 3), n_classes=classes, n_clusters_per_class=clusters, random_state=0
        )
        yield f"{rows} x {columns}", (x * 10 ** np.random.default_rng(0).uniform(-3, 3, columns), y)
    x = np.random.default_rng(1).standard_normal((400, 20))
    yield "xor", (x[:, :4], (x[:, 0] * x[:, 1] > 0).astype(int))
    yield "linear", (x * 10.0 ** np.linspace(-3, 3, 20), (x.sum(1) > 0).astype(int))


def bundled():
    for name in ["iris", "wine", "breast_cancer", "digits"]:
        yield name, getattr(datasets, f"load_{name}")(return_X_y=True)


def accuracy(binary, flags, x, y, train, test):
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in [("train", train), ("test", test)]:
            np.savetxt(f"{folder}/{name}.csv", np.c_[x[rows], y[rows]], "%.8g", ",")
        run = lambda *arguments: subprocess.run([binary, *arguments], capture_output=True, check=True).stdout
        run("train", "--data", f"{folder}/train.csv", "--label-column", "last", "--readout", "--no-compare", "--out", f"{folder}/m", *flags)
        return json.loads(run("evaluate", f"{folder}/m", "--data", f"{folder}/test.csv", "--json"))["accuracy"]


def main():
    binary, *flags = [argument for argument in sys.argv[1:] if argument != "--synthetic"]
    print("| Table | `train --readout` | The best control | Logistic regression |\n|---|--:|--:|--:|")
    for name, (x, y) in synthetic() if "--synthetic" in sys.argv else bundled():
        scores = []
        for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(x, y):
            peer = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)).fit(x[train], y[train])
            controls = [[*flags, "--epochs", "0", "--init", start] for start in ["samples", "normal"]]
            ours = [accuracy(binary, flags, x, y, train, test) for flags in [flags, *controls]]
            scores.append([*ours, peer.score(x[test], y[test])])
        learned, *controls, linear = np.mean(scores, 0)
        print(f"| {name} | " + " | ".join(f"{100 * score:.1f}%" for score in [learned, max(controls), linear]) + " |")


if __name__ == "__main__":
    main()
