#!/usr/bin/env python3
"""Score `ContinualClassifier` beside its rivals, in one pass with no replay. `docs/continual.md` has the method.

usage: continual.py mnist FOLDER | cifar10 FOLDER     [--filters BLOCK... --command PLASTICITY] [--validate] [--alone]
       continual.py embeddings TRAIN.npz TEST.npz     (each with the arrays X and y)
       continual.py streams PLASTICITY FILE.csv...    (with the labels last)
"""
import argparse
import gzip
import json
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy.linalg
from burn_plasticity import ContinualClassifier, ConvFeatures
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize

SEEDS = range(3)
Part: TypeAlias = tuple[np.ndarray, np.ndarray]
# From a training part, a function from samples to each of its settings' predictions.
Rival: TypeAlias = Callable[[np.ndarray, np.ndarray], Callable[[np.ndarray], list[np.ndarray]]]


def read_images(name: str, folder: Path) -> list[Part]:
    def idx(file: str, offset: int) -> np.ndarray:
        return np.frombuffer(gzip.decompress((folder / f"{file}-ubyte.gz").read_bytes()), "u1", offset=offset)

    if name == "mnist":
        return [(idx(f"{part}-images-idx3", 16).reshape(-1, 28, 28), idx(f"{part}-labels-idx1", 8)) for part in ("train", "t10k")]
    files = [sorted(folder.glob("data_batch_*.bin")), [folder / "test_batch.bin"]]
    records = [np.concatenate([np.fromfile(file, "u1") for file in part]).reshape(-1, 3073) for part in files]
    return [(part[:, 1:].reshape(-1, 3, 32, 32), part[:, 0]) for part in records]


def groups_of(y: np.ndarray, count: int, seed: int) -> list[np.ndarray]:
    """The rows of each group of classes. Both the groups and the rows are in a random order."""
    random = np.random.default_rng(seed)
    rows = random.permutation(len(y))
    return [rows[np.isin(y[rows], classes)] for classes in np.array_split(random.permutation(np.unique(y)), count)]


def in_turn(X: np.ndarray, y: np.ndarray, parts: list[np.ndarray], units: int = 600) -> ContinualClassifier:
    model = ContinualClassifier(units)
    for rows in parts:
        model.partial_fit(X[rows], y[rows])
    return model


def class_means(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([X[y == label].mean(0) for label in range(y.max() + 1)])


def nearest(rows: np.ndarray, labels: np.ndarray) -> Callable[[np.ndarray], list[np.ndarray]]:
    halves = (rows * rows).sum(1) / 2
    return lambda X: [np.concatenate([labels[(part @ rows.T - halves).argmax(1)] for part in np.array_split(X, 20)])]


def solutions(squares: np.ndarray, right: np.ndarray) -> list[np.ndarray]:
    ridges = np.trace(squares) / len(squares) * np.array([1e-3, 1e-2, 1e-1, 1])
    return [scipy.linalg.solve(squares + ridge * np.eye(len(squares)), right, assume_a="pos").astype("f4") for ridge in ridges]


def streaming_lda(X: np.ndarray, y: np.ndarray) -> Callable[[np.ndarray], list[np.ndarray]]:
    centre, means = X.mean(0), class_means(X, y)
    within = X - means[y]
    means -= centre
    weights = solutions(within.T @ within, means.T)
    return lambda X: [((X - centre) @ own - (means * own.T).sum(1) / 2).argmax(1) for own in weights]


def random_ridge(size: int, seed: int) -> Rival:
    """With so many features that their weights and the half of their sums of squares are `size` numbers."""

    def fit(X: np.ndarray, y: np.ndarray) -> Callable[[np.ndarray], list[np.ndarray]]:
        width, centre = X.shape[1], X.mean(0)
        projection = np.random.default_rng(seed).standard_normal((width, int(np.sqrt(width**2 + 2 * size) - width)), "f4")
        features = np.maximum((X - centre) @ projection, 0)
        weights = solutions(features.T @ features, features.T @ np.eye(y.max() + 1, dtype="f4")[y])
        return lambda X: [(np.maximum((X - centre) @ projection, 0) @ np.hstack(weights)).reshape(len(X), len(weights), -1)[:, at].argmax(1) for at in range(len(weights))]

    return fit


def logistic(X: np.ndarray, y: np.ndarray) -> Callable[[np.ndarray], list[np.ndarray]]:
    models = [LogisticRegression(C=C, max_iter=300).fit(X, y) for C in (10, 30, 100, 300)]
    return lambda X: [model.predict(X) for model in models]


def tuned(rival: Rival, train: Part, test: Part, has_settings: bool = True) -> float:
    """Its accuracy at the setting that is best on a sixth of the training part."""
    (X, y), best = train, 0
    if has_settings:
        held = np.random.default_rng(0).random(len(y)) < 1 / 6
        best = int(np.argmax([np.mean(found == y[held]) for found in rival(X[~held], y[~held])(X[held])]))
    return float(np.mean(rival(X, y)(test[0])[best] == test[1]))


def scores(train: Part, test: Part, groups: list[np.ndarray], seed: int, a: argparse.Namespace) -> Iterator[tuple[str, float]]:
    (X, y), rows = train, np.concatenate(groups)
    model = in_turn(X, y, groups)
    probabilities = model.predict_proba(test[0])
    yield "600 units", np.mean(model.classes_[probabilities.argmax(1)] == test[1])
    yield "its mean confidence", probabilities.max(1).mean()
    if a.alone:
        return
    for units in (200, 32):
        yield f"{units} units", in_turn(X, y, groups, units).score(*test)
    for units in (600,) if a.filters else (600, 200, 32):
        first = np.concatenate([rows[y[rows] == label][:units] for label in np.unique(y)])
        yield f"{units} units that are samples", in_turn(X, y, [first], units).score(*test)
    if not a.filters:
        mixed, merged = np.random.default_rng(seed).permutation(len(y)), ContinualClassifier()
        yield "shuffled", in_turn(X, y, [mixed]).score(*test)
        for part in np.array_split(mixed, 4):
            merged.merge(in_turn(X, y, [part]))
        yield "four merged parts", merged.score(*test)

    # The rivals get the samples as the units see them. Their sums do not depend on the order.
    def seen(X: np.ndarray) -> np.ndarray:
        flat = X.reshape(len(X), -1).astype("f4")
        return normalize(np.sqrt(np.abs(flat)) * np.sign(flat) if model.scaling_ == "roots" else flat, copy=False)

    if seed == 0 or not a.filters:
        train, test = (seen(X), y), (seen(test[0]), test[1])
    if not a.filters:
        yield "ridge on random features", tuned(random_ridge(model.units_.size, seed), train, test)
    if seed == 0:
        yield "class means", tuned(lambda X, y: nearest(class_means(X, y), np.unique(y)), train, test, False)
        yield "the nearest of all samples", tuned(nearest, train, test, False)
        yield "streaming LDA", tuned(streaming_lda, train, test)
    if seed == 0 and a.data == "embeddings":
        yield "logistic regression on all", tuned(logistic, train, test)


def filters(images: np.ndarray, flags: list[str], a: argparse.Namespace) -> ConvFeatures:
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/images.npy", images)
        files = ["--data", f"{folder}/images.npy", "--out", f"{folder}/filters.safetensors"]
        subprocess.run([a.command, "train", *(f"--block={block}" for block in a.filters), *files, *flags], check=True, capture_output=True)
        return ConvFeatures.load(files[-1])


def in_groups(a: argparse.Namespace) -> None:
    if a.data == "embeddings":
        files = [np.load(path) for path in a.paths]
        train, test = [(file["X"], np.searchsorted(np.unique(files[0]["y"]), file["y"])) for file in files]
    else:
        train, test = read_images(a.data, a.paths[0])
    if a.validate:
        held = np.random.default_rng(0).random(len(train[1])) < 1 / 10
        train, test = (train[0][~held], train[1][~held]), (train[0][held], train[1][held])
    found = defaultdict(list)
    for seed in SEEDS[: 1 if a.validate else None]:
        groups = groups_of(train[1], 10 if a.data == "embeddings" else 5, seed)

        def through(flags: list[str], first: np.ndarray = groups[0], seed: int = seed) -> list[Part]:
            layer = filters(train[0][first], [*flags, f"--seed={seed}"], a)
            return [(layer.transform(X), y) for X, y in (train, test)]

        for name, score in scores(*(through([]) if a.filters else (train, test)), groups, seed, a):
            found[name].append(score)
        starts = [("random filters", "normal"), ("filters that are patches", "samples")][: 1 if seed else 2]
        for name, start in starts if a.filters and not a.alone else []:
            own, scored = through(["--epochs=0", f"--init={start}"])
            found[name].append(in_turn(*own, groups).score(*scored))
    for name, shares in found.items():
        print(f"| {name} | {100 * np.mean(shares):.2f}% | {' '.join(f'{100 * share:.2f}' for share in shares)} |")


def one_by_one(predict: Callable[[Any], Any], learn: Callable[[Any, Any], Any], rows: list[Any], labels: list[Any]) -> list[float]:
    """The accuracy on each row before it is learned, where the first counts as wrong, and the microseconds a row."""
    correct, start = 0, time.perf_counter()
    learn(rows[0], labels[0])
    for row, label in zip(rows[1:], labels[1:], strict=True):
        correct += predict(row) == label
        learn(row, label)
    return [100 * correct / len(rows), 1e6 * (time.perf_counter() - start) / len(rows)]


def on_stream(command: Path, path: Path, seed: int) -> dict[str, list[float]]:
    from river import forest, neighbors, preprocessing

    table = pd.read_csv(path)
    labels, model = table.pop(table.columns[-1]).tolist(), ContinualClassifier()
    rows, records = list(table.to_numpy(float)[:, None]), table.to_dict("records")
    found = {"Python": one_by_one(lambda row: model.predict(row)[0], lambda row, label: model.partial_fit(row, [label]), rows, labels)}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        line = [command, "learn", f"{folder}/m.safetensors", "--data", path, "--label-column", "last", "--json"]
        report = json.loads(subprocess.run(line, check=True, capture_output=True).stdout)
        found["the command"] = [100 * report["accuracy"], 1e6 * (time.perf_counter() - start) / len(rows)]
    rivals = {"adaptive forest": forest.ARFClassifier(seed=seed)}
    rivals |= {"kNN": preprocessing.StandardScaler() | neighbors.KNNClassifier()} if seed == 0 else {}
    found |= {name: one_by_one(rival.predict_one, rival.learn_one, records, labels) for name, rival in rivals.items()}
    return found | {"the last label": [100 * np.sum(np.equal(labels[1:], labels[:-1])) / len(labels), 0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", choices=["mnist", "cifar10", "embeddings", "streams"])
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--filters", nargs="+", help="blocks, as `plasticity train --block` takes them, to learn from the first group")
    parser.add_argument("--command", default="plasticity")
    parser.add_argument("--validate", action="store_true", help="score one seed on a tenth of the training part")
    parser.add_argument("--alone", action="store_true", help="leave out the other budgets and the rivals")
    a = parser.parse_args()
    if a.data != "streams":
        return in_groups(a)
    for path in a.paths[1:]:
        runs = [on_stream(a.paths[0], path, seed) for seed in SEEDS]
        for name in runs[0]:
            accuracies, times = np.transpose([run[name] for run in runs if name in run])
            print(f"| {path.stem} | {name} | {accuracies.mean():.2f}% | {np.median(times):.0f} µs |")


if __name__ == "__main__":
    main()
