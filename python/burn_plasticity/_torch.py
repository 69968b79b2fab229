"""A model file as a PyTorch module. It uses only operations that ONNX has."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ._base import Floats
from ._settings import Config

ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "linear": lambda x: x,
    "relu": torch.relu,
    "leaky": lambda x: functional.leaky_relu(x, 0.1),
    "relie": lambda x: functional.leaky_relu(x, 0.01),
    "ramp": lambda x: x.relu() + 0.1 * x,
    "elu": functional.elu,
    "selu": functional.selu,
    "softplus": functional.softplus,
    "logistic": torch.sigmoid,
    "loggy": lambda x: (x / 2).tanh(),
    "tanh": torch.tanh,
    "asymmetric_logistic": lambda x: torch.where(x > 0, 50 * (x / 50).tanh(), x.tanh()),
    "softsign": functional.softsign,
    "elliot": lambda x: functional.softsign(x) / 2 + 0.5,
    "symmetric_elliot": functional.softsign,
    "hardtan": lambda x: (0.2 * x + 0.5).clamp(0, 1),
    "lhtan": lambda x: 0.999 * x.clamp(0, 1) + 0.001 * x,
    "plse": lambda x: 0.115 * x.clamp(-4, 4) + 0.01 * x + 0.5,
    "stair": lambda x: (x - 2 * (x / 2).floor() - 1).relu() + (x / 2).floor(),
}


def unit_length(rows: Tensor) -> Tensor:
    return rows / (rows * rows).sum(1, keepdim=True).clamp(min=1e-30).sqrt()


def triangle(maps: Tensor, power: float) -> Tensor:
    return (maps - maps.mean(1, keepdim=True)).relu().pow(power)


def pair(values: list[Any], axes: int, flat: Any) -> list[Any]:
    """A setting for height and width. A signal is an image of one row."""
    return [flat] * (2 - axes) + [values[min(axis, len(values) - 1)] for axis in range(axes)]


def averaged(maps: Tensor, windows: list[list[range]]) -> Tensor:
    """The means of `windows` along height and width. ONNX's own pooling has no uneven ones."""
    down, across = (
        maps.new_tensor([[(at in window) / len(window) for at in range(int(size))] for window in own])
        for own, size in zip(windows, maps.shape[2:], strict=True)
    )
    return down @ maps @ across.T


def in_grid(maps: Tensor, counts: list[int]) -> Tensor:
    def regions(size: int, count: int) -> list[range]:
        return [range(at * size // count, math.ceil((at + 1) * size / count)) for at in range(count)]

    sizes = [int(size) for size in maps.shape[2:]]
    return averaged(maps, [regions(size, min(size, count)) for size, count in zip(sizes, counts, strict=True)])


def soft_shares(length: int, size: int, stride: int | None, padding: int) -> Floats:
    """`[windows, length]`: what each pixel counts in soft pooling. With no stride, it is a grid."""
    if stride is None:
        count = parts = min(size, length)
        size = stride = length
    else:
        count, parts = (length + 2 * padding - size) // stride + 1, 1
    pixels, starts = np.arange(length) * parts, np.arange(count)[:, None] * stride - padding
    is_near = (pixels + parts > starts - size) & (pixels < starts + 2 * size)
    weights = is_near * np.exp(-2 * ((pixels + parts / 2 - starts) / size - 0.5) ** 2)
    shares: Floats = weights / weights.sum(1, keepdims=True)
    return shares


def softly(maps: Tensor, pooling: Config, axes: int) -> Tensor:
    window = pooling["size"], pooling.get("stride"), pooling.get("padding", 0)
    down, across = (
        maps.new_tensor(soft_shares(int(length), *own))
        for length, own in zip(maps.shape[2:], pair([window], axes, (1, 1, 0)), strict=True)
    )
    return (down @ maps**4 @ across.T) ** 0.25


def pooled(maps: Tensor, pooling: Config, axes: int) -> Tensor:
    side = pair([pooling["size"]], axes, 1)
    if pooling["name"] == "grid":
        return in_grid(maps, side)
    if pooling["name"] in ("soft", "soft_grid"):
        return softly(maps, pooling, axes)
    stride, padding = pair([pooling["stride"]], axes, 1), pair([pooling["padding"]], axes, 0)
    if pooling["name"] == "max":
        return functional.max_pool2d(maps, side, stride, padding)
    return functional.avg_pool2d(maps, side, stride, padding, count_include_pad=False)


class TorchModel(torch.nn.Module):
    """A fitted model. Its buffers are the tensors of the model file, with `_` in place of each dot in their names."""

    def __init__(self, file: bytes, class_order: list[int] | None) -> None:
        super().__init__()
        start = 8 + int.from_bytes(file[:8], "little")
        header = json.loads(file[8:start])
        about = header.pop("__metadata__")
        self.config, self.schema, self.steps = (json.loads(about[key]) for key in ("config", "schema", "preprocessing"))
        self.class_order = class_order
        for name, own in header.items():
            if not name.startswith(("memory.", "training.", "readout.")):
                stored = file[start + own["data_offsets"][0] : start + own["data_offsets"][1]]
                self.keep(name, np.frombuffer(stored, "<f8" if own["dtype"] == "F64" else "<f4").reshape(own["shape"]))
        for number, step in enumerate(self.steps):
            for key in ("means", "spreads", "bounds"):
                if step.get(key):
                    self.keep(f"step.{number}.{key}", step[key])

    def keep(self, name: str, values: Any) -> None:
        self.register_buffer(name.replace(".", "_"), torch.tensor(np.array(values, np.float32)))

    def kept(self, name: str) -> Tensor:
        buffer: Tensor = getattr(self, name.replace(".", "_"))
        return buffer

    def forward(self, x: Tensor) -> Tensor:
        """Each sample's probabilities, or for a transformer its features."""
        if x.dim() == 4 and x.shape[3] in (1, 3) and x.shape[1] not in (1, 3):
            x = x.permute(0, 3, 1, 2)
        rows = self.preprocessed(x.flatten(1))
        if self.config["label_inputs"]:
            rows = functional.pad(rows, (0, len(self.schema["classes"])))
        if self.class_order is None:
            return self.outputs(rows)
        readout = self.config["readout"]
        outputs = self.outputs(unit_length(rows) if readout["unit_length"] else rows) * self.kept("features.gain")
        positive, negative = (
            side.clamp(0.0, 1e12 ** (1 / readout["power"])) ** readout["power"] for side in (outputs, -outputs)
        )
        features = positive - readout["leak"] * negative
        if readout["standardize"]:
            features = (features - self.kept("features.mean")) * self.kept("features.scale")
        scores = features @ self.kept("head.weight") + self.kept("head.bias")
        if hasattr(self, "linear_weight"):
            scores = scores + rows @ self.kept("linear.weight") + self.kept("linear.bias")
        probabilities: Tensor = scores.softmax(1)[:, self.class_order]
        return probabilities

    def preprocessed(self, rows: Tensor) -> Tensor:
        for number, step in enumerate(self.steps):
            if "means" in step:
                rows = rows - self.kept(f"step.{number}.means")
            if "spreads" in step:
                rows = rows / self.kept(f"step.{number}.spreads")
            if "bounds" in step:
                bounds = self.kept(f"step.{number}.bounds")
                rows = rows.maximum(bounds[:, 0]).minimum(bounds[:, 1])
            match step["step"]:
                case "divide":
                    rows = rows / step["divisor"]
                case "binarize":
                    rows = (rows != 0).to(rows.dtype)
                case "unit_length":
                    rows = unit_length(rows)
                case "whiten":
                    rows = rows @ self.kept("preprocessing.whitening").T
        return rows

    def outputs(self, rows: Tensor) -> Tensor:
        layer = self.config["layer"]
        if "blocks" not in layer:
            return self.rule(rows, layer, "layer")
        maps = rows.unflatten(1, [layer["shape"][0], *pair(layer["shape"][1:], len(layer["shape"]) - 1, 1)])
        outputs = self.stack(maps, layer)
        return (outputs + self.stack(maps.flip(3), layer)) / 2 if layer.get("mirror") else outputs

    def stack(self, maps: Tensor, layer: Config) -> Tensor:
        each = []
        for number, (rule, block) in enumerate(layer["blocks"]):
            maps = self.block(maps, rule, block, f"block.{number}")
            each.append(maps)
        earlier = [] if layer.get("output_from") is None else each[layer["output_from"] : -1]
        size = [int(side) for side in maps.shape[2:]]
        return torch.cat([*(in_grid(own, size) for own in earlier), maps], 1).flatten(1)

    def rule(self, rows: Tensor, rule: Config, name: str) -> Tensor:
        """A rule's outputs, along the last axis."""
        weight = self.kept(f"{name}.weight")
        if rule.get("output") == "current":
            weight = weight.sign() * weight.abs() ** (rule["p"] - 1)
        drive = rows @ weight.T
        if rule["rule"] != "bcm":
            return drive
        own = rule["interaction"]
        shared = own / (1 + own - own * rule["units"])
        return ACTIVATIONS[rule["activation"]]((drive + shared * drive.sum(-1, keepdim=True)) / (1 + own))

    def block(self, maps: Tensor, rule: Config, block: Config, name: str) -> Tensor:
        if block["batch_norm"]:
            mean, variance = (self.kept(f"{name}.norm.{key}")[:, None, None] for key in ("mean", "variance"))
            maps = (maps - mean) / (variance + 1e-5).sqrt()
        maps = self.convolved(maps, rule, block["conv"], name)
        match block["activation"]:
            case {"triangle": {"power": power}}:
                maps = triangle(maps, power)
            case {"both_signs": {"power": power}}:
                maps = torch.cat([triangle(maps, power), triangle(-maps, power)], 1)
            case pointwise:
                maps = ACTIVATIONS[pointwise["pointwise"]](maps)
        return pooled(maps, block["pooling"], len(block["conv"]["kernel_size"])) if block["pooling"] else maps

    def convolved(self, maps: Tensor, rule: Config, conv: Config, name: str) -> Tensor:
        axes = len(conv["kernel_size"])
        kernel, stride, dilation = (pair(conv[key], axes, 1) for key in ("kernel_size", "stride", "dilation"))
        reach = [gap * (side - 1) for side, gap in zip(kernel, dilation, strict=True)]
        if conv["padding"] != "valid":
            is_same = conv["padding"] == "same"
            down, across = reach if is_same else [2 * own for own in pair(conv["padding"]["explicit"], axes, 0)]
            sides = (across // 2, (across + 1) // 2, down // 2, (down + 1) // 2)
            maps = functional.pad(maps, sides, "reflect" if conv["padding_mode"] == "reflect" else "constant")
        size = [
            (int(side) - own - 1) // step + 1 for side, own, step in zip(maps.shape[2:], reach, stride, strict=True)
        ]
        patches = functional.unfold(maps, kernel, dilation, 0, stride).transpose(1, 2)
        if conv["centre"]:
            patches = patches - patches.mean(2, keepdim=True)
        if conv["normalize"]:
            patches = patches / ((patches * patches).mean(2, keepdim=True) + conv["normalize_epsilon"]).sqrt()
        if conv["whiten"]:
            patches = (patches - self.kept(f"{name}.whitening.mean")) @ self.kept(f"{name}.whitening.matrix")
        outputs: Tensor = self.rule(patches, rule, name).transpose(1, 2).unflatten(2, size)
        return outputs
