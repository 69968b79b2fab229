"""`device`, in a build with wgpu and in one without."""

import multiprocessing
import pickle
import sys

import numpy as np
import pytest
from burn_plasticity import HebbianClassifier, HopfieldFeatures, backends

X = np.random.default_rng(0).normal(size=(200, 10))
has_wgpu = "wgpu" in backends()


def weights_on(device):
    return HopfieldFeatures(8, epochs=2, device=device, random_state=0).fit(X).components_


@pytest.mark.skipif(has_wgpu, reason="this build has wgpu")
def test_a_build_without_wgpu_says_so():
    with pytest.raises(ValueError, match="the feature `wgpu`"):
        weights_on("gpu")


@pytest.mark.skipif(not has_wgpu, reason="this build lacks wgpu")
def test_a_gpu_learns_what_the_cpu_does():
    assert np.allclose(weights_on("gpu"), weights_on("cpu"), atol=1e-4)
    classifier = HebbianClassifier(
        8, layer=HopfieldFeatures(epochs=1), readout_epochs=100, device="gpu", random_state=0
    )
    assert pickle.loads(pickle.dumps(classifier.fit(X, X[:, 0] > 0))).score(X, X[:, 0] > 0) > 0.8


@pytest.mark.skipif(not has_wgpu or sys.platform != "linux", reason="it needs wgpu and fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_is_refused_its_parents_gpu_and_has_the_cpu():
    weights_on("gpu")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        with pytest.raises(ValueError, match="forked process"):
            pool.apply_async(weights_on, ["gpu"]).get(120)
        assert np.array_equal(pool.apply_async(weights_on, ["auto"]).get(120), weights_on("cpu"))
