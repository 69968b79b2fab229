#!/usr/bin/env python3
"""Score texts and embeddings beside scikit-learn. `docs/text.md` has the methods.

usage: text.py words BINARY TRAIN.csv TEST.csv     (each with the columns text and category)
       text.py groups TRAIN.csv
       text.py stream BINARY TRAIN.csv
       text.py few TRAIN.npz TEST.npz              (each with the arrays x and y)
       text.py all TRAIN.npz TEST.npz
       text.py asking TRAIN.npz TEST.npz
"""
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from burn_plasticity import ContinualClassifier, HebbianClassifier, HebbianClustering, HopfieldFeatures, next_labels
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline, make_union
from sklearn.svm import LinearSVC

DRAWS = range(int(os.environ.get("DRAWS", "5")))
STRENGTHS = [3, 10, 30, 100, 300]
# The rival as a program of its own, which prints the seconds that it needs once its libraries are loaded.
RIVAL = """
import pickle, sys, time, pandas
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC
start, table = time.perf_counter(), pandas.read_csv(sys.argv[1])
model = make_pipeline(TfidfVectorizer(ngram_range=(1, 2)), LinearSVC()).fit(table.text, table.category)
pickle.dump(model, open(sys.argv[2], "wb"))
print(time.perf_counter() - start)
"""


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def run(*command: str) -> tuple[str, float, int]:
    """What a program prints, its seconds, and its peak in MB."""
    done = subprocess.run(["/usr/bin/time", "-f", "%e %M", *command], capture_output=True, text=True, check=True)
    seconds, peak = done.stderr.split()[-2:]
    return done.stdout, float(seconds), int(peak) // 1024


def words(binary: str, train: str, test: str) -> None:
    known, asked = pd.read_csv(train), pd.read_csv(test)
    with tempfile.TemporaryDirectory() as folder:
        data, model = ["--data", train, "--label-column", "category"], f"{folder}/model.safetensors"
        programs = {
            "train": [binary, "train", *data, "--readout", "--out", model],
            "train, from its units alone": [binary, "train", *data, "--readout", "--linear-share", "0", "--out", model],
            "learn": [binary, "learn", model, *data, "--no-test"],
            "LinearSVC": [sys.executable, "-c", RIVAL, train, model],
        }
        runs: dict[str, list[tuple[str, float, int]]] = {name: [] for name in programs}
        for turn in DRAWS:
            for name, command in programs.items():
                runs[name].append(run(*command))
                if not turn and command[0] == binary:
                    row(name, 100 * json.loads(run(binary, "evaluate", model, "--data", test, "--json")[0])["accuracy"])
                os.remove(model)
    for sublinear in (False, True):
        weights = TfidfVectorizer(ngram_range=(1, 2), sublinear_tf=sublinear).fit(known.text)
        rival = LinearSVC().fit(weights.transform(known.text), known.category)
        row(f"LinearSVC, sublinear_tf={sublinear}", 100 * rival.score(weights.transform(asked.text), asked.category))
    letters = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 4), sublinear_tf=True)
    rival = make_pipeline(make_union(weights, letters), LinearSVC()).fit(known.text, known.category)
    row("LinearSVC, with runs of letters", 100 * rival.score(asked.text, asked.category))
    for name, all_runs in runs.items():
        row(name, np.median([one[1] for one in all_runs]), "s", max(one[2] for one in all_runs), "MB")
    row("LinearSVC without its imports", np.median([float(one[0]) for one in runs["LinearSVC"]]), "s")


def groups(train: str) -> None:
    table = pd.read_csv(train).sample(frac=1, random_state=0)
    count, weights = table.category.nunique(), TfidfVectorizer(sublinear_tf=True).fit_transform(table.text)
    for name, found in {
        "Ours": HebbianClustering().fit_predict(table.text),
        "Ours, told their number": HebbianClustering(count).fit_predict(table.text),
        "k-means on TF-IDF, told their number": KMeans(count, random_state=0).fit_predict(weights),
    }.items():
        shared = pd.crosstab(table.category, found).to_numpy()
        row(name, found.max() + 1, 100 * shared[linear_sum_assignment(-shared)].sum() / len(table))


def stream(binary: str, train: str) -> None:
    table, random = pd.read_csv(train), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for count in (100_000, 1_000_000):
            # A word of its own makes each text new.
            drawn = table.sample(count, replace=True, random_state=0)
            drawn["text"] += [f" {number:x}" for number in random.integers(1 << 30, size=count)]
            drawn.to_csv(f"{folder}/texts.csv", index=False)
            command = [binary, "learn", f"{folder}/{count}.safetensors", "--data", f"{folder}/texts.csv"]
            row(count, *run(*command, "--label-column", "category", "--no-test")[1:])


def read(*paths: str) -> list[Any]:
    """Samples and numbered classes, for training and then for the test."""
    parts = list(map(np.load, paths))
    return [array for part in parts for array in (part["x"], np.unique(parts[0]["y"]).searchsorted(part["y"]))]


def draw(y: Any, each: int, seed: int) -> Any:
    """The labels with all but so many of `each` class as -1."""
    random, few = np.random.default_rng(seed), np.full(len(y), -1)
    for label in np.unique(y):
        few[random.choice(np.flatnonzero(y == label), each, replace=False)] = label
    return few


def regression(X: Any, few: Any, strength: float = 100) -> LogisticRegression:
    return LogisticRegression(C=strength, max_iter=500).fit(X[few >= 0], few[few >= 0])


def few(*paths: str) -> None:
    X, y, X_test, y_test = read(*paths)

    def means(few: Any) -> float:
        start = np.array([X[few == label].mean(0) for label in np.unique(y)])
        return float(np.mean(KMeans(len(start), init=start, n_init=1).fit(X).predict(X_test) == y_test))

    rivals: dict[str, Callable[[Any], float]] = {
        "Ours": lambda few: HebbianClassifier().fit(X, few).score(X_test, y_test),
        "Units that are samples": lambda few: HebbianClassifier(layer=HopfieldFeatures(epochs=0)).fit(X, few).score(X_test, y_test),
        "k-means": means,
    }
    for strength in STRENGTHS:
        rivals[f"Regression, C={strength}"] = lambda few, own=strength: regression(X, few, own).score(X_test, y_test)
    for name, score in rivals.items():
        start = time.perf_counter()
        found = [100 * np.mean([score(draw(y, each, seed)) for seed in DRAWS]) for each in (1, 5)]
        row(name, *found, (time.perf_counter() - start) / 2 / len(DRAWS), "s")


def all_labels(*paths: str) -> None:
    X, y, X_test, y_test = read(*paths)
    folds = StratifiedKFold(3, shuffle=True, random_state=0)
    for name, model in {
        "Ours": HebbianClassifier(),
        "Units that are samples": HebbianClassifier(layer=HopfieldFeatures(epochs=0)),
        "ContinualClassifier": ContinualClassifier(),
        "Tuned regression": GridSearchCV(LogisticRegression(max_iter=500), {"C": STRENGTHS}, cv=folds),
    }.items():
        start = time.perf_counter()
        row(name, 100 * model.fit(X, y).score(X_test, y_test), time.perf_counter() - start, "s")


def asking(*paths: str) -> None:
    """From 5 labels a class, each side asks for 50 more, four times."""
    X, y, X_test, y_test = read(*paths)

    def ours(few: Any) -> Any:
        return next_labels(X, few, 50)

    def margin(few: Any) -> Any:
        best = np.sort(regression(X, few).predict_proba(X))
        return np.argsort(np.where(few < 0, best[:, -1] - best[:, -2], np.inf))[:50]

    row("More labels", 150, 200)
    for ask in (ours, margin):
        scores = []
        for few in (draw(y, 5, seed) for seed in DRAWS):
            for step in range(1, 5):
                rows = ask(few)
                few[rows] = y[rows]
                if step >= 3:
                    scores.append([model.score(X_test, y_test) for model in (HebbianClassifier().fit(X, few), regression(X, few))])
        for model, found in zip(("our model", "regression"), 100 * np.reshape(scores, (-1, 2, 2)).mean(0).T, strict=True):
            row(f"{ask.__name__}, then {model}", *found)


if __name__ == "__main__":
    jobs = {"words": words, "groups": groups, "stream": stream, "few": few, "all": all_labels, "asking": asking}
    if len(sys.argv) < 3 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    jobs[sys.argv[1]](*sys.argv[2:])
