"""The U-Net of `UNet3dConfig` in PyTorch. Run with FILTERS, it prints the milliseconds of a training step."""

import sys
import time

import torch
from torch import nn
from torch.nn import functional


class Block(nn.Module):
    def __init__(self, channels, units):
        super().__init__()
        self.convs = nn.ModuleList(nn.Conv3d(inputs, units, 3, padding=1, bias=False) for inputs in [channels, units])
        self.norms = nn.ModuleList(nn.InstanceNorm3d(units, affine=True) for _ in range(2))

    def forward(self, features):
        for conv, norm in zip(self.convs, self.norms):
            features = norm(conv(features)).relu_()
        return features


class UNet(nn.Module):
    def __init__(self, channels, classes, blocks, filters):
        super().__init__()
        widths = [filters << level for level in range(blocks)]
        self.encoder = nn.ModuleList(map(Block, [channels] + widths, widths))
        self.narrowing = nn.ModuleList(nn.Conv3d(2 * width, width, 1, bias=False) for width in widths[:-1])
        self.decoder = nn.ModuleList(Block(2 * width, width) for width in widths[:-1])
        self.head = nn.Conv3d(filters, classes, 1)

    def forward(self, volumes):
        features, skips = self.encoder[0](volumes), []
        for block in self.encoder[1:]:
            skips.append(features)
            features = block(functional.max_pool3d(features, 2))
        for narrowing, block, skip in reversed(list(zip(self.narrowing, self.decoder, skips))):
            doubled = functional.interpolate(narrowing(features), scale_factor=2)
            missing = [amount for axis in [4, 3, 2] for amount in [0, skip.shape[axis] - doubled.shape[axis]]]
            features = block(torch.cat([skip, functional.pad(doubled, missing)], 1))
        return self.head(features)


def dice_loss(probabilities, labels):
    truth = functional.one_hot(labels.flatten(1), probabilities.shape[1]).transpose(1, 2)
    probabilities = probabilities.flatten(2)
    dice = (2 * (probabilities * truth).sum(2) + 1e-5) / (probabilities.sum(2) + truth.sum(2) + 1e-5)
    return 1 - dice[:, 1:].mean()


def loss(logits, labels):
    return functional.cross_entropy(logits, labels) + dice_loss(logits.softmax(1), labels)


if __name__ == "__main__":
    layout = {"first": torch.contiguous_format, "last": torch.channels_last_3d}[sys.argv[2]]
    network = UNet(1, 3, 4, int(sys.argv[1])).to(memory_format=layout)
    adam = torch.optim.Adam(network.parameters())
    volume, labels = torch.randn(1, 1, 35, 50, 36).to(memory_format=layout), torch.randint(3, (1, 35, 50, 36))
    for step in range(4):
        if step == 1:
            start = time.perf_counter()
        adam.zero_grad()
        loss(network(volume), labels).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        adam.step()
    print((time.perf_counter() - start) * 1e3 / 3)
