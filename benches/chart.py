#!/usr/bin/env python3
"""Draw speed.png, units.png, filters.png and few_labels.png in docs/images from the tables in the docs."""
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent.parent / "docs"


def table(page: str, header: str) -> list[list[str]]:
    """The rows of the first table whose header starts so."""
    lines = (DOCS / page).read_text().split(header)[1].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip(" *%") for cell in line.split("|")[1:-1]] for line in lines]


def draw_speed() -> None:
    rows = table("performance.md", "| Work | Ours")[::-1]
    figure, axes = plt.subplots(figsize=(8, 4.6), layout="constrained")
    bars = axes.barh([row[0] for row in rows], [float(row[-1]) for row in rows], color="#2166ac", height=0.6)
    axes.bar_label(bars, fmt="%.1f ×", padding=4)
    axes.axvline(1, color="#b2182b", linewidth=1)
    axes.set_xlabel("Times as fast as the fastest peer, which is the red line")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)


def draw_accuracies(picture: str, rows: list[list[str]], counted: str, names: list[str], data: str = "MNIST") -> None:
    """The first column of `rows` against the others, which have `names`."""
    lines = zip(names, ["#2166ac", "#d55e00", "#777777", "#009e73", "#cc79a7"], "os^Dv")
    counts, *columns = zip(*([float(cell.split("%")[0]) for cell in row] for row in rows))
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    for (name, colour, marker), accuracies in zip(lines, columns):
        axes.plot(counts, accuracies, label=name, color=colour, marker=marker)
    axes.set(xscale="log", xlabel=counted, ylabel=f"Test accuracy on {data}, %")
    axes.set_xticks(counts, [f"{count:.0f}" for count in counts])
    axes.minorticks_off()
    axes.grid(color="#e4e4e4")
    axes.legend(frameon=False, loc="lower right")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / picture, dpi=110)


if __name__ == "__main__":
    draw_speed()
    layers = ["Learned units", "Units that are samples"]
    starts = ["Hopfield", "BCM", "Units that are fragments", "Units that are samples", "Random weights"]
    draw_accuracies("units.png", table("accuracy.md", "| Units on MNIST"), "Units", starts)
    filters = ["Learned filters", "Patches", "Random filters"]
    draw_accuracies("filters.png", table("accuracy.md", "| Filters on CIFAR-10"), "Filters", filters, "CIFAR-10 (JPEG copy)")
    draw_accuracies("few_labels.png", table("few-labels.md", "| Labels on MNIST"), "Labels", [*layers, "SVM", "LabelSpreading"])
