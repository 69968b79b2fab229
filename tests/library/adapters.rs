//! Layers whose weights have a reparameterization, such as LoRA.

use burn::module::{Lora, ModuleMapper, Param};
use burn::nn::LinearConfig;
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::{Magnitude, PrunerConfig};
use burn_plasticity::spiking::{SpikingNetwork, SpikingNetworkConfig};

use crate::common::*;

/// `module` with adapters that already contribute to its weights.
pub fn adapted<M: Module>(module: M) -> M {
    struct Raiser;

    impl ModuleMapper for Raiser {
        fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
            param.map(|value| if D == 2 { (value + 0.125).detach() } else { value })
        }
    }

    module.apply_lora(Lora::new(1, 1.0)).map(&mut Raiser)
}

fn learns_as_its_merged_twin(layer: impl Rule, path: ComputePath) {
    let (mut layer, device) = (adapted(layer.clone()), layer.weight().device());
    let (mut merged, parameters) = (layer.clone().materialize(), Module::num_params(&layer));
    assert!(parameters > Module::num_params(&merged));
    let batch = uniform([12, 6], 0, &device);
    let forward = values(&layer.forward(batch.clone()));
    assert_close(&values(&layer.transform(&batch).unwrap()), &forward, 1e-5, "transform");

    let config = FitConfig::new().with_epochs(3).with_batch_size(4).with_path(Some(path));
    layer.fit(&batch, &config).unwrap();
    merged.fit(&batch, &config).unwrap();
    assert_eq!(Module::num_params(&layer), parameters, "the adapter is gone");
    assert_close(&values(&layer.weight().val()), &values(merged.weight()), 1e-4, "weights");
}

#[test]
fn a_rule_keeps_its_adapter_and_learns_from_the_weights_that_forward_reads() {
    for (device, path) in rule_routes() {
        learns_as_its_merged_twin(HopfieldConfig::new(6, 4).init(&device), path);
        learns_as_its_merged_twin(BcmConfig::new(6, 4).with_interaction(-0.3).init(&device), path);
    }
    for (device, path) in routes() {
        learns_as_its_merged_twin(SoftHebbConfig::new(6, 4).init(&device), path);
    }
}

#[test]
fn a_saved_network_has_its_adapters_merged_in() {
    let (folder, network) =
        (Folder::new(), adapted(SpikingNetworkConfig::new(vec![3, 2]).init(&cpu())));
    network.save(folder.path("network")).unwrap();
    let loaded = SpikingNetwork::load(folder.path("network"), &cpu()).unwrap();
    let [found, expected] =
        [loaded, network].map(|network| values(&network.layers[0].synapses.weight.val()));
    assert_eq!(found, expected);
}

#[test]
fn weights_under_an_adapter_cannot_be_pruned() {
    let mut layer = adapted(LinearConfig::new(4, 4).init(&cpu()));
    assert_fails(
        PrunerConfig::new().init(Magnitude).prune(&mut layer, 0.5, None),
        &["`weight`", "materialize"],
    );
}
