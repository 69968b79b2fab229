"""Networks go to and come from NIR with the spikes that snnTorch gives."""

import pickle

import nir
import numpy as np
import pytest
from burn_plasticity import SpikingNetwork
from burn_plasticity.nir import from_nir, to_nir


@pytest.fixture
def folder(root):
    return root / "tests/fixtures/nir"


def assert_same_spikes(network, folder, name):
    recorded = np.load(folder / "spikes.npz")
    assert 0.03 < recorded[name].mean() < 0.7
    np.testing.assert_array_equal(network.run(recorded[f"{name}_input"][None]).spikes[0], recorded[name])


@pytest.mark.parametrize("name", ["from_dense", "from_recurrent", "from_convolutional"])
def test_a_network_from_snntorch_gives_its_spikes(name, folder, tmp_path):
    network = from_nir(nir.read(folder / f"{name}.nir"))
    network.save(tmp_path / "network")
    again = from_nir(to_nir(network, time_step=1.0), time_step=1.0)
    for same in [network, SpikingNetwork.load(tmp_path / "network"), pickle.loads(pickle.dumps(network)), again]:
        assert_same_spikes(same, folder, name)


@pytest.mark.parametrize("name", ["recurrent", "convolutional"])
def test_snntorch_gave_our_spikes_for_the_graph_that_we_export(name, folder):
    network = SpikingNetwork.load(folder.parent / f"v2/spiking_{name}.safetensors")
    assert_same_spikes(network, folder, f"to_{name}")
    assert_same_graph(to_nir(network), nir.read(folder / f"to_{name}.nir"))


def assert_same_graph(graph, recorded):
    assert sorted(graph.edges) == sorted(recorded.edges)
    for key, node in graph.nodes.items():
        if isinstance(node, nir.NIRGraph):
            assert_same_graph(node, recorded.nodes[key])
        for field, value in vars(node).items():
            if isinstance(value, np.ndarray):
                np.testing.assert_allclose(value, getattr(recorded.nodes[key], field), rtol=1e-5)


def lif(*shape, **changed):
    settings = {"tau": 1e-3, "r": 10.0, "v_leak": 0.0, "v_threshold": 1.0} | changed
    return nir.LIF(**{name: np.broadcast_to(value, shape) for name, value in settings.items()})


def test_an_integrator_takes_euler_steps():
    one = np.ones(1)
    nodes = [nir.Affine(np.array([[2.0]]), one), nir.Scale(3 * one), nir.LI(tau=4 * one, r=0.5 * one, v_leak=one)]
    network, potential = from_nir(nir.NIRGraph.from_list(nodes), time_step=1.0), [1.0]
    for spike in [1, 0, 0, 1]:
        potential.append(potential[-1] + (1 - potential[-1] + 0.5 * 3 * (2 * spike + 1)) / 4)
    for same in [network, from_nir(to_nir(network))]:
        np.testing.assert_allclose(same.run([[[1], [0], [0], [1]]]).potentials.ravel(), potential[1:], rtol=1e-5)


def test_a_pooling_of_spikes_goes_into_the_next_weights():
    random, two = np.random.default_rng(0), np.array([2, 2])
    weight, images = random.normal(size=(3, 8)), random.random((4, 1, 2, 5, 4))
    pooling, flatten = nir.SumPool2d(two, two, 0 * two), nir.Flatten({"input": np.array([2, 2, 2])}, 0)
    graph = nir.NIRGraph.from_list(
        nir.Input(np.array([2, 5, 4])), pooling, flatten, nir.Linear(weight), lif(3, v_threshold=99)
    )
    sums = images[..., :4, :].reshape(4, 2, 2, 2, 2, 2).sum(axis=(3, 5)).reshape(4, 8)
    network = from_nir(graph)
    np.testing.assert_allclose(network.run(images).potentials[:, 0], sums @ weight.T, rtol=1e-4)
    with pytest.raises(ValueError, match="40 inputs"):
        network.run(images[:, 0])


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ([nir.Delay(np.ones(2)), lif(2)], "Delay node `delay`"),
        ([lif(2), nir.Linear(np.ones((2, 2)))], "`linear` has no neurons after it"),
        ([lif(2, tau=1e-5)], "smaller time_step"),
        ([lif(2, v_leak=[0.0, 0.5])], "several values of `v_leak`"),
        ([nir.Linear(np.full((2, 2), np.nan)), lif(2)], "finite"),
        ([nir.Conv2d((5, 5), np.ones((1, 1, 2, 2)), 1, 0, 2, 1, np.zeros(1)), lif(1, 3, 3)], "dilation"),
    ],
)
def test_what_we_lack_is_refused_by_name(nodes, words):
    with pytest.raises(ValueError, match=words):
        from_nir(nir.NIRGraph.from_list(nodes))


def test_a_branch_is_refused():
    graph = nir.NIRGraph.from_list(lif(2), lif(2))
    graph.edges.append(("input", "lif_1"))
    with pytest.raises(ValueError, match="`input` has several connections"):
        from_nir(graph)


def test_a_network_from_rust_predicts_and_says_what_nir_lacks(root):
    network = SpikingNetwork.load(root / "tests/fixtures/v1/spiking.safetensors")
    assert network.predict([[0.9, 0.1, 0.6, 1.0]]).tolist() == [0]
    with pytest.raises(ValueError, match="layer 0 has a refractory period"):
        to_nir(network)
