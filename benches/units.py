#!/usr/bin/env python3
"""Test accuracy of `plasticity train --readout` against the number of units, beside each control.

A control has the preprocessing that was chosen for Hopfield's layer, and the command chooses its readout's settings anew.
None has a linear model beside it, which would hide what the units do.
"""
import argparse
import json
import subprocess
import tempfile
from statistics import mean


def run(*command: str) -> dict:
    return json.loads(subprocess.run([*command, "--json"], capture_output=True, check=True).stdout)


def train_and_test(binary: str, data: str, flags: list[str]) -> tuple[float, list[str]]:
    """The test accuracy, and the flags that the command chose."""
    with tempfile.TemporaryDirectory() as folder:
        trained = run(binary, "train", "--data", data, "--readout", "--no-compare", "--out", f"{folder}/model", *flags)
        return run(binary, "evaluate", f"{folder}/model", "--data", data)["accuracy"], trained["chosen_flags"].split()


def learned_and_controls(binary: str, data: str, flags: list[str], seed: int) -> list[float]:
    flags = [*flags, "--seed", str(seed), "--linear-share", "0"]
    learned, chosen = train_and_test(binary, data, flags)
    bcm = train_and_test(binary, data, [*flags, "--rule", "bcm"])[0]
    flags += ["--epochs", "0", "--preprocess", chosen[chosen.index("--preprocess") + 1]]
    starts = [("samples", "true"), ("samples", "false"), ("normal", "false")]
    controls = [train_and_test(binary, data, [*flags, "--init", start, "--fragments", cut])[0] for start, cut in starts]
    return [learned, bcm, *controls]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the plasticity command")
    parser.add_argument("data", help="a folder with a training part and a test part")
    parser.add_argument("--units", type=int, nargs="+", default=[100, 500, 2000])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print("| Units | Hopfield | BCM | Fragments | Samples | Random |\n|--:|--:|--:|--:|--:|--:|")
    for units in arguments.units:
        flags = ["--units", str(units)]
        scores = [learned_and_controls(arguments.binary, arguments.data, flags, seed) for seed in range(arguments.seeds)]
        print(f"| {units} | " + " | ".join(f"{100 * mean(column):.2f}%" for column in zip(*scores)) + " |", flush=True)


if __name__ == "__main__":
    main()
