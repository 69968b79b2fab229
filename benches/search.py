#!/usr/bin/env python3
"""The peers of benches/search.rs, which writes their folder: exact Euclidean search, and FAISS's LSH."""
import argparse
import time
from collections.abc import Callable
from pathlib import Path

import faiss
import numpy as np

AT_ONCE = 250
# About the memory of our codes.
BITS = 512


def exact(images: np.ndarray, halves: np.ndarray, queries: np.ndarray, count: int) -> np.ndarray:
    """`halves` are half the squared lengths of the images."""

    def nearest(part: np.ndarray) -> np.ndarray:
        scores = part @ images.T
        scores -= halves
        return np.argpartition(scores, -count, axis=1)[:, -count:].copy()

    return np.concatenate([nearest(queries[start : start + AT_ONCE]) for start in range(0, len(queries), AT_ONCE)])


def timed(search: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """The mean seconds of two runs after one to warm up, and the neighbours."""
    search()
    start = time.perf_counter()
    found = [search(), search()][0]
    return (time.perf_counter() - start) / 2, found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name in ["copies", "neighbours"]:
        parser.add_argument(name, type=int)
    arguments = parser.parse_args()

    def load(name: str) -> np.ndarray:
        array = np.load(arguments.folder / f"{name}.npy")
        return array.reshape(len(array), -1)

    images = np.concatenate([load(f"images{copy + 1}") for copy in range(arguments.copies)])
    mean, classes, labels = images.mean(axis=0), load("classes"), load("labels").ravel()
    queries, count = load("queries") - mean, arguments.neighbours
    images -= mean
    halves = np.einsum("ij,ij->i", images, images) / 2
    truth = exact(images, halves, queries, count)
    np.save(arguments.folder / "truth.npy", truth)

    def show(name: str, size: int, search: Callable[[], np.ndarray]) -> None:
        seconds, found = timed(search)
        recall = (found[:, :, None] == truth[:, None, :]).any(axis=2).mean()
        precision = (labels[found % len(labels)] == classes).mean()
        rate = len(queries) / seconds
        print(f"| {len(images)} | {name} | {rate:.0f} | {size} | {recall:.1%} | {precision:.1%} |", flush=True)

    show("Exact, in NumPy", images[0].nbytes, lambda: exact(images, halves, queries, count))
    index = faiss.IndexLSH(images.shape[1], BITS)
    index.add(images)
    show(f"FAISS's LSH, {BITS} bits", index.code_size, lambda: index.search(queries, count)[1])
    ranked = faiss.IndexRefineFlat(faiss.IndexLSH(images.shape[1], BITS))
    ranked.add(images)
    ranked.k_factor = 20
    show("The same, 200 candidates", index.code_size + images[0].nbytes, lambda: ranked.search(queries, count)[1])


if __name__ == "__main__":
    main()
