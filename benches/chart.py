#!/usr/bin/env python3
"""Draw docs/images/speed.png and units.png from the tables in the docs."""
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent.parent / "docs"


def table(page: str, header: str) -> list[list[str]]:
    """The rows of the first table whose header starts so."""
    lines = (DOCS / page).read_text().split(header)[1].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip(" *%") for cell in line.split("|")[1:-1]] for line in lines]


def draw_speed() -> None:
    rows = table("performance.md", "| Step, in ms")[::-1]
    figure, axes = plt.subplots(figsize=(8, 3.4), layout="constrained")
    bars = axes.barh([row[0] for row in rows], [float(row[-1]) for row in rows], color="#2166ac", height=0.6)
    axes.bar_label(bars, fmt="%.1f ×", padding=4)
    axes.axvline(1, color="#b2182b", linewidth=1)
    axes.set_xlabel("Speed of a learning step; the faster of NumPy and PyTorch is 1")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)


def draw_units() -> None:
    lines = [("Learned units", "#2166ac", "o"), ("Units that are samples", "#d55e00", "s"), ("Random weights", "#777777", "^")]
    units, *columns = zip(*([float(cell) for cell in row] for row in table("accuracy.md", "| Units on MNIST")))
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    for (name, colour, marker), accuracies in zip(lines, columns):
        axes.plot(units, accuracies, label=name, color=colour, marker=marker)
    axes.set(xscale="log", xlabel="Units", ylabel="Test accuracy on MNIST, %")
    axes.set_xticks(units, [f"{count:.0f}" for count in units])
    axes.minorticks_off()
    axes.grid(color="#e4e4e4")
    axes.legend(frameon=False, loc="lower right")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "units.png", dpi=110)


if __name__ == "__main__":
    draw_speed()
    draw_units()
