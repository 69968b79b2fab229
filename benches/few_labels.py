#!/usr/bin/env python3
"""Test accuracy and seconds of `plasticity train --readout` from few labels, beside its control and scikit-learn.

The data is four .npy files. Each draw keeps as many labels of each class. Flags after `--` go to `train`.
"""
import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler
from sklearn.semi_supervised import LabelSpreading
from sklearn.svm import SVC


def draw(labels: np.ndarray, count: int, seed: int) -> np.ndarray:
    """The labels with all but `count` of them as -1."""
    random, classes, few = np.random.default_rng(seed), np.unique(labels), np.full(len(labels), -1)
    for label in classes:
        few[random.choice(np.flatnonzero(labels == label), count // len(classes), replace=False)] = label
    return few


def ours(arguments: argparse.Namespace, few: np.ndarray, flags: list[str]) -> float:
    def run(*command: str) -> dict:
        return json.loads(subprocess.run([arguments.binary, *command, "--json"], capture_output=True, check=True).stdout)

    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/labels.npy", few)
        data = ["--data", arguments.train[0], "--labels", f"{folder}/labels.npy", "--unlabelled=-1"]
        run("train", *data, "--readout", "--no-compare", "--out", f"{folder}/model", *flags)
        return run("evaluate", f"{folder}/model", "--data", arguments.test[0], "--labels", arguments.test[1])["accuracy"]


def timed(score: Callable[[np.ndarray], float], draws: list[np.ndarray]) -> tuple[float, float]:
    start = time.perf_counter()
    accuracy = np.mean([score(few) for few in draws])
    return 100 * accuracy, (time.perf_counter() - start) / len(draws)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the plasticity command")
    parser.add_argument("--train", nargs=2, required=True, metavar=("SAMPLES", "LABELS"))
    parser.add_argument("--test", nargs=2, required=True, metavar=("SAMPLES", "LABELS"))
    parser.add_argument("--labels", type=int, nargs="+", default=[10, 100, 1000])
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--controls", nargs="+", default=["samples", "normal"], help="values of --init; the best counts")
    parser.add_argument("--no-peers", action="store_true")
    end = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    arguments, flags = parser.parse_args(sys.argv[1:end]), sys.argv[end + 1 :]

    x, y, test_x, test_y = map(np.load, [*arguments.train, *arguments.test])
    is_table = x.ndim == 2
    x, test_x = (part.reshape(len(part), -1).astype("float32") for part in [x, test_x])

    def peer(model: SVC | LabelSpreading, few: np.ndarray) -> float:
        """Both peers learn their preprocessing from all the samples."""
        prepare = StandardScaler() if is_table else PCA(50, random_state=0)
        prepared, rows = prepare.fit_transform(x), (few >= 0) | isinstance(model, LabelSpreading)
        return model.fit(prepared[rows], few[rows]).score(prepare.transform(test_x), test_y)

    # With its defaults, alpha 0.2 and 30 steps, labels do not travel far enough.
    peers = [] if arguments.no_peers else [SVC(), LabelSpreading("knn", alpha=0.99, max_iter=300, tol=0, n_jobs=-1)]
    print("| Labels | Learned | Control | SVM | LabelSpreading |\n|--:|--:|--:|--:|--:|")
    for count in arguments.labels:
        draws = [draw(y, count, seed) for seed in range(arguments.draws)]
        runs = [flags, *([*flags, "--epochs", "0", "--init", start] for start in arguments.controls)]
        learned, *controls = (timed(lambda few, run=run: ours(arguments, few, run), draws) for run in runs)
        scores = [learned, max(controls), *(timed(lambda few, model=model: peer(model, few), draws) for model in peers)]
        print(f"| {count} | " + " | ".join(f"{score:.1f}% in {seconds:.2g} s" for score, seconds in scores) + " |", flush=True)


if __name__ == "__main__":
    main()
