#!/usr/bin/env python3
"""Time the Python package beside the NumPy step of `hebbian.py`, and beside the command.

usage: estimators.py MNIST_DIR [--command PLASTICITY]
Both sides use every core. They take turns three times, and each figure is the median turn.
"""
import argparse
import gzip
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from burn_plasticity import BCMFeatures, HebbianClassifier, HopfieldFeatures

import hebbian

BATCH, TURNS = 100, 3
ROWS = [("hopfield", 2000, 3, 7), ("hopfield", 100, 2, 2), ("bcm", 2000, 0, 0), ("bcm", 100, 0, 0)]


def read(folder: Path, part: str) -> tuple[np.ndarray, np.ndarray]:
    images, labels = (gzip.decompress((folder / f"{part}-{name}-ubyte.gz").read_bytes()) for name in ["images-idx3", "labels-idx1"])
    return np.frombuffer(images, "u1", offset=16).reshape(-1, 28, 28), np.frombuffer(labels, "u1", offset=8)


def in_turns(*sides: Callable[[], object]) -> np.ndarray:
    """The median seconds of each side."""

    def seconds(side: Callable[[], object]) -> float:
        start = time.perf_counter()
        side()
        return time.perf_counter() - start

    return np.median([[seconds(side) for side in sides] for _ in range(TURNS)], axis=0)


def numpy_fit(data: np.ndarray, epochs: int, rule: str, units: int, p: int, k: int) -> None:
    random, settings = np.random.default_rng(0), argparse.Namespace(p=p, k=k, gpu=False, adam=None)
    weights = random.standard_normal((units, data.shape[1]), dtype="f4")
    for _ in range(epochs):
        for batch in random.permutation(len(data)).reshape(-1, BATCH):
            getattr(hebbian, rule)(np, weights, data[batch], settings)


def compare_steps(images: np.ndarray) -> None:
    data = images.reshape(len(images), -1).astype("f4") / 255
    print("| Layer | `fit`, ms a step | NumPy | Times as fast |\n|---|--:|--:|--:|")
    for rule, units, p, k in ROWS:
        epochs = 2 if units > 1000 else 10
        common = {"epochs": epochs, "batch_size": BATCH, "optimizer": "sgd", "random_state": 0}
        ours = HopfieldFeatures(units, p=p, k=k, **common) if rule == "hopfield" else BCMFeatures(units, **common)
        times = in_turns(partial(ours.fit, data), partial(numpy_fit, data, epochs, rule, units, p, k))
        mine, theirs = times * 1e3 / (epochs * len(data) / BATCH)
        name = f"Hopfield {units}, p {p}, k {k}" if rule == "hopfield" else f"BCM {units}"
        print(f"| {name} | {mine:.3f} | {theirs:.3f} | {theirs / mine:.1f} |", flush=True)


def compare_command(program: str, folder: Path) -> None:
    classifier = HebbianClassifier(random_state=0)
    with tempfile.TemporaryDirectory() as out:
        model, data = f"{out}/model.safetensors", ["--data", str(folder), "--json"]
        train = [program, "train", *data, "--readout", "--seed", "0", "--out", model]
        run = partial(subprocess.run, capture_output=True, check=True)
        python, command = in_turns(lambda: classifier.fit(*read(folder, "train")), partial(run, train))
        accuracy = json.loads(run([program, "evaluate", model, *data]).stdout)["accuracy"]
    print(f"HebbianClassifier: {python:.1f} s, {classifier.score(*read(folder, 't10k')):.2%}")
    print(f"The command: {command:.1f} s, {accuracy:.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mnist", type=Path, help="the folder of MNIST's four gzipped files")
    parser.add_argument("--command", help="the `plasticity` program; with it, a whole fit is compared and not the steps")
    arguments = parser.parse_args()
    if arguments.command:
        compare_command(arguments.command, arguments.mnist)
    else:
        compare_steps(read(arguments.mnist, "train")[0])


if __name__ == "__main__":
    main()
