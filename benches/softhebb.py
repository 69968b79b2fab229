#!/usr/bin/env python3
"""SoftHebb's three-block network in plain PyTorch.

usage: softhebb.py conv|unfold CIFAR_BATCH STEPS     prints the median milliseconds of a step
       softhebb.py fixture                           prints tests/fixtures/softhebb.json
"""
import json
import sys
import time

import numpy as np
import torch
import torch.nn.functional as F

# Filters, kernel, inverse temperature, base rate, power, pooling.
BLOCKS = [
    (96, 5, 1.0, 0.08, 0.7, lambda y: F.max_pool2d(y, 4, 2, 1)),
    (384, 3, 0.65, 0.005, 1.4, lambda y: F.max_pool2d(y, 4, 2, 1)),
    (1536, 3, 0.25, 0.01, 1.0, lambda y: F.avg_pool2d(y, 2, 2)),
]


def start(filters, dtype):
    shapes = [(units, channels, block[1], block[1]) for units, channels, block in zip(filters, [3, *filters], BLOCKS)]
    weights = [torch.randn(shape, dtype=dtype) * 25 / np.prod(shape[1:]) ** 0.5 for shape in shapes]
    return weights, [(torch.zeros(shape[1], dtype=dtype), torch.ones(shape[1], dtype=dtype)) for shape in shapes]


def step(x, weights, statistics, unfold):
    """Lets every block learn. The last one's activation and pooling are not needed for that."""
    for weight, (mean, variance), (_, side, t, rate, power, pool) in zip(weights, statistics, BLOCKS):
        x = F.pad(F.batch_norm(x, mean, variance, training=True), [side // 2] * 4, "reflect")
        (count, _, height, width), rows = x.shape, weight.flatten(1)
        shape = (count, height - side + 1, width - side + 1, -1)
        if unfold:
            patches = x.unfold(2, side, 1).unfold(3, side, 1).permute(0, 2, 3, 1, 4, 5).reshape(-1, rows.shape[1])
            u = patches @ rows.T
        else:
            u = F.conv2d(x, weight).permute(0, 2, 3, 1).flatten(0, 2)
        g = torch.softmax(t * u, 1).neg_()
        g[torch.arange(len(g)), u.argmax(1)] *= -1
        if unfold:
            change = g.T @ patches
        else:
            change = torch.nn.grad.conv2d_weight(x, weight.shape, g.view(shape).permute(0, 3, 1, 2)).flatten(1)
        change.addcmul_((g * u).sum(0)[:, None], rows, value=-1)
        lowest, highest = torch.aminmax(change)
        rates = rate * (rows.norm(dim=1, keepdim=True) - 1).abs().sqrt()
        rows.addcmul_(change, rates / max(-lowest, highest, 1e-30))
        if weight is not weights[-1]:
            x = pool(torch.relu(u - u.mean(1, keepdim=True)).pow(power).view(shape).permute(0, 3, 1, 2))


def fixture():
    """Two steps of a narrow network in float64."""
    weights, statistics = start([4, 5, 6], torch.float64)
    weights, images = [weight.round(decimals=2) for weight in weights], torch.randint(256, (2, 2, 3, 8, 8))
    listed = lambda: [weight.flatten().numpy().round(7).tolist() for weight in weights]
    before = listed()
    for batch in images:
        step(batch.double() / 255, weights, statistics, False)
    print(json.dumps({"images": images.flatten().tolist(), "before": before, "after": listed()}, separators=(",", ":")))


def bench(way, file, steps):
    images = torch.from_numpy(np.fromfile(file, np.uint8).reshape(-1, 3073)[:, 1:] / np.float32(255)).view(-1, 3, 32, 32)
    (weights, statistics), times = start([block[0] for block in BLOCKS], torch.float32), []
    for _ in range(int(steps)):
        began = time.perf_counter()
        step(images[torch.randint(len(images), (10,))], weights, statistics, way == "unfold")
        times.append(time.perf_counter() - began)
    print(1e3 * np.median(times))


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    with torch.no_grad():
        fixture() if sys.argv[1] == "fixture" else bench(*sys.argv[1:])
