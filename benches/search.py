#!/usr/bin/env python3
"""The peers of benches/search.rs, which writes their folder: exact cosine search, and FAISS's LSH."""
import argparse
import time
from collections.abc import Callable
from pathlib import Path

import faiss
import numpy as np

AT_ONCE = 250


def exact(directions: np.ndarray, queries: np.ndarray, count: int) -> np.ndarray:
    parts = (queries[start : start + AT_ONCE] for start in range(0, len(queries), AT_ONCE))
    return np.concatenate([np.argpartition(part @ directions.T, -count, axis=1)[:, -count:].copy() for part in parts])


def timed(search: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """The mean seconds of two runs after one to warm up, and the neighbours."""
    search()
    start = time.perf_counter()
    found = [search(), search()][0]
    return (time.perf_counter() - start) / 2, found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name in ["copies", "bits", "neighbours"]:
        parser.add_argument(name, type=int)
    arguments = parser.parse_args()

    def load(name: str) -> np.ndarray:
        array = np.load(arguments.folder / f"{name}.npy")
        return array.reshape(len(array), -1)

    images = np.concatenate([load(f"images{copy + 1}") for copy in range(arguments.copies)])
    mean, classes, labels = images.mean(axis=0), load("classes"), load("labels").ravel()
    queries, count = load("queries") - mean, arguments.neighbours
    images -= mean
    images /= np.linalg.norm(images, axis=1, keepdims=True)

    def show(name: str, size: int, search: Callable[[], np.ndarray]) -> None:
        seconds, found = timed(search)
        precision = 100 * (labels[found % len(labels)] == classes).mean()
        print(f"| {len(images)} | {name} | {len(queries) / seconds:.0f} | {size} | {precision:.1f}% |", flush=True)

    show("Exact, in NumPy", images[0].nbytes, lambda: exact(images, queries, count))
    # FAISS has faster code for some lengths, 256 among them, which is also about our index's memory.
    for bits in [arguments.bits, 256]:
        index = faiss.IndexLSH(images.shape[1], bits)
        index.add(images)
        show(f"FAISS's LSH, {bits} bits", index.code_size, lambda index=index: index.search(queries, count)[1])


if __name__ == "__main__":
    main()
