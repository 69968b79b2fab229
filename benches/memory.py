#!/usr/bin/env python3
"""Score what a memory knows besides a class, beside its rivals. `docs/unknown.md`, `novelty.md` and `groups.md` have the methods.

usage: memory.py unknown TRAIN.npz TEST.npz OTHERS.npz     (each with the arrays X and y)
       memory.py keep DATA...                              (MNIST's folder, TRAIN.npz with its TEST.npz, or a CSV file with the labels last)
       memory.py recall MNIST [PICTURE.png]
       memory.py sensors SKAB                              (a folder of its CSV files)
       memory.py noise
       memory.py groups DATA...                            (MNIST's folder, or TRAIN.npz with its TEST.npz)
"""
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from burn_plasticity import ContinualClassifier, HebbianClassifier, HebbianClustering, NoveltyDetector
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import HDBSCAN, KMeans, MiniBatchKMeans, SpectralClustering
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import normalize

from continual import read_images

SEEDS = range(3)
HEALTHY_ROWS = 400


def read(path: str) -> list[tuple[Any, Any]]:
    """A training part and a test part."""
    if path.endswith(".npz"):
        return [(part["X"], part["y"]) for part in map(np.load, (path, path.replace("train", "test")))]
    if Path(path).is_dir():
        return [(X.astype("f4") / 255, y) for X, y in read_images("mnist", Path(path))]
    table = pd.read_csv(path)
    return [(part.iloc[:, :-1], part.iloc[:, -1]) for part in train_test_split(table, random_state=1)]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def unknown(*paths: str) -> None:
    (X, y), (known, _), (others, _) = [(part["X"], part["y"]) for part in map(np.load, paths)]
    asked, continual = np.vstack([known, others]), ContinualClassifier().fit(X, y)
    scores = {
        "ContinualClassifier": continual.score_samples(asked),
        "HebbianClassifier": HebbianClassifier().fit(X, y).score_samples(asked),
        "NoveltyDetector, with no labels": NoveltyDetector().fit(X).score_samples(asked),
        "The nearest of all samples": (asked @ X.T).max(1),
        "Our largest probability": continual.predict_proba(asked).max(1),
        "Logistic regression's largest probability": LogisticRegression(C=30, max_iter=300).fit(X, y).predict_proba(asked).max(1),
    }
    for name, score in scores.items():
        row(name, f"{roc_auc_score(np.arange(len(asked)) < len(known), score):.4f}")
    print("Refused at keep 0.95:", np.mean(continual.predict(others, keep=0.95) == "unknown"))


def keep(*paths: str) -> None:
    for path in paths:
        (X, y), (test, _) = read(path)
        models = [kind().fit(X, y) for kind in (ContinualClassifier, HebbianClassifier)]
        row(Path(path).name, *(f"{np.mean(model.score_samples(test) >= model.threshold(0.95)):.1%}" for model in models))


def recall(folder: str, picture: str | None = None) -> None:
    (X, y), (test, _) = read(folder)
    lower = np.indices((28, 28))[0] >= 14
    noisy = (test + np.random.default_rng(0).normal(0, 0.3, test.shape)).clip(0, 1).astype("f4")

    def nearest_mean(asked: np.ndarray, seen: np.ndarray) -> np.ndarray:
        return X[NearestNeighbors(n_neighbors=10).fit(X[:, seen]).kneighbors(asked[:, seen])[1]].mean(1)

    drawn = np.concatenate([np.random.default_rng(0).permutation(np.flatnonzero(y == digit))[:600] for digit in range(10)])
    models = {
        "ContinualClassifier": ContinualClassifier().fit(X, y),
        "Its units are samples": ContinualClassifier().fit(X[drawn], y[drawn]),
        "NoveltyDetector, with no labels": NoveltyDetector().fit(X),
    }
    found = {name: (model.fill(test, lower), model.recall(noisy)) for name, model in models.items()}
    found["The mean of the ten nearest of all samples"] = nearest_mean(test, ~lower), nearest_mean(noisy, lower | True)
    found["Nothing is done"] = test * ~lower, noisy
    for name, (filled, cleaned) in found.items():
        row(name, f"{np.mean((filled - test)[:, lower] ** 2):.4f}", f"{np.mean((cleaned - test) ** 2):.4f}")
    if picture:
        import matplotlib.pyplot as plt

        filled, cleaned = found["ContinualClassifier"]
        rows = {"the digit": test, "half hidden": np.where(lower, 0.5, test), "fill": filled, "with noise": noisy, "recall": cleaned}
        figure, axes = plt.subplots(len(rows), figsize=(9, 3.4), layout="constrained")
        for ax, (name, images) in zip(axes, rows.items(), strict=True):
            ax.imshow(np.hstack(images[:14]), cmap="gray", vmin=0, vmax=1)
            ax.set(xticks=[], yticks=[13.5], yticklabels=[name])
        figure.savefig(picture, dpi=90)


def t2_and_q(healthy: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Hotelling's T² in the components with 85% of the variance, and the squared rest, each at its 99th percentile."""
    healthy, later = ((part - healthy.mean(0)) / healthy.std(0) for part in (healthy, later))
    pca = PCA(0.85, whiten=True).fit(healthy)

    def statistics(X: np.ndarray) -> np.ndarray:
        return np.stack([(pca.transform(X) ** 2).sum(1), ((X - pca.inverse_transform(pca.transform(X))) ** 2).sum(1)], 1)

    return (statistics(later) > np.quantile(statistics(healthy), 0.99, axis=0)).any(1)


def sensors(folder: str) -> None:
    runs = [pd.read_csv(path, sep=";") for path in sorted(Path(folder).rglob("*.csv"))]
    detectors: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
        "NoveltyDetector(series=True)": lambda healthy, later: NoveltyDetector(series=True).fit(healthy).predict(later) < 0,
        "NoveltyDetector()": lambda healthy, later: NoveltyDetector().fit(healthy).predict(later) < 0,
        "PCA's T² and Q": t2_and_q,
        "An isolation forest": lambda healthy, later: IsolationForest(random_state=0).fit(healthy).predict(later) < 0,
        "The same at 1% of alarms": lambda healthy, later: IsolationForest(contamination=0.01, random_state=0).fit(healthy).predict(later) < 0,
        "Flagging every row": lambda _, later: np.ones(len(later), bool),
    }
    for name, detect in detectors.items():
        alarms, cells = [detect(*np.split(run.iloc[:, 1:9].to_numpy(), [HEALTHY_ROWS])) for run in runs], []
        # Our settings were chosen on every second run in name order, from the first.
        for part in slice(None), slice(0, None, 2), slice(1, None, 2):
            flagged, faults = np.concatenate(alarms[part]), np.concatenate([run.anomaly[HEALTHY_ROWS:] > 0 for run in runs[part]])
            cells.append(f"{2 * np.sum(flagged & faults) / (flagged.sum() + faults.sum()):.3f}, {flagged[~faults].mean():.0%}")
        row(name, *cells)


def noise() -> None:
    random = np.random.default_rng(1)
    for series in False, True:
        for healthy in 400, 20_000:
            detectors = [NoveltyDetector(series=series).fit(random.normal(size=(healthy, 8))) for _ in range(10)]
            later = random.normal(size=(20_000, 8))
            shares = [[np.mean(detector.set_params(keep=keep).predict(later) < 0) for detector in detectors] for keep in (0.95, 0.99)]
            row(series, healthy, *(f"{np.mean(own):.1%} ({min(own):.1%} to {max(own):.1%})" for own in shares))


def matched(labels: np.ndarray, groups: np.ndarray) -> float:
    """The accuracy under the best matching of groups to classes, one to one. An outlier is a mistake."""
    table = pd.crosstab(labels[groups >= 0], groups[groups >= 0]).to_numpy()
    return float(100 * table[linear_sum_assignment(-table)].sum() / len(labels))


def umap_and_hdbscan(X: np.ndarray) -> np.ndarray:
    import umap

    flat = umap.UMAP(n_neighbors=30, min_dist=0, n_components=5).fit_transform(X)
    return HDBSCAN(min_cluster_size=max(len(X) // 120, 30) if X.shape[1] == 784 else 30, min_samples=10).fit_predict(flat)


def groups(*paths: str) -> None:
    for path in paths:
        (X, y), (test, truth) = read(path)
        count, flat = len(set(y)), X.reshape(len(X), -1)
        for name, given in ("Ours", None), ("Ours, told the number", count):
            for order in [np.arange(len(X))] + [np.random.default_rng(10 + seed).permutation(len(X)) for seed in SEEDS]:
                start, model = time.perf_counter(), HebbianClustering(given)
                found = matched(y[order], model.fit_predict(X[order]))
                row(name, f"{found:.1f}", model.n_clusters_, f"{time.perf_counter() - start:.1f} s", f"test part {matched(truth, model.predict(test)):.1f}")
        # The rivals get the samples as our units see them.
        flat = normalize(np.sqrt(flat)) if X.ndim > 2 else flat
        rivals: dict[str, list[Callable[[np.ndarray], np.ndarray]]] = {
            "k-means": [KMeans(count, random_state=seed).fit_predict for seed in SEEDS],
            "MiniBatchKMeans": [MiniBatchKMeans(count, random_state=seed).fit_predict for seed in SEEDS],
            "Spectral clustering": [SpectralClustering(count, affinity="nearest_neighbors", eigen_solver="lobpcg", assign_labels="cluster_qr", random_state=0).fit_predict],
            "UMAP with HDBSCAN": [umap_and_hdbscan],
            "HDBSCAN": [HDBSCAN(min_cluster_size=15, min_samples=5, algorithm="brute").fit_predict] if X.ndim == 2 else [],
        }
        for name, runs in rivals.items():
            if runs:
                start, found = time.perf_counter(), [run(flat) for run in runs]
                row(name, f"{np.mean([matched(y, own) for own in found]):.1f}", found[0].max() + 1, f"{(time.perf_counter() - start) / len(runs):.1f} s")


if __name__ == "__main__":
    {job.__name__: job for job in (unknown, keep, recall, sensors, noise, groups)}[sys.argv[1]](*sys.argv[2:])
