"""From a network to a graph."""

import json
from itertools import pairwise
from typing import Any

import nir
import numpy as np

from .._spiking import SpikingNetwork
from ._steps import OUT_OF_REACH, TIME_STEP, checked_step

Config = dict[str, Any]


def _lacking(config: Config, is_silent: bool) -> str | None:
    """What the layer has and NIR has not."""
    neurons, conv = config["neurons"], config["convolution"] or {}
    model, refractory = neurons["model"]["name"], neurons["refractory_steps"]
    # Leaky neurons have one unless it is set to 0.
    is_refractory = model == "leaky" if refractory is None else refractory > 0
    faults = {
        f"{model} neurons": model not in ("leaky", "integrate_and_fire"),
        "a refractory period (`refractory_steps` must be 0)": is_refractory and not is_silent,
        "a reset by subtraction": neurons["reset"] == "subtract" and not is_silent,
        "competition (`winners`)": neurons["winners"] is not None,
        "max pooling (average pooling will do)": "max" in (conv.get("pooling") or {}),
        "a synaptic current without a leak": model != "leaky" and config["synapse_tau"] is not None,
        "dense feedback in a convolution": bool(conv) and config["feedback"] is not None,
    }
    return next((fault for fault, is_there in faults.items() if is_there), None)


def _synapses(config: Config, values: Config) -> tuple[dict[str, Any], list[int]]:
    """The nodes before the neurons, and the shape of those."""
    conv = config["convolution"]
    weight = values["weight"].reshape(-1, conv["filters"] if conv else config["units"]).T.copy()
    if not conv:
        dense = nir.Affine(weight, values["bias"]) if "bias" in values else nir.Linear(weight)
        return {"synapses": dense}, [config["units"]]
    (channels, *size), (stride, padding) = conv["input_shape"], (tuple(conv[key]) for key in ("stride", "padding"))
    weight, bias = weight.reshape(-1, channels, *conv["kernel_size"]), values.get("bias", np.zeros(len(weight), "f4"))
    nodes, side = {"synapses": nir.Conv2d(tuple(size), weight, stride, padding, (1, 1), 1, bias)}, 1
    if conv["pooling"]:
        side = conv["pooling"]["average"]
        nodes["pooling"] = nir.AvgPool2d(np.array([side, side]), np.array([side, side]), np.array([0, 0]))
    places = (np.add(size, 2 * np.array(padding)) - conv["kernel_size"]) // stride + 1
    shape = [len(weight), *(places // side)]
    # nir works this out as if the kernel were square.
    nodes["synapses"].output_type = {"output": np.array([len(weight), *places])}
    return nodes, shape


def _neurons(config: Config, values: Config, shape: list[int], time_step: float, is_silent: bool) -> Any:
    def each(value: Any) -> Any:
        return np.broadcast_to(value, config["units"]).astype("f4").reshape(shape)

    def steps(tau: Any) -> Any:
        """The time constant, in steps, under which Euler's method decays as we do under `tau`."""
        return -1 / np.expm1(-config["neurons"]["time_step"] / np.asarray(tau, float))

    model, reset = config["neurons"]["model"], config["neurons"]["reset"]
    rest = model.get("rest", 0.0)
    firing = {
        "v_threshold": each(values["threshold"]),
        "v_reset": each(reset["to"] if reset and not is_silent else rest),
    }
    if model["name"] != "leaky":
        return nir.IF(r=each(1), **firing)
    membrane = steps(np.exp(values["log_membrane_tau"]) if "log_membrane_tau" in values else model["tau"])
    shared = {"r": each(membrane), "v_leak": each(rest)} | ({} if is_silent else firing)
    if "log_synapse_tau" not in values:
        return (nir.LI if is_silent else nir.LIF)(tau=each(membrane * time_step), **shared)
    synapse = steps(np.exp(values["log_synapse_tau"]))
    taus = {"tau_mem": each(membrane * time_step), "tau_syn": each(synapse * time_step)}
    return (nir.CubaLI if is_silent else nir.CubaLIF)(w_in=each(synapse), **taus, **shared)


def _with_feedback(neurons: Any, weight: Any) -> Any:
    """A graph of its own. snnTorch 1.0 would send the input of a bare loop through its weights."""
    shape = np.array(weight.shape[:1])
    nodes = {"input": nir.Input(shape), "lif": neurons, "w_rec": nir.Linear(weight), "output": nir.Output(shape)}
    return nir.NIRGraph(nodes, [("input", "lif"), ("lif", "w_rec"), ("w_rec", "lif"), ("lif", "output")])


def to_nir(network: SpikingNetwork, time_step: float = TIME_STEP) -> Any:
    """The graph of `network`'s layers, without its encoder and decoder. `nir.write` stores it.

    A simulator that takes Euler steps of `time_step` seconds then does in each what the network does
    in one of its own. What NIR cannot describe raises a `ValueError` that names it.
    """
    time_step, nodes, shape = checked_step(time_step), {}, None
    configs = json.loads(network._network.layers())
    for index, (config, values) in enumerate(zip(configs, network._network.parameters(), strict=True)):
        is_silent = values["threshold"].min() >= OUT_OF_REACH and config["neurons"]["model"]["name"] == "leaky"
        wanted = config["convolution"]["input_shape"] if config["convolution"] else [config["inputs"]]
        fault = _lacking(config, is_silent)
        if not fault and shape not in (None, wanted) and len(wanted) > 1:
            fault = "a change of shape before its convolution"
        if fault:
            raise ValueError(f"layer {index} has {fault}, which NIR cannot describe")
        if shape is None:
            nodes["input"] = nir.Input(np.array(wanted))
        elif shape != wanted:
            nodes[f"flatten_{index}"] = nir.Flatten({"input": np.array(shape)}, start_dim=0)
        parts, shape = _synapses(config, values)
        parts["neurons"] = _neurons(config, values, shape, time_step, is_silent)
        if "feedback" in values:
            parts["neurons"] = _with_feedback(
                parts["neurons"], values["feedback"].reshape(config["units"], -1).T.copy()
            )
        nodes |= {f"{name}_{index}": node for name, node in parts.items()}
    nodes["output"] = nir.Output(np.array(shape))
    return nir.NIRGraph(nodes, list(pairwise(nodes)))
