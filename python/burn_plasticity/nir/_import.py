"""From a graph to a network."""

import json
import math
from typing import Any

import nir
import numpy as np

from .. import _native
from .._spiking import SpikingNetwork
from ._chain import NEURONS, Link, chain
from ._steps import OUT_OF_REACH, TIME_STEP, checked_step
from ._synapses import Synapses

Config = dict[str, Any]


class _Neurons:
    """The settings of a node of neurons, with a value for each."""

    def __init__(self, link: Link, units: int, time_step: float) -> None:
        self.link, self.units, self.time_step = link, units, time_step

    def each(self, name: str, default: float = math.nan) -> Any:
        values = np.asarray(getattr(self.link.node, name, default), float).ravel()
        if values.size not in (1, self.units) or not np.isfinite(values).all():
            raise self.link.refused(f"needs a finite `{name}` for each of its {self.units} neurons")
        return np.broadcast_to(values, self.units)

    def shared(self, name: str, default: float) -> float:
        if np.ptp(values := self.each(name, default)):
            raise self.link.refused(f"has several values of `{name}`, but a layer has one")
        return float(values[0])

    def leak(self, name: str) -> tuple[Any, Any]:
        """The share that an Euler step loses, and the time constant in ms under which we lose the same."""
        tau = self.each(name)
        if np.any(tau < self.time_step * (1 - 1e-6)):
            raise self.link.refused(
                f"has a `{name}` below the time step of {self.time_step} s; pass a smaller time_step"
            )
        share = np.minimum(self.time_step / tau, 1 - 1e-12)
        return share, -1e3 * self.time_step / np.log1p(-share)


def _layer(link: Link, synapses: Synapses, time_step: float, config: Config) -> tuple[Config, Config]:
    units = math.prod(synapses.shape)
    node = _Neurons(link, units, time_step)
    values = {"threshold": node.each("v_threshold", OUT_OF_REACH)}
    gain, model = node.each("r"), {"name": "integrate_and_fire", "capacitance": 1.0}
    if link.kind != "IF":
        share, tau = node.leak("tau_mem" if link.kind.startswith("Cuba") else "tau")
        gain = gain * share
        model = {"name": "leaky", "tau": float(tau[0]), "rest": node.shared("v_leak", 0), "resistance": 1.0}
        if np.ptp(tau):
            config["time_constants"], values["log_membrane_tau"] = "learned", np.log(tau)
    if link.kind.startswith("Cuba"):
        share, tau = node.leak("tau_syn")
        gain, config["synapse_tau"], values["log_synapse_tau"] = gain * node.each("w_in") * share, tau[0], np.log(tau)
    synapses.scale(link, gain)
    if link.feedback is not None:
        if synapses.convolution:
            raise link.refused("has feedback after a convolution")
        config["feedback"], values["feedback"] = config["initializer"], np.asarray(link.feedback.weight).T * gain
        synapses.bias = synapses.bias + gain * np.asarray(getattr(link.feedback, "bias", 0.0))
    values |= {"weight": synapses.weight.reshape(len(synapses.weight), -1).T, "bias": synapses.bias}
    reset, threshold = node.shared("v_reset", 0), float(values["threshold"].min())
    if threshold <= reset:
        raise link.refused("has a `v_threshold` that is not above its `v_reset`")
    config["neurons"] |= {"model": model, "time_step": 1e3 * time_step, "refractory_steps": 0}
    # That of the config also scales the starting weights, which are replaced.
    config["neurons"] |= {"reset": {"to": reset}, "threshold": threshold}
    config |= {"inputs": math.prod(synapses.source), "units": units, "convolution": synapses.convolution}
    return config, {name: np.ascontiguousarray(value, "f4").ravel() for name, value in values.items()}


def from_nir(graph: Any, time_step: float = TIME_STEP) -> SpikingNetwork:
    """The network that does in a step what `graph` does in an Euler step of `time_step` seconds.

    `nir.read` gives a graph. A node that the crate lacks raises a `ValueError` that names it. The
    network's encoder passes values on as they are, and it counts spikes, or reads the potentials of neurons that never fire.
    """
    if not isinstance(graph, nir.NIRGraph):
        raise TypeError(f"graph is a {type(graph).__name__}, but it must be a NIRGraph, such as `nir.read` returns")
    time_step, (first, *links) = checked_step(time_step), chain(graph)
    synapses, layers, is_silent, pending = (
        Synapses([int(size) for size in first.node.input_type["input"]]),
        [],
        False,
        None,
    )
    for link in (link for link in links if link.kind not in ("Input", "Output")):
        if is_silent:
            raise link.refused("follows neurons that never fire, but only spikes pass between layers")
        if link.kind in NEURONS:
            layers.append(_layer(link, synapses, time_step, json.loads(_native.defaults("spiking_layer"))))
            synapses, is_silent, pending = Synapses(synapses.shape), link.kind.endswith("LI"), None
        else:
            synapses.add(link)
            pending = pending if link.kind == "Flatten" else link
    if pending or not layers:
        raise (pending or first).refused("has no neurons after it, but a network ends with neurons")
    configs = [config for config, _ in layers]
    network = json.loads(_native.defaults("spiking_network")) | {
        "sizes": [configs[0]["inputs"], *(config["units"] for config in configs)],
        "layers": configs,
        "encoder": {"name": "direct"},
        "decoder": "potential" if is_silent else "count",
    }
    return SpikingNetwork(_native.Spiking(json.dumps(network), [values for _, values in layers]))
