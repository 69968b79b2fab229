#!/usr/bin/env python3
"""Draw docs/images/speed.png from the first table of docs/performance.md."""
from pathlib import Path

import matplotlib.pyplot as plt

docs = Path(__file__).resolve().parent.parent / "docs"
lines = (docs / "performance.md").read_text().split("| Step, in ms")[1].split("\n\n")[0].splitlines()[2:]
rows = [[cell.strip(" *") for cell in line.split("|")[1:-1]] for line in lines][::-1]

figure, axes = plt.subplots(figsize=(8, 3.4), layout="constrained")
bars = axes.barh([row[0] for row in rows], [float(row[-1]) for row in rows], color="#2166ac", height=0.6)
axes.bar_label(bars, fmt="%.1f ×", padding=4)
axes.axvline(1, color="#b2182b", linewidth=1)
axes.set_xlabel("Speed of a learning step; the faster of NumPy and PyTorch is 1")
axes.spines[["top", "right"]].set_visible(False)
figure.savefig(docs / "images" / "speed.png", dpi=110)
