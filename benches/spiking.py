"""Times BindsNET and snnTorch for the benchmarks, and prints milliseconds.

    spiking.py stdp IMAGES BATCH           an image, in Diehl and Cook's network of 400 neurons
    spiking.py surrogate STEPS WAY         a step of Adam, in a 784-256-10 network at batch 128
"""

import gzip
import sys
import time

import numpy as np
import torch


def milliseconds(work, repeats):
    work(0)
    start = time.perf_counter()
    for repeat in range(1, repeats + 1):
        work(repeat)
    return (time.perf_counter() - start) * 1e3 / repeats


def stdp(path, batch):
    from bindsnet.models import DiehlAndCook2015

    with (gzip.open if path.endswith(".gz") else open)(path, "rb") as file:
        images = torch.tensor(np.frombuffer(file.read(), np.uint8, offset=16).reshape(-1, 784)[:5000] / 255.0)
    network = DiehlAndCook2015(784, batch_size=batch, n_neurons=400, inh=120.0, reduction=torch.sum if batch > 1 else None)
    repeats = max(1, 12 // batch)
    # The spikes are drawn beforehand, which our timing includes.
    trains = [
        (torch.rand(350, batch, 784) < 0.06375 * images[at * batch :][:batch]).byte() for at in range(repeats + 1)
    ]

    def show(at):
        network.run({"X": trains[at]}, time=350)
        network.reset_state_variables()

    return milliseconds(show, repeats) / batch


def surrogate(steps, way):
    import snntorch

    linears = torch.nn.ModuleList([torch.nn.Linear(784, 256), torch.nn.Linear(256, 10)])
    neurons = [snntorch.Leaky(beta=0.905, reset_mechanism="zero") for _ in linears]
    adam = torch.optim.Adam(linears.parameters())
    inputs, labels = (torch.rand(steps, 128, 784) < 0.13).float(), torch.arange(128) % 10

    def by_step():
        potentials, count = [layer.reset_mem() for layer in neurons], 0
        for spikes in inputs:
            for at, linear in enumerate(linears):
                spikes, potentials[at] = neurons[at](linear(spikes), potentials[at])
            count = count + spikes
        return count

    def by_layer():
        spikes = inputs
        for linear, layer in zip(linears, neurons):
            potential, fired = layer.reset_mem(), []
            for current in linear(spikes):
                spike, potential = layer(current, potential)
                fired.append(spike)
            spikes = torch.stack(fired)
        return spikes.sum(0)

    def train(_):
        adam.zero_grad()
        torch.nn.functional.cross_entropy({"step": by_step, "layer": by_layer}[way](), labels).backward()
        adam.step()

    return milliseconds(train, 500 // steps)


if __name__ == "__main__":
    kind, first, second = sys.argv[1:]
    print(stdp(first, int(second)) if kind == "stdp" else surrogate(int(first), second))
