import gzip
import os
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits

matplotlib.use("agg")
ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def digits():
    return load_digits(return_X_y=True)


@pytest.fixture(scope="session")
def mnist():
    """The bundled sample's training images and labels, and its test ones."""

    def read(name, offset):
        return np.frombuffer(gzip.decompress((ROOT / "data/mnist-sample" / name).read_bytes()), "u1", offset=offset)

    images = [read(f"{part}-images-idx3-ubyte.gz", 16).reshape(-1, 28, 28) for part in ("train", "t10k")]
    labels = [read(f"{part}-labels-idx1-ubyte.gz", 8) for part in ("train", "t10k")]
    return images[0], labels[0], images[1], labels[1]


@pytest.fixture
def penguins():
    table = pd.read_csv(ROOT / "data/penguins/penguins.csv")
    return table.drop(columns="species"), table.species


@pytest.fixture
def command(tmp_path):
    """Runs `plasticity` in the test's folder, and returns what it printed."""
    program = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "debug/plasticity"

    def run(*arguments):
        done = subprocess.run(
            [program, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
