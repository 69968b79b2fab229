#!/usr/bin/env python3
"""How many different samples the units of a BCM layer select, with and without competition.

A unit selects the sample that it answers most strongly. The share is that of different ones among the units.
"""
import subprocess
import sys
import tempfile

import numpy as np


def different_share(binary: str, data: str, flags: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        model, outputs = f"{folder}/model", f"{folder}/outputs.npy"
        subprocess.run([binary, "train", "--data", data, "--rule", "bcm", "--out", model, *flags], capture_output=True, check=True)
        subprocess.run([binary, "transform", model, "--data", data, "--out", outputs], capture_output=True, check=True)
        selected = np.load(outputs).argmax(0)
    return len(set(selected)) / len(selected)


if __name__ == "__main__":
    binary, data = sys.argv[1:]
    print("| Units | No interaction | Interaction of -0.5 | Competition | Units that are samples |\n|--:|--:|--:|--:|--:|")
    for units in ["100", "500", "2000"]:
        kinds = [["--interaction", "0"], [], ["--competition", "true"], ["--competition", "true", "--epochs", "0"]]
        shares = [different_share(binary, data, ["--units", units, *flags]) for flags in kinds]
        print(f"| {units} | " + " | ".join(f"{share:.0%}" for share in shares) + " |", flush=True)
