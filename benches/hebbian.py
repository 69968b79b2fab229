#!/usr/bin/env python3
"""Time one learning step as a careful NumPy or PyTorch user writes it: float32, dense, partial top-k.

usage: env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE hebbian.py numpy|torch hopfield|bcm IMAGES [options]
IMAGES is an IDX image file (plain or .gz) or a CIFAR-10 .bin batch. Prints the median ms per step.
With --gpu it prints the mean instead, since steps on a GPU are queued and only their total can be timed.
"""
import argparse
import gzip
import time

import numpy as np


def load(path):
    raw = (gzip.open if path.endswith(".gz") else open)(path, "rb").read()
    if path.endswith(".bin"):
        pixels = np.frombuffer(raw, "u1").reshape(-1, 3073)[:, 1:]
    else:
        pixels = np.frombuffer(raw, "u1", offset=16).reshape(int.from_bytes(raw[4:8], "big"), -1)
    return pixels.astype("f4") / 255


def powered(w, p):
    if p == 2:
        return w
    return w * abs(w) if p == 3 else w * w * w if p == 4 else w * abs(w) ** (p - 2)


def hopfield(xp, w, x, a):
    currents = x @ powered(w, a.p).T
    rows = np.arange(len(x)) if xp is np else xp.arange(len(x), device=x.device)
    if xp is np:
        top = np.argpartition(currents, [-a.k, -1], axis=1)
        winner, loser = top[:, -1], top[:, -a.k]
    else:
        top = currents.topk(a.k, dim=1).indices
        winner, loser = top[:, 0], top[:, -1]
    g = xp.zeros_like(currents)
    g[rows, winner] = 1.0
    g[rows, loser] = -0.4
    change = g.T @ x
    change -= (g * currents).sum(0)[:, None] * w
    if a.gpu:  # Reading a number back would stall the queue.
        change *= 0.02 / change.abs().max().clamp(min=1e-30)
    else:
        change *= 0.02 / max(float(change.max()), -float(change.min()), 1e-30)
    w += change


def bcm(xp, w, x, a):
    y = (x @ w.T).clip(min=0)
    theta = (y * y).mean(0)
    if a.adam:
        w.grad = (y * (y - theta) / (theta + 1e-30) * (-1 / len(x))).T @ x
        a.adam.step()
    else:
        w += (y * (y - theta) / (theta + 1e-30) * (0.02 / len(x))).T @ x


def time_queued(step, w, data, a):
    """The mean seconds a step, with the order on the device and one wait at the end."""
    import torch

    order = torch.randint(len(data), (a.steps, a.batch), device=data.device)
    for _ in range(2):  # The first round warms up.
        start = time.perf_counter()
        for batch in order:
            step(torch, w, data[batch], a)
        w[0, 0].item()
    return (time.perf_counter() - start) / a.steps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", choices=["numpy", "torch"])
    parser.add_argument("rule", choices=["hopfield", "bcm"])
    parser.add_argument("images")
    for name, default in {"units": 2000, "batch": 100, "p": 3, "k": 7, "steps": 300}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--adam", action="store_true", help="PyTorch's fused Adam; for torch and bcm only")
    parser.add_argument("--gpu", action="store_true", help="PyTorch's accelerator: CUDA, ROCm, MPS or XPU")
    parser.add_argument("--device", help="with --gpu, another device, as in cuda:1")
    a = parser.parse_args()
    if a.gpu and a.library != "torch":
        parser.error("--gpu needs torch")
    if a.adam and (a.library, a.rule) != ("torch", "bcm"):
        parser.error("--adam needs torch and bcm")

    rng = np.random.default_rng(0)
    data = load(a.images)
    w = rng.standard_normal((a.units, data.shape[1]), dtype="f4")
    xp, wrap = np, np.asarray
    if a.library == "torch":
        import torch

        xp, wrap = torch, torch.from_numpy
    data, w = wrap(data), wrap(w)
    if a.gpu:
        device = a.device or torch.accelerator.current_accelerator(check_available=True)
        if device is None:
            parser.exit(1, "PyTorch finds no GPU; install the build for your card\n")
        data, w = data.to(device), w.to(device)
    if a.adam:
        a.adam = torch.optim.Adam([w], lr=1e-3, fused=True)
    step = hopfield if a.rule == "hopfield" else bcm
    if a.gpu:
        print(f"{time_queued(step, w, data, a) * 1e3:.3f}")
        return
    times = []
    for _ in range(a.steps):
        batch = wrap(rng.integers(len(data), size=a.batch))
        start = time.perf_counter()
        step(xp, w, data[batch], a)
        times.append(time.perf_counter() - start)
    print(f"{np.median(times) * 1e3:.3f}")


if __name__ == "__main__":
    main()
